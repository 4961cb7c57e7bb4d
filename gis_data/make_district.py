"""Make the `district` example: SYNTHETIC villages along a road, a forest reserve, and a line of the national grid."""

import json
from pathlib import Path

import numpy as np
import shapely

from gis_data.writers import write_table
from ruralgrid.model.geography import Frame

FOLDER = Path(__file__).parent / "district"
FRAME = Frame(31.0, -13.0)
VILLAGES = [((1500, 100), 24), ((2700, 500), 30), ((2900, -500), 20), ((6000, 2400), 22)]  # centre and houses
FARMS = [(4300, 2300), (4600, 2700), (4700, 2200)]
SPACING_M = 24.0
SHAPES = {
    "national_grid": shapely.LineString([(-300, -1500), (0, 0), (-200, 3000)]),
    "roads": shapely.LineString([(0, 0), (700, -200), (1500, 0), (2100, -300), (2800, 400), (5900, 2300)]),
    "reserve": shapely.Polygon([(1800, 100), (2100, -150), (2400, 300), (2300, 1100), (1700, 900)]),
}


def houses() -> np.ndarray:
    """On a jittered square in each village."""
    rng = np.random.default_rng(23)
    found = []
    for centre, count in VILLAGES:
        side = int(np.ceil(np.sqrt(count)))
        square = np.column_stack(np.divmod(np.arange(count), side)) - (side - 1) / 2
        found.append(centre + SPACING_M * square + rng.uniform(-5, 5, (count, 2)))
    return np.vstack([*found, FARMS])


def main() -> None:
    longitude, latitude = FRAME.to_degrees(houses()).round(7).T
    write_table(FOLDER / "buildings.csv", id=range(1, len(latitude) + 1), latitude=latitude, longitude=longitude)
    for name, shape in SHAPES.items():
        geometry = shapely.geometry.mapping(shapely.transform(shape, lambda xy: FRAME.to_degrees(xy).round(7)))
        feature = {"type": "Feature", "properties": {"name": f"{name} (synthetic)"}, "geometry": geometry}
        (FOLDER / f"{name}.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}) + "\n")


if __name__ == "__main__":
    main()
