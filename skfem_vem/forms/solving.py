"""Our linear solver, for users' own matrices."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix, identity, issparse, kron

from ..elements import ElementDiscontinuous, ElementNonconforming, ElementVEM
from ..errors import ProblemError
from ..linalg import Equations, Solver, checked_solver
from ..linalg.dissection import leaves_of_dofs
from ..mesh.selection import as_indices
from ..support.arrays import Indices, Numbers
from .cell_basis import Basis, require_cell_basis
from .composite import Composite


def linear_solver(basis: Basis | None = None, D: Any = None) -> Callable[..., Numbers]:
    """Return ``solver="auto"`` as a function ``(A, b) -> x``, such as ``skfem.solve`` takes.

    Any square sparse matrix will do. For one of a ``basis``, less the dofs ``D`` that
    ``skfem.condense`` took out, name those too: multigrid then works at every degree.

    Parameters
    ----------
    basis
        The `Basis` that the matrix was assembled on, if there is one. The matrices of plates,
        fluxes, flows and other products of elements are always factorised.
    D
        The dofs that were condensed, as from `Basis.get_dofs`. It needs ``basis``.

    Returns
    -------
    callable
        It takes a sparse matrix ``(n, n)`` and right-hand sides ``(n,)`` or ``(n, k)``, and returns
        the solutions in the shape of the latter.

    Examples
    --------
    >>> import skfem, skfem_vem as vem
    >>> from skfem.models import laplace, unit_load
    >>> basis = Basis(vem.generate.squares(8), vem.ElementVEM(3))
    >>> A, D = vem.asm(laplace, basis) + vem.stabilization(basis), basis.get_dofs()
    >>> system = skfem.condense(A, vem.asm(unit_load, basis), D=D)
    >>> print(f"{skfem.solve(*system, solver=linear_solver(basis, D))[40]:.4f}")
    0.0737
    """
    is_single = not isinstance(basis, Composite)
    if basis is not None:
        if is_single:
            require_cell_basis(basis, "linear_solver")
        free = np.setdiff1d(np.arange(basis.N), fixed_dofs(basis, D))

    @cache
    def coarse_space() -> csr_matrix:
        assert basis is not None
        assert basis.space.prolongation is not None
        whole = kron(basis.space.prolongation(), identity(basis.elem.components), format="csr")
        return whole[free][:, free[free < whole.shape[1]]]

    @cache
    def leaves() -> Indices:
        assert basis is not None
        return leaves_of_dofs(basis.space)[free // basis.elem.components]

    def solve(A: Any, b: ArrayLike, **_: Any) -> Numbers:
        load = np.asarray(b)
        if not issparse(A) or load.ndim not in (1, 2) or A.shape != (len(load), len(load)):
            raise ProblemError("The solver needs a square sparse matrix, and a vector of its size.")
        if basis is not None and len(load) != len(free):
            raise ProblemError(f"The basis has {len(free)} dofs beside D, but A has {len(load)}.")
        matrix = csr_matrix(A, dtype=np.result_type(A.dtype, float))
        if not (np.isfinite(matrix.data).all() and np.isfinite(load).all()):
            raise ProblemError("The matrix or the right-hand side holds NaN or infinity.")
        equations = Equations(matrix, np.ones(len(load), dtype=bool))
        kinds = ElementVEM | ElementNonconforming | ElementDiscontinuous
        solver: Solver = "auto" if basis is None or isinstance(basis.elem, kinds) else "direct"
        if basis is not None and is_single:
            equations.dim, equations.components = basis.mesh.dim(), free % basis.elem.components
            equations.prolongation = coarse_space if basis.space.prolongation else None
            if not np.iscomplexobj(matrix):
                equations.leaves = leaves
        columns = load.reshape(len(load), -1).astype(np.result_type(load, matrix.dtype))
        return checked_solver(solver)(equations, columns).reshape(load.shape) if load.size else load

    return solve


def fixed_dofs(basis: Basis, D: Any) -> Indices:
    """Take ``D`` in any form that ``skfem.condense`` does."""
    fixed = list(D.values()) if isinstance(D, dict) else [[] if D is None else D]
    return np.concatenate([as_indices(np.asarray(each), basis.N, "D") for each in fixed])
