"""A stored or edited design, read as a system. Points are the truth, and whatever is derived is ignored."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ruralgrid.model.geography import Frame, distance_m
from ruralgrid.model.kinds import KINDS, STRATEGIES
from ruralgrid.model.system import Asset, Branch, Bus, Customer, HomeSystem, Ids, Position, System
from ruralgrid.project.schema import PlanSettings
from ruralgrid.readers.design.branches import read_branches, refuse_loops
from ruralgrid.readers.design.medium_voltage import with_upper_buses
from ruralgrid.readers.design.records import FEATURE_KINDS, REPEATED_ID, DrawnFeature, Faults
from ruralgrid.runtime import messages

FARTHEST_M = 60_000.0
"""From the site's centre: beyond the widest site and its pins."""

_POINTS = ("pole", "source", "dwelling")


def read_system(features: Sequence[DrawnFeature], faults: Faults, settings: PlanSettings, frame: Frame) -> System:
    """Or one `InputError` that names every feature at fault."""
    named = _named_points(features, faults, frame)
    faults.refuse()
    buses = {name: _bus(name, feature) for name, feature in named.items()}
    assets = [_asset(name, one, features, settings) for name, one in named.items() if one.kind == "source"]
    customers = [_customer(name, one, settings) for name, one in named.items() if one.kind == "dwelling"]
    removed = {asset.id for asset in assets if not asset.size}
    buses = {name: bus for name, bus in buses.items() if name not in removed}
    branches = read_branches(features, buses, removed, settings, frame)
    customers, branches = _as_supplied(customers, branches)
    kept = tuple(asset for asset in assets if asset.size)
    both, branches = with_upper_buses(list(buses.values()), branches, kept, faults)
    system = System(tuple(both), tuple(branches), kept, tuple(customers))
    refuse_loops(system, faults)
    if not customers:
        faults.add("a design needs at least one. Give a copy of plan.geojson or plan.gpkg", "no dwellings")
    faults.refuse()
    return system


def _named_points(features: Sequence[DrawnFeature], faults: Faults, frame: Frame) -> dict[str, DrawnFeature]:
    """By their ids, given or new."""
    for feature in features:
        if feature.kind not in FEATURE_KINDS and (feature.kind or len(feature.points) == 1):
            feature.refuse(f"`kind` must be one of {', '.join(FEATURE_KINDS)}")
        elif feature.kind in (*_POINTS, "intake") and len(feature.points) != 1:
            feature.refuse("must be a point")
    points = [one for one in features if one.kind in _POINTS and len(one.points) == 1]
    places = np.reshape([one.points[0] for one in points], (-1, 2))
    for row in np.flatnonzero(distance_m(places, (frame.longitude, frame.latitude)) > FARTHEST_M):
        points[row].refuse(f"over {FARTHEST_M / 1000:g} km from the project's dwellings. Check the coordinates")
    given = Counter(name for one in points if (name := one.text("id")))
    for name in (name for name, count in given.items() if count > 1):
        faults.add(REPEATED_ID, name)
    ids = Ids(given)
    return {one.text("id") or _new_id(one, ids): one for one in points}


def _new_id(feature: DrawnFeature, ids: Ids) -> str:
    """New ids stand apart from the planner's, so that none takes that of a point which was deleted."""
    stems = {"pole": "P", "dwelling": "D", "source": (feature.text("source") or "").lower()}
    return ids.numbered(f"new-{stems[feature.kind]}")


def _bus(name: str, feature: DrawnFeature) -> Bus:
    if feature.kind != "pole":
        return Bus(name, "source" if feature.kind == "source" else "dwelling", feature.points[0])
    height_m = feature.number("height_m", 3, 60)
    return Bus(name, "pole", feature.points[0], feature.status, height_m, crowded=feature.flag("crowded"))


def _asset(name: str, feature: DrawnFeature, features: Sequence[DrawnFeature], settings: PlanSettings) -> Asset:
    for key in {"source", "size"} - feature.values.keys():
        feature.refuse(f"a source needs its `{key}`")
    existing = feature.flag("existing")
    asset = Asset(
        id=name,
        kind=feature.choice("source", KINDS),
        size=feature.number("size", 0, 1e6) or 0.0,
        price=feature.number("price"),
        existing=existing,
        year=int(feature.number("year", 1, 1 if existing else settings.economics.project_years) or 1),
        coupling=feature.choice("coupling", ("ac", "dc")),
        strategy=feature.choice("strategy", STRATEGIES),
        reserve_share=feature.number("reserve_share", 0, 1),
        level="mv" if feature.choice("level", ("lv", "mv")) == "mv" else None,
    )
    if asset.kind != "hydro":
        return asset
    intake = _nearest(feature, [one for one in features if one.kind == "intake"], 0)
    penstock = _nearest(feature, [one for one in features if one.kind == "penstock" and len(one.points) > 2], -1)
    return replace(asset, intake=intake[0] if intake else None, tail=penstock[-2] if penstock else None)


def _nearest(turbine: DrawnFeature, works: list[DrawnFeature], end: int) -> tuple[Position, ...] | None:
    """The points of the nearest of the works, among those of the turbine's own grid if it has any."""
    own = [one for one in works if one.text("grid") == turbine.text("grid")] or works
    return min(
        (one.points for one in own), key=lambda points: float(distance_m(points[end], turbine.points[0])), default=None
    )


def _customer(name: str, feature: DrawnFeature, settings: PlanSettings) -> Customer:
    letters = "ABC"[: settings.network.most_phases]
    daily_kwh = feature.number("daily_kwh", 0, 1e6)
    from_inputs = feature.number("input_daily_kwh")
    is_derived = daily_kwh is not None and from_inputs is not None and abs(daily_kwh - from_inputs) < 1e-6
    sizes = [feature.number(key, 0, 1e6) for key in ("pv_kw", "battery_kwh", "inverter_kw")]
    return Customer(
        id=name,
        name=feature.text("name") or "",
        kind=feature.text("customer_kind"),
        daily_kwh=None if is_derived else daily_kwh,
        supply=feature.choice("supply", ("grid", "standalone", "existing")),
        phase=feature.choice("phase", (*letters, letters)),
        home_system=None if None in sizes else HomeSystem(*sizes),  # type: ignore[arg-type]
    )


def _as_supplied(customers: list[Customer], branches: list[Branch]) -> tuple[list[Customer], list[Branch]]:
    """Where a supply and a drop disagree, the one that was edited wins.

    A drop to a customer who had a home system is new, and connects it. Any other is left from before, and goes.
    """
    dropped = {branch.end for branch in branches if branch.kind == "drop"}

    def settled() -> Iterator[Customer]:
        for customer in customers:
            has_new_drop = customer.id in dropped and customer.supply == "standalone" and customer.home_system
            supply = "grid" if has_new_drop else customer.supply
            yield replace(
                customer,
                supply=supply,
                phase=customer.phase if customer.id in dropped and supply in ("grid", None) else None,
                home_system=customer.home_system if supply == "standalone" else None,
            )

    supplied = list(settled())
    if cut := [one.id for one in supplied if one.id in dropped and one.supply in ("standalone", "existing")]:
        messages.warn("drops_removed_by_supply", cut)
    return supplied, [branch for branch in branches if branch.end not in cut]
