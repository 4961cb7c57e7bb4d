"""The study of one plan, by either method."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ruralgrid.finance.costs import net_present_cost
from ruralgrid.model.kinds import KINDS
from ruralgrid.planner import PlannedSite
from ruralgrid.readers.inputs import Inputs
from ruralgrid.runtime import engine, messages
from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.errors import InputError
from ruralgrid.search.problem import Choices
from ruralgrid.studies.uncertainty.hydro import against_no_hydro
from ruralgrid.studies.uncertainty.record import WeatherAndLoadYears, gather
from ruralgrid.studies.uncertainty.robust import Outcomes, judged, on_mean_years, resizing, robust_design, running
from ruralgrid.studies.uncertainty.sampling import INPUTS, JUDGING, SIZING, Sampler
from ruralgrid.studies.uncertainty.scenarios import NAMES, check_record, paper_cases
from ruralgrid.studies.uncertainty.settings import SettingsWithUncertainty, UncertaintySettings

Figures = dict[str, Any]
Z95 = float(ndtri(0.95))
PERCENTILES = ("p05", "mean", "p95")


@dataclass(frozen=True)
class UncertaintyStudy:
    design: PlannedSite
    sampled: Figures | None
    paper: Figures | None
    years: pd.DataFrame  # the plan and the robust design in each year that judged them


@dataclass(frozen=True)
class _Trial:
    """One grid's plan and robust design, in that order."""

    choices: Choices
    capital: Floats
    held_out: Outcomes
    swings: Outcomes  # the plan, with each input low and then high
    demand_factors: Floats


def study(inputs: Inputs[SettingsWithUncertainty], design: PlannedSite) -> UncertaintyStudy:
    rules = inputs.project.settings.uncertainty
    method = rules.method
    if not design.grids:
        raise InputError("This plan is all stand-alone, so it has no plant to study. Set network.standalone = false.")
    if count := design.result.network["standalone"]:
        messages.warn("standalone_systems_not_varied", count=count)
    design = replace(design, grids=tuple(map(on_mean_years, design.grids)))
    record = gather(inputs, design.site_model)
    paper = _paper(design, record, rules) if method != "sampled" else None
    sampled, years = _sampled(design, record, rules) if method != "paper" else (None, pd.DataFrame())
    return UncertaintyStudy(design, sampled, paper, years)


def _money(design: PlannedSite, grids_annual: float) -> Figures:
    """The whole site's costs, were its grids to cost `grids_annual`."""
    annual = grids_annual + design.annual - sum(grid.score for grid in design.grids)
    return {"npc": round(net_present_cost(annual, design.site_model.settings.economics), 2), "annual": round(annual, 2)}


def _sizes(size: Floats) -> Figures:
    return {kind: round(float(value), 3) for kind, value in zip(KINDS, size) if value > 0}


def _paper(design: PlannedSite, record: WeatherAndLoadYears, rules: UncertaintySettings) -> Figures:
    """Each figure's percentiles are those of a normal distribution fitted to the scenarios, as in the paper."""
    check_record(record)
    cases = [paper_cases(grid, record, rules) for grid in design.grids]
    chances = np.mean([case.chances for case in cases], axis=0)
    table = np.sum([np.column_stack([case.annual, case.size]) for case in cases], axis=0)
    mean = chances @ table[1:]
    deviation = np.sqrt(chances @ (table[1:] - mean) ** 2)
    error = np.concatenate([case.error for case in cases])

    def case(row: Floats) -> Figures:
        return {**_money(design, row[0]), "sizes": _sizes(row[1:])}

    return {
        "deterministic": case(table[0]),
        **{name: case(mean + z * deviation) for name, z in zip(PERCENTILES, (-Z95, 0, Z95))},
        "scenarios": [{"probability": chance, **case(row)} for chance, row in zip(chances, table[1:])],
        "marginal_error": {
            "mean": error.mean(),
            "worst": error.max(),
            "by_input": dict(zip(NAMES, error.mean(axis=0))),
        },
    }


def _trial(sampler: Sampler) -> _Trial:
    rules = sampler.rules
    problem, plan = resizing(sampler.grid)
    sizing = tuple(sampler.sample(SIZING, n) for n in range(rules.sizing_years))
    both = Choices.joined([plan, robust_design(sampler.grid, sizing, rules.probability)])
    fresh = (sampler.sample(JUDGING, n) for n in range(rules.years))
    swings = [sampler.with_one_changed(name, z) for name in INPUTS for z in (-Z95, Z95)]
    capital = sum((item.first_outlay for item in problem.price(both).items), np.zeros(2))
    factors = np.array([sample.demand_factor for sample in sizing])
    return _Trial(
        both,
        capital,
        judged(problem, both, running(problem, fresh)),
        judged(problem, plan, running(problem, swings)),
        factors,
    )


