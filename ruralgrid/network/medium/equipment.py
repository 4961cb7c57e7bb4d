"""Transformers and medium-voltage spans: their impedances, referred to the low voltage, and their bill."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ruralgrid.finance.costs import BillLine
from ruralgrid.network.electrical.bundles import phase_angles
from ruralgrid.network.medium.levels import PAIRS
from ruralgrid.project.cables import PHASE_NAMES, hot_ohm_km
from ruralgrid.project.schema import PlanSettings
from ruralgrid.project.sections.medium_voltage import BareConductor, TransformerType
from ruralgrid.runtime.language import phrase


@dataclass(frozen=True)
class StrungWires:
    """One medium-voltage span."""

    conductor: BareConductor
    wires: int
    length_m: float
    existing: bool = False

    def ohm_km(self, settings: PlanSettings) -> complex:
        """Of one wire, at working temperature."""
        return complex(hot_ohm_km(self.conductor.r_ohm_km, settings.network), self.conductor.x_ohm_km)

    def drop_per_kva(self, settings: PlanSettings) -> complex:
        """Z S / V², per unit, with V between wires. On two wires the current goes out and back."""
        ohm = self.ohm_km(settings) * self.length_m / 1000 * (2 if self.wires == 2 else 1)
        return ohm / (1000 * settings.medium_voltage.voltage_kv**2)

    def amps_per_kva(self, settings: PlanSettings) -> float:
        return 1 / (settings.medium_voltage.voltage_kv * (math.sqrt(3) if self.wires == 3 else 1))

    @property
    def price(self) -> float:
        return self.conductor.price_m * self.wires * self.length_m


@dataclass(frozen=True)
class FittedTransformer:
    unit: TransformerType
    phases: int  # on its low-voltage side: 1, 2 for split phase, or 3
    tap: float = 1.0
    existing: bool = False

    @property
    def wires(self) -> int:
        return 3 if self.phases == 3 else 2

    @property
    def drop_per_kva(self) -> complex:
        """r = load loss / rating and x = √(z² − r²), per unit, over the rating."""
        resistance = self.unit.load_loss_w / (1000 * self.unit.kva)
        return complex(resistance, math.sqrt(self.unit.impedance_share**2 - resistance**2)) / self.unit.kva


def referred_ohm(drop_per_kva: complex, phases: int, volts: float) -> tuple[complex, complex]:
    """The phase and neutral impedances of a low-voltage line with the same drop.

    With 2 phases it is a single-phase circuit that feeds both legs of split phase, and drops them alike.
    """
    ohm = drop_per_kva * volts**2 / 1000
    return {3: (3 * ohm, 0j), 2: (2 * ohm, -ohm), 1: (ohm, 0j)}[phases]


def centre_tapped_ohm(drop_per_kva: complex, volts: float) -> tuple[complex, complex]:
    """As `referred_ohm`, for interlaced half windings of R + j 0.4 X each behind a primary of 0.5 R + j 0.8 X."""
    ohm = drop_per_kva * volts**2 / 1000
    return 2 * ohm, -complex(0.5 * ohm.real, 0.8 * ohm.imag)


def transfer(before: int, after: int, pair: str, size: int) -> np.ndarray:
    """The matrix T of a change of phases or of voltage: V after = T V before, and I before = Tᴴ I after.

    `before` and `after` count the phases in use; two medium-voltage wires are one. A delta winding passes no zero
    sequence, so the mean of three phases is taken out. `size` is the grid's phases.
    """
    matrix = np.zeros((size, size), complex)
    if before == 3:
        rows = np.eye(3) - 1 / 3
        matrix[:after] = rows if after == 3 else rows[PAIRS.index(pair)]
    else:
        matrix[:after, :before] = np.outer(phase_angles(after), phase_angles(before).conj()) / before
    return matrix


def fittings_price(wires: int, settings: PlanSettings) -> float:
    """Of what `equipment_bill` adds to each transformer."""
    rules = settings.medium_voltage
    return wires * (rules.cutout_price + rules.arrester_price) + rules.earth_price


def equipment_bill(
    spans: Iterable[StrungWires], transformers: Iterable[FittedTransformer], tie_wires: int, settings: PlanSettings
) -> Iterator[BillLine]:
    """Of all that is new. `tie_wires` leave a tie to the national grid, which is protected as a transformer is."""
    rules = settings.medium_voltage
    bought_m: dict[BareConductor, float] = {}
    for span in spans:
        if not span.existing:
            bought_m[span.conductor] = bought_m.get(span.conductor, 0.0) + span.wires * span.length_m
    for wire, length_m in sorted(bought_m.items(), key=lambda item: -item[0].r_ohm_km):
        metres = math.ceil(length_m * (1 + settings.network.wire_allowance_share) - 1e-6)
        yield BillLine(
            "network", phrase("{name}, one wire, with sag and slack", name=wire.name), float(metres), "m", wire.price_m
        )
    bought = [one for one in transformers if not one.existing]
    counts = Counter((one.phases, one.unit.kva, one.unit.price) for one in bought)
    for (phases, kva, price), count in sorted(counts.items()):
        name = phrase(
            "Transformer, {kv:g} kV, {kva:g} kVA, {phases}", kv=rules.voltage_kv, kva=kva, phases=PHASE_NAMES[phases]
        )
        yield BillLine("network", name, count, "each", price)
    wires = tie_wires + sum(one.wires for one in bought)
    yield BillLine("network", phrase("Fuse cut-out, {kv:g} kV", kv=rules.voltage_kv), wires, "each", rules.cutout_price)
    yield BillLine(
        "network", phrase("Surge arrester, {kv:g} kV", kv=rules.voltage_kv), wires, "each", rules.arrester_price
    )
    yield BillLine("network", phrase("Medium-voltage earth"), len(bought) + bool(tie_wires), "each", rules.earth_price)
