"""The sparse direct solver."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix, diags

from ..errors import SolverError
from ..support.arrays import Numbers
from .factorization import lu_factors

# Without pivoting SuperLU is several times faster, but may fail on an indefinite matrix.
_WITHOUT_PIVOTING = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0.0,
    "options": {"SymmetricMode": True},
}
_WITH_PIVOTING = {"permc_spec": "COLAMD"}

_LARGEST_BACKWARD_ERROR = 1e-13
# If a step of iterative refinement changes more of the solution, few of its digits are right.
_LARGEST_CORRECTION = 1e-3


class Factors:
    """A matrix that keeps its LU factors from one solve to the next."""

    def __init__(self, matrix: csr_matrix) -> None:
        diagonal = np.abs(matrix.diagonal())
        self._scales = diags(1 / np.sqrt(np.where(diagonal > 0, diagonal, 1)))
        self._scaled = (self._scales @ matrix @ self._scales).tocsc()
        self._norm = abs(self._scaled).sum(axis=1).max()
        self._untried: list[dict[str, Any]] = [_WITHOUT_PIVOTING, _WITH_PIVOTING]
        self._factors: Any = None

    def solve(self, columns: Numbers) -> Numbers:
        if np.iscomplexobj(columns) and not np.iscomplexobj(self._scaled):
            parts = self.solve(np.ascontiguousarray(columns).view(float))
            return np.ascontiguousarray(parts).view(complex)
        b = self._scales @ columns
        while (x := self._checked(b)) is None:
            if not self._untried:
                raise SolverError(
                    "The linear system is singular to working precision. Look for a contrast in "
                    "diffusion beyond 1e10, a reaction that cancels the diffusion, a reaction or "
                    "Robin coefficient too small to fix the solution's level, a contact that is "
                    "nearly perfect or nearly insulating, or monomial moments at a high degree."
                )
            self._factors = None
            with suppress(RuntimeError):  # a pivot of exactly zero
                self._factors = lu_factors(self._scaled, **self._untried.pop(0))
        return self._scales @ x

    def _checked(self, b: Numbers) -> Numbers | None:
        """Return the solution after one step of iterative refinement, if it is accurate."""
        if self._factors is None:
            return None
        x = self._factors.solve(b)
        x += (correction := self._factors.solve(b - self._scaled @ x))
        residuals, levels = np.abs(b - self._scaled @ x).max(axis=0), np.abs(x).max(axis=0)
        is_stable = residuals <= _LARGEST_BACKWARD_ERROR * (
            self._norm * levels + np.abs(b).max(axis=0)
        )
        is_settled = np.abs(correction).max(axis=0) <= _LARGEST_CORRECTION * levels
        return x if np.all(is_stable & is_settled) else None


def solve_direct(matrix: csr_matrix | Factors, columns: Numbers) -> Numbers:
    """Solve for each column by LU factorisation."""
    return (matrix if isinstance(matrix, Factors) else Factors(matrix)).solve(columns)
