"""A continuity study as `continuity.json`, its tables and its map."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ruralgrid.outputs.map.leaflet import Colouring, Style, credited, feature_map
from ruralgrid.outputs.pages.colours import INK, ORANGE, PALETTE, VERMILION
from ruralgrid.outputs.records import FORMAT, Record, feature, plain
from ruralgrid.outputs.wording import worded
from ruralgrid.runtime.messages import Diagnostics
from ruralgrid.studies.continuity.reliability import Microgrid, customer_mean, spread_share
from ruralgrid.studies.continuity.study import ContinuitySolution, ContinuityStudy, SweptFront, unserved_by_table
from ruralgrid.studies.continuity.switches import SwitchedFeeder

SECTIONS = ("continuity", "economics", "demand", "weather", "pv")
_SIZES = ("pv_kw", "genset_kw", "battery_kw", "battery_kwh")


def summary(study: ContinuityStudy, diagnostics: Diagnostics) -> Record:
    """The content of `continuity.json`."""
    front = [_solution(study, solution) for solution in study.front]
    figures = {
        **{f"base_{name}": front[0][name] for name in ("saidi_h", "saifi", "unserved_kwh")},
        "floor_saidi_h": study.floor_saidi_h,
        "groups": study.groups.count,
        "partitions": study.groups.partitions,
        "exact": study.exact,
        "most_zones_in_a_microgrid": study.groups.most_zones,
        "knee": study.knee,
        "knee_interaction": study.front[study.knee].interaction,
        "zones": list(_zones(study)),
        "front": front,
        "battery_sweep": [_swept(study, swept) for swept in study.sweep],
        "next_switches": study.next_switches.to_dict("records"),
    }
    head = {
        "format": FORMAT,
        "name": study.project.settings.name,
        "warnings": worded(diagnostics.warnings),
        "notes": worded(diagnostics.notes),
    }
    return {**head, **plain(figures, 10), "project": study.project.record(("format", "name", *SECTIONS))}


def _zones(study: ContinuityStudy) -> Iterator[Record]:
    zones = study.zones
    cut = study.cut
    for n, name in enumerate(zones.names):
        yield {
            "zone": name,
            "parent": zones.names[zones.parent[n]] if n else None,
            "switch_line": cut.feeder.lines["id"].iloc[cut.heads[n] - 1] if cut and n else None,
            **{key: getattr(zones, key)[n] for key in ("customers", "overhead_km", "underground_km", "peak_kw")},
            "faults_a_year": study.faults[n],
            "base_saidi_h": study.front[0].zone_saidi_h[n],
            "floor_saidi_h": study.faults[n] * study.year.repair_h,
        }


def _solution(study: ContinuityStudy, solution: ContinuitySolution) -> Record:
    zones = study.zones
    stress = solution.stress
    return {
        "annual_cost": solution.annual_cost,
        "capital": round(sum(study.plants.capital[microgrid.plant] for microgrid in solution.microgrids), 2),
        "saidi_h": solution.saidi_h,
        "hourly_saidi_h": solution.hourly_saidi_h,
        "saifi": customer_mean(zones, (solution.interaction * study.faults).sum(axis=1)),
        "unserved_kwh": (solution.zone_saidi_h * zones.peak_kw).sum() * study.year.load_share.mean(),
        "zone_saidi_h": dict(zip(zones.names, solution.zone_saidi_h)),
        "spread_share": spread_share(zones, solution.zone_saidi_h),
        "load_flow": stress and {"holds": study.holds(solution), **stress._asdict()},
        "microgrids": [_microgrid(study, microgrid) for microgrid in solution.microgrids],
    }


def _microgrid(study: ContinuityStudy, microgrid: Microgrid) -> Record:
    names = study.zones.names
    cut = study.cut
    return {
        "zones": [names[zone] for zone in microgrid.zones],
        "site": names[microgrid.site],
        "bus": cut.feeder.buses["id"].iloc[cut.heads[microgrid.site]] if cut else None,
        **{key: getattr(study.plants, key)[microgrid.plant] for key in (*_SIZES, "annual_cost")},
        "unserved_share": unserved_by_table(study.zones, study.shortfalls)(microgrid, list(microgrid.zones)),
    }


def _swept(study: ContinuityStudy, swept: SweptFront) -> Record:
    enough = swept.annual_cost[swept.saidi_h <= study.front[study.knee].saidi_h + 1e-9]
    return {
        "battery_price_share": swept.battery_price_share,
        "exact": swept.exact,
        "annual_cost_at_knee_saidi": enough[0] if len(enough) else None,
        "annual_cost": swept.annual_cost,
        "saidi_h": swept.saidi_h,
    }


def plant_words(microgrid: Record) -> str:
    parts = {
        "pv_kw": "{pv_kw:g} kW PV",
        "genset_kw": "{genset_kw:g} kW diesel",
        "battery_kw": "{battery_kw:g} kW, {battery_kwh:g} kWh battery",
    }
    return " + ".join(words.format(**microgrid) for key, words in parts.items() if microgrid[key])


def microgrid_words(microgrid: Record) -> str:
    reach = f" for {', '.join(microgrid['zones'])}" if len(microgrid["zones"]) > 1 else ""
    return f"{plant_words(microgrid)} in {microgrid['site']}{reach}"


def front_table(record: Record) -> pd.DataFrame:
    """A row for each solution. Solution 0 is the feeder as it is."""
    scalars = ("annual_cost", "capital", "saidi_h", "hourly_saidi_h", "saifi", "unserved_kwh", "spread_share")
    return pd.DataFrame(
        {
            "solution": number,
            **{key: solution[key] for key in scalars},
            **(solution["load_flow"] or {}),
            "knee": number == record["knee"],
            "microgrids": "; ".join(map(microgrid_words, solution["microgrids"])),
        }
        for number, solution in enumerate(record["front"])
    )


def microgrid_table(record: Record) -> pd.DataFrame:
    rows = [{"solution": n, **each} for n, solution in enumerate(record["front"]) for each in solution["microgrids"]]
    return pd.DataFrame(rows, columns=["solution", "zones", "site", "bus", *_SIZES, "annual_cost", "unserved_share"])


def zone_map(study: ContinuityStudy, record: Record) -> Any:
    """The zones, with the knee's plants; None where the feeder has no positions."""
    if not (cut := study.cut) or not cut.feeder.located:
        return None
    knee = record["front"][record["knee"]]
    money = record["project"]["economics"]["currency"]
    colours = {name: PALETTE[n % len(PALETTE)] for n, name in enumerate(study.zones.names)}
    hours = (0.0, float(study.front[0].zone_saidi_h.max()) or 1.0)
    return feature_map(
        _features(cut, record),
        title=record["name"],
        styles={
            "line": Style("Line", size=3.5),
            "switch": Style("Smart switch, and the zone that it feeds", INK, "square", 5, tag="zone"),
            "next_switch": Style("Best place for one more switch", VERMILION, "diamond", 8),
            "supply": Style("Supply", INK, "grid"),
            "plant": Style("Plant of the knee's solution", ORANGE, "star"),
        },
        colourings=[
            Colouring("Zone", "zone", colours, kinds=["line"]),
            Colouring("SAIDI today (h)", "base_saidi_h", limits=hours, kinds=["line"]),
            Colouring("SAIDI at the knee (h)", "knee_saidi_h", limits=hours, kinds=["line"]),
        ],
        facts=[
            ("SAIDI today", f"{record['base_saidi_h']:.2f} h"),
            ("SAIDI at the knee", f"{knee['saidi_h']:.2f} h"),
            ("Annual cost", f"{knee['annual_cost']:,.0f} {money}"),
        ],
        headings={
            "annual_cost": f"Cost ({money} a year)",
            "base_saidi_h": "SAIDI today (h)",
            "knee_saidi_h": "SAIDI at the knee (h)",
            "floor_saidi_h": "SAIDI from its own faults (h)",
            "saidi_cut_h": "Cut in today's SAIDI (h)",
            "floor_cut_h": "Cut in the least SAIDI (h)",
        },
        warnings=record["warnings"],
        links={"Report": "report.html"},
        **credited(study.project.settings.report),
    )


