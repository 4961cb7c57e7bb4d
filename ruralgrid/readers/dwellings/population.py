"""Rows that count people, as the cells of a population map do, and so stand for several dwellings or for none."""

import re

import numpy as np
import pandas as pd

from ruralgrid.model.geography import METRES_A_DEGREE
from ruralgrid.readers.dwellings.columns import Columns, without_groups
from ruralgrid.readers.tables.values import rows_named
from ruralgrid.readers.words import slug
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError

PEOPLE = re.compile(
    r"(total_|tot_|est_)?(pop|population|populatio|poblacion|populacao|inhabitants|habitant(e)?s|ppp|[a-z]{3}_general)"
    r"(_?\d{2,4}|_count|_total|_est|_sum)*"
)
OCCUPANTS = re.compile(r"((n|no|nb|num|number|total)_(of_|de_)?)?(people|persons|personas|personnes|pessoas)")
HOUSEHOLDS = re.compile(r"((n|no|nb|num|number)_(of_|de_)?)?(households|dwellings|hogares|viviendas|menages)(_count)?")
LARGEST_HOUSEHOLD = 20
USUAL_CELL_M = 30.0
PLASTIC_NUMBER = 1.324718  # its powers scatter any number of points evenly over a square (Roberts's R2 sequence)


def dwellings_in_rows(
    columns: Columns, degrees: Floats, are_cells: bool, people_per_dwelling: float | None
) -> Floats | None:
    """How many dwellings each row stands for, or None if each is one. `are_cells` if too large to be houses."""
    column = columns.named_by(columns.settings.population)
    if column is None:
        column = _population_column(columns, degrees, is_expected=are_cells or people_per_dwelling is not None)
    if not column:
        return None
    people, wrong = columns.numbers(column)
    origin = f"{columns.path.name} (site.dwellings)"
    if wrong.any():
        raise InputError(
            f"{origin}: {columns.heading(column)} is not a number in {rows_named(columns.table.index[wrong])}. "
            "Write a plain number there, or correct site.columns.population."
        )
    people = np.nan_to_num(people).clip(0)  # a map writes a negative number where it has no data
    if people_per_dwelling is None:
        raise InputError(
            f"{origin} seems to count people, not dwellings: {columns.heading(column)} adds up to "
            f"{people.sum():,.0f} in {len(people):,} rows. Set site.people_per_dwelling, such as 5, to turn them into "
            'dwellings. If each row is one dwelling, set site.columns.population = "".'
        )
    messages.warn(
        "population_spread",
        file=columns.path.name,
        column=columns.heading(column),
        people=float(people.sum()),
        people_per_dwelling=people_per_dwelling,
    )
    return people / people_per_dwelling


def _population_column(columns: Columns, degrees: Floats, is_expected: bool) -> str:
    """A survey may head a household's size so too. A map's cells lie on a lattice, or hold fractions of people."""
    for column in columns.table:
        name = slug(without_groups(column))
        is_xyz = [*map(slug, columns.table)] == ["x", "y", "z"] and name == "z"  # as WorldPop writes its maps
        if not (PEOPLE.fullmatch(name) or OCCUPANTS.fullmatch(name) or HOUSEHOLDS.fullmatch(name) or is_xyz):
            continue
        counts = columns.numbers(column, small=True)[0]
        if not len(counts := counts[counts > 0]):
            continue
        on_lattice = _cell_degrees(degrees) is not None
        if is_xyz:
            if on_lattice and (is_expected or re.search("ppp|pop", columns.path.name.lower())):
                return str(column)
        elif HOUSEHOLDS.fullmatch(name):
            if counts.max() > 1:
                messages.warn("population_not_read", file=columns.path.name, column=columns.heading(column))
        elif is_expected or (counts % 1).any() or (on_lattice and PEOPLE.fullmatch(name)):
            return str(column)
        else:
            say = messages.warn if counts.max() > LARGEST_HOUSEHOLD else messages.note
            say("population_not_read", file=columns.path.name, column=columns.heading(column))
    return ""


def _cell_degrees(degrees: Floats) -> Floats | None:
    """The sides of the lattice that the positions lie on, if they do."""
    sides = []
    for axis in degrees[np.isfinite(degrees).all(axis=1)].T:
        steps = np.diff(np.unique(axis.round(6)))
        if not len(steps) or len(steps) >= 0.8 * len(axis):
            return None
        if np.abs(steps / steps.min() - (steps / steps.min()).round())[steps < 5 * steps.min()].max() > 0.05:
            return None
        sides.append(steps.min())
    return np.array(sides) if min(sides) * METRES_A_DEGREE > 5 else None


def spread(homes: pd.DataFrame) -> pd.DataFrame:
    """A row for each of `dwellings`, scattered over its cell. What rounding takes from one cell goes to the next."""
    degrees = homes[["longitude", "latitude"]].to_numpy()
    counts = np.diff(np.floor(np.cumsum(homes["dwellings"].to_numpy()) + 0.5), prepend=0).astype(int)
    rows = np.repeat(np.arange(len(homes)), counts)
    place = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
    offsets = (0.5 + place[:, None] / PLASTIC_NUMBER ** np.array([1, 2])) % 1 - 0.5
    cell = _cell_degrees(degrees)
    if cell is None:  # a row's own spread grows with its dwellings
        cell = USUAL_CELL_M / METRES_A_DEGREE * np.sqrt(counts[rows, None])
    longitude, latitude = (degrees[rows] + offsets * cell).round(7).T
    return homes.iloc[rows].assign(longitude=(longitude + 180) % 360 - 180, latitude=latitude, footprint=None)
