"""The dispatch rules run for one design at a time: the yardstick of the vector loop."""

import numba

from ruralgrid.energy.kernel import LANES, PRIORITY, _form, _offer, _open_year, _read, _tally, _turn
from ruralgrid.runtime.arrays import Floats


@numba.njit(fastmath=True, nogil=True, error_model="numpy")  # not cached: the rules are in another file
def run_one_by_one(blocks: Floats, series: Floats, rules: tuple[float, ...], lead_in: int, tied: bool) -> None:
    """As `kernel.run_blocks`, with the designs outside and the hours inside."""
    ranked = series[:, PRIORITY].any()
    for b in range(len(blocks)):
        block = blocks[b]
        for i in range(LANES):
            for h in range(-lead_in, len(series)):
                if h == 0:
                    _open_year(block, i)
                hour = _read(series, h)
                _turn(block, i, hour, rules)
                _form(block, i, hour, rules)
                _offer(block, i, hour, rules, True)
                _tally(block, i, hour, rules, tied, True, ranked)
