import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ruralgrid
from benchmarks.yardsticks.scenario_reduction import by_integer_programme
from ruralgrid.planner import design
from ruralgrid.readers.inputs import read_inputs
from ruralgrid.site_model import build_site_model
from ruralgrid.studies.uncertainty import fits
from ruralgrid.studies.uncertainty.record import gather
from ruralgrid.studies.uncertainty.reduction import reduced
from ruralgrid.studies.uncertainty.sampling import INPUTS, JUDGING, Sampler
from tests.browser import browse
from tests.villages import QUICK, cluster, written

SMALL = {
    **QUICK,
    "uncertainty.years": 300,
    "uncertainty.sizing_years": 100,
    "uncertainty.particles": 32,
    "uncertainty.iterations": 20,
}
KNOWN = {
    fits.normal: (stats.norm(20, 4), (20, 4)),
    fits.gamma: (stats.gamma(3, scale=1 / 1.5), (3, 1.5)),
    fits.weibull: (stats.weibull_min(2.1, scale=7), (2.1, 7)),
    fits.beta: (stats.beta(2, 5, scale=fits.MOST_W_M2), (2, 5)),
}


def cimitarra(sets):
    return ruralgrid.load_project(ruralgrid.example_path("cimitarra"), {**SMALL, **sets})


def weather_file(path, years):
    """The same year, several times over."""
    hour = np.arange(8760)
    sun = (
        850
        * np.maximum(np.sin((hour % 24 - 5.5) / 12 * np.pi), 0)
        * np.random.default_rng(0).uniform(0.3, 1, 365).repeat(24)
    )
    time = pd.date_range("2021-01-01", periods=8760 * years, freq="h")
    pd.DataFrame({"time": time, "ghi": np.tile(sun.round(), years), "temperature": 25, "wind_speed": 2}).to_csv(
        path, index=False
    )
    return path


@pytest.mark.parametrize("family", KNOWN, ids=lambda family: family.__name__)
def test_a_fit_recovers_known_parameters_and_its_bins_match_scipy(family):
    known, parameters = KNOWN[family]
    drawn = known.rvs((40_000, 1), random_state=1)
    assert np.ravel(family(*fits.moments(drawn, 0)).parameters) == pytest.approx(parameters, rel=0.03)
    values, chances = fits.binned(family, np.array([known.mean()]), np.array([known.std()]))
    edges = np.linspace(*known.ppf([0.001, 0.999]), 8)
    assert chances[0, 1:-1] == pytest.approx(np.diff(known.cdf(edges))[1:-1], rel=1e-3)
    assert values[0, 2] == pytest.approx(known.expect(lb=edges[2], ub=edges[3], conditional=True), rel=1e-3)
    assert (chances.sum(), (values * chances).sum()) == pytest.approx((1, known.mean()))


@pytest.mark.parametrize("family", KNOWN, ids=lambda family: family.__name__)
def test_nights_constants_and_rare_gleams_do_not_break_a_fit(family):
    years = np.array([[0, 5, 0, 1e-4], [0, 5, 0, 1300], [0, 5, 0.3, 0]], float)
    values, chances = fits.binned(family, *fits.moments(years, 0))
    assert np.isfinite(values).all() and chances[:2, 0].tolist() == [1, 1]
    assert (values * chances).sum(axis=1) == pytest.approx(years.mean(axis=0), rel=1e-4)


@given(st.integers(0, 2**32 - 1))
def test_marginals_that_line_up_are_kept_exactly_and_others_report_their_error(seed):
    rng = np.random.default_rng(seed)
    shared = rng.dirichlet(np.ones(7))
    lined_up = np.array([np.eye(7)[2], *(rng.permutation(shared) for _ in range(5))])
    marginals = np.stack([lined_up, rng.dirichlet(np.ones(7), 6)])
    found = reduced(marginals)
    assert found.error[0].max() < 1e-9
    assert (
        found.chances.sum(axis=1) == pytest.approx(1)
        and (np.diff(found.chances) < 1e-8).all()
        and found.chances.min() >= 0
    )
    kept = np.array([np.bincount(bins, found.chances[1], 7) for bins in found.bins[1]])
    assert found.error[1] == pytest.approx(np.abs(kept - marginals[1]).sum(axis=1) / 2)


@pytest.mark.slow
def test_the_reduction_is_near_the_integer_programmes_optimum():
    marginals = np.random.default_rng(0).dirichlet(np.full(4, 2), (8, 3))
    solved = [by_integer_programme(hour, 60) for hour in marginals]
    assert {solution.status for solution in solved} == {"optimal"}
    ours, best = reduced(marginals).error.sum(axis=1), np.array([solution.objective for solution in solved])
    assert (ours >= best - 1e-4).all() and (ours - best).mean() / 3 < 0.005


