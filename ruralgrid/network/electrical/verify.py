"""A wired network under the AC load flow: its worst voltages, and its losses in every hour."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ruralgrid.network.electrical.bundles import BALANCED, Bundles
from ruralgrid.network.electrical.coincidence import DownstreamLoad, Loads, core_currents
from ruralgrid.network.electrical.loadflow import LoadFlow, load_flow
from ruralgrid.network.feeder import Feeder
from ruralgrid.network.radial import Radial
from ruralgrid.runtime.arrays import Floats, Ints

SAMPLED_HOURS = 8


@dataclass(frozen=True)
class Circuit:
    """A feeder with its drops: its nodes, and then a node for each member."""

    feeder: Feeder
    loads: Loads
    phases: int
    phase: Ints  # of each node's span or drop, as are the rest
    bundles: Bundles
    length_m: Floats

    @cached_property
    def tree(self) -> Radial:
        parent = np.concatenate([self.feeder.parent, self.feeder.node_of])
        return Radial(parent, np.arange(1, len(parent)))

    @cached_property
    def downstream(self) -> DownstreamLoad:
        """What stands at each node."""
        count = len(self.phase)
        poles = len(self.feeder)
        return DownstreamLoad.placed(self.loads, self.phase[poles:], np.arange(poles, count), self.feeder.remote, count)

    @cached_property
    def kva(self) -> np.ndarray:
        return self.downstream.kva(self.loads, self.phases)

    def solve(self, cases: Floats) -> LoadFlow:
        """The load flow of some columns of the series."""
        km = self.length_m / 1000
        drawn = (self.kva.reshape(-1, len(cases)) @ cases).reshape(len(km), self.phases, -1).transpose(0, 2, 1)
        ohms = self.bundles.z_ohm_km * km, self.bundles.neutral_ohm_km * km
        return load_flow(self.tree.parent, *ohms, drawn, self.loads.volts)

    @property
    def idle_kw(self) -> float:
        """What is lost with no load."""
        return 0.0

    def carried_kva(self) -> tuple[np.ndarray, np.ndarray]:
        """The multiples of each series in each branch's phases, and in its neutral."""
        return core_currents(self.tree.beyond(self.kva))

    def loss_kw(self) -> Floats:
        """Each hour's loss in lines and drops.

        At the nominal voltage it is a quadratic form in the series. Load flows of a few hours, from the lightest to the
        heaviest, give the correction for the true voltage, which is close to linear in the load and the feeds.
        """
        loads = self.loads
        series = loads.series
        form = np.zeros((len(series), len(series)))
        ohms = self.bundles.z_ohm_km.real, self.bundles.neutral_ohm_km.real
        for kva, ohm_km in zip(self.carried_kva(), ohms):
            parts = np.concatenate([kva.real, kva.imag], axis=1)
            form += np.einsum("npa,npb->ab", parts * (ohm_km * self.length_m)[:, None, None], parts)
        nominal = np.maximum((np.einsum("ab,bh->ah", form, series) * series).sum(axis=0), 0) / loads.volts**2
        if not nominal.any():
            return nominal + self.idle_kw
        ranked = np.argsort(nominal, kind="stable")
        steps = np.searchsorted(np.cumsum(nominal[ranked]), np.linspace(0.05, 0.95, SAMPLED_HOURS) * nominal.sum())
        hours = np.unique([*ranked[steps], ranked[-1], loads.case_hour[0]])
        hours = hours[nominal[hours] > 0]
        weights = np.bincount(loads.shape_of, loads.daily_kwh, loads.shape_count)
        total_kw = np.einsum("s,sh->h", weights, series[: loads.shape_count])
        causes = np.vstack([np.sqrt(nominal * total_kw.max() ** 2 / nominal.max()), total_kw, series[len(weights) :]])
        ratio = np.nan_to_num((self.solve(series[:, hours]).loss_kw - self.idle_kw) / nominal[hours], nan=1)
        slopes = np.linalg.lstsq(causes[:, hours].T, ratio - 1, rcond=1e-3)[0]
        correction = 1 + np.einsum("c,ch->h", slopes, causes)
        correction[hours] = ratio
        return self.idle_kw + nominal * np.clip(correction, 0.5, 2.5)


@dataclass(frozen=True)
class Voltages:
    """The worst of every case, for each node of a circuit, as shares of the nominal voltage."""

    drop: Floats  # with coincidence
    rise: Floats
    light_case: int  # the hour of the year, among the cases, with the highest voltage
    flow: LoadFlow


def voltages(circuit: Circuit) -> Voltages:
    """The load flow of each case, and on top of its drops, span by span, that of the peaks which do not average out."""
    loads = circuit.loads
    tree = circuit.tree
    phases = circuit.phases
    flow = circuit.solve(loads.cases)
    level = np.where(flow.converged[:, None], flow.voltage, 1e-3)
    per_kw = circuit.bundles.drop_km(loads.volts, loads.power_factor)[:, :phases] * circuit.length_m[:, None, None]
    variance = tree.beyond(circuit.downstream.variance_in_cases(loads))
    margin = tree.along(np.sqrt(variance @ per_kw.transpose(0, 2, 1) ** 2)) / 1000
    # The extra load draws more current as it pulls the voltage down.
    lowest = level - margin / np.maximum(level - margin, 0.5)
    present = ((circuit.phase[:, None] == np.arange(phases)) | (circuit.phase[:, None] == BALANCED))[:, None]
    highest = np.where(present, level, 0).max(axis=2)
    felt = highest[len(circuit.feeder) :].max(axis=0, initial=0)
    light = np.where(loads.case_hour >= 0, felt, -1).argmax()
    drop = 1 - np.where(present, lowest, 2).min(axis=(1, 2))
    return Voltages(np.clip(drop, 0, 1), np.maximum(highest.max(axis=1) - 1, 0), int(light), flow)
