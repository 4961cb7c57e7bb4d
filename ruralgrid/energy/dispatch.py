"""A year of operation: the totals of many designs at once, or every hour of one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ruralgrid.energy import kernel as k
from ruralgrid.energy.ratings import genset_most_share, real_share
from ruralgrid.model.kinds import BATTERY, GENSET, GRID, HYDRO, INVERTER, PV, STRATEGIES, WIND
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime import compiled
from ruralgrid.runtime.arrays import Floats, Ints

LEAD_IN_HOURS = 168
"""The battery starts from its floor a week before the year, so that the year's first charge is not free."""

CYCLE_PASSES = 5
"""How often a year is run again from its own last charge, before it is started from an empty battery."""

FOLLOWING, CYCLING, EVENING = range(len(STRATEGIES))
RESERVES = np.array([0.0, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1.0])
"""The shares of its usable charge that a battery may be set to keep back."""

TINY_KW = 1e-4
"""A shortfall under this does not start the genset."""

UNLIMITED_KW = 1e12

COLUMNS = (
    "demand_kw", "loss_kw", "pv_kw", "wind_kw", "hydro_kw", "genset_kw", "import_kw", "export_kw",
    "charge_kw", "discharge_kw", "spill_kw", "unserved_kw", "stored_kwh", "fuel_l", "grid_available", "pv_dc_kw",
)  # fmt: skip
"""Those of `dispatch.csv`. A trace also has `inverter_kw` (AC, negative as it charges), `dc_spill_kw`, and the
gensets' `running_share` of their size and their `starts`."""

PRIORITY_COLUMNS = ("priority_kw", "priority_unserved_kw")
"""The parts of `demand_kw` and `unserved_kw` that have priority. `dispatch.csv` has them where anyone does."""


@dataclass(frozen=True)
class HourlySeries:
    """The hourly series that designs share. Each may be a constant, but for the demand."""

    demand_kw: Floats
    pv_kw_per_kw: Floats | float = 0.0
    wind_m_s: Floats | float = 0.0  # at hub height
    flow: Floats | float = 0.0  # a design's `hydro_scale` turns it into kW
    loss: Floats | float = 0.0  # a design's `loss_scale` turns it into kW
    grid_up: Floats | float = 1.0
    import_price: Floats | float = 0.0
    evening: Floats | float = 0.0  # the share of its reserve that a `timed` design keeps
    priority_share: Floats | float = 0.0  # of the demand


@dataclass(frozen=True)
class Designs:
    """Plants to run: a row of `size` for each, with a column for each of `KINDS`. The rest may be constants."""

    size: Floats
    cycling: Any = False  # whether a running genset also charges the battery
    reserve_share: Any = 0.0  # of the usable charge: below it the genset or grid is called, or only priority served
    pv_scale: Any = 1.0
    wind_scale: Any = 1.0  # of the wind's speed
    hydro_scale: Any = 1.0
    hydro_min_share: Any = 0.0
    loss_scale: Any = 1.0
    idle_loss_share: Any = 0.0  # of the year's loss: that of transformers' cores, which a smaller demand leaves whole
    delivered: Any = 1.0  # as `size`: the share of a remote renewable's output that its line does not lose
    timed: Any = False  # whether the reserve follows `HourlySeries.evening`
    dc_share: Any = 0.0  # of the PV's size: what feeds the battery's side of the inverter
    genset_units: Any = 1.0  # for each design, its gensets' shares of their size, in the order in which they start
    genset_derating: Any = 1.0  # what thin and hot air leave of a genset's output

    def __len__(self) -> int:
        return len(self.size)

    def take(self, rows: Ints | list[int]) -> "Designs":
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        return Designs(**{name: value[rows] if np.ndim(value) else value for name, value in values.items()})

    @classmethod
    def joined(cls, parts: Sequence["Designs"]) -> "Designs":
        """Parts whose constants are the same. Rows of gensets are filled out with none."""

        def stacked(values: list[Any]) -> Any:
            if np.ndim(values[0]) < 2:
                return np.concatenate(values) if np.ndim(values[0]) else values[0]
            width = max(value.shape[1] for value in values)
            return np.vstack([np.pad(value, ((0, 0), (0, width - value.shape[1]))) for value in values])

        if len(parts) == 1:
            return parts[0]
        return cls(*(stacked([getattr(part, item.name) for part in parts]) for item in fields(cls)))


@dataclass(frozen=True)
class Totals:
    """A year's sums, one value a design."""

    unserved_kwh: Floats
    genset_kwh: Floats
    genset_hours: Floats  # of each genset, were they to take turns
    genset_starts: Floats
    fuel_l: Floats
    drawn_kwh: Floats  # from the battery's store
    import_kwh: Floats
    import_cost: Floats
    export_kwh: Floats
    priority_unserved_kwh: Any = 0.0


