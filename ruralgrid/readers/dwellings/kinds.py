"""Each row's kind of customer. A column gives it only if its values are kinds, whatever its heading says."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from ruralgrid.readers.dwellings.columns import NO, SURVEY_APP_PREFIXES, YES, Columns, without_groups, words_of
from ruralgrid.readers.kind_words import ANY_CUSTOMER, EQUIPMENT, HOUSEHOLD, OPEN_AIR, UNOCCUPIED, kind_meant
from ruralgrid.readers.words import slug, vocabulary
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Flags

KIND_WORDS = vocabulary(
    "kind type typ tipo category cat categoria categorie class fclass clase classe classification subtype "
    "subcategory detail use used uso usage function purpose sector segment group occupancy"
)
SUBJECT_WORDS = vocabulary(
    "customer cust consumer client cliente user usuario usager abonne building bldg batiment edificio edificacao "
    "structure premises property connection conn load demand facility node point poi feature tariff dwelling "
    "main primary end sub of the de du do d what which is this for"
)
"""With those above, all that a heading may say: `roof_type` and `water_use` are of something else."""

FINER_WORDS = ("detail", "subtype", "subcategory", "sub")
TAGS = vocabulary("amenity healthcare shop craft man_made building power")
LAND_TAGS = vocabulary("leisure landuse natural place boundary aeroway sport")
WAY_TAGS = vocabulary("highway waterway railway barrier")
GENERAL = {"shop": "shop", "craft": "workshop", "healthcare": "clinic"}
POWER = {"tower": "pylon", "plant": "power_plant", "generator": "generator", "pole": "pole"}
POWER |= {"substation": "substation", "transformer": "transformer"}
NO_MEANING = vocabulary("multipolygon wpt way node relation feature point polygon default n_a no")
MATERIALS = vocabulary("mud brick bricks block blocks stone wood timber concrete cement thatch adobe bamboo iron grass")
EQUIPMENT_HINT = re.compile("po|source|trans|g[eé][nr]|sub|fuente|fonte|pyl|intake", re.IGNORECASE)  # a quick sieve
SAMPLE_ROWS = 2000


class Meaning(IntEnum):
    """What a value says of its row. Of several columns, the one that says most is believed."""

    PARTICULAR = 0
    HOUSEHOLD = 1
    EQUIPMENT = 2
    NOT_OCCUPIED = 3
    UNKNOWN = 4
    ANY_CUSTOMER = 5
    NOTHING = 6


@dataclass(frozen=True)
class RowKinds:
    kind: np.ndarray  # a slug, or ""
    particular: Flags  # a known kind other than a household
    equipment: Flags
    open_air: Flags
    building: Flags  # tagged as one


def meaning(value: str, own_kinds: Collection[str]) -> Meaning:
    if not value:
        return Meaning.NOTHING
    if value in own_kinds and value != HOUSEHOLD:
        return Meaning.PARTICULAR
    if value in ANY_CUSTOMER:
        return Meaning.ANY_CUSTOMER
    if EQUIPMENT.fullmatch(value):
        return Meaning.EQUIPMENT
    if value in UNOCCUPIED or value in OPEN_AIR:
        return Meaning.NOT_OCCUPIED
    kind = kind_meant(value)
    return Meaning.UNKNOWN if kind is None else Meaning.HOUSEHOLD if kind == HOUSEHOLD else Meaning.PARTICULAR


def kinds_of(columns: Columns, name_column: str, outlines: Flags, is_osm: bool, own_kinds: Collection[str]) -> RowKinds:
    """`is_osm` says that the file came from OpenStreetMap, so that a column named as a tag is one."""
    told = columns.named_by(columns.settings.kind)
    if told is None:
        sources = dict(_kind_columns(columns, own_kinds))
        sources |= dict(_tag_columns(columns, is_osm, own_kinds))
        sources |= dict(_folders(columns, own_kinds))
    else:
        sources = {told: columns.slugs(told)} if told else {}
    kind, says = _most_telling(sources, len(columns.table), own_kinds)
    if told is None:
        _mention_sources(columns, sources, kind, is_osm, own_kinds)
        _mention_unused(columns, [*sources, *(columns.with_headings(TAGS) if is_osm else ())], name_column, own_kinds)
    building = _tagged(columns, ["building"])
    equipment = says == Meaning.EQUIPMENT
    if told != "":
        equipment |= (kind == "") & ~building & _named_as_equipment(columns.text(name_column))
    land = pd.Series(kind).isin(OPEN_AIR).to_numpy() & (says != Meaning.PARTICULAR)
    if told is None:
        tagged_land = _tagged(columns, LAND_TAGS) & (is_osm | (outlines & building.any()))
        tagged_way = _tagged(columns, WAY_TAGS) & (is_osm | outlines)
        land |= (tagged_land | tagged_way) & (says > Meaning.HOUSEHOLD)
        if is_osm and (building & outlines).any():  # a whole extract also has fords, gates and signs
            land |= ~outlines & (kind == "") & _tagged(columns, ["osm_id"])
    return RowKinds(kind, says == Meaning.PARTICULAR, equipment, land & ~building, building)


def _meanings(values: pd.Series, own_kinds: Collection[str]) -> np.ndarray:
    codes, distinct = pd.factorize(values.to_numpy())
    return np.array([meaning(value, own_kinds) for value in distinct], int)[codes]


def _most_telling(
    sources: dict[str, pd.Series], count: int, own_kinds: Collection[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's kind and its `Meaning`. What a column headed `kind` says stands, known or not."""
    kind = np.full(count, "", object)
    says = np.full(count, Meaning.NOTHING, int)
    settled = np.zeros(count, bool)
    for column, values in sources.items():
        own = _meanings(values, own_kinds)
        better = (own < says) & ~settled
        kind[better] = values.to_numpy()[better]
        says[better] = own[better]
        if slug(column) == "kind":
            settled = own < Meaning.NOTHING
    return kind, says


