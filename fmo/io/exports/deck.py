"""A result or a part as a complete Abaqus or CalculiX deck."""

import hashlib
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fmo.elements.shapes import PYRAMID, TRIANGLE, WEDGE
from fmo.errors import InputError, InputNotice
from fmo.io.exports import deck_materials as materials
from fmo.io.exports.deck_text import NOT_ELASTIC, deck_lines, is_plastic
from fmo.io.results.folder import load_result
from fmo.io.results.part_folder import holds_part, load_part
from fmo.mesh.geometry import Geometry
from fmo.problem.limits import has_material
from fmo.problem.problem import Problem
from fmo.results.result import Result
from fmo.results.score import Part
from fmo.runtime.atomic import replacing

_SEAL = "** fmo export replaces this file only while its SHA-256 up to here is {}\n"


def export(source: Result | Part | str | os.PathLike[str], to: str | os.PathLike[str]) -> Path:
    """Write a result or a part, or the folder of one, as an Abaqus or CalculiX deck `to` (.inp).

    The deck has the supports, and a step for each load case. A file that is there already raises
    InputError, unless it is an earlier export that nobody has edited. Returns the deck's path.
    """
    path = Path(to)
    if path.suffix.lower() != ".inp":
        raise InputError(f"cannot export to {path}: the deck's name must end in .inp")
    if isinstance(source, str | os.PathLike):
        source = load_part(source) if holds_part(Path(source)) else load_result(source)
    if not isinstance(source, Result | Part):
        raise InputError(
            f"export takes a result, a part or the folder of one, not {type(source).__name__}"
        )
    problem = source.problem
    if problem.geometry is None:
        raise InputError(f"{problem.name} has no mesh, so no deck can be made of it")
    try:
        earlier = _earlier_export(path)
        digest = _write_sealed(deck_lines(source, problem.geometry), path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    notices = [*_differences(problem, problem.geometry), *_stress_differences(source)]
    if earlier not in (None, digest):
        notices.append(f"{path} was an earlier export, and has been replaced")
    for notice in notices:
        warnings.warn(notice, InputNotice, stacklevel=2)
    return path


def _differences(problem: Problem, geometry: Geometry) -> Iterator[str]:
    """What makes the deck another model than the user expects."""
    if geometry.dimension == 2 and geometry.plane != "xy":
        yield (
            "a deck's plane elements must lie in the xy plane, so its axes 1 and 2 are the "
            f"problem's {' and '.join(geometry.plane)}"
        )
    shapes = {block.shape for _, block in geometry.cell_sets()}
    if geometry.shells is not None:
        locks = "; CalculiX's S3 is far too stiff in bending" * (TRIANGLE in shapes)
        yield f"each solver has its own shells, so on a coarse mesh compliances will differ{locks}"
        layups = geometry.sections and geometry.sections.layups
        if layups and geometry.order == 1 and (layups.shares < 1).any():
            yield "CalculiX runs layered shells only if they are of second order"
    if PYRAMID.quadratic in shapes:
        yield (
            "decks have no second-order pyramid, so these are written as collapsed C3D20, which "
            "is a stiffer element: where they carry the load, the deck's compliance will be lower"
        )
    if WEDGE in shapes:
        yield (
            "wedges are written as collapsed C3D8, as C3D6 is too soft: where they are distorted, "
            "the deck's compliance will differ a little"
        )
    thickness = geometry.thickness if geometry.dimension == 2 else 1
    for rows, (shape, nodes) in () if geometry.sections else geometry.cell_sets(slice(256)):
        # With E = I, a node's stiffnesses add up to (d + 1)/2 · ∫ |∇N|².
        measures, slopes = shape.spatial_gradients(geometry.nodes[nodes])
        usual = np.einsum("mg,mgdk->m", measures, slopes**2) * thickness * (shape.dimension + 1) / 2
        own = (problem.strains[rows % len(problem.strains)] ** 2).sum(axis=(1, 2, 3))
        if not np.allclose(own, usual, rtol=1e-5, atol=0):
            yield "the problem's B is not that of the deck's elements, so their compliances differ"
            break


def _stress_differences(source: Result | Part) -> Iterator[str]:
    if isinstance(source, Part) or (density := source.density) is None:
        return
    if is_plastic(source):
        yield NOT_ELASTIC
    shares = materials.modulus_shares(source.problem, density)
    if (least := shares[has_material(density)].min()) < 0.999:
        yield (
            f"the deck gives a grey element a share of the real modulus, down to {least:.2g}, so "
            "its stress there is a mean over material and void: divide it by that share to get "
            "the stress in the material, which fmo reports"
        )


def _earlier_export(path: Path) -> str | None:
    """The digest of the deck that may be replaced, or None if nothing is in the way."""
    if not os.path.lexists(path):
        return None
    digest, last = hashlib.sha256(), b""
    if path.is_file():
        with path.open("rb") as file:
            for line in file:
                digest.update(last)
                last = line
    if last != _SEAL.format(digest.hexdigest()).encode():
        raise InputError(
            f"cannot export to {path}: it exists, and is not an unedited export, so move it or "
            "choose another name"
        )
    return digest.hexdigest()


def _write_sealed(pieces: Iterator[str], path: Path) -> str:
    """Whole or not at all. Returns the digest."""
    path.parent.mkdir(parents=True, exist_ok=True)
    digest = hashlib.sha256()
    with replacing(path) as unfinished, unfinished.open("wb") as file:
        for piece in map(str.encode, pieces):
            digest.update(piece)
            file.write(piece)
        file.write(_SEAL.format(digest.hexdigest()).encode())
    return digest.hexdigest()
