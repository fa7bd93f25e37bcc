"""Close the gaps that a file of few digits leaves between periodic sides."""

import numpy as np
from scipy.sparse import bmat, coo_matrix, identity, kron
from scipy.sparse.linalg import lsqr

from ...support.arrays import Floats, Indices
from .periodic import Motion


def snapped(points: Floats, twins: list[Indices], motions: list[Motion], allowed: float) -> Floats:
    """Move vertices as little as makes each of ``twins[k][1]`` the image of ``twins[k][0]``.

    Refinement would otherwise reach the size of the gaps. It takes all pairs at once, since a
    corner is in two of them, and the tip of a sector is its own twin.
    """
    pairs, (dim, count) = list(zip(twins, motions, strict=True)), points.shape
    gaps = np.hstack(
        [motion(points[:, ours]) - points[:, theirs] for (ours, theirs), motion in pairs]
    )
    if (size := np.linalg.norm(gaps, axis=0).max()) <= allowed:
        return points

    def picking(vertices: Indices) -> coo_matrix:
        rows = np.arange(len(vertices))
        return coo_matrix((np.ones(len(rows)), (rows, vertices)), (len(rows), count))

    blocks = [
        [kron(picking(theirs), identity(dim)) - kron(picking(ours), motion.rotation)]
        + [kron(np.ones((len(ours), 1)), identity(dim)) * (k == j) for j in range(len(pairs))]
        for k, ((ours, theirs), motion) in enumerate(pairs)
    ]
    matrix, wanted = bmat(blocks, format="csc"), gaps.T.ravel() / size
    # The shifts change too only if they must, as the three of a hexagon have to add up to nothing.
    for unknowns in (matrix[:, : dim * count], matrix):
        steps = lsqr(unknowns, wanted, atol=1e-14, btol=1e-14)[0]
        if size * np.abs(unknowns @ steps - wanted).max() <= allowed / 8:
            break
    return points + size * steps[: dim * count].reshape(count, dim).T
