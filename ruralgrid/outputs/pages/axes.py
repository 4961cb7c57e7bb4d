"""The frame that every chart shares: axes, legend and caption.

Places are percentages of the plot and text has a fixed size, so one chart fits a phone, a screen and a page.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike

from ruralgrid.outputs.pages.colours import PALETTE
from ruralgrid.outputs.pages.text import shown
from ruralgrid.runtime.language import tr, translated

ROW_PX = 30
_LETTER_PX = 7.2


class Look(TypedDict, total=False):
    """What any chart may be told."""

    title: str
    note: str  # a caption beneath
    x_label: str
    y_label: str
    x_percent: bool  # the values are shares
    y_percent: bool
    x_ticks: Mapping[Any, str]  # place to label, in place of round numbers
    y_ticks: Mapping[Any, str]
    x_marks: Mapping[str, float]  # label to place: a dashed line, such as a limit
    y_marks: Mapping[str, float]
    colours: Mapping[str, str]  # by series
    zero: bool  # whether the axis of values must reach zero
    height: int  # of the plot, in pixels


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: Mapping[Any, str]

    def at(self, values: ArrayLike) -> Any:
        """Percent of the way along."""
        return (np.asarray(values, float) - self.low) / (self.high - self.low) * 100


def axis(values: Iterable[ArrayLike], look: Look, side: str, zero: bool = False, tight: bool = False) -> Axis:
    """An axis over `values` and the marks of `side`, x or y. Unless `tight`, it ends on round numbers."""
    options: Mapping[str, Any] = look
    given = options.get(f"{side}_ticks")
    parts = [*values, list(options.get(f"{side}_marks", {}).values()), [0] if zero else []]
    every = np.concatenate([np.ravel(np.asarray(part, float)) for part in parts])
    every = every[np.isfinite(every)]
    low, high = (float(every.min()), float(every.max())) if len(every) else (0.0, 1.0)
    if high - low <= 1e-9 * max(abs(high), 1e-3):
        low, high = (low - abs(low) / 10, high + abs(high) / 10) if abs(low) > 1e-9 else (0.0, 1.0)
    if given is not None:
        return Axis(low, high, {place: label for place, label in given.items() if low <= place <= high})
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(power * size for size in (1, 2, 5, 10, 20) if (high - low) / (power * size) <= 6)
    if not tight:
        low, high = math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step
    places = np.arange(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1) * step
    return Axis(low, high, {place: _tick(place, step, options.get(f"{side}_percent", False)) for place in places})


def _tick(place: float, step: float, percent: bool) -> str:
    scale, suffix = (0.01, "") if percent else (1e6, "M") if step >= 5e5 else (1e3, "k") if step >= 5e3 else (1, "")
    decimals = max(-math.floor(math.log10(step / scale) + 1e-9), 0)
    if percent:
        return shown(place, f",.{decimals}%")
    return shown(place / scale, f",.{decimals}f") + suffix if place else "0"


def colours_of(names: Iterable[str], look: Look) -> dict[str, str]:
    given = look.get("colours", {})
    free = [colour for colour in PALETTE if colour not in given.values()] or list(PALETTE)
    others = [name for name in names if name not in given]
    return {name: escape(given.get(name) or free[others.index(name) % len(free)]) for name in names}


def stretched(shapes: str) -> str:
    """Shapes drawn on a square of 100, stretched over the plot."""
    return f'<svg viewBox="0 0 100 100" preserveAspectRatio="none" width="100%" height="100%">{shapes}</svg>'


def path_data(across: ArrayLike, up: ArrayLike) -> str:
    """A line through percentages, broken where a value is missing."""
    points = np.column_stack([across, 100 - np.asarray(up)])
    known = np.isfinite(points).all(axis=1)
    follows_a_point = np.append(False, known)[:-1]
    template = "".join(np.where(follows_a_point, "L%.2f %.2f", "M%.2f %.2f")[known].tolist())
    return template % tuple(points[known].ravel().tolist())


def box(left: float, right: float, top: float, bottom: float, colour: str, tip: str = "", extra: str = "") -> str:
    """A rectangle, in percentages from the plot's top left."""
    size = f'width="{abs(right - left):.2f}%" height="{abs(bottom - top):.2f}%"'
    corner = f'x="{min(left, right):.2f}%" y="{min(top, bottom):.2f}%"'
    return f'<rect {corner} {size} fill="{colour}" {extra}><title>{escape(tip)}</title></rect>'


