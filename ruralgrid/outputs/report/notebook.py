"""A plan as a notebook shows it."""

from markupsafe import Markup

from ruralgrid.outputs.records import Record
from ruralgrid.outputs.report import headline
from ruralgrid.runtime.language import tr, translated


def plan_html(summary: Record, map_text: str) -> str:
    """The summary in the notebook's own style, and the map in a frame."""
    rows = Markup().join(Markup("<tr><th>{}</th><td>{} {}</td></tr>").format(*row) for row in headline.figures(summary))
    warnings = Markup().join(Markup("<li>{}</li>").format(translated(warning)) for warning in summary["warnings"])
    # The two classes keep a notebook from reading dollar signs as mathematics.
    whole = Markup(
        '<div class="tex2jax_ignore mathjax_ignore"><h3>{}</h3><p>{}</p><table>{}</table><ul>{}</ul>'
        '<iframe title="{}" style="width:100%;height:600px;border:0" srcdoc="{}"></iframe></div>'
    )
    return str(whole.format(summary["name"], headline.lead(summary), rows, warnings, tr("Map"), map_text))
