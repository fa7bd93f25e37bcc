"""A linear system, with what is known of where it comes from."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_matrix

from ..support.arrays import Floats, Indices, Mask
from ..support.communicator import Communicator
from ..support.lazy import cached_property
from .direct import Factors, Solve
from .dissection import dissected
from .fronts import Fronts

# The mean size of a row of A - A^T over its diagonal entry, which is like a Peclet number.
_STRONG_ASYMMETRY = 0.05
# With fewer entries SuperLU is as quick as the fronts, and needs no compiling.
_FEWEST_DISSECTED = 20_000


@dataclass(eq=False)
class Equations:
    """The free rows and columns of a matrix. The functions are called only if needed."""

    matrix: csr_matrix
    is_free: Mask
    dim: int | None = None
    components: Indices | None = None  # of each dof of a vector field
    # The dofs of the functions of degree one, from their vertex values, which are the first dofs.
    prolongation: Callable[[], csr_matrix] | None = None
    leaves: Callable[[], Indices] | None = None  # of each dof, in a dissection of the mesh
    start: Callable[[], Floats] | None = None  # a guess at all dofs
    tolerance: float = 1e-11  # of multigrid, for the residual of each row over its size
    margin: float = 1.0  # the part of that which it aims at; rounding may not let it get there
    # Rounding leaves more than this of the right-hand side only if the matrix is nearly singular.
    # The same part of a direct solution may change in its refinement.
    largest_residual: float = 1e-3
    is_reused: bool = False  # whether many solves will repay a factorisation

    # With several ranks, the matrix is the sum of theirs. Vectors are whole, and alike on all.
    comm: Communicator = field(default_factory=Communicator)

    # The multigrid that has served before, with its levels. A copy starts without.
    iteration: Callable[["Equations", Floats], Floats | None] | None = field(
        default=None, init=False
    )

    def times(self, x: Floats) -> Floats:
        return self.comm.sum(self.matrix @ x)

    def is_symmetric(self) -> bool:
        skew, diagonal = self._probed
        return bool((skew <= 1e-10 * np.sqrt(diagonal) * np.sqrt(diagonal.max())).all())

    def is_convective(self) -> bool:
        """Tell whether convection is so strong that incomplete factors repay their cost."""
        skew, diagonal = self._probed
        return bool(np.mean(skew[diagonal > 0] / diagonal[diagonal > 0]) > _STRONG_ASYMMETRY)

    @cached_property
    def _probed(self) -> tuple[Floats, Floats]:
        probe = np.cos(np.arange(len(self.is_free))) * self.is_free
        skew = self.comm.sum(self.matrix @ probe - probe @ self.matrix)
        diagonal = self.comm.sum(self.matrix.diagonal())
        return np.abs(skew[self.is_free]), np.abs(diagonal[self.is_free])

    def reduced(self) -> csr_matrix:
        return self.matrix[self.is_free][:, self.is_free]

    @cached_property
    def factors(self) -> Factors:
        return Factors(self.matrix, self.is_free, self._by_fronts, self.largest_residual)

    def _by_fronts(self) -> Solve | None:
        if self.leaves is None or self.matrix.nnz < _FEWEST_DISSECTED:
            return None
        fronts = Fronts(self.matrix, dissected(self.matrix, self.is_free, self.leaves()))
        return fronts.factorize(self.is_symmetric()).solve if fronts.is_valid else None

    @property
    def has_factors(self) -> bool:
        return "factors" in vars(self)

    def allow_residual(self, largest: float) -> None:
        """Change ``largest_residual``, and keep any factors."""
        self.largest_residual = largest
        if self.has_factors:
            self.factors.largest_correction = largest

    def coarse_space(self, order: Indices) -> tuple[csr_matrix | None, Indices]:
        """Return the prolongation for free dofs in this order, and each coarse dof's component."""
        components = (
            np.zeros_like(order, shape=len(self.is_free))
            if self.components is None
            else self.components
        )
        if self.prolongation is None:
            return None, components[order]
        whole = self.prolongation()
        vertices = order[order < whole.shape[1]]
        return whole[order][:, vertices], components[vertices]
