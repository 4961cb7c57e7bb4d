"""`finance.xlsx`: the accounts of `finance/accounts.py` as live formulas, each with its value stored."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ruralgrid.finance.cash_flow import Finance
from ruralgrid.outputs.report.headline import item_name
from ruralgrid.outputs.sheets.workbook import FIRST_ROW, WHOLE, Cell, Formula, Sheet, first_notes, workbook_bytes
from ruralgrid.project.schema import PlanSettings
from ruralgrid.runtime.language import phrase, term, tr, translated

RATE = "0.00%"
PRICE = "#,##0.000"
COVER = "0.00"
INDEX = "0.000"

_PAID = 'SUMIFS(paid_amount,paid_year,{year},paid_for_what,"<%s>")'
_YEARLY = {
    "prices": (phrase("Prices, of year 1's"), "(1+inflation)^MAX({year}-1,0)"),
    "revenue": (phrase("Revenue collected"), "{billed}*collection_share*{prices}"),
    "running": (phrase("Running cost"), _PAID % "running" + "*{prices}"),
    "purchases": (phrase("Purchases"), f"({_PAID % 'capital'}+{_PAID % 'replacements'})*{{prices}}"),
    "salvage": (phrase("Salvage"), "-" + _PAID % "salvage" + "*{prices}"),
    "grant": (phrase("Grant"), "IF({year}=0,grant_share*{purchases}+connection_grant*connections,0)"),
    "paid_for": (phrase("Purchases less grant"), "MAX({purchases}-{grant},0)"),
    "borrowed": (phrase("Loan drawn"), "IF({year}=0,debt_share*{paid_for},0)"),
    "interest": (phrase("Interest"), "interest_rate*{owed before}"),
    "repayment": (phrase("Repayment"), "IF(AND({year}>grace_years,{year}<=loan_years),loan_payment-{interest},0)"),
    "owed": (phrase("Owed at the year's end"), "IF({year}<loan_years,{owed before}+{borrowed}-{repayment},0)"),
    "depreciation": (
        phrase("Depreciation"),
        "IF({year}=project_years,SUM({paid_for all})-SUM({depreciation above}),"
        'SUMIFS({paid_for all},{year all},"<"&{year},{year all},">="&({year}-depreciation_years))/depreciation_years)',
    ),
    "profit": (phrase("Profit before tax"), "{revenue}-{running}-{interest}-{depreciation}+{salvage}"),
    "loss_carried": (phrase("Loss carried forward"), "MAX({loss_carried before}-{profit},0)"),
    "tax": (phrase("Tax"), "tax_rate*MAX({profit}-{loss_carried before},0)"),
    "for_debt": (phrase("Cash for debt service"), "{revenue}-{running}-{tax}"),
    "dscr": (phrase("Debt cover"), 'IF({interest}+{repayment}>0,{for_debt}/({interest}+{repayment}),"")'),
    "project": (phrase("Project's cash, before tax"), "{grant}+{revenue}-{running}+{salvage}-{purchases}"),
    "equity": (phrase("Owners' cash"), "{project}-{tax}+{borrowed}-{interest}-{repayment}"),
}
"""The heading and formula of each column. A name in braces is that column's cell in the same row."""

_TERMS_HOLD = (
    "AND(loan_years<=project_years,grace_years<loan_years,grace_years>=0,depreciation_years>=1,"
    "MOD(loan_years,1)+MOD(grace_years,1)+MOD(depreciation_years,1)=0)"
)


def finance_bytes(name: str, finance: Finance, settings: PlanSettings, connections: int) -> bytes:
    years = _YearsSheet(finance)
    notes = [
        *first_notes(name),
        tr(
            "Money is in {currency}. It is the grids' alone, without any home systems.",
            currency=settings.economics.currency,
        ),
        tr("Change any blue cell, on any sheet, and the results follow. The design and its dispatch stay as planned."),
        tr("For another tariff or grant that reaches the wanted return, goal-seek the owners' net present value to 0."),
    ]
    if finance.tariff is None:
        notes.append(
            tr("The project gives no report.tariff, so the tariff here starts as the one for the wanted return.")
        )
    rows = [*_results(finance, years), *_inputs(finance, settings, connections)]
    terms = pd.DataFrame(rows, columns=["figure", "value", "meaning"])
    headings = [row for row, (_, value, _) in enumerate(rows) if value is None]
    return workbook_bytes(
        {
            tr("Terms"): Sheet(terms, strong=headings, notes=notes),
            tr("Years"): years.sheet(),
            tr("Payments"): _payments(finance),
        }
    )


