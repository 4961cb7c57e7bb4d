"""One grid's objective: the annual cost of any sizes in any cells."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ruralgrid.arrays import HOURS, Flags, Floats, Ints
from ruralgrid.economics import CostItem, annual_cost, overheads
from ruralgrid.energy.costs import source_items
from ruralgrid.energy.demand import Demand
from ruralgrid.energy.dispatch import Designs, Dispatcher, Totals, Year
from ruralgrid.energy.evening import timetable
from ruralgrid.energy.resources import Resources
from ruralgrid.network.design import Network
from ruralgrid.network.estimate import Estimate, Quote, estimate_network
from ruralgrid.network.model import SLACK_ORDER, Layout
from ruralgrid.project.schema import BATTERY, GENSET, GRID, HYDRO, INVERTER, KINDS, PV, WIND, PlanSettings
from ruralgrid.search.ladders import ladders
from ruralgrid.site.ground import Ground
from ruralgrid.site.matrix import Site

INFEASIBLE = 1e15
"""Scores from here up break a limit. They are finite, and rise with the breach, so that a swarm can descend them."""

LIMITS = ("unserved", "self-sufficiency", "voltage", "ground", "forming")
STRATEGIES = ("load-following", "cycle-charging", "evening-charging")
FOLLOWING, CYCLING, EVENING = range(len(STRATEGIES))
_BY_RANK = np.array([KINDS.index(kind) for kind in SLACK_ORDER])


@dataclass(frozen=True)
class Scene:
    """All that is known of a site before any design."""

    settings: PlanSettings
    site: Site
    ground: Ground
    demand: Demand
    resources: Resources
    grid_up: Floats | float
    import_price: Floats | float
    closed_cells: Flags | bool = False  # those that another grid or settlement has a claim on
    closed_hydro: Flags | bool = False  # likewise, for each hydro site

    def year(self, demand_kw: Floats) -> Year:
        r = self.resources
        evening = np.resize(timetable(demand_kw, r.pv_kw_per_kw), len(demand_kw))
        return Year(demand_kw, r.pv_kw_per_kw, r.wind_m_s, r.hydro.flow, 0.0, self.grid_up, self.import_price, evening)


@dataclass(frozen=True)
class Choices:
    """Designs with their places: a row for each, and in `size` and `cell` a column for each of `KINDS`."""

    size: Floats
    cell: Ints
    hydro_site: Ints
    strategy: Ints  # places in `STRATEGIES`
    reserve_share: Floats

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

    def eased(self, slope: float) -> Floats:
        """As `score`, but energy that is unserved or imported past its limit only adds `slope` times its usual cost."""
        energy, rest = self.breach[:, :2].sum(axis=1), self.breach[:, 2:].sum(axis=1)
        return np.where(rest > 0, self.score, self.annual + np.abs(self.annual) * slope * energy)


@dataclass(frozen=True)
class Problem:
    scene: Scene
    layout: Layout
    estimate: Estimate
    dispatcher: Dispatcher
    network: Network | None = None  # once the places are settled, the exact network stands in for the estimate
    wired: bool = True  # false leaves the network out, as a planner does who sizes first
    required: int | None = None  # a column whose size may not be 0

    @classmethod
    def of(cls, scene: Scene, layout: Layout) -> "Problem":
        estimate = estimate_network(scene.site, layout, scene.demand, scene.settings)
        year = replace(scene.year(scene.demand.total_kw(layout.members)), loss=estimate.loss)
        return cls(scene, layout, estimate, Dispatcher(year, scene.settings))

    def measured(self, choice: Choices, network: Network) -> "Problem":
        """The problem of sizing alone, at the places of `choice`, with its network's price, losses and shade."""
        sun = self.scene.resources.pv_at(int(choice.cell[0, PV]))
        return replace(self, dispatcher=self.dispatcher.on(loss=network.loss_kw, pv_kw_per_kw=sun), network=network)

    @property
    def settings(self) -> PlanSettings:
        return self.scene.settings

    @cached_property
    def demand_kwh(self) -> float:
        return float(self.dispatcher.year.demand_kw.sum())

    @cached_property
    def surge_kw(self) -> float:
        return float(self.scene.demand.surge_kw[self.layout.members].max())

    @cached_property
    def allowed(self) -> tuple[Flags, ...]:
        """For each of `KINDS`, the cells where it may stand and a line can reach it."""
        site, masks = self.scene.site, []
        pins = {
            **dict.fromkeys(("battery", "inverter"), site.pins.get("battery", site.pins.get("inverter"))),
            **site.pins,
        }
        for kind in KINDS:
            mask = self.scene.ground.allowed[kind]
            if kind == "hydro":
                mask = np.isin(np.arange(len(mask)), self.scene.resources.hydro.cell[self._open_hydro])
            elif (pin := pins.get(kind)) is not None:
                mask = np.arange(len(mask)) == site.lattice.cell_of(pin)
            masks.append(mask & self.estimate.reachable & np.logical_not(self.scene.closed_cells))
        return tuple(masks)

    @cached_property
    def hydro_sites(self) -> Ints:
        return np.flatnonzero(self.allowed[HYDRO][self.scene.resources.hydro.cell] & self._open_hydro)

    @property
    def _open_hydro(self) -> Flags:
        return np.broadcast_to(np.logical_not(self.scene.closed_hydro), self.scene.resources.hydro.cell.shape)

    @cached_property
    def ladders(self) -> tuple[Floats, ...]:
        offered = {kind: bool(mask.any()) for kind, mask in zip(KINDS, self.allowed)}
        offered["wind"] &= bool(np.any(self.dispatcher.year.wind_m_s))
        sizes = ladders(self.settings, self.dispatcher.year, self.surge_kw, offered)
        return tuple(rungs[1:] if n == self.required and len(rungs) > 1 else rungs for n, rungs in enumerate(sizes))

    def under(self, settings: PlanSettings) -> "Problem":
        """The same tree and year, with other settings for the sources."""
        return replace(
            self, scene=replace(self.scene, settings=settings), dispatcher=replace(self.dispatcher, settings=settings)
        )

    def coupled(self, choices: Choices) -> Choices:
        """`choices`, altered in place so that a battery has an inverter and an inverter a battery."""
        if len(rungs := self.ladders[INVERTER]) > 1:
            size = choices.size
            size[:, INVERTER] = np.maximum(size[:, INVERTER], rungs[1]) * (size[:, BATTERY] > 0)
        return choices

    def quote(self, choices: Choices) -> Quote:
        count = len(choices)
        if self.network or not self.wired:
            capital, losing = (self.network.capital, 1.0) if self.network else (0.0, 0.0)
            return Quote(np.full(count, capital), np.full(count, losing), np.ones(choices.size.shape), np.zeros(count))
        size, demand_kw = choices.size, self.demand_kwh / HOURS
        feed_kw, mean_kw = size.copy(), np.minimum(size * self._usual_output, demand_kw)
        feed_kw[:, BATTERY] *= 0 if self.settings.inverter.enabled else self.settings.battery.c_rate
        feed_kw[:, GENSET] *= self.settings.genset.max_load
        feed_kw[:, PV] *= self._pv_peak
        mean_kw[:, HYDRO] = np.minimum(mean_kw[:, HYDRO], self._of_hydro(choices, "mean_kw"))
        return self.estimate.quote(feed_kw, mean_kw, choices.used_cell, choices.main)

    def designs(self, choices: Choices, quote: Quote) -> Designs:
        resources = self.scene.resources
        return Designs(
            size=choices.size,
            cycling=choices.strategy != FOLLOWING,
            timed=choices.strategy == EVENING,
            reserve_share=choices.reserve_share,
            pv_scale=1.0 if self.network else resources.pv_scale[choices.cell[:, PV]],
            wind_scale=resources.wind_scale[choices.cell[:, WIND]],
            hydro_scale=self._of_hydro(choices, "mean_kw"),
            hydro_min_share=self._of_hydro(choices, "min_flow_share"),
            loss_scale=quote.loss_scale,
            delivered=quote.delivered,
        )

    def controls(self, choice: Choices) -> dict[str, Any]:
        """What to set one design's controller to: the state of charge, by hour, that calls the genset or the grid."""
        has, strategy, battery = choice.size[0] > 0, choice.strategy[0], self.settings.battery
        shape = np.resize(self.dispatcher.year.evening, 24) if strategy == EVENING else np.ones(24)
        soc = battery.soc_min + shape * choice.reserve_share * (battery.soc_max - battery.soc_min)
        return {
            "strategy": STRATEGIES[strategy] if has[GENSET] else None,
            "reserve_soc": soc.round(3).tolist() if has[BATTERY] and (has[GENSET] or has[GRID]) else None,
        }

    def trace(self, choice: Choices) -> pd.DataFrame:
        return self.dispatcher.trace(replace(self.designs(choice, self.quote(choice)), delivered=1.0))

    def price(self, choices: Choices, totals: Totals | None = None) -> Priced:
        """Dispatch and price each design. `totals` stands in for the dispatch, where that is already known."""
        quote = self.quote(choices)
        totals = totals or self.dispatcher.totals(self.designs(choices, quote))
        items = source_items(choices.size, totals, self.settings, self.hydro_works(choices))
        items += self.shared_items(choices, quote.capital)
        items += overheads(sum(item.capital for item in items), self.settings.economics)
        return Priced(items, annual_cost(items, self.settings.economics), self._breach(choices, totals, quote))

    def shared_items(self, choices: Choices, network_capital: Floats) -> list[CostItem]:
        """The costs that belong to no one source."""
        terms, rules = self.settings.economics, self.settings.network
        cells = np.sort(choices.used_cell, axis=1)
        distinct = np.diff(cells, axis=1, prepend=-1) != 0
        compounds = ((terms.compound_price + self.scene.ground.access_price[cells]) * distinct).sum(axis=1)
        return [
            CostItem("network", network_capital, network_capital * rules.upkeep_share, rules.life_years),
            CostItem(
                "connections", len(self.layout.members) * terms.connection_price, 0.0, terms.connection_life_years
            ),
            CostItem("compounds", compounds),
            CostItem("staff", 0.0, terms.staff_price),
        ]

    def hydro_works(self, choices: Choices) -> Floats:
        size, hydro = choices.size[:, HYDRO], self.scene.resources.hydro
        return hydro.works_price(choices.hydro_site, size) * (size > 0) if size.any() else size

    def ground_breach(self, choices: Choices) -> Floats:
        """How far the array is from fitting in its place, as a share."""
        if "pv" in self.scene.site.pins:
            return np.zeros(len(choices))
        size = choices.size[:, PV]
        return np.maximum(size - self.scene.ground.max_pv_kw[choices.cell[:, PV]], 0) / np.maximum(size, 1e-9)

    def energy_breaches(self, totals: Totals, demand_kwh: Floats | float) -> tuple[Floats, Floats]:
        """How far unserved energy and imports are over their limits, as shares of the demand."""

        def over(kwh: Floats, share: float) -> Floats:
            rounding = np.minimum(0.01 + 2e-7 * demand_kwh, 0.4)
            return np.maximum(kwh - share * demand_kwh - rounding, 0) / demand_kwh

        most, least = self.settings.economics.max_unserved_share, self.settings.grid.min_self_sufficiency
        return over(totals.unserved_kwh, most), over(totals.import_kwh, 1 - least) * (least > 0)

    def _breach(self, choices: Choices, totals: Totals, quote: Quote) -> Floats:
        formers = [HYDRO, GENSET, BATTERY, GRID] if any(len(rungs) > 1 for rungs in self.ladders) else slice(None)
        breaches = (
            *self.energy_breaches(totals, self.demand_kwh),
            quote.excess,
            self.ground_breach(choices),
            ~choices.size[:, formers].any(axis=1),
        )
        return np.stack(breaches, axis=1)

    def _of_hydro(self, choices: Choices, name: str) -> Floats:
        values = getattr(self.scene.resources.hydro, name)
        return values[choices.hydro_site] if len(values) else np.zeros(len(choices))

    @cached_property
    def _pv_peak(self) -> float:
        return float(np.max(self.dispatcher.year.pv_kw_per_kw))

    @cached_property
    def _usual_output(self) -> Floats:
        """A rough mean output for each kW, which sets no more than how much a remote source's line loses."""
        share = {"pv": float(np.mean(self.dispatcher.year.pv_kw_per_kw)), "wind": 0.2, "hydro": 0.9, "genset": 0.1}
        return np.array([share.get(kind, 0.0) for kind in KINDS])
