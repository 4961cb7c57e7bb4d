"""A plan's answer in a few words and figures, from `plan.json`: for the report, the map and a notebook."""

from collections import Counter
from collections.abc import Iterator

from ruralgrid.outputs.pages.page import Figure
from ruralgrid.outputs.pages.text import shown, source_name
from ruralgrid.outputs.records import Record
from ruralgrid.runtime.language import phrase, tr, translated

_ITEMS = {
    "network": phrase("Poles and lines"),
    "connections": phrase("Meters"),
    "compounds": phrase("Compounds"),
    "standalone": phrase("Home systems"),
    "staff": phrase("Staff"),
    "installation": phrase("Installation"),
    "contingency": phrase("Contingency"),
    "development": phrase("Development"),
    "duty": phrase("Import duty"),
    "vat": phrase("VAT"),
    "emissions": phrase("Emissions"),
}
_IN_A_SENTENCE = {
    "pv": phrase("solar"),
    "wind": phrase("wind"),
    "hydro": phrase("hydro"),
    "genset": phrase("diesel"),
    "grid": phrase("the national grid"),
    "battery": phrase("a battery"),
}


def item_name(item: str) -> str:
    return translated(_ITEMS[item]) if item in _ITEMS else source_name(item)


def currency_of(summary: Record) -> str:
    return str(summary["project"]["economics"]["currency"])


def money(amount: float | None, summary: Record) -> str:
    return f"{shown(amount, ',.0f')} {currency_of(summary)}"


def rate(amount: float | None) -> str:
    """The price of a kWh, in a currency of any size."""
    size = abs(amount or 0)
    return shown(amount, ".3f" if size < 1 else ".2f" if size < 10 else "")  # 9.000 would be read as nine thousand


def length(metres: float) -> str:
    return f"{shown(metres / 1000, ',.1f')} km" if metres >= 1000 else f"{shown(metres, ',.0f')} m"


def sizes(summary: Record) -> dict[str, str]:
    """Each kind of source's size, over all grids."""
    totals = Counter[tuple[str, str]]()
    for source in summary["sources"]:
        totals[source["kind"], source["unit"]] += source["size"]
    return {kind: f"{shown(size, ',g')} {unit}" for (kind, unit), size in totals.items()}


def lead(summary: Record) -> str:
    return " ".join(_lead_sentences(summary))


def _lead_sentences(summary: Record) -> Iterator[str]:
    if broken := len({one["rule"] for one in summary["violations"]}):
        yield tr("This design breaks {count:,} {count:rule|rules}: mend {count:it|them} first.", count=broken)
    homes = summary["network"]["standalone"]
    if summary["grids"]:
        yield _grids_to_build(summary)
        if homes:
            yield tr("Fit {count:,} solar home {count:system|systems} for the rest.", count=homes)
        yield _supply(summary)
    elif summary["sources"]:
        yield tr("No source is joined to a customer, so this design has no working grid.")
    else:
        yield tr("Build no grid: fit {count:,} solar home {count:system|systems}, one for each dwelling.", count=homes)


def _grids_to_build(summary: Record) -> str:
    grids = summary["grids"]
    values = {
        "sources": [_IN_A_SENTENCE.get(kind, kind) for kind in sizes(summary) if kind != "inverter"],
        "count": summary["network"]["connected"],
    }
    if len(grids) > 1:
        return tr(
            "Build {grids:,} separate mini-grids on {sources:and} for {count:,} {count:dwelling|dwellings}.",
            grids=len(grids),
            **values,
        )
    return {
        1: tr("Build one single-phase mini-grid on {sources:and} for {count:,} {count:dwelling|dwellings}.", **values),
        2: tr("Build one split-phase mini-grid on {sources:and} for {count:,} {count:dwelling|dwellings}.", **values),
        3: tr("Build one three-phase mini-grid on {sources:and} for {count:,} {count:dwelling|dwellings}.", **values),
    }[grids[0]["phases"]]


def _supply(summary: Record) -> str:
    energy = summary["energy"]
    values = {
        "grids": len(summary["grids"]),
        "served": 1 - energy["unserved_kwh"] / max(energy["demand_kwh"], 1e-9),
        "kwh": shown(energy["demand_kwh"] / 365),
        "renewable": energy["renewable_share"],
    }
    if energy["year"] > 1:
        return tr(
            "The {grids:grid meets|grids meet} {served:.1%} of a demand of {kwh} kWh a day in year {year}, "
            "{renewable:.0%} from renewables.",
            year=energy["year"],
            **values,
        )
    return tr(
        "The {grids:grid meets|grids meet} {served:.1%} of a demand of {kwh} kWh a day, "
        "{renewable:.0%} from renewables.",
        **values,
    )


def figures(summary: Record) -> list[Figure]:
    cost = summary["cost"]
    network = summary["network"]
    currency = currency_of(summary)
    years = summary["project"]["economics"]["project_years"]
    each_year = tr("{currency} a year, for {years} {years:year|years}", currency=currency, years=years)
    of_capital = tr("{currency} of capital", currency=currency)
    rows = [
        Figure(tr("Capital"), shown(cost["capital"], ",.0f"), tr("{currency}, installed", currency=currency)),
        Figure(tr("Annual cost"), shown(cost["annual"], ",.0f"), each_year),
    ]
    if not network["connected"]:
        each = shown(cost["capital"] / max(network["standalone"], 1), ",.0f")
        alone = [Figure(tr("Cost of a kWh"), rate(row["lcoe"]), currency) for row in summary["alternatives"][-1:]]
        return [*rows, *alone, Figure(tr("Cost of a home system"), each, of_capital)]
    return [
        *rows,
        Figure(tr("Cost of a kWh"), rate(cost["lcoe"]), tr("{currency}, from the grid", currency=currency)),
        Figure(tr("Cost of a connection"), shown(cost["connection"], ",.0f"), of_capital),
    ]


def facts(summary: Record) -> list[tuple[str, str]]:
    """For the map's panel."""
    cost = summary["cost"]
    network = summary["network"]
    rows = [(tr("Capital"), money(cost["capital"], summary))]
    if not network["connected"]:
        return [*rows, (tr("Annual cost"), money(cost["annual"], summary))]
    line = length(network["line_m"] + network["mv_line_m"])
    return [
        *rows,
        (tr("Cost of a kWh"), f"{rate(cost['lcoe'])} {currency_of(summary)}"),
        (tr("Cost of a connection"), money(cost["connection"], summary)),
        *((source_name(kind), size) for kind, size in sizes(summary).items()),
        (tr("Network"), tr("{poles:,} {poles:pole|poles}, {length}", poles=network["poles"], length=line)),
    ]
