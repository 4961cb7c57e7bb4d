"""Sentences of a stored plan, which `plan.json` holds in English alone, as phrases again.

A search's warnings cannot be worked out again from the design. So each is matched against the catalogue's English,
and its values are read back. A sentence that no message gives exactly stays as it is.
"""

import re
import string
from collections.abc import Collection
from typing import Any

from ruralgrid.runtime.language import phrase

_HOLDING_PHRASES = ("warning", "why", "reason", "remedy", "noun", "spans")
"""The values that are our own words. Any other may be a user's."""

_LEAST_LETTERS = 12
"""A message with fewer of its own, such as "{start} to {end}", would match sentences that it never gave."""


def recognised(text: str, messages: Collection[str]) -> str:
    """Of the messages that give `text`, the longest is taken, since it says most of it in its own words."""
    for message in sorted(messages, key=len, reverse=True):
        if text.startswith(message.partition("{")[0]) and (values := _values_in(text, message)) is not None:
            own = {name: recognised(values[name], messages) for name in _HOLDING_PHRASES if name in values}
            if (found := phrase(message, **values | own)) == text:
                return found
    return text


def _values_in(text: str, message: str) -> dict[str, Any] | None:
    if not re.search(r"\{\w+[:}]", message):
        return {} if text == message else None
    parts = list(string.Formatter().parse(message))
    pattern = "".join(
        re.escape(words) + (f"({_pattern(spec or '')})" if name else "") for words, name, spec, _ in parts
    )
    is_telling = sum(len(words) for words, *_ in parts) >= _LEAST_LETTERS or ": {warning}" in message
    if not (is_telling and (match := re.fullmatch(pattern, text))):
        return None
    fields = [(name, spec or "") for _, name, spec, _ in parts if name]
    values: dict[str, Any] = {}
    for (name, spec), written in zip(fields, match.groups()):
        if "|" in spec:
            values.setdefault(name, 1 + spec.split("|").index(written))
        elif spec.startswith(("list", "and", "sentences")):
            values[name] = [written]
        else:
            values[name] = _number(written) if _is_numeric(spec) or re.fullmatch(r"[1-9]\d*", written) else written
    return values


def _is_numeric(spec: str) -> bool:
    return bool(re.fullmatch(r"toml|[+,.\d]+[fg%]?|g", spec))


def _pattern(spec: str) -> str:
    if "|" in spec:
        return "|".join(map(re.escape, spec.split("|")))
    return r"[+-]?\d[\d,]*(?:\.\d+)?(?:e[+-]\d+)?%?" if _is_numeric(spec) else ".+?"


def _number(written: str) -> float:
    digits = written.replace(",", "")
    if digits.endswith("%"):
        return float(digits[:-1]) / 100
    return int(digits) if digits.lstrip("+-").isdigit() else float(digits)
