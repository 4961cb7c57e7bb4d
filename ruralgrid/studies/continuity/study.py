"""The whole study, from a feeder to its front."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from ruralgrid.project.load import Project
from ruralgrid.readers.feeders.model import FeederTables
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError
from ruralgrid.studies.continuity.assumed import outage_conditions, with_assumptions
from ruralgrid.studies.continuity.catalogue import Catalogue, build_catalogue
from ruralgrid.studies.continuity.groups import Groups, connected_groups
from ruralgrid.studies.continuity.inputs import FeederInputs
from ruralgrid.studies.continuity.islanded import IslandFlows, Stress, worst
from ruralgrid.studies.continuity.outages import OutageConditions, Shortfalls, tabulate
from ruralgrid.studies.continuity.read_zones import Zones
from ruralgrid.studies.continuity.reliability import Microgrid, Unserved, customer_mean, interaction, knee, rescaled
from ruralgrid.studies.continuity.savings import Savings
from ruralgrid.studies.continuity.search import FoundFront, find_front
from ruralgrid.studies.continuity.settings import SettingsWithContinuity
from ruralgrid.studies.continuity.switches import SwitchedFeeder, cut_feeder, faults_a_year, next_switches

SWEPT_GROUPS = 100_000
"""The sweep repeats the search, so it lists fewer groups."""


@dataclass(frozen=True)
class ContinuitySolution:
    microgrids: tuple[Microgrid, ...]
    annual_cost: float
    interaction: Floats
    zone_saidi_h: Floats
    saidi_h: float
    hourly_saidi_h: float
    stress: Stress | None  # None where impedances are not known


@dataclass(frozen=True)
class SweptFront:
    battery_price_share: float
    annual_cost: Floats
    saidi_h: Floats
    exact: bool


@dataclass(frozen=True)
class ContinuityStudy:
    project: Project[SettingsWithContinuity]
    estimated: dict[str, str]  # what stood in for each setting that was not given
    zones: Zones
    cut: SwitchedFeeder | None
    year: OutageConditions
    faults: Floats  # a year, in each zone
    plants: Catalogue
    groups: Groups
    shortfalls: Shortfalls
    front: tuple[ContinuitySolution, ...]
    exact: bool
    knee: int
    sweep: tuple[SweptFront, ...]
    next_switches: pd.DataFrame

    @property
    def floor_saidi_h(self) -> float:
        """What is left when every zone can stand alone: its own faults."""
        return customer_mean(self.zones, self.faults * self.year.repair_h)

    def holds(self, solution: ContinuitySolution) -> bool | None:
        if (stress := solution.stress) is None:
            return None
        return stress.voltage_drop <= self.project.settings.continuity.max_voltage_drop and stress.loading_share <= 1


def study_continuity(inputs: FeederInputs) -> ContinuityStudy:
    project, filled = with_assumptions(inputs)
    settings = project.settings
    continuity = settings.continuity
    plants = build_catalogue(continuity, settings.economics)
    zones, cut = _zones(inputs)
    year, estimated = outage_conditions(inputs)
    faults = faults_a_year(zones.overhead_km, zones.underground_km, continuity)
    fault_h = faults * continuity.repair_h

    messages.progress("Running every outage against the catalogue")
    groups = connected_groups(zones.parent)
    table = tabulate(year, plants, groups.totals(zones.peak_kw), continuity.outage_model == "hourly")
    messages.progress("Finding the front")
    found = find_front(Savings.of(zones, fault_h, table, plants.annual_cost, settings.economics.dollar), groups)

    messages.progress("Checking each solution in its islanded states")
    flows = IslandFlows(cut, plants, settings.demand.power_factor) if cut and cut.feeder.has_impedances else None
    front = _solutions(
        found, zones, fault_h, unserved_by_table(zones, table), unserved_hour_by_hour(zones, year, plants), flows
    )
    knee_number = knee(found.annual_cost, np.array([solution.saidi_h for solution in front]))
    sweep = _sweep(settings, zones, fault_h, table, front[0].saidi_h)
    study = ContinuityStudy(
        project, filled | estimated, zones, cut, year, faults, plants, groups, table, front,
        found.exact and groups.complete, knee_number, sweep, next_switches(zones, cut, continuity),
    )  # fmt: skip
    _say_findings(study, found)
    return study


def _zones(inputs: FeederInputs) -> tuple[Zones, SwitchedFeeder | None]:
    network = inputs.network
    continuity = inputs.project.settings.continuity
    cut = None
    if isinstance(network, FeederTables):
        cut = cut_feeder(network, continuity)
        zones = cut.zones
    else:
        zones = network
    for name in ("customers", "peak_kw"):
        if not getattr(zones, name).any():
            raise InputError(f"The feeder's {name} add up to 0, so it has nothing to keep supplied. Give {name}.")
    if (idle := (zones.customers > 0) & (zones.peak_kw == 0)).any():
        messages.warn("zone_without_load", zones=np.array(zones.names)[idle])
    return zones, cut


def unserved_by_table(zones: Zones, table: Shortfalls) -> Unserved:
    """What the search counts on."""

    def unserved(microgrid: Microgrid, island: list[int]) -> float:
        group_kw = zones.peak_kw[list(microgrid.zones)].sum()
        island_kw = zones.peak_kw[island].sum()
        if table.hourly or len(island) == len(microgrid.zones):
            return table.at(island_kw, microgrid.plant)
        return rescaled(table.at(group_kw, microgrid.plant), group_kw, island_kw)

    return unserved


def unserved_hour_by_hour(zones: Zones, year: OutageConditions, plants: Catalogue) -> Unserved:
    """Each island run on its own load, with nothing interpolated."""

    @cache
    def run(plant: int, peak_kw: float) -> float:
        return float(year.unserved_share(plants.only(np.array([plant])), peak_kw, hourly=True)[0])

    return lambda microgrid, island: run(microgrid.plant, zones.peak_kw[island].sum())


def _solutions(
    found: FoundFront, zones: Zones, fault_h: Floats, counted: Unserved, hourly: Unserved, flows: IslandFlows | None
) -> tuple[ContinuitySolution, ...]:
    """Each point, assessed afresh from its matrix."""
    solutions = []
    for point, cost in enumerate(found.annual_cost.tolist()):
        microgrids = tuple(sorted(found.front.microgrids(point)))
        matrix = interaction(zones, microgrids, counted)
        by_zone, by_hour = ((each * fault_h).sum(axis=1) for each in (matrix, interaction(zones, microgrids, hourly)))
        stress = worst([flows.of(microgrid) for microgrid in microgrids]) if flows else None
        indices = customer_mean(zones, by_zone), customer_mean(zones, by_hour)
        solutions.append(ContinuitySolution(microgrids, cost, matrix, by_zone, *indices, stress))
    return tuple(solutions)


def _sweep(
    settings: SettingsWithContinuity, zones: Zones, fault_h: Floats, table: Shortfalls, base_h: float
) -> tuple[SweptFront, ...]:
    continuity = settings.continuity
    groups = connected_groups(zones.parent, SWEPT_GROUPS)
    fronts = []
    shares = sorted(set(continuity.battery_price_shares), reverse=True) if any(continuity.battery_kw) else []
    for done, share in enumerate(shares):
        messages.progress("Sweeping the battery price", done, len(shares))
        plants = build_catalogue(continuity, settings.economics, share)
        barred = (plants.pv_kw + plants.genset_kw > 0) & continuity.sweep_batteries_only
        annual_cost = np.where(barred, np.inf, plants.annual_cost)
        found = find_front(Savings.of(zones, fault_h, table, annual_cost, settings.economics.dollar), groups)
        fronts.append(SweptFront(share, found.annual_cost, base_h - found.saved_h, found.exact and groups.complete))
    return tuple(fronts)


def _say_findings(study: ContinuityStudy, found: FoundFront) -> None:
    groups = study.groups
    front = study.front
    if not groups.complete:
        messages.warn("too_many_zone_groups", count=groups.count, most_zones=groups.most_zones)
    if not found.exact:
        messages.warn("front_not_proven")
    if study.shortfalls.interpolated:
        messages.note("island_loads_interpolated")
    if len(front) == 1:
        messages.warn("no_microgrid_helps")
    elif front[-1].saidi_h > 1.05 * study.floor_saidi_h:
        messages.warn("backup_catalogue_too_small", end_h=front[-1].saidi_h, floor_h=study.floor_saidi_h)
    number, widest = max(enumerate(front), key=lambda pair: pair[1].hourly_saidi_h - pair[1].saidi_h)
    if not study.shortfalls.hourly and widest.hourly_saidi_h > 1.02 * widest.saidi_h:
        messages.warn(
            "outage_bounds_optimistic", solution=number, hourly_h=widest.hourly_saidi_h, estimated_h=widest.saidi_h
        )
    if front[0].stress is None:
        messages.note("no_island_load_flow")
    if failing := [number for number, solution in enumerate(front) if study.holds(solution) is False]:
        messages.warn("island_breaks_limits", solutions=failing)
