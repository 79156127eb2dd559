"""Some of a problem's elements, and the passes over them on threads."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fmo.analysis import kernels
from fmo.analysis.elements import Elements
from fmo.arrays import Floats, Integers
from fmo.linalg.simd.batches import chunk_count, new_batch, scalars
from fmo.runtime.threads import over_ranges
from fmo.runtime.work import count_work


class ElementSet:
    """X is always a batch with a block for each of these elements, and u is nodal."""

    def __init__(
        self, elements: Elements, numbers: Integers, reduce: Callable[[Floats], Floats]
    ) -> None:
        """`reduce` is the problem's."""
        self.elements, self._reduce = elements, reduce
        self.numbers = numbers  # in the problem
        self.count, self.chunks = len(numbers), chunk_count(len(numbers))
        self.volumes = scalars(elements.volumes, self.count)  # with mean 1

    def internal_force(self, X: Floats, u: Floats) -> Floats:
        return self.sweep_forces(kernels.internal_force, u, X, u)[0]

    def write_matrices(self, X: Floats, width: int, blocks: Floats) -> None:
        self.sweep(kernels.stiffness_matrices, X, width, blocks)

    def largest_energies(self, u: Floats, weights: Floats) -> Floats:
        """λ_max(G_i(u))."""
        return self.energies(u, weights, new_batch(0, 1, 1))

    def energies(self, u: Floats, weights: Floats, X: Floats) -> Floats:
        """⟨G_i(u), X_i⟩."""
        out = new_batch(self.count, 1, 1)
        self.sweep(kernels.energies, u, np.ascontiguousarray(weights), X, out)
        return scalars(out, self.count)

    def sweep(self, kernel: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Run `kernel(start, stop, elements, *arguments)` over all chunks."""
        count_work("element_passes")
        return over_ranges(kernel, self.chunks, self.elements, *arguments)

    def sweep_forces(
        self, kernel: Callable[..., Any], like: Floats, *arguments: Any
    ) -> tuple[Floats, Floats]:
        """A `sweep` whose kernel adds to its last argument, a nodal force shaped `like`.

        Returns the force, and what the kernel returned on each thread.
        """

        def on_range(start: int, stop: int) -> tuple[Floats, Any]:
            force = np.zeros_like(like)
            return force, kernel(start, stop, self.elements, *arguments, force)

        count_work("element_passes")
        parts = over_ranges(on_range, self.chunks)
        forces, returned = zip(*parts, strict=True)
        return self._reduce(total_force(forces)), np.array(returned)


def total_force(forces: Sequence[Floats]) -> Floats:
    """The sum of the threads' nodal forces, in the memory of the first."""
    total, *others = forces
    for other in others:
        total += other
    total[-1] = 0.0
    return total
