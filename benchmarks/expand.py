"""The five cases of `oak-ridge`: their gaps and their time."""

import time

import ruralgrid
from benchmarks.timing import import_baseline_s, table

TARGET = 60
"""Import baselines for all five cases, at a 1% gap."""


def main() -> None:
    start = time.perf_counter()
    cases = ruralgrid.expand(ruralgrid.load_project(ruralgrid.example_path("oak-ridge"))).cases
    seconds = time.perf_counter() - start
    table(
        f"Expanding oak-ridge: {seconds:.0f} s, {seconds / import_baseline_s():.0f} import baselines (target {TARGET})",
        ("case", "status", "objective", "annual investment", "gap"),
        [
            (case.name, case.status, f"{case.objective:,.0f}", f"{case.annual_investment:,.0f}", f"{case.gap:.2%}")
            for case in cases.itertuples()
        ],
    )
