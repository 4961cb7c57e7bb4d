"""A site that is surveyed again, out to a fall beyond the usual radius that would pay for its line."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ruralgrid.energy.hydro import far_falls
from ruralgrid.network.medium.design import TwoLevelTree
from ruralgrid.project.load import Project
from ruralgrid.project.sections.sources import FAR_FALLS_M, NEAR_FALLS_M
from ruralgrid.readers.inputs import read_inputs
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InfeasibleError
from ruralgrid.search.claims import exclude_land_and_water_in_use, with_others_claims
from ruralgrid.search.far_hydro import paying_fall
from ruralgrid.search.finish import Grid
from ruralgrid.search.grids import Served
from ruralgrid.search.medium_voltage import is_better
from ruralgrid.search.one_grid import design_grid
from ruralgrid.search.problem import Problem
from ruralgrid.site.matrix import Site
from ruralgrid.site.sampling import distance_to
from ruralgrid.site_model import SiteModel, build_site_model

RADIUS_STEP_M = 500.0
ROOM_M = 200.0
"""A wider radius passes its fall by this much, since the best powerhouse may stand further along the stream."""


def with_far_fall(near: SiteModel, served: Served) -> tuple[SiteModel, Served]:
    """The site and its grids; or a wider site, where a fall beyond the radius makes the largest grid cheaper."""
    if not (served.grids and served.partition and _may_look_farther(near)):
        return near, served
    with messages.collecting(), suppress(InfeasibleError):
        falls, xy = far_falls(near.inputs, near.site)
        best = paying_fall(served.grids[0], falls, xy, np.ones(len(xy), bool))
        if best is None:
            return near, served
        messages.progress("Trying a distant fall")
        wide = build_site_model(read_inputs(reaching(near.inputs.project, near.site, xy[[best]])))
        wide = replace(wide, settings=near.settings.model_copy(update={"hydro": wide.settings.hydro}))
        grids = _designed_again(wide, served.grids, linked=served.grids[0])
        if is_better(served.partition, grids, served.grids):
            narrower = served.narrower and _designed_again(wide, served.narrower)
            partition = replace(served.partition, site_model=wide)
            return wide, replace(served, grids=grids, partition=partition, narrower=narrower)
    return near, served


def reaching(project: Project, site: Site, powerhouses_xy: Floats) -> Project:
    """The project, with a radius that holds these powerhouses if it has none of its own. Pins need none."""
    away_m = distance_to(np.vstack([site.xy, *site.pins.values()]), powerhouses_xy).max(initial=0)
    if project.settings.hydro.search_radius_m is not None or away_m <= NEAR_FALLS_M:
        return project
    radius_m = RADIUS_STEP_M * np.ceil((away_m + ROOM_M) / RADIUS_STEP_M)
    return project.changed({"hydro.search_radius_m": float(min(radius_m, FAR_FALLS_M))})


def _may_look_farther(site_model: SiteModel) -> bool:
    settings = site_model.settings
    is_open = settings.may_have("hydro") and settings.hydro.search_radius_m is None and not settings.hydro.at
    return bool(is_open and settings.medium_voltage.enabled)


def _designed_again(site_model: SiteModel, grids: Sequence[Grid], linked: Grid | None = None) -> tuple[Grid, ...]:
    """On their own trees. The one that is `linked` is offered medium voltage, as are those that have it."""
    designed: list[Grid] = []
    for grid in grids:
        medium_voltage = grid is linked or isinstance(grid.network.tree, TwoLevelTree)
        left = exclude_land_and_water_in_use(site_model, designed)
        designed.append(design_grid(Problem.of(left, grid.problem.layout, medium_voltage)))
    return tuple(with_others_claims(site_model, designed))
