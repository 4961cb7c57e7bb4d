"""Every figure on the report's first screen, for a made-up village that is small enough to work by hand.

Only the public interface is used, and no formula of the package. Four dwellings stand round one pole, and a fifth has
a home system. Each draws 0.5 kW at all hours, every day has the same weather, and every size is fixed. The wires are
free, and lose next to nothing at 1,000 V, so that no cost depends on where the search puts the pole.
"""

import html
import json
import math
import re

import numpy as np
import pandas as pd
import pytest
import rasterio

import ruralgrid

PROJECT = """
site = { dwellings = "dwellings.csv", margin_m = 60, clearance_m = 2 }
weather = { file = "weather.csv" }
demand = { file = "load.csv" }
search = { effort = 0.1 }
report = { tariff = 1.0, grant_share = 0.25, connection_grant = 50 }
wind = { enabled = false }
hydro = { enabled = false }
grid = { price = 120, step = 5, life_years = 20, upkeep_share = 0.02, import_price = 0.15 }

[economics]
discount_rate = 0.1
project_years = 20
fuel_price = 1.2
max_unserved_share = 0.05
connection_price = 100
connection_life_years = 20
compound_price = 1000
staff_price = 600
installation_share = 0.2
contingency_share = 0.1
extension_price_km = 10000

[pv]
size = 10
at = [0.0, 0.0]
step = 0.5
price = 800
upkeep_share = 0.01
life_years = 25
derating = 0.75
ageing_share = 0
coupling = "ac"
noct_c = 45
temperature_coefficient = -0.004

[battery]
end_of_life_share = 1
size = 12.5
at = [0.0, 0.0]
step = 2.5
price = 320
upkeep_share = 0.02
life_years = 10
life_cycles = 2920
soc_min = 0.2
soc_max = 1
charge_efficiency = 0.8
discharge_efficiency = 0.9
self_discharge_share = 0

[inverter]
max_ac_pv_ratio = 2.5
size = 4
price = 400
upkeep_share = 0.01
life_years = 10
efficiency = 1

[genset]
start_price = 0
size = 2
at = [0.0, 0.0]
price = 500
upkeep_share = 0.02
upkeep_price_kwh = 0.03
life_years = 10
life_hours = 25550
max_load = 0.95
fuel_idle_l_kw = 0.1
fuel_slope_l_kwh = 0.25
co2_kg_l = 2.7
noise_distance_m = 2
strategy = "load-following"

[network]
standalone = false
phases = 1
voltage_v = 1000
pole_price = 200
life_years = 20
upkeep_share = 0.01
line_price_m = 0
drop_price_m = 0
drop_r_ohm_km = 0.05
conductors = [{ name = "ideal", r_ohm_km = 0.05, ampacity_a = 100, price_m = 1 }]
breaker_price = 0
fuse_price = 0
relay_price = 0
earth_price = 0
arrester_price = 0

[standalone]
kit_price = 500
pv_price = 0
battery_price = 0
inverter_price = 0
upkeep_share = 0.04
life_years = 10
"""
PLACES = [(0.00016, 0.0), (0.0, 0.00016), (-0.00016, 0.0), (0.0, -0.00016), (0.0008, 0.0)]

# A day. From 09:00 to 15:00 the array gets 800 W/m² in air at 20 °C, which puts its cells at 45 °C. It then gives
# 10 kW x 0.75 x 0.8 x (1 - 0.004 x 20) = 5.52 kW, against a load of 2 kW. The battery's 10 usable kWh take 12.5 kWh to
# fill and give back 9: all of four hours, and half of a fifth, in which the genset gives the other 1 kW. For the 13
# hours that remain the genset gives its most, 1.9 kW.
DEMAND_KWH = 365 * 24 * 2  # 17,520
PV_KWH = 365 * 6 * 5.52  # 12,088.8
SPILL_KWH = 365 * (6 * (5.52 - 2) - 12.5)  # 3,146.3
GENSET_HOURS = 365 * 14  # 5,110
GENSET_KWH = 365 * (1 + 13 * 1.9)  # 9,380.5
UNSERVED_KWH = 365 * 13 * 0.1  # 474.5
SERVED_KWH = DEMAND_KWH - UNSERVED_KWH  # 17,045.5
FUEL_L = 0.1 * 2 * GENSET_HOURS + 0.25 * GENSET_KWH  # 3,367.125

# The grid's first purchase: array, battery, inverter, genset, pole, four meters and the compound.
PURCHASES = 10 * 800 + 12.5 * 320 + 4 * 400 + 2 * 500 + 200 + 4 * 100 + 1000  # 16,200
INSTALLED = 1.2 * 1.1
GRID_CAPITAL = PURCHASES * INSTALLED  # 21,384

