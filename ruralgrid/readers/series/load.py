"""A load, from one column or from the sum of its sectors, phases or meters."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from ruralgrid.readers.kind_words import built_in_name
from ruralgrid.readers.series import columns, load_units, members, record
from ruralgrid.readers.series.choices import SeriesChoices
from ruralgrid.readers.series.opening import filled_years, hourly_record, open_series
from ruralgrid.readers.series.record import Record
from ruralgrid.readers.series.timing import Timing, timing_by_row_count, timing_by_stamps
from ruralgrid.readers.tables.values import is_missing
from ruralgrid.readers.words import slug
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import HOURS, Floats
from ruralgrid.runtime.errors import InputError

SERVED = r"(?<!un)(?<!not_)(?<!non_)(?<!no_)(served|supplied|delivered|servi[de]|atendid|suministrad)|(^|_)met(_|$)"
UNMET = r"unmet|un_?served|(not|non|no)_(serv|suppl|atend|sumin)|short(age|fall)|deficit|shed|lost|curtail"
NOT_LOAD = (
    r"(^|_)p?pv|solar|diesel|genset|generat|genera[cd]|production|batt|inverter|rectifier|"
    r"(^|_)(wind|hydro|soc|pf)(_|$)|(charge|input)_power|state_of_charge|purchase|sales|"
    r"output|excess|dump|export|capacity|renewable|volt|current|kvar|reactive|factor|freq|temp|price|cost|tarif|"
    r"balance|credit"
)
LOAD_NAMES = (
    r"load|demand|carga|charge|consum|consom",
    r"(^|_)[km]?wh?(_|$)|power|poten|puissance|energ|watt",
    r"total|mean|aver|avg|medi|moyen",
    r"(^|_)[km]?w(_|$)",
    r"value|valor|valeur",
)
PART = (
    r"house|home|hogar|menage|resid|domest|(^|_)hh|business|commerc|comerc|shop|product|industr|public|institu|school|"
    r"clinic|health|hospital|church|mill|pump|agri|irrig|anchor|street|lighting|communit|primary|deferrable|tier|"
    r"phase|fase|(^|_)[lp][123](_|$)|feeder|circuit|meter_?\d|customer|user_?\d|^k?wh?_[abc]$"
)
"""In the heading of a part of the whole load."""

ALTERNATIVE = (
    r"(^|_)((19|20)\d\d|(year|yr|y)_?\d+|min\w*|max\w*|peak|low|high|scenario\w*|week(day|end)s?|forecast|"
    r"summer|winter|dry|wet|cumul\w*)(_|$)"
)
"""In the heading of one of several versions of a load, which must not be added up."""


def site_load_years(choices: SeriesChoices) -> Floats:
    """A row of 8,760 hours in kW for each year."""
    table = open_series(choices)
    timing, taken = timing_by_stamps(table, choices)
    names = _load_columns(table, taken, choices)
    member = members.member_column(table, timing, taken, names)
    if member is None:
        parts = _records_kw({"": table}, names, choices, timing)
    else:
        _check_can_be_added(table, member, choices)
        parts = _records_kw(dict(iter(table.groupby(member, sort=False))), names, choices)
    label = " + ".join(names)
    years = filled_years(_added(parts, choices), [label], choices)[:, 0]
    if not years.any(axis=1).all():
        raise InputError(f"{choices.origin}: {label} is zero for a whole year. Give the load, or remove the key.")
    return years


def customer_load_years(choices: SeriesChoices) -> tuple[list[str], Floats]:
    """Each customer's name as it is written; and kW, as years by customers by hours."""
    table = open_series(choices)
    timing, taken = timing_by_stamps(table, choices)
    names = columns.value_columns(table, taken)
    if not names:
        raise InputError(f"{choices.origin} has no column of values. Give a column of kW for each customer.")
    headings = table.attrs["headings"]
    readings = [name for name in names if not members.is_member(name)]
    if member := members.member_column(table, timing, taken, readings):
        column = columns.one_column(table, (*taken, member), LOAD_NAMES, choices)
        parts = _records_kw(dict(iter(table.groupby(member, sort=False))), [column], choices)
        labels = list(parts)
    else:
        if empty := [headings[name] for name in table if name not in names and all(map(is_missing, table[name]))]:
            messages.warn("load_columns_empty", file=choices.path.name, columns=empty)
        parts = _records_kw({"": table}, names, choices, timing)
        labels = [headings[name] or name for name in names]
    return labels, filled_years(_side_by_side(list(parts.values()), choices), list(parts), choices)


