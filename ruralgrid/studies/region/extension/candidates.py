"""A district's grids and routes, as the nodes and links that `choice` works on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ruralgrid.model.geography import Frame, distance_m
from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.studies.region.extension import annealing
from ruralgrid.studies.region.extension.choice import Candidates
from ruralgrid.studies.region.extension.ground import LineGround, line_ground
from ruralgrid.studies.region.extension.national import REACH_KM, NationalGrid
from ruralgrid.studies.region.extension.prices import SupplyPrices
from ruralgrid.studies.region.extension.routes import find_routes


@dataclass(frozen=True)
class Prospects:
    candidates: Candidates
    links: pd.DataFrame  # a row for each of the candidates' links, with its `corners`, `price` and `capital_kwh`
    grid_of: Ints  # for each node, its grid's row in the district's table, or -1 for the supply and for a junction
    frame: Frame


def find_prospects(
    grids: pd.DataFrame, loads: pd.DataFrame, ties: pd.DataFrame, national: NationalGrid | None, prices: SupplyPrices
) -> Prospects | None:
    """None if no line could reach any of `ties`."""
    degrees = np.array(ties["position"].tolist())
    taps = degrees[:0]
    if national:
        away_km, taps = national.nearest(degrees)
        if not len(taps := taps[away_km <= REACH_KM]):
            return None
    ground = line_ground(prices.settings, degrees, taps)
    xy = ground.frame.to_metres(degrees)
    routes = find_routes(ground, xy, _taps(ground, national, taps))
    links = routes.table.assign(price_kwh=0.0, capital_kwh=0.0, most_kw=np.inf, idle_annual=0.0, from_plant=0)
    nodes = np.zeros(len(routes.xy), annealing.NODE)
    own = nodes[1 : len(ties) + 1]
    own["prize"] = grids["annual"][ties.index] - ties["annual"]
    own["peak_kw"] = ties["peak_kw"]
    own["kwh"] = ties["kwh"]
    if national:
        import_price = mean_import_price(loads, ties)
        own["prize"] -= (loads["import_price"][ties.index] - import_price) * ties["kwh"]
        links.loc[links["start"] == 0, "price"] += prices.tap_price
        links["price_kwh"] = import_price + prices.emissions_price_kwh
    else:
        plants = ground.frame.to_metres(grids.loc[ties.index, ["longitude", "latitude"]].to_numpy())
        offers = _offers(loads.loc[ties.index], np.stack([plants, xy], axis=1), prices)
        links = pd.concat([links, pd.DataFrame(offers, columns=links.columns).astype(links.dtypes)], ignore_index=True)

    graph = coo_array((np.ones(len(links)), links[["start", "end"]].to_numpy(np.int32).T), shape=(len(nodes),) * 2)
    part = connected_components(graph, directed=False)[1]
    if (is_reached := part == part[0]).sum() == 1:
        return None
    number = np.cumsum(is_reached) - 1
    links = links[is_reached[links["end"]]].reset_index(drop=True)
    links[["start", "end"]] = number[links[["start", "end"]].to_numpy()]
    grid_of = np.full(len(nodes), -1)
    grid_of[1 : len(ties) + 1] = ties.index
    region = prices.settings.region
    most_kw = region.grid_capacity_kw if national and region.grid_capacity_kw is not None else np.inf
    limits = np.array([(region.max_voltage_drop, most_kw, prices.loss_hours(ties))], annealing.LIMITS)
    candidates = Candidates(nodes[is_reached], _records(links, prices), prices.wires, limits)
    return Prospects(candidates, links, grid_of[is_reached], ground.frame)


def mean_import_price(loads: pd.DataFrame, ties: pd.DataFrame) -> float:
    return float(np.average(loads["import_price"][ties.index], weights=ties["drawn_kwh"]))


def _taps(ground: LineGround, national: NationalGrid | None, nearest: Floats) -> Floats:
    """In metres: the grid's nearest point to each place, and one for each other cell that it crosses."""
    if national is None:
        return nearest
    lattice = ground.lattice
    width_m = lattice.cell_m * max(lattice.shape)
    centre = ground.frame.longitude, ground.frame.latitude
    xy = ground.frame.to_metres(national.points[distance_m(national.points, centre) < width_m])
    xy = xy[lattice.holds(xy - 1) & lattice.holds(xy + 1)]
    xy = xy[np.unique(lattice.cell_of(xy), return_index=True)[1]]
    return np.vstack([ground.frame.to_metres(np.unique(nearest, axis=0)), xy])


def _offers(loads: pd.DataFrame, ways: Floats, prices: SupplyPrices) -> list[dict[str, Any]]:
    """A link for each size to which each plant could grow. `ways` run from each plant to where its grid is tied."""
    links = []
    for node, (load, way) in enumerate(zip(loads.to_dict("records"), ways), 1):
        length_m = float(np.hypot(*(way[1] - way[0])))
        for offer in load["offers"]:
            most_kw = offer["times"] * load["drawn_kw"]
            price, idle_kwh, lost_share = prices.step_up(most_kw)
            sent_kwh = offer["times"] * load["drawn_kwh"] * prices.usual_share * (1 - lost_share)
            if np.isfinite(price):
                links.append(
                    {
                        "start": 0,
                        "end": node,
                        "length_m": length_m,
                        "corners": way,
                        "price": price + length_m * prices.settings.economics.extension_price_km / 1000,
                        "price_kwh": offer["annual"] / sent_kwh,
                        "capital_kwh": offer["capital"] / sent_kwh,
                        "idle_annual": idle_kwh * offer["annual"] / sent_kwh,
                        "most_kw": most_kw,
                        "from_plant": 1,
                    }
                )
    return links


def _records(links: pd.DataFrame, prices: SupplyPrices) -> Any:
    records = np.zeros(len(links), annealing.LINK)
    for name in ("start", "end", "price_kwh", "most_kw", "from_plant"):
        records[name] = links[name]
    records["km"] = links["length_m"] / 1000
    records["annual"] = links["price"] * prices.line_worth + links["idle_annual"]
    return records
