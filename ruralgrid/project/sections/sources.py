"""The equipment of a plant."""

from typing import Any, Literal, Self

from pydantic import model_validator

from ruralgrid.project.fields import (
    ASSUMED,
    DateOrder,
    File,
    Heading,
    Place,
    Section,
    StampPlace,
    date_order_setting,
    money,
    setting,
    stamps_setting,
    zone_setting,
)

ESMAP = "ESMAP 2022"
ESAN = "Esan et al. 2019"
RODRIGUEZ = "Rodriguez et al. 2022"


def _price(default: float, source: str, unit: str = "a kW") -> Any:
    return money(default, "Purchase price.", unit, source, ge=0, le=1e12)


def _upkeep(default: float, source: str) -> Any:
    return setting(default, "Yearly upkeep, of the purchase price.", "share", source, ge=0, le=1)


def _life(default: float, source: str) -> Any:
    return setting(default, "Calendar life.", "years", source, ge=0.5, le=200)


def _step(default: float, meaning: str, unit: str = "kW") -> Any:
    return setting(default, meaning, unit, ASSUMED, ge=0.001)


class SourceSettings(Section):
    """What every source has."""

    enabled: bool = setting(True, "Whether the plan may use it.")
    price: float
    upkeep_share: float
    life_years: float
    replacement_share: float = setting(1.0, "Price of a replacement, of the first.", "share", ge=0, le=10)
    size: float | None = setting(None, "Fixes the size, purchasable or not.", "kW (battery kWh)", ge=0, le=1e6)
    max_size: float | None = setting(None, "The largest that the search may choose.", "kW (battery kWh)", ge=0)
    at: Place | None = setting(None, "Pins the place.", "[latitude, longitude]")
    step: float

    @model_validator(mode="after")
    def _on_if_sized(self) -> Self:
        if self.size and not self.enabled:
            raise ValueError("has a size but is not enabled: remove one of the two")
        return self


class GivenSource(Section):
    """Equipment that is owned or already chosen. The search adds to it."""

    kind: str = setting(..., "The name of its kind's section, such as `genset`.")
    size: float = setting(..., "Its size.", "kW (battery kWh)", gt=0, le=1e6)
    at: Place | None = setting(None, "Its place. By default, with the others of its kind.", "[latitude, longitude]")
    existing: bool = setting(False, "Whether it is owned. It then costs only its upkeep and its replacements.")
    year: int = setting(1, "Its first year in service.", ge=1, le=100)
    price: float | None = money(None, "Its own price. By default, its kind's.", "a kW (battery a kWh)", ge=0, le=1e12)
    coupling: Literal["ac", "dc"] | None = setting(
        None, "For PV: the side of the inverter that it feeds. By default `ac`, unless `pv.coupling` is `dc`."
    )


