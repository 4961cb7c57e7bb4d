"""The timetable of the `evening-charging` strategy: how much of its reserve the battery keeps in each hour.

A genset that waits for an empty battery starts before dawn, and most of what it makes then passes through the battery
or is spilled at noon. Started in the evening peak, it feeds the load directly. The timetable comes from the mean day
alone, so a controller needs only a clock to follow it.
"""

import numpy as np

from ruralgrid.runtime.arrays import Floats

PEAK_SHORTFALL_SHARE = 0.7
"""An hour is off-peak if its usual shortfall is under this share of the mean demand."""
OFF_PEAK_RESERVE_SHARE = 0.1
"""An off-peak hour keeps only this share of the reserve that it would."""


def timetable(demand_kw: Floats, pv_kw_per_kw: Floats) -> Floats:
    """For each of 24 hours, 0 to 1: what the rest of a usual night needs, with an array that makes the day's demand."""
    demand, sun = (np.reshape(series, (-1, 24)).mean(axis=0) for series in (demand_kw, pv_kw_per_kw))
    short = demand - sun * demand.sum() / max(sun.sum(), 1e-9)
    needed = np.zeros(24)
    for hour in range(23, -25, -1):  # backward, and twice round the clock, since the night passes midnight
        needed[hour] = max(needed[(hour + 1) % 24] + short[(hour + 1) % 24], 0)
    needed *= np.where(short > PEAK_SHORTFALL_SHARE * demand.mean(), 1, OFF_PEAK_RESERVE_SHARE * (short > 0))
    return needed / max(needed.max(), 1e-9)
