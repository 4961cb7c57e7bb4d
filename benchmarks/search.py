"""How good the search's answers are."""

import contextlib

import numpy as np

from benchmarks import cases
from benchmarks.timing import table
from ruralgrid.planner import PlannedSite
from ruralgrid.runtime.errors import InfeasibleError
from ruralgrid.search.compare import uncoordinated
from ruralgrid.search.explore import explore
from ruralgrid.search.finish import Grid, finished
from ruralgrid.search.one_grid import on_a_fitted_tree
from ruralgrid.search.space import Space

SMALL = {
    "Cimitarra": ({"pv": (0, 1.2, 3.2, 8), "hydro": (0, 3, 4, 5, 6), "genset": (0, 3, 6), "battery": (0, 4.8, 12)}, 3),
    "Cimitarra, no hydro": (
        {"pv": np.arange(0, 20, 2), "genset": (0, 4, 5, 6, 8), "battery": (0, 2.4, 4.8, 12, 48)},
        4,
    ),
    "Miringoni, no hydro": (
        {
            "pv": np.arange(44, 88, 4.4),
            "genset": (0, 6, 8, 12),
            "battery": np.arange(120, 220, 12),
            "inverter": (0, 16, 20, 24),
        },
        2,
    ),
}


def best_other_size(grid: Grid) -> float:
    """The most that another size of one source saves. Every rung is priced, and the best few designed exactly."""
    problem, saving = grid.searched, -np.inf
    for column, rungs in enumerate(problem.available_sizes):
        others = grid.choice.repeated(len(rungs))
        others.size[:, column] = rungs
        others = problem.coupled(others)
        others = others.take(np.flatnonzero((others.size != grid.choice.size).any(axis=1)))
        for row in np.argsort(problem.price(others).score)[:3] if len(others) else ():
            with contextlib.suppress(InfeasibleError):
                saving = max(saving, grid.score - finished(problem, others.take(row)).score)
    return saving


def coordination(plan: PlannedSite) -> list[str]:
    """The plan's saving on sizing first and placing at the load centre: on the plan's tree, and on one of its own."""
    try:
        plain = [uncoordinated(grid) for grid in plan.grids]
    except InfeasibleError:
        return ["it cannot hold the voltage"] * 2
    own = sum(grid.score for grid in plan.grids)
    rivals = (plain, [on_a_fitted_tree(grid, stay=True) for grid in plain])
    return [f"{1 - own / sum(grid.score for grid in grids):.1%}" for grids in rivals]


def sizes_and_coordination(plans: dict[str, PlannedSite]) -> None:
    rows = []
    for name, plan in plans.items():
        kinds = ", ".join(dict.fromkeys(source.kind for grid in plan.grids for source in grid.sources))
        other = max(map(best_other_size, plan.grids)) / plan.annual
        rows.append((name, kinds, f"{max(other, 0):.2%}", *coordination(plan)))
    headings = (
        "case",
        "sources",
        "saved by one other size",
        "saved by coordination",
        "if the other's tree is fitted too",
    )
    table("Sizes and coordination", headings, rows)


def enumeration(plans: dict[str, PlannedSite]) -> None:
    rows = []
    for name in plans.keys() & SMALL.keys():
        problem = cases.small_problem(plans[name].grids[0], *SMALL[name])
        best, count = cases.enumerated(problem)
        rows.append((name, f"{count:,}", f"{explore(Space(problem)).score / best - 1:.2%}"))
    table("Against enumeration", ("case", "designs", "search over the optimum"), sorted(rows))


def main() -> None:
    plans = {name: cases.planned(name, explain=True) for name in cases.names()}
    sizes_and_coordination(plans)
    enumeration(plans)
