import json

import numpy as np
import pytest

from ruralgrid.model.geography import Frame
from ruralgrid.runtime.errors import InputError
from ruralgrid.studies.continuity.read_layers import read_feeder_layers
from ruralgrid.studies.continuity.read_zones import read_zones
from tests.hearing import hearing

FRAME = Frame(30.0, -2.0)


def test_zones_as_a_spreadsheet_saves_them(tmp_path):
    text = "Zone;Parent;Customers;Overhead (km);Underground (km);Peak (kW)\r\n"
    text += "2;1.0;5;1,5;;4\r\n1;;3;2,5;0;2\r\n3;;1;1;0;1\r\n"
    (tmp_path / "zones.csv").write_text(text, "utf-16")
    with hearing() as said:
        zones = read_zones(tmp_path / "zones.csv", "key")
    assert "underground_km is blank for zone 2" in said.warnings[0]
    assert zones.names == ("busbar", "1", "2", "3") and list(zones.parent) == [-1, 0, 1, 0]
    assert list(zones.overhead_km) == [0, 2.5, 1.5, 1]


def layer(path, kind, shapes):
    features = [
        {
            "type": "Feature",
            "properties": facts,
            "geometry": {"type": kind, "coordinates": FRAME.to_degrees(xy).tolist()},
        }
        for xy, facts in shapes
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def from_layers(folder, switch_xy, more=()):
    trunk = [(2000, 0), (0, 0)], {"Customers": 20, "peak_kw": 8, "underground": False}
    spur = [(1000, 3), (1000, 503)], {"Customers": 5, "peak_kw": 2, "underground": True}
    lines = layer(folder / "lines.geojson", "LineString", [trunk, spur, *((xy, trunk[1]) for xy in more)])
    switches = layer(folder / "switches.geojson", "Point", [(switch_xy, {})])
    return read_feeder_layers(lines, switches, (-2.0, 30.0), 5.0)


def test_layers_are_cut_at_junctions_and_switches(tmp_path):
    feeder = from_layers(tmp_path, (1500, -2))
    (switched,) = np.flatnonzero(feeder.lines["switch"])
    assert sorted(feeder.lines["length_km"]) == pytest.approx([0.5, 0.5, 0.5, 1], abs=1e-4)
    assert feeder.beyond(feeder.buses["customers"])[[0, switched + 1]] == pytest.approx([25, 5], abs=0.01)
    assert feeder.lines["underground"].sum() == 1 and feeder.located


@pytest.mark.parametrize(
    ("switch_xy", "more", "words"),
    [
        ((1000, 0), (), "on the junction"),
        ((500, 90), (), "from every line"),
        ((500, 0), [[(1000, 503), (2000, 0)]], "meshed"),
    ],
)
def test_faulty_layers_are_named(tmp_path, switch_xy, more, words):
    with pytest.raises(InputError, match=words):
        from_layers(tmp_path, switch_xy, more)
