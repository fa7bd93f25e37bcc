"""Quadrature on curved edges and cells. The weights are positive, and the points are inside."""

import numpy as np

from ...support.arrays import Floats, Indices
from ...support.quadrature import Rule, simplex_rule
from ..planar.rings import Rings, cross
from .triangles import Triangles


def edge_rule(rings: Rings, edges: Indices, order: int) -> Rule:
    """Return Gauss's rule in the arc length, from the lower vertex on, with the normals."""
    (nodes,), weights = simplex_rule(1, order)
    offsets, (x, y) = rings.along_edges(edges, nodes)
    entries = rings.edge_entries[0, edges]
    rule = Rule(
        rings.points.T[rings.edges[0, edges]],
        np.ascontiguousarray(offsets.swapaxes(0, 1)),
        np.tile(weights, (len(edges), 1)),
        rings.arc_lengths[entries],
    )
    signs = np.where(rings.tails[entries] < rings.heads[entries], 1, -1)[:, None] / np.hypot(x, y)
    rule.normals = np.stack([signs * y, -signs * x], axis=1)
    return rule


def cone_rule(order: int, along_order: int) -> tuple[Floats, Floats, Floats]:
    """Return the nodes from the apex to the base, those along the base, and the weights."""
    (radii,), radial = simplex_rule(1, order + 1)
    (along,), weights = simplex_rule(1, along_order)
    return radii, along, np.outer(radii * radial, weights)


def cell_rule(
    rings: Rings, triangles: Triangles, cells: Indices, order: int, along_order: int
) -> Rule:
    """Return the rule on cells with equally many triangles: on rays from each apex to its base."""
    radii, along, shares = cone_rule(order, along_order)
    rows, origins = triangles.of_cells.entries(cells), rings.centroids[:, cells]
    corners = triangles.points[:, triangles.of_cells.values[rows.values].T]
    apexes, tails, heads = corners.swapaxes(0, 1)[..., None]
    offsets, tangents = (heads - tails) * along, (heads - tails) + 0 * along
    curved = np.flatnonzero((bases := triangles.bases[rows.values]) >= 0)
    offsets[:, curved], tangents[:, curved] = triangles.outlines.along(bases[curved], along)
    rays = tails - apexes + offsets
    weights = (np.abs(cross(rays, tangents))[:, None] * shares).reshape(len(cells), -1)
    points = (apexes - origins[:, rows.owners, None])[..., None] + radii[:, None] * rays[:, :, None]
    return Rule(
        origins.T,
        np.ascontiguousarray(points.reshape(2, len(cells), -1).swapaxes(0, 1)),
        weights / weights.sum(axis=1, keepdims=True),
        rings.areas[cells],
    )
