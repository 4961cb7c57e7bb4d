"""What the dwellings use, hour by hour."""

import datetime
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ruralgrid.energy.customers import BUILT_IN, CustomerKind, catalogue, kind_names, tariffs_by_kind
from ruralgrid.energy.years import demand_factors
from ruralgrid.project.schema import PlanSettings
from ruralgrid.project.sections.demand import DemandSettings
from ruralgrid.readers.inputs import Inputs
from ruralgrid.readers.kind_words import HOUSEHOLD, built_in_name
from ruralgrid.readers.series import typical_year
from ruralgrid.readers.series.record import MONTH_DAYS
from ruralgrid.readers.words import slug
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import YEAR, Flags, Floats, Ints
from ruralgrid.runtime.errors import InputError

ALL_SUPPLIED = 'Every dwelling has supply already. To plan for them, set site.columns.supply = "".'
METERED = "metered"
SMALL_CUSTOMER_KWH = 2.0
"""Above this use in a day, a customer's own appliances start to even each other out."""

IMPLAUSIBLE_KWH = 100.0
IMPLAUSIBLE_RATIO = 10.0
"""A day's use is doubted above the first; for a kind that the project adds, only above that many times its own too."""


@dataclass(frozen=True)
class Demand:
    """Each dwelling's load in the highest year: its `daily_kwh` times one of a few shapes, already diversified."""

    shapes: Floats  # a row of 8,760 hours for each shape: kW for each kWh a day
    names: tuple[str, ...]  # of the shapes
    shape_of: Ints  # for each dwelling, as are the rest
    daily_kwh: Floats
    peak_kw: Floats  # a dwelling's own peak, before coincidence
    motor_kw: Floats  # its largest motor
    surge_kw: Floats  # what starting that motor draws
    three_phase: Flags  # true where it takes three phases, if its grid has them
    kinds: tuple[str, ...] = ()  # its kind in the catalogue, even where the shape is metered
    priority: Flags | None = None  # true where it is shed last

    def total_kw(self, members: Ints | slice = slice(None)) -> Floats:
        weights = np.bincount(self.shape_of[members], self.daily_kwh[members], len(self.shapes))
        return (weights[:, None] * self.shapes).sum(axis=0)

    @property
    def has_priority(self) -> Flags:
        return np.zeros(len(self.daily_kwh), bool) if self.priority is None else self.priority

    def priority_share(self, members: Ints) -> Floats | float:
        """The part of the members' load that has priority, in each hour."""
        if not len(with_priority := members[self.has_priority[members]]):
            return 0.0
        return np.minimum(self.total_kw(with_priority) / np.maximum(self.total_kw(members), 1e-12), 1)


def make_shapes(settings: DemandSettings, names: Sequence[str], seed: int) -> Floats:
    """A row of kW for each kWh a day, for each kind. A kind's variation depends only on the seed and its name.

        load ∝ steady load × (1 + daily_variation × x_day) × (1 + hourly_variation × x_hour)

    Each x is standard normal, and each row sums to 365 kWh. The two terms follow HOMER's day-to-day and time-step
    variability, but are multiplied where HOMER adds them.
    """
    kinds = catalogue(settings)
    rows = []
    for name in names:
        rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
        # Cut at two deviations, so that no inverter is bought for one freak draw.
        days = 1 + settings.daily_variation * rng.normal(size=(365, 1)).clip(-2, 2)
        hours = 1 + settings.hourly_variation * rng.normal(size=(365, 24)).clip(-2, 2)
        rows.append(_per_daily_kwh(_steady_shape(kinds[name]) * (days * hours).ravel()))
    return np.array(rows)


def _steady_shape(kind: CustomerKind) -> Floats:
    weekday = (np.arange(365) + datetime.date(YEAR, 1, 1).weekday()) % 7
    days = np.array(kind.weekdays, float)[weekday] * np.repeat(kind.months, MONTH_DAYS)
    return _per_daily_kwh(np.outer(days, kind.hours).ravel())


def _per_daily_kwh(load: Floats) -> Floats:
    return np.asarray(load * 365 / load.sum())


