"""Latitudes and longitudes as people write them."""

import re
import unicodedata

import numpy as np

NUMBER = r"\d+(?:[.,]\d+)?"
ANGLE = re.compile(
    rf"(?P<before>[NSEWOL])?\s*(?P<sign>[-+])?\s*(?P<degrees>{NUMBER})"
    rf"(?:(?:\s*[°D:]\s*|\s+)(?P<minutes>{NUMBER})(?:(?:\s*['M:]\s*|\s+)(?P<seconds>{NUMBER})\s*\"?|\s*')?|\s*°)?"
    r"\s*(?P<after>[NSEWOL])?"
)
SYMBOLS = str.maketrans("º˚′’‘´`″”“−–", "°°'''''\"\"\"--")
NO_PAIR = (np.nan, np.nan)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text.translate(SYMBOLS)).upper().replace("''", '"').strip()


def angle(text: str) -> tuple[float, str]:
    """Decimal degrees (NaN if it is no angle), and the axis that its letter shows: "latitude", "longitude" or "".

    O is west (oeste, ouest) and L is east (leste).
    """
    found = ANGLE.fullmatch(_plain(text)) if len(text) < 60 else None
    if not found or (found["before"] and found["after"]):
        return np.nan, ""
    parts = [found[part].replace(",", ".") for part in ("degrees", "minutes", "seconds") if found[part]]
    letter = found["before"] or found["after"] or ""
    contrary = found["sign"] == "-" and letter in ("N", "E", "L")
    if contrary or any("." in part for part in parts[:-1]) or any(float(part) > 60 for part in parts[1:]):
        return np.nan, ""
    degrees = sum(float(part) / 60**n for n, part in enumerate(parts))
    axis = "" if not letter else "latitude" if letter in "NS" else "longitude"
    return -degrees if found["sign"] == "-" or letter in ("S", "W", "O") else degrees, axis


def pair(text: str, east_first: bool = False) -> tuple[float, float]:
    """Longitude and latitude from one cell: a geopoint or two angles. Their letters, if any, give the order."""
    text = _plain(text[:200]).removeprefix("GEO:").strip("()[] ")
    cuts = (r"\s*[;/]\s*", r",\s+", r"\s+", ",", r"(?<=[NSEWOL])[\s,]*(?=[-\d])", r"[\s,]+(?=[NSEWOL])")
    for cut in (*cuts, r"(?<=[\"'])[\s,]+(?=-?\d+°)"):
        parts = re.split(cut, text)
        geopoint = (
            2 < len(parts) <= 4 and all(re.fullmatch(r"-?\d+(\.\d+)?", part) for part in parts) and "." in parts[0]
        )
        if len(parts) == 2 or geopoint:
            first, axis = angle(parts[0])
            second, other = angle(parts[1])
            precise = all(re.search("[.,°NSEWOL]", part) for part in parts[:2]) or first == second == 0
            if np.isfinite(first + second) and (precise or cut != ",") and (axis != other or not axis):
                if axis or other:
                    east_first = axis == "longitude" or other == "latitude"
                return (first, second) if east_first else (second, first)
    return NO_PAIR
