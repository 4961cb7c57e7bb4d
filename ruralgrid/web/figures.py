"""The figures that follow an edit, in words, each with its change."""

import re
from dataclasses import dataclass

from ruralgrid.outputs.pages.text import shown
from ruralgrid.outputs.report.headline import rate
from ruralgrid.runtime.language import phrase, translated
from ruralgrid.web.store import Record


@dataclass(frozen=True)
class PageFigure:
    name: str
    label: str
    unit: str  # it may name `{currency}`
    format: str
    better: int = -1  # the sign of a change for the better; 0 for neither


FIGURES = (
    PageFigure("annual", phrase("Annual cost"), phrase("{currency} a year"), ",.0f"),
    PageFigure("capital", phrase("Capital"), "{currency}", ",.0f"),
    PageFigure("tariff", phrase("Break-even tariff"), phrase("{currency} a kWh"), "rate"),
    PageFigure("unserved_share", phrase("Unserved energy"), phrase("of demand"), ".2%"),
    PageFigure("worst_voltage_drop", phrase("Worst voltage drop"), "", ".1%"),
    PageFigure("violations", phrase("Broken rules"), "", ",.0f"),
    PageFigure("connected", phrase("Connected"), "", ",.0f", 0),
    PageFigure("standalone", phrase("Home systems"), "", ",.0f", 0),
    PageFigure("poles", phrase("Poles"), "", ",.0f"),
    PageFigure("line_m", phrase("Line"), "m", ",.0f"),
    PageFigure("unserved_kwh", phrase("Unserved"), phrase("kWh a year"), ",.0f"),
    PageFigure("fuel_l", phrase("Diesel"), phrase("litres a year"), ",.0f"),
    PageFigure("renewable_share", phrase("From renewables"), "", ".0%", 1),
)


def figure_values(summary: Record) -> Record:
    """From the content of `plan.json`."""
    energy = summary["energy"]
    every = {
        **energy,
        **summary["network"],
        **summary["cost"],
        "tariff": summary["finance"]["break_even_tariff"],
        "unserved_share": energy["unserved_kwh"] / energy["demand_kwh"] if energy["demand_kwh"] else None,
        "violations": len(summary["violations"]),
    }
    currency = summary["project"]["economics"]["currency"]
    return {"currency": currency, **{figure.name: every[figure.name] for figure in FIGURES}}


def figure_rows(values: Record, before: Record) -> list[Record]:
    """A change too small to show is none, and so is one between two currencies."""
    rows = []
    for figure in FIGURES if values else ():
        value = values[figure.name]
        earlier = before.get(figure.name)
        comparable = "{currency}" not in figure.unit or before.get("currency") == values["currency"]
        change = value - earlier if comparable and value is not None and earlier is not None else 0
        size = _text(abs(change), figure.format)
        is_visible = any(digit in size for digit in "123456789")
        rows.append(
            {
                "name": figure.name,
                "label": translated(figure.label),
                "unit": translated(figure.unit).replace("{currency}", values["currency"]),
                "value": value,
                "text": _text(value, figure.format),
                "change": ("+" if change > 0 else "−") + re.sub(r"\s?%", " pt", size) if is_visible else "",
                "verdict": "better" if change * figure.better > 0 else "worse" if change * figure.better else "",
            }
        )
    return rows


def _text(value: float | None, spec: str) -> str:
    return rate(value) if spec == "rate" else shown(value, spec)
