"""Outages that come with no warning: how many a design survives, and the cheapest design that survives enough.

The controller knows nothing of the future. It holds a reserve in the battery, and uses the rest to store spare PV and
cover the load. An outage starts from whatever is then stored, and is survived if the protected load is met throughout.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.compiled import kernel
from ruralgrid.runtime.errors import InfeasibleError
from ruralgrid.studies.community.model import TIER_STEP_KW, GroupCase, GroupDesign, Sizes, Technology
from ruralgrid.studies.community.sizing import most_pv_kw, why_infeasible
from ruralgrid.studies.community.storage import Plant

_TOLERANCE = 1e-5  # kW or kWh for each household: sizes are optimal only to a tolerance
_UNSERVABLE_KWH = 1e30


@kernel()
def _normal_year(sun: Floats, load: Floats, plant: Plant, held: Floats) -> tuple[float, float]:
    """Fill `held` with the kWh above the reserve as each hour starts. Returns the kWh bought and sold."""
    pv, store, power, export, charge_efficiency, discharge_efficiency = plant
    level = bought = sold = 0.0
    drawn_per_stored = 1 / charge_efficiency
    drained_per_given = 1 / discharge_efficiency
    for _ in range(2):  # the second lap starts as the first ended, and stops on meeting it
        lap_start = level
        for hour in range(len(sun)):
            if lap_start > 0 and held[hour] == level:
                break
            held[hour] = level
            kw = min(max(pv * sun[hour] - load[hour], -power), power)
            level = min(max(level + min(kw * charge_efficiency, kw * drained_per_given), 0.0), store)
        if level == 0:
            break
    for hour in range(len(sun)):
        kw = min(max(pv * sun[hour] - load[hour], -power), power)
        change = min(max(min(kw * charge_efficiency, kw * drained_per_given), -held[hour]), store - held[hour])
        spare = pv * sun[hour] - load[hour] - max(change * drawn_per_stored, change * discharge_efficiency)
        bought = bought + max(-spare, 0.0)
        sold = sold + min(max(spare, 0.0), export)
    return bought, sold


@kernel()
def _needed_reserves(sun: Floats, protected: Floats, plant: Plant, held: Floats, work: Floats, reserve: Floats) -> None:
    """Fill `reserve` with the least reserve that survives the outage from each start hour."""
    pv, store, power, _, charge_efficiency, discharge_efficiency = plant
    drawn = work[0]
    need = work[1]
    starts = len(reserve)
    drained_per_given = 1 / discharge_efficiency
    for hour in range(len(sun)):
        lack = protected[hour] - pv * sun[hour]
        drawn[hour] = (
            _UNSERVABLE_KWH if lack > power else max(lack * drained_per_given, max(lack, -power) * charge_efficiency)
        )
    for start in range(starts):
        need[start] = reserve[start] = 0.0
    for offset in range(len(sun) - starts, -1, -1):  # backward from the outage's last hour
        ahead = drawn[offset:]
        for start in range(starts):
            lacking = need[start] + ahead[start]
            need[start] = lacking if lacking > 0 else 0.0
            reserve[start] = lacking if lacking > reserve[start] else reserve[start]
    for start in range(starts):  # it must hold enough at the start, and have room for the most it ever needs
        reserve[start] = max(need[start] - held[start], reserve[start] - store, 0.0)


@dataclass(frozen=True)
class NoWarningDesign:
    """A design for outages with no warning."""

    design: GroupDesign
    reserve_kwh: float  # held above the lowest state of charge
    survived_share: float


class Replay:
    """Outages of one length, from every start hour."""

    def __init__(self, case: GroupCase, hours: int) -> None:
        self.case = case
        self.hours = hours
        self._held = np.zeros(len(case.sun))
        self._work = np.zeros((2, len(case.sun)))
        self._starts = len(case.sun) - hours + 1

    def run(self, pv_kw: float, cycled_kwh: float, power_kw: float, slack_kw: float = 0.0) -> tuple[float, Floats]:
        """The bill of a year with no outage, and the reserve that each start hour needs beneath `cycled_kwh`."""
        case = self.case
        offer = case.offer
        reserve = np.empty(self._starts)
        efficiencies = float(offer.charge_efficiency), float(offer.discharge_efficiency)
        plant = float(pv_kw), float(cycled_kwh), float(power_kw), float(case.export_kw), *efficiencies
        bought, sold = _normal_year(case.sun, case.load_kw, plant, self._held)
        islanded = plant[0], plant[1], plant[2] + slack_kw, *plant[3:]
        _needed_reserves(case.sun, case.protected_kw, islanded, self._held, self._work, reserve)
        return bought * offer.import_price - sold * offer.export_price, reserve

    def survived(self, sizes: Sizes, reserve_kwh: float) -> Floats:
        """1 for each start hour that is survived, and else 0."""
        offer = self.case.offer
        slack = _TOLERANCE * self.case.households
        cycled = max(sizes.battery_kwh * offer.depth - reserve_kwh, 0)
        return (self.run(sizes.pv_kw, cycled, offer.power_kw(sizes), slack)[1] <= reserve_kwh + slack).astype(float)

    def cheapest_reserve_kwh(self, sizes: Sizes) -> float:
        """The reserve that gives the lower bill: none, unless storing PV does not pay."""
        usable = sizes.battery_kwh * self.case.offer.depth
        power = self.case.offer.power_kw(sizes)
        cycling, idle = (self.run(sizes.pv_kw, store, power)[0] for store in (usable, 0.0))
        return 0.0 if cycling < idle - 1e-9 * abs(idle) else usable

    def shares(self, sizes: Sizes) -> list[float]:
        """The share survived when the battery is run for the lower bill, and when it is kept full."""
        reserves = self.cheapest_reserve_kwh(sizes), sizes.battery_kwh * self.case.offer.depth
        return [float(self.survived(sizes, reserve).mean()) for reserve in reserves]

    def size_for(self, share: float, near: Sizes) -> NoWarningDesign:
        """The cheapest design that a local search finds to survive `share` of the start hours."""
        rank = int(np.ceil(share * self._starts - 1e-9)) - 1
        found = [self._search(technology, max(rank, 0), near) for technology in self.case.offer.technologies]
        design, reserve = min(found, key=lambda pair: pair[0].cost)
        if not np.isfinite(design.cost):
            raise InfeasibleError(f"{why_infeasible(self.case)} The target was {share:.0%} of all start hours.")
        return NoWarningDesign(design, reserve, float(self.survived(design.sizes, reserve).mean()))

    def _search(self, technology: Technology, rank: int, near: Sizes) -> tuple[GroupDesign, float]:
        case = self.case
        offer = case.offer
        peak = max(float(case.protected_kw.max()), 1e-3)
        most_pv = most_pv_kw(case)

        @cache
        def priced(pv: float, cycled: float, power: float) -> tuple[float, float]:
            bill, reserves = self.run(pv, cycled, power)
            return bill, float(np.partition(reserves, rank)[rank])

        def cost(point: Floats) -> float:
            return self._completed(technology, priced, *point.tolist())[0].cost

        daily = float(case.load_kw.mean()) * 24
        upper = np.array([most_pv, np.inf if offer.has_battery else 0, np.inf])
        # The price steps at each tier, which a local search would not cross: start from the best of them.
        edges = [low for low, _, _ in offer.pv(technology).bands(most_pv)]
        starts = [
            np.minimum([pv, cycled, power], upper)
            for pv in (near.pv_kw, peak, *edges)
            for cycled, power in ((0.0, peak), (daily / 3, peak), (daily / 6, peak / 2))
        ]
        steps = np.array([daily / 12, daily / 6, peak / 4])
        point = _compass_search(cost, min(starts, key=cost), steps, upper)
        if technology == "on-grid":
            jumps = [np.array([*point[:2], edge + TIER_STEP_KW]) for edge, _ in offer.charger.tiers]
            point = min([point, *jumps], key=cost)
        return self._completed(technology, priced, *point.tolist())

    def _completed(
        self, technology: Technology, priced: Callable[..., tuple[float, float]], pv: float, cycled: float, power: float
    ) -> tuple[GroupDesign, float]:
        """The design with the bill and reserve that `priced` finds, under the paper's minimum sizes."""
        case = self.case
        offer = case.offer
        least = 0.0
        charger = 0.0
        if technology == "hybrid":
            power = min(power, pv) if offer.has_battery else 0.0
        else:
            rule = min if offer.charger_rule == "min" else max
            charger = max(power, rule(pv / 2, float(case.protected_kw.max())))
            least = max(offer.min_battery_kwh_h * self.hours, offer.ramp_kwh_kw * pv)
        power = max(power, offer.power_kw(Sizes(technology, pv, max(cycled / offer.depth, least), charger)))
        bill, reserve = priced(pv, cycled, power)
        battery = max((cycled + reserve) / offer.depth, power / offer.c_rate, least)
        sizes = Sizes(technology, pv, battery, charger)
        if reserve > _UNSERVABLE_KWH / 2 or (battery > 0 and not offer.has_battery):
            return GroupDesign(sizes, np.inf, 0.0), 0.0
        if offer.power_kw(sizes) > power * (1 + 1e-6):  # the controller uses all the power that was bought
            return self._completed(technology, priced, pv, cycled, offer.power_kw(sizes))
        return GroupDesign(sizes, offer.investment(sizes), bill), battery * offer.depth - cycled


def _compass_search(cost: Callable[[Floats], float], point: Floats, steps: Floats, upper: Floats) -> Floats:
    """Compass search: along each axis, a step that gains is doubled and one that does not is cut to a third."""
    finest = steps / 40
    steps = steps.copy()
    least = cost(point)
    while (np.abs(steps) > finest).any():
        for axis, unit in enumerate(np.eye(len(point))):
            for sign in (1, -1):
                trial = np.clip(point + sign * steps[axis] * unit, 0, upper)
                if (tried := cost(trial)) < least - 1e-9 * abs(tried):
                    point = trial
                    least = tried
                    steps[axis] = sign * steps[axis] * 2
                    break
            else:
                steps[axis] /= 3
    return point
