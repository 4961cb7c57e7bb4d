"""Intake and powerhouse pairs along the streams."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from ruralgrid.energy import penstock
from ruralgrid.project.schema import PlanSettings
from ruralgrid.project.sections.sources import HydroSettings
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.errors import InputError
from ruralgrid.site.ground import Ground
from ruralgrid.site.matrix import BANK_M, Site
from ruralgrid.site.sampling import distance_to
from ruralgrid.site.streams import Streams

MAX_CLIMB_M = 5.0
"""A bump in the stream's profile up to this is the terrain model's noise, or a trench. A higher one stops a pipe."""

USUAL_BANK_M = 3.0
"""The height of a powerhouse above its stream, where its ground has not been looked at."""

PIN_REACH_M = 150.0
SPACING_M = 25.0  # between the intakes and powerhouses tried, where the terrain is finer
LEAST_KW = 0.1
POWER_STEP = 1.1
LINE_PRICES_M = (0.0, 1.0, 4.0, 40.0)
"""The search prices the line. The shortlist holds the best sites at each of these multiples of a small pipe's price."""

DISTINCT_M = 120.0
MAX_SITES = 600


@dataclass(frozen=True)
class Pairs:
    """A value for each pair."""

    intake: Ints  # a point of the streams
    tail: Ints  # the point where the pipe leaves the stream for the powerhouse
    cell: Ints  # of the powerhouse
    head_m: Floats  # gross
    length_m: Floats  # of pipe, along the slope
    flow_m3_s: Floats  # the usable mean
    loss_m: Floats  # the friction allowed

    def take(self, rows: Any) -> "Pairs":
        return Pairs(*(getattr(self, item.name)[rows] for item in fields(self)))

    def mean_kw(self, hydro: HydroSettings) -> Floats:
        """`penstock.power_kw` of the mean flow, under the gross head less the whole of the friction allowed."""
        return penstock.power_kw(self.flow_m3_s, self.head_m - self.loss_m, hydro)

    def design_point(self, rows: Any, size_kw: Any, hydro: HydroSettings) -> tuple[Any, Any, Any]:
        return penstock.design_point(size_kw, self.head_m[rows], self.length_m[rows], self.loss_m[rows], hydro)

    def works_price(self, rows: Any, size_kw: Any, hydro: HydroSettings) -> Floats:
        """Intake and pipe for a turbine of this size."""
        bore_m, flow_m3_s, _ = self.design_point(rows, size_kw, hydro)
        pipe_price = self.length_m[rows] * penstock.pipe_price_m(bore_m, self.head_m[rows], hydro)
        return penstock.intake_price(flow_m3_s, hydro) + pipe_price


def find_pairs(site: Site, streams: Streams, ground: Ground, m3_s_km2: float, settings: PlanSettings) -> Pairs:
    """Every intake with every powerhouse that a pipe down its stream can reach.

        gross head (m) = the intake's height − the higher of the powerhouse's ground and the stream beside it
        pipe (m) = Σ √(run² + fall²), over the stream's steps and the leg to the powerhouse
        usable mean flow (m³/s) = the intake's catchment (km²) × `m3_s_km2`

    The flow is hydrology's drainage-area ratio, with an exponent of 1: every km² is taken to yield the same. The pipe
    is no siphon, so it never passes ground above its intake.
    """
    cell = _powerhouses(site, streams, ground, settings)
    # The water must run back to the stream, so a floor lower than the stream gains nothing.
    floor_m = np.maximum(site.layers["elevation"].ravel()[cell], streams.height_m)
    return _piped(site, streams, cell, powerhouse_xy(site, cell), floor_m, m3_s_km2, settings.hydro)


def rough_pairs(site: Site, streams: Streams, tails: Flags, m3_s_km2: float, hydro: HydroSettings) -> Pairs:
    """As `find_pairs`, where the banks are not known. A pair's `cell` is only its point of the streams."""
    point = np.where(tails, np.arange(len(tails)), -1)
    return _piped(site, streams, point, streams.xy, streams.height_m + USUAL_BANK_M, m3_s_km2, hydro)


