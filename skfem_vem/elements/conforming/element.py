"""The choice of a conforming virtual element."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Self, get_args

import numpy as np

from ...errors import ProblemError
from ...mesh import Mesh
from ...space import Element, Operator
from ...space.element import HIGHEST_DEGREE
from ...space.polynomials import dimension
from ...support.arrays import Indices
from .degrees import entity_degrees
from .projectors import Moments
from .space import ConformingSpace


@dataclass(frozen=True)
class ElementVEM(Element):
    """The conforming virtual element of a given degree, for cells of any shape.

    Its dofs are the vertex values, and the moments up to ``degree - 2`` on edges, faces and cells.

    Parameters
    ----------
    degree
        From 1 to 20; or an array with a degree for each cell, ``(nelements,)``, of which the
        attribute then holds the highest. An edge or a face takes the highest degree of its cells.
    moments
        The test polynomials of the moments: ``"orthonormal"``, or the paper's scaled
        ``"monomial"``, which loses accuracy at high degree and on thin cells.
    components
        The number of components of a vector field, at most 9. Their dofs are
        interleaved, as with scikit-fem's ``ElementVector``.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> vem.Basis(vem.generate.squares(1), ElementVEM(2)).N  # 4 vertices, 4 edges and the cell
    9
    """

    _: KW_ONLY
    moments: Moments = "orthonormal"
    components: int = 1

    # As bytes, so that elements can be compared and hashed.
    _degrees: bytes = field(default=b"", repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.degree, list | tuple | range) or np.ndim(self.degree):
            degrees = _checked_degrees(self.degree)
            vars(self).update(degree=int(degrees.max()), _degrees=degrees.tobytes())
        self._check(lowest_degree=1)
        if self.moments not in get_args(Moments):
            raise ProblemError(f"moments must be one of {get_args(Moments)}, not {self.moments!r}.")

    def cell_degrees(self, mesh: Mesh) -> Indices | None:
        if not self._degrees:
            return None
        if len(self._degrees) != mesh.nelements:
            raise ProblemError(
                f"There are degrees for {len(self._degrees)} cells, but the mesh has "
                f"{mesh.nelements}. After refining, use degrees[mesh.parents]."
            )
        degrees = np.frombuffer(self._degrees, np.uint8).astype(np.intp)
        return None if degrees.min() == self.degree else degrees

    def of_degree(self, degree: int) -> Self:
        return replace(self, degree=degree, _degrees=b"")

    def dof_counts(self, mesh: Mesh) -> list[int | Indices]:
        """One value per vertex, and the moments up to degree p - 2: (3.2) and (3.4)."""
        dims = range(1, mesh.dim() + 1)
        if (degrees := self.cell_degrees(mesh)) is None:
            return [1, *(dimension(self.degree - 2, dim) for dim in dims)]
        counts = [[dimension(p - 2, dim) for p in range(self.degree + 1)] for dim in dims]
        return [1, *map(np.take, counts, entity_degrees(mesh, degrees)[1:])]

    def operators(self, dim: int) -> dict[str, Operator]:
        """The value is P_p v, and the gradient P_{p-1} grad v."""
        return {"value": Operator((), self.degree), "grad": Operator((dim,), self.degree - 1)}

    def space(
        self, mesh: Mesh, cells: Indices | None = None, previous: ConformingSpace | None = None
    ) -> ConformingSpace:
        return ConformingSpace(mesh, self, self.moments, cells, previous)


def _checked_degrees(given: Any) -> np.ndarray:
    try:
        degrees = np.asarray(given)
    except ValueError:  # rows of unequal length
        degrees = np.zeros(0)
    is_whole = degrees.ndim == 1 and len(degrees) and degrees.dtype.kind in "iu"
    if not (is_whole and 1 <= degrees.min() <= degrees.max() <= HIGHEST_DEGREE):
        raise ProblemError(
            f"degree must be an integer from 1 to {HIGHEST_DEGREE}, or one for each cell, not "
            f"{given!r:.60}."
        )
    return degrees.astype(np.uint8)
