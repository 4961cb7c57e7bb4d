"""The dispatch kernel against the same rules in scalar numba, and against `microgrids`."""

import re
from dataclasses import replace

import microgrids as mg
import numba
import numpy as np

from benchmarks.timing import best_in_turns, table
from benchmarks.yardsticks.scalar_dispatch import run_one_by_one
from ruralgrid.energy import kernel
from ruralgrid.energy.dispatch import Designs, Dispatcher, HourlySeries
from ruralgrid.settings import Settings

COUNT = 2048


def vector_share(dispatcher: Dispatcher, designs: Designs) -> str:
    """The kernel's floating-point instructions, from a fresh compile, since cached code cannot be inspected."""
    fresh = numba.njit(fastmath=True, error_model="numpy", _nrt=False)(kernel.run_blocks.py_func)
    dispatcher.totals(designs.take([0]), fresh)
    code = fresh.inspect_llvm(fresh.signatures[0])
    widths = re.findall(r"= f(?:add|sub|mul|cmp)\b[^<\n]*?(?:<(\d+) x )?float", code)
    wide = [int(width) for width in widths if width]
    return f"{len(wide) / len(widths):.0%}, {max(wide, default=1)} designs wide"


def main() -> None:
    rng = np.random.default_rng(0)
    sun = np.maximum(np.sin((np.arange(8760) % 24 - 6) / 12 * np.pi), 0) * rng.uniform(0.2, 0.9, 8760)
    year = HourlySeries(
        rng.uniform(2, 20, 8760), sun, 6 * rng.weibull(2, 8760), rng.uniform(0, 2, 8760), rng.uniform(0, 0.3, 8760)
    )
    designs = Designs(rng.random((COUNT, 7)) * [60, 10, 5, 20, 200, 20, 0], cycling=rng.random(COUNT) < 0.5)
    designs = replace(designs, dc_share=rng.random(COUNT), genset_units=np.full((COUNT, 3), 1 / 3))
    one, two = (Dispatcher(year, Settings(), threads=threads) for threads in (1, 2))
    theirs = mg.Microgrid(
        mg.Project(25, 0.05, 1.0),
        year.demand_kw,
        mg.DispatchableGenerator(15.0, 0.08, 0.25, 1.2, 500.0, 0.0, 15000.0),
        mg.Battery(100.0, 314.0, 10.0, 15.0, 3000.0, 0.5, 0.5, 0.05),
        {"pv": mg.Photovoltaic(40.0, sun, 800.0, 20.0, 25.0, 1.0)},
    )
    alike = replace(designs, size=designs.size * [1, 0, 0, 1, 1, 1, 0])  # the sources that `microgrids` is given
    works = (
        lambda: one.totals(designs),
        lambda: two.totals(designs),
        lambda: one.totals(designs, run_one_by_one),
        lambda: one.totals(alike),
        lambda: mg.sim_operation(theirs),
    )
    vector, threaded, scalar, ours, their_one = best_in_turns(works, 30)
    rows = (
        ("one core, every source: µs a design-year", f"{vector / COUNT * 1e6:.1f}"),
        ("times faster than scalar numba", f"{scalar / vector:.1f}"),
        ("times faster than `microgrids`, both with PV, battery and genset", f"{their_one * COUNT / ours:,.0f}"),
        ("two threads over one", f"{vector / threaded:.2f}"),
        ("arithmetic that is vector instructions", vector_share(one, designs)),
    )
    table("Dispatch", ("measure", "result"), rows)
