"""Find where curves pass from one Voronoi region into another."""

import numpy as np

from ..mesh.planar.rings import Rings, dot
from ..support.arrays import Floats, Indices

_MOST_ROUNDS = 60


def crossings(rings: Rings, edges: Indices, seeds: Floats, slack: float) -> tuple[Indices, Floats]:
    """Return edges and fractions of them that leave each piece of an arc within one region.

    Regions are convex, so the chord of such a piece is in the same one, and cutting the regions
    by the chords gives the cells that cutting by the arcs would.
    """
    from scipy.spatial import cKDTree

    tree, cut_edges, places = cKDTree(seeds.T), edges[:0], np.zeros(0)
    low, high = np.zeros(len(edges)), np.ones(len(edges))
    for _ in range(_MOST_ROUNDS):
        if not edges.size:
            break
        fractions = np.column_stack([low, high, (low + high) / 2])
        tails, heads, middles = _points(rings, edges, fractions)[0].transpose(2, 0, 1)
        # An arc lies in the triangle of its ends and this apex, with some room to spare.
        probes = np.stack([tails, heads, middles + 1.5 * (middles - (tails + heads) / 2)], axis=1)
        own, others = seeds[:, tree.query(middles.T)[1]], seeds[:, tree.query(probes.T)[1].T]
        is_beyond = _heights(probes, own[:, None], others) > slack
        rows = np.flatnonzero(is_beyond.any(axis=0))
        edges, low, high, fractions = edges[rows], low[rows], high[rows], fractions[rows]
        probe = is_beyond[:, rows].argmax(axis=0)
        outside = fractions[np.arange(len(rows)), probe]
        cuts = _root(rings, edges, fractions[:, 2], outside, own[:, rows], others[:, probe, rows])
        cut_edges, places = np.append(cut_edges, edges), np.append(places, cuts)
        edges, low, high = np.tile(edges, 2), np.append(low, cuts), np.append(cuts, high)
    return cut_edges, places


def distinct(rings: Rings, edges: Indices, along: Floats, gap: float) -> tuple[Indices, Floats]:
    """Drop the places on edges that are within a gap of the previous one, or of an end."""
    order = np.lexsort((along, edges))
    edges, along = edges[order], along[order]
    previous = np.where(np.diff(edges, prepend=-1) == 0, np.roll(along, 1), 0)
    lengths = rings.lengths[rings.edge_entries[0, edges]]
    is_kept = np.minimum(along - previous, 1 - along) * lengths > gap
    return edges[is_kept], along[is_kept]


def _points(rings: Rings, edges: Indices, fractions: Floats) -> tuple[Floats, Floats]:
    offsets, tangents = rings.along_edges(edges, fractions)
    return rings.points[:, rings.edges[0, edges], None] + offsets, tangents


def _heights(points: Floats, own: Floats, others: Floats) -> Floats:
    """Return how far points lie beyond the line halfway between two seeds."""
    lengths = np.hypot(*others - own)
    return dot(points - (own + others) / 2, others - own) / np.where(lengths > 0, lengths, 1)


def _root(
    rings: Rings, edges: Indices, inside: Floats, outside: Floats, own: Floats, others: Floats
) -> Floats:
    """Return where edges cross that line, by Newton's method kept within a bracket."""
    at = (inside + outside) / 2
    for _ in range(_MOST_ROUNDS):
        points, tangents = (each[:, :, 0] for each in _points(rings, edges, at[:, None]))
        heights = dot(points - (own + others) / 2, others - own)
        inside, outside = np.where(heights > 0, inside, at), np.where(heights > 0, at, outside)
        with np.errstate(all="ignore"):
            step = at - heights / dot(tangents, others - own)
        step = np.where((step - inside) * (step - outside) <= 0, step, (inside + outside) / 2)
        at, change = step, np.abs(step - at).max(initial=0)
        if change < 1e-10:
            break
    return at
