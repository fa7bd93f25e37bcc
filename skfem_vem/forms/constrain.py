"""Conditions that tie dofs to each other, for users' own forms."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix, diags, kron
from skfem.assembly import DofsView

from ..elements import ElementC1
from ..elements.conforming.ties import Ties
from ..errors import ProblemError
from ..mesh.seams.periodic import Periodic, periodic_pairs
from ..mesh.seams.seam import Seam
from ..support.arrays import Numbers, indicator
from ..support.communicator import Communicator
from .cell_basis import Basis, conforming_space, require_cell_basis
from .composite import Composite
from .dof_tables import chosen_facets
from .solving import fixed_dofs
from .supports import simple_supports


def constraints(
    basis: Basis,
    periodic: Sequence[Periodic | tuple[str, str]] = (),
    D: Any = None,
    x: ArrayLike | None = None,
    *,
    supported: Any = None,
) -> tuple[csr_matrix, Numbers]:
    """Write the dof vectors that are periodic or supported, and given at ``D``, as C y + g.

    To solve A x = b among them, solve ``C.T @ A @ C`` for ``C.T @ (b - A @ g)``.

    Parameters
    ----------
    basis
        A `Basis`: of `ElementVEM` for ``periodic``, and of `ElementC1` for ``supported``.
    periodic
        Pairs of names of boundaries, or `Periodic` pairs. Those of a vector field cannot be
        ``rotated``. The two sides must have the same vertices, which ``mesh.matched(periodic)``
        sees to.
    D
        Dofs whose values are given, as for ``skfem.condense``; by default none.
    x
        A dof vector that holds those values, ``(N,)``; by default they are zero.
    supported
        The edges on which a plate is simply supported, as for `Basis.get_dofs`. There it equals
        ``x``, and is free to turn. They may run in any direction, and may be inside the plate.

    Returns
    -------
    C : scipy.sparse.csr_matrix
        Of shape ``(N, n)``, for the n dofs that are left free, in their order.
    g : ndarray
        The given values and the jumps, ``(N,)``.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> basis = vem.Basis(vem.generate.squares(4), vem.ElementVEM(1))
    >>> constraints(basis, [("left", "right"), ("bottom", "top")])[0].shape
    (25, 16)
    """
    if isinstance(basis, Composite):
        raise ProblemError(
            "constraints is for one field at a time. Call it on each of basis.split_bases(), and "
            "join the matrices by scipy.sparse.block_diag."
        )
    require_cell_basis(basis, "constraints")
    pairs, values = (
        periodic_pairs(periodic),
        basis.zeros() if x is None else basis.checked_vector(x, "x"),
    )
    is_fixed = indicator(fixed_dofs(basis, D), basis.N)
    if supported is not None and not isinstance(basis.elem, ElementC1):
        raise ProblemError(f"supported is for plates of ElementC1. For {basis.elem}, give D.")
    # Dofs would pass for the indices of edges.
    if any(isinstance(each, DofsView) for each in _members(supported)):
        raise ProblemError('supported takes edges, as in supported="top", and not their dofs.')
    if supported is not None and not pairs:
        return simple_supports(
            basis, np.asarray(chosen_facets(basis.mesh, supported)), is_fixed, values
        )
    if not pairs:
        raise ProblemError(
            "periodic is empty, and no edge is supported. For D alone, use skfem.condense."
        )
    space, copies = conforming_space(basis, "constraints"), basis.elem.components
    for pair in pairs:
        if np.shape(pair.jump) not in ((), (copies,)):
            raise ProblemError(f"The jump of the {pair.label} must be one number, or {copies}.")
        if pair.rotated and copies > 1:
            raise ProblemError(f"The {pair.label} is rotated, which is only for scalar fields.")
    known = np.where(is_fixed, values, np.nan)
    ties = Ties(space, [Seam.of_pair(basis.mesh, pair) for pair in pairs], Communicator())
    one, parts, offsets = space.joined(space.dofs_of_one()), [], []
    for k, unit in enumerate(np.eye(copies)):
        jumps = [np.broadcast_to(pair.jump, copies)[k] for pair in pairs]
        is_free, offset, tied = ties.imposed(jumps, known[k::copies], one)
        parts.append(kron(diags(1.0 * is_free) + tied, diags(unit), format="csc"))
        offsets.append((is_free, offset))
    are_free, g = (np.column_stack(each).ravel() for each in zip(*offsets, strict=True))
    return csr_matrix(sum(parts[1:], parts[0])[:, are_free]), g


def _members(selection: Any) -> Sequence[Any]:
    return selection if isinstance(selection, list | tuple) else [selection]
