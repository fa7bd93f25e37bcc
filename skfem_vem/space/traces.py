"""The space on the facets: the one part of the construction that depends on the dimension."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np

from ..arrays import Floats, Indices, Numbers
from ..mesh import Mesh
from ..quadrature import Rule, simplex_rule
from .dofs import Dofs
from .element import ElementVEM
from .polynomials import Polynomials, dimension
from .projection import Block, Projection
from .projectors import moment_matrix, value_projector

# Takes cells and points (batch, dim, n) in them, and returns (batch, n) or (batch, 1).
ScalarField: TypeAlias = Callable[[Indices, Floats], Floats]


class Traces(Protocol):
    def block(self, facets: Indices, order: int) -> Block:
        """Return facets of one kind, with the L2 projector of the trace."""

    def dofs_of(self, field: ScalarField, block: Block) -> Numbers:
        """Return the values that the field gives to ``block.dofs``."""

    def values(self, facets: Indices, points: Floats, x: Numbers) -> Numbers:
        """Return the projected trace of a dof vector at points ``(batch, dim, n)`` on facets."""

    def around(self, cells: Indices, basis: Polynomials) -> tuple[Floats, Floats]:
        """Return what the projectors of like cells need from their boundaries.

        First the boundary dofs of the cells' polynomials, ``(batch, dof, polynomial)``. Then the
        integral of v q n for each boundary dof v and each polynomial q of degree p - 1,
        ``(batch, dim, polynomial, dof)``.
        """


class EdgeTraces:
    """On an edge the space is the polynomials, so one reference edge serves for all."""

    def __init__(self, mesh: Mesh, element: ElementVEM, dofs: Dofs) -> None:
        self._mesh, self._dofs, self._degree = mesh, dofs, element.degree
        self._reference = Projection.of_degree(_reference_rule(2 * element.degree), element.degree)
        moments = moment_matrix(self._reference, np.ones(1), element)
        self._moments = moments[0, : element.degree - 1]
        ends = self._reference.basis(np.array([[[-0.5, 0.5]]])).mT
        polynomial_dofs = np.concatenate([ends, self._moments[None]], axis=1)
        self._projector = value_projector(polynomial_dofs, moments, element.degree - 1)

    def block(self, facets: Indices, order: int) -> Block:
        rule, offsets = self._mesh.facet_rule(facets, order), _reference_rule(order).offsets
        projection = Projection(rule, self._reference.basis, offsets)
        return Block(facets, self._dofs.of_facets(facets), projection, (self._projector,))

    def dofs_of(self, field: ScalarField, block: Block) -> Numbers:
        cells = self._mesh.f2t[0, block.entities]
        at_ends = np.broadcast_to(field(cells, self._ends(block.entities)), (len(cells), 2))
        if self._degree == 1:
            return at_ends
        coefficients = block.projection.coefficients(
            field(cells, block.rule.points), self._degree - 2
        )
        return np.hstack([at_ends, coefficients @ self._moments.T[: coefficients.shape[1]]])

    def values(self, facets: Indices, points: Floats, x: Numbers) -> Numbers:
        ends = self._ends(facets)
        scaled = np.diff(ends).mT / self._mesh.facet_measures[facets, None, None] ** 2
        basis = self._reference.basis(scaled @ (points - ends[:, :, :1]) - 0.5)
        return np.einsum(
            "bk,nk,bnq->bq", x[self._dofs.of_facets(facets)], self._projector[0], basis
        )

    def _ends(self, facets: Indices) -> Floats:
        return self._mesh.p.T[self._mesh.facet_entities[0].stack(facets)].mT

    def around(self, cells: Indices, basis: Polynomials) -> tuple[Floats, Floats]:
        mesh, reference = self._mesh, self._reference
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
        moments = (on_edges @ self._moments.T).reshape(batch, count, -1)
        polynomial_dofs = np.concatenate([basis(tails), moments], axis=2).mT

        means = (on_edges @ self._projector[0]).reshape(batch, 1, count, edges, -1)
        normals = np.stack([vectors[:, 1], -vectors[:, 0]], axis=1)  # as long as their edges
        integrals = means[:, :, : dimension(self._degree - 1, 2)] * normals[:, :, None, :, None]
        ascends = ascends[:, None, None, :]
        at_tails = np.where(ascends, integrals[..., 0], integrals[..., 1])
        at_heads = np.where(ascends, integrals[..., 1], integrals[..., 0])
        of_vertices = at_tails + np.roll(at_heads, 1, axis=3)
        of_moments = integrals[..., 2:].reshape(*of_vertices.shape[:3], -1)
        return polynomial_dofs, np.concatenate([of_vertices, of_moments], axis=3)


def _reference_rule(order: int) -> Rule:
    """Return quadrature on the edge from -1/2 to 1/2."""
    points, weights = simplex_rule(1, order)
    return Rule(np.zeros((1, 1)), points[None] - 0.5, weights[None], np.ones(1))
