"""Which row of a table is its header."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ruralgrid.readers.tables.values import DATE, is_missing, is_value
from ruralgrid.readers.words import slug, vocabulary

HeaderTest = Callable[[Sequence[str]], bool]
"""Says whether a row's slugs are the header that a reader looks for."""

UNITS = vocabulary(
    "w kw mw wh kwh mwh kva kvar kv v a m km mm2 m2 s h min deg degree degrees dd c degc k f m_s km_h w_m2 wh_m2 kw_m2 "
    "kwh_m2 mj_m2 kwh_m2_day kwh_m2_d kwh_day kwh_d m3_s l_s cfs ft3_s usd eur usd_kwh ohm ohm_km utc kg"
)
BRACKETED = re.compile(r"[(\[].*[)\]]")


@dataclass(frozen=True)
class Header:
    """Rows are counted from 0. A table with no header has no `cells`."""

    cells: list[str]
    units: list[str]
    top: int  # the rows above this are a title
    body: int  # the first row of values


def named_header(head: Sequence[Sequence[str]], wanted: HeaderTest) -> int | None:
    """The row that `wanted` accepts. Of several, it is the fullest: a title can use the same words."""
    found: list[int] = []
    for n, row in enumerate(head):
        if found and sum(map(bool, row)) <= sum(map(bool, head[found[-1]])):
            continue
        if any(row) and wanted([slug(cell[:200]) for cell in row]):
            found.append(n)
    return found[-1] if found else None


def find_header(head: Sequence[Sequence[str]], wanted: HeaderTest | None) -> Header:
    rows = [[" ".join(unicodedata.normalize("NFC", cell).split()) for cell in row] for row in head]
    top = named_header(head, wanted) if wanted else None
    if top is None:
        top, body = _above_values(rows)
        if top is None:
            return Header([], [], body, body)
    below = next((n for n in range(top + 1, len(rows)) if any(rows[n])), None)
    if below is not None and _is_units(rows, below):
        return Header(rows[top], rows[below], top, below + 1)
    return Header(rows[top], [], top, top + 1)


def _is_units(rows: list[list[str]], n: int) -> bool:
    """Units stand above numbers: "m" above text is a row's own value."""
    valued = {c for row in rows[n + 1 : n + 30] for c, cell in enumerate(row) if is_value(cell)}
    over = [cell for c, cell in enumerate(rows[n]) if cell and c in valued]
    beside = [cell for c, cell in enumerate(rows[n]) if cell and c not in valued]
    known = [slug(cell) in (*UNITS, "") or bool(BRACKETED.fullmatch(cell)) for cell in over]
    labelled = all(slug(cell) in ("", "unit", "units", "text") or BRACKETED.fullmatch(cell) for cell in beside)
    return labelled and sum(known) > len(over) / 2 and not any(map(is_value, rows[n]))


def _above_values(rows: list[list[str]]) -> tuple[int | None, int]:
    """The header's row, if there is one, and the first row of values."""
    filled = [n for n, row in enumerate(rows) if any(row)]
    late = [rows[n] for n in filled if any(map(is_value, rows[n]))][-30:]
    counts = Counter(c for row in late for c, cell in enumerate(row) if is_value(cell))
    valued = [c for c, count in counts.items() if count > len(late) / 2]
    if not valued:
        usual = Counter(sum(map(bool, rows[n])) for n in reversed(filled)).most_common(1)[0][0]
        return next(n for n in filled if sum(map(bool, rows[n])) >= usual), 0
    dated = [c for c in valued if any(c < len(row) and DATE.match(row[c]) for row in late[-3:])]

    def cells(n: int, columns: list[int]) -> list[str]:
        return [rows[n][c] for c in columns if c < len(rows[n]) and not is_missing(rows[n][c])]

    def is_data(n: int) -> bool:
        return bool(cells(n, valued)) and all(map(is_value, cells(n, valued)))

    runs = (at for at in range(len(filled)) if all(map(is_data, filled[at : at + 3])))
    start = next(runs, next((at for at, n in enumerate(filled) if is_data(n)), len(filled) - 1))
    for at in range(start - 1, -1, -1):
        n = filled[at]
        telling = cells(filled[at], dated) or cells(filled[at], valued)
        if len(rows[n]) == 1 and max(valued) > 0 and not is_value(rows[n][0]):
            return None, n + 1
        if telling and not any(map(is_value, telling)):
            named_above = at and _is_units(rows, n) and sum(map(bool, rows[filled[at - 1]])) >= sum(map(bool, rows[n]))
            return filled[at - 1] if named_above else n, 0
    return None, filled[0]
