from ruralgrid.cli import terminal
from ruralgrid.cli.options import Example, Input, Out, Scheduler, Seed, Sets, Workers, out_folder, project_of
from ruralgrid.outputs.lock import locked

SHOWN = 10


def command(
    path: Input = None,
    example: Example = None,
    out: Out = None,
    sets: Sets = None,
    seed: Seed = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
) -> None:
    """Plan every settlement of a district, and where to extend the grid. A rerun resumes."""
    project = project_of(path, example, sets, seed)
    folder = out_folder(out, project, "region")
    with locked(folder), terminal.progress_bar():
        from ruralgrid.studies.region.api import region

        result = region(project, folder, scheduler=scheduler, workers=workers)
        result.save(folder)
    summary = result.summary
    money = project.settings.economics.currency
    settlements = summary["settlements"]
    terminal.say(f"{summary['name']}\n")
    rows = [
        (
            one["rank"],
            one["name"],
            one["supply"],
            f"{one['buildings']:,}",
            f"{one['capital_per_building']:,.0f}",
            "" if one["lcoe"] is None else f"{one['lcoe']:.2f}",
            "" if one["subsidy_per_connection"] is None else f"{one['subsidy_per_connection']:,.0f}",
        )
        for one in settlements[:SHOWN]
    ]
    terminal.table(("Rank", "Settlement", "Supply", "Buildings", "Capital each", "A kWh", "Subsidy"), rows, left=3)
    if any(one["supply"] in ("extension", "shared plant") for one in settlements[:SHOWN]):
        terminal.say("These costs are those of each settlement's own mini-grid, even where another supply is chosen.\n")
    served = f"{summary['connected']:,} on {len(summary['grids']):,} grids, {summary['standalone']:,} stand-alone"
    served += f", {summary['existing']:,} supplied already" if summary["existing"] else ""
    facts = [
        ("Settlements", f"{len(settlements):,} planned, of which {result.reused:,} kept from an earlier run"),
        ("Buildings", f"{summary['buildings']:,}: {served}, {summary['failed']:,} failed"),
    ]
    annual = f"{summary['least_cost_annual']:,.0f} {money}"
    shared = summary.get("extension") or summary["sharing"]
    if shared["grids"] or "extension" in summary:
        reach = f"{shared['grids']:,} of those grids, by {shared['line_km']:,.1f} km of line"
        facts.append(("Extension" if "extension" in summary else "Shared plants", reach))
        annual += f", against {summary['annual']:,.0f} with a plant for each grid"
    facts += [("Capital", f"{summary['least_cost_capital']:,.0f} {money}"), ("Annual cost", annual)]
    terminal.table((), facts, left=2)
    terminal.close(result.warnings, folder, "report.html")
