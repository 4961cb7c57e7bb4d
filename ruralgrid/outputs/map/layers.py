"""The position matrix and the siting layers, as overlays for the map and as GeoTIFFs."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ruralgrid.outputs.map.basemap import bounds_of
from ruralgrid.outputs.map.leaflet import Feature, Overlay, Style
from ruralgrid.outputs.pages.colours import GREENS, VIRIDIS
from ruralgrid.outputs.pages.text import source_name
from ruralgrid.outputs.records import Record, feature
from ruralgrid.planner import PlannedSite
from ruralgrid.runtime.language import phrase, term, tr
from ruralgrid.site.matrix import Site

Bands = Mapping[str, tuple[Any, str]]
"""Each band's values and unit, by its name."""

_UNITS = {"slope": "rise over run"}
_DERIVED_UNITS = {"_share": "share", "_kwh_kw": "kWh/kW a year", "_deg": "degrees", "_km2": "km²", "_kw": "kW"}
_OVERLAYS = {
    "irradiance": phrase("Irradiance"),
    "pv_yield_kwh_kw": phrase("Solar yield"),
    "horizon_loss_share": phrase("Sun lost to the horizon"),
    "shade": phrase("Shade"),
    "wind_speed": phrase("Wind speed"),
    "hydro_potential": phrase("Hydro potential"),
    "hydro_kw": phrase("Hydro potential, derived"),
    "stream_catchment_km2": phrase("Streams' catchment, derived"),
    "elevation": phrase("Elevation"),
    "slope_deg": phrase("Slope"),
}
_WORLDCOVER = {
    10: (phrase("Trees"), "#117733"),
    20: (phrase("Shrubs"), "#999933"),
    30: (phrase("Grass"), "#ddcc77"),
    40: (phrase("Crops"), "#cc6677"),
    50: (phrase("Built up"), "#882255"),
    60: (phrase("Bare"), "#bbbbbb"),
    70: (phrase("Snow"), "#ffffff"),
    80: (phrase("Water"), "#88ccee"),
    90: (phrase("Wetland"), "#44aa99"),
    95: (phrase("Mangroves"), "#332288"),
    100: (phrase("Moss"), "#aa4499"),
}


def matrix_bands(design: PlannedSite) -> Bands:
    """The layers given, those derived from them, and where each source that is on offer may stand."""
    site_model = design.site_model
    site = site_model.site
    ground = site_model.ground
    settings = site_model.settings
    units = {**_UNITS, **site.units}
    given = {name: (layer, units.get(name, "")) for name, layer in site.layers.items()}
    derived = {
        name: (layer, next((unit for end, unit in _DERIVED_UNITS.items() if name.endswith(end)), ""))
        for name, layer in site_model.resources.layers.items()
    }
    allowed = {
        f"allowed_{kind}": (cells, "1 where it may stand")
        for kind, cells in ground.allowed.items()
        if settings.source(kind).enabled
    }
    return {
        **given,
        **derived,
        "dwellings": (np.bincount(site.lattice.cell_of(site.xy), minlength=site.lattice.size), "count"),
        "water": (site.water, "1 on water"),
        "access_price": (ground.access_price, settings.economics.currency),
        **allowed,
    }


def geotiffs(design: PlannedSite) -> dict[str, bytes]:
    site = design.site_model.site
    unit = f"{design.site_model.settings.economics.currency} a year"
    siting = {
        f"siting_{kind}.tif": _geotiff(site, {f"annual_cost_with_{kind}_here": (layer.annual, unit)})
        for kind, layer in design.siting.items()
    }
    return {"position_matrix.tif": _geotiff(site, matrix_bands(design)), **siting}


def _geotiff(site: Site, bands: Bands) -> bytes:
    from rasterio.io import MemoryFile

    lattice = site.lattice
    values = np.stack([np.reshape(layer, lattice.shape) for layer, _ in bands.values()], dtype=np.float32)
    values[np.isinf(values)] = np.nan
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff", width=lattice.columns, height=lattice.rows, count=len(bands), dtype="float32",
            crs=site.frame.definition, transform=lattice.transform, nodata=np.nan, interleave="band",
            compress="deflate", zlevel=1, blockysize=64,
        ) as raster:  # fmt: skip
            raster.write(values)
            raster.descriptions = tuple(bands)
            raster.units = tuple(unit for _, unit in bands.values())
        return bytes(memory.read())


def overlays(design: PlannedSite) -> list[Overlay]:
    site = design.site_model.site
    money = design.site_model.settings.economics.currency
    bounds = bounds_of(site, site.lattice)
    bands = matrix_bands(design)
    rasters = []
    for kind, siting in design.siting.items():
        extra = siting.annual - design.annual
        # Far cells cost so much more that they would leave one colour for all the likely ones.
        least = float(np.nanmin(extra))
        limits = least, max(float(np.nanpercentile(extra, 75)), least + 1)
        note = tr("Estimated change in the whole plan's cost with it in each cell. Stars are the next best places.")
        label = tr("Siting: {source}", source=source_name(kind))
        unit = tr("{currency} a year", currency=money)
        rasters.append(Overlay(label, extra, bounds, unit, VIRIDIS[::-1], limits, note, [f"place:{kind}"]))
    for name, label in _OVERLAYS.items():
        if name in bands:
            layer, unit = bands[name]
            layer = np.where(layer > 0, layer, np.nan) if name == "hydro_potential" else layer
            layer, unit = (layer * 100, "%") if unit == "share" else (layer, unit)
            rasters.append(Overlay(label, layer, bounds, term("unit", unit), GREENS if name == "shade" else VIRIDIS))
    if "land_cover" in bands:
        rasters.append(Overlay(tr("Land cover"), bands["land_cover"][0], bounds, classes=_WORLDCOVER))
    return rasters


def place_features(places: list[Record]) -> Iterator[Feature]:
    """The other places of `plan.json`'s `siting`."""
    for place in places:
        facts = {"grid": place["grid"], "extra_cost_a_year": place["extra_annual"], "distance_m": place["distance_m"]}
        name = tr("{source}, other place {rank}", source=source_name(place["kind"]), rank=place["rank"])
        own = {"kind": f"place:{place['kind']}", "name": name, "_rank": place["rank"], **facts}
        yield feature([place["longitude"], place["latitude"]], own)


def place_styles(design: PlannedSite) -> dict[str, Style]:
    return {
        f"place:{kind}": Style(tr("Estimated"), "#882255", "star", show=False, tag="_rank") for kind in design.siting
    }