def _are_kinds(values: pd.Series, own_kinds: Collection[str], needs_household: bool = False) -> bool:
    distinct = set(values.unique())
    said = {meaning(value, own_kinds) for value in distinct}
    if any(word in MATERIALS for value in distinct for word in value.split("_")) and Meaning.EQUIPMENT in said:
        return False  # walls of poles
    if needs_household:
        return Meaning.HOUSEHOLD in said
    return Meaning.UNKNOWN not in said or not said.isdisjoint((Meaning.PARTICULAR, Meaning.HOUSEHOLD))


def _speaks_of_kind(words: list[str]) -> bool:
    return all(word in KIND_WORDS or word in SUBJECT_WORDS or word.isdigit() for word in words)


def _kind_columns(columns: Columns, own_kinds: Collection[str]) -> Iterator[tuple[str, pd.Series]]:
    def order(column: str) -> tuple[bool, bool]:
        return slug(column) != "kind", set(columns.words(column)).isdisjoint(FINER_WORDS)

    for column in sorted((name for name in columns.table if not name.startswith(SURVEY_APP_PREFIXES)), key=order):
        whole = _speaks_of_kind(columns.words(column))
        asked = words_of(without_groups(columns.heading(column)))
        if not (whole or _speaks_of_kind(asked)) or slug(without_groups(column)) in TAGS:
            continue
        is_plain = not set(columns.words(column)).isdisjoint(KIND_WORDS) and (whole or len(asked) > 1)
        values = columns.slugs(column)
        values = values.where(~values.isin(NO_MEANING), "")
        # `water/type` may hold "borehole", so a vague heading's column must show households too.
        if slug(column) == "kind" or _are_kinds(values, own_kinds, needs_household=not is_plain):
            yield column, values
        elif whole and is_plain:
            shown = [value for value in values.unique()[:20] if value]
            say = messages.note if set(shown) & set(MATERIALS) else messages.warn
            say("kinds_do_not_fit", file=columns.path.name, column=columns.heading(column), values=shown)


def _tag_columns(columns: Columns, is_osm: bool, own_kinds: Collection[str]) -> Iterator[tuple[str, pd.Series]]:
    """A survey asks every household of shops, healthcare and power, whereas few buildings have such a tag."""
    given = {tag: (column, columns.slugs(column)) for tag in TAGS for column in columns.with_headings([tag])[:1]}
    fitting = [
        tag
        for tag in ("building", "amenity", "man_made")
        if tag in given and (is_osm or _are_kinds(given[tag][1].where(~given[tag][1].isin(NO), ""), own_kinds))
    ]
    for tag, (column, values) in given.items():
        stated = (values != "") & ~values.isin(NO)
        is_sparse = stated.mean() <= 0.5
        is_tag = is_osm or (is_sparse and (values == "").any() and not values.str.contains(r"\d").any())
        if tag in fitting:
            yield column, _tag_values(columns, values.where(stated & (values != "yes"), ""))
        elif tag == "power" and is_tag and (is_osm or (fitting and values[stated].isin(POWER).all())):
            on_a_roof = (values == "generator") & _tagged(columns, ["building"])
            yield column, values.map(lambda value: POWER.get(value, "")).where(~on_a_roof, "")
        elif tag in GENERAL and is_tag and (is_osm or fitting or tag != "healthcare"):
            yield column, values.where(values == "grinding_mill", GENERAL[tag]).where(stated, "")
        elif tag == "shop" and is_sparse and values[stated].isin(YES).all():
            yield column, values.where(~stated, "shop").where(stated, "")


