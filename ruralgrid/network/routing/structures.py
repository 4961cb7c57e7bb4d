"""What each pole must be: its class, height and stays; and what the ground adds to the bill."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ruralgrid.finance.costs import BillLine
from ruralgrid.network.model import Layout
from ruralgrid.network.routing.pricing import SAMPLES, SHARP, STRAIGHT
from ruralgrid.network.routing.sag import pole_heights, sag_m
from ruralgrid.network.routing.surface import ROUNDING_M, clearing_share, footing_share, longest_span_m
from ruralgrid.project.schema import PlanSettings
from ruralgrid.project.sections.poles import PoleSettings
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.language import phrase
from ruralgrid.site.matrix import Site


@dataclass(frozen=True)
class Structures:
    poles: pd.DataFrame  # a row for each of the layout's poles; its columns become properties in plan.geojson
    spans: pd.DataFrame  # likewise for each span
    bill: tuple[BillLine, ...]  # poles and stays, without the wire
    crowded: Ints  # a row for each pole that is too near a dwelling: the pole, and the dwelling
    clearance_m: Floats  # of each span, unrounded
    needed_m: Floats  # and what it must be

    @property
    def fault_count(self) -> int:
        """Of what a crew would have to work round on site."""
        over_roofs = (self.spans["crosses"] == "roof").sum()
        return int(over_roofs + (self.clearance_m < self.needed_m).sum() + len(self.crowded))


def structures(site: Site, layout: Layout, gantries: Ints, settings: PlanSettings) -> Structures:
    """`gantries` are the nodes that stand for compounds."""
    rules = settings.network
    bought = ~np.isin(np.arange(len(layout.poles)), gantries) & (layout.given.poles["status"] != "existing")
    strung = layout.given.spans["status"] != "existing"
    lines = shapely.linestrings(layout.poles[layout.spans])
    over_road = _meets(lines, site.roads)
    over_river = _meets(lines, site.rivers)
    over_roof = _over_roofs(lines, site.footprints)
    heights, clearance_m, needed_m = pole_heights(site, layout, over_road, rules)
    poles = _classes(layout).assign(height_m=heights)
    spans = pd.DataFrame(
        {
            "sag_m": sag_m(layout.span_m, rules).round(2),
            "clearance_m": clearance_m.round(2),
            "crosses": np.select([over_roof, over_road, over_river], ["roof", "road", "river"], ""),
        }
    )
    bill = _pole_bill(poles[bought], rules)
    if rules.line_price_m is None:
        bill += _ground_bill(site, layout, bought, strung, int((over_river & strung).sum()), rules)
    shapes = np.where(shapely.is_missing(site.footprints), shapely.points(site.xy), site.footprints)
    near = shapely.STRtree(shapes).query(shapely.points(layout.poles), "dwithin", rules.pole_clearance_m).T
    return Structures(
        poles, spans, tuple(line for line in bill if line.quantity), near[bought[near[:, 0]]], clearance_m, needed_m
    )


def warn_of_ground(site: Site, layout: Layout, built: Structures, rules: PoleSettings) -> None:
    """What to check on site before a tree is built."""
    _note_limits(site, rules)
    if len(built.crowded):
        dwellings = site.dwellings["id"].iloc[np.unique(built.crowded[:, 1])]
        messages.warn("poles_crowd_dwellings", dwellings, clearance_m=rules.pole_clearance_m)
    strung = layout.given.spans["status"] != "existing"
    tallest = (built.poles["height_m"].to_numpy()[layout.spans] >= rules.tallest_m).all(axis=1)
    faults = {
        "spans_over_roofs": built.spans["crosses"].to_numpy() == "roof",
        "spans_too_low": (built.clearance_m < built.needed_m) & tallest,
    }
    for code, faulty in faults.items():
        if (faulty & strung).any():
            middles = site.frame.to_degrees(layout.poles[layout.spans[faulty & strung]].mean(axis=1)).tolist()
            places = [messages.diagnostic("place", longitude=east, latitude=north) for east, north in middles]
            spans = messages.diagnostic("span_at" if len(places) == 1 else "spans_at", places=places, count=len(places))
            messages.warn(code, spans=spans)


def _classes(layout: Layout) -> pd.DataFrame:
    count = len(layout.poles)
    ends = layout.spans.ravel()
    degree = np.bincount(ends, minlength=count)
    away = layout.poles[layout.spans[:, ::-1].ravel()] - layout.poles[ends]
    away /= np.maximum(np.hypot(*away.T), 1e-9)[:, None]
    pull = np.hypot(*(np.bincount(ends, part, count) for part in away.T))
    turn = 1 - pull**2 / 2  # the cosine of the line's deviation, where two spans meet
    bent = (turn < STRAIGHT).astype(int) + (turn < SHARP)
    return pd.DataFrame(
        {
            "class": np.select([degree < 2, degree > 2, bent > 0], ["end", "tee", "angle"], "straight"),
            "stays": np.select([degree < 2, degree > 2], [degree, degree - 2], bent),
        }
    )


def _meets(lines: Any, shapes: Any) -> Flags:
    return np.isin(np.arange(len(lines)), shapely.STRtree(shapes).query(lines, "intersects")[0])


def _over_roofs(lines: Any, footprints: Any) -> Flags:
    """A span that only grazes a corner is clear, so that the rounding of its poles' positions changes nothing."""
    span, roof = shapely.STRtree(footprints).query(lines, "intersects")
    over = shapely.intersects(lines[span], shapely.buffer(footprints[roof], -ROUNDING_M))
    return np.isin(np.arange(len(lines)), span[over])


