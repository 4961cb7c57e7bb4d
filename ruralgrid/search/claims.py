"""Ground and water that one grid takes, and another therefore cannot."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from ruralgrid.runtime.arrays import Floats
from ruralgrid.search.finish import Grid
from ruralgrid.site_model import SiteModel

COMPOUNDS_APART_M = 15.0
"""No other grid may build this near a source."""

SAME_WATER_M = 25.0
"""Diverted reaches this near each other share water."""

SAME_FALL_M = 250.0
"""A raster of hydro potential shows no intakes, so its cells this near a turbine are taken to be the same fall."""

BORDER_M = 20.0
"""A place must be this much nearer to a settlement than to its neighbours, to be its own."""


def exclude_land_and_water_in_use(site_model: SiteModel, others: Iterable[Grid]) -> SiteModel:
    """What is left for one grid when the others have their compounds, arrays and water."""
    taken = list(others)
    if not taken:
        return site_model
    lattice = site_model.site.lattice
    hydro = site_model.resources.hydro
    closed = np.zeros(lattice.shape, bool)
    dry = np.zeros(len(hydro.cell), bool)
    ground = site_model.ground
    for grid in taken:
        for source in grid.sources:
            if ground.plots and source.kind == "pv":
                taken_kw = source.size * ground.plots.share_a_piece(slice(None), source.cell)
                ground = replace(ground, max_pv_kw=np.maximum(ground.max_pv_kw - taken_kw, 0))
            array_m = 2 * np.sqrt(source.size * site_model.settings.pv.area_m2_kw / np.pi) * (source.kind == "pv")
            row, column = divmod(source.cell, lattice.columns)
            half = int(max(array_m, COMPOUNDS_APART_M) / lattice.cell_m)
            closed[max(row - half, 0) : row + half + 1, max(column - half, 0) : column + half + 1] = True
        if grid.scheme:
            reaches = hydro.reaches()
            own = reaches[grid.choice.hydro_site[0]]
            dry |= shapely.dwithin(reaches, own, SAME_WATER_M if own.length else SAME_FALL_M)
    return _closing(replace(site_model, ground=ground), closed.ravel(), dry)


def with_others_claims(site_model: SiteModel, grids: Sequence[Grid]) -> list[Grid]:
    """Each grid, with what all the others take closed to any later search of its places."""
    left = [exclude_land_and_water_in_use(site_model, (one for one in grids if one is not grid)) for grid in grids]
    return [replace(grid, searched=replace(grid.searched, site_model=own)) for grid, own in zip(grids, left)]


def exclude_neighbours_land_and_water(site_model: SiteModel, neighbours_xy: Floats) -> SiteModel:
    """What is nearer to a settlement's dwellings than to its neighbours', so that no two take the same."""
    if not len(neighbours_xy):
        return site_model
    ours = KDTree(site_model.site.xy)
    theirs = KDTree(neighbours_xy)

    def lost(xy: Floats) -> np.ndarray:
        return theirs.query(xy)[0] < ours.query(xy)[0] + BORDER_M

    lattice = site_model.site.lattice
    reaches = site_model.resources.hydro.reaches()
    points, site = shapely.get_coordinates(reaches, return_index=True)
    dry = np.bincount(site, lost(points), len(reaches)) > 0 if len(reaches) else np.zeros(0, bool)
    return _closing(site_model, lost(lattice.centre(np.arange(lattice.size))), dry)


def _closing(site_model: SiteModel, cells: np.ndarray, hydro_sites: np.ndarray) -> SiteModel:
    return replace(
        site_model, closed_cells=site_model.closed_cells | cells, closed_hydro=site_model.closed_hydro | hydro_sites
    )
