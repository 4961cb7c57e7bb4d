"""The hours of SAIDI that each plant saves in each group, from its best zone."""

from dataclasses import dataclass

import numpy as np

from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.runtime.compiled import kernel
from ruralgrid.studies.continuity.outages import Shortfalls
from ruralgrid.studies.continuity.read_zones import Zones


@dataclass(frozen=True)
class Savings:
    """The plants worth buying, by rising cost. The first is no plant."""

    zones: Zones
    fault_h: Floats  # hours a year that each zone is under repair
    table: Shortfalls
    plants: Ints  # their numbers in the catalogue
    cents: Floats  # their annual costs: whole numbers, so that equal sums compare equal
    share: Floats  # their columns of the table
    dollar: float  # what 100 of those cents are in the project's money

    @classmethod
    def of(
        cls, zones: Zones, fault_h: Floats, table: Shortfalls, annual_cost: Floats, dollar: float = 1.0
    ) -> "Savings":
        """Leaves out a plant that is not on offer (its cost is infinite), or that a cheaper one matches at any load."""
        kept = [0]
        for plant in np.argsort(annual_cost, kind="stable"):
            matched = (table.share[:, kept] <= table.share[:, [plant]]).all(axis=0).any()
            if np.isfinite(annual_cost[plant]) and not matched:
                kept.append(int(plant))
        share = np.ascontiguousarray(table.share[:, kept])
        return cls(zones, fault_h, table, np.array(kept), np.round(100 * annual_cost[kept] / dollar), share, dollar)

    def in_groups(self, groups: Ints, slopes: Floats) -> tuple[Floats, Ints, Floats]:
        """`[group, plant]`: the hours saved, or -1 if a cheaper plant saves as many; the same: the plant's zone;
        `[group, slope]`: the most that hours saved less slope times cost can be."""
        zones = self.zones
        shape = (len(groups), len(self.plants))
        upstream_h = (zones.fed_through * self.fault_h).sum(axis=1) - self.fault_h
        saved = np.zeros(shape)
        site = np.zeros(shape, np.int8)
        worth = np.zeros((len(groups), len(slopes)))
        _fill(
            groups, zones.parent, zones.customers / zones.customers.sum(), zones.peak_kw, self.fault_h, upstream_h,
            self.table.peak_kw, self.share, self.table.hourly, self.cents, slopes, saved, site, worth,
        )  # fmt: skip
        return saved, site, worth


@kernel()
def _row(loads: Floats, kw: float) -> tuple[int, float]:
    """The row below a load, and how far the load is toward the next."""
    low, high = 0, len(loads) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if loads[middle] <= kw else (low, middle)
    return low, (kw - loads[low]) / (loads[high] - loads[low])


@kernel()
def _fill(
    groups: Ints, parent: Ints, customer_share: Floats, peak_kw: Floats, fault_h: Floats, upstream_h: Floats,
    loads: Floats, share: Floats, hourly: bool, cents: Floats, slopes: Floats, saved: Floats, site: Ints, worth: Floats,
) -> None:  # fmt: skip
    """A plant in a zone saves what it would save in the zone's parent, and also rides out that parent's faults."""
    count = len(parent)
    plants = len(cents)
    customers = np.zeros(count)
    kw = np.zeros(count)
    inside = np.zeros(count, np.int64)
    at_zone = np.zeros((count, plants))
    served_kw = np.zeros(plants)
    tried = np.zeros(plants, np.int64)
    best = np.zeros(plants)
    where = np.zeros(plants)
    for g in range(len(groups)):
        size = 0
        for zone in range(count):
            if groups[g] >> zone & 1:
                inside[size] = zone
                customers[zone] = customer_share[zone]
                kw[zone] = peak_kw[zone]
                size += 1
        for n in range(size - 1, 0, -1):
            customers[parent[inside[n]]] += customers[inside[n]]
            kw[parent[inside[n]]] += kw[inside[n]]
        top = inside[0]
        trying = 0
        most = 0.0
        row, part = _row(loads, kw[top])
        for plant in range(1, plants):
            served = 1 - share[row, plant] - part * (share[row + 1, plant] - share[row, plant])
            # Under the paper's rule only the group's own front of cost and energy matters (Table 2).
            if hourly or served > most or not trying:
                most = served
                tried[trying] = plant
                served_kw[trying] = served * kw[top]
                best[trying] = at_zone[top, trying] = upstream_h[top] * customers[top] * served
                where[trying] = top
                trying += 1
        for n in range(1, size):
            zone = inside[n]
            here = at_zone[zone]
            above = at_zone[parent[zone]]
            stake = fault_h[parent[zone]] * customers[zone]
            if hourly:
                row, part = _row(loads, kw[zone])
                low, high = share[row, 1:], share[row + 1, 1:]
                for t in range(trying):
                    here[t] = above[t] + stake * (1 - low[t] - part * (high[t] - low[t]))
            else:
                for t in range(trying):
                    here[t] = above[t] + stake * (min(1.0, served_kw[t] / kw[zone]) if kw[zone] > 0 else 1.0)
            for t in range(trying):
                where[t] = zone if here[t] > best[t] else where[t]
                best[t] = max(here[t], best[t])
        for plant in range(plants):
            saved[g, plant] = 0.0 if plant == 0 and size == 1 else -1.0
        most = 0.0
        value = worth[g]
        for t in range(trying):
            if best[t] > most + 1e-12:
                most = best[t]
                cost = cents[tried[t]]
                saved[g, tried[t]] = most
                site[g, tried[t]] = int(where[t])
                for k in range(len(slopes)):
                    value[k] = max(value[k], most - slopes[k] * cost)
