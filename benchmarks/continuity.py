"""The front by dynamic programming against the paper's enumeration, and whole runs on feeders of 30 switches."""

import json
import tempfile
import time
from collections.abc import Iterator
from itertools import product
from math import prod
from pathlib import Path

import numpy as np

from benchmarks.timing import best_of, command_s, import_baseline_s, table
from ruralgrid.project.load import project_from
from ruralgrid.settings import Settings
from ruralgrid.studies.continuity.groups import connected_groups
from ruralgrid.studies.continuity.inputs import read_feeder_inputs
from ruralgrid.studies.continuity.outages import tabulate
from ruralgrid.studies.continuity.reliability import Microgrid, customer_mean, interaction
from ruralgrid.studies.continuity.savings import Savings
from ruralgrid.studies.continuity.search import find_front
from ruralgrid.studies.continuity.study import ContinuityStudy, study_continuity, unserved_by_table

ENUMERATION_S = 10.0
SHAPES = {
    "chain": lambda zone, rng: zone - 1,
    "trunk with branches": lambda zone, rng: rng.integers(max(0, zone - 4), zone),
    "binary": lambda zone, rng: (zone - 1) // 2,
    "random": lambda zone, rng: rng.integers(zone),
    "star": lambda zone, rng: min(zone - 1, 1),
}


def parents(shape: str, switches: int, seed: int = 1) -> list[int]:
    rng = np.random.default_rng(seed)
    return [-1, *(int(SHAPES[shape](zone, rng)) for zone in range(1, switches + 1))]


def write_feeder(folder: Path, shape: str, switches: int) -> Path:
    rng, rows = np.random.default_rng(2), ["zone,parent,customers,overhead_km,underground_km,peak_kw"]
    for zone, parent in enumerate(parents(shape, switches)):
        customers = rng.integers(20, 600)
        sizes = f"{customers},{rng.uniform(1, 10):.2f},{rng.uniform(0, 1):.2f},{customers * rng.uniform(0.2, 0.5):.1f}"
        rows.append(f"z{zone},{f'z{parent}' if zone else ''},{sizes}")
    (folder / "zones.csv").write_text("\n".join(rows))
    return folder / "zones.csv"


def papers_choices(study: ContinuityStudy) -> Iterator[list[list[Microgrid | None]]]:
    """For each partition, each group's microgrids: the plants on its own front, in each of its zones (Table 2)."""
    zones, by_cost = study.zones, np.argsort(study.plants.annual_cost, kind="stable").tolist()
    choices: dict[tuple[int, ...], list[Microgrid | None]] = {}
    for closed in product([False, True], repeat=len(zones) - 1):
        top = [0]
        for zone in range(1, len(zones)):
            top.append(top[zones.parent[zone]] if closed[zone - 1] else zone)
        partition = [tuple(zone for zone in range(len(zones)) if top[zone] == first) for first in sorted(set(top))]
        for group in (group for group in partition if group not in choices):
            least, choices[group] = 1.0, [None]
            for plant in by_cost:
                if (share := study.shortfalls.at(zones.peak_kw[list(group)].sum(), plant)) < least:
                    least = share
                    choices[group] += [Microgrid(group, site, plant) for site in group]
        yield [choices[group] for group in partition]


def enumerate_for(study: ContinuityStudy, seconds: float) -> tuple[int, int, float]:
    """How many network solutions were assessed, of how many, and in what time."""
    partitions, zones = list(papers_choices(study)), study.zones
    total = sum(prod(map(len, groups)) for groups in partitions)
    unserved, fault_h = unserved_by_table(zones, study.shortfalls), study.faults * study.year.repair_h
    least: dict[float, float] = {}
    start, done = time.process_time(), 0
    for solution in (solution for groups in partitions[::-1] for solution in product(*groups)):
        microgrids = [microgrid for microgrid in solution if microgrid]
        cost = sum(study.plants.annual_cost[microgrid.plant] for microgrid in microgrids)
        saidi_h = customer_mean(zones, interaction(zones, microgrids, unserved) @ fault_h)
        least[cost], done = min(least.get(cost, np.inf), saidi_h), done + 1
        if time.process_time() - start > seconds:
            break
    return done, total, time.process_time() - start


def against_enumeration(folder: Path) -> None:
    write_feeder(folder, "trunk with branches", 8)
    study = study_continuity(read_feeder_inputs(project_from(Settings, {"continuity": {"zones": "zones.csv"}}, folder)))
    zones, fault_h = study.zones, study.faults * study.year.repair_h

    def search() -> None:
        find_front(
            Savings.of(zones, fault_h, study.shortfalls, study.plants.annual_cost), connected_groups(zones.parent)
        )

    def outages() -> None:
        tabulate(study.year, study.plants, study.groups.totals(zones.peak_kw), hourly=False)

    search_s, shared_s = (best_of(work, clock=time.process_time) for work in (search, outages))
    done, total, spent_s = enumerate_for(study, ENUMERATION_S)
    whole_s = spent_s * total / done
    rows = [
        ("Outage runs, which both need", f"{shared_s:.2f} s", ""),
        ("Dynamic programme, the whole front", f"{search_s:.3f} s", "1"),
        (f"Enumeration, {done:,} of {total:,} solutions", f"{spent_s:.1f} s", f"{spent_s / search_s:,.0f}"),
        ("Enumeration, all, at that rate", f"{whole_s:,.0f} s", f"{whole_s / search_s:,.0f}"),
    ]
    table("8 switches", ("Work", "CPU time", "Of the dynamic programme's"), rows)


def whole_run(label: str, folder: Path, *arguments: object) -> tuple[object, ...]:
    seconds = command_s("continuity", *arguments, "--out", folder / "out", repeats=1)
    summary = json.loads((folder / "out/continuity.json").read_text("utf-8"))
    exact = "yes" if summary["exact"] else f"no: up to {summary['most_zones_in_a_microgrid']} zones a microgrid"
    ratio = seconds / import_baseline_s()
    return label, f"{summary['groups']:,}", len(summary["front"]), exact, f"{seconds:.1f} s", f"{ratio:.1f}"


def whole_runs(folder: Path) -> Iterator[tuple[object, ...]]:
    for shape in SHAPES:
        yield whole_run(f"30 switches, {shape}", folder, write_feeder(folder, shape, 30))
    (folder / "project.toml").write_text('[continuity]\nnetwork = "mv_oberrhein"\n')
    yield whole_run("mv_oberrhein, 8 switches", folder, folder / "project.toml")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        against_enumeration(Path(scratch))
        title = f"Whole commands (import baseline {import_baseline_s():.1f} s; the target is 20 of them)"
        table(title, ("Feeder", "Groups", "Front", "Exact", "Time", "Baselines"), whole_runs(Path(scratch)))
    shapes = ("trunk with branches", "random")
    listed = [sum(connected_groups(np.array(parents(s, 30, seed))).complete for seed in range(40)) for s in shapes]
    table("Feeders of 30 switches whose groups are all listed", ("Shape", "Of 40"), zip(shapes, listed))
