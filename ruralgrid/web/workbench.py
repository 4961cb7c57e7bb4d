"""One village's work, shared by every tab: its steps, its variants and the search that may be running."""

import copy
import json
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ruralgrid.api.edit import evaluate
from ruralgrid.model.system import Ids
from ruralgrid.outputs import records
from ruralgrid.project.load import Project
from ruralgrid.runtime.errors import InfeasibleError, InputError, RuralgridError
from ruralgrid.runtime.language import phrase, speaking, tr, translated
from ruralgrid.web.download import write_zip
from ruralgrid.web.edits import StepEditor
from ruralgrid.web.figures import figure_rows
from ruralgrid.web.projects import LANGUAGE, given_files, given_value, taken_in
from ruralgrid.web.replanning import for_search
from ruralgrid.web.searching import SITING, SearchProcess
from ruralgrid.web.store import Record, Step, Store, Work, checksum_of
from ruralgrid.web.views import Views

MOST_VARIANTS = 50
MOST_COMPARED = 4


class StaleError(RuralgridError):
    """The tab that asked for a change had not seen the last one."""


def _language_of(step: Step) -> str:
    return given_value(step.settings, LANGUAGE) or "en"


class Workbench:
    def __init__(self, folder: Path) -> None:
        self.store = Store(folder)
        self.views = Views(self.store)
        self._work = self.store.read_work()
        self._lock = threading.RLock()
        self._process: SearchProcess | None = None
        self._search = ""  # the name of the running search, whose outcome is still wanted
        self._progress: Record = {}
        self._notice: Record | None = None
        self.store.write_work(self._work)
        self.store.clear_unused(self._work)

    @property
    def language(self) -> str:
        return _language_of(self._work.step)

    def open(self, project: Project | None) -> None:
        """Take up the stored work, with any search that was cut short. An input that is new to it is a further step."""
        with self._lock:
            if project is not None:
                with speaking(project.settings.report.language):
                    self._open_input(project)
            if self._work.planning:
                with speaking(self.language):
                    self._start_search(self._work.planning)

    def _open_input(self, project: Project) -> None:
        step = Step(tr("Open {name}", name=project.settings.name), taken_in(self.store, project))
        if project.plan_folder:
            design = self.store.add_design(records.geojson_text(evaluate(project, project.plan_folder)._features))
            step = replace(step, design=design, surveys=given_files(step.settings, "network.locked"))
        if (opened := checksum_of([step.settings, step.design])) != self._work.opened:
            with self._changing() as work:
                work.add(step)
                work.opened = opened
                work.figures_before = {}
                work.planning = None if step.design else step

    def close(self) -> None:
        """A search that is running stays noted, so the next server takes it up."""
        self._search = ""
        if self._process:
            self._process.stop()

    def status(self) -> Record:
        """It never waits for an edit, so a tab may ask often."""
        progress = {**self._progress, "stage": tr(self._progress["stage"])} if self._search else None
        return {"version": self._work.version, "progress": progress}

    def view(self, known_site: str | None = None) -> Record:
        """All that the page shows. The site is left out if the tab has it."""
        with self._lock:
            work = self._work
            step = work.step
            site = self.views.of_site(step)
            design = self.views.of_design(step)
            later = work.steps[work.position + 1 :]
            return {
                **self.status(),
                "language": self.language,
                "site": None if site["key"] == known_site else site,
                "design": design,
                "figures": figure_rows(design.get("values", {}), work.figures_before),
                "plan": step.plan,
                "has_design": bool(step.design),
                "as_planned": step.as_planned,
                "spare_files": step.spare_files,
                "undo": step.label if work.position else None,
                "redo": later[0].label if later else None,
                "variants": list(work.variants),
                "notice": self._notice,
            }

    def act(self, version: int, action: str, arguments: Record, known_site: str | None = None) -> Record:
        """Make one change, unless another tab has made one since `version`. A change that fails leaves no trace."""
        with self._lock:
            if action == "cancel":
                self._cancel()
            elif version != self._work.version:
                raise StaleError(
                    tr("The plan had just changed, in another tab or by a search, so this change was not made.")
                )
            elif action == "plan":
                self._start_search(self._work.step)
            else:
                self._change(action, arguments)
                if self._work.step.has_dwellings and not self._work.step.design:
                    self._search_process()  # it loads the libraries while the user reads
            self._notice = None
            return self.view(known_site)

    def compare(self, names: list[str]) -> list[Record]:
        """Variants, each against the first. A blank name is the current step."""
        with self._lock:
            steps = [self._variant(name) if name else self._work.step for name in names[:MOST_COMPARED]]
            columns = [(self.views.of_site(step), self.views.of_design(step)) for step in steps]
        first = columns[0][1].get("values", {}) if columns else {}
        return [
            {"name": name, "site": site, "design": design, "figures": figure_rows(design.get("values", {}), first)}
            for name, (site, design) in zip(names, columns)
        ]

    def siting(self) -> Record:
        """Each source's map of costs, from the search that the design comes from."""
        plan = self._work.step.plan
        return json.loads((self.store.plans / plan / SITING).read_bytes()) if plan else {}

    def download(self, scratch: Path) -> Path:
        with self._lock:
            return write_zip(self.store, self._work.step, scratch)

    @contextmanager
    def _changing(self) -> Iterator[Work]:
        """A copy of the work, which takes its place once it is on disk."""
        work = copy.copy(self._work)
        yield work
        work.version += 1
        self.store.write_work(work)
        self._work = work

    def _change(self, action: str, arguments: Record) -> None:
        before = self._work.step
        shown = self._figures(before)
        name = str(arguments.get("name", "")).strip()
        with self._changing() as work:
            if action in ("undo", "redo"):
                work.position = min(max(work.position + (1 if action == "redo" else -1), 0), len(work.steps) - 1)
            elif action == "save_variant":
                work.variants = self._variants_with(name, before)
            elif action == "delete_variant":
                work.variants = {other: step for other, step in work.variants.items() if other != name}
            elif action == "open_variant":
                work.add(replace(self._variant(name), label=tr("Open {name}", name=name)))
            else:
                try:
                    work.add(self._edited(StepEditor(self.store, before), action, arguments))
                except InfeasibleError:  # no conductors hold the limits, so the old ones stay and show what breaks
                    work.add(self._edited(StepEditor(self.store, before, keeps_conductors=True), action, arguments))
            if work.step is not before:
                self.views.of_design(work.step)  # a step that cannot be shown must not become the current one
                work.figures_before = shown

    def _edited(self, editor: StepEditor, action: str, arguments: Record) -> Step:
        step, design = editor.apply(action, arguments)
        return self.views.completed(step, design) if design else step

    def _figures(self, step: Step) -> Record:
        return dict(self.views.of_design(step).get("values", {})) if step.design else {}

    def _variant(self, name: str) -> Step:
        if name not in self._work.variants:
            raise InputError(f"There is no variant {name}.")
        return self._work.variants[name]

    def _variants_with(self, name: str, step: Step) -> dict[str, Step]:
        variants = self._work.variants
        if not step.design:
            raise InputError(tr("A variant needs a design. Plan first."))
        if name in variants or len(name) > 80:
            raise InputError(tr("Give the variant a name of its own, of up to 80 letters."))
        if len(variants) >= MOST_VARIANTS:
            raise InputError(tr("There are {count} variants already. Delete one first.", count=MOST_VARIANTS))
        return {**variants, name or Ids(variants).numbered(tr("Variant") + " "): step}

    def _start_search(self, origin: Step) -> None:
        if self._search:
            raise InputError(tr("A search is running already. Wait for it, or cancel it."))
        if not origin.has_dwellings:
            raise InputError(tr("A plan needs a file of dwellings. Add one first."))
        step = for_search(self.store, origin)
        with self._changing() as work:
            work.planning = origin
        process = self._search_process()
        self._progress = {"stage": phrase("Starting"), "done": 0, "total": 0}
        self._search = secrets.token_hex(8)
        waiting = threading.Thread(target=self._await_search, args=(process, replace(step, plan=self._search)))
        waiting.daemon = True
        waiting.start()

    def _search_process(self) -> SearchProcess:
        if not (self._process and self._process.is_alive):
            self._process = SearchProcess()
        return self._process

    def _cancel(self) -> None:
        if self._search:
            self.close()
            with self._changing() as work:
                work.planning = None

    def _await_search(self, process: SearchProcess, step: Step) -> None:
        def note(progress: Record) -> None:
            if self._search == step.plan:
                self._progress = progress

        job = {"store": str(self.store.folder), "settings": step.settings, "plan": step.plan}
        failure = process.run({**job, "language": _language_of(step)}, note)
        with self._lock, speaking(self.language):
            if self._search != step.plan:
                return
            try:
                self._finish_search(step, failure)
            finally:
                self._search = ""

    def _finish_search(self, step: Step, failure: str | None) -> None:
        """If the user has worked on meanwhile, the result is kept as a variant, and replaces nothing."""
        with self._changing() as work:
            origin = work.planning
            work.planning = None
            if failure:
                self._notice = {"text": translated(failure), "is_error": True}
                return
            text = (self.store.plans / str(step.plan) / "results/plan.geojson").read_text("utf-8")
            step = replace(step, design=self.store.add_design(text), as_planned=True)
            if work.step == origin:
                work.figures_before = self._figures(work.step)
                work.add(step)
                return
            name = Ids(work.variants).numbered("Plan ")
            work.variants = {**work.variants, name: step}
            said = tr("You made changes while it planned, so the result is saved as the variant “{name}”.", name=name)
            self._notice = {"text": said, "is_error": False, "variant": name}
