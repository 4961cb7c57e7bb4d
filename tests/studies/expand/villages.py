"""Small microgrids, written as a user would write them."""

import pandas as pd

import ruralgrid

BUSES = "id,kv,latitude,longitude\nplant,0.4,-12.3,43.6\nfar,0.4,-12.3,43.605\n"
LINES = "from,to,length_km,r_ohm_km,x_ohm_km,ampacity_a\nplant,far,0.5,0,0,\n"
LOSSY = "from,to,length_km,r_ohm_km,x_ohm_km,ampacity_a\nplant,far,0.5,1.2,0.1,100\n"
NONE = "kind,kw,count\ngenset,1,0\n"
BARE_TERMS = {
    "economics.discount_rate": 0.05,
    "economics.salvage": "annuity",
    "economics.installation_share": 0,
    "economics.contingency_share": 0,
    "economics.compound_price": 0,
    "economics.fuel_price": 1,
    "demand.power_factor": 1,
    "expand.voltage_weight": 0,
    "expand.days": 2,
    "expand.gap": 0,
    "expand.time_limit_s": 600,
}


def project(folder, settings=None, **tables):
    """Two buses. A table is text, rows or columns. By default 10 kW is drawn at `far`, and nothing is offered."""
    tables = {"buses": BUSES, "lines": LINES, "loads": {"far_kw": [10] * 24}, "candidates": NONE, **tables}
    tables = {name: table for name, table in tables.items() if table is not None}
    for name, table in tables.items():
        text = table if isinstance(table, str) else pd.DataFrame(table).to_csv(index=False)
        (folder / f"{name}.csv").write_text(text, "utf-8")
    (folder / "project.toml").write_text("[expand]\n" + "".join(f'{name} = "{name}.csv"\n' for name in tables))
    return ruralgrid.load_project(folder / "project.toml", {**BARE_TERMS, **(settings or {})})


def expanded(folder, settings=None, **tables):
    return ruralgrid.expand(project(folder, settings, **tables))


def genset(kw, bus="plant", **more):
    """It burns a litre an hour and 0.3 litres a kWh, and costs nothing else to run."""
    fuel = {"min_kw": 0, "fuel_at_min": 1, "fuel_at_max": 1 + 0.3 * kw, "price_kwh": 0}
    return {"kind": "genset", "kw": kw, "bus": bus, **fuel, **more}


def annuity(years):
    return 0.05 / (1 - 1.05**-years)


def imbalance_kw(hours):
    """The largest error in any balance of any bus and hour of `dispatch.csv`."""
    power = (
        "generator_kw + pv_kw + wind_kw + hydro_kw + import_kw + discharge_kw + unserved_kw + lines_kw"
        " - demand_kw - charge_kw - export_kw - heat_pump_kw - loss_kw - spill_kw"
    )
    heat = (
        "chp_heat_kw + burner_heat_kw + pumped_heat_kw + piped_heat_kw"
        " - heat_demand_kw - chiller_heat_kw - vented_heat_kw"
    )
    cooling = "chiller_cooling_kw + pumped_cooling_kw - cooling_demand_kw"
    carried = hours.groupby(["case", "day", "hour"])[["lines_kw", "piped_heat_kw"]].sum()
    errors = [hours.eval(balance).abs().max() for balance in (power, heat, cooling)]
    return max(*errors, carried.abs().max(axis=None), -hours[["vented_heat_kw", "spill_kw"]].min(axis=None))
