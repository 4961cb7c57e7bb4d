"""What the search has to tell the reader of its plan."""

from collections.abc import Sequence

from ruralgrid.evaluation.cautions import repeat_for_grid
from ruralgrid.model.kinds import KINDS, SOURCE_KINDS
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats, Ints
from ruralgrid.search.finish import Grid
from ruralgrid.site_model import SiteModel


def caution(site_model: SiteModel, grids: Sequence[Grid], home_annual: Floats, unreached: Ints) -> None:
    if len(unreached):
        messages.warn("dwellings_unreached", site_model.site.dwellings["id"].to_numpy()[unreached])
    _caution_of_settings(site_model, grids, home_annual)
    for number, grid in enumerate(grids, 1):
        with messages.collecting() as own:
            for kind, size, on_sale in zip(KINDS, grid.choice.size[0], grid.searched.available_sizes):
                if len(on_sale) > 4 and size == on_sale[-1] and site_model.settings.source(kind).max_size is None:
                    messages.warn("largest_size_searched", kind=kind, size=float(size))
        repeat_for_grid(own, number, len(grids))


def _caution_of_settings(site_model: SiteModel, grids: Sequence[Grid], home_annual: Floats) -> None:
    """Settings that may not have done what their user meant."""
    settings = site_model.settings
    built = {source.kind for grid in grids for source in grid.sources}
    for kind in KINDS:
        source = settings.source(kind)
        if kind not in built and source.size != 0 and (source.at or (kind == "grid" and source.enabled)):
            code = "source_not_worth_building" if source.enabled else "source_switched_off"
            messages.warn(code, kind=kind, noun=SOURCE_KINDS[kind].noun)
    if "grid" in built and not (settings.grid.at or any(one.kind == "grid" and one.at for one in settings.sources)):
        messages.warn("national_grid_anywhere")
    has_given_parts = settings.sources or site_model.site.standing.buses  # the search prices those only roughly
    for grid in grids if settings.network.standalone and not has_given_parts else ():
        if (apart := float(home_annual[grid.members].sum())) < grid.score:
            currency = settings.economics.currency
            messages.warn("grid_kept_though_dearer", annual=grid.score, homes_annual=apart, currency=currency)
