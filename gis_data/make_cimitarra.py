"""Make the `cimitarra` example: a SYNTHETIC reconstruction of the site in Rodriguez, Osma and Ordoñez (2022).

From the paper: the position, the 10 m cells, the cells of dwellings 1 and 2 and of its sources, and the demand's
totals and peaks. The other five dwellings, the terrain, the stream and the hours are made up to fit those facts.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter

from gis_data.writers import write_dwellings, write_raster, write_table
from ruralgrid.model.geography import Frame, Lattice

FOLDER = Path(__file__).parent / "cimitarra"
FRAME = Frame(-73.85, 6.22)
LATTICE = Lattice(-525.0, 515.0, 10.0, 100, 100)  # dwelling 1 is at the frame's origin
WIDE = Lattice(LATTICE.west_m - 100, LATTICE.north_m + 100, 10.0, 120, 120)  # the rasters: ten cells more each side
HOMES = [(52, 53), (57, 70), (30, 82), (16, 28), (45, 14), (76, 27), (86, 66)]  # row and column, from 1
PAPERS_SOURCES = {"genset": (52, 53), "battery": (57, 70), "pv": (14, 65), "hydro": (24, 51)}
HOME_DAY = np.array([22, 20, 20, 20, 24, 42, 52, 40, 32, 32, 38, 48, 48, 38, 32, 32, 36, 52, 72, 80, 72, 58, 38, 28])
# The motors are 0.19 kW of cooling, always on, and two aerators of 1.657 kW. Their hours are chosen to give 36 kWh.
AERATORS = np.array([2, 2, 2, 2, 2, 2, 1, 0, 0, 0, 0, 0, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 1, 2])


def degrees(cell: tuple[int, int]) -> np.ndarray:
    return FRAME.to_degrees(LATTICE.centre((cell[0] - 1) * LATTICE.columns + cell[1] - 1))


def main() -> None:
    rng = np.random.default_rng(2022)
    row, column = np.mgrid[-9:111, -9:111].astype(float)
    stream_row = 24 + 7 * np.sin((column - 51) / 16) - 0.12 * (column - 51)
    away = np.abs(row - stream_row)
    bed = 620 + 0.25 * column + 14 / (1 + np.exp(-(column - 56) / 3))  # it flows west, over a fall
    hills = gaussian_filter(rng.normal(size=row.shape), 9)
    write_raster(
        FOLDER / "elevation.tif",
        (bed + (1 - np.exp(-away / 22)) * (48 + 9 * hills / hills.std())).round(1),
        FRAME,
        WIDE,
    )
    fall = 0.7 + 4.3 * np.exp(-(((column - 51) / 5) ** 2))
    write_raster(FOLDER / "hydro_potential.tif", np.where(away <= 0.5, fall, 0).round(2), FRAME, WIDE)
    sunny = np.exp(-((row - 14) ** 2 + (column - 65) ** 2) / 900)
    write_raster(FOLDER / "irradiance.tif", (4.75 + 0.2 * sunny - 0.25 * np.exp(-away / 4)).round(2), FRAME, WIDE)
    write_raster(FOLDER / "wind_speed.tif", (1.4 + 0.9 * (1 - np.exp(-away / 30))).round(2), FRAME, WIDE)

    home_kwh = 68.3 / len(HOMES)
    places = np.array([degrees(cell) for cell in HOMES])
    write_dwellings(FOLDER / "dwellings.csv", "Dwelling", places, np.round([home_kwh + 36, *[home_kwh] * 6], 4))

    motors = 0.19 + 1.657 * AERATORS
    day = 68.3 * HOME_DAY / HOME_DAY.sum() + 36 * motors / motors.sum()
    write_table(FOLDER / "load.csv", load_kw=np.tile(day, 365).round(4))

    # Two rainy seasons, as in the Middle Magdalena valley, with showers that fade over days.
    days = pd.date_range("2025-01-01", periods=365)
    since_driest = np.arange(365) - 25
    seasons = 1 - 0.3 * np.cos(4 * np.pi * since_driest / 365) - 0.12 * np.cos(2 * np.pi * since_driest / 365)
    showers = gaussian_filter(rng.normal(size=365), 2, mode="wrap")
    flow = 0.06 * seasons * np.exp(0.15 * showers / showers.std())
    write_table(FOLDER / "flow.csv", date=days, discharge_m3_s=flow.round(4))

    for kind, cell in PAPERS_SOURCES.items():
        print(f"the paper's {kind} is at {degrees(cell)[::-1].round(6).tolist()}")


if __name__ == "__main__":
    main()
