"""The report of a continuity study."""

import numpy as np
import pandas as pd

from ruralgrid.outputs.pages import charts, page
from ruralgrid.outputs.pages.colours import BLUE, GREY, PINK, VERMILION
from ruralgrid.outputs.pages.page import Block
from ruralgrid.outputs.pages.text import shown
from ruralgrid.outputs.records import Record
from ruralgrid.studies.continuity.records import front_table, plant_words
from ruralgrid.studies.continuity.study import ContinuityStudy

SAIDI = "SAIDI (h a year)"
_MATRIX_ZONES = 12


def headline(record: Record) -> str:
    knee = record["front"][record["knee"]]
    money = record["project"]["economics"]["currency"]
    today = f"The average customer is without supply for {record['base_saidi_h']:.2f} hours a year."
    if not (count := len(knee["microgrids"])):
        return f"{today} No microgrid cuts that."
    return (
        f"{today} At the knee of the front, {count} microgrid{'s cut' if count > 1 else ' cuts'} that to "
        f"{knee['saidi_h']:.2f} hours for {knee['annual_cost']:,.0f} {money} a year."
    )


def shown_rows(record: Record, most: int) -> list[int]:
    """Solutions spread along the front, with its ends and its knee."""
    return sorted({record["knee"], *np.linspace(0, len(record["front"]) - 1, most).round().astype(int).tolist()})


def report_html(study: ContinuityStudy, record: Record, map_html: str | None) -> str:
    knee = record["front"][record["knee"]]
    money = record["project"]["economics"]["currency"]
    return page.report_html(
        record["name"],
        kind="Continuity of supply",
        lead=headline(record),
        figures=[
            ("SAIDI today", f"{record['base_saidi_h']:.2f} h", f"{record['base_saifi']:.2f} interruptions a year"),
            ("SAIDI at the knee", f"{knee['saidi_h']:.2f} h", f"{knee['hourly_saidi_h']:.2f} h when run hour by hour"),
            ("Annual cost", f"{knee['annual_cost']:,.0f} {money}", f"{knee['capital']:,.0f} {money} to buy"),
            ("Floor", f"{record['floor_saidi_h']:.2f} h", "if every zone could stand alone"),
        ],
        answer=[_front_chart(record, money)],
        warnings=record["warnings"],
        sections={
            f"The knee: solution {record['knee']}": _knee(record, money),
            "Map": [page.embedded_map(map_html) if map_html else None],
            "The front": _front(record, money),
            "Zones": _zones(record),
            "One more switch": _switches(record, study.cut is not None),
            "Battery price": _sweep(record, money),
            "Assumptions": _assumptions(study, record),
        },
    )


def _front_chart(record: Record, money: str) -> Block:
    front = front_table(record)
    cost = front["annual_cost"]
    saidi = front["saidi_h"]
    is_knee = front["knee"]
    series = {"Front": (cost, saidi), "Knee": (cost[is_knee], saidi[is_knee])}
    if record["project"]["continuity"]["outage_model"] == "bounds":
        series = {"The same, run hour by hour": (cost, front["hourly_saidi_h"]), **series}
    if "holds" in front and not front["holds"].all():
        series["Fails its load flow"] = (cost[~front["holds"]], saidi[~front["holds"]])
    return charts.scatter(
        series,
        joined=["Front"],
        labels={"Knee": (cost[record["knee"]], saidi[record["knee"]])},
        colours={"Front": BLUE, "Knee": VERMILION, "The same, run hour by hour": GREY, "Fails its load flow": PINK},
        title="The least outage time that each budget buys",
        x_label=f"Annual cost ({money})",
        y_label=SAIDI,
        y_marks={"Floor": record["floor_saidi_h"]},
        zero=True,
    )


def _knee(record: Record, money: str) -> list[Block]:
    knee = record["front"][record["knee"]]
    if not knee["microgrids"]:
        return []
    rows = [
        {
            "Plant": plant_words(microgrid),
            "Stands in": microgrid["site"] + (f", at bus {microgrid['bus']}" if microgrid["bus"] else ""),
            "Supplies": ", ".join(microgrid["zones"]),
            "Unserved when islanded": microgrid["unserved_share"],
            f"{money} a year": microgrid["annual_cost"],
        }
        for microgrid in knee["microgrids"]
    ]
    checked = "No load flow was run, because the lines' impedances are not known."
    if flow := knee["load_flow"]:
        checked = (
            f"It {'holds in' if flow['holds'] else 'FAILS'} the load flow of its islanded states: the worst voltage "
            f"drop is {flow['voltage_drop']:.1%}, and the worst line loading {flow['loading_share']:.0%}."
        )
    return [
        page.table(pd.DataFrame(rows), {"Unserved when islanded": ".1%", f"{money} a year": ",.0f"}),
        f"Interruptions (SAIFI) fall from {record['base_saifi']:.2f} to {knee['saifi']:.2f} a year, and energy not "
        f"served from {shown(record['base_unserved_kwh'])} to {shown(knee['unserved_kwh'])} kWh. {checked}",
    ]


