"""The problems, by name: a cantilever such as 64x32x32, a bracket, or a benchmark."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

import fmo
from fmo.problem.problem import Problem

FRACTION, LEAST, POISSON = 0.12, 1e-4, 0.3

_MATERIALS = {
    "free": f"max_trace: 1, min_trace: {LEAST:f}",
    "isotropic": f"youngs_modulus: 1, poisson_ratio: {POISSON}, min_density: {LEAST:f}",
}
_CANTILEVER = """
domain: {{size: [2, 1, 1], elements: [{elements}]}}
supports: [{{where: {{x: 0}}}}]
load_cases: [{{loads: [{{where: {{x: 2, z: 0}}, force: [0, 0, -1]}}]}}]
material: {{{material}, volume_fraction: {fraction}}}
"""
_BRACKET = """
domain: {mesh: bracket.msh, order: 2}
supports: [{where: {group: wall}}]
load_cases:
  - loads: [{where: {group: pin}, force: [0, -5000, 0]}]
  - loads: [{where: {group: pin}, force: [8000, 0, 0]}]
  - loads: [{where: {group: pin}, force: [0, 0, 1500]}]
material: {youngs_modulus: 210000, poisson_ratio: 0.3, volume_fraction: 0.25}
"""
# Each is slow for its size. Their names take the cells, as in "plate-200x150x2".
_SLOW = {
    "plate": """
domain: {{size: [400, 300, 1], elements: [{elements}]}}
supports: [{{where: {{x: 0}}}}]
load_cases: [{{loads: [{{where: {{x: 400}}, force: [0, 0, -1]}}]}}]
material: {{youngs_modulus: 210000, volume_fraction: 0.4}}
""",
    "light": """
domain: {{size: [2, 1, 1], elements: [{elements}]}}
supports: [{{where: {{x: 0}}}}]
load_cases: [{{loads: [{{where: {{x: 2, y: 0.5, z: 0.5}}, force: [0, 0, -1]}}]}}]
material: {{max_trace: 1, volume_fraction: 0.02}}
""",
    "four": """
domain: {{size: [2, 1, 1], elements: [{elements}]}}
supports: [{{where: {{x: 0}}}}]
load_cases:
  - loads: [{{where: {{x: 2, z: 0}}, force: [0, 0, -1]}}]
  - loads: [{{where: {{x: 2, y: 0}}, force: [0, 1, 0]}}]
  - loads: [{{where: {{x: 2}}, force: [4, 0, 0]}}]
  - loads: [{{where: {{x: 2}}, moment: [1, 0, 0]}}]
material: {{max_trace: 1, volume_fraction: 0.2}}
""",
}
_TETRAHEDRA_A_CUBE = 4.7  # that Gmsh makes, in a cube of its mesh size


def load(name: str, material: str = "free", level: int = 1) -> Problem:
    with TemporaryDirectory() as folder:
        return fmo.load_problem(source(name, material, Path(folder)), level=level)


def source(name: str, material: str, folder: Path) -> str:
    """What `fmo.load_problem` takes. Any files are written into `folder`."""
    if re.fullmatch(r"\d+x\d+x\d+", name):
        fields = {"elements": name.replace("x", ", "), "material": _MATERIALS[material]}
        text = _CANTILEVER.format(fraction=FRACTION, **fields)
    elif (kind := name.partition("-")[0]) in _SLOW:
        text = _SLOW[kind].format(elements=name.partition("-")[2].replace("x", ", "))
    elif kind == "bracket":
        _mesh_bracket(folder / "bracket.msh", int(name.removeprefix("bracket-")))
        text = _BRACKET
    else:
        return name
    (folder / "problem.yaml").write_text(text)
    return str(folder / "problem.yaml")


def _mesh_bracket(path: Path, elements: int) -> None:
    """A wall plate with an arm that carries a pin, in at least this many quadratic tetrahedra."""
    import gmsh

    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    model, occ = gmsh.model, gmsh.model.occ
    plate, arm = occ.addBox(0, -20, -15, 15, 100, 70), occ.addBox(0, 0, 0, 120, 60, 40)
    body, _ = occ.fuse([(3, plate)], [(3, arm), (3, occ.addCylinder(120, 30, 0, 0, 0, 40, 30))])
    (solid,), _ = occ.cut(body, [(3, occ.addCylinder(120, 30, 0, 0, 0, 40, 12))])
    occ.synchronize()
    boxes = {"wall": (-1, -21, -16, 1, 81, 56), "pin": (107, 17, -1, 133, 43, 41)}
    for name, box in boxes.items():
        faces = [tag for _, tag in model.getEntitiesInBoundingBox(*box, dim=2)]
        model.addPhysicalGroup(2, faces, name=name)
    model.addPhysicalGroup(3, [solid[1]], name="bracket")
    size, made = (_TETRAHEDRA_A_CUBE * occ.getMass(*solid) / elements) ** (1 / 3), 0
    while made < elements:
        model.mesh.clear()
        for option in ("Mesh.MeshSizeMin", "Mesh.MeshSizeMax"):
            gmsh.option.setNumber(option, size)
        model.mesh.generate(3)
        made = len(model.mesh.getElements(3)[1][0])
        size *= 0.99 * (made / elements) ** (1 / 3)
    model.mesh.setOrder(2)
    gmsh.write(str(path))
    gmsh.finalize()
