"""Find the cells that hold given points, in any dimension."""

import numpy as np

from ..support.arrays import EPSILON, Floats, Indices, batches, indicator
from ..support.compiled import compiled
from ..support.lazy import cached_property
from ..support.quadrature import determinants
from ..support.ragged import Ragged
from .box_search import BoxTree, RowTrees

# A point this far from a cell, relative to the cell's size, still counts as being in it.
_TOLERANCE = 1e-9
# However coarsely a point was rounded, a cell does not reach beyond this many times its size.
_FARTHEST = 2
# A cell with more simplices than this gets a tree; in the others each is tried.
_MOST_SCANNED = 256


class CellFinder:
    """A tree of bounding boxes over the cells, searched for all points at once.

    ``precision`` is the machine epsilon of the points that will be looked for, if not a double's.
    """

    def __init__(
        self,
        points: Floats,
        cell_simplices: Ragged,
        tolerance: float = _TOLERANCE,
        precision: float = 0.0,
    ) -> None:
        self._points, self._simplices = np.ascontiguousarray(points.T), cell_simplices
        corners = points[:, cell_simplices.values.T]
        low = cell_simplices.reduce(np.minimum, corners.min(axis=1)).T
        high = cell_simplices.reduce(np.maximum, corners.max(axis=1)).T
        sizes, magnitudes = (high - low).max(axis=1), np.maximum(-low, high).max(axis=1)
        self._slack = tolerance * sizes + 4 * EPSILON * magnitudes
        self._slack += np.minimum(2 * precision * magnitudes, _FARTHEST * sizes)
        self._tree = BoxTree(low - self._slack[:, None], high + self._slack[:, None], low + high)
        self._is_large = cell_simplices.sizes > _MOST_SCANNED

    def __call__(self, points: Floats) -> Indices:
        """Return a cell for each of the ``(dim, n)`` points, or -1 where there is none."""
        found = np.full(points.shape[1], -1)
        for batch in batches(np.arange(len(found)), 64):
            queries = points[:, batch].T
            query, cells = self._tree.meeting(queries, queries)
            pairs, simplices = self._near(queries.take(query, axis=0), cells)
            query, simplices, depths = self._deepest(queries, query[pairs], simplices)
            cells = self._simplices.owners[simplices]
            found[batch[query]] = np.where(depths >= 0, cells, -1)
        return found

    def simplices(self, points: Floats, cells: Indices) -> Indices:
        """Return for each point the simplex of its given cell that holds it best."""
        found = np.empty(len(cells), dtype=np.intp)
        for batch in batches(np.arange(len(cells)), 64):
            sites, own = points[:, batch].T, cells[batch]
            query, simplices = self._near(sites, own)
            if (missed := np.flatnonzero(~indicator(query, len(batch)))).size:
                rows, nearest = self._scanned(sites[missed], own[missed])
                query, simplices = np.append(query, missed[rows]), np.append(simplices, nearest)
            found[batch] = self._deepest(sites, query, simplices)[1]
        return found

    def _near(self, sites: Floats, cells: Indices) -> tuple[Indices, Indices]:
        """Pair each site with at least those simplices of its cell whose boxes hold it."""
        is_large = self._is_large[cells]
        if not is_large.any():
            return self._scanned(sites, cells)
        small, large = np.flatnonzero(~is_large), np.flatnonzero(is_large)
        rows, scanned = self._scanned(sites[small], cells[small])
        tree, members = self._within_large_cells
        query, boxes = tree.meeting(sites[large], sites[large], cells[large])
        pairs, simplices = np.append(small[rows], large[query]), np.append(scanned, members[boxes])
        order = np.lexsort((simplices, pairs))  # so that ties fall as they do in a scan
        return pairs[order], simplices[order]

    @cached_property
    def _within_large_cells(self) -> tuple[RowTrees, Indices]:
        """A tree over the simplices of the large cells, and the numbers of those."""
        members = np.flatnonzero(self._is_large[self._simplices.owners])
        corners, cells = (
            self._points[self._simplices.values[members]],
            self._simplices.owners[members],
        )
        slack = 2 * self._slack[cells, None]  # twice, as the sums below are rounded
        return RowTrees(corners.min(axis=1) - slack, corners.max(axis=1) + slack, cells), members

    def _scanned(self, sites: Floats, cells: Indices) -> tuple[Indices, Indices]:
        rows = self._simplices
        found = np.empty((rows.sizes[cells].sum(), 2), dtype=np.intp)
        arguments = sites, cells, self._slack, self._points, rows.offsets, rows.values
        pairs, simplices = found[: _near_simplices(*arguments, found)].T
        return pairs, simplices

    def _deepest(
        self, points: Floats, query: Indices, simplices: Indices
    ) -> tuple[Indices, Indices, Floats]:
        """From pairs of a point and a simplex, return each point, its best one and its depth."""
        depths = _depths(
            self._points.take(self._simplices.values.take(simplices, axis=0), axis=0)
            - points.take(query, axis=0)[:, None]
        )
        # Slack lets in a point on an edge, but must not outbid a cell that really holds it.
        allowed = depths + self._slack[self._simplices.owners[simplices]]
        order = np.lexsort((-depths, allowed < 0, query))
        best = order[np.unique(query[order], return_index=True)[1]]
        return query[best], simplices[best], allowed[best]


