"""Every design of one group. Groups are independent, so `design_group` can be mapped over them anywhere."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ruralgrid.runtime.arrays import Floats
from ruralgrid.studies.community.model import GroupCase, GroupDesign, Offer, Outage, Sizes
from ruralgrid.studies.community.replay import Replay
from ruralgrid.studies.community.scenarios import ward_scenarios
from ruralgrid.studies.community.settings import CommunitySettings
from ruralgrid.studies.community.sizing import Sizer

Row = dict[str, Any]
PRICINGS = ("flat", "afterwards", "inside")


@dataclass(frozen=True)
class GroupJob:
    """All that one group's designs need. It can be pickled."""

    settings: CommunitySettings
    offer: Offer
    households: int
    draw: int
    sun: Floats
    load_kw: Floats
    critical_kw: Floats
    outage_start: int

    def case(self, protect: str, outages: tuple[Outage, ...] = ()) -> GroupCase:
        protected = self.critical_kw if protect == "critical" else self.load_kw
        return GroupCase(self.offer, self.households, self.sun, self.load_kw, protected, outages)

    def scenarios(self, protect: str) -> tuple[Outage, ...]:
        return ward_scenarios(self.case(protect).protected_kw, self.settings.outage_hours, self.settings.scenarios)


def design_group(job: GroupJob) -> list[Row]:
    """A row for each design and way of pricing it. Sizes and money are for the whole group."""
    community = job.settings
    rows = _foreseen(job.case("full"), model="no outage")
    for protect in ("full", "critical"):
        for hours in sorted({community.outage_hours, *community.compared_hours}):
            start = min(job.outage_start, len(job.sun) - hours)
            rows += _foreseen(job.case(protect, (Outage(start, hours),)), model="known", protect=protect)
        scenarios = job.scenarios(protect)
        worst = replace(scenarios[-1], probability=1.0)
        rows += _foreseen(job.case(protect, (worst,)), model="worst", protect=protect)
        stochastic = _foreseen(job.case(protect, scenarios), model="stochastic", protect=protect)
        rows += stochastic
        rows += _unwarned(job, protect, near=sizes_of(stochastic[PRICINGS.index(community.tiers)]))
    return [{"households": job.households, "draw": job.draw, **row} for row in rows]


def sizes_of(row: Any) -> Sizes:
    return Sizes(row["technology"], row["pv_kw"], row["battery_kwh"], row["charger_kw"])


def _foreseen(case: GroupCase, **labels: str) -> list[Row]:
    sizer = Sizer(case)
    flat = sizer.best(case.offer.flat())
    inside = sizer.best(case.offer)
    afterwards = replace(flat, investment=case.offer.investment(flat.sizes))
    rows = [{**labels, **_row(pricing, design)} for pricing, design in zip(PRICINGS, (flat, afterwards, inside))]
    if case.outages:
        first = case.outages[0]
        replay = Replay(case, first.hours)
        shares = {sizes: replay.shares(sizes) for sizes in (flat.sizes, inside.sizes)}
        for row in rows:
            row["outage_hours"] = first.hours
            row["outage_start"] = first.start if len(case.outages) == 1 else np.nan
            row["survived_share"], row["survived_share_kept_full"] = shares[sizes_of(row)]
    return rows


def _unwarned(job: GroupJob, protect: str, near: Sizes) -> list[Row]:
    community = job.settings
    rows = []
    offer = job.offer if community.tiers == "inside" else job.offer.flat()
    replay = Replay(replace(job.case(protect), offer=offer), community.outage_hours)
    for share in sorted({community.target_share, *(community.compared_shares if protect == community.protect else ())}):
        found = replay.size_for(share, near)
        design = replace(found.design, investment=job.offer.investment(found.design.sizes))
        labels = {
            "model": "no warning",
            "protect": protect,
            "outage_hours": community.outage_hours,
            "target_share": share,
        }
        outcome = {"reserve_kwh": found.reserve_kwh, "survived_share": found.survived_share}
        rows.append({**labels, **_row(community.tiers, design), **outcome})
    return rows


def _row(pricing: str, design: GroupDesign) -> Row:
    money = {"annual_investment": design.investment, "annual_bill": design.bill, "annual_cost": design.cost}
    return {"pricing": pricing, **asdict(design.sizes), **money}
