"""A feeder from a table of buses and a table of lines."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd

from ruralgrid.readers.feeders.model import FeederTables, radial_feeder
from ruralgrid.readers.tables import numbers, read_table
from ruralgrid.readers.words import slug
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Flags, Floats
from ruralgrid.runtime.errors import InputError

_YES = ("1", "1.0", "true", "yes", "y", "x", "si", "sí", "oui", "sim")
_NO = ("", "0", "0.0", "false", "no", "n", "non", "não")
BUS_HEADINGS = {"bus": "id", "name": "id", "lat": "latitude", "lon": "longitude", "lng": "longitude", "vn_kv": "kv"}
LINE_HEADINGS = {
    "line": "id",
    "name": "id",
    "from_bus": "from",
    "to_bus": "to",
    "r_ohm_per_km": "r_ohm_km",
    "x_ohm_per_km": "x_ohm_km",
}


def read_feeder_tables(buses: Path, lines: Path, section: str, outages: bool = True) -> FeederTables:
    """The files of `<section>.buses` and `<section>.lines`. The supply is the first bus.

    Buses: `id`, and optionally `latitude`, `longitude`, `kv`, `customers`, `peak_kw`, `peak_kvar`.
    Lines: `from`, `to`, `length_km` or `length_m`, and optionally `id` and the columns of `line_columns`.
    A study of `outages` is told what stands in for the columns that only it needs.
    """
    bus_table = _table(buses, f"{section}.buses", BUS_HEADINGS, ("id",))
    line_table = _table(lines, f"{section}.lines", LINE_HEADINGS, ("from", "to"))
    if bus_table.empty:
        raise InputError(f"{buses.name} ({section}.buses) lists no bus.")
    if (length_km := given_length_km(line_table, lines)) is None:
        raise InputError(f"{lines.name} ({section}.lines) has no column length_km or length_m. Add one.")
    edges = line_columns(line_table, lines, length_km, outages).assign(
        from_bus=as_spelt(line_table["from"], bus_table["id"]), to_bus=as_spelt(line_table["to"], bus_table["id"])
    )
    return radial_feeder(lines.name, _bus_columns(bus_table, buses, outages), edges, bus_table["id"].iloc[0])


def optional_numbers(table: pd.DataFrame, column: str, path: Path, blank: float = np.nan) -> Floats:
    """A column of numbers that may be absent, or have blank cells."""
    return numbers(table, column, path, blank) if column in table else np.full(len(table), blank)


def flags(table: pd.DataFrame, column: str, path: Path) -> Flags:
    """A column of yes and no. Blank or absent is no."""
    if column not in table:
        return np.zeros(len(table), bool)
    words = table[column].str.lower()
    if (wrong := ~words.isin(_YES + _NO)).any():
        raise InputError(f"{path.name}: {column} must be yes or no in rows {messages.listed(table.index[wrong])}.")
    return words.isin(_YES).to_numpy()


def given_length_km(table: pd.DataFrame, path: Path) -> Floats | None:
    for column, km in (("length_km", 1.0), ("length_m", 0.001)):
        if column in table:
            return optional_numbers(table, column, path) * km
    return None


def line_columns(table: pd.DataFrame, path: Path, length_km: Floats, outages: bool = True) -> pd.DataFrame:
    """`r_ohm_km` or `r_ohm`, `x_ohm_km` or `x_ohm`, `ampacity_a`, `phases`, `conductor`, `underground`, `switch`."""

    def ohms(name: str) -> Floats:
        whole = optional_numbers(table, name, path)
        return np.where(np.isnan(whole), optional_numbers(table, f"{name}_km", path) * length_km, whole)

    phases = optional_numbers(table, "phases", path, 3)
    if (wrong := ~np.isin(phases, (1, 3))).any():
        raise InputError(f"{path.name}: phases must be 1 or 3 in rows {messages.listed(table.index[wrong])}.")
    if outages and "underground" not in table:
        messages.note("lines_taken_as_overhead", file=path.name)
    ids = table["id"] if "id" in table else [""] * len(table)
    return pd.DataFrame(
        {
            "id": [name or f"row {row}" for name, row in zip(ids, table.index)],
            "length_km": length_km,
            **{name: ohms(name) for name in ("r_ohm", "x_ohm", "neutral_r_ohm")},
            "ampacity_a": optional_numbers(table, "ampacity_a", path),
            "phases": phases.astype(int),
            "conductor": table["conductor"].to_numpy() if "conductor" in table else "",
            "underground": flags(table, "underground", path),
            "switch": flags(table, "switch", path),
        }
    )


def renamed(table: pd.DataFrame, headings: Mapping[str, str]) -> pd.DataFrame:
    for other, usual in headings.items():
        if usual not in table:
            table = table.rename(columns={other: usual})
    return table


def _table(path: Path, key: str, headings: Mapping[str, str], required: tuple[str, ...]) -> pd.DataFrame:
    table = renamed(read_table(path, key), headings)
    if missing := [name for name in required if name not in table]:
        raise InputError(f"{path.name} ({key}) has no column {messages.listed(missing)}. Add it.")
    for name in required:
        if (blank := table[name] == "").any():
            raise InputError(f"{path.name}: {name} is blank in rows {messages.listed(table.index[blank])}.")
    return table


def as_spelt(names: Iterable[str], buses: Iterable[str]) -> list[str]:
    """Names as the buses spell them, where just one can be meant: a spreadsheet may have saved 01 or 1 as 1.0.

    A name that fits no bus, or several, stays as it is.
    """
    exact = set(buses)
    alike: dict[Decimal | str, list[str]] = {}
    for bus in exact:
        alike.setdefault(_likeness(bus), []).append(bus)
    fits = ((name, alike.get(_likeness(name), [])) for name in names)
    return [found[0] if name not in exact and len(found) == 1 else name for name, found in fits]


def _likeness(name: str) -> Decimal | str:
    is_number = re.fullmatch(r"-?\d+([.,]\d+)?([eE][-+]\d\d)?", name)
    return Decimal(name.replace(",", ".")) if is_number else slug(name) or name


def _bus_columns(table: pd.DataFrame, path: Path, outages: bool) -> pd.DataFrame:
    buses = pd.DataFrame(
        {
            "id": table["id"].to_numpy(),
            **{name: optional_numbers(table, name, path) for name in ("longitude", "latitude", "kv", "peak_kvar")},
            **{name: optional_numbers(table, name, path, 0.0) for name in ("customers", "peak_kw")},
        }
    )
    if (wrong := (buses["longitude"].abs() > 180) | (buses["latitude"].abs() > 90)).any():
        raise InputError(f"{path.name}: the position of bus {messages.listed(buses['id'][wrong])} is not in degrees.")
    blank = buses[["longitude", "latitude"]].isna()
    if blank.any(axis=None) and not blank.all(axis=None):
        messages.warn("buses_without_position", file=path.name, buses=buses["id"][blank.any(axis=1)])
    if buses["kv"].nunique() == 1:
        buses["kv"] = buses["kv"].max()
    if "customers" not in table:
        buses["customers"] = (buses["peak_kw"] > 0).astype(float)
    if outages and "customers" not in table:
        messages.note("buses_count_as_customers", file=path.name)
    return buses
