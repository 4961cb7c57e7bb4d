"""Hours estimated from monthly or daily means."""

import numpy as np
import pandas as pd

from ruralgrid.readers.series.dates import MONTHS
from ruralgrid.readers.series.record import MONTH_OF_DAY, MONTH_OF_HOUR
from ruralgrid.readers.series.stamps import PARTS
from ruralgrid.readers.weather.noise import autocorrelated_noise
from ruralgrid.readers.words import column_named, slug
from ruralgrid.runtime.arrays import HOURS, Floats

DAILY_SWING_C = 4.0


def months_down(table: pd.DataFrame) -> pd.DataFrame:
    """A table with a column for each month, turned to have a row for each. Any other table is left as it is."""
    months = [name for name in table if slug(name) in MONTHS]
    if len(months) != 12 or not len(table):
        return table
    year = column_named(table.columns, PARTS["year"])
    label = next((name for name in table.columns[: list(table).index(months[0])] if name != year), None)
    names = table[label].map(slug) if label else pd.Series("ghi", table.index)
    years = table[year] if year else pd.Series("", table.index)
    blocks = []
    for own_year, of_year in table[months].groupby(years, sort=False):
        block = {"year": own_year, "month": months} if year else {"month": months}
        for name, rows in of_year.groupby(names, sort=False):
            if len(rows) == 1:
                block[str(name)] = rows.iloc[0].to_numpy()
        blocks.append(pd.DataFrame(block, pd.RangeIndex(1, 13, name="month"), dtype=object))
    turned = pd.concat(blocks)
    turned = turned.where(turned.notna(), "")
    turned.attrs = table.attrs
    return turned


def _to_means(values: Floats, means: Floats) -> Floats:
    """Hours scaled so that each month has the mean of `means`."""
    own, wanted = (np.bincount(MONTH_OF_HOUR, hours) for hours in (values, means))
    return np.asarray(values * (wanted / np.maximum(own, 1e-9))[MONTH_OF_HOUR])


def sun_hours(means: Floats, clear: Floats, monthly: bool) -> Floats:
    """Each day's irradiation in the shape of a clear day's. Months are first given runs of bright and dull days."""
    clear_days = np.maximum(clear.reshape(365, 24).mean(axis=1), 1e-9)
    if not monthly:
        return np.asarray(clear * np.repeat(means[::24] / clear_days, 24))
    # Bendt et al. 1981: a day's clearness has an exponential distribution, here bounded by the clear sky.
    shares = np.linspace(0.1, 1.05, 96)
    slopes = np.linspace(-20, 20, 161)
    chances = np.exp(slopes[:, None] * shares)
    chances /= chances.sum(axis=1, keepdims=True)
    ranks = autocorrelated_noise(np.random.default_rng(1), 365, 0.35)
    days = np.empty(365)
    for month in range(12):
        own = np.equal(MONTH_OF_DAY, month)
        chance = chances[np.abs(chances @ shares - means[::24][own].sum() / clear_days[own].sum()).argmin()]
        days[own] = np.interp((ranks[own].argsort().argsort() + 0.5) / own.sum(), chance.cumsum(), shares)
    return _to_means(clear * np.repeat(days, 24), means)


def temperature_hours(means: Floats) -> Floats:
    return np.asarray(means + DAILY_SWING_C * np.cos(2 * np.pi * (np.arange(HOURS) % 24 - 14.5) / 24))


def wind_hours(means: Floats) -> Floats:
    """Rayleigh speeds with each month's mean."""
    rng = np.random.default_rng(2)
    return _to_means(
        means * np.hypot(autocorrelated_noise(rng, HOURS, 0.93), autocorrelated_noise(rng, HOURS, 0.93)), means
    )
