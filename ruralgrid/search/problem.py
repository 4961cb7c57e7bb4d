"""One grid's objective: the annual cost of any sizes in any cells."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ruralgrid.energy.costs import source_items
from ruralgrid.energy.dispatch import EVENING, FOLLOWING, Designs, Dispatcher, Totals, controls
from ruralgrid.energy.motors import least_to_start, motor_starts
from ruralgrid.energy.priority import priority_energy_share, unserved_limits
from ruralgrid.energy.years import idle_loss_share
from ruralgrid.finance.costs import CostItem, annual_cost, overheads, taxes
from ruralgrid.model.kinds import (
    BATTERY,
    GENSET,
    GRID_FORMING,
    HYDRO,
    INVERTER,
    KINDS,
    PV,
    SLACK_ORDER,
    SOURCE_KINDS,
    WIND,
)
from ruralgrid.network.design import Network
from ruralgrid.network.estimate.estimator import NetworkCostEstimate, NetworkEstimator, estimate_network
from ruralgrid.network.medium.estimator import TwoLevelEstimator
from ruralgrid.network.model import Layout, Source
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime.arrays import HOURS, Flags, Floats, Ints
from ruralgrid.search.equipment import Equipment
from ruralgrid.search.lifetime import Lifetime, Service
from ruralgrid.search.sizes import available_sizes
from ruralgrid.site_model import SiteModel

INFEASIBLE = 1e15
"""Scores from here up break a limit. They are finite, and rise with the breach, so that a swarm can descend them."""

LIMITS = ("unserved", "self-sufficiency", "voltage", "ground", "forming", "coupling")
_BY_RANK = np.array([KINDS.index(kind) for kind in SLACK_ORDER])


@dataclass(frozen=True)
class Choices:
    """Designs with their places: a row for each, and in `size` and `cell` a column for each of `KINDS`."""

    size: Floats
    cell: Ints
    hydro_site: Ints
    strategy: Ints  # places in `STRATEGIES`
    reserve_share: Floats
    dc_share: Floats  # of the added PV, and
    genset_units: Ints  # of the added gensets: both are wishes, which `Equipment` meets where it can

    def __len__(self) -> int:
        return len(self.size)

    def take(self, rows: Any) -> "Choices":
        """A copy of some rows."""
        return Choices(*(getattr(self, item.name)[np.atleast_1d(rows)] for item in fields(self)))

    def repeated(self, count: int) -> "Choices":
        """Copies of the first row, to alter in place."""
        return self.take(np.zeros(count, int))

    def same(self, other: "Choices") -> bool:
        return all(np.array_equal(getattr(self, item.name), getattr(other, item.name)) for item in fields(self))

    @classmethod
    def joined(cls, parts: Sequence["Choices"]) -> "Choices":
        return cls(*(np.concatenate([getattr(part, item.name) for part in parts]) for item in fields(cls)))

    @property
    def main(self) -> Ints:
        """The cell of the source that holds the voltage."""
        slack = _BY_RANK[np.argmax(self.size[:, _BY_RANK] > 0, axis=1)]
        return self.cell[np.arange(len(self)), slack]

    @property
    def used_cell(self) -> Ints:
        """As `cell`, with the main plant's for the sources that a design lacks."""
        return np.where(self.size > 0, self.cell, self.main[:, None])


@dataclass(frozen=True)
class Priced:
    items: list[CostItem]
    annual: Floats
    breach: Floats  # a column for each of `LIMITS`: 0 where it holds

    @property
    def score(self) -> Floats:
        breach = self.breach.sum(axis=1)
        return np.where(breach > 0, INFEASIBLE * (1 + breach), 0) + self.annual