def _features(cut: SwitchedFeeder, record: Record) -> Iterator[Record]:
    buses = cut.feeder.buses
    lines = cut.feeder.lines
    parent = cut.feeder.parent
    at = buses[["longitude", "latitude"]].to_numpy()
    knee = record["front"][record["knee"]]
    names = cut.zones.names
    paths = [at[[parent[n], n]] if path is None else path for n, path in enumerate(lines["path"], 1)]

    def start(line: int) -> Any:
        """A little way along a line from its feeding end, so that switches at one junction show apart."""
        path = paths[line]
        origin = at[parent[line + 1]]
        path = path if np.hypot(*(path[0] - origin)) <= np.hypot(*(path[-1] - origin)) else path[::-1]
        return path[0] + 0.3 * (path[1] - path[0])

    for line, (name, km) in enumerate(zip(lines["id"], lines["length_km"])):
        zone = record["zones"][cut.zone_of[line + 1]]
        hours = {"base_saidi_h": zone["base_saidi_h"], "knee_saidi_h": knee["zone_saidi_h"][zone["zone"]]}
        yield feature(paths[line], {"kind": "line", "id": name, "zone": zone["zone"], "length_km": km, **hours})
    for head, zone in zip(cut.heads[1:], record["zones"][1:]):
        yield feature(start(head - 1), {"kind": "switch", "id": f"switch of {zone['zone']}", **zone})
    for place in record["next_switches"][:1]:
        yield feature(
            start(list(lines["id"]).index(place["line"])), {"kind": "next_switch", "id": "next switch", **place}
        )
    yield feature(at[0], {"kind": "supply", "id": buses["id"].iloc[0]})
    for microgrid in knee["microgrids"]:
        facts = {"id": f"plant in {microgrid['site']}", **microgrid, "zones": ", ".join(microgrid["zones"])}
        yield feature(at[cut.heads[names.index(microgrid["site"])]], {"kind": "plant", **facts})