def _piped(
    site: Site, streams: Streams, cell: Ints, house_xy: Floats, floor_m: Floats, m3_s_km2: float, hydro: HydroSettings
) -> Pairs:
    """`cell`, `house_xy` and `floor_m` describe the powerhouse at each point of the streams. A `cell` of -1 is none."""
    height = streams.height_m
    leg_m = np.hypot(np.hypot(*(house_xy - streams.xy).T), floor_m - height)
    step_m = np.hypot(np.hypot(*(streams.xy[streams.down] - streams.xy).T), height[streams.down] - height)
    barred = _in_no_go(site, streams.xy, streams.xy[np.where(streams.down < 0, np.arange(len(cell)), streams.down)])
    has_house = cell >= 0
    has_house[has_house] = ~_in_no_go(site, streams.xy[has_house], house_xy[has_house])

    intake: Ints = np.flatnonzero(np.isfinite(distance_to(streams.xy[has_house], streams.xy, hydro.max_penstock_m)))
    at = intake
    run_m = np.zeros(len(intake))
    lowest_m = height[intake]
    found = [(intake[:0], intake[:0], run_m[:0])]
    while len(at):
        goes_on = (streams.down[at] >= 0) & ~barred[at]
        run_m = run_m + step_m[at]
        at = streams.down[at]
        goes_on &= (run_m <= hydro.max_penstock_m) & (height[at] <= np.minimum(height[intake], lowest_m + MAX_CLIMB_M))
        intake, at, run_m, lowest_m = (part[goes_on] for part in (intake, at, run_m, np.minimum(lowest_m, height[at])))
        head_m = height[intake] - floor_m[at]
        length_m = run_m + leg_m[at]
        ends = has_house[at] & (head_m >= hydro.min_head_m) & (head_m <= penstock.MAX_HEAD_M)
        ends &= (length_m <= hydro.max_penstock_m) & (height[at] <= lowest_m)
        found.append((intake[ends], at[ends], length_m[ends]))
    intake, tail, length_m = map(np.concatenate, zip(*found))
    head_m = height[intake] - floor_m[tail]
    flow_m3_s = streams.catchment_km2[intake] * m3_s_km2
    rows = _unbeaten(cell[tail], head_m * flow_m3_s, length_m)
    loss_m = penstock.economic_loss_m(flow_m3_s[rows], head_m[rows], length_m[rows], hydro)
    return Pairs(intake[rows], tail[rows], cell[tail[rows]], head_m[rows], length_m[rows], flow_m3_s[rows], loss_m)


def pair_between(
    site: Site, streams: Streams, house: Floats, intake_xy: Floats, tail_xy: Floats | None, m3_s_km2: float,
    hydro: HydroSettings,
) -> Pairs:  # fmt: skip
    """The pair of a given intake and powerhouse, by the equations of `find_pairs`.

    The pipe leaves the stream at `tail_xy`, or where the powerhouse has been moved from there, at its nearest.
    """
    away_m = np.hypot(*(streams.xy - intake_xy).T)
    course = [int(away_m.argmin())]
    if away_m.min() > PIN_REACH_M:
        raise InputError(
            f"has its intake {away_m.min():,.0f} m from any stream that the terrain shows. Move the intake."
        )
    if away_m.min() > streams.step_m:
        messages.warn("intake_put_on_stream", away_m=float(away_m.min()))
    while streams.down[course[-1]] >= 0:
        course.append(int(streams.down[course[-1]]))
    bank_m = max(PIN_REACH_M, streams.step_m, 2 * site.lattice.cell_m)
    if tail_xy is None or np.hypot(*(tail_xy - house)) > bank_m:
        tail_xy = house
    piped = course[: int(np.hypot(*(streams.xy[course] - tail_xy).T).argmin()) + 1]
    height = streams.height_m[piped]
    cell = site.lattice.cell_of(house[None])
    floor_m = max(site.layers["elevation"].ravel()[cell[0]], height[-1])
    head_m = np.array([height[0] - floor_m])
    if not 1 <= head_m[0] <= penstock.MAX_HEAD_M:
        raise InputError(f"has {head_m[0]:.0f} m of head from its intake. Move it, or the intake, along the stream.")
    path = np.column_stack([np.vstack([streams.xy[piped], house]), np.append(height, floor_m)])
    length_m = np.array([np.linalg.norm(np.diff(path, axis=0), axis=1).sum()])
    flow_m3_s = streams.catchment_km2[piped[:1]] * m3_s_km2
    loss_m = penstock.economic_loss_m(flow_m3_s, head_m, length_m, hydro)
    return Pairs(np.array(piped[:1]), np.array(piped[-1:]), cell, head_m, length_m, flow_m3_s, loss_m)


