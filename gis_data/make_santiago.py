"""Make the `santiago` example: a SYNTHETIC reconstruction of the case in Mina-Casaran et al. (2021).

From the paper: the position, and the mean use of 135 kWh a month. The streets and each home's use are made up.
"""

from pathlib import Path

import numpy as np

from gis_data.writers import write_dwellings
from ruralgrid.energy.synthetic import synthetic_weather
from ruralgrid.model.geography import Frame
from ruralgrid.studies.community.appliances import generate

FOLDER = Path(__file__).parent / "santiago"
FRAME = Frame(-70.6506, -33.4372)
STREETS = 5
PLOTS = 20  # on each side of a street
FRONT_M = 10.0
STREET_M = 20.0
BLOCK_M = 60.0
SEED = 1  # the project's `demand.seed`, so that each home's use goes with the appliances that the study gives it


def main() -> None:
    street, side, plot = np.indices((STREETS, 2, PLOTS)).reshape(3, -1)
    xy = np.column_stack([plot * FRONT_M + plot // 10 * STREET_M, street * BLOCK_M + side * STREET_M])
    xy += np.random.default_rng(2021).uniform(-1.5, 1.5, xy.shape) - xy.mean(axis=0)
    use = generate(len(xy), synthetic_weather(FRAME.latitude, FRAME.longitude, SEED).ghi_w_m2, SEED)[0].sum(axis=1)
    daily_kwh = (use / use.mean() * 135 * 12 / 365).round(2)
    write_dwellings(FOLDER / "dwellings.csv", "Home", FRAME.to_degrees(xy), daily_kwh)


if __name__ == "__main__":
    main()