@dataclass(frozen=True)
class Dispatcher:
    """Runs designs through one year under one project's rules."""

    year: HourlySeries
    settings: PlanSettings
    lead_in_hours: int = LEAD_IN_HOURS
    threads: int = field(default_factory=compiled.threads)

    def totals(self, designs: Designs, loop: Callable[..., None] = k.run_blocks) -> Totals:
        """The year's sums, in single precision. No design's result depends on the others, or on the threads."""
        blocks = self._blocks(designs, np.float32)
        rules = tuple(np.float32(rule) for rule in self._rules)
        shared = (self._single_precision_series, rules, self._lead_in, self.settings.grid.enabled)
        first, *others = np.array_split(blocks, max(min(self.threads, len(blocks)), 1))
        running = [compiled.pool().submit(loop, part, *shared) for part in others]
        loop(first, *shared)
        for job in running:
            job.result()

        def total(name: int) -> Floats:
            return blocks[:, name : name + k.LANES].reshape(-1)[: len(designs)].astype(float)

        genset_kwh = total(k.GENSET_KWH)
        all_sets_kw = np.maximum(total(k.ALL_SETS_KW), 1e-12)
        genset_hours = total(k.RUNNING_KWH) / all_sets_kw
        return Totals(
            unserved_kwh=total(k.UNSERVED_KWH),
            genset_kwh=genset_kwh,
            genset_hours=genset_hours,
            genset_starts=total(k.STARTED_KW) / all_sets_kw * (_unit_shares(designs) > 0).sum(axis=1),
            fuel_l=self._fuel_l(designs.size[:, GENSET], genset_hours, genset_kwh),
            drawn_kwh=total(k.DISCHARGE_KWH) / self._drawn_share,
            import_kwh=total(k.IMPORT_KWH),
            import_cost=total(k.IMPORT_COST),
            export_kwh=total(k.EXPORT_KWH),
            priority_unserved_kwh=total(k.PRIORITY_UNSERVED_KWH),
        )

    def trace(self, design: Designs) -> pd.DataFrame:
        """Every hour of one design, in double precision, with the columns of `dispatch.csv`."""
        block = self._blocks(design, np.float64)[0]
        flows = dict(zip(k.TRACE, self._cyclic_trace(block).T))
        demand = self._series[:, k.DEMAND]
        sun = self._series[:, k.SUN]
        line_loss = self._series[:, k.LOSS] * design.loss_scale
        # Load that is shed takes its part of the line's loss with it.
        shed = np.maximum(flows["rest"], 0) / np.maximum(demand + line_loss, 1e-12)
        # The kernel offers the DC bus's surplus to the AC bus. What finds no use there never passes the inverter.
        passed = self._passed
        ac_spill = np.maximum(-flows["rest"], 0)
        unused = np.clip(flows["inverter"], 0, ac_spill)
        inverter = flows["inverter"] - unused
        dc_spill = (np.maximum(flows["dc_spill"], 0) + unused) / passed
        inverter_loss = np.maximum(inverter / passed, inverter * passed) - inverter
        sets_kw = np.unique(block[list(k.SETS_KW)])
        sets_running = np.searchsorted(sets_kw, flows["running"], side="right") * (flows["running"] > 0)
        sets_before = np.searchsorted(sets_kw, flows["running"] - flows["started"] + 1e-9, side="right")
        running_share = flows["running"] / max(sets_kw[-1], 1e-12)
        hours = {
            **{f"{name}_kw": flows[name] for name in ("wind", "hydro", "genset", "import", "export")},
            "demand_kw": demand,
            "pv_kw": (block[k.PV_KW] + block[k.PV_DC_KW] / passed) * sun,
            "pv_dc_kw": block[k.PV_DC_KW] / passed * sun,
            "loss_kw": line_loss * (1 - shed) + inverter_loss,
            "charge_kw": np.maximum(-flows["battery"], 0) / passed,
            "discharge_kw": np.maximum(flows["battery"], 0) / passed,
            "spill_kw": ac_spill - unused + dc_spill + flows["unformed"],
            "unserved_kw": demand * shed,
            "stored_kwh": flows["stored"] / self._drawn_share,
            "fuel_l": self._fuel_l(design.size[0, GENSET], running_share, flows["genset"]),
            "grid_available": self._series[:, k.GRID_UP] * (block[k.GRID_KW] > 0),
        }
        priority_share = self._series[:, k.PRIORITY]
        more = {
            "priority_kw": demand * priority_share,
            "priority_unserved_kw": demand * np.maximum(shed - (1 - priority_share), 0) * (priority_share > 0),
            "inverter_kw": inverter,
            "dc_spill_kw": dc_spill,
            "running_share": running_share,
            "starts": np.maximum(sets_running - sets_before, 0),
        }
        return pd.DataFrame({name: hours[name] for name in COLUMNS} | more)

    def summed(self, hours: pd.DataFrame) -> Totals:
        """The totals of a trace."""
        sums = {
            "unserved_kwh": hours["unserved_kw"].sum(),
            "genset_kwh": hours["genset_kw"].sum(),
            "genset_hours": hours["running_share"].sum(),
            "genset_starts": hours["starts"].sum(),
            "fuel_l": hours["fuel_l"].sum(),
            "drawn_kwh": hours["discharge_kw"].sum() / self.settings.battery.discharge_efficiency,
            "import_kwh": hours["import_kw"].sum(),
            "import_cost": (hours["import_kw"] * self.year.import_price).sum(),
            "export_kwh": hours["export_kw"].sum(),
            "priority_unserved_kwh": hours["priority_unserved_kw"].sum(),
        }
        return Totals(**{name: np.array([value], float) for name, value in sums.items()})

    def on(self, **series: Floats | float) -> "Dispatcher":
        """The same rules on a year with some series replaced."""
        return replace(self, year=replace(self.year, **series))  # type: ignore[arg-type]

    def _cyclic_trace(self, block: Floats) -> Floats:
        """A trace whose battery ends the year no emptier than it began."""
        grid_tied = self.settings.grid.enabled
        trace = k.run_trace(block, self._series, self._rules, self._lead_in, grid_tied)
        if not self._lead_in:
            return trace
        for passes in range(CYCLE_PASSES + 1):
            if block[k.STORED_KWH] >= block[k.START_KWH] - 1e-9:
                break
            if passes == CYCLE_PASSES:
                block[k.STORED_KWH] = 0
            trace = k.run_trace(block, self._series, self._rules, 0, grid_tied)
        return trace

    def _fuel_l(self, size_kw: Any, hours: Any, made_kwh: Any) -> Floats:
        """The linear fuel curve, in litres: idle rate × rating × hours run + slope × energy made."""
        genset = self.settings.genset
        return genset.fuel_idle_l_kw * size_kw * hours + genset.fuel_slope_l_kwh * made_kwh

    def _blocks(self, designs: Designs, precision: type) -> Floats:
        """The designs as the kernel takes them: `LANES` of them in a block, with a run of lanes for each value."""
        battery = self.settings.battery
        genset = self.settings.genset
        size = designs.size
        delivered = size * designs.delivered
        capacity = size[:, BATTERY] * self._drawn_share
        floor = capacity * battery.soc_min
        ceiling = capacity * battery.soc_max
        inverter_kw = (size[:, INVERTER] if self.settings.inverter.enabled else UNLIMITED_KW) * (size[:, BATTERY] > 0)
        array_kw = delivered[:, PV] * designs.pv_scale
        most_share = genset_most_share(self.settings, designs.genset_derating)
        sets_kw = size[:, GENSET] * most_share * _unit_shares(designs).cumsum(axis=1).T
        reserve = designs.reserve_share * (ceiling - floor)
        values = {
            k.PV_KW: array_kw * (1 - designs.dc_share),
            k.PV_DC_KW: array_kw * designs.dc_share * self.settings.pv.dc_gain * self._passed,
            k.WIND_KW: delivered[:, WIND],
            k.WIND_SCALE: designs.wind_scale**self.settings.wind.curve_exponent,
            k.HYDRO_KW: delivered[:, HYDRO] * real_share("hydro", self.settings),
            k.HYDRO_SCALE: designs.hydro_scale * np.broadcast_to(designs.delivered, size.shape)[:, HYDRO],
            k.HYDRO_MIN_KW: delivered[:, HYDRO] * designs.hydro_min_share,
            k.LOSS_SCALE: designs.loss_scale,
            **dict(zip(k.SETS_KW, sets_kw)),
            k.LEAST_SHARE: genset.min_load / most_share,
            k.CYCLING: size[:, GENSET] * designs.cycling,
            k.FLOOR_KWH: floor,
            k.RESERVE_KWH: floor + reserve * np.logical_not(designs.timed),
            k.EVENING_KWH: reserve * designs.timed,
            k.KEPT_KWH: np.where(size[:, GENSET] + size[:, GRID] > 0, -UNLIMITED_KW, floor + reserve),
            k.CEILING_KWH: ceiling,
            k.BATTERY_KW: size[:, BATTERY] * battery.c_rate * self._passed,
            k.LEAST_KW: -inverter_kw,
            k.MOST_KW: inverter_kw * real_share("inverter", self.settings),
            k.GRID_KW: size[:, GRID] * real_share("grid", self.settings),
            k.NO_BATTERY: inverter_kw == 0,
            k.START_ABOVE_KW: TINY_KW,
            k.STORED_KWH: floor,
        }
        count = math.ceil(len(designs) / k.LANES)
        table: Floats = np.zeros((k.BLOCK // k.LANES, count * k.LANES), precision)
        for name, value in values.items():
            table[name // k.LANES, : len(designs)] = value
        blocks = _aligned(table.size, precision).reshape(count, -1, k.LANES)
        blocks[:] = table.reshape(-1, count, k.LANES).transpose(1, 0, 2)
        return blocks.reshape(count, k.BLOCK)

    @property
    def _lead_in(self) -> int:
        return min(self.lead_in_hours, len(self.year.demand_kw))

    @property
    def _passed(self) -> float:
        return self.settings.inverter.efficiency if self.settings.inverter.enabled else 1.0

    @property
    def _drawn_share(self) -> float:
        """What a stored kWh gives on the AC bus."""
        return self.settings.battery.discharge_efficiency * self._passed

    @cached_property
    def _rules(self) -> tuple[float, ...]:
        """What all designs share, in the kernel's order. Reciprocals are given too, since it does not divide."""
        battery = self.settings.battery
        wind = self.settings.wind
        efficiencies = battery.charge_efficiency * battery.discharge_efficiency, self._passed**2
        run_hours = float(self.settings.genset.min_run_hours)
        cut_in, cut_out = map(self._on_ramp, (wind.cut_in_m_s, wind.cut_out_m_s))
        kept_share = 1 - battery.self_discharge_share
        sells = float(self.settings.grid.export_price > 0)
        both_ways = (value for share in efficiencies for value in (share, 1 / share))
        return TINY_KW, kept_share, *both_ways, run_hours, cut_in, cut_out, sells

    def _on_ramp(self, speed_m_s: Any) -> Any:
        """A speed on the kernel's scale, on which the cut-in and the rated speed are 1 apart."""
        wind = self.settings.wind
        exponent = wind.curve_exponent
        return speed_m_s**exponent / (wind.rated_m_s**exponent - wind.cut_in_m_s**exponent)

    def _table(self, precision: type) -> Floats:
        year = self.year
        wind = self._on_ramp(year.wind_m_s)
        columns = year.demand_kw, year.loss, year.pv_kw_per_kw, wind, year.flow, year.grid_up, year.import_price
        return np.stack(np.broadcast_arrays(*columns, year.evening, year.priority_share), axis=1).astype(precision)

    @cached_property
    def _series(self) -> Floats:
        return self._table(float)

    @cached_property
    def _single_precision_series(self) -> Floats:
        return self._table(np.float32)


def controls(dispatcher: Dispatcher, size: Floats, strategy: int, reserve_share: float) -> dict[str, Any]:
    """What to set one plant's controller to: the state of charge by hour, and the load, that call for help."""
    battery = dispatcher.settings.battery
    shape = np.resize(dispatcher.year.evening, 24) if strategy == EVENING else np.ones(24)
    soc = battery.soc_min + shape * reserve_share * (battery.soc_max - battery.soc_min)
    inverter = dispatcher.settings.inverter
    passes_kw = size[BATTERY] * battery.c_rate
    if inverter.enabled:
        passes_kw = min(passes_kw * inverter.efficiency, size[INVERTER] * real_share("inverter", dispatcher.settings))
    keeps_charge = np.any(dispatcher.year.priority_share) and reserve_share and not (size[GENSET] or size[GRID])
    shed_soc = round(battery.soc_min + reserve_share * (battery.soc_max - battery.soc_min), 3)
    return {
        "battery_passes_kw": float(passes_kw) if size[BATTERY] else None,
        **({"shed_soc": shed_soc} if keeps_charge and size[BATTERY] else {}),
        "strategy": STRATEGIES[strategy] if size[GENSET] else None,
        "reserve_soc": soc.round(3).tolist() if size[BATTERY] and (size[GENSET] or size[GRID]) else None,
    }


def _unit_shares(designs: Designs) -> Floats:
    """A row for each design, and a column for each of the kernel's sets. Any further gensets run with the last."""
    given = np.atleast_2d(designs.genset_units)
    shares = np.zeros((len(designs), len(k.SETS_KW)))
    for unit, share in enumerate(given.T):
        shares[:, min(unit, len(k.SETS_KW) - 1)] += share
    return shares


def _aligned(count: int, precision: type) -> Floats:
    """An array that starts on a cache line, so that no vector straddles two."""
    spare: Floats = np.empty(count + 64, precision)
    return spare[-spare.ctypes.data % 64 // spare.itemsize :][:count]
