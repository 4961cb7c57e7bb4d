"""A community study as `community.json`, `designs.csv` and a map."""

from typing import Any

import numpy as np
import pandas as pd

from ruralgrid.outputs.map.leaflet import Style, credited, feature_map
from ruralgrid.outputs.pages.colours import GREY, INK, PALETTE
from ruralgrid.outputs.pages.text import shown
from ruralgrid.outputs.records import FORMAT, Record, feature, plain
from ruralgrid.outputs.wording import worded
from ruralgrid.studies.community import findings
from ruralgrid.studies.community.study import CommunityStudy

SECTIONS = (
    "community",
    "site",
    "weather",
    "demand",
    "economics",
    "pv",
    "battery",
    "inverter",
    "grid",
    "network",
    "search",
)


def summary(study: CommunityStudy) -> Record:
    households = study.households
    job = study.groups[0].job
    rows = study.designs
    load, critical = households.together(np.arange(len(households)))
    found = {
        "households": {
            "origin": households.origin,
            "synthetic": households.synthetic,
            "count": len(households),
            "daily_kwh": load.mean() * 24 / len(households),
            "critical_share": critical.sum() / max(load.sum(), 1e-12),
        },
        "weather": {"pv_kwh_per_kw": job.sun.sum(), "estimated": study.weather.estimated},
        "annual_prices": {
            "pv_on_grid_kw": job.offer.on_grid.base,
            "pv_hybrid_kw": job.offer.hybrid.base,
            "charger_kw": job.offer.charger.base,
            "battery_kwh": job.offer.battery,
        },
        "designs": rows.loc[rows["pricing"] == job.settings.tiers, "model"].value_counts(sort=False).to_dict(),
        "groups": findings.groups(study),
        "outage_lengths": findings.outage_lengths(study),
        "protection_levels": findings.protection_levels(study),
        "worst_scenario": findings.worst_scenario(study),
    }
    head = {"format": FORMAT, "name": study.project.settings.name, "warnings": worded(study.diagnostics.warnings)}
    return {**head, **plain(found, 4), "project": study.project.record(("format", "name", *SECTIONS))}


def designs(study: CommunityStudy) -> pd.DataFrame:
    rows = study.designs.astype({"outage_hours": "Int64", "outage_start": "Int64"}).round(4)
    decimals = rows.select_dtypes(float).columns
    rows[decimals] += 0.0  # no negative zero
    return rows


def best_group(summary: Record) -> Record:
    """The size of group where pooling pays best, after wires where they are priced."""
    pooled = summary["groups"][1:] or summary["groups"]
    if wired := [group for group in pooled if group["wires"]]:
        return max(wired, key=lambda group: group["wires"]["net_saving_per_household"])
    return max(pooled, key=lambda group: group["cost_saving"]["per_household"])


def verdict(summary: Record) -> str:
    best = best_group(summary)
    money = summary["project"]["economics"]["currency"]
    saving = best["cost_saving"]["per_household"]
    share = best["cost_saving"]["total_share"]
    wires = best["wires"]
    if best["households"] == 1:
        return (
            f"A household alone pays {shown(best['annual_cost_per_household'])} {money} a year. No group was studied."
        )
    if saving < 0.005:
        return "Pooling saves nothing here, even before any wires are paid for."
    sentence = f"In a group of {best['households']:,}, each household saves {shown(saving)} {money} a year"
    sentence += "." if share is None else f", or {share:.0%} of its cost of electricity."
    if not wires:
        return f"{sentence} That is before any wires to join them, which were not priced."
    outcome = "pooling still pays" if wires["pooling_pays"] else "pooling pays only over wires that are already there"
    return f"{sentence} Wires of their own would cost each {shown(wires['annual_cost_per_household'])}, so {outcome}."


def caution(summary: Record) -> str:
    """Designs for a foreseen outage do not all protect equally, so the saving is given again at equal protection."""
    best = best_group(summary)
    target = summary["project"]["community"]["target_share"]
    unwarned = best["no_warning"]
    sentence = (
        f"That design survives {best['survived_share']:.0%} of outages that come with no warning. One that survives "
        f"{target * 100:g}% costs {shown(unwarned['annual_cost_per_household'])} a household and year"
    )
    saving = unwarned["saving_per_household"]
    versus = f", which is {shown(abs(saving))} {'less' if saving >= 0 else 'more'} than the same protection alone"
    return sentence + (versus if best["households"] > 1 else "") + "."


def community_map(study: CommunityStudy, summary: Record) -> Any:
    settings = study.project.settings
    site = study.site
    styles = {"dwelling": Style("Dwelling", GREY, "square", 3), "place": Style("The community", INK, "star")}
    features = []
    if site is None:
        latitude, longitude = settings.community.at or (study.weather.latitude, study.weather.longitude)
        features.append(feature([longitude, latitude], {"kind": "place", "households": len(study.households)}))
    else:
        places = site.frame.to_degrees(site.xy)
        names = site.dwellings["id"]
        features += [feature(place, {"kind": "dwelling", "id": name}) for place, name in zip(places, names)]
        first_of_size = {group.job.households: group.wires for group in reversed(study.groups) if group.wires}
        for number, (size, wires) in enumerate(first_of_size.items()):
            layout = wires.layout
            label = f"Group of {size:,}"
            colour = PALETTE[number % len(PALETTE)]
            styles[f"lines {size}"] = Style("Lines", colour, size=2.5, group=label)
            styles[f"drops {size}"] = Style("Drops", colour, size=1, group=label)
            styles[f"homes {size}"] = Style(f"{size:,} homes", colour, "square", 4, group=label)
            poles = site.frame.to_degrees(layout.poles)
            for ends, length_m in zip(poles[layout.spans], layout.span_m):
                features.append(feature(ends, {"kind": f"lines {size}", "length_m": length_m}))
            for row, pole, length_m in zip(layout.members, layout.pole_of, layout.drop_m(site.xy)):
                features.append(feature([poles[pole], places[row]], {"kind": f"drops {size}", "length_m": length_m}))
                features.append(feature(places[row], {"kind": f"homes {size}", "id": names.iloc[row]}))
    money = settings.economics.currency
    facts = [
        (
            f"Yearly wires a home, group of {group['households']:,}",
            f"{shown(wires['annual_cost_per_household'])} {money}",
        )
        for group in summary["groups"]
        if (wires := group["wires"])
    ]
    return feature_map(
        features,
        title=settings.name,
        styles=styles,
        facts=facts,
        warnings=summary["warnings"],
        links={"Report": "report.html"},
        **credited(settings.report),
    )
