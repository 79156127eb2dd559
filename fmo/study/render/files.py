"""A report's folder: the document as HTML and PDF, and each table and figure on its own."""

from collections.abc import Mapping
from pathlib import Path

from fmo.runtime.atomic import write_files
from fmo.study.document import Document, Figure, Table
from fmo.study.render.html import render_html
from fmo.study.render.latex import render_latex
from fmo.study.render.pdf import render_pdf
from fmo.study.render.plots import figure_pdf


def write_report(
    document: Document, directory: Path, tables: Mapping[str, Table], figures: Mapping[str, Figure]
) -> None:
    """Nothing is written until everything is rendered."""
    blocks = [block for section in document.sections for block in section.blocks]
    shown = [block for block in blocks if isinstance(block, Figure)]
    drawn = {figure: figure_pdf(figure) for figure in dict.fromkeys([*figures.values(), *shown])}
    contents = {
        "report.html": render_html(document).encode(),
        "report.pdf": render_pdf(document, drawn),
        **{f"tables/{name}.tex": render_latex(table).encode() for name, table in tables.items()},
        **{f"figures/{name}.pdf": drawn[figure] for name, figure in figures.items()},
    }
    write_files({directory / name: content for name, content in contents.items()})
