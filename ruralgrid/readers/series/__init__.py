"""Series other than the weather: loads, flows and prices, as whole years of hours."""

from pathlib import Path

import numpy as np
import pandas as pd

from ruralgrid.project.sections.demand import DemandSettings
from ruralgrid.project.sections.site import RiverSettings
from ruralgrid.project.sections.sources import GridSettings
from ruralgrid.readers.series import columns, members
from ruralgrid.readers.series.choices import SeriesChoices, StampChoices
from ruralgrid.readers.series.flow import flow_years
from ruralgrid.readers.series.load import customer_load_years, site_load_years
from ruralgrid.readers.series.opening import filled_years, hourly_record, open_series
from ruralgrid.readers.series.timing import timing_by_row_count, timing_by_stamps
from ruralgrid.runtime.arrays import HOURS, Floats


def read_hourly(
    path: Path, key: str, utc_offset_h: float | None = None, settings: GridSettings | None = None
) -> Floats:
    """A year of prices, in the file's own unit, on the clock of `utc_offset_h`."""
    settings = settings or GridSettings()
    named = (settings.price_column,) if settings.price_column else ()
    stamps = StampChoices("grid.price_", settings.price_date_order, settings.price_stamps, settings.price_utc_offset_h)
    choices = SeriesChoices(
        path,
        key,
        named,
        "grid.price_column",
        utc_offset_h=utc_offset_h,
        stamps=stamps,
        sheet=settings.price_sheet,
        sheet_key="grid.price_sheet",
    )
    table = open_series(choices)
    timing, taken = timing_by_stamps(table, choices)
    name = columns.one_column(table, taken, (r"price|tarif|pre[cz]|prix|cost", "value"), choices)
    if member := members.member_column(table, timing, taken, [name]):
        raise members.which_member(table, member, choices)
    values = columns.readings(table, name, path)
    hours = hourly_record(table, timing or timing_by_row_count(table, values, choices), values[None], choices)
    return typical_year(filled_years(hours, [name], choices)[:, 0])


def read_load_years(
    path: Path, key: str = "demand.file", utc_offset_h: float | None = None, settings: DemandSettings | None = None
) -> Floats:
    """The site's load in kW: a row of 8,760 hours for each year of the file."""
    settings = settings or DemandSettings()
    choices = SeriesChoices(
        path, key,
        settings.column, "demand.column",
        settings.meter, "demand.meter",
        settings.unit, "demand.unit",
        settings.step_minutes, "demand.step_minutes",
        utc_offset_h, _load_stamps(settings),
        settings.sheet, "demand.sheet",
    )  # fmt: skip
    return site_load_years(choices)


def _load_stamps(settings: DemandSettings) -> StampChoices:
    return StampChoices("demand.", settings.date_order, settings.stamps, settings.utc_offset_h)


def read_load_columns(
    path: Path, key: str, utc_offset_h: float | None = None, settings: DemandSettings | None = None
) -> pd.DataFrame:
    """A metered file with a column or rows for each customer: 8,760 hours of kW, under their names as written."""
    settings = settings or DemandSettings()
    choices = SeriesChoices(
        path, key, unit=settings.unit, unit_key="demand.unit", utc_offset_h=utc_offset_h, stamps=_load_stamps(settings)
    )
    names, years = customer_load_years(choices)
    year = typical_year(years.reshape(len(years), -1)).reshape(len(names), HOURS)
    return pd.DataFrame(year.T, columns=names)


def read_flow_years(path: Path, settings: RiverSettings | None = None) -> Floats:
    """A gauge's discharge in m³/s: a row of 8,760 hours for each year of the file."""
    settings = settings or RiverSettings()
    choices = SeriesChoices(
        path, "river.file",
        (settings.column,) if settings.column else (), "river.column",
        settings.station, "river.station",
        settings.unit, "river.unit",
        stamps=StampChoices("river.", settings.date_order, settings.stamps),
        sheet=settings.sheet, sheet_key="river.sheet",
    )  # fmt: skip
    return flow_years(choices)


def typical_year(rows: Floats) -> Floats:
    """Of a row for each year, the one whose total is nearest the mean."""
    totals = rows.sum(axis=1)
    return np.asarray(rows[int(np.abs(totals - totals.mean()).round(6).argmin())])
