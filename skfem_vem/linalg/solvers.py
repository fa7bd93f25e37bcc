"""Choose a linear solver, and make sure that what it returns is a solution."""

from collections.abc import Callable
from functools import partial
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix

from ..arrays import Floats
from ..errors import ProblemError, SolverError
from .direct import solve_direct

Solver: TypeAlias = Literal["auto", "direct"] | Callable[[csr_matrix, Floats], ArrayLike]
# Solves for each column of its second argument.
LinearSolver: TypeAlias = Callable[[csr_matrix, Floats], Floats]

# Above the default tolerance of SciPy's iterative solvers, so that they pass when they converge.
_LARGEST_RESIDUAL = 1e-4


def checked_solver(solver: Solver) -> LinearSolver:
    """Return a function that solves for the columns of a right-hand side, or raises."""
    if callable(solver):
        return partial(_solve_with, solver)
    if solver in ("auto", "direct"):
        return solve_direct
    raise ProblemError(
        f"solver must be 'auto', 'direct' or a function (A, b) -> x, not {solver!r}."
    )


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
