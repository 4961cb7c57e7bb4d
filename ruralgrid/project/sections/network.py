"""The low-voltage network: where it may run, and what it must hold."""

from typing import Literal

from pydantic import field_validator

from ruralgrid.project.cables import CATALOGUE, Cable
from ruralgrid.project.fields import ASSUMED, money, setting
from ruralgrid.project.sections.poles import PoleSettings


class NetworkSettings(PoleSettings):
    phases: Literal[1, 3, "auto", "split"] = setting(
        "auto", "Single-phase, three-phase four-wire, or the cheaper; or split phase, with `voltage_v` on each leg."
    )
    voltage_v: float = setting(230.0, "Nominal voltage, phase to neutral.", "V", "IEC 60038", ge=100, le=1000)
    max_voltage_drop: float = setting(
        0.07, "Most drop at a dwelling.", "share", "IEC TS 62257-9-2 (unconfirmed): 6% and 1%", gt=0, le=0.3
    )
    max_voltage_rise: float = setting(0.06, "Most rise at a dwelling.", "share", ASSUMED, gt=0, le=0.3)
    life_years: float = setting(25.0, "Life of poles and lines.", "years", "Offgridplanner", ge=1, le=200)
    upkeep_share: float = setting(0.01, "Yearly upkeep, of the network's price.", "share", ASSUMED, ge=0, le=1)
    standalone: bool = setting(
        True, "Give solar home systems where they are cheaper; false connects all who can be reached."
    )
    one_grid: bool = setting(False, "Never plan several grids. A fixed size or a pin implies it.")

    conductors: tuple[Cable, ...] = setting(
        CATALOGUE, "The cables on sale, a `[[network.conductors]]` table for each. Giving any replaces them all.",
        "", "Roseau Load Flow and uGridNet", min_length=1, max_length=24,
    )  # fmt: skip
    max_bundles: int = setting(3, "Most bundles strung in parallel on one span.", "", ASSUMED, ge=1, le=4)
    conductor_temperature_c: float = setting(70.0, "Working temperature of conductors.", "°C", ASSUMED, ge=20, le=120)
    ampacity_share: float = setting(
        0.87, "What heat and sun leave of a cable's rated current.", "share", ASSUMED, ge=0.3, le=1
    )
    wire_allowance_share: float = setting(
        0.05, "Wire bought for sag, slack and joints, of the horizontal length.", "share", ASSUMED, ge=0, le=1
    )
    drop_r_ohm_km: float = setting(
        1.91, "Resistance of one core of drop wire at 20 °C.", "Ω/km", f"{ASSUMED}: 16 mm² aluminium", ge=0.05, le=50
    )
    drop_ampacity_a: float = setting(
        80.0, "Rated current of drop wire.", "A", f"{ASSUMED}: 16 mm² aluminium", ge=5, le=2000
    )

    trip_ratio: float = setting(
        5.0, "Fault current that surely trips a breaker, of its rating. Fuses follow their curves.", "",
        f"{ASSUMED}: a type B breaker at once", ge=1.5, le=20,
    )  # fmt: skip
    inverter_fault_ratio: float = setting(2.0, "An inverter's fault current, of its rated.", "", ASSUMED, ge=1, le=10)
    generator_fault_ratio: float = setting(
        3.0, "The sustained fault current of a genset or hydro generator, of its rated.", "", ASSUMED, ge=1, le=10
    )
    breaker_price: float = money(
        30.0, "A breaker of up to 63 A; larger ones cost in proportion.", "a phase", ASSUMED, ge=0
    )
    fuse_price: float = money(
        15.0, "A pole-mounted fuse of up to 63 A; larger ones cost in proportion.", "a phase", ASSUMED, ge=0
    )
    isolation_price_m: float = money(
        0.3, "Most that is spent on a fuse or a feeder to keep a line's faults from blacking out the grid.",
        "a metre beyond it", ASSUMED, ge=0,
    )  # fmt: skip
    relay_price: float = money(80.0, "An undervoltage relay and its release on a breaker.", "each", ASSUMED, ge=0)
    earth_price: float = money(35.0, "A neutral earth: rod, lead and clamps.", "each", ASSUMED, ge=0)
    earth_spacing_m: float = setting(250.0, "Length of line between neutral earths.", "m", ASSUMED, ge=20)
    arrester_price: float = money(15.0, "A surge arrester.", "a phase", ASSUMED, ge=0)
    arrester_spacing_m: float = setting(500.0, "Length of line between surge arresters.", "m", ASSUMED, ge=20)

    @property
    def most_phases(self) -> int:
        """Of a full line. The two legs of split phase count as two phases."""
        return 2 if self.phases == "split" else 3

    @property
    def phase_counts(self) -> tuple[int, ...]:
        """Those that a grid may have."""
        return {"auto": (1, 3), "split": (2,), 1: (1,), 3: (3,)}[self.phases]

    @property
    def terminal_rise(self) -> float:
        """The most rise at a remote source itself: the top of the 230 V supply band, unless dwellings may have more."""
        return max(self.max_voltage_rise, 0.10)

    @field_validator("conductors")
    @classmethod
    def _named_apart(cls, cables: tuple[Cable, ...]) -> tuple[Cable, ...]:
        if len({cable.name for cable in cables}) < len(cables):
            raise ValueError("needs a different name for each cable")
        return cables
