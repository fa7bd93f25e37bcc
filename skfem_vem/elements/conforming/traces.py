"""The space on the facets: the one part of the construction that depends on the dimension."""

from typing import Protocol

import numpy as np

from ...mesh import MeshPolygon
from ...space.dofmap import DofMap
from ...space.facets import facet_projection
from ...space.polynomials import Polynomials
from ...space.projection import Block, Projection
from ...space.space import CellFunction
from ...support.arrays import Floats, Indices, Numbers
from ...support.compiled import compiled, prefetch
from .curved_edges import around_curved
from .degrees import edge_degrees
from .edges import ReferenceEdge, reference_edge_space
from .projectors import Moments


class Traces(Protocol):
    edge: ReferenceEdge

    def projection(self, facets: Indices, order: int) -> Projection:
        """Return the polynomials of facets of one type."""

    def block(self, facets: Indices, order: int) -> Block:
        """Return facets of one type, with the L2 projector of the trace."""

    def functions(self, facets: Indices, points: Floats) -> tuple[Indices, Floats]:
        """Return the facets' dofs, and their traces ``(batch, dof, n)`` at ``(batch, dim, n)``."""

    def dofs_of(self, field: CellFunction, block: Block, order: int) -> Numbers:
        """Return the values that the field gives to the dofs of a block of that order."""

    def around(
        self,
        cells: Indices,
        dofs: Indices,
        basis: Polynomials,
        polynomial_dofs: Floats,
        gradient: Floats,
    ) -> None:
        """Fill in what the projectors of like cells need from their boundaries.

        ``polynomial_dofs``, ``(batch, dof, polynomial)``, gets the boundary dofs of the basis.
        ``gradient``, ``(batch, dim, polynomial, dof)``, gains the integral of v q n over the cell's
        measure, for each boundary dof v and each polynomial q of degree p - 1.
        """


class EdgeTraces:
    """The traces on the edges of polygons."""

    def __init__(self, mesh: MeshPolygon, degree: int, moments: Moments, dofs: DofMap) -> None:
        self._mesh, self._dofs, self._degree, self._moments = mesh, dofs, degree, moments
        self.edge = reference_edge_space(degree, moments)

    def projection(self, facets: Indices, order: int) -> Projection:
        return facet_projection(self._mesh, facets, self._degree, order)

    def block(self, facets: Indices, order: int) -> Block:
        projection = self.projection(facets, order)
        projectors = self.edge.projectors(edge_degrees(self._dofs, facets))
        return Block(facets, self._dofs.of_facets(facets), projection, (projectors,))

    def functions(self, facets: Indices, points: Floats) -> tuple[Indices, Floats]:
        flat = points.swapaxes(0, 1).reshape(2, -1)
        along = self._mesh.nearest_on_edges(facets.repeat(points.shape[2]), flat)[0]
        values = self.edge.basis(along.reshape(len(facets), 1, -1) - 0.5)
        projectors = self.edge.projectors(edge_degrees(self._dofs, facets))
        return self._dofs.of_facets(facets), projectors.mT @ values

    def dofs_of(self, field: CellFunction, block: Block, order: int) -> Numbers:
        cells = self._mesh.f2t[0, block.entities]
        ends = self._mesh.p.T[self._mesh.facet_entities[0].stack(block.entities)].mT
        at_ends = np.broadcast_to(field(cells, ends), (len(cells), 2))
        if self._degree == 1:
            return at_ends
        values = np.broadcast_to(field(cells, block.rule.points), block.rule.weights.shape)
        order = self._mesh.facet_order(block.entities, order)
        dofs = np.hstack([at_ends, self.edge.moments_of(values, order)])
        return np.where(block.is_real, dofs, dofs[:, :1])

    def around(
        self,
        cells: Indices,
        dofs: Indices,
        basis: Polynomials,
        polynomial_dofs: Floats,
        gradient: Floats,
    ) -> None:
        mesh = self._mesh
        vertices = dofs[:, : mesh.cell_entities[0].sizes[cells[0]]]
        degrees = None
        if self._dofs.degrees is not None:
            degrees = edge_degrees(self._dofs, mesh.stacked(mesh.cell_entities[1], cells))
        edge = (
            self.edge
            if degrees is None
            else reference_edge_space(int(degrees.max()), self._moments)
        )
        if mesh.is_curved_cell[cells[0]]:
            around_curved(mesh, edge, cells, basis, polynomial_dofs, gradient)
        else:
            self._around_straight(edge, cells, vertices, basis, polynomial_dofs, gradient)
        if degrees is not None and degrees.min() < edge.degree:
            _lower_edges(edge.embeddings(degrees), vertices, gradient)

    def _around_straight(
        self,
        edge: ReferenceEdge,
        cells: Indices,
        vertices: Indices,
        basis: Polynomials,
        polynomial_dofs: Floats,
        gradient: Floats,
    ) -> None:
        mesh = self._mesh
        nodes = np.empty((len(cells), 2, vertices.shape[1] * len(edge.nodes)))
        normals = np.empty((*vertices.shape, 2))
        _place_nodes(
            mesh.p, mesh.centroids, mesh.measures, cells, vertices, edge.nodes, nodes, normals
        )
        _integrate(
            vertices,
            basis(nodes),
            normals,
            edge.dofs_from_nodes,
            edge.means_from_nodes,
            polynomial_dofs,
            gradient,
        )


