"""Whether a column of load is power or energy, and in what unit."""

import re

import numpy as np
import pandas as pd

from ruralgrid.readers.series import columns, record
from ruralgrid.readers.series.choices import SeriesChoices
from ruralgrid.readers.series.timing import Timing
from ruralgrid.readers.words import slug
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError

POWER_KW = {"kw": 1.0, "w": 1e-3, "mw": 1e3}
ENERGY_KWH = {"kwh": 1.0, "wh": 1e-3, "mwh": 1e3, "j": 1 / 3.6e6, "kj": 1 / 3600, "mj": 1 / 3.6, "gj": 1000 / 3.6}
LOAD_UNITS = POWER_KW | ENERGY_KWH
SPELT = {symbol.lower(): symbol for symbol in ("kW", "W", "MW", "kWh", "Wh", "MWh", "J", "kJ", "MJ", "GJ")}
SAYS_ENERGY = r"energ|kvah"
SAYS_POWER = r"power|poten|puissance|kva(_|$)"
SAYS_LOAD = r"load|demand|carga|charge"
DOUBTFUL = ("load_unit_disputed", "load_unit_of_ramp", "load_unit_energy")
MOST_UNNAMED_KW = 200
"""Demand tools give minutes in watts. Above this mean, minutes with no unit are not taken for kW."""


def in_symbols(heading: str) -> str:
    """A slug with any spelling of a unit as its symbol: 'kilowatthours' and 'kw_hr' are both 'kwh'."""
    watt = r"_?(?:watts?|vatios?)"
    heading = re.sub(rf"(?:kilo|quilo){watt}|квт", "_kw_", heading)
    heading = re.sub(rf"mega{watt}", "_mw_", heading)
    heading = re.sub(rf"(?<!pv){watt}(?!age)", "_w_", heading)
    heading = re.sub(r"(?<![^_])([km]?w)_*(?:h|hrs?|hours?|heures?|horas?|ч)(?![^_])", r"\1h", heading)
    heading = slug(re.sub(r"(kwh|mwh|kw$)", r"_\1_", heading))
    return re.sub(r"(?<![^_])([km]?w)h_h(?![^_])", r"\1", heading)  # kWh/h is a power


def stated_unit(table: pd.DataFrame, column: str) -> str | None:
    """The unit in a column's heading. A lone J is one only in brackets: it may be a name, or the French for a day."""
    heading = in_symbols(columns.heading_with_unit(table, column))
    if re.search(r"[(\[]j[)\]]", _written(table, column)):
        return "j"
    return columns.unit_in(heading, {unit: 0 for unit in LOAD_UNITS if unit != "j"})


def _written(table: pd.DataFrame, column: str) -> str:
    unit = table.attrs["units"].get(column, "").strip("()[]")
    return f"{table.attrs['headings'][column]}{f' ({unit})' if unit else ''}".lower()


def has_other_unit(table: pd.DataFrame, column: str) -> bool:
    other = r"%|percent|[(\[](a|v|pu|p\.u\.|va|hz)[)\]]|\bamps|ampere|current|corriente|voltage|kvar"
    return bool(re.search(other, _written(table, column)))


def unit_of(
    table: pd.DataFrame, column: str, typed: str | None, values: Floats, step_h: float, choices: SeriesChoices
) -> tuple[str, str]:
    """The unit to read a column in, and the code of the diagnostic that says why."""
    own = typed or stated_unit(table, column)
    if choices.unit:
        unit = choices.unit.lower()
        return unit, "load_unit_disputed" if own and own != unit else "series_unit"
    if own:
        return own, "series_unit"
    heading = columns.heading_with_unit(table, column)
    _check_is_power(table, column, choices)
    title = in_symbols(slug(table.attrs["preamble"]))
    # Not one after a number, which is the size of some plant.
    titled = re.findall(r"(?:(?:^|_)(?:in|en|em|units?)_(?=w)|(?<![^_])(?<!\d_)(?=[km]|wh))([km]?wh?)(?![^_])", title)
    if len(set(titled)) == 1:
        return titled[0], "series_unit_guessed"
    by_minute = np.isclose(step_h, 1 / 60)
    if by_minute and table.attrs.get("numbered_headings"):
        return "w", "load_unit_of_ramp"
    if re.search(SAYS_ENERGY, heading):
        return "kwh", "load_unit_energy"
    is_power = step_h == 1 or re.search(SAYS_POWER, heading) or (step_h < 24 and re.search(SAYS_LOAD, heading))
    if is_power and not (by_minute and np.nanmean(values) > MOST_UNNAMED_KW):
        return "kw", "load_unit_assumed"
    step = "a minute" if by_minute else f"{60 * step_h:g} minutes" if step_h < 24 else "a day or more"
    raise InputError(
        f"{choices.origin}: {column} names no unit, and in steps of {step} the unit decides the total. Set "
        f"{choices.unit_key} to kW or W for power, or to kWh or Wh for the energy in each step."
    )


def say_units(readings: dict[tuple[str, str], list[str]], choices: SeriesChoices) -> None:
    """`readings` has the columns for each unit and code from `unit_of`."""
    for (unit, code), names in readings.items():
        say = messages.warn if code in DOUBTFUL else messages.note
        spelt = messages.diagnostic("load_energy_unit", unit=SPELT[unit]) if unit in ENERGY_KWH else SPELT[unit]
        say(
            code,
            file=choices.path.name,
            columns=dict.fromkeys(names),
            count=len(set(names)),
            unit=spelt,
            setting=choices.unit_key,
        )


def _check_is_power(table: pd.DataFrame, column: str, choices: SeriesChoices) -> None:
    heading = _written(table, column)
    if has_other_unit(table, column):
        raise InputError(
            f"{choices.origin}: {heading} is not a power. Give the load in W or kW. "
            f"If it is one, set {choices.unit_key}."
        )
    if "kva" in heading:
        messages.warn("load_in_kva", origin=choices.origin, column=column)


def in_kw(values: Floats, unit: str, timing: Timing, column: str, choices: SeriesChoices) -> Floats:
    if unit in ENERGY_KWH:
        values = _energy_as_power(values, timing, column, choices)
    return values * LOAD_UNITS[unit]


def _energy_as_power(energy: Floats, timing: Timing, column: str, choices: SeriesChoices) -> Floats:
    order = np.argsort(timing.starts, kind="stable")
    steps = np.diff(timing.starts[order])
    rises = np.diff(energy[order])
    if len(rises) > 47 and np.mean(rises < 0) < 0.002 and np.mean(rises > 0) > 0.25:
        messages.note("load_running_total", origin=choices.origin, column=column)
        power = np.empty(len(energy))
        rates = np.where((rises >= 0) & (steps > 0), rises / np.maximum(steps, 1e-9), np.nan)
        power[order] = np.insert(rates, 0 if timing.ending else len(rates), np.nan)
        return power
    if timing.step_h >= record.MONTHLY_H:
        month = record.MONTH_OF_HOUR[record.hour_of_year(timing.starts)[0].astype(int)]
        return np.asarray(energy / (24 * record.MONTH_DAYS[month]))
    # A step that is a whole multiple of the usual one is a gap, where the others leave no doubt of the usual one.
    multiples = steps[steps > 0] / timing.step_h
    if len(multiples) and (np.mean(abs(multiples - multiples.round()) > 0.2) > 0.02 or np.mean(multiples > 1.2) > 0.1):
        raise InputError(
            f"{choices.origin}: {column} is energy at an uneven step, so its power is not known. "
            "Give kW, or an even step."
        )
    return energy / timing.step_h
