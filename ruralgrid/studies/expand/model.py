"""The programme: invest, commit and dispatch over some typical days. Equation numbers are the paper's.

Identical units at a bus share one integer count, bought and committed, so no two solutions differ by a renaming.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.runtime.lp import Programme, Term
from ruralgrid.studies.expand import curves
from ruralgrid.studies.expand.read_units import GENERATORS, RENEWABLES, Unit
from ruralgrid.studies.expand.system import MicrogridAsset, MicrogridModel, Wire

# Losing energy in a line or a battery must cost more than spilling it, or a free hour could report either.
TIE_BREAK = 1e-5

Limit = Literal["power", "reactive", "heat", "cooling", "low voltage", "high voltage", "rating"]


@dataclass
class Ledger:
    """Named hourly quantities, each a sum of terms, to be read from a solution."""

    terms: dict[tuple[str, int], list[Term]] = field(default_factory=dict)

    def enter(self, name: str, place: int, term: Term) -> None:
        self.terms.setdefault((name, place), []).append(term)

    def read(self, values: Floats) -> dict[tuple[str, int], Floats]:
        def amount(term: Term) -> Any:
            product = np.asarray(term[0]) * values[np.asarray(term[1])]
            return product.reshape(-1, *product.shape[-2:]).sum(axis=0)

        return {key: sum(map(amount, terms)) for key, terms in self.terms.items()}


def usable_kwh(battery: Unit, soc: float = 1) -> float:
    """What a battery at this state of charge can give up."""
    return battery.kwh * (min(max(soc, battery.soc_min), battery.soc_max) - battery.soc_min)


def limit_sizes(lp: Programme, system: MicrogridModel, size: Ints) -> None:
    """PV fits its bus's area (Eq. 7), a line takes one new wire at most, and a source needs its compound."""
    for source, compound in system.compounds.items():
        lp.constrain((1, size[source]), (-system.assets[source].most, size[compound]), upper=0)
    areas = lp.blank_rows(len(system.buses), upper=system.pv_area_m2)
    wires = lp.blank_rows(len(system.lines), upper=1)
    lp.add(areas[0], (0.0, size))  # a programme needs one entry
    for asset, variable in zip(system.assets, size):
        if isinstance(asset.what, Wire):
            lp.add(wires[asset.place], (1, variable))
        elif asset.kind == "pv" and not asset.existing:
            lp.add(areas[asset.place], (asset.unit.area_m2_kw, variable))


