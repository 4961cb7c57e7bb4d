"""A site's grids: laid out, divided, designed, and kept where they beat home systems."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ruralgrid.finance.costs import annual_cost, development
from ruralgrid.network.model import Layout
from ruralgrid.network.routing.layout import lay_out
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.errors import InfeasibleError, NoGroundError, VoltageError
from ruralgrid.runtime.language import phrase
from ruralgrid.search.claims import exclude_land_and_water_in_use, with_others_claims
from ruralgrid.search.energy_price import energy_price
from ruralgrid.search.finish import Grid
from ruralgrid.search.medium_voltage import is_better, needs_medium_voltage, with_medium_voltage
from ruralgrid.search.one_grid import design_grid
from ruralgrid.search.partition import SKETCH_EFFORT, Partition, is_fixed
from ruralgrid.search.problem import Problem
from ruralgrid.site_model import SiteModel

HYDRO_DISCOUNT = 0.4
"""Where there is hydro, a second partition is tried with energy at this share of its price without."""

ALIKE_SHARE = 0.02
"""That partition is not designed if it connects no more than this share of the dwellings beyond the first."""


@dataclass(frozen=True)
class Served:
    grids: tuple[Grid, ...]  # largest first
    sketch: Layout | None  # a quick tree through all who could be joined to the most others
    unreached: Ints  # the dwellings that would have liked a wire, and that no line from that tree can reach
    partition: Partition | None = None
    narrower: tuple[Grid, ...] | None = None  # where hydro's cheap energy widened the grids, those that it had not

    def wired_without(self, kind: str) -> tuple[Grid, ...]:
        """The grids whose customers would get a wire without a kind of generator."""
        return self.narrower if kind == "hydro" and self.narrower is not None else self.grids

    def is_kept(self, grid: Grid) -> bool:
        return self.partition is None or _is_kept(self.partition, grid)


def design_grids(site_model: SiteModel, home_annual: Floats) -> Served:
    supply = site_model.site.dwellings["supply"].to_numpy()
    candidates = np.flatnonzero(~np.isin(supply, ("standalone", "existing")))
    messages.progress("Placing the poles")
    sketches = lay_out(site_model.site, candidates, site_model.settings, SKETCH_EFFORT) if len(candidates) else []
    if not sketches:
        return Served((), None, candidates)
    forced: Flags = supply == "grid"
    forced[sketches[0].members] |= not site_model.settings.network.standalone
    partition = Partition(site_model, home_annual, forced, energy_price(site_model, sketches[0]))
    sketches = sketches[:1] if partition.one_grid else sketches
    parts = [part for sketch in sketches for part in partition.worthwhile(sketch)]
    try:
        options = [_designed(partition, parts)]
    except VoltageError as error:
        grids = _only_with_medium_voltage(partition, sketches, parts, error)
        return _served(partition, sketches[0], candidates, grids, None)
    if len(site_model.resources.hydro.cell):
        hopeful = replace(partition, energy_price=HYDRO_DISCOUNT * partition.energy_price)
        wider = [part for sketch in sketches for part in hopeful.worthwhile(sketch)]
        more = sum(len(part.members) for part in wider) - sum(len(part.members) for part in parts)
        has_hydro = any(grid.scheme for grid in options[0])
        if more > ALIKE_SHARE * len(candidates) and (has_hydro or not options[0]):
            options.append(_designed(hopeful, wider))
    grids = min(options, key=lambda grids: sum(grid.score - home_annual[grid.members].sum() for grid in grids))
    narrower = None if grids is options[0] else tuple(options[0])
    with messages.collecting() as of_low_voltage:
        low_voltage = grids or _why_no_grid(partition, sketches[0])
    grids = with_medium_voltage(partition, sketches, parts, low_voltage)
    if low_voltage or not grids:
        messages.repeat(of_low_voltage)
    grids = _if_worth_developing(partition, grids)
    return _served(partition, sketches[0], candidates, grids, narrower)


def _only_with_medium_voltage(
    partition: Partition, sketches: list[Layout], parts: list[Layout], error: VoltageError
) -> list[Grid]:
    """Where low voltage alone has failed with `error`."""
    if grids := with_medium_voltage(partition, sketches, parts, []):
        return grids
    if partition.site_model.settings.medium_voltage.enabled:
        raise VoltageError(phrase("{why} No design with medium voltage was found either.", why=str(error))) from error
    raise VoltageError(
        phrase("{why} Medium voltage is switched off (medium_voltage.enabled).", why=str(error))
    ) from error


def _served(
    partition: Partition, sketch: Layout, candidates: Ints, grids: list[Grid], narrower: tuple[Grid, ...] | None
) -> Served:
    joined = np.concatenate([sketch.members, *(grid.members for grid in grids)])
    ranked = sorted(grids, key=lambda grid: (-len(grid.members), grid.members[0]))
    return Served(tuple(ranked), sketch, np.setdiff1d(candidates, joined), partition, narrower)


def _if_worth_developing(partition: Partition, grids: list[Grid]) -> list[Grid]:
    """Studies and permits are paid for once, so it is all the grids together that must save their price."""
    terms = partition.site_model.settings.economics
    saving = sum(partition.home_annual[grid.members].sum() - grid.score for grid in grids)
    needed = any(_asked_for(grid) or partition.forced[grid.members].any() for grid in grids)
    if needed or not grids or saving >= annual_cost(development(terms), terms):
        return grids
    messages.warn("grids_do_not_repay_development", saving=float(saving), currency=terms.currency)
    return []


def _why_no_grid(partition: Partition, sketch: Layout) -> list[Grid]:
    """Design one grid for all, to say what it would cost or which limit it breaks. It is kept if it pays after all."""
    site_model = partition.site_model
    try:
        with messages.collecting():
            grid = design_grid(Problem.of(site_model, sketch), SKETCH_EFFORT)
    except InfeasibleError as error:
        messages.warn("no_grid_is_feasible", why=str(error))
        return []
    if (homes := partition.home_annual[grid.members].sum()) > grid.score:
        return _designed(partition, [sketch])
    messages.warn("no_grid_pays")
    currency = site_model.settings.economics.currency
    messages.note("cost_of_one_grid_for_all", annual=grid.score, homes_annual=float(homes), currency=currency)
    return []


def _asked_for(grid: Grid) -> bool:
    """Whether it has a source that the user gave, sized or placed, or a locked pole."""
    settings = grid.problem.settings
    own = [settings.source(source.kind) for source in grid.sources]
    return bool(settings.sources or settings.network.locked) or any(source.size or source.at for source in own)


def _is_kept(partition: Partition, grid: Grid) -> bool:
    """Whether it must be built, or beats home systems."""
    needed = _asked_for(grid) or partition.forced[grid.members].any()
    return bool(needed or grid.score < partition.home_annual[grid.members].sum())


def _designed(partition: Partition, parts: list[Layout]) -> list[Grid]:
    """As the estimate divides them; or, where it is in doubt, undivided if that proves cheaper."""
    ways = [partition.divided(part) for part in parts]
    grids = _each_designed(partition, [problem for own in ways for problem in own[0]])
    if any(len(own) > 1 for own in ways):
        with suppress(InfeasibleError), messages.collecting():
            fewer = _each_designed(partition, [problem for own in ways for problem in own[-1]])
            return fewer if is_better(partition, fewer, grids) else grids
    return grids


def _each_designed(partition: Partition, waiting: list[Problem]) -> list[Grid]:
    """The largest grid has first choice of ground and water."""
    site_model = partition.site_model
    grids: list[Grid] = []
    while waiting:
        waiting.sort(key=lambda problem: problem.demand_kwh)
        problem = replace(waiting.pop(), site_model=exclude_land_and_water_in_use(site_model, grids))
        needed = is_fixed(site_model) or partition.forced[problem.layout.members].any()
        if partition.one_grid and needs_medium_voltage(problem):
            raise VoltageError(
                phrase(
                    "On the heaviest conductors, low voltage cannot hold network.max_voltage_drop and the limits on "
                    "current. Ease that limit, add a heavier cable to network.conductors, or allow several grids."
                )
            )
        try:
            grid = design_grid(problem)
        except VoltageError:
            halves = partition.halves(problem.layout)
            if halves is None and (needed or partition.one_grid):
                raise
            waiting += [Problem.of(site_model, half) for half in halves or ()]
            continue
        except NoGroundError:
            if needed:
                raise
            messages.warn("grid_has_no_ground", count=len(problem.layout.members))
            continue
        if _is_kept(partition, grid):
            grids.append(grid)
    return with_others_claims(site_model, grids)
