"""One currency: default prices are US dollars until `economics.exchange_rate` converts them."""

from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import TYPE_CHECKING, Any, TypeVar

from ruralgrid.project.fields import Section, is_money
from ruralgrid.runtime import messages

if TYPE_CHECKING:
    from ruralgrid.project.schema import PlanSettings

DOLLAR_NAMES = ("USD", "US$", "$")
AnySection = TypeVar("AnySection", bound=Section)


def converted(section: AnySection, rate: float) -> AnySection:
    """A copy with each default price at `rate`. They still count as defaults, so another rate converts them anew."""
    values = {}
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if isinstance(value, Section):
            values[name] = converted(value, rate)
        elif name not in section.model_fields_set and _holds_a_price(field.default, is_money(field)):
            values[name] = _at_rate(field.default, rate)
    copy = section.model_copy()
    vars(copy).update(values)
    return copy


def _at_rate(default: Any, rate: float) -> Any:
    """A price, a list of prices, or a catalogue."""
    if isinstance(default, tuple):
        return tuple(_at_rate(item, rate) for item in default)
    if isinstance(default, Section):
        priced = [name for name, field in type(default).model_fields.items() if is_money(field)]
        return default.model_copy(update={name: _at_rate(getattr(default, name), rate) for name in priced})
    return default and float(f"{default * rate:.12g}")  # 32.04, not 32.040000000000006


def _holds_a_price(value: Any, is_price: bool) -> bool:
    """Whether a setting's value holds an amount of money other than 0, which is the same in every currency."""
    if isinstance(value, tuple):
        return any(_holds_a_price(item, is_price) for item in value)
    if isinstance(value, Section):
        fields = type(value).model_fields
        return any(_holds_a_price(getattr(value, name), is_money(field)) for name, field in fields.items())
    return is_price and bool(value)


def default_prices(section: Section, prefix: str = "") -> Iterator[str]:
    """The key of each price or catalogue that was not given."""
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if isinstance(value, Section):
            yield from default_prices(value, f"{prefix}{name}.")
        elif name not in section.model_fields_set and _holds_a_price(value, is_money(field)):
            yield prefix + name


def prices_at_default(settings: "PlanSettings") -> list[str]:
    """The key of each price that equals its default at the project's rate, whether or not it was given."""
    defaults = converted(type(settings)(), settings.economics.dollar)
    return [key for key in default_prices(defaults) if attrgetter(key)(settings) == attrgetter(key)(defaults)]


def _among(keys: Iterable[str], names: Iterable[str]) -> list[str]:
    """The keys that are one of `names`, or lie in a section that is."""
    starts = tuple(f"{name}." for name in names)
    return [key for key in keys if f"{key}.".startswith(starts)]


def warn_of_mixed_money(settings: "PlanSettings", used: Iterable[str], unused: Iterable[str] = ()) -> None:
    """Say so if the currency's name and the rate disagree about the default prices of the sections and keys `used`."""
    terms = settings.economics
    in_dollars = terms.currency.strip().upper() in DOLLAR_NAMES
    if in_dollars and terms.dollar != 1:
        messages.warn("rate_without_currency", rate=terms.dollar, currency=terms.currency)
    if not in_dollars and terms.exchange_rate is None:
        in_use = _among(default_prices(settings), used)
        idle = _among(in_use, unused)
        if keys := [key for key in in_use if key not in idle]:
            messages.repeat(messages.Diagnostics(warnings=[_dollar_prices(terms.currency, keys)]))


def narrow_dollar_warning(diagnostics: messages.Diagnostics, unused: Iterable[str]) -> None:
    """Once a design is known, move the prices of the sections and keys `unused` from that warning to a note."""
    for place, warning in enumerate(diagnostics.warnings):
        if warning.code == "dollar_prices_in_use" and (idle := _among(warning.values["keys"], unused)):
            keys = [key for key in warning.values["keys"] if key not in idle]
            diagnostics.notes.append(messages.diagnostic("dollar_prices_of_other_designs", keys=idle))
            if keys:
                diagnostics.warnings[place] = _dollar_prices(warning.values["currency"], keys)


def _dollar_prices(currency: str, keys: list[str]) -> messages.Diagnostic:
    return messages.diagnostic("dollar_prices_in_use", currency=currency, count=len(keys), keys=keys)
