"""Writes the example `oak-ridge`: a synthetic reconstruction of the test system of Energies 15, 3725 (2022).

The paper prints its catalogue (Tables 1 to 5), the three load buses, the peaks and the PV that exists. Everything
else is made up here: the loads' shapes, the lines, the positions, the four old generators and every fuel curve.
"""

from pathlib import Path

import numpy as np
import pandas as pd

SEED = 3725
NO_LOAD_SHARE = 0.15  # of the fuel at full output
PEAKS_KW = {"kw": 150, "heat_kw": 100, "cooling_kw": 70}

PROJECT = """\
# Five buses of power, heat and cooling for `expand`: a synthetic reconstruction of Energies 15, 3725 (2022).
# The candidates, the old battery and PV, the peaks and the limits are the paper's. The loads' shapes, lines,
# positions, old generators, fuel curves, fuel prices and weather are made up, so its results are not the paper's.
format = 1
name = "Oak Ridge (synthetic reconstruction)"

[economics]
discount_rate = 0.05
salvage = "annuity"
installation_share = 0
contingency_share = 0
compound_price = 0

[network]
max_voltage_drop = 0.05
max_voltage_rise = 0.05

[expand]
buses = "buses.csv"
lines = "lines.csv"
units = "units.csv"
candidates = "candidates.csv"
loads = "loads.csv"
pipes = "pipes.csv"
typical_days = "monthly"
day_start_soc = 0.5
slack_voltage_pu = 1.02
loss_weight = 1
pv_area_m2 = 1200

[[expand.cases]]
name = "Case 0: no investment"
allow = []

[[expand.cases]]
name = "Case 1: batteries at bus 5"
allow = ["battery"]
buses = ["5"]

[[expand.cases]]
name = "Case 2: batteries and PV at bus 5"
allow = ["battery", "pv"]
buses = ["5"]

[[expand.cases]]
name = "Case 3: anything at bus 5"
buses = ["5"]

[[expand.cases]]
name = "Case 4: anything anywhere"
"""

# Tables 2 and 3: kind, kW, price a kW, least kW, heat to power, life; then an assumed efficiency at full output.
# The 210 kW fuel cell's life is not printed: it takes that of the CHP fuel cells.
GENERATORS = [
    ("gas-turbine", 125, 660, 37.5, None, 20, 0.25),
    ("gas-turbine", 130, 846, 38.4, None, 20, 0.26),
    ("gas-turbine", 760, 900, 228.6, None, 20, 0.30),
    ("fuel-cell", 210, 6900, 61, None, 5, 0.50),
    ("fuel-cell", 262, 6900, 78.6, None, 3, 0.50),
    ("gas-turbine-chp", 5, 5185, 1.5, 2.00, 20, 0.24),
    ("gas-turbine-chp", 35, 1814, 10.5, 1.71, 20, 0.26),
    ("gas-turbine-chp", 65, 3840, 19.5, 1.72, 10, 0.26),
    ("gas-turbine-chp", 130, 1846, 38.4, 1.67, 10, 0.27),
    ("gas-turbine-chp", 760, 1440, 228.6, 0.54, 20, 0.30),
    ("fuel-cell-chp", 300, 3500, 90, 0.47, 5, 0.45),
    ("fuel-cell-chp", 440, 4500, 132, 0.51, 5, 0.45),
    ("fuel-cell-chp", 1400, 3900, 420, 0.46, 5, 0.45),
    ("fuel-cell-chp", 2800, 4000, 900, 0.46, 5, 0.45),
]
# Table 4: kWh, kW, price, upkeep a year, round trip, life.
BATTERIES = [
    (6.4, 3.3, 2730, 1, 0.92, 10),
    (30, 15, 21000, 120, 0.94, 10),
    (70, 30, 191730, 5750, 0.64, 20),
    (100, 30, 273900, 8220, 0.64, 20),
    (400, 200, 800100, 24000, 0.65, 20),
]


def generator(kind: str, kw: float, min_kw: float, full_fuel: float) -> dict[str, object]:
    """Fuel is an assumed parabola: some is burnt at no load, and it bends gently upward."""
    load = np.linspace(min_kw, kw, 3) / kw
    fuel = (full_fuel * (NO_LOAD_SHARE + (0.85 - NO_LOAD_SHARE) * load + 0.15 * load**2)).round(2)
    upkeep = {"genset": 0.03, "fuel-cell": 0.025, "fuel-cell-chp": 0.025}.get(kind, 0.013)
    curve = dict(zip(("fuel_at_min", "fuel_at_mid", "fuel_at_max"), fuel))
    return {"kind": kind, "kw": kw, "min_kw": min_kw, "min_power_factor": 0.5, "price_kwh": upkeep, **curve}


def battery(kwh: float, kw: float, round_trip: float) -> dict[str, object]:
    limits = {"soc_min": 0.25, "soc_max": 0.95, "min_power_factor": 0.5, "price_kwh": 0.02}
    return {"kind": "battery", "kw": kw, "kwh": kwh, "efficiency": round_trip, **limits}


