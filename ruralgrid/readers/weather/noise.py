"""The noise behind every made-up series of hours or days."""

import numpy as np

from ruralgrid.runtime.arrays import Floats


def autocorrelated_noise(rng: np.random.Generator, count: int, memory: float) -> Floats:
    """Standard normal values, each correlated with the one before by `memory`."""
    # The recursion x[i] = memory * x[i - 1] + noise[i], by doubling: scipy.signal is slow to import.
    values = rng.normal(size=count + 200) * np.sqrt(1 - memory**2)
    lag = 1
    while lag < len(values):
        values[lag:] += memory**lag * values[:-lag]
        lag *= 2
    return values[200:]
