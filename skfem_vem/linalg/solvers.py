"""Choose a linear solver, and make sure that what it returns is a solution."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix

from ..arrays import Floats
from ..errors import ProblemError, SolverError
from .direct import solve_direct
from .multigrid import solve_multigrid

Solver: TypeAlias = Literal["auto", "direct"] | Callable[[csr_matrix, Floats], ArrayLike]
# Takes a matrix, the columns to solve for, and a way to get the dofs of the linear functions.
LinearSolver: TypeAlias = Callable[[csr_matrix, Floats, Callable[[], Floats]], Floats]

# In 3D the factors fill in so fast that multigrid wins from about this many unknowns.
_LARGEST_DIRECT_3D = 3000
# Beyond this, a factorisation in 3D takes too long and too much memory to fall back on unasked.
_LARGEST_FALLBACK_3D = 100_000

# Above the default tolerance of SciPy's iterative solvers, so that they pass when they converge.
_LARGEST_RESIDUAL = 1e-4


def checked_solver(solver: Solver, dim: int) -> LinearSolver:
    """Return a function that solves for the columns of a right-hand side, or raises."""
    if callable(solver):
        return lambda matrix, columns, _: _solve_with(solver, matrix, columns)
    if solver == "auto" and dim == 3:
        return _solve_in_3d
    if solver in ("auto", "direct"):
        return lambda matrix, columns, _: solve_direct(matrix, columns)
    raise ProblemError(
        f"solver must be 'auto', 'direct' or a function (A, b) -> x, not {solver!r}."
    )


def _solve_in_3d(matrix: csr_matrix, columns: Floats, linears: Callable[[], Floats]) -> Floats:
    if (
        len(columns) > _LARGEST_DIRECT_3D
        and (x := solve_multigrid(matrix, columns, linears())) is not None
    ):
        return x
    if len(columns) > _LARGEST_FALLBACK_3D:
        raise SolverError(
            f"Multigrid did not converge on {len(columns):,} unknowns, as may happen with strong "
            "convection, a negative reaction or a huge contrast. Pass your own solver, "
            "or solver='direct'."
        )
    return solve_direct(matrix, columns)


def _solve_with(
    solver: Callable[[csr_matrix, Floats], ArrayLike], matrix: csr_matrix, columns: Floats
) -> Floats:
    solutions = []
    for b in columns.T:
        x = solver(matrix.copy(), b.copy())
        if isinstance(x, tuple) or np.shape(x) != b.shape:
            raise SolverError(f"The solver must return just the solution, of shape {b.shape}.")
        solutions.append(np.asarray(x, dtype=float))
        residual, size = np.linalg.norm(b - matrix @ solutions[-1]), np.linalg.norm(b)
        if not residual <= _LARGEST_RESIDUAL * size:
            raise SolverError(
                f"The solver left a residual of {residual:.1e} for a right-hand side of size "
                f"{size:.1e}. Tighten its tolerance, or use solver='direct'."
            )
    return np.column_stack(solutions)
