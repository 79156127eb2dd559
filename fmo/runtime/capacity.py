"""The limits on input that several readers share."""

MAX_ELEMENTS = 50_000_000
MAX_LOAD_CASES = 100
MAX_LIMITS = 100
MAX_LEVEL = 12
# Squares and products of a few such numbers stay far from overflow and underflow.
SMALLEST, LARGEST = 1e-30, 1e30

MATERIAL_MODELS = ("isotropic", "free")


def poisson_fault(ratio: float, dimension: int) -> str | None:
    """Why no isotropic material has this Poisson's ratio. Plane stress stays finite at 0.5."""
    if -1 < ratio < 0.5 or (ratio == 0.5 and dimension == 2):
        return None
    top = "at most 0.5" if dimension == 2 else "below 0.5 in a solid"
    return f"must be above -1 and {top}, not {ratio:g}"
