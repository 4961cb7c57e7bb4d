"""The command line. Nothing else prints."""

import atexit
import gc
import importlib
import io
import pkgutil
import sys
from typing import Annotated

import typer

from ruralgrid import __version__
from ruralgrid.cli import commands
from ruralgrid.errors import RuralgridError

FIRST = ("plan", "layout", "check", "init", "example", "fetch")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ruralgrid {__version__}")
        raise typer.Exit


Version = Annotated[bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")]


def _before_any_command(version: Version = False) -> None:
    pass


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Sizes, sites and wires rural mini-grids from a file of dwellings.",
        callback=_before_any_command,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in sorted(names, key=lambda name: FIRST.index(name) if name in FIRST else len(FIRST)):
        app.command(name)(importlib.import_module(f"{commands.__name__}.{name}").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy code page must not stop a finished run
    if arguments is None:  # the process is ours: spare it the collector's sweeps of the libraries, also at exit
        gc.set_threshold(100_000, 20, 20)
        atexit.register(gc.freeze)
    try:
        build_app()(args=arguments, prog_name="ruralgrid")
    except RuralgridError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
