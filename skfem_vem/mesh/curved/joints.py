"""Find the vertices at which a line or a curve just goes on."""

import numpy as np

from ...support.arrays import EPSILON, Floats, Indices, Mask, Numbers, indicator
from ..planar.arcs import as_complex
from ..planar.rings import Rings

# A smooth joint turns less than this, and its curvature jumps by less than this part.
_KINK, _JUMP = 1e-9, 0.01
# The part of an edge over which the curvature at its end is measured.
_STEP = 1e-4


def smooth_joints(rings: Rings, labels: Indices) -> Mask:
    """Tell where just two edges with labels meet, with one label, direction and curvature.

    ``labels`` has a number for each edge. Those with zero are not looked at.
    """
    count, edges = rings.points.shape[1], np.flatnonzero(labels)
    vertices = rings.edges[:, edges].ravel()
    paired = np.flatnonzero(np.bincount(vertices)[vertices] == 2)
    ends = paired[np.argsort(vertices[paired], kind="stable")].reshape(-1, 2).T
    tangents, curvatures = (each[ends] for each in _leaving(rings, edges))
    joints, edges = vertices[ends[0]], np.tile(edges, 2)[ends]
    entries = rings.edge_entries[0, edges]
    lengths, rows = rings.lengths[entries], rings.entry_arcs[entries]

    rounding = 16 * EPSILON * (np.abs(rings.points[:, joints]).max(axis=0) / lengths + 1)
    kinks = np.abs(np.angle(-tangents[0] / tangents[1]))
    is_smooth = kinks <= np.minimum(_KINK + rounding.sum(axis=0), 0.1)
    if (arcs := rings.arcs) is not None:
        allowed = (_JUMP * np.append(arcs.turns, 0)[rows] + rounding / _STEP) / lengths
        is_smooth &= np.abs(curvatures.sum(axis=0)) <= allowed.sum(axis=0)
        is_smooth |= (rows[0] >= 0) & (arcs.pieces[rows[0]] == arcs.pieces[rows[1]])
    is_smooth &= ((rows[0] < 0) == (rows[1] < 0)) & (labels[edges[0]] == labels[edges[1]])
    return indicator(joints[is_smooth], count)


def _leaving(rings: Rings, edges: Indices) -> tuple[Numbers, Floats]:
    """Return the tangents and the curvatures from the lower vertices on, then from the others."""
    fractions, signs = np.array([[0, 1, _STEP, 1 - _STEP], [1, -1, 1, -1]])
    tangents = signs * as_complex(rings.along_edges(edges, fractions)[1])
    at, beyond = tangents[:, :2].T.ravel(), tangents[:, 2:].T.ravel()
    return at, np.angle(beyond / at) / (_STEP * np.abs(at))
