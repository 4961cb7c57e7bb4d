"""The places where a turbine could stand, and what each would give."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ruralgrid.energy import penstock
from ruralgrid.energy.flow import StreamFlow, monthly_shape, potential_flow, usable_flow
from ruralgrid.energy.pairs import PIN_REACH_M, Pairs, find_pairs, pair_between, powerhouse_xy, rough_pairs, shortlist
from ruralgrid.finance.costs import BillLine
from ruralgrid.project.schema import PlanSettings
from ruralgrid.project.sections.sources import FAR_FALLS_M, HydroSettings
from ruralgrid.readers.inputs import Inputs
from ruralgrid.readers.layers import has_flow
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import HOURS, Flags, Floats, Ints
from ruralgrid.runtime.errors import InputError
from ruralgrid.runtime.language import phrase
from ruralgrid.runtime.messages import Diagnostic, diagnostic
from ruralgrid.site.ground import Ground
from ruralgrid.site.matrix import Site
from ruralgrid.site.sampling import distance_to, outline, positive_pixels
from ruralgrid.site.streams import Streams

HEAD_ERROR_SHARE = 0.25
"""The error of a head, of the terrain's pixel: 7.5 m on a 30 m model."""

TRUSTED_ERRORS = 4
"""A head under this many errors is flagged: its power may be off by over a quarter."""

UNMAPPED_M = 100.0


@dataclass(frozen=True)
class Scheme:
    """The works of one chosen site and size, beyond the turbine's price a kW."""

    bill: tuple[BillLine, ...] = ()  # adds up to `HydroSites.works_price`
    penstock_xy: Floats | None = None  # from the intake to the powerhouse
    facts: tuple[tuple[str, Any], ...] = ()  # for plan.json and popups, such as ("gross_head_m", 42.0)
    warnings: tuple[Diagnostic, ...] = ()  # to repeat if the scheme is chosen


