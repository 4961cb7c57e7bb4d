"""The settings of `[expand]`."""

from typing import Literal, Self

from pydantic import NonNegativeFloat, model_validator

from ruralgrid.project.fields import ASSUMED, File, Names, Place, Section, money, section, setting
from ruralgrid.project.schema import PlanSettings

PAPER = "Energies 15, 3725 (2022)"


class CaseSettings(Section):
    name: str = setting(..., "The case's name.", min_length=1, max_length=100)
    allow: Names | None = setting(
        None, "Kinds or names of the candidates that it may buy, and `line` to reconductor. By default, all."
    )
    buses: Names | None = setting(None, "Buses where it may add units. By default, all.")


class ExpandSettings(Section):
    buses: File | None = setting(None, "Table of buses.")
    lines: File | None = setting(None, "Table of lines.")
    network: File | None = setting(None, "A pandapower network saved as JSON, in place of the two tables.")
    plan: File | None = setting(None, "A folder written by `plan`, in place of the network, units and loads.")
    grid: int = setting(1, "Which of a plan's grids, or of a network's external grids, to expand.", ge=1)
    units: File | None = setting(None, "Table of the units that exist.")
    candidates: File | None = setting(
        None, "Table of the units on offer. By default, the project's PV, batteries and gensets."
    )
    loads: File | None = setting(None, "Table of each bus's hourly power, heating and cooling loads.", "kW")
    pipes: File | None = setting(None, "Table of the heat network's pipes. Without it, heat stays at its bus.")
    at: Place | None = setting(None, "Place of the weather, where buses have no positions.", "[latitude, longitude]")
    demand_factor: float = setting(1.0, "Multiplies every load: 2 doubles the demand.", gt=0, le=100)
    cases: tuple[CaseSettings, ...] = setting(
        (), "Cases to solve in order, each with `name`, `allow` and `buses`. By default, one that allows all.",
        max_length=50,
    )  # fmt: skip

    typical_days: Literal["clustered", "monthly"] = setting(
        "clustered", "Groups of similar days with the extreme days kept, or the paper's mean day of each month."
    )
    days: int = setting(12, "How many clustered days, the extreme ones included.", "days", ASSUMED, ge=2, le=60)
    day_start_soc: float | None = setting(
        None, "State of charge at which every day starts and ends. By default each day chooses.", "share", ge=0, le=1
    )
    max_buses: int = setting(8, "Most buses that a plan's network is reduced to.", "", ASSUMED, ge=1, le=60)

    cost_weight: float = setting(1.0, "Weight of the annual cost.", "", PAPER, gt=0, le=1e3)
    voltage_weight: float = money(1.0, "Weight of the voltage deviation.", "a pu² h", PAPER, ge=0, le=1e12)
    loss_weight: float = money(
        0.0, "Weight of line losses, beyond the cost of making them. The paper's is 1.", "a kWh", ge=0, le=1e12
    )
    voltage_band: float = setting(
        0.02, "Departure from nominal voltage that counts as no deviation.", "share", ASSUMED, ge=0, le=0.3
    )
    slack_voltage_pu: float = setting(1.0, "Voltage held at the first bus.", "pu", ge=0.8, le=1.2)
    unserved_price: float | None = money(
        None, "Price of power that is not served. By default, all must be served.", "a kWh", gt=0, le=1e12
    )

    pv_area_m2: NonNegativeFloat | dict[str, NonNegativeFloat] | None = setting(
        None, "Room for new PV at each bus: one figure, or a table by bus (others have none). By default, ample.", "m²"
    )
    gas_price: float = money(0.09, "Gas, delivered.", "a kWh of fuel", ASSUMED, ge=0, le=1e12)
    gas_co2_kg_kwh: float = setting(0.2, "Emissions of the gas.", "kg/kWh", ASSUMED, ge=0, le=2)
    heat_recovery: float = setting(0.9, "Share of a CHP unit's heat that can be used.", "share", ASSUMED, gt=0, le=1)
    battery_wear_price: float = money(
        0.02, "Wear of a battery whose row gives none.", "a kWh in or out", PAPER, ge=0, le=1e12
    )
    price_factors: dict[str, NonNegativeFloat] = setting(
        {}, "Multiplies the price of the candidates of a kind, such as `{pv = 0.5}`; `line` is reconductoring."
    )
    reconductor: bool | None = setting(
        None, "Whether a line may be restrung from the conductor catalogue. By default, only a plan's."
    )
    wire_choices: int = setting(
        1, "How many of the catalogue's cables each line is offered, spaced from the heaviest down.", ge=1, le=24
    )

    fuel_blocks: int = setting(3, "Straight pieces of a fuel curve.", "", PAPER, ge=1, le=10)
    loss_pieces: int = setting(6, "Straight pieces of a line's loss, in each direction.", "", ASSUMED, ge=3, le=40)
    gap: float = setting(0.01, "Proven distance from the optimum at which a case stops.", "share", PAPER, ge=0, le=0.5)
    time_limit_s: float = setting(120.0, "Time after which a case gives its best design.", "s", gt=0, le=1e6)

    @model_validator(mode="after")
    def _is_one_study(self) -> Self:
        if sum(map(bool, (self.buses or self.lines, self.network, self.plan))) > 1:
            raise ValueError("takes one of: buses and lines, network, plan")
        if len({case.name for case in self.cases}) < len(self.cases):
            raise ValueError("has two cases of the same name")
        return self


class SettingsWithExpand(PlanSettings):
    expand: ExpandSettings = section(ExpandSettings, "Additions to an existing microgrid.")
