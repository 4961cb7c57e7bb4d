"""What stands in for whatever a project does not give."""

from math import ceil, floor, log10
from typing import Any

import numpy as np
import pandas as pd

from ruralgrid.energy.demand import build_demand
from ruralgrid.energy.pv import pv_kw_per_kw
from ruralgrid.energy.synthetic import synthetic_weather
from ruralgrid.finance.costs import overhead_share
from ruralgrid.project.currency import default_prices, warn_of_mixed_money
from ruralgrid.project.load import Project
from ruralgrid.readers.inputs import Inputs
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError
from ruralgrid.studies.continuity.inputs import FeederInputs
from ruralgrid.studies.continuity.outages import OutageConditions
from ruralgrid.studies.continuity.settings import SettingsWithContinuity

# The paper prints no rate. This one gives the annual costs of its three batteries to within a euro.
PAPERS_TERMS = {"economics.discount_rate": 0.0558, "economics.salvage": "annuity", "economics.currency": "EUR"}
EURO_NAMES = ("EUR", "€")
PLANS_PRICES = {
    "pv_price": "pv.price",
    "genset_prices": "genset.price",
    "battery_price_kw": "inverter.price",
    "battery_price_kwh": "battery.price",
}
ASSUMED_PLACE = (20.0, 0.0)


def with_assumptions(inputs: FeederInputs) -> tuple[Project[SettingsWithContinuity], dict[str, str]]:
    """The project with the paper's terms, or a plan's own equipment, for the keys it leaves out; and those keys."""
    settings = inputs.project.settings
    offered = _plans_equipment(settings, inputs.grid.hours["demand_kw"].max()) if inputs.grid else PAPERS_TERMS
    given = {
        f"{name}.{key}" for name in ("economics", "continuity") for key in getattr(settings, name).model_fields_set
    }
    if settings.economics.exchange_rate:
        given.add("economics.currency")  # converted prices are no longer the paper's euros
    filled = {key: value for key, value in offered.items() if key not in given}
    project = inputs.project.changed(filled)
    continuity = project.settings.continuity
    terms = project.settings.economics
    prices = {f"continuity.{key}" for key in type(continuity).model_fields if "price" in key and "shares" not in key}
    if inputs.grid:
        messages.warn("plant_stands_for_substation")
    elif not given & prices:
        messages.warn("backup_prices_assumed", rate=terms.discount_rate)
    _warn_of_currency(project.settings, filled)
    if not given & {"continuity.overhead_faults_km", "continuity.underground_faults_km"}:
        messages.warn(
            "fault_rates_assumed",
            overhead=100 * continuity.overhead_faults_km,
            underground=100 * continuity.underground_faults_km,
            repair_h=continuity.repair_h,
        )
    origin = "from the plan" if inputs.grid else "as in the paper"
    return project, {key: f"{_shown(value)} ({origin})" for key, value in filled.items()}


def _warn_of_currency(settings: SettingsWithContinuity, filled: dict[str, Any]) -> None:
    """A plan's default prices are dollars, as everywhere, but this study's own are the paper's euros."""
    from_plan = [source for key, source in PLANS_PRICES.items() if f"continuity.{key}" in filled]
    warn_of_mixed_money(settings, from_plan)
    terms = settings.economics
    if not (in_euros := list(default_prices(settings.continuity, "continuity."))):
        return
    if terms.exchange_rate:
        messages.warn("euros_taken_as_dollars", keys=in_euros)
    elif terms.currency.strip().upper() not in EURO_NAMES:
        messages.warn("euro_prices_in_use", currency=terms.currency, keys=in_euros)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shown, value)) or "none"
    return value if isinstance(value, str) else f"{value:g}"


def _plans_equipment(plan: SettingsWithContinuity, peak_kw: float) -> dict[str, Any]:
    """The paper's smallest unit is 100 kW, which is no use to a village."""
    installed = 1 + overhead_share(plan.economics)
    usable = plan.battery.soc_max - plan.battery.soc_min
    sizes = [_up_to_two_digits(max(peak_kw, 0.1) / parts) for parts in (8, 4, 2, 1)]
    gensets = {min((kw for kw in plan.genset.sizes if kw >= size), default=size) for size in sizes}
    keys = {
        "max_voltage_drop": plan.network.max_voltage_drop,
        "pv_kw": sizes if plan.pv.enabled else [],
        "genset_kw": sorted(gensets) if plan.genset.enabled else [],
        "battery_kw": sizes if plan.battery.enabled else [],
        "pv_price": plan.pv.price * installed,
        "genset_prices": [plan.genset.price * installed],
        "battery_price_kw": plan.inverter.price * installed if plan.inverter.enabled else 0.0,
        "battery_price_kwh": plan.battery.price * installed / usable,
        "pv_upkeep_price": plan.pv.price * plan.pv.upkeep_share,
        "genset_upkeep_price": plan.genset.price * plan.genset.upkeep_share,
        "battery_upkeep_price": plan.battery.price * plan.battery.upkeep_share / usable,
        **{f"{kind}_life_years": plan.source(kind).life_years for kind in ("pv", "genset", "battery")},
    }
    return {f"continuity.{key}": value for key, value in keys.items()}


def _up_to_two_digits(kw: float) -> float:
    digit = 10.0 ** (floor(log10(kw)) - 1)
    return round(ceil(kw / digit) * digit, 6)


def outage_conditions(inputs: FeederInputs) -> tuple[OutageConditions, dict[str, str]]:
    """The hours that an outage may meet, and the files that made-up ones stand in for."""
    settings = inputs.project.settings
    estimated = {}
    if (load_kw := inputs.load_kw) is None:
        load_kw = _household_kw(inputs)
        estimated["demand.file"] = "synthetic household year"
        messages.warn("feeder_load_synthetic")
    if load_kw.max() <= 0 or load_kw.min() < 0:
        raise InputError("demand.file must hold loads of 0 or more, and not all 0.")
    if (sun := _known_sun(inputs)) is None:
        weather = synthetic_weather(*(inputs.place or ASSUMED_PLACE), settings.demand.seed)
        sun = pv_kw_per_kw(weather, settings.pv)
        estimated["weather.file"] = "synthetic year"
        if inputs.place:
            messages.warn("feeder_sun_estimated")
        else:
            messages.warn("feeder_sun_and_place_estimated", latitude=ASSUMED_PLACE[0])
    continuity = settings.continuity
    load_share = load_kw / load_kw.max()
    return OutageConditions(load_share, sun, continuity.repair_h, continuity.battery_charge_share), estimated


def _household_kw(inputs: FeederInputs) -> Floats:
    latitude, longitude = inputs.place or ASSUMED_PLACE
    blank = {"name": "", "kind": "", "supply": "", "daily_kwh": np.nan, "motor_kw": np.nan, "footprint": None}
    homes = pd.DataFrame({"id": np.arange(1000).astype(str), "latitude": latitude, "longitude": longitude, **blank})
    with messages.collecting():  # what it says is of dwellings, and these are made up
        return build_demand(Inputs(inputs.project, homes.assign(priority=False))).total_kw()


def _known_sun(inputs: FeederInputs) -> Floats | None:
    if inputs.weather:
        return pv_kw_per_kw(inputs.weather, inputs.project.settings.pv)
    if inputs.grid and (sun := inputs.grid.output_per_kw("pv")) is not None:
        messages.note("pv_yield_from_plan")
        return sun
    return None
