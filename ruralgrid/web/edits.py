"""What the user can do to a step. Each edit gives the next step, and changes nothing else."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import shapely
from pydantic import ConfigDict, Field, ValidationError, validate_call
from shapely.geometry import mapping

from ruralgrid.api.sites import site_model_of
from ruralgrid.energy.customers import catalogue
from ruralgrid.energy.years import growth_factor
from ruralgrid.model.system import Ids, position_of
from ruralgrid.outputs.pages.text import source_name
from ruralgrid.project.examples import example_path
from ruralgrid.project.load import Project, read_project
from ruralgrid.runtime.errors import InputError
from ruralgrid.runtime.language import tr
from ruralgrid.settings import Settings
from ruralgrid.web import uploads
from ruralgrid.web.drawing import DesignDrawing
from ruralgrid.web.forms import field_of, parsed, parsed_entries
from ruralgrid.web.projects import LANGUAGE, given_files, given_value, project_of, taken_in, with_changes
from ruralgrid.web.replanning import is_locked, lock_key, with_customers
from ruralgrid.web.store import Record, Step, Store

Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-540, le=540)]  # a map may run on past the 180th meridian
Amount = Annotated[float, Field(ge=0, le=1e6)]
Edit = TypeVar("Edit", bound=Callable[..., Step])

_EDITS: dict[str, Callable[..., Step]] = {}
_HOME_SYSTEM = dict.fromkeys(("pv_kw", "battery_kwh", "inverter_kw"))


def _edit(method: Edit) -> Edit:
    _EDITS[method.__name__] = validate_call(config=ConfigDict(allow_inf_nan=False))(method)
    return method


def _place(latitude: float, longitude: float) -> tuple[float, float]:
    return position_of(((longitude + 180) % 360 - 180, latitude))


def _lock_label(locked: bool, name: str) -> str:
    return tr("Lock {name}", name=name) if locked else tr("Unlock {name}", name=name)


@dataclass
class StepEditor:
    store: Store
    step: Step
    keeps_conductors: bool = False  # when a source moves, though every current then changes

    def apply(self, action: str, arguments: Record) -> tuple[Step, Record | None]:
        """The next step, and its design if that was edited and so has yet to be completed and stored."""
        if action not in _EDITS:
            raise InputError(f"The page cannot {action}.")
        try:
            step = _EDITS[action](self, **arguments)
        except ValidationError as error:
            faults = (f"{fault['loc'][0]} {fault['msg'].removeprefix('Input ')}." for fault in error.errors())
            raise InputError(" ".join(faults).capitalize()) from error
        if "drawing" not in vars(self):
            return step, None
        return replace(step, as_planned=False), self.drawing.collection

    @cached_property
    def project(self) -> Project:
        return project_of(self.store, self.step.settings)

    @cached_property
    def drawing(self) -> DesignDrawing:
        return self._read_drawing()

    def _read_drawing(self) -> DesignDrawing:
        if not self.step.design:
            raise InputError(tr("There is no design yet. Plan first."))
        frame = site_model_of(self.project).site.frame
        return DesignDrawing(self.store.read_design(self.step.design), frame, self.project.settings.network)

    def _labelled(self, label: str, **changes: Any) -> Step:
        return replace(self.step, label=label, **changes)

    def _in_this_language(self, step: Step) -> Step:
        """Other settings keep the page's language, unless they name their own."""
        language = given_value(self.step.settings, LANGUAGE)
        if language is None or given_value(step.settings, LANGUAGE):
            return step
        return with_changes(self.store, step, {LANGUAGE: language})

    @_edit
    def start_again(self) -> Step:
        return self._in_this_language(Step(tr("Start again")))

    @_edit
    def open_example(self, name: str) -> Step:
        settings = taken_in(self.store, read_project(Settings, example_path(name)))
        return self._in_this_language(Step(tr("Open {name}", name=name), settings))

    @_edit
    def add_files(self, batch: str, key: str | None = None) -> Step:
        return self._in_this_language(uploads.with_batch(self.store, self.step, batch, key))

    @_edit
    def use_file(self, name: str, key: str) -> Step:
        return replace(
            uploads.with_file(self.store, self.step, name, key), label=tr("Use {name}", name=Path(name).name)
        )

    @_edit
    def remove_file(self, name: str, key: str | None = None) -> Step:
        """A file that is taken out of use is offered for another. Without `key`, such a one is let go."""
        label = tr("Remove {name}", name=Path(name).name)
        spare = [other for other in self.step.spare_files if other != name]
        if key is None:
            return self._labelled(label, spare_files=spare)
        files = given_files(self.step.settings, field_of(key).key)
        if name not in files:
            raise InputError(f"{key} has no such file.")
        step = with_changes(self.store, self.step, {key: [other for other in files if other != name] or None})
        return replace(step, label=label, spare_files=[*spare, name])

    @_edit
    def change_setting(self, key: str, text: str) -> Step:
        return replace(with_changes(self.store, self.step, {key: parsed(key, text)}), label=tr("Change {key}", key=key))

    @_edit
    def change_entries(self, key: str, rows: list[list[str]]) -> Step:
        return replace(
            with_changes(self.store, self.step, {key: parsed_entries(key, rows)}), label=tr("Change {key}", key=key)
        )

    @_edit
    def add_no_go(self, corners: Annotated[list[tuple[Latitude, Longitude]], Field(max_length=1000)]) -> Step:
        ring = [(round(longitude, 8), round(latitude, 8)) for latitude, longitude in corners]
        if len(set(ring)) < 3 or not (area := shapely.Polygon(ring)).is_valid:
            raise InputError(
                tr("A no-go area needs three corners or more, and edges that do not cross. Draw it again.")
            )
        files = given_files(self.step.settings, "site.no_go")
        name = Ids(Path(file).stem for file in files).numbered("no-go-")
        layer = self.store.add_layer(
            f"{name}.geojson", [{"type": "Feature", "properties": {}, "geometry": mapping(area)}]
        )
        return replace(
            with_changes(self.store, self.step, {"site.no_go": [*files, layer]}), label=tr("Draw a no-go area")
        )

    @_edit
    def move(self, id: str, latitude: Latitude, longitude: Longitude, alone: bool = False) -> Step:
        own = self.drawing.properties(id, "source", "pole", "intake", "transformer")
        if own["kind"] == "transformer":
            own = self.drawing.properties(own["on"], "source", "pole")
        if own["kind"] == "pole" and own.get("existing"):
            raise InputError(tr("Pole {id} stands already, so it cannot be moved.", id=own["id"]))
        if own["kind"] != "source":
            self.drawing.move(own["id"], _place(latitude, longitude))
            return self._labelled(tr("Move {id}", id=own["id"]))
        self.drawing.move_source(own["id"], _place(latitude, longitude), alone)
        if not self.keeps_conductors:
            self.drawing.clear_conductors()
        pins = {lock_key(other["source"], "at") for other in self.drawing.of_kind("source")}
        return self._labelled(tr("Move {id}", id=own["id"]), locks=self._locks_renewed(*sorted(pins)))

    def _locks_renewed(self, *keys: str) -> dict[str, bool]:
        """A lock holds what the design has now, and not what its setting held at the last search."""
        return self.step.locks | {key: True for key in keys if is_locked(self.step, key)}

    @_edit
    def resize(self, id: str, size: Amount) -> Step:
        own = self.drawing.properties(id, "source")
        own["size"] = size
        return self._labelled(tr("Resize {id}", id=id), locks=self._locks_renewed(lock_key(own["source"], "size")))

    @_edit
    def reprice(self, id: str, text: str) -> Step:
        """The price of its kind, which the next search then uses too, unless it has a price of its own."""
        own = self._read_drawing().properties(id, "source")
        if own.get("price") is None:
            return self.change_setting(f"{own['source']}.price", text)
        self.drawing.properties(id, "source")["price"] = text
        return self._labelled(tr("Change the price of {id}", id=id))

    @_edit
    def lock_source(self, id: str, what: Literal["at", "size"], locked: bool) -> Step:
        drawing = self._read_drawing()
        kind = drawing.properties(id, "source")["source"]
        if locked and len({own.get("grid") for own in drawing.of_kind("source")} - {None}) > 1:
            raise InputError(
                tr(
                    "A locked source means one grid, and this plan has several. "
                    "To have one, set {key} under all the settings.",
                    key=lock_key(kind, what),
                )
            )
        label = _lock_label(locked, source_name(kind))
        return self._labelled(label, locks={**self.step.locks, lock_key(kind, what): locked})

    @_edit
    def lock_poles(self, locked: bool, id: str | None = None, to_plant: bool = False) -> Step:
        """One pole, or the line from it to the plant, or with no `id` every pole."""
        if id is None:
            names = [own["id"] for own in self.drawing.of_kind("pole")]
        else:
            pole = self.drawing.properties(id, "pole")["id"]
            names = self.drawing.poles_to_plant(pole) if to_plant else [pole]
        self.drawing.lock_poles(names, locked)
        return self._labelled(_lock_label(locked, names[0] if len(names) == 1 else tr("poles")))

    @_edit
    def choose_conductors(self) -> Step:
        self.drawing.clear_conductors()
        return self._labelled(tr("Choose the conductors again"))

    @_edit
    def add_customer(self, latitude: Latitude, longitude: Longitude) -> Step:
        taken = [*site_model_of(self.project).site.dwellings["id"], *self.step.customers]
        name = Ids([*taken, *(self.drawing.points if self.step.design else ())]).numbered("new-D")
        position = _place(latitude, longitude)
        if self.step.design:
            self.drawing.add_point(position, {"kind": "dwelling", "id": name})
        return self._with_customer(
            tr("Add {name}", name=name), name, {"longitude": position[0], "latitude": position[1]}
        )

    @_edit
    def remove_customer(self, id: str) -> Step:
        self._customer(id)
        if self.step.design:
            self.drawing.remove(id)
        return self._with_customer(tr("Remove {name}", name=id), id, None)

    @_edit
    def change_kind(self, id: str, kind: str) -> Step:
        if kind not in catalogue(self.project.settings.demand):
            raise InputError(f"There is no kind of customer {kind}.")
        self._customer(id).update(_HOME_SYSTEM, customer_kind=kind, daily_kwh=None, input_daily_kwh=None)
        return self._with_customer(
            tr("Change the kind of {id}", id=id), id, {"kind": kind, "daily_kwh": None, "motor_kw": None}
        )

    @_edit
    def change_supply(self, id: str, supply: Literal["", "grid", "standalone", "existing"]) -> Step:
        """A blank leaves it to the next search."""
        own = self._customer(id)
        if self.step.design and supply != own["supply"] and (supply or own["supply"] == "existing"):
            self.drawing.cut(id)
            own.update(_HOME_SYSTEM, supply=supply, phase=None)
            if supply == "grid":
                self.drawing.connect(id)
        return self._with_customer(tr("Change the supply of {id}", id=id), id, {"supply": supply})

    @_edit
    def change_use(self, id: str, daily_kwh: Annotated[float, Field(gt=0, le=1e5)]) -> Step:
        """In the design year, as the map shows it. A file of dwellings holds the first year's."""
        self._customer(id).update(_HOME_SYSTEM, daily_kwh=daily_kwh)
        first_year_kwh = daily_kwh / growth_factor(self.project.settings)
        return self._with_customer(tr("Change the use of {id}", id=id), id, {"daily_kwh": first_year_kwh})

    def _customer(self, name: str) -> Record:
        """Its properties in the design, where there is one."""
        if self.step.design:
            return self.drawing.properties(name, "dwelling")
        if name not in set(site_model_of(self.project).site.dwellings["id"]):
            raise InputError(f"There is no dwelling {name}.")
        return {}

    def _with_customer(self, label: str, name: str, edit: Record | None) -> Step:
        """A design holds the edit until the next search, so that the site need not be built again for it."""
        merged = edit and {**(self.step.customers.get(name) or {}), **edit}
        step = self._labelled(label, customers={**self.step.customers, name: merged})
        return step if step.design else with_customers(self.store, step)
