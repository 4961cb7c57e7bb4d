"""A district's buildings on disk, a tile at a time, so that memory does not grow with their number."""

import pickle
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from ruralgrid.model.geography import METRES_A_DEGREE, Bounds, bounds_around
from ruralgrid.project.schema import PlanSettings
from ruralgrid.readers.dwellings import dwellings_in_pieces
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.studies.region.settings import RegionSettings
from ruralgrid.studies.region.settlements import OUTSKIRTS, Settlement, find_settlements, grouped, in_space

TILE_DEG = 0.25
TILES_AROUND = round(360 / TILE_DEG)
SAMPLE_A_PIECE = 1000
MOST_CARRIED = 100_000
"""A town of more buildings than this is cut at a tile's edge. It would be cut into many settlements anyway."""


@dataclass(frozen=True)
class Tile:
    """The settlements that were completed in one tile. Some of their buildings may lie just beyond it."""

    path: Path
    bounds: Bounds
    wanting: int  # how many of its settlements want supply

    def load(self) -> tuple[pd.DataFrame, list[Settlement]]:
        """The buildings are indexed by their place in the whole district. A settlement's `rows` count within these."""
        dwellings, settlements = pickle.loads(self.path.read_bytes())
        return dwellings, settlements

    def clustered(self) -> Floats:
        """The longitude, latitude and place in the district of each building that is not a lone one."""
        return np.asarray(np.load(self.path.with_suffix(".npy")))


def spill(settings: PlanSettings, folder: Path) -> pd.DataFrame:
    """Read the buildings into a file for each tile. Returns a sample of them, which reaches as far as they all do."""
    samples = []
    with messages.collecting() as said:
        for piece in dwellings_in_pieces(settings.site.dwellings_files, settings.site, settings.demand.kinds):
            _append(folder, piece, _tile_of(piece["longitude"].to_numpy(), piece["latitude"].to_numpy()))
            places = piece[["longitude", "latitude"]].to_numpy()
            spread = np.arange(0, len(piece), len(piece) // SAMPLE_A_PIECE + 1)
            samples.append(piece.iloc[np.union1d(spread, [places.argmin(axis=0), places.argmax(axis=0)])])
    if len(samples) > 1:  # each piece has said the same of its own rows
        first = {one.code: one for one in reversed(said.warnings)}
        repeated = len(said.warnings) - len(first)
        said.warnings[:] = [one for one in said.warnings if first[one.code] is one]
        if repeated:
            said.warnings.append(messages.diagnostic("more_in_later_rows", count=repeated))
    messages.repeat(said)
    return pd.concat(samples, ignore_index=True)


def settle(folder: Path, rules: RegionSettings, names: set[str]) -> list[Tile]:
    """Find the settlements of what `spill` wrote, and add their names to `names`.

    A group of buildings that comes near a later tile is handed on to it, so no village is cut by a tile's edge.
    """
    numbers = np.array(sorted(int(path.stem) for path in folder.glob("*.spilt")))
    tiles = []
    for place, number in enumerate(numbers.tolist()):
        messages.progress("Finding the settlements", place, len(numbers))
        path = folder / f"{number}.spilt"
        dwellings = pd.concat(_parts(path)).sort_index()
        path.unlink()
        later = _handed_on(dwellings, numbers[place + 1 :], rules)
        _append(folder, dwellings[later >= 0], later[later >= 0])
        if len(dwellings := dwellings[later < 0]):
            tiles.append(_saved(folder / f"{number}.tile", dwellings, find_settlements(dwellings, rules, names)))
    return tiles


def near(tiles: Iterable[Tile], bounds: Bounds) -> list[Tile]:
    west, south, east, north = bounds
    return [
        tile
        for tile in tiles
        if tile.bounds[1] <= north
        and tile.bounds[3] >= south
        and any(tile.bounds[0] + turn <= east and tile.bounds[2] + turn >= west for turn in (0, -360, 360))
    ]


def _tile_of(longitude: Floats, latitude: Floats) -> Ints:
    column = ((longitude + 180) // TILE_DEG).astype(int) % TILES_AROUND
    return np.asarray(((latitude + 90) // TILE_DEG).astype(int) * TILES_AROUND + column)


def _append(folder: Path, dwellings: pd.DataFrame, tile_of: Ints) -> None:
    for number, part in dwellings.groupby(tile_of):
        with (folder / f"{number}.spilt").open("ab") as file:
            pickle.dump(part, file)


def _parts(path: Path) -> Iterator[pd.DataFrame]:
    with path.open("rb") as file:
        while file.peek(1):
            yield pickle.load(file)


def _handed_on(dwellings: pd.DataFrame, later: Ints, rules: RegionSettings) -> Ints:
    """For each building, the first of the `later` tiles that its group comes near, or -1."""
    longitude = dwellings["longitude"].to_numpy()
    latitude = dwellings["latitude"].to_numpy()
    up = 1.02 * OUTSKIRTS * rules.link_m / METRES_A_DEGREE
    across = up / np.maximum(np.cos(np.radians(latitude)), 0.05)
    none = np.iinfo(int).max
    first = np.full(len(dwellings), none)
    for east, north in product((-1, 1), repeat=2):
        corner = _tile_of(longitude + east * across, latitude + north * up)
        first = np.minimum(first, np.where(np.isin(corner, later), corner, none))
    if (first < none).any():
        group = grouped(in_space(longitude, latitude), rules)[0]
        first = pd.Series(first).groupby(group).transform("min").to_numpy()
        first = np.where(np.bincount(group)[group] > MOST_CARRIED, none, first)
    return np.where(first < none, first, -1)


def _saved(path: Path, dwellings: pd.DataFrame, settlements: list[Settlement]) -> Tile:
    path.write_bytes(pickle.dumps((dwellings, settlements)))
    places = np.column_stack([dwellings["longitude"], dwellings["latitude"], dwellings.index])
    clustered = [places[one.rows] for one in settlements if not one.scattered]
    np.save(path.with_suffix(".npy"), np.vstack([places[:0], *clustered]))
    return Tile(path, bounds_around(*places[:, :2].T), sum(one.wanting > 0 for one in settlements))
