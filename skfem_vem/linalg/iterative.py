"""A Krylov method with multigrid."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, bicgstab, cg

from ..support.arrays import Floats, Indices
from .equations import Equations
from .incomplete import IncompleteLevel
from .levels import Level
from .multigrid import Multigrid

_MOST_RESTARTS = 4


def solve_iteratively(equations: Equations, columns: Floats, most_iterations: int) -> Floats | None:
    """Solve for each column, or return None if the iteration fails."""
    if (
        equations.iteration is not None
        and (x := equations.iteration(equations, columns)) is not None
    ):
        return x
    equations.iteration = None
    # An order that keeps neighbours together suits both the cache and the sweeps.
    order = reverse_cuthill_mckee(equations.matrix, symmetric_mode=True).astype(np.intp)
    order = order[equations.is_free[order]]
    if not (equations.matrix.diagonal()[order] > 0).all():
        return None
    is_symmetric = equations.is_symmetric()
    digits = 1 + np.log(equations.margin) / np.log(equations.tolerance)  # relative to the usual
    krylov = partial(cg if is_symmetric else bicgstab, maxiter=round(digits * most_iterations))
    smoothers = [Level] if is_symmetric else [Level, IncompleteLevel]
    if not is_symmetric and equations.is_convective():
        smoothers.reverse()
    for smoother in smoothers:
        level = smoother(equations.matrix, order)
        with np.errstate(all="ignore"):
            try:
                multigrid = Multigrid(level, *equations.coarse_space(order))
            except RuntimeError:  # the coarsest matrix is singular
                continue
        cycle = LinearOperator(level.matrix.shape, multigrid.cycle, dtype=float)
        iteration = partial(_iterated, partial(krylov, M=cycle), level, order)
        if (solutions := iteration(equations, columns)) is not None:
            equations.iteration = iteration
            return solutions
    return None


def _iterated(
    krylov: Callable[..., tuple[Floats, int]],
    level: Level,
    order: Indices,
    equations: Equations,
    columns: Floats,
) -> Floats | None:
    matrix, places = level.matrix, (np.cumsum(equations.is_free) - 1)[order]
    solutions, starts = np.empty_like(columns), np.zeros_like(columns)
    if equations.start is not None:
        starts[:, 0] = equations.start()[equations.is_free]
    with np.errstate(all="ignore"):  # sweeps may diverge
        for k in range(columns.shape[1]):
            solutions[places, k] = _refined(
                krylov,
                matrix,
                level.diagonal,
                columns[places, k],
                starts[places, k],
                equations,
            )
    return solutions if np.isfinite(solutions).all() else None


def _refined(
    krylov: Callable[..., tuple[Floats, int]],
    matrix: csr_matrix,
    diagonal: Floats,
    b: Floats,
    x: Floats,
    equations: Equations,
) -> Floats:
    """Solve again for the residual until every row is met on its own scale; else return NaN."""
    whole, goal = np.linalg.norm(b), equations.tolerance
    residual = b - matrix @ x
    if not np.linalg.norm(residual) < whole:
        x, residual = 0 * b, b
    aim = equations.margin * goal
    tolerance = min(aim * whole / np.linalg.norm(residual), 0.1) if residual.any() else 0.1
    for _ in range(_MOST_RESTARTS):
        size = np.linalg.norm(residual) or 1.0
        step, failed = krylov(matrix, residual / size, rtol=tolerance)
        if failed > 0:
            break
        x = x + size * step
        residual = b - matrix @ x
        misfit, allowed = np.abs(residual / diagonal).max(), goal * np.abs(x).max()
        if misfit <= allowed and np.linalg.norm(residual) <= equations.largest_residual * whole:
            return x
        tolerance = min(0.03 * allowed / misfit, 0.03)
    return np.full_like(b, np.nan)
