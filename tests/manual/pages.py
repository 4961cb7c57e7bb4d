"""The manual's pages and the README, with the blocks of code in them."""

import re
import shlex
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
FENCED = re.compile(r"(?ms)^ *```(\w*)\n(.*?)^ *```$")


def blocks(page, *languages):
    """The language and the text of each of the page's blocks in those languages, in order."""
    found = FENCED.findall(PAGES[page])
    return [(language, textwrap.dedent(text)) for language, text in found if language in languages]


def commands(block):
    """Each command of a shell block, without its comment. `a && b` is two commands."""
    for line in block.replace("\\\n", " ").splitlines():
        for command in re.sub(r"(^|\s)#.*", "", line).split("&&"):
            if command.strip():
                yield command.strip()


def commands_of(page):
    return [command for _, block in blocks(page, "sh") for command in commands(block)]


def fetches(page):
    return any(shlex.split(command)[1:2] == ["fetch"] for command in commands_of(page))
