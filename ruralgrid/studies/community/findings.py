"""What the table of designs says. Money is for one household and a year, as a mean over the draws."""

from typing import Any

import numpy as np
import pandas as pd

from ruralgrid.studies.community.group import PRICINGS
from ruralgrid.studies.community.study import CommunityStudy
from ruralgrid.studies.community.wires import Wires

Record = dict[str, Any]
LOADS = ("full", "critical")
MATCHING_SHARE = 0.05
"""The paper counts the worst scenario as equal to the stochastic design within this share of the cost."""


def per_household(rows: pd.DataFrame, column: str) -> pd.Series:
    return rows[column] / rows["households"]


def means(rows: pd.DataFrame) -> Record:
    columns = ("annual_investment", "annual_cost", "pv_kw", "battery_kwh", "charger_kw")
    return {f"{column}_per_household": per_household(rows, column).mean() for column in columns}


def groups(study: CommunityStudy) -> list[Record]:
    """For each size: the headline design, its saving over a household alone, its survival and its wires."""
    found = [_group(study, size) for size in study.designs["households"].unique()]
    alone = found[0]
    cost = "annual_cost_per_household"
    for group in found:
        group["investment_saving"] = _saving(alone, group, "annual_investment_per_household")
        group["cost_saving"] = _saving(alone, group, cost)
        group["no_warning"]["saving_per_household"] = alone["no_warning"][cost] - group["no_warning"][cost]
        if wires := group["wires"]:
            wires["net_saving_per_household"] = alone[cost] - group[cost] - wires[cost]
            wires["pooling_pays"] = bool(wires["net_saving_per_household"] > 0)
    return found


def _group(study: CommunityStudy, size: int) -> Record:
    def rows(model: str = "stochastic", pricing: str = "") -> pd.DataFrame:
        return study.headline(model, pricing=pricing).query(f"households == {size}")

    main = rows()
    unwarned = rows("no warning")
    unwarned = unwarned[unwarned["target_share"] == study.project.settings.community.target_share]
    drawn = [group for group in study.groups if group.job.households == size]
    wires = [group.wires for group in drawn if group.wires]
    return {
        "households": size,
        "draws": len(main),
        **means(main),
        "daily_kwh_per_household": np.mean([group.job.load_kw.mean() * 24 / size for group in drawn]),
        "hybrid_share": (main["technology"] == "hybrid").mean(),
        "survived_share": main["survived_share"].mean(),
        "survived_share_kept_full": main["survived_share_kept_full"].mean(),
        "pricing": {pricing: means(rows(pricing=pricing)) for pricing in PRICINGS},
        "no_outage": means(rows("no outage")),
        "no_warning": {
            **means(unwarned),
            "reserve_kwh_per_household": per_household(unwarned, "reserve_kwh").mean(),
            "survived_share": unwarned["survived_share"].mean(),
        },
        "wires": _wires(wires, size) if wires else None,
    }


def _wires(wires: list[Wires], households: int) -> Record:
    return {
        "line_m_per_household": np.mean([one.layout.span_m.sum() for one in wires]) / households,
        "capital_per_household": np.mean([one.capital for one in wires]) / households,
        "annual_cost_per_household": np.mean([one.annual for one in wires]) / households,
    }


def _saving(alone: Record, group: Record, key: str) -> Record:
    """Diversity is what pooling saves at flat prices, and scale is what the tiers add to that."""
    total = alone[key] - group[key]
    diversity = alone["pricing"]["flat"][key] - group["pricing"]["flat"][key]
    base = alone[key] if alone[key] > 1e-9 else np.nan  # a share of a profit, or of nothing, would mislead
    shares = {
        "diversity_share": diversity / base,
        "scale_share": (total - diversity) / base,
        "total_share": total / base,
    }
    return {"per_household": total, **shares}


def outage_lengths(study: CommunityStudy) -> list[Record]:
    """Designs for one known outage. `annual_investment_at_target` covers the target share of them, as in the paper."""
    target = study.project.settings.community.target_share
    return [
        {
            "protect": protect,
            "households": size,
            "outage_hours": int(hours),
            **means(rows),
            "annual_investment_at_target": per_household(rows, "annual_investment").quantile(target),
            "survived_share": rows["survived_share"].mean(),
        }
        for protect in LOADS
        for (size, hours), rows in study.headline("known", protect).groupby(["households", "outage_hours"])
    ]


def protection_levels(study: CommunityStudy) -> list[Record]:
    """Designs that survive a share of all start hours with no warning, beside the paper's reading of that share."""
    found = []
    for protect in LOADS:
        known = study.headline("known", protect)
        known = known[known["outage_hours"] == study.project.settings.community.outage_hours]
        for (size, share), rows in study.headline("no warning", protect).groupby(["households", "target_share"]):
            foreseen = per_household(known[known["households"] == size], "annual_investment").quantile(share)
            labels = {"protect": protect, "households": size, "target_share": share}
            found.append({**labels, **means(rows), "annual_investment_if_foreseen": foreseen})
    return found


def worst_differences(study: CommunityStudy, protect: str) -> pd.Series:
    """The size of Eq. 43 for each group, indexed by its households."""
    worst, stochastic = (
        study.headline(model, protect).set_index(["households", "draw"])["annual_cost"]
        for model in ("worst", "stochastic")
    )
    return ((worst - stochastic).abs() / worst.abs().clip(lower=1e-9)).droplevel("draw")


def worst_scenario(study: CommunityStudy) -> list[Record]:
    return [
        {
            "protect": protect,
            "households": size,
            "matched_share": (differences <= MATCHING_SHARE).mean(),
            "median_difference_share": differences.median(),
            "largest_difference_share": differences.max(),
        }
        for protect in LOADS
        for size, differences in worst_differences(study, protect).groupby("households")
    ]
