"""The households on offer, and random groups of them."""

import math
from dataclasses import dataclass

import numpy as np

from ruralgrid.energy.demand import Demand
from ruralgrid.energy.years import growth_factor
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.studies.community.appliances import generate
from ruralgrid.studies.community.settings import SettingsWithCommunity

CANDIDATES = 25
"""Random groups drawn for each one that is designed."""


@dataclass(frozen=True)
class Households:
    """Each household's load is its `scale` times one of the profiles."""

    origin: str  # "generated", "metered" or "dwellings"
    synthetic: bool
    profiles: Floats  # a row of 8,760 hours for each
    critical_profiles: Floats
    profile_of: Ints
    scale: Floats
    rows: Ints | None = None  # in the site's dwellings, where the households have positions

    def __len__(self) -> int:
        return len(self.scale)

    @property
    def yearly_kwh(self) -> Floats:
        return self.scale * self.profiles.sum(axis=1)[self.profile_of]

    def together(self, members: Ints) -> tuple[Floats, Floats]:
        """The whole and the critical load of a group, in kW."""
        load, critical = np.zeros((2, self.profiles.shape[1]))
        for profile, scale in zip(self.profile_of[members], self.scale[members]):
            load += scale * self.profiles[profile]
            critical += scale * self.critical_profiles[profile]
        return load, critical


def generated(settings: SettingsWithCommunity, ghi_w_m2: Floats) -> Households:
    """They differ as their appliances do, around a mean of `demand.daily_kwh`."""
    count = max(settings.community.households, *settings.community.group_sizes)
    load, critical = generate(count, ghi_w_m2, settings.demand.seed)
    scale = settings.demand.daily_kwh * growth_factor(settings) * 365 * count / load.sum()
    return Households("generated", True, load, critical, np.arange(count), np.full(count, scale))


def metered(
    load_kw: Floats, critical_kw: Floats | None, rows: Ints | None, settings: SettingsWithCommunity
) -> Households:
    critical = load_kw * settings.community.critical_share if critical_kw is None else critical_kw
    scale = np.full(len(load_kw), growth_factor(settings))
    return Households("metered", False, load_kw, critical, np.arange(len(load_kw)), scale, rows)


def of_dwellings(demand: Demand, homes: Ints, settings: SettingsWithCommunity, ghi_w_m2: Floats) -> Households:
    """The dwellings of a project, each with its own daily energy.

    The project's shapes are already averages over many homes, and would hide the diversity that pooling lives on. So
    the dwellings in `homes` get generated hours, and the others keep their shapes.
    """
    community = settings.community
    count = min(len(homes), max(community.households, *community.group_sizes))
    load, critical = generate(count, ghi_w_m2, settings.demand.seed)
    profiles = np.vstack([load, demand.shapes])
    profile_of = demand.shape_of + count
    profile_of[homes] = np.arange(len(homes)) % max(count, 1)
    scale = demand.daily_kwh * 365 / np.maximum(profiles.sum(axis=1), 1e-12)[profile_of]
    critical = np.vstack([critical, demand.shapes * community.critical_share])
    return Households("dwellings", True, profiles, critical, profile_of, scale, np.arange(len(scale)))


def group_sizes(wanted: tuple[int, ...], available: int) -> list[int]:
    if too_large := [size for size in wanted if size > available]:
        messages.warn("groups_too_large", available=available, sizes=too_large)
    return sorted({1, *(min(size, available) for size in wanted)})


def draw_groups(yearly_kwh: Floats, xy: Floats | None, size: int, draws: int, rng: np.random.Generator) -> list[Ints]:
    """Random groups: any households, or where they have positions, one of them with its nearest neighbours.

    Many are drawn and ranked by their use, and evenly spaced ranks are kept. Otherwise a few heavy users among the
    households alone would pass for a saving from pooling.
    """
    count = len(yearly_kwh)
    if size == 1:
        candidates = np.arange(count)[:, None]
        if count <= 2 * draws:  # so few that each must count equally
            draws = count * math.ceil(draws / count)
    elif xy is None:
        candidates = np.array([rng.choice(count, size, replace=False) for _ in range(CANDIDATES * draws)])
    else:
        from scipy.spatial import KDTree

        candidates = KDTree(xy).query(xy[rng.integers(count, size=CANDIDATES * draws)], size)[1]
    ranked = np.argsort(yearly_kwh[candidates].sum(axis=1), kind="stable")
    kept = ranked[((np.arange(draws) + 0.5) * len(ranked) / draws).astype(int)]
    return [np.sort(group) for group in candidates[rng.permutation(kept)]]


def draw_starts(draws: int, rng: np.random.Generator) -> Ints:
    """Start hours of outages, spread evenly over the clock and over the year, and paired at random."""
    hour, day = ((rng.permutation(draws) + rng.random(draws)) / draws for _ in range(2))
    return (day * 365).astype(int) * 24 + (hour * 24).astype(int)
