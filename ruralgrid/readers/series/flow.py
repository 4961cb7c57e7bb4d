"""A gauge's discharge."""

import re

import numpy as np
import pandas as pd

from ruralgrid.readers.series import columns, members
from ruralgrid.readers.series.choices import SeriesChoices
from ruralgrid.readers.series.opening import filled_years, hourly_record, open_series
from ruralgrid.readers.series.timing import timing_by_row_count, timing_by_stamps
from ruralgrid.readers.tables.values import is_missing
from ruralgrid.readers.words import column_named, slug
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError

FLOW_M3_S = {
    **dict.fromkeys(("m3_s", "m3s", "m_3_s", "m3_sec", "m3_seg", "cms", "cumecs"), 1.0),
    **dict.fromkeys(("l_s", "ls", "lps", "l_sec", "l_seg", "litres_s", "liters_s"), 1e-3),
    **dict.fromkeys(("cfs", "ft3_s", "ft3s", "ft_3_s", "cusecs", "00060"), 0.3048**3),
    **{"m3_h": 1 / 3600, "m3_d": 1 / 86_400, "m3_day": 1 / 86_400, "l_min": 1e-3 / 60, "ml_d": 1000 / 86_400},
}
DISCHARGE = r"discharge|flow|caudal|debit|vaz[ao]|(^|_)q(_|$)|m_?3|cfs|00060"
NOT_DISCHARGE = r"(^|_)(mm|cm|level|stage|nivel|niveles|cota|hauteur|chuva|rain|rainfall|precip\w*)(_|$)"
FLOW_NAMES = (
    rf"^(?!.*({NOT_DISCHARGE}|flag|status|qualifier|_cd$))",
    DISCHARGE,
    r"mean|medi|moyen|value|valor|valeur|calculated|original",
    "calculated",
)
IN_M3_S = ("estacaocodigo", "codigoestacion")
"""Headings of HidroWeb's and IDEAM's exports, which need not name their unit."""


def flow_years(choices: SeriesChoices) -> Floats:
    table = _one_record(_best_checked(open_series(choices), choices), choices)
    timing, taken = timing_by_stamps(table, choices)
    table = _calculated_or_original(table)
    column = columns.one_column(table, taken, FLOW_NAMES, choices)
    table, typed = columns.unit_from_cells(table, column, FLOW_M3_S)
    values = columns.readings(table, column, choices.path, signed=False) * _factor(table, column, typed, choices)
    hours = hourly_record(table, timing or timing_by_row_count(table, values, choices), values[None], choices)
    return filled_years(hours, [column], choices, flow=True)[:, 0]


def _one_record(table: pd.DataFrame, choices: SeriesChoices) -> pd.DataFrame:
    """The rows of one station and one quantity. Two rivers are never joined, even one after the other."""
    for name in filter(members.is_member, table.columns):
        if 1 < table[name].nunique() <= len(table) / 2 and not columns.is_counter(table[name]):
            raise members.which_member(table, name, choices)
    while True:
        with messages.collecting():
            timing, taken = timing_by_stamps(table, choices)
        values = columns.narrowed(table, columns.value_columns(table, taken), FLOW_NAMES)
        column = members.member_column(table, timing, taken, values)
        if column is None:
            return table
        labels = [label for label in table[column].unique() if re.search(DISCHARGE, slug(label))]
        labels = [label for label in labels if re.search("mean|medi|moyen", slug(label))] or labels
        if len(labels) != 1:
            raise members.which_member(table, column, choices)
        messages.note("series_rows_taken", file=choices.path.name, label=labels[0], setting=choices.member_key)
        table = table[table[column] == labels[0]]


def _best_checked(table: pd.DataFrame, choices: SeriesChoices) -> pd.DataFrame:
    """HidroWeb gives a month twice: as read (level 1) and as checked (level 2)."""
    level = column_named(table.columns, ["nivelconsistencia"])
    day = [name for name in table if name in ("year", "month", "day") or members.is_member(name)]
    if level is None or "value_column" not in table.attrs or table[level].nunique() == 1:
        return table
    messages.note("flow_checked_rows", file=choices.path.name)
    blank = table[table.attrs["value_column"]].map(is_missing).to_numpy()
    ranked = table.iloc[np.lexsort((table[level].to_numpy(str), ~blank))]
    return ranked.drop_duplicates(day, keep="last").drop(columns=level)


def _calculated_or_original(table: pd.DataFrame) -> pd.DataFrame:
    """GRDC's own figure, and the provider's wherever it has none."""
    if not {"calculated", "original"} <= set(table.columns):
        return table
    lacking = table["calculated"].str.startswith("-999")
    return table.assign(calculated=np.where(lacking, table["original"], table["calculated"]))


def _factor(table: pd.DataFrame, column: str, typed: str | None, choices: SeriesChoices) -> float:
    """To m³/s."""
    heading = columns.heading_with_unit(table, column)
    own = typed or columns.unit_in(heading, FLOW_M3_S)
    unit = slug(choices.unit or "")
    if re.search(NOT_DISCHARGE, heading) and not own and not (unit and choices.columns):
        raise InputError(
            f"{choices.origin}: {heading} is a depth or a level, not a discharge. Give m³/s, l/s or cfs. "
            f"If it is a discharge, set {choices.column_key} and {choices.unit_key}."
        )
    if unit and own and FLOW_M3_S[unit] != FLOW_M3_S[own]:
        raise InputError(
            f"{choices.origin}: {choices.unit_key} is {choices.unit}, but the file says {own.replace('_', '/')}. "
            "Correct one."
        )
    titles = (slug(table.attrs["preamble"]), slug(choices.path.stem))
    hinted = next(filter(None, (columns.unit_in(title, FLOW_M3_S) for title in titles)), None)
    usgs = column == "column_5" and bool(re.fullmatch(r"\d{8}", table.iloc[0, 0]))  # as CAMELS gives its gauges
    usual = "cfs" if usgs else "m3_s" if column_named(table.columns, IN_M3_S) else None
    if found := own or unit or hinted or usual:
        spelt = found.replace("m_3", "m3").replace("_", "/").replace("00060", "cfs")
        code = "series_unit" if own or unit else "series_unit_guessed"
        messages.note(code, file=choices.path.name, columns=[column], count=1, unit=spelt, setting=choices.unit_key)
        return FLOW_M3_S[found]
    messages.warn("flow_unit_assumed", origin=choices.origin, column=column)
    return 1.0
