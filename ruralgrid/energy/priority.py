"""The limits on unserved energy where some customers have priority."""

from typing import Any, NamedTuple

import numpy as np

from ruralgrid.energy.dispatch import HourlySeries, Totals
from ruralgrid.project.sections.economics import EconomicsSettings


class UnservedLimit(NamedTuple):
    """One group's year. Its energies may be arrays, with a value for each design."""

    rule: str
    unserved_kwh: Any
    demand_kwh: Any
    most_share: float


def priority_energy_share(year: HourlySeries) -> float:
    return float(np.sum(year.demand_kw * year.priority_share) / max(year.demand_kw.sum(), 1e-12))


def unserved_limits(
    totals: Totals, demand_kwh: Any, priority_share: float, terms: EconomicsSettings
) -> list[UnservedLimit]:
    """All customers together; then, where any have priority, the others and those, each on their own demand."""
    everyone = UnservedLimit("max_unserved_share", totals.unserved_kwh, demand_kwh, terms.max_unserved_share)
    if not priority_share:
        return [everyone]
    priority_kwh = demand_kwh * priority_share
    short_kwh = totals.priority_unserved_kwh
    others = everyone._replace(unserved_kwh=totals.unserved_kwh - short_kwh, demand_kwh=demand_kwh - priority_kwh)
    with_priority = UnservedLimit(
        "max_priority_unserved_share", short_kwh, priority_kwh, terms.max_priority_unserved_share
    )
    return [everyone, others, with_priority]


def home_system_limits(has_priority: Any, terms: EconomicsSettings) -> Any:
    """The share that each home system may leave unserved."""
    strict = min(terms.max_priority_unserved_share, terms.max_unserved_share)
    return np.where(has_priority, strict, terms.max_unserved_share)
