"""Local search from a swarm's best: over purchasable sizes, strategies, hydro sites and cells."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product

import numpy as np

from ruralgrid.model.kinds import BATTERY, GENSET, HYDRO, INVERTER, KINDS, PV, WIND
from ruralgrid.runtime.arrays import Ints
from ruralgrid.search.problem import Choices, Problem
from ruralgrid.search.siting import extra_cost, moved
from ruralgrid.search.space import Space

Move = Callable[[Space, Choices], Choices]


def polish(
    space: Space, choice: Choices, moves: Iterable[Move], problem: Problem | None = None, rounds: int = 40
) -> tuple[Choices, float]:
    """Take the best of each move's neighbours until none is better. `problem` prices them, if not the space's own."""
    problem = problem or space.problem
    moves = list(moves)
    best = float(problem.price(choice).score[0])
    idle = 0
    for turn in range(rounds * len(moves)):
        others = neighbours(space, choice, moves[turn % len(moves)], problem)
        scores = problem.price(others).score if len(others) else np.array([np.inf])
        idle += 1
        if scores.min() < best - 1e-7 * abs(best):
            choice = others.take(scores.argmin())
            best = float(scores.min())
            idle = 0
        if idle == len(moves):
            break
    return choice, best


def neighbours(space: Space, choice: Choices, move: Move, problem: Problem) -> Choices:
    others = problem.coupled(move(space, choice))
    if problem.network:  # it was designed for these sources and no others
        return others.take(np.flatnonzero(((others.size > 0) == (choice.size > 0)).all(axis=1)))
    return others


def _size_positions(space: Space, choice: Choices) -> Ints:
    return np.array(
        [np.searchsorted(on_sale, size - 1e-9) for on_sale, size in zip(space.problem.available_sizes, choice.size[0])]
    )


def _with_size_positions(space: Space, choice: Choices, positions: Ints) -> Choices:
    available_sizes = space.problem.available_sizes
    positions = np.unique(positions.clip(0, [len(on_sale) - 1 for on_sale in available_sizes]), axis=0)
    choices = choice.repeated(len(positions))
    for column, on_sale in enumerate(available_sizes):
        choices.size[:, column] = on_sale[positions[:, column]]
    return choices


def one_size(space: Space, choice: Choices) -> Choices:
    """Any one source at another size: each near one, and a spread of the far ones."""
    here = _size_positions(space, choice)
    rows = []
    for column, on_sale in enumerate(space.problem.available_sizes):
        tried = np.concatenate([here[column] + np.arange(-10, 11), np.linspace(0, np.sqrt(len(on_sale)), 24) ** 2])
        rows.append(np.where(np.arange(len(KINDS)) == column, tried.astype(int)[:, None], here))
    return _with_size_positions(space, choice, np.vstack(rows))


def traded_sizes(space: Space, choice: Choices) -> Choices:
    """Several sizes changed together, which is how a design slides along the limit on unserved energy."""
    here = _size_positions(space, choice)
    steps = []
    for column, on_sale in enumerate(space.problem.available_sizes):
        free = len(on_sale) > 1 and choice.size[0, column] > 0
        far = max(here[column] // 25, 3)
        wide = (-2 * far, -far, -2, -1, 0, 1, 2, far, 2 * far) if column == PV else (-far, -1, 0, 1, far)
        steps.append((wide if column in (PV, BATTERY) else (-1, 0, 1)) if free else (0,))
    return _with_size_positions(space, choice, here + np.array(list(product(*steps))))


def few_steps(space: Space, choice: Choices) -> Choices:
    """One size changed, or two against each other: a small neighbourhood, for objectives that are slow to price."""
    here = _size_positions(space, choice)
    near = np.eye(len(KINDS), dtype=int)[choice.size[0] > 0]
    far = near * np.maximum(here // 16, 1)
    trades = (far[:, None] - far).reshape(-1, len(KINDS))
    return _with_size_positions(
        space, choice, here + np.vstack([0 * here, near, -near, far, -far, 3 * far, -3 * far, trades])
    )


def other_strategy(space: Space, choice: Choices) -> Choices:
    """Each strategy and reserve, with the gensets that they might suit."""
    here = _size_positions(space, choice)
    sized = _with_size_positions(space, choice, here + np.outer(np.arange(-3, 3), np.arange(len(KINDS)) == GENSET))
    row, strategy, reserve = map(np.array, zip(*product(range(len(sized)), space.strategies, space.reserves)))
    choices = sized.take(row)
    choices.strategy[:] = strategy
    choices.reserve_share[:] = reserve
    return choices


def other_equipment(space: Space, choice: Choices) -> Choices:
    """Each other coupling, with the inverters and arrays that it might suit; and each number of gensets."""
    equipment = space.problem.equipment
    here = _size_positions(space, choice)
    found = [choice]
    if len(equipment.dc_shares) > 1 and choice.size[0, [PV, BATTERY]].all():
        inverters = (here[INVERTER] * np.linspace(0.2, 1.4, 7)).round()
        arrays = (here[PV] * np.linspace(0.9, 1.1, 5)).round()
        positions = np.tile(here, (len(inverters) * len(arrays), 1))
        positions[:, [INVERTER, PV]] = list(product(inverters, arrays))
        for dc_share in np.setdiff1d(equipment.dc_shares, choice.dc_share):
            found.append(_with_size_positions(space, choice, positions))
            found[-1].dc_share[:] = dc_share
    for count in equipment.unit_counts if len(equipment.unit_counts) > 1 else ():
        steps = np.outer(np.arange(-6, 7), np.arange(len(KINDS)) == GENSET)
        found.append(_with_size_positions(space, choice, here + steps))
        found[-1].genset_units[:] = count
    return Choices.joined(found)


def other_hydro_site(
    space: Space, choice: Choices, with_plant: bool = True, steps: Sequence[int] = range(-2, 3)
) -> Choices:
    """Each good site at nearby sizes, with whatever shares the powerhouse's compound moving along, or staying."""
    if not choice.size[0, HYDRO]:
        return choice
    here = _size_positions(space, choice)
    sites = space.ranked_hydro
    sized = _with_size_positions(space, choice, here + np.outer(steps, np.arange(len(KINDS)) == HYDRO))
    row, site = map(np.array, zip(*product(range(len(sized)), sites[:: len(sites) // 100 + 1])))
    staying = sized.take(row)
    along = sized.take(row)
    staying.hydro_site[:] = along.hydro_site[:] = site
    sharing = choice.cell[0] == choice.cell[0, HYDRO]
    along.cell[:, sharing] = space.problem.site_model.resources.hydro.cell[site, None]
    return space.placed(
        Choices.joined([staying, along] if with_plant and (sharing & (choice.size[0] > 0)).sum() > 1 else [staying])
    )


def same_turbine_elsewhere(space: Space, choice: Choices) -> Choices:
    return other_hydro_site(space, choice, steps=(0,))


def promising_cells(space: Space, choice: Choices) -> Choices:
    """Each compound, and each source alone, in its most promising cells and in every other compound."""
    problem = space.problem
    cell = choice.used_cell[0]
    used = [
        column
        for column in np.flatnonzero(choice.size[0]).tolist()
        if column != HYDRO and problem.allowed[column].sum() > 1
    ]
    groups = [[column for column in used if cell[column] == place] for place in np.unique(cell[used])]
    groups += [[column] for column in used if column in (PV, WIND, GENSET)]
    groups += [used, [column for column in used if column in (BATTERY, INVERTER)]]
    found = [choice]
    for group in dict.fromkeys(map(tuple, groups)):
        if not group:
            continue
        fits = np.all([problem.allowed[column] for column in group], axis=0)
        options = moved(choice, list(group), _shortlist(problem, choice, group, np.flatnonzero(fits)))
        found.append(options.take(np.argsort(extra_cost(problem, choice, options), kind="stable")[:8]))
        found.append(moved(choice, list(group), np.unique(cell[fits[cell]])))
    options = Choices.joined(found)
    # Sources that are absent wait at the main plant, where adding one costs no new compound.
    options.cell[:] = options.used_cell
    return space.placed(options)


def other_cells(space: Space, choice: Choices) -> Choices:
    """A place that loses a little more may need one more module to keep the limit, and a better one may spare one."""
    problem = space.problem
    options = promising_cells(space, choice)
    on_sale = problem.available_sizes[PV]
    position = _size_positions(space, choice)[PV]
    resized = [options.take(np.arange(len(options))) for _ in range(4 * bool(position))]
    for step, copy in zip((-2, -1, 1, 2), resized):
        copy.size[:, PV] = on_sale[np.clip(position + step, 0, len(on_sale) - 1)]
    return Choices.joined([options, *resized])


def _shortlist(problem: Problem, choice: Choices, group: tuple[int, ...], cells: Ints, count: int = 1200) -> Ints:
    """The cells worth pricing: those cheapest to reach, and those with the best resource for their distance."""
    if PV in group:
        cells = cells[problem.site_model.ground.max_pv_kw[cells] >= choice.size[0, PV]]
    if len(cells) <= count:
        return cells
    spurs = problem.estimate.spurs
    resources = problem.site_model.resources
    price = spurs.pole_price[cells] + problem.site_model.ground.access_price[cells]
    price = price + spurs.length_m[cells] * problem.settings.network.drop_price_m
    for column, scale, power in ((PV, resources.pv_scale, 1), (WIND, resources.wind_scale, 3)):
        if column in group:
            worth = choice.size[0, column] * problem.settings.source(KINDS[column]).price
            price = price + worth * (scale[choice.cell[0, column]] / np.maximum(scale[cells], 1e-3)) ** power
    if len(cells) > 4 * count:
        cheap = price <= np.partition(price, 4 * count)[4 * count]
        cells = cells[cheap]
        price = price[cheap]
    # The best few from each pole, since where a plant joins the tree matters as much as its spur.
    order = np.lexsort((price, spurs.pole[cells]))
    pole = spurs.pole[cells][order]
    rank = np.arange(len(order)) - np.searchsorted(pole, pole)
    return cells[np.union1d(order[rank < 3], np.argsort(price, kind="stable")[: count // 4])]


SIZING: tuple[Move, ...] = (traded_sizes, other_strategy, other_equipment, one_size)
EVERYTHING: tuple[Move, ...] = (*SIZING, other_hydro_site, other_cells)
