"""`uncertainty.json` and its report."""

from typing import Any

import pandas as pd

from ruralgrid.model.kinds import KINDS, size_key
from ruralgrid.outputs import records
from ruralgrid.outputs.pages import charts, page
from ruralgrid.outputs.pages.text import shown
from ruralgrid.outputs.report.headline import rate
from ruralgrid.outputs.report.plan import estimated
from ruralgrid.project.schema import PlanSettings
from ruralgrid.studies.uncertainty.study import PERCENTILES, Figures, UncertaintyStudy

SECTIONS = ("uncertainty", *PlanSettings.model_fields)
HEADLINE = ("deterministic", *PERCENTILES)
CASES = dict(zip(HEADLINE, ("Deterministic", "5th percentile", "Mean", "95th percentile")))
INPUT_NAMES = {
    "demand": "Demand's level",
    "growth": "Demand's growth",
    "fuel": "Fuel price",
    "price": "Import price",
    "sun": "Sun",
    "wind": "Wind",
    "flow": "River's flow",
    "dry_season": "Dry season's flow",
    "head": "Head",
    "civil": "Cost of the hydro works",
}


def summary(study: UncertaintyStudy, warnings: list[str]) -> records.Record:
    project = study.design.project
    first = study.paper or study.sampled or {}
    head = {
        "format": records.FORMAT,
        "name": project.settings.name,
        "warnings": warnings,
        "method": "paper" if study.paper else "sampled",
    }
    figures = {**{name: first[name] for name in HEADLINE}, "sampled": study.sampled, "paper": study.paper}
    hydro = study.sampled and study.sampled["hydro"]
    figures["hydro_wins_share"] = hydro["wins_share"] if hydro else None
    return {**head, **records.plain(figures), "project": project.record(SECTIONS)}


def report(study: UncertaintyStudy, record: records.Record) -> str:
    settings = study.design.project.settings
    money = settings.economics.currency
    sampled = record["sampled"]
    paper = record["paper"]
    figures = [(label, f"{record[name]['npc']:,.0f}", f"{money}, net present cost") for name, label in CASES.items()]
    sections: dict[str, list[Any]] = {}
    if sampled:
        sections |= _sampled_sections(study, sampled)
    if paper:
        sections["The paper's scenarios"] = _paper_section(paper, money)
    stood_in = estimated(study.design) | ({} if settings.weather.file else {"weather.file": "synthetic years"})
    sections["Assumptions"] = [page.assumptions(study.design.project, SECTIONS, stood_in)]
    whose = (
        "a design sized afresh for each of the paper's scenarios"
        if paper
        else "the plan as it stands, over sampled years"
    )
    return page.report_html(
        record["name"],
        kind="Uncertainty",
        lead=(verdict(sampled, money) + " " if sampled else "") + f"The costs below are of {whose}.",
        figures=figures,
        answer=[_designs(sampled, money)] if sampled else [],
        warnings=record["warnings"],
        sections=sections,
    )


def verdict(sampled: Figures, money: str) -> str:
    plan = sampled["plan"]
    robust = sampled["robust"]
    more = "more" if robust["premium_npc"] >= 0 else "less"
    return (
        f"The plan keeps its limits in {plan['probability']:.0%} of the sampled years. A robust design does in "
        f"{robust['probability']:.0%}, for {abs(robust['premium_npc']):,.0f} {money} "
        f"({abs(robust['premium_share']):.0%}) {more}."
    ) + (f" Hydro wins in {sampled['hydro']['wins_share']:.0%} of them." if sampled["hydro"] else "")


def _hydro_section(hydro: Figures, money: str) -> list[Any]:
    if hydro["saving_annual"] is None:
        return ["No plan without hydro keeps the limits, so hydro wins in every year."]
    saving = hydro["saving_annual"]
    return [
        f"The plan costs less than the best one without hydro in {hydro['wins_share']:.0%} of the sampled years, whose "
        "head, dry season and cost of works vary too. Neither plant is resized.",
        page.figure_row(
            [page.Figure(CASES[name], shown(saving[name], ",.0f"), f"{money} a year, saved") for name in PERCENTILES]
        ),
        f"Each plan is charged for the energy that it leaves unserved at {rate(hydro['unserved_price'])} {money} a "
        "kWh, which is the cost of a kWh without hydro.",
    ]


