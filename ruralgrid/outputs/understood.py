"""What `check` understood of the inputs, in lines for a reader."""

from collections.abc import Iterator
from typing import Any

from ruralgrid.outputs.pages.text import heading
from ruralgrid.runtime.language import number, tr

Facts = dict[str, Any]


def understood_lines(summary: Facts, currency: str) -> dict[str, list[str]]:
    """By the title of each input that there is."""
    parts = {
        tr("Dwellings"): _dwellings(summary["dwellings"]),
        tr("Demand"): _demand(summary["demand"], summary["demand_kwh"]),
        tr("Weather"): _weather(summary["weather"]),
        tr("River"): _series(summary["river"], "m3_s", "m³/s"),
        tr("Import price"): _series(summary["import_price"], "price", f"{currency}/kWh"),
        **{heading(name): _raster(facts) for name, facts in summary["rasters"].items()},
        **{heading(name): _vector(facts) for name, facts in summary["vectors"].items()},
    }
    return {title: lines for title, part in parts.items() if (lines := list(part))}


def _dwellings(facts: Facts) -> Iterator[str]:
    west, south, east, north = facts["bounds"]
    wide_m, long_m = facts["extent_m"]
    yield tr("{file}: {count:,}, over {wide_m:,.0f} m by {long_m:,.0f} m", wide_m=wide_m, long_m=long_m, **facts)
    yield tr(
        "latitude {south:.5f} to {north:.5f}, longitude {west:.5f} to {east:.5f}",
        west=west,
        south=south,
        east=east,
        north=north,
    )
    counts = {
        "footprints": tr("{footprints:,} with a footprint", **facts),
        "with_daily_kwh": tr("{with_daily_kwh:,} with their own use", **facts),
        "forced_grid": tr("{forced_grid:,} kept on the grid", **facts),
        "forced_standalone": tr("{forced_standalone:,} kept stand-alone", **facts),
        "existing_supply": tr("{existing_supply:,} with supply already", **facts),
        "priority": tr("{priority:,} with priority", **facts),
    }
    if given := [words for name, words in counts.items() if facts[name]]:
        yield ", ".join(given)


def _demand(facts: Facts, yearly_kwh: float) -> Iterator[str]:
    yield tr("{origin}: {kwh:,.0f} kWh a year", origin=facts["file"] or tr("estimated from the kinds"), kwh=yearly_kwh)
    yield tr("mean {mean_kw:,.2f} kW, peak {peak_kw:,.2f} kW, highest from {peak_hour}:00", **facts)
    for kind, own in facts["kinds"].items():
        yield tr("{kind:as customer_kind}: {count:,}, using {daily_kwh:,.2f} kWh a day in all", kind=kind, **own)
    if facts["motor_kw"]:
        yield tr("largest motor {motor_kw:g} kW, largest starting surge {surge_kw:g} kW", **facts)


def _weather(facts: Facts) -> Iterator[str]:
    name = tr("{origin:as service} (estimated)", **facts) if facts["estimated"] else facts["origin"]
    if facts["plane_kwh_m2"]:
        yield tr("{name}: about {ghi_kwh_m2:,.0f} kWh/m² a year on the level", name=name, **facts)
        yield tr("{plane_kwh_m2:,.0f} kWh/m² a year on the file's plane, which is what the array gets", **facts)
    else:
        yield tr("{name}: {ghi_kwh_m2:,.0f} kWh/m² a year on the level", name=name, **facts)
    if len(years := facts["years_ghi_kwh_m2"]) > 1:
        yield tr(
            "{count} years, from {low:,.0f} to {high:,.0f} kWh/m²", count=len(years), low=min(years), high=max(years)
        )
    yield tr("sun highest from {peak_hour}:00, on UTC{utc_offset_h:+g}", **facts)
    if facts["wind_m_s"] is None:
        yield tr("mean air {temperature_c:.1f} °C, no wind", **facts)
    else:
        yield tr("mean air {temperature_c:.1f} °C, wind {wind_m_s:.1f} m/s at {wind_height_m:g} m", **facts)


def _series(facts: Facts | None, key: str, unit: str) -> Iterator[str]:
    if not facts:
        return
    figures = facts | {"unit": unit} | {name: facts[f"{name}_{key}"] for name in ("mean", "min", "max")}
    if facts["years"] > 1:
        yield tr("{file}: mean {mean:,.4g} {unit}, from {min:,.4g} to {max:,.4g}, over {years} years", **figures)
    else:
        yield tr("{file}: mean {mean:,.4g} {unit}, from {min:,.4g} to {max:,.4g}", **figures)


def _raster(facts: Facts) -> Iterator[str]:
    if "height_m" in facts:
        yield tr("{file}: {min:,.4g} to {max:,.4g} {unit} at {height_m:g} m, in pixels of {pixel_m:,.0f} m", **facts)
    else:
        yield tr("{file}: {min:,.4g} to {max:,.4g} {unit:as unit}, in pixels of {pixel_m:,.0f} m", **facts)


def _vector(facts: Facts) -> Iterator[str]:
    parts = [tr("{files}: {count:,} near the site", files=", ".join(facts["files"]), count=facts["count"])]
    if facts["length_m"]:
        parts.append(number(facts["length_m"] / 1000, ",.1f") + " km")
    if facts["area_m2"]:
        parts.append(number(facts["area_m2"] / 1e4, ",.2f") + " ha")
    yield ", ".join(parts)
