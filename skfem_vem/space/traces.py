"""The space on the facets: the one part of the construction that depends on the dimension."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np

from ..arrays import Floats, Indices, Numbers
from ..mesh import Mesh
from .dofs import Dofs
from .edges import ReferenceEdge, reference_rule
from .element import ElementVEM
from .polynomials import Polynomials, dimension
from .projection import Block, Projection

# Takes cells and points (batch, dim, n) in them, and returns (batch, n) or (batch, 1).
ScalarField: TypeAlias = Callable[[Indices, Floats], Floats]


class Traces(Protocol):
    edge: ReferenceEdge

    def block(self, facets: Indices, order: int) -> Block:
        """Return facets of one kind, with the L2 projector of the trace."""

    def dofs_of(self, field: ScalarField, block: Block, order: int) -> Numbers:
        """Return the values that the field gives to the dofs of a block of that order."""

    def around(self, cells: Indices, basis: Polynomials) -> tuple[Floats, Floats]:
        """Return what the projectors of like cells need from their boundaries.

        First the boundary dofs of the cells' polynomials, ``(batch, dof, polynomial)``. Then the
        integral of v q n for each boundary dof v and each polynomial q of degree p - 1,
        ``(batch, dim, polynomial, dof)``.
        """


class EdgeTraces:
    """The traces on the edges of polygons."""

    def __init__(self, mesh: Mesh, element: ElementVEM, dofs: Dofs) -> None:
        self._mesh, self._dofs, self._degree = mesh, dofs, element.degree
        self.edge = ReferenceEdge(element)

    def block(self, facets: Indices, order: int) -> Block:
        rule, offsets = self._mesh.facet_rule(facets, order), reference_rule(order).offsets
        projection = Projection(rule, self.edge.basis, offsets)
        return Block(facets, self._dofs.of_facets(facets), projection, (self.edge.projector,))

    def dofs_of(self, field: ScalarField, block: Block, order: int) -> Numbers:
        cells = self._mesh.f2t[0, block.entities]
        ends = self._mesh.p.T[self._mesh.facet_entities[0].stack(block.entities)].mT
        at_ends = np.broadcast_to(field(cells, ends), (len(cells), 2))
        if self._degree == 1:
            return at_ends
        values = np.broadcast_to(field(cells, block.rule.points), block.rule.weights.shape)
        return np.hstack([at_ends, self.edge.moments_of(values, order)])

    def around(self, cells: Indices, basis: Polynomials) -> tuple[Floats, Floats]:
        mesh, reference = self._mesh, self.edge.projection
        vertices = mesh.cell_entities[0].stack(cells)
        batch, edges = vertices.shape
        tails = mesh.p.T[vertices].mT - mesh.centroids.T[cells, :, None]
        vectors = np.roll(tails, -1, axis=2) - tails
        # An edge's dofs are defined from its lower vertex on, whichever way the cell runs.
        ascends = vertices < np.roll(vertices, -1, axis=1)
        along = 0.5 + np.where(ascends, 1, -1)[:, None, :, None] * reference.offsets[0, 0]
        points = tails[..., None] + vectors[..., None] * along
        values = basis(points.reshape(batch, 2, -1))
        on_edges = (
            values.reshape(-1, along.shape[-1])
            @ (reference.basis_values[0] * reference.rule.weights).T
        )

        count = values.shape[1]
        moments = (on_edges @ self.edge.moments.T).reshape(batch, count, -1)
        polynomial_dofs = np.concatenate([basis(tails), moments], axis=2).mT

        means = (on_edges @ self.edge.projector[0]).reshape(batch, 1, count, edges, -1)
        normals = np.stack([vectors[:, 1], -vectors[:, 0]], axis=1)  # as long as their edges
        integrals = means[:, :, : dimension(self._degree - 1, 2)] * normals[:, :, None, :, None]
        ascends = ascends[:, None, None, :]
        at_tails = np.where(ascends, integrals[..., 0], integrals[..., 1])
        at_heads = np.where(ascends, integrals[..., 1], integrals[..., 0])
        of_vertices = at_tails + np.roll(at_heads, 1, axis=3)
        of_moments = integrals[..., 2:].reshape(*of_vertices.shape[:3], -1)
        return polynomial_dofs, np.concatenate([of_vertices, of_moments], axis=3)