def _size_cells(sizes: Figures, kinds: list[str]) -> Figures:
    return {size_key(kind): sizes.get(kind, 0.0) for kind in kinds}


def _designs(sampled: Figures, money: str) -> Any:
    both = {"The plan": sampled["plan"], "Robust": sampled["robust"]}
    kinds = [kind for kind in KINDS if any(kind in design["sizes"] for design in both.values())]
    rows = [
        {
            "design": name,
            **_size_cells(d["sizes"], kinds),
            "capital": d["capital"],
            "Mean net present cost": d["mean"]["npc"],
            "Years within limits": d["probability"],
        }
        for name, d in both.items()
    ]
    note = f"Money is in {money}. Both use the plan's places and wires, and are judged on fresh years."
    return page.table(
        pd.DataFrame(rows),
        {"capital": ",.0f", "Mean net present cost": ",.0f", "Years within limits": ".0%"},
        note=note,
    )


def _sampled_sections(study: UncertaintyStudy, sampled: Figures) -> dict[str, list[Any]]:
    terms = study.design.project.settings.economics
    years = study.years
    swings = pd.DataFrame(sampled["tornado"])
    npc_label = f"Net present cost ({terms.currency})"
    planned = sampled["deterministic"]

    def both(name: str) -> dict[str, Any]:
        return {"The plan": years[f"plan_{name}"], "Robust": years[f"robust_{name}"]}

    spread = page.side_by_side(
        charts.ranges(both("npc"), title="Cost", x_label=npc_label, x_marks={"planned": planned["npc"]}),
        charts.ranges(
            both("unserved_share"), title="Unserved energy", x_percent=True, x_marks={"limit": terms.max_unserved_share}
        ),
    )
    how = (
        f"Each of {len(years):,} sampled years has its own weather, demand and prices, and stands for the project's "
        "whole life. A plant that is too small cannot spend its way out of a bad year, so read the cost together "
        "with the unserved energy."
    )
    sections = {
        "The spread": [
            how,
            spread,
            charts.histogram(years["plan_npc"], title="The plan's cost", x_label=npc_label, y_label="Years"),
        ]
    }
    if sampled["hydro"]:
        sections["Is the hydro worth a survey?"] = _hydro_section(sampled["hydro"], terms.currency)
    if len(swings):
        names = swings["input"].map(INPUT_NAMES)
        shed = (swings["low_unserved_share"], swings["high_unserved_share"])
        sections["What matters most"] = [
            "Each input alone at its 5th and 95th percentile, in the plan's own year.",
            page.side_by_side(
                charts.tornado(
                    names, swings["low_npc"], swings["high_npc"], planned["npc"], title="Cost", x_label=npc_label
                ),
                charts.tornado(names, *shed, planned["unserved_share"], title="Unserved energy", x_percent=True),
            ),
        ]
    return sections


def _paper_section(paper: Figures, money: str) -> list[Any]:
    named = {label: paper[name] for name, label in CASES.items()}
    kinds = [kind for kind in KINDS if any(kind in case["sizes"] for case in (*named.values(), *paper["scenarios"]))]
    cases = [
        {"case": label, "Net present cost": case["npc"], **_size_cells(case["sizes"], kinds)}
        for label, case in named.items()
    ]
    scenarios = [
        {
            "scenario": n,
            "probability": case["probability"],
            "Net present cost": case["npc"],
            **_size_cells(case["sizes"], kinds),
        }
        for n, case in enumerate(paper["scenarios"], 1)
    ]
    formats = {"Net present cost": ",.0f", "probability": ".1%"}
    error = paper["marginal_error"]
    return [
        "Each hour's inputs are fitted, cut into seven bins and reduced to seven scenarios, and a design is sized "
        "for each chain of them. Such a chain is not a real year: it has none of the spells of cloud and drought "
        "that size a battery.",
        page.table(
            pd.DataFrame(cases),
            formats,
            note=f"Money is in {money}. A percentile is of each figure alone, so its row is no design to buy.",
        ),
        page.table(pd.DataFrame(scenarios), formats, title="The seven scenarios"),
        f"The reduction leaves {error['mean']:.1%} of an input's probability in the wrong bin on average, and "
        f"{error['worst']:.1%} at worst.",
    ]
