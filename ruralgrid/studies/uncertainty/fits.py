"""Each hour's distribution of an input, fitted by its moments and cut into bins of equal width (Mohseni et al.)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ruralgrid.runtime.arrays import Floats

BINS = 7
TAIL = 0.001
"""The bins span all but this much of each tail, which goes to the outer ones."""

MOST_W_M2 = 1400.0
"""The beta distribution is of irradiance over this."""


@dataclass(frozen=True)
class Fit:
    """A distribution for each hour. The functions take and give a row for each hour."""

    parameters: tuple[Floats, Floats]
    quantile: Callable[[Floats], Floats]
    below: Callable[[Floats], Floats]  # the probability
    mean_below: Callable[[Floats], Floats]  # the integral of x up to a value


def normal(mean: Floats, deviation: Floats) -> Fit:
    def mean_below(x: Floats) -> Floats:
        z = (x - mean) / deviation
        return mean * special.ndtr(z) - deviation * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)

    return Fit(
        (mean, deviation),
        lambda p: mean + deviation * special.ndtri(p),
        lambda x: special.ndtr((x - mean) / deviation),
        mean_below,
    )


def gamma(mean: Floats, deviation: Floats) -> Fit:
    shape = (mean / deviation) ** 2
    rate = mean / deviation**2
    return Fit(
        (shape, rate),
        lambda p: special.gammaincinv(shape, p) / rate,
        lambda x: special.gammainc(shape, rate * x),
        lambda x: mean * special.gammainc(shape + 1, rate * x),
    )


def weibull(mean: Floats, deviation: Floats) -> Fit:
    shapes = np.geomspace(2000, 0.2, 4000)
    variation = np.sqrt(np.expm1(special.gammaln(1 + 2 / shapes) - 2 * special.gammaln(1 + 1 / shapes)))
    shape = np.interp(deviation / mean, variation, shapes)
    scale = mean / special.gamma(1 + 1 / shape)
    return Fit(
        (shape, scale),
        lambda p: scale * (-np.log1p(-p)) ** (1 / shape),
        lambda x: -np.expm1(-((x / scale) ** shape)),
        lambda x: mean * special.gammainc(1 + 1 / shape, (x / scale) ** shape),
    )


def beta(mean: Floats, deviation: Floats) -> Fit:
    share = np.minimum(mean / MOST_W_M2, 0.999)
    weight = np.maximum(share * (1 - share) / (deviation / MOST_W_M2) ** 2 - 1, 0.01)
    a = share * weight
    b = (1 - share) * weight
    return Fit(
        (a, b),
        lambda p: MOST_W_M2 * special.betaincinv(a, b, p),
        lambda x: special.betainc(a, b, x / MOST_W_M2),
        lambda x: mean * special.betainc(a + 1, b, x / MOST_W_M2),
    )


def moments(years: Floats, window_days: int) -> tuple[Floats, Floats]:
    """Each hour's mean and standard deviation, over every year's same hour on the days around it."""
    pooled = np.concatenate([np.roll(years, 24 * days, axis=1) for days in range(-window_days, window_days + 1)])
    return pooled.mean(axis=0), pooled.std(axis=0, ddof=min(len(pooled) - 1, 1))


def binned(family: Callable[[Floats, Floats], Fit], mean: Floats, deviation: Floats) -> tuple[Floats, Floats]:
    """For each hour and bin, the mean within it and its probability. An hour that never varies has all in the first."""
    values = np.repeat(mean[:, None], BINS, axis=1)
    chances = np.zeros((len(mean), BINS))
    varies = deviation > 1e-6 * np.abs(mean) + 1e-9
    chances[~varies, 0] = 1
    centre = mean[varies, None]
    fit = family(centre, deviation[varies, None])
    low = fit.quantile(np.array(TAIL))
    high = fit.quantile(np.array(1 - TAIL))
    edges = low + (high - low) * np.arange(1, BINS) / BINS
    chances[varies] = np.diff(fit.below(edges), prepend=0, append=1).clip(0)
    within = np.diff(fit.mean_below(edges), prepend=0, append=centre)
    values[varies] = np.where(chances[varies] > 1e-9, within / np.maximum(chances[varies], 1e-9), centre)
    return values, chances
