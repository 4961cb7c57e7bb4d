"""Make the `ohakune` example: a SYNTHETIC reconstruction of the grid-tied town in Mohseni et al.

From the paper: the position, the 10 m head and 78% efficiency, and the scale of its one printed hour (a winter
morning with 988 kW of load, 4.1 m³/s of flow and a price of 0.11). Every series is made up around those.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from gis_data.writers import write_raster, write_table
from ruralgrid.model.geography import Frame, Lattice
from ruralgrid.readers.weather.noise import autocorrelated_noise

FOLDER = Path(__file__).parent / "ohakune"
FRAME = Frame(175.3985, -39.418)
LATTICE = Lattice(-400.0, 400.0, 20.0, 40, 40)
DAY = np.array([45, 40, 38, 38, 40, 48, 70, 92, 95, 88, 82, 76, 72, 68, 66, 70, 82, 98, 100, 96, 88, 78, 66, 54]) / 100


def winter(day: np.ndarray) -> np.ndarray:
    return np.cos(2 * np.pi * (day - 200) / 365.25)


def main() -> None:
    rng = np.random.default_rng(2019)
    day = np.arange(8760) / 24
    xy = np.stack(np.meshgrid(np.arange(-3, 3), np.arange(-2, 2)), -1).reshape(-1, 2) * 40.0
    points = FRAME.to_degrees(xy).round(7)
    write_table(
        FOLDER / "loads.csv",
        name=[f"Load point {n} (synthetic)" for n in range(1, 25)],
        kind=["load_point"] * 24,
        latitude=points[:, 1],
        longitude=points[:, 0],
    )
    busy = np.tile(DAY, 365)
    write_table(
        FOLDER / "load.csv",
        load_kw=(busy * (800 + 330 * winter(day)) * (1 + 0.07 * autocorrelated_noise(rng, 8760, 0.95))).round(),
    )
    write_table(
        FOLDER / "prices.csv",
        price=((0.05 + 0.06 * busy + 0.01 * winter(day)) * np.exp(0.2 * autocorrelated_noise(rng, 8760, 0.97))).round(
            3
        ),
    )
    dates = pd.date_range("2010-01-01", "2019-12-31")
    flow = (3.1 + winter(np.arange(len(dates)))) * np.exp(0.3 * autocorrelated_noise(rng, len(dates), 0.97))
    write_table(FOLDER / "flow.csv", date=dates, discharge_m3_s=flow.round(2))
    river = (np.arange(40) == 28)[:, None] & (np.abs(np.arange(40) - 20) < 3)
    write_raster(FOLDER / "hydro_potential.tif", river * round(0.78 * 9.81 * 10 * flow.mean()), FRAME, LATTICE)
    write_raster(FOLDER / "irradiance.tif", np.array(1350.0), FRAME, LATTICE)
    write_raster(FOLDER / "wind_speed.tif", np.array(4.5), FRAME, LATTICE)


if __name__ == "__main__":
    main()
