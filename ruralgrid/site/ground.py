"""Where each source may stand, and what standing there costs."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy import ndimage

from ruralgrid.model.kinds import KINDS, SOURCE_KINDS
from ruralgrid.project.schema import PlanSettings
from ruralgrid.readers.raster_units import TREES
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.errors import InputError
from ruralgrid.site.matrix import BANK_M, Site
from ruralgrid.site.plots import COMPOUND_M, EXEMPT, OpenGround, holds_compound
from ruralgrid.site.sampling import covered, distance_to, outline

HOUSE_M = 4.0
"""Half the width of a dwelling that is given as a point."""

BESIDE_HOMES_M = 100.0
LARGEST_FIELD_M = 400.0
"""Free ground this wide holds any array."""

Rules = dict[str, Flags]
"""The code of each reason why a source may not stand somewhere, and the cells that it bars."""


@dataclass(frozen=True)
class Ground:
    """Flat arrays with a value for each cell. A pinned source ignores `allowed`, and `max_pv_kw` but in a plot."""

    allowed: dict[str, Flags]  # for each of KINDS
    max_pv_kw: Floats  # the largest array that fits around the cell
    access_price: Floats  # of a track from the road to a compound in the cell
    plots: OpenGround | None = None

    def with_room(self) -> "Ground":
        """As if an array of any size fitted in every cell."""
        return replace(self, max_pv_kw=np.full(len(self.max_pv_kw), np.inf))


def build_ground(site: Site, settings: PlanSettings) -> Ground:
    lattice = site.lattice
    village = site.near_village(settings.site.margin_m).ravel()
    if site.plots is not None:
        village |= covered(shapely.buffer(site.plots, lattice.cell_m), lattice).ravel()
    # Only these cells are judged: most of a lattice that was widened for hydro is of no use to any source.
    cells = np.flatnonzero(village | _by_hydro(site, settings))
    rules = _rules(site, settings, cells)
    on_offer = _on_offer(site, cells)
    allowed = {}
    for kind in KINDS:
        allowed[kind] = np.zeros(lattice.size, bool)
        allowed[kind][cells] = _free(kind, rules[kind], on_offer | (kind in EXEMPT), site, settings)
    for kind, pin in site.pins.items():
        own = rules.get(kind, {})  # a given source is taken to stand on fit ground
        _check_pin(kind, pin, site, own, int(np.searchsorted(cells, lattice.cell_of(pin))))
        _check_pin_in_plot(kind, pin, site, settings)
    access_price = np.zeros(lattice.size)
    if len(site.roads):
        road_m = distance_to(outline(site.roads, 10), lattice.centre(cells))
        price = np.maximum(road_m - settings.site.clearance_m - COMPOUND_M, 0).round() * settings.site.track_price_m
        access_price[:] = price.max()
        access_price[cells] = price
    if site.plots is not None:
        plots = _open_ground(site, settings, rules["pv"], cells, allowed["pv"])
        return Ground(allowed, plots.room_m2 / settings.pv.area_m2_kw, access_price, plots)
    field_m2 = largest_square_m2(allowed["pv"].reshape(lattice.shape), lattice.cell_m).ravel()
    return Ground(allowed, field_m2 / settings.pv.area_m2_kw, access_price)


def _on_offer(site: Site, cells: Ints) -> Flags:
    if site.plots is None:
        return np.ones(len(cells), bool)
    inside = holds_compound(site.plots, site.compound_xy(cells))
    if not inside.any():
        messages.warn("plots_hold_no_compound", width_m=2 * COMPOUND_M)
    return inside


def _open_ground(site: Site, settings: PlanSettings, rules: Rules, cells: Ints, allowed: Flags) -> OpenGround:
    """Where the only cells allowed are under trees, those are to be felled."""
    felled = (rules["barred_under_trees"] & allowed[cells]).any()
    kept = [barred for why, barred in rules.items() if not (felled and why == "barred_under_trees")]
    barred = np.zeros(site.lattice.shape, bool)
    barred.ravel()[cells] = np.any(kept, axis=0)
    names = ["pv", *(f"sources.{number}" for number, given in enumerate(settings.sources, 1) if given.kind == "pv")]
    pins = np.reshape([site.pins[name] for name in names if name in site.pins], (-1, 2))
    return OpenGround.of(site.plots, barred, site.lattice, pins, np.reshape(list(site.off_centre.values()), (-1, 2)))


def largest_square_m2(free: Flags, cell_m: float) -> Floats:
    """The area of the largest square of free cells that holds each cell. Sides over 10 cells go in steps of 10%."""
    area = np.zeros(free.shape)
    side = 1
    corners = free  # the north-west corners of the free squares of this side
    while corners.any():
        held = np.pad(corners, ((0, side - 1), (0, side - 1)))
        for shift in _doublings(side):
            held[shift:] |= held[:-shift]
            held[:, shift:] |= held[:, :-shift]
        area[held] = (side * cell_m) ** 2 if side * cell_m < LARGEST_FIELD_M else np.inf
        if side * cell_m >= LARGEST_FIELD_M:
            break
        step = max(side // 10, 1)
        corners = corners[step:] & corners[:-step]
        corners = corners[:, step:] & corners[:, :-step]
        side = side + step
    return area


def _doublings(side: int) -> list[int]:
    """Shifts that spread one cell over `side` cells."""
    return [min(2**power, side - 2**power) for power in range((side - 1).bit_length())]


def _by_hydro(site: Site, settings: PlanSettings) -> Flags:
    """The cells where a powerhouse, and so a plant that shares its compound, might stand."""
    lattice = site.lattice
    near = np.zeros(site.lattice.shape, bool)
    if site.streams:
        near.ravel()[lattice.cell_of(site.streams.xy[lattice.holds(site.streams.xy)])] = True
        near = ndimage.maximum_filter(near, 2 * int((settings.site.flood_margin_m + BANK_M) / lattice.cell_m) + 1)
    elif "hydro_potential" in site.layers and settings.hydro.enabled:
        near = site.layers["hydro_potential"] > 0
    cells = np.flatnonzero(near)
    near.ravel()[cells] = np.isfinite(distance_to(site.xy, lattice.centre(cells), settings.hydro.radius_m))
    return near.ravel()


def _rules(site: Site, settings: PlanSettings, cells: Ints) -> dict[str, Rules]:
    given = settings.site
    xy = site.compound_xy(cells)

    def layer(values: Floats | Flags | None) -> Floats:
        return np.zeros(len(cells)) if values is None else values.ravel()[cells].astype(float)

    setback_m = {
        name: getattr(settings.source(name), kind.setback_key)
        for name, kind in SOURCE_KINDS.items()
        if kind.setback_key
    }
    building_m = _to_buildings(site, xy, max(given.clearance_m, *setback_m.values()))
    slope_deg = np.degrees(np.arctan(layer(site.layers.get("slope"))))
    cover = layer(site.layers.get("land_cover"))
    unknown = layer(site.unsurveyed) > 0
    unknown[unknown] = np.isinf(distance_to(site.xy, xy[unknown], BESIDE_HOMES_M))
    always = {
        "barred_in_no_go": shapely.intersects_xy(site.no_go.buffer(COMPOUND_M), *xy.T),
        "barred_in_sea": layer(site.sea) > 0,
        "barred_by_building": building_m <= given.clearance_m,
    }
    dry = always | {
        "barred_in_water": layer(site.water) > layer(site.sea),
        "barred_by_floods": _floods(site, xy, given.flood_margin_m),
        "barred_on_road": np.isfinite(distance_to(outline(site.roads, 3), xy, given.clearance_m)),
        "barred_by_land_cover": np.isin(cover, given.barred_land_cover),
        "barred_beyond_terrain": unknown,
    }
    level = dry | {"barred_on_slope": slope_deg > given.max_slope_deg}
    open_sky = level | {"barred_under_trees": (cover == TREES) & (not given.fell_trees)}
    bank = dry | {"barred_on_steep_bank": slope_deg > settings.hydro.max_slope_deg}
    # A raster of potential marks the stream itself, and its maker has judged the banks.
    grounds = {"level": level, "open sky": open_sky, "bank": always if "hydro_potential" in site.layers else bank}
    rules = {name: dict(grounds[kind.ground]) for name, kind in SOURCE_KINDS.items()}
    for name, least_m in setback_m.items():
        rules[name]["barred_by_setback"] = building_m <= least_m
    ways = np.vstack([site.xy, outline(site.roads, 10)])
    carry_m = max(settings.genset.max_carry_m, 2 * settings.genset.noise_distance_m)
    rules["genset"]["barred_far_from_fuel"] = np.isinf(distance_to(ways, xy, carry_m))
    return rules


def _to_buildings(site: Site, xy: Floats, limit_m: float) -> Floats:
    """The distance to the nearest wall: 0 indoors, and infinite well beyond the limit."""
    drawn = shapely.get_dimensions(site.footprints) == 2
    shapes = site.footprints[drawn]
    walls = distance_to(outline(shapes, 2), xy, limit_m + 1)
    large = shapes[shapely.area(shapes) > 25]
    if len(large):
        # Indoors is nearer to a wall than the largest building's half width.
        maybe = np.flatnonzero((walls <= np.sqrt(shapely.area(large).max() / np.pi) + 1) | np.isinf(walls))
        maybe = maybe[np.isfinite(distance_to(site.xy[drawn], xy[maybe], shapely.length(large).max() / 2))]
        walls[maybe[shapely.STRtree(large).query(shapely.points(xy[maybe]), "intersects")[0]]] = 0
    return np.minimum(walls, np.maximum(distance_to(site.xy[~drawn], xy, limit_m + HOUSE_M + 1) - HOUSE_M, 0))


def _floods(site: Site, xy: Floats, margin_m: float) -> Flags:
    lattice = site.lattice
    shore = np.flatnonzero(site.water & ~ndimage.minimum_filter(site.water, 3))
    lines = np.concatenate([site.rivers, site.streams.lines]) if site.streams else site.rivers
    lines = lines[shapely.intersects(lines, shapely.box(*lattice.bounds).buffer(margin_m, quad_segs=1))]
    by_shore = distance_to(lattice.centre(shore), xy, margin_m + lattice.cell_m / 2)
    return np.isfinite(by_shore) | np.isfinite(distance_to(outline(lines, 3), xy, margin_m))


def _free(kind: str, rules: Rules, on_offer: Flags, site: Site, settings: PlanSettings) -> Flags:
    """The cells on offer that no rule bars, with a warning where a source that is wanted has none."""
    free = on_offer & ~np.any(list(rules.values()), axis=0)
    source = settings.source(kind)
    if free.any() or not on_offer.any():
        return free
    wanted = source.enabled and source.size != 0 and kind not in site.pins and kind not in ("hydro", "inverter")
    free_once_felled = ~np.any([barred for why, barred in rules.items() if why != "barred_under_trees"], axis=0)
    free_once_felled &= on_offer
    if free_once_felled.any():
        if wanted:
            messages.warn("trees_must_be_felled")
        return free_once_felled
    if wanted:
        shares = {why: float(barred[on_offer].mean()) for why, barred in rules.items() if barred[on_offer].any()}
        worst = sorted(shares, key=lambda why: -shares[why])[:3]
        reasons = [messages.diagnostic("barred_share", share=shares[why], reason=_reason(why, kind)) for why in worst]
        code = "no_ground_suits" if on_offer.all() else "no_plot_suits"
        messages.warn(code, kind=kind, reasons=reasons)
    return free


def _check_pin(kind: str, pin: Floats, site: Site, rules: Rules, place: int) -> None:
    if shapely.intersects_xy(site.no_go, *pin):
        raise InputError(f"{kind}.at is inside a no-go area (site.no_go). Move the pin, or change the area.")
    if broken := [why for why, barred in rules.items() if barred[place] and why != "barred_in_no_go"]:
        messages.warn("pin_on_barred_ground", kind=kind, reasons=[_reason(why, kind) for why in broken])


def _check_pin_in_plot(name: str, pin: Floats, site: Site, settings: PlanSettings) -> None:
    """What is owned stands where it does."""
    given = {f"sources.{number}": one for number, one in enumerate(settings.sources, 1)}.get(name)
    exempt = given.existing or given.kind in EXEMPT if given else name in EXEMPT
    if site.plots is not None and not exempt and not holds_compound(site.plots, pin):
        raise InputError(
            f"{name}.at is not {COMPOUND_M:g} m inside a plot (site.plots), as its compound needs. Move the pin, or "
            "add that land to the plots."
        )


def _reason(code: str, kind: str) -> messages.Diagnostic:
    return messages.diagnostic(code, kind=kind, setback_key=SOURCE_KINDS[kind].setback_key)
