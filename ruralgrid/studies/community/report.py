"""The report of a community study, with the charts of Mina-Casaran et al. (2021)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ruralgrid.outputs.pages import charts, page
from ruralgrid.outputs.pages.colours import BLUE, GREY, ORANGE, SOURCES
from ruralgrid.outputs.pages.page import Block
from ruralgrid.outputs.pages.text import shown
from ruralgrid.outputs.records import Record
from ruralgrid.runtime.arrays import HOURS
from ruralgrid.studies.community import findings
from ruralgrid.studies.community.group import sizes_of
from ruralgrid.studies.community.hourly import hourly_operation
from ruralgrid.studies.community.records import best_group, caution, verdict
from ruralgrid.studies.community.replay import Replay
from ruralgrid.studies.community.scenarios import window_kwh
from ruralgrid.studies.community.study import CommunityStudy

INVESTMENT = "annual_investment_per_household"
COST = "annual_cost_per_household"
PRICINGS = {"flat": "Flat prices", "afterwards": "Tiers afterwards", "inside": "Tiers inside"}


def community_report(study: CommunityStudy, summary: Record, map_text: str) -> str:
    report = _Report(study, summary)
    return page.report_html(
        summary["name"],
        kind="Riding out outages together",
        lead=verdict(summary),
        figures=report.figures(),
        answer=report.answer(),
        warnings=summary["warnings"],
        sections={
            "Where the saving comes from": report.saving(),
            "Wires": report.wires(map_text),
            "Outages with no warning": report.no_warning(),
            "Protection level and outage length": report.protection(),
            "Scenarios": report.scenarios(),
            "Households and sun": report.inputs(),
            "Assumptions": report.assumptions(),
        },
    )


def _name(size: int) -> str:
    return "Alone" if size == 1 else f"Group of {size:,}"


class _Report:
    def __init__(self, study: CommunityStudy, summary: Record) -> None:
        self.study = study
        self.summary = summary
        self.community = study.project.settings.community
        self.groups = pd.json_normalize(summary["groups"])
        self.names = [_name(size) for size in self.groups["households"]]
        self.unit = f"{study.project.settings.economics.currency} a household and year"
        self.target = f"{self.community.target_share * 100:g}%"
        # The hourly charts follow the household alone whose use is in the middle.
        alone = [group.job for group in study.groups if group.job.households == 1]
        self.job = sorted(alone, key=lambda job: job.load_kw.sum())[len(alone) // 2]
        self.sizes = sizes_of(study.headline().query(f"households == 1 and draw == {self.job.draw}").iloc[0])

    def table(self, columns: Mapping[str, str], title: str, note: str = "") -> Block:
        """`columns` maps a heading to a column of the groups."""
        frame = pd.DataFrame({head: self.groups[key] for head, key in {"Households": "households", **columns}.items()})
        return page.table(
            frame, {head: ".0%" for head, key in columns.items() if "_share" in key}, title=title, note=note
        )

    def spread(self, rows: pd.DataFrame, column: str, title: str, x_label: str) -> Block:
        parts = {
            _name(size): findings.per_household(part, column).to_numpy() for size, part in rows.groupby("households")
        }
        return charts.ranges(parts, title=title, x_label=x_label)

    def figures(self) -> list[tuple[str, str, str]]:
        alone = self.summary["groups"][0]
        most = best_group(self.summary)
        name = _name(most["households"])
        saving = most["investment_saving"]["total_share"]
        pooled = [
            (f"Cost, {name.lower()}", shown(most[COST]), f"{self.unit}, before wires"),
            (
                "Investment saved",
                shown(saving, ".0%"),
                f"{shown(alone[INVESTMENT])} alone, {shown(most[INVESTMENT])} pooled",
            ),
        ]
        return [
            ("Cost alone", shown(alone[COST]), self.unit),
            *(pooled if most is not alone else []),
            ("Outages survived", shown(most["survived_share"], ".0%"), f"{name.lower()}, with no warning"),
        ]

    def answer(self) -> list[Block]:
        columns = {
            "PV (kW)": "pv_kw_per_household",
            "Battery (kWh)": "battery_kwh_per_household",
            "Hybrid inverter": "hybrid_share",
            "Investment": INVESTMENT,
            "Cost": COST,
            "Cost, outages ignored": f"no_outage.{COST}",
        }
        title = f"Keeping the {self.community.protect} load on for {self.community.outage_hours} h ({self.unit})"
        note = (
            f"Means of the stochastic designs of random groups, with price tiers {self.community.tiers}. Investment is "
            "the yearly cost of owning the equipment. Cost adds what is bought from the grid, less what is sold."
        )
        return [
            caution(self.summary),
            self.table(columns, title, note),
            page.links(page.Link("Every design", "designs.csv")),
        ]

    def saving(self) -> list[Block]:
        pooled = self.groups.iloc[1:]
        splits = []
        for name in ("investment", "cost"):
            parts = {part.title(): pooled[f"{name}_saving.{part}_share"] for part in ("diversity", "scale")}
            splits.append(charts.bars(self.names[1:], parts, title=f"Saving in {name}", x_percent=True))
        prices = {
            f"{label}: {what}": f"pricing.{pricing}.{key}"
            for what, key in (("investment", INVESTMENT), ("cost", COST))
            for pricing, label in PRICINGS.items()
        }
        spreads = [
            self.spread(self.study.headline(protect=load), "annual_investment", f"Investment, {load} load", self.unit)
            for load in findings.LOADS
        ]
        base = self.study.headline("no outage")
        return [
            "Diversity is what pooling saves at flat prices, because households do not peak together. Scale is what "
            "the price tiers add. Both are shares of what a household pays alone.",
            page.side_by_side(*splits) if len(pooled) else None,
            self.table(
                prices,
                f"Three ways to count the price tiers ({self.unit})",
                "Afterwards reprices the flat design, as the paper does. Inside lets the optimiser see the tiers: its "
                "cost is never higher, but it may invest more, since cheaper PV is worth more of it.",
            ),
            page.side_by_side(
                *spreads,
                self.spread(base, "annual_investment", "Investment, outages ignored", self.unit),
                self.spread(base, "pv_kw", "PV, outages ignored", "kW a household"),
            ),
        ]

    def wires(self, map_text: str) -> list[Block]:
        if f"wires.{COST}" not in self.groups:
            return ["No wires were priced. That takes groups whose households have positions, from site.dwellings."]
        columns = {
            "Line (m)": "wires.line_m_per_household",
            "Saving": "cost_saving.per_household",
            "Wires": f"wires.{COST}",
            "Left": "wires.net_saving_per_household",
            "Pooling pays": "wires.pooling_pays",
        }
        note = (
            "A group is a dwelling with its nearest neighbours, on new poles and wires. The map has one of each size."
        )
        return [self.table(columns, f"The saving against the wires ({self.unit})", note), page.embedded_map(map_text)]

    def no_warning(self) -> list[Block]:
        columns = {
            "Survives": "survived_share",
            "If kept full": "survived_share_kept_full",
            "Battery (kWh)": "battery_kwh_per_household",
            "Cost": COST,
            f"Battery for {self.target} (kWh)": "no_warning.battery_kwh_per_household",
            "Its reserve (kWh)": "no_warning.reserve_kwh_per_household",
            f"Cost for {self.target}": f"no_warning.{COST}",
        }
        hours = self.community.outage_hours
        replay = Replay(self.job.case(self.community.protect), hours)
        survived = np.full(HOURS, np.nan)
        survived[: HOURS - hours + 1] = replay.survived(self.sizes, replay.cheapest_reserve_kwh(self.sizes))
        return [
            f"The optimiser knows when the outage will come, and charges for it. Here each design meets an outage of "
            f"{hours} h from each of the {HOURS - hours + 1:,} start hours, with whatever its battery then holds. "
            "Keeping the battery full survives more, and gives up its daily saving.",
            self.table(columns, f"As designed, and sized to survive {self.target} ({self.unit})"),
            charts.carpet(
                survived, 0, 1, scale="Dark: survived", title="Start hours that one household's design survives"
            ),
        ]

    def protection(self) -> list[Block]:
        levels = pd.DataFrame(self.summary["protection_levels"])
        lengths = pd.DataFrame(self.summary["outage_lengths"])
        levels = levels[levels["protect"] == self.community.protect]
        shares = np.linspace(0, 1, 21)
        drawn: list[Block] = []
        for load in findings.LOADS:
            known = self.study.headline("known", load).query(f"outage_hours == {self.community.outage_hours}")
            curves = {
                _name(size): findings.per_household(rows, "annual_investment").quantile(shares)
                for size, rows in known.groupby("households")
            }
            title = f"Foreseen, {load} load: investment by protection level"
            drawn.append(charts.lines(shares, curves, title=title, x_percent=True, y_label=self.unit, zero=False))
            title = f"Foreseen, {load} load: investment for {self.target}, by length"
            drawn.append(
                self.curves(lengths[lengths["protect"] == load], "outage_hours", "annual_investment_at_target", title)
            )
        for key, what in ((INVESTMENT, "investment"), (COST, "cost")):
            title = f"No warning, {self.community.protect} load: {what} by share survived"
            drawn.append(self.curves(levels, "target_share", key, title))
        return [
            "In the paper, a protection level of 90% is the investment that is enough for 90% of the groups, each "
            f"designed for one random outage that it foresees. Those curves rest on {self.community.draws:,} draws. "
            "The last two are for designs that survive that share of all start hours.",
            page.side_by_side(*drawn),
            "Investment includes PV that pays for itself, so it need not rise with protection. Nor need the cost, "
            "where tiers are counted afterwards.",
        ]

    def curves(self, rows: pd.DataFrame, x: str, y: str, title: str) -> Block:
        wide = rows.pivot(index=x, columns="households", values=y)
        by_share = x == "target_share"
        series = {_name(size): wide[size] for size in wide}
        ticks = {value: f"{value * 100:g}%" if by_share else f"{value} h" for value in wide.index}
        return charts.lines(wide.index, series, dots=True, title=title, x_ticks=ticks, y_label=self.unit, zero=False)

    def scenarios(self) -> list[Block]:
        community = self.community
        outages = self.job.scenarios(self.community.protect)
        case = self.job.case(community.protect, outages[-1:])
        energy = window_kwh(case.protected_kw, community.outage_hours)
        chosen = pd.DataFrame(
            [
                (n, energy[o.start], f"day {o.start // 24 + 1}, {o.start % 24:02}:00", o.probability)
                for n, o in enumerate(outages, 1)
            ],
            columns=["scenario", "energy_kwh", "start", "probability"],
        )
        shares = np.linspace(0, 1, 301)
        duration = charts.lines(
            shares,
            {"Energy": np.quantile(energy, 1 - shares)},
            title="Energy of one household's outages, largest first",
            x_percent=True,
            y_label="kWh",
            y_marks={f"Scenario {n}": energy[outage.start] for n, outage in enumerate(outages, 1)},
        )
        matches = pd.DataFrame(self.summary["worst_scenario"])
        matches.columns = ["Load", "Households", "Within 5%", "Median difference", "Largest difference"]
        histograms = [
            charts.histogram(
                findings.worst_differences(self.study, load),
                title=f"Difference in cost, {load} load",
                x_percent=True,
                y_label="groups",
            )
            for load in findings.LOADS
        ]
        return [
            "Ward's method sorts every outage window into clusters by its energy. The stochastic design is one "
            "investment that rides out a window from each. The worst scenario is the one with the most energy.",
            page.side_by_side(duration, page.table(chosen, {"probability": ".0%"}, title="That household's scenarios")),
            self.operation(hourly_operation(case, self.sizes)),
            page.table(
                matches, dict.fromkeys(matches.columns[2:], ".1%"), title="Designing for the worst scenario alone"
            ),
            page.side_by_side(*histograms),
        ]

    def operation(self, hours: pd.DataFrame) -> Block:
        down = hours.index[hours["outage"]]
        near = hours.loc[max(down[0] - 20, 0) : down[-1] + 20]
        flows = {
            "Solar PV": near["pv_kw"] - near["spill_kw"],
            "From the battery": near["discharge_kw"],
            "Bought": near["import_kw"],
            "To the battery": -near["charge_kw"],
            "Sold": -near["export_kw"],
        }
        edges = np.repeat([*near.index, near.index[-1] + 1], 2)[1:-1] - down[0]
        marks = {"Outage": 0.0, "Restored": float(len(down))}
        across = "hours from the outage's start"
        power = charts.areas(
            edges,
            {name: np.repeat(kw, 2) for name, kw in flows.items()},
            over={"Load": np.repeat(near["demand_kw"], 2)},
            colours=dict(zip(flows, (ORANGE, SOURCES["battery"], SOURCES["grid"], BLUE, GREY))),
            title="Its worst scenario, foreseen", x_label=across, y_label="kW", x_marks=marks,
        )  # fmt: skip
        stored = {"Stored": near["stored_kwh"]}
        level = charts.lines(
            near.index + 1 - down[0], stored, title="Its battery", x_label=across, y_label="kWh", x_marks=marks
        )
        return page.side_by_side(power, level)

    def inputs(self) -> list[Block]:
        homes = self.summary["households"]
        largest = self.study.groups[-1].job
        week = slice(24 * 182, 24 * 189)
        loads = {_name(job.households): job.load_kw[week] / job.households for job in (self.job, largest)}
        use = pd.DataFrame(
            [(g.job.households, g.job.load_kw.sum() / 12) for g in self.study.groups], columns=["households", "kwh"]
        )
        days = self.job.sun.reshape(365, 24)
        months = {
            name: days[middle - 15 : middle + 15].mean(axis=0) for middle, name in list(charts.MONTH_DAYS.items())[2::3]
        }
        return [
            f"Groups are drawn from {homes['count']:,} households with "
            f"{'synthetic' if homes['synthetic'] else 'metered'} hours. They use {shown(homes['daily_kwh'])} kWh a "
            f"day on average, {homes['critical_share']:.0%} of it critical. A kW of PV makes "
            f"{self.summary['weather']['pv_kwh_per_kw']:,.0f} kWh a "
            f"year{', in estimated weather' if self.study.weather.estimated else ''}.",
            charts.lines(np.arange(168) / 24, loads, title="A week in July", x_label="days", y_label="kW a household"),
            page.side_by_side(
                self.spread(use, "kwh", "Monthly use", "kWh a household"),
                charts.lines(np.arange(24) + 0.5, months, title="A mean day of PV", x_label="hour", y_label="kW a kW"),
            ),
        ]

    def assumptions(self) -> list[Block]:
        prices = self.summary["annual_prices"]
        project = self.study.project
        estimated = {"weather.file": "a synthetic year"} if self.study.weather.estimated else {}
        if self.study.households.synthetic:
            estimated["community.file"] = "synthetic households"
        return [
            f"Before tiers, a year costs {shown(prices['pv_on_grid_kw'])} {project.settings.economics.currency} for a "
            f"kW of on-grid PV, {shown(prices['pv_hybrid_kw'])} for hybrid PV, {shown(prices['charger_kw'])} for a kW "
            f"of charger and {shown(prices['battery_kwh'])} for a kWh of battery. Sizes are not rounded to what is on "
            "sale. The battery lasts its calendar life and loses no charge at rest. The method is that of "
            "Mina-Casaran et al. (2021).",
            page.assumptions(
                project, ("community", "weather", "economics", "pv", "battery", "inverter", "grid"), estimated
            ),
        ]
