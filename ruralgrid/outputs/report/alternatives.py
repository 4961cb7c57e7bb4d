"""The report's account of why this design was chosen: what plainer ones and the national grid would cost."""

from collections.abc import Iterator

import pandas as pd

from ruralgrid.model.kinds import size_unit
from ruralgrid.outputs.pages import charts, page
from ruralgrid.outputs.pages.colours import BLUE
from ruralgrid.outputs.pages.page import Block
from ruralgrid.outputs.pages.text import shown, source_name
from ruralgrid.outputs.records import Record
from ruralgrid.outputs.report.headline import currency_of, money, rate
from ruralgrid.outputs.report.hydro import hydro_blocks
from ruralgrid.runtime.language import phrase, tr, translated
from ruralgrid.search.without import LARGER_PLOT

_THIS = phrase("This plan")


def why_blocks(summary: Record) -> Iterator[Block]:
    rivals = [row for row in summary["alternatives"] if row["annual"] is not None]
    own: dict[str, float] = {}
    for source in summary["sources"]:
        own[source["kind"]] = own.get(source["kind"], 0) + source["size"]
    if not own:  # the plan is the last alternative, all stand-alone
        rows = [{**row, "name": _THIS} for row in rivals[-1:]] + rivals[:-1]
    else:
        rows = [{**summary["cost"], "name": _THIS, "sizes": own}, *rivals]
    if len(rows) > 1:
        yield from _comparison(rows, summary)
    for row in summary["alternatives"]:
        if row["why_none"]:
            yield tr("“{name}” has no design. {reason}", name=row["name"], reason=row["why_none"])
    yield from hydro_blocks(summary)
    if summary["grid_breakeven_km"] is not None:
        yield from _national_grid(summary)


def _comparison(rows: list[Record], summary: Record) -> Iterator[Block]:
    annual = summary["cost"]["annual"]
    currency = currency_of(summary)
    for row in rows[1:]:
        if row["annual"] < annual * 0.999 and row["name"] != LARGER_PLOT:
            yield tr(
                "“{name}” would cost {share:.1%} less than this plan, "
                "whose settings (a fixed size or place, a source switched off, or a wire for all) can rule that out.",
                name=row["name"],
                share=1 - row["annual"] / annual,
            )
    names = [translated(row["name"]) for row in rows]
    costs = [row["annual"] for row in rows]
    yield charts.bars(
        names,
        {"": [costs[0], *[0] * len(costs[1:])], " ": [0, *costs[1:]]},  # blank names keep them out of the legend
        y_label=tr("{currency} a year, for the whole site", currency=currency),
        colours={"": BLUE, " ": "#aab2ba"},
    )
    headings = {
        "name": tr("Design"),
        "sizes": tr("Sources"),
        "capital": tr("Capital"),
        "annual": tr("A year"),
        "change": tr("Change"),
        "lcoe": tr("A kWh").replace(" ", "\xa0"),
    }
    table = pd.DataFrame(rows, columns=list(headings)).assign(
        name=names,
        sizes=[make_up({kind: size for kind, size in row["sizes"].items() if kind != "inverter"}) for row in rows],
        change=[None, *(cost / annual - 1 if annual else None for cost in costs[1:])],
    )
    formats = {"capital": ",.0f", "annual": ",.0f", "change": "+.1%", "lcoe": ",.3f"}
    note = tr(
        "In {currency}, under the same limit on unserved energy. Each alternative has a shorter search than the plan.",
        currency=currency,
    )
    yield page.table(table, formats, headings=headings, strong=[0], note=note)


def make_up(sizes: dict[str, float], spec: str = "") -> str:
    """Each kind with its size, never parted by the end of a line."""
    parts = (f"{source_name(kind)} {shown(size, spec)} {size_unit(kind)}" for kind, size in sizes.items())
    return ", ".join(part.replace(" ", "\xa0") for part in parts)


def _national_grid(summary: Record) -> Iterator[Block]:
    utility = summary["project"]["grid"]
    if reach_km := summary["grid_breakeven_km"]:
        yield page.subheading(tr("The national grid would be cheaper if it is within {km:,.1f} km", km=reach_km))
    else:
        yield page.subheading(tr("The national grid would be dearer at any distance"))
    price = tr("{price} a kWh", price=rate(utility["import_price"]))
    yield tr(
        "That takes medium-voltage line at {line} a km and energy at {tariff}, on the same poles and meters, "
        "with no outages and no staff on site.",
        line=money(summary["project"]["economics"]["extension_price_km"], summary),
        tariff=tr("its hourly prices") if utility["price_file"] else price,
    )
