"""A long table of dwellings, read a piece at a time."""

import gzip

import pandas as pd
import pytest

from ruralgrid.project.sections.site import SiteSettings
from ruralgrid.readers.dwellings import dwellings_in_pieces, pieces, read_dwellings
from ruralgrid.runtime.errors import InputError

ROWS = [(f"h{n}", f"{-12 - n / 1e4:.4f}", f"{30 + n % 7 / 1e4:.4f}") for n in range(75)]


def text(rows=ROWS, header="id,latitude,longitude", separator=",", end="\n"):
    return end.join([*[header] * bool(header), *map(separator.join, rows), ""])


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "ROWS_A_PIECE", 20)

    def in_pieces(content):
        (tmp_path / "homes.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return list(dwellings_in_pieces([tmp_path / "homes.csv"], SiteSettings()))

    return in_pieces


@pytest.mark.parametrize(
    ("content", "count"),
    [
        (text(), 3),
        (gzip.compress(text().encode(), mtime=0), 3),
        (text([row[1:] for row in ROWS], "lat,lon"), 3),
        (text(ROWS, "\ufeffOur census\r\n\r\nid;lat;lon", ";", "\r\n").replace(".", ","), 3),
        (text([(*row, '"by the\nold\nwell"') for row in ROWS], "id,lat,lon,name"), 10),
        (text().encode("utf-16"), 1),
    ],
    ids=["plain", "gzipped", "no ids", "titled", "cells of several lines", "utf-16"],
)
def test_the_pieces_add_up_to_the_whole(read, tmp_path, content, count):
    found = read(content)
    assert len(found) == count
    pd.testing.assert_frame_equal(pd.concat(found), read_dwellings(tmp_path / "homes.csv"))


@pytest.mark.parametrize(
    ("row", "message"), [(("h60", "", ""), "no position.* row 62"), (("h3", "-12.1", "30"), "h3.* in row 62")]
)
def test_a_fault_in_a_later_piece_names_its_row_in_the_file(read, row, message):
    with pytest.raises(InputError, match=message):
        read(text([*ROWS[:60], row, *ROWS[61:]]))
