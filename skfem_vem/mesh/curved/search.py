"""Find the cells that hold given points, where edges are curved."""

import numpy as np

from ...support.arrays import Floats, Indices
from ..planar.arcs import as_complex
from ..planar.rings import Rings, dot
from ..search import CellFinder
from ..welding import neighbors_within
from .triangles import Triangles

# An arc that was fitted, and again when the mesh was stretched, misses the user's curve by so much.
_MISFIT_ULPS = 256


class CurvedFinder(CellFinder):
    """It searches the straight triangles, and corrects the points between a chord and its arc."""

    def __init__(self, triangles: Triangles, precision: float = 0.0) -> None:
        super().__init__(triangles.points, triangles.of_cells, precision=precision)
        self._outlines = triangles.outlines
        self._entries = np.flatnonzero(self._outlines.entry_arcs >= 0)
        self._misfits = _MISFIT_ULPS * self._outlines.ulps[self._outlines.owners[self._entries]]

    def __call__(self, points: Floats) -> Indices:
        found, rings = super().__call__(points), self._outlines
        tails, lengths = rings.points[:, rings.tails[self._entries]], rings.lengths[self._entries]
        middles = tails + rings.vectors[:, self._entries] / 2
        finite = np.flatnonzero(np.isfinite(points).all(axis=0))
        doubts = self._slack[rings.owners[self._entries]] + self._misfits
        rows, near = neighbors_within(points[:, finite], middles, 0.51 * lengths + doubts)
        near, entries = finite[near], self._entries[rows]
        chords = as_complex(rings.vectors[:, entries])
        local = as_complex(points[:, near] - tails[:, rows]) / chords
        fractions = local.real.clip(0, 1)[:, None]
        for _ in range(6):  # Newton's method, for the point of the arc over the same foot
            at, slopes = (
                as_complex(each) / chords[:, None] for each in rings.along(entries, fractions)
            )
            fractions = (fractions + (local[:, None] - at).real / slopes.real).clip(0, 1)
        height, level = local.imag, at[:, 0].imag
        owners, is_over = rings.owners[entries], np.abs(local.real - 0.5) <= 0.5
        slack = self._slack[owners] / lengths[rows]
        # An entry's cell is on its left. Its slack must not take points from much smaller cells.
        is_cut_off = is_over & (-slack <= height) & (height < level)
        found[near[is_cut_off & (found[near] == owners)]] = -1
        is_added = is_over & (level <= height) & (height <= np.where(found[near] < 0, slack, 0))
        found[near[is_added]] = owners[is_added]
        is_close = (np.abs(local - at[:, 0]) * lengths[rows] <= doubts[rows]) & (found[near] < 0)
        found[near[is_close]] = owners[is_close]
        return found


def nearest_on_edges(rings: Rings, edges: Indices, points: Floats) -> tuple[Floats, Floats]:
    """Return the fraction of each edge that is nearest to a point close by, and their distance."""
    arms, probes = points - rings.points[:, rings.edges[0, edges]], np.linspace(0, 1, 17)
    misses = np.hypot(*(arms[:, :, None] - rings.along_edges(edges, probes)[0]))
    fractions = probes[misses.argmin(axis=1), None]
    for _ in range(6):
        offsets, tangents = rings.along_edges(edges, fractions)
        gaps = arms[:, :, None] - offsets
        fractions = (fractions + dot(gaps, tangents) / dot(tangents, tangents)).clip(0, 1)
    return fractions[:, 0], np.hypot(*gaps)[:, 0]
