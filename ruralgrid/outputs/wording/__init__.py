"""Diagnostics, put into words.

Each code has a template in a TOML file of this folder, or in a study's `wording.toml`. A template names the
diagnostic's values, and `features`, in the formats of `runtime.language`, and its sentence is a phrase.

A value that is itself a diagnostic is worded in its place, which is how a sentence takes a phrase.
"""

import tomllib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from ruralgrid.runtime.language import phrase, translated
from ruralgrid.runtime.messages import Diagnostic


def worded(diagnostics: Iterable[Diagnostic]) -> list[str]:
    """A sentence for each in the current language, without repeats."""
    return list(map(translated, phrased(diagnostics)))


def phrased(diagnostics: Iterable[Diagnostic]) -> list[str]:
    """The same as phrases, for a record that both programs and readers use."""
    return list(dict.fromkeys(map(sentence, diagnostics)))


def sentence(diagnostic: Diagnostic) -> str:
    values = {name: _in_words(value) for name, value in diagnostic.values.items()}
    return phrase(templates()[diagnostic.code], features=diagnostic.features, **values)


def in_a_row(sentences: Iterable[str]) -> str:
    return phrase("{sentences:sentences}", sentences=sentences)


def catalogues() -> list[Path]:
    here = Path(__file__).parent
    return sorted([*here.glob("*.toml"), *here.parents[1].glob("studies/*/wording.toml")])


@cache
def templates() -> dict[str, str]:
    return {code: text for path in catalogues() for code, text in tomllib.loads(path.read_text("utf-8")).items()}


def _in_words(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_in_words, value))
    return sentence(value) if isinstance(value, Diagnostic) else value
