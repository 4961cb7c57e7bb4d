"""The settings of `[community]`."""

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from ruralgrid.project.fields import ASSUMED, File, Place, Section, section, setting
from ruralgrid.project.schema import PlanSettings

PAPER = "Mina-Casaran et al. 2021"


def _listed(value: Any) -> Any:
    values = value if isinstance(value, list | tuple) else [value]
    if not values or any(isinstance(item, bool) for item in values):
        raise ValueError("needs one value or a list of them, and not true or false")
    return values


def _rising(values: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(sorted(set(values)))


def _cheaper_with_size(tiers: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if not all(a[0] + 0.01 <= b[0] <= 1e6 and a[1] >= b[1] > 0 for a, b in pairwise(((0.0, 1.0), *tiers))):
        raise ValueError(
            "needs rows of [above kW, share of the price], with sizes that rise and shares that fall from 1"
        )
    return tiers


Tiers = Annotated[tuple[tuple[float, float], ...], AfterValidator(_cheaper_with_size)]
Counts = Annotated[tuple[Annotated[int, Field(ge=1, le=2000)], ...], BeforeValidator(_listed), AfterValidator(_rising)]
Hours = Annotated[tuple[Annotated[int, Field(ge=1, le=168)], ...], BeforeValidator(_listed), AfterValidator(_rising)]
Shares = Annotated[tuple[Annotated[float, Field(gt=0, le=1)], ...], BeforeValidator(_listed), AfterValidator(_rising)]


def _tiers(what: str, base: float, *rows: tuple[float, float]) -> Any:
    shares = tuple((above, round(annuity / base, 6)) for above, annuity in rows)
    meaning = f"Price tiers of {what}. Every unit costs the share of the tier reached; `[]` is one flat price."
    return setting(shares, meaning, "[above kW, share]", f"{PAPER}, Table 4", max_length=10)


class CommunitySettings(Section):
    file: File | None = setting(None, "Metered load, with a column for each household.", "kW")
    critical_file: File | None = setting(None, "The critical part of that load, under the same headings.", "kW")
    critical_share: float = setting(
        0.41, "Critical part of a load whose appliances are unknown.", "share", f"{PAPER}: 55 of 135 kWh", gt=0, le=1
    )
    households: int = setting(
        200, "Different households that the appliance generator makes, at least.", "", ASSUMED, ge=1, le=2000
    )
    at: Place | None = setting(None, "The place, for the sun, where there are no dwellings.", "[latitude, longitude]")

    group_sizes: Counts = setting(
        (1, 10, 20, 100), "Households in a group. One alone is always studied.", "", PAPER, max_length=12
    )
    draws: int = setting(10, "Random groups of each size. 100 covers the paper's 3,600 designs.", ge=1, le=1000)
    protect: Literal["full", "critical"] = setting(
        "full", "The load that the headline figures keep on. The other is studied beside it."
    )
    outage_hours: int = setting(8, "Length of the outage behind the headline figures.", "h", PAPER, ge=1, le=168)
    compared_hours: Hours = setting((4, 8, 12), "Lengths of outage to compare with it.", "h", PAPER, max_length=12)
    outage_start: int | None = setting(
        None,
        "Start of the known outage. By default each group draws its own.",
        "hour of the year, from 0",
        ge=0,
        le=8759,
    )
    scenarios: int = setting(3, "Clusters of outage windows in the stochastic design.", "", PAPER, ge=1, le=24)
    target_share: float = setting(
        0.9, "Protection level: the share of outages that a design must survive.", "share", PAPER, gt=0, le=1
    )
    compared_shares: Shares = setting((0.5, 0.99), "Protection levels to compare with it.", "share", max_length=12)

    roof_kw: float | None = setting(None, "Most PV. By default there is no limit.", "kW a household", ge=0, le=1e4)
    export_kw: float | None = setting(
        None, "Most export. By default there is no limit.", "kW a household", ge=0, le=1e4
    )
    technology: Literal["auto", "on-grid", "hybrid"] = setting(
        "auto", "An on-grid inverter with a battery charger, a hybrid inverter, or the cheaper."
    )
    hybrid_price_ratio: float = setting(
        1.02071, "Price of PV with a hybrid inverter, over `pv.price`.", "", f"{PAPER}, Table 3", ge=0.1, le=10
    )
    tiers: Literal["inside", "afterwards"] = setting(
        "inside",
        "Whether the headline design is optimised with the price tiers, or at flat prices and repriced as in the "
        "paper. Both are reported.",
    )
    pv_tiers: Tiers = _tiers("PV with an on-grid inverter", 101.4, (3, 96.5), (4, 94.1), (5, 91.7), (10, 84.8))
    hybrid_tiers: Tiers = _tiers("PV with a hybrid inverter", 103.5, (3, 97.9), (4, 93.6), (5, 91.2), (10, 88.2))
    charger_tiers: Tiers = _tiers("the charger, whose base is `inverter.price`", 11.3, (3, 10.3), (5, 9.3))
    charger_rule: Literal["min", "max"] = setting(
        "min", "The charger is at least the smaller, or the larger, of half the PV and the outage's peak.", "", PAPER
    )
    min_battery_kwh_h: float = setting(
        0.06, "Least battery beside an on-grid inverter.", "kWh an hour of outage", PAPER, ge=0, le=100
    )
    max_ramp_percent_min: float = setting(
        10.0, "Ramp limit r: on-grid PV needs 1 / (4 r) kWh of battery a kW.", "% a minute", ASSUMED, ge=0.1, le=1e6
    )


class SettingsWithCommunity(PlanSettings):
    community: CommunitySettings = section(CommunitySettings, "Households that ride out outages together.")
