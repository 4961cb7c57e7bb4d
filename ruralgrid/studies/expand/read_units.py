"""Tables of units: those that a microgrid has, and those on offer."""

import difflib
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ruralgrid.readers.tables import numbers, read_table
from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import InputError
from ruralgrid.studies.expand.settings import SettingsWithExpand

GENERATORS = ("genset", "gas-turbine", "gas-turbine-chp", "fuel-cell", "fuel-cell-chp")
RENEWABLES = ("pv", "wind", "hydro")
THERMAL = ("burner", "heat-pump", "chiller")
KINDS = (*GENERATORS, *RENEWABLES, "battery", "grid", *THERMAL)
MAX_ROWS = 500
NOTES = ("note", "notes", "remark", "remarks", "comment", "comments")
"""Columns of free text. Any other that is not known may be a misspelling, and is refused."""

RATED_POWER_FACTOR = 0.8
"""At which alternators are rated (ISO 8528)."""

_FUEL = ("fuel_at_min", "fuel_at_mid", "fuel_at_max")
_COMMON = ("count", "kw", "price", "price_kw", "life_years", "upkeep")
_GENERATOR_COLUMNS = (*_COMMON, "kva", "min_kw", "min_power_factor", "price_kwh", "fuel_price", "efficiency", *_FUEL)
COLUMNS = {
    **{
        kind: (*_GENERATOR_COLUMNS, "heat_ratio") if kind.endswith("chp") else _GENERATOR_COLUMNS for kind in GENERATORS
    },
    "pv": (*_COMMON, "area_m2_kw"),
    "wind": _COMMON,
    "hydro": (*_COMMON, "kva"),
    "battery": (*_COMMON, "kwh", "kva", "min_power_factor", "price_kwh", "efficiency", "soc_min", "soc_max"),
    "grid": (*_COMMON, "kva", "price_kwh"),
    "burner": (*_COMMON, "efficiency", "price_kwh", "fuel_price"),
    "heat-pump": (*_COMMON, "efficiency", "cooling_efficiency", "price_kwh"),
    "chiller": (*_COMMON, "efficiency", "price_kwh"),
}
"""The columns of numbers that mean something for each kind."""

_NUMBERS = tuple(dict.fromkeys(column for columns in COLUMNS.values() for column in columns))
_ABOVE_ZERO = ("kw", "kva", "kwh", "life_years", "efficiency", "cooling_efficiency", "heat_ratio", "area_m2_kw")
_SYNONYMS = {"diesel": "genset", "solar": "pv", "ess": "battery", "absorption-chiller": "chiller", "boiler": "burner"}


@dataclass(frozen=True)
class Purchase:
    price: float
    life_years: float
    replacement_share: float = 1.0
    setting: str = ""  # the key of its price, unless a table gave that


@dataclass(frozen=True)
class Unit:
    """One unit, of which a bus has `count`, or may get that many. A unit of PV is 1 kW, and need not be whole."""

    name: str
    kind: str
    kw: float
    count: float = 1
    buses: tuple[str, ...] = ()  # none means every bus
    purchases: tuple[Purchase, ...] = ()
    upkeep: float = 0.0  # a year
    energy_price: float = 0.0  # a kWh made or bought; a battery's wear, a kWh in or out
    kva: float = 0.0
    min_power_factor: float = 0.0
    min_kw: float = 0.0
    fuel: tuple[float, float, float] = (0, 0, 0)  # an hour at the least, middle and most output
    fuel_price: float = 0.0  # with the price of its emissions
    hour_price: float = 0.0  # wear while it runs
    heat_ratio: float = 0.0
    efficiency: float = 1.0  # of charging, of a burner, or a coefficient of performance
    discharge_efficiency: float = 1.0
    cooling_efficiency: float = 1.0
    kwh: float = 0.0
    soc_min: float = 0.0
    soc_max: float = 1.0
    area_m2_kw: float = 0.0
    export_price: float = 0.0


def kind_of(text: str) -> str:
    word = re.sub(r"[\s_]+", "-", text.strip().lower())
    return _SYNONYMS.get(word, word)


def read_units(path: Path, key: str, settings: SettingsWithExpand, on_offer: bool) -> tuple[Unit, ...]:
    """A row for each unit. What a row leaves blank comes from the project's settings, where they have it."""
    table = read_table(path, key, ("kind", "kw") if on_offer else ("kind", "kw", "bus"))
    if len(table) > MAX_ROWS:
        raise InputError(f"{path.name} ({key}) has {len(table):,} rows. At most {MAX_ROWS} are read.")
    known = ("name", "kind", "bus", *NOTES, *_NUMBERS)
    for column in table:
        if column not in known and (table[column] != "").any():
            nearest = difflib.get_close_matches(column, known, n=1, cutoff=0)[0]
            raise InputError(f"{path.name} ({key}): '{column}' is not a column of units. Did you mean {nearest}?")
    columns = {name: numbers(table, name, path, np.nan) for name in _NUMBERS if name in table}
    units = []
    for place, (row, texts) in enumerate(table.iterrows()):
        given = {name: float(values[place]) for name, values in columns.items() if not np.isnan(values[place])}
        try:
            units.append(_unit(dict(texts), given, settings, on_offer))
        except ValueError as fault:
            raise InputError(f"{path.name} ({key}), row {row}: {fault}.") from None
    return tuple(units)


