import json
import pickle

import numpy as np
import pandas as pd
import pytest

import ruralgrid
from ruralgrid.studies.community.group import design_group
from ruralgrid.studies.community.inputs import read_community
from tests.browser import PHONE, browse

QUICK = {
    "community.draws": 2,
    "community.group_sizes": 10,
    "community.compared_hours": 4,
    "community.compared_shares": 0.9,
}
TINY = [f"--set=community.{key}" for key in ("draws=1", "group_sizes=3", "compared_hours=8", "compared_shares=0.9")]
HOURS = pd.date_range("2025-01-01", periods=8760, freq="h")


def santiago(**changes):
    return ruralgrid.load_project(ruralgrid.example_path("santiago"), {**QUICK, **changes})


@pytest.fixture(scope="module")
def result():
    return ruralgrid.community(santiago())


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("community"))


def metered(folder, columns, extra="", **written):
    """A project with no PV and no tiers, whose costs can be worked by hand."""
    pd.DataFrame({"time": HOURS, **columns}).to_csv(folder / "meters.csv", index=False, **written)
    (folder / "project.toml").write_text(
        '[pv]\nenabled = false\n[community]\nfile = "meters.csv"\nat = [5, 0]\ndraws = 1\ngroup_sizes = [2, 50]\n'
        f"outage_hours = 1\ncompared_hours = 1\ncompared_shares = 0.9\ncharger_tiers = []\n{extra}"
    )
    return folder / "project.toml"


def test_the_groups_are_the_means_of_the_designs(folder):
    summary, designs = json.loads((folder / "community.json").read_text()), pd.read_csv(folder / "designs.csv")
    assert summary["format"] == 1 and any("synthetic" in warning for warning in summary["warnings"])
    assert [group["households"] for group in summary["groups"]] == [1, 10]
    rows = designs.query("model == 'stochastic' and protect == 'full' and pricing == 'afterwards'")
    alone, ten = (rows.query(f"households == {n}").annual_investment.mean() / n for n in (1, 10))
    assert [group["annual_investment_per_household"] for group in summary["groups"]] == pytest.approx(
        [alone, ten], abs=1e-3
    )
    saving = summary["groups"][1]["investment_saving"]
    assert saving["diversity_share"] + saving["scale_share"] == pytest.approx(1 - ten / alone, abs=1e-3)


def test_more_protection_never_costs_less(result):
    rows = result.designs.query("pricing == 'inside'")
    known = rows.query("model == 'known'").pivot(
        index=["households", "draw"], columns=["protect", "outage_hours"], values="annual_cost"
    )
    assert (known["critical"] <= known["full"] + 0.01).all(axis=None)
    batteries = rows.query("model != 'no outage'")
    assert (batteries.survived_share <= batteries.survived_share_kept_full).all()
    assert (result.designs.query("model == 'no warning'").survived_share >= 0.9).all()


def test_dear_wires_undo_the_saving(result):
    dear = ruralgrid.community(santiago(**{"network.pole_price": 20000, "community.draws": 1}))
    assert result.summary["groups"][1]["wires"]["pooling_pays"]
    assert not dear.summary["groups"][1]["wires"]["pooling_pays"]


def test_a_pickled_job_gives_the_same_designs_by_itself(result):
    job = pickle.loads(pickle.dumps(result._study.groups[-1].job))
    rows = result._study.designs.query(f"households == {job.households} and draw == {job.draw}")
    assert [row["annual_cost"] for row in design_group(job)] == list(rows.annual_cost)


def test_the_pages_open_on_a_phone(folder):
    with browse(folder / "report.html", PHONE) as page:
        assert "pooling still pays" in page.inner_text("body")