@dataclass(frozen=True)
class Works:
    """What lies behind the sites that were found from the terrain."""

    pairs: Pairs
    streams: Streams
    site: Site
    settings: PlanSettings
    m3_s_km2: float  # the usable mean flow

    def scheme(self, index: int, size_kw: float) -> Scheme:
        """The works for a turbine of P kW: net head = gross head − its pipe's friction, and Q = P / (g η net head).

        Heads are in m and the design flow Q in m³/s. `penstock` gives the bore, the prices and their sources.
        """
        pair = self.pairs.take(index)
        hydro = self.settings.hydro
        streams = self.streams
        bore_m, flow_m3_s, net_m = map(float, self.pairs.design_point(index, size_kw, hydro))
        pipe = phrase(
            "Penstock, polyethylene, {bore_mm:.0f} mm bore, for {head_m:.0f} m of head, laid",
            bore_mm=bore_m * 1000,
            head_m=float(pair.head_m),
        )
        intake = phrase("Intake, settling basin and forebay, {flow_l_s:.3g} l/s", flow_l_s=flow_m3_s * 1000)
        bill = (
            BillLine("hydro", intake, 1, "each", float(penstock.intake_price(flow_m3_s, hydro))),
            BillLine(
                "hydro", pipe, float(pair.length_m), "m", float(penstock.pipe_price_m(bore_m, pair.head_m, hydro))
            ),
        )
        points = self._points(pair)
        ground_m = streams.height_m[points]
        path = np.vstack([streams.xy[points], powerhouse_xy(self.site, np.atleast_1d(pair.cell))])
        numbers = {
            "gross_head_m": pair.head_m,
            "net_head_m": net_m,
            "head_error_m": self.head_error_m,
            "friction_m": penstock.friction_m(flow_m3_s, bore_m, pair.length_m),
            "intake_height_m": streams.height_m[pair.intake],
            "catchment_km2": streams.catchment_km2[pair.intake],
            "usable_flow_l_s": pair.flow_m3_s * 1000,
            "design_flow_l_s": flow_m3_s * 1000,
            "penstock_m": pair.length_m,
            "diameter_mm": bore_m * 1000,
            "deepest_cut_m": (ground_m - np.minimum.accumulate(ground_m)).max(),
        }
        turbine = penstock.TURBINES[penstock.turbine_for(pair.head_m - pair.loss_m)][0]
        facts = (("turbine", turbine), *((name, round(float(value), 2)) for name, value in numbers.items()))
        return Scheme(bill, path, facts, self._doubts(pair))

    @property
    def head_error_m(self) -> float:
        """A quarter of the terrain's pixel or of the stream's step, and 1 m at least. A rule of thumb."""
        return max(HEAD_ERROR_SHARE * max(self.site.resolution_m["elevation"], self.streams.step_m), 1.0)

    @cached_property
    def reaches(self) -> Any:
        pairs = self.pairs
        at = [self.pairs.intake]
        while (piped := at[-1] != pairs.tail).any():
            at.append(np.where(piped, self.streams.down[at[-1]], at[-1]))
        house = powerhouse_xy(self.site, pairs.cell)[:, None]
        paths = np.concatenate([self.streams.xy[np.transpose(at)], house], axis=1)
        return shapely.remove_repeated_points(shapely.linestrings(paths))

    def _points(self, pair: Pairs) -> list[int]:
        """The points of the stream that the pipe follows."""
        points = [int(pair.intake)]
        while points[-1] != pair.tail:
            points.append(int(self.streams.down[points[-1]]))
        return points

    def _doubts(self, pair: Pairs) -> tuple[Diagnostic, ...]:
        site = self.site
        river = self.settings.river
        doubts = []
        if pair.head_m < TRUSTED_ERRORS * self.head_error_m:
            pixel_m = site.resolution_m["elevation"]
            doubts.append(
                diagnostic("hydro_head_too_small", head_m=pair.head_m, pixel_m=pixel_m, error_m=self.head_error_m)
            )
        if self.streams.cut_off[pair.intake]:
            doubts.append(diagnostic("intake_catchment_cut_off"))
        intake = self.streams.xy[pair.intake][None]
        if len(site.rivers) and np.isinf(distance_to(outline(site.rivers, 20), intake, UNMAPPED_M))[0]:
            doubts.append(diagnostic("intake_on_unmapped_stream"))
        if river.file is None:
            driest = monthly_shape(river, site.frame.latitude).min()
            doubts.append(diagnostic("hydro_flow_estimated", runoff_l_s_km2=river.runoff_l_s_km2, driest_share=driest))
        return tuple(doubts)