def _front(record: Record, money: str) -> list[Block]:
    rows = shown_rows(record, 40)
    columns = {
        "solution": ("No.", ".0f"),
        "annual_cost": (f"{money} a year", ",.0f"),
        "saidi_h": ("SAIDI (h)", ".2f"),
        "hourly_saidi_h": ("Hour by hour (h)", ".2f"),
        "saifi": ("SAIFI", ".2f"),
        "unserved_kwh": ("Not served (kWh)", ",.0f"),
        "spread_share": ("Spread", ".0%"),
        "holds": ("Load flow holds", ""),
        "microgrids": ("Microgrids", ""),
    }
    front = front_table(record).iloc[rows].filter(list(columns))
    if len(record["zones"]) > 6:
        front["microgrids"] = [len(record["front"][row]["microgrids"]) for row in rows]
    front.columns = [columns[key][0] for key in front]
    proof = (
        "No cheaper solution gives a lower SAIDI." if record["exact"] else "The front is not proven: see the warnings."
    )
    return [
        f"The {len(record['zones'])} zones form {record['groups']:,} connected groups and {record['partitions']:,} "
        f"partitions. {proof} Spread is the standard deviation of the zones' SAIDI over the customers, as a share of "
        "the feeder's.",
        page.table(
            front,
            dict(columns.values()),
            strong=[rows.index(record["knee"])],
            note=f"{len(rows)} of {len(record['front']):,} solutions. front.csv lists each, with its microgrids.",
        ),
    ]


def _zones(record: Record) -> list[Block]:
    zones = pd.DataFrame(record["zones"])
    at_knee = list(record["front"][record["knee"]]["zone_saidi_h"].values())
    hours = {"Today (h)": zones.pop("base_saidi_h"), "Knee (h)": at_knee, "Floor (h)": zones.pop("floor_saidi_h")}
    matrix = pd.DataFrame(record["knee_interaction"], columns=[f"Fault in {name}" for name in zones["zone"]])
    formats = dict.fromkeys([*matrix, *hours], ".2f")
    matrix.insert(0, "Zone", zones["zone"])
    note = "The share of each zone's energy that goes unserved during a fault in another."
    small = len(zones) <= _MATRIX_ZONES
    return [
        page.table(zones.dropna(axis=1, how="all").assign(**hours), formats, title="Each zone and its SAIDI"),
        page.table(matrix, formats, title="Zone interaction at the knee", note=note) if small else None,
    ]


def _switches(record: Record, lines_known: bool) -> list[Block]:
    if not record["next_switches"]:
        return []
    places = pd.DataFrame(record["next_switches"][:5]).dropna(axis=1, how="all")
    places = places.rename(columns={"saidi_cut_h": "Cuts today's SAIDI by (h)", "floor_cut_h": "Cuts the floor by (h)"})
    guess = "The lines are not known, so each switch is taken to halve its zone's length and customers."
    return [
        "A microgrid cannot help a zone through its own fault. Only another switch can, by making the zone smaller.",
        page.table(places, note="" if lines_known else guess, strong=[0]),
    ]


def _sweep(record: Record, money: str) -> list[Block]:
    if not (sweep := record["battery_sweep"]):
        return []
    front = front_table(record)
    knee = record["front"][record["knee"]]
    offered = "Batteries alone" if record["project"]["continuity"]["sweep_batteries_only"] else "Every kind of plant"
    series = {"Today's front": (front["annual_cost"], front["saidi_h"])}
    for swept in sweep:
        cost = np.array(swept["annual_cost"])
        saidi = np.array(swept["saidi_h"])
        near = cost <= max(2 * front["annual_cost"].max(), cost[:2].max())
        series[f"{swept['battery_price_share']:.0%} of today's price"] = (cost[near], saidi[near])
    costs = pd.DataFrame(
        {
            "Battery price": [swept["battery_price_share"] for swept in sweep],
            f"{money} a year": [swept["annual_cost_at_knee_saidi"] for swept in sweep],
            "Proven least": [swept["exact"] for swept in sweep],
        }
    )
    title = f"{offered}, as the battery price changes"
    return [
        charts.scatter(
            series, joined=list(series), title=title, x_label=f"Annual cost ({money})", y_label=SAIDI, zero=True
        ),
        page.table(
            costs,
            {"Battery price": ".0%", f"{money} a year": ",.0f"},
            title=f"The cost of reaching the knee's {knee['saidi_h']:.2f} h",
            note=f"The knee itself costs {knee['annual_cost']:,.0f} {money}. A dash means that no solution reaches it.",
        ),
    ]


def _assumptions(study: ContinuityStudy, record: Record) -> list[Block]:
    terms = study.project.settings.economics
    method = [
        "The method is that of Postigo Marcos, Mateo Domingo, Gómez San Román and Cossent Arín, Energies 13, 2020.",
        "Lines fail one at a time, at any hour alike. Switches, plants and the supply never fail, and islanding is "
        "too quick to count as an interruption.",
        "An island that lacks a share of its energy counts as that share of its customers being off for the repair.",
        f"Costs are ownership at {terms.discount_rate:.2%} a year, and fixed upkeep. Fuel burnt in outages, switches "
        "and controls are not priced, and the plants earn nothing between outages.",
        *(f"{key}: {value}." for key, value in study.estimated.items() if key.endswith(".file")),
    ]
    return [page.bullets([*method, *record["notes"]]), page.assumptions(study.project, ["continuity"], study.estimated)]
