"""Synthetic households, built up from who is at home and what they switch on.

The appliances and their ratings are those of Mina-Casaran et al. (2021), Table 2, and so are the critical ones. Who
owns each, and how long and when it is used, are planning assumptions, not survey data.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.special import ndtr

from ruralgrid.readers.weather.noise import autocorrelated_noise
from ruralgrid.runtime.arrays import HOURS, YEAR, Floats

# The chance that a resident is at home and awake, by clock hour.
WORKDAY = np.array([10, 4, 2, 1, 2, 8, 35, 55, 40, 30, 28, 28, 33, 36, 32, 32, 38, 50, 65, 76, 80, 76, 58, 28]) / 100
WEEKEND = np.array([20, 9, 4, 2, 2, 3, 10, 25, 48, 60, 60, 56, 58, 60, 55, 50, 50, 54, 60, 68, 72, 70, 58, 36]) / 100
RESIDENTS = (0.16, 0.25, 0.23, 0.21, 0.15)  # the shares of homes with one to five

# How much each kind of use is favoured, by clock hour.
HABITS = {
    "meals": (0, 0, 0, 0, 0, 1, 3, 4, 3, 1, 1, 2, 5, 5, 2, 1, 1, 2, 3, 4, 4, 2, 1, 0),
    "chores": (0, 0, 0, 0, 0, 0, 1, 2, 3, 4, 4, 4, 3, 2, 3, 3, 3, 2, 2, 2, 1, 1, 0, 0),
    "leisure": (3, 2, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 3, 3, 3, 3, 3, 4, 4, 5, 5, 5, 4),
}


@dataclass(frozen=True)
class Appliance:
    name: str
    watts: float
    owned_share: float
    uses_a_day: float  # in a home of three
    minutes: float  # of one use within an hour
    habit: str
    critical: bool = False


APPLIANCES = (
    Appliance("television", 38, 0.98, 5, 55, "leisure", critical=True),
    Appliance("second television", 38, 0.6, 2.5, 55, "leisure"),
    Appliance("third television", 38, 0.3, 1.5, 55, "leisure"),
    Appliance("television receiver", 20, 0.7, 5, 60, "leisure"),
    Appliance("computer", 60, 0.7, 3, 50, "leisure", critical=True),
    Appliance("printer", 40, 0.4, 0.2, 5, "leisure"),
    Appliance("stereo", 100, 0.7, 1.5, 50, "leisure"),
    Appliance("CD player", 15, 0.4, 0.5, 50, "leisure"),
    Appliance("DVD player", 34, 0.5, 0.5, 55, "leisure"),
    Appliance("oven", 2125, 0.6, 0.7, 30, "meals"),
    Appliance("microwave", 1250, 0.75, 2, 8, "meals"),
    Appliance("coffee maker", 800, 0.6, 2, 10, "meals"),
    Appliance("iron", 1000, 0.9, 0.4, 30, "chores"),
    Appliance("washer", 405, 0.9, 0.9, 60, "chores"),
)
FRIDGE_W = 350.0
FRIDGE_DUTY = 0.12
LAMP_W = (15.0, 100.0)
ALWAYS_ON_W = 4.0  # the clock and the telephone
STANDBY_W = 3.0  # of each other appliance


def household(rng: np.random.Generator, dark: Floats) -> tuple[Floats, Floats]:
    """One home's whole load and its critical part, in kW. `dark` runs from 0 in daylight to 1 at night."""
    residents = 1 + int(rng.choice(len(RESIDENTS), p=RESIDENTS))
    clock = (np.arange(HOURS) + rng.integers(-1, 2)) % 24  # early and late risers
    first_weekday = date(YEAR, 1, 1).weekday()
    chance = np.where((np.arange(HOURS) // 24 + first_weekday) % 7 < 5, WORKDAY[clock], WEEKEND[clock])
    together = autocorrelated_noise(rng, HOURS, 0.8)
    awake = np.sum(
        [ndtr(0.8 * together + 0.6 * autocorrelated_noise(rng, HOURS, 0.7)) < chance for _ in range(residents)], 0
    )
    activity = np.sqrt(awake)  # people share lamps and appliances

    lamp_w = LAMP_W[0] + (LAMP_W[1] - LAMP_W[0]) * rng.beta(1, 4)
    critical = lamp_w * 2 * activity * (0.05 + 0.95 * dark) * rng.uniform(0.5, 1.5, HOURS)
    critical += FRIDGE_W * FRIDGE_DUTY * rng.uniform(0.7, 1.3) * rng.uniform(0.6, 1.4, HOURS)
    other = np.full(HOURS, ALWAYS_ON_W)
    favoured = {name: activity * np.array(hours)[clock] for name, hours in HABITS.items()}
    for appliance in APPLIANCES:
        if rng.random() < appliance.owned_share:
            weight = favoured[appliance.habit]
            uses = 365 * appliance.uses_a_day * np.sqrt(residents / 3) * rng.lognormal(-0.045, 0.3)
            used = rng.random(HOURS) < uses * weight / weight.sum()
            part = critical if appliance.critical else other
            part += used * (appliance.watts * appliance.minutes / 60)
            other += STANDBY_W
    return (critical + other) / 1000, critical / 1000


def generate(count: int, ghi_w_m2: Floats, seed: int) -> tuple[Floats, Floats]:
    """A row of whole load and a row of critical load for each home. A home does not depend on how many follow it."""
    dark = np.clip(1 - ghi_w_m2 / 120, 0, 1)
    load, critical = np.empty((2, count, HOURS))
    for number in range(count):
        load[number], critical[number] = household(np.random.default_rng([seed, 9, number]), dark)
    return load, critical
