"""One component of an element's space on a mesh."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Self, TypeAlias

import numpy as np
from scipy.sparse import csr_matrix

from ..errors import ProblemError
from ..mesh import Mesh
from ..support.arrays import Floats, Indices, Mask, Numbers, groups
from ..support.lazy import cached_property
from ..support.ragged import Ragged
from ..support.threads import for_each
from .boxes import cell_bases
from .cell_polynomials import CellPolynomials
from .dofmap import DofMap, ascending
from .element import Element
from .facets import facet_projection
from .local import LocalSpaces
from .pattern import Pattern
from .polynomials import dimension
from .projection import Block, Projection
from .restriction import restricted
from .reuse import copy_rows, unchanged_cells
from .room import require_room

# Takes cells and points (batch, dim, n) in them, and returns (batch, ..., n) or (batch, ..., 1).
CellFunction: TypeAlias = Callable[[Indices, Floats], Floats]
# That of quadrature; or a function that gives it for cells of one degree.
Order: TypeAlias = int | Callable[[Indices], int]


class Space(ABC):
    """The dofs of the whole mesh, and the operators of the given cells, by default all.

    An element's subclass must define `fill`. If it has dofs on facets, it also replaces
    `dofs_of`, and `trace` where it knows more of a function there than the cell's polynomial.
    A *batch* is an array of cells, or of facets, of one type.
    """

    spare_degree = 0  # `fill` gets polynomials of so many more degrees than the element has

    def __init__(
        self,
        mesh: Mesh,
        element: Element,
        cells: Indices | None = None,
        previous: Self | None = None,
    ) -> None:
        """Cells that the refinement of the ``previous`` space's mesh left alone are copied."""
        self.mesh, self.element, self.degree = mesh, element.one_component(), element.degree
        self.dofs = DofMap(mesh, element)
        self.N = self.dofs.N
        cells = np.arange(mesh.nelements) if cells is None else cells
        self.cells = cells[mesh.in_memory_order(cells)]
        require_room(mesh, element, self.dofs, cells)
        self.degrees = self.dofs.all_degrees
        self._row_in_type = np.full(mesh.nelements + 1, -1)
        sources = np.full(mesh.nelements, -1) if previous is None else self._sources_in(previous)
        previous = previous if sources.max() >= 0 else None
        self.prepare(previous, sources)
        self.polynomials = CellPolynomials(self.degrees, mesh.dim())
        self._by_type: dict[int, LocalSpaces] = {}
        tasks: list[Callable[[], None]] = []
        for like in groups(self.dofs.types[self.cells]):
            table = self._new_type(self.cells[like])
            is_new, count = sources[table.cells] < 0, table.value.shape[-2]
            new, old = np.flatnonzero(is_new), np.flatnonzero(~is_new)
            order = _exact_order(self.degree_in(table.cells))
            tasks += [
                partial(self._compute, table, new[rows])
                for rows in mesh.cell_batches(table.cells[new], order, count)
            ]
            if previous is not None:
                parts = previous.mesh.cell_batches(sources[table.cells[old]], 0, 8 * count)
                tasks += [
                    partial(self._copy, previous, sources, table, old[rows]) for rows in parts
                ]
        for_each(operator.call, tasks)

    # What an element defines, or may replace.

    @abstractmethod
    def fill(self, local: LocalSpaces, projection: Projection) -> None:
        """Compute ``local.operators`` and ``local.polynomial_dofs`` in place.

        ``projection`` holds the cells' orthonormal polynomials, and a rule for their products.
        """

    def prepare(self, previous: Self | None, sources: Indices) -> None:  # noqa: B027
        """Compute what neighbouring cells share, before any is filled.

        ``sources`` holds for each cell the same one in the ``previous`` space, or -1.
        """

    def trace(self, facets: Indices, local: LocalSpaces) -> tuple[Floats, ...]:
        """Return the entries of the value on facets, in their polynomials, from the cells' dofs.

        With none, the cell's own polynomial is restricted to the facet.
        """
        return ()

    def dof_scales(self, local: LocalSpaces) -> Floats | None:
        """Return the weights ``(batch, local dof)`` in the stabilisation, unless all are one."""
        return None

    def trace_remainders(self, facets: Indices) -> Iterator[tuple[Block, Floats]]:
        """Yield batches of facets, with the map to the part of their dofs that `trace` misses."""
        if self.degree > 0:
            raise ProblemError(
                f"Values on facets do not determine the dofs of {self.element}; project on cells, "
                "or use dofs_of."
            )
        return iter(())

    def facet_projection(self, facets: Indices, order: int) -> Projection:
        return facet_projection(self.mesh, facets, self.degree, order)

    @property
    def moment_degree(self) -> int:
        """A cell's own dofs are its moments up to this degree, if it has the highest."""
        return self.degree

    def dofs_of(self, function: CellFunction, order: int) -> Numbers:
        """Return the dof vector of a function."""
        return self.joined(
            self.cell_dofs_of(function, self.cells, max(order, _exact_order(self.degree)))
        )

    @property
    def prolongation(self) -> Callable[[], csr_matrix] | None:
        """If multigrid needs a first coarse space, what makes its dofs from vertex values."""
        return None

    # What all elements get.

    def degree_in(self, batch: Indices) -> int:
        return int(self.degrees[batch[0]])

    def _sources_in(self, previous: "Space") -> Indices:
        mesh, degree = self.mesh, self.degree
        if previous.element.of_degree(degree) != self.element.of_degree(degree):
            return np.full(mesh.nelements, -1)
        sources = unchanged_cells(previous.mesh, mesh)
        sources[
            (previous._row_in_type[sources] < 0) | (previous.degrees[sources] != self.degrees)
        ] = -1
        if self.dofs.degrees is not None or previous.dofs.degrees is not None:
            cells = np.flatnonzero(sources >= 0)
            for dim in range(1, mesh.dim()):
                ours = mesh.cell_entities[dim].take(cells)
                theirs = previous.mesh.cell_entities[dim].take(sources[cells]).values
                is_other = self.dofs.counts_on(dim, ours.values) != previous.dofs.counts_on(
                    dim, theirs
                )
                sources[(changed := cells[ours.owners[is_other]])] = -1
                cells = np.setdiff1d(cells, changed)
        return sources

    def _empty(self, cells: Indices, dofs: Indices, is_real: Mask) -> LocalSpaces:
        element, dim = self.element.of_degree(self.degree_in(cells)), self.mesh.dim()
        return LocalSpaces.empty(cells, dofs, is_real, element.operators(dim), dim)

    def _new_type(self, cells: Indices) -> LocalSpaces:
        table = self._by_type[self.dofs.types[cells[0]]] = self._empty(
            cells, *self.dofs.layout(cells)
        )
        self._row_in_type[cells] = np.arange(len(cells))
        return table

    def _compute(self, table: LocalSpaces, rows: Indices) -> None:
        cells, degree = table.cells[rows], self.degree_in(table.cells)
        is_packed = self.dofs.degrees is not None
        part = self._empty(cells, *self.dofs.regular_layout(cells)) if is_packed else table[rows]
        rule = self.mesh.cell_rule(cells, _exact_order(degree + self.spare_degree))
        basis = cell_bases(self.mesh, cells, rule, degree + self.spare_degree)
        self.fill(part, Projection(rule, basis))
        self.polynomials.put(cells, basis.truncated(degree))
        if part.value.base is not table.value:
            copy_rows(part, np.arange(len(rows)), table, rows)

    def _copy(self, previous: "Space", sources: Indices, table: LocalSpaces, rows: Indices) -> None:
        old = sources[table.cells[rows]]
        source = previous._by_type[previous.dofs.types[old[0]]]
        copy_rows(source, previous._row_in_type[old], table, rows)
        self.polynomials.put(table.cells[rows], previous.polynomials[old])

    @property
    def by_type(self) -> Iterable[LocalSpaces]:
        return self._by_type.values()

    def local(self, batch: Indices) -> LocalSpaces:
        return self._by_type[self.dofs.types[batch[0]]][self._row_in_type[batch]]

    @cached_property
    def pattern(self) -> Pattern:
        return self.pattern_of(np.ones(self.mesh.nelements, dtype=bool))

    def pattern_of(self, is_wanted: Mask) -> Pattern:
        dofs = Ragged.joined(
            [ascending(table.dofs[is_wanted[table.cells]]) for table in self.by_type]
        )
        return Pattern.of_cells((self.N, self.N), dofs, dofs)

    def batches(self, order: Order, is_wanted: Mask | None = None) -> list[Indices]:
        """Return all the cells, or those of a mask, in batches."""
        cells = self.cells if is_wanted is None else self.cells[is_wanted[self.cells]]
        return [cells[rows] for rows in self.batches_of(cells, order)]

    def batches_of(self, cells: Indices, order: Order) -> Iterator[Indices]:
        """Yield positions in ``cells``, for work on their polynomials at quadrature points."""
        for like in groups(self.degrees[cells]):
            width = dimension(self.degree_in(some := cells[like]), self.mesh.dim())
            own = order(some) if callable(order) else order
            yield from (like[rows] for rows in self.mesh.cell_batches(some, own, width))

    def block(self, local: LocalSpaces, order: int) -> Block:
        """Return a batch of cells with quadrature."""
        rule = self.mesh.cell_rule(local.cells, order)
        projection = Projection(rule, self.polynomials[local.cells])
        return Block(local.cells, local.dofs, projection, local.fields())

    def facet_block(self, facets: Indices, side: Indices, order: int) -> Block:
        """Return a batch of facets, with the dofs and the operators of the cells ``f2t[side]``."""
        local = self.local(self.mesh.f2t[side, facets])
        return restricted(self, facets, local, self.trace(facets, local), order)

    def apply(self, name: str, x: Numbers) -> Numbers:
        """Apply an operator to a dof vector; returns ``(cell, *shape, polynomial)``."""
        wanted = self.element.operators(self.mesh.dim())[name]
        shape = (*wanted.shape, dimension(wanted.degree, self.mesh.dim()))
        result = np.zeros((self.mesh.nelements, *shape), dtype=x.dtype)
        for table in self.by_type:
            own = np.einsum("b...k,bk->b...", table.operators[name], x[table.dofs])
            result[table.cells, ..., : own.shape[-1]] = own
        return result

    def dofs_of_one(self) -> Iterator[tuple[Indices, Floats]]:
        """Yield dofs, and their values for one in each entry, which is the first polynomial."""
        for table in self.by_type:
            ones = table.polynomial_dofs[:, :, :: table.value.shape[-2]].sum(axis=2)
            yield table.dofs[table.is_real], ones[table.is_real]

    def cell_dofs_of(
        self, function: CellFunction, cells: Indices, order: int
    ) -> Iterator[tuple[Indices, Numbers]]:
        """Yield the moments inside the cells, and the values that the function gives them."""
        cells = cells[self.dofs.counts_on(dim := self.mesh.dim(), cells) > 0]
        for rows in self.batches_of(cells, order):
            block = self.block(local := self.local(cells[rows]), order)
            values = function(local.cells, block.rule.points)
            degree = block.degree + self.moment_degree - self.degree
            count = self.dofs.widths[dim] if self.dofs.degrees is None else dimension(degree, dim)
            yield local.own_dofs(block.projection.coefficients(values, degree), count)

    def joined(self, pieces: Iterable[tuple[Indices, Numbers]]) -> Numbers:
        """Return the dof vector with these values at these dofs."""
        x = np.zeros(self.N)
        for dofs, values in pieces:
            x = x.astype(np.result_type(x, values), copy=False)
            x[dofs] = values
        return x


def _exact_order(degree: int) -> int:
    """Return that of a product of two polynomials, and at least of a cell's second moments."""
    return 2 * max(degree, 1)