def label(x: float, y: float, text: str, anchor: str = "middle", dx: int = 0, dy: int = 4, kind: str = "") -> str:
    place = f'x="{x:.2f}%" y="{y:.2f}%" dx="{dx}" dy="{dy}"'
    return f'<text {place} text-anchor="{anchor}" class="{kind}">{escape(translated(text))}</text>'


def rule(x1: float, y1: float, x2: float, y2: float, kind: str) -> str:
    return f'<line x1="{x1:.2f}%" y1="{y1:.2f}%" x2="{x2:.2f}%" y2="{y2:.2f}%" class="{kind}"/>'


def text_px(texts: Iterable[str]) -> int:
    return round(max(map(len, texts), default=0) * _LETTER_PX) + 12


def plot(x: Axis, y: Axis, shapes: str, legend: Mapping[str, str], look: Look) -> Markup:
    """A chart on two axes."""
    grid = [rule(0, 100 - y.at(place), 100, 100 - y.at(place), "grid" if place else "base") for place in y.ticks]
    grid += [label(0, 100 - y.at(place), text, "end", -7) for place, text in y.ticks.items()]
    marks = [
        rule(0, 100 - y.at(place), 100, 100 - y.at(place), "mark")
        + label(100, 100 - y.at(place), text, "end", -3, -5, "halo")
        for text, place in look.get("y_marks", {}).items()
    ]
    inside = "".join([*grid, _x_ticks(x, False), shapes, *marks, _x_marks(x, look)])
    drawing = _svg(inside, look.get("height", 200), look)
    body = f'<div class="plot" style="margin-left:{text_px(y.ticks.values())}px">{drawing}{_x_label(look)}</div>'
    return _figure(body, legend, look)


def rows(
    names: Sequence[object], x: Axis, shapes: str, legend: Mapping[str, str], look: Look, room_px: int = 14
) -> Markup:
    """A chart with a named row for each thing. `room_px` is kept on the right, for figures."""
    labels = "".join(f'<div title="{escape(name)}"><span>{escape(name)}</span></div>' for name in names)
    drawing = _svg(_x_ticks(x, True) + shapes + _x_marks(x, look), ROW_PX * len(names), look)
    plotted = f'<div class="plot" style="margin-right:{room_px}px">{drawing}{_x_label(look)}</div>'
    return _figure(f'<div class="rows"><div class="names">{labels}</div>{plotted}</div>', legend, look)


def _x_ticks(x: Axis, grid: bool) -> str:
    crowded = sum(len(str(text)) + 1 for text in x.ticks.values()) > 34
    return "".join(
        (rule(x.at(place), 0, x.at(place), 100, "grid" if place else "base") if grid else "")
        + label(x.at(place), 100, text, dy=16, kind="spare" if crowded and count % 2 else "")
        for count, (place, text) in enumerate(x.ticks.items())
    )


def _x_marks(x: Axis, look: Look) -> str:
    parts = []
    for count, (text, place) in enumerate(look.get("x_marks", {}).items()):
        at = x.at(place)
        anchor, dx = ("end", -4) if at > 70 else ("start", 4)
        parts.append(rule(at, 0, at, 100, "mark") + label(at, 0, text, anchor, dx, 10 + 13 * count, "halo"))
    return "".join(parts)


def _x_label(look: Look) -> str:
    return f'<div class="x-label">{escape(look.get("x_label", ""))}</div>'


def _svg(inside: str, height: int, look: Look) -> str:
    name = escape(look.get("title") or look.get("y_label") or tr("Chart"))
    return f'<svg role="img" aria-label="{name}" width="100%" height="{height}">{inside}</svg>'


def _figure(body: str, legend: Mapping[str, str], look: Look) -> Markup:
    keys = "".join(f'<span><i style="background:{paint}"></i>{escape(name)}</span>' for name, paint in legend.items())
    title = f"<h3>{escape(look['title'])}</h3>" if look.get("title") else ""
    note = f"<figcaption>{escape(look['note'])}</figcaption>" if look.get("note") else ""
    head = f'<div class="keys"><b>{escape(look.get("y_label", ""))}</b>{keys}</div>'
    return Markup(f'<figure class="chart">{title}{head}{body}{note}</figure>')
