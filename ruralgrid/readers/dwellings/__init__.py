"""The files of dwellings."""

import tempfile
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from ruralgrid.project.sections.site import SiteSettings
from ruralgrid.readers.dwellings import attributes, joining, population, sifting
from ruralgrid.readers.dwellings.columns import Columns
from ruralgrid.readers.dwellings.faults import id_faults, position_faults
from ruralgrid.readers.dwellings.kinds import kinds_of
from ruralgrid.readers.dwellings.pieces import pieces_of
from ruralgrid.readers.dwellings.positions import Positions, positions_of
from ruralgrid.readers.dwellings.sources import KEY, DwellingsFile, open_dwellings, refuse_too_many
from ruralgrid.readers.kind_words import built_in_name
from ruralgrid.readers.tables.values import rows_phrase
from ruralgrid.readers.vectors.features import checked_crs
from ruralgrid.readers.words import quoted, slug
from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import InputError

STRAY_KM = 50
REGION_STRAY_KM = 1000
MOST_FROM_PEOPLE = 5_000_000  # dwellings of a region
COLUMNS = ["id", "name", "kind", "supply", "priority", "daily_kwh", "motor_kw", "longitude", "latitude", "footprint"]


def read_dwellings(
    paths: Path | Sequence[Path],
    site: SiteSettings | None = None,
    most: int | None = None,
    own_kinds: Collection[str] = (),
) -> pd.DataFrame:
    """A row for each dwelling, numbered from 0. More than `most` are refused, before all are read.

    Columns: `id` (unique text); `name`, `kind` and `supply` ("grid", "standalone" or "existing"), each "" if blank;
    `priority` (true or false); `daily_kwh` and `motor_kw` (NaN if not given); `longitude`, `latitude`; `footprint`
    (a polygon in degrees, or None). `own_kinds` are the names under `[demand.kinds]`.
    """
    site = site or SiteSettings()
    if site.crs is not None:
        checked_crs(site.crs)
    files = [open_dwellings(path, site, most) for path in dict.fromkeys([paths] if isinstance(paths, Path) else paths)]
    _refuse_missing_columns([file.columns for file in files], site)
    if len(files) > 1:
        files = [_with_its_name_as_folder(file) for file in files]
    parts = [_dwellings_in(file, site, most, {slug(name) for name in own_kinds}) for file in files]
    homes = parts[0]
    for file, part in zip(files[1:], parts[1:]):
        path = file.columns.path
        homes = joining.joined_files(homes, _with_distinct_ids(part, homes, path), path.name, site.join_m)
        refuse_too_many(len(homes), most, path)
    return homes.assign(id=_with_blank_ids_filled(homes["id"]))[COLUMNS].reset_index(drop=True)


def dwellings_in_pieces(
    paths: Sequence[Path], site: SiteSettings, own_kinds: Collection[str] = ()
) -> Iterator[pd.DataFrame]:
    """As `read_dwellings` with no limit. One long CSV file comes a piece at a time, and any other input whole.

    The index runs on from piece to piece. A point is joined only to a footprint in its own piece.
    """
    if site.crs is not None:
        checked_crs(site.crs)
    count = 0
    taken = np.zeros(0, np.uint64)  # the ids so far, hashed and in order
    for file in _opened_pieces(paths[0], site) if len(paths) == 1 else ():
        _refuse_missing_columns([file.columns], site)
        homes = _dwellings_in(file, site, None, {slug(name) for name in own_kinds})
        ids = homes["id"][homes["id"] != ""]
        hashes = pd.util.hash_array(ids.to_numpy(object))
        if (again := taken.searchsorted(hashes, "right") > taken.searchsorted(hashes)).any():
            raise InputError(
                f"{paths[0].name} ({KEY}): the id {quoted(ids[again].iloc[0])} in row {ids.index[again][0]:,} is in an "
                'earlier row too. If that column holds no ids, set site.columns.id to another, or to "".'
            )
        taken = np.sort(np.append(taken, hashes), kind="stable")
        numbered = homes.assign(id=_with_blank_ids_filled(homes["id"], count + 1))[COLUMNS]
        yield numbered.set_axis(pd.RangeIndex(count, count := count + len(homes)))
    if not count:
        yield read_dwellings(paths, site, None, own_kinds)


