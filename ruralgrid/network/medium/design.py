"""A tree with both voltages, and the poles that carry them."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ruralgrid.finance.costs import BillLine
from ruralgrid.model.system import Transformer
from ruralgrid.network.design import FedTree
from ruralgrid.network.electrical.basis import DesignBasis
from ruralgrid.network.electrical.wiring import VerifiedWiring
from ruralgrid.network.medium.levels import Levels
from ruralgrid.network.medium.wiring import TwoLevelWiring, gathered, verify_levels, wire_levels
from ruralgrid.network.model import Layout
from ruralgrid.network.routing.structures import Structures, structures
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.runtime.language import Phrase, phrase


@dataclass(frozen=True)
class TwoLevelLayout:
    """A pole or compound that has both voltages is two nodes of the layout. A transformer is a span between them."""

    layout: Layout
    gantries: Ints
    upper: Flags  # the nodes that are only the medium-voltage bus of another
    on: Ints  # for each node, that other, or else itself
    kinds: np.ndarray  # of each span
    transformers: dict[int, Transformer]  # by span. Each such span runs from the low voltage to the medium


@dataclass(frozen=True, kw_only=True)
class TwoLevelTree(FedTree):
    both: TwoLevelLayout

    @classmethod
    def over(cls, tree: FedTree, both: TwoLevelLayout) -> "TwoLevelTree":
        """The same sources and loads, on a layout with both voltages."""
        own: dict[str, Any] = {item.name: getattr(tree, item.name) for item in fields(FedTree)}
        own.update(layout=both.layout, gantries=both.gantries)
        return cls(**own, both=both)

    @cached_property
    def levels(self) -> Levels:
        span = self.feeder.span
        kind = np.append(self.both.kinds, "")[span]
        nodes = np.flatnonzero(kind == "transformer").tolist()
        return Levels(self.feeder, kind, {node: self.both.transformers[span[node]] for node in nodes})

    def wired(self, basis: DesignBasis) -> TwoLevelWiring:
        return self._with_credit(wire_levels(basis, self.levels))

    def verified(self, basis: DesignBasis) -> VerifiedWiring:
        return self._with_credit(verify_levels(basis, self.levels))

    def _with_credit(self, wiring: TwoLevelWiring) -> TwoLevelWiring:
        """`grid.price` includes a transformer. A medium-voltage tie has it in the village, so it is credited."""
        prices = [one.unit.price for one in wiring.transformers.values() if not one.existing]
        if not (self.levels.tied and prices):
            return wiring
        credit = min(max(prices), self.sources[0].size * self.settings.grid.price)
        line = BillLine(
            "network", phrase("Transformer's part that is paid for in the grid connection"), 1, "lot", -credit
        )
        return replace(wiring, bill=(*wiring.bill, line))

    @cached_property
    def structures(self) -> Structures:
        """Each voltage keeps its own clearances. On a shared pole the low one hangs `separation_m` lower."""
        given = self.layout.given.poles
        low, high = self._each_voltage(given["height_m"])
        heights = np.maximum(high.poles["height_m"], low.poles["height_m"] + self._separation_m)
        heights = np.where(self._carries, heights, low.poles["height_m"])
        if np.isnan(given["height_m"][self._carries & self._is_pole]).any():
            low, high = self._each_voltage(np.where(self._is_pole, heights, np.nan))
        shared_stays = int(low.poles["stays"][self._carries & self._is_pole & (given["status"] != "existing")].sum())
        takes_high = self._carries & ((high.poles["class"] != "straight") | (self._separation_m == 0))
        poles = pd.DataFrame(
            {
                "class": np.where(takes_high, high.poles["class"], low.poles["class"]),
                "stays": low.poles["stays"] + high.poles["stays"],
                "height_m": heights,
            }
        )
        kinds = self.both.kinds
        # A transformer's row is an extra one of zeros.
        order = np.argsort(np.argsort(np.select([kinds == "line", kinds == "mv_line"], [0, 1], 2), kind="stable"))
        blank = np.zeros(len(self.both.transformers))
        spans = pd.concat([low.spans, high.spans, pd.DataFrame({"sag_m": blank, "clearance_m": blank, "crosses": ""})])
        bill = [
            *low.bill,
            *(_for_medium_voltage(line, self.settings.medium_voltage.voltage_kv) for line in high.bill),
            BillLine("network", phrase("Stay"), shared_stays, "each", self.settings.network.stay_price),
        ]
        return Structures(
            poles,
            spans.iloc[order].reset_index(drop=True),
            gathered(bill),
            np.vstack([low.crowded, high.crowded]),
            np.concatenate([low.clearance_m, high.clearance_m, blank])[order],
            np.concatenate([low.needed_m, high.needed_m, blank])[order],
        )

    def _each_voltage(self, heights_m: Floats) -> tuple[Structures, Structures]:
        """A pole that carries medium voltage is bought with that. Ground under a shared span is cleared once."""
        both = self.both
        given = self.layout.given
        is_low = both.kinds == "line"
        is_high = both.kinds == "mv_line"
        ends = both.on[self.layout.spans]
        pair = np.sort(ends, axis=1) @ [len(both.on), 1]
        spans = given.spans.copy()
        spans["status"][is_high & np.isin(pair, pair[is_low])] = "existing"
        high_rules = self.settings.medium_voltage.line_rules(self.settings.network)
        found = []
        for own, own_heights_m, bought, rules in (
            (is_low, heights_m - self._separation_m, ~self._carries, self.settings.network),
            (is_high, heights_m, self._carries, high_rules),
        ):
            poles = given.poles.copy()
            poles["height_m"] = own_heights_m
            layout = replace(self.layout, spans=ends[own], settled=replace(given, poles=poles, spans=spans[own]))
            settings = self.settings.model_copy(update={"network": rules})
            found.append(structures(self.site, layout, np.flatnonzero(~(bought & self._is_pole)), settings))
        return found[0], found[1]

    @cached_property
    def _is_pole(self) -> Flags:
        return ~self.both.upper & ~np.isin(np.arange(len(self.both.on)), self.gantries)

    @cached_property
    def _carries(self) -> Flags:
        """The nodes whose pole holds medium voltage."""
        return np.isin(np.arange(len(self.both.on)), self.both.on[self.layout.spans[self.both.kinds != "line"]])

    @cached_property
    def _separation_m(self) -> Floats:
        shared = np.isin(np.arange(len(self.both.on)), self.both.on[self.both.upper]) & ~self.both.upper
        return shared * self.settings.medium_voltage.separation_m


def _for_medium_voltage(line: BillLine, kv: float) -> BillLine:
    """A line of the bill that names the voltage, if it is of poles."""
    if not (isinstance(line.description, Phrase) and line.description.startswith("Pole,")):
        return line
    return replace(line, description=phrase("Pole for {kv:g} kV, {height_m:g} m", kv=kv, **line.description.values))
