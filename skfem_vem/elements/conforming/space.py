"""The conforming virtual element space, (3.3) and (3.5)."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import Self

import numpy as np
from scipy.sparse import csr_matrix

from ...mesh import Mesh, MeshPolygon, MeshPolyhedron
from ...space import Element, Space
from ...space.local import LocalSpaces
from ...space.projection import Block, Projection
from ...space.space import CellFunction
from ...support.arrays import Floats, Indices, Numbers
from .faces import FaceTraces
from .projectors import MomentMatrix, Moments, complete_gradient_projector, value_projector
from .prolongation import prolongation
from .traces import EdgeTraces, Traces


class ConformingSpace(Space):
    """Its functions are continuous, and their traces depend only on the dofs of the facet."""

    traces: Traces

    def __init__(
        self,
        mesh: Mesh,
        element: Element,
        moments: Moments,
        cells: Indices | None = None,
        previous: Self | None = None,
    ) -> None:
        self.moments = moments
        super().__init__(mesh, element, cells, previous)

    def prepare(self, previous: Self | None, sources: Indices) -> None:
        mesh, old = self.mesh, previous.traces if previous else None
        if isinstance(mesh, MeshPolygon):
            self.traces = EdgeTraces(mesh, self.degree, self.moments, self.dofs)
            return
        assert isinstance(mesh, MeshPolyhedron)
        self.traces = FaceTraces(
            mesh, self.degree, self.moments, self.dofs, self.cells, old, sources
        )

    def fill(self, local: LocalSpaces, projection: Projection) -> None:
        """Compute P_p and P_{p-1} grad, from the dofs of the polynomials and the traces."""
        moments = MomentMatrix.of(projection, self.mesh.diameters[local.cells], self.moments)
        polynomial_dofs, gradient = local.polynomial_dofs, local.gradient
        gradient[:] = 0
        self.traces.around(local.cells, local.dofs, projection.basis, polynomial_dofs, gradient)
        polynomial_dofs[:, local.dofs.shape[1] - moments.own :] = moments.dofs
        if not local.is_real.all():
            polynomial_dofs[~local.is_real] = 0
        value_projector(polynomial_dofs, moments, out=local.value)
        complete_gradient_projector(projection.basis, local.value, gradient)

    def trace(self, facets: Indices, local: LocalSpaces) -> tuple[Floats, ...]:
        """On an edge it is the function itself, and on a face its projection P_p."""
        block = self.traces.block(facets, 2 * self.degree)
        placement = (block.dofs[:, :, None] == local.dofs[:, None, :]) & local.is_real[:, None, :]
        return (block.projectors[0] @ placement,)

    def trace_remainders(self, facets: Indices) -> Iterator[tuple[Block, Floats]]:
        if isinstance(traces := self.traces, FaceTraces):
            for block in self.trace_blocks(facets, 0):
                yield block, traces.remainder(block)

    def facet_projection(self, facets: Indices, order: int) -> Projection:
        return self.traces.projection(facets, order)

    @property
    def moment_degree(self) -> int:
        return self.degree - 2

    def dofs_of(self, function: CellFunction, order: int) -> Numbers:
        """Return the vertex values and the moments of a continuous function."""
        order, facets = max(order, 2 * self.degree), np.arange(self.mesh.nfacets)
        on_facets = self.facet_dofs_of(function, facets, order)
        return self.joined(chain(on_facets, self.cell_dofs_of(function, self.cells, order)))

    @property
    def prolongation(self) -> Callable[[], csr_matrix] | None:
        return partial(prolongation, self, self.traces) if self.degree > 1 else None

    def trace_blocks(self, facets: Indices, order: int) -> Iterator[Block]:
        """Yield the facets in batches, with their own dofs and the value alone."""
        for rows in self.mesh.facet_batches(facets, order):
            yield self.traces.block(facets[rows], order)

    def facet_dofs_of(
        self, function: CellFunction, facets: Indices, order: int
    ) -> Iterator[tuple[Indices, Floats]]:
        """Yield dofs of the facets, and the values that the function gives them."""
        for block in self.trace_blocks(facets, order):
            yield block.dofs, self.traces.dofs_of(function, block, order)

    def projections(self, x: Numbers) -> tuple[Numbers, Numbers]:
        """Return the coefficients in `polynomials` of P_p u and of P_{p-1} grad u, per cell."""
        return self.apply("value", x), self.apply("grad", x)
