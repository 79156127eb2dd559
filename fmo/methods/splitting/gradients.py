"""A solid's B as the gradients of its shape functions: a batch of (n_G·nodes) × 3."""

from fmo.arrays import Floats, Integers
from fmo.linalg.simd.batches import interleave, new_batch
from fmo.linalg.simd.fetching import fetch_entry, fetch_row, lone_block
from fmo.linalg.simd.lanes import LANES, Block, reshaped, scratch
from fmo.mesh.mesh import chunks
from fmo.runtime.compiled import lane_device


def packed_gradients(gradients: Floats) -> Floats:
    """From a problem's."""
    count, points, _, nodes = gradients.shape
    batch = new_batch(count, points * nodes, 3)
    for part in chunks(len(batch), 16):
        own = interleave(gradients[part.start * LANES : part.stop * LANES])
        batch[part].reshape(-1, points, nodes, 3, LANES)[:] = own.swapaxes(2, 3)
    return batch


@lane_device
def fetch_nodes(vector: Floats, dofs: Integers, chunk: int, case: int) -> None:
    """One load case's share of those of the next chunk. A mesher's nodes lie in no order."""
    cases = vector.shape[1]
    for element in range((chunk + 1) * LANES + case, min((chunk + 2) * LANES, len(dofs)), cases):
        for a in range(0, dofs.shape[1], 3):
            fetch_entry(vector, cases * dofs[element, a])
            fetch_entry(vector, cases * (dofs[element, a] + 3) - 1)


@lane_device
def write_strains(out: Block, gradients: Floats, chunk: int, mixing: Floats, local: Block) -> None:
    own, H, nodes = (
        reshaped(lone_block(gradients, chunk), gradients.shape[1], 3),
        scratch(9, 1),
        local.rows // 3,
    )
    for point in range(out.rows // 6):
        for entry in range(9):
            H[entry, 0] = 0.0
        for node in range(nodes):
            fetch_row(own, point * nodes + node)
            for entry in range(9):
                H[entry, 0] += (
                    own[point * nodes + node, entry // 3] * local[3 * node + entry % 3, 0]
                )
        for r in range(6):
            total = mixing[r, 0] * H[0, 0]
            for entry in range(1, 9):
                total += mixing[r, entry] * H[entry, 0]
            out[6 * point + r, 0] = total


@lane_device
def add_nodal_forces(
    out: Block, gradients: Floats, chunk: int, mixing: Floats, stresses: Block
) -> None:
    own, P, nodes = (
        reshaped(lone_block(gradients, chunk), gradients.shape[1], 3),
        scratch(9, 1),
        out.rows // 3,
    )
    for point in range(stresses.rows // 6):
        for entry in range(9):
            total = mixing[0, entry] * stresses[6 * point, 0]
            for r in range(1, 6):
                total += mixing[r, entry] * stresses[6 * point + r, 0]
            P[entry, 0] = total
        for node in range(nodes):
            row = point * nodes + node
            fetch_row(own, row)
            for c in range(3):
                total = out[3 * node + c, 0] + own[row, 0] * P[c, 0]
                out[3 * node + c, 0] = total + own[row, 1] * P[3 + c, 0] + own[row, 2] * P[6 + c, 0]