@pytest.mark.slow
def test_with_no_variance_every_percentile_is_the_deterministic_result(tmp_path):
    still = {f"uncertainty.{name}_spread": 0 for name in INPUTS} | {
        "uncertainty.window_days": 0,
        "uncertainty.method": "both",
    }
    summary = ruralgrid.uncertainty(cimitarra({**still, "weather.file": weather_file(tmp_path / "w.csv", 3)})).summary
    for method in (summary, summary["sampled"], summary["paper"]):
        assert [method[name]["npc"] for name in ("p05", "mean", "p95")] == pytest.approx(
            [method["deterministic"]["npc"]] * 3, rel=2e-4
        )
    assert summary["paper"]["marginal_error"]["worst"] == 0 and summary["sampled"]["robust"]["probability"] == 1
    assert summary["sampled"]["robust"]["premium_share"] == pytest.approx(0, abs=1e-3)


@pytest.fixture(scope="module")
def real(data, tmp_path_factory):
    """The example's village under Delhi's six years of weather and the Coello's three of flow."""
    files = {
        "weather.file": data / "weather/nasa_power_hourly_delhi_2015-2020.csv",
        "river.file": data / "flows/coello_colombia_daily.csv",
    }
    return cimitarra(
        {**files, "river.unit": "m3/s", "economics.max_unserved_share": 0.01, "uncertainty.method": "both"}
    )


@pytest.mark.slow
def test_on_real_records_the_robust_design_keeps_its_promise_on_fresh_years(real, tmp_path):
    result = ruralgrid.uncertainty(real)
    summary = json.loads((result.save(tmp_path) / "uncertainty.json").read_text("utf-8"))
    plan, robust = summary["sampled"]["plan"], summary["sampled"]["robust"]
    assert summary["p05"]["npc"] < summary["mean"]["npc"] < summary["p95"]["npc"]
    assert plan["probability"] < 0.8 and robust["probability"] >= 0.9 - 2 * robust["sampling_error"]
    assert (result.years["robust_unserved_share"] <= 0.01001).mean() == pytest.approx(robust["probability"], abs=0.005)
    assert robust["premium_npc"] > 0 and summary["sampled"]["tornado"][0]["input"] in ("demand", "flow")
    assert 0 < summary["paper"]["marginal_error"]["mean"] < 0.06
    assert not any("assumed to vary" in warning for warning in summary["warnings"])
    with browse(tmp_path / "report.html") as page:
        assert "What matters most" in page.inner_text("body")


def test_sampled_years_keep_the_records_spells_and_ties(real):
    inputs = read_inputs(real)
    planned = design(build_site_model(inputs), explain=False)
    record = gather(inputs, planned.site_model)
    sampler = Sampler(planned.grids[0], record, real.settings.uncertainty, 1)
    years = [sampler.sample(JUDGING, n).year for n in range(60)]

    def traits(sun, wind, flow):
        days = [np.reshape(series, (-1, 365, 24)).mean(axis=2) for series in (sun, wind, flow)]
        memory = [np.mean([np.corrcoef(year[1:], year[:-1])[0, 1] for year in series]) for series in days]
        return [*memory, np.mean([np.corrcoef(a, b)[0, 1] for a, b in zip(*days[:2])])]

    sampled = traits(*([getattr(year, name) for year in years] for name in ("pv_kw_per_kw", "wind_m_s", "flow")))
    assert sampled == pytest.approx(traits(record.pv_kw_per_kw, record.wind_m_s, record.flow), abs=0.08)


@pytest.mark.slow
def test_the_grid_tied_example_buys_whole_turbines_and_passes_the_audit(tmp_path, audit):
    plan = ruralgrid.plan(ruralgrid.load_project(ruralgrid.example_path("ohakune"), QUICK))
    sizes = {source["kind"]: source["size"] for source in plan.summary["sources"]}
    assert sizes["grid"] and sizes["hydro"] % 100 == 0 and sizes.get("wind", 0) % 225 == 0
    assert audit(plan.save(tmp_path, brief=True)) == []


def test_the_plans_capital_is_the_plans_own(tmp_path):
    sets = {"uncertainty.years": 20, "uncertainty.sizing_years": 20, "uncertainty.probability": 0.5}
    sets |= {"economics.development_price": 50_000, "network.standalone": False}
    result = ruralgrid.uncertainty(ruralgrid.load_project(written(tmp_path, cluster(6)), {**QUICK, **sets}))
    sampled = result.summary["sampled"]
    assert sampled["plan"]["capital"] == pytest.approx(result.plan.summary["cost"]["capital"], abs=0.01)
    assert sampled["robust"]["capital"] > 50_000


def test_too_little_data_and_an_unreachable_limit_are_explained(tmp_path):
    with pytest.raises(ruralgrid.InputError, match="3 whole years"):
        ruralgrid.uncertainty(
            cimitarra({"weather.file": weather_file(tmp_path / "w.csv", 1), "uncertainty.method": "paper"})
        )
    alone = {"genset.size": 8, **{f"{kind}.enabled": False for kind in ("pv", "wind", "hydro", "battery")}}
    with pytest.raises(ruralgrid.InfeasibleError, match="probability"):
        ruralgrid.uncertainty(cimitarra(alone))
    with pytest.raises(ruralgrid.InputError, match="stand-alone"):
        ruralgrid.uncertainty(ruralgrid.load_project(written(tmp_path, cluster(2)), QUICK))