class _YearsSheet:
    """A row for each year from 0: the energy sold to each kind of customer, and then the accounts."""

    def __init__(self, finance: Finance) -> None:
        self.finance = finance
        self.sold = [f"sold_{number}" for number in range(finance.sold_kwh.shape[1])]
        self.names = ["year", *self.sold, "billed", *_YEARLY]
        self.last_row = FIRST_ROW + len(finance.accounts) - 1

    def formula(self, text: str, year: int = 0, sheet: str = "") -> str:
        """`text` with an address in place of each name in braces, and each "<word>" as the Payments sheet has it."""
        from xlsxwriter.utility import xl_col_to_name

        row = FIRST_ROW + year

        def address(found: re.Match[str]) -> str:
            column = xl_col_to_name(self.names.index(found[1]))
            if found[2] in ("before", "above") and not year:
                return "0"
            places = {
                None: f"{column}{row}",
                "before": f"{column}{row - 1}",
                "above": f"{column}${FIRST_ROW}:{column}{row - 1}",
                "all": f"${column}${FIRST_ROW}:${column}${self.last_row}",
                "later": f"${column}${FIRST_ROW + 1}:${column}${self.last_row}",
            }
            return sheet + places[found[2]]

        text = re.sub(r'"<(\w+)>"', lambda found: f'"{term("for", found[1])}"', text)
        return "=" + re.sub(r"\{(\w+)(?: (\w+))?\}", address, text)

    def sheet(self) -> Sheet:
        finance = self.finance
        accounts = finance.accounts
        billed = "+".join(f"{{{name}}}*{_tariff_name(number)}" for number, name in enumerate(self.sold))
        columns: dict[str, list[Any]] = {tr("Year"): accounts["year"].tolist()}
        for kind, kwh in finance.sold_kwh.items():
            title = tr("Sold to {kind:as customer_kind} (kWh)", kind=kind) if kind else tr("Sold at the tariff (kWh)")
            columns[title] = [Cell(value, WHOLE, is_input=True) for value in kwh.tolist()]
        for name, (title, text) in {"billed": (tr("Billed, at year 1's prices"), billed), **_YEARLY}.items():
            values = accounts[name].astype(object).where(accounts[name].notna(), "")
            columns[translated(title)] = [Formula(self.formula(text, year), value) for year, value in enumerate(values)]
        formats = dict.fromkeys(columns, WHOLE) | {
            translated(_YEARLY["prices"][0]): INDEX,
            translated(_YEARLY["dscr"][0]): COVER,
        }
        notes = [
            tr(
                "In nominal money, at each year's end. A later stage is bought at the end of the year before it serves."
            ),
            tr("Cover is before replacements and later stages, which the owners pay for: see the owners' cash."),
        ]
        return Sheet(pd.DataFrame(columns), formats, notes=notes, is_list=False)


def _tariff_name(column: int) -> str:
    return f"kind_tariff_{column}" if column else "tariff"


def _results(finance: Finance, years: _YearsSheet) -> Iterator[tuple[str, Cell | None, str]]:
    from xlsxwriter.utility import quote_sheetname

    shown = finance.shown
    none = tr("none")
    years_sheet = quote_sheetname(tr("Years")) + "!"

    def result(name: str, text: str, style: str) -> Cell:
        value = shown[name]
        return Cell(Formula(years.formula(text, sheet=years_sheet), none if value is None else value), style, name)

    def rate_of_return(name: str, column: str) -> Cell:
        """A root counts only if more is earned just below it, as in `internal_rate`."""
        flows = f"{{{column} all}}"
        text = f'"{none}"'
        for guess in (1.0, -0.5, -0.1, "target_return", round(shown[name] or 0.1, 4)):
            root = f"IRR({flows},{guess})"
            text = f"IF(IFERROR(AND({root}>-0.9,NPV({root}-0.0001,{flows})>0),FALSE),{root},{text})"
        return result(name, f'IF(AND(terms_hold,{{{column}}}<-0.005),{text},"{none}")', RATE)

    cover = f'IF(AND(terms_hold,COUNT({{dscr all}})>0),MIN({{dscr all}}),"{none}")'
    present_cost = "SUMPRODUCT(paid_amount,(1+discount_rate)^(-paid_time))"
    npv = f"{{grant}}+collection_share*NPV(discount_rate,{{billed later}})-{present_cost}"
    sold = "+".join(f"NPV(discount_rate,{{{name} later}})" for name in years.sold)
    payment = "IF(terms_hold,-PMT(interest_rate,loan_years-grace_years,{borrowed}),0)"
    yield tr("Results"), None, ""
    yield tr("Owners' return"), rate_of_return("equity_irr", "equity"), tr("Nominal, after tax and the loan")
    yield (
        tr("Least debt cover"),
        result("min_dscr", cover, COVER),
        tr("Revenue less running cost and tax, over debt service"),
    )
    yield tr("Project's return"), rate_of_return("project_irr", "project"), tr("Nominal, before tax and the loan")
    yield (
        tr("Owners' net present value"),
        result("equity_npv", "{equity}+NPV(target_return,{equity later})", WHOLE),
        tr("At the wanted return"),
    )
    yield tr("Net present value"), result("npv", npv, WHOLE), tr("Real, before tax and the loan")
    yield (
        tr("Break-even tariff"),
        result("break_even_tariff", f"{present_cost}/collection_share/({sold})", PRICE),
        tr("One price for all, with no grant, tax or loan"),
    )
    yield tr("Loan payment"), result("loan_payment", payment, WHOLE), tr("Each year after the grace period")
    yield (
        tr("Terms hold"),
        Cell(Formula(f"={_TERMS_HOLD}", True), name="terms_hold"),
        tr("Years are whole, the loan ends within the project, and grace within the loan"),
    )


