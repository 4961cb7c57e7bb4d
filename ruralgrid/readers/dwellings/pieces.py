"""A long table of text, cut between its rows so that only a piece of it is in memory."""

import gzip
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ruralgrid.readers.dwellings.sources import KEY
from ruralgrid.readers.files import HEAD_BYTES, MAX_REGION_BYTES, check_size, format_of
from ruralgrid.readers.tables.cells import BYTES_A_ROW
from ruralgrid.runtime.errors import InputError

ROWS_A_PIECE = 50_000
MOST_LINES_A_ROW = 1000
"""A quote that is still open after so many lines is taken to be a stray one."""


def pieces_of(path: Path) -> Iterator[list[bytes]]:
    """The lines of a long CSV file, gzipped or not, in pieces. A short file, or one of another format, gives none."""
    if format_of(path, KEY, MAX_REGION_BYTES) != "text":
        return
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    try:
        with gzip.open(path) if is_packed else path.open("rb") as file:
            if b"\0" in file.read(HEAD_BYTES):  # UTF-16, in which a line's end is two bytes
                return
            file.seek(0)
            piece = _whole_rows(file)
            lines = len(piece)
            is_cut = False
            # A short last piece, which may be only a footer, goes with the one before it.
            while len(following := _whole_rows(file)) >= ROWS_A_PIECE:
                check_size(path, KEY, file.tell(), MAX_REGION_BYTES, "unpacks to")
                if (lines := lines + len(following)) > (most := MAX_REGION_BYTES // BYTES_A_ROW):
                    raise InputError(f"{path.name} ({KEY}) is over the limit of {most:,} rows. Give a part of it.")
                yield piece
                piece = following
                is_cut = True
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path.name} ({KEY}) is damaged or cut short. Copy or export it again.") from error
    if is_cut:
        yield piece + following


def _whole_rows(file: Iterator[bytes]) -> list[bytes]:
    """The next lines, up to the end of any cell in quotes."""
    lines = list(islice(file, ROWS_A_PIECE))
    quotes = b"".join(lines).count(b'"')
    while quotes % 2 and len(lines) < ROWS_A_PIECE + MOST_LINES_A_ROW and (line := next(file, None)):
        lines.append(line)
        quotes += line.count(b'"')
    return lines
