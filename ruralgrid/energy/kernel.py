"""The dispatch rules, stated once, and the two loops that run them.

An hour has four steps: `_turn`, `_form`, `_offer` and `_hour`. None has a branch that depends on a design, so
`run_blocks` (hours outside, designs inside) compiles to vector instructions. Its numbers take the type of the arrays
given: single precision for a swarm, double for a trace.

The DC bus's powers and the stored energy are counted as what they would give on the AC bus. So a kW that goes in is
worth `CONVERTED`, the inverter's efficiency both ways, and the battery keeps `CYCLED` of that.
"""

import numpy as np

from ruralgrid.runtime.arrays import Floats
from ruralgrid.runtime.compiled import kernel
from ruralgrid.runtime.subroutines import bare, inlined

LANES = 64
"""Designs in a block. A block is one flat array with `LANES` values for each of the names below, so that the
compiler can see that they do not overlap."""

(
    PV_KW, PV_DC_KW, WIND_KW, WIND_SCALE, HYDRO_KW, HYDRO_SCALE, HYDRO_MIN_KW, LOSS_SCALE,
    ONE_SET_KW, TWO_SETS_KW, THREE_SETS_KW, ALL_SETS_KW, LEAST_SHARE, CYCLING,
    FLOOR_KWH, RESERVE_KWH, EVENING_KWH, CEILING_KWH, BATTERY_KW, LEAST_KW, MOST_KW, GRID_KW, NO_BATTERY,
    TURBINES_KW, START_ABOVE_KW, STORED_KWH, RUNNING_KW, HOURS_LEFT, START_KWH, KEPT_KWH,
    SHORT_KW, ROOM_KW, OFFER_LEAST_KW, OFFER_MOST_KW, OFFER_SPARE_KW,
    UNSERVED_KWH, PRIORITY_UNSERVED_KWH, GENSET_KWH, RUNNING_KWH, STARTED_KW, DISCHARGE_KWH,
    IMPORT_KWH, IMPORT_COST, EXPORT_KWH, BLOCK,
) = range(0, 45 * LANES, LANES)  # fmt: skip

SETS_KW = (ONE_SET_KW, TWO_SETS_KW, THREE_SETS_KW, ALL_SETS_KW)
"""The most that the gensets give, as more of them are started."""

# Columns of the hourly table, and places in the array of rules that all designs share.
DEMAND, LOSS, SUN, WIND, FLOW, GRID_UP, PRICE, EVENING, PRIORITY = range(9)
TINY, KEEP, CYCLED, PER_CYCLED, CONVERTED, PER_CONVERTED, RUN_HOURS, CUT_IN, CUT_OUT, SELLS = range(10)

ZERO: float = np.float32(0)  # type: ignore[assignment]
ONE: float = np.float32(1)  # type: ignore[assignment]
ALWAYS: float = np.float32(-1e30)  # type: ignore[assignment]
"""A plain 0 or 1 would turn single precision into double."""

TRACE = (
    "wind", "hydro", "unformed", "genset", "running", "started", "import", "export", "inverter", "battery", "rest",
    "dc_spill", "stored",
)  # fmt: skip
"""`rest` is unserved, or spill if negative."""

Numbers = tuple[float, ...]


@inlined
def _wind(block: Floats, i: int, hour: Numbers, rules: Numbers) -> float:
    """Speeds come on a scale on which the power curve is a straight ramp, one unit long."""
    speed = block[WIND_SCALE + i] * hour[WIND]
    output = block[WIND_KW + i] * min(max(speed - rules[CUT_IN], ZERO), ONE)
    return output if speed <= rules[CUT_OUT] else ZERO


@inlined
def _hydro(block: Floats, i: int, hour: Numbers) -> float:
    water = block[HYDRO_SCALE + i] * hour[FLOW]
    output = min(water, block[HYDRO_KW + i])
    return output if water >= block[HYDRO_MIN_KW + i] else ZERO


@inlined
def _turn(block: Floats, i: int, hour: Numbers, rules: Numbers) -> None:
    block[TURBINES_KW + i] = _wind(block, i, hour, rules) + _hydro(block, i, hour)


@inlined
def _form(block: Floats, i: int, hour: Numbers, rules: Numbers) -> float:
    """PV and wind only follow a voltage. With no battery, hydro or tie to form it, a genset runs or they give nothing.

    It follows `_turn`, and returns the output that is so lost.
    """
    formed = _hydro(block, i, hour) + block[GRID_KW + i] * hour[GRID_UP] > ZERO
    unformed = block[NO_BATTERY + i] * (ZERO if formed else hour[DEMAND]) > ZERO
    block[START_ABOVE_KW + i] = ALWAYS if unformed else rules[TINY]
    following = block[PV_KW + i] * hour[SUN] + block[TURBINES_KW + i]
    lost = following if unformed & (block[ONE_SET_KW + i] == ZERO) else ZERO
    block[TURBINES_KW + i] -= lost
    return lost


