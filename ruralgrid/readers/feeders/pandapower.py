"""Feeders from a pandapower network: a JSON file, or one that pandapower ships."""

import json
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from pyproj import Geod

from ruralgrid.readers.feeders.model import LINE_DEFAULTS, FeederTables, radial_feeder
from ruralgrid.readers.files import existing
from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import InputError, require

BUNDLED = ("case33bw", "mv_oberrhein", "create_cigre_network_mv", "create_cigre_network_lv", "simple_mv_open_ring_net")
_READ = ("bus", "line", "trafo", "switch", "load", "ext_grid", "bus_geodata")
_GENERATORS = ("sgen", "gen", "storage")
_UNSUPPORTED = ("trafo3w", "impedance", "dcline", "ward", "xward", "asymmetric_load", "motor")
Net = Mapping[str, pd.DataFrame]


def read_pandapower(source: str | Path, key: str, outages: bool = True) -> tuple[FeederTables, ...]:
    """A feeder for each external grid. `source` is a JSON file, or ends in a name of `BUNDLED`.

    Open switches and whatever is out of service are left out. A bus's id is its index in the network.
    """
    path = Path(source)
    bundled = path.name in BUNDLED and not path.is_file()
    if not bundled and not path.suffix and not path.is_file():
        raise InputError(f"{key}: '{path.name}' is neither a file nor one of {', '.join(BUNDLED)}.")
    try:
        net = _bundled(path.name) if bundled else _from_json(existing(path, key))
        if outages and "customers" not in net["load"]:
            messages.note("loads_count_as_customers", file=path.name)
        return _feeders(net, path.name)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, OSError, RecursionError) as error:
        raise InputError(
            f"{path.name} ({key}) cannot be read as a pandapower network ({error!r}). Save it with pandapower.to_json."
        ) from error


def _bundled(name: str) -> Net:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        net: Net = getattr(require("pandapower.networks", "feeders", f"The network {name}"), name)()
    return net


def _from_json(path: Path) -> Net:
    """The tables alone: pandapower's own reader imports whichever modules a file names."""
    stored = json.loads(path.read_bytes())["_object"]
    net = {}
    stored = json.loads(stored) if isinstance(stored, str) else stored
    for name in (*_READ, *_GENERATORS, *_UNSUPPORTED):
        if name in stored:
            table = json.loads(stored[name]["_object"])
            net[name] = pd.DataFrame(table["data"], table["index"], table["columns"])
    return net


def _live(net: Net, name: str) -> pd.DataFrame:
    table = net.get(name, pd.DataFrame())
    return table[table["in_service"].astype(bool)] if "in_service" in table else table


def _feeders(net: Net, name: str) -> tuple[FeederTables, ...]:
    if others := [table for table in _UNSUPPORTED if len(_live(net, table))]:
        raise InputError(f"{name} has elements that are not read: {', '.join(others)}. Replace or remove them.")
    if count := sum(len(_live(net, table)) for table in _GENERATORS):
        messages.note("feeder_generators_left_out", count=count, file=name)
    buses = _buses(net, name)
    lines = pd.DataFrame([*_lines(net), *_transformers(net), *_links(net)], columns=[*_ENDS, *LINE_DEFAULTS])
    dead = {str(bus) for bus in net["bus"].index} - set(buses["id"])
    lines = lines[~lines["from_bus"].isin(dead) & ~lines["to_bus"].isin(dead)]
    if not _in_degrees(buses, lines):
        buses = buses.assign(longitude=np.nan, latitude=np.nan)
        lines = lines.assign(path=None)
    roots = list(dict.fromkeys(str(bus) for bus in _live(net, "ext_grid")["bus"]))
    if not roots:
        raise InputError(f"{name} has no external grid in service, so its supply is not known. Add one.")
    graph = nx.Graph(list(zip(lines["from_bus"], lines["to_bus"])))
    graph.add_nodes_from([*buses["id"], *roots])
    parts = [nx.node_connected_component(graph, root) for root in roots]
    for root, part in zip(roots, parts):
        if len(joined := [other for other in roots if other in part]) > 1:
            way = messages.listed(nx.shortest_path(graph, root, joined[1]), 20)
            raise InputError(f"{name} is meshed: two external grids are joined through buses {way}. Open a switch.")
    if (cut_off := ~buses["id"].isin(set().union(*parts)) & (buses["peak_kw"] > 0)).any():
        island = messages.listed(buses["id"][cut_off])
        raise InputError(f"{name} has an island: no line joins bus {island} to a supply. Connect or remove it.")
    return tuple(
        _below_substation(name, buses[buses["id"].isin(part)], lines[lines["from_bus"].isin(part)], root)
        for root, part in zip(roots, parts)
    )


