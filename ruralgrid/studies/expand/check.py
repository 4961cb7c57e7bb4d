"""A chosen design in an AC load flow, on the whole feeder even where the programme saw a reduced one."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ruralgrid.network.electrical.loadflow import balanced_flow
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.messages import Diagnostic, diagnostic
from ruralgrid.studies.expand.clock import Clock
from ruralgrid.studies.expand.commit import Design, redispatched
from ruralgrid.studies.expand.operation import Operation
from ruralgrid.studies.expand.relaxation import relative_gap
from ruralgrid.studies.expand.settings import SettingsWithExpand
from ruralgrid.studies.expand.system import MicrogridModel
from ruralgrid.studies.expand.wiring import Wiring, per_unit, restrung

# Less than these is rounding: a hundredth of a percent of the voltage, and a thousandth of a rating.
_VOLTAGE_TOLERANCE = 1e-4
_LOADING_TOLERANCE = 1e-3
_EASING = 1.2  # times the excess, since the error moves a little with the schedule


@dataclass(frozen=True)
class Check:
    """Voltages are by node, day and hour, and NaN in an hour whose load flow has no solution."""

    voltage_pu: Floats
    loading_share: Floats  # the highest of each of the feeder's lines
    lines: pd.DataFrame  # the feeder's, with any new wires
    voltage_error_pu: float  # the linear model's largest
    loss_kwh: float
    shortfall_kw: float  # the most that the first bus must give beyond its schedule
    broken: tuple[Diagnostic, ...]


def ac_check(operation: Operation, wiring: Wiring, settings: SettingsWithExpand) -> Check:
    system = operation.system
    feeder = wiring.feeder
    lines = feeder.lines
    cables = {cable.name: cable for cable in settings.network.conductors}
    for asset, _ in operation.bought():
        if asset.kind == "line":
            lines = restrung(lines, wiring.spans[asset.place], cables[asset.name], settings)
    z_pu, rating_kva = per_unit(feeder, lines)
    served_kva = operation.served_kva()
    drawn = served_kva.copy() if wiring.share is None else wiring.share[:, None, None] * served_kva.sum(axis=0)
    drawn[wiring.nodes] -= operation.injected_kva()
    # At 1 kV between phases, an ohm is a thousandth of a per unit, and a kVA is 1/√3 A.
    z_ohm = 1000 * np.concatenate([[0], z_pu])
    hours = drawn.reshape(len(drawn), -1)
    flow = balanced_flow(feeder.parent, z_ohm, hours, 1000, system.settings.slack_voltage_pu)
    voltage = np.where(flow.converged, flow.voltage, np.nan).reshape(drawn.shape)
    loading = np.where(flow.converged, flow.current_a[1:], 0).max(axis=1) * np.sqrt(3) / rating_kva
    broken = _broken(wiring, voltage, loading, settings)
    if not flow.converged.all():
        broken.append(diagnostic("ac_voltage_collapses", hours=np.count_nonzero(~flow.converged)))
    return Check(
        voltage,
        loading,
        lines,
        float(np.nan_to_num(np.abs(voltage[wiring.nodes] - operation.voltage_pu())).max()),
        operation.yearly(np.where(flow.converged, flow.loss_kw, np.nan).reshape(drawn.shape[1:])),
        float(np.where(flow.converged, flow.slack_kva.real, 0).max().clip(0)),
        tuple(broken),
    )


def eased(system: MicrogridModel, wiring: Wiring, settings: SettingsWithExpand, design: Design, clock: Clock) -> Design:
    """The design, run so as to keep clear of a voltage limit by the load flow's excess, if that costs little."""
    check = ac_check(Operation(system, design), wiring, settings)
    rules = settings.network
    slack = settings.expand.slack_voltage_pu
    over = max(np.fmax.reduce(check.voltage_pu, axis=None) - (1 + rules.max_voltage_rise), 0)
    under = max(1 - rules.max_voltage_drop - np.fmin.reduce(check.voltage_pu, axis=None), 0)
    if not max(over, under) > _VOLTAGE_TOLERANCE / 2:
        return design
    low = system.min_voltage_pu + _EASING * under
    high = system.max_voltage_pu - _EASING * over
    tighter = replace(system, min_voltage_pu=np.minimum(low, slack), max_voltage_pu=max(high, slack))
    found = redispatched(tighter, design, clock)
    return found if found and relative_gap(found.objective, design.objective) <= settings.expand.gap / 4 else design


def _broken(wiring: Wiring, voltage: Floats, loading: Floats, settings: SettingsWithExpand) -> list[Diagnostic]:
    rules = settings.network
    ids = wiring.feeder.buses["id"]
    broken = []
    known = np.nan_to_num(voltage, nan=1.0)
    sides = (("ac_voltage_falls", -1, 1 - rules.max_voltage_drop), ("ac_voltage_rises", 1, 1 + rules.max_voltage_rise))
    for code, sign, limit_pu in sides:
        beyond = (sign * (known - limit_pu)).max(axis=(1, 2))
        if count := np.count_nonzero(beyond > _VOLTAGE_TOLERANCE):
            bus = ids.iat[beyond.argmax()]
            where = diagnostic("bus_and_others", bus=bus, others=count - 1) if count > 1 else bus
            broken.append(diagnostic(code, voltage_pu=limit_pu + sign * beyond.max(), where=where, limit_pu=limit_pu))
    if (over := loading > 1 + _LOADING_TOLERANCE).any():
        broken.append(diagnostic("ac_line_overloaded", share=loading.max(), lines=wiring.feeder.lines["id"][over]))
    return broken
