"""A first project for a file of dwellings, with the inputs that lie beside it."""

from operator import attrgetter
from pathlib import Path

from ruralgrid.api.load import load_project
from ruralgrid.outputs.starter import refuse_overwrite, save_starter, with_typical_values
from ruralgrid.project.load import Overrides, Project
from ruralgrid.readers.beside import files_beside
from ruralgrid.readers.inputs import read_inputs
from ruralgrid.readers.layers import VECTORS
from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import InputError
from ruralgrid.site.matrix import build_site, middle_of_district

TAKE_A_LIST = {f"site.{name}" for name in VECTORS}


def start_project(dwellings: Path, folder: Path, overrides: Overrides) -> tuple[Path, dict[str, list[Path]]]:
    """Write `project.toml` in `folder`. Returns its path, and the files that it picked up for each key."""
    if dwellings.suffix.lower() == ".toml" or dwellings.is_dir():
        raise InputError(f"{dwellings} is not a file of dwellings. Give one, such as dwellings.csv.")
    refuse_overwrite(folder)
    project = load_project(dwellings, overrides)
    inputs = read_inputs(project, most_dwellings=None)
    messages.repeat(inputs.diagnostics)
    picked = {}
    for key, candidates in files_beside(dwellings.expanduser().absolute()).items():
        if attrgetter(key)(project.settings):
            continue
        usable = [file for file in candidates if _serves(project, key, file)]
        if len(usable) > 1 and key not in TAKE_A_LIST:
            others = [file.name for file in usable[1:]]
            messages.warn("beside_several_serve", file=usable[0].name, key=key, others=others)
        if usable:
            picked[key] = usable if key in TAKE_A_LIST else usable[:1]
    changes = {key: files if key in TAKE_A_LIST else files[0] for key, files in picked.items()}
    return save_starter(with_typical_values(project.changed(changes)), len(inputs.dwellings), folder), picked


def _serves(project: Project, key: str, file: Path) -> bool:
    """A name is only a hint: the file must also read, and cover the site."""
    try:
        with messages.collecting():
            inputs = read_inputs(project.changed({key: file}), most_dwellings=None)
            if inputs.rasters:
                build_site(middle_of_district(inputs), hydro=False)
    except InputError as error:
        messages.warn("beside_unreadable", file=file.name, reason=str(error))
        return False
    if (layer := inputs.vectors.get(key.removeprefix("site."))) is not None and layer.empty:
        messages.warn("beside_far_away", file=file.name, key=key)
        return False
    return True
