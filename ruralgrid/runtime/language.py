"""The language of what people read: a plan's map, report and bill, and the page.

Outside a `speaking` block everything is English, and no catalogue is opened.

**Marking.** Write a whole sentence or label as one literal, with named values, and never as an f-string:

    tr("The line is {length_m:,.0f} m long, and loses {share:.1%}.", length_m=1250.0, share=0.021)

Do not glue pieces of sentences together, since other languages order and inflect them differently. Write each variant
out instead. Users' own text goes in as a value, so it is never translated. A template has the same function,
`{{ tr("Open the full map") }}`, and so has a script: `tr("Pole {id}", {id})`, after `text.language_script()`.

**Text that is made before the language is known**, such as a module's table of labels or a line of the bill, is marked
with `phrase`, which takes the same arguments. It is the English string to every program, and `translated` gives it in
the reader's language. `tr`, the templates and `outputs.pages.text.shown` do that for any phrase that they are given.
A phrase becomes plain English in an f-string, in JSON or in a data frame, so translate it first.

**Words that programs read too**, such as a pole's `class`, stay English in the data. They are listed in
`locales/terms.toml`, and shown with `term("class", "tee")`, or within a sentence as `{kind:as class}`.

**Plurals** are chosen inside the sentence, by the rule of each language, so one sentence may have several:

    tr("{poles:,} {poles:pole|poles} and {stays:,} {stays:stay|stays}", poles=1, stays=3)

**Numbers** take Python's formats and come out in the local form: `{cost:,.1f}` is 1,234.5 or 1 234,5. Outside a
sentence use `number(value, ",.1f")` or `shown`. Coordinates in SVG and CSS are not for readers, and need neither.
A number that the reader may copy into a project file is `{limit:toml}`.

**Lists**: `{names:list}` is "a, b, c and 4 more", `{names:list3}` shows three at most, and
`{names:and}` is "a, b and c". `{parts:sentences}` puts whole sentences one after another.

`python -m tests.catalogues` brings the catalogues in `ruralgrid/locales` up to date with what is marked.
"""

import numbers
import re
import string
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

LOCALES = Path(__file__).parents[1] / "locales"

LANGUAGE_NAMES = {"en": "English", "fr": "Français", "es": "Español", "pt": "Português"}

_THIN_SPACE = "\u202f"  # which does not break
NUMBER_MARKS: dict[str, dict[str, str]] = {
    "en": {},
    "fr": {",": _THIN_SPACE, ".": ",", "%": _THIN_SPACE + "%"},
    "es": {",": _THIN_SPACE, ".": ",", "%": _THIN_SPACE + "%"},
    "pt": {",": _THIN_SPACE, ".": ",", "%": "%"},
}
"""What each language writes in place of English's marks. Thousands are parted by a space, as the SI has it, because
a point there would be read as a decimal in half of Latin America."""

_NUMBER_TABLES = {language: str.maketrans(marks) for language, marks in NUMBER_MARKS.items()}
_language: ContextVar[str] = ContextVar("language", default="en")


class Translations(NamedTuple):
    messages: Mapping[str, str]
    plural_form: Callable[[float], int]
    in_scripts: frozenset[str] = frozenset()  # the messages that a browser needs


@cache
def translations(language: str) -> Translations:
    if language == "en":
        return Translations({}, lambda count: int(count != 1))
    from gettext import c2py

    from babel.messages.pofile import read_po

    with (LOCALES / f"{language}.po").open("rb") as file:
        catalogue = read_po(file)
    done = [message for message in catalogue if message.id and message.string and not message.fuzzy]
    form_of_whole = c2py(catalogue.plural_expr)
    return Translations(
        {catalogue_key(message.context, str(message.id)): str(message.string) for message in done},
        lambda count: form_of_whole(int(count)) if count % 1 == 0 else 1,
        frozenset(str(one.id) for one in done if any(path.endswith(".js") for path, _ in one.locations)),
    )


def catalogue_key(context: str | None, message: str) -> str:
    return f"{context}\x04{message}" if context else message  # as gettext joins them


@contextmanager
def speaking(language: str) -> Iterator[None]:
    token = _language.set(language)
    try:
        yield
    finally:
        _language.reset(token)


def current_language() -> str:
    return _language.get()


def tr(message: str, /, **values: Any) -> str:
    """`message` in the current language, with its values filled in."""
    template = translations(current_language()).messages.get(message, message)
    return _Formatter().vformat(template, (), values) if values else template


def term(context: str, word: str) -> str:
    """A word of `terms.toml` in the current language. Any other stays as it is."""
    return translations(current_language()).messages.get(catalogue_key(context, word), word)


class Phrase(str):
    """English text that remembers how to say itself in another language."""

    message: str
    values: dict[str, Any]


def phrase(message: str, /, **values: Any) -> Phrase:
    values = {name: tuple(value) if isinstance(value, Iterator) else value for name, value in values.items()}
    with speaking("en"):
        english = Phrase(tr(message, **values))
    english.message = message
    english.values = values
    return english


def translated(text: str) -> str:
    """A phrase in the current language. Any other text may be a user's, and stays as it is."""
    return tr(text.message, **text.values) if isinstance(text, Phrase) else text


def without_phrases(record: Any) -> Any:
    """A copy of dictionaries and lists in which each phrase is a plain English string, as a program expects."""
    if isinstance(record, dict):
        return {key: without_phrases(value) for key, value in record.items()}
    if isinstance(record, list):
        return [without_phrases(value) for value in record]
    return str(record) if isinstance(record, Phrase) else record


def number(value: Any, spec: str = "") -> str:
    """`format(value, spec)`, with the current language's marks."""
    return format(value, spec).translate(_NUMBER_TABLES[current_language()])


def model_made_notice() -> str:
    """What every translated output says of itself. In English it is empty."""
    if current_language() == "en":
        return ""
    return tr("This translation is model-made, and no translator has checked it. In doubt, the English version holds.")


class _Formatter(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if "|" in format_spec:
            return format_spec.split("|")[translations(current_language()).plural_form(value)]
        if format_spec.startswith("as "):
            return term(format_spec.removeprefix("as "), value)
        if format_spec == "toml":
            return format(value, "g")
        if format_spec == "sentences":
            return " ".join(self._each(value))
        if format_spec == "and":
            *others, last = self._each(value) or [""]
            return tr("{others} and {last}", others=", ".join(others), last=last) if others else last
        if listing := re.fullmatch(r"list(\d*)", format_spec):
            return self._listed(list(value), int(listing[1] or 10))
        if isinstance(value, numbers.Real):
            return number(value, format_spec)
        return format(translated(value), format_spec)

    def _each(self, items: Iterable[Any]) -> list[str]:
        return [self.format_field(item, "") for item in items]

    def _listed(self, items: list[Any], most: int) -> str:
        names = ", ".join(self._each(items[:most]))
        return tr("{names} and {count:,} more", names=names, count=len(items) - most) if len(items) > most else names
