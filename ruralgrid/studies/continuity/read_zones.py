"""A feeder given only as its zones: the stretches between its smart switches."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ruralgrid.readers.tables import numbers, read_table
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.errors import InputError

MAX_SWITCHES = 60  # a group of zones is held in the bits of one integer
_NUMBERS = ("customers", "overhead_km", "underground_km", "peak_kw")


@dataclass(frozen=True)
class Zones:
    """Zone 0 is at the substation, and every other follows its parent."""

    names: tuple[str, ...]
    parent: Ints  # -1 at the substation
    customers: Floats
    overhead_km: Floats
    underground_km: Floats
    peak_kw: Floats

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def fed_through(self) -> Flags:
        """`[a, b]` is true where zone a is zone b or lies beyond it."""
        through = np.eye(len(self), dtype=bool)
        for zone in range(1, len(self)):
            through[zone] |= through[self.parent[zone]]
        return through


def check_switch_count(count: int, origin: str) -> None:
    if count > MAX_SWITCHES:
        raise InputError(
            f"{origin} has {count:,} smart switches; at most {MAX_SWITCHES} are studied. Merge some zones."
        )


def read_zones(path: Path, key: str) -> Zones:
    table = read_table(path, key, ("zone", "parent", *_NUMBERS))
    if table.empty:
        raise InputError(f"{path.name} ({key}) lists no zone.")
    check_switch_count(len(table) - 1, path.name)
    values = np.array([numbers(table, name, path, 0.0 if name.endswith("_km") else None) for name in _NUMBERS])
    for name in ("overhead_km", "underground_km"):
        if (blank := np.isnan(numbers(table, name, path, np.nan))).any():
            messages.warn("zone_length_blank", file=path.name, column=name, zones=table["zone"][blank])
    for name, column in zip(_NUMBERS, values):
        for wrong, fault in ((column < 0, "is negative"), (column > 1e8, "is over 100 million")):
            if wrong.any():
                where = (f"zone {zone} (row {row})" for row, zone in table["zone"][wrong].items())
                kind = "the length " if name.endswith("_km") else ""
                raise InputError(f"{path.name}: {kind}{name} {fault} in {messages.listed(where)}. Correct it.")
    parent_of = _parents(path.name, list(zip(table.index, table["zone"], table["parent"])))
    if len(heads := [zone for zone, parent in parent_of.items() if not parent]) > 1:
        busbar = "busbar"
        while busbar in parent_of:
            busbar += "'"
        messages.warn("zones_without_parent", zones=heads, busbar=busbar)
        parent_of = {busbar: "", **{zone: parent or busbar for zone, parent in parent_of.items()}}
        values = np.hstack([np.zeros((len(_NUMBERS), 1)), values])
        check_switch_count(len(parent_of) - 1, path.name)
    names = _outward(path.name, parent_of)
    parent = np.array([names.index(parent_of[zone]) if parent_of[zone] else -1 for zone in names])
    order = [list(parent_of).index(zone) for zone in names]
    return Zones(tuple(names), parent, *np.ascontiguousarray(values[:, order]))


def _parents(file: str, rows: list[tuple[int, str, str]]) -> dict[str, str]:
    names = [zone for _, zone, _ in rows]
    parent_of = dict[str, str]()
    for row, zone, parent in rows:
        if not zone:
            raise InputError(f"{file}, row {row}: the zone has no name. Give it one.")
        if parent and parent not in names:
            # A column of numbers with a blank in it is often saved as 1.0, 2.0, ...
            alike = [name for name in names if parent.casefold() in (name.casefold(), f"{name}.0")]
            if len(alike) != 1:
                raise InputError(
                    f"{file}, row {row}: zone {zone} has the unknown parent '{parent}'. "
                    "Name one of the zones, or leave it empty at the substation."
                )
            parent = alike[0]
        if zone in parent_of and parent_of[zone] != parent:
            raise InputError(
                f"{file}, row {row}: zone {zone} is listed twice, fed from {parent_of[zone] or 'the substation'} and "
                f"from {parent or 'the substation'}, so the network is meshed. Keep the parent that normally feeds it."
            )
        if zone in parent_of:
            raise InputError(f"{file}, row {row}: zone {zone} is listed twice. Keep one row.")
        parent_of[zone] = parent
    return parent_of


def _outward(file: str, parent_of: dict[str, str]) -> list[str]:
    """The zones in the file's order, except that a parent comes before its children."""
    order: list[str] = []
    for zone in parent_of:
        way: list[str] = []
        while zone and zone not in order:
            if zone in way:
                raise InputError(
                    f"{file}: the parents of zones {messages.listed(way[way.index(zone) :], 20)} form a loop, so the "
                    "network is meshed. Only radial feeders are studied: lead each zone back to the substation."
                )
            way.append(zone)
            zone = parent_of[zone]
        order += way[::-1]
    return order