@inlined
def _commit(block: Floats, i: int, wanted: float, rules: Numbers) -> tuple[float, float]:
    """Run the fewest gensets that give what is wanted, and stop none within `RUN_HOURS` of the last start.

    Returns the most that they can give, and how much of that has just been started.
    """
    one = block[ONE_SET_KW + i]
    two = block[TWO_SETS_KW + i]
    three = block[THREE_SETS_KW + i]
    every = block[ALL_SETS_KW + i]
    before = block[RUNNING_KW + i]
    hours_left = block[HOURS_LEFT + i] - ONE
    running = one if wanted > block[START_ABOVE_KW + i] else ZERO
    running = two if wanted > one else running
    running = three if wanted > two else running
    running = every if wanted > three else running
    running = max(running, before if hours_left > ZERO else ZERO)
    started = max(running - before, ZERO)
    block[HOURS_LEFT + i] = rules[RUN_HOURS] if started > ZERO else hours_left
    block[RUNNING_KW + i] = running
    return running, started


@inlined
def _others(block: Floats, i: int, hour: Numbers) -> float:
    """The load that is shed before any that has priority."""
    return (hour[DEMAND] + block[LOSS_SCALE + i] * hour[LOSS]) * (ONE - hour[PRIORITY])


@inlined
def _over_reserve(block: Floats, i: int, hour: Numbers, stored: float) -> float:
    """The reserve is given up last: to an outage, or to a peak that the genset cannot carry alone."""
    return stored - (block[RESERVE_KWH + i] + block[EVENING_KWH + i] * hour[EVENING])


@inlined
def _offer(block: Floats, i: int, hour: Numbers, rules: Numbers, sunny: bool) -> None:
    """What the AC bus lacks, and what the battery's inverter can give it. `sunny` spares the night some arithmetic.

    It is a step of its own because a processor overlaps two short chains of arithmetic better than one long one.
    """
    short = hour[DEMAND] + block[LOSS_SCALE + i] * hour[LOSS] - block[TURBINES_KW + i]
    dc_pv = ZERO
    if sunny:
        short -= block[PV_KW + i] * hour[SUN]
        dc_pv = block[PV_DC_KW + i] * hour[SUN]

    stored = block[STORED_KWH + i] * rules[KEEP]
    battery_room = min((block[CEILING_KWH + i] - stored) * rules[PER_CYCLED], block[BATTERY_KW + i])
    battery_has = min(max(stored - block[FLOOR_KWH + i], ZERO), block[BATTERY_KW + i])

    # The inverter gives `most` by emptying the battery, and `least` by filling it. That is negative, but for DC PV.
    most = min(dc_pv + battery_has, block[MOST_KW + i])
    surplus = dc_pv - battery_room
    least = surplus * rules[PER_CONVERTED]
    if sunny:
        least = min(least, min(surplus, most))

    block[SHORT_KW + i] = short
    block[STORED_KWH + i] = stored
    block[ROOM_KW + i] = battery_room
    block[OFFER_LEAST_KW + i] = max(least, block[LEAST_KW + i])
    block[OFFER_MOST_KW + i] = most
    block[OFFER_SPARE_KW + i] = min(dc_pv + max(_over_reserve(block, i, hour, stored), ZERO), most)


@inlined
def _hour(block: Floats, i: int, hour: Numbers, rules: Numbers, tied: bool, sunny: bool, ranked: bool) -> Numbers:
    """Meet one design's shortfall, and return `TRACE` from the genset on."""
    short = block[SHORT_KW + i]
    stored = block[STORED_KWH + i]
    least = block[OFFER_LEAST_KW + i]
    most = block[OFFER_MOST_KW + i]
    spare = block[OFFER_SPARE_KW + i]
    dc_pv = block[PV_DC_KW + i] * hour[SUN] if sunny else ZERO

    link = ZERO
    if tied:
        link = block[GRID_KW + i] * hour[GRID_UP]
        spare = most if block[GRID_KW + i] > ZERO else spare  # where there is a tie, it is that which keeps the reserve

    running, started = _commit(block, i, short - spare - link, rules)
    least_load = running * block[LEAST_SHARE + i]
    bought = ZERO
    if tied:
        keeping_reserve = min(max(dc_pv + _over_reserve(block, i, hour, stored), least), most)
        bought = min(max(short - least_load - keeping_reserve, ZERO), link)
        short -= bought

    aim = max(short - spare, min(short - least, block[CYCLING + i]))
    genset = min(max(aim, least_load), running)
    short -= genset

    if ranked:  # the others are shed until the battery holds what is kept for those with priority
        most = min(max(max(dc_pv + stored - block[KEPT_KWH + i], short - _others(block, i, hour)), least), most)
    inverter = min(max(short, least), most)
    asked = max(inverter, inverter * rules[CONVERTED]) - dc_pv
    battery = max(asked, -block[ROOM_KW + i]) if sunny else asked
    block[STORED_KWH + i] = stored - max(battery, battery * rules[CYCLED])
    short -= inverter

    sold = ZERO
    if tied:
        sold = min(max(-short, ZERO), link * rules[SELLS])
        short += sold
    return genset, running, started, bought, sold, inverter, battery, short, battery - asked


