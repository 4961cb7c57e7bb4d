"""Numbers and users' words as they are shown, in any kind of file. `runtime.language` says how to mark text."""

import json
import math
import re
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from ruralgrid.model.kinds import SOURCE_KINDS
from ruralgrid.runtime.language import (
    NUMBER_MARKS,
    Phrase,
    current_language,
    number,
    term,
    tr,
    translated,
    translations,
)

TEMPLATES = Path(__file__).with_name("templates")
NOTHING = "–"

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NAMES = {"pv": "Solar PV", "standalone": "Stand-alone", "lcoe": "Cost of energy", "id": "ID"}
_UNITS = {
    "_ohm_km": "Ω/km",
    "_m3_s": "m³/s",
    "_l_s": "l/s",
    "_kwh": "kWh",
    "_kw": "kW",
    "_km2": "km²",
    "_km": "km",
    "_mm2": "mm²",
    "_mm": "mm",
    "_m2": "m²",
    "_m": "m",
    "_deg": "°",
    "_kn": "kN",
    "_kg": "kg",
    "_a": "A",
    "_v": "V",
    "_l": "l",
}


@cache
def template_text(name: str) -> str:
    return (TEMPLATES / name).read_text("utf-8")


def printable(text: object) -> str:
    """`text` with a space for each control character that XML cannot hold."""
    return _NOT_XML.sub(" ", str(text))


def script_json(value: Any) -> str:
    """JSON that cannot end the script it stands in."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def language_script() -> str:
    """What gives a page's other scripts `tr` and `localNumber`, in the current language."""
    code = current_language()
    known = translations(code)
    messages = {message: known.messages[message] for message in sorted(known.in_scripts)}
    language = {"code": code, "messages": messages, "marks": NUMBER_MARKS[code]}
    return f'"use strict";\nconst LANGUAGE = {script_json(language)};\n{template_text("language.js")}'


def href(path: str) -> str:
    """A link that can only lead to a file beside the page."""
    return quote(path).lstrip("/")


def is_missing(value: Any) -> bool:
    if isinstance(value, float | np.floating):
        return not math.isfinite(value)
    return value is None or value is pd.NA or value is pd.NaT


def decimals_for(value: float) -> int:
    """Decimals that show three figures."""
    return min(max(2 - math.floor(math.log10(abs(value))), 0), 6) if value else 0


def shown(value: Any, spec: str = "") -> str:
    """A value for a reader: three figures or whole units, unless `spec` is a format such as `.1%`."""
    if is_missing(value):
        return NOTHING
    if isinstance(value, bool | np.bool_):
        return tr("yes") if value else tr("no")
    if not isinstance(value, int | float | np.number):
        return printable(translated(value))
    if not spec:
        decimals = format(value, f".{decimals_for(float(value))}f").partition(".")[2]
        spec = f",.{len(decimals.rstrip('0'))}f"
    text = number(value, spec)
    if text.startswith("-"):
        return ("−" if re.search("[1-9]", text) else "") + text[1:]
    return text


def heading(key: str) -> str:
    """A key such as `length_m` as a heading: `Length (m)`. Anything but a lower-case key is left as it is.

    It is translated if the key is among the `headings` of `locales/terms.toml`, or is a setting's.
    """
    if not _is_key(key):
        return translated(key)
    words, unit = words_and_unit(key)
    return term("heading", words) + (f" ({unit})" if unit else "")


def words_and_unit(key: str) -> tuple[str, str]:
    """A key's heading in English, and apart from it the unit that ends the key."""
    if key in _NAMES or not _is_key(key):
        return _NAMES.get(key, key), ""
    suffix = next((suffix for suffix in _UNITS if key.endswith(suffix)), "")
    words = key.removesuffix(suffix).replace("_", " ")
    words = re.sub(r"\b(pv|utm|npc|co2)\b", lambda word: word[0].upper(), words)
    return words[:1].upper() + words[1:], _UNITS.get(suffix, "")


def _is_key(text: str) -> bool:
    return not isinstance(text, Phrase) and bool(re.fullmatch("[a-z0-9_]+", text))


def in_words(key: str, value: Any) -> Any:
    """A property's value for a reader: translated if it is a phrase, or a word that `terms.toml` lists for `key`."""
    if isinstance(value, Phrase):
        return translated(value)
    return term(key, value) if isinstance(value, str) else value


def source_name(kind: str) -> str:
    return translated(SOURCE_KINDS[kind].label) if kind in SOURCE_KINDS else heading(kind)


def customer_kind_name(kind: str) -> str:
    """A kind of the user's own keeps its name."""
    words, unit = words_and_unit(term("customer_kind", kind))
    return words[:1].upper() + words[1:] + (f" ({unit})" if unit else "") if _is_key(kind) else kind


def counted(count: int, noun: str) -> str:
    """For the studies' reports, which are in English alone."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
