"""An algorithm for each command. Each turns its parameters into the command's arguments, and loads what it writes."""

from __future__ import annotations

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputHtml,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from . import inputs, program, results

Parameters = dict[str, Any]

POINTS, LINES, AREAS = QgsProcessing.TypeVectorPoint, QgsProcessing.TypeVectorLine, QgsProcessing.TypeVectorPolygon
VECTORS = {
    "DWELLINGS": ("site.dwellings", "Dwellings, unless the project file names them", [QgsProcessing.TypeVector]),
    "ROADS": ("site.roads", "Roads", [LINES]),
    "RIVERS": ("site.rivers", "Streams and water", [LINES, AREAS]),
    "NO_GO": ("site.no_go", "No-go areas", [AREAS]),
    "GRID_LINES": ("region.grid_lines", "Lines of the national grid", [LINES]),
    "PLOTS": ("site.plots", "Plots on offer for the plant", [AREAS]),
    "EXISTING": ("network.existing", "Poles or lines that stand", [POINTS, LINES]),
    "LOCKED": ("network.locked", "Poles or lines that are surveyed", [POINTS, LINES]),
}
RASTERS = {
    "ELEVATION": ("site.elevation", "Terrain height"),
    "LAND_COVER": ("site.land_cover", "Land cover (ESA WorldCover classes)"),
    "SHADE": ("site.shade", "Shade or tree cover"),
    "IRRADIANCE": ("site.irradiance", "Irradiation or PV yield"),
    "WIND_SPEED": ("site.wind_speed", "Mean wind speed"),
    "HYDRO_POTENTIAL": ("site.hydro_potential", "Hydro potential (kW)"),
}
"""For each parameter: the setting that it gives, its label, and for a vector its kinds of shape."""

GROUND = ("DWELLINGS", "ELEVATION", "ROADS", "RIVERS", "NO_GO")
ADVANCED = ("PLOTS", "EXISTING", "LOCKED", "LAND_COVER", "SHADE", "IRRADIANCE", "WIND_SPEED", "HYDRO_POTENTIAL")


def _set(key: str, value: Any) -> list[str]:
    """JSON's strings and numbers are TOML's too."""
    return ["--set", f"{key}={json.dumps(value, default=str, ensure_ascii=False)}"]


class Command(QgsProcessingAlgorithm):
    """What the four share. QGIS prepares and post-processes in its main thread, and processes in another."""

    title = ""
    about = ""
    page = "report.html"

    def add_inputs(self) -> None:
        raise NotImplementedError

    def take_inputs(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        """Keep what is needed of the open layers, which only the main thread may touch."""
        raise NotImplementedError

    def arguments(self, scratch: Path, context: QgsProcessingContext) -> list[str]:
        """The command's input and options, with the layers written into `scratch`."""
        raise NotImplementedError

    def result_layers(self) -> list[QgsVectorLayer]:
        return results.plan_layers(self.folder)

    def name(self) -> str:
        return type(self).__name__.lower()

    def displayName(self) -> str:
        return self.title

    def shortHelpString(self) -> str:
        return self.about

    def createInstance(self) -> Command:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.add_inputs()
        label = "Other settings, one a line, such as battery.price=250"
        self.addParameter(QgsProcessingParameterString("SETTINGS", label, multiLine=True, optional=True))
        self.addParameter(QgsProcessingParameterBoolean("LOAD", "Load the results", defaultValue=True))
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", "Folder for the results"))
        self.addOutput(QgsProcessingOutputHtml("PAGE", self.page))

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self.program = program.find_program()
        self.folder = Path(self.parameterAsString(parameters, "OUTPUT", context)).absolute()
        self.should_load = self.parameterAsBoolean(parameters, "LOAD", context)
        self.home = context.project().homePath() if context.project() else ""
        self.take_inputs(parameters, context)
        return True

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, str]:
        feedback.setProgressText("Copying the layers")
        with TemporaryDirectory(prefix="ruralgrid-") as scratch:
            command = [self.program, self.name(), *self.arguments(Path(scratch), context), "--out", str(self.folder)]
            for line in self.parameterAsString(parameters, "SETTINGS", context).splitlines():
                if line.strip():
                    command += ["--set", line.strip()]
            program.run(command, self.home or None, feedback)
        return {"OUTPUT": str(self.folder), "PAGE": str(self.folder / self.page)}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, str]:
        if self.should_load and context.project():
            results.add_group(context.project(), f"ruralgrid {self.name()}: {self.folder.name}", self.result_layers())
        return {}


