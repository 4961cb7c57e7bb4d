"""The files of a community study. It needs no dwellings, so they are read only where they are given."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ruralgrid.project.currency import warn_of_mixed_money
from ruralgrid.project.load import Project
from ruralgrid.project.sections.demand import DemandSettings
from ruralgrid.project.sections.poles import LAYOUT_KEYS
from ruralgrid.readers.dwellings.faults import middle_of
from ruralgrid.readers.inputs import Inputs, read_inputs
from ruralgrid.readers.series import read_load_columns
from ruralgrid.readers.weather import Weather, read_weather, site_clock_h, typical
from ruralgrid.readers.words import slug
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.runtime.errors import InputError
from ruralgrid.studies.community.settings import SettingsWithCommunity

KEY = "community.file"
PRICED = ("community", "pv", "battery", "inverter", "grid.import_price")
_UNIT = re.compile(r"_[km]?wh?$")
_TOTAL = re.compile(r"(grand_)?(total|sum|suma|somme|soma)(_load|_demand)?")


@dataclass(frozen=True)
class CommunityInputs:
    project: Project[SettingsWithCommunity]
    site: Inputs[SettingsWithCommunity] | None = None  # where there are dwellings
    weather: Weather | None = None  # where there is a file of it, and there are no dwellings
    load_kw: Floats | None = None  # a row for each metered household, as is the next
    critical_kw: Floats | None = None
    rows: Ints | None = None  # each metered household's dwelling
    diagnostics: messages.Diagnostics = field(default_factory=messages.Diagnostics)


def read_community(project: Project[SettingsWithCommunity]) -> CommunityInputs:
    settings = project.settings
    community = settings.community
    if community.critical_file and not community.file:
        raise InputError("community.critical_file is a part of the load in community.file. Give that too.")
    site = weather = load = critical = rows = None
    with messages.collecting() as diagnostics:
        if settings.site.dwellings:
            site = read_inputs(project, priced=(*PRICED, *LAYOUT_KEYS))
            messages.repeat(site.diagnostics)
        elif community.at is None:
            raise InputError("The sun needs a place. Give site.dwellings, or community.at = [latitude, longitude].")
        elif settings.weather.file:
            weather = typical(read_weather(settings.weather.file, *community.at, settings.weather))
        if site is None:
            warn_of_mixed_money(settings, PRICED)
        if community.file:
            messages.progress("Reading the metered households")
            clock = _clock_h(project, site, weather)
            names, load = read_meters(community.file, KEY, clock, settings.demand)
            if community.critical_file:
                critical = _critical(community.critical_file, names, load, clock, settings.demand)
            rows = _dwellings_of(names, site.dwellings, community.file) if site else None
    return CommunityInputs(project, site, weather, load, critical, rows, diagnostics)


def _clock_h(
    project: Project[SettingsWithCommunity], site: Inputs[SettingsWithCommunity] | None, weather: Weather | None
) -> float:
    if site is None:
        return site_clock_h((project.settings.community.at or (0, 0))[1], weather)
    longitude = middle_of(site.dwellings)[0]
    return site_clock_h(longitude, next(iter(site.weather_years), None))


def read_meters(
    path: Path, key: str, utc_offset_h: float, demand: DemandSettings | None = None
) -> tuple[list[str], Floats]:
    """The households' headings, less any unit, and a row of 8,760 hours in kW for each."""
    table = read_load_columns(path, key, utc_offset_h, demand)
    names = [_UNIT.sub("", slug(str(heading))) for heading in table.columns]
    load = np.ascontiguousarray(table.to_numpy(float).T)
    # A sum would be pooled as one huge household, and an empty house as a customer.
    skipped = np.array([bool(_TOTAL.fullmatch(name)) for name in names])
    if key == KEY:
        skipped |= ~load.any(axis=1)
    if skipped.any():
        messages.warn("meter_columns_left_out", file=path.name, columns=table.columns[skipped])
    if skipped.all():
        raise InputError(f"{path.name} ({key}) has no household with any load. Give a column of kW for each.")
    return [name for name, skip in zip(names, skipped) if not skip], load[~skipped]


def _critical(path: Path, names: list[str], load: Floats, utc_offset_h: float, demand: DemandSettings) -> Floats:
    own_names, critical = read_meters(path, "community.critical_file", utc_offset_h, demand)
    if missing := [name for name in names if name not in own_names]:
        raise InputError(
            f"{path.name} (community.critical_file) has no column for {messages.listed(missing)}. "
            "Give it the headings of community.file."
        )
    critical = critical[[own_names.index(name) for name in names]]
    if (over := (critical - load).clip(0).sum(axis=1) > 0.02 * load.sum(axis=1)).any():
        raise InputError(
            f"{path.name} (community.critical_file): the critical load of {messages.listed(np.array(names)[over])} is "
            "above the whole load in community.file. Check that the two files are "
            "not swapped, and share a unit and a clock."
        )
    return np.minimum(critical, load)


def _dwellings_of(names: list[str], dwellings: pd.DataFrame, path: Path) -> Ints | None:
    """Headings are matched with the dwellings' ids, or else with their names."""
    for column in ("id", "name"):
        labels = dwellings[column].map(slug).reset_index(drop=True).drop_duplicates(keep=False)
        rows = pd.Series(labels.index, labels.to_numpy()).reindex([slug(name) for name in names])
        if rows.notna().all() and rows.is_unique:
            return np.asarray(rows, int)
    ids = set(dwellings["id"].map(slug))
    messages.warn("meters_match_no_dwellings", file=path.name, names=[name for name in names if slug(name) not in ids])
    return None