def shortlist(pairs: Pairs, site: Site, ground: Ground, hydro: HydroSettings, dollar: float) -> Pairs:
    """For each level of power, the few cheapest pairs in distinct places, whether line is cheap or dear."""
    power = pairs.mean_kw(hydro)
    if len(power) <= MAX_SITES:
        return pairs
    xy = site.lattice.centre(pairs.cell)
    away_m = distance_to(site.xy, xy)
    place = np.unique((xy // DISTINCT_M) @ [1, 1e6], return_inverse=True)[1]
    levels = power.max() / POWER_STEP ** np.arange(max(np.log(power.max() / LEAST_KW) / np.log(POWER_STEP), 1))
    rank = np.full(len(power), np.inf)
    pipe_price_m = max(penstock.pipe_price_m(0.08, 0, hydro), dollar)
    for level in levels:
        rows = np.flatnonzero(power >= level)
        # A turbine off the grid is sized nearer to the dry season's flow than to the mean.
        price = pairs.works_price(rows, level / 2, hydro) + ground.access_price[pairs.cell[rows]]
        for multiple in LINE_PRICES_M:
            total = price + multiple * pipe_price_m * away_m[rows]
            for turn in range(8):
                if np.isfinite(total[best := total.argmin()]):
                    rank[rows[best]] = min(rank[rows[best]], turn)
                    total[place[rows] == place[rows[best]]] = np.inf
    kept = np.argsort(rank, kind="stable")[:MAX_SITES]
    return pairs.take(np.sort(kept[np.isfinite(rank[kept])]))


def powerhouse_xy(site: Site, cell: Any) -> Floats:
    """A source stands on a pin if its cell holds one."""
    xy = site.lattice.centre(cell)
    for pin in site.pins.values():
        xy[cell == site.lattice.cell_of(pin)] = pin
    return xy


def _powerhouses(site: Site, streams: Streams, ground: Ground, settings: PlanSettings) -> Ints:
    """For each point of the streams, the cell on its bank where a powerhouse loses least, or -1."""
    lattice = site.lattice
    cell = np.full(len(streams.xy), -1)
    if (pin := site.pins.get("hydro")) is not None:
        reach_m = max(PIN_REACH_M, streams.step_m)
        return np.where(np.hypot(*(streams.xy - pin).T) <= reach_m, lattice.cell_of(pin), cell)
    free = np.flatnonzero(ground.allowed["hydro"])
    free = free[np.isfinite(distance_to(site.xy, lattice.centre(free), settings.hydro.radius_m))]
    points = np.flatnonzero(lattice.holds(streams.xy))
    if streams.step_m < SPACING_M:
        points = points[np.unique((streams.xy[points] // SPACING_M) @ [1, 1e6], return_index=True)[1]]
    if len(free) and len(points):
        bank_m = settings.site.flood_margin_m + max(BANK_M, lattice.cell_m)
        away_m, which = KDTree(lattice.centre(free)).query(streams.xy[points], 12, distance_upper_bound=bank_m)
        near = free[np.minimum(which, len(free) - 1)]
        above_m = np.maximum(site.layers["elevation"].ravel()[near] - streams.height_m[points, None], 0)
        best = (away_m + 10 * above_m).argmin(axis=1)  # a metre of head is worth about ten of pipe
        cell[points] = np.where(np.isfinite(away_m[:, 0]), near[np.arange(len(points)), best], -1)
    return cell


def _in_no_go(site: Site, start: Floats, end: Floats) -> Any:
    if site.no_go.is_empty or not len(start):
        return np.zeros(len(start), bool)
    shapely.prepare(site.no_go)
    return shapely.intersects(site.no_go, shapely.linestrings(np.stack([start, end + 1e-6], axis=1)))


def _unbeaten(cell: Ints, power: Floats, length_m: Floats) -> Ints:
    """For each powerhouse, the pairs that give over about 5% more power than any with a shorter pipe."""
    order = np.lexsort((length_m, cell))
    grade = np.floor(np.log(power[order]) / np.log(1.05)) + 1e4 * cell[order]
    return order[grade > np.concatenate([[-np.inf], np.maximum.accumulate(grade)[:-1]])]
