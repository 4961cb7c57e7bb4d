"""`ruralgrid.region`, and its result."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from ruralgrid.api.plan import Plan
from ruralgrid.energy.demand import ALL_SUPPLIED
from ruralgrid.outputs.folder import refuse_other_results, save_folder
from ruralgrid.outputs.lock import locked
from ruralgrid.outputs.wording import worded
from ruralgrid.planner import design
from ruralgrid.project.load import Project
from ruralgrid.project.schema import PlanSettings
from ruralgrid.readers.inputs import read_inputs, refuse_no_dwellings
from ruralgrid.runtime import engine, messages
from ruralgrid.runtime.errors import InputError, RuralgridError, is_full_disk
from ruralgrid.site_model import build_site_model
from ruralgrid.studies.region import files, tiles
from ruralgrid.studies.region.extension.national import NationalGrid, read_national_grid
from ruralgrid.studies.region.gathering import gather
from ruralgrid.studies.region.jobs import District, SettlementJob, refuse_places
from ruralgrid.studies.region.outcome import outcome_of
from ruralgrid.studies.region.overview import Backdrop, overview_map
from ruralgrid.studies.region.ranking import Ranking, breakevens_km, rank
from ruralgrid.studies.region.settings import SettingsWithRegion
from ruralgrid.studies.region.store import Outcome, SettlementStore


@dataclass(frozen=True)
class Region:
    """A district, planned settlement by settlement, with the supply of least cost for each."""

    _project: Project[SettingsWithRegion]
    _ranking: Ranking
    _backdrop: Backdrop
    _store: SettlementStore
    _fingerprints: dict[str, str]  # of each settlement that was planned
    _scratch: Any  # keeps alive the folder that holds the buildings, and the store if that is temporary
    warnings: list[str]
    reused: int  # the settlements that an earlier run had finished

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of `region.json`."""
        return files.summary(self._project, self._ranking, self.warnings)

    @property
    def settlements(self) -> pd.DataFrame:
        return self._ranking.settlements.copy()

    @property
    def grids(self) -> pd.DataFrame:
        return self._ranking.grids.copy()

    @property
    def lines(self) -> pd.DataFrame:
        """The shared medium-voltage lines, each with its shape in degrees."""
        return self._ranking.shared.lines.copy()

    @property
    def rollout(self) -> pd.DataFrame:
        """The works, in the order in which to build them."""
        return self._ranking.works.copy()

    @property
    def buildings(self) -> pd.DataFrame:
        """Every building. They are kept on disk until this is asked for."""
        return pd.concat(self._ranking.gathered.buildings()).sort_index().reset_index(drop=True)

    def map(self) -> Any:
        """A `folium.Map`."""
        return overview_map(self._project, self._ranking, self._backdrop, self.summary)

    def save(self, folder: str | Path) -> Path:
        store = SettlementStore(Path(folder))
        refuse_other_results(store.folder, "region")
        with locked(store.folder):
            self._store.refuse_changed(self._fingerprints)
            if store.folder.resolve() != self._store.folder.resolve():
                for name in self._fingerprints:
                    self._store.copy_to(store, name)
            save_folder(folder, files.contents(self._project, self._ranking, self.summary, self.map()))
            store.clear_all_but([*self._fingerprints, *self._ranking.gathered.failures["name"]])
        return store.folder


def region(
    project: Project[SettingsWithRegion],
    folder: str | Path | None = None,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
) -> Region:
    """Plan every settlement of a district, on local Dask workers or on a scheduler's, and choose each one's supply.

    With `folder`, each settlement is saved there as it finishes, and those that an earlier run finished are kept.
    """
    settings = project.settings
    scratch = tempfile.TemporaryDirectory(prefix="ruralgrid-", ignore_cleanup_errors=True)
    store = SettlementStore(Path(folder or Path(scratch.name, "store")))
    refuse_other_results(store.folder, "region")
    refuse_places(settings)
    if settings.region.rank_by == "subsidy" and settings.report.tariff is None:
        raise InputError('region.rank_by = "subsidy" needs report.tariff, the price of a kWh to customers. Give it.')
    with locked(store.folder), messages.collecting() as diagnostics:
        with _needing_room(scratch.name):
            district, national = _read_district(project, Path(scratch.name))
        run = _Run(store, sum(tile.wanting for tile in district.tiles))
        run.finish(district.jobs(), scheduler, workers)
        messages.progress("Gathering the settlements")
        with _needing_room(scratch.name):
            gathered = gather(district, store, {name: _reason(error) for name, error in run.failures.items()})
        record = project.record()
        breakeven_km = breakevens_km(gathered, settings)
        for name in run.reused:
            store.restate(name, record, breakeven_km.get(name))
        ranking = rank(gathered, national, settings)
    layers = district.inputs
    no_go = layers.vectors["no_go"].geometry.explode().explode() if "no_go" in layers.vectors else ()
    backdrop = Backdrop(national.shapes if national else (), no_go, layers.rasters.get("elevation"))
    warnings = worded(diagnostics.warnings)
    return Region(project, ranking, backdrop, store, run.fingerprints, scratch, warnings, len(run.reused))


