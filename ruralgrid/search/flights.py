"""How a particle moves toward its leader: by pyswarms' operators, or on a moth's spiral.

The swarm is pyswarms' own record. Its `best_pos` holds each particle's leader, and `pbest_pos` each one's own best.
"""

import logging.config
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ruralgrid.runtime.arrays import Floats

FIRST_INERTIA, LAST_INERTIA = 0.7, 0.4
PULL = 1.5
FIRST_SPEED, MOST_SPEED = 0.05, 0.3

STRAIGHT_SHARE = 0.7
"""Of the particles: those pulled equally on every axis, which keeps to a valley that lies across the axes."""


def new_swarm(start: Floats, rng: np.random.Generator) -> Any:
    velocity = rng.normal(0, FIRST_SPEED, start.shape)
    return _backend().Swarm(start.copy(), velocity, pbest_pos=start.copy(), pbest_cost=np.full(len(start), np.inf))


def remember_bests(swarm: Any, cost: Floats) -> None:
    swarm.current_cost = cost
    swarm.pbest_pos, swarm.pbest_cost = _backend().compute_pbest(swarm)


def particle_flight(swarm: Any, done: float, rng: np.random.Generator) -> None:
    """v ← w v + c r₁ (own best − x) + c r₂ (leader − x), and x ← x + v.

    pyswarms' own velocity draws r from numpy's global generator, which other code can disturb, so that line is ours.
    """
    count, axes = swarm.position.shape
    is_straight = rng.random((count, 1)) < STRAIGHT_SHARE
    own, social = PULL * np.where(is_straight, rng.random((2, count, 1)), rng.random((2, count, axes)))
    inertia = FIRST_INERTIA + (LAST_INERTIA - FIRST_INERTIA) * done
    pull = own * (swarm.pbest_pos - swarm.position) + social * (swarm.best_pos - swarm.position)
    limit_speed, stop_at_walls = _handlers()
    swarm.velocity = limit_speed(inertia * swarm.velocity + pull, (-MOST_SPEED, MOST_SPEED))
    swarm.position = _backend().compute_position(swarm, (np.zeros(axes), np.ones(axes)), stop_at_walls)


def moth_flight(swarm: Any, done: float, rng: np.random.Generator) -> None:
    """x ← |flame − x| eᵗ cos 2πt + flame, with t drawn from −1 − done to 1 (Mirjalili 2015). A leader is a flame."""
    flame = swarm.best_pos
    turn = rng.uniform(-1 - done, 1, flame.shape)
    swarm.position = (np.abs(flame - swarm.position) * np.exp(turn) * np.cos(2 * np.pi * turn) + flame).clip(0, 1)


FLIGHTS: dict[str, Callable[[Any, float, np.random.Generator], None]] = {
    "pso": particle_flight,
    "moth-flame": moth_flight,
}


@cache
def _handlers() -> tuple[Any, Any]:
    """pyswarms' default wall is periodic, and would never let a size rest at zero."""
    return _backend().VelocityHandler("unmodified"), _backend().BoundaryHandler("nearest")


@cache
def _backend() -> Any:
    """pyswarms, kept from writing `report.log` and from replacing the program's log handlers."""
    configure = logging.config.dictConfig
    logging.config.dictConfig = lambda config: None
    try:
        from pyswarms import backend
        from pyswarms.utils.reporter import Reporter
    finally:
        logging.config.dictConfig = configure
    Reporter._setup_logger = lambda self, path=None: None
    return backend
