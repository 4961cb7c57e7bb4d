"""A district's rasters, read for one tile and cut for one settlement."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from affine import Affine
from scipy import ndimage
from scipy.spatial import KDTree

from ruralgrid.project.schema import PlanSettings
from ruralgrid.readers.layers import clip_rasters, needed_bounds, read_rasters
from ruralgrid.readers.rasters import Raster
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.site.sampling import values_at
from ruralgrid.studies.region.settlements import in_space

CLIMATE = ("irradiance", "wind_speed")
"""These change slowly from place to place, as terrain and trees do not. So a gap is better filled than guessed."""

FILLED_PIXELS = 32  # along each side of a settlement's part


@dataclass(frozen=True)
class DistrictRasters:
    settings: PlanSettings
    whole: dict[str, Raster]  # over the district, and coarse if that is large

    def for_tile(self, dwellings: pd.DataFrame) -> dict[str, Raster]:
        """At their own resolution. One that has no data near the tile is left out."""
        absent = [
            name
            for name, raster in self.whole.items()
            if np.isnan(raster.clipped(needed_bounds(self.settings, dwellings, name)).values).all()
            and name != "hydro_potential"
        ]
        site = self.settings.site.model_copy(update=dict.fromkeys(absent))
        with messages.collecting():
            return read_rasters(self.settings.model_copy(update={"site": site}), dwellings)

    def for_settlement(
        self, tile: dict[str, Raster], settings: PlanSettings, dwellings: pd.DataFrame
    ) -> dict[str, Raster]:
        """`settings` are the settlement's own."""
        homes = dwellings[["longitude", "latitude"]].to_numpy(float)
        rasters = {}
        filled = {}
        for name, whole in self.whole.items():
            origin = f"{whole.name} (site.{name})"
            in_gap = np.isnan(values_at(tile[name], homes)) if name in tile else np.ones(len(homes), bool)
            if name in CLIMATE and in_gap.any():
                filled[name] = self._filled(name, tile.get(name), settings, dwellings)
                messages.warn("raster_filled_in_district", origin=origin)
            elif name != "hydro_potential" and in_gap.all():
                messages.warn("raster_misses_settlement", origin=origin)
            else:
                rasters[name] = tile[name]
        return clip_rasters(rasters, settings, dwellings) | filled

    def _filled(self, name: str, fine: Raster | None, settings: PlanSettings, dwellings: pd.DataFrame) -> Raster:
        """A small raster in degrees, in which each gap has the district's nearest value."""
        from rasterio.crs import CRS

        west, south, east, north = needed_bounds(settings, dwellings, name)
        transform = Affine((east - west) / FILLED_PIXELS, 0, west, 0, (south - north) / FILLED_PIXELS, north)
        values = np.empty((FILLED_PIXELS, FILLED_PIXELS), np.float32)
        raster = replace(self.whole[name], values=values, transform=transform, crs=CRS.from_epsg(4326))
        row, column = np.indices(values.shape).reshape(2, -1) + 0.5
        places = raster.degrees(column, row)
        own = values_at(fine or self.whole[name], places)
        index, edge_values = self._edges[name]
        values.ravel()[:] = np.where(np.isnan(own), edge_values[index.query(in_space(*places.T))[1]], own)
        return raster

    @cached_property
    def _edges(self) -> dict[str, tuple[KDTree, Floats]]:
        """The pixels at which each raster's data ends, and their values. The nearest data to a gap is among them."""
        edges = {}
        for name in self.whole.keys() & CLIMATE:
            raster = self.whole[name]
            known = np.isfinite(raster.values)
            row, column = np.nonzero(known & ~ndimage.binary_erosion(known))
            edges[name] = KDTree(in_space(*raster.degrees(column + 0.5, row + 0.5).T)), raster.values[row, column]
        return edges
