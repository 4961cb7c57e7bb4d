"""The least yearly bill of given sizes, exactly, with no solver.

With flat prices, a stored kWh can only be worth one of a few amounts: what a sale or a purchase is worth on its way in
or out. Between two such amounts the best use of each hour is plain, and the store just follows it between empty and
full. The dual of the operating programme splits by those levels, so that its optimum is

    the bill if stored energy were free + the sum over levels of (the level's width x what its store runs short).

The year is a cycle: the store ends as it began. Slopes by size are carried along, for the cuts of `sizing`.
"""

import numpy as np

from ruralgrid.runtime.arrays import Flags, Floats
from ruralgrid.runtime.compiled import kernel
from ruralgrid.studies.community.model import GroupCase

# How far up the supply curve a level reaches: energy that would be spilled, be sold, or have to be bought.
SPILLED = 0
SOLD = 1
BOUGHT = 2

Plant = tuple[float, float, float, float, float, float]
"""PV, usable store, battery power, export limit, and the efficiencies in and out."""


@kernel()
def _unbounded_charge(
    sun: float, load: float, down: bool, plant: Plant, fill: int, keep: int
) -> tuple[float, float, float]:
    """The kW into a store with no bounds, and its slopes by PV and by battery power.

    It charges from energy up to the kind `fill`, and discharges to stand in for any dearer than `keep`.
    """
    pv, _, power, export, _, _ = plant
    net = pv * sun - load
    if down:
        return (power, 0.0, 1.0) if net > power else (net, sun, 0.0)
    spare, spare_by_pv = (net - export, sun) if pv * sun > export else (-load, 0.0)
    take, take_by_pv = (spare, spare_by_pv) if fill == SPILLED else (net, sun)
    if fill == BOUGHT or take > power:
        return power, 0.0, 1.0
    if take > 0:
        return take, take_by_pv, 0.0
    give, give_by_pv = (spare, spare_by_pv) if keep == SPILLED else (net, sun)
    if keep == BOUGHT or give >= 0:
        return 0.0, 0.0, 0.0
    return (-power, 0.0, -1.0) if give < -power else (give, give_by_pv, 0.0)


@kernel()
def _shortage(
    sun: Floats, load: Floats, down: Flags, plant: Plant, fill: int, keep: int
) -> tuple[float, float, float, float]:
    """The kWh that one level's store lacks in a year, and its slopes by PV, store and power."""
    hours = len(sun)
    store = plant[1]
    inward = plant[4]
    outward = 1 / plant[5]
    # Start where a store that began empty meets one that began full: from there on, the beginning is forgotten.
    low = 0.0
    high = store
    first = -1
    total = total_by_pv = total_by_power = 0.0
    for hour in range(hours):
        kw, by_pv, by_power = _unbounded_charge(sun[hour], load[hour], down[hour], plant, fill, keep)
        gain = inward if kw > 0 else outward
        total = total + gain * kw
        total_by_pv = total_by_pv + gain * by_pv
        total_by_power += gain * by_power
        low = max(low + gain * kw, 0.0)
        high = min(high + gain * kw, store)
        if low >= store or high <= 0:
            first = hour + 1
            break
    if first < 0:  # so large a store only has to balance over the year
        return (-total, -total_by_pv, 0.0, -total_by_power) if total < 0 else (0.0, 0.0, 0.0, 0.0)
    held, held_by_store = (store, 1.0) if low >= store else (0.0, 0.0)
    held_by_pv = held_by_power = short = short_by_pv = short_by_store = short_by_power = 0.0
    for step in range(first, first + hours):
        at = np.uint64(step if step < hours else step - hours)  # unsigned, to spare the test for a negative index
        kw, by_pv, by_power = _unbounded_charge(sun[at], load[at], down[at], plant, fill, keep)
        gain = inward if kw > 0 else outward
        held = held + gain * kw
        held_by_pv = held_by_pv + gain * by_pv
        held_by_power = held_by_power + gain * by_power
        if held > store:
            held = store
            held_by_pv = 0.0
            held_by_store = 1.0
            held_by_power = 0.0
        elif held < 0:
            short = short - held
            short_by_pv = short_by_pv - held_by_pv
            short_by_store = short_by_store - held_by_store
            short_by_power = short_by_power - held_by_power
            held = held_by_pv = held_by_store = held_by_power = 0.0
    return short, short_by_pv, short_by_store, short_by_power


@kernel()
def _free_bill(
    sun: Floats, load: Floats, down: Flags, plant: Plant, fill: int, keep: int, buy: float, sell: float
) -> tuple[float, float, float, float]:
    """The bill if the store never ran out, and its slopes."""
    pv = plant[0]
    export = plant[3]
    bill = bill_by_pv = bill_by_power = 0.0
    for hour in range(len(sun)):
        if down[hour]:
            continue
        kw, by_pv, by_power = _unbounded_charge(sun[hour], load[hour], down[hour], plant, fill, keep)
        made = pv * sun[hour]
        out = made - load[hour] - kw
        out_by_pv = sun[hour] - by_pv
        out_by_power = -by_power
        if out > min(made, export):
            out = min(made, export)
            out_by_pv = sun[hour] if made < export else 0.0
            out_by_power = 0.0
        price = sell if out > 0 else buy
        bill = bill - price * out
        bill_by_pv = bill_by_pv - price * out_by_pv
        bill_by_power -= price * out_by_power
    return bill, bill_by_pv, 0.0, bill_by_power


class GroupOperation:
    """A case's operation as a function of PV (kW), battery (kWh) and battery power (kW).

    Each result is a value and its three slopes. Both are convex, and the slopes hold wherever there is no kink.
    The power that an outage draws is not checked here.
    """

    def __init__(self, case: GroupCase) -> None:
        self.case = case
        self.years = case.years()
        offer = case.offer
        prices = np.array([offer.export_price, offer.import_price])
        inward = prices / offer.charge_efficiency
        outward = prices * offer.discharge_efficiency
        worths = np.unique([0.0, *inward, *outward])
        self.levels = [
            (float(width), int((inward <= worth).sum()), int((outward <= worth).sum()))
            for worth, width in zip(worths, [*np.diff(worths), 0.0])
        ]
        self._by_size = np.array([1, 1, offer.depth, 1])

    def bill(self, point: Floats) -> Floats:
        offer = self.case.offer
        plant = self._plant(point)
        total = np.zeros(4)
        prices = float(offer.import_price), float(offer.export_price)
        for probability, load, down in self.years:
            year = self.case.sun, load, down, plant
            total += probability * np.array(_free_bill(*year, *self.levels[0][1:], *prices))
            for width, fill, keep in self.levels[:-1]:
                total += probability * width * np.array(_shortage(*year, fill, keep))
        return total * self._by_size

    def shortfalls(self, point: Floats) -> list[Floats]:
        """The stored kWh that each outage lacks, even after charging from the grid at full power."""
        plant = self._plant(point)
        years = self.years if self.case.outages else []
        return [self._by_size * _shortage(self.case.sun, load, down, plant, BOUGHT, BOUGHT) for _, load, down in years]

    def _plant(self, point: Floats) -> Plant:
        offer = self.case.offer
        pv, battery, power = map(float, point)
        efficiencies = float(offer.charge_efficiency), float(offer.discharge_efficiency)
        return pv, battery * offer.depth, power, float(self.case.export_kw), *efficiencies
