"""A Krylov method with algebraic multigrid."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import bicgstab, cg

from ..arrays import Floats

_TOLERANCE = 1e-11
# Rounding leaves more than this of the right-hand side only if the matrix is nearly singular.
_LARGEST_RESIDUAL = 1e-3
_MOST_RESTARTS = 4
_MOST_ITERATIONS = 1000


def solve_multigrid(matrix: csr_matrix, columns: Floats, linears: Floats) -> Floats | None:
    """Solve for each column, or return None if the iteration fails.

    ``linears`` holds the dof vectors of 1, x, y and z. The stabilisation makes all else
    far stiffer than these, so the coarse levels must reproduce them.
    """
    from pyamg import smoothed_aggregation_solver

    diagonal = matrix.diagonal()
    if not (diagonal > 0).all():
        return None
    probe = np.cos(np.arange(len(diagonal)))
    asymmetry = np.abs(matrix @ probe - probe @ matrix) / np.sqrt(diagonal)
    is_symmetric = asymmetry.max() <= 1e-10 * np.sqrt(diagonal).max()
    # Plain aggregation does about as well here as smoothed, and needs far less memory.
    levels = smoothed_aggregation_solver(
        matrix,
        B=linears,
        strength=("symmetric", {"theta": 0.03}),
        smooth=None,
        improve_candidates=None,
        presmoother=("gauss_seidel", {"sweep": "forward"}),
        postsmoother=("gauss_seidel", {"sweep": "backward"}),
        max_coarse=500,
        coarse_solver="splu",
    )
    krylov = partial(cg if is_symmetric else bicgstab, M=levels.aspreconditioner())
    solutions = [_refined(krylov, matrix, b) for b in columns.T]
    return np.column_stack(solutions) if np.isfinite(solutions).all() else None


def _refined(krylov: Callable[..., tuple[Floats, int]], matrix: csr_matrix, b: Floats) -> Floats:
    """Solve again for the residual until every row is met on its own scale; else return NaN."""
    x, residual, diagonal = np.zeros_like(b), b, matrix.diagonal()
    for _ in range(_MOST_RESTARTS):
        size = np.linalg.norm(residual) or 1.0
        step, failed = krylov(matrix, residual / size, rtol=_TOLERANCE, maxiter=_MOST_ITERATIONS)
        if failed > 0:
            break
        x = x + size * step
        residual = b - matrix @ x
        rows_are_met = np.abs(residual / diagonal).max() <= _TOLERANCE * np.abs(x).max()
        if rows_are_met and np.linalg.norm(residual) <= _LARGEST_RESIDUAL * np.linalg.norm(b):
            return x
    return np.full_like(b, np.nan)
