"""Find the polyhedra whose own faces pass through each other."""

from collections.abc import Iterator

import numpy as np

from ...support.arrays import Floats, Indices, Mask, batches
from ...support.ragged import Ragged
from ..box_search import RowTrees
from .contacts import pierces
from .shells import Shells, cross, dot, unit
from .tetrahedra import face_triangles

# Boxes are widened by this part of their cell, far more than `pierces` reaches beyond a rim.
_BOX_MARGIN = 1e-11


def is_tangled(shells: Shells) -> Mask:
    """Find the cells in which an edge passes through a face, or that wrap around twice."""
    points, triangles = face_triangles(shells)
    around = triangles.take(shells.cell_faces.values)
    owners = shells.cell_faces.owners[around.owners]
    a, b, c = (unit(points[:, corner] - shells.centroids[:, owners]) for corner in around.values.T)
    angles = 2 * np.arctan2(dot(a, cross(b, c)), 1 + dot(a, b) + dot(b, c) + dot(c, a))
    windings = np.bincount(owners, shells.signs[around.owners] * angles) / (4 * np.pi)
    suspects = np.flatnonzero(~shells.is_star_shaped | (np.abs(windings - 1) > 0.5))

    result = np.zeros(shells.count, dtype=bool)
    if not suspects.size:
        return result
    faces = shells.cell_faces.take(suspects)
    around = triangles.take(faces.values)
    cells = suspects[faces.owners[around.owners]]
    scales = shells.diameters[cells]
    corners = (points[:, around.values] - shells.centroids[:, cells, None]) / scales[:, None]
    rounding = 16 * shells.ulps[cells] / scales
    for pairs in _close_pairs(corners, around, faces.owners):
        for batch in batches(np.arange(pairs.shape[1]), 64):
            first, second = pairs[:, batch]
            one, other = corners.take(first, axis=1), corners.take(second, axis=1)
            is_pierced = pierces(one, other, rounding[first], -1e-14)
            is_pierced |= pierces(other, one, rounding[first], -1e-14)
            result[cells[first[is_pierced]]] = True
    return result


def _close_pairs(corners: Floats, of_faces: Ragged, cells: Indices) -> Iterator[Indices]:
    """Yield the pairs ``(2, n)`` of triangles whose boxes meet, from two faces of one cell.

    ``cells`` has the cell of each face. The tree holds whole faces, since the triangles of one
    face may all meet at its centre.
    """
    low, high = corners.min(axis=2) - _BOX_MARGIN, corners.max(axis=2) + _BOX_MARGIN
    tree = RowTrees(of_faces.reduce(np.minimum, low).T, of_faces.reduce(np.maximum, high).T, cells)
    # Of two faces, the one with more triangles looks for the other, which is quickly gone through.
    ranks = of_faces.sizes * len(of_faces) + np.arange(len(of_faces))
    for batch in batches(np.arange(corners.shape[1]), max(128, of_faces.sizes.max())):
        own = of_faces.owners[batch]
        query, faces = tree.meeting(low.T[batch], high.T[batch], cells[own])
        is_lower = ranks[faces] < ranks[own[query]]
        others = of_faces.entries(faces[is_lower])
        pairs = np.array([batch[query[is_lower]][others.owners], others.values])
        lows, highs = low.take(pairs, axis=1), high.take(pairs, axis=1)
        yield pairs[:, (lows <= highs[:, ::-1]).all(axis=(0, 1))]