def build_demand(inputs: Inputs) -> Demand:
    """Each dwelling's load: from its kind's shape, or as its share of a metered load.

        load (kW) = its use (kWh a day) × the shape (kW for each kWh a day)

    A metered load is shared out by daily use. Each of the n dwellings' own peak is then its share of the metered peak
    over Rusck's coincidence factor, 0.2 + 0.8 / √n.
    """
    settings = inputs.project.settings.demand
    dwellings = inputs.dwellings
    known = catalogue(settings)
    named = kind_names(dwellings["kind"], known)
    tariffs_by_kind(inputs.project.settings)  # a misspelt kind is refused before any search
    is_wanted = (dwellings["supply"] != "existing").to_numpy()
    if not is_wanted.any():
        raise InputError(ALL_SUPPLIED)
    names = tuple(sorted(named.unique(), key=list(known).index))
    kinds = [known[name] for name in names]
    kind_of = named.map(names.index).to_numpy(int)

    def own_or_usual(column: str) -> Floats:
        own = dwellings[column].to_numpy(float)
        return np.where(np.isnan(own), np.array([getattr(kind, column) for kind in kinds])[kind_of], own)

    daily_kwh = own_or_usual("daily_kwh") * is_wanted
    motor_kw = own_or_usual("motor_kw") * is_wanted
    if not daily_kwh.any():
        raise InputError('daily_kwh is 0 for every dwelling. Give their use, or set site.columns.daily_kwh = "".')
    if inputs.load_years_kw is None:
        shapes = make_shapes(settings, names, settings.seed)
        without_figure = (named == HOUSEHOLD) & dwellings["daily_kwh"].isna()
        _warn_of_default_use(settings, is_wanted & without_figure.to_numpy())
        shape_of = kind_of
        daily_kwh = daily_kwh * _highest_year_factor(inputs.project.settings)
        peak_kw = np.maximum(_own_peak_kw(kinds, kind_of, daily_kwh), daily_kwh * shapes.max(axis=1)[kind_of])
    else:
        load = typical_year(inputs.load_years_kw) * _highest_year_factor(inputs.project.settings)
        names = (METERED,)
        shapes = _per_daily_kwh(load)[None]
        shape_of = np.zeros(len(dwellings), int)
        daily_kwh = daily_kwh * load.sum() / 365 / daily_kwh.sum()
        # Rusck's coincidence, undone: over the whole site it gives the metered peak again.
        peak_kw = daily_kwh * shapes.max() / (0.2 + 0.8 / np.sqrt(is_wanted.sum()))
    added_kwh = np.array([0 if name in BUILT_IN else known[name].daily_kwh for name in named])
    _say_what_is_unusual(daily_kwh, np.maximum(IMPLAUSIBLE_KWH, IMPLAUSIBLE_RATIO * added_kwh), inputs)
    messages.announce()
    surge_kw = motor_kw * np.array([kind.surge_ratio or settings.motor_surge_ratio for kind in kinds])[kind_of]
    three_phase = motor_kw > settings.three_phase_motor_kw
    peak_kw = np.maximum(peak_kw, motor_kw)
    priority = dwellings["priority"].eq(True).to_numpy(bool) | np.array([kind.priority for kind in kinds])[kind_of]
    return Demand(
        shapes, names, shape_of, daily_kwh, peak_kw, motor_kw, surge_kw, three_phase, tuple(named), priority & is_wanted
    )


def _own_peak_kw(kinds: list[CustomerKind], kind_of: Ints, daily_kwh: Floats) -> Floats:
    """A customer's peak in kW: its share of the common peak, plus a part that grows with the root of a large use.

        peak = E p (1 + (peak_ratio − 1) √(E₀ / max(E, E₀)))

    E is its use in kWh a day, E₀ is `SMALL_CUSTOMER_KWH`, and p is its kind's highest hour in kW for each kWh a day.
    Above E₀ this has Velander's form, k₁ E + k₂ √E. The constants are planning assumptions.
    """
    usual_kw = daily_kwh * np.array([_steady_shape(kind).max() for kind in kinds])[kind_of]
    excess = np.array([kind.peak_ratio - 1 for kind in kinds])[kind_of]
    return np.asarray(usual_kw * (1 + excess * np.sqrt(SMALL_CUSTOMER_KWH / np.maximum(daily_kwh, SMALL_CUSTOMER_KWH))))


def _highest_year_factor(settings: PlanSettings) -> float:
    demand = settings.demand
    factors = demand_factors(settings)
    if factors.max() != 1:
        messages.note("demand_grown", year=int(factors.argmax()) + 1, factor=float(factors.max()))
    asked_for = ("design_year" in demand.model_fields_set and demand.design_year > 1) or demand.growth_rate
    if asked_for and not (demand.growth_rate and demand.design_year > 1):
        messages.warn("demand_not_grown")
    return float(factors.max())


def _warn_of_default_use(settings: DemandSettings, without_figure: Flags) -> None:
    as_kind = any(built_in_name(slug(name)) == HOUSEHOLD and own.daily_kwh for name, own in settings.kinds.items())
    if without_figure.any() and "daily_kwh" not in settings.model_fields_set and not as_kind:
        messages.warn("demand_at_default", count=int(without_figure.sum()), daily_kwh=settings.daily_kwh)


def _say_what_is_unusual(daily_kwh: Floats, plausible_kwh: Floats, inputs: Inputs) -> None:
    years = inputs.load_years_kw
    if years is not None and len(years) > 1:
        messages.note("demand_typical_year", count=len(years))
    if np.median(daily_kwh / plausible_kwh) > 1 and len(daily_kwh) > 2:
        code = "demand_use_implausible" if years is None else "demand_file_implausible"
        messages.warn(code, daily_kwh=float(np.median(daily_kwh)))