def _below_substation(name: str, buses: pd.DataFrame, lines: pd.DataFrame, root: str) -> FeederTables:
    """A feeder starts at the busbar of the transformer that alone supplies it."""
    first = lines[(lines["from_bus"] == root) | (lines["to_bus"] == root)]
    if list(first["kind"]) == ["transformer"] and not buses["peak_kw"][buses["id"] == root].any():
        busbar = next(bus for bus in first[["from_bus", "to_bus"]].iloc[0] if bus != root)
        buses = buses[buses["id"] != root]
        lines = lines.drop(first.index)
        root = busbar
    feeder = radial_feeder(name, buses, lines, root)
    # A transformer that steps up has its ohms on the wrong side so far.
    kv = feeder.buses["kv"].to_numpy()
    ratio = np.where(feeder.lines["kind"] == "transformer", np.maximum(kv[1:] / kv[feeder.parent[1:]], 1), 1)
    referred = {"r_ohm": ratio**2, "x_ohm": ratio**2, "ampacity_a": 1 / ratio}
    return replace(feeder, lines=feeder.lines.assign(**{key: feeder.lines[key] * by for key, by in referred.items()}))


def _coordinates(geo: Any) -> Any:
    geo = json.loads(geo) if isinstance(geo, str) else geo
    return np.array(geo["coordinates"], float)[..., :2] if isinstance(geo, dict) else None


def _buses(net: Net, name: str) -> pd.DataFrame:
    bus = _live(net, "bus")
    load = _live(net, "load")
    if unknown := sorted(set(load["bus"]) - set(net["bus"].index)):
        raise InputError(f"{name}: a load is at unknown bus {messages.listed(unknown)}.")

    def at_buses(values: Any) -> Any:
        return pd.Series(values, load.index, float).groupby(load["bus"]).sum().reindex(bus.index, fill_value=0.0)

    if "geo" in bus:
        points = np.array([(np.nan, np.nan) if (xy := _coordinates(geo)) is None else xy for geo in bus["geo"]])
    else:
        points = net.get("bus_geodata", pd.DataFrame()).reindex(bus.index, columns=["x", "y"]).to_numpy(float)
    return pd.DataFrame(
        {
            "id": bus.index.astype(str),
            "longitude": points[:, 0],
            "latitude": points[:, 1],
            "kv": bus["vn_kv"].astype(float),
            "customers": at_buses(load.get("customers", 1.0)),
            "peak_kw": at_buses(1000 * load["p_mw"] * load["scaling"]),
            "peak_kvar": at_buses(1000 * load["q_mvar"] * load["scaling"]),
        }
    )


_ENDS = ("id", "from_bus", "to_bus")


def _branch(name: str, a: int, b: int, **known: Any) -> dict[str, Any]:
    return {"id": name, "from_bus": str(a), "to_bus": str(b), **LINE_DEFAULTS, **known}


def _switched(net: Net, kind: str) -> tuple[set[int], set[int]]:
    """The elements of a kind that have a switch, and those with an open one."""
    switches = net["switch"][net["switch"]["et"] == kind]
    return set(switches["element"]), set(switches["element"][~switches["closed"].astype(bool)])


def _lines(net: Net) -> list[dict[str, Any]]:
    switched, opened = _switched(net, "l")
    return [
        _branch(
            str(index),
            line["from_bus"],
            line["to_bus"],
            length_km=line["length_km"],
            r_ohm=line["r_ohm_per_km"] * line["length_km"] / line["parallel"],
            x_ohm=line["x_ohm_per_km"] * line["length_km"] / line["parallel"],
            ampacity_a=1000 * line["max_i_ka"] * line["df"] * line["parallel"] if line["max_i_ka"] < 100 else np.nan,
            conductor=line["std_type"] if isinstance(line["std_type"], str) else "",
            underground=str(line["type"]) == "cs",
            switch=index in switched,
            path=_coordinates(line.get("geo")),
        )
        for index, line in _live(net, "line").to_dict("index").items()
        if index not in opened
    ]


def _transformers(net: Net) -> list[dict[str, Any]]:
    """Each as its series impedance on the low side, at its nominal ratio."""
    switched, opened = _switched(net, "t")
    branches = []
    for index, unit in _live(net, "trafo").to_dict("index").items():
        if index not in opened:
            mva = unit["sn_mva"] * unit["parallel"]
            kv = unit["vn_lv_kv"]
            z, r = (unit[name] / 100 * kv**2 / mva for name in ("vk_percent", "vkr_percent"))
            known = {"r_ohm": r, "x_ohm": np.sqrt(z**2 - r**2), "ampacity_a": 1000 * mva / kv / np.sqrt(3)}
            ends = unit["hv_bus"], unit["lv_bus"]
            branches.append(_branch(f"trafo {index}", *ends, kind="transformer", switch=index in switched, **known))
    return branches


def _links(net: Net) -> list[dict[str, Any]]:
    return [
        _branch(f"switch {index}", link["bus"], link["element"], r_ohm=0.0, x_ohm=0.0, kind="link", switch=True)
        for index, link in net["switch"].to_dict("index").items()
        if link["et"] == "b" and link["closed"]
    ]


def _in_degrees(buses: pd.DataFrame, lines: pd.DataFrame) -> bool:
    """Many networks carry a diagram's coordinates. Real ones agree with the lines' lengths."""
    points = buses.set_index("id")[["longitude", "latitude"]]
    long = lines[lines["length_km"] > 0]
    if long.empty or not (points.abs() <= [180, 90]).all(axis=None):
        return False
    a, b = (points.reindex(long[end]).to_numpy().T for end in ("from_bus", "to_bus"))
    return bool(0.3 < np.median(Geod(ellps="WGS84").inv(*a, *b)[2] / 1000 / long["length_km"]) < 1.5)
