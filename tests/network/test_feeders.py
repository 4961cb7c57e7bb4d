"""Dividing a grid into feeders whose breakers the plant can trip."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ruralgrid
from tests.editing import drawn
from tests.network.test_design import ONE_CABLE, bought
from tests.network.wired import FORK_POLES, FORK_SPANS, SUN, forked, lines, sprawl
from tests.villages import written


def wired(inverter_kw=10, **network):
    """A dwelling's diversified peak is 0.11 kW and its own is 0.33 kW, so n of them draw (0.11 n + 0.22 √n) kW.

    At a power factor of 0.9 and 93% of 230 V, that is 10.8 A for 12, 12.3 A for 14 and 20.7 A for 26.
    """
    grid = forked(phases=1, conductors=ONE_CABLE, conductor_temperature_c=20, **network)
    return grid.wire(grid.sources(inverter=(inverter_kw, -20, 0)))


def breakers(network):
    return [(edge["breaker_a"], edge["cleared_by"]) for edge in lines(network) if "breaker_a" in edge]


def test_a_branch_gets_its_own_cable_and_then_the_plant_can_trip_both_breakers():
    """A 10 kW inverter feeds 87 A into a fault. That trips a breaker of 16 A, at 80 A, and not one of 25 A."""
    whole, divided = wired(isolation_price_m=0), wired()
    assert breakers(whole) == [(25, "undervoltage")]
    assert breakers(divided) == [(16, "overcurrent")] * 2
    assert {edge["cleared_by"] for edge in lines(divided)} == {"overcurrent"}

    trunk, north = (edge for edge in lines(divided) if "breaker_a" in edge)
    assert north["own_cable_m"] == pytest.approx(trunk["length_m"])
    for edge, count in ((trunk, 14), (north, 12)):
        assert edge["current_a"] == pytest.approx((110 * count + 220 * count**0.5) / 230 / 0.9)
    cable = 2 * 1.05 * trunk["length_m"]
    assert divided.capital - whole.capital == pytest.approx(cable + 30 - 80, abs=2)  # a breaker more, and no relay
    assert bought(divided, "Section fuse") == 0


def test_an_own_cable_carries_only_its_own_branch():
    """At the first pole the drop is the trunk's alone, so it falls with the trunk's current."""
    whole, divided = (lines(network)[0] for network in (wired(isolation_price_m=0), wired()))
    assert divided["voltage_drop"] / whole["voltage_drop"] == pytest.approx(12.3 / 20.7, rel=0.02)


@pytest.mark.parametrize(
    "changed",
    [
        {"inverter_kw": 9},  # its 78 A trip no breaker of 16 A
        {"inverter_kw": 15},  # its 130 A trip the one of 25 A
        {"isolation_price_m": 0.1},  # 54 for the 540 m, where the cable and the breaker cost over 60
        {"max_bundles": 1},
    ],
)
def test_no_feeder_is_bought_that_is_of_no_use_too_dear_or_too_heavy_for_the_poles(changed):
    assert len(breakers(wired(**changed))) == 1


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from([1, 3]), st.booleans())
def test_own_cables_keep_every_limit_and_never_isolate_less(seed, phases, remote):
    networks = []
    for most in (1, 4):
        grid = sprawl(
            20, seed, phases=phases, daily_kwh=0.5, isolation_price_m=10, max_bundles=most, conductors=ONE_CABLE
        )
        sources = grid.sources(inverter=(10, -20, 0), **({"pv": (2, 150, 200)} if remote else {}))
        networks.append(grid.wire(sources, pv_kw=2 * SUN * remote))
    whole, divided = networks
    assert divided.worst_drop <= 0.07 and divided.worst_rise <= 0.06
    assert all(edge["current_a"] <= edge["guard_a"] <= edge["ampacity_a"] for edge in lines(divided))
    assert (divided.isolated >= whole.isolated)[1:].all()
    assert all(edge["cleared_by"] == "overcurrent" for edge in lines(divided) if "own_cable_m" in edge)


def test_a_plan_shows_its_feeders_and_opens_with_them(tmp_path, audit):
    poles = np.array(FORK_POLES, float)
    homes = written(tmp_path, poles + 10)
    plant = (-20.0, 0.0)
    sizes = {"inverter": 10, "battery": 60, "pv": 20}
    features = [
        *(
            drawn(plant, kind="source", id=kind, source=kind, size=size, coupling="dc" if kind == "pv" else None)
            for kind, size in sizes.items()
        ),
        *(drawn(xy, kind="pole", id=f"P{n}") for n, xy in enumerate(poles)),
        *(drawn(xy + 10, kind="dwelling", id=f"h{n}") for n, xy in enumerate(poles)),
        drawn([plant, poles[0]], kind="line"),
        *(drawn(poles[list(ends)], kind="line") for ends in FORK_SPANS),
    ]
    project = ruralgrid.load_project(homes, {"network.phases": 1, "demand.daily_kwh": 0.8, "site.margin_m": 100})
    plan = ruralgrid.evaluate(project, {"type": "FeatureCollection", "features": features})
    folder = plan.save(tmp_path / "plan")
    (grid,) = plan.summary["grids"]
    main, own = grid["feeders"]
    assert [(one["customers"], one["own_cable_m"]) for one in (main, own)] == [(14, 0), (12, 20)]
    assert grid["isolated_share"] == 1 and plan.violations.empty
    assert not any("blacks out" in warning for warning in plan.warnings)
    assert "on shared poles" in (folder / "report.html").read_text("utf-8")
    assert openpyxl.load_workbook(folder / "bill.xlsx")["Feeders"].max_row == 3

    again = ruralgrid.open_plan(folder).save(tmp_path / "again")
    for name in ("plan.geojson", "network.dss"):
        assert (again / name).read_bytes() == (folder / name).read_bytes()
    assert not audit(folder)
