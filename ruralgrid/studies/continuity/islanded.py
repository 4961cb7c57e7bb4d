"""Load flow of a microgrid in each of its islanded states."""

from typing import NamedTuple

import numpy as np

from ruralgrid.network.electrical.loadflow import load_flow
from ruralgrid.studies.continuity.catalogue import Catalogue
from ruralgrid.studies.continuity.reliability import Microgrid, islands
from ruralgrid.studies.continuity.switches import SwitchedFeeder

_PHASE_SHARES = {"A": (1, 0, 0), "B": (0, 1, 0), "C": (0, 0, 1)}


class Stress(NamedTuple):
    """The worst of any bus and of any line. A voltage that collapses has a drop of 1."""

    voltage_drop: float = 0.0
    loading_share: float = 0.0


def worst(stresses: list[Stress]) -> Stress:
    return Stress(*np.max([Stress(), *stresses], axis=0).tolist())


class IslandFlows:
    """The plant holds the nominal voltage at the first bus of its zone. The island draws its peak, or all that the
    plant can give if that is less. Other voltage levels are referred to that of the supply."""

    def __init__(self, cut: SwitchedFeeder, plants: Catalogue, power_factor: float) -> None:
        self._cut = cut
        self._plants = plants
        self._solved = dict[tuple[object, ...], Stress]()
        buses = cut.feeder.buses
        lines = cut.feeder.lines
        level = buses["kv"].to_numpy(float) / buses["kv"].iloc[0]
        self._volts = 1000 * buses["kv"].iloc[0] / np.sqrt(3)
        reactance = 1j * lines["x_ohm"].to_numpy(float)
        self._z = np.r_[0, lines["r_ohm"].to_numpy(float) + reactance] / level**2
        self._neutral = np.r_[0, lines["neutral_r_ohm"].fillna(lines["r_ohm"]).to_numpy(float) + reactance] / level**2
        self._ampacity_a = np.r_[np.nan, lines["ampacity_a"].replace(0, np.nan)] * level
        single = np.r_[False, lines["phases"] == 1]
        shares = [_PHASE_SHARES.get(p, (1, 0, 0) if one else (1 / 3,) * 3) for p, one in zip(buses["phase"], single)]
        self._kva = (buses["peak_kw"].to_numpy() + 1j * cut.feeder.peak_kvar(power_factor))[:, None] * np.array(shares)

    def of(self, microgrid: Microgrid) -> Stress:
        zones = self._cut.zones
        plants = self._plants
        stresses = []
        rating_kw = sum(kw[microgrid.plant] for kw in (plants.pv_kw, plants.genset_kw, plants.battery_kw))
        for _, island in islands(zones, microgrid):
            served = min(1.0, rating_kw / max(zones.peak_kw[island].sum(), 1e-9))
            if (state := (microgrid.site, served, *island)) not in self._solved:
                self._solved[state] = self._solve(microgrid.site, island, served)
            stresses.append(self._solved[state])
        return worst(stresses)

    def _solve(self, site: int, island: list[int], served: float) -> Stress:
        cut = self._cut
        upstream = cut.feeder.parent
        parent = upstream.copy()
        line = np.arange(len(upstream))
        bus = cut.heads[site]
        parent[bus] = -1
        line[bus] = 0
        while bus != cut.heads[island[0]]:  # the lines from the island's head to the plant are fed backward
            parent[upstream[bus]] = bus
            line[upstream[bus]] = bus
            bus = upstream[bus]
        buses = np.flatnonzero(np.isin(cut.zone_of, island))
        local = np.where(parent[buses] < 0, -1, np.searchsorted(buses, parent[buses]))
        line = line[buses]
        flow = load_flow(local, self._z[line], self._neutral[line], served * self._kva[buses, None], self._volts)
        if not flow.converged.all():
            return Stress(1.0)
        loading = np.nan_to_num(flow.current_a.max(axis=(1, 2)) / self._ampacity_a[line])
        return Stress(float(1 - flow.voltage.min()), float(loading.max()))
