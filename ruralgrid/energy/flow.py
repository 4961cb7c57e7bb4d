"""The water that a turbine may take, hour by hour."""

from dataclasses import dataclass, replace

import numpy as np

from ruralgrid.project.sections.site import RiverSettings
from ruralgrid.readers.inputs import Inputs
from ruralgrid.readers.series import typical_year
from ruralgrid.readers.series.record import MONTH_DAYS, MONTH_OF_HOUR
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import HOURS, Flags, Floats
from ruralgrid.runtime.errors import InputError

SEASONAL_SWING = 0.7
"""The default wet season rises this share above the mean, and the dry season falls as far below it."""

MOST_RUNOFF_L_S_KM2 = 300.0
"""9.5 m of runoff a year: hardly a catchment on Earth yields more."""


@dataclass(frozen=True)
class StreamFlow:
    """A stream's usable flow is its catchment, times `m3_s_km2`, times `hours`."""

    m3_s_km2: float
    hours: Floats  # the year to plan on, with a mean of 1
    years: Floats  # every year of the record, on the same scale
    estimated: bool = False
    environmental: float = 0.0  # what was left in the stream, on the scale of `hours`


def monthly_shape(river: RiverSettings, latitude: float) -> Floats:
    """Each month's flow, as a share of the year's mean: `river.monthly_flow`, or else one wet season.

        flow ∝ 1 + SEASONAL_SWING cos(2π (month − wettest) / 12)

    The wettest month is August north of the equator and February south of it. This is a planning assumption.
    """
    wettest = 7 if latitude >= 0 else 1
    months = np.array(river.monthly_flow or 1 + SEASONAL_SWING * np.cos(2 * np.pi * (np.arange(12) - wettest) / 12))
    return months / np.average(months, weights=MONTH_DAYS)


def usable_flow(inputs: Inputs, latitude: float) -> StreamFlow:
    """The gauge's or the runoff's flow from each km², less the environmental flow.

        q (m³/s/km²) = gauge's discharge (m³/s) / its catchment (km²),  or runoff (l/s/km²) / 1000 × the month's shape
        usable       = max(q − environmental_share × mean q, 0)

    This is the drainage-area ratio method, which takes the same rain and ground for the stream as for the gauge. An
    environmental flow as a share of the mean is Tennant's method (1976), whose least is 10%.
    """
    river = inputs.project.settings.river
    record = inputs.flow_years_m3_s
    if record is None:
        years = monthly_shape(river, latitude)[None, MONTH_OF_HOUR] * (river.runoff_l_s_km2 or 0) / 1000
    elif river.catchment_km2:
        years = record / river.catchment_km2
        if river.runoff_l_s_km2:
            messages.note("flow_runoff_unused")
    elif river.runoff_l_s_km2:
        years = record / max(record.mean(), 1e-12) * river.runoff_l_s_km2 / 1000
        messages.note("flow_scaled_to_runoff")
    else:
        raise InputError(
            "river.file needs river.catchment_km2, the area that drains to its gauge, to scale it to the streams here."
        )
    if (runoff := years.mean() * 1000) > MOST_RUNOFF_L_S_KM2:
        keys = "river.runoff_l_s_km2" if record is None else "river.unit and river.catchment_km2"
        raise InputError(
            f"The streams would carry {runoff:,.0f} l/s from each km², more than rain gives. Check {keys}."
        )
    left = river.environmental_share * float(years.mean())
    usable = _normalised(np.maximum(years - left, 0), estimated=record is None)
    return replace(usable, environmental=left / usable.m3_s_km2)


def monthly_means(flow: Floats) -> Floats:
    return np.bincount(MONTH_OF_HOUR, flow) / np.bincount(MONTH_OF_HOUR)


def dry_months(flow: Floats) -> Flags:
    """The months whose mean flow is under the year's. A steady stream has no seasons, so then it is all of them."""
    dry = monthly_means(flow) < 0.999 * flow.mean()
    return dry if dry.any() else ~dry


def with_dry_season(flow: Floats, dry: Flags, share: float, environmental: float) -> Floats:
    """The usable flow, were the stream to carry only a `share` of its water in the `dry` months.

        usable′ = max(share × (usable + environmental) − environmental, 0)

    The environmental flow stays what it was, since a licence sets it.
    """
    changed = np.maximum(share * (flow + environmental * (flow > 0)) - environmental, 0)
    return np.where(dry[MONTH_OF_HOUR], changed, flow)


def potential_flow(inputs: Inputs, latitude: float) -> StreamFlow:
    """The seasons of a raster of potential, whose power is already net of any environmental flow."""
    river = inputs.project.settings.river
    record = inputs.flow_years_m3_s
    if record is not None:
        return _normalised(record)
    if river.monthly_flow:
        return _normalised(monthly_shape(river, latitude)[None, MONTH_OF_HOUR])
    return _normalised(np.ones((1, HOURS)), estimated=True)


def _normalised(years: Floats, estimated: bool = False) -> StreamFlow:
    year = typical_year(years)
    if not (mean := float(year.mean())) > 0:
        raise InputError("river.file has no flow in its typical year. Check the file, or set hydro.enabled = false.")
    return StreamFlow(mean, year / mean, years / mean, estimated)