def _read_district(project: Project[SettingsWithRegion], scratch: Path) -> tuple[District, NationalGrid | None]:
    """Every input is checked here, before any settlement is planned."""
    settings = project.settings
    refuse_no_dwellings(settings)
    messages.progress("Reading the inputs")
    sample = tiles.spill(settings, scratch)
    priced = list(PlanSettings.model_fields)
    if settings.region.grid_lines and settings.grid.outages:  # its one default price is that of an outage
        priced.append("region")
    inputs = read_inputs(project, priced=priced, dwellings=sample)
    messages.repeat(inputs.diagnostics)
    national = read_national_grid(settings, sample[["longitude", "latitude"]].to_numpy(float))
    names: set[str] = set()
    settled = tiles.settle(scratch, settings.region, names)
    if unknown := set(settings.region.full_outputs) - {"all", *names}:
        raise InputError(
            f"region.full_outputs: no settlement is named {messages.listed(sorted(unknown))}. See region.json."
        )
    if not any(tile.wanting for tile in settled):
        raise InputError(ALL_SUPPLIED)
    return District(inputs, settled), national


@contextmanager
def _needing_room(scratch: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if is_full_disk(error):
            advice = "Free some space, or name another folder in the variable TMPDIR."
            raise InputError(f"The buildings are kept in {scratch}, whose disk is full. {advice}") from error
        raise


@dataclass
class _Run:
    store: SettlementStore
    count: int
    fingerprints: dict[str, str] = field(default_factory=dict)  # of the settlements that are finished
    failures: dict[str, Exception] = field(default_factory=dict)
    reused: list[str] = field(default_factory=list)

    def finish(
        self, jobs: Iterator[SettlementJob | tuple[str, InputError]], scheduler: str | None, workers: int | None
    ) -> None:
        """Workers start only if there is something for them to do."""
        sent: list[tuple[str, str]] = []
        waiting = self._unfinished(jobs, sent)
        if (first := next(waiting, None)) is not None:
            local = None if scheduler else min(engine.cores(), self.count)
            with engine.cluster(scheduler, workers or local):
                self._tell()
                for number, result in engine.each(plan_settlement, chain([first], waiting)):
                    name, fingerprint = sent[number]
                    if isinstance(result, Exception):
                        self.failures[name] = result
                    else:
                        self.store.save(name, fingerprint, *result)
                        self.fingerprints[name] = fingerprint
                    self._tell()
        if not self.fingerprints:
            error = self.failures[min(self.failures)]
            raise (
                type(error)(f"No settlement could be planned. {error}") if isinstance(error, RuralgridError) else error
            )

    def _unfinished(
        self, jobs: Iterator[SettlementJob | tuple[str, InputError]], sent: list[tuple[str, str]]
    ) -> Iterator[SettlementJob]:
        for job in jobs:
            if not isinstance(job, SettlementJob):
                self.failures[job[0]] = job[1]
            elif self.store.is_finished(job.name, job.fingerprint):
                self.fingerprints[job.name] = job.fingerprint
                self.reused.append(job.name)
            else:
                sent.append((job.name, job.fingerprint))
                yield job

    def _tell(self) -> None:
        messages.progress("Planning the settlements", len(self.fingerprints) + len(self.failures), self.count)


def plan_settlement(job: SettlementJob) -> tuple[Outcome, dict[str, bytes]]:
    """A worker's task. Its files go back as bytes, so workers need no shared disk."""
    found = design(build_site_model(job.inputs), explain=job.outputs == "full", neighbours=job.neighbours)
    plan = Plan(found)
    with messages.collecting():
        outcome = outcome_of(found, plan.summary)
    if job.outputs == "none":
        return outcome, {}
    with tempfile.TemporaryDirectory(prefix="ruralgrid-") as scratch:
        folder = save_folder(scratch, plan._files(brief=job.outputs == "brief"))  # with no copy of the inputs
        paths = [path for path in sorted(folder.rglob("*")) if path.is_file() and not path.name.startswith(".")]
        return outcome, {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _reason(error: Exception) -> str:
    if type(error).__name__ == "KilledWorker":
        return "Every worker that tried it died, most likely for want of memory. Lower region.max_buildings."
    return str(error) if isinstance(error, RuralgridError) else f"A fault in ruralgrid: {type(error).__name__}: {error}"
