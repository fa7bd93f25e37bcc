"""The lengths that take the place of h in the estimator, where cells have degrees of their own.

A polynomial of degree p resolves about 1 / p of its cell (Melenk and Wohlmuth). Such meshes also
have thin cells, so each length is taken across the cell, and not as its diameter.
"""

import numpy as np

from ..elliptic.cell_values import CellValues, harmonic_mean
from ..space import Space
from ..space.projection import Block
from ..support.arrays import Floats, Indices

# Without this factor on the squares, the estimate would often be below the error at high degrees.
SAFETY = 4.0


def resolved_lengths(block: Block, data: CellValues) -> Floats:
    """Return each cell's least width over p, or the width of a layer if that is less."""
    frames, rule = block.projection.basis.frames, block.rule
    inverses = block.degree**2 * np.einsum("nij,nij->n", frames, frames) / (12 * frames.shape[1])
    if data.beta.any() or data.gamma.any():
        kappa = harmonic_mean(rule.mean(data.kappa))
        inverses += rule.mean((data.beta**2).sum(axis=1)) / kappa**2
        inverses += rule.mean(data.gamma).clip(0) / kappa
    return inverses**-0.5


def resolved_depths(space: Space, facets: Indices) -> Floats:
    """Return the least over each facet's cells of their extent along its normal, over p."""
    mesh = space.mesh
    cells = np.where(mesh.f2t[:, facets] < 0, mesh.f2t[0, facets], mesh.f2t[:, facets])
    steps = np.einsum(
        "snij,jn->sni", space.polynomials.frames[cells], mesh.facet_normals[:, facets]
    )
    return (np.sqrt(12) / np.linalg.norm(steps, axis=2) / space.degrees[cells]).min(axis=0)
