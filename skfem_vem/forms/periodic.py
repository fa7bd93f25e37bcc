"""Periodic conditions for users' own forms."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix, diags, kron

from ..elements.conforming.ties import Ties
from ..errors import ProblemError
from ..mesh.seams.periodic import Periodic, periodic_pairs
from ..mesh.seams.seam import Seam
from ..support.arrays import Numbers, indicator
from ..support.communicator import Communicator
from .cell_basis import Basis, conforming_space
from .solving import fixed_dofs


def constraints(
    basis: Basis,
    periodic: Sequence[Periodic | tuple[str, str]],
    D: Any = None,
    x: ArrayLike | None = None,
) -> tuple[csr_matrix, Numbers]:
    """Write the dof vectors that are periodic, and have given values at ``D``, as C y + g.

    To solve A x = b among them, solve ``C.T @ A @ C`` for ``C.T @ (b - A @ g)``.

    Parameters
    ----------
    basis
        A `Basis` of an `ElementVEM`. The two sides of each pair must have the same vertices,
        which ``mesh.matched(periodic)`` sees to.
    periodic
        Pairs of names of boundaries, or `Periodic` pairs. Those of a vector field cannot be
        ``rotated``.
    D
        Dofs whose values are given, as for ``skfem.condense``; by default none.
    x
        A dof vector that holds those values, ``(N,)``; by default they are zero.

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
    space, copies = conforming_space(basis, "constraints"), basis.elem.components
    if not (pairs := periodic_pairs(periodic)):
        raise ProblemError("periodic is empty. For given values alone, use skfem.condense.")
    for pair in pairs:
        if np.shape(pair.jump) not in ((), (copies,)):
            raise ProblemError(f"The jump of the {pair.label} must be one number, or {copies}.")
        if pair.rotated and copies > 1:
            raise ProblemError(f"The {pair.label} is rotated, which is only for scalar fields.")
    values = basis.zeros() if x is None else basis.checked_vector(x, "x")
    known = np.where(indicator(fixed_dofs(basis, D), basis.N), values, np.nan)
    ties = Ties(space, [Seam.of_pair(basis.mesh, pair) for pair in pairs], Communicator())
    one, parts, offsets = space.joined(space.dofs_of_one()), [], []
    for k, unit in enumerate(np.eye(copies)):
        jumps = [np.broadcast_to(pair.jump, copies)[k] for pair in pairs]
        is_free, offset, tied = ties.imposed(jumps, known[k::copies], one)
        parts.append(kron(diags(1.0 * is_free) + tied, diags(unit), format="csc"))
        offsets.append((is_free, offset))
    are_free, g = (np.column_stack(each).ravel() for each in zip(*offsets, strict=True))
    return csr_matrix(sum(parts[1:], parts[0])[:, are_free]), g
