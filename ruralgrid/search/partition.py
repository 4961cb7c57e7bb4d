"""Who gets a wire, and from which grid.

A dwelling is worth to a grid what its home system would cost, less its meter, drop and energy. A tree is cut where a
branch is worth less than its line, or where a second plant costs less than the line or the conductors that it spares.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ruralgrid.finance.costs import installed_factor
from ruralgrid.model.kinds import BATTERY, GENSET, INVERTER, KINDS
from ruralgrid.network.estimate.estimator import NetworkEstimator
from ruralgrid.network.model import Layout, outward
from ruralgrid.network.routing.fitting import straightened
from ruralgrid.network.routing.spurs import reach
from ruralgrid.project.cables import usual_price_m
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.search.problem import Problem
from ruralgrid.site_model import SiteModel

SKETCH_EFFORT = 0.2
"""Of the trees that decide who gets a wire, and of the search for a grid that is only to be priced."""

NEARBY_M = 80.0
"""Trees are compared with their plants this near, since a plant that is free to choose stands beside its lines."""

PAST_STRAIGHTENING = 3.0
"""A tree that passes its limits so many times over is not worth straightening, which halves the drop at best."""

FORCED = 1e4
"""A dwelling that must be connected is worth this many plants."""

SCALE_SHARE = 0.05
"""What one plant may save on the sources of several."""

Option = tuple[float, list[Problem]]
"""A use of a tree: its yearly cost less its dwellings' worth, and its grids."""


def is_fixed(site_model: SiteModel) -> bool:
    """Whether the user has given a source, fixed a size or a place, or locked poles, and so asked for one grid."""
    settings = site_model.settings
    if settings.grid.enabled or settings.sources or settings.network.locked:
        return True
    return any(source.enabled and (source.size or source.at) for source in map(settings.source, KINDS))


