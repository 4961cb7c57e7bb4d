"""The conductor catalogue: aerial bundled cable, which `[[network.conductors]]` replaces."""

from typing import TYPE_CHECKING

from ruralgrid.project.fields import ASSUMED, Section, money, setting
from ruralgrid.runtime.language import phrase

if TYPE_CHECKING:
    from ruralgrid.project.sections.network import NetworkSettings

DROP_WIRE = "Drop wire"
PHASE_NAMES = {1: phrase("single-phase"), 2: phrase("split-phase"), 3: phrase("three-phase")}

ALUMINIUM_PER_K = 0.00403
"""The rise of resistance with temperature, from 20 °C. Copper's is 0.00393."""


class Cable(Section):
    """One size of conductor, sold as a bundle of two cores or of four."""

    name: str = setting(..., "What the bill calls it.", min_length=1, max_length=60)
    r_ohm_km: float = setting(..., "Resistance of one core at 20 °C.", "Ω/km", ge=0.05, le=50)
    x_ohm_km: float = setting(0.1, "Reactance of one core.", "Ω/km", ASSUMED, ge=0, le=2)
    ampacity_a: float = setting(..., "Rated current of one core.", "A", ge=5, le=2000)
    price_m: float = money(..., "Price with two cores.", "a metre", ge=0, le=1e12)
    four_core_price_m: float | None = money(
        None, "Price with four cores. By default, twice that with two.", "a metre", ge=0, le=1e12
    )
    neutral_r_ohm_km: float | None = setting(
        None, "Resistance at 20 °C of a four-core bundle's neutral. By default, a phase's.", "Ω/km", ge=0.05, le=50
    )

    def price(self, phases: int) -> float:
        """A metre of the bundle for some phases. The three cores of split phase cost midway between two and four."""
        four_core = 2 * self.price_m if self.four_core_price_m is None else self.four_core_price_m
        return {1: self.price_m, 2: (self.price_m + four_core) / 2, 3: four_core}[phases]


# Resistance, reactance and rating are Roseau Load Flow's, and the prices of 35 to 95 mm² uGridNet's.
# Those of 25 and 120 mm² are estimated, on the straight line through the others.
CATALOGUE = tuple(
    Cable(name=f"ABC {area} mm²", r_ohm_km=r, x_ohm_km=x, ampacity_a=amps, price_m=price)
    for area, r, x, amps, price in (
        (25, 1.200, 0.106, 112, 1.78),
        (35, 0.868, 0.105, 138, 2.10),
        (50, 0.641, 0.100, 168, 2.33),
        (70, 0.443, 0.098, 213, 2.72),
        (95, 0.320, 0.092, 258, 3.50),
        (120, 0.253, 0.088, 300, 3.99),
    )
)


def bundle_label(cable: Cable, parallel: int) -> str:
    """A span's `conductor`."""
    return cable.name if parallel == 1 else f"{parallel} × {cable.name}"


def bundle_labels(rules: "NetworkSettings") -> list[str]:
    return [bundle_label(cable, count) for count in range(1, rules.max_bundles + 1) for cable in rules.conductors]


def thinnest(rules: "NetworkSettings") -> str:
    return max(rules.conductors, key=lambda cable: cable.r_ohm_km).name


def hot_ohm_km(r_ohm_km: float, rules: "NetworkSettings") -> float:
    """R = R₂₀ (1 + α (T − 20 °C)), in Ω/km at the working temperature T, with aluminium's α (IEC 60287)."""
    return r_ohm_km * (1 + ALUMINIUM_PER_K * (rules.conductor_temperature_c - 20))


def usual_price_m(rules: "NetworkSettings") -> float:
    """What a metre of line is likely to cost, before conductors are chosen, and without sag and slack."""
    if rules.line_price_m is not None:
        return rules.line_price_m
    single_phase = min(cable.price(1) for cable in rules.conductors)
    all_phases = min(cable.price(rules.most_phases) for cable in rules.conductors)
    return single_phase if rules.phases == 1 else (single_phase + all_phases) / 2
