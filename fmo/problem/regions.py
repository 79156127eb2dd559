"""Solid and void regions: the cells that are not designed."""

from collections.abc import Sequence

import numpy as np

from fmo.arrays import Booleans, Floats
from fmo.errors import InputError
from fmo.mesh.mesh import Mesh
from fmo.mesh.selection import selected_cells
from fmo.problem.definition import Fill, Material


def filled_cells(mesh: Mesh, fills: Sequence[Fill]) -> tuple[Booleans, Booleans, list[int]]:
    """The void cells, the solid ones, and how many each region fills. Void wins over solid."""
    void, solid = np.zeros((2, len(mesh.cells)), dtype=bool)
    counts, centres = {}, mesh.centres if fills else np.empty(0)
    for index, fill in sorted(enumerate(fills), key=lambda pair: pair[1].is_solid):
        cells = selected_cells(mesh, centres, fill.where)
        if fill.is_solid:
            cells &= ~void
            if not cells.any():
                raise InputError(f"{fill.where.place}: this solid region lies wholly in void ones")
        (solid if fill.is_solid else void)[cells] = True
        counts[index] = int(cells.sum())
        if (void | solid).all():
            kinds = [kind for kind, mask in (("solid", solid), ("void", void)) if mask.any()]
            raise InputError(
                f"{fill.where.place}: with this region all {len(cells):,} cells are "
                f"{' or '.join(kinds)}, which leaves nothing to design"
            )
    return void, solid, [counts[index] for index in range(len(fills))]


def require_budget(material: Material, volumes: Floats, solid: Booleans) -> None:
    """Refuse a volume fraction that leaves nothing beyond what the solid cells take."""
    whole, taken = float(volumes.sum()), float(volumes[solid].sum())
    tensors = material.tensors
    least = (taken + (whole - taken) * tensors.min_trace / tensors.max_trace) / whole
    if solid.any() and material.volume_fraction <= least * (1 + 1e-9):
        raise InputError(
            f"{material.fraction_place}: the solid regions use up the budget: they take "
            f"{taken:.6g} of the domain's volume of {whole:.6g}, or {taken / whole:.4g}, and "
            f"volume_fraction is {material.volume_fraction:.4g}. Raise it above {least:.6g}, "
            "which includes the least material elsewhere, or make the regions smaller"
        )


def require_no_faces(fills: Sequence[Fill]) -> None:
    """The groups of a shape are faces, which hold no cells."""
    for where in (fill.where for fill in fills if fill.where.groups):
        raise InputError(
            f"{where.place}: a face has no volume to fill: select the region by coordinates, or "
            "by 'around' and 'radius'"
        )
