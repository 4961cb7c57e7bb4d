"""What each source puts into the lines, hour by hour."""

import numpy as np
import pandas as pd

from ruralgrid.model.kinds import RENEWABLES
from ruralgrid.network.model import Source
from ruralgrid.runtime.arrays import Floats


def feeds_kw(sources: tuple[Source, ...], hours: pd.DataFrame, year: int = 1) -> Floats:
    """A row for each source: its output, negative where it draws. The first source is the slack.

    Sources of one kind share its output by their sizes. Spill is curtailed at remote renewables first, in proportion
    to their output, and then at the main plant's. The DC bus's power is given as that of its inverters.
    """
    kinds = np.array(["dc" if source.kind == "pv" and source.coupling == "dc" else source.kind for source in sources])
    size = np.array([source.size * (source.year <= year) for source in sources])
    xy = np.array([(source.x, source.y) for source in sources])
    together = (xy[:, None] == xy).all(axis=2)
    feeds = np.zeros((len(sources), len(hours)))
    for row in np.flatnonzero((size > 0) & (kinds != "inverter") & (kinds != "dc")):
        own_kw = _output_kw(kinds[row], hours) * (size[row] / size[kinds == kinds[row]].sum())
        inverters = size * (together[row] & (kinds == "inverter") & (kinds[row] == "battery"))
        if inverters.any():
            feeds += np.outer(inverters / inverters.sum(), own_kw)
        else:
            feeds[row] = own_kw
    spill = hours["spill_kw"].to_numpy() - hours["dc_spill_kw"].to_numpy()
    renewable = np.array([kind in RENEWABLES for kind in kinds])
    for curtailed in (~together[0], together[0]):
        rows = renewable & curtailed
        available = feeds[rows].sum(axis=0)
        cut = np.minimum(spill, available)
        feeds[rows] *= 1 - cut / np.maximum(available, 1e-12)
        spill = spill - cut
    return feeds


def _output_kw(kind: str, hours: pd.DataFrame) -> Floats:
    """What all the sources of a kind put on the AC bus."""
    if kind == "grid":
        return hours["import_kw"].to_numpy() - hours["export_kw"].to_numpy()
    if kind == "pv":
        return hours["pv_kw"].to_numpy() - hours["pv_dc_kw"].to_numpy()
    return hours["inverter_kw" if kind == "battery" else f"{kind}_kw"].to_numpy()