@dataclass(frozen=True)
class Problem:
    site_model: SiteModel
    layout: Layout
    estimate: NetworkEstimator | TwoLevelEstimator
    dispatcher: Dispatcher
    network: Network | None = None  # once the places are settled, the exact network stands in for the estimate
    wired: bool = True  # false leaves the network out, as a planner does who sizes first
    required: int | None = None  # a column whose size may not be 0
    schedule: Lifetime | None = None  # by default the plant is bought at once

    @classmethod
    def of(
        cls, site_model: SiteModel, layout: Layout, medium_voltage: bool = False, with_spurs: bool = True
    ) -> "Problem":
        """Without spurs no cell can be reached, and only the tree's own tables are made."""
        estimator = TwoLevelEstimator.of if medium_voltage else partial(estimate_network, with_spurs=with_spurs)
        estimate = estimator(site_model.site, layout, site_model.demand, site_model.settings)
        year = replace(site_model.year_of(layout.members), loss=estimate.loss)
        return cls(site_model, layout, estimate, Dispatcher(year, site_model.settings))

    def measured(self, choice: Choices, sources: Sequence[Source], network: Network) -> "Problem":
        """The problem of sizing alone, in the places of `sources`, with their shade and their network's price."""
        resources = self.site_model.resources
        arrays = [(one.cell, one.size) for one in sources if one.kind == "pv" and one.year == 1]
        arrays = arrays or [(int(choice.cell[0, PV]), 1.0)]
        total_kw = sum(size for _, size in arrays)
        sun = sum(resources.pv_at(cell) * (size / total_kw) for cell, size in arrays)
        return replace(self, dispatcher=self.dispatcher.on(pv_kw_per_kw=sun), network=network)

    def losing(self, loss_kw: Floats) -> "Problem":
        return replace(self, dispatcher=self.dispatcher.on(loss=loss_kw))

    @property
    def settings(self) -> PlanSettings:
        return self.site_model.settings

    @cached_property
    def priority_share(self) -> float:
        return priority_energy_share(self.dispatcher.year)

    @cached_property
    def lifetime(self) -> Lifetime:
        return replace(self.schedule, settings=self.settings) if self.schedule else Lifetime(self.settings)

    @cached_property
    def demand_kwh(self) -> float:
        """In the highest year."""
        return float(self.dispatcher.year.demand_kw.sum())

    @cached_property
    def equipment(self) -> Equipment:
        return Equipment(self.settings)

    @cached_property
    def allowed(self) -> tuple[Flags, ...]:
        """For each of `KINDS`, the cells where it may stand and a line can reach it."""
        site = self.site_model.site
        masks = []
        pins = {
            **dict.fromkeys(("battery", "inverter"), site.pins.get("battery", site.pins.get("inverter"))),
            **site.pins,
        }
        for kind in KINDS:
            mask = self.site_model.ground.allowed[kind]
            if kind == "hydro":
                mask = np.isin(np.arange(len(mask)), self.site_model.resources.hydro.cell[self._open_hydro])
            elif (pin := pins.get(kind)) is not None:
                mask = np.arange(len(mask)) == site.lattice.cell_of(pin)
            masks.append(mask & self.estimate.reachable & np.logical_not(self.site_model.closed_cells))
        return tuple(masks)

    @cached_property
    def hydro_sites(self) -> Ints:
        return np.flatnonzero(self.allowed[HYDRO][self.site_model.resources.hydro.cell] & self._open_hydro)

    @property
    def _open_hydro(self) -> Flags:
        return np.broadcast_to(np.logical_not(self.site_model.closed_hydro), self.site_model.resources.hydro.cell.shape)

    @cached_property
    def available_sizes(self) -> tuple[Floats, ...]:
        offered = {kind: bool(mask.any()) for kind, mask in zip(KINDS, self.allowed)}
        offered["wind"] &= bool(np.any(self.dispatcher.year.wind_m_s))
        starts = motor_starts(self.site_model.demand, self.layout.members)
        least = least_to_start(self.settings, starts, self.site_model.genset_derating)
        sizes = available_sizes(self.settings, self.dispatcher.year, least, offered)
        return tuple(
            on_sale[1:] if n == self.required and len(on_sale) > 1 else on_sale for n, on_sale in enumerate(sizes)
        )

    def under(self, settings: PlanSettings) -> "Problem":
        """The same tree and year, with other settings for the sources."""
        return replace(
            self,
            site_model=replace(self.site_model, settings=settings),
            dispatcher=replace(self.dispatcher, settings=settings),
        )

    def coupled(self, choices: Choices) -> Choices:
        """`choices`, altered in place so that an inverter has a battery, and a battery an inverter to suit the PV."""
        if len(on_sale := self.available_sizes[INVERTER]) > 1:
            size = choices.size
            least_kw = np.maximum(self.equipment.least_inverter_kw(size, self.dc_kw(choices)), 1e-9)
            least_kw = on_sale[np.searchsorted(on_sale[:-1], least_kw)]
            size[:, INVERTER] = np.where(size[:, BATTERY] > 0, np.maximum(size[:, INVERTER], least_kw), on_sale[0])
        return choices

    def dc_kw(self, choices: Choices) -> Floats:
        return self.equipment.dc_kw(choices.size, choices.cell, choices.dc_share)

    def coupling_breach(self, choices: Choices) -> Floats:
        """In any stage. Nor may a stage move modules from the DC side to the other."""
        stages = self.by_stage(choices)
        dc_kw = [self.dc_kw(stage) for stage in stages]
        breaches = [self.equipment.breach(stage.size, stage.cell, kw) for stage, kw in zip(stages, dc_kw)]
        return np.sum(breaches, axis=0) + (np.diff(dc_kw, axis=0) < -1e-6).any(axis=0)

    def network_cost(self, choices: Choices) -> NetworkCostEstimate:
        count = len(choices)
        if self.network or not self.wired:
            capital, losing = (self.network.capital, 1.0) if self.network else (0.0, 0.0)
            return NetworkCostEstimate(
                np.full(count, capital), np.full(count, losing), np.ones(choices.size.shape), np.zeros(count)
            )
        size = choices.size
        demand_kw = self.demand_kwh / HOURS
        feed_kw = size.copy()
        mean_kw = np.minimum(size * self._usual_output, demand_kw)
        feed_kw[:, BATTERY] *= 0 if self.settings.inverter.enabled else self.settings.battery.c_rate
        feed_kw[:, GENSET] *= self.settings.genset.max_load
        feed_kw[:, PV] = (size[:, PV] - self.dc_kw(choices)) * self._pv_peak + 1e-9 * size[:, PV]
        mean_kw[:, HYDRO] = np.minimum(mean_kw[:, HYDRO], self._of_hydro(choices, "mean_kw"))
        return self.estimate.network_cost(feed_kw, mean_kw, choices.used_cell, choices.main)

    def designs(self, choices: Choices, network_cost: NetworkCostEstimate) -> Designs:
        resources = self.site_model.resources
        idle_kw = self.network.wiring.circuit.idle_kw if self.network else 0.0
        return Designs(
            size=choices.size,
            cycling=choices.strategy != FOLLOWING,
            timed=choices.strategy == EVENING,
            reserve_share=choices.reserve_share,
            pv_scale=1.0 if self.network else resources.pv_scale[choices.cell[:, PV]],
            wind_scale=resources.wind_scale[choices.cell[:, WIND]],
            hydro_scale=self._hydro_output_kw(choices),
            hydro_min_share=self._of_hydro(choices, "min_flow_share"),
            loss_scale=network_cost.loss_scale,
            idle_loss_share=idle_loss_share(idle_kw, self.dispatcher.year.loss),
            delivered=network_cost.delivered,
            dc_share=self.dc_kw(choices) / np.maximum(choices.size[:, PV], 1e-9),
            genset_units=self.equipment.genset_units(choices.size, choices.genset_units),
            genset_derating=self.site_model.genset_derating,
        )

    def by_stage(self, choices: Choices) -> list[Choices]:
        """With the sizes that are in service in each stage."""
        return [replace(choices, size=size) for size in self.lifetime.sizes(choices.size).swapaxes(0, 1)]

    def stage_designs(self, choices: Choices, network_cost: NetworkCostEstimate) -> list[Designs]:
        """A later stage may add one genset to those that stand."""
        designs = [self.designs(stage, network_cost) for stage in self.by_stage(choices)]
        units_kw = designs[0].genset_units * designs[0].size[:, GENSET, None]
        for stage in range(1, len(designs)):
            size_kw = designs[stage].size[:, GENSET, None]
            units_kw = np.hstack([units_kw, size_kw - designs[stage - 1].size[:, GENSET, None]])
            in_order = np.take_along_axis(units_kw, np.argsort(np.where(units_kw > 1e-6, units_kw, np.inf)), 1)
            designs[stage] = replace(designs[stage], genset_units=in_order / np.maximum(size_kw, 1e-9))
        return designs

    def controls(self, choice: Choices) -> dict[str, Any]:
        return controls(self.dispatcher, choice.size[0], choice.strategy[0], choice.reserve_share[0])

    def trace(self, choice: Choices) -> pd.DataFrame:
        """The hardest year."""
        design = replace(self.stage_designs(choice, self.network_cost(choice))[-1], delivered=1.0)
        return self.dispatcher.trace(self.lifetime.hardest(choice.size).applied(design))

    def price(self, choices: Choices, totals: Totals | None = None) -> Priced:
        """Dispatch and price each design. `totals` stands in for the hardest year's dispatch, where that is known."""
        network_cost = self.network_cost(choices)
        service = self.lifetime.run(
            self.dispatcher, self.stage_designs(choices, network_cost), totals, not self.network
        )
        return self.priced(choices, service, network_cost)

    def priced(self, choices: Choices, service: Service, network_cost: NetworkCostEstimate) -> Priced:
        terms = self.settings.economics
        works = self.hydro_works(choices)
        in_service = [
            source_items(stage.size, service.levelised, self.settings, works, self.dc_kw(stage))
            for stage in self.by_stage(choices)
        ]
        items = [*self.lifetime.purchases(in_service, service), *self.shared_items(choices, network_cost.capital)]
        for year in self.lifetime.stage_years:
            items += overheads(sum(item.capital for item in items if item.year == year), terms, year)
        items += taxes(items, terms)
        return Priced(items, annual_cost(items, terms), self._breach(choices, service.worst, network_cost))

    def shared_items(self, choices: Choices, network_capital: Floats) -> list[CostItem]:
        """The costs that belong to no one source."""
        terms = self.settings.economics
        rules = self.settings.network
        cells = np.sort(choices.used_cell, axis=1)
        distinct = np.diff(cells, axis=1, prepend=-1) != 0
        compounds = ((terms.compound_price + self.site_model.ground.access_price[cells]) * distinct).sum(axis=1)
        meters = self.network.meters_capital if self.network else len(self.layout.members) * terms.connection_price
        return [
            CostItem("network", network_capital, network_capital * rules.upkeep_share, rules.life_years),
            CostItem("connections", meters, 0.0, terms.connection_life_years),
            CostItem("compounds", compounds),
            CostItem("staff", 0.0, terms.staff_price),
        ]

    def hydro_works(self, choices: Choices) -> Floats:
        size = choices.size[:, HYDRO]
        hydro = self.site_model.resources.hydro
        return hydro.works_price(choices.hydro_site, size) * (size > 0) if size.any() else size

    def ground_breach(self, choices: Choices) -> Floats:
        """How far the array is from fitting in its place, as a share."""
        site = self.site_model.site
        ground = self.site_model.ground
        if "pv" in site.pins and not ground.plots:
            return np.zeros(len(choices))
        cell = choices.cell[:, PV]
        size = choices.size[:, PV].copy()
        for number, one in enumerate(self.settings.sources, 1):
            if one.kind == "pv" and one.at and one.year == 1:
                its_cell = site.lattice.cell_of(site.pins[f"sources.{number}"])
                shares_plot = ground.plots.share_a_piece(cell, its_cell) if ground.plots else np.False_
                size -= one.size * ~shares_plot
        return np.maximum(size - ground.max_pv_kw[cell], 0) / np.maximum(size, 1e-9)

    def energy_breaches(self, totals: Totals, demand_kwh: Floats | float) -> tuple[Floats, Floats]:
        """How far unserved energy and imports are over their limits, as shares of the demand."""

        def over(kwh: Floats, of_kwh: Floats | float, share: float) -> Floats:
            rounding = np.minimum(0.01 + 2e-7 * demand_kwh, 0.4)
            return np.maximum(kwh - share * of_kwh - rounding, 0) / np.maximum(of_kwh, 1e-9)

        limits = unserved_limits(totals, demand_kwh, self.priority_share, self.settings.economics)
        unserved = sum((over(one.unserved_kwh, one.demand_kwh, one.most_share) for one in limits), np.zeros(1))
        least = self.settings.grid.min_self_sufficiency
        return unserved, over(totals.import_kwh, demand_kwh, 1 - least) * (least > 0)

    def _breach(self, choices: Choices, totals: Totals, network_cost: NetworkCostEstimate) -> Floats:
        formers = GRID_FORMING if any(len(on_sale) > 1 for on_sale in self.available_sizes) else slice(None)
        breaches = (
            *self.energy_breaches(totals, self.demand_kwh),
            network_cost.excess,
            self.ground_breach(choices),
            ~choices.size[:, formers].any(axis=1),
            self.coupling_breach(choices),
        )
        return np.stack(breaches, axis=1)

    def _hydro_output_kw(self, choices: Choices) -> Floats:
        size = choices.size[:, HYDRO]
        hydro = self.site_model.resources.hydro
        return hydro.mean_output_kw(choices.hydro_site, size) if size.any() else self._of_hydro(choices, "mean_kw")

    def _of_hydro(self, choices: Choices, name: str) -> Floats:
        values = getattr(self.site_model.resources.hydro, name)
        return values[choices.hydro_site] if len(values) else np.zeros(len(choices))

    @cached_property
    def _pv_peak(self) -> float:
        return float(np.max(self.dispatcher.year.pv_kw_per_kw))

    @cached_property
    def _usual_output(self) -> Floats:
        """A rough mean output for each kW, which sets no more than how much a remote source's line loses."""
        share = np.array([kind.usual_output for kind in SOURCE_KINDS.values()])
        share[PV] = np.mean(self.dispatcher.year.pv_kw_per_kw)
        return share