class Model:
    """Sizes lie between `lower` and `upper`; an asset with no room is left out.

    Unless `integer`, counts and commitments are relaxed. If `elastic`, limits may be broken, and the objective is
    by how much. Hourly variables are by day and hour, after an axis of corners where there is a curve.
    """

    def __init__(
        self, system: MicrogridModel, lower: Floats, upper: Floats, integer: bool, elastic: bool = False
    ) -> None:
        self.system = system
        self.integer = integer
        self.elastic = elastic
        self.lp = Programme()
        self.ledger = Ledger()
        self.excess: dict[Limit, Ints] = {}
        self.decisions: dict[int, Ints] = {}  # by asset: how many run, or whether it charges
        self.exchanges: dict[int, Ints] = {}  # power out of and into each battery that has such a decision
        self.stores: dict[int, list[Ints]] = {}  # each battery's rows that tie one hour to the next
        days = system.days
        settings = system.settings
        self.hours = days.power_kw.shape[1:]
        self.yearly = np.broadcast_to(days.weight[:, None] * (not elastic), self.hours)
        self.money = self.yearly * settings.cost_weight
        self.upper = upper
        self.size = self._sizes(lower)
        self._balances()
        self._voltages()
        self._lines()
        present = [(n, a) for n, a in enumerate(system.assets) if upper[n] > 0 and isinstance(a.what, Unit)]
        for number, asset in present:
            self._unit(number, asset)
        for bus in sorted({asset.place for _, asset in present}):
            self._plant(bus)

    def invest(self) -> "Model":
        """Make the sizes part of the problem."""
        limit_sizes(self.lp, self.system, self.size)
        self.lp.charge((self.system.annual_price * (not self.elastic), self.size))
        return self

    def warm(self, **options: Any) -> Any:
        """Loaded, to be solved again and again.

        Steepest edge would work its weights out anew after each change. And HiGHS can stall as it proves a programme
        infeasible, unless every variable has bounds: so each gets some that no dispatch reaches.
        """
        solver = self.lp.loaded({"presolve": "off", "simplex_dual_edge_weight_strategy": 1, **options})
        if not self.elastic:
            units = ((asset.what, most) for asset, most in zip(self.system.assets, self.upper))
            each = (most * max(1, u.kwh, u.kva, u.kw * (1 + u.heat_ratio)) for u, most in units if isinstance(u, Unit))
            far = 4 * sum(each) + 4
            given = solver.getLp()
            bounds = np.maximum(given.col_lower_, -far), np.where(np.isinf(given.col_upper_), far, given.col_upper_)
            solver.changeColsBounds(self.lp.columns, np.arange(self.lp.columns, dtype=np.int32), *bounds)
        return solver

    def decided(self, hours: dict[tuple[str, int], Floats]) -> dict[int, Floats]:
        """The value of each decision in a ledger's quantities."""
        levels = {
            n: hours.get(("drawn_kw" if n in self.exchanges else "running", n), np.zeros(self.hours))
            for n in self.decisions
        }
        return {n: np.where(n in self.exchanges, level > 1e-7, level.round()).ravel() for n, level in levels.items()}

    def _sizes(self, lower: Floats) -> Ints:
        whole: Any = self.system.whole & self.integer
        return self.lp.variables(len(lower), lower, self.upper, integer=whole)

    def _balances(self) -> None:
        """Eqs. 50, 51 and 54 to 56, as rows for the units and lines to fill."""
        lp = self.lp
        days = self.system.days
        shape = days.power_kw.shape
        self.power = lp.blank_rows(shape, days.power_kw, days.power_kw)
        self.reactive = lp.blank_rows(shape, days.reactive_kvar, days.reactive_kvar)
        self.heating = lp.blank_rows(shape, days.heat_kw, days.heat_kw)
        self.cooling = lp.blank_rows(shape, days.cooling_kw, days.cooling_kw)
        self.heat = lp.blank_rows(shape, lower=0)  # what CHP and burners leave over is vented
        self.reactive_room = lp.blank_rows((2, *shape), lower=0)
        for bus in np.flatnonzero(days.heat_kw.any(axis=(1, 2))).tolist():
            direct = lp.variables(self.hours)
            lp.add(self.heating[bus], (1, direct))
            lp.add(self.heat[bus], (-1, direct))
            self.ledger.enter("direct_heat_kw", bus, (1, direct))
        for start, end, most_kw in self.system.pipes:
            flow = lp.variables(self.hours, -most_kw, most_kw)
            for bus, sign in ((start, -1), (end, 1)):
                lp.add(self.heat[bus], (sign, flow))
                self.ledger.enter("piped_heat_kw", bus, (sign, flow))
        if price := self.system.settings.unserved_price:
            unserved = lp.variables(shape, upper=days.power_kw, cost=price * self.money)
            lp.add(self.power, (1, unserved))
            lp.add(self.reactive, (days.reactive_kvar / np.maximum(days.power_kw, 1e-9), unserved))
            for bus, variables in enumerate(unserved):
                self.ledger.enter("unserved_kw", bus, (1, variables))
        # Shedding would ease a line or a voltage too, so it is the dearest: the network's limit is then the one named.
        self._give("power", self.power, 1, 1000)
        self._give("heat", self.heating, 1, 100)
        self._give("cooling", self.cooling, 1, 100)
        self._give("reactive", self.reactive, np.where(days.reactive_kvar < 0, -1, 1), 100)

    def _give(self, limit: Limit, rows: Ints, sign: Any, cost: float) -> None:
        if self.elastic:
            self.excess[limit] = self.lp.variables(rows.shape, cost=cost)
            self.lp.add(rows, (sign, self.excess[limit]))

    def _voltages(self) -> None:
        """Squared voltage, as a part inside the band and parts beyond it that are charged (Eqs. 52 and 57 to 59)."""
        lp = self.lp
        system = self.system
        settings = system.settings
        shape = self.power.shape
        low, high = system.min_voltage_pu[:, None, None] ** 2, system.max_voltage_pu**2
        band_low, band_high = (np.clip((1 + side * settings.voltage_band) ** 2, low, high) for side in (-1, 1))
        weight = settings.voltage_weight * self.yearly
        self.voltage = lp.variables(shape, -np.inf)
        parts = lp.equal(
            (-1, self.voltage),
            (1, lp.variables(shape, band_low, band_high)),
            (1, lp.variables(shape, upper=high - band_high, cost=weight)),
            (-1, lp.variables(shape, upper=band_low - low, cost=weight)),
        )
        lp.equal((1, self.voltage[0]), to=settings.slack_voltage_pu**2)
        peak_kw = max(system.days.power_kw.sum(axis=0).max(), 1.0)
        self._give("low voltage", parts, -1, peak_kw)
        self._give("high voltage", parts, 1, peak_kw)
        for bus, variables in enumerate(self.voltage):
            self.ledger.enter("squared_voltage", bus, (1, variables))

    def _lines(self) -> None:
        """LinDistFlow (Eq. 49) on the flow at mid-line. Each wire that a line might have carries its own flow."""
        lp = self.lp
        system = self.system
        ratings = []
        for number, (line, corners) in enumerate(zip(system.lines, system.flow_corners_kw)):
            drop = lp.equal((1, self.voltage[line.end]), (-1, self.voltage[line.start]))
            offers = [
                (asset.what, self.size[n])
                for n, asset in enumerate(system.assets)
                if isinstance(asset.what, Wire) and asset.place == number and self.upper[n] > 0
            ]
            kept = lp.variables(self.size.shape[1:])
            lp.equal((1, kept), *((1, strung) for _, strung in offers), to=1)
            rating = lp.blank_rows(self.hours, upper=0)
            ratings.append(rating)
            for wire, strung in [(line.wire, kept), *offers]:
                self._wire(number, wire, strung, corners, drop, rating)
        if ratings:
            self._give("rating", np.array(ratings), -1, 1)

    def _wire(self, number: int, wire: Wire, strung: Ints, corners: Floats, drop: Ints, rating: Ints) -> None:
        lp = self.lp
        line = self.system.lines[number]
        flow = curves.within_rating(corners, wire.kva)
        if self.elastic:  # room to break the rating
            flow = np.append(flow, np.array([-20, 20]) * corners[-1])
        flow = flow[:, None, None]
        weight = max(self.system.settings.loss_weight, TIE_BREAK) * self.yearly
        for name, rows, impedance in (("flow_kw", self.power, wire.r_pu), ("flow_kvar", self.reactive, wire.x_pu)):
            mix = lp.variables((len(flow), *self.hours), cost=weight * wire.r_pu * flow**2)
            self._at_most(mix, strung)
            lp.add(drop, (2 * impedance * flow, mix))
            for bus, sign in ((line.start, -1), (line.end, 1)):
                lp.add(rows[bus], (sign * flow, mix))
                lp.add(self.power[bus], (-wire.r_pu * flow**2 / 2, mix))
                lp.add(self.reactive[bus], (-wire.x_pu * flow**2 / 2, mix))
            if np.isfinite(wire.kva):  # Eq. 53
                lp.add(rating, (flow**2 / wire.kva, mix))
            self.ledger.enter(name, number, (flow, mix))
            self.ledger.enter("loss_kw", number, (wire.r_pu * flow**2, mix))
        if np.isfinite(wire.kva):
            lp.add(rating, (-wire.kva, strung))

    def _at_most(self, mix: Ints, size: Ints, each: Any = 1) -> None:
        """In each hour, the sum along the first axis of `mix` is within `each` times `size`."""
        rows = self.lp.blank_rows(self.hours, upper=0)
        self.lp.add(rows, (1, mix))
        self.lp.add(rows, (-each, size))

    def _plant(self, bus: int) -> None:
        """A bus's units share its reactive power, and can spill what nothing takes."""
        reactive = self.lp.variables(self.hours, -np.inf)
        spill = self.lp.variables(self.hours)
        self.lp.add(self.reactive[bus], (1, reactive))
        self.lp.add(self.reactive_room[:, bus], (np.array([1, -1])[:, None, None], reactive))
        self.lp.add(self.power[bus], (-1, spill))
        self.ledger.enter("supplied_kvar", bus, (1, reactive))
        self.ledger.enter("spill_kw", bus, (1, spill))

    def _unit(self, number: int, asset: MicrogridAsset) -> None:
        unit = asset.unit
        if unit.kind in GENERATORS:
            self._generator(number, asset.place, unit)
        elif unit.kind in RENEWABLES:
            self._renewable(number, asset.place, unit)
        elif unit.kind == "battery":
            self._battery(number, asset.place, unit)
        elif unit.kind == "grid":
            self._grid(number, asset.place, unit)
        else:
            self._thermal(number, asset.place, unit)

    def _flow(self, name: str, number: int, rows: Ints, term: Term, sign: int = 1) -> None:
        """Enter a quantity in the ledger, and in its balance."""
        self.ledger.enter(name, number, term)
        self.lp.add(rows, (sign * np.asarray(term[0]), term[1]))

    def _cost(self, number: int, price: Any, variables: Ints) -> None:
        self.ledger.enter("cost", number, (price, variables))
        self.lp.charge((price * self.money, variables))

    def _reactive_room(self, bus: int, kvar: Any, variables: Ints) -> None:
        for rows in self.reactive_room[:, bus]:
            self.lp.add(rows, (kvar, variables))

    def _generator(self, number: int, bus: int, unit: Unit) -> None:
        """Eqs. 9 to 34. `mix` says how many of the running units stand at each corner of the fuel curve."""
        lp = self.lp
        settings = self.system.settings
        power, fuel = (corners[:, None, None] for corners in curves.fuel_corners(unit, settings.fuel_blocks))
        mix = lp.variables((len(power), *self.hours))
        self._commit(number, mix)
        self._flow("power_kw", number, self.power[bus], (power, mix))
        self._reactive_room(bus, curves.reactive_limit_kvar(unit, power), mix)
        self._cost(number, fuel * unit.fuel_price + power * unit.energy_price + unit.hour_price, mix)
        self.ledger.enter("running", number, (1, mix))
        self.ledger.enter("fuel", number, (fuel, mix))
        if unit.heat_ratio:
            self._flow("heat_kw", number, self.heat[bus], (power * unit.heat_ratio * settings.heat_recovery, mix))

    def _commit(self, number: int, mix: Ints) -> None:
        self._at_most(mix, self.size[number])
        if self.integer:
            self.decisions[number] = self.lp.variables(self.hours, upper=self.upper[number], integer=True)
            self.lp.add(self.lp.equal((-1, self.decisions[number])), (1, mix))

    def _renewable(self, number: int, bus: int, unit: Unit) -> None:
        """Eq. 8. All that is available enters the balance; curtailment is spill."""
        output = self.system.days.output.get(unit.kind, np.ones(self.hours))
        self._flow("power_kw", number, self.power[bus], (unit.kw * output, self.size[number]))
        if unit.kind == "hydro":  # a synchronous machine, while it turns
            self._reactive_room(
                bus, curves.reactive_limit_kvar(unit, unit.kw * output) * (output > 0), self.size[number]
            )

    def _converter(self, number: int, bus: int, unit: Unit) -> tuple[Ints, Ints]:
        """Power out and power in, within the rating, and the reactive power that they leave room for."""
        lp = self.lp
        out, back = lp.variables((2, *self.hours))
        power = curves.converter_corners_kw(unit)[:, None, None]
        mix = lp.variables((len(power), *self.hours))
        self._at_most(mix, self.size[number])
        lp.add(lp.equal((-1, out), (-1, back)), (power, mix))
        self._reactive_room(bus, curves.reactive_limit_kvar(unit, power), mix)
        self._flow("power_kw", number, self.power[bus], (1, out))
        self._flow("drawn_kw", number, self.power[bus], (1, back), -1)
        return out, back

    def _battery(self, number: int, bus: int, unit: Unit) -> None:
        """Eqs. 35 to 48."""
        discharge, charge = self._converter(number, bus, unit)
        self._store(number, unit, (unit.efficiency, charge), (-1 / unit.discharge_efficiency, discharge))
        if unit.min_power_factor:  # charging and discharging at once only wastes, unless it widens this limit
            self._one_way(number, unit, discharge, charge)
        for flow in (charge, discharge):
            self._cost(number, unit.energy_price, flow)
            self.lp.charge((TIE_BREAK * self.yearly * (not unit.energy_price), flow))

    def _store(self, number: int, unit: Unit, stored: Term, drained: Term) -> None:
        """Each day ends with the charge that it began with."""
        lp = self.lp
        size = self.size[number]
        usable = lp.variables(self.hours)
        before = np.roll(usable, 1, axis=1)
        self.stores[number] = [lp.equal((-1, usable), (1, before), stored, drained)]
        self._at_most(usable, size, usable_kwh(unit))
        if unit.min_power_factor:  # implied by `_one_way`, and most of its effect where that is relaxed
            self.stores[number] += [
                lp.constrain((1, before), drained, lower=0),
                lp.constrain((-1, before), (-np.asarray(stored[0]), stored[1]), (usable_kwh(unit), size), lower=0),
            ]
        if (start := self.system.settings.day_start_soc) is not None:
            lp.equal((1, usable[:, -1]), (-usable_kwh(unit, start), size))
        self.ledger.enter("stored_kwh", number, (1, usable))
        self.ledger.enter("stored_kwh", number, (np.full(self.hours, unit.kwh * unit.soc_min), size))

    def _one_way(self, number: int, unit: Unit, discharge: Ints, charge: Ints) -> None:
        if self.integer:
            charging = self.lp.variables(self.hours, upper=1, integer=True)
            most_kw = unit.kw * self.upper[number]
            self.lp.constrain((1, charge), (-most_kw, charging), upper=0)
            self.lp.constrain((1, discharge), (most_kw, charging), upper=most_kw)
            self.decisions[number] = charging
            self.exchanges[number] = np.array([discharge, charge])

    def _grid(self, number: int, bus: int, unit: Unit) -> None:
        bought, sold = self._converter(number, bus, replace(unit, min_power_factor=0))
        self._cost(number, unit.energy_price, bought)
        self._cost(number, -unit.export_price, sold)
        if not unit.export_price:
            self.lp.equal((1, sold))

    def _thermal(self, number: int, bus: int, unit: Unit) -> None:
        """Burners, heat pumps and absorption chillers, each rated by its output."""
        made = self.lp.variables((2 if unit.kind == "heat-pump" else 1, *self.hours))
        self._at_most(made, self.size[number], unit.kw)
        self._cost(number, unit.energy_price + unit.fuel_price / unit.efficiency, made)
        if unit.kind == "burner":
            self._flow("heat_kw", number, self.heat[bus], (1, made))
            self.ledger.enter("fuel", number, (1 / unit.efficiency, made))
        elif unit.kind == "chiller":
            self._flow("cooling_kw", number, self.cooling[bus], (1, made))
            self._flow("drawn_heat_kw", number, self.heat[bus], (1 / unit.efficiency, made), -1)
        else:
            self._flow("heat_kw", number, self.heating[bus], (1, made[0]))
            self._flow("cooling_kw", number, self.cooling[bus], (1, made[1]))
            drawn = 1 / np.array([unit.efficiency, unit.cooling_efficiency])[:, None, None]
            self._flow("drawn_kw", number, self.power[bus], (drawn, made), -1)
