"""Whether a village's positions fall in the sea, as they do when a sign is lost or the projection is wrong."""

import math
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from ruralgrid.readers.dwellings.faults import middle
from ruralgrid.readers.raster_units import OPEN_WATER
from ruralgrid.readers.rasters import Raster
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Flags, Floats
from ruralgrid.site.sampling import values_at

SHORE_SHARE = 0.25
"""A raster's coarse shoreline may put up to this share of the dwellings in the water."""

WORLD_CELLS_A_DEGREE = 12
WORLD_SEA = 255
WORLD_REACH_CELLS = 2  # 18 km


def warn_if_offshore(dwellings: pd.DataFrame, rasters: Mapping[str, Raster]) -> None:
    """The site's own rasters are asked first, and the world map only if none of them shows the dwellings."""
    homes = dwellings[["longitude", "latitude"]].to_numpy(float)
    under = {name: _under(rasters.get(name), homes) for name in ("land_cover", "elevation")}
    height_m = under["elevation"]
    signs: list[tuple[str, str, Flags]] = [
        ("land_cover", "shown_open_water", under["land_cover"] == OPEN_WATER),
        ("elevation", "shown_sea_level", height_m == 0),
    ]
    if np.isnan(under["land_cover"]).all():  # which would tell the sea's bed from dry land below sea level
        signs.append(("elevation", "shown_below_sea_level", height_m <= 0))
    for layer, shown, wet in signs:
        if wet.mean() > SHORE_SHARE:
            messages.warn(
                "dwellings_in_water",
                features=dwellings["id"][wet],
                file=rasters[layer].name,
                layer=layer,
                shown=messages.diagnostic(shown),
                count=int(wet.sum()),
                dwellings=len(wet),
            )
            return
    longitude, latitude = middle(homes).tolist()
    if np.isnan(list(under.values())).all() and not _near_land(longitude, latitude):
        messages.warn("village_far_from_land", latitude=latitude, longitude=longitude)


def _under(raster: Raster | None, homes: Floats) -> Floats:
    """The raster's value at each dwelling, or NaN."""
    return np.full(len(homes), np.nan) if raster is None else values_at(raster, homes)


def _near_land(longitude: float, latitude: float) -> bool:
    """By the world's altitudes that pvlib ships. Its own look-up gives 0 both at sea and on a coast."""
    import h5py

    pvlib = find_spec("pvlib")
    path = Path(str(pvlib and pvlib.origin)).parent / "data" / "Altitude.h5"
    if not path.is_file():
        return True
    row = int((90 - latitude) * WORLD_CELLS_A_DEGREE)
    column = int((longitude + 180) * WORLD_CELLS_A_DEGREE)
    across = math.ceil(WORLD_REACH_CELLS / max(math.cos(math.radians(latitude)), 0.01))
    with h5py.File(path, "r", locking=False) as world:
        band = world["Altitude"][max(row - WORLD_REACH_CELLS, 0) : row + WORLD_REACH_CELLS + 1]
    around = band.take(range(column - across, column + across + 1), axis=1, mode="wrap")
    return bool((around != WORLD_SEA).any())