def _pole_bill(poles: pd.DataFrame, rules: PoleSettings) -> list[BillLine]:
    """At a flat price, stays and taller poles are still listed, since a crew needs them."""
    itemised = rules.line_price_m is None
    bill = []
    for height_m, count in zip(*np.unique(poles["height_m"], return_counts=True)):
        price = rules.pole_price * (1 + itemised * rules.tall_pole_share * float(height_m - rules.pole_height_m))
        bill.append(BillLine("network", phrase("Pole, {height_m:g} m", height_m=height_m), int(count), "each", price))
    stay = phrase("Stay") if itemised else phrase("Stay (in the price of the poles)")
    return [*bill, BillLine("network", stay, int(poles["stays"].sum()), "each", itemised * rules.stay_price)]


def _ground_bill(
    site: Site, layout: Layout, bought: Flags, strung: Flags, crossings: int, rules: PoleSettings
) -> list[BillLine]:
    steep, wet = footing_share(site, rules, site.lattice.cell_of(layout.poles[bought]))
    under = site.lattice.cell_of(layout.along((np.arange(SAMPLES) + 0.5) / SAMPLES))
    cleared_m = float(clearing_share(site, under).mean(axis=1) @ (layout.span_m * strung))
    footings = [
        BillLine("network", name, int((share > 0).sum()), "each", float(share[share > 0].mean()) * rules.pole_price)
        for name, share in ((phrase("Footing on a slope (mean price)"), steep), (phrase("Footing in wet ground"), wet))
        if share.any()
    ]
    return [
        *footings,
        BillLine("network", phrase("Clearing under lines"), cleared_m, "m", rules.clearing_price_m),
        BillLine("network", phrase("River crossing"), crossings, "each", rules.river_crossing_price),
    ]


def _note_limits(site: Site, rules: PoleSettings) -> None:
    span_m = longest_span_m(rules)
    pixel_m = site.resolution_m.get("elevation")
    if span_m < rules.max_span_m:
        messages.warn("spans_held_by_sag", span_m=span_m, tallest_m=rules.tallest_m)
    if pixel_m is None:
        messages.note("clearance_on_level_ground")
    elif (pixel_m := max(pixel_m, site.lattice.cell_m)) > span_m / 4:
        messages.note("terrain_too_coarse_for_spans", pixel_m=pixel_m, span_m=span_m)
