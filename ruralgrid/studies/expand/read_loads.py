"""Hourly loads by bus, and the pipes that carry heat between buses."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ruralgrid.readers.feeders.tables import as_spelt, optional_numbers
from ruralgrid.readers.tables import numbers, read_table
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import HOURS, YEAR, Floats
from ruralgrid.runtime.errors import InputError
from ruralgrid.studies.expand.read_units import NOTES

CALENDAR = pd.date_range(str(YEAR), periods=HOURS, freq="h")
_ENDINGS = ("_kw", "_kvar", "_heat_kw", "_cooling_kw")
_BETWEEN = r"[\W_]+"
_CLOCK = ("month", "day", "hour")


@dataclass(frozen=True)
class BusLoads:
    """Each has a row for each bus, and a column for each hour of the year."""

    power_kw: Floats
    reactive_kvar: Floats
    heat_kw: Floats
    cooling_kw: Floats


def read_bus_loads(path: Path, key: str, buses: Sequence[str], power_factor: float) -> BusLoads:
    """Columns `<bus>_kw`, `<bus>_kvar`, `<bus>_heat_kw` and `<bus>_cooling_kw`, for a day, 12 days or a year."""
    table = read_table(path, key)
    load_of = {name: load for name in table if (load := _load_named(table.attrs["headings"][name] or name, buses))}
    columns = [name for name in table if name not in (*_CLOCK, "time", *NOTES) and (table[name] != "").any()]
    if unknown := [name for name in columns if name not in load_of]:
        raise InputError(
            f"{path.name} ({key}): column {messages.listed(unknown)} names an unknown bus or load. Head each with a "
            f"bus ({messages.listed(buses)}) and one of {', '.join(_ENDINGS)}."
        )
    if not columns:
        raise InputError(f"{path.name} ({key}) has no loads. Add a column such as {buses[-1]}_kw.")
    if twice := [name for name in columns if sum(load_of[other] == load_of[name] for other in columns) > 1]:
        raise InputError(f"{path.name} ({key}): columns {messages.listed(twice)} name the same load. Keep one.")
    if empty := [name for name in load_of if name not in columns]:
        messages.warn("bus_load_columns_empty", file=path.name, columns=empty)
    rows = _rows_by_hour(table, path, key)
    loads = np.zeros((len(_ENDINGS), len(buses), HOURS))
    reactive_given = np.zeros(len(buses), bool)
    for name in columns:
        kind, bus = load_of[name]
        values = numbers(table, name, path)
        if _ENDINGS[kind] == "_kvar":
            reactive_given[bus] = True
        elif (values < 0).any():
            raise InputError(f"{path.name}: {name} is negative in rows {messages.listed(table.index[values < 0])}.")
        loads[kind, bus] = values[rows]
    loads[1, ~reactive_given] = loads[0, ~reactive_given] * np.tan(np.arccos(power_factor))
    return BusLoads(*loads)


def _load_named(heading: str, buses: Sequence[str]) -> tuple[int, int] | None:
    """The kind of load and the bus that a heading names."""
    for kind, ending in reversed(list(enumerate(_ENDINGS))):
        if parts := re.fullmatch(rf"(.+?){ending.replace('_', _BETWEEN)}\W*", heading.strip(), re.IGNORECASE):
            (bus,) = as_spelt([parts[1]], buses)
            if bus in buses:
                return kind, buses.index(bus)
    return None


def _rows_by_hour(table: pd.DataFrame, path: Path, key: str) -> np.ndarray:
    """The table's row for each hour of the year: by its clock columns where it has them, and otherwise in order."""
    fields = {24: ("hour",), 288: ("month", "hour"), HOURS: _CLOCK, HOURS + 24: _CLOCK}.get(len(table))
    if fields is None:
        raise InputError(
            f"{path.name} ({key}) has {len(table):,} rows. Give 24 (a day), 288 (a day for each month) or 8,760."
        )
    year = pd.date_range("2024", periods=HOURS + 24, freq="h") if len(table) > HOURS else CALENDAR
    clock = pd.DataFrame({name: getattr(year, name) for name in fields}).drop_duplicates(ignore_index=True)
    stated = _stated_clock(table, path)
    if "hour" in stated and stated["hour"].min() == 1:  # each hour is numbered by its end
        stated["hour"] = stated["hour"] - 1
    if "hour" in stated and stated["hour"].max() > 23:  # a count of the hours
        order = stated.pop("hour").astype(int)
        clock = clock.reindex(order)
    clock = clock.assign(**{name: stated[name] for name in fields if name in stated})
    have = pd.MultiIndex.from_frame(clock.astype(float))
    wanted = pd.MultiIndex.from_arrays([getattr(CALENDAR, name).astype(float) for name in fields])
    if have.has_duplicates:
        raise InputError(f"{path.name}: row {table.index[have.duplicated()][0]} repeats an hour. Give each hour once.")
    rows = have.get_indexer(wanted)
    if (rows < 0).any():
        raise InputError(f"{path.name} has no row for {CALENDAR[rows < 0][0]:%d %B, %H:00}. Give each hour once.")
    return np.asarray(rows)


def _stated_clock(table: pd.DataFrame, path: Path) -> dict[str, np.ndarray]:
    if "time" not in table:
        return {name: numbers(table, name, path) for name in _CLOCK if name in table}
    parts = table["time"].str.extract(r"^(?:\d{4}[-/](\d\d?)[-/](\d\d?)[T ]+)?(\d\d?):00(?::00)?$").astype(float)
    if (wrong := parts[2].isna()).any():
        raise InputError(
            f"{path.name}, row {table.index[wrong][0]}: the time '{table['time'][wrong].iloc[0]}' is not a whole local "
            "hour written as 2025-01-31 18:00 or 18:00. Write it so, or use columns month, day and hour."
        )
    return {name: parts[n].to_numpy() for n, name in enumerate(_CLOCK) if parts[n].notna().all()}


def read_pipes(path: Path, key: str, buses: Sequence[str]) -> tuple[tuple[int, int, float], ...]:
    """Each pipe's two buses and, in the column `kw`, the most heat that it carries. Blank is no limit."""
    table = read_table(path, key, ("from", "to"))
    row = {bus: number for number, bus in enumerate(buses)}
    if others := [name for name in table if name not in ("id", "from", "to", "kw", *NOTES) and any(table[name])]:
        raise InputError(f"{path.name} ({key}): column {messages.listed(others)} is not one of from, to and kw.")
    if table.empty:
        raise InputError(f"{path.name} ({key}) lists no pipe. Add a row for each, or remove the key.")
    table = table.assign(**{end: as_spelt(table[end], buses) for end in ("from", "to")})
    if unknown := [f"'{bus}' (row {n})" for end in ("from", "to") for n, bus in table[end].items() if bus not in row]:
        raise InputError(f"{path.name} ({key}): unknown bus {messages.listed(unknown)}. Mend the pipe.")
    most = optional_numbers(table, "kw", path, np.inf)
    if (most < 0).any():
        raise InputError(f"{path.name}: kw is negative in rows {messages.listed(table.index[most < 0])}.")
    return tuple((row[start], row[end], float(kw)) for start, end, kw in zip(table["from"], table["to"], most))
