"""Refuse a space that would not fit the memory, before any of it is built."""

import numpy as np

from ..errors import TooLargeError
from ..mesh import Mesh
from ..support.arrays import Indices
from ..support.memory import require_memory
from ..support.quadrature import point_count
from .dofmap import DofMap
from .element import Element
from .polynomials import dimension

# The polynomials of one cell at its quadrature points; several such arrays exist at once.
_MOST_BYTES_PER_CELL = 2**29


def require_room(
    mesh: Mesh, element: Element, dofs: DofMap, cells: Indices, with_matrix: bool = False
) -> None:
    """A matrix counts twice, as a solver takes a copy."""
    dim, highest, sizes = mesh.dim(), element.degree, dofs.counts(cells).astype(float)
    degrees = dofs.all_degrees
    counts = np.array([dimension(degree, dim) for degree in range(highest + 1)])[degrees]
    rows = [each.size * dimension(each.degree, dim) for each in element.operators(dim).values()]
    per_dof = (rows[0] + sum(rows) + 1) * counts[cells] / dimension(highest, dim)
    needed = 8 * (sizes * per_dof + counts[cells] ** 2.0).sum()
    what = f"Degree {highest} on {len(cells):,} cells"
    require_memory(needed + with_matrix * 20 * (sizes @ sizes), what)
    points = np.array([point_count(dim, 2 * degree) for degree in range(highest + 1)])[degrees]
    cell = (each := 8 * mesh.cell_simplices.sizes * points * counts).argmax()
    if each[cell] > _MOST_BYTES_PER_CELL:
        raise TooLargeError(
            f"At degree {degrees[cell]}, the polynomials of cell {cell} would take "
            f"{each[cell] >> 20} MiB; the limit is {_MOST_BYTES_PER_CELL >> 20} MiB. "
            "Lower the degree."
        )
