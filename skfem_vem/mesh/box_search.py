"""Find the boxes that meet given boxes or hold given points, in any dimension."""

import numpy as np

from ..support.arrays import Floats, Indices

_FAN_OUT = 4


class BoxTree:
    """A tree over boxes with the corners ``(n, dim)``, searched for many boxes at once.

    Boxes are grouped by their ``centers``, by default the middles.
    """

    def __init__(self, low: Floats, high: Floats, centers: Floats | None = None) -> None:
        from scipy.spatial import cKDTree

        # The leaves of a k-d tree put neighbours next to each other.
        self._order = cKDTree(low + high if centers is None else centers, leafsize=1).indices
        levels = [(low[self._order], high[self._order])]
        while len(levels[0][0]) > _FAN_OUT:
            low, high = levels[0]
            starts = np.arange(0, len(low), _FAN_OUT)
            levels.insert(0, (np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)))
        self._levels = [
            (_by_parent(low, np.inf), _by_parent(high, -np.inf)) for low, high in levels
        ]

    def meeting(self, low: Floats, high: Floats) -> tuple[Indices, Indices]:
        """Return the pairs of a given box, ascending, and one of the tree's that it meets."""
        query, nodes = np.arange(len(low)), np.zeros(len(low), dtype=np.intp)
        for lows, highs in self._levels:
            meets = np.ones((len(query), _FAN_OUT), dtype=bool)
            starts = low.take(query, axis=0).T[:, :, None]
            ends = starts if high is low else high.take(query, axis=0).T[:, :, None]
            for start, end, lower, upper in zip(starts, ends, lows, highs, strict=True):
                meets &= (lower.take(nodes, axis=0) <= end) & (start <= upper.take(nodes, axis=0))
            rows, children = np.divmod(np.flatnonzero(meets), _FAN_OUT)
            query, nodes = query[rows], _FAN_OUT * nodes[rows] + children
        return query, self._order[nodes]


class RowTrees:
    """The same for boxes that belong to rows, such as cells: only those of one row meet."""

    def __init__(self, low: Floats, high: Floats, rows: Indices) -> None:
        # The row is one more coordinate, and so wide a one that the tree divides by it first.
        step = 4 * (high.max(axis=0) - low.min(axis=0)).max()
        centers = np.column_stack([low + high, step * rows])
        self._tree = BoxTree(np.column_stack([low, rows]), np.column_stack([high, rows]), centers)

    def meeting(self, low: Floats, high: Floats, rows: Indices) -> tuple[Indices, Indices]:
        return self._tree.meeting(np.column_stack([low, rows]), np.column_stack([high, rows]))


def _by_parent(bounds: Floats, filler: float) -> Floats:
    """Return ``(dim, parent, child)`` from ``(node, dim)``."""
    padded = np.pad(bounds, [(0, -len(bounds) % _FAN_OUT), (0, 0)], constant_values=filler)
    return np.ascontiguousarray(padded.T).reshape(bounds.shape[1], -1, _FAN_OUT)
