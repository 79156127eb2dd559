"""A result as a notebook shows it: what `fmo solve` prints, and its picture."""

import base64
import tempfile
from html import escape
from pathlib import Path

from fmo.results.result import Result
from fmo.results.rows import describe_size, outcome_rows

_LEFT = 'style="text-align: left"'
# Jupyter typesets whatever stands between dollar signs, unless these classes forbid it.
_NO_MATHEMATICS = 'class="tex2jax_ignore mathjax_ignore"'


def result_html(result: Result) -> str:
    problem = result.problem
    rows = [("problem", f"{problem.name}: {describe_size(problem)}"), *outcome_rows(result).items()]
    rows += [("note", note) for note in result.notes]
    table = "".join(
        f"<tr><th {_LEFT}>{escape(label)}</th><td {_LEFT}><code>{escape(text)}</code></td></tr>"
        for label, text in rows
    )
    return f"<div {_NO_MATHEMATICS}><table>{table}</table>{_picture(result)}</div>"


def _picture(result: Result) -> str:
    try:
        from fmo.plot.pictures import write_design_picture

        with tempfile.TemporaryDirectory() as folder:
            write_design_picture(result, Path(folder, "design.png"))
            content = base64.b64encode(Path(folder, "design.png").read_bytes()).decode()
    except Exception as error:  # whatever Matplotlib may raise, the numbers are shown
        return f"<p>The picture was left out: {escape(str(error) or type(error).__name__)}</p>"
    return f'<img alt="The design" style="max-width: 100%" src="data:image/png;base64,{content}">'
