"""The document as one HTML file that needs no script and no network."""

from base64 import b64encode
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from fmo.study.document import Document, Panel
from fmo.study.render.plots import panel_svg


def render_html(document: Document) -> str:
    @cache
    def image(panel: Panel) -> str:
        return "data:image/svg+xml;base64," + b64encode(panel_svg(panel)).decode()

    environment = Environment(
        loader=PackageLoader("fmo.study.render", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html").render(
        document=document, image=image, kind=lambda b: type(b).__name__
    )
