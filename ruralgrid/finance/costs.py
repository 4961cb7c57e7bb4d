"""The one cost model: a cash flow with replacements and salvage, in constant money.

It follows HOMER: yearly costs fall at each year's end, and replacements at exact multiples of the life.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ruralgrid.project.sections.economics import EconomicsSettings

# A life that divides the project's length must not buy one more item through rounding.
_ROUNDING_TOLERANCE = 1e-9

DUTY_FREE = ("compounds", "installation", "contingency", "development")
"""The capital that is not imported equipment."""


def recovery_factor(rate: float, years: ArrayLike) -> Any:
    """The yearly payment that repays 1 over `years`."""
    years = np.asarray(years, float)
    return rate / -np.expm1(-years * np.log1p(rate)) if rate else 1 / years


def replacements(life_years: ArrayLike, terms: EconomicsSettings) -> Any:
    """How many times an item is bought again within the project."""
    return np.ceil(terms.project_years / np.asarray(life_years, float) - _ROUNDING_TOLERANCE) - 1


def salvage_share(life_years: ArrayLike, terms: EconomicsSettings) -> Any:
    """What the last one bought is worth at the project's end, of its replacement price."""
    life = np.asarray(life_years, float)
    left = np.maximum((replacements(life, terms) + 1) * life - terms.project_years, 0)
    rate = terms.discount_rate
    if terms.salvage == "linear" or not rate:
        return left / life
    return np.expm1(-left * np.log1p(rate)) / np.expm1(-life * np.log1p(rate))


def salvage_price(life_years: ArrayLike, terms: EconomicsSettings, replacement_share: float) -> Any:
    """The price that salvage is a share of, over the first: a replacement's, as in HOMER, but never above that paid."""
    return np.where(replacement_share <= 1 or replacements(life_years, terms) > 0, replacement_share, 1)


def annual_factor(life_years: ArrayLike, terms: EconomicsSettings, replacement_share: float = 1.0) -> Any:
    """The yearly cost of owning an item bought for 1: its purchase and replacements, less salvage."""
    factor = _annual_factor_of_one_life if isinstance(life_years, int | float) else _annual_factor
    return factor(life_years, terms, replacement_share)


def _annual_factor(life_years: Any, terms: EconomicsSettings, replacement_share: float) -> Any:
    life = np.asarray(life_years, float)
    rate = terms.discount_rate
    count = replacements(life, terms)
    discount_per_life = (1 + rate) ** -life
    later_purchases = discount_per_life * (1 - discount_per_life**count) / (1 - discount_per_life) if rate else count
    worth = salvage_price(life, terms, replacement_share) * salvage_share(life, terms)
    left = worth * (1 + rate) ** -terms.project_years
    return (1 + replacement_share * later_purchases - left) * recovery_factor(rate, terms.project_years)


_annual_factor_of_one_life = lru_cache(maxsize=256)(_annual_factor)
"""A search asks for the same few, thousands of times."""


def overhead_share(terms: EconomicsSettings) -> float:
    """Transport, installation, contingency, duty and VAT, of a first purchase of equipment."""
    installed = (1 + terms.installation_share) * (1 + terms.contingency_share)
    return (installed + terms.duty_share) * (1 + terms.vat_share) - 1


def taxed_factor(terms: EconomicsSettings) -> float:
    """What equipment priced at 1 costs with its duty and VAT."""
    return (1 + terms.duty_share) * (1 + terms.vat_share)


def installed_factor(
    life_years: ArrayLike, terms: EconomicsSettings, upkeep_share: float = 0.0, replacement_share: float = 1.0
) -> Any:
    """All that a purchase of 1 adds to a plan's annual cost: ownership, overheads and upkeep."""
    taxed = taxed_factor(terms)
    overheads = (1 + overhead_share(terms) - taxed) * recovery_factor(terms.discount_rate, terms.project_years)
    return taxed * annual_factor(life_years, terms, replacement_share) + overheads + upkeep_share


@dataclass(frozen=True)
class BillLine:
    """One thing to buy. `item` is the cost item that it counts toward."""

    item: str
    description: str
    quantity: float
    unit: str
    unit_price: float

    @property
    def total(self) -> float:
        return self.quantity * self.unit_price


