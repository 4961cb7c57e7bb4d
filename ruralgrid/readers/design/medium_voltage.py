"""A design's medium-voltage spans and transformers. A point that has both voltages becomes two buses."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ruralgrid.model.system import Asset, Branch, Bus, Ids, Transformer, upper_bus
from ruralgrid.project.schema import PlanSettings
from ruralgrid.readers.design.records import REPEATED_ID, DrawnFeature, Faults


def mv_span(feature: DrawnFeature, start: Bus, end: Bus, settings: PlanSettings) -> Iterator[Branch]:
    """Nothing, if it is at fault."""
    if start is end or "dwelling" in (start.kind, end.kind):
        feature.refuse("a medium-voltage line joins two poles or sources")
        return
    conductor = feature.choice("conductor", [wire.name for wire in settings.medium_voltage.conductors])
    wires = feature.choice("phases", ("2", "3")[: settings.network.most_phases - 1])
    yield Branch(start.id, end.id, "mv_line", conductor, wires and int(wires), 0.0, feature.status)


def transformer_on(feature: DrawnFeature, bus: Bus, ids: Ids, settings: PlanSettings) -> Iterator[Branch]:
    """With its `kva` cleared, its breaker is blank too."""
    if bus.kind == "dwelling":
        feature.refuse("a transformer stands on a pole or a source")
        return
    rules = settings.medium_voltage
    letters = feature.choice("phase", ("A", "ABC"[: settings.network.most_phases]))
    kva = feature.number("kva", 0.1, 1e6)
    counts = [len(letters)] if letters else [settings.network.most_phases, 1]
    ratings = {count: [unit.kva for unit in rules.on_sale(count)] for count in counts}
    suited = [count for count in counts if kva in ratings[count] or (kva is None and ratings[count])]
    if not suited:
        listed = ", ".join(f"{rating:g}" for rating in sorted({one for own in ratings.values() for one in own}))
        feature.refuse(
            f"`kva` must be blank or a rating in medium_voltage.transformers for its `phase`: {listed or 'none'}"
        )
        return
    pair = feature.choice("mv_phase", ("AB", "BC", "CA", "ABC"))
    own = Transformer(
        feature.text("id") or ids.numbered("new-T"),
        kva,
        feature.number("tap", 0.8, 1.2),
        None if pair == "ABC" else pair,
    )
    phases = suited[0] if letters or kva else None
    device_a = feature.number("breaker_a", 0, 1e5) if kva else None
    yield Branch(bus.id, bus.id, "transformer", None, phases, device_a, feature.status, own)


def with_upper_buses(
    buses: Sequence[Bus], branches: Sequence[Branch], assets: Sequence[Asset], faults: Faults
) -> tuple[list[Bus], list[Branch]]:
    """So far each branch ends at its points' own ids."""
    low = {end for one in branches if one.kind != "mv_line" for end in (one.start, one.end)}
    high = {end for one in branches if one.kind in ("mv_line", "transformer") for end in (one.start, one.end)}
    for asset in assets:
        if asset.level != "mv":
            low.add(asset.id)
        elif asset.kind != "grid" or asset.year > 1:
            faults.add('only a tie that is there from year 1 has `level` "mv". Give this a transformer', asset.id)
        elif asset.id in low:
            faults.add('a source with `level` "mv" takes only medium-voltage lines. Clear its `level`', asset.id)
    stands = Counter(one.start for one in branches if one.transformer)
    for name in (name for name, count in stands.items() if count > 1):
        faults.add("it has several transformers, and may have one", name)
    names = Counter([*(bus.id for bus in buses), *(one.transformer.id for one in branches if one.transformer)])
    upper = {bus.id: upper_bus(bus) for bus in buses if bus.id in low & high}
    names.update(bus.id for bus in upper.values())
    for name in (name for name, count in names.items() if count > 1):
        faults.add(REPEATED_ID, name)
    if high:
        faults.refuse()

    def raised(name: str) -> str:
        return upper[name].id if name in upper else name

    joined = []
    for branch in branches:
        if branch.kind == "mv_line":
            branch = replace(branch, start=raised(branch.start), end=raised(branch.end))
        elif branch.transformer:
            branch = replace(branch, end=raised(branch.end))
        joined.append(branch)
    return [*buses, *upper.values()], joined
