"""Make the `tender` example: a SYNTHETIC highland village, a survey of its larger customers, and a plot on offer."""

import json
from pathlib import Path

import numpy as np
import shapely
from shapely import affinity

from gis_data.writers import write_table
from ruralgrid.model.geography import Frame

FOLDER = Path(__file__).parent / "tender"
FRAME = Frame(28.4, -29.6)
HOUSES = 80
LEAST_GAP_M = 12.0
PLOT = affinity.rotate(shapely.box(20, 75, 50, 96), 20)
ANCHORS = {  # each one's footprint, if it has one, and its surveyed point
    "School": ("school", shapely.box(-110, 60, -86, 70), (-100, 64), None, None),
    "Clinic": ("clinic", shapely.box(-20, 72, -4, 82), (-14, 77), 14, None),
    "Mill": ("mill", shapely.box(120, -70, 128, -62), (124, -66), 20, 7.5),
    "Tower": ("telecom_tower", None, (150, 110), 24, None),
}


def houses() -> list[shapely.Polygon]:
    """Scattered along a valley, and clear of each other."""
    rng = np.random.default_rng(18)
    taken = [PLOT, *(shapely.Point(point).buffer(10) for _, _, point, _, _ in ANCHORS.values())]
    found: list[shapely.Polygon] = []
    while len(found) < HOUSES:
        x, y = rng.uniform(-190, 190), rng.uniform(-70, 55)
        house = affinity.rotate(shapely.box(x - 3, y - 2.5, x + 3, y + 2.5), rng.uniform(0, 90))
        if shapely.distance(house, taken + found).min() > LEAST_GAP_M:
            found.append(house)
    return found


def write_areas(path: Path, named: dict[str, shapely.Polygon]) -> None:
    features = []
    for name, shape in named.items():
        ring = FRAME.to_degrees(shape.exterior.coords).round(7).tolist()
        geometry = {"type": "Polygon", "coordinates": [ring]}
        features.append(json.dumps({"type": "Feature", "properties": {"id": name}, "geometry": geometry}))
    lines = ",\n".join(features)
    path.write_text(f'{{"type": "FeatureCollection", "name": "synthetic", "features": [\n{lines}\n]}}\n')


def main() -> None:
    kinds, footprints, points, daily_kwh, motor_kw = zip(*ANCHORS.values())
    buildings = [*houses(), *filter(None, footprints)]
    write_areas(FOLDER / "buildings.geojson", {f"B{number}": shape for number, shape in enumerate(buildings, 1)})
    write_areas(FOLDER / "plots.geojson", {"Plot (synthetic)": PLOT})
    longitude, latitude = FRAME.to_degrees(points).round(7).T
    write_table(
        FOLDER / "survey.csv",
        name=[f"{name} (synthetic)" for name in ANCHORS],
        kind=kinds,
        latitude=latitude,
        longitude=longitude,
        daily_kwh=daily_kwh,
        motor_kw=motor_kw,
    )


if __name__ == "__main__":
    main()
