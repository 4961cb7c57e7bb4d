"""Rows that are no customers. Each reason for leaving some out is a warning."""

import re
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ruralgrid.model.geography import METRES_A_DEGREE
from ruralgrid.project.sections.site import SiteSettings
from ruralgrid.readers.dwellings.columns import Columns
from ruralgrid.readers.dwellings.kinds import RowKinds
from ruralgrid.readers.dwellings.positions import Positions
from ruralgrid.readers.kind_words import kind_meant
from ruralgrid.readers.tables.values import not_numbers, rows_phrase
from ruralgrid.readers.words import slug, vocabulary
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Flags, Floats
from ruralgrid.runtime.errors import InputError

REVIEW_WORDS = vocabulary(
    "review reviewstate state validation status approval submission interview qa qc estado statut de revision "
    "meta system"
)
REJECTED = re.compile(r"(validation_status_)?(reject|not_?approved|rechazad|rejet|rejeitad|no_aprobad|non_approuv).*")
AREAS = vocabulary("area_m2 area_in_meters area_in_me area_sqm")
CONFIDENCES = vocabulary("confidence confidence_score")
MAX_UNTAGGED_M2 = 10_000
MIN_GROUNDS_M2 = 100
MIN_COMPOUND_M2 = 500  # under this, an outline round several points is a building with several customers
SMALL_M2 = 10
DOUBTFUL_CONFIDENCE = 0.75
SETTING_OF_REASON = {
    "left_out_rejected": "site.columns.review",
    "left_out_equipment": "site.columns.kind",
    "left_out_open_air": "site.columns.kind",
    "left_out_large": "site.max_area_m2",
    "left_out_small": "site.min_area_m2",
    "left_out_doubtful": "site.min_confidence",
    "left_out_kinds": "site.leave_out",
}
"""What to change, where one of these reasons leaves out every row."""


def not_rejected(columns: Columns) -> Flags:
    """False for the rows that a survey's reviewer turned down."""
    told = columns.named_by(columns.settings.review)
    headed = [column for column in columns.table if set(columns.words(column)) <= set(REVIEW_WORDS)]
    keep = np.ones(len(columns.table), bool)
    for column in headed if told is None else [told]:
        states = columns.slugs(column)
        rejected = states.isin([state for state in states.unique() if REJECTED.fullmatch(state)]).to_numpy()
        if rejected.any():
            rows = rows_phrase(states.index[rejected])
            messages.warn("left_out_rejected", file=columns.path.name, rows=rows, column=columns.heading(column))
        keep &= ~rejected
    return keep


def outline_areas_m2(positions: Positions) -> Floats:
    """NaN for what is no outline."""
    with np.errstate(invalid="ignore"):
        areas = shapely.area(positions.shapes) * METRES_A_DEGREE**2 * np.cos(np.radians(positions.degrees[:, 1]))
    return np.where(shapely.get_dimensions(positions.shapes) == 2, areas, np.nan)


