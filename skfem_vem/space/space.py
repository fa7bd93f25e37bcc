"""The scalar virtual element space on a mesh."""

import operator
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from ..arrays import Floats, Indices, Numbers, groups
from ..errors import TooLargeError
from ..lazy import cached_property
from ..mesh import Mesh, MeshPolyhedron
from ..quadrature import point_count
from ..ragged import Ragged
from ..threads import for_each
from .dofs import Dofs, ascending
from .element import ElementVEM
from .faces import FaceTraces
from .local import LocalSpaces, fill
from .pattern import Pattern
from .polynomials import Polynomials, dimension
from .projection import Block, Projection
from .traces import EdgeTraces, ScalarField, Traces

# The polynomials of one cell at its quadrature points; several such arrays exist at once.
_MOST_BYTES_PER_CELL = 2**29


class Space:
    """The dofs of the whole mesh, and the projectors of the given cells, by default all.

    A *batch* is an array of cells, or of facets, of one kind.
    """

    def __init__(self, mesh: Mesh, element: ElementVEM, cells: Indices | None = None) -> None:
        self.mesh, self.moments, self.degree = mesh, element.moments, element.degree
        self.dofs = Dofs(mesh, self.degree)
        self.N = self.dofs.N
        self.cells = np.arange(mesh.nelements) if cells is None else cells
        _require_room(mesh, self.degree)
        self.traces: Traces
        if isinstance(mesh, MeshPolyhedron):
            faces = np.unique(mesh.cell_entities[2].take(self.cells).values)
            self.traces = FaceTraces(mesh, element, self.dofs, faces)
        else:
            self.traces = EdgeTraces(mesh, element, self.dofs)

        total, dim, count = mesh.nelements, mesh.dim(), dimension(self.degree, mesh.dim())
        frames, coefficients = np.empty((total, dim, dim)), np.empty((total, count, count))
        self.polynomials = Polynomials(self.degree, frames, coefficients)
        self._kinds: dict[int, LocalSpaces] = {}
        self._row_in_kind = np.empty(total, dtype=np.intp)
        self.cells = self.cells[mesh.in_memory_order(self.cells)]
        likes = groups(mesh.cell_kinds[self.cells])
        for_each(
            operator.call,
            [task for like in likes for task in self._tasks(element, self.cells[like])],
        )

    def _tasks(self, element: ElementVEM, cells: Indices) -> Iterator[Callable[[], None]]:
        """Make room for the cells of one kind, and yield the work on each batch of them."""
        mesh = self.mesh
        kind = LocalSpaces.empty(
            cells, self.dofs.of_cells(cells), self.dofs.are_real(cells), self.degree, mesh.dim()
        )

        def build(rows: Indices) -> None:
            batch, basis = (
                cells[rows],
                fill(kind[rows[0] : rows[-1] + 1], mesh, element, self.traces),
            )
            self.polynomials.frames[batch] = basis.frames
            self.polynomials.coefficients[batch] = basis.coefficients

        for rows in mesh.cell_batches(cells, 2 * self.degree, kind.value.shape[1]):
            yield partial(build, rows)
        self._kinds[mesh.cell_kinds[cells[0]]] = kind
        self._row_in_kind[cells] = np.arange(len(cells))

    @property
    def kinds(self) -> Iterable[LocalSpaces]:
        return self._kinds.values()

    def local(self, batch: Indices) -> LocalSpaces:
        kind, rows = self._kinds[self.mesh.cell_kinds[batch[0]]], self._row_in_kind[batch]
        return kind[rows[0] : rows[-1] + 1] if (np.diff(rows) == 1).all() else kind[rows]

    @cached_property
    def pattern(self) -> Pattern:
        dofs = Ragged.joined([ascending(kind.dofs) for kind in self.kinds])
        return Pattern.of_cells((self.N, self.N), dofs, dofs)

    def batches(self, order: int) -> Iterator[LocalSpaces]:
        width = dimension(self.degree, self.mesh.dim())
        for kind in self.kinds:
            for rows in self.mesh.cell_batches(kind.cells, order, width):
                yield kind[rows[0] : rows[-1] + 1]

    def block(self, local: LocalSpaces, order: int) -> Block:
        """Return a batch of cells with quadrature."""
        rule = self.mesh.cell_rule(local.cells, order)
        projection = Projection(rule, self.polynomials[local.cells])
        return Block(
            local.cells, local.dofs, projection, (local.value, *local.gradient.swapaxes(0, 1))
        )

    def trace_blocks(self, facets: Indices, order: int) -> Iterator[Block]:
        """Yield the facets in batches, with their own dofs and the value alone."""
        for rows in self.mesh.facet_batches(facets, order):
            yield self.traces.block(facets[rows], order)

    def facet_block(self, facets: Indices, side: Indices, order: int) -> Block:
        """Return a batch of facets with the dofs and the gradient of their cells ``f2t[side]``."""
        local, exact = (
            self.local(self.mesh.f2t[side, facets]),
            self.traces.block(facets, 2 * self.degree),
        )
        placement = (exact.dofs[:, :, None] == local.dofs[:, None, :]) & local.is_real[:, None, :]
        offsets = exact.rule.offsets_from(self.mesh.centroids.T[local.cells])
        values = self.polynomials[local.cells](offsets)[:, : local.gradient.shape[2]]
        restriction = exact.projection.coefficients(values, self.degree - 1).mT
        projectors = (exact.projectors[0] @ placement, *restriction @ local.gradient.swapaxes(0, 1))
        return Block(facets, local.dofs, self.traces.block(facets, order).projection, projectors)

    def projections(self, x: Numbers) -> tuple[Numbers, Numbers]:
        """Return the coefficients in `polynomials` of P_p u and of P_{p-1} grad u, per cell."""
        cells, dim = self.mesh.nelements, self.mesh.dim()
        value = np.zeros((cells, dimension(self.degree, dim)), dtype=x.dtype)
        gradient = np.zeros((cells, dim, dimension(self.degree - 1, dim)), dtype=x.dtype)
        for kind in self.kinds:
            value[kind.cells] = np.einsum("bnk,bk->bn", kind.value, x[kind.dofs])
            gradient[kind.cells] = np.einsum("bdnk,bk->bdn", kind.gradient, x[kind.dofs])
        return value, gradient

    def linears(self) -> Floats:
        """Return the dofs of one, and of each coordinate less its mean, ``(N, 1 + dim)``."""
        count, centroids = 1 + self.mesh.dim(), self.mesh.centroids
        x = np.zeros((self.N, count))
        for kind in self.kinds:
            basis = self.polynomials[kind.cells]
            in_monomials = np.zeros((len(kind.cells), count, count))
            in_monomials[:, 0, 0], in_monomials[:, 1:, 1:] = 1, np.linalg.inv(basis.frames).mT
            in_monomials[:, 0, 1:] = centroids.T[kind.cells] - centroids.mean(axis=1)
            in_basis = np.linalg.solve(basis.coefficients[:, :count, :count].mT, in_monomials)
            x[kind.dofs[kind.is_real]] = (kind.polynomial_dofs[:, :, :count] @ in_basis)[
                kind.is_real
            ]
        return x

    def dofs_of(self, field: ScalarField, order: int) -> Numbers:
        """Return the vertex values and the moments of a continuous function."""
        order = max(order, 2 * self.degree)
        pieces = list(self.facet_dofs_of(field, np.arange(self.mesh.nfacets), order))
        pieces += self.cell_dofs_of(field, self.cells, order)
        x = np.zeros(self.N, dtype=np.result_type(*{values.dtype for _, values in pieces}))
        for dofs, values in pieces:
            x[dofs] = values
        return x

    def cell_dofs_of(
        self, field: ScalarField, cells: Indices, order: int
    ) -> Iterator[tuple[Indices, Numbers]]:
        """Yield the moments inside the cells, and the values that the field gives them."""
        own, width = (dimension(self.degree - k, self.mesh.dim()) for k in (2, 0))
        for rows in self.mesh.cell_batches(cells, order, width) if own else ():
            block = self.block(local := self.local(cells[rows]), order)
            values = field(local.cells, block.rule.points)
            yield local.own_dofs(block.projection.coefficients(values, self.degree - 2), own)

    def facet_dofs_of(
        self, field: ScalarField, facets: Indices, order: int
    ) -> Iterator[tuple[Indices, Floats]]:
        """Yield dofs of the facets, and the values that the field gives them."""
        for block in self.trace_blocks(facets, order):
            yield block.dofs, self.traces.dofs_of(field, block, order)


def _require_room(mesh: Mesh, degree: int) -> None:
    points = mesh.cell_simplices.sizes.max() * point_count(mesh.dim(), 2 * degree)
    needed = 8 * points * dimension(degree, mesh.dim())
    if needed > _MOST_BYTES_PER_CELL:
        raise TooLargeError(
            f"At degree {degree}, the polynomials of cell {mesh.cell_simplices.sizes.argmax()} "
            f"would take {needed >> 20} MiB; the limit is {_MOST_BYTES_PER_CELL >> 20} MiB. "
            "Lower the degree."
        )
