"""Tables on stdout and progress on stderr. Users' text is printed as it stands, never as markup."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ruralgrid.outputs.wording import worded
from ruralgrid.runtime import messages


def printable(text: object) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(text))


def say(text: object = "") -> None:
    print(printable(text))


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """Columns after the first `left` are aligned right. With no headings, there is no header."""
    lines = [[printable(cell) for cell in row] for row in [*([headings] if headings else []), *rows]]
    widths = [max(map(len, column)) for column in zip(*lines)]
    for line in lines:
        cells = (
            cell.ljust(width) if n < left else cell.rjust(width) for n, (cell, width) in enumerate(zip(line, widths))
        )
        print(("  " + "  ".join(cells)).rstrip())
    print()


def close(warnings: Iterable[str], folder: Path | None = None, first: str = "") -> None:
    """The end of a command's output: its warnings, and where the results are."""
    for warning in warnings:
        say(f"Warning: {warning}")
    if folder:
        say(f"Results are in {folder}" + (f". Open {folder / first}" if first else ""))


@contextmanager
def progress_bar() -> Iterator[None]:
    """Show a command's progress, and afterwards any warning that no result took up, such as of a file kept aside."""
    with messages.collecting() as diagnostics, _progress():
        yield
    close(worded(diagnostics.warnings))


@contextmanager
def early_warnings() -> Iterator[None]:
    """Show what is doubtful in the inputs before the search starts. The results will list it again."""
    shown: set[str] = set()

    def show(warnings: list[messages.Diagnostic]) -> None:
        for warning in worded(warnings):
            if warning not in shown:
                shown.add(warning)
                print(f"Warning: {printable(warning)}", file=sys.stderr)

    with messages.announcing(show):
        yield


@contextmanager
def _progress() -> Iterator[None]:
    """A live bar on a terminal; in a log, one line for each stage.

    A program that draws its own bar sets `RURALGRID_PROGRESS=counts`, and gets a line for each step too.
    """
    if not sys.stderr.isatty():
        seen: set[str] = set()
        wants_counts = os.environ.get("RURALGRID_PROGRESS") == "counts"

        def log(stage: str, done: int, total: int) -> None:
            if wants_counts:
                print(f"{printable(stage)}..." + (f" {done} of {total}" if total else ""), file=sys.stderr)
            elif stage not in seen:
                seen.add(stage)
                print(f"{printable(stage)}...", file=sys.stderr)

        with messages.listening(log):
            yield
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=1)

        def show(stage: str, done: int, total: int) -> None:
            bar.update(task, description=printable(stage), completed=done, total=total + 1e-9 if total else 1)

        with messages.listening(show):
            yield