@dataclass(frozen=True)
class Partition:
    site_model: SiteModel
    home_annual: Floats  # of each dwelling's home system
    forced: Flags  # the dwellings that get a wire whatever it costs
    energy_price: float

    @property
    def one_grid(self) -> bool:
        return self.site_model.settings.network.one_grid or is_fixed(self.site_model)

    def worthwhile(self, tree: Layout, line_weight: float = 1.0) -> list[Layout]:
        """The parts of a tree that pay for their lines and their plant: a prize-collecting forest, found exactly."""
        rules = self.site_model.settings.network
        worth = self._worth(tree)
        new_poles = tree.given.poles["status"] == "new"  # the others are paid for, whoever is connected
        pole_annual = rules.pole_price * self._network_factor
        prize = np.bincount(tree.pole_of, np.maximum(worth, 0), len(tree.poles)) - pole_annual * new_poles
        prize += FORCED * (self.plant_annual + 1) * (tree.given.poles["status"] == "locked")
        for pin in self.site_model.site.pins.values():
            prize[np.hypot(*(tree.poles - pin).T).argmin()] += FORCED * (self.plant_annual + 1)
        order, parent, span = _rooted(tree)
        line = np.append(_new_span_m(tree), 0)[span] * self._line_annual_m * line_weight
        if self.one_grid:
            part = _best_subtree(
                order, parent, prize, line, -np.inf if is_fixed(self.site_model) else self.plant_annual
            )
        else:
            part = _best_forest(order, parent, prize, line, self.plant_annual)
        of_member = np.where(worth > 0, part[tree.pole_of], -1)
        parts = [tree.serving(tree.members[of_member == number]) for number in np.unique(of_member[of_member >= 0])]
        return parts or [tree] * is_fixed(self.site_model)

    def divided(self, tree: Layout) -> list[list[Problem]]:
        """The likeliest ways to serve a tree, the best first: whole, straightened, trimmed or cut into several grids.

        The estimate cannot see what one plant saves on the sources of several, so a close whole tree is offered too.
        """
        options = self._options(tree)
        least, best = min(options, key=_cost)
        whole_cost, whole = min((option for option in options if len(option[1]) == 1), key=_cost)
        energy_annual = self.site_model.demand.daily_kwh[tree.members].sum() * 365 * self.energy_price
        is_close = len(best) > 1 and whole_cost < least + SCALE_SHARE * energy_annual
        return [[self._with_spurs(problem) for problem in way] for way in ([best, whole] if is_close else [best])]

    def halves(self, tree: Layout) -> list[Layout] | None:
        """The worthwhile parts of a tree cut where its two sides are most compact; None if it cannot be cut."""
        order, parent, span = _rooted(tree)
        weight = np.bincount(tree.pole_of, self.site_model.demand.daily_kwh[tree.members] + 1e-6, len(tree.poles))
        offset = tree.poles - np.average(tree.poles, axis=0, weights=weight)
        below = np.column_stack([weight, weight[:, None] * offset])
        for pole in order[:0:-1]:
            below[parent[pole]] += below[pole]
        inside = below[:, 0]
        outside = weight.sum() - below[:, 0]
        parted = (inside > 1e-7) & (outside > 1e-7) & np.append(tree.given.spans["status"] == "new", False)[span]
        if self.one_grid or not parted.any():
            return None
        spread = np.where(parted, (below[:, 1:] ** 2).sum(axis=1) / np.maximum(inside * outside, 1e-18), -1)
        side = np.arange(len(tree.poles)) == spread.argmax()
        for pole in order[1:]:
            side[pole] |= side[parent[pole]]
        sides = (tree.members[side[tree.pole_of]], tree.members[~side[tree.pole_of]])
        return [part for members in sides for part in self.worthwhile(tree.serving(members))]

    def _options(self, tree: Layout) -> list[Option]:
        problem = self._with_plant_nearby(tree)
        network = self._network_annual(problem)
        # Only what heavy conductors and losses add can be saved by a straighter tree or a second plant.
        may_straighten = not tree.has_standing_parts and problem.estimate.least_strain < PAST_STRAIGHTENING
        if network - self._bare_annual(tree) > self.plant_annual and may_straighten:
            site_model = self.site_model
            kwh = site_model.demand.daily_kwh[tree.members]
            other = self._with_plant_nearby(
                straightened(site_model.site, tree, kwh, site_model.settings, SKETCH_EFFORT)
            )
            if (its := self._network_annual(other)) < network:
                problem = other
                tree = other.layout
                network = its
        options = [(self._net_cost(tree, network), [problem])]
        if network - self._bare_annual(tree) > self.plant_annual:
            if (halves := self.halves(tree)) is not None:
                results = [min(self._options(part), key=_cost) for part in halves]
                options.append((sum(cost for cost, _ in results), [grid for _, grids in results for grid in grids]))
            for trimmed in map(self._with_plant_nearby, self._trimmed(tree)):
                options.append((self._net_cost(trimmed.layout, self._network_annual(trimmed)), [trimmed]))
        return options

    def _trimmed(self, tree: Layout) -> Iterator[Layout]:
        """The tree without the branches that would not pay for dearer lines."""
        tried = [tree.members]
        for weight in (2.0, 5.0):
            parts = self.worthwhile(tree, weight)
            if len(parts) == 1 and not any(np.array_equal(parts[0].members, members) for members in tried):
                tried.append(parts[0].members)
                yield parts[0]

    def _with_plant_nearby(self, tree: Layout) -> Problem:
        """A tree's problem on the ground beside it, or on all the ground where that offers too few places."""
        problem = Problem.of(self.site_model, tree, with_spurs=False)
        if problem.estimate.least_strain > 1:  # it fails wherever the plant stands
            return problem
        problem = self._with_spurs(problem, NEARBY_M)
        poles = problem.estimate.spurs.pole[problem.allowed[BATTERY] | problem.allowed[GENSET]]
        return problem if len(np.unique(poles)) >= len(tree.poles) / 2 else self._with_spurs(problem)

    def _with_spurs(self, problem: Problem, within_m: float = np.inf) -> Problem:
        assert isinstance(problem.estimate, NetworkEstimator)
        spurs = reach(self.site_model.site, problem.layout, self.site_model.settings, within_m)
        return replace(problem, estimate=problem.estimate.reaching(spurs))

    def _net_cost(self, tree: Layout, network_annual: float) -> float:
        # Forced dwellings are in every option, so their worth is left out and cannot swamp the rest.
        worth = self.gain[tree.members][~self.forced[tree.members]].sum()
        return network_annual + self.plant_annual - float(worth)

    def _network_annual(self, problem: Problem) -> float:
        """The network and its losses with the plant in its best place; infinite if no place holds the voltage."""
        estimate = problem.estimate
        cells = np.flatnonzero(problem.allowed[BATTERY] | problem.allowed[GENSET])
        if not len(cells):
            return np.inf
        cells = cells[np.lexsort((estimate.spurs.length_m[cells], estimate.spurs.pole[cells]))]
        cells = cells[np.unique(estimate.spurs.pole[cells], return_index=True)[1]]
        feed_kw = np.zeros((len(cells), len(KINDS)))
        feed_kw[:, INVERTER] = problem.dispatcher.year.demand_kw.max()
        network_cost = estimate.network_cost(feed_kw, 0 * feed_kw, np.repeat(cells[:, None], len(KINDS), axis=1), cells)
        annual = (
            network_cost.capital * self._network_factor
            + network_cost.loss_scale * estimate.loss.sum() * self.energy_price
        )
        return float(np.where(network_cost.excess > 0, np.inf, annual).min())

    def _bare_annual(self, tree: Layout) -> float:
        rules = self.site_model.settings.network
        poles = (tree.given.poles["status"] != "existing").sum()
        capital = poles * rules.pole_price + tree.drop_m(self.site_model.site.xy).sum() * rules.drop_price_m
        return float(capital * self._network_factor + _new_span_m(tree).sum() * self._line_annual_m)

    def _worth(self, tree: Layout) -> Floats:
        drop = (
            tree.drop_m(self.site_model.site.xy) * self.site_model.settings.network.drop_price_m * self._network_factor
        )
        must = FORCED * (self.plant_annual + self._bare_annual(tree) + 1)
        return np.where(self.forced[tree.members], must, self.gain[tree.members] - drop)

    @cached_property
    def gain(self) -> Floats:
        terms = self.site_model.settings.economics
        meter = terms.connection_price * installed_factor(terms.connection_life_years, terms)
        return self.home_annual - meter - self.site_model.demand.daily_kwh * 365 * self.energy_price

    @cached_property
    def plant_annual(self) -> float:
        terms = self.site_model.settings.economics
        return terms.staff_price + terms.compound_price * float(installed_factor(terms.project_years, terms))

    @cached_property
    def _network_factor(self) -> float:
        rules = self.site_model.settings.network
        return float(installed_factor(rules.life_years, self.site_model.settings.economics, rules.upkeep_share))

    @cached_property
    def _line_annual_m(self) -> float:
        return usual_price_m(self.site_model.settings.network) * self._network_factor


