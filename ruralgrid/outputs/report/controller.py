"""How to set each plant's controller. The fuel in the plan is had only if the plant is run as it was simulated."""

from collections.abc import Iterator

from ruralgrid.outputs.pages import page
from ruralgrid.outputs.pages.page import Block
from ruralgrid.outputs.pages.text import shown
from ruralgrid.outputs.records import Record
from ruralgrid.runtime.language import tr


def controller_blocks(summary: Record) -> Iterator[Block]:
    grids = summary["grids"]
    sentences = []
    for grid in grids:
        kinds = [source["kind"] for source in summary["sources"] if source["grid"] == grid["grid"]]
        for rule in _rules(grid, kinds, summary["project"]["genset"]["min_run_hours"]):
            sentences.append(tr("Grid {grid}: {rule}", grid=grid["grid"], rule=rule) if len(grids) > 1 else rule)
    if sentences:
        yield page.subheading(tr("Controller settings"))
        yield page.bullets(sentences)


def _rules(grid: Record, kinds: list[str], min_run_hours: int) -> Iterator[str]:
    tied = "grid" in kinds
    if grid["reserve_soc"]:
        levels = _levels(grid["reserve_soc"])
        if tied:
            yield tr("Call the national grid when the battery would fall under {levels}.", levels=levels)
        else:
            yield tr("Call the genset when the battery would fall under {levels}.", levels=levels)
        yield tr(
            "Call it too when the load, less what the sources on the AC bus give, is over {kw:,.1f} kW: "
            "the most that the battery's inverter can pass.",
            kw=grid["battery_passes_kw"],
        )
    if not grid["strategy"]:
        return
    if not grid["reserve_soc"]:
        yield tr("Start the genset when the other sources fall short, and whenever nothing else forms the grid.")
    elif tied:
        yield tr("Start the genset when the tie and the battery together fall short.")
    yield tr("Once the genset has started, let it run for {hours} {hours:hour|hours} at least.", hours=min_run_hours)
    if grid["reserve_soc"] and grid["strategy"] == "load-following":
        yield tr("It makes only what the battery cannot give, and at least its least load.")
    elif grid["reserve_soc"]:
        yield tr("While it runs, it makes as much as the load and the battery can take.")
    if kinds.count("genset") > 1:
        yield tr("Start the smallest genset first, and the next when those that run fall short.")


def _levels(hourly_soc: list[float]) -> str:
    """The reserve, at each hour when it changes."""
    levels = [shown(share, ".0%") for share in hourly_soc]
    changes = [
        tr("{level} from {hour:02}:00", level=levels[hour], hour=hour)
        for hour in range(24)
        if levels[hour] != levels[hour - 1]
    ]
    return ", ".join(changes) or levels[0]