@dataclass(frozen=True)
class CostItem:
    """One row of a plan's costs. With no life, it is bought once and lasts the project.

    Its numbers are floats in a plan, and arrays with a value for each design during the search.
    """

    item: str
    capital: Any = 0.0  # its price, whenever it is paid
    annual_running: Any = 0.0  # in each year of its service
    life_years: Any = None
    replacement_share: float = 1.0
    year: int = 1  # its first in service; it is bought at the start of that year
    last_year: int | None = None  # of its running cost, if that ends before the project does
    owned: bool = False  # it stands already, as new, so only its replacements are paid for
    asset: str | None = None

    def first(self) -> "CostItem":
        """The first design's item, as floats."""
        numbers = (self.capital, self.annual_running, self.life_years)
        capital, running, life = (None if number is None else float(np.ravel(number)[0]) for number in numbers)
        return replace(self, capital=capital, annual_running=running, life_years=life)

    @property
    def first_outlay(self) -> Any:
        """What it adds to the capital that the first year needs."""
        return 0.0 if self.owned or self.year > 1 else self.capital

    def in_service(self, terms: EconomicsSettings) -> EconomicsSettings:
        """The terms of the years from its purchase to the project's end."""
        if self.year == 1:
            return terms
        return terms.model_copy(update={"project_years": terms.project_years - self.year + 1})

    def annual_capital(self, terms: EconomicsSettings) -> Any:
        remaining_terms = self.in_service(terms)
        life_years = remaining_terms.project_years if self.life_years is None else self.life_years
        factor = annual_factor(life_years, remaining_terms, self.replacement_share)
        if self.owned:  # and one that is never replaced earns no salvage
            factor = np.maximum(factor - recovery_factor(terms.discount_rate, remaining_terms.project_years), 0)
        return self.capital * factor * levelising_share(self.year, terms.project_years, terms)

    def levelised_running(self, terms: EconomicsSettings) -> Any:
        return self.annual_running * levelising_share(self.year, self.last_year or terms.project_years, terms)

    def annual(self, terms: EconomicsSettings) -> Any:
        return self.annual_capital(terms) + self.levelised_running(terms)


def levelising_share(first_year: int, last_year: int, terms: EconomicsSettings) -> float:
    """The payment in every year of the project that is worth as much as 1 in each of some years."""
    if first_year == 1 and last_year == terms.project_years:
        return 1.0
    year = np.arange(1, terms.project_years + 1)
    return levelised((year >= first_year) & (year <= last_year), terms)


def levelised(yearly: ArrayLike, terms: EconomicsSettings) -> float:
    """The steady yearly amount with the same present value as one for each year of the project."""
    discount = (1 + terms.discount_rate) ** -np.arange(1.0, terms.project_years + 1)
    return float(np.average(np.asarray(yearly, float), weights=discount))


def annual_cost(items: Iterable[CostItem], terms: EconomicsSettings) -> Any:
    return sum(item.annual(terms) for item in items)


def net_present_cost(annual: float, terms: EconomicsSettings) -> float:
    return annual / float(recovery_factor(terms.discount_rate, terms.project_years))


def overheads(purchases: Any, terms: EconomicsSettings, year: int = 1) -> list[CostItem]:
    installation = purchases * terms.installation_share
    return [
        CostItem("installation", installation, year=year),
        CostItem("contingency", (purchases + installation) * terms.contingency_share, year=year),
    ]


def taxes(items: Sequence[CostItem], terms: EconomicsSettings) -> list[CostItem]:
    """Duty on equipment, and VAT on all capital and that duty. Each is paid again when its item is replaced."""

    def levied(name: str, share: float, on: Iterable[CostItem]) -> list[CostItem]:
        bought = [item for item in on if np.any(item.capital)] if share else []
        return [replace(one, item=name, capital=one.capital * share, annual_running=0.0, asset=None) for one in bought]

    duty = levied("duty", terms.duty_share, (item for item in items if item.item not in DUTY_FREE))
    return duty + levied("vat", terms.vat_share, [*items, *duty])


def installed_annual(items: Sequence[CostItem], terms: EconomicsSettings) -> Any:
    """The annual cost of some items, with their installation, contingency and taxes."""
    installed = [*items, *(extra for item in items for extra in overheads(item.capital, terms, item.year))]
    return annual_cost([*installed, *taxes(installed, terms)], terms)


def development(terms: EconomicsSettings) -> list[CostItem]:
    """With its VAT."""
    items = [CostItem("development", terms.development_price)] if terms.development_price else []
    return items + taxes(items, terms)