def _cost(option: Option) -> float:
    return option[0]


def _rooted(tree: Layout) -> tuple[Ints, Ints, Ints]:
    """As `outward`, but the first pole is its own parent."""
    order, parent, span = outward(tree.spans, len(tree.poles))
    return order, np.maximum(parent, 0), span


def _new_span_m(tree: Layout) -> Floats:
    return tree.span_m * (tree.given.spans["status"] == "new")


def _best_forest(order: Ints, parent: Ints, prize: Floats, line: Floats, plant: float) -> Ints:
    """For each pole, the top pole of its grid or -1, maximising the prizes less the lines and a plant for each grid."""
    fed, idle = prize.copy(), np.zeros(len(prize))  # a subtree's best with its top pole fed from above, or unused
    for pole in order[:0:-1]:
        alone = max(fed[pole] - plant, idle[pole])
        fed[parent[pole]] += max(fed[pole] - line[pole], alone)
        idle[parent[pole]] += alone
    part = np.full(len(prize), -1)
    for pole in order:
        if part[parent[pole]] >= 0 and fed[pole] - line[pole] >= max(fed[pole] - plant, idle[pole]):
            part[pole] = part[parent[pole]]
        elif fed[pole] - plant > idle[pole]:
            part[pole] = pole
    return part


def _best_subtree(order: Ints, parent: Ints, prize: Floats, line: Floats, plant: float) -> Ints:
    """As `_best_forest`, with one grid at most."""
    fed = prize.copy()
    for pole in order[:0:-1]:
        fed[parent[pole]] += max(fed[pole] - line[pole], 0)
    part = np.full(len(prize), -1)
    top = int(fed.argmax())
    if fed[top] > plant:
        part[top] = top
        for pole in order[1:]:
            if part[parent[pole]] >= 0 and fed[pole] >= line[pole]:
                part[pole] = top
    return part