def _unit(texts: dict[str, str], given: dict[str, float], settings: SettingsWithExpand, on_offer: bool) -> Unit:
    kind = kind_of(texts["kind"])
    if kind not in KINDS:
        raise ValueError(f"the kind '{texts['kind']}' is not one of {', '.join(KINDS)}")
    _check_numbers(kind, given)
    kw = _needed(given, "kw", kind)
    count = given.get("count", 1)
    where = texts.get("bus", "")
    if not where and not on_offer:
        raise ValueError("the bus is blank. Give the unit's bus, or all")
    buses = () if where.lower() in ("", "all") else tuple(dict.fromkeys(re.split(r"\s*[;|]\s*", where)))
    name = texts.get("name") or (kind if kind == "pv" else f"{kind} {kw:g} kW")
    unit = Unit(name, kind, kw, count, buses, energy_price=given.get("price_kwh", 0.0), kva=given.get("kva", kw))
    if kind == "pv":
        if "price" in given:
            raise ValueError("PV is bought by the kW. Give price_kw in place of price")
        area = given.get("area_m2_kw", settings.pv.area_m2_kw)
        unit = replace(unit, kw=1.0, count=kw * count, area_m2_kw=area)
    else:
        unit = replace(unit, **_operating_fields(kind, given, settings))
    if unit.kva < unit.kw:
        raise ValueError("kva is less than kw")
    return _priced(unit, given, settings) if on_offer else unit


def _check_numbers(kind: str, given: dict[str, float]) -> None:
    for column, value in given.items():
        if column not in COLUMNS[kind] and value:
            raise ValueError(f"{column} means nothing for a {kind}. Leave it blank")
        if value < 0 or (not value and column in _ABOVE_ZERO and column in COLUMNS[kind]):
            raise ValueError(f"{column} must be {'above 0' if column in _ABOVE_ZERO else '0 or more'}, not {value:g}")
        is_share = column in ("min_power_factor", "soc_min", "soc_max")
        if value > 1 and (is_share or (column == "efficiency" and kind not in ("heat-pump", "chiller"))):
            raise ValueError(f"{column} is a share from 0 to 1, not {value:g}")
        if value > 1e10:
            raise ValueError(f"{column} is beyond belief at {value:g}")
    if given.get("count", 1) % 1:
        raise ValueError("count must be a whole number")


def _needed(given: dict[str, float], column: str, kind: str) -> float:
    if column not in given:
        raise ValueError(f"a {kind} needs {column}")
    return given[column]


def _operating_fields(kind: str, given: dict[str, float], settings: SettingsWithExpand) -> dict[str, Any]:
    """The fields that belong to a kind."""
    if kind in GENERATORS:
        return _generator(kind, given, settings)
    if kind == "battery":
        return _battery(given, settings)
    if kind == "grid":
        price = given.get("price_kwh", settings.grid.import_price)
        return {"energy_price": price, "export_price": min(settings.grid.export_price, price)}
    if kind == "hydro":
        return {"kva": given.get("kva", given["kw"] / RATED_POWER_FACTOR)}
    if kind in THERMAL:
        efficiency = _needed(given, "efficiency", kind)
        fuel_price = fuel_price_of(kind, settings, given.get("fuel_price")) if kind == "burner" else 0.0
        cooling = given.get("cooling_efficiency", efficiency)
        return {"efficiency": efficiency, "cooling_efficiency": cooling, "fuel_price": fuel_price}
    return {}


def fuel_price_of(kind: str, settings: SettingsWithExpand, price: float | None = None) -> float:
    """A litre of a genset's diesel, or a kWh of any other unit's gas, with its emissions."""
    usual, co2_kg = (
        (settings.economics.fuel_price, settings.genset.co2_kg_l)
        if kind == "genset"
        else (settings.expand.gas_price, settings.expand.gas_co2_kg_kwh)
    )
    return (usual if price is None else price) + co2_kg * settings.economics.co2_price


def genset_fields(rating_kw: float, low_kw: float, high_kw: float, settings: SettingsWithExpand) -> dict[str, Any]:
    """The fields of a genset as `[genset]` describes it."""
    genset = settings.genset
    outputs = (low_kw, (low_kw + high_kw) / 2, high_kw)
    return {
        "kva": rating_kw / RATED_POWER_FACTOR,
        "min_kw": low_kw,
        "fuel": tuple(genset.fuel_idle_l_kw * rating_kw + genset.fuel_slope_l_kwh * kw for kw in outputs),
        "fuel_price": fuel_price_of("genset", settings),
        "energy_price": genset.upkeep_price_kwh,
    }


