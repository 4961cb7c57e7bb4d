"""An hour's combinations of bins, reduced to a few scenarios that keep each input's own probabilities.

Seven scenarios can keep them exactly only where the inputs' probabilities line up. What remains is minimised: the
sum, over inputs and bins, of the difference between the bin's probability and that of the scenarios in it.
"""

from dataclasses import dataclass

import numpy as np

from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.runtime.compiled import kernel

LEAST_GAIN = 1e-7


@dataclass(frozen=True)
class Reduction:
    """For each hour, as many scenarios as there are bins, the likeliest first."""

    chances: Floats  # hour, scenario
    bins: Ints  # hour, input, scenario
    error: Floats  # hour, input: the share of its probability that is in the wrong bin


def reduced(marginals: Floats) -> Reduction:
    """By local search, from each input's own probabilities in turn. `marginals` is by hour, input and bin."""
    ranked = np.argsort(-marginals.round(9), axis=2, kind="stable")
    chances, bins = _searched(np.ascontiguousarray(marginals), np.ascontiguousarray(ranked))
    order = np.argsort(-chances.round(9), axis=1, kind="stable")
    chances = np.take_along_axis(chances, order, 1)
    bins = np.take_along_axis(bins, order[:, None], 2)
    kept = ((bins[..., None] == np.arange(marginals.shape[2])) * chances[:, None, :, None]).sum(axis=2)
    return Reduction(chances, bins, np.abs(kept - marginals).sum(axis=2) / 2)


@kernel()
def _searched(marginals: Floats, ranked: Ints) -> tuple[Floats, Ints]:
    hours, inputs, count = marginals.shape
    best_chances = np.empty((hours, count))
    best_bins = np.empty((hours, inputs, count), np.int64)
    chance = np.empty(count)
    bins = np.empty((inputs, count), np.int64)
    over = np.empty((inputs, count))
    for h in range(hours):
        least = np.inf
        for first in range(inputs):
            for k in range(count):
                chance[k] = marginals[h, first, ranked[h, first, k]]
                for i in range(inputs):
                    bins[i, k] = ranked[h, i, k]
                    over[i, bins[i, k]] = chance[k] - marginals[h, i, bins[i, k]]
            for _ in range(30):
                if _rebin(chance, bins, over) + _reweigh(chance, bins, over) == 0:
                    break
            error = 0.0
            for excess in over.flat:
                error += abs(excess)
            if error < least - LEAST_GAIN:
                least = error
                for k in range(count):
                    best_chances[h, k] = chance[k]
                    for i in range(inputs):
                        best_bins[h, i, k] = bins[i, k]
    return best_chances, best_bins


@kernel()
def _change(over: Floats, i: int, source: int, target: int, amount: float) -> float:
    """What moving probability between two bins of an input does to the error. `over` is each bin's excess."""
    if source == target:
        return 0.0
    return abs(over[i, source] - amount) + abs(over[i, target] + amount) - abs(over[i, source]) - abs(over[i, target])


@kernel()
def _rebin(chance: Floats, bins: Ints, over: Floats) -> int:
    """Move a scenario to another bin of one input, or swap two, wherever that helps."""
    inputs, count = bins.shape
    moves = 0
    for i in range(inputs):
        for k in range(count):
            for other in range(2 * count):
                swapped = other - count
                target, amount = (other, chance[k]) if swapped < 0 else (bins[i, swapped], chance[k] - chance[swapped])
                if _change(over, i, bins[i, k], target, amount) < -LEAST_GAIN:
                    over[i, bins[i, k]] -= amount
                    over[i, target] += amount
                    if swapped >= 0:
                        bins[i, swapped] = bins[i, k]
                    bins[i, k] = target
                    moves += 1
    return moves


@kernel()
def _reweigh(chance: Floats, bins: Ints, over: Floats) -> int:
    """Pass probability from one scenario to another, by any amount that makes some bin exact."""
    inputs, count = bins.shape
    moves = 0
    for giver in range(count):
        for taker in range(count):
            for trial in range(2 * inputs):
                j = trial // 2
                amount = min(over[j, bins[j, giver]] if trial % 2 else -over[j, bins[j, taker]], chance[giver])
                if amount <= LEAST_GAIN:
                    continue
                change = 0.0
                for i in range(inputs):
                    change += _change(over, i, bins[i, giver], bins[i, taker], amount)
                if change < -LEAST_GAIN:
                    chance[giver] -= amount
                    chance[taker] += amount
                    for i in range(inputs):
                        over[i, bins[i, giver]] -= amount
                        over[i, bins[i, taker]] += amount
                    moves += 1
    return moves