@inlined
def _tally(block: Floats, i: int, hour: Numbers, rules: Numbers, tied: bool, sunny: bool, ranked: bool) -> None:
    genset, running, started, bought, sold, _, battery, rest, _ = _hour(block, i, hour, rules, tied, sunny, ranked)
    block[UNSERVED_KWH + i] += max(rest, ZERO)
    if ranked:
        block[PRIORITY_UNSERVED_KWH + i] += max(rest - _others(block, i, hour), ZERO)
    block[GENSET_KWH + i] += genset
    block[RUNNING_KWH + i] += running
    block[STARTED_KW + i] += started
    block[DISCHARGE_KWH + i] += max(battery, ZERO)
    if tied:
        block[IMPORT_KWH + i] += bought
        block[IMPORT_COST + i] += bought * hour[PRICE]
        block[EXPORT_KWH + i] += sold


@inlined
def _open_year(block: Floats, i: int) -> None:
    block[START_KWH + i] = block[STORED_KWH + i]
    for total in range(UNSERVED_KWH, BLOCK, LANES):
        block[total + i] = 0


@inlined
def _read(series: Floats, h: int) -> Numbers:
    """An hour's values as a tuple, which stays in registers while the lanes are written."""
    (row,) = bare((series[h],))
    return row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7], row[8]


@inlined
def _has_priority(series: Floats) -> bool:
    found = False
    for h in range(len(series)):
        found |= series[h, PRIORITY] != 0
    return found


@kernel(fastmath=True, _nrt=False)
def run_blocks(blocks: Floats, series: Floats, rules: Numbers, lead_in: int, tied: bool) -> None:
    """Run each block through the year's last `lead_in` hours, and then total the year, in place."""
    ranked = _has_priority(series)
    for b in range(len(blocks)):
        (block,) = bare((blocks[b],))
        turning = lacks_battery = False
        for i in range(LANES):
            turning |= block[WIND_KW + i] + block[HYDRO_KW + i] > 0
            lacks_battery |= block[NO_BATTERY + i] > 0
        for h in range(-lead_in, len(series)):
            if h == 0:
                for i in range(LANES):
                    _open_year(block, i)
            hour = _read(series, h)
            # In loops of their own, so that a block with no need of them skips them and rounds the same.
            if turning or lacks_battery:
                for i in range(LANES):
                    _turn(block, i, hour, rules)
            if lacks_battery:
                for i in range(LANES):
                    _form(block, i, hour, rules)
            if hour[SUN] > 0:
                for i in range(LANES):
                    _offer(block, i, hour, rules, True)
            else:
                for i in range(LANES):
                    _offer(block, i, hour, rules, False)
            if ranked:
                for i in range(LANES):
                    _tally(block, i, hour, rules, tied, True, True)
            elif tied:
                for i in range(LANES):
                    _tally(block, i, hour, rules, True, True, False)
            elif hour[SUN] > 0:
                for i in range(LANES):
                    _tally(block, i, hour, rules, False, True, False)
            else:
                for i in range(LANES):
                    _tally(block, i, hour, rules, False, False, False)


@kernel()
def run_trace(block: Floats, series: Floats, rules: Numbers, lead_in: int, tied: bool) -> Floats:
    """Every hour of a block's first design, with the columns of `TRACE`."""
    ranked = _has_priority(series)
    trace = np.empty((len(series), len(TRACE)))
    (block,) = bare((block,))
    for h in range(-lead_in, len(series)):
        if h == 0:
            _open_year(block, 0)
        hour = _read(series, h)
        _turn(block, 0, hour, rules)
        renewables = _wind(block, 0, hour, rules), _hydro(block, 0, hour), _form(block, 0, hour, rules)
        _offer(block, 0, hour, rules, True)
        flows = renewables + _hour(block, 0, hour, rules, tied, True, ranked)  # type: ignore[arg-type]
        trace[h, -1] = block[STORED_KWH]
        for column in range(len(flows)):
            trace[h, column] = flows[column]
    return trace