@dataclass(frozen=True)
class HydroSites:
    """The sites for a run-of-river turbine. There may be none.

        output (kW) = min(mean_output_kw × flow, size), or 0 where that is under min_flow_share × size

    Power follows the flow, since `penstock.power_kw` is taken at one head and one efficiency. No water is stored.
    """

    cell: Ints  # of the powerhouse
    mean_kw: Floats  # with all the friction that is allowed
    min_flow_share: Floats
    flow: Floats  # 8,760 hours, with a mean of 1
    flow_years: Floats | None = None  # as `flow` and on its scale, a row for each year of the record
    works: Works | None = None
    best_kw: Floats | None = None  # for each cell, the most that any pair gives there, shortlisted or not
    warnings: tuple[Diagnostic, ...] = ()  # of every site of a raster
    points: Any = None  # a raster's sites, as shapes
    environmental: float = 0.0  # the flow that is left in the stream, on the scale of `flow`

    def mean_output_kw(self, index: Any, size_kw: Any) -> Floats:
        """The power of the mean flow, under the net head of the pipe that is bought for a turbine of this size."""
        if self.works is None:
            return self.mean_kw[index]
        pairs = self.works.pairs
        net_m = pairs.design_point(index, size_kw, self.works.settings.hydro)[2]
        return self.mean_kw[index] * net_m / (pairs.head_m - pairs.loss_m)[index]

    def works_price(self, index: Ints, size_kw: Floats) -> Floats:
        """Intake and penstock, for many designs at once. A raster's sites have theirs in the price a kW."""
        if self.works is None:
            return np.zeros(len(index))
        return self.works.pairs.works_price(index, size_kw, self.works.settings.hydro)

    def scheme(self, index: int, size_kw: float) -> Scheme:
        return self.works.scheme(index, size_kw) if self.works else Scheme(warnings=self.warnings)

    def at(self, site: Site, house: Floats, intake: Floats | None, tail: Floats | None) -> "HydroSites":
        """The one site of a given design. An `InputError` holds the rest of a sentence about its source."""
        cell = site.lattice.cell_of(house[None])
        if self.works:
            if intake is None:
                raise InputError("has no intake. Add a point of kind `intake` on the stream above it.")
            works = self.works
            pair = pair_between(site, works.streams, house, intake, tail, works.m3_s_km2, works.settings.hydro)
            return _of_pairs(replace(works, pairs=pair), self.flow, self.flow_years)
        if not len(self.cell):
            raise InputError("has no water. Enable hydro, and give site.hydro_potential or site.elevation and [river].")
        if not (power_kw := _potential_at(site, house)):
            raise InputError("stands where site.hydro_potential shows no power. Move it onto the stream.")
        return replace(self, cell=cell, mean_kw=np.array([power_kw]), min_flow_share=self.min_flow_share[:1])

    def reaches(self) -> Any:
        """For each site, the stretch of stream whose water it takes, as a line. A raster's site is a point."""
        if self.works:
            return self.works.reaches
        return np.empty(0, object) if self.points is None else self.points


def find_hydro(inputs: Inputs, site: Site, ground: Ground) -> HydroSites:
    settings = inputs.project.settings
    if not settings.may_have("hydro"):
        return _no_sites()
    if "hydro_potential" in site.layers:
        return _from_raster(site, ground, potential_flow(inputs, site.frame.latitude), settings)
    if site.streams:
        return _from_terrain(site, site.streams, ground, usable_flow(inputs, site.frame.latitude), settings)
    flow = "river.runoff_l_s_km2 (or river.file with river.catchment_km2)"
    _refuse_if_chosen(settings.hydro, f"it needs both site.elevation and {flow}, or else site.hydro_potential")
    if has_flow(settings):
        messages.warn("hydro_lacks_terrain")
    else:
        messages.warn("hydro_lacks_flow" if "elevation" in site.layers else "hydro_lacks_terrain_and_flow")
    return _no_sites()


def far_falls(inputs: Inputs, site: Site) -> tuple[HydroSites, Floats]:
    """The sites beyond the search's radius, roughly, and their places. Their cells mean nothing."""
    settings = inputs.project.settings
    hydro = settings.hydro

    def is_far(xy: Floats) -> Flags:
        away_m = distance_to(site.xy, xy, FAR_FALLS_M)
        return (away_m > hydro.radius_m) & np.isfinite(away_m)

    if potential := inputs.rasters.get("hydro_potential"):
        xy, power = positive_pixels(potential, site.frame)
        power = power[far := is_far(xy)].astype(float)
        hours = potential_flow(inputs, site.frame.latitude).hours
        return HydroSites(np.zeros(len(power), int), power, np.full(len(power), hydro.min_flow_share), hours), xy[far]
    if not (streams := site.streams):
        return _no_sites(), site.xy[:0]
    flow = usable_flow(inputs, site.frame.latitude)
    pairs = rough_pairs(site, streams, is_far(streams.xy), flow.m3_s_km2, hydro)
    return _of_pairs(Works(pairs, streams, site, settings, flow.m3_s_km2), flow.hours, None), streams.xy[pairs.tail]


