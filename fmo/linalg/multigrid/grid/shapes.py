"""The shapes of grids and of their vectors. Estimates read them too, so this needs no Numba."""


def coarse_cells(cells: tuple[int, ...], ratios: tuple[int, ...]) -> tuple[int, ...]:
    """With an odd count, the last coarse cell is half empty."""
    return tuple(-(-count // ratio) for count, ratio in zip(cells, ratios, strict=True))


def vector_shape(cells: tuple[int, ...]) -> tuple[int, ...]:
    """Of one load case, in blocks of 16 nodes."""
    return cells[0] + 1, cells[1] + 1, cells[2] // 16 + 1, 3, 16