# A year's running: upkeep of the array, battery, inverter, genset and pole; then staff, fuel and servicing.
RUNNING = 80 + 80 + 16 + 20 + 2 + 600 + FUEL_L * 1.2 + GENSET_KWH * 0.03  # 5,119.96

# The genset lasts 25,550 / 5,110 = 5 years, the battery 2,920 / 365 = 8, and the inverter 10.
REPLACEMENTS = {5: 1000, 8: 4000, 10: 1000 + 1600, 15: 1000, 16: 4000}
SALVAGE = 8000 * 5 / 25 + 4000 * 4 / 8  # of the array and of the third battery, after 20 years

ANNUITY = 8.513564  # what 1 a year for 20 years is worth now at 10%, from a table of annuities
RENEWALS_NOW = sum(price / 1.1**year for year, price in REPLACEMENTS.items()) - SALVAGE / 1.1**20  # 4,064.15
GRID_NPC = GRID_CAPITAL + RENEWALS_NOW + RUNNING * ANNUITY  # 69,037.30
GRID_ANNUAL = GRID_NPC / ANNUITY  # 8,109.10
GRANT = 0.25 * GRID_CAPITAL + 4 * 50  # 5,546

# A home system is installed now and bought again in year 10, with 20 of upkeep a year.
HOME_CAPITAL = 500 * INSTALLED  # 660
HOME_NPC = HOME_CAPITAL + 500 / 1.1**10 + 20 * ANNUITY  # 1,023.04


def near(value):
    return pytest.approx(value, rel=1e-4)


def project_of(folder, supplies):
    rows = [f"h{n},{lat:.5f},{lon:.5f},{supply}" for n, ((lat, lon), supply) in enumerate(zip(PLACES, supplies))]
    (folder / "dwellings.csv").write_text("\n".join(["id,latitude,longitude,supply", *rows]))
    time = pd.date_range("2025-01-01", periods=8760, freq="h")
    sun_w_m2 = 800 * ((time.hour >= 9) & (time.hour < 15))
    pd.DataFrame({"time": time, "poa": sun_w_m2, "temperature": 20}).to_csv(folder / "weather.csv", index=False)
    pd.DataFrame({"time": time, "load_kw": 2.5}).to_csv(folder / "load.csv", index=False)
    (folder / "project.toml").write_text(PROJECT)
    return ruralgrid.load_project(folder / "project.toml")


def saved_plan(folder, supplies):
    return ruralgrid.plan(project_of(folder, supplies)).save(folder / "plan")


def first_screen(folder, part="<header.*?</header>"):
    """The text of the report's header, or of another part, with a bar between its elements."""
    header = re.search(f"(?s){part}", (folder / "report.html").read_text("utf-8"))[0]
    texts = (" ".join(html.unescape(text).split()) for text in re.split(r"<[^>]*>", header))
    return " | ".join(filter(None, texts))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return saved_plan(tmp_path_factory.mktemp("village"), ["grid"] * 4 + ["standalone"])


@pytest.fixture(scope="module")
def summary(folder):
    return json.loads((folder / "plan.json").read_text("utf-8"))


def test_energy(summary):
    energy = summary["energy"]
    assert energy["demand_kwh"] == near(DEMAND_KWH)
    assert energy["pv_kwh"] == near(PV_KWH)
    assert energy["spill_kwh"] == near(SPILL_KWH)
    assert energy["genset_kwh"] == near(GENSET_KWH)
    assert energy["genset_hours"] == GENSET_HOURS
    assert energy["unserved_kwh"] == near(UNSERVED_KWH)
    assert energy["fuel_l"] == near(FUEL_L)


def test_emissions(summary, folder):
    assert summary["energy"]["co2_kg"] == near(FUEL_L * 2.7)  # 9,091
    assert "9.09 t of CO₂" in (folder / "report.html").read_text("utf-8")


def test_renewable_share(summary):
    used_kwh = PV_KWH - SPILL_KWH
    assert summary["energy"]["renewable_share"] == near(used_kwh / (used_kwh + GENSET_KWH))  # 0.488


def test_capital_and_lifetime_cost_include_the_home_system(summary):
    cost = summary["cost"]
    assert cost["capital"] == near(GRID_CAPITAL + HOME_CAPITAL)  # 22,044
    assert cost["npc"] == near(GRID_NPC + HOME_NPC)  # 70,060
    assert cost["annual"] == near((GRID_NPC + HOME_NPC) / ANNUITY)  # 8,229


def test_cost_of_energy_is_the_grids_alone(summary):
    assert summary["cost"]["lcoe"] == near(GRID_ANNUAL / SERVED_KWH)  # 0.476


