"""part.3mf: a closed surface with shared vertices and a unit, for slicers."""

import zipfile
from pathlib import Path

from fmo.arrays import Floats, Integers
from fmo.problem.units import UNIT_SYSTEMS

_UNITS = {"mm": "millimeter", "m": "meter", "in": "inch"}
_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_MANUFACTURING = "http://schemas.microsoft.com/3dmanufacturing"
_TYPES = (
    f'<Types xmlns="{_PACKAGE}/content-types">'
    '<Default Extension="rels" '
    'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    '<Default Extension="model" '
    'ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>'
)
_RELATIONS = (
    f'<Relationships xmlns="{_PACKAGE}/relationships"><Relationship Id="rel0" '
    f'Target="/3D/3dmodel.model" Type="{_MANUFACTURING}/2013/01/3dmodel"/></Relationships>'
)


def write_3mf(points: Floats, triangles: Integers, units: str | None, path: Path) -> None:
    """Without `units`, readers take the format's default of millimetres."""
    unit = f' unit="{_UNITS[UNIT_SYSTEMS[units].length]}"' if units else ""
    model = [
        f'<model xmlns="{_MANUFACTURING}/core/2015/02"{unit}>',
        '<resources><object id="1" type="model" name="part"><mesh><vertices>',
        *(f'<vertex x="{x!r}" y="{y!r}" z="{z!r}"/>' for x, y, z in points.tolist()),
        "</vertices><triangles>",
        *(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in triangles.tolist()),
        '</triangles></mesh></object></resources><build><item objectid="1"/></build></model>',
    ]
    members = {
        "[Content_Types].xml": _TYPES,
        "_rels/.rels": _RELATIONS,
        "3D/3dmodel.model": "\n".join(model),
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in members.items():
            # A ZipInfo has a fixed date, so equal parts give equal bytes.
            archive.writestr(zipfile.ZipInfo(name), _XML + text, zipfile.ZIP_DEFLATED)
