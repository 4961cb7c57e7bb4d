"""What each span must carry, and what that does to the voltage, the current and the year's losses.

A group's peak is its diversified load plus the root sum of squares of each dwelling's own peak above its diversified
one. For n like dwellings that is Rusck's n p (c + (1 - c) / √n), where c is the diversified peak over the own peak p.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ruralgrid.energy.demand import Demand
from ruralgrid.network.electrical.bundles import BALANCED, Bundles, phase_angles
from ruralgrid.network.feeder import Feeder
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime.arrays import HOURS, Flags, Floats, Ints

SINGLE_PHASE_SERVICE_A = 63.0
"""A customer who draws more takes three phases where the grid has them, as one with a large motor does."""


@dataclass(frozen=True)
class Loads:
    """One grid's dwellings and remote feeds, and the hours that test its network.

    Each load and feed is a multiple of one of `series`: the dwellings' shapes, and then each remote compound's kW.
    """

    series: Floats
    shape_count: int
    shape_of: Ints  # for each member, as are the next four
    daily_kwh: Floats
    usual_kw: Floats  # its diversified peak
    peak_kw: Floats  # its own
    three_phase: Flags
    cases: Floats  # a column of `series` for each case that the network must hold
    case_hour: Ints  # each case's hour of the year, or -1 for a peak with the remote sources out
    products: Floats  # the year's sum of each pair of series multiplied: losses are linear in these
    volts: float
    power_factor: float

    @classmethod
    def of(cls, demand: Demand, members: Ints, settings: PlanSettings, feeds_kw: Floats | None = None) -> "Loads":
        used, shape_of = np.unique(demand.shape_of[members], return_inverse=True)
        shapes = demand.shapes[used]
        daily_kwh = demand.daily_kwh[members]
        feeds = np.zeros((0, HOURS)) if feeds_kw is None else feeds_kw
        series = np.vstack([shapes, feeds])
        total = demand.total_kw(members)
        peaks = list(dict.fromkeys([int(total.argmax()), *shapes.argmax(axis=1).tolist()]))
        hours = list(dict.fromkeys([peaks[0], *_feeding_hours(feeds, total)]))
        unfed = series[:, peaks]
        unfed[len(used) :] = np.minimum(unfed[len(used) :], 0)
        cases = np.hstack([series[:, hours], unfed])
        case_hour = np.array(hours + [-1] * len(peaks))
        columns = cases.T.tolist()
        distinct = [case for case, column in enumerate(columns) if columns.index(column) == case]
        usual_kw = daily_kwh * shapes.max(axis=1)[shape_of]
        peak_kw = np.maximum(demand.peak_kw[members], usual_kw)
        volts = settings.network.voltage_v
        power_factor = settings.demand.power_factor
        large = 1000 * peak_kw > SINGLE_PHASE_SERVICE_A * volts * power_factor
        return cls(
            series, len(used), shape_of, daily_kwh, usual_kw, peak_kw, demand.three_phase[members] | large,
            cases[:, distinct], case_hour[distinct], np.einsum("ah,bh->ab", series, series), volts, power_factor,
        )  # fmt: skip

    @cached_property
    def activity(self) -> Floats:
        """Each shape in each case, of its peak. A dwelling's load varies less when it is low."""
        shapes = slice(self.shape_count)
        return self.cases[shapes] / np.maximum(self.series[shapes].max(axis=1, keepdims=True), 1e-12)

    @cached_property
    def kva_per_kw(self) -> complex:
        return complex(1, np.tan(np.arccos(self.power_factor)))


def _feeding_hours(feeds: Floats, total_kw: Floats) -> list[int]:
    """The hours of most reverse flow, whatever share of the load lies beyond a span, and of most remote charging."""
    if not len(feeds):
        return [int(total_kw.argmin())]
    flows = [*feeds, feeds.sum(axis=0)] if len(feeds) > 1 else list(feeds)
    hours = [int((flow - share * total_kw).argmax()) for flow in flows for share in (0.001, 0.25, 0.5, 1.0)]
    charging = [feed for feed in feeds if feed.min() < 0]
    return hours + [int((feed - share * total_kw).argmin()) for feed in charging for share in (0.001, 1.0)]


