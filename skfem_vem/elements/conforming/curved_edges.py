"""The space on the edges of curved cells.

The trace is a polynomial of degree p in the arc length (Beirão da Veiga, Russo and Vacca, 2019).
The space then holds the constants, and other polynomials as closely as the optimal rates need.
"""

import numpy as np

from ...mesh import MeshPolygon
from ...space.facets import reference_rule
from ...space.polynomials import Polynomials
from ...support.arrays import Floats, Indices
from .edges import ReferenceEdge


def around_curved(
    mesh: MeshPolygon,
    edge: ReferenceEdge,
    cells: Indices,
    basis: Polynomials,
    polynomial_dofs: Floats,
    gradient: Floats,
) -> None:
    """Do as `Traces.around`, with quadrature along the curves."""
    vertices, edges = (mesh.stacked(rows, cells) for rows in mesh.cell_entities)
    (batch, count), order = vertices.shape, mesh.order_on_curves(2 * edge.degree)
    rule, centroids = reference_rule(order), mesh.centroids[:, cells, None]
    offsets, tangents = mesh.rings.along_edges(edges.ravel(), rule.offsets[0, 0] + 0.5)
    offsets += (mesh.p[:, mesh.edges[0, edges]] - centroids).reshape(2, -1, 1)
    values = basis(offsets.reshape(2, batch, -1).swapaxes(0, 1))
    polynomial_dofs[:, :count] = basis((mesh.p[:, vertices] - centroids).swapaxes(0, 1)).mT
    if edge.degree > 1:
        polynomial_dofs[:, count : count * edge.degree] = edge.moments_of(values, order).mT

    ascends = vertices < np.roll(vertices, -1, axis=1)
    x, y = tangents.reshape(2, batch, count, -1) * np.where(ascends, 1, -1)[:, :, None]
    normals = np.array([y, -x]) / mesh.measures[cells, None, None]
    traces = edge.projector[0].T @ edge.basis(rule.offsets)[0] * rule.weights
    tests = values[:, : gradient.shape[2]].reshape(batch, -1, count, rule.shape[1])
    integrals = (normals.swapaxes(0, 1)[:, :, None] * tests[:, None]) @ traces.T
    lower, upper, is_ascending = integrals[..., 0], integrals[..., 1], ascends[:, None, None]
    gradient[..., :count] += np.where(is_ascending, lower, upper)
    gradient[..., :count] += np.roll(np.where(is_ascending, upper, lower), 1, axis=-1)
    gradient[..., count : count * edge.degree] += integrals[..., 2:].reshape(
        *gradient.shape[:3], -1
    )
