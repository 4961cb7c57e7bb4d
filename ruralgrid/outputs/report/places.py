"""The report's account of where the sources stand, and where else they could."""

from collections.abc import Iterator

import pandas as pd

from ruralgrid.outputs.pages import page
from ruralgrid.outputs.pages.page import Block
from ruralgrid.outputs.pages.text import heading, in_words, shown, source_name
from ruralgrid.outputs.records import Record
from ruralgrid.outputs.report.headline import currency_of
from ruralgrid.runtime.language import tr


def place_blocks(summary: Record) -> Iterator[Block]:
    if not summary["sources"]:
        return
    yield _compounds(summary)
    for source in summary["sources"]:
        if "turbine" in source:
            yield from _hydro_scheme(source, len(summary["grids"]) > 1)
    if summary["siting"]:
        yield _other_places(summary)


def _compounds(summary: Record) -> Block:
    sources: dict[tuple[int, float, float], list[str]] = {}
    for source in summary["sources"]:
        if source["grid"]:
            size = f"{source_name(source['kind'])} {shown(source['size'], 'g')} {source['unit']}"
            sources.setdefault((source["grid"], source["latitude"], source["longitude"]), []).append(size)
    rows = [(grid, ", ".join(own), *place) for (grid, *place), own in sources.items()]
    headings = {"grid": tr("Grid"), "sources": tr("Sources"), "latitude": tr("Latitude"), "longitude": tr("Longitude")}
    return page.table(_frame(rows, headings, summary), headings=headings, title=tr("Compounds")) if rows else None


def _hydro_scheme(source: Record, one_of_several: bool) -> Iterator[Block]:
    """Its figures are the last of a source's, from `turbine` on."""
    keys = list(source)
    rows = [(heading(key), shown(in_words(key, source[key]))) for key in keys[keys.index("turbine") :]]
    half = (len(rows) + 1) // 2
    yield page.subheading(
        tr("The hydro scheme of grid {grid}", grid=source["grid"]) if one_of_several else tr("The hydro scheme")
    )
    yield page.side_by_side(*(pd.DataFrame(part, columns=["", " "]) for part in (rows[:half], rows[half:])))


def _other_places(summary: Record) -> Block:
    """Sources that would move together have the same places, and share a row."""
    sources: dict[tuple[float, ...], list[str]] = {}
    for place in sorted(summary["siting"], key=lambda place: place["grid"]):
        name = source_name(place["kind"])
        key = tuple(place[key] for key in ("grid", "latitude", "longitude", "distance_m", "extra_annual"))
        is_built = place["distance_m"] is not None
        sources.setdefault(key, []).append(name if is_built else tr("{source} (not in the plan)", source=name))
    headings = {
        "grid": tr("Grid"),
        "sources": tr("Source"),
        "latitude": tr("Latitude"),
        "longitude": tr("Longitude"),
        "moved": tr("Moved by (m)"),
        "extra": tr("Extra, {currency} a year", currency=currency_of(summary)),
    }
    return page.table(
        _frame([(grid, ", ".join(own), *rest) for (grid, *rest), own in sources.items()], headings, summary),
        {"extra": "+,.0f", "moved": ",.0f"},
        headings=headings,
        title=tr("If the land is refused: the next best places"),
        note=tr(
            "Estimates, each source moving alone or with its compound, so a small saving may not be real. "
            "The map's siting overlays price every cell. "
            "For an exact plan, pin the source: --set 'pv.at=[latitude, longitude]'."
        ),
    )


def _frame(rows: list[tuple[object, ...]], headings: dict[str, str], summary: Record) -> pd.DataFrame:
    """With no column for the grid, if there is only one."""
    frame = pd.DataFrame(rows, columns=list(headings))
    return frame if len(summary["grids"]) > 1 else frame.drop(columns="grid")