def test_two_metered_homes_that_take_turns_share_one_battery(tmp_path):
    turn = np.arange(8760) % 2 * 0.5
    for written in ({}, {"sep": ";", "decimal": ",", "encoding": "utf-16"}):
        project = ruralgrid.load_project(metered(tmp_path, {"A": turn, "B": 0.5 - turn}, **written))
        assert np.array_equal(read_community(project).load_kw, [turn, 0.5 - turn])
    found = ruralgrid.community(project)
    alone, pair = found.summary["groups"]
    assert alone["battery_kwh_per_household"] == pytest.approx(1.0, abs=1e-3)  # 0.5 kW at a c_rate of 0.5
    assert pair["investment_saving"] == pytest.approx(
        {
            "per_household": alone["annual_investment_per_household"] / 2,
            "diversity_share": 0.5,
            "scale_share": 0,
            "total_share": 0.5,
        },
        abs=1e-3,
    )
    assert any("only 2 households" in warning for warning in found.warnings) and pair["wires"] is None
    assert "were not priced" in (found.save(tmp_path / "out") / "report.html").read_text("utf-8")


def test_metered_columns_find_their_dwellings(tmp_path):
    (tmp_path / "homes.csv").write_text("id,latitude,longitude\nb,5,0.001\nc,5,0.002\nA,5,0\n")
    path = metered(tmp_path, {"A (W)": 200, "B (kW)": 0.4, "C": 0, "Total": 0.6}, '[site]\ndwellings = "homes.csv"')
    inputs = read_community(ruralgrid.load_project(path))
    assert list(inputs.rows) == [2, 0] and inputs.load_kw.mean(axis=1) == pytest.approx([0.2, 0.4])


def test_a_critical_load_is_matched_by_heading_and_must_be_the_smaller(tmp_path):
    project = ruralgrid.load_project(metered(tmp_path, {"A": 0.2, "B": 0.4}, 'critical_file = "critical.csv"'))
    pd.DataFrame({"time": HOURS, "B": 0.3, "A": 0.1}).to_csv(tmp_path / "critical.csv", index=False)
    assert read_community(project).critical_kw.mean(axis=1) == pytest.approx([0.1, 0.3])
    pd.DataFrame({"time": HOURS, "A": 0.3, "B": 0.1}).to_csv(tmp_path / "critical.csv", index=False)
    with pytest.raises(ruralgrid.InputError, match="above the whole load"):
        read_community(project)


def test_generated_households_need_only_a_place(run, tmp_path):
    (tmp_path / "p.toml").write_text("[community]\nat = [5, 0]\nhouseholds = 12\noutage_start = 906")
    code, out, err = run("community", tmp_path / "p.toml", *TINY, "--out", tmp_path / "out")
    assert code == 0 and "Households" in out and "Designing the groups" in err
    assert json.loads((tmp_path / "out/community.json").read_text())["households"]["daily_kwh"] == pytest.approx(1)
    assert set(pd.read_csv(tmp_path / "out/designs.csv").query("model == 'known'").outage_start) == {906}


@pytest.mark.parametrize(
    ("text", "code", "said"),
    [
        ("", 2, "community.at"),
        ("community.at = [5, 0]\ngrid.export_price = 0.15", 2, "more PV always pays"),
        ("community.at = [5, 0]\ngrid.export_price = 0.2", 2, "buy and sell at once"),
        ("community.at = [5, 0]\nbattery.enabled = false", 3, "battery.enabled"),
        ("community.at = [5, 0]\ncommunity.outage_start = 8755", 2, "8752 at most"),
        ("community.pv_tiers = [[3, 0.8], [5, 0.9]]", 2, "shares that fall"),
    ],
)
def test_a_case_with_no_answer_is_explained(run, tmp_path, text, code, said):
    (tmp_path / "p.toml").write_text(f"community.households = 5\n{text}")
    outcome = run("community", tmp_path / "p.toml", *TINY, "--out", tmp_path / "out")
    assert outcome[0] == code and said in outcome[2] and not (tmp_path / "out").exists()


def test_no_hydro_is_looked_for():
    terrain = ruralgrid.load_project(ruralgrid.example_path("cimitarra"), [text[6:] for text in TINY])
    site = ruralgrid.community(terrain.changed({"site.hydro_potential": None, "community.group_sizes": 1}))._study.site
    assert site.terrain and site.streams is None