class PvSettings(SourceSettings):
    price: float = _price(
        781.0,
        f"{ESMAP}: 441 with its inverter, and 340 of balance of system, which there includes the genset and fence",
    )
    upkeep_share: float = _upkeep(0.013, ESMAP)
    life_years: float = _life(25.0, "OnSSET")
    step: float = _step(0.55, "Rating of one module.")
    module_share: float = setting(0.4, "The modules' part of `price`, in the bill.", "share", ASSUMED, gt=0, lt=1)
    mounting_share: float = setting(
        0.43, "The same for mounting and DC wiring. The rest buys inverters or charge controllers.", "share", ASSUMED,
        gt=0, lt=1,
    )  # fmt: skip
    tilt_deg: float | None = setting(None, "Tilt. By default the latitude, and 10° at least.", "°", ge=0, le=90)
    azimuth_deg: float | None = setting(
        None, "Facing, clockwise from north. By default the equator.", "°", ge=0, le=360
    )
    noct_c: float = setting(45.0, "Nominal operating cell temperature.", "°C", ASSUMED, ge=20, le=80)
    temperature_coefficient: float = setting(
        -0.004, "Change of power with cell temperature.", "per °C", ASSUMED, ge=-0.01, le=0
    )
    derating: float = setting(
        0.85, "What soiling, wiring, ageing and the PV inverter leave, over its life.", "share", ASSUMED, gt=0, le=1
    )
    ageing_share: float = setting(
        0.005, "Output lost each year. Early years are above `derating`, and late ones below.", "share a year", ASSUMED,
        ge=0, le=0.02,
    )  # fmt: skip
    area_m2_kw: float = setting(10.0, "Ground that the array needs, with its aisles.", "m² a kW", ASSUMED, gt=0, le=100)
    coupling: Literal["auto", "ac", "dc", "split"] = setting(
        "auto", "PV inverters (`ac`), charge controllers (`dc`), the cheaper (`auto`), or some of each (`split`)."
    )
    dc_price_share: float = setting(
        0.95, "Price of a DC-coupled array, of `price`, which is for an AC-coupled one.", "share", ASSUMED, gt=0, le=10
    )
    dc_price: float | None = money(None, "Price of a DC-coupled array, in place of that share.", "a kW", ge=0, le=1e12)
    inverter_efficiency: float = setting(
        0.96,
        "The PV inverter's part of `derating`, which a DC-coupled array is spared.",
        "share",
        ASSUMED,
        ge=0.9,
        le=1,
    )
    controller_efficiency: float = setting(
        0.98, "Efficiency of a DC-coupled array's charge controllers.", "share", ASSUMED, ge=0.5, le=1
    )

    def price_of(self, coupling: str | None) -> float:
        if coupling != "dc":
            return self.price
        return self.price * self.dc_price_share if self.dc_price is None else self.dc_price

    @property
    def dc_gain(self) -> float:
        """What an array gives to the DC bus, of what it would give to the AC bus."""
        return self.controller_efficiency / self.inverter_efficiency

    @model_validator(mode="after")
    def _shares_leave_a_rest(self) -> Self:
        if self.module_share + self.mounting_share >= 1:
            raise ValueError("needs module_share + mounting_share under 1, since the rest buys the inverters")
        return self


class WindSettings(SourceSettings):
    price: float = _price(4000.0, f"{ASSUMED}: OnSSET's 1,400 is for large turbines")
    upkeep_share: float = _upkeep(0.026, RODRIGUEZ)
    life_years: float = _life(20.0, ASSUMED)
    step: float = _step(1.0, "Rating of one turbine.")
    hub_height_m: float = setting(18.0, "Hub height.", "m", ASSUMED, gt=0, le=200)
    shear_exponent: float = setting(0.143, "Exponent of the wind's power-law profile.", "", "the 1/7 law", ge=0, le=0.6)
    cut_in_m_s: float = setting(3.0, "Speed at which output starts.", "m/s", ASSUMED, ge=0)
    rated_m_s: float = setting(11.0, "Speed of full output.", "m/s", ASSUMED, gt=0)
    cut_out_m_s: float = setting(25.0, "Speed above which the turbine stops.", "m/s", ASSUMED, gt=0, le=100)
    curve_exponent: float = setting(3.0, "Exponent of the power curve below rated speed.", "", RODRIGUEZ, ge=1, le=4)
    setback_m: float = setting(40.0, "Least distance from a building.", "m", ASSUMED, ge=0, le=2000)

    @model_validator(mode="after")
    def _speeds_rise(self) -> Self:
        if not self.cut_in_m_s < self.rated_m_s <= self.cut_out_m_s:
            raise ValueError("needs cut_in_m_s < rated_m_s <= cut_out_m_s")
        return self


NEAR_FALLS_M = 1000.0
FAR_FALLS_M = 5000.0