def _tag_values(columns: Columns, values: pd.Series) -> pd.Series:
    """A tower or a mast is a customer only if it is for communication, which a mast is unless it says otherwise."""
    is_tower = values.isin(("tower", "mast"))
    if not is_tower.any():
        return values
    purpose = columns.slugs(columns.chosen(None, ["tower_type"]))
    is_telecom = (purpose == "communication") | ((values == "mast") & (purpose == ""))
    return values.where(~is_tower, np.where(is_telecom, "telecom_tower", "other_tower"))


def _folders(columns: Columns, own_kinds: Collection[str]) -> Iterator[tuple[str, pd.Series]]:
    """A KML folder, a layer or a file that is named for what it holds. The innermost name that says so counts."""

    def held(folders: str) -> str:
        for name in map(slug, reversed(folders.split("/"))):
            own = [kind for kind in (name, name.removesuffix("s")) if kind in own_kinds]
            if own or EQUIPMENT.fullmatch(name):
                return (own or [name])[0]
            if name.removesuffix("s") not in ANY_CUSTOMER and (kind := kind_meant(name, plural=True)):
                return kind
        return ""

    if "folder" in columns.table:
        folders = columns.text("folder")
        yield "folder", folders.map({name: held(name) for name in folders.unique()})


def _tagged(columns: Columns, tags: Collection[str]) -> Flags:
    tagged = np.zeros(len(columns.table), bool)
    for column in columns.with_headings(list(tags)):
        tagged |= ~columns.slugs(column).isin(("", *NO)).to_numpy()
    return tagged


def _named_as_equipment(names: pd.Series) -> Flags:
    likely = filter(EQUIPMENT_HINT.search, names.unique())
    return np.asarray(names.isin([name for name in likely if EQUIPMENT.fullmatch(slug(name))]))


def _mention_sources(
    columns: Columns, sources: dict[str, pd.Series], kind: np.ndarray, is_osm: bool, own_kinds: Collection[str]
) -> None:
    """A guess that changes the demand is a warning. A column headed `kind`, or OpenStreetMap's tag, is none."""
    for column, values in sources.items():
        taken = (values.to_numpy() == kind) & (_meanings(values, own_kinds) == Meaning.PARTICULAR)
        if taken.any() and slug(column) != "kind":
            say = messages.note if is_osm and slug(without_groups(column)) in TAGS else messages.warn
            counts = values[taken].value_counts().sort_index()
            counted = [messages.diagnostic("kind_counted", kind=name, count=int(n)) for name, n in counts.items()]
            say("kinds_taken", file=columns.path.name, column=columns.heading(column), kinds=counted)


def _mention_unused(columns: Columns, used: list[str], name_column: str, own_kinds: Collection[str]) -> None:
    sample = columns.only(np.arange(len(columns.table)) < SAMPLE_ROWS)
    worded_kinds = [kind for kind in own_kinds if not kind.isdigit()]
    for column in sample.table:
        first = sample.text(column).head(20)
        if column in used or first.str.isdigit().all() or first.str.match(r"-?\d+\.\d|[A-Z]+ ?\(").any():
            continue  # ids, positions and outlines are many, and slow to read as words
        values = sample.slugs(column)
        says = _meanings(values, worded_kinds)
        mostly_known = (says < Meaning.UNKNOWN).sum() >= (says == Meaning.UNKNOWN).sum()
        if (says == Meaning.PARTICULAR).any() and (mostly_known or column == name_column):
            shown = values[says == Meaning.PARTICULAR].unique()[:20]
            messages.note("kinds_not_taken", file=columns.path.name, column=columns.heading(column), values=shown)
