"""The least that a plant of given sizes could cost: a linear programme that knows the whole year's weather.

It runs the genset at any output with the efficiency of full load, and the turbine on any flow. So no controller can do
better, and its cost is a convex function of the sizes.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ruralgrid.energy.ratings import genset_most_share, real_share
from ruralgrid.energy.wind import power_curve
from ruralgrid.finance.costs import installed_factor
from ruralgrid.model.kinds import BATTERY, GENSET, GRID, HYDRO, INVERTER, KINDS, PV, WIND
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.runtime.lp import Programme, run
from ruralgrid.search.problem import Choices, Problem

DC_PV, WATER, SIZES = range(len(KINDS), len(KINDS) + 3)
"""After a size for each of `KINDS` come the DC-coupled part of the array, and the power of the stream's mean flow."""


@dataclass(frozen=True)
class Foresight:
    solver: Any

    @classmethod
    def of(cls, problem: Problem, choice: Choices, scarcity_price: float) -> "Foresight":
        """In the places of `choice`. A kWh that the limits call for and the plant lacks costs `scarcity_price`."""
        return cls(_programme(problem, choice, scarcity_price).loaded())

    def annual(self, sizes: Floats) -> tuple[float, Floats]:
        """The yearly cost of supply but for the hydro works, and its slope against each size."""
        self.solver.changeColsBounds(SIZES, np.arange(SIZES, dtype=np.int32), sizes, sizes)
        self.solver.clearSolver()  # presolve then removes the sizes, which is ten times as fast as a warm start
        cost = run(self.solver).objective
        return cost, np.array(self.solver.getSolution().col_dual[:SIZES])


def _programme(problem: Problem, choice: Choices, scarcity_price: float) -> Programme:
    """Its first variables are the sizes."""
    settings = problem.settings
    year = problem.dispatcher.year
    terms = settings.economics
    battery = settings.battery
    genset = settings.genset
    utility = settings.grid
    design = problem.designs(choice, problem.network_cost(choice))
    count = len(year.demand_kw)

    lp = Programme()
    size = lp.variables(SIZES)
    fuel_l_kwh = genset.fuel_slope_l_kwh + genset.fuel_idle_l_kw / genset.max_load
    burning = fuel_l_kwh * (terms.fuel_price + genset.co2_kg_l * terms.co2_price) + genset.upkeep_price_kwh
    made, taken, given, stored = (lp.variables(count, cost=cost) for cost in (burning, 0, 0, 0))
    turbined = lp.variables(count)
    conjured = lp.variables(count, cost=scarcity_price)
    shed = lp.variables(count, upper=year.demand_kw)
    bought = lp.variables(count, cost=year.import_price + utility.co2_kg_kwh * terms.co2_price)
    sold = lp.variables(count, upper=np.inf if utility.export_price else 0, cost=-utility.export_price)

    # `size[PV]` is the whole array. Its DC-coupled part feeds the battery, or the load through the inverter.
    pv = settings.pv
    conversion = settings.inverter.efficiency if settings.inverter.enabled else 1.0
    pv_factor = installed_factor(pv.life_years, terms, pv.upkeep_share, pv.replacement_share)
    dc_size = size[DC_PV]
    lp.charge(((pv.price_of("dc") - pv.price) * pv_factor, dc_size))
    dc_stored, dc_given = lp.variables((2, count))
    lp.constrain((1, dc_stored), (1 / conversion, dc_given), (-pv.dc_gain * year.pv_kw_per_kw, dc_size), upper=0)

    load = year.demand_kw + year.loss
    wind = power_curve(np.broadcast_to(year.wind_m_s, count) * design.wind_scale[0], settings.wind)
    lp.constrain(
        (year.pv_kw_per_kw, size[PV]), (wind, size[WIND]), (1, turbined), (1, made), (1, given), (-1, taken),
        (-year.pv_kw_per_kw, dc_size), (1, dc_given), (1, conjured),
        (1, bought), (-1, sold), (load / np.maximum(year.demand_kw, 1e-9), shed), lower=load,
    )  # fmt: skip
    lp.constrain((1, shed), upper=terms.max_unserved_share * problem.demand_kwh + 1, over=0)
    lp.constrain(
        (1, bought),
        upper=(1 - utility.min_self_sufficiency) * problem.demand_kwh + 1 if utility.min_self_sufficiency else np.inf,
        over=0,
    )
    into = battery.charge_efficiency * conversion
    out_of = battery.discharge_efficiency * conversion
    keep = 1 - battery.self_discharge_share
    usable = battery.soc_max - battery.soc_min
    lp.constrain(
        (1, stored),
        (-keep, np.roll(stored, 1)),
        (-into, taken),
        (-battery.charge_efficiency, dc_stored),
        (1 / out_of, given),
        upper=0,
    )
    lp.constrain((1, stored), (-usable, size[BATTERY]), upper=0)
    lp.constrain(
        (conversion, taken), (1, dc_stored), (1 / conversion, given), (-battery.c_rate, size[BATTERY]), upper=0
    )
    if settings.inverter.enabled:
        kva_a_kw = 1 / real_share("inverter", settings)
        lp.constrain((1, taken), (kva_a_kw, given), (kva_a_kw, dc_given), (-1, size[INVERTER]), upper=0)
    lp.constrain((1, made), (-genset_most_share(settings, design.genset_derating), size[GENSET]), upper=0)
    lp.constrain((1, turbined), (-real_share("hydro", settings), size[HYDRO]), upper=0)
    lp.constrain((1, turbined), (-np.broadcast_to(year.flow, count), size[WATER]), upper=0)
    lp.constrain(
        (1, bought),
        (1, sold),
        (-real_share("grid", settings) * np.broadcast_to(year.grid_up, count), size[GRID]),
        upper=0,
    )

    wear = {
        BATTERY: (1 / (out_of * usable * battery.life_cycles), given),
        GENSET: (1 / (genset.max_load * genset.life_hours), made),
    }
    for column, kind in enumerate(KINDS):
        _charge_ownership(lp, settings, kind, size[column], wear.get(column))
    return lp


def _charge_ownership(
    lp: Programme, settings: PlanSettings, kind: str, size: Ints, wear: tuple[float, Ints] | None
) -> None:
    """`wear` sums to the size worn out in a year. The cost is held above lines that lie under the true curve."""
    source = settings.source(kind)

    def annual(life_years: Floats | float) -> Floats:
        return source.price * installed_factor(
            life_years, settings.economics, source.upkeep_share, source.replacement_share
        )

    if wear is None:
        lp.charge((annual(source.life_years), size))
        return
    rate = np.concatenate([[0], np.geomspace(1 / source.life_years, 60, 4000)])  # lives used up in a year
    curve = annual(np.minimum(source.life_years, 1 / np.maximum(rate, 1e-9)))
    slopes = np.maximum((curve[-1] - curve[0]) / rate[-1], 0) * np.linspace(0, 1, 21)
    intercepts = (curve - slopes[:, None] * rate).min(axis=1)
    cost = lp.variables(cost=1)
    worn = lp.variables()
    lp.add(lp.equal((-1, worn)), wear)
    lp.constrain((1, cost), (-intercepts, size), (-slopes, worn), lower=0)
