"""Each plant's single-line diagram: its buses, sources, ratings, breakers and feeders."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from markupsafe import Markup

from ruralgrid.model.kinds import SOURCE_KINDS
from ruralgrid.outputs.pages import page
from ruralgrid.outputs.pages.colours import INK
from ruralgrid.outputs.pages.page import Block
from ruralgrid.outputs.pages.text import shown, source_name
from ruralgrid.outputs.records import Record
from ruralgrid.outputs.report.headline import length
from ruralgrid.runtime.language import number, phrase, tr, translated

COLUMN = 152
LEAST_WIDTH = 760
LINE_HEIGHT = 14
TOP, DC_BUS, CONVERTER, BREAKER, AC_BUS = 72, 122, 156, 206, 238
"""Heights in the drawing, from its top."""

_LETTERS = {"pv": "PV", "wind": "W", "hydro": "H", "genset": "G", "battery": "+ −", "inverter": "= ~", "grid": "~"}
_SYSTEMS = {1: phrase("single-phase"), 2: phrase("split-phase"), 3: phrase("three-phase")}


@dataclass
class Drawing:
    parts: list[Markup] = field(default_factory=list)

    def line(self, x: float, y: float, to_x: float, to_y: float, width: float = 1.4, dashed: bool = False) -> None:
        shape = '<path d="M{:g} {:g}L{:g} {:g}" stroke="{}" stroke-width="{:g}" stroke-dasharray="{}"/>'
        self.parts.append(Markup(shape).format(x, y, to_x, to_y, INK, width, "5 4" if dashed else "none"))

    def words(self, x: float, y: float, lines: Sequence[str], anchor: str = "middle", colour: str = INK) -> None:
        shape = '<text x="{:g}" y="{:g}" text-anchor="{}" font-size="11.5" fill="{}">{}</text>'
        for row, text in enumerate(lines):
            self.parts.append(Markup(shape).format(x, y + row * LINE_HEIGHT, anchor, colour, text))

    def symbol(self, x: float, y: float, text: str, colour: str = INK, radius: float = 3, half: float = 15) -> None:
        """A square, or with a `radius` of its `half` width a circle."""
        shape = (
            '<rect x="{:g}" y="{:g}" width="{w:g}" height="{w:g}" rx="{:g}" fill="#fff" stroke="{}" stroke-width="2"/>'
        )
        self.parts.append(Markup(shape).format(x - half, y - half, radius, colour, w=2 * half))
        self.words(x, y + 4, [text] * bool(text))

    def breaker(self, x: float, y: float, rating_a: float | None, relay: bool = False) -> None:
        if rating_a:
            self.line(x - 5, y - 5, x + 5, y + 5, 1.8)
            self.line(x - 5, y + 5, x + 5, y - 5, 1.8)
            self.words(x + 10, y + 4, [number(rating_a, ",.0f") + " A" + ", U<" * relay], "start")

    def transformer(self, x: float, y: float) -> None:
        for offset in (-6, 6):
            self.symbol(x, y + offset, "", radius=10, half=10)

    def source(self, x: float, y: float, source: Record) -> None:
        kind = source["kind"]
        turns = kind in ("wind", "hydro", "genset", "grid")
        self.symbol(x, y, _LETTERS[kind], SOURCE_KINDS[kind].colour, 15 if turns else 3)


def plant_blocks(summary: Record, features: Sequence[Record]) -> Iterator[Block]:
    transformers = [one["properties"] for one in features if one["properties"]["kind"] == "transformer"]
    several = len(summary["grids"]) > 1
    for grid in summary["grids"]:
        sources = [source for source in summary["sources"] if source["grid"] == grid["grid"]]
        title = tr("Single-line diagram of grid {grid}", grid=grid["grid"]) if several else tr("Single-line diagram")
        yield page.subheading(title)
        yield _diagram(grid, sources, summary["project"])
        if own := [one for one in transformers if one["grid"] == grid["grid"]]:
            yield _medium_voltage_diagram(own, sources, summary["project"])
        yield " ".join(_protection(grid, summary["project"]))
    if summary["grids"]:
        yield tr(
            "× is a breaker, and U< its undervoltage relay. A source's own breaker is part of that source's price."
        )


def _protection(grid: Record, project: Record) -> Iterator[str]:
    yield tr(
        "At its weakest the plant feeds {fault_a:,.0f} A into a fault, which trips a breaker of up to "
        "{breaker_a:,.0f} A.",
        fault_a=grid["fault_a"],
        breaker_a=grid["fault_a"] // project["network"]["trip_ratio"],
    )
    if share := grid["isolated_share"]:
        yield tr(
            "On {share:.0%} of the line a fault opens the nearest fuse or breaker, and the rest of the grid stays on.",
            share=share,
        )
    else:
        yield tr("Any fault on the line blacks out the whole grid.")
    if any(feeder["own_cable_m"] for feeder in grid["feeders"]):
        yield tr("A feeder on shared poles has a cable of its own from the plant, which joins no other on its way.")
    if dip := grid["worst_motor_dip"]:
        yield tr("The worst motor's start dips its own voltage by {dip:.0%}.", dip=dip)


def _diagram(grid: Record, sources: list[Record], project: Record) -> Markup:
    """The main compound is above the AC bus. Below it are the feeders, and any sources that feed in through them."""
    is_tied = any(feeder["kind"] == "mv_line" for feeder in grid["feeders"])
    by_id = {source["id"]: source for source in sources}
    remote = {name for feeder in grid["feeders"] for name in feeder["sources"]}
    here = [source for source in sources if source["id"] not in remote]
    inverters = [source for source in here if source["kind"] == "inverter"]
    on_dc = [source for source in here if source["kind"] == "battery" or source["coupling"] == "dc"]
    on_ac = [source for source in here if source not in on_dc + inverters]
    dc_columns = max(len(on_dc), 2 * len(inverters) - 1)
    spans = [1 + len(feeder["sources"]) for feeder in grid["feeders"]]
    width = max(COLUMN * max(dc_columns + len(on_ac), sum(spans)) + 40, LEAST_WIDTH)
    drawing = Drawing()

    above = _columns(dc_columns + len(on_ac), width)
    if dc_columns:
        _dc_side(drawing, above[:dc_columns], on_dc, inverters)
    for x, source in zip(above[dc_columns:], on_ac):
        drawing.line(x, TOP, x, AC_BUS)
        drawing.source(x, TOP, source)
        drawing.words(x, 16, _rating(source))
        drawing.breaker(x, BREAKER, source["breaker_a"])
        if source["kind"] == "grid" and not is_tied:
            drawing.transformer(x, CONVERTER)
        elif source["kind"] == "pv":
            drawing.symbol(x, CONVERTER, "= ~")
            drawing.words(x + 20, CONVERTER + 4, [tr("PV inverters")], "start")

    drawing.line(20, AC_BUS, width - 20, AC_BUS, 4)
    low = f"{shown(project['network']['voltage_v'])} V, {translated(_SYSTEMS[grid['phases']])}"
    voltage = f"{shown(project['medium_voltage']['voltage_kv'])} kV" if is_tied else low
    drawing.words(20, AC_BUS - 22, [tr("AC bus"), voltage], "start")
    below = _columns(sum(spans), width)
    for place, feeder in enumerate(grid["feeders"]):
        first = sum(spans[:place])
        _feeder(drawing, below[first : first + spans[place]], feeder, [by_id[name] for name in feeder["sources"]])
    return _svg(drawing, width, AC_BUS + 214)


def _medium_voltage_diagram(transformers: list[Record], sources: list[Record], project: Record) -> Markup:
    """The medium-voltage tree as one bus, with every transformer below it."""
    by_id = {source["id"]: source for source in sources}
    width = max(COLUMN * len(transformers) + 40, LEAST_WIDTH)
    drawing = Drawing()
    drawing.line(20, 30, width - 20, 30, 4)
    drawing.words(20, 18, [tr("{kv:g} kV lines", kv=project["medium_voltage"]["voltage_kv"])], "start")
    for x, one in zip(_columns(len(transformers), width), transformers):
        drawing.line(x, 30, x, 150)
        drawing.symbol(x, 50, "", half=4)
        drawing.words(x + 10, 54, [tr("Cut-outs, {phases}", phases=one["mv_phase"])], "start")
        drawing.transformer(x, 88)
        drawing.breaker(x, 128, one["breaker_a"])
        rating = tr("{kva:g} kVA, tap {tap:g}", kva=one["kva"], tap=one["tap"])
        if one["steps"] == "up" and one["on"] in by_id:
            serves = tr("Step-up: {source}", source=source_name(by_id[one["on"]]["kind"]))
        else:
            serves = _customers(one["customers"])
        drawing.words(x, 166, [one["id"], rating, translated(_SYSTEMS[len(one["phase"])]), serves])
    return _svg(drawing, width, 220)


def _svg(drawing: Drawing, width: float, height: float) -> Markup:
    shape = '<div style="overflow-x:auto"><svg viewBox="0 0 {} {}" role="img" aria-label="{}" style="width:100%;min-width:560px">{}</svg></div>'  # noqa: E501
    return Markup(shape).format(width, height, tr("Single-line diagram"), Markup().join(drawing.parts))


def _columns(count: int, width: float) -> list[float]:
    return [width / 2 + COLUMN * (place - (count - 1) / 2) for place in range(count)]


def _dc_side(drawing: Drawing, columns: list[float], sources: list[Record], inverters: list[Record]) -> None:
    """A battery with no inverter of its own has one built in."""
    drawing.line(columns[0] - 30, DC_BUS, columns[-1] + 30, DC_BUS, 4)
    drawing.words(columns[0] - 36, DC_BUS + 4, [tr("DC bus")], "end")
    for x, source in zip(columns, sources):
        drawing.line(x, TOP, x, DC_BUS)
        drawing.source(x, TOP, source)
        drawing.words(x, 16, _rating(source))
        if source["kind"] == "pv":
            drawing.symbol(x, DC_BUS - 18, "=", half=8)
            drawing.words(x + 13, DC_BUS - 14, [tr("Charge controllers")], "start")
    for x, inverter in zip(columns[::-2], inverters or [{}]):
        drawing.line(x, DC_BUS, x, AC_BUS)
        drawing.symbol(x, CONVERTER, _LETTERS["inverter"], SOURCE_KINDS["inverter"].colour)
        drawing.words(x - 20, CONVERTER - 8, _rating(inverter) if inverter else [tr("Its own converter")], "end")
        drawing.breaker(x, BREAKER, inverter.get("breaker_a"))


def _feeder(drawing: Drawing, columns: list[float], feeder: Record, sources: list[Record]) -> None:
    x = columns[0]
    end = AC_BUS + 112
    drawing.line(x, AC_BUS, x, end)
    drawing.line(x - 5, end - 9, x, end)
    drawing.line(x + 5, end - 9, x, end)
    drawing.breaker(x, AC_BUS + 26, feeder["breaker_a"], feeder["cleared_by"] == "undervoltage")
    if feeder["kind"] == "transformer":
        drawing.transformer(x, AC_BUS + 58)
    drawing.words(x, end + 16, list(_of_feeder(feeder)))
    for at, source in zip(columns[1:], sources):
        drawing.line(at - COLUMN, AC_BUS + 80, at, AC_BUS + 80, dashed=True)
        drawing.line(at, AC_BUS + 80, at, end + 20)
        drawing.source(at, end + 20, source)
        drawing.breaker(at, end - 14, source["breaker_a"], relay=True)
        drawing.words(at, end + 52, _rating(source, is_remote=True))


def _of_feeder(feeder: Record) -> Iterator[str]:
    if feeder["kind"] == "transformer":
        yield tr("Step-up, {kva:g} kVA", kva=feeder["kva"])
    elif feeder["kind"] == "mv_line":
        yield tr("{conductor}, {wires} wires", conductor=feeder["conductor"], wires=feeder["phases"])
    else:
        yield tr("{conductor}, {cores}-core", conductor=feeder["conductor"], cores=(feeder["phases"] or 1) + 1)
    yield _customers(feeder["customers"])
    yield tr("{length} of line", length=length(feeder["line_m"]))
    yield tr("{fuses:,} {fuses:section fuse|section fuses}", fuses=feeder["fuses"])
    if feeder["own_cable_m"]:
        yield tr("{length} on shared poles", length=length(feeder["own_cable_m"]))


def _customers(count: int) -> str:
    return tr("{count:,} {count:customer|customers}", count=count)


def _rating(source: Record, is_remote: bool = False) -> list[str]:
    name = source_name(source["kind"])
    size = f"{number(source['size'], 'g')} {source['unit']}"
    if source["kva"] and source["kind"] != "pv":
        size += f", {number(source['kva'], '.4g')} kVA"
    lines = [tr("{source}, remote", source=name) if is_remote else name, size]
    if source["existing"]:
        lines.append(tr("owned"))
    elif source["year"] > 1:
        lines.append(tr("from year {year}", year=source["year"]))
    return lines