def _lower_edges(embeddings: Floats, vertices: Indices, gradient: Floats) -> None:
    """The moments that an edge of a lower degree lacks follow from its dofs, so hand those on."""
    batch, count, each, _ = embeddings.shape
    of_moments = gradient[..., count : count * (each + 1)]
    of_dofs = of_moments.reshape(batch, -1, count, each).swapaxes(1, 2) @ embeddings
    of_dofs = of_dofs.swapaxes(1, 2).reshape(*gradient.shape[:3], count, -1)
    ascends = (vertices < np.roll(vertices, -1, axis=1))[:, None, None]
    lower, upper = of_dofs[..., 0], of_dofs[..., 1]
    gradient[..., :count] += np.where(ascends, lower, upper)
    gradient[..., :count] += np.roll(np.where(ascends, upper, lower), 1, axis=-1)
    of_moments[:] = of_dofs[..., 2:].reshape(of_moments.shape)


@compiled("f2 f2 f1 i1 i2 f1 F3 F3")
def _place_nodes(
    points: Floats,
    centroids: Floats,
    areas: Floats,
    cells: Indices,
    vertices: Indices,
    along: Floats,
    nodes: Floats,
    normals: Floats,
) -> None:
    """An edge's nodes run from its lower vertex on. Its normal is its length over the area."""
    count = vertices.shape[1]
    for b in range(len(cells)):
        soon = min(b + 4, len(cells) - 1)
        prefetch(areas, cells[soon])
        for e in range(count):
            for d in range(2):
                prefetch(points, d * points.shape[1] + vertices[soon, e])
                prefetch(centroids, d * len(areas) + cells[soon])
            tail, head = vertices[b, e], vertices[b, e + 1 if e + 1 < count else 0]
            for d in range(2):
                vector = points[d, head] - points[d, tail]
                normals[b, e, 1 - d] = (2 * d - 1) * vector / areas[cells[b]]
                start = points[d, min(tail, head)] - centroids[d, cells[b]]
                for g in range(len(along)):
                    nodes[b, d, e * len(along) + g] = start + along[g] * (
                        vector if tail < head else -vector
                    )


@compiled("i2 f3 f3 f2 f2 F3 F4")
def _integrate(
    vertices: Indices,
    values: Floats,
    normals: Floats,
    to_dofs: Floats,
    to_means: Floats,
    polynomial_dofs: Floats,
    gradient: Floats,
) -> None:
    count, each = vertices.shape[1], len(to_dofs)
    for b in range(len(vertices)):
        for e in range(count):
            following = e + 1 if e + 1 < count else 0
            ascends = vertices[b, e] < vertices[b, following]
            for k in range(each):
                end = e if ascends == (k == 0) else following
                dof = np.uint64(end if k < 2 else count + e * (each - 2) + k - 2)
                for i in range(values.shape[1] if dof != following else 0):
                    total = 0.0
                    for g in range(each):
                        total += to_dofs[k, g] * values[b, i, np.uint64(e * each + g)]
                    polynomial_dofs[b, dof, i] = total
                for i in range(gradient.shape[2]):
                    total = 0.0
                    for g in range(each):
                        total += to_means[k, g] * values[b, i, np.uint64(e * each + g)]
                    gradient[b, 0, i, dof] += total * normals[b, e, 0]
                    gradient[b, 1, i, dof] += total * normals[b, e, 1]