def _inputs(finance: Finance, settings: PlanSettings, connections: int) -> Iterator[tuple[str, Cell | None, str]]:
    terms = settings.finance
    project_years = settings.economics.project_years
    tariffs = [
        (
            tr("Tariff for {kind:as customer_kind}", kind=kind) if kind else tr("Tariff"),
            _tariff_name(column),
            price,
            PRICE,
            tr("A kWh, in year 1"),
        )
        for column, (kind, price) in enumerate(finance.tariffs.items())
    ]
    inputs = [
        *tariffs,
        (tr("Collected"), "collection_share", terms.collection_share, RATE, tr("Of what is billed")),
        (tr("Grant"), "grant_share", settings.report.grant_share, RATE, tr("Of the first year's capital")),
        (tr("Further grant"), "connection_grant", settings.report.connection_grant, WHOLE, tr("For each connection")),
        (tr("Loan"), "debt_share", terms.debt_share, RATE, tr("Of the first year's capital after grants")),
        (tr("Interest"), "interest_rate", terms.interest_rate, RATE, tr("Nominal")),
        (
            tr("Term of the loan"),
            "loan_years",
            terms.term_years(project_years),
            "0",
            tr("Years, with the grace period"),
        ),
        (tr("Grace period"), "grace_years", terms.grace_years, "0", tr("Years of interest only")),
        (tr("Tax"), "tax_rate", terms.tax_rate, RATE, tr("Of profit, after earlier losses")),
        (tr("Depreciation"), "depreciation_years", terms.depreciation_years, "0", tr("Years, in equal parts")),
        (tr("Inflation"), "inflation", terms.inflation, RATE, tr("Of the tariff and every cost, after year 1")),
        (tr("Wanted return"), "target_return", finance.target_return, RATE, tr("The owners', nominal")),
        (tr("Discount rate"), "discount_rate", settings.economics.discount_rate, RATE, tr("Real")),
    ]
    yield tr("Inputs"), None, ""
    yield from ((title, Cell(value, style, name, True), meaning) for title, name, value, style, meaning in inputs)
    yield tr("As planned"), None, tr("These do not follow the inputs")
    yield tr("Connections"), Cell(connections, WHOLE, "connections"), ""
    yield tr("Length of the project"), Cell(project_years, "0", "project_years"), tr("Years")
    for title, value, style, meaning in (
        (tr("Tariff for the wanted return"), finance.tariff_for_return, PRICE, tr("One price for all, with the grant")),
        (
            tr("Grant for the wanted return"),
            finance.grant_for_tariff,
            WHOLE,
            tr("In all, at the project's own tariffs"),
        ),
    ):
        yield title, Cell(tr("none") if value is None else value, style), meaning


def _payments(finance: Finance) -> Sheet:
    paid = finance.payments[finance.payments["amount"] != 0]
    paid = paid.groupby(["year", "time", "column", "item"], as_index=False)["amount"].sum()
    frame = pd.DataFrame(
        {
            "item": paid["item"].map(item_name),
            "for": paid["column"],
            "year": paid["year"],
            "years_from_the_start": paid["time"],
            "amount": [Cell(amount, WHOLE, is_input=True) for amount in paid["amount"].tolist()],
        }
    )
    names = {"for": "paid_for_what", "year": "paid_year", "years_from_the_start": "paid_time", "amount": "paid_amount"}
    notes = [tr("Every payment, at year 1's prices. Salvage is negative.")]
    return Sheet(frame, {"years_from_the_start": COVER}, notes=notes, names=names)