class HydroSettings(SourceSettings):
    price: float = _price(3000.0, "OnSSET")
    upkeep_share: float = _upkeep(0.03, "OnSSET")
    life_years: float = _life(30.0, "OnSSET")
    step: float = _step(0.5, "Step between ratings.")
    min_flow_share: float = setting(
        0.1, "Least share of its design flow that turns any turbine. Some types need more.", "share", "HydroGenerate",
        ge=0, le=1,
    )  # fmt: skip
    efficiency: float = setting(0.6, "From the water at the turbine to the wire.", "share", ASSUMED, gt=0, le=1)
    search_radius_m: float | None = setting(
        None, "How far from the nearest dwelling a powerhouse may stand. By default 1,000, or up to 5,000 where a "
        "farther fall would pay for its medium-voltage line.", "m", ASSUMED, ge=30, le=10_000,
    )  # fmt: skip
    max_penstock_m: float = setting(1200.0, "Longest penstock.", "m", ASSUMED, ge=30, le=5000)
    min_head_m: float = setting(5.0, "Least gross head of a site found from the terrain.", "m", ASSUMED, ge=1)
    max_friction_share: float = setting(
        0.1, "Most friction in the penstock, of the gross head.", "share", "HydroGenerate", ge=0.005, le=0.33
    )
    max_slope_deg: float = setting(35.0, "Steepest ground for a powerhouse.", "°", ASSUMED, gt=0, le=90)
    intake_price: float = money(3000.0, "Weir, settling basin and forebay: the fixed part.", "each", ASSUMED, ge=0)
    intake_price_l_s: float = money(25.0, "The same works, by design flow.", "a l/s", ASSUMED, ge=0)
    pipe_price_kg: float = money(4.0, "Polyethylene pipe, by weight.", "a kg", ASSUMED, ge=0)
    laying_price_m: float = money(8.0, "Trench, joints and anchors of the penstock.", "a metre", ASSUMED, ge=0)

    @property
    def radius_m(self) -> float:
        """Within which every fall is surveyed. Those beyond are only screened, unless the radius is given."""
        return self.search_radius_m or NEAR_FALLS_M


class GensetSettings(SourceSettings):
    price: float = _price(500.0, "OnSSET")
    upkeep_share: float = _upkeep(0.02, RODRIGUEZ)
    life_years: float = _life(10.0, "OnSSET")
    step: float = _step(50.0, "Step between ratings above the largest of `sizes`.")
    sizes: tuple[float, ...] = setting(
        (2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64, 80, 100, 120, 160, 200),
        "Ratings on sale.", "kW", ASSUMED, min_length=1,
    )  # fmt: skip
    life_hours: float = setting(15000.0, "Running life. The shorter of the two lives counts.", "h", ESAN, ge=500)
    upkeep_price_kwh: float = money(0.03, "Oil and servicing.", "a kWh made", ESMAP, ge=0)
    min_load: float = setting(0.3, "Least output when running.", "share of rating", RODRIGUEZ, ge=0, le=1)
    max_load: float = setting(0.95, "Most output.", "share of rating", RODRIGUEZ, gt=0, le=1)
    max_units: int = setting(1, "Most gensets in parallel. They are equal, and `size` is their sum.", ge=1, le=4)
    min_run_hours: int = setting(2, "Shortest run, once started.", "h", ASSUMED, ge=1, le=24)
    start_price: float = money(0.25, "Wear and warm-up of one genset's start.", "each", ASSUMED, ge=0)
    altitude_derating: float = setting(
        0.1, "Output lost for each 1,000 m above 100 m.", "share", f"{ASSUMED}: no turbocharger", ge=0, le=0.2
    )
    heat_derating: float = setting(0.004, "Output lost for each °C above 25 °C.", "share", ASSUMED, ge=0, le=0.02)
    fuel_idle_l_kw: float = setting(0.08145, "Fuel in each running hour, by rating.", "l/h a kW", "OnSSET", ge=0, le=1)
    fuel_slope_l_kwh: float = setting(0.246, "Fuel by output.", "l/kWh", "OnSSET", ge=0.18, le=2)
    surge_ratio: float = setting(2.0, "Motor start that it can carry, of its rating.", "", ASSUMED, ge=1, le=10)
    noise_distance_m: float = setting(30.0, "Least distance from a building.", "m", ASSUMED, ge=0, le=2000)
    max_carry_m: float = setting(
        100.0,
        "Furthest that fuel is carried to it, from a road or a dwelling; twice `noise_distance_m` at least.",
        "m",
        ASSUMED,
        ge=10,
        le=100_000,
    )
    co2_kg_l: float = setting(2.68, "Emissions of the fuel.", "kg/l", "Offgridders", ge=0)
    strategy: Literal["auto", "load-following", "cycle-charging", "evening-charging"] = setting(
        "auto", "When the genset starts, and whether it also charges the battery; `auto` takes the cheapest."
    )

    @model_validator(mode="after")
    def _limits_make_sense(self) -> Self:
        if self.min_load > self.max_load:
            raise ValueError("needs min_load <= max_load")
        if min(self.sizes) <= 0:
            raise ValueError("needs sizes above 0")
        return self