@dataclass(frozen=True)
class DownstreamLoad:
    """The loads at, or beyond, each node. The middle axis is the load's phase, and the last its shape."""

    daily_kwh: Floats
    variance: Floats  # the sum of squares of kW above the diversified peak
    fed: Floats  # a column for each remote compound: 1 where it is among them

    @classmethod
    def placed(cls, loads: Loads, phase: Ints, node_of: Ints, remote: Ints, nodes: int) -> "DownstreamLoad":
        """Each member at its node and on its phase."""
        size = nodes, BALANCED + 1, loads.shape_count
        place = np.ravel_multi_index((node_of, phase, loads.shape_of), size)
        daily, variance = (
            np.bincount(place, values, int(np.prod(size))).astype(float).reshape(size)
            for values in (loads.daily_kwh, (loads.peak_kw - loads.usual_kw) ** 2)
        )
        return cls(daily, variance, (np.arange(nodes)[:, None] == remote).astype(float))

    @classmethod
    def carried(cls, loads: Loads, phase: Ints, feeder: Feeder) -> "DownstreamLoad":
        """What each of a feeder's spans carries."""
        own = cls.placed(loads, phase, feeder.node_of, feeder.remote, len(feeder))
        return cls(*(feeder.tree.beyond(values) for values in (own.daily_kwh, own.variance, own.fed)))

    def shared_out(self, shares: Floats, balanced: bool) -> "DownstreamLoad":
        """With phase A's load spread over the three by `shares`; the three-phase load too, unless `balanced`."""

        def spread(values: Floats) -> Floats:
            three = values[:, BALANCED:] * balanced
            return np.concatenate([(values[:, :1] + values[:, BALANCED:] - three) * shares[:, :, None], three], axis=1)

        return replace(self, daily_kwh=spread(self.daily_kwh), variance=spread(self.variance))

    def kva(self, loads: Loads, phases: int) -> np.ndarray:
        """For each node and phase of the grid, the multiple of each series that it draws."""
        drawn = (self.daily_kwh[:, :phases] + self.daily_kwh[:, BALANCED:] / phases) * loads.kva_per_kw
        return np.concatenate([drawn, np.repeat(-self.fed[:, None] / phases, phases, axis=1)], axis=2)

    def variance_in_cases(self, loads: Loads) -> Floats:
        """The axes are node, case and the load's phase."""
        return np.einsum("nps,sh->nhp", self.variance, loads.activity)

    @property
    def served(self) -> Flags:
        """The phases that anything draws from or feeds."""
        used = (self.daily_kwh + self.variance).sum(axis=2) > 0
        return used[:, :BALANCED] | used[:, BALANCED:] | self.fed.any(axis=1, keepdims=True)


@dataclass(frozen=True)
class Duty:
    """A row for each span and a column for each choice of bundle, for a km, with currents at the nominal voltage."""

    drop: Floats  # on the worst phase in the worst case, with coincidence
    rise: Floats  # from remote sources
    loss_kwh: Floats
    current_a: Floats  # one for each span: on its worst phase, with coincidence


def duty(downstream: DownstreamLoad, loads: Loads, bundles: Bundles, phases: int) -> Duty:
    """`phases` is how many the load is spread over."""
    count = len(downstream.fed)
    cases = loads.cases.shape[1]
    kw = np.einsum("nps,sh->hnp", downstream.daily_kwh, loads.cases[: loads.shape_count])
    variance = np.ascontiguousarray(downstream.variance_in_cases(loads).transpose(1, 0, 2))
    fed_kw = np.einsum("nf,fh->hn", downstream.fed, loads.cases[loads.shape_count :])[:, :, None]
    lift = 1000 / loads.volts**2 * bundles.transfer_ohm_km
    served = downstream.served
    per_kw = bundles.drop_km(loads.volts, loads.power_factor)
    drop = np.zeros((count, len(bundles)))
    rise = np.zeros((count, len(bundles)))
    current = np.zeros(count)
    for phase in range(phases):
        seen = per_kw[:, phase].T
        usual = (kw.reshape(-1, 4) @ seen).reshape(cases, count, -1) - fed_kw * lift
        margin = np.sqrt(variance.reshape(-1, 4) @ seen**2).reshape(usual.shape)
        drop = np.maximum(drop, (usual + margin).max(axis=0) * served[:, phase, None])
        rise = np.maximum(rise, -usual.min(axis=0) * downstream.fed.any(axis=1, keepdims=True))
        kva = (kw[:, :, phase] + kw[:, :, BALANCED] / phases) * loads.kva_per_kw - fed_kw[:, :, 0] / phases
        above = np.sqrt(variance[:, :, phase] + variance[:, :, BALANCED] / phases**2) * loads.kva_per_kw
        current = np.maximum(current, np.maximum(abs(kva), abs(kva + above)).max(axis=0))
    squares = [_yearly_square(kva, loads) for kva in core_currents(downstream.kva(loads, phases))]
    loss = squares[0][:, None] * bundles.z_ohm_km.real + squares[1][:, None] * bundles.neutral_ohm_km.real
    return Duty(drop, rise, 1000 / loads.volts**2 * loss, 1000 / loads.volts * current)


def core_currents(kva: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From `DownstreamLoad.kva`, the like multiples in the phases and in the neutral."""
    return kva, np.einsum("npu,p->nu", kva.conj(), phase_angles(kva.shape[1]))[:, None]


def _yearly_square(kva: np.ndarray, loads: Loads) -> Floats:
    parts = np.concatenate([kva.real, kva.imag], axis=1)
    weighted = (parts.reshape(-1, parts.shape[2]) @ loads.products).reshape(parts.shape)
    return np.maximum(np.einsum("npu,npu->n", weighted, parts), 0)