def _from_raster(site: Site, ground: Ground, flow: StreamFlow, settings: PlanSettings) -> HydroSites:
    potential = site.layers["hydro_potential"]
    cell: Ints = np.flatnonzero((potential.ravel() > 0) & ground.allowed["hydro"])
    power = potential.ravel()[cell]
    if (pin := site.pins.get("hydro")) is not None:
        cell = site.lattice.cell_of(pin[None])
        power = np.array([_potential_at(site, pin)])
        if not power[0]:
            raise InputError("site.hydro_potential shows no power at hydro.at. Move the pin onto the stream.")
    if not len(cell):
        _refuse_if_chosen(settings.hydro, "site.hydro_potential shows no power on free ground in hydro.search_radius_m")
        messages.warn("hydro_lacks_potential")
        return _no_sites()
    shares = np.full(len(cell), settings.hydro.min_flow_share)
    doubts = (diagnostic("hydro_power_steady"),) if flow.estimated else ()
    points = shapely.points(site.lattice.centre(cell))
    return HydroSites(cell, power.astype(float), shares, flow.hours, flow.years, warnings=doubts, points=points)


def _from_terrain(site: Site, streams: Streams, ground: Ground, flow: StreamFlow, settings: PlanSettings) -> HydroSites:
    hydro = settings.hydro
    every = find_pairs(site, streams, ground, flow.m3_s_km2, settings)
    near = np.isfinite(distance_to(site.xy, streams.xy, hydro.radius_m))
    if (streams.cut_off & near).any():
        messages.warn("stream_catchment_cut_off")
    if not len(every.cell):
        fall = f"falls {hydro.min_head_m:g} m (hydro.min_head_m) within {hydro.max_penstock_m:,.0f} m of pipe"
        if hydro.at:
            raise InputError(f"No stream within {PIN_REACH_M:g} m of hydro.at {fall}. Move the pin, or remove it.")
        radius_m = hydro.radius_m
        _refuse_if_chosen(hydro, f"no stream within {radius_m:,.0f} m (hydro.search_radius_m) {fall} to free ground")
        if near.any():
            messages.warn("hydro_lacks_head", radius_m=radius_m, head_m=hydro.min_head_m, pipe_m=hydro.max_penstock_m)
        else:
            messages.warn("hydro_lacks_stream", radius_m=radius_m)
        return _no_sites()
    best_kw = np.zeros(site.lattice.size)
    np.maximum.at(best_kw, every.cell, every.mean_kw(hydro))
    pairs = shortlist(every, site, ground, hydro, settings.economics.dollar)
    sites = _of_pairs(Works(pairs, streams, site, settings, flow.m3_s_km2), flow.hours, flow.years)
    return replace(sites, best_kw=best_kw, environmental=flow.environmental)


def _of_pairs(works: Works, flow: Floats, flow_years: Floats | None) -> HydroSites:
    pairs = works.pairs
    hydro = works.settings.hydro
    least = np.array([share for _, _, share in penstock.TURBINES])[penstock.turbine_for(pairs.head_m - pairs.loss_m)]
    return HydroSites(
        pairs.cell, pairs.mean_kw(hydro), np.maximum(least, hydro.min_flow_share), flow, flow_years, works
    )


def _potential_at(site: Site, xy: Floats) -> float:
    """A place on the bank takes the stream beside it."""
    potential = site.layers["hydro_potential"]
    reach_m = 1.5 * site.lattice.cell_m
    beside = site.lattice.within((*(xy - reach_m), *(xy + reach_m)))
    return float(potential.ravel()[site.lattice.cell_of(xy)] or potential[beside].max(initial=0))


def _refuse_if_chosen(hydro: HydroSettings, why: str) -> None:
    """Where the project gives a turbine's size or place, having no site for it is an error."""
    if hydro.size or hydro.at:
        raise InputError(f"hydro.{'size' if hydro.size else 'at'} is set, but hydro is off: {why}.")


def _no_sites() -> HydroSites:
    return HydroSites(np.empty(0, np.int64), np.empty(0), np.empty(0), np.ones(HOURS))
