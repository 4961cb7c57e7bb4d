"""ruralgrid in QGIS's Processing Toolbox.

The plugin runs the installed `ruralgrid` command, and imports only QGIS and the standard library. It keeps to
Python 3.9, which QGIS 3.22 brings on Windows and macOS.
"""

from typing import Any


def classFactory(interface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
