"""The command line. Nothing else prints."""

import atexit
import gc
import importlib
import io
import os
import sys
from contextlib import suppress
from typing import Annotated

import typer

from ruralgrid import __version__
from ruralgrid.runtime.errors import InputError, RuralgridError, is_full_disk
from ruralgrid.studies import STUDIES

COMMANDS = ("plan", "evaluate", "serve", "layout", "check", "init", "example", "fetch")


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
    for name in COMMANDS:
        app.command(name)(importlib.import_module(f"ruralgrid.cli.commands.{name}").command)
    for study in STUDIES:
        app.command(study)(importlib.import_module(f"ruralgrid.studies.{study}.command").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy code page must not stop a finished run
    if arguments is not None:
        return _run(arguments)
    # The process is ours: spare it the collector's sweeps of the libraries, and taking them apart at the end.
    gc.set_threshold(1_000_000, 20, 20)
    exit_codes: list[object] = []
    atexit.register(_leave_at_once_after_success, exit_codes)  # first in, so it runs after every library's own
    try:
        _run(None)
    except SystemExit as stop:
        exit_codes.append(stop.code)
        raise


def _leave_at_once_after_success(exit_codes: list[object]) -> None:
    if exit_codes and not exit_codes[0]:
        with suppress(OSError):  # a closed pipe is reported by the usual way out
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(0)


def _run(arguments: list[str] | None) -> None:
    try:
        build_app()(args=arguments, prog_name="ruralgrid")
    except RuralgridError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
    except Exception as error:
        if not is_full_disk(error):
            raise
        print("Error: The disk is full. Free some space, in the folder for temporary files too.", file=sys.stderr)
        sys.exit(InputError.exit_code)
