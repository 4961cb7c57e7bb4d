"""What each part of a system costs, and the bill of what to buy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ruralgrid.energy.costs import operating_costs
from ruralgrid.evaluation.operation import HydroPlant, OperatedGrid
from ruralgrid.evaluation.parts import Parts, UnfedParts
from ruralgrid.finance.costs import DUTY_FREE, BillLine, CostItem, overheads, taxes
from ruralgrid.model.kinds import KINDS, SOURCE_KINDS
from ruralgrid.model.result import Result
from ruralgrid.model.system import Asset, Branch
from ruralgrid.network.electrical.bundles import Bundles, drop_bundles, line_bundles
from ruralgrid.network.electrical.wiring import wire_bill
from ruralgrid.project.schema import PlanSettings
from ruralgrid.project.sections.economics import EconomicsSettings
from ruralgrid.runtime.language import phrase
from ruralgrid.site_model import SiteModel


@dataclass(frozen=True)
class Purchases:
    items: list[CostItem]  # with installation and contingency
    bill: list[BillLine]  # of the first year, without them


def unit_price(asset: Asset, settings: PlanSettings) -> float:
    if asset.price is not None:
        return asset.price
    return settings.pv.price_of(asset.coupling) if asset.kind == "pv" else settings.source(asset.kind).price


def of_grid(site_model: SiteModel, grid: OperatedGrid) -> Purchases:
    settings = site_model.settings
    terms = settings.economics
    parts = grid.parts
    items = list(_asset_items(parts.assets, grid.plant.hydro, grid.plant.lives(grid.yearly), settings))
    for name, amounts in operating_costs(grid.yearly, settings).items():
        for amount, alike in groupby(zip(grid.years, amounts[0].tolist()), lambda pair: pair[1]):
            years = [year for year, _ in alike]
            if amount or name == "emissions":
                items.append(CostItem(name, 0.0, amount, year=years[0], last_year=years[-1]))
    items.sort(key=lambda item: (*KINDS, "emissions").index(item.item))

    compounds = len(parts.tree.gantries)
    cells = site_model.site.lattice.cell_of(parts.layout.poles[parts.tree.gantries])
    tracks = float(site_model.ground.access_price[cells].sum())
    shared = [
        *grid.network.bill,
        *grid.network.meters,
        BillLine("compounds", phrase("Compound: fence, shelter and land"), compounds, "each", terms.compound_price),
        BillLine("compounds", phrase("Access tracks"), int(tracks > 0), "lot", tracks),
    ]
    items += [
        _network_item(grid.network.capital, parts, settings),
        CostItem("connections", grid.network.meters_capital, 0.0, terms.connection_life_years),
        CostItem("compounds", compounds * terms.compound_price + tracks),
        CostItem("staff", 0.0, terms.staff_price),
    ]
    return _with_overheads(items, [*_asset_bill(parts.assets, grid.plant.hydro, settings), *shared], terms)


def of_unfed(site_model: SiteModel, parts: UnfedParts, medium_voltage: Sequence[BillLine]) -> Purchases:
    """Their poles, wire and sources, with nothing to run or protect. Lines that stand unused cost nothing."""
    settings = site_model.settings
    rules = settings.network
    layout = parts.layout
    lines = line_bundles(rules, frozenset(layout.given.spans["conductor"]))
    span_m = layout.span_m * (layout.given.spans["status"] != "existing")
    drop_m = layout.drop_m(site_model.site.xy) * (layout.given.drops["status"] != "existing")
    wires = [
        *parts.structures.bill,
        *wire_bill(strung_with(parts.spans, lines), span_m, rules),
        *wire_bill(strung_with(parts.drops, drop_bundles(rules)), drop_m, rules, for_drops=True),
        *medium_voltage,
    ]
    capital = sum(line.total for line in wires)
    items = [
        *_asset_items(parts.assets, [], {}, settings),
        CostItem("network", capital, capital * rules.upkeep_share, rules.life_years),
    ]
    return _with_overheads(items, [*_asset_bill(parts.assets, [], settings), *wires], settings.economics)


def prices_not_paid(result: Result) -> list[str]:
    """Sections and keys of the project. The national grid's prices set the distance at which it would be cheaper."""
    paid = {item.item for item in result.items} | {"grid"}
    unpaid = [name for name in (*KINDS, "standalone", "network") if name not in paid]
    unpaid += ["medium_voltage"] * (not result.network["transformers"])
    return unpaid + ["economics.fuel_price"] * ("genset" not in paid)


def strung_with(branches: Sequence[Branch], bundles: Bundles) -> Bundles:
    """A row for each branch."""
    row = {key: number for number, key in enumerate(zip(bundles.label.tolist(), bundles.phases.tolist()))}
    return bundles[np.array([row[branch.conductor, branch.phases] for branch in branches], int)]


