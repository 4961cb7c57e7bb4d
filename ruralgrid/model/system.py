"""A design as plain data: what would be built, and nothing else.

Places are in degrees and ids last, so a system goes to a plan's folder and back without loss. `None` is a blank,
which `completion.complete` fills in.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import networkx as nx

from ruralgrid.model.kinds import size_unit

Position = tuple[float, float]
"""Longitude and latitude."""

Status = Literal["new", "locked", "existing"]
"""A locked part is surveyed but still to be bought. An existing one stands, and costs no capital."""

Supply = Literal["grid", "standalone", "existing"]

BUSBAR = "Busbar"
SAME_COMPOUND_M = 5.0
"""Sources that a shorter link joins share a compound, and that link's conductor is `BUSBAR`."""

DECIMALS = 8
"""Of a degree, which is about a millimetre."""


@dataclass(frozen=True)
class Bus:
    """A point of the network. A source's bus has its asset's id, and a dwelling's has its customer's.

    A pole or a source that has both voltages has a second bus, of the kind "mv". One that has only medium voltage
    has no need of it.
    """

    id: str
    kind: Literal["pole", "source", "dwelling", "mv"]
    position: Position
    status: Status = "new"
    height_m: float | None = None  # of a pole, or of a compound's gantry
    crowded: bool = False  # the planner found no room to keep this pole clear of the dwellings
    on: str | None = None  # of an "mv" bus: its pole or source


def upper_bus(point: Bus) -> Bus:
    """The medium-voltage bus of a pole or a source that has both voltages."""
    return Bus(f"{point.id} (MV)", "mv", point.position, on=point.id)


@dataclass(frozen=True)
class Transformer:
    id: str
    kva: float | None = None
    tap: float | None = None  # its no-load ratio, per unit, away from the slack
    pair: str | None = None  # the medium-voltage wires of a single-phase one


@dataclass(frozen=True)
class Branch:
    """A span or a drop, whose ends are in any order; or a transformer, from its low-voltage bus to its other."""

    start: str
    end: str
    kind: Literal["line", "drop", "mv_line", "transformer"] = "line"
    conductor: str | None = None  # as the catalogue names it, or "2 × NAME" for bundles in parallel
    phases: int | None = None  # of a medium-voltage span, its wires; of a transformer, those at low voltage
    device_a: float | None = None  # the breaker or fuse at its end nearer the plant; 0 for none
    status: Status = "new"
    transformer: Transformer | None = None
    own_cable: bool = False  # it starts a feeder: its cable runs back along the poles to its breaker at the plant

    @property
    def has_blanks(self) -> bool:
        """Of a span or a transformer."""
        own = (self.transformer.kva, self.transformer.tap) if self.transformer else (self.conductor,)
        return None in (*own, self.phases, self.device_a)

    @property
    def id(self) -> str:
        return f"{self.start} to {self.end}"


@dataclass(frozen=True)
class Asset:
    """One source."""

    id: str
    kind: str
    size: float
    price: float | None = None  # for each unit of size; blank for its kind's
    existing: bool = False
    year: int = 1  # its first in service
    coupling: str | None = None
    strategy: str | None = None  # of a genset or a battery: how the controller runs them
    reserve_share: float | None = None  # of a battery's usable charge
    intake: Position | None = None  # of a hydro scheme that was found from the terrain
    tail: Position | None = None  # where its pipe leaves the stream
    level: str | None = None  # "mv" for a tie that joins at medium voltage

    @property
    def unit(self) -> str:
        return size_unit(self.kind)


@dataclass(frozen=True)
class HomeSystem:
    pv_kw: float
    battery_kwh: float
    inverter_kw: float


@dataclass(frozen=True)
class Customer:
    id: str
    name: str = ""
    kind: str | None = None  # blank for what the inputs say of this id, or else a household
    daily_kwh: float | None = None  # in the design year, where it overrides the inputs and the kind
    supply: Supply | None = None
    phase: str | None = None
    home_system: HomeSystem | None = None


@dataclass(frozen=True)
class System:
    buses: tuple[Bus, ...] = ()
    branches: tuple[Branch, ...] = ()
    assets: tuple[Asset, ...] = ()
    customers: tuple[Customer, ...] = ()

    @cached_property
    def bus(self) -> dict[str, Bus]:
        return {bus.id: bus for bus in self.buses}

    @cached_property
    def graph(self) -> nx.Graph:
        """Frozen. Its nodes are the buses' ids, and each edge holds its `branch`."""
        graph = nx.Graph()
        graph.add_nodes_from(self.bus)
        graph.add_edges_from((branch.start, branch.end, {"branch": branch}) for branch in self.branches)
        return nx.freeze(graph)


def position_of(degrees: Iterable[float]) -> Position:
    """Rounded as in a file, so that a system is the same before it is stored and after."""
    longitude, latitude = degrees
    return round(float(longitude), DECIMALS), round(float(latitude), DECIMALS)


class Ids:
    """Gives out ids that nothing else has."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)
        self._counts: dict[str, int] = {}

    def named(self, name: str) -> str:
        while name in self._taken:
            name += "'"
        self._taken.add(name)
        return name

    def numbered(self, prefix: str) -> str:
        """The prefix with the first number that is free."""
        count = self._counts.get(prefix, 0) + 1
        while f"{prefix}{count}" in self._taken:
            count += 1
        self._counts[prefix] = count
        return self.named(f"{prefix}{count}")
