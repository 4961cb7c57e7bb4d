"""Whole years that might happen.

Each is one year of the record, so its droughts and the ties between its inputs are kept. Its fortnights slide by a few
days, all inputs together, which keeps spells of cloud whole. Then the year's and the forecasts' levels are drawn.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ruralgrid.energy.dispatch import HourlySeries
from ruralgrid.energy.flow import dry_months, with_dry_season
from ruralgrid.energy.utility import grid_up
from ruralgrid.model.kinds import HYDRO, PV, WIND
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import HOURS, Flags, Floats
from ruralgrid.search.finish import Grid
from ruralgrid.studies.uncertainty.record import ENOUGH_YEARS, WeatherAndLoadYears
from ruralgrid.studies.uncertainty.settings import UncertaintySettings

YEARLY_INPUTS = ("demand", "growth", "fuel", "price", "sun", "wind", "flow")
HYDRO_INPUTS = ("dry_season", "head", "civil")
"""What a survey of the site would settle."""

INPUTS = (*YEARLY_INPUTS, *HYDRO_INPUTS)
RASTER_HEAD_SPREAD = 0.2
SIZING, JUDGING = 0, 1
"""Two streams of years that share none."""

BLOCK_HOURS = 14 * 24
SUN_FLOW_CORRELATION = -0.5
"""The correlation of a year's drawn sun and flow: a planning assumption."""

UNRECORDED_SPREAD_SHARE = 0.5
"""A record's own years bring their levels. This share of their spread is added, for years not on it."""


@dataclass(frozen=True)
class Sample:
    year: HourlySeries
    fuel_factor: float
    demand_factor: float
    civil_factor: float = 1.0


