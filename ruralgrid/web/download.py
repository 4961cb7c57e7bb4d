"""A step as a zip: the plan's folder, and a project file from which the command gives the same result."""

import shutil
import zipfile
from pathlib import Path

from ruralgrid.api.edit import evaluate
from ruralgrid.api.sites import site_model_of
from ruralgrid.outputs.starter import NAME, starter_text
from ruralgrid.project.load import INPUTS, stored_name
from ruralgrid.readers.design.stored import read_summary
from ruralgrid.runtime.errors import InputError
from ruralgrid.runtime.language import tr
from ruralgrid.web.projects import project_of
from ruralgrid.web.store import Step, Store


def write_zip(store: Store, step: Step, scratch: Path) -> Path:
    if not step.design:
        raise InputError(tr("There is nothing to download yet. Plan first."))
    project = project_of(store, step.settings)
    folder = scratch / "plan"
    if step.as_planned and step.plan:
        results = store.plans / step.plan / "results"
        if read_summary(results)["project"]["report"].get("language", "en") == project.settings.report.language:
            shutil.copytree(results, folder)
        else:
            evaluate(project, results).save(folder)
        command = f"ruralgrid plan {NAME} --out again"
    else:
        evaluate(project, store.read_design(step.design)).save(folder)
        command = f"ruralgrid evaluate {NAME} --design plan.geojson --out again"
    copies = {path: folder / INPUTS / stored_name(name) for path, name in project.file_names().items()}
    text = starter_text(project.with_files(copies), len(site_model_of(project).site.dwellings), folder)
    (folder / NAME).write_text(f"# For this result again, run in this folder: {command}\n{text}", "utf-8")
    with zipfile.ZipFile(scratch / "plan.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for path in sorted(folder.rglob("[!.]*")):
            archive.write(path, path.relative_to(folder))
    return scratch / "plan.zip"
