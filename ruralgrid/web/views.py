"""A step as the page shows it. The site's part changes only with the settings, so it is made and sent apart."""

from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from ruralgrid.api.check import understood
from ruralgrid.api.edit import evaluate
from ruralgrid.api.plan import Plan
from ruralgrid.api.sites import site_model_of
from ruralgrid.energy.customers import catalogue
from ruralgrid.model.geography import distance_m
from ruralgrid.outputs import records
from ruralgrid.outputs.map import basemap
from ruralgrid.outputs.map.leaflet import credited, map_content
from ruralgrid.outputs.map.network import drawn_from, network_colourings
from ruralgrid.outputs.map.popups import for_reading, popup_headings
from ruralgrid.outputs.map.symbols import network_styles
from ruralgrid.outputs.pages.text import customer_kind_name, source_name
from ruralgrid.outputs.report import headline
from ruralgrid.outputs.understood import understood_lines
from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import RuralgridError
from ruralgrid.runtime.language import current_language, tr, translated
from ruralgrid.site_model import SiteModel
from ruralgrid.web.figures import figure_values
from ruralgrid.web.forms import form_values
from ruralgrid.web.projects import project_of
from ruralgrid.web.replanning import is_locked, lock_key
from ruralgrid.web.store import Record, Step, Store, checksum_of

MOST_KEPT = 24
"""Views, so that undo, redo and a comparison need not price a design again."""


class Views:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._kept: OrderedDict[str, Record] = OrderedDict()

    def of_site(self, step: Step) -> Record:
        """The ground, the forms' values and what was understood; or the readers' `problem` with the inputs."""
        return self._remembered(step.settings, lambda: self._site(step))

    def of_design(self, step: Step) -> Record:
        """The network and its figures, or before a plan the dwellings alone; or the `problem` with pricing it."""
        return self._remembered(_design_key(step), lambda: self._design(step))

    def completed(self, step: Step, design: Record) -> Step:
        """Price an edited design, and store it with its blanks chosen."""
        plan = evaluate(project_of(self._store, step.settings), design)
        step = replace(step, design=self._store.add_design(records.geojson_text(plan._features)))
        self._remembered(_design_key(step), lambda: _priced(step, plan))
        return step

    def _remembered(self, key: Any, make: Callable[[], Record]) -> Record:
        name = checksum_of([key, current_language()])
        view = self._kept.pop(name, None) or {"key": name, **make()}
        self._kept[name] = view
        while len(self._kept) > MOST_KEPT:
            self._kept.popitem(last=False)
        return view

    def _site(self, step: Step) -> Record:
        project = project_of(self._store, step.settings)
        settings = project.settings
        view: Record = {
            "name": settings.name,
            "currency": settings.economics.currency,
            "values": form_values(project, step.settings),
            "kinds": {kind: customer_kind_name(kind) for kind in catalogue(settings.demand)},
        }
        if not step.has_dwellings:
            return view
        try:
            model = site_model_of(project)
        except RuralgridError as error:
            return {**view, "problem": translated(str(error))}
        summary = understood(model.inputs, model, model.demand, model.diagnostics).summary
        base, relief = basemap.ground(model.site)
        credits = credited(settings.report, drawn_from(settings))
        return {
            **view,
            "understood": understood_lines(summary, settings.economics.currency),
            "notes": summary["notes"],
            "warnings": summary["warnings"],
            "bounds": summary["dwellings"]["bounds"],
            "map": map_content(base, title="", styles=basemap.STYLES, relief=relief, **credits),
        }

    def _design(self, step: Step) -> Record:
        if "map" not in self.of_site(step):
            return {}
        project = project_of(self._store, step.settings)
        if not step.design:
            return {"map": _dwellings_map(site_model_of(project))}
        try:
            with messages.collecting():
                return _priced(step, evaluate(project, self._store.read_design(step.design)))
        except RuralgridError as error:
            return {"problem": tr("The design does not fit these settings. Undo, or plan again. {why}", why=str(error))}


def _design_key(step: Step) -> list[Any]:
    return [step.settings, step.design, step.locks, step.customers]


def _priced(step: Step, plan: Plan) -> Record:
    summary = plan._summary
    model = plan._design.site_model
    features = list(_with_handles(step, plan._features, summary, model))
    styles = network_styles(features)
    content = map_content(
        for_reading(features),
        title="",
        styles=styles,
        colourings=network_colourings(features, styles, model.settings),
        headings=popup_headings(model.settings.economics.currency),
    )
    return {
        "map": content,
        "values": figure_values(summary),
        "lead": headline.lead(summary),
        "sizes": {source_name(kind): size for kind, size in headline.sizes(summary).items()},
        "violations": [
            {**one, "id": translated(one["id"]), "text": translated(one["text"])} for one in summary["violations"]
        ],
        "warnings": list(map(translated, summary["warnings"])),
    }


def _with_handles(step: Step, features: list[Record], summary: Record, model: SiteModel) -> Iterator[Record]:
    """With what the page's controls need of each point, under names that a popup leaves out."""
    prices = {source["id"]: source["price"] for source in summary["sources"]}
    wishes = dict(zip(model.site.dwellings["id"], model.site.dwellings["supply"]))
    wishes |= {name: edit["supply"] for name, edit in step.customers.items() if edit and "supply" in edit}
    for one in features:
        own = one["properties"]
        handles = {"_kind": own["kind"]}
        if own["kind"] == "dwelling":
            handles |= {"_customer_kind": own.get("customer_kind"), "_supply": wishes.get(own["id"], "")}
        elif own["kind"] == "pole":
            handles |= {"_locked": own.get("locked"), "_existing": own.get("existing")}
        elif own["kind"] == "source":
            handles |= {f"_{key}": own[key] for key in ("source", "size", "unit")} | {"_price": prices.get(own["id"])}
            handles |= {f"_{what}_locked": is_locked(step, lock_key(own["source"], what)) for what in ("at", "size")}
        yield {**one, "properties": own | handles}


def _dwellings_map(model: SiteModel) -> Record:
    """The dwellings as they were read, with the poles and spans that are given."""
    table = model.site.dwellings.assign(kind=model.demand.kinds, daily_kwh=model.demand.daily_kwh)
    features = []
    for row in table.to_dict("records"):
        own = {key: row[key] for key in ("id", "name", "daily_kwh", "supply", "priority")}
        handles = {"_kind": "dwelling", "_customer_kind": row["kind"], "_supply": row["supply"]}
        own |= {"kind": "dwelling", "customer_kind": row["kind"], **handles}
        features.append(records.feature((row["longitude"], row["latitude"]), own))
    standing = model.inputs.standing
    for bus in standing.buses:
        features.append(records.feature(bus.position, {"kind": bus.kind, "id": bus.id, bus.status: True}))
    for span in standing.branches:
        own = {"kind": span.kind, "from": span.start, "to": span.end, "conductor": span.conductor, span.status: True}
        path = [standing.bus[end].position for end in (span.start, span.end)]
        features.append(records.feature(path, {**own, "length_m": float(distance_m(*path))}))
    styles = network_styles(features)
    styles["dwelling"] = replace(styles["dwelling"], label=tr("Dwellings"))
    return map_content(for_reading(features), title="", styles=styles, headings=popup_headings(""))