def test_cost_of_a_connection_is_the_grids_alone(summary):
    assert summary["cost"]["connection"] == near(GRID_CAPITAL / 4)  # 5,346


def test_break_even_distance_of_the_national_grid(summary):
    # The national grid would need the same pole and meters, a 5 kW transformer, and all the demand as imports.
    owning = INSTALLED / ANNUITY  # a year, for 1 spent on something that lasts the 20 years
    supply = 200 * (owning + 0.01) + 400 * owning + 5 * 120 * (owning + 0.02) + DEMAND_KWH * 0.15  # 2,828.06
    line_km = 10_000 * (owning + 0.02)  # 1,750.47
    assert summary["grid_breakeven_km"] == near((GRID_ANNUAL - supply) / line_km)  # 3.02


def test_tariff_and_return(summary):
    finance = summary["finance"]
    assert finance["break_even_tariff"] == near(GRID_ANNUAL / SERVED_KWH)
    assert finance["grant"] == near(GRANT)
    assert finance["tariff_after_grant"] == near((GRID_NPC - GRANT) / ANNUITY / SERVED_KWH)  # 0.438
    assert finance["npv"] == near(GRANT + 1.0 * SERVED_KWH * ANNUITY - GRID_NPC)  # 81,627

    invested = GRID_CAPITAL - GRANT  # 15,838
    margin = 1.0 * SERVED_KWH - RUNNING  # 11,925.53 a year
    assert finance["payback_years"] == near(invested / margin)  # 1.33, before anything is replaced
    growth = 1 + finance["irr"]
    returned = sum((margin - REPLACEMENTS.get(year, 0)) / growth**year for year in range(1, 21)) + SALVAGE / growth**20
    assert returned == near(invested)


def test_the_first_screen_shows_those_figures(folder):
    screen = first_screen(folder)
    for words in (
        "for 4 dwellings",
        "1 solar home system",
        "97.3% of a demand of 48 kWh a day",  # 17,045.5 of 17,520
        "49% from renewables",
        "Capital | 22,044",
        "Annual cost | 8,229",
        "Cost of a kWh | 0.476",
        "Cost of a connection | 5,346",
        "10 kW: 20 modules of 0.5 kW | 8,000",
        "12.5 kWh: 5 units of 2.5 kWh | 4,000",
        "4 kW | 1,600",
        "2 kW | 1,000",
        "of drops | 200",
        "kWh | 660",
        "Meters | 4 | 400",
        "land | 1,000",
        "20% of 16,200 | 3,240",
        "10% of 19,440 | 1,944",
        "Total | 22,044",
    ):
        assert words in screen


def tariff(more_npc=0.0):
    """That breaks even after the grant."""
    return (GRID_NPC + more_npc - GRANT) / ANNUITY / SERVED_KWH  # 0.4375


def test_the_first_screen_says_what_customers_pay(folder):
    screen = first_screen(folder)
    assert "Tariff | 1.00 | USD a kWh; 0.438 breaks even after the grant" in screen
    assert "A household's bill | 365 | USD a month, for 365 kWh" in screen  # 12 kWh a day
    assert f"A home system | {HOME_NPC / ANNUITY / 12:.2f}" in screen  # 10.01
    assert "Grant | 5,546" in screen and "not covered" not in screen
    assert "These costs leave out studies and permits, import duty and VAT." in screen


def test_each_assumption_gone_wrong_and_the_three_worst_on_the_first_screen(folder):
    # At 1 kW the battery gives 9 hours, and the genset the other 9. It then lasts 25,550 / 3,285 = 70/9 years.
    genset_kwh = 365 * 9
    running = 798 + (0.1 * 2 + 0.25) * genset_kwh * 1.2 + genset_kwh * 0.03
    bought = {70 / 9: 1000, 8: 4000, 10: 1600, 140 / 9: 1000, 16: 4000, 20: -SALVAGE - 1000 * 3 / 7}
    renewals = sum(price / 1.1**year for year, price in bought.items())
    half = ((GRID_CAPITAL - GRANT + renewals) / ANNUITY + running) / 8760

    renewals = sum(price / 1.13**year for year, price in REPLACEMENTS.items()) - SALVAGE / 1.13**20
    at_13_percent = ((GRID_CAPITAL - GRANT + renewals) / 7.024752 + RUNNING) / SERVED_KWH
    batteries = 4000 / 1.1**4 + 4000 / 1.1**12 + 2000 / 1.1**20  # two more, and the last has no salvage
    worst_first = [
        ("Customers use 48 kWh a day in all | They use half as much", half),  # 0.564
        ("Diesel costs 1.2 USD a litre | It costs half as much again", tariff(0.6 * FUEL_L * ANNUITY)),  # 0.556
        ("Customers pay 100% of their bills | guess | They pay 90%", tariff() / 0.9),  # 0.486
        ("21,384 USD, home systems aside | They cost a quarter more", tariff((GRID_CAPITAL + RENEWALS_NOW) / 4)),
        ("A battery lasts 8.0 years | It lasts half as long", tariff(batteries)),  # 0.467
        ("Money costs 10% a year above inflation | It costs 13%", at_13_percent),  # 0.460
        ("Staff cost 600 USD a year | They cost half as much again", tariff(300 * ANNUITY)),  # 0.455
    ]
    rows = [f"{words} | {outcome:.3f} | {outcome / tariff() - 1:+.0%}" for words, outcome in worst_first]
    every = first_screen(folder, "If an assumption is wrong.*?</section>")
    assert re.search(".*".join(map(re.escape, rows)), every)
    assert "sun" not in every  # a tenth less still fills the battery
    assert [row in first_screen(folder) for row in rows] == [True] * 3 + [False] * 4


