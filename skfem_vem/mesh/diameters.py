"""The diameters of sets of vertices."""

import numpy as np

from ..support.arrays import Floats, Indices, Mask
from ..support.compiled import compiled
from ..support.ragged import Ragged

# Of more vertices than this, most are ruled out before all pairs are tried.
_MOST_PAIRED = 128


def diameters(points: Floats, vertices: Ragged) -> Floats:
    """Return the greatest distance between the vertices of each row."""
    if (large := np.flatnonzero(vertices.sizes > _MOST_PAIRED)).size:
        entries, is_kept = vertices.entries(large), np.ones(len(vertices.values), dtype=bool)
        is_kept[entries.values] = _may_be_ends(points[:, vertices.values[entries.values]], entries)
        vertices = vertices.keep(is_kept)
    squares = np.zeros(len(vertices))
    _longest_chords(points.T, vertices.values, vertices.offsets, squares)
    return np.sqrt(squares)


def _may_be_ends(points: Floats, rows: Ragged) -> Mask:
    """Tell which points are far enough from the middle of their row to end its longest chord."""
    points = points - points[:, rows.starts[rows.owners]]
    middles = (rows.reduce(np.minimum, points) + rows.reduce(np.maximum, points)) / 2
    distances = radii = np.linalg.norm(points - middles[:, rows.owners], axis=0)
    for _ in range(2):  # going to the farthest point, and from there again, finds a long chord
        is_farthest = distances == rows.reduce(np.maximum, distances)[rows.owners]
        ends = rows.reduce(np.maximum, is_farthest * np.arange(len(radii)))
        distances = np.linalg.norm(points - points[:, ends[rows.owners]], axis=0)
    least = (1 - 1e-12) * rows.reduce(np.maximum, distances) - rows.reduce(np.maximum, radii)
    return ~(radii < least[rows.owners])


@compiled("f2 i1 i1 F1")
def _longest_chords(points: Floats, vertices: Indices, offsets: Indices, squares: Floats) -> None:
    z, lift = points.shape[1] - 1, points.shape[1] - 2.0
    for row in range(len(squares)):
        longest = 0.0
        for i in range(offsets[row], offsets[row + 1]):
            for j in range(offsets[row], i):
                a, b = np.uint64(vertices[i]), np.uint64(vertices[j])
                dx = points[a, 0] - points[b, 0]
                dy = points[a, 1] - points[b, 1]
                dz = points[a, z] - points[b, z]
                longest = max(longest, dx * dx + dy * dy + lift * dz * dz)
        squares[row] = longest