class BatterySettings(SourceSettings):
    price: float = _price(314.0, f"{ESMAP}, lithium-ion", "a kWh")
    upkeep_share: float = _upkeep(0.012, RODRIGUEZ)
    life_years: float = _life(10.0, ESAN)
    step: float = _step(2.4, "Capacity of one unit.", "kWh")
    life_cycles: float = setting(
        3000.0, "Cycles between the charge limits. The shorter of the two lives counts.", "", ESMAP, ge=100
    )
    end_of_life_share: float = setting(0.8, "Capacity left when it is replaced.", "share", ASSUMED, ge=0.3, le=1)
    soc_min: float = setting(0.2, "Lowest state of charge.", "share", f"{ESMAP}: 80% depth", ge=0, lt=1)
    soc_max: float = setting(1.0, "Highest state of charge.", "share", gt=0, le=1)
    charge_efficiency: float = setting(
        0.95, "Share of the charge that is stored.", "share", f"{ESMAP}: 90% round trip", ge=0.3, le=1
    )
    discharge_efficiency: float = setting(
        0.95, "Share of the store that comes out.", "share", f"{ESMAP}: 90% round trip", ge=0.3, le=1
    )
    self_discharge_share: float = setting(
        0.00003, "Loss of stored energy.", "share an hour", f"{ASSUMED}: 2% a month", ge=0, le=0.01
    )
    c_rate: float = setting(0.5, "Most power in or out.", "kW a kWh", ASSUMED, gt=0, le=20)

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.soc_min >= self.soc_max:
            raise ValueError("needs soc_min < soc_max")
        return self


class InverterSettings(SourceSettings):
    enabled: bool = setting(True, "False means that the battery's own price and efficiencies include its converter.")
    price: float = _price(415.0, ESMAP)
    upkeep_share: float = _upkeep(0.01, ASSUMED)
    life_years: float = _life(10.0, "OnSSET")
    step: float = _step(1.0, "Step between ratings.")
    efficiency: float = setting(0.95, "Efficiency in each direction.", "share", ASSUMED, ge=0.85, le=1)
    max_ac_pv_ratio: float = setting(
        1.0,
        "Most AC-coupled PV for each kW of it.",
        "",
        "Victron's factor 1.0 rule; SMA allows 1.4 to 2",
        ge=0.1,
        le=100,
    )
    surge_ratio: float = setting(2.0, "Motor start that it can carry, of its rating.", "", ASSUMED, ge=1, le=10)


class GridSettings(SourceSettings):
    enabled: bool = setting(
        False, "Whether the village is tied to the national grid. Giving `at` or `size` turns it on."
    )
    price: float = _price(120.0, "OnSSET: a 75 kVA transformer at 9,000")
    upkeep_share: float = _upkeep(0.02, ASSUMED)
    life_years: float = _life(30.0, ASSUMED)
    step: float = _step(5.0, "Step between transformer ratings.")
    import_price: float = money(0.15, "Price of imports.", "a kWh", ASSUMED, ge=0)
    price_file: File | None = setting(None, "Hourly import prices, in place of `import_price`.", "a kWh")
    price_sheet: Heading | None = setting(None, "Sheet of a workbook, or table of a zip, that holds the prices.")
    price_column: Heading | None = setting(None, "Heading of the price in that file.")
    price_date_order: DateOrder | None = date_order_setting("that file")
    price_stamps: StampPlace | None = stamps_setting("that file")
    price_utc_offset_h: float | None = zone_setting("that file")
    export_price: float = money(0.0, "Feed-in tariff. At 0, nothing is exported.", "a kWh", ge=0)
    co2_kg_kwh: float = setting(0.5, "Emissions of imports. Exports earn no credit.", "kg/kWh", ASSUMED, ge=0, le=5)
    outages: int = setting(0, "Outages, at seeded random hours.", "a year", ge=0, le=2000)
    outage_hours: int = setting(4, "Length of each outage.", "h", ASSUMED, ge=1, le=720)
    min_self_sufficiency: float = setting(0.0, "Least share of the demand that is not imported.", "share", ge=0, le=1)

    @model_validator(mode="before")
    @classmethod
    def _on_when_described(cls, given: Any) -> Any:
        if isinstance(given, dict) and (given.get("at") or given.get("size")):
            return {"enabled": True, **given}
        return given
