"""How one project year differs from the next: demand grows, PV ages, and a battery fades until it is replaced.

A battery or a genset wears by its use in each year, and has one life, from the mean of those rates. A battery fades
over the life that a run with no line loss gives it, which is a few percent longer where its cycles are the limit.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from ruralgrid.energy.dispatch import Designs, Dispatcher, Totals
from ruralgrid.model.kinds import BATTERY
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime.arrays import Floats

_AMOUNTS = ("_kw", "_kwh", "_l", "_cost")
"""The endings of the totals and columns that are in proportion to a grid's scale. Hours and starts are not."""


def demand_factors(settings: PlanSettings, growing: bool = True) -> Floats:
    """Each project year's demand over that of the inputs.

    factor = uptake × (1 + growth_rate)^(min(year, design_year) − 1)
    """
    demand = settings.demand
    elapsed = np.arange(settings.economics.project_years)
    uptake = np.array(demand.uptake)[np.minimum(elapsed, len(demand.uptake) - 1)]
    return uptake * (1 + demand.growth_rate * growing) ** np.minimum(elapsed, demand.design_year - 1)


def growth_factor(settings: PlanSettings) -> float:
    """The highest year's demand over that of the inputs. `Demand` includes it, so the network is sized for it."""
    return float(demand_factors(settings).max())


def demand_shares(settings: PlanSettings, growing: bool = True) -> Floats:
    """Each year's demand as a share of the highest. Without `growing`, what it would be with no growth."""
    return demand_factors(settings, growing) / growth_factor(settings)


def mean_age(years_in_service: Any, life_years: Any) -> Floats:
    """The mean age, through the year that follows, of something that is replaced at the end of each life.

    Its age is t mod L, whose integral is L² (n + f²) / 2, with t / L = n + f.
    """

    def integral(time: Any) -> Any:
        whole, part = np.divmod(time / life_years, 1)
        return life_years**2 * (whole + part**2) / 2

    return np.asarray(integral(years_in_service + 1.0) - integral(years_in_service))


def pv_output_share(age_years: Any, settings: PlanSettings) -> Floats:
    """An array's output over its life's mean, which is what `pv.derating` gives.

    share = k^age × L ln k / (k^L − 1),  with k = 1 − ageing_share and L its life
    """
    decay = np.log1p(-settings.pv.ageing_share)
    over_life = decay * settings.pv.life_years
    return np.exp(decay * np.asarray(age_years)) * (over_life / np.expm1(over_life) if decay else 1.0)


def battery_capacity_share(life_used_share: Any, settings: PlanSettings) -> Floats:
    """Its capacity and power fall in a straight line, to `end_of_life_share` when it is replaced."""
    return 1 - (1 - settings.battery.end_of_life_share) * np.asarray(life_used_share)


def last_year_capacity_share(life_years: float, settings: PlanSettings) -> float:
    return float(battery_capacity_share(mean_age(max(life_years - 1, 0), life_years) / life_years, settings))


@dataclass(frozen=True)
class Conditions:
    """Shares, with a row for each design and a column for each year."""

    demand: Floats  # of the highest year's
    pv: Floats  # of the array's mean output
    battery: Floats  # of its nameplate capacity

    @classmethod
    def of(
        cls,
        shares: Floats,
        first_years: Any,
        pv_kw: Floats,
        battery_kwh: Floats,
        settings: PlanSettings,
        battery_life_years: Floats | None = None,
    ) -> "Conditions":
        """Of plants that are bought in parts. Sizes and lives have a row for each design and a column for each part.

        `shares` is the demand in each year. By default a battery lasts its calendar life.
        """
        in_service = np.arange(1, len(shares) + 1) - np.asarray(first_years)[:, None]
        elapsed = np.maximum(in_service, 0)
        life = settings.battery.life_years if battery_life_years is None else battery_life_years[:, :, None]

        def weighted(size: Floats, share: Floats) -> Floats:
            weight = size[:, :, None] * (in_service >= 0)
            return np.asarray(1 - (weight * (1 - share)).sum(axis=1) / np.maximum(weight.sum(axis=1), 1e-12))

        pv = weighted(pv_kw, pv_output_share(mean_age(elapsed, settings.pv.life_years), settings))
        battery = weighted(battery_kwh, battery_capacity_share(mean_age(elapsed, life) / life, settings))
        return cls(np.broadcast_to(shares, pv.shape), pv, battery)

    def mapped(self, change: Callable[[Floats], Floats]) -> "Conditions":
        return Conditions(change(self.demand), change(self.pv), change(self.battery))

    def during(self, first_year: int, last_year: int) -> "Conditions":
        return self.mapped(lambda values: values[:, first_year - 1 : last_year])

    def hardest(self) -> int:
        """The first design's column with the most demand, and of those the first with the most worn plant."""
        return int(np.lexsort(((self.pv[0] * self.battery[0]).round(9), -self.demand[0].round(9)))[0])

    def applied(self, designs: Designs) -> Designs:
        """A row for each design and year, to run on the highest year's demand. `designs` may have those rows already.

        The dispatch is linear in its scale. So a year with half the demand is run as one with twice the plant, and
        `scaled` then halves what it gives. Losses, but for idle ones, go with the square of the demand.
        """
        demand = self.demand.ravel()
        if len(designs) != len(demand):
            designs = designs.take(np.repeat(np.arange(len(designs)), self.demand.shape[1]))
        size = designs.size / demand[:, None]
        size[:, BATTERY] *= self.battery.ravel()
        return replace(
            designs,
            size=size,
            pv_scale=designs.pv_scale * self.pv.ravel(),
            hydro_scale=designs.hydro_scale / demand,
            loss_scale=designs.loss_scale * (demand + designs.idle_loss_share * (1 / demand - demand)),
        )

    def run(self, dispatcher: Dispatcher, designs: Designs) -> Totals:
        """Each design's totals in each year, before they are `scaled`."""
        return each_total(lambda values: values.reshape(self.demand.shape), dispatcher.totals(self.applied(designs)))


def idle_loss_share(idle_kw: float, loss_kw: Floats | float) -> float:
    return min(idle_kw / max(float(np.mean(loss_kw)), 1e-12), 1.0) if idle_kw else 0.0


def each_total(change: Callable[..., Any], *totals: Totals) -> Totals:
    return Totals(*(change(*(getattr(one, item.name) for one in totals)) for item in fields(Totals)))


def scaled(totals: Totals, demand_share: Any) -> Totals:
    amounts = {name: value * demand_share for name, value in vars(totals).items() if name.endswith(_AMOUNTS)}
    return replace(totals, **amounts)


def scaled_hours(hours: pd.DataFrame, demand_share: float) -> pd.DataFrame:
    return hours if demand_share == 1 else hours * np.where(hours.columns.str.endswith(_AMOUNTS), demand_share, 1)
