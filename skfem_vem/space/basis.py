"""The global virtual element space on a mesh."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Indices, batches, groups
from ..data import Coefficient, Data
from ..errors import MeshError, ProblemError
from ..mesh import Mesh
from ..quadrature import simplex_rule
from ..reporting import require_integer
from .dofs import Dofs
from .element import ElementVEM
from .local import LocalSpaces, local_spaces
from .polynomials import Polynomials, dimension
from .projection import Block, Projection
from .traces import EdgeTraces, Traces

HIGHEST_INTORDER = 100


class Basis:
    """The conforming virtual element space on a mesh.

    Parameters
    ----------
    mesh, element
        The cells, and the degree and the moments on them.
    intorder
        The degree of polynomials that quadrature integrates exactly. It is
        ``2 * degree + 2`` by default, and never less than ``2 * degree``.

    Attributes
    ----------
    N
        The number of dofs. The first ``mesh.nvertices`` are the values at the vertices.

    Examples
    --------
    >>> from skfem_vem.generate import squares
    >>> Basis(squares(2), ElementVEM(2)).N  # 9 vertices, 12 edges and 4 cells
    25
    """

    def __init__(self, mesh: Mesh, element: ElementVEM, intorder: int | None = None) -> None:
        require_mesh(mesh)
        if not isinstance(element, ElementVEM):
            raise ProblemError(f"element must be an ElementVEM, not {type(element).__name__}.")
        self.mesh, self.elem, self.degree = mesh, element, element.degree
        self.intorder = self.checked_intorder(2 * self.degree + 2 if intorder is None else intorder)
        self.dofs = Dofs(mesh, self.degree)
        self.N = self.dofs.N
        self.traces: Traces = EdgeTraces(mesh, element, self.dofs)

        dim, count = mesh.dim(), dimension(self.degree, mesh.dim())
        self.polynomials = Polynomials(
            self.degree,
            np.empty((mesh.nelements, dim, dim)),
            np.empty((mesh.nelements, count, count)),
        )
        self.spaces: list[LocalSpaces] = []
        for cells in self._batches():
            spaces, basis = local_spaces(
                mesh, element, self.traces, cells, self.dofs.of_cells(cells)
            )
            self.spaces.append(spaces)
            self.polynomials.frames[cells] = basis.frames
            self.polynomials.coefficients[cells] = basis.coefficients

    def _batches(self) -> Iterator[Indices]:
        mesh = self.mesh
        simplices = mesh.cell_simplices.sizes
        points = len(simplex_rule(mesh.dim(), self.intorder)[1])
        for like in groups(simplices, *(entities.sizes for entities in mesh.cell_entities)):
            yield from batches(
                like, simplices[like[0]] * points * dimension(self.degree, mesh.dim())
            )

    def checked_intorder(self, intorder: int) -> int:
        intorder = require_integer("intorder", intorder, 0, HIGHEST_INTORDER, ProblemError)
        return max(intorder, 2 * self.degree)

    @property
    def nodal_dofs(self) -> Indices:
        """The dof of each vertex, ``(1, nvertices)``."""
        return self.dofs.of_entities(0, np.arange(self.mesh.nvertices)).T

    def zeros(self) -> Floats:
        return np.zeros(self.N)

    def dofs_of(self, function: Data) -> Floats:
        """Return the dof vector of a continuous function: its vertex values and its moments."""
        field = Coefficient("The function", function, self.mesh)
        x = self.zeros()
        self.traces.interpolate(field, np.arange(self.mesh.nfacets), self.intorder, x)
        own = dimension(self.degree - 2, self.mesh.dim())
        for spaces in self.spaces if own else []:
            block = self.block(spaces)
            values = field(spaces.cells, block.rule.points)
            coefficients = block.projection.coefficients(values, self.degree - 2)
            moments = spaces.polynomial_dofs[:, -own:, : coefficients.shape[1]]
            x[spaces.dofs[:, -own:]] = (moments @ coefficients[:, :, None])[:, :, 0]
        return x

    def block(self, spaces: LocalSpaces, intorder: int | None = None) -> Block:
        """Return one of `spaces` with quadrature on its cells."""
        rule = self.mesh.cell_rule(spaces.cells, intorder or self.intorder)
        projection = Projection(rule, self.polynomials[spaces.cells], rule.offsets)
        projectors = (spaces.value, *spaces.gradient.swapaxes(0, 1))
        return Block(spaces.cells, spaces.dofs, projection, projectors)

    def facet_blocks(self, facets: Indices) -> Iterator[Block]:
        return self.traces.blocks(facets, self.intorder)

    def projections(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the coefficients in `polynomials` of P_p u and of P_{p-1} grad u, on all cells."""
        cells, dim = self.mesh.nelements, self.mesh.dim()
        value = np.empty((cells, dimension(self.degree, dim)))
        gradient = np.empty((cells, dim, dimension(self.degree - 1, dim)))
        for spaces in self.spaces:
            local = x[spaces.dofs]
            value[spaces.cells] = np.einsum("bnk,bk->bn", spaces.value, local)
            gradient[spaces.cells] = np.einsum("bdnk,bk->bdn", spaces.gradient, local)
        return value, gradient

    def __repr__(self) -> str:
        return f"<Basis: degree {self.degree}, {self.N} dofs on {self.mesh.nelements} cells>"


def require_mesh(mesh: object) -> None:
    if not isinstance(mesh, Mesh):
        raise MeshError(f"mesh must be a MeshPolygon, not {type(mesh).__name__}.")
