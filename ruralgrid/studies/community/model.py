"""One design problem: the equipment on offer, the load, and the outages to ride out."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ruralgrid.finance.costs import installed_factor
from ruralgrid.runtime.arrays import Flags, Floats
from ruralgrid.runtime.errors import InputError
from ruralgrid.studies.community.settings import SettingsWithCommunity

Technology = Literal["on-grid", "hybrid"]

TIER_STEP_KW = 0.001
"""A tier starts above its edge, so reaching it takes one watt more."""


@dataclass(frozen=True)
class Price:
    """The yearly cost of a kW. Every unit is priced at the tier that the whole size reaches."""

    base: float
    tiers: tuple[tuple[float, float], ...] = ()  # the size above which it applies, and its share of `base`

    def of(self, size: float) -> float:
        reached = [share for edge, share in self.tiers if size > edge + TIER_STEP_KW / 2]
        return size * self.base * (reached[-1] if reached else 1.0)

    def bands(self, most: float) -> list[tuple[float, float, float]]:
        """The least size, the greatest size and the price of each tier that starts within `most`."""
        starts = [(0.0, 1.0), *((edge + TIER_STEP_KW, share) for edge, share in self.tiers)]
        ends = [*(edge for edge, _ in self.tiers), most]
        return [(low, min(high, most), self.base * share) for (low, share), high in zip(starts, ends) if low <= most]


@dataclass(frozen=True)
class Sizes:
    technology: Technology
    pv_kw: float
    battery_kwh: float
    charger_kw: float = 0.0  # a hybrid inverter needs none


@dataclass(frozen=True)
class Offer:
    """Prices and rules, which are the same for every group."""

    on_grid: Price
    hybrid: Price
    charger: Price
    battery: float  # a kWh and year
    import_price: float
    export_price: float
    soc_min: float
    soc_max: float
    charge_efficiency: float
    discharge_efficiency: float
    c_rate: float
    roof_kw: float  # these two for one household; infinite where there is no limit
    export_kw: float
    min_battery_kwh_h: float
    ramp_kwh_kw: float
    charger_rule: str
    technologies: tuple[Technology, ...]
    has_battery: bool = True

    @property
    def depth(self) -> float:
        return self.soc_max - self.soc_min

    def flat(self) -> "Offer":
        """The same with no price tiers."""
        on_grid, hybrid, charger = (Price(price.base) for price in (self.on_grid, self.hybrid, self.charger))
        return replace(self, on_grid=on_grid, hybrid=hybrid, charger=charger)

    def pv(self, technology: Technology) -> Price:
        return self.hybrid if technology == "hybrid" else self.on_grid

    def investment(self, sizes: Sizes) -> float:
        """The yearly cost of owning the equipment."""
        pv = self.pv(sizes.technology).of(sizes.pv_kw)
        return pv + self.battery * sizes.battery_kwh + self.charger.of(sizes.charger_kw)

    def power_kw(self, sizes: Sizes) -> float:
        """The most that can enter or leave the battery."""
        converter = sizes.pv_kw if sizes.technology == "hybrid" else sizes.charger_kw
        return min(converter, self.c_rate * sizes.battery_kwh)


@dataclass(frozen=True)
class Outage:
    start: int
    hours: int
    probability: float = 1.0

    @property
    def window(self) -> slice:
        return slice(self.start, self.start + self.hours)


@dataclass(frozen=True)
class GroupCase:
    """Each of `outages` is a scenario: a whole year in which that outage alone happens."""

    offer: Offer
    households: int
    sun: Floats  # kW for each kW of PV
    load_kw: Floats
    protected_kw: Floats  # what must stay on in an outage
    outages: tuple[Outage, ...] = ()

    @property
    def roof_kw(self) -> float:
        return self.offer.roof_kw * self.households

    @property
    def export_kw(self) -> float:
        return self.offer.export_kw * self.households

    @property
    def outage_peak_kw(self) -> float:
        return max((float(self.protected_kw[outage.window].max()) for outage in self.outages), default=0.0)

    @property
    def least_battery_kwh(self) -> float:
        """Beside an on-grid inverter."""
        return self.offer.min_battery_kwh_h * max((outage.hours for outage in self.outages), default=0)

    def years(self) -> list[tuple[float, Floats, Flags]]:
        """Each scenario's probability, its load, and the hours when the grid is down."""
        years = []
        for outage in self.outages or (Outage(0, 0),):
            down = np.zeros(len(self.sun), bool)
            down[outage.window] = True
            years.append((outage.probability, np.where(down, self.protected_kw, self.load_kw), down))
        return years


@dataclass(frozen=True)
class GroupDesign:
    """Money is for the whole group and a year."""

    sizes: Sizes
    investment: float
    bill: float  # purchases less sales, expected over the scenarios

    @property
    def cost(self) -> float:
        return self.investment + self.bill


def offer_of(settings: SettingsWithCommunity) -> Offer:
    community = settings.community
    battery = settings.battery
    inverter = settings.inverter
    grid = settings.grid
    if grid.export_price > grid.import_price:
        raise InputError(
            f"grid.export_price = {grid.export_price:g} is above grid.import_price = {grid.import_price:g}, so it "
            "would pay to buy and sell at once. The community study has one net meter: set the export price no higher."
        )
    pv = _yearly(settings, "pv")
    conversion = inverter.efficiency if inverter.enabled else 1.0
    return Offer(
        on_grid=Price(pv, community.pv_tiers),
        hybrid=Price(pv * community.hybrid_price_ratio, community.hybrid_tiers),
        charger=Price(_yearly(settings, "inverter"), community.charger_tiers) if inverter.enabled else Price(0.0),
        battery=_yearly(settings, "battery"),
        import_price=grid.import_price,
        export_price=grid.export_price,
        soc_min=battery.soc_min,
        soc_max=battery.soc_max,
        charge_efficiency=battery.charge_efficiency * conversion,
        discharge_efficiency=battery.discharge_efficiency * conversion,
        c_rate=battery.c_rate,
        roof_kw=(np.inf if community.roof_kw is None else community.roof_kw) if settings.pv.enabled else 0.0,
        export_kw=np.inf if community.export_kw is None else community.export_kw,
        min_battery_kwh_h=community.min_battery_kwh_h,
        ramp_kwh_kw=1 / (4 * community.max_ramp_percent_min),
        charger_rule=community.charger_rule,
        technologies=("on-grid", "hybrid") if community.technology == "auto" else (community.technology,),
        has_battery=battery.enabled,
    )


def _yearly(settings: SettingsWithCommunity, kind: str) -> float:
    item = settings.source(kind)
    factor = installed_factor(item.life_years, settings.economics, item.upkeep_share, item.replacement_share)
    return float(item.price * factor)
