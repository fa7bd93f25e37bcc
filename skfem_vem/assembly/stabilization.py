"""The term that controls what the polynomial projections do not see."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from ..arrays import Floats
from ..data import Coefficient, Data, Diffusion
from ..mesh import Mesh
from ..reporting import require_number
from ..space import Basis
from ..space.local import LocalSpaces
from ..space.projection import Block
from .scatter import scatter


@dataclass(frozen=True)
class Stabilizer:
    """The stabilising form, with the constants of its diffusion and reaction parts."""

    s1: float
    s0: float

    def __post_init__(self) -> None:
        require_number("s1", self.s1, 1e-12, 1e12)
        require_number("s0", self.s0, 0, 1e12)

    def weights(self, mesh: Mesh, block: Block, kappa: Floats, mu: Floats) -> Floats:
        """Return s_E for each cell."""
        h, dim = mesh.diameters[block.entities], mesh.dim()
        diffusive = self.s1 * mean_diffusivity(block, kappa) * h ** (dim - 2)
        return diffusive + self.s0 * np.maximum(block.rule.mean(mu), 0) * h**dim


def mean_diffusivity(block: Block, kappa: Floats) -> Floats:
    return block.rule.mean(np.trace(kappa, axis1=1, axis2=2)) / kappa.shape[1]


def stabilizing_matrices(spaces: LocalSpaces, weights: Floats) -> Floats:
    remainder = spaces.remainder()
    return weights[:, None, None] * (remainder.mT @ remainder)


def stabilization(
    basis: Basis, diffusion: Data = 1.0, reaction: Data = 0.0, *, s1: float = 1.0, s0: float = 1.0
) -> csr_matrix:
    """Return the matrix of the stabilising form.

    On each cell it is the Euclidean product of the dofs of (I - P_p) u and (I - P_p) v,
    times ``s1 * mean(trace(diffusion) / d) * h^(d-2) + s0 * max(mean(reaction), 0) * h^d``.
    """
    mesh, stabilizer = basis.mesh, Stabilizer(s1, s0)
    kappa = Diffusion(diffusion, mesh, may_vanish=True)
    mu = Coefficient("reaction", reaction, mesh)
    pieces = []
    for spaces in basis.spaces:
        block = basis.block(spaces)
        where = (spaces.cells, block.rule.points)
        weights = stabilizer.weights(mesh, block, kappa(*where), mu(*where))
        pieces.append((spaces.dofs, stabilizing_matrices(spaces, weights)))
    return scatter(pieces, basis.N)
