"""What can be strung on a span: each cable with two cores or four (three for split phase), alone or in parallel."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

import numpy as np

from ruralgrid.project.cables import DROP_WIRE, Cable, bundle_label, hot_ohm_km
from ruralgrid.project.sections.network import NetworkSettings
from ruralgrid.runtime.arrays import Flags, Floats, Ints

BALANCED = 3
"""A load is on phase 0, 1 or 2, or else on this: all the grid's phases alike."""


def phase_angles(phases: int) -> np.ndarray:
    """As unit phasors: three are 120° apart, and the two legs of split phase are opposed."""
    return np.exp(-2j * np.pi * np.arange(phases) / phases)


@dataclass(frozen=True)
class Bundles:
    """A value for each choice. Impedances are at working temperature, and those of parallel bundles are combined."""

    name: np.ndarray  # of its cable
    label: np.ndarray  # with the number in parallel, as a span's `conductor`
    phases: Ints
    parallel: Ints
    z_ohm_km: np.ndarray
    neutral_ohm_km: np.ndarray
    ampacity_a: Floats  # derated
    unit_price: Floats  # a metre of one bundle
    price_m: Floats  # a horizontal metre of the span, with sag and slack

    def __len__(self) -> int:
        return len(self.name)

    def __getitem__(self, rows: Any) -> "Bundles":
        return Bundles(*(getattr(self, item.name)[rows] for item in fields(self)))

    def named(self, labels: np.ndarray) -> Flags:
        """A row for each of `labels`: the choices that have it, or all of them where it is blank."""
        row_of: dict[str, int] = {}
        rows = [row_of.setdefault(label, len(row_of)) for label in labels.tolist()]
        distinct = np.array(list(row_of), str)[:, None]
        return ((distinct == "") | (distinct == self.label))[rows]

    @property
    def loop_ohm_km(self) -> Floats:
        """Out on a phase and back on the neutral, as a fault's current goes."""
        return abs(self.z_ohm_km + self.neutral_ohm_km)

    @property
    def transfer_ohm_km(self) -> Floats:
        """Times a feed's watts, over the voltage squared, this is both the rise it makes and the share it loses."""
        return np.where(self.phases == 1, (self.z_ohm_km + self.neutral_ohm_km).real, self.z_ohm_km.real / self.phases)

    def drop_km(self, volts: float, power_factor: float) -> Floats:
        """The drop that a kW makes in a km, as a share. The axes: the choice, the phase that sees it, the load's.

        It is the usual first-order drop, (R P + X Q) / V², with R and X in Ω for the phase and the neutral together.
        A load on another phase shifts only the neutral, mostly for the better.
        """
        per_kw = 1000 / volts**2 * (1 - 1j * np.tan(np.arccos(power_factor)))
        phase, neutral = (per_kw * ohm[:, None, None] for ohm in (self.z_ohm_km, self.neutral_ohm_km))
        split = (self.phases == 2)[:, None, None]
        angles = np.where(split, np.append(phase_angles(2), 0), phase_angles(3))
        single = (phase * np.eye(3) + neutral * angles * angles.conj().transpose(0, 2, 1)).real
        balanced = (single * abs(angles)).sum(axis=2, keepdims=True) / np.where(split, 2, 3)
        return np.concatenate([single, balanced], axis=2)


@lru_cache(maxsize=16)
def line_bundles(rules: NetworkSettings, named: frozenset[str] = frozenset()) -> Bundles:
    """The two-core choices and then the four-core, lightest first.

    Those that another beats in every way are left out, unless they are `named`.
    """
    every = _table(_catalogue(rules, 0.0), rules)
    faults = np.stack([every.price_m, every.z_ohm_km.real, every.loop_ohm_km, -every.ampacity_a], axis=1)
    no_worse = (faults[:, None] <= faults).all(axis=2) & (every.phases[:, None] == every.phases)
    beats = no_worse & (~no_worse.T | np.triu(no_worse, 1))
    kept = every[~beats.any(axis=0) | np.isin(every.label, list(named))]
    return kept[np.lexsort((kept.ampacity_a, -kept.z_ohm_km.real, kept.phases))]


@lru_cache(maxsize=16)
def drop_bundles(rules: NetworkSettings) -> Bundles:
    """Drop wire, and then the catalogue from the cheapest, for a customer whom drop wire cannot carry."""
    wire = Cable.model_construct(
        name=DROP_WIRE, r_ohm_km=rules.drop_r_ohm_km, x_ohm_km=0.11, ampacity_a=rules.drop_ampacity_a,
        price_m=rules.drop_price_m,
    )  # fmt: skip
    heavier = sorted(_catalogue(rules, rules.drop_price_m), key=lambda row: (row[2] * row[3], row[0].r_ohm_km))
    return _table([*((wire, phases, 1, wire.price(phases)) for phases in (1, rules.most_phases)), *heavier], rules)


Row = tuple[Cable, int, int, float]


def _catalogue(rules: NetworkSettings, least_price: float) -> list[Row]:
    flat = rules.line_price_m
    return [
        (cable, phases, parallel, max(cable.price(phases) if flat is None else flat, least_price))
        for phases in (1, rules.most_phases)
        for parallel in range(1, rules.max_bundles + 1)
        for cable in rules.conductors
    ]


def _table(rows: Iterable[Row], rules: NetworkSettings) -> Bundles:
    def values(cable: Cable, phases: int, parallel: int, price: float) -> tuple[Any, ...]:
        neutral = cable.neutral_r_ohm_km if phases == 3 and cable.neutral_r_ohm_km else cable.r_ohm_km
        ohms = (complex(hot_ohm_km(r, rules), cable.x_ohm_km) / parallel for r in (cable.r_ohm_km, neutral))
        amps = cable.ampacity_a * rules.ampacity_share * parallel
        label = bundle_label(cable, parallel)
        return (
            cable.name,
            label,
            phases,
            parallel,
            *ohms,
            amps,
            price,
            price * parallel * (1 + rules.wire_allowance_share),
        )

    return Bundles(*map(np.array, zip(*(values(*row) for row in rows))))
