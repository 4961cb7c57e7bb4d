"""AC load flow of a radial network, by backward and forward sweeps, for many hours at once.

    backward: each branch's current in a phase, I (A) = Σ conj(S / V) over the loads beyond it, with S in VA
    forward:  V (volts) = the nominal voltage − Σ (Z I + Zn Σ I) over the branches from the slack, with Z in Ω

Loads take constant power. Lines are series impedances, with no capacitance and no coupling between cores. The method
is the ladder iteration of Kersting, Distribution System Modeling and Analysis.
"""

from dataclasses import dataclass

import numpy as np

from ruralgrid.network.electrical.bundles import phase_angles
from ruralgrid.network.radial import Radial
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.compiled import kernel

MOST_SWEEPS = 60
TOLERANCE = 1e-7
"""Of the nominal voltage, between two sweeps."""


@dataclass(frozen=True)
class LoadFlow:
    """`voltage` and `current_a` are shaped as the loads were. A node's current is that in the branch that feeds it."""

    voltage: Floats  # magnitude, of the nominal
    current_a: Floats
    loss_kw: Floats  # for each hour, as are the rest
    slack_kva: np.ndarray  # what the roots give, as kW + j kvar
    converged: Flags  # false where the voltage collapses: that hour's figures mean nothing


def balanced_flow(
    parent: Ints, z_ohm: np.ndarray, load_kva: np.ndarray, line_v: float, slack_pu: float = 1.0
) -> LoadFlow:
    """A balanced three-phase feeder of `line_v` volts between phases.

    `parent` is -1 at the slack, and nodes may come in any order. `z_ohm` is one phase of the branch to each node.
    `load_kva` is the three phases' kW + j kvar, negative for a feed: a row for each node, and perhaps a column an hour.
    """
    loads = np.asarray(load_kva, complex)
    each = loads.reshape(len(loads), -1, 1) / 3
    flow = load_flow(parent, z_ohm, np.zeros(len(loads)), each, slack_pu * line_v / np.sqrt(3))
    voltage, current = (values.reshape(loads.shape) for values in (slack_pu * flow.voltage, flow.current_a))
    return LoadFlow(voltage, current, 3 * flow.loss_kw, 3 * flow.slack_kva, flow.converged)


def load_flow(parent: Ints, z_ohm: np.ndarray, neutral_ohm: np.ndarray, load_kva: np.ndarray, volts: float) -> LoadFlow:
    """An unbalanced network whose neutral carries all the return current, with `volts` from phase to neutral.

    `load_kva` has the axes node, hour and phase (one, the two legs of split phase, or three).
    """
    tree = Radial.of(parent)
    z, neutral = (np.where(tree.parent >= 0, ohm, 0).astype(complex) for ohm in (z_ohm, neutral_ohm))
    nominal = volts * phase_angles(load_kva.shape[2])
    drawn_va = np.ascontiguousarray(1000 * load_kva, complex)
    voltage = np.tile(nominal, (*drawn_va.shape[:2], 1))
    current = np.empty_like(voltage)
    converged = np.empty(drawn_va.shape[1], bool)
    loss_w = np.empty(drawn_va.shape[1])
    for _ in range(MOST_SWEEPS):
        _sweep_backward(tree.parent, tree.order, drawn_va, voltage, current)
        _sweep_forward(tree.parent, tree.order, z, neutral, current, TOLERANCE * volts, voltage, converged, loss_w)
        if converged.all():
            break
    with np.errstate(all="ignore"):
        given = (nominal * np.conj(current[tree.parent < 0])).sum(axis=(0, 2))
        return LoadFlow(abs(voltage) / volts, abs(current), loss_w / 1000, given / 1000, converged)


@kernel()
def _sweep_backward(parent: Ints, order: Ints, drawn_va: np.ndarray, voltage: np.ndarray, current: np.ndarray) -> None:
    """Fill in `current`."""
    nodes, hours, phases = voltage.shape
    for node in range(nodes):
        for hour in range(hours):
            for phase in range(phases):
                own = voltage[node, hour, phase]
                per_va = own * (1 / (own.real**2 + own.imag**2))
                current[node, hour, phase] = drawn_va[node, hour, phase].conjugate() * per_va
    for step in range(len(order) - 1, -1, -1):
        node = order[step]
        for hour in range(hours):
            for phase in range(phases):
                current[parent[node], hour, phase] += current[node, hour, phase]


@kernel()
def _sweep_forward(
    parent: Ints, order: Ints, z: np.ndarray, neutral: np.ndarray, current: np.ndarray, tolerance_v: float,
    voltage: np.ndarray, converged: Flags, loss_w: Floats,
) -> None:  # fmt: skip
    """Update `voltage`, and fill in for each hour whether it has settled, and its loss."""
    _, hours, phases = voltage.shape
    for hour in range(hours):
        converged[hour] = True
        loss_w[hour] = 0.0
    for node in order:
        for hour in range(hours):
            back = 0j
            for phase in range(phases):
                back += current[node, hour, phase]
            loss_w[hour] += neutral[node].real * (back.real**2 + back.imag**2)
            for phase in range(phases):
                amps = current[node, hour, phase]
                loss_w[hour] += z[node].real * (amps.real**2 + amps.imag**2)
                found = voltage[parent[node], hour, phase] - z[node] * amps - neutral[node] * back
                change = found - voltage[node, hour, phase]
                voltage[node, hour, phase] = found
                if not (abs(change.real) < tolerance_v and abs(change.imag) < tolerance_v):
                    converged[hour] = False
