"""The files that the examples' scripts write. Run a script from the root: `python -m gis_data.make_cimitarra`."""

from pathlib import Path

import numpy as np
import pandas as pd
import rasterio

from ruralgrid.model.geography import Frame, Lattice


def write_raster(path: Path, values: np.ndarray, frame: Frame, lattice: Lattice) -> None:
    """A GeoTIFF that says it is synthetic. One value fills every cell."""
    size = {"width": lattice.columns, "height": lattice.rows}
    profile = {"driver": "GTiff", "count": 1, "dtype": "float32", "compress": "deflate", **size}
    with rasterio.open(path, "w", crs=frame.definition, transform=lattice.transform, **profile) as raster:
        raster.write(np.broadcast_to(values, lattice.shape).astype("float32"), 1)
        raster.update_tags(NOTE="Synthetic: not measured")


def write_table(path: Path, **columns: object) -> None:
    pd.DataFrame(columns).to_csv(path, index=False, lineterminator="\n")


def write_dwellings(path: Path, label: str, degrees: np.ndarray, daily_kwh: np.ndarray) -> None:
    """Numbered from 1. `degrees` are rows of longitude and latitude."""
    numbers = range(1, len(degrees) + 1)
    longitude, latitude = degrees.round(7).T
    names = [f"{label} {n} (synthetic)" for n in numbers]
    write_table(path, id=numbers, name=names, latitude=latitude, longitude=longitude, daily_kwh=daily_kwh)
