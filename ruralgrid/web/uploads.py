"""Files that are dropped on the page: where they are kept, and which input each is."""

import re
from collections.abc import AsyncIterator
from dataclasses import replace
from pathlib import Path

from ruralgrid.project.load import SIDECARS, read_project
from ruralgrid.readers import rasters
from ruralgrid.readers.beside import LOOKS
from ruralgrid.readers.files import MAX_BYTES, check_size, suffix_of
from ruralgrid.readers.words import slug
from ruralgrid.runtime.errors import InputError
from ruralgrid.runtime.language import tr
from ruralgrid.settings import Settings
from ruralgrid.web.forms import field_of
from ruralgrid.web.projects import given_files, settings_of, with_changes
from ruralgrid.web.store import Step, Store

DWELLINGS = "site.dwellings"
_OF_DWELLINGS = r"dwelling|building|house|home|customer|vivienda|menage|batiment"
_FILE_NAME = re.compile(r'(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))(?!\.)[^\x00-\x1f/\\:*?"<>|]+(?<![. ])', re.IGNORECASE)
"""One name, with no folder, that every system can store."""


def batch_folder(store: Store, batch: str) -> Path:
    """Files that are dropped together share a folder, as a shapefile's parts must."""
    if not re.fullmatch("[0-9a-f]{16}", batch):
        raise InputError("That is not the name of a batch of files.")
    return store.files / f"added-{batch}"


async def receive(store: Store, batch: str, name: str, declared_bytes: int, chunks: AsyncIterator[bytes]) -> None:
    """Keep one file, within the readers' limit on its size."""
    if not _FILE_NAME.fullmatch(name) or len(name.encode(errors="replace")) > 200:
        raise InputError(tr("{name!r} cannot be the name of a file. Rename it, and add it again.", name=name))
    path = batch_folder(store, batch) / name
    most_bytes = rasters.MAX_UNZIPPED_BYTES if path.suffix.lower() in rasters.SUFFIXES else MAX_BYTES
    check_size(path, "the upload", declared_bytes, most_bytes, "is")
    if path.exists():
        raise InputError(tr("Two files are called {name}. Add them one at a time.", name=name))
    path.parent.mkdir(exist_ok=True)
    file = path.open("xb")
    try:
        with file:
            async for chunk in chunks:
                check_size(path, "the upload", file.tell() + len(chunk), most_bytes, "is")
                file.write(chunk)
    except BaseException:
        path.unlink()
        raise


def with_batch(store: Store, step: Step, batch: str, key: str | None) -> Step:
    """Put a batch to use: for `key`, or else as the files' names suggest. The user is asked about the rest."""
    every = sorted(batch_folder(store, batch).glob("*"))
    if not every:
        raise InputError(tr("No file arrived. Add it again."))
    files = [path for path in every if not path.name.lower().endswith(SIDECARS)]
    if not files:
        raise InputError(tr("{name} goes with another file, such as a .shp. Add them together.", name=every[0].name))
    label = tr("Add {name}", name=files[0].name) if len(files) == 1 else tr("Add {count} files", count=len(files))
    if projects := [path for path in files if path.suffix.lower() == ".toml"]:
        return Step(label, _settings_in(store, projects[0], files))
    uses = dict.fromkeys(files, key) if key else _guessed_uses(files, step.has_dwellings)
    spare = []
    for path, use in uses.items():
        if use and (field_of(use).control == "files" or list(uses.values()).count(use) == 1):
            step = with_file(store, step, store.name_of(path), use)
        else:
            spare.append(store.name_of(path))
    return replace(step, label=label, spare_files=[*step.spare_files, *spare])


def with_file(store: Store, step: Step, name: str, key: str) -> Step:
    """A file joins those that its key has, but replaces one of its own name, which is an earlier version."""
    field = field_of(key)
    if field.control not in ("file", "files"):
        raise InputError(f"{key} is not a file.")
    others = [other for other in given_files(step.settings, key) if Path(other).name != Path(name).name]
    changes = {key: [*others, name] if field.control == "files" else name}
    if key == DWELLINGS and not step.settings.get("name"):
        changes["name"] = Path(name).stem
    step = with_changes(store, step, changes)
    return replace(step, spare_files=[other for other in step.spare_files if other != name])


def _guessed_uses(files: list[Path], has_dwellings: bool) -> dict[Path, str | None]:
    """By the words that `init` looks for. A lone file, or the only one that is left over, holds the dwellings."""
    uses: dict[Path, str | None] = {}
    for path in files:
        looks = (
            key for key, (ends, words) in LOOKS.items() if suffix_of(path) in ends and re.search(words, slug(path.name))
        )
        uses[path] = next(looks, None)
    if has_dwellings:
        return uses
    possible = [path for path in files if suffix_of(path) not in rasters.SUFFIXES]
    named = [path for path in possible if re.search(_OF_DWELLINGS, slug(path.name))]
    left_over = [path for path in possible if uses[path] is None]
    for candidates in (left_over, [path for path in named if path in left_over], named):
        if len(candidates) == 1:
            return uses | {candidates[0]: DWELLINGS}
    return uses


def _settings_in(store: Store, project_file: Path, files: list[Path]) -> dict[str, object]:
    """A project file's paths are never followed. Each is looked for by name among the files that came with it."""
    project = read_project(Settings, project_file)
    by_name = {path.name: path for path in files}
    named = list(project.file_names())
    if missing := [path.name for path in named if path.name not in by_name]:
        raise InputError(
            tr(
                "{name} needs {files}. Drop it together with its files.",
                name=project_file.name,
                files=", ".join(missing),
            )
        )
    if len({path.name for path in named}) < len(named):
        raise InputError(
            tr("{name} names two files alike. Open it with `ruralgrid serve {name}`.", name=project_file.name)
        )
    settings = settings_of(store, project, {path: by_name[path.name] for path in named})
    if settings["name"] == project_file.parent.name:
        settings["name"] = project_file.stem
    return settings