def customer_rows(
    columns: Columns, positions: Positions, kinds: RowKinds, site: SiteSettings
) -> tuple[Flags, np.ndarray]:
    """Which rows are customers, and each row's kind once grounds have given theirs to a building."""
    keep = np.ones(len(columns.table), bool)

    def leave_out(rows: Flags, code: str, **values: Any) -> None:
        if (rows := rows & keep).any():
            messages.warn(code, file=columns.path.name, rows=rows_phrase(columns.table.index[rows]), **values)
            keep[rows] = False

    shapes = positions.shapes
    area_m2 = outline_areas_m2(positions)
    leave_out((shapely.get_dimensions(shapes) == 1) & ~shapely.is_empty(shapes), "left_out_lines")
    leave_out(kinds.equipment, "left_out_equipment")
    leave_out(kinds.open_air, "left_out_open_air")
    grounds, kind = _grounds(positions, area_m2, kinds, keep)
    leave_out(grounds, "left_out_grounds")
    if site.max_area_m2 is None:
        plots = (area_m2 > MAX_UNTAGGED_M2) & ~kinds.building & ~kinds.particular
        leave_out(plots, "left_out_large", area_m2=MAX_UNTAGGED_M2)
    if site.leave_out:
        unwanted = {slug(name) for name in site.leave_out}
        matching = [name for name in set(kind) if name and (name in unwanted or kind_meant(name) in unwanted)]
        folders = columns.text("folder")
        in_folder = [name for name in folders.unique() if not unwanted.isdisjoint(map(slug, name.split("/")))]
        leave_out(pd.Series(kind).isin(matching).to_numpy() | folders.isin(in_folder).to_numpy(), "left_out_kinds")

    confidence = confidences(columns)
    if site.min_area_m2 or site.max_area_m2 or not np.isnan(confidence).all():
        area_m2 = stated_areas_m2(columns, area_m2)
    filters = {"min_area_m2": area_m2, "max_area_m2": area_m2, "min_confidence": confidence}
    for name, figures in filters.items():
        if getattr(site, name) and np.isnan(figures).all():
            messages.warn("filter_idle", file=columns.path.name, name=name, column=name.partition("_")[2])
    if site.min_area_m2:
        leave_out(area_m2 < site.min_area_m2, "left_out_small", area_m2=site.min_area_m2)
    if site.max_area_m2:
        leave_out(area_m2 > site.max_area_m2, "left_out_large", area_m2=site.max_area_m2)
    if site.min_confidence:
        leave_out(confidence < site.min_confidence, "left_out_doubtful", confidence=site.min_confidence)
    elif not site.min_area_m2 and not np.isnan(confidence).all():
        messages.note(
            "footprints_unfiltered",
            file=columns.path.name,
            small=int((area_m2[keep] < SMALL_M2).sum()),
            area_m2=SMALL_M2,
            doubtful=int((confidence[keep] < DOUBTFUL_CONFIDENCE).sum()),
            confidence=DOUBTFUL_CONFIDENCE,
        )
    return keep, kind


def stated_areas_m2(columns: Columns, drawn_m2: Floats) -> Floats:
    """The area that a column gives, or else the outline's."""
    stated = _figures(columns, columns.settings.area_m2, AREAS, "area_m2")
    return np.where(np.isnan(stated), drawn_m2, stated)


def confidences(columns: Columns) -> Floats:
    """From 0 to 1, or NaN. Microsoft writes -1 where it has none."""
    given = _figures(columns, columns.settings.confidence, CONFIDENCES, "confidence")
    given = np.where(given < 0, np.nan, given)
    return given / 100 if (given > 1).any() else given


def _figures(columns: Columns, setting: str | None, names: tuple[str, ...], key: str) -> Floats:
    nothing = np.full(len(columns.table), np.nan)
    if not (column := columns.chosen(setting, names)):
        return nothing
    values, wrong = columns.numbers(column, small=True)
    if wrong.any() and columns.named_by(setting):
        fault = not_numbers(columns.texts([column]), column, wrong)
        raise InputError(f"{columns.path.name}: {fault} Or correct site.columns.{key}.")
    return nothing if wrong.mean() > 0.5 else values


def _grounds(positions: Positions, area_m2: Floats, kinds: RowKinds, keep: Flags) -> tuple[Flags, np.ndarray]:
    """Outlines that are drawn round buildings. A school's grounds make their largest building the school."""
    grounds = np.zeros(len(keep), bool)
    kind = kinds.kind.copy()
    candidates = np.flatnonzero(keep & ~kinds.building & (area_m2 > MIN_GROUNDS_M2))
    if not len(candidates):
        return grounds, kind
    others = np.flatnonzero(keep & np.isfinite(positions.degrees).all(axis=1))
    centres = shapely.STRtree(shapely.points(positions.degrees[others]))
    found = centres.query(shapely.make_valid(positions.shapes[candidates]), "contains")
    outer = candidates[found[0]]
    inner = others[found[1]]
    is_point = np.isnan(area_m2[inner])
    is_roof = area_m2[inner] < area_m2[outer] / 2
    points_held = np.bincount(outer[is_point], minlength=len(keep))
    grounds[outer[is_roof]] = True
    grounds |= (points_held > 2) & (area_m2 > MIN_COMPOUND_M2)
    for row in np.flatnonzero(grounds & kinds.particular):
        held = inner[(outer == row) & ~grounds[inner]]
        free = held[~kinds.particular[held]]
        if kind_meant(kind[row]) in [kind_meant(own) for own in kind[held]]:
            continue
        if len(free):
            kind[free[np.argmax(np.nan_to_num(area_m2[free]))]] = kind[row]
    return grounds, kind
