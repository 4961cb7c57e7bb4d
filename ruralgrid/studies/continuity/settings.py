"""The settings of `[continuity]`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ruralgrid.project.fields import ASSUMED, File, Names, Place, Section, money, section, setting
from ruralgrid.project.schema import PlanSettings

PAPER = "Postigo Marcos et al. 2020"
Size = Annotated[float, Field(ge=0, le=1e6)]
Price = Annotated[float, Field(ge=0, le=1e12)]
Positive = Annotated[float, Field(gt=0, le=1000)]


def _price(default: float, meaning: str, unit: str) -> Any:
    return money(default, meaning, unit, PAPER, ge=0, le=1e12)


def _life(default: float, meaning: str) -> Any:
    return setting(default, meaning, "years", PAPER, ge=0.5, le=200)


class ContinuitySettings(Section):
    zones: File | None = setting(
        None, "Table of `zone`, `parent`, `customers`, `overhead_km`, `underground_km`, `peak_kw`."
    )
    lines: File | None = setting(None, "Layer of the feeder's lines; with `buses`, a table of them.")
    switches: File | None = setting(None, "Layer of points: the smart switches on the layer of `lines`.")
    substation: Place | None = setting(None, "Where the layer of `lines` is supplied.", "[latitude, longitude]")
    snap_m: float = setting(5.0, "Ends of lines and switches this near a line are on it.", "m", ASSUMED, gt=0, le=500)
    buses: File | None = setting(None, "Table of the buses of `lines`. The first is the supply.")
    network: File | None = setting(None, "A pandapower JSON file, or a bundled network such as `mv_oberrhein`.")
    plan: File | None = setting(None, "A folder written by `plan`.")
    feeder: int = setting(1, "Which external grid of `network`, or which grid of `plan`, counting from 1.", ge=1)
    smart_switches: Names = setting((), "Ids of the lines with a smart switch, in place of the input's.")
    switch_count: int | None = setting(
        None,
        "Place this many switches where they help most. By default 8, if the input has none or over 30.",
        ge=0,
        le=60,
    )
    location: Place | None = setting(
        None, "Where the sun is taken, if the input has no positions.", "[latitude, longitude]"
    )

    overhead_faults_km: float = setting(0.12, "Faults of overhead line.", "a km and year", PAPER, ge=0, le=100)
    underground_faults_km: float = setting(0.06, "Faults of underground cable.", "a km and year", PAPER, ge=0, le=100)
    repair_h: float = setting(6.0, "Time to repair a fault.", "h", PAPER, gt=0, le=72)
    outage_model: Literal["bounds", "hourly"] = setting(
        "bounds",
        "What the front is chosen by: the paper's power and energy `bounds`, or an `hourly` run of each island.",
    )
    max_voltage_drop: float = setting(
        0.10, "Most drop in an island. For a plan, its `network.max_voltage_drop`.", "share", "EN 50160", gt=0, le=0.5
    )

    pv_kw: tuple[Size, ...] = setting((100, 200, 400, 800), "PV on offer.", "kW", PAPER)
    pv_price: float = _price(850.0, "PV, installed.", "a kW")
    pv_upkeep_price: float = _price(18.08, "Upkeep of PV.", "a kW and year")
    pv_life_years: float = _life(23.0, "Life of PV.")
    genset_kw: tuple[Size, ...] = setting((100, 200, 400), "Diesel units on offer.", "kW", PAPER)
    genset_prices: tuple[Price, ...] = money(
        (290.1, 279.9, 279.9), "Installed price of each of `genset_kw`, or one for all.", "a kW",
        f"worked back from the annual costs in Table 5 of {PAPER}", min_length=1,
    )  # fmt: skip
    genset_upkeep_price: float = _price(8.0, "Upkeep of a diesel unit.", "a kW and year")
    genset_life_years: float = _life(20.0, "Life of a diesel unit.")
    battery_kw: tuple[Size, ...] = setting((100, 200, 400, 800), "Batteries on offer.", "kW", PAPER)
    battery_hours: tuple[Positive, ...] = setting(
        (0.3, 1, 2.5, 4), "Usable kWh a kW of each battery.", "h", PAPER, min_length=1
    )
    battery_price_kw: float = _price(
        157.13, "A battery's power. The paper averages two prices: half of 314.26.", "a kW"
    )
    battery_price_kwh: float = _price(173.105, "A battery's energy: half of the paper's 346.21.", "a kWh")
    battery_upkeep_price: float = _price(0.356, "Upkeep of a battery.", "a kWh and year")
    battery_life_years: float = _life(15.0, "Life of a battery.")
    battery_charge_share: float = setting(1.0, "A battery's charge when a fault comes.", "share", ASSUMED, ge=0, le=1)
    battery_price_shares: tuple[Positive, ...] = setting(
        (1.0, 0.6, 0.4, 0.2),
        "Battery prices to sweep, of today's. Empty for no sweep.",
        "share",
        ASSUMED,
        max_length=12,
    )
    sweep_batteries_only: bool = setting(True, "Whether the sweep offers batteries alone, as the paper's does.")

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        given = [name for name in ("zones", "lines", "network", "plan") if getattr(self, name)]
        if len(given) > 1:
            raise ValueError(f"gives {' and '.join(given)}: keep one")
        if (self.buses or self.switches or self.substation) and not self.lines:
            raise ValueError("needs lines to go with buses, switches or substation")
        if self.buses and (self.switches or self.substation):
            raise ValueError("takes switches and substation with a layer of lines, not with buses")
        if self.zones and (self.smart_switches or self.switch_count is not None):
            raise ValueError("cannot place switches in a table of zones: remove smart_switches and switch_count")
        if self.smart_switches and self.switch_count is not None:
            raise ValueError("gives smart_switches and switch_count: keep one")
        if self.genset_kw and len(self.genset_prices) not in (1, len(self.genset_kw)):
            raise ValueError("needs genset_prices to hold one price, or one for each of genset_kw")
        return self


class SettingsWithContinuity(PlanSettings):
    continuity: ContinuitySettings = section(ContinuitySettings, "Microgrids on a rural feeder.")