class FromDwellings(Command):
    """A command whose input is a site: open layers, a project file, or layers in place of that file's."""

    layers: tuple[str, ...] = ()
    has_energy = True

    def add_inputs(self) -> None:
        for name in self.layers:
            if name in VECTORS:
                _, label, shapes = VECTORS[name]
                parameter = QgsProcessingParameterFeatureSource(name, label, shapes, optional=True)
            else:
                parameter = QgsProcessingParameterRasterLayer(name, RASTERS[name][1], optional=True)
            if name in ADVANCED:
                parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.FlagAdvanced)
            self.addParameter(parameter)
        self.addParameter(QgsProcessingParameterFile("PROJECT", "Project file", extension="toml", optional=True))
        if self.has_energy:
            self.addParameter(QgsProcessingParameterFile("WEATHER", "Hourly weather", optional=True))
            label = "A household's use (kWh a day)"
            decimal = QgsProcessingParameterNumber.Double
            self.addParameter(QgsProcessingParameterNumber("DAILY_KWH", label, decimal, optional=True, minValue=0))

    def take_inputs(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        self.vectors = {}
        self.rasters = {}
        for name in self.layers:
            if not parameters.get(name):
                continue
            take = self.parameterAsSource if name in VECTORS else self.parameterAsRasterLayer
            if (layer := take(parameters, name, context)) is None:
                raise QgsProcessingException(self.invalidSourceError(parameters, name))
            if name in VECTORS:
                self.vectors[name] = layer
            else:
                self.rasters[name] = inputs.RasterInput(layer)
        self.project_file = self.parameterAsFile(parameters, "PROJECT", context)
        if not self.project_file and "DWELLINGS" not in self.vectors:
            raise QgsProcessingException("Give a layer of dwellings, or a project file that names them.")
        self.options = [] if self.project_file else _set("name", self.vectors["DWELLINGS"].sourceName())
        if parameters.get("WEATHER"):
            self.options += _set("weather.file", Path(self.parameterAsFile(parameters, "WEATHER", context)).absolute())
        if parameters.get("DAILY_KWH") not in (None, ""):
            self.options += _set("demand.daily_kwh", self.parameterAsDouble(parameters, "DAILY_KWH", context))

    def arguments(self, scratch: Path, context: QgsProcessingContext) -> list[str]:
        files = {}
        for name, source in self.vectors.items():
            files[VECTORS[name][0]] = inputs.vector_file(source, scratch / name.lower(), context)
        for name, raster in self.rasters.items():
            files[RASTERS[name][0]] = raster.file(scratch / name.lower(), context)
        site = Path(self.project_file).absolute() if self.project_file else files.pop("site.dwellings")
        return [str(site), *(word for key, path in files.items() for word in _set(key, path)), *self.options]


class Plan(FromDwellings):
    title = "Plan a mini-grid"
    about = (
        "Sizes and places the sources, lays the poles and lines, and prices it all. It needs only the dwellings, "
        "as points or footprints. Whatever you give here takes the place of the same in a project file."
    )
    layers = (*GROUND, *ADVANCED)


class Layout(FromDwellings):
    title = "Lay out poles and lines"
    about = "Places the poles, lines and drops that join the dwellings as one tree, with no sources and no load flow."
    page = "map.html"
    layers = (*GROUND, "EXISTING", "LOCKED")
    has_energy = False


class Region(FromDwellings):
    title = "Plan a district"
    about = (
        "Groups a district's buildings into settlements, plans each, and ranks them. "
        "A cancelled run resumes if you run it again into the same folder."
    )
    layers = (*GROUND, "GRID_LINES", "LAND_COVER", "SHADE", "IRRADIANCE", "WIND_SPEED", "HYDRO_POTENTIAL")

    def result_layers(self) -> list[QgsVectorLayer]:
        return results.region_layers(self.folder)


class Evaluate(Command):
    title = "Check and price an edited plan"
    about = (
        "Prices a plan's layers as you have edited them, with no search, and marks the rules that they break. "
        "Edits that are saved in the folder's plan.gpkg always count. Choose the layers whose edits are not saved yet, "
        "or that you edited as copies."
    )

    def add_inputs(self) -> None:
        self.addParameter(QgsProcessingParameterFile("PLAN", "The plan's folder", QgsProcessingParameterFile.Folder))
        self.addParameter(QgsProcessingParameterMultipleLayers("DESIGN", "Edited layers", optional=True))

    def take_inputs(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        self.plan_folder = Path(self.parameterAsFile(parameters, "PLAN", context)).absolute()
        if not (self.plan_folder / "plan.gpkg").is_file():
            raise QgsProcessingException(f"{self.plan_folder} holds no plan.gpkg. Give the folder of a plan.")
        self.edited: dict[str, Any] = {}
        for layer in self.parameterAsLayerList(parameters, "DESIGN", context):
            name = inputs.design_layer_name(layer)
            if name in self.edited:
                raise QgsProcessingException(f'Two of the edited layers stand for the plan\'s "{name}". Choose one.')
            self.edited[name] = QgsProcessingUtils.variantToSource(layer, context)

    def arguments(self, scratch: Path, context: QgsProcessingContext) -> list[str]:
        design = inputs.design_file(self.plan_folder / "plan.gpkg", self.edited, scratch / "design.gpkg", context)
        return [str(self.plan_folder), "--design", str(design)]
