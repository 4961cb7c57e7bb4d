import re
from pathlib import Path

import ruralgrid
from ruralgrid.outputs.map.leaflet import feature_map, map_html

ROOT = Path(__file__).resolve().parents[1]


def test_the_citation_and_the_plugin_have_the_packages_version():
    for name in ("CITATION.cff", "qgis_plugin/ruralgrid_qgis/metadata.txt"):
        assert re.findall(r"(?m)^version[:=] ?(.*)", (ROOT / name).read_text("utf-8")) == [ruralgrid.__version__]


def test_a_map_carries_leaflets_licence():
    text = map_html(feature_map([], title="Empty"))
    assert all(words in text for words in ("Agafonkin", "Redistributions of source code must retain", '"AS IS"'))