def _opened_pieces(path: Path, site: SiteSettings) -> Iterator[DwellingsFile]:
    """Each piece under the file's header, with its rows numbered as in the file."""
    header: list[bytes] | None = None
    skipped = 0  # the lines between the header and the piece
    with tempfile.TemporaryDirectory(prefix="ruralgrid-") as scratch:
        copy = Path(scratch, path.name)
        for lines in pieces_of(path):
            copy.write_bytes(b"".join([*(header or ()), *lines]))
            try:
                file = open_dwellings(copy, site, None)
            except InputError as error:
                if not skipped:
                    raise
                raise InputError(f"{error} This is in a later part of the file: add {skipped:,} to a row.") from error
            table = file.columns.table
            if header is None:
                header = lines[: table.index[0] - 1] if len(table) else []
                lines = lines[len(header) :]
            table.index += skipped
            skipped += len(lines)
            yield file


def _dwellings_in(
    file: DwellingsFile, site: SiteSettings, most: int | None, own_kinds: Collection[str]
) -> pd.DataFrame:
    """One file's dwellings, indexed by their rows in it."""
    path = file.columns.path
    with messages.collecting() as left_out:
        accepted = sifting.not_rejected(file.columns)
    messages.repeat(left_out)
    columns = file.columns.only(accepted)
    _refuse_empty(len(columns.table), path, left_out)
    positions = positions_of(
        columns, None if file.shapes is None else file.shapes[accepted], site.crs, site.longitude_first
    )
    are_cells = bool((sifting.outline_areas_m2(positions) > sifting.MAX_UNTAGGED_M2 / 2).all())
    dwellings = population.dwellings_in_rows(columns, positions.degrees, are_cells, site.people_per_dwelling)
    if dwellings is not None:  # a cell's outline is no footprint
        positions = replace(positions, shapes=np.full(len(dwellings), None, object))
    name_column = columns.chosen(site.columns.name, attributes.NAMES)
    kinds = kinds_of(columns, name_column, shapely.get_dimensions(positions.shapes) == 2, file.is_osm, own_kinds)
    with messages.collecting() as left_out:
        keep, kind = sifting.customer_rows(columns, positions, kinds, site)
    messages.repeat(left_out)
    _refuse_empty(int(keep.sum()), path, left_out)
    # The outline of a school's grounds is no roof, though it may be all that is drawn of the school.
    is_grounds = kinds.particular & ~kinds.building & (sifting.outline_areas_m2(positions) > sifting.MAX_UNTAGGED_M2)
    roofs = np.where(is_grounds, np.array(None), positions.shapes)
    positions = Positions(positions.degrees[keep], roofs[keep], positions.faults)
    columns = columns.only(keep)

    faults = list(positions.faults)
    homes = _dwellings_table(columns, positions, name_column, file.format == "waypoints", faults)
    homes = homes.assign(kind=kind[keep], settled=kinds.particular[keep], building=kinds.building[keep])
    homes = homes.assign(dwellings=1.0 if dwellings is None else dwellings[keep])
    joined = joining.joined_in_file(homes, site.join_m)
    if len(joined) < len(homes):
        say = messages.note if file.format == "osm" else messages.warn  # where a point is never a building
        say("points_joined", file=path.name, count=len(homes) - len(joined))
    homes = joined.assign(settled=False)
    if file.format == "osm" and homes["building"].any():
        homes = _buildings_only(homes, path)
    degrees = homes[["longitude", "latitude"]].to_numpy()
    faults += position_faults(degrees, homes.index, REGION_STRAY_KM if most is None else STRAY_KM)
    faults += id_faults(homes["id"][~homes.index.duplicated()])
    if faults:
        raise InputError("\n  ".join([f"{path.name} ({KEY}) has rows to mend or remove:", *faults]))

    if dwellings is not None:
        refuse_too_many(homes["dwellings"].sum(), most or MOST_FROM_PEOPLE, path)
        homes = population.spread(homes)
        _refuse_empty(len(homes), path, messages.Diagnostics())
    refuse_too_many(len(homes), most, path)
    if (again := homes.duplicated(["longitude", "latitude"]).to_numpy()).any():
        messages.warn("positions_repeated", file=path.name, rows=rows_phrase(homes.index[again]))
    return homes.assign(id=_numbered_within_rows(homes["id"]))


