"""Oracles for the shared lines, on HiGHS and pandapower, and synthetic districts to try them on."""

import numpy as np
import pandas as pd
import pytest

import ruralgrid
from ruralgrid.model.geography import Frame
from ruralgrid.runtime.lp import Programme

FRAME = Frame(30.0, -12.0)
TANGENTS = 5


def synthetic_grids(xy, peak_kw, annual):
    """The `grids` and `loads` of a district, as its workers would give them."""
    degrees = FRAME.to_degrees(np.asarray(xy, float))
    grids = pd.DataFrame(degrees, columns=["longitude", "latitude"])
    grids = grids.assign(id=[f"g{n}" for n in grids.index], annual=annual, capital=0.0, connected=1)
    peak_kw = np.broadcast_to(peak_kw, len(grids)).astype(float)
    ties = [
        {
            "position": place,
            "annual": 100.0 * kw,
            "capital": 700.0 * kw,
            "peak_kw": kw,
            "drawn_kwh": 3000 * kw,
            "loss_hours": 1500.0,
            "transformers": [{"longitude": place[0], "latitude": place[1], "kva": 1000.0, "price": 1e6}],
        }
        for place, kw in zip(degrees.tolist(), peak_kw)
    ]
    loads = {"tie": ties, "drawn_kw": peak_kw, "drawn_kwh": 3000 * peak_kw, "demand_kwh": 2900 * peak_kw}
    return grids, pd.DataFrame(loads).assign(import_price=0.15, offers=[[]] * len(grids))


def settings_with(folder, line, **sets):
    """With the national grid along `line`, in metres, if that is given."""
    (folder / "homes.csv").write_text("latitude,longitude\n-12,30\n")
    sets = {key.replace("__", "."): value for key, value in sets.items()}
    if line:
        points = ", ".join(f"{east:.7f} {north:.7f}" for east, north in FRAME.to_degrees(line))
        (folder / "line.csv").write_text(f'wkt\n"LINESTRING ({points})"\n')
        sets["region.grid_lines"] = folder / "line.csv"
    return ruralgrid.load_project(folder / "homes.csv", sets).settings


def pandapower_drops(lines, power_factor=0.9):
    """At the `to` end of each line, from the fields of `extension.geojson` alone."""
    pandapower = pytest.importorskip("pandapower")
    net = pandapower.create_empty_network()
    names = list(dict.fromkeys([*lines["from"], *lines["to"]]))
    bus = pd.Series(pandapower.create_buses(net, len(names), lines["voltage_kv"].iloc[0]), names)
    pandapower.create_ext_grid(net, bus["national grid"])
    ends = bus[lines["from"]].to_numpy(), bus[lines["to"]].to_numpy()
    electrical = lines["r_ohm_km"].to_numpy(), lines["x_ohm_km"].to_numpy(), 0.0, 1.0
    pandapower.create_lines_from_parameters(net, *ends, lines["length_m"].to_numpy() / 1000, *electrical)
    load_mw = lines["load_kw"].to_numpy() / 1000
    pandapower.create_loads(net, ends[1], load_mw, load_mw * np.tan(np.arccos(power_factor)))
    pandapower.runpp(net, numba=False)
    return (1 - net.res_bus["vm_pu"][ends[1]]).tolist()


def most_gain(candidates, above=0.0):
    """The most that any tree of these links gains in a year, or `above` if none gains more, which is quicker to prove.

    Each link is an arc in both directions, with a choice of wire. Losses are under-estimated, by tangents.
    """
    nodes, links, wires, (limits,) = candidates.nodes, candidates.links, candidates.wires, candidates.limits
    inner = np.flatnonzero(links["start"] > 0)
    arcs = links[np.append(np.arange(len(links)), inner)]
    tail = np.append(links["start"], links["end"][inner])
    head = np.append(links["end"], links["start"][inner])
    km = arcs["km"][:, None]
    price_kwh = links["price_kwh"][links["start"] == 0][0]
    most_kw = np.minimum(
        np.minimum(wires["most_kw"], nodes["peak_kw"].sum()), limits["most_drop"] / (km * wires["drop_km"])
    )
    shape = len(arcs), len(wires)

    programme = Programme()
    served = programme.variables(len(nodes), upper=nodes["peak_kw"] > 0, integer=True)
    strung = programme.variables(shape, upper=1, cost=arcs["annual"][:, None] + km * wires["annual_km"], integer=True)
    kw = programme.variables(shape)
    loss_kw = programme.variables(shape, cost=price_kwh * limits["loss_hours"])
    drop = programme.variables(len(nodes), upper=limits["most_drop"] * (np.arange(len(nodes)) > 0))
    programme.charge((price_kwh * nodes["kwh"] - nodes["prize"], served))
    programme.constrain((1, kw), (-most_kw, strung), upper=0)
    for share in np.linspace(0, 1, TANGENTS + 1)[1:] ** 1.5:
        at_kw = share * most_kw
        loss = km * wires["loss_km"]
        programme.constrain((1, loss_kw), (-2 * loss * at_kw, kw), (loss * at_kw**2, strung), lower=0)

    fed_once = programme.blank_rows(len(nodes), upper=1)
    programme.add(fed_once[head, None], (1, strung))
    # An arc's `before` is the drop at its tail if it is strung, and else 0.
    before = programme.variables(len(arcs))
    falls = programme.equal((-1, drop))
    programme.add(falls[head], (1, before))
    programme.add(falls[head, None], (km * wires["drop_km"], kw))
    for rows in (
        within := programme.constrain((1, before), upper=0),
        programme.constrain((1, before), (-1, drop[tail]), lower=-limits["most_drop"]),
    ):
        programme.add(rows[:, None], (-limits["most_drop"], strung))
    programme.add(within[:, None], (km * wires["drop_km"], kw))

    # A unit flows to each served grid, which makes the relaxation far tighter than one flow of kW would.
    grids = np.flatnonzero(nodes["peak_kw"] > 0)
    way = programme.variables((len(arcs), len(grids)), upper=1)
    only_if_strung = programme.constrain((1, way), upper=0)
    programme.add(only_if_strung[:, :, None], (-1, strung[:, None]))
    is_supply = (np.arange(len(nodes)) == 0)[:, None]
    balance = programme.blank_rows((len(nodes), len(grids)), np.where(is_supply, -1, 0), 0)
    programme.add(balance[head], (1, way))
    programme.add(balance[tail], (-1, way))
    programme.add(balance[grids, np.arange(len(grids))], (-1, served[grids]))
    carried = programme.equal((1, kw), over=1)
    programme.add(carried[:, None], (-nodes["peak_kw"][grids], way))

    drawn = programme.blank_rows((), upper=limits["most_kw"])
    programme.add(drawn, (nodes["peak_kw"], served))
    programme.add(drawn, ((1 - limits["most_drop"]) ** -2, loss_kw))
    solution = programme.solve(options={"objective_bound": -above, "time_limit": 60.0, "mip_heuristic_effort": 0.0})
    assert solution.status in ("optimal", "infeasible")
    return max(-solution.objective, above)
