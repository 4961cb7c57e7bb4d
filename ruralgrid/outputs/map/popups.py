"""What a crew reads in the popups of a network, drawn from the features of a `plan.geojson`."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ruralgrid.outputs.map.leaflet import Feature
from ruralgrid.outputs.map.symbols import style_name
from ruralgrid.outputs.pages.text import customer_kind_name
from ruralgrid.runtime.language import number, phrase, term, tr

Properties = dict[str, Any]

_LEFT_OUT = ("supply", "slack", "unit", "light_kw", "r_ohm_km", "neutral_r_ohm_km", "x_ohm_km", "existing", "locked")
_HEADINGS = {
    "customer_kind": phrase("Kind"),
    "drop_m": phrase("Drop wire (m)"),
    "drops": phrase("Customers on it"),
    "daily_kwh": phrase("Energy a day (kWh)"),
    "input_daily_kwh": phrase("Energy a day in the inputs (kWh)"),
    "peak_kw": phrase("Its own peak (kW)"),
    "motor_kw": phrase("Largest motor (kW)"),
    "design_kw": phrase("Load in the grid's peak hour (kW)"),
    "output_kw": phrase("Output in the peak hour (kW)"),
    "balance_kw": phrase("Peak demand left to it, before any load is shed (kW)"),
    "distance_m": phrase("Line from the main plant (m)"),
    "moved_m": phrase("From the chosen place (m)"),
    "voltage_drop": phrase("Greatest voltage drop here"),
    "voltage_rise": phrase("Greatest voltage rise here"),
    "terminal_voltage_rise": phrase("Greatest voltage rise at its terminals (not a customer's)"),
    "fault_a": phrase("Least fault current (A)"),
    "current_a": phrase("Greatest current (A)"),
    "guard_a": phrase("Guarded by a device of (A)"),
    "clearance_m": phrase("Ground clearance (m)"),
    "head_error_m": phrase("Head, uncertain by (m)"),
    "friction_m": phrase("Head lost to friction (m)"),
    "diameter_mm": phrase("Penstock diameter (mm)"),
    "penstock_m": phrase("Penstock length (m)"),
    "turbine_kw": phrase("Turbine size (kW)"),
    "kva": phrase("Rating (kVA)"),
    "peak_kva": phrase("Greatest load (kVA)"),
    "no_load_w": phrase("No-load loss (W)"),
    "load_loss_w": phrase("Load loss (W)"),
    "tap": phrase("Tap (no-load ratio)"),
    "mv_phase": phrase("Medium-voltage phases"),
    "voltage_kv": phrase("Voltage (kV)"),
    "year": phrase("First project year in service"),
    "last_year": phrase("Last project year in service"),
    "violation": phrase("Broken rule"),
}


def popup_headings(currency: str) -> dict[str, str]:
    """Each says what its figure measures."""
    return {
        **_HEADINGS,
        "extra_cost_a_year": tr("Extra cost ({currency} a year)", currency=currency),
        "price_kw": tr("Price ({currency} a kW)", currency=currency),
        "price_kwh": tr("Price ({currency} a kWh)", currency=currency),
    }


def with_source_terms(properties: Mapping[str, Any]) -> Properties:
    """A source's price under a key that holds its unit, and its coupling as an engineer writes it."""
    terms = dict(properties)
    if "price" in terms:
        terms["price_kwh" if terms.get("unit") == "kWh" else "price_kw"] = terms.pop("price")
    if terms.get("coupling") in ("ac", "dc"):
        terms["coupling"] = term("coupling", terms["coupling"]).upper()
    return terms


def worst_customer(features: Sequence[Feature]) -> Mapping[str, Any] | None:
    """The properties of the dwelling with the greatest voltage drop."""
    dwellings = [own for own in _of_kind(features, "dwelling") if own.get("voltage_drop")]
    return max(dwellings, key=lambda own: own["voltage_drop"], default=None)


def for_reading(features: Sequence[Feature]) -> Iterator[Feature]:
    """Features with their style, and with what their neighbours tell of them."""
    voltages = {one["properties"].get("id"): one["properties"].get("voltage_drop") for one in features}
    drops = {own["to"]: own for own in _of_kind(features, "drop")}
    customers = Counter(own["from"] for own in drops.values())
    schemes = _schemes(features)
    worst = worst_customer(features)
    for one in features:
        own = one["properties"]
        kind = own["kind"]
        if kind == "line" and not own["length_m"] and not own.get("violation"):
            continue
        properties = {key: value for key, value in with_source_terms(own).items() if key not in _LEFT_OUT}
        if kind in ("line", "drop"):
            properties.setdefault("voltage_drop", voltages.get(own["to"]))
        elif kind == "dwelling":
            properties = _dwelling(properties, drops.get(own["id"]))
        elif kind == "pole":
            properties = {"drops": customers[own["id"]], **properties}
        elif kind == "source":
            properties = _source(properties, own)
        elif kind.startswith("place:"):
            properties["moved_m"] = properties.pop("distance_m")
        if kind == "intake" or (kind, own.get("source")) == ("source", "hydro"):
            properties = schemes.get(own.get("grid"), {}) | properties
        if own is worst:
            properties["_note"] = tr("This customer has the worst voltage drop.")
        yield {"geometry": one["geometry"], "properties": {**properties, "style": style_name(own)}}


def _of_kind(features: Sequence[Feature], kind: str) -> list[Properties]:
    return [one["properties"] for one in features if one["properties"]["kind"] == kind]


def _schemes(features: Sequence[Feature]) -> dict[int | None, Properties]:
    """The figures of each grid's hydro scheme, which its penstock holds."""
    sizes = {own.get("grid"): own.get("size") for own in _of_kind(features, "source") if own["source"] == "hydro"}
    return {
        own.get("grid"): {"turbine_kw": sizes.get(own.get("grid"))}
        | {key: value for key, value in own.items() if key not in ("violation", *_LEFT_OUT)}
        for own in _of_kind(features, "penstock")
    }


def _dwelling(properties: Properties, drop: Properties | None) -> Properties:
    """What a crew needs to connect it comes first, since a phone shows only the first rows."""
    first = {"pole": drop["from"], "drop_m": drop["length_m"]} if drop else {}
    properties["priority"] = tr("shed last") if properties.get("priority") else None
    first |= {key: properties[key] for key in ("priority", "phase", "voltage_drop") if key in properties}
    if kind := properties.get("customer_kind"):
        properties["customer_kind"] = customer_kind_name(kind)
    return first | properties


def _source(properties: Properties, own: Mapping[str, Any]) -> Properties:
    """The slack's `design_kw` balances a load flow of all the demand, so it may be more than its size."""
    del properties["source"]
    if "size" in own:
        properties["name"] = f"{number(properties.pop('size'), 'g')} {own['unit']}"
    fed_kw = properties.pop("design_kw", None)
    if own["source"] != "battery":  # its power counts as its inverter's
        properties["balance_kw" if own.get("slack") else "output_kw"] = fed_kw
    properties["terminal_voltage_rise"] = properties.pop("voltage_rise", None)
    return properties
