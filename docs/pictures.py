"""MkDocs hooks that put the README's pictures into the site. They are in `maps/`, outside the manual's own folder."""

from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

MAPS = Path(__file__).parents[1] / "maps"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for picture in MAPS.glob("*.jpg"):
        files.append(File.generated(config, f"maps/{picture.name}", abs_src_path=str(picture)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return markdown.replace("](../maps/", "](maps/")