@dataclass(frozen=True)
class Sampler:
    """One grid's years. Sample `n` of a stream has the same weather and errors in every grid."""

    grid: Grid
    record: WeatherAndLoadYears
    rules: UncertaintySettings
    seed: int

    def sample(self, stream: int, number: int) -> Sample:
        rng = np.random.default_rng([self.seed, stream, number])
        record = self.record
        normal = dict(zip(YEARLY_INPUTS, rng.normal(size=len(YEARLY_INPUTS))))
        normal["sun"] = SUN_FLOW_CORRELATION * normal["flow"] + np.sqrt(1 - SUN_FLOW_CORRELATION**2) * normal["sun"]
        slides = rng.integers(-self.rules.window_days, self.rules.window_days + 1, HOURS // BLOCK_HOURS + 1)
        hours = (np.arange(HOURS) + 24 * slides.repeat(BLOCK_HOURS)[:HOURS]) % HOURS
        # Records of equal length are taken to be of the same years.
        drawn = {
            count: rng.integers(count)
            for count in sorted({len(record.pv_kw_per_kw), len(record.flow), len(self._loads)})
        }

        def of(years: Floats) -> Floats:
            return years[drawn.get(len(years), 0), hours]

        year = HourlySeries(
            demand_kw=of(self._loads),
            pv_kw_per_kw=of(self._suns),
            wind_m_s=of(record.wind_m_s),
            flow=of(record.flow),
            grid_up=self._outages(stream, number),
            import_price=of(record.price),
            evening=self.grid.problem.dispatcher.year.evening,
            priority_share=np.broadcast_to(self.grid.problem.dispatcher.year.priority_share, HOURS)[hours],
        )
        planned = self.grid.problem.dispatcher.year.demand_kw[hours]
        ratio = np.divide(year.demand_kw, planned, out=np.ones(HOURS), where=planned > 0)
        year = replace(year, loss=self.grid.loss_kw[hours] * ratio**2)
        normal |= dict(zip(HYDRO_INPUTS, rng.normal(size=len(HYDRO_INPUTS))))
        return self._scaled(year, {name: float(np.exp(self.spreads[name] * normal[name])) for name in INPUTS})

    def with_one_changed(self, name: str, deviations: float) -> Sample:
        """The plan's own year with one input off by some standard deviations, the record's years included."""
        spread = np.hypot(self.spreads[name], self._recorded.get(name, 0.0))
        return self._scaled(self.grid.problem.dispatcher.year, {name: float(np.exp(spread * deviations))})

    @cached_property
    def spreads(self) -> dict[str, float]:
        rules = self.rules
        given = {
            "demand": rules.demand_spread,
            "growth": rules.growth_spread * rules.horizon_years,
            "fuel": rules.fuel_spread,
            "price": rules.price_spread,
            "sun": rules.sun_spread,
            "wind": rules.wind_spread,
            "flow": rules.flow_spread,
            "dry_season": rules.dry_season_spread,
            "head": self._head_error_share if rules.head_spread is None else rules.head_spread,
            "civil": rules.civil_spread,
        }
        return given | {name: UNRECORDED_SPREAD_SHARE * spread for name, spread in self._recorded.items()}

    def say_what_is_assumed(self) -> None:
        size = self.grid.choice.size[0]
        record = self.record
        for name, column, source, real_years in (
            ("sun", PV, messages.diagnostic("varying_sun"), record.real_weather),
            ("wind", WIND, messages.diagnostic("varying_wind"), record.real_weather),
            ("flow", HYDRO, messages.diagnostic("varying_flow"), record.real_flow),
        ):
            if size[column] and name not in self._recorded:
                known = messages.diagnostic(
                    "few_recorded_years" if real_years else "no_recorded_year", count=real_years
                )
                spread = self.spreads[name]
                messages.warn(
                    "yearly_spread_assumed", source=source, known=known, spread=spread, name=name, enough=ENOUGH_YEARS
                )

    def _scaled(self, year: HourlySeries, factors: dict[str, float]) -> Sample:
        if self._has_hydro and (share := factors.get("dry_season", 1.0)) != 1:
            hydro = self.grid.problem.site_model.resources.hydro
            year = replace(year, flow=with_dry_season(np.asarray(year.flow), self._dry, share, hydro.environmental))
        return scaled(year, factors)

    @property
    def _has_hydro(self) -> bool:
        return bool(self.grid.choice.size[0, HYDRO])

    @cached_property
    def _dry(self) -> Flags:
        return dry_months(self.grid.problem.site_model.resources.hydro.flow)

    @property
    def _head_error_share(self) -> float:
        facts = dict(self.grid.scheme.facts) if self.grid.scheme else {}
        return min(facts["head_error_m"] / facts["gross_head_m"], 1.0) if facts else RASTER_HEAD_SPREAD

    @cached_property
    def _recorded(self) -> dict[str, float]:
        """The spread between years of each input that has enough of them."""
        record = self.record
        series = {"sun": record.pv_kw_per_kw, "wind": record.wind_m_s} if record.real_weather >= ENOUGH_YEARS else {}
        series |= {"flow": record.flow} if record.real_flow >= ENOUGH_YEARS else {}
        return {name: float(np.log(years.mean(axis=1) + 1e-6).std(ddof=1)) for name, years in series.items()}

    @cached_property
    def _loads(self) -> Floats:
        return self.record.load_kw(self.grid)

    @cached_property
    def _suns(self) -> Floats:
        shade = self.grid.problem.site_model.resources.pv_scale_at(int(self.grid.choice.cell[0, PV]))
        return np.minimum(self.record.pv_kw_per_kw * shade, 1)

    def _outages(self, stream: int, number: int) -> Floats | float:
        utility = self.grid.problem.settings.grid
        if not (utility.enabled and utility.outages):
            return 1.0
        own_seed = (2 * number + stream + 1) << 32 | self.seed  # which no other sample has
        return grid_up(utility, own_seed)


def scaled(year: HourlySeries, factors: dict[str, float]) -> Sample:
    """In single precision, which is the dispatch's, so that many fit in memory."""
    factor = dict.fromkeys(INPUTS, 1.0) | factors
    demand = factor["demand"] * factor["growth"]
    series = {
        "demand_kw": year.demand_kw * demand,
        "loss": year.loss * demand**2,
        "pv_kw_per_kw": np.minimum(year.pv_kw_per_kw * factor["sun"], 1),
        "wind_m_s": year.wind_m_s * factor["wind"],
        "flow": year.flow * factor["flow"] * factor["head"],  # power is their product
        "grid_up": year.grid_up,
        "import_price": year.import_price * factor["price"],
        "evening": year.evening,
        "priority_share": year.priority_share,
    }
    return Sample(
        HourlySeries(**{name: np.asarray(values, np.float32) for name, values in series.items()}),
        factor["fuel"],
        demand,
        factor["civil"],
    )
