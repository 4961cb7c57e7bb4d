"""Why a grid cannot be designed, in the user's terms."""

import pandas as pd

from ruralgrid.energy.priority import unserved_limits
from ruralgrid.model.kinds import BATTERY, GENSET, GRID_FORMING, HYDRO, KINDS, PV
from ruralgrid.runtime.errors import InfeasibleError, InputError, NoGroundError, VoltageError
from ruralgrid.runtime.language import phrase
from ruralgrid.search.problem import LIMITS, Choices, Problem


def check_places(problem: Problem) -> None:
    """Refuse a fixed size or a pin that has nowhere to stand."""
    settings = problem.settings
    site = problem.site_model.site
    remedy = phrase("Add land to site.plots") if settings.site.plots else phrase("Raise site.margin_m")
    for kind, allowed in zip(KINDS, problem.allowed):
        source = settings.source(kind)
        if allowed.any() or not settings.may_have(kind):
            continue
        given = any(one.kind == kind for one in settings.sources)
        if kind == "hydro" and (source.size or source.at or given) and not len(problem.site_model.resources.hydro.cell):
            key = "hydro.size" if source.size else "hydro.at" if source.at else "Hydro in [[sources]]"
            raise InputError(f"{key} is given, but no hydro site is known. Give site.hydro_potential or [river].")
        if kind in site.pins:
            raise InputError(f"{kind}.at is in water or a no-go area, or no line can reach it. Move the pin.")
        if source.size or (given and kind == "hydro"):
            raise NoGroundError(
                phrase(
                    "There is no ground where the {kind:as source} may stand. {remedy}, or pin it with {kind}.at.",
                    kind=kind,
                    remedy=remedy,
                )
            )
    if not any(problem.allowed[column].any() for column in (GENSET, BATTERY, HYDRO)):
        raise NoGroundError(
            phrase("There is no ground where a plant may stand. {remedy}, or check site.no_go.", remedy=remedy)
        )


def unmet(problem: Problem, choice: Choices, hours: pd.DataFrame) -> InfeasibleError:
    """The limit that the nearest design breaks."""
    settings = problem.settings
    totals = problem.dispatcher.summed(hours)
    breach = problem.price(choice, totals).breach[0]
    imported = float(totals.import_kwh[0]) / problem.demand_kwh
    limits = unserved_limits(totals, problem.demand_kwh, problem.priority_share, settings.economics)
    worst = max(limits, key=lambda one: one.unserved_kwh[0] / max(one.demand_kwh, 1e-9) - one.most_share)
    unserved_kwh = float(worst.unserved_kwh[0])
    reasons = {
        "unserved": phrase(
            "No design meets economics.{rule} = {most:toml}: the nearest design leaves {kwh:,.1f} kWh ({share:.2%}) "
            "unserved. Raise the limit, enable another source, or free a fixed size.",
            rule=worst.rule,
            most=worst.most_share,
            kwh=unserved_kwh,
            share=unserved_kwh / max(worst.demand_kwh, 1e-9),
        ),
        "self-sufficiency": phrase(
            "No design meets grid.min_self_sufficiency = {least:toml}: the nearest design reaches {share:.1%}. "
            "Lower the limit, or allow more local sources.",
            least=settings.grid.min_self_sufficiency,
            share=1 - imported,
        ),
        "voltage": phrase(
            "No design meets network.max_voltage_drop and max_voltage_rise. Raise them, or allow three phases."
        ),
        "ground": phrase(
            "No design meets the room for the array: no open ground is large enough. "
            "Raise site.margin_m, or pin it with pv.at."
        ),
        "coupling": phrase(
            "No design meets inverter.max_ac_pv_ratio = {most:toml} with pv.coupling = {coupling}. "
            "Allow a larger inverter, or a DC-coupled array in the battery's compound.",
            most=settings.inverter.max_ac_pv_ratio,
            coupling=settings.pv.coupling,
        ),
        "forming": phrase(
            "No design meets economics.max_unserved_share with no source to hold the voltage. "
            "Enable the battery, the genset or hydro."
        ),
    }
    if settings.site.plots:
        room_kw = problem.site_model.ground.max_pv_kw[problem.allowed[PV]].max(initial=0)
        reasons["ground"] = phrase(
            "No design meets the room for the array: site.plots holds {room_kw:,.1f} kW of PV at most. "
            "Add land to it, or allow another source.",
            room_kw=room_kw,
        )
        if choice.size[0, PV] > 0.8 * room_kw:
            reasons["unserved"] = phrase(
                "{reason} The land may be too small: site.plots holds {room_kw:,.1f} kW of PV at most.",
                reason=reasons["unserved"],
                room_kw=room_kw,
            )
    formers = any(problem.available_sizes[column][-1] for column in GRID_FORMING)
    limit = LIMITS[int((breach > 0).argmax())] if formers or not choice.size.any() else "forming"
    return {"voltage": VoltageError, "ground": NoGroundError}.get(limit, InfeasibleError)(reasons[limit])
