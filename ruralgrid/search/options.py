"""The same site with one option fewer. An option must never make a plan dearer, so these are planned too."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ruralgrid.model.kinds import GRID
from ruralgrid.readers.inputs import read_inputs
from ruralgrid.runtime import messages
from ruralgrid.search.explore import QUICK, explore
from ruralgrid.search.finish import Grid
from ruralgrid.search.space import Space
from ruralgrid.site_model import SiteModel, build_site_model

CLEAR_LEAD = 1.15
"""A tie that is built, and that a quick search without it trails by this much, is not in doubt."""


def with_fewer_options(site_model: SiteModel, grids: Sequence[Grid]) -> Iterator[SiteModel]:
    """`grids` are those of the plan that has them all.

    An option changes the swarm's course, used or not. A tie also widens the lattice, and allows only one grid.
    """
    settings = site_model.settings
    if settings.genset.max_units > 1 and settings.may_have("genset"):
        yield _with(site_model, "genset", max_units=1)
    if settings.pv.coupling == "split" and settings.may_have("pv"):
        yield _with(site_model, "pv", coupling="auto")
    is_given = settings.grid.size is not None or any(given.kind == "grid" for given in settings.sources)
    if settings.grid.enabled and not is_given and not any(map(_clearly_needs_tie, grids)):
        untied = site_model.inputs.project.changed({"grid.enabled": False, "grid.at": None})
        with messages.collecting():
            built = build_site_model(read_inputs(untied))
        yield replace(built, settings=built.settings.model_copy(update={"genset": settings.genset, "pv": settings.pv}))


def _with(site_model: SiteModel, kind: str, **changes: Any) -> SiteModel:
    settings = site_model.settings
    return replace(
        site_model, settings=settings.model_copy(update={kind: settings.source(kind).model_copy(update=changes)})
    )


def _clearly_needs_tie(grid: Grid) -> bool:
    if not grid.choice.size[0, GRID]:
        return False
    problem = grid.searched
    untied = problem.under(_with(problem.site_model, "grid", enabled=False).settings)
    with messages.listening(None):
        score = explore(Space(untied), QUICK).score
    return score - grid.score > (CLEAR_LEAD - 1) * abs(grid.score)
