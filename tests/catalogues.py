"""Every message that is marked for translation. `python -m tests.catalogues` writes them into the catalogues.

A new or reworded message is left blank there, for a translator to fill, and one that is no longer used is dropped.
"""

import ast
import io
import re
import tomllib
from functools import cache
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract
from babel.messages.pofile import read_po, write_po

import ruralgrid
from ruralgrid.outputs.pages.text import words_and_unit
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime.language import LANGUAGE_NAMES, LOCALES, Phrase
from ruralgrid.web.forms import form_fields
from ruralgrid.web.projects import page_examples

PACKAGE = Path(ruralgrid.__file__).parent
LANGUAGES = [code for code in LANGUAGE_NAMES if code != "en"]
MARKERS = ("tr", "phrase", "messages.progress")
ENGLISH_ONLY = ("studies", "services", "fetch.py", "engine.py", "feeders.toml", "folders.toml", "synthetic.toml")
"""What only the command line and the studies say."""

SYMBOLS = re.compile(r"(k?[AVWmgl]h?|km|min|h|Ω|°C?|s|[/²])*")
_SYNTAX = {".js": "javascript", ".html": "jinja2.ext:babel_extract"}


def sources(*suffixes):
    paths = (path for path in sorted(PACKAGE.rglob("*")) if path.suffix in suffixes)
    return [path for path in paths if not set(path.relative_to(PACKAGE).parts) & set(ENGLISH_ONLY)]


@cache
def marked_in_python():
    """The path and the first argument of each call that marks text."""
    texts = {path: path.read_text("utf-8") for path in sources(".py")}
    return [
        (path, node.args[0])
        for path, text in texts.items()
        if re.search(r"\b(tr|phrase|progress)\(", text)
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Call) and node.args and ast.unparse(node.func) in MARKERS
    ]


def _in_code():
    for path, argument in marked_in_python():
        if isinstance(argument, ast.Constant):
            yield path, None, argument.value
    for path in sources(*_SYNTAX):
        options = {"parse_template_string": True, "silent": "false"}
        for _, message, *_ in extract(_SYNTAX[path.suffix], io.BytesIO(path.read_bytes()), {"tr": None}, (), options):
            yield path, None, message


def _in_tables():
    for path in sources(".toml"):
        table = tomllib.loads(path.read_text("utf-8"))
        if path.parent.name == "wording":
            yield from ((path, None, template) for template in table.values())
        elif path.name == "terms.toml":
            yield from ((path, "heading", words_and_unit(key)[0]) for key in table["headings"].split())
            yield from ((path, context, word) for context, words in table["values"].items() for word in words)
    yield from ((PACKAGE / "project/examples.py", None, example["about"]) for example in page_examples())


def _in_settings():
    path = PACKAGE / "project/schema.py"
    yield from ((path, None, field.description) for field in PlanSettings.model_fields.values())
    for setting in form_fields().values():
        for field in (setting, *setting.columns):
            yield path, None, field.meaning
            yield path, None, field.source
            if not isinstance(field.label, Phrase):
                yield path, "heading", field.label
            if not SYMBOLS.fullmatch(field.unit):
                yield path, "unit", field.unit


@cache
def extracted():
    """The files that use each message, by its context and its English. Placeholders alone need no translation."""
    found = {}
    for path, context, message in (*_in_code(), *_in_tables(), *_in_settings()):
        if re.sub(r"\{[^}|]*\}", "", message).strip():
            found.setdefault((context, str(message)), {})[path.relative_to(PACKAGE).as_posix()] = None
    return found


def read(language):
    with (LOCALES / f"{language}.po").open("rb") as file:
        return read_po(file)


def updated(old):
    """The bytes of a catalogue that holds just today's messages, with the translations that `old` has of them."""
    new = Catalog()
    for (context, message), paths in extracted().items():
        known = old.get(message, context)
        entry = new.add(message, known.string if known else "", [(path, None) for path in paths], context=context)
        entry.flags = {"fuzzy"} if known and known.fuzzy else set()
    header = (
        f"# ruralgrid in {LANGUAGE_NAMES[str(old.locale)]}. The translation is model-made: see docs/languages.md.\n"
        'msgid ""\nmsgstr ""\n'
        f'"Language: {old.locale}\\n"\n"Plural-Forms: {old.plural_forms}\\n"\n'
        '"Content-Type: text/plain; charset=utf-8\\n"\n\n'
    )
    file = io.BytesIO()
    write_po(file, new, width=None, omit_header=True, include_lineno=False)
    return header.encode() + file.getvalue().rstrip() + b"\n"


if __name__ == "__main__":
    for language in LANGUAGES:
        (LOCALES / f"{language}.po").write_bytes(updated(read(language)))
        blank = sum(not message.string or message.fuzzy for message in read(language) if message.id)
        print(f"{language}.po: {len(extracted()):,} messages, of which {blank:,} are not translated")
