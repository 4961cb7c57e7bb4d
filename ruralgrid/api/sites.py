"""The last site that was built, kept so that pricing an edit need not read its files again."""

import json
from dataclasses import replace

from ruralgrid.project.load import Project, with_sidecars
from ruralgrid.readers.inputs import read_inputs
from ruralgrid.site_model import SiteModel, build_site_model

_last: dict[tuple[str, float | None], SiteModel] = {}


def site_model_of(project: Project) -> SiteModel:
    """It is built again when any setting of a plan has changed, or any of its files."""
    stats = [(path, path.stat()) for own in project.file_names() for path in with_sidecars(own)]
    files = [(path, stat.st_size, stat.st_mtime_ns) for path, stat in stats]
    given = project.settings.model_dump(exclude_unset=True)
    radius_m = given.setdefault("hydro", {}).pop("search_radius_m", None)
    key = json.dumps([given, files], default=str, sort_keys=True), radius_m
    if (known := _last.get(key)) is None:
        # Pricing a far powerhouse takes two sites: the project's own, and a wider one.
        for other in [other for other in _last if other != (key[0], None)]:
            del _last[other]
        known = _last[key] = build_site_model(read_inputs(project))
    return replace(known, inputs=replace(known.inputs, project=project))
