"""The whole study: from households to a table of designs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ruralgrid.energy.demand import build_demand
from ruralgrid.energy.pv import pv_kw_per_kw
from ruralgrid.energy.resources import site_weather
from ruralgrid.energy.synthetic import stand_in_weather
from ruralgrid.project.load import Project
from ruralgrid.readers.weather import Weather
from ruralgrid.readers.words import vocabulary
from ruralgrid.runtime import engine, messages
from ruralgrid.runtime.arrays import HOURS, Ints
from ruralgrid.runtime.errors import InputError
from ruralgrid.site.matrix import Site, build_site
from ruralgrid.studies.community import households as homes
from ruralgrid.studies.community.group import GroupJob, design_group
from ruralgrid.studies.community.inputs import CommunityInputs
from ruralgrid.studies.community.model import offer_of
from ruralgrid.studies.community.settings import SettingsWithCommunity
from ruralgrid.studies.community.wires import Wires, wire

COLUMNS = vocabulary(
    "households draw model protect outage_hours outage_start target_share pricing technology "
    "pv_kw battery_kwh charger_kw reserve_kwh annual_investment annual_bill annual_cost "
    "survived_share survived_share_kept_full"
)


@dataclass(frozen=True)
class Group:
    members: Ints
    job: GroupJob
    wires: Wires | None = None


@dataclass(frozen=True)
class CommunityStudy:
    project: Project[SettingsWithCommunity]
    households: homes.Households
    weather: Weather
    site: Site | None
    groups: tuple[Group, ...]  # by size, then by draw
    designs: pd.DataFrame  # of `COLUMNS`
    diagnostics: messages.Diagnostics

    def headline(self, model: str = "stochastic", protect: str = "", pricing: str = "") -> pd.DataFrame:
        """The designs of one model, for the headline's load and pricing unless others are named."""
        community = self.project.settings.community
        rows = self.designs
        same_load = (rows["protect"] == (protect or community.protect)) | (model == "no outage")
        return rows[(rows["model"] == model) & same_load & (rows["pricing"] == (pricing or community.tiers))]


def run_study(inputs: CommunityInputs) -> CommunityStudy:
    settings = inputs.project.settings
    with messages.collecting() as diagnostics:
        messages.repeat(inputs.diagnostics)
        _check(settings)
        messages.progress("Preparing the households")
        site = build_site(inputs.site, hydro=False) if inputs.site else None
        weather = _weather(inputs, site)
        households = _households(inputs, weather)
        drawn = _draw(households, site, weather, settings)
        designed = engine.mapped(design_group, [group.job for group in drawn], "Designing the groups")
        rows = [row for designs in designed for row in designs]
        groups = _wired(drawn, households, site, settings)
        study = CommunityStudy(
            inputs.project, households, weather, site, groups, pd.DataFrame(rows, columns=COLUMNS), diagnostics
        )
        _warn(study)
    return study


def _check(settings: SettingsWithCommunity) -> None:
    community = settings.community
    longest = max(community.outage_hours, *community.compared_hours)
    if community.outage_start is not None and community.outage_start + longest > HOURS:
        raise InputError(
            f"community.outage_start = {community.outage_start}: an outage of {longest} h from there runs past the "
            f"year's end. Give {HOURS - longest} at most."
        )
    if settings.grid.price_file:
        messages.warn("community_ignores_price_file")
    if fixed := [f"{kind}.size" for kind in ("pv", "battery", "inverter") if settings.source(kind).size is not None]:
        messages.warn("community_ignores_sizes", keys=fixed)


def _weather(inputs: CommunityInputs, site: Site | None) -> Weather:
    if inputs.site and site:
        return site_weather(inputs.site, site)
    if inputs.weather:
        return inputs.weather
    settings = inputs.project.settings
    assert settings.community.at, "the reader asks for it"
    return stand_in_weather(*settings.community.at, settings.demand.seed)


def _households(inputs: CommunityInputs, weather: Weather) -> homes.Households:
    settings = inputs.project.settings
    if inputs.load_kw is not None:
        return homes.metered(inputs.load_kw, inputs.critical_kw, inputs.rows, settings)
    if inputs.site is None:
        found = homes.generated(settings, weather.ghi_w_m2)
    else:
        demand = build_demand(inputs.site)
        plain = np.array([name.startswith("household") for name in demand.names])[demand.shape_of]
        found = homes.of_dwellings(demand, np.flatnonzero(plain), settings, weather.ghi_w_m2)
        if not plain.any():
            messages.warn("households_share_shapes")
            return found
    messages.warn("synthetic_households")
    return found


def _draw(
    households: homes.Households, site: Site | None, weather: Weather, settings: SettingsWithCommunity
) -> list[Group]:
    community = settings.community
    seed = settings.search.seed
    offer = offer_of(settings)
    sun = np.array(pv_kw_per_kw(weather, settings.pv), float)
    yearly_kwh = households.yearly_kwh
    xy = site.xy[households.rows] if site and households.rows is not None else None
    # Every size meets the same outages, so that their luck does not pass for a saving.
    starts = homes.draw_starts(community.draws, np.random.default_rng([seed, 0]))
    groups = []
    for size in homes.group_sizes(community.group_sizes, len(households)):
        rng = np.random.default_rng([seed, size])
        for draw, members in enumerate(homes.draw_groups(yearly_kwh, xy, size, community.draws, rng)):
            start = int(starts[draw % community.draws]) if community.outage_start is None else community.outage_start
            load_kw, critical_kw = households.together(members)
            groups.append(Group(members, GroupJob(community, offer, size, draw + 1, sun, load_kw, critical_kw, start)))
    return groups


def _wired(
    groups: list[Group], households: homes.Households, site: Site | None, settings: SettingsWithCommunity
) -> tuple[Group, ...]:
    if site is None or households.rows is None:
        return tuple(groups)
    shared = list(dict.fromkeys(tuple(group.members) for group in groups if len(group.members) > 1))
    wires: dict[tuple[int, ...], Wires | None] = {}
    for done, members in enumerate(shared):
        messages.progress("Laying out the wires", done, len(shared))
        with messages.collecting(), messages.listening(None):  # a trial layout has nothing to tell the user
            wires[members] = wire(site, households.rows[list(members)], settings)
    if cut_off := sorted({len(members) for members, found in wires.items() if found is None}):
        messages.warn("groups_cannot_be_wired", sizes=cut_off)
    return tuple(Group(group.members, group.job, wires.get(tuple(group.members))) for group in groups)


def _warn(study: CommunityStudy) -> None:
    community = study.project.settings.community
    rows = study.headline()
    if community.roof_kw and (full := (rows["pv_kw"] > 0.999 * community.roof_kw * rows["households"]).mean()) > 0.25:
        messages.warn("pv_fills_roof", share=full)
    use = pd.Series([group.job.load_kw.sum() / group.job.households for group in study.groups])
    means = use.groupby(np.array([group.job.households for group in study.groups])).mean()
    if len(uneven := means.index[(means - means[1]).abs() > 0.05 * means[1]]):
        messages.warn("groups_drawn_unevenly", sizes=uneven)
