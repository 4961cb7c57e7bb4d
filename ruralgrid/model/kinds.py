"""The kinds of source. All that the planner knows of one, but for its physics and its settings, is stated here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime.language import phrase

TRANSFORMER_IMPEDANCE = 0.04
GENERATOR_REACTANCE = 0.2
STRATEGIES = ("load-following", "cycle-charging", "evening-charging")
"""The ways to run a genset with a battery."""


@dataclass(frozen=True)
class LoadScale:
    """How large a grid's demand is: the yardstick for the sizes that are worth searching."""

    peak_kw: float
    daily_kwh: float
    balancing_pv_kw: float  # the array whose yield equals the demand


@dataclass(frozen=True)
class SourceKind:
    name: str  # of its section in the project file, and its `kind` in the results
    label: str  # as a heading
    noun: str  # within a sentence
    article: str  # in the bill
    colour: str
    voltage_rank: int  # a grid's source of the lowest rank holds its voltage, and its compound is the main plant
    largest: Callable[[LoadScale, PlanSettings], float]  # well past any sensible size
    unit: str = "kW"
    piece: str | None = None  # what one `step` of it is called, where it is bought in pieces
    renewable: bool = False  # its output follows the weather, is `<name>_kw` in the dispatch, and may be spilled
    forms_grid: bool = False  # whether it can hold the voltage with nothing else running
    fault_ratio: Callable[[PlanSettings], float] | None = None  # its fault current when running alone, of its rated
    reactance: float = 0.0  # per unit, as a motor's start meets it; an inverter holds its voltage up to its surge
    power_factor: float | None = 1.0  # at which its size is rated; None where it has no AC rating
    ground: Literal["level", "open sky", "bank"] = "level"  # where it may stand
    setback_key: str | None = None  # its setting for the least distance from a building
    usual_output: float = 0.0  # a rough mean, of its size, to estimate what its own line loses
    usual_feed: float = 0.0  # the power at which it gives its average kWh, of its most; 0 for its mean


_DESCRIBED = (
    SourceKind(
        "pv", phrase("Solar PV"), phrase("PV array"), phrase("PV module"), "#e69f00",
        voltage_rank=5,
        largest=lambda load, settings: 10 * load.balancing_pv_kw,
        piece="module",
        renewable=True,
        ground="open sky",
        usual_feed=0.55,
    ),
    SourceKind(
        "wind", phrase("Wind"), phrase("wind turbine"), phrase("Wind turbine"), "#56b4e9",
        voltage_rank=6,
        largest=lambda load, settings: 6 * load.peak_kw,
        piece="turbine",
        renewable=True,
        ground="open sky",
        setback_key="setback_m",
        usual_output=0.2,
        usual_feed=0.45,
    ),
    SourceKind(
        "hydro", phrase("Hydro"), phrase("hydro plant"), phrase("Hydro turbine and generator"), "#0072b2",
        voltage_rank=4,
        largest=lambda load, settings: 2 * load.peak_kw,
        renewable=True,
        forms_grid=True,
        fault_ratio=lambda settings: settings.network.generator_fault_ratio,
        reactance=GENERATOR_REACTANCE,
        power_factor=0.8,
        ground="bank",
        usual_output=0.9,
    ),
    SourceKind(
        "genset", phrase("Genset"), phrase("genset"), phrase("Genset"), "#6b5b53",
        voltage_rank=3,
        largest=lambda load, settings: 2 * load.peak_kw / settings.genset.max_load,
        forms_grid=True,
        fault_ratio=lambda settings: settings.network.generator_fault_ratio,
        reactance=GENERATOR_REACTANCE,
        power_factor=0.8,
        setback_key="noise_distance_m",
        usual_output=0.1,
        usual_feed=0.6,
    ),
    SourceKind(
        "battery", phrase("Battery"), phrase("battery"), phrase("Battery unit"), "#009e73",
        voltage_rank=2,
        largest=lambda load, settings: 8 * load.daily_kwh,
        unit="kWh",
        power_factor=None,
        piece="unit",
        forms_grid=True,
        usual_feed=0.3,
    ),
    SourceKind(
        "inverter", phrase("Inverter"), phrase("inverter"), phrase("Battery inverter"), "#332288",
        voltage_rank=1,
        largest=lambda load, settings: 3 * load.peak_kw,
        fault_ratio=lambda settings: settings.network.inverter_fault_ratio,
    ),
    SourceKind(
        "grid", phrase("National grid"), phrase("tie to the national grid"), phrase("Grid transformer"), "#cc79a7",
        voltage_rank=0,
        largest=lambda load, settings: 3 * load.peak_kw,
        forms_grid=True,
        fault_ratio=lambda settings: 1 / TRANSFORMER_IMPEDANCE,
        reactance=TRANSFORMER_IMPEDANCE,
    ),
)  # fmt: skip

KINDS = tuple(kind.name for kind in _DESCRIBED)
"""Their names. Arrays with a column for each kind keep this order."""

SOURCE_KINDS = dict(zip(KINDS, _DESCRIBED))
PV, WIND, HYDRO, GENSET, BATTERY, INVERTER, GRID = map(
    KINDS.index, ("pv", "wind", "hydro", "genset", "battery", "inverter", "grid")
)
RENEWABLES = tuple(kind.name for kind in _DESCRIBED if kind.renewable)
GRID_FORMING = [column for column, kind in enumerate(_DESCRIBED) if kind.forms_grid]
SLACK_ORDER = tuple(sorted(KINDS, key=lambda name: SOURCE_KINDS[name].voltage_rank))


def slack_rank(kind: str, year: int = 1) -> tuple[bool, int]:
    """A grid's source of the lowest rank holds its voltage. It must be there from the first year."""
    return year > 1, SOURCE_KINDS[kind].voltage_rank


def size_unit(kind: str) -> str:
    return SOURCE_KINDS[kind].unit


def size_key(kind: str) -> str:
    """The name of a source's size in a table: `pv_kw`, `battery_kwh`."""
    return f"{kind}_{size_unit(kind).lower()}"
