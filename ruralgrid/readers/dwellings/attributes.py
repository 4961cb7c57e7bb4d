"""What a file says of each dwelling, besides where it is and its kind. Each function adds to `faults`."""

import difflib
import re

import numpy as np
import pandas as pd

from ruralgrid.readers.dwellings.columns import NO, YES, Columns
from ruralgrid.readers.tables import has_header
from ruralgrid.readers.tables.values import not_numbers, rows_named
from ruralgrid.readers.words import column_named, quoted, slug, vocabulary
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Flags, Floats
from ruralgrid.runtime.errors import InputError

IDS = vocabulary("id dwelling_id household_id house_id hh_id hhid customer_id building_id identifiant identificador")
OTHER_IDS = vocabulary("id osm_id full_id codigo code gid fid objectid full_plus_code key uuid")
"""Taken as ids only where they are unique."""

NAMES = vocabulary("name nombre nom nome label")
PRIORITIES = vocabulary("priority prioridad priorite prioridade")
SUPPLIES = {
    **dict.fromkeys(vocabulary("grid minigrid mini_grid red reseau rede"), "grid"),
    **dict.fromkeys(vocabulary("standalone stand_alone shs aislado autonome autonomo isolado"), "standalone"),
    **dict.fromkeys(vocabulary("existing existente existant existante"), "existing"),
    **dict.fromkeys(("", "auto"), ""),
}
MOST_DAILY_KWH = 1e5
MOST_MOTOR_KW = 1e4
KWH_IN = {"kwh": 1.0, "wh": 1e-3, "mwh": 1e3}
DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365 / 12, "year": 365.0}
PERIOD_WORDS = {
    "day": vocabulary("day daily d dia diario diaria jour j journalier journaliere"),
    "week": vocabulary("week weekly wk semana semanal semaine"),
    "month": vocabulary("month monthly mo mon mth mes mensual mensal mois mensuel mensuelle"),
    "year": vocabulary("year yearly annual annum yr y a pa an ano anual annee annuel annuelle"),
}
USE_WORDS = vocabulary("consumption demand energy electricity consumo consommation demanda energia energie kw")
OTHER_THAN_USE = vocabulary(
    "price tariff cost bill spend usd precio tarifa prix tarif preco m2 kwp ghi pv pvout solar irradiation "
    "generation production yield battery storage water fuel"
)


def ids_of(columns: Columns, names: pd.Series | None) -> pd.Series:
    """The ids as given, blanks and all. `names` serve where the format has nothing else."""
    if (told := columns.named_by(columns.settings.id)) is not None:
        return columns.text(told)
    table = columns.table
    for column in columns.with_headings(IDS):
        ids = columns.text(column)
        is_zero = ids.to_numpy() == "0"
        if is_zero.sum() > 1:  # which a GIS gives each new feature
            ids = ids.mask(is_zero, "")
        given = ids.to_numpy()[ids.to_numpy() != ""]
        distinct = len(set(given))
        if distinct > len(given) / 2 or 1 < distinct == len(given) / 2:
            _note_column_taken(columns, "id", column)
            return ids
        if (columns.text(column) != "").any():
            messages.note("ids_do_not_fit", file=columns.path.name, column=columns.heading(column))
    for column in filter(None, (column_named(table.columns, (name,)) for name in OTHER_IDS)):
        if _are_unique(ids := columns.text(column)):
            _note_column_taken(columns, "id", column)
            return ids
    if not has_header(table) and not re.search(r"\d[.,°]", table.iloc[0, 0]):
        names = table.iloc[:, 0]  # with no header, what comes before the positions
    return names if names is not None and _are_unique(names) else columns.text(None)


def _are_unique(ids: pd.Series) -> bool:
    return bool(ids.is_unique and (ids != "").all())


def _note_column_taken(columns: Columns, name: str, column: str) -> None:
    if slug(column) != name:
        messages.note("column_taken", file=columns.path.name, column=columns.heading(column), name=name)


def supplies_of(columns: Columns, faults: list[str]) -> np.ndarray:
    """A survey's `supply` may be of water. A slip of the pen, though, is a fault."""
    if not (column := columns.chosen(columns.settings.supply, ["supply"])):
        return np.full(len(columns.table), "", object)
    given = columns.slugs(column)
    supplies = given.map(SUPPLIES)
    if not (wrong := supplies.isna().to_numpy()).any():
        if len(existing := np.flatnonzero(supplies == "existing")):
            messages.warn("supply_exists", file=columns.path.name, count=len(existing))
        return np.asarray(supplies, object)
    strange = given[wrong].unique()
    are_slips = all(difflib.get_close_matches(word, SUPPLIES, 1, 0.75) for word in strange[:20])
    if are_slips or columns.named_by(columns.settings.supply) or wrong.sum() <= 0.2 * (given != "").sum():
        faults.append(
            f"{columns.heading(column)} is {quoted(columns.text(column)[wrong].iloc[0])} in "
            f"{rows_named(given.index[wrong])}. Write grid, standalone or existing, or leave it blank. "
            'If the column is about something else, set site.columns.supply = "".'
        )
    else:
        messages.warn(
            "supply_does_not_fit", file=columns.path.name, column=columns.heading(column), values=strange[:20]
        )
    return np.full(len(given), "", object)


