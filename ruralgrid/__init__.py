"""Sizes, sites and wires rural mini-grids. What `__all__` does not list is private."""

import importlib
from typing import Any

from ruralgrid.studies import STUDIES as _STUDIES

__version__ = "1.1.0"

# Imported on first use, so that `ruralgrid --help` need not wait for the geospatial stack.
_HOMES = {
    "InfeasibleError": "runtime.errors",
    "InputError": "runtime.errors",
    "RuralgridError": "runtime.errors",
    "example_path": "project.examples",
    "load_project": "api.load",
    "plan": "api.plan",
    "open_plan": "api.edit",
    "evaluate": "api.edit",
    "layout": "api.layout",
    "check": "api.check",
    **{study: f"studies.{study}.api" for study in _STUDIES},
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ruralgrid' has no attribute {name!r}")
    return getattr(importlib.import_module(f"ruralgrid.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