@pytest.mark.parametrize("kind", ["pv", "wind", "hydro"])
def test_poorer_weather_costs_what_a_poorer_input_does(tmp_path, kind):
    project = project_of(tmp_path, ["grid"] * 5)
    sources = {"pv": {"pv.size": 6, "genset.size": 3}}.get(kind) or {f"{kind}.enabled": True, f"{kind}.size": 2}

    def given(share):
        weather = pd.read_csv(tmp_path / "weather.csv").assign(wind_speed=np.resize([5.0, 7, 9], 8760))
        column = {"pv": "poa", "wind": "wind_speed"}.get(kind)
        files = {"weather.file": tmp_path / f"weather-{share}.csv", "pv.temperature_coefficient": 0}
        weather.assign(**{column: weather[column] * share} if column else {}).to_csv(files["weather.file"], index=False)
        if kind == "hydro":
            files["site.hydro_potential"] = tmp_path / f"hydro-{share}.tif"
            grid = {"crs": 4326, "transform": rasterio.Affine(2e-4, 0, -0.004, 0, -2e-4, 0.004)}
            with rasterio.open(files["site.hydro_potential"], "w", "GTiff", 40, 40, 1, dtype="float32", **grid) as file:
                file.write(np.full((1, 40, 40), 2.0 * share))
        return project.changed({**sources, **files, "wind.setback_m": 5})

    plan = ruralgrid.plan(given(1))
    (risk,) = [risk for risk in plan._design.risks if risk.assumption == kind]
    poorer = ruralgrid.evaluate(given({"pv": 0.9, "wind": 0.8, "hydro": 0.5}[kind]), plan)
    assert risk.outcome == near(poorer.summary["finance"]["tariff_after_grant"])


def test_only_what_the_project_did_not_give_is_called_a_guess(folder):
    guesses = first_screen(folder, "Which figures are guesses.*?</ul>")
    assert guesses == "Which figures are guesses | The ground is taken to be level, for want of a map of its heights."


def test_the_first_screen_gives_the_lengths_that_are_drawn(folder):
    drawn_m = {"line": 0, "drop": 0}
    for feature in json.loads((folder / "plan.geojson").read_text("utf-8"))["features"]:
        if (kind := feature["properties"]["kind"]) in drawn_m:
            (east, north), (far_east, far_north) = feature["geometry"]["coordinates"]
            drawn_m[kind] += math.hypot(111_319 * (far_east - east), 110_574 * (far_north - north))  # at the equator
    line_m, drop_m = re.search(r"1 pole, (\d+) m of line, (\d+) m of drops", first_screen(folder)).groups()
    assert [int(line_m), int(drop_m)] == pytest.approx([drawn_m["line"], drawn_m["drop"]], abs=0.6)


def test_the_first_screen_of_a_village_with_no_grid(tmp_path):
    screen = first_screen(saved_plan(tmp_path, ["standalone"] * 5))
    served_kwh = 0.5 * 8760 * 0.95  # a home system is sized to the limit on unserved energy
    assert "5 solar home systems" in screen
    assert "Capital | 3,300" in screen
    assert f"Annual cost | {5 * HOME_NPC / ANNUITY:.0f}" in screen  # 601
    assert f"Cost of a kWh | {HOME_NPC / ANNUITY / served_kwh:.3f}" in screen  # 0.029
    assert "Cost of a home system | 660" in screen
    sooner = 5 * (HOME_NPC + 500 / 1.1**5 + 500 / 1.1**15) / ANNUITY  # 853
    assert f"A home system lasts 10.0 years | It lasts half as long | {sooner:.0f} | +42%" in screen
