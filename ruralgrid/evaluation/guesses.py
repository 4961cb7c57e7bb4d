"""Which of a plan's figures rest on a default or a model, and not on anything that the project gave."""

from collections.abc import Iterator

from ruralgrid.model.result import Result
from ruralgrid.project.currency import default_prices
from ruralgrid.runtime import messages
from ruralgrid.site_model import SiteModel

_PRICE_KEYS = {
    "connections": "economics.connection_price",
    "compounds": "economics.compound_price",
    "standalone": "standalone.",
}


def guesses(site_model: SiteModel, result: Result, diagnostics: messages.Diagnostics) -> set[str]:
    """Their names are those of `risks`, and a few more. One that the plan does not rest on is left out."""
    settings = site_model.settings
    said = {one.code for one in (*diagnostics.warnings, *diagnostics.notes)}
    kinds = {asset.kind for asset in result.system.assets}
    made_up_weather = site_model.resources.weather.estimated
    made_up_wind = made_up_weather or bool(said & {"wind_hours_estimated", "wind_from_means"})
    prices = set(typical_prices(site_model, result))
    is_guessed = {
        "dollars": "dollar_prices_in_use" in said,
        "positions": "population_spread" in said,
        "default_demand": "demand_at_default" in said,
        "demand": settings.demand.file is None,
        "pv": made_up_weather and ("pv" in kinds or result.network["standalone"]),
        "wind": made_up_wind and "wind" in kinds,
        "hydro": settings.river.file is None and "hydro" in kinds,
        "ground": settings.site.elevation is None and result.network["poles"],
        "capital": prices - {"fuel", "imports", "staff"},
        **{name: name in prices for name in ("fuel", "imports", "staff")},
        "discount_rate": "discount_rate" not in settings.economics.model_fields_set,
        "collection": "collection_share" not in settings.finance.model_fields_set,
        "battery_life": not settings.battery.model_fields_set & {"life_years", "life_cycles"},
        "standalone_life": "life_years" not in settings.standalone.model_fields_set,
    }
    return {name for name, guessed in is_guessed.items() if guessed}


def typical_prices(site_model: SiteModel, result: Result) -> Iterator[str]:
    """What the plan pays a default price for: its cost items, then `fuel`, `imports` and `staff`."""
    settings = site_model.settings
    defaults = set(default_prices(settings))
    paid = dict.fromkeys(item.item for item in result.items if item.capital)
    by_kind = {
        asset.kind
        for asset in result.system.assets
        if asset.price is None and not (asset.coupling == "dc" and settings.pv.dc_price is not None)
    }
    for item in paid:
        if item == "network":
            typical_wire = "network.conductors" in defaults and settings.network.line_price_m is None
            is_typical = typical_wire or "network.pole_price" in defaults
        elif item in _PRICE_KEYS:
            is_typical = any(key.startswith(_PRICE_KEYS[item]) for key in defaults)
        else:
            is_typical = item in by_kind and f"{item}.price" in defaults
        if is_typical:
            yield item
    if result.years["fuel_l"].any() and "economics.fuel_price" in defaults:
        yield "fuel"
    if result.years["import_kwh"].any() and "grid.import_price" in defaults and settings.grid.price_file is None:
        yield "imports"
    if result.grids and "economics.staff_price" in defaults:
        yield "staff"
