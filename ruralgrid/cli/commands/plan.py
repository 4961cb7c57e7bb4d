from typing import Annotated, Any

import typer

from ruralgrid.cli import terminal
from ruralgrid.cli.options import Example, Input, Out, Scheduler, Seed, Sets, Sweep, Workers, out_folder, project_of
from ruralgrid.runtime.errors import InputError

OUTPUT_LIBRARIES = ("folium", "xlsxwriter", "pyogrio", "PIL.Image")
Bound = Annotated[bool, typer.Option("--bound", help="Also find a lower bound on the cost of supply (slow).")]


def command(
    path: Input = None,
    example: Example = None,
    out: Out = None,
    sets: Sets = None,
    seed: Seed = None,
    bound: Bound = False,
    sweep: Sweep = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
) -> None:
    """Size, site and wire a mini-grid."""
    from ruralgrid.project.sweep import parse_sweep

    project = project_of(path, example, sets, seed)
    folder = out_folder(out, project)
    swept = parse_sweep(sweep, project) if sweep else None
    if (scheduler or workers) and not swept:
        raise InputError("--scheduler and --workers share out the plans of a --sweep. One plan needs neither.")
    with terminal.progress_bar(), terminal.early_warnings():
        from ruralgrid.api.plan import plan
        from ruralgrid.api.sweep import save_sweep, sweep_plans
        from ruralgrid.runtime import compiled, engine

        compiled.soon_needed.set(OUTPUT_LIBRARIES)
        result = plan(project, bound=bound)
        with engine.cluster(scheduler, workers):
            rows = sweep_plans(swept) if swept else []
        result.save(folder)
        if swept:
            save_sweep(project, swept, rows, folder)
    show(result.summary)
    if swept:
        lines = [(value, *_sweep_cells(row)) for value, row in zip(swept.values, rows)]
        terminal.table((swept.key, "Annual cost", "Capital", "A kWh"), lines)
        failed = [(value, row["why_none"]) for value, row in zip(swept.values, rows) if "why_none" in row]
        terminal.close(f"At {swept.key} = {value}: {why}" for value, why in failed)
    terminal.close(result.warnings, folder, "sweep.html" if swept else "report.html")


def show(summary: dict[str, Any]) -> None:
    network = summary["network"]
    cost = summary["cost"]
    money = summary["project"]["economics"]["currency"]
    terminal.say(f"{summary['name']}\n")
    rows = [
        (s["grid"] or "none", s["kind"], f"{s['size']:g} {s['unit']}", f"{s['latitude']:.5f}", f"{s['longitude']:.5f}")
        for s in summary["sources"]
    ]
    facts = [("Dwellings", f"{network['connected']:,} connected, {network['standalone']:,} stand-alone")]
    if rows:
        terminal.table(("Grid", "Source", "Size", "Latitude", "Longitude"), rows, left=2)
        wires = f"{network['poles']:,} pole{'s' * (network['poles'] != 1)}, {network['line_m']:,.0f} m of line"
        if network["transformers"]:
            wires += f", {network['mv_line_m']:,.0f} m at medium voltage, transformers: {network['transformers']}"
        facts.append(("Network", f"{wires}, worst voltage drop {network['worst_voltage_drop']:.1%}"))
    facts += [("Capital", f"{cost['capital']:,.0f} {money}"), ("Annual cost", f"{cost['annual']:,.0f} {money}")]
    if cost["lcoe"] is not None:
        facts.append(("Cost of energy", f"{cost['lcoe']:.3f} {money}/kWh"))
    if bound := summary.get("bound"):
        supply = f"{bound['supply']:,.0f} {money} a year"
        facts.append(("Cost of supply", f"{supply}; lower bound {bound['lower_bound']:,.0f}, gap {bound['gap']:.1%}"))
    terminal.table((), facts, left=2)


def _sweep_cells(row: Any) -> tuple[str, str, str]:
    if "why_none" in row:
        return "no design", "", ""
    return f"{row['annual']:,.0f}", f"{row['capital']:,.0f}", f"{row['lcoe']:.3f}" if row["lcoe"] else ""