def _dwellings_table(
    columns: Columns, positions: Positions, name_column: str, names_are_ids: bool, faults: list[str]
) -> pd.DataFrame:
    names = columns.text(name_column)
    first_of_row = ~names.index.duplicated()
    ids = attributes.ids_of(columns.only(first_of_row), names[first_of_row] if names_are_ids else None)
    return pd.DataFrame(
        {
            "id": ids.to_numpy()[np.cumsum(first_of_row) - 1],
            "name": names.to_numpy(),
            "supply": attributes.supplies_of(columns, faults),
            "priority": attributes.priorities_of(columns, faults),
            "daily_kwh": attributes.daily_kwh_of(columns, faults),
            "motor_kw": attributes.motors_of(columns, faults),
            "longitude": positions.degrees[:, 0].round(7),
            "latitude": positions.degrees[:, 1].round(7),
            "footprint": _footprints(positions.shapes),
        },
        names.index,
    )


def _refuse_missing_columns(files: list[Columns], site: SiteSettings) -> None:
    for name, heading in site.columns.model_dump(exclude_none=True).items():
        if all(columns.named_by(heading) is None for columns in files):
            found = [
                f"{columns.path.name} has {messages.listed(map(columns.heading, columns.table), 40) or 'none'}."
                for columns in files
            ]
            raise InputError(f'site.columns.{name}: there is no column "{heading}". {" ".join(found)}')


def _refuse_empty(count: int, path: Path, left_out: messages.Diagnostics) -> None:
    if count:
        return
    advice = "Give a point or an outline for each."
    if keys := [
        sifting.SETTING_OF_REASON[one.code] for one in left_out.warnings if one.code in sifting.SETTING_OF_REASON
    ]:
        advice = f"Every row was left out: see {' and '.join(dict.fromkeys(keys))}."
    raise InputError(f"{path.name} ({KEY}) holds no dwellings. {advice}")


def _with_its_name_as_folder(file: DwellingsFile) -> DwellingsFile:
    """In a list of files, `clinics.csv` holds clinics."""
    columns = file.columns
    name = columns.path.name.partition(".")[0]
    if "folder" in columns.table or not built_in_name(slug(name)):
        return file
    return replace(file, columns=replace(columns, table=columns.table.assign(folder=name)))


def _buildings_only(homes: pd.DataFrame, path: Path) -> pd.DataFrame:
    """OpenStreetMap often has a shop's point beside its building. A telecom tower, though, needs no building."""
    loose = (~homes["building"] & (homes["kind"] != "telecom_tower")).to_numpy()
    if loose.any():
        kinds = sorted(set(homes["kind"][loose]) - {""})
        messages.warn("left_out_beside_buildings", file=path.name, count=int(loose.sum()), kinds=kinds)
    return homes[~loose]


def _numbered_within_rows(ids: pd.Series) -> np.ndarray:
    """The dwellings that come of one row with the id A are A-1, A-2 and so on."""
    several = ids.index.duplicated(keep=False) & (ids != "").to_numpy()
    if not several.any():
        return ids.to_numpy()
    numbers = (ids.groupby(level=0).cumcount() + 1).astype(str).to_numpy(object)
    return np.where(several, ids.to_numpy(object) + "-" + numbers, ids)


def _with_distinct_ids(later: pd.DataFrame, earlier: pd.DataFrame, path: Path) -> pd.DataFrame:
    taken = (later["id"].isin(earlier["id"]) & (later["id"] != "")).to_numpy()
    if not taken.any():
        return later
    prefix = f"{path.name.partition('.')[0]}:"
    messages.note("ids_prefixed", file=path.name, prefix=prefix)
    return later.assign(id=np.where(taken, prefix + later["id"].to_numpy(object), later["id"]))


def _with_blank_ids_filled(ids: pd.Series, first: int = 1) -> np.ndarray:
    """A dwelling with no id takes its place in the list, from `first`."""
    filled = ids.to_numpy(object, copy=True)
    lacking = np.flatnonzero((filled == "") | ids.duplicated().to_numpy())
    taken = set(filled) if len(lacking) else set()
    for n in lacking.tolist():
        name = filled[n] or str(n + first)
        while name in taken:
            name += "+"
        filled[n] = name
        taken.add(name)
    return filled


def _footprints(shapes: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        are_areas = (shapely.get_dimensions(shapes) == 2) & np.isfinite(shapely.area(shapes))
    footprints = np.where(are_areas, shapes, np.array(None))
    if (crossed := ~shapely.is_valid(footprints) & ~shapely.is_missing(footprints)).any():
        hulls = shapely.convex_hull(footprints[crossed])
        footprints[crossed] = np.where(shapely.get_dimensions(hulls) == 2, hulls, np.array(None))
    single = (shapely.get_type_id(footprints) > shapely.GeometryType.POLYGON) & (
        shapely.get_num_geometries(footprints) == 1
    )
    footprints[single] = shapely.get_geometry(footprints[single], 0)
    return footprints