def priorities_of(columns: Columns, faults: list[str]) -> Flags:
    if not (column := columns.chosen(columns.settings.priority, PRIORITIES)):
        return np.zeros(len(columns.table), bool)
    given = columns.slugs(column)
    if not (wrong := ~given.isin(("", *YES, *NO)).to_numpy()).any():
        _note_column_taken(columns, "priority", column)
        return np.asarray(given.isin(YES))
    if columns.named_by(columns.settings.priority):
        faults.append(
            f"{columns.heading(column)} is {quoted(columns.text(column)[wrong].iloc[0])} in "
            f"{rows_named(given.index[wrong])}. Write true or false, or correct site.columns.priority."
        )
    else:
        shown = given[wrong].unique()[:20]
        messages.warn("priority_does_not_fit", file=columns.path.name, column=columns.heading(column), values=shown)
    return np.zeros(len(given), bool)


def motors_of(columns: Columns, faults: list[str]) -> Floats:
    column = columns.chosen(columns.settings.motor_kw, ["motor_kw"])
    if not column:
        return np.full(len(columns.table), np.nan)
    return _amounts(columns, column, "motor_kw", MOST_MOTOR_KW, faults)


def daily_kwh_of(columns: Columns, faults: list[str]) -> Floats:
    """Each dwelling's own use, NaN where it has none. Of several figures, it is that of the shortest period."""
    settings = columns.settings
    named = {"day": settings.daily_kwh, "month": settings.monthly_kwh, "year": settings.annual_kwh}
    told = {period: column for period, heading in named.items() if (column := columns.named_by(heading)) is not None}
    daily_kwh = np.full(len(columns.table), np.nan)
    for period, column in (told or _use_columns(columns)).items():
        if not column:
            continue
        unit, headed_period = _unit_and_period(columns.words(column))
        factor = KWH_IN[unit or "kwh"] / DAYS_IN[period]
        key = {"month": "monthly_kwh", "year": "annual_kwh"}.get(period, "daily_kwh")
        own = _amounts(columns, column, key, MOST_DAILY_KWH / factor, faults) * factor
        taken = np.isnan(daily_kwh) & ~np.isnan(own)
        daily_kwh[taken] = own[taken]
        if taken.any() and (period != "day" or slug(column) != "daily_kwh"):
            is_sure = headed_period in (period, None) if told else period == "day"
            say = messages.note if is_sure else messages.warn
            say(
                "use_taken",
                file=columns.path.name,
                column=columns.heading(column),
                unit={"wh": "Wh", "mwh": "MWh"}.get(unit or "", "kWh"),
                period=messages.diagnostic(f"use_in_a_{period}"),
                mean_kwh=float(own[taken].mean()),
            )
    return daily_kwh


def _unit_and_period(words: list[str]) -> tuple[str | None, str | None]:
    unit = next((word for word in words if word in KWH_IN), None)
    # A single letter is a period only after the unit, as in kWh/a.
    telling = {word for before, word in zip(["", *words], words) if len(word) > 2 or before in (*KWH_IN, "per", "par")}
    return unit, next((period for period, own in PERIOD_WORDS.items() if not telling.isdisjoint(own)), None)


def _use_columns(columns: Columns) -> dict[str, str]:
    """For each period, the column whose heading gives it with a unit of energy, and which holds numbers."""
    found: dict[str, str] = {}
    unread = []
    for column in sorted(columns.table, key=lambda name: slug(name) != "daily_kwh"):
        words = columns.words(column)
        unit, period = _unit_and_period(words)
        if not set(words).isdisjoint(OTHER_THAN_USE) or not (unit or (period and set(words) & set(USE_WORDS))):
            continue
        given = columns.text(column)[columns.slugs(column) != ""]
        holds_numbers = given.str.fullmatch(r"[^\w<>]*\d[\d.,' ]*(e[-+]?\d+)?\W*([kM]?Wh.*)?", case=False).mean() >= 0.5
        if unit and period and period not in found and (holds_numbers or slug(column) == "daily_kwh"):
            found[period] = column
        elif len(given):
            unread.append(columns.heading(column))
    if unread:
        messages.warn("use_not_read", file=columns.path.name, columns=unread)
    return {period: found[period] for period in DAYS_IN if period in found}


def _amounts(columns: Columns, column: str, key: str, most: float, faults: list[str]) -> Floats:
    advice = f' To leave the column out, set site.columns.{key} = "".'
    try:
        values, wrong = columns.numbers(column)
    except InputError as error:
        faults.append(str(error).removeprefix(f"{columns.path.name}: ") + advice)
        return np.full(len(columns.table), np.nan)
    if wrong.any():
        faults.append(not_numbers(columns.texts([column]), column, wrong) + advice)
    if (wrong := (values < 0) | (values > most)).any():
        faults.append(f"{column} is not between 0 and {most:,.0f} in {rows_named(columns.table.index[wrong])}.{advice}")
    return values
