"""The swarm's coordinates: a unit cube in which every point is a design that could be built."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import distance_transform_edt

from ruralgrid.energy.dispatch import CYCLING, EVENING, FOLLOWING, RESERVES, HourlySeries
from ruralgrid.model.kinds import BATTERY, GENSET, GRID, HYDRO, INVERTER, KINDS, PV, STRATEGIES, WIND
from ruralgrid.runtime.arrays import Flags, Floats, Ints
from ruralgrid.search.problem import Choices, Problem

NOTHING = 0.12
"""The stretch at the start of a size's axis that means none, so that the swarm can reach exactly zero."""

APART = 0.75
"""Past this on its axis, a source leaves the main compound for a cell of its own."""

ROAMING = (PV, WIND, GENSET)


@dataclass(frozen=True)
class Space:
    problem: Problem
    places: Choices | None = None  # one design whose places all keep, so that only sizes and strategy are searched

    @cached_property
    def axes(self) -> dict[str, int]:
        """Each free coordinate's place in a particle."""
        problem = self.problem
        present = [on_sale[-1] > 0 for on_sale in problem.available_sizes]
        names = [kind for kind, on_sale in zip(KINDS, problem.available_sizes) if len(on_sale) > 1]
        names += ["strategy"] * (len(self.strategies) > 1) + ["reserve"] * (len(self.reserves) > 1)
        names += ["coupling"] * (len(problem.equipment.dc_shares) > 1)
        names += ["gensets"] * (len(problem.equipment.unit_counts) > 1)
        if self.places is None:
            names += ["row", "column", "anchor"] + ["hydro site"] * bool(present[HYDRO])
            roaming = [KINDS[column] for column in ROAMING if present[column] and problem.allowed[column].sum() > 1]
            names += [f"{kind} {axis}" for kind in roaming for axis in ("apart", "row", "column")]
        return {name: place for place, name in enumerate(names)}

    @cached_property
    def is_place(self) -> Flags:
        """For each axis, whether it says where something stands."""
        return np.array([name.endswith(("row", "column", "anchor", "site", "apart")) for name in self.axes], bool)

    @cached_property
    def strategies(self) -> Ints:
        available_sizes = self.problem.available_sizes
        strategy = self.problem.settings.genset.strategy
        if strategy == "auto" and available_sizes[GENSET][-1] and available_sizes[BATTERY][-1]:
            return np.array([FOLLOWING, CYCLING, EVENING])
        return np.array([FOLLOWING if strategy == "auto" else STRATEGIES.index(strategy)])

    @cached_property
    def reserves(self) -> Floats:
        """Load following and cycle charging, when named, are run as the textbooks state them: with no reserve."""
        available_sizes = self.problem.available_sizes
        backed = available_sizes[GRID][-1] or EVENING in self.strategies or self.problem.priority_share
        return RESERVES if backed and available_sizes[BATTERY][-1] else RESERVES[:1]

    def decode(self, particles: Floats) -> Choices:
        def axis(name: str) -> Floats:
            return particles[:, self.axes[name]] if name in self.axes else np.zeros(len(particles))

        def pick(options: np.ndarray, share: Floats) -> np.ndarray:
            return options[np.minimum((share * len(options)).astype(int), len(options) - 1)]

        def cell_at(prefix: str) -> Ints:
            rows, columns = self._window
            return pick(rows, axis(f"{prefix}row")) * self._columns + pick(columns, axis(f"{prefix}column"))

        size = np.stack(
            [nearest_size(on_sale, axis(kind)) for kind, on_sale in zip(KINDS, self.problem.available_sizes)], axis=1
        )
        strategy = pick(self.strategies, axis("strategy"))
        kept_back = axis("reserve")
        # A steady reserve seldom pays, so half of its axis means none.
        kept_back = np.where(strategy == EVENING, kept_back, np.maximum(2 * kept_back - 1, 0))
        equipment = self.problem.equipment
        made_up = pick(equipment.dc_shares, axis("coupling")), pick(equipment.unit_counts, axis("gensets"))
        running = strategy, pick(self.reserves, kept_back), *made_up
        if self.places is not None:
            kept = self.places.repeated(len(size))
            return self.problem.coupled(Choices(size, kept.cell, kept.hydro_site, *running))
        hydro_site = pick(self.ranked_hydro, axis("hydro site"))
        main = self._nearest(None, cell_at(""))
        anchors = self._anchors(hydro_site, size[:, HYDRO] > 0, main)
        if len(anchors):
            which = pick(np.arange(len(anchors)), np.maximum(axis("anchor") - APART, 0) / (1 - APART))
            main = np.where(axis("anchor") > APART, anchors[which, np.arange(len(main))], main)
        wanted = np.repeat(main[:, None], len(KINDS), axis=1)
        for column in ROAMING:
            if f"{KINDS[column]} apart" in self.axes:
                wanted[:, column] = np.where(axis(f"{KINDS[column]} apart") > APART, cell_at(f"{KINDS[column]} "), main)
        return self.problem.coupled(self.placed(Choices(size, wanted, hydro_site, *running)))

    def placed(self, choices: Choices) -> Choices:
        """`choices`, altered in place so that each source is in the nearest cell where it may stand."""
        for column in (PV, WIND, GENSET, BATTERY, INVERTER, GRID):
            choices.cell[:, column] = self._nearest(column, choices.cell[:, BATTERY if column == INVERTER else column])
        if len(cells := self.problem.site_model.resources.hydro.cell):
            choices.cell[:, HYDRO] = cells[choices.hydro_site]
        return choices

    def start(self, count: int, rng: np.random.Generator, like: Choices | None = None) -> Floats:
        """Random particles, of which half are rules of thumb, with everything at the centre of the load.

        With a design to be `like`, they stand in its places instead, and some of them have about its sizes.
        """
        particles = rng.random((count, len(self.axes)))
        guided = particles[: count // 2]
        thumbs = rules_of_thumb(self.problem.dispatcher.year)
        if like is not None:
            thumbs = np.vstack([like.size.repeat(len(thumbs) // 2, axis=0), thumbs])
        size = np.resize(thumbs, (len(guided), len(KINDS)))
        size[len(thumbs) :] *= rng.lognormal(0, 0.25, size[len(thumbs) :].shape)
        shares: dict[str, Floats | float] = {
            kind: axis_share(on_sale, wanted)
            for kind, on_sale, wanted in zip(KINDS, self.problem.available_sizes, size.T)
        }
        row, column = np.divmod(self.load_centre if like is None else like.main[0], self._columns)
        rows, columns = self._window
        shares |= {"row": (row - rows[0] + 0.5) / len(rows), "column": (column - columns[0] + 0.5) / len(columns)}
        if like is not None and like.size[0, HYDRO] and like.hydro_site[0] in self.ranked_hydro:
            shares["hydro site"] = ((self.ranked_hydro == like.hydro_site[0]).argmax() + 0.5) / len(self.ranked_hydro)
        for name, place in self.axes.items():
            guided[:, place] = shares.get(name, guided[:, place] * (APART if name.endswith("apart") else 1))
        return particles.clip(0, 1)

    @cached_property
    def load_centre(self) -> int:
        """The cell nearest to the centre of the load where the whole plant may stand."""
        site_model = self.problem.site_model
        members = self.problem.layout.members
        centre = np.average(site_model.site.xy[members], axis=0, weights=site_model.demand.daily_kwh[members] + 1e-9)
        return int(self._nearest(None, site_model.site.lattice.cell_of(centre)))

    @cached_property
    def ranked_hydro(self) -> Ints:
        """The sites that few others beat on both power and price, by rising power, so that neighbours are alike."""
        problem = self.problem
        hydro = self.problem.site_model.resources.hydro
        sites = problem.hydro_sites
        if not len(sites):
            return np.zeros(1, int)
        size = np.minimum(hydro.mean_kw[sites], problem.dispatcher.year.demand_kw.max())
        spurs = problem.estimate.spurs
        cells = hydro.cell[sites]
        line_price_m = 2 * (problem.settings.network.line_price_m or problem.settings.network.drop_price_m)
        price = hydro.works_price(sites, size) + spurs.pole_price[cells] + line_price_m * spurs.length_m[cells]
        left = np.argsort(price + problem.site_model.ground.access_price[cells], kind="stable")
        power = hydro.mean_kw[sites]
        kept = []
        for _ in range(3):
            on_front = power[left] > np.maximum.accumulate(np.concatenate([[-1], power[left]]))[:-1]
            kept += list(left[on_front])
            left = left[~on_front]
        return sites[sorted(kept, key=power.__getitem__)]

    def _anchors(self, hydro_site: Ints, has_hydro: Flags, main: Ints) -> Ints:
        """Places that the main plant might join: the powerhouse, and each pin."""
        site_model = self.problem.site_model
        anchors = [np.full(len(main), site_model.site.lattice.cell_of(pin)) for pin in site_model.site.pins.values()]
        if len(self.problem.hydro_sites):
            anchors.append(np.where(has_hydro, site_model.resources.hydro.cell[hydro_site], main))
        return np.array(anchors)

    @property
    def _columns(self) -> int:
        return self.problem.site_model.site.lattice.columns

    @cached_property
    def _window(self) -> tuple[Ints, Ints]:
        """The rows and columns that hold any cell where something may stand."""
        anywhere = np.any(self.problem.allowed, axis=0).reshape(-1, self._columns)
        rows, columns = (np.flatnonzero(anywhere.any(axis=axis)) for axis in (1, 0))
        return np.arange(rows[0], rows[-1] + 1), np.arange(columns[0], columns[-1] + 1)

    def _nearest(self, column: int | None, cells: Ints) -> Ints:
        """For each cell, the nearest where a kind of source may stand, or with None the whole plant."""
        rows, columns = self._window
        row, across = np.divmod(cells, self._columns)
        return self._nearest_cells[column][
            (row - rows[0]).clip(0, len(rows) - 1), (across - columns[0]).clip(0, len(columns) - 1)
        ]

    @cached_property
    def _nearest_cells(self) -> dict[int | None, Ints]:
        problem, (rows, columns) = self.problem, self._window
        window = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        allowed = [mask.reshape(-1, self._columns)[window] for mask in problem.allowed]
        anywhere = np.any(allowed, axis=0)
        masks: dict[int | None, Flags] = {
            n: mask if mask.any() else anywhere for n, mask in enumerate(allowed) if n != HYDRO
        }
        free = [allowed[n] for n in (BATTERY, PV, GENSET) if problem.available_sizes[n][-1] and allowed[n].sum() > 1]
        masks[None] = common if free and (common := np.all(free, axis=0)).any() else masks[BATTERY]
        found = {}
        for key, mask in {mask.tobytes(): mask for mask in masks.values()}.items():
            row, column = distance_transform_edt(~mask, return_distances=False, return_indices=True)
            found[key] = rows[row] * self._columns + columns[column]
        return {column: found[mask.tobytes()] for column, mask in masks.items()}


def rules_of_thumb(year: HourlySeries) -> Floats:
    """A row of sizes for each usual kind of plant."""
    peak = year.demand_kw.max()
    daily = year.demand_kw.mean() * 24
    pv = daily / max(float(np.mean(year.pv_kw_per_kw)) * 24, 0.5)
    plants = (
        {"pv": 1.3 * pv, "battery": 0.8 * daily, "inverter": peak, "genset": 0.6 * peak},
        {"pv": 2 * pv, "battery": 1.3 * daily, "inverter": 1.2 * peak},
        {"genset": 1.2 * peak},
        {"hydro": peak},
        {"hydro": 0.5 * peak, "pv": 0.5 * pv, "battery": 0.3 * daily, "inverter": 0.6 * peak},
        {"hydro": 0.6 * peak, "genset": 0.8 * peak},
        {"wind": peak, "pv": pv, "battery": 0.7 * daily, "inverter": peak, "genset": 0.6 * peak},
        {"pv": 0.5 * pv},
    )
    return np.array([[{"grid": 1.2 * peak, **plant}.get(kind, 0.0) for kind in KINDS] for plant in plants])


def axis_share(on_sale: Floats, size: Floats | float) -> Floats:
    """Where a size lies on its axis."""
    return (NOTHING + (1 - NOTHING) * np.sqrt(size / max(on_sale[-1], 1e-9))) * (size > 0)


def nearest_size(on_sale: Floats, share: Floats) -> Floats:
    """The nearest purchasable size. The axis is quadratic, since most good designs are far under the top rung."""
    wanted = on_sale[-1] * (np.maximum(share - NOTHING, 0) / (1 - NOTHING)) ** 2
    return on_sale[np.searchsorted((on_sale[1:] + on_sale[:-1]) / 2, wanted)]
