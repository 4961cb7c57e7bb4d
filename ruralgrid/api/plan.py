"""`ruralgrid.plan`, and its result."""

import copy
import json
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

from ruralgrid.api.sites import site_model_of
from ruralgrid.outputs import records
from ruralgrid.outputs.folder import Content, save_folder
from ruralgrid.outputs.gis.dss import dss_text
from ruralgrid.outputs.gis.files import gis_files
from ruralgrid.outputs.inputs import input_copies
from ruralgrid.outputs.map import layers
from ruralgrid.outputs.map.leaflet import map_html
from ruralgrid.outputs.map.network import network_map
from ruralgrid.outputs.pages import page
from ruralgrid.outputs.report import headline, notebook
from ruralgrid.outputs.report import plan as report
from ruralgrid.outputs.sheets import tables
from ruralgrid.outputs.sheets.bill import bill_bytes, schedules, unpriced_bill_bytes
from ruralgrid.outputs.sheets.finance import finance_bytes
from ruralgrid.outputs.wording import worded
from ruralgrid.planner import PlannedSite, design
from ruralgrid.project.load import Project
from ruralgrid.runtime import messages
from ruralgrid.runtime.language import speaking, tr, without_phrases


class Plan:
    """A sized, sited and wired design. In a notebook, it shows its summary and its map."""

    def __init__(self, design: PlannedSite, more_fields: dict[str, Any] | None = None) -> None:
        self._design = design
        self._more_fields = more_fields or {}
        self._saving = messages.Diagnostics()

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of `plan.json`."""
        return without_phrases(self._summary)  # type: ignore[no-any-return]

    @property
    def project(self) -> Project:
        return self._design.project

    @property
    def geojson(self) -> dict[str, Any]:
        """The content of `plan.geojson`. Each call gives a new copy, to edit for `ruralgrid.evaluate`."""
        return json.loads(records.geojson_text(self._features))

    @property
    def graph(self) -> nx.Graph:
        """The network, with the ids of `plan.geojson` as nodes. Each call gives a new copy, as `geojson` does."""
        works = [one for one in self._features if one["properties"]["kind"] in ("intake", "penstock")]
        graph = nx.Graph(works=copy.deepcopy(works))
        graph.update(self._design.result.graph)
        return graph

    @property
    def violations(self) -> pd.DataFrame:
        """The rules that the design breaks."""
        return pd.DataFrame(self.summary["violations"], columns=["rule", "id", "value", "limit", "text"])

    @property
    def warnings(self) -> list[str]:
        return [*self.summary["warnings"], *worded(self._saving.warnings)]

    @property
    def sources(self) -> pd.DataFrame:
        return pd.DataFrame(self.summary["sources"])

    @property
    def costs(self) -> pd.DataFrame:
        return pd.DataFrame(self.summary["cost"]["items"])

    @property
    def alternatives(self) -> pd.DataFrame:
        """What plainer designs would cost."""
        return pd.DataFrame(self.summary["alternatives"])

    @property
    def siting(self) -> pd.DataFrame:
        """The next best places for each source."""
        return pd.DataFrame(self.summary["siting"])

    @property
    def bill(self) -> pd.DataFrame:
        """The bill of materials. Its totals add up to the capital."""
        return tables.bill_table(self._design.result)

    @property
    def cash_flow(self) -> pd.DataFrame:
        """A row for each year from 0. Its present costs add up to the net present cost."""
        return self._design.result.finance.years.copy()

    @property
    def years(self) -> pd.DataFrame:
        """The content of `years.csv`: a row for each grid and year."""
        return self._design.result.years.copy()

    @property
    def accounts(self) -> pd.DataFrame:
        """The operator's accounts in nominal money, as in `finance.xlsx`: a row for each year from 0."""
        return self._design.result.finance.accounts.copy()

    @property
    def poles(self) -> pd.DataFrame:
        return tables.pole_schedule(self._features)

    @property
    def spans(self) -> pd.DataFrame:
        return tables.span_schedule(self._features)

    @property
    def dwellings(self) -> pd.DataFrame:
        return tables.customer_list(self._features)

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        return records.dispatch(self._design.result)

    def map(self) -> Any:
        """A `folium.Map`."""
        with self._speaking():
            return self._map({})

    def save(self, folder: str | Path, *, brief: bool = False) -> Path:
        """Write the results. With `brief`, only `plan.json`, `plan.geojson`, the two CSV files and the map."""
        with messages.collecting() as self._saving:
            return save_folder(folder, self._files(brief) | ({} if brief else input_copies(self.project, Path(folder))))

    def __repr__(self) -> str:
        return f"<Plan {self.summary['name']!r}: {headline.lead(self.summary)}>"

    def _repr_html_(self) -> str:
        with self._speaking():
            return notebook.plan_html(self._summary, map_html(self.map()))

    def _speaking(self) -> AbstractContextManager[None]:
        return speaking(self.project.settings.report.language)

    def _files(self, brief: bool = False) -> dict[str, Content]:
        for_programs = self._files_for_programs(brief)
        with self._speaking():
            return for_programs | self._files_for_readers(brief)

    def _files_for_programs(self, brief: bool) -> dict[str, Content]:
        """They are the same in every language."""
        design = self._design
        result = design.result
        summary = self.summary
        files: dict[str, Content] = {
            "plan.json": records.json_text(summary),
            "plan.geojson": records.geojson_text(self._features),
            "dispatch.csv": records.dispatch_text(self.dispatch),
            "years.csv": result.years.round(3).to_csv(index=False, lineterminator="\n"),
        }
        if brief:
            return files
        return {
            **files,
            "network.dss": dss_text(
                result.graph, [one.id for one in result.system.customers], design.site_model.settings
            ),
            **gis_files(without_phrases(self._features), summary["name"], summary["project"]["economics"]["currency"]),
            **layers.geotiffs(design),
        }

    def _files_for_readers(self, brief: bool) -> dict[str, Content]:
        design = self._design
        result = design.result
        summary = self._summary
        features = self._features
        map_text = map_html(self._map({} if brief else {tr("Report"): "report.html", tr("Bill"): "bill.xlsx"}))
        files: dict[str, Content] = {"map.html": map_text}
        if brief:
            return files
        years = self.cash_flow
        if len(result.finance.accounts):
            connected = result.network["connected"]
            files["finance.xlsx"] = finance_bytes(
                summary["name"], result.finance, design.site_model.settings, connected
            )
        assumed = page.assumption_rows(design.project, report.SECTIONS, report.estimated(design))
        lists = schedules(features, summary["grids"])
        return {
            **files,
            "report.html": report.plan_report(design, summary, features, self.dispatch, assumed, map_text),
            "bill.xlsx": bill_bytes(summary, self.bill, years, lists, assumed),
            "bill_unpriced.xlsx": unpriced_bill_bytes(summary, self.bill, lists),
        }

    def _map(self, links: dict[str, str]) -> Any:
        design = self._design
        summary = self._summary
        return network_map(
            design.site_model.site,
            [*self._features, *layers.place_features(summary["siting"] if design.siting else [])],
            title=summary["name"],
            settings=design.site_model.settings,
            facts=headline.facts(summary),
            warnings=summary["warnings"],
            links=links,
            rasters=layers.overlays(design),
            styles=layers.place_styles(design),
        )

    @cached_property
    def _summary(self) -> records.Record:
        """With its text as phrases, which can be translated."""
        return records.summary(self._design) | records.plain(self._more_fields, 7)

    @cached_property
    def _features(self) -> list[records.Record]:
        return records.features(self._design.result)


def plan(project: Project, *, bound: bool = False) -> Plan:
    """Size, site and wire a mini-grid. `bound` also solves for a lower bound on the cost of supply."""
    return Plan(design(site_model_of(project), bound=bound))