def _load_columns(table: pd.DataFrame, taken: tuple[str, ...], choices: SeriesChoices) -> list[str]:
    """The columns whose sum is the load that customers ask for."""
    if choices.columns:
        return columns.named_columns(table, taken, choices)
    found = columns.value_columns(table, taken)
    headings = {name: load_units.in_symbols(columns.heading_with_unit(table, name)) for name in found}

    def matching(pattern: str, names: list[str]) -> list[str]:
        return [name for name in names if re.search(pattern, headings[name])]

    loads = [name for name in found if not (re.search(NOT_LOAD, headings[name]) or members.is_member(name))]
    loads = [name for name in loads if not load_units.has_other_unit(table, name)]
    blank = [name for name in table if name not in found and _names_a_part(slug(name)) and not any(table[name])]
    if blank:
        messages.warn("load_columns_empty", file=choices.path.name, columns=blank)
    served = matching(SERVED, loads)
    unmet = matching(UNMET, loads)
    asked = [name for name in loads if name not in served + unmet]
    about = {"file": choices.path.name, "setting": choices.column_key}
    if served and not matching("|".join(LOAD_NAMES[:2]), asked):
        if len(served) == len(unmet) == 1:
            messages.warn("load_served_and_unmet", served=served[0], unmet=unmet[0], **about)
            return served + unmet
        column = columns.one_column(table, taken, LOAD_NAMES, choices, among=served)
        messages.warn("load_only_served", column=column, **about)
        return [column]
    parts = [name for name in asked if load_units.stated_unit(table, name)] or asked
    sectors = [name for name in parts if _names_a_part(headings[name])]
    totals = matching("total", parts) if sectors else []
    whole = _sum_of_the_rest(table, parts)
    if whole and (whole in totals or whole not in sectors):
        return [columns.one_column(table, taken, (), choices, among=[whole])]
    if len(parts) > 1 and sectors and not totals:
        is_energy = {load_units.stated_unit(table, name) in load_units.ENERGY_KWH for name in parts}
        unnamed = [name for name in parts if not (load_units.stated_unit(table, name) or name in sectors)]
        if len(is_energy) > 1 or matching(ALTERNATIVE, parts) or 2 * len(unnamed) > len(parts):
            raise columns.which_column(parts, choices)
        others = [name for name in found if name not in parts]
        rest = messages.diagnostic("load_columns_not_added", columns=others) if others else ""
        messages.warn("load_columns_added", columns=parts, rest=rest, **about)
        return parts
    likely = totals or matching(LOAD_NAMES[0], asked) or asked
    with_unit = [name for name in likely if load_units.stated_unit(table, name)]
    return [columns.one_column(table, taken, LOAD_NAMES, choices, among=with_unit or likely)]


def _names_a_part(heading: str) -> bool:
    return bool(re.search(PART, heading)) or any(len(word) > 3 and built_in_name(word) for word in heading.split("_"))


def _sum_of_the_rest(table: pd.DataFrame, names: list[str]) -> str | None:
    """The column that is the total of the others, whatever its heading."""
    if len(names) < 3:
        return None
    sample = table.iloc[:: len(table) // 500 + 1]
    values = np.array([pd.to_numeric(sample[name].str.replace(",", "."), errors="coerce") for name in names], float)
    values = np.nan_to_num(values)
    largest = int(values.sum(axis=1).argmax())
    difference = np.abs(values.sum(axis=0) - 2 * values[largest]).sum()
    return names[largest] if difference < 0.005 * values[largest].sum() else None


def _check_can_be_added(table: pd.DataFrame, member: str, choices: SeriesChoices) -> None:
    """Meters add up. Scenarios, kinds of day and quantities do not, unless the settings list them."""
    labels = table[member].unique().tolist()
    if members.all_named(labels, choices):
        return
    if not members.is_member(member) or any(re.search(r"(?i)total|main|\ball\b", label) for label in labels):
        raise members.which_member(table, member, choices, ", or to a list of those to add up")
    messages.warn(
        "load_meters_added", file=choices.path.name, column=member, count=len(labels), setting=choices.member_key
    )


def _records_kw(
    tables: dict[str, pd.DataFrame], names: list[str], choices: SeriesChoices, known: Timing | None = None
) -> dict[str, Record]:
    """The hours of each column of each meter's table."""
    records = {}
    units: dict[tuple[str, str], list[str]] = defaultdict(list)
    for meter, table in tables.items():
        timing = known or timing_by_stamps(table, choices)[0]
        for name in names:
            table, typed = columns.unit_from_cells(table, name, load_units.LOAD_UNITS)
            values = columns.readings(table, name, choices.path, signed=False)
            timing = timing or timing_by_row_count(table, values, choices)
            unit, code = load_units.unit_of(table, name, typed, values, timing.step_h, choices)
            units[unit, code].append(name)
            power_kw = load_units.in_kw(values, unit, timing, name, choices)
            label = f"{meter} {name}".strip() if len(names) > 1 else meter or name
            records[label] = hourly_record(table, timing, power_kw[None], choices)
            if timing.step_h > 1:
                messages.warn("load_step_long", origin=choices.origin, step_h=timing.step_h)
    load_units.say_units(units, choices)
    return records


def _side_by_side(parts: list[Record], choices: SeriesChoices) -> Record:
    first = min(part.first_h for part in parts)
    count = max(part.first_h + part.values.shape[1] for part in parts) - first
    if count * len(parts) > record.MAX_VALUES:
        raise InputError(
            f"{choices.origin} has {len(parts):,} meters over {count / HOURS:,.0f} years, too many. Check its dates."
        )
    values = np.full((len(parts), count), np.nan)
    for row, part in zip(values, parts):
        row[part.hours - first] = part.values[0]
    return Record(first, values, parts[0].dated)


def _added(parts: dict[str, Record], choices: SeriesChoices) -> Record:
    """A part's own gaps are filled first. If it starts or ends over a day off, it adds nothing there."""
    hours = _side_by_side(list(parts.values()), choices)
    if len(parts) == 1:
        return hours
    some_known = np.asarray(np.isfinite(hours.values).any(axis=0))
    total = np.where(some_known, 0.0, np.nan)
    filled = 0
    partial = []
    for label, row in zip(parts, hours.values):
        known = np.flatnonzero(np.isfinite(row))
        own = slice(known[0], known[-1] + 1) if len(known) else slice(0)
        if len(known) and some_known.sum() - some_known[own].sum() <= min(24, len(known)):
            own = slice(None)
        else:
            partial.append(label)
        total[own] += record.with_gaps_filled(row[own], daily=True)
        filled += int((np.isnan(row[own]) & some_known[own]).sum())
    record.say_filled("series_filled", filled, len(parts), file=choices.path.name)
    if partial:
        messages.warn("load_parts_partial", file=choices.path.name, parts=partial)
    return replace(hours, values=total[None])
