"""Positions and ids that cannot be right."""

import numpy as np
import pandas as pd

from ruralgrid.model.geography import distance_m, unwrapped
from ruralgrid.readers.tables.values import rows_named
from ruralgrid.readers.words import quoted
from ruralgrid.runtime import messages
from ruralgrid.runtime.arrays import Floats


def middle(degrees: Floats) -> Floats:
    """A position among the dwellings, whatever a few strays do."""
    return np.array([(np.median(unwrapped(degrees[:, 0])) + 180) % 360 - 180, np.median(degrees[:, 1])])


def middle_of(dwellings: pd.DataFrame) -> Floats:
    return middle(dwellings[["longitude", "latitude"]].to_numpy())


def position_faults(degrees: Floats, rows: pd.Index, far_km: float) -> list[str]:
    """A sentence for each kind of fault. A stray is over `far_km` from the rest, and far for their spread."""
    missing = np.asarray(~np.isfinite(degrees).all(axis=1))
    degrees = np.where(missing[:, None], 1.0, degrees)
    null = (np.abs(degrees) < 1e-6).all(axis=1)
    outside = (np.abs(degrees) > (180, 90)).any(axis=1)
    swapped = outside & (np.abs(degrees) <= (90, 180)).all(axis=1)
    sound = ~(missing | null | outside)
    stray = np.zeros(len(rows), bool)
    away = np.zeros(len(rows))
    if sound.sum() > 2:
        centre = middle(degrees[sound])
        away = distance_m(degrees, centre) / 1000
        reach = max(far_km, 20 * float(np.median(away[sound])))
        stray = sound & (away > reach)
        turned = stray & (distance_m(degrees[:, ::-1], centre) / 1000 < reach / 2)
        swapped |= turned
        stray &= ~turned & (stray.sum() <= max(3, 0.05 * len(rows)))  # more than a few are another village
    faults = (
        (missing, "There is no position, or none that can be read, in {}."),
        (null, "The position is (0, 0), which a receiver with no fix records, in {}."),
        (swapped, "Latitude and longitude are swapped in {}."),
        (outside & ~swapped, "The position is beyond 90° of latitude or 180° of longitude in {}."),
        (stray, f"The position is far from all the others (up to {away[stray].max(initial=0):,.0f} km) in {{}}."),
    )
    return [sentence.format(rows_named(rows[wrong])) for wrong, sentence in faults if wrong.any()]


def id_faults(ids: pd.Series) -> list[str]:
    repeated = ids[ids.duplicated(keep=False) & (ids != "")]
    if repeated.empty:
        return []
    names = messages.listed(map(quoted, repeated.unique()[:1000]), 5)
    advice = 'If that column holds no ids, set site.columns.id to another, or to "".'
    return [f"The same id ({names}) is repeated in {rows_named(repeated.index)}. {advice}"]