def units() -> pd.DataFrame:
    rows = [
        {"name": "diesel", "bus": "1", **generator("genset", 100, 30, 29)},
        {"name": "microturbine 1", "bus": "3", **generator("gas-turbine", 30, 10, 30 / 0.23)},
        {"name": "microturbine 2", "bus": "3", **generator("gas-turbine", 30, 10, 30 / 0.22)},
        {"name": "fuel cell", "bus": "4", **generator("fuel-cell", 30, 10, 30 / 0.35)},
        {"name": "roof PV", "bus": "1", "kind": "pv", "kw": 13.4},
        {"name": "ground PV", "bus": "2", "kind": "pv", "kw": 50},
        {"name": "lithium-ion battery", "bus": "2", **battery(100, 50, 0.9025)},
        {"name": "burner", "bus": "1", "kind": "burner", "kw": 150, "efficiency": 0.85},
    ]
    for bus in "125":
        pump = {"kind": "heat-pump", "kw": 30, "efficiency": 2.5, "cooling_efficiency": 3}
        rows.append({"name": "heat pump", "bus": bus, **pump})
        rows.append({"name": "absorption chiller", "bus": bus, "kind": "chiller", "kw": 30, "efficiency": 0.7})
    return pd.DataFrame(rows)


def candidates() -> pd.DataFrame:
    rows: list[dict[str, object]] = [
        {"name": name, "kind": "pv", "kw": 1000, "price_kw": price, "life_years": 25, "area_m2_kw": area}
        for name, price, area in (("PV ground", 2548, 10), ("PV roof", 2275, 7))
    ]
    for kind, kw, price, min_kw, heat, life, efficiency in GENERATORS:
        name = f"{kind.replace('-', ' ').replace('chp', 'CHP')} {kw} kW"
        offer = {"name": name, "count": 5, "price_kw": price, "life_years": life, "heat_ratio": heat}
        rows.append({**offer, **generator(kind, kw, min_kw, kw / efficiency)})
    for kwh, kw, price, upkeep, round_trip, life in BATTERIES:
        offer = {"name": f"battery {kwh} kWh", "count": 5, "price": price, "upkeep": upkeep, "life_years": life}
        rows.append({**offer, **battery(kwh, kw, round_trip)})
    return pd.DataFrame(rows)


def loads() -> pd.DataFrame:
    """A day for each month: a workshop at bus 1, offices at bus 2 and homes at bus 5."""
    rng = np.random.default_rng(SEED)
    month, hour = np.divmod(np.arange(288), 24)
    winter = np.cos(2 * np.pi * month / 12)

    def bump(centre: float, width: float) -> np.ndarray:
        return np.exp(-((((hour - centre + 12) % 24 - 12) / width) ** 2))

    power = {"1": 25 + 20 * bump(12, 5), "2": 28 + 25 * bump(14, 5), "5": 30 + 15 * bump(8, 2) + 35 * bump(19, 3)}
    shapes = {
        "kw": 1 + 0.06 * winter**2,
        "heat_kw": (0.6 + 0.4 * winter) * (0.7 + 0.3 * bump(6, 4)),
        "cooling_kw": (0.55 - 0.45 * winter) * (0.4 + 0.6 * bump(15, 4)),
    }
    table = {"month": month + 1, "hour": hour}
    for ending, shape in shapes.items():
        base = power if ending == "kw" else {"1": 0.25, "2": 0.35, "5": 0.4}
        columns = {bus: level * shape * rng.normal(1, 0.03, 288) for bus, level in base.items()}
        scale = PEAKS_KW[ending] / sum(columns.values()).max()
        table |= {f"{bus}_{ending}": (scale * values).round(2) for bus, values in columns.items()}
    return pd.DataFrame(table)


def main(folder: Path = Path(__file__).parent / "oak-ridge") -> None:
    folder.mkdir(parents=True, exist_ok=True)
    ends = {"from": [1, 2, 3, 4], "to": [2, 3, 4, 5]}
    # 95 mm² cable at 480 V. Its rating is the paper's 1,500 kW, which never binds.
    wire = {"length_m": [120, 100, 100, 150], "r_ohm_km": 0.32, "x_ohm_km": 0.09, "ampacity_a": 1804}
    places = {
        "latitude": [35.93, 35.93, 35.9309, 35.9309, 35.93225],
        "longitude": [-84.31, -84.30867, -84.30867, -84.30756, -84.30756],
    }
    tables = {
        "buses": pd.DataFrame({"id": range(1, 6), "kv": 0.48, **places}),
        "lines": pd.DataFrame({**ends, **wire}),
        "pipes": pd.DataFrame({**ends, "kw": 100}),
        "units": units(),
        "candidates": candidates(),
        "loads": loads(),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, float_format="%.10g", lineterminator="\n")
    (folder / "project.toml").write_text(PROJECT, "utf-8")


if __name__ == "__main__":
    main()