# Python takes 10 ms for so many sites, and Numba 230 ms to compile.
@compiled("f2 i1 f1 f2 i1 i2 I2", patience=200)
def _near_simplices(
    sites: Floats,
    cells: Indices,
    slack: Floats,
    points: Floats,
    starts: Indices,
    simplices: Indices,
    found: Indices,
) -> int:
    """List the simplices of each site's cell whose boxes hold it, or else the nearest."""
    count = 0
    for site in range(len(sites)):
        first, least, nearest = count, np.inf, starts[cells[site]]
        for simplex in range(starts[cells[site]], starts[cells[site] + 1]):
            gap = -np.inf
            for d in range(sites.shape[1]):
                low, high = np.inf, -np.inf
                for corner in simplices[simplex]:
                    low, high = min(low, points[corner, d]), max(high, points[corner, d])
                gap = max(gap, low - sites[site, d], sites[site, d] - high)
            if gap <= slack[cells[site]]:
                found[count, 0], found[count, 1], count = site, simplex, count + 1
            elif gap < least:
                least, nearest = gap, simplex
        if count == first:
            found[count, 0], found[count, 1], count = site, nearest, count + 1
    return count


def _depths(corners: Floats) -> Floats:
    """Return how deep the origin lies in each simplex ``(n, corner, dim)``; negative outside."""
    dim = corners.shape[2]
    # The planes of a sliver stay close far beyond its tip, where only its box tells.
    coordinates = np.ascontiguousarray(corners.transpose(1, 2, 0))
    low, high = coordinates.min(axis=0), coordinates.max(axis=0)
    depths = np.minimum(-low, high).min(axis=0)
    near = np.flatnonzero(depths > -0.01 * (high - low).max(axis=0))
    # The planes of a needle are accurate only if measured from its nearest corner.
    order = np.argsort(np.abs(coordinates.take(near, axis=2)).max(axis=1).T, axis=1)
    corners = corners[near[:, None], order]
    for apex in range(dim + 1):
        face = np.delete(corners, apex, axis=1)
        edges = face[:, 1:] - face[:, :1]
        minors = [(-1) ** k * determinants(np.delete(edges, k, axis=2)) for k in range(dim)]
        normals = np.stack(minors, axis=1)
        inward = np.sign(np.sum((corners[:, apex] - face[:, 0]) * normals, axis=1))
        lengths = np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
        depths[near] = np.minimum(
            depths[near], -inward * np.sum(face[:, 0] * normals, axis=1) / lengths
        )
    return depths


def nearest_facets(
    points: Floats, simplices: Ragged, candidates: Ragged, sites: Floats
) -> tuple[Indices, Floats]:
    """Return for each site the nearest of its candidates, which are rows of ``simplices``.

    Also returns a measure of the distance, which is exact for sites over their facet.
    """
    nearest, distances = np.empty(len(candidates), dtype=np.intp), np.empty(len(candidates))
    for batch in batches(np.arange(len(candidates)), 1024):
        facets = candidates.take(batch)
        parts = simplices.take(facets.values)
        rows = facets.owners[parts.owners]
        gaps = _gaps(points.T[parts.values] - sites.T[batch[rows], None])
        best = np.lexsort((gaps, rows))[np.searchsorted(rows, np.arange(len(batch)))]
        nearest[batch], distances[batch] = facets.values[parts.owners[best]], gaps[best]
    return nearest, distances


def _gaps(corners: Floats) -> Floats:
    """Return how far the origin is off, or beyond the rim of, segments or triangles in space."""
    edges = (corners[:, 1:] - corners[:, :1]).mT
    frames = np.linalg.qr(edges)[0]
    local = corners @ frames
    heights = np.linalg.norm(corners[:, 0] - (frames @ local[:, 0, :, None])[:, :, 0], axis=1)
    beyond = (
        np.maximum(local.min(axis=1), -local.max(axis=1))[:, 0]
        if local.shape[2] == 1
        else -_depths(local)
    )
    return np.maximum(heights, beyond)
