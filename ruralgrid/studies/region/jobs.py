"""What a worker is sent for one settlement: its own buildings and its clip of each layer."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from ruralgrid.energy.demand import build_demand
from ruralgrid.model.geography import bounds_around
from ruralgrid.model.kinds import KINDS
from ruralgrid.project.schema import PlanSettings
from ruralgrid.readers.inputs import Inputs
from ruralgrid.readers.layers import clip_vector, derives_hydro, needed_bounds, reach_m
from ruralgrid.readers.rasters import Raster
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.engine import code_digest
from ruralgrid.runtime.errors import InputError
from ruralgrid.studies.region.layers import DistrictRasters
from ruralgrid.studies.region.settings import SettingsWithRegion
from ruralgrid.studies.region.settlements import Settlement, in_space
from ruralgrid.studies.region.tiles import Tile, near


@dataclass(frozen=True)
class SettlementJob:
    name: str
    inputs: Inputs[SettingsWithRegion]
    neighbours: Floats  # longitude and latitude of the buildings of other candidate grids nearby
    outputs: str  # "full", "brief" or "none"
    fingerprint: str  # of all that its design depends on


def refuse_places(settings: PlanSettings) -> None:
    for kind in KINDS:
        if settings.source(kind).at and settings.source(kind).enabled:
            raise InputError(f"{kind}.at pins one place, and a district has many. Remove it, or use `plan`.")
    if settings.sources or settings.network.existing or settings.network.locked:
        raise InputError("[[sources]], network.existing and network.locked describe one village. Use `plan` for it.")
    if settings.grid.enabled:
        raise InputError("[grid] ties one village to the national grid. For a district, give region.grid_lines.")


@dataclass(frozen=True)
class District:
    inputs: Inputs[SettingsWithRegion]  # with a sample of the buildings
    tiles: list[Tile]

    @property
    def settings(self) -> SettingsWithRegion:
        return self.inputs.project.settings

    def jobs(self) -> Iterator[SettlementJob | tuple[str, InputError]]:
        """A job for each settlement that wants supply, or its name and why its layers cannot be read."""
        for tile in (one for one in self.tiles if one.wanting):
            dwellings, settlements = tile.load()
            wanting = [settlement for settlement in settlements if settlement.wanting]
            try:
                rasters = self._rasters.for_tile(dwellings)
            except InputError as error:
                yield from ((settlement.name, error) for settlement in wanting)
                continue
            vectors = self._clipped(self.inputs.vectors, dwellings)
            bounds = bounds_around(dwellings["longitude"], dwellings["latitude"], self._neighbours_m)
            others = np.vstack([other.clustered() for other in near(self.tiles, bounds)])
            index = KDTree(in_space(*others[:, :2].T), balanced_tree=False)
            for settlement in wanting:
                own = dwellings.iloc[settlement.rows]
                neighbours = np.empty((0, 2)) if settlement.scattered else self._neighbours(own, others, index)
                yield self._job(settlement, own.reset_index(drop=True), rasters, vectors, neighbours)

    def _job(
        self,
        settlement: Settlement,
        dwellings: pd.DataFrame,
        rasters: dict[str, Raster],
        vectors: dict[str, Any],
        neighbours: Floats,
    ) -> SettlementJob:
        settings = self.settings
        changes: dict[str, Any] = {"name": f"{settings.name[:150]}: {settlement.name}"}
        if settlement.scattered and settings.network.standalone and not (dwellings["supply"] == "grid").any():
            dwellings = dwellings.assign(supply=np.where(dwellings["supply"] == "existing", "existing", "standalone"))
            changes["hydro.enabled"] = False
            changes["hydro.size"] = None
        project = self.inputs.project.changed(changes)
        with messages.collecting() as diagnostics:
            clips = self._rasters.for_settlement(rasters, project.settings, dwellings)
        load = self.inputs.load_years_kw
        inputs = replace(
            self.inputs,
            project=project,
            dwellings=dwellings,
            rasters=clips,
            vectors=self._clipped(vectors, dwellings),
            load_years_kw=None if load is None else load * self._daily_kwh(dwellings) / self._whole_daily_kwh,
            diagnostics=diagnostics,
        )
        outputs = "none" if settings.region.summaries_only else "brief"
        record = project.record()
        read = {item.name: getattr(inputs, item.name) for item in fields(inputs) if item.name != "project"}
        if not {"all", settlement.name}.isdisjoint(settings.region.full_outputs):
            outputs = "full"
        else:  # the national grid's prices change no design, and only a report has them in its words
            del record["grid"], record["economics"]["extension_price_km"], read["import_price"]
        digest = hashlib.sha256(json.dumps([self._code, record, outputs]).encode())
        _feed(digest, [read, neighbours])
        return SettlementJob(settlement.name, inputs, neighbours, outputs, digest.hexdigest())

    def _clipped(self, vectors: dict[str, Any], dwellings: pd.DataFrame) -> dict[str, Any]:
        return {
            name: clip_vector(layer, needed_bounds(self.settings, dwellings, name)) for name, layer in vectors.items()
        }

    def _neighbours(self, dwellings: pd.DataFrame, others: Floats, index: KDTree) -> Floats:
        """All that could be nearer than the settlement is to any ground or water that it might use."""
        own = in_space(dwellings["longitude"].to_numpy(), dwellings["latitude"].to_numpy())
        radius_m = np.linalg.norm(own - own.mean(axis=0), axis=1).max() + self._neighbours_m
        others = others[index.query_ball_point(own.mean(axis=0), radius_m)]
        others = others[~np.isin(others[:, 2], dwellings.index)]
        degrees = others[others[:, 2].argsort(), :2]
        return np.asarray(degrees[KDTree(own).query(in_space(*degrees.T))[0] < self._neighbours_m])

    @cached_property
    def _neighbours_m(self) -> float:
        settings = self.settings
        return 2 * (reach_m(settings, "irradiance") + settings.hydro.max_penstock_m * derives_hydro(settings))

    @cached_property
    def _rasters(self) -> DistrictRasters:
        return DistrictRasters(self.settings, self.inputs.rasters)

    def _daily_kwh(self, dwellings: pd.DataFrame) -> float:
        """A load file is the whole district's. It is shared out by this, as `plan` shares it."""
        if not ((dwellings["supply"] != "existing") & (dwellings["daily_kwh"] != 0)).any():
            return 0.0
        with messages.collecting():
            return float(build_demand(replace(self.inputs, dwellings=dwellings, load_years_kw=None)).daily_kwh.sum())

    @cached_property
    def _whole_daily_kwh(self) -> float:
        return sum(self._daily_kwh(tile.load()[0]) for tile in self.tiles) or 1.0

    @cached_property
    def _code(self) -> str:
        return code_digest()


def _feed(digest: Any, value: Any) -> None:
    """Add a value's content to a digest. A pickle will not do: equal values can pickle differently."""
    if is_dataclass(value):
        _feed(digest, [getattr(value, item.name) for item in fields(value)])
    elif isinstance(value, dict | pd.DataFrame):
        _feed(digest, [(name, part) for name, part in value.items()])
    elif isinstance(value, pd.Series):
        _feed(digest, np.asarray(value))
    elif isinstance(value, np.ndarray) and value.dtype != object:
        digest.update(repr(value.shape).encode() + value.tobytes())
    elif isinstance(value, np.ndarray):  # a column of text or of shapes
        digest.update(repr([cell.wkb if isinstance(cell, shapely.Geometry) else cell for cell in value]).encode())
    elif isinstance(value, list | tuple):
        digest.update(b"[%d" % len(value))
        for part in value:
            _feed(digest, part)
    else:
        digest.update(repr(value).encode())
