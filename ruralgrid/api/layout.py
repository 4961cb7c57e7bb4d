"""`ruralgrid.layout`, and its result."""

from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from ruralgrid.network.routing.survey import Survey, survey_route
from ruralgrid.outputs import layout as output
from ruralgrid.outputs import records
from ruralgrid.outputs.folder import Content, save_folder
from ruralgrid.outputs.gis.geopackage import write_geopackage
from ruralgrid.outputs.map.leaflet import map_html
from ruralgrid.outputs.map.network import network_map
from ruralgrid.project.load import Project
from ruralgrid.project.sections.poles import LAYOUT_KEYS
from ruralgrid.readers.inputs import read_inputs
from ruralgrid.runtime import messages
from ruralgrid.runtime.language import speaking, without_phrases
from ruralgrid.site.matrix import build_site


class LayoutResult:
    """Poles, lines and drops, as one tree. `summary` is the content of `plan.json`."""

    def __init__(self, project: Project, survey: Survey, diagnostics: messages.Diagnostics) -> None:
        self._project = project
        self._site = survey.site
        self._tables = output.tables(survey)
        self._summary = output.summary(project, survey, diagnostics)
        self.summary: dict[str, Any] = without_phrases(self._summary)

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    @property
    def dwellings(self) -> pd.DataFrame:
        return self._tables.dwellings.copy()

    @property
    def poles(self) -> pd.DataFrame:
        return self._tables.poles.copy()

    @property
    def spans(self) -> pd.DataFrame:
        return self._tables.lines.copy()

    @property
    def drops(self) -> pd.DataFrame:
        return self._tables.drops.copy()

    @property
    def bill(self) -> pd.DataFrame:
        return pd.DataFrame(self.summary["bill"])

    def map(self) -> Any:
        """A `folium.Map`."""
        settings = self._project.settings
        facts = output.facts(self.summary)
        warnings = self._summary["warnings"]
        with speaking(settings.report.language):
            return network_map(
                self._site, self._features, title=settings.name, settings=settings, facts=facts, warnings=warnings
            )

    def save(self, folder: str | Path) -> Path:
        files: dict[str, Content] = {
            "plan.json": records.json_text(self.summary),
            "plan.geojson": records.geojson_text(self._features),
            "plan.gpkg": partial(write_geopackage, self._features),
            "map.html": map_html(self.map()),
        }
        return save_folder(folder, files)

    @cached_property
    def _features(self) -> list[records.Record]:
        return output.features(self._tables)


def layout(project: Project) -> LayoutResult:
    """Place the poles, lines and drops of one tree at least cost, with no sources and no load flow."""
    inputs = read_inputs(project, priced=LAYOUT_KEYS)
    with messages.collecting() as diagnostics:
        messages.repeat(inputs.diagnostics)
        survey = survey_route(build_site(inputs, hydro=False), project.settings)
    return LayoutResult(project, survey, diagnostics)
