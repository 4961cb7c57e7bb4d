"""Runs in QGIS's own Python: uses the plugin on an open project, and writes what happened to `seen.json`."""

import json
import os
import sys
from pathlib import Path

from qgis import core

folder = Path(sys.argv[1])
application = core.QgsApplication([], False)
application.initQgis()
sys.path += [application.pkgDataPath() + "/python/plugins", os.environ["QGIS_PLUGINPATH"]]
plugin = __import__("ruralgrid_qgis").classFactory(None)
plugin.initGui()
project = core.QgsProject.instance()
seen = {}


class Feedback(core.QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.said = {"errors": [], "warnings": [], "progress": []}
        self.progressChanged.connect(self.said["progress"].append)

    def setProgressText(self, text):
        if text == "Waiting":
            self.cancel()

    def reportError(self, text, fatal=False):
        self.said["errors"].append(text)

    def pushWarning(self, text):
        self.said["warnings"].append(text)


def run(name, algorithm, **parameters):
    context = core.QgsProcessingContext()
    context.setProject(project)
    feedback = Feedback()
    found = application.processingRegistry().createAlgorithmById(f"ruralgrid:{algorithm}")
    _, succeeded = found.run({"LOAD": True, **parameters, "OUTPUT": str(folder / name)}, context, feedback)
    group = project.layerTreeRoot().findGroup(f"ruralgrid {algorithm}: {name}")
    layers = {node.name(): node.layer() for node in group.findLayers()} if group else {}
    legends = {
        title: [item.label() for item in layer.renderer().legendSymbolItems()] for title, layer in layers.items()
    }
    seen[name] = {"succeeded": succeeded, "legends": legends, **feedback.said}
    return layers


def points(crs, places):
    layer = core.QgsVectorLayer(f"Point?crs={crs}&field=id:string&field=fid:string", 'Año "1"', "memory")
    for number, (x, y) in enumerate(places):
        feature = core.QgsFeature(layer.fields())
        feature.setAttributes([f"é{number}", "same"])
        feature.setGeometry(core.QgsGeometry.fromPointXY(core.QgsPointXY(x, y)))
        layer.dataProvider().addFeature(feature)
    return project.addMapLayer(layer)


configuration = sys.modules["processing.core.ProcessingConfig"].ProcessingConfig
configuration.setSettingValue("RURALGRID_PROGRAM", str(folder / "real"))
run("ready/plan", "plan", DWELLINGS=str(folder / "my homes.shp"), SETTINGS="\n".join(sys.argv[2:]), LOAD=False)
configuration.setSettingValue("RURALGRID_PROGRAM", "")

homes = points("EPSG:32736", [(500_000, 10_000_000 - 100 * number) for number in range(4)])
homes.selectByIds([1, 3])
heights = core.QgsRasterLayer(str(folder / "heights.asc"), "my heights")
heights.setCrs(core.QgsCoordinateReferenceSystem("EPSG:32736"))
selected = core.QgsProcessingFeatureSourceDefinition(homes.id(), True)
loaded = run("plan", "plan", DWELLINGS=selected, ELEVATION=heights, DAILY_KWH=0.3, SETTINGS="a.b=1\n\n c.d=two words ")

sources = loaded["Sources"]
sources.startEditing()
battery = next(one for one in sources.getFeatures() if one["source"] == "battery")
sources.changeAttributeValue(battery.id(), sources.fields().lookupField("size"), 77)
run("evaluate", "evaluate", PLAN=str(folder / "plan"), DESIGN=[sources])
sources.rollBack()

run("layout", "layout", DWELLINGS=homes)
run("region", "region", DWELLINGS=homes)
run("failed", "plan", DWELLINGS=homes, SETTINGS="do=fail")
run("cancelled", "region", DWELLINGS=homes, SETTINGS="do=hang")
nowhere = points("EPSG:4326", [(500_000, 0)])
nowhere.setCrs(core.QgsCoordinateReferenceSystem())
run("no crs", "plan", DWELLINGS=nowhere)
os.environ["RURALGRID_PROGRAM"] = str(folder / "absent")
run("missing", "plan", DWELLINGS=homes)

(folder / "seen.json").write_text(json.dumps(seen))
os._exit(0)  # QGIS may crash while Python takes it apart
