"""A result or a score as a notebook shows it: what its command prints, and its picture."""

import base64
import tempfile
from html import escape
from pathlib import Path

from fmo.results.result import Result
from fmo.results.rows import describe_size, outcome_rows, score_rows
from fmo.results.score import Score

_LEFT = 'style="text-align: left"'
# Jupyter typesets whatever stands between dollar signs, unless these classes forbid it.
_NO_MATHEMATICS = 'class="tex2jax_ignore mathjax_ignore"'


def result_html(result: Result | Score) -> str:
    problem = result.problem
    if isinstance(result, Result):
        own, notes, picture = outcome_rows(result), result.notes, _picture(result)
    else:
        own, notes, picture = score_rows(result), result.all_notes, ""
    rows = [("problem", f"{problem.name}: {describe_size(problem)}"), *own.items()]
    rows += [("note", note) for note in notes]
    table = "".join(
        f"<tr><th {_LEFT}>{escape(label)}</th><td {_LEFT}>{_lines(text)}</td></tr>"
        for label, text in rows
    )
    return f"<div {_NO_MATHEMATICS}><table>{table}</table>{picture}</div>"


def _lines(text: str) -> str:
    return "<br>".join(f"<code>{escape(line)}</code>" for line in text.split("\n"))


def _picture(result: Result) -> str:
    try:
        from fmo.plot.pictures import write_design_picture

        with tempfile.TemporaryDirectory() as folder:
            write_design_picture(result, Path(folder, "design.png"))
            content = base64.b64encode(Path(folder, "design.png").read_bytes()).decode()
    except Exception as error:  # whatever Matplotlib may raise, the numbers are shown
        return f"<p>The picture was left out: {escape(str(error) or type(error).__name__)}</p>"
    return f'<img alt="The design" style="max-width: 100%" src="data:image/png;base64,{content}">'
