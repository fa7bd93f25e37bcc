"""The sparse direct solver."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import csr_matrix

from ..errors import SolverError
from ..support.arrays import Mask, Numbers
from ..support.lazy import cached_property
from .factorization import lu_factors

Solve: TypeAlias = Callable[[Numbers], Numbers]

# Without pivoting SuperLU is several times faster, but may fail on an indefinite matrix.
_WITHOUT_PIVOTING: dict[str, Any] = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0.0,
    "options": {"SymmetricMode": True},
}
_WITH_PIVOTING: dict[str, Any] = {"permc_spec": "COLAMD"}

_LARGEST_BACKWARD_ERROR = 1e-13
# If a step of iterative refinement changes more of the solution, few of its digits are right.
_LARGEST_CORRECTION = 1e-3


class Factors:
    """The free rows and columns of a matrix, which keep their factors from one solve to the next.

    The cheapest method comes first, and each is dropped once a solution fails the checks.
    """

    def __init__(
        self,
        matrix: csr_matrix,
        is_free: Mask | None = None,
        by_fronts: Callable[[], Solve | None] | None = None,
        largest_correction: float = _LARGEST_CORRECTION,
    ) -> None:
        self.largest_correction = largest_correction
        self._matrix = matrix = csr_matrix(matrix)
        self._is_free = np.ones(matrix.shape[0], dtype=bool) if is_free is None else is_free
        diagonal = np.abs(matrix.diagonal()[self._is_free])
        self._scales = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))[:, None]
        self._least_norm = float(diagonal.any())
        # Zeros on the diagonal, as of a pressure, force pivots that ruin the symmetric ordering.
        self._untried = [_WITHOUT_PIVOTING] * bool(diagonal.all()) + [_WITH_PIVOTING]
        self._solve = None if by_fronts is None else by_fronts()

    def solve(self, columns: Numbers) -> Numbers:
        if np.iscomplexobj(columns) and not np.iscomplexobj(self._matrix):
            parts = self.solve(np.ascontiguousarray(columns).view(float))
            return np.ascontiguousarray(parts).view(complex)
        while (x := self._checked(columns.reshape(len(columns), -1))) is None:
            if not self._untried:
                raise SolverError(
                    "The linear system is singular to working precision. Look for a contrast in "
                    "diffusion beyond 1e10, a reaction that cancels the diffusion, a reaction or "
                    "Robin coefficient too small to fix the solution's level, a contact that is "
                    "nearly perfect or nearly insulating, or monomial moments at a high degree."
                )
            self._solve = None
            with suppress(RuntimeError):  # a pivot of exactly zero
                self._solve = self._by_superlu(self._untried.pop(0))
        return x.reshape(columns.shape)

    def _by_superlu(self, options: Mapping[str, Any]) -> Solve:
        scales, scaled = self._scales, self._matrix[self._is_free][:, self._is_free].tocsc()
        scaled.data = scaled.data * scales[scaled.indices, 0]
        scaled.data *= np.repeat(scales, np.diff(scaled.indptr))
        scaled.eliminate_zeros()
        factors = lu_factors(scaled, **options)
        return lambda b: scales * factors.solve(scales * b)

    @cached_property
    def _norm(self) -> float:
        matrix = self._matrix
        sizes = csr_matrix((np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape)
        return float((self._scales * self._times(sizes, self._scales)).max())

    def _times(self, matrix: csr_matrix, x: Numbers) -> Numbers:
        whole = np.zeros((len(self._is_free), x.shape[1]), dtype=x.dtype)
        whole[self._is_free] = x
        return (matrix @ whole)[self._is_free]

    def _checked(self, b: Numbers) -> Numbers | None:
        """Return the solution after one step of iterative refinement, if it is accurate.

        Sizes are those in the system that is scaled to a diagonal of ones.
        """
        if self._solve is None:
            return None
        with np.errstate(all="ignore"):  # a pivot may have been zero
            x = self._solve(b)
            x += (correction := self._solve(b - self._times(self._matrix, x)))
            residuals, loads = (
                np.abs(each * self._scales).max(axis=0)
                for each in (b - self._times(self._matrix, x), b)
            )
            levels, changes = (np.abs(each / self._scales).max(axis=0) for each in (x, correction))
            excess = residuals / _LARGEST_BACKWARD_ERROR - loads
            is_stable = all(excess <= self._least_norm * levels) or all(
                excess <= self._norm * levels
            )
        return x if is_stable and all(changes <= self.largest_correction * levels) else None


def solve_direct(matrix: csr_matrix | Factors, columns: Numbers) -> Numbers:
    """Solve for each column by LU factorisation."""
    return (matrix if isinstance(matrix, Factors) else Factors(matrix)).solve(columns)
