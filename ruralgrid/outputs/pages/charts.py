"""Charts as inline SVG, for `page.report_html`. Each takes the options of `axes.Look`, and any text is safe in it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike

from ruralgrid.outputs.pages.axes import (
    Axis,
    Look,
    axis,
    box,
    colours_of,
    label,
    path_data,
    plot,
    rows,
    rule,
    stretched,
    text_px,
)
from ruralgrid.outputs.pages.colours import BLUE, GREENS, INK, ORANGE
from ruralgrid.outputs.pages.images import png_uri
from ruralgrid.outputs.pages.text import shown
from ruralgrid.runtime.language import phrase, tr, translated

Series = Mapping[str, ArrayLike]

MONTHS: tuple[str, ...] = (
    *(phrase("Jan"), phrase("Feb"), phrase("Mar"), phrase("Apr"), phrase("May"), phrase("Jun")),
    *(phrase("Jul"), phrase("Aug"), phrase("Sep"), phrase("Oct"), phrase("Nov"), phrase("Dec")),
)
MONTH_DAYS = dict(zip((15, 45, 74, 105, 135, 166, 196, 227, 258, 288, 319, 349), MONTHS))
"""`x_ticks` for an axis of the days of a year."""


def lines(
    x: ArrayLike,
    series: Series,
    *,
    dots: bool = False,
    bands: Mapping[str, tuple[ArrayLike, ArrayLike]] | None = None,
    **look: Unpack[Look],
) -> Markup:
    """A line for each series, over shaded `bands` of (low, high). NaN breaks a line."""
    bands = bands or {}
    across = axis([x], look, "x", tight=True)
    up = axis(
        [*series.values(), *(edge for band in bands.values() for edge in band)], look, "y", look.get("zero", True)
    )
    colours = colours_of(list(series), look)
    shades = {name: colours.get(name, colour) for name, colour in colours_of(list(bands), look).items()}
    shapes = [_area(across.at(x), up.at(low), up.at(high), shades[name], 0.22) for name, (low, high) in bands.items()]
    shapes += [_line(across.at(x), up.at(y), colours[name]) for name, y in series.items()]
    marks = [_dots(across, up, x, y, colours[name], 3.5) for name, y in series.items() if dots]
    legend = {**{name: f"{colour};opacity:.3" for name, colour in shades.items()}, **colours}
    return plot(across, up, stretched("".join(shapes)) + "".join(marks), _several(legend), look)


def steps(x: ArrayLike, series: Series, **look: Unpack[Look]) -> Markup:
    """Lines whose each value holds until the next `x`."""
    return lines(np.repeat(x, 2)[1:], {name: np.repeat(y, 2)[:-1] for name, y in series.items()}, **look)


def areas(x: ArrayLike, series: Series, *, over: Series | None = None, **look: Unpack[Look]) -> Markup:
    """Stacked areas, negative values beneath the axis, with the lines of `over` on top."""
    over = over or {}
    layers = _stacked(series)
    across = axis([x], look, "x", tight=True)
    up = axis([*(top for _, top in layers.values()), *over.values()], look, "y", True)
    colours = colours_of(list(series), look)
    inks = _inks(over, look)
    shapes = [_area(across.at(x), up.at(low), up.at(top), colours[name], 0.9) for name, (low, top) in layers.items()]
    shapes += [_line(across.at(x), up.at(y), inks[name], 1.4) for name, y in over.items()]
    return plot(across, up, stretched("".join(shapes)), _several({**colours, **_dashes(inks)}), look)


def columns(names: Iterable[object], series: Series, *, over: Series | None = None, **look: Unpack[Look]) -> Markup:
    """Upright stacked bars, for months or years, with the lines of `over` on top."""
    texts = _texts(names)
    over = over or {}
    layers = _stacked(series)
    across = Axis(-0.5, max(len(texts), 1) - 0.5, dict(list(enumerate(texts))[:: len(texts) // 13 + 1]))
    up = axis([*(top for _, top in layers.values()), *over.values()], look, "y", True)
    colours = colours_of(list(series), look)
    inks = _inks(over, look)
    shapes = []
    for name, (low, top) in layers.items():
        for n in np.flatnonzero(low != top):
            left, right = across.at([n - 0.36, n + 0.36])
            tip = f"{texts[n]}, {name}: {shown(top[n] - low[n])}"
            shapes.append(box(left, right, 100 - up.at(low[n]), 100 - up.at(top[n]), colours[name], tip))
    shapes += [stretched(_line(across.at(range(len(texts))), up.at(y), inks[name])) for name, y in over.items()]
    return plot(across, up, "".join(shapes), _several({**colours, **_dashes(inks)}), look)


def bars(names: Iterable[object], series: Series, *, stacked: bool = True, **look: Unpack[Look]) -> Markup:
    """A level bar for each name, with its figure. Several series are stacked, or else set one beneath another."""
    texts = _texts(names)
    colours = colours_of(list(series), look)
    values = np.array([np.asarray(part, float) for part in series.values()]).reshape(len(series), len(texts))
    values[np.isinf(values)] = np.nan
    layers = _stacked(series) if stacked else {n: (0 * v, v) for n, v in zip(series, np.nan_to_num(values))}
    across = axis([top for _, top in layers.values()], look, "x", True, tight=True)
    row = 100 / max(len(texts), 1)
    lanes = 1 if stacked else len(series)
    spec = ".1%" if look.get("x_percent") else ""
    shapes = []
    figures = []
    for count, (name, (low, top)) in enumerate(layers.items()):
        for n, (a, b) in enumerate(zip(low, top)):
            y = row * (n + 0.16 + 0.68 * (count % lanes) / lanes)
            tip = f"{texts[n]}, {name}: {shown(b - a, spec)}"
            shapes.append(box(across.at(a), across.at(b), y, y + row * 0.68 / lanes, colours[name], tip))
            if lanes == 2 or (lanes == 1 and count == 0):
                parts = values[:, n] if stacked else values[count, n : n + 1]
                figures.append(shown(np.nansum(parts) if np.isfinite(parts).any() else None, spec))
                end = across.at(np.nansum(np.maximum(parts, 0)))
                shapes.append(label(end, y + row * 0.34 / lanes, figures[-1], "start", 5, kind="figure"))
    return rows(texts, across, "".join(shapes), _several(colours), look, text_px(figures) + 4)


def tornado(
    names: Iterable[object],
    low: ArrayLike,
    high: ArrayLike,
    base: float,
    *,
    sides: tuple[str, str] = (phrase("Input low"), phrase("Input high")),
    **look: Unpack[Look],
) -> Markup:
    """The result with each input at its low and at its high, against `base`. The widest swing comes first."""
    texts = _texts(names)
    side_names = _texts(sides)
    ends = np.nan_to_num(np.array([low, high], float).T, nan=base)
    order = np.argsort(-(np.maximum(ends.max(axis=1), base) - np.minimum(ends.min(axis=1), base)), kind="stable")
    across = axis([ends, [base]], look, "x")
    row = 100 / max(len(texts), 1)
    shapes = []
    for n, pair in enumerate(ends[order]):
        # The longer bar goes first, so that both show when they fall on one side.
        for side in np.argsort(-abs(pair - base)):
            tip = f"{side_names[side]}: {shown(pair[side])}"
            colour = (BLUE, ORANGE)[side]
            shapes.append(box(across.at(base), across.at(pair[side]), row * (n + 0.18), row * (n + 0.82), colour, tip))
    shapes.append(rule(across.at(base), 0, across.at(base), 100, "base"))
    return rows([texts[n] for n in order], across, "".join(shapes), dict(zip(side_names, (BLUE, ORANGE))), look)


def ranges(samples: Series, **look: Unpack[Look]) -> Markup:
    """A row for each name. Three values are its low, middle and high; more are a sample, shown as a box
    of the quartiles and median, with whiskers from the 5th to the 95th percentile."""
    five = {name: _five(np.asarray(values, float)) for name, values in samples.items()}
    across = axis(five.values(), look, "x", look.get("zero", False))
    row = 100 / max(len(five), 1)
    shapes = []
    for n, (name, values) in enumerate(five.items()):
        if np.isfinite(values).all():
            at = across.at(values)
            colour = escape(look.get("colours", {}).get(name, BLUE))
            tip = f"{name}: {shown(values[2])} ({_span(values[0], values[4])})"
            shapes.append(rule(at[0], row * (n + 0.5), at[4], row * (n + 0.5), "base"))
            shapes.append(box(at[1], at[3], row * (n + 0.25), row * (n + 0.75), colour, tip, 'opacity=".6"'))
            shapes.append(rule(at[2], row * (n + 0.15), at[2], row * (n + 0.85), "middle"))
    return rows(list(five), across, "".join(shapes), {}, look)


def scatter(
    series: Mapping[str, tuple[ArrayLike, ArrayLike]],
    *,
    joined: Sequence[str] = (),
    labels: Mapping[str, tuple[float, float]] | None = None,
    strokes: ArrayLike = (),
    **look: Unpack[Look],
) -> Markup:
    """Points of (x, y). The series named in `joined` are fronts, with a line through them. `labels` name places,
    and `strokes` are pairs of points, each joined by a grey line."""
    zero = look.get("zero", False)
    colours = colours_of(list(series), look)
    pairs = np.reshape(strokes, (-1, 2, 2)).astype(float)
    stroke_x, stroke_y = np.pad(pairs, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2).T
    across = axis([stroke_x, *(x for x, _ in series.values())], look, "x", zero)
    up = axis([stroke_y, *(y for _, y in series.values())], look, "y", zero)
    radius = 4 if sum(np.size(x) for x, _ in series.values()) < 60 else 2.4
    shapes = [stretched(_line(across.at(stroke_x), up.at(stroke_y), "#aab2ba", 1.2))]
    for name, (x, y) in series.items():
        if name in joined:
            order = np.argsort(np.asarray(x), kind="stable")
            shapes.append(stretched(_line(across.at(x)[order], up.at(y)[order], colours[name])))
        shapes.append(_dots(across, up, x, y, colours[name], 5 if np.size(x) == 1 else radius))
    for text, (at_x, at_y) in (labels or {}).items():
        anchor, dx = ("end", -7) if across.at(at_x) > 70 else ("start", 7)
        shapes.append(label(across.at(at_x), 100 - up.at(at_y), text, anchor, dx, -7, "halo"))
    return plot(across, up, "".join(shapes), _several(colours), look)


def histogram(values: ArrayLike, **look: Unpack[Look]) -> Markup:
    """How many values fall in each bin."""
    values = np.asarray(values, float)
    span = axis([values], {}, "x", tight=True)
    counts, edges = np.histogram(values[np.isfinite(values)], 24, (span.low, span.high))
    across = axis([edges], look, "x")
    up = axis([counts], look, "y", True)
    shapes = [
        box(
            across.at(a),
            across.at(b - (b - a) / 14),
            100 - up.at(count),
            100,
            BLUE,
            f"{_span(a, b)}: {count}",
        )
        for a, b, count in zip(edges, edges[1:], counts)
    ]
    return plot(across, up, "".join(shapes), {}, look)


def carpet(hourly: ArrayLike, low: float, high: float, *, scale: str, **look: Unpack[Look]) -> Markup:
    """A year of hours as colour: days across, the hour of the day upward. `scale` says what the colours mean."""
    days = np.asarray(hourly, float).reshape(-1, 24)
    picture = png_uri(days.T[::-1], low, high, GREENS)
    image = f'<image href="{picture}" width="100%" height="100%" preserveAspectRatio="none"/>'
    up = Axis(0, 24, {hour: f"{hour:02}:00" for hour in range(0, 25, 6)})
    legend = {scale: f"linear-gradient(90deg,{','.join(GREENS)});width:70px"}
    return plot(Axis(0, len(days), MONTH_DAYS), up, image, legend, look)


def _texts(names: Iterable[object]) -> list[str]:
    return [translated(name) if isinstance(name, str) else str(name) for name in names]


def _five(values: Any) -> Any:
    if len(values) == 3:
        return np.sort(values)[[0, 0, 1, 2, 2]]
    values = values[np.isfinite(values)]
    return np.percentile(values, [5, 25, 50, 75, 95]) if len(values) else np.full(5, np.nan)


def _span(low: float, high: float) -> str:
    return tr("{low} to {high}", low=shown(low), high=shown(high))


def _stacked(series: Series) -> dict[str, tuple[Any, Any]]:
    """Where each series starts and ends: gains are piled up from zero, and losses down."""
    layers: dict[str, tuple[Any, Any]] = {}
    above: Any = 0.0
    below: Any = 0.0
    for name, part in series.items():
        values = np.nan_to_num(np.asarray(part, float), posinf=0, neginf=0)
        start = np.where((values < 0) | ((values == 0) & (values.sum() < 0)), below, above)
        layers[name] = start, start + values
        above = above + np.maximum(values, 0)
        below = below + np.minimum(values, 0)
    return layers


def _several(legend: dict[str, str]) -> dict[str, str]:
    return {name: paint for name, paint in legend.items() if str(name).strip() and len(legend) > 1}


def _inks(over: Series, look: Look) -> dict[str, str]:
    inks = (INK, "#882255", "#332288")
    return {name: escape(look.get("colours", {}).get(name, inks[n % len(inks)])) for n, name in enumerate(over)}


def _dashes(inks: Mapping[str, str]) -> dict[str, str]:
    return {name: f"{ink};height:2px;width:14px" for name, ink in inks.items()}


def _line(across: Any, up: Any, colour: str, width: float = 2) -> str:
    return f'<path class="line" d="{path_data(across, up)}" stroke="{colour}" stroke-width="{width}"/>'


def _area(across: Any, low: Any, top: Any, colour: str, opacity: float) -> str:
    known = np.isfinite(across + low + top)
    outline = path_data(np.r_[across[known], across[known][::-1]], np.r_[top[known], low[known][::-1]])
    return f'<path d="{outline}" fill="{colour}" opacity="{opacity}"/>'


def _dots(across: Axis, up: Axis, x: ArrayLike, y: ArrayLike, colour: str, radius: float) -> str:
    places = np.column_stack([np.ravel(across.at(x)), 100 - np.ravel(up.at(y))])
    places = places[np.isfinite(places).all(axis=1)].tolist()
    dots = "".join(f'<circle cx="{a:.2f}%" cy="{b:.2f}%" r="{radius}"/>' for a, b in places)
    return f'<g fill="{colour}" fill-opacity="{1 if radius > 3 else 0.7}">{dots}</g>'
