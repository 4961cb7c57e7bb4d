"""Where each array's modules stand: on fit ground, and clear of roofs, roads, lines and each other."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from ruralgrid.model.result import Figures
from ruralgrid.model.system import Ids, System
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.site.arrays import outline, reach_m
from ruralgrid.site.ground import HOUSE_M
from ruralgrid.site.plots import COMPOUND_M
from ruralgrid.site_model import SiteModel

GAP_M = 2.0
"""Left between an array and a wall, a line, a no-go area or another array."""


def array_outlines(site_model: SiteModel, system: System, grid_of: dict[str, Any]) -> Iterator[tuple[Any, Figures]]:
    """One polygon in degrees for each array. The oldest chooses first."""
    arrays = sorted((one for one in system.assets if one.kind == "pv"), key=lambda one: (not one.existing, one.year))
    if not arrays:
        return
    frame = site_model.site.frame
    xy = dict(zip(system.bus, frame.to_metres([bus.position for bus in system.buses])))
    shapes, gaps_m = _obstacles(site_model, system, xy)
    ids = Ids(system.bus)
    for asset in arrays:
        area_m2 = asset.size * site_model.settings.pv.area_m2_kw
        ground = _fit_ground(site_model, xy[asset.id], reach_m(area_m2), asset.existing)
        near = shapely.dwithin(shapes, shapely.envelope(ground), gaps_m)
        barred = shapely.union_all(shapely.buffer(shapes[near], gaps_m[near], quad_segs=1, cap_style="square"))
        piece = outline(shapely.difference(ground, barred), xy[asset.id], area_m2)
        if piece.area < 0.99 * area_m2 and not asset.existing:
            messages.warn("array_lacks_ground", [asset.id], needed_m2=area_m2, found_m2=piece.area)
        if piece.is_empty:
            continue
        shapes = np.append(shapes, piece)
        gaps_m = np.append(gaps_m, GAP_M)
        own = {"kind": "array", "id": ids.named(f"{asset.id}-ground"), "grid": grid_of[asset.id], "source": asset.id}
        yield shapely.transform(piece, frame.to_degrees), {**own, "area_m2": round(piece.area, 1)}


def _obstacles(site_model: SiteModel, system: System, xy: dict[str, Floats]) -> tuple[Any, Floats]:
    """Shapes, and the gap to leave around each."""
    site = site_model.site
    drawn = shapely.get_dimensions(site.footprints) == 2
    ends = np.reshape([(xy[branch.start], xy[branch.end]) for branch in system.branches], (-1, 2, 2))
    compounds = np.reshape([xy[asset.id] for asset in system.assets if asset.kind != "pv"], (-1, 2))
    groups = [
        (site.footprints[drawn], GAP_M),
        (shapely.points(site.xy[~drawn]), HOUSE_M + GAP_M),
        (site.roads, max(site_model.settings.site.clearance_m, GAP_M)),
        (shapely.get_parts(site.no_go), GAP_M),
        (shapely.linestrings(ends), GAP_M),
        (shapely.points(compounds), COMPOUND_M),
    ]
    shapes = np.concatenate([np.asarray(own, object) for own, _ in groups])
    return shapes, np.concatenate([np.full(len(own), gap_m) for own, gap_m in groups])


def _fit_ground(site_model: SiteModel, xy: Floats, reach: float, stands: bool) -> Any:
    """Its piece of a plot; or the cells where PV may stand; or, where it was put on none of those, any dry land."""
    site = site_model.site
    ground = site_model.ground
    lattice = site.lattice
    cell = int(lattice.cell_of(xy))
    if ground.plots and (piece := ground.plots.piece_of[cell]) >= 0:
        return ground.plots.pieces[piece]
    window = shapely.box(*(xy - reach), *(xy + reach))
    is_chosen = stands or any(lattice.cell_of(pin) == cell for pin in site.pins.values())
    fit = ground.allowed["pv"] if ground.allowed["pv"][cell] and not is_chosen else ~site.water.ravel()
    cells = np.flatnonzero(lattice.within(window.buffer(lattice.cell_m).bounds))
    centres = lattice.centre(cells[fit[cells]])
    return shapely.intersection(window, _joined(centres, lattice.cell_m))


def _joined(centres: Floats, cell_m: float) -> Any:
    """The union of cells, which come row by row. Each run of them in a row is one box, a hair too large."""
    if not len(centres):
        return shapely.Polygon()
    breaks = np.flatnonzero(np.abs(np.diff(centres, axis=0) - (cell_m, 0)).max(axis=1) > 1e-3)
    half_m = cell_m / 2 + 1e-4
    first = centres[np.append(0, breaks + 1)] - half_m
    last = centres[np.append(breaks, -1)] + half_m
    return shapely.union_all(shapely.box(*first.T, *last.T)).simplify(1e-3)