def overhead_lines(bought: Sequence[BillLine], has_grid: bool, terms: EconomicsSettings) -> list[BillLine]:
    """The rest of the grids' capital."""
    purchases = sum(line.total for line in bought)
    installed = purchases * (1 + terms.installation_share)
    lines = [
        BillLine(
            "installation", phrase("Transport and installation of the grids"), terms.installation_share, "of", purchases
        ),
        BillLine("contingency", phrase("Contingency on the installed grids"), terms.contingency_share, "of", installed),
    ] * bool(purchases)
    if has_grid and terms.development_price:
        lines.append(BillLine("development", phrase("Studies and permits"), 1, "site", terms.development_price))
    if purchases and terms.duty_share:
        equipment = sum(line.total for line in bought if line.item not in DUTY_FREE)
        lines.append(BillLine("duty", phrase("Import duty on the grids' equipment"), terms.duty_share, "of", equipment))
    if lines and terms.vat_share:
        taxable = purchases + sum(line.total for line in lines)
        lines.append(BillLine("vat", phrase("VAT on the grids"), terms.vat_share, "of", taxable))
    return lines


def _with_overheads(items: list[CostItem], bill: list[BillLine], terms: EconomicsSettings) -> Purchases:
    for year in sorted({item.year for item in items if item.capital}):
        bought = sum(item.capital for item in items if item.year == year and not item.owned)
        items = items + overheads(bought, terms, year)
    items = items + taxes(items, terms)
    return Purchases([item for item in items if item.capital or item.annual_running or item.asset], bill)


def _network_item(capital: float, parts: Parts, settings: PlanSettings) -> CostItem:
    """Poles and spans that stand are kept up at the same share of their price as new ones."""
    rules = settings.network
    given = parts.layout.given
    standing = [row for row, span in enumerate(parts.spans) if (span.status, span.kind) == ("existing", "line")]
    lines = strung_with(
        [parts.spans[row] for row in standing], line_bundles(rules, frozenset(given.spans["conductor"]))
    )
    worth = float(lines.price_m @ parts.layout.span_m[standing])
    worth += rules.pole_price * int((given.poles["status"] == "existing").sum())
    return CostItem("network", capital, (capital + worth) * rules.upkeep_share, rules.life_years)


def _asset_items(
    assets: Sequence[Asset], hydro: Sequence[HydroPlant], lives: dict[int, dict[str, float]], settings: PlanSettings
) -> Iterator[CostItem]:
    """An intake and its penstock go with the first of the turbines that they feed."""
    works = {_first_built(plant).id: sum(line.total for line in plant.scheme.bill) for plant in hydro}
    for asset in assets:
        own = settings.source(asset.kind)
        capital = asset.size * unit_price(asset, settings) + works.get(asset.id, 0.0)
        yield CostItem(
            item=asset.kind,
            capital=capital,
            annual_running=capital * own.upkeep_share,
            life_years=lives.get(asset.year, {}).get(asset.kind, own.life_years),
            replacement_share=own.replacement_share,
            year=asset.year,
            owned=asset.existing,
            asset=asset.id,
        )


def _first_built(plant: HydroPlant) -> Asset:
    """A new turbine beside an existing one needs larger works, so those are bought."""
    return min(plant.assets, key=lambda asset: (asset.year, asset.existing))


def _asset_bill(assets: Sequence[Asset], hydro: Sequence[HydroPlant], settings: PlanSettings) -> Iterator[BillLine]:
    bought = [asset for asset in assets if asset.year == 1 and not asset.existing]
    for asset in sorted(bought, key=lambda asset: KINDS.index(asset.kind)):
        kind = SOURCE_KINDS[asset.kind]
        step = settings.source(asset.kind).step
        count = round(asset.size / step)
        in_pieces = kind.piece and abs(count * step - asset.size) < 1e-6
        each, quantity = (step, count) if in_pieces else (asset.size, 1)
        description = phrase("{article}, {size:g} {unit}", article=kind.article, size=each, unit=asset.unit)
        price = unit_price(asset, settings)
        others = _array_lines(asset, settings) if asset.kind == "pv" else ()
        price -= sum(line.unit_price for line in others)
        yield BillLine(asset.kind, description, quantity, "each", each * price)
        yield from others
    for plant in hydro:
        if _first_built(plant) in bought:
            yield from plant.scheme.bill


def _array_lines(asset: Asset, settings: PlanSettings) -> tuple[BillLine, BillLine]:
    """All of an array but its modules. Those and their mounting cost the same on either bus; the converters do not."""
    pv = settings.pv
    price = unit_price(asset, settings)
    hardware_share = pv.module_share + pv.mounting_share
    whole = pv.price if asset.price is None and price > hardware_share * pv.price else price
    converters = phrase("PV charge controllers") if asset.coupling == "dc" else phrase("PV inverters")
    return (
        BillLine("pv", phrase("PV mounting and DC wiring"), asset.size, "kW", pv.mounting_share * whole),
        BillLine("pv", converters, asset.size, "kW", price - hardware_share * whole),
    )
