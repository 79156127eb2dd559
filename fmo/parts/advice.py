"""What to change when a part is far from the bound."""

import warnings

import numpy as np

from fmo.errors import InputNotice
from fmo.parts.cells import Cells
from fmo.results.score import Score

_POOR = 3  # a compliance over the bound. Parts with room to form are below 2
_CROWDED = 0.5  # of the part's volume, in its solid regions


def poor_part_notes(score: Score, cells: Cells, min_size: float) -> list[str]:
    """Also a notice. The cells must be poor too, as a finer mesh reads a point load as softer."""
    ratio = min(score.compliance, (score.shape or score).compliance) / score.lower_bound
    if not ratio > _POOR:
        return []
    regions, more = score.problem.solid, "raise volume_fraction"
    if score.objective == "weight":
        more = "lower max_compliance"
    taken = 0.0 if regions is None else cells.volumes @ regions / (cells.volumes @ score.density)
    if taken > _CROWDED:
        cause = f"the solid regions take {taken:.0%} of its material: shrink them"
    elif min_size > 1.01 * np.median(cells.thicknesses):
        cause = f"there is too little material for members of {min_size:.4g}: lower min_size"
    else:
        cause = "there is too little material for members one cell thick: refine the mesh"
    notice = f"the part is poor, at {ratio:.3g} times the bound, as {cause}, or {more}"
    warnings.warn(notice, InputNotice, stacklevel=3)
    return [notice]
