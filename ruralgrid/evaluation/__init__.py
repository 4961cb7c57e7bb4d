"""What a system does and costs. Every figure that a plan reports comes from here.

`evaluate` chooses nothing, and returns what is broken instead of raising. It depends on its two arguments alone.
"""

from collections.abc import Sequence
from itertools import chain

from ruralgrid.energy.home_systems import home_systems_bill, home_systems_item
from ruralgrid.evaluation import costs, figures, groups, violations
from ruralgrid.evaluation.arrays import array_outlines
from ruralgrid.evaluation.cautions import caution
from ruralgrid.evaluation.customers import home_system_table, with_customers
from ruralgrid.evaluation.graph import describe, hydro_works
from ruralgrid.evaluation.medium_voltage import unfed_bill, unfed_branches
from ruralgrid.evaluation.operation import OperatedGrid, in_one_year, operate
from ruralgrid.evaluation.parts import UnfedParts, split
from ruralgrid.evaluation.stages import later_stages
from ruralgrid.finance.cash_flow import finance
from ruralgrid.finance.costs import development
from ruralgrid.model.result import Result
from ruralgrid.model.system import System
from ruralgrid.runtime import messages
from ruralgrid.site_model import SiteModel


def evaluate(site_model: SiteModel, system: System) -> Result:
    """`system` has no blanks: see `completion.complete`."""
    settings = site_model.settings
    with messages.collecting() as diagnostics:
        model = with_customers(site_model, system)
        fed, unfed = split(model, system)
        grids = in_one_year([operate(model, parts) for parts in fed])
        homes = home_system_table(system)
        caution(model, grids)

    purchases, of_unfed = _purchases(model, system, grids, unfed)
    every = [*purchases.items(), (None, of_unfed)]
    items = [item for _, own in every for item in own.items]
    bill = [(number, line) for number, own in every for line in own.bill if line.quantity]
    bill += [(None, line) for line in costs.overhead_lines([line for _, line in bill], bool(grids), settings.economics)]
    if len(homes):
        items.append(home_systems_item(homes, settings))
        bill += [(None, line) for line in home_systems_bill(homes, settings)]

    years = figures.years(model, grids, [own.items for own in purchases.values()])
    with messages.collecting() as of_tariffs:
        tariffs = figures.own_tariffs(model, grids, years)
    diagnostics.warnings.extend(of_tariffs.warnings)
    served_kwh = figures.served_kwh(years, settings)
    connected = sum(len(grid.parts.customers) for grid in grids)
    graph = describe(site_model, model, system, grids, unfed)
    with messages.collecting() as of_arrays:
        arrays = tuple(array_outlines(model, system, dict(graph.nodes(data="grid"))))
    diagnostics.warnings.extend(of_arrays.warnings)
    return Result(
        system=system,
        graph=graph,
        works=tuple(hydro_works(model, system, grids)),
        arrays=arrays,
        hours=tuple(grid.hours for grid in grids),
        years=years,
        items=tuple(items),
        bill=tuple(bill),
        sources=figures.sources(model, system, grids, graph),
        grids=figures.grids(grids, graph),
        stages=list(later_stages(grids, [own.items for own in purchases.values()])),
        energy=figures.energy(grids, settings),
        customer_kinds=groups.customer_kinds(graph),
        priority=groups.priority(grids, graph, settings.economics),
        network=figures.network(grids, graph, items),
        cost=figures.cost(items, served_kwh, connected, settings.economics),
        finance=finance(items, served_kwh, connected, settings.economics, settings.report, settings.finance, tariffs),
        violations=tuple(violations.of_system(model, system, grids, unfed, graph)),
        diagnostics=diagnostics,
    )


def tariff_after_grant(site_model: SiteModel, system: System) -> float | None:
    """That one figure of `evaluate`, without the work of the others: for asking what if."""
    settings = site_model.settings
    with messages.collecting():
        model = with_customers(site_model, system)
        fed, unfed = split(model, system)
        grids = in_one_year([operate(model, parts) for parts in fed])
    purchases, of_unfed = _purchases(model, system, grids, unfed)
    by_grid = [own.items for own in purchases.values()]
    served_kwh = figures.served_kwh(figures.years(model, grids, by_grid), settings)
    connected = sum(len(parts.customers) for parts in fed)
    offer = settings.report.model_copy(update={"tariff": None})  # which spares the search for returns
    items = chain(*by_grid, of_unfed.items)
    return finance(items, served_kwh, connected, settings.economics, offer, settings.finance).tariff_after_grant


def _purchases(
    model: SiteModel, system: System, grids: Sequence[OperatedGrid], unfed: UnfedParts
) -> tuple[dict[int, costs.Purchases], costs.Purchases]:
    """Those of each grid, by its number, and those of all that no grid feeds."""
    purchases = {number: costs.of_grid(model, grid) for number, grid in enumerate(grids, 1)}
    if grids:
        purchases[1].items.extend(development(model.settings.economics))
    idle = unfed_bill(system, unfed_branches(system, [grid.parts for grid in grids]), model.settings)
    return purchases, costs.of_unfed(model, unfed, idle)
