"""The cases in order, each started from the best earlier design that it allows, and checked."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ruralgrid import messages
from ruralgrid.arrays import Floats
from ruralgrid.errors import InfeasibleError
from ruralgrid.project.load import Project
from ruralgrid.project.schema import Settings
from ruralgrid.project.sections.expand import CaseSettings
from ruralgrid.readers.microgrid import Microgrid
from ruralgrid.studies.expand.assemble import allowed, assemble
from ruralgrid.studies.expand.check import Check, ac_check
from ruralgrid.studies.expand.clock import LEAST_S, Clock
from ruralgrid.studies.expand.commit import Design, cheaper, redispatched
from ruralgrid.studies.expand.diagnose import binding_limits
from ruralgrid.studies.expand.operation import Operation
from ruralgrid.studies.expand.solve import Outcome, solve
from ruralgrid.studies.expand.system import System
from ruralgrid.studies.expand.wiring import Wiring

EASING = 1.2  # times the excess, since the error moves a little with the schedule


@dataclass(frozen=True)
class Case:
    """A case with no design has a `reason` in place of the last two."""

    name: str
    outcome: Outcome
    reason: str = ""
    operation: Operation | None = None
    check: Check | None = None


@dataclass(frozen=True)
class Study:
    project: Project
    system: System
    wiring: Wiring
    cases: tuple[Case, ...]

    @property
    def best(self) -> Case:
        """The first of the cases with the least objective."""
        design = cheaper(*(case.outcome.design for case in self.cases))
        return next(case for case in self.cases if case.outcome.design is design)


def run_study(project: Project, given: Microgrid) -> Study:
    settings = project.settings
    system, wiring = assemble(given, settings)
    wanted = settings.expand.cases or (CaseSettings(name="Expansion"),)
    limits = [allowed(system, case) for case in wanted]
    cases: list[Case] = []
    for case, upper in zip(wanted, limits):
        messages.progress(f"Solving '{case.name}'", len(cases), len(wanted))
        earlier = (done.outcome.design for done in cases)
        start = cheaper(*(design for design in earlier if design and (design.sizes <= upper).all()))
        if (outcome := solve(system, upper, start)).design:
            checked = partial(_checked, case.name, system, wiring, settings)
            found = checked(outcome)
            eased = _eased(found, system, settings, start)
            cases.append(min([found, *map(checked, eased)], key=lambda one: len(one.check.broken) if one.check else 0))
        else:
            cases.append(Case(case.name, outcome, _reason(system, upper, outcome)))
        _warn(cases[-1], system)
    if not any(case.operation for case in cases):
        raise InfeasibleError("\n".join(f"'{case.name}' has no design: {case.reason}" for case in cases))
    return Study(project, system, wiring, tuple(cases))


def _checked(name: str, system: System, wiring: Wiring, settings: Settings, outcome: Outcome) -> Case:
    assert outcome.design
    operation = Operation(system, outcome.design)
    return Case(name, outcome, "", operation, ac_check(operation, wiring, settings))


def _eased(case: Case, system: System, settings: Settings, start: Design | None) -> Iterator[Outcome]:
    """A schedule that keeps clear of a voltage limit by the load flow's excess, unless that costs the case its gap."""
    outcome, rules = case.outcome, settings.network
    assert case.check
    assert outcome.design
    over = np.fmax.reduce(case.check.voltage_pu, axis=None) - (1 + rules.max_voltage_rise)
    under = 1 - rules.max_voltage_drop - np.fmin.reduce(case.check.voltage_pu, axis=None)
    if not case.check.broken or not max(over, under) > 0:
        return
    low, high = system.min_voltage_pu + EASING * max(under, 0), system.max_voltage_pu - EASING * max(over, 0)
    slack = system.settings.slack_voltage_pu
    tighter = replace(system, min_voltage_pu=np.minimum(low, slack), max_voltage_pu=max(high, slack))
    design = redispatched(tighter, outcome.design, Clock(max(system.settings.time_limit_s, LEAST_S)))
    if design and cheaper(design, start) is design:
        eased = replace(outcome, design=design)
        if outcome.status != "optimal" or eased.gap <= system.settings.gap:
            yield eased


def _reason(system: System, upper: Floats, outcome: Outcome) -> str:
    if outcome.status == "time limit":
        return f"none was found within expand.time_limit_s, {system.settings.time_limit_s:g} s. Allow more time."
    return binding_limits(system, upper)


def _open_gap(outcome: Outcome, system: System) -> str:
    gap, limit = f"a gap of {100 * system.settings.gap:g}%", f"{system.settings.time_limit_s:g} s"
    proof = f"Its design is the best found, and is proven within {outcome.gap:.2%} of the optimum."
    if outcome.status == "time limit":
        return f"was cut short by the time limit of {limit} before it reached {gap}. {proof}"
    return (
        f"ended its search short of {gap}, with time left. {proof} The last step, branch and bound on the whole "
        f"programme, was left out: it is tried when expand.time_limit_s is at least {outcome.needs_s:.0f} s."
    )


def _warn(case: Case, system: System) -> None:
    if case.reason:
        messages.warn(f"'{case.name}' has no design: {case.reason}")
    elif case.outcome.status in ("time limit", "feasible"):
        messages.warn(f"'{case.name}' {_open_gap(case.outcome, system)}")
    if case.check and case.check.broken:
        messages.warn(f"In the AC load flow of '{case.name}', {'; '.join(case.check.broken)}.")
