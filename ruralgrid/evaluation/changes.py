"""What differs between a stored plan and an edited one."""

from collections.abc import Iterator
from typing import Any

from ruralgrid.model.geography import distance_m
from ruralgrid.model.result import Figures, Result, feature_name
from ruralgrid.model.system import BUSBAR, Position, System

MOVED_M = 0.05

FIGURES = {
    "cost": ("capital", "annual", "lcoe"),
    "energy": ("demand_kwh", "unserved_kwh", "fuel_l"),
    "network": ("connected", "standalone", "poles", "line_m", "drop_m", "worst_voltage_drop"),
}
_FIELDS = {
    "pole": ("height_m", "status"),
    "source": ("kind", "size", "price", "existing", "year", "coupling", "strategy", "reserve_share"),
    "dwelling": ("supply", "kind", "daily_kwh", "phase"),
    "line": ("conductor", "phases", "device_a", "own_cable", "status"),
    "drop": ("conductor", "status"),
    "mv_line": ("conductor", "phases", "status"),
    "transformer": ("kva", "tap"),
}
_FOLLOWING = {"phase", "coupling", "strategy", "reserve_share"}
"""These come and go with other edits, so only a change from one value to another is listed."""

_NAMES = {("source", "kind"): "source", ("dwelling", "kind"): "customer_kind"}


def changed_figures(stored: Figures, result: Result) -> list[Figures]:
    """`stored` is the content of a `plan.json`."""
    return [
        {
            "figure": f"{section}.{name}",
            "before": (before := stored[section][name]),
            "after": (after := getattr(result, section)[name]),
            "change": None if before is None or after is None else after - before,
        }
        for section, names in FIGURES.items()
        for name in names
    ]


def changed_parts(stored: System, edited: System) -> Iterator[Figures]:
    """Each `change` is `added`, `removed`, `moved` or the name of a field. `edited` has its blanks chosen."""
    before = _parts(stored)
    after = _parts(edited)
    for key in before | after:
        name, kind, old = before.get(key, (None, None, None))
        name, kind, new = after.get(key, (name, kind, None))
        own = {"id": name, "kind": kind}
        if old is None or new is None:
            yield {**own, "change": "added" if old is None else "removed"}
            continue
        if key in stored.bus:
            yield from _moved(own, stored.bus[key].position, edited.bus[key].position)
        if type(old) is not type(new):
            continue
        if kind == "source" and old.intake and new.intake:
            yield from _moved({"id": name, "kind": "intake"}, old.intake, new.intake)
        yield from _differing(own, old, new, _FIELDS[kind])
        if kind == "dwelling" and old.home_system and new.home_system:
            yield from _differing(own, old.home_system, new.home_system, ("pv_kw", "battery_kwh", "inverter_kw"))


def _moved(own: Figures, before: Position, after: Position) -> Iterator[Figures]:
    if (moved_m := float(distance_m(before, after))) > MOVED_M:
        yield {**own, "change": "moved", "distance_m": round(moved_m, 1)}


def _differing(own: Figures, old: Any, new: Any, fields: tuple[str, ...]) -> Iterator[Figures]:
    for field in fields:
        before = getattr(old, field)
        after = getattr(new, field)
        if before != after and not (field in _FOLLOWING and None in (before, after)):
            yield {**own, "change": _NAMES.get((own["kind"], field), field), "before": before, "after": after}


def _parts(system: System) -> dict[Any, tuple[Any, Any, Any]]:
    """The id, kind and data of each. A branch is known by its ends, in either order."""
    every: list[Any] = [*system.buses, *system.assets, *system.customers]
    own = {part.id: part for part in every}
    points = {bus.id: (bus.id, bus.kind, own[bus.id]) for bus in system.buses if bus.kind != "mv"}
    point_of = {bus.id: bus.on or bus.id for bus in system.buses}
    branches: dict[Any, tuple[Any, Any, Any]] = {}
    for branch in (branch for branch in system.branches if branch.conductor != BUSBAR):
        ends = point_of[branch.start], point_of[branch.end]
        name = branch.transformer.id if branch.transformer else feature_name(ends)
        branches[branch.kind, frozenset(ends)] = name, branch.kind, branch.transformer or branch
    return {**points, **branches}
