"""A network, and a whole plan, on a map."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ruralgrid.outputs.map import basemap
from ruralgrid.outputs.map.leaflet import Colouring, Feature, Overlay, Style, credited, feature_map
from ruralgrid.outputs.map.popups import for_reading, popup_headings, worst_customer
from ruralgrid.outputs.map.symbols import PHASES, conductor_colours, network_styles
from ruralgrid.outputs.pages.colours import PALETTE
from ruralgrid.project.schema import PlanSettings
from ruralgrid.readers.rasters import tiles_of
from ruralgrid.runtime.language import tr
from ruralgrid.site.matrix import Site


def network_map(
    site: Site,
    features: Sequence[Feature],
    *,
    title: str,
    settings: PlanSettings,
    facts: Iterable[Sequence[str]] = (),
    warnings: Iterable[str] = (),
    links: Mapping[str, str] | None = None,
    rasters: Sequence[Overlay] = (),
    styles: Mapping[str, Style] | None = None,
) -> Any:
    """A `folium.Map` of the features of a `plan.geojson` on the site's own ground. `styles` are for further kinds."""
    base, relief = basemap.ground(site)
    own_styles = network_styles(features)
    worst = worst_customer(features)
    return feature_map(
        [*base, *for_reading(features)],
        title=title,
        styles={**basemap.STYLES, **own_styles, **(styles or {})},
        colourings=network_colourings(features, own_styles, settings),
        facts=facts,
        notable={tr("Worst customer, {drop:.1%} drop", drop=worst["voltage_drop"]): worst["id"]} if worst else None,
        headings=popup_headings(settings.economics.currency),
        warnings=warnings,
        links=links,
        rasters=rasters,
        relief=relief,
        **credited(settings.report, drawn_from(settings)),
    )


def network_colourings(
    features: Sequence[Feature], styles: Mapping[str, Style], settings: PlanSettings
) -> list[Colouring]:
    lines = [name for name in styles if name.split(":")[0] == "line"]
    wired = [name for name in styles if name.split(":")[0] in ("line", "drop", "dwelling")]
    limit = settings.network.max_voltage_drop
    grids = sorted({one["properties"].get("grid") or 1 for one in features})
    by_grid = Colouring(tr("Grid"), "grid", {n: PALETTE[(n - 1) % len(PALETTE)] for n in grids}, kinds=wired)
    return [
        Colouring(tr("Conductor"), "conductor", conductor_colours(features), kinds=lines),
        Colouring(tr("Phase"), "phase", PHASES, kinds=wired),
        Colouring(tr("Voltage drop"), "voltage_drop", limits=(0, limit), format=".1%", kinds=wired),
        *([by_grid] if len(grids) > 1 else []),
    ]


def drawn_from(settings: PlanSettings) -> str:
    given = settings.site
    files = [path.name for path in (*given.dwellings_files, *tiles_of(given.elevation), *given.roads, *given.rivers)]
    return tr("Data: {files}", files=", ".join(dict.fromkeys(files))) if files else ""
