import numpy as np
import pytest

from ruralgrid.search.flights import FLIGHTS
from ruralgrid.search.swarm import Trials, fly

pytestmark = pytest.mark.parametrize("method", FLIGHTS)


def nothing(points):
    return np.zeros(len(points), int)


def best_found(method, cost, dimensions=5, breach=nothing, make_up=nothing):
    """The cheapest point within the limit that the swarm tried."""
    seen = []

    class Objective:
        is_place = np.zeros(dimensions, bool)

        def __call__(self, points, done):
            seen.append(points.copy())
            return Trials(points.copy(), cost(points), breach(points), make_up(points))

    rng = np.random.default_rng(0)
    fly(Objective(), rng.random((64, dimensions)), 120, method, rng)
    points = np.vstack(seen)
    assert len(points) <= 64 * 120 and points.min() >= 0 and points.max() <= 1
    sound = points[breach(points) == 0]
    return sound[cost(sound).argmin()]


def test_an_optimum_on_a_bound_is_reached_exactly(method):
    target = np.array([-0.1, 0.3, 0.7, 1.2, 0.5])
    best = best_found(method, lambda points: ((points - target) ** 2).sum(axis=1))
    assert best == pytest.approx(target.clip(0, 1), abs=1e-3)
    assert (best[0], best[3]) == (0, 1)


def test_rastrigins_global_minimum_is_found_among_a_hundred_local_ones(method):
    def rastrigin(points):
        x = 10 * (points - 0.4)
        return (x**2 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)

    assert best_found(method, rastrigin, dimensions=2) == pytest.approx([0.4, 0.4], abs=1e-3)


@pytest.mark.parametrize("breach_share", [1, 1e-3])
def test_an_optimum_on_a_limit_is_found_however_cheap_it_is_to_break(method, breach_share):
    """The least x + 4y with xy ≥ 0.09 is 1.2, at (0.6, 0.15)."""
    best = best_found(
        method,
        lambda points: points @ [1, 4],
        2,
        lambda points: breach_share * np.maximum(0.09 - points.prod(axis=1), 0),
    )
    assert best @ [1, 4] == pytest.approx(1.2, rel=0.002)


def test_a_make_up_that_is_dearer_nearly_everywhere_is_still_sized(method):
    def is_fussy(points):
        return (points[:, 0] > 0.8).astype(int)

    def cost(points):
        return np.where(
            is_fussy(points), 0.9 + 30 * ((points[:, 1:] - 0.7) ** 2).sum(axis=1), 1 + points[:, 1:].mean(axis=1)
        )

    assert cost(best_found(method, cost, make_up=is_fussy)[None])[0] == pytest.approx(0.9, abs=0.005)


def test_numpys_global_generator_plays_no_part(method):
    found = []
    for disturbance in (1, 2):
        np.random.seed(disturbance)
        found.append(best_found(method, lambda points: np.sin(9 * points).sum(axis=1)))
    assert np.array_equal(*found)