def _generator(kind: str, given: dict[str, float], settings: SettingsWithExpand) -> dict[str, Any]:
    kw = given["kw"]
    low = given.get("min_kw", kw * settings.genset.min_load * (kind == "genset"))
    if low > kw:
        raise ValueError("min_kw is more than kw")
    usual = genset_fields(kw, low, kw, settings) if kind == "genset" else {}
    return {
        "kva": given.get("kva", kw / RATED_POWER_FACTOR),
        "min_kw": low,
        "min_power_factor": given.get("min_power_factor", 0.0),
        "fuel": _fuel(kind, given, low, usual.get("fuel")),
        "fuel_price": fuel_price_of(kind, settings, given.get("fuel_price")),
        "energy_price": given.get("price_kwh", usual.get("energy_price", 0.0)),
        "heat_ratio": _needed(given, "heat_ratio", kind) if kind.endswith("chp") else 0.0,
    }


def _fuel(kind: str, given: dict[str, float], min_kw: float, usual: Any) -> Any:
    if "efficiency" in given:
        if kind == "genset" or given.keys() & _FUEL:
            raise ValueError("efficiency is for a gas unit with no fuel curve. Give fuel_at_min and fuel_at_max alone")
        return tuple(np.linspace(min_kw, given["kw"], 3) / given["efficiency"])
    if usual and not given.keys() & _FUEL:
        return usual
    if not given.keys() >= {"fuel_at_min", "fuel_at_max"}:
        raise ValueError(f"a {kind} needs fuel_at_min and fuel_at_max" + ("" if usual else ", or efficiency"))
    low = given["fuel_at_min"]
    high = given["fuel_at_max"]
    straight = (low + high) / 2
    middle = given.get("fuel_at_mid", straight)
    if not low <= middle <= high:
        raise ValueError("fuel must not fall from fuel_at_min through fuel_at_mid to fuel_at_max")
    if kind != "genset" and high < given["kw"]:
        raise ValueError(f"fuel_at_max is less than kw. A {kind}'s fuel is in kWh of gas an hour")
    if middle > straight * 1.001:
        messages.warn("fuel_curve_straightened", kw=given["kw"], kind=kind, error_share=1 - straight / middle)
    return low, min(middle, straight), high


def _battery(given: dict[str, float], settings: SettingsWithExpand) -> dict[str, Any]:
    fields = battery_fields(settings)
    if "efficiency" in given:  # of a round trip
        fields["efficiency"] = fields["discharge_efficiency"] = given["efficiency"] ** 0.5
    fields |= {name: given[name] for name in ("soc_min", "soc_max", "min_power_factor") if name in given}
    if fields["soc_min"] >= fields["soc_max"]:
        raise ValueError("soc_min must be below soc_max")
    wear = given.get("price_kwh", fields["energy_price"])
    return {**fields, "kwh": _needed(given, "kwh", "battery"), "energy_price": wear}


def battery_fields(settings: SettingsWithExpand) -> dict[str, Any]:
    """The fields of a battery behind its inverter, as `[battery]` and `[inverter]` describe them."""
    battery = settings.battery
    converter = settings.inverter.efficiency if settings.inverter.enabled else 1
    return {
        "efficiency": battery.charge_efficiency * converter,
        "discharge_efficiency": battery.discharge_efficiency * converter,
        "soc_min": battery.soc_min,
        "soc_max": battery.soc_max,
        "energy_price": settings.expand.battery_wear_price,
    }


def catalogue_priced(unit: Unit, settings: SettingsWithExpand, **sizes: float) -> Unit:
    """A unit at the prices of the project's sections, given its size in each."""
    purchases = []
    upkeep = 0.0
    for kind, size in sizes.items():
        part = settings.source(kind)
        if part.enabled or kind != "inverter":
            purchases.append(Purchase(part.price * size, part.life_years, part.replacement_share, f"{kind}.price"))
            upkeep += part.price * size * part.upkeep_share
    return replace(unit, purchases=tuple(purchases), upkeep=upkeep)


def _priced(unit: Unit, given: dict[str, float], settings: SettingsWithExpand) -> Unit:
    if given.keys() >= {"price", "price_kw"}:
        raise ValueError("give price or price_kw, not both")
    if given.keys() & {"price", "price_kw"}:
        price = given["price"] if "price" in given else given["price_kw"] * unit.kw
        life = _needed(given, "life_years", f"{unit.kind} with a price")
        return replace(unit, purchases=(Purchase(price, life),), upkeep=given.get("upkeep", 0.0))
    if unit.kind not in ("genset", "battery", "grid", *RENEWABLES) or "life_years" in given:
        raise ValueError(f"a {unit.kind} on offer needs price or price_kw, and life_years")
    sizes = {"battery": unit.kwh, "inverter": unit.kw} if unit.kind == "battery" else {unit.kind: unit.kw}
    unit = catalogue_priced(unit, settings, **sizes)
    return replace(unit, upkeep=given.get("upkeep", unit.upkeep))
