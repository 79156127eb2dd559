"""The sizes at which the sections measure."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Scale:
    level: int = 4  # the finest
    solid: str = "40x20x20"  # to factorise
    small: str = "64x32x32"
    quarter: str = "100x50x50"  # of a million
    middle: str = "160x80x80"
    large: str = "400x200x200"
    plate: str = "200x150x2"
    roof: str = "500x400"  # of shells
    tetrahedra: int = 200_000
    cube: int = 100  # cells along an edge of the mesh that is read
    whole_jobs: tuple[str, ...] = ("cantilever", "hanger", "clevis")
    random_parts: int = 100
    lightest: tuple[str, ...] = ("L-bracket", "arm", "clevis", "drawn clevis", "printed clevis")
    random_limits: int = 40
    finish_peers: bool = False  # or else give one up once its target is decided


SMALL = Scale(
    2,
    "12x6x6",
    "16x8x8",
    "20x10x10",
    "24x12x12",
    "32x16x16",
    plate="40x30x2",
    roof="20x16",
    tetrahedra=2000,
    cube=10,
    whole_jobs=(),
    random_parts=4,
    lightest=("arm",),
    random_limits=2,
)
