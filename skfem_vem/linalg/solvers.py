"""Choose a linear solver, and make sure that what it returns is a solution."""

from collections.abc import Callable
from functools import partial
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix

from ..errors import ProblemError, SolverError
from ..support.arrays import Floats, Numbers
from .direct import solve_direct
from .equations import Equations
from .iterative import solve_iteratively
from .petsc import solve_distributed

Solver: TypeAlias = Literal["auto", "direct"] | Callable[[csr_matrix, Floats], ArrayLike]
# Takes the equations, and the columns to solve for.
LinearSolver: TypeAlias = Callable[[Equations, Numbers], Numbers]

# By dimension, if that is known: multigrid wins, in 2D by its memory, from this many unknowns,
_LARGEST_DIRECT = {2: 500_000, 3: 3000, None: 10_000}
# or from this many if the factors serve many times,
_LARGEST_REUSED = {2: 500_000, 3: 20_000, None: 10_000}
# and after this many iterations it is given up.
_MOST_ITERATIONS = {2: 100, 3: 1000, None: 300}
# With no mesh to dissect, SuperLU factorises. It loses sooner, unless long rows mean a high degree.
_LARGEST_BY_SUPERLU, _LONG_ROWS = 20_000, 55
# Beyond this, a factorisation in 3D takes too long and too much memory to fall back on unasked.
_LARGEST_FALLBACK_3D = 100_000

# Above the default tolerance of SciPy's iterative solvers, so that they pass when they converge.
_LARGEST_RESIDUAL = 1e-4


def checked_solver(solver: Solver, is_distributed: bool = False) -> LinearSolver:
    """Return a function that solves for the columns of a right-hand side, or raises."""
    if is_distributed:
        if solver not in ("auto", "direct"):
            raise ProblemError(
                "With comm, solver is 'auto' or 'direct'; PETSc's options do the rest."
            )
        return partial(solve_distributed, is_direct=solver == "direct")
    if callable(solver):
        return lambda equations, columns: _solve_with(solver, equations.reduced(), columns)
    if solver == "auto":
        return _solve_by_size
    if solver == "direct":
        return lambda equations, columns: solve_direct(equations.factors, columns)
    raise ProblemError(
        f"solver must be 'auto', 'direct' or a function (A, b) -> x, not {solver!r}."
    )


def _solve_by_size(equations: Equations, columns: Numbers) -> Numbers:
    count, dim, matrix = len(columns), equations.dim, equations.matrix
    components = 1 if equations.components is None else equations.components.max() + 1
    is_of_high_degree = dim == 2 and matrix.nnz > _LONG_ROWS * components * matrix.shape[0]
    largest = _LARGEST_DIRECT[dim]
    if equations.leaves is None and not is_of_high_degree:
        largest = min(largest, _LARGEST_BY_SUPERLU)
    if equations.is_reused:
        largest = max(largest, _LARGEST_REUSED[dim])
    if count > largest and not equations.has_factors and not np.iscomplexobj(columns):
        if (x := solve_iteratively(equations, columns, _MOST_ITERATIONS[dim])) is not None:
            return x
        if dim == 3 and count > _LARGEST_FALLBACK_3D:
            raise SolverError(
                f"Multigrid did not converge on {count:,} unknowns, as may happen with strong "
                "convection, a negative reaction or a huge contrast. Pass your own solver, "
                "or solver='direct'."
            )
    return solve_direct(equations.factors, columns)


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
