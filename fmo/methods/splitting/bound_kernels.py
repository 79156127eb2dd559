"""The passes that measure the two bounds, in double precision."""

from fmo.arrays import Floats
from fmo.linalg.simd.lanes import LANES, Block, block, lane, reshaped, scratch, sqrt, where
from fmo.linalg.simd.small import lane_sum
from fmo.methods.splitting.kernels import Cells, Field, load_directions
from fmo.methods.splitting.spectra import add_gram, clear, compose, diagonalise
from fmo.methods.splitting.strains import StrainOperator, gather_strains
from fmo.runtime.compiled import lane_device, lane_kernel

Floor = tuple[float, float]  # a share of Σs, and the typical Σs below which it is of that


@lane_kernel
def strain_energies(
    start: int,
    stop: int,
    B: StrainOperator,
    cells: Cells,
    directions: Floats,
    u: Floats,
    weights: Floats,
    tolerance: float,
    energies: Floats,
) -> None:
    """The most energy that a unit of trace stores under u: λ_max(G), or ⟨G, E₀⟩/tr E₀ if solid.

    Gershgorin's discs bound λ_max from above, however loose the `tolerance` of the rotations is.
    """
    n, points = len(cells.base), B.height // len(cells.base)
    gram, G, V, strains = scratch(n, n), scratch(n, n), scratch(n, n), scratch(points, n)
    for chunk in range(start, stop):
        clear(gram, cells.base)
        for case in range(len(weights)):
            gather_strains(strains, B, chunk, u, case)
            add_gram(gram, weights[case], strains, cells.base)
        solid = block(cells.solid, chunk)[0, 0]
        load_directions(V, cells, directions, chunk)
        diagonalise(G, gram, V, tolerance + solid, cells.base)
        largest = stored = 0.0 * solid
        for j in range(n):
            disc = 0.0 * solid
            for k in range(n):
                entry = G[max(j, k), min(j, k)]
                disc += where(entry > 0.0, entry, 0.0 - entry)
            largest = where(largest > disc, largest, disc)  # keeps NaN
            stored += cells.base[j] * G[j, j]
        block(energies, chunk)[0, 0] = where(solid > 0.0, stored, largest)


@lane_device
def _shape(d: Block, cells: Cells, principal: Floats, chunk: int, floor: Floor) -> None:
    """d = s/Σs: the eigenvalues of the best E/tr E. The floor keeps them positive."""
    n, s, solid = len(cells.base), block(principal, chunk), block(cells.solid, chunk)[0, 0]
    total = 0.0 * solid
    for j in range(n):
        total += s[j, 0]
    extra = floor[0] * where(total > floor[1], total, floor[1])
    scale = 1.0 / (total + extra)
    for j in range(n):
        d[j, 0] = where(solid > 0.0, cells.base[j], (s[j, 0] + extra / n) * scale)


@lane_kernel
def equivalent_stresses(
    start: int, stop: int, cells: Cells, principal: Floats, floor: Floor, stresses: Floats
) -> None:
    """φ² = Σ s²/d, so that an element's energy is v·φ²/x."""
    d = scratch(len(cells.base), 1)
    for chunk in range(start, stop):
        _shape(d, cells, principal, chunk, floor)
        s, squares = block(principal, chunk), 0.0
        for j in range(len(cells.base)):
            squares += s[j, 0] / d[j, 0] * s[j, 0]
        block(stresses, chunk)[0, 0] = sqrt(squares)


@lane_kernel
def complementary_energies(
    start: int,
    stop: int,
    cells: Cells,
    tau: Field,
    floor: Floor,
    densities: Floats,
    energies: Floats,
) -> float:
    """energies (L,) += Σ τE⁻¹τᵀ, for E = x·V diag(d) Vᵀ. Returns the largest tr E⁻¹."""
    n, cases, points = len(cells.base), len(energies), tau.values.shape[1]
    V, softness, softest = scratch(n, n), scratch(n, 1), 0.0 * block(densities, start)[0, 0]
    for chunk in range(start, stop):
        load_directions(V, cells, tau.directions, chunk)
        _shape(softness, cells, tau.principal, chunk, floor)
        x, trace = block(densities, chunk)[0, 0], 0.0
        for j in range(n):
            softness[j, 0] = 1.0 / (x * softness[j, 0])
            trace += softness[j, 0]
        softest = where(trace > softest, trace, softest)
        is_live = block(cells.volumes, chunk)[0, 0] > 0.0
        for case in range(cases):
            stresses = reshaped(block(tau.values, chunk * cases + case), points, n)
            total = 0.0
            for j in range(n):
                squares = 0.0
                for point in range(points):
                    along = stresses[point, 0] * V[0, j]
                    for k in range(1, n):
                        along += stresses[point, k] * V[k, j]
                    squares += along * along
                total += softness[j, 0] * squares
            energies[case] += lane_sum(where(is_live, total, 0.0), LANES)
    largest = 0.0
    for index in range(LANES):
        largest = max(largest, lane(softest, index))
    return largest


@lane_kernel
def write_blocks(
    start: int, stop: int, cells: Cells, tau: Field, floor: Floor, traces: Floats, out: Floats
) -> None:
    """out (chunks·LANES, n, n) = trace·V diag(d) Vᵀ."""
    n = len(cells.base)
    V, d, X = scratch(n, n), scratch(n, 1), scratch(n, n)
    for chunk in range(start, stop):
        load_directions(V, cells, tau.directions, chunk)
        _shape(d, cells, tau.principal, chunk, floor)
        compose(X, V, d, block(traces, chunk)[0, 0], cells.base)
        for index in range(LANES):
            for i in range(n):
                for j in range(n):
                    out[chunk * LANES + index, i, j] = X[max(i, j), min(i, j), index]
