"""Builds the zip that QGIS installs: `python qgis_plugin/build.py [FOLDER]`. It needs only Python."""

import configparser
import sys
import zipfile
from pathlib import Path

PLUGIN = Path(__file__).resolve().with_name("ruralgrid_qgis")
ROOT = PLUGIN.parents[1]


def build(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(PLUGIN / "metadata.txt", "utf-8")
    path = folder / f"{PLUGIN.name}-{metadata['general']['version']}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in [*sorted(PLUGIN.glob("*.py")), PLUGIN / "metadata.txt", ROOT / "LICENSE"]:
            archive.write(file, f"{PLUGIN.name}/{file.name}")
    return path


if __name__ == "__main__":
    print(build(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "dist"))
