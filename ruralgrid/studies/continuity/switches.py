"""Cutting a feeder into zones, and where another switch would help."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ruralgrid.readers.feeders.model import FeederTables
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.errors import InputError
from ruralgrid.studies.continuity.read_zones import Zones, check_switch_count
from ruralgrid.studies.continuity.settings import ContinuitySettings

USUAL_SWITCHES = 8
MOST_TAKEN_AS_SMART = 30


@dataclass(frozen=True)
class SwitchedFeeder:
    """A feeder with its smart switches. A line is in the zone of the bus that it feeds."""

    feeder: FeederTables
    heads: Ints  # the first bus of each zone: its switch is on the line that feeds it
    zone_of: Ints  # for each bus
    zones: Zones


def faults_a_year(overhead_km: Floats, underground_km: Floats, continuity: ContinuitySettings) -> Floats:
    return overhead_km * continuity.overhead_faults_km + underground_km * continuity.underground_faults_km


def _lengths_km(feeder: FeederTables) -> tuple[Floats, Floats]:
    """Overhead and underground, of the line that feeds each bus."""
    km = feeder.lines["length_km"].to_numpy(float)
    buried = feeder.lines["underground"].to_numpy(bool)
    return np.r_[0, km * ~buried], np.r_[0, km * buried]


def cut_at(feeder: FeederTables, switch: Flags) -> SwitchedFeeder:
    heads = np.flatnonzero(np.r_[True, switch])
    check_switch_count(len(heads) - 1, feeder.name)
    zone_of = np.full(len(feeder.buses), -1)
    zone_of[heads] = np.arange(len(heads))
    for bus in np.flatnonzero(zone_of < 0):
        zone_of[bus] = zone_of[feeder.parent[bus]]
    values = feeder.buses["customers"], *_lengths_km(feeder), feeder.buses["peak_kw"]
    names = tuple(f"z{n + 1}" for n in range(len(heads)))
    parent = np.r_[-1, zone_of[feeder.parent[heads[1:]]]]
    return SwitchedFeeder(
        feeder, heads, zone_of, Zones(names, parent, *(np.bincount(zone_of, value).astype(float) for value in values))
    )


def cut_feeder(feeder: FeederTables, continuity: ContinuitySettings) -> SwitchedFeeder:
    """At the switches named, or the input's own, or else at those places that help most, taken one at a time."""
    ids = feeder.lines["id"]
    marked = feeder.lines["switch"].to_numpy(bool)
    if continuity.smart_switches:
        if unknown := [name for name in continuity.smart_switches if name not in set(ids)]:
            raise InputError(f"continuity.smart_switches: {feeder.name} has no line {messages.listed(unknown)}.")
        return cut_at(feeder, ids.isin(continuity.smart_switches).to_numpy())
    all_are_smart = marked.sum() <= MOST_TAKEN_AS_SMART or not continuity.network
    if continuity.switch_count is None and marked.any() and all_are_smart:
        return cut_at(feeder, marked)
    count = USUAL_SWITCHES if continuity.switch_count is None else continuity.switch_count
    allowed = marked if marked.any() else (feeder.lines["kind"] != "drop").to_numpy()
    # Each feeder that leaves a substation has its own breaker, whatever else it has.
    switch = marked & (feeder.parent[1:] == 0)
    if not 1 < switch.sum() <= count:
        switch[:] = False
    while switch.sum() < count:
        gain = sum(_gains_h(cut_at(feeder, switch), continuity)) * (allowed & ~switch)
        if gain.max(initial=0) <= 1e-12:
            break
        switch[gain.argmax()] = True
    places = messages.diagnostic("among_switches" if marked.any() else "among_lines")
    messages.warn("smart_switches_assumed", count=int(switch.sum()), places=places)
    return cut_at(feeder, switch)


def _gains_h(cut: SwitchedFeeder, continuity: ContinuitySettings) -> tuple[Floats, Floats]:
    """For each line, what a switch on it takes off the base SAIDI and off the floor."""
    feeder = cut.feeder
    head = cut.heads[cut.zone_of]
    customers = feeder.buses["customers"].to_numpy(float) / (feeder.buses["customers"].sum() or 1)
    behind = np.column_stack([faults_a_year(*_lengths_km(feeder), continuity) * continuity.repair_h, customers])
    for bus in np.flatnonzero(head != np.arange(len(head)))[::-1]:  # sums that stop at each switch
        behind[feeder.parent[bus]] += behind[bus]
    hours, near = behind.T
    fed = feeder.beyond(customers)
    floor = hours * (near[head] - near) + (hours[head] - hours) * near
    return (hours * (fed[head] - fed))[1:], floor[1:]


def next_switches(zones: Zones, cut: SwitchedFeeder | None, continuity: ContinuitySettings) -> pd.DataFrame:
    """The best place in each zone for one more switch, best first. With no lines known, it halves the zone's length
    and customers, and the zones beyond hang from its far end."""
    if cut is None:
        hours = faults_a_year(zones.overhead_km, zones.underground_km, continuity) * continuity.repair_h
        whole = hours * zones.customers / zones.customers.sum()
        places = pd.DataFrame({"zone": zones.names, "line": None, "saidi_cut_h": whole / 4, "floor_cut_h": whole / 2})
    else:
        base, floor = _gains_h(cut, continuity)
        names = np.array(zones.names)[cut.zone_of[1:]]
        lines = cut.feeder.lines
        places = pd.DataFrame({"zone": names, "line": lines["id"], "saidi_cut_h": base, "floor_cut_h": floor})
        places = places[lines["kind"] != "drop"]
    places = places[places["saidi_cut_h"] > 1e-9].sort_values("saidi_cut_h", ascending=False, kind="stable")
    return places.drop_duplicates("zone")
