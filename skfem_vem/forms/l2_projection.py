"""The L2 projection onto a basis."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from skfem import LinearForm

from ..errors import ProblemError
from ..linalg.direct import solve_direct
from ..mesh.selection import matching_rows
from ..support.arrays import Numbers, first_of
from .assemble import asm, mass_matrix
from .base import AbstractBasis


def restricted(function: Any, whole: AbstractBasis, part: AbstractBasis) -> Any:
    """Return values at the points of ``whole`` for those of ``part``; pass on anything else."""
    if isinstance(function, list | tuple):
        return [restricted(component, whole, part) for component in function]
    if part is whole or np.shape(function)[-2:] != whole.padded_shape:
        return function
    rows = matching_rows(part.entities[:, None], whole.entities[:, None])
    if (entity := first_of(part.entities[rows < 0])) is not None:
        raise ProblemError(
            f"There are no values for cell or facet {entity}, which is not in this basis."
        )
    return np.asarray(function)[..., rows, : part.padded_shape[1]]


def _is_square(values: Any, size: int) -> bool:
    """Tell whether values are a square matrix with so many entries, at each point or at all."""

    def side(item: Any) -> int:
        is_listed = isinstance(item, list | tuple) or np.ndim(item) not in (0, 2)
        return len(item) if is_listed else 0

    count = side(values)
    return count**2 == size and all(side(row) == count for row in values)


def l2_projection(
    basis: AbstractBasis, function: Any, stabilizing: Any, dtype: DTypeLike | None
) -> Numbers:
    """Solve with the mass matrix plus ``stabilizing``, for the dofs that it reaches."""

    def load(v: Any, w: Any) -> Any:
        values = function(w.x) if callable(function) else function
        if basis.layout.value_size == 1:
            return values * v
        if _is_square(values, basis.layout.value_size):
            # Column by column, which is the order of ElementVector(ElementVector(e)).
            values = [row[j] for j in range(len(values)) for row in values]
        if not hasattr(values, "__len__") or len(values) != basis.layout.value_size:
            raise ProblemError(f"The function must return {basis.layout.value_size} components.")
        return sum(part * v[k] for k, part in enumerate(values))

    mass = mass_matrix(basis) + stabilizing
    b = asm(LinearForm(load), basis)
    x, free = np.zeros_like(b), mass.diagonal() > 0
    x[free] = solve_direct(mass[free][:, free], b[free, None])[:, 0]
    return x if dtype is None else x.astype(dtype)