def _sampled(
    design: PlannedSite, record: WeatherAndLoadYears, rules: UncertaintySettings
) -> tuple[Figures, pd.DataFrame]:
    settings = design.project.settings
    stage = "Sizing a robust design on sampled years"
    samplers = [Sampler(grid, record, rules, settings.search.seed) for grid in design.grids]
    trials = engine.mapped(_trial, samplers, stage) if len(samplers) > 1 else [_trial(samplers[0])]
    for sampler, trial in zip(samplers, trials):
        sampler.say_what_is_assumed()
        _check_network(sampler, trial)
    annual, unserved = _summed([trial.held_out for trial in trials])
    kept = np.min([(trial.held_out.breach == 0).mean(axis=0) for trial in trials], axis=0)

    def spread(column: int) -> Figures:
        costs, shares = (
            (np.quantile(v, 0.05), v.mean(), np.quantile(v, 0.95)) for v in (annual[:, column], unserved[:, column])
        )
        return {
            name: {**_money(design, float(cost)), "unserved_share": share}
            for name, cost, share in zip(PERCENTILES, costs, shares)
        }

    def described(column: int) -> Figures:
        grids = [
            {
                "grid": number,
                "sizes": _sizes(trial.choices.size[column]),
                **design.grids[number - 1].problem.controls(trial.choices.take(column)),
            }
            for number, trial in enumerate(trials, 1)
        ]
        size = np.sum([t.choices.size[column] for t in trials], axis=0)
        capital = design.result.cost["capital"] + sum(t.capital[column] - t.capital[0] for t in trials)
        figures = {"sizes": _sizes(size), "capital": round(capital, 2), "probability": kept[column]}
        return {**figures, **spread(column), "grids": grids}

    plan = described(0)
    robust = described(1)
    premium = robust["mean"]["npc"] - plan["mean"]["npc"]
    robust |= {"premium_npc": round(premium, 2), "premium_share": premium / abs(plan["mean"]["npc"])}
    robust["sampling_error"] = np.sqrt(
        rules.probability * (1 - rules.probability) * (1 / rules.years + 1 / rules.sizing_years)
    )
    if kept[1] < rules.probability - 2 * robust["sampling_error"]:
        messages.warn("robust_design_falls_short", share=kept[1])
    hours = pd.concat([grid.hours for grid in design.grids])
    planned = {
        **_money(design, sum(grid.score for grid in design.grids)),
        "unserved_share": hours["unserved_kw"].sum() / hours["demand_kw"].sum(),
    }
    years = pd.DataFrame({"plan_npc": annual[:, 0], "robust_npc": annual[:, 1]}).map(
        lambda cost: _money(design, cost)["npc"]
    )
    years[["plan_unserved_share", "robust_unserved_share"]] = unserved
    figures = {
        "deterministic": planned,
        **spread(0),
        "plan": plan,
        "robust": robust,
        "tornado": _tornado(design, trials),
        "hydro": against_no_hydro(design, samplers[0], [trial.held_out for trial in trials]),
    }
    return figures, years


def _summed(grids: list[Outcomes]) -> tuple[Floats, Floats]:
    """The annual cost and the unserved share, over all grids."""
    annual, unserved, demand = (
        np.sum([getattr(grid, name) for grid in grids], axis=0) for name in ("annual", "unserved_kwh", "demand_kwh")
    )
    return annual, unserved / demand


def _tornado(design: PlannedSite, trials: list[_Trial]) -> list[Figures]:
    annual, unserved = (values.reshape(-1, 2) for values in _summed([trial.swings for trial in trials]))
    rows = [
        {
            "input": name,
            **{f"{end}_npc": _money(design, cost)["npc"] for end, cost in zip(("low", "high"), costs)},
            **{f"{end}_unserved_share": share for end, share in zip(("low", "high"), shares)},
        }
        for name, costs, shares in zip(INPUTS, annual, unserved)
        if np.ptp(costs) or np.ptp(shares)
    ]
    return sorted(rows, key=lambda row: -abs(row["high_npc"] - row["low_npc"]))


def _check_network(sampler: Sampler, trial: _Trial) -> None:
    grid = sampler.grid
    high = np.quantile(trial.demand_factors, sampler.rules.probability)
    if grid.network.worst_drop * high > grid.problem.settings.network.max_voltage_drop * 1.001:
        messages.warn("robust_demand_overloads_wires", factor=high)
