"""Collapse the tiny edges of a polygon mesh, without changing the shape of its boundary."""

import numpy as np

from ..mesh.planar.rings import Rings, without_repeats
from ..mesh.planar.validation import is_simple
from ..support.arrays import Floats, Indices, Mask
from ..support.ragged import Ragged

_INTERIOR, _ON_BOUNDARY, _FIXED = range(3)


def without_short_edges(rings: Rings, is_fixed: Mask, fraction: float) -> Rings:
    """An edge is short if it is below this part of the root of the area of both its cells."""
    count = rings.points.shape[1]
    ranks, refused = np.full(count, _INTERIOR), np.zeros(0, dtype=np.intp)
    ranks[rings.tails[rings.boundary_entries]] = _ON_BOUNDARY
    ranks[is_fixed] = _FIXED
    while True:
        first, last = rings.edge_entries
        sizes = np.sqrt(
            np.minimum(rings.areas[rings.owners[first]], rings.areas[rings.owners[last]])
        )
        lower, shortness = ranks[rings.edges].min(axis=0), rings.lengths[first] / sizes
        may_go = (lower == _INTERIOR) | ((lower == _ON_BOUNDARY) & (first == last))
        short = np.flatnonzero(may_go & (shortness < fraction))
        ends = rings.edges[:, short[np.argsort(shortness[short], kind="stable")]]
        ends = ends[:, ~np.isin(ends[0] * count + ends[1], refused)]
        if not ends.size:
            return rings
        ends = ends[:, are_apart(rings, ends)]
        is_harmful = _are_harmful(rings, ends, ranks)
        refused = np.append(refused, (ends[0] * count + ends[1])[is_harmful])
        ends = ends[:, ~is_harmful]
        rings = Rings(*_collapsed(rings.points, rings.vertices, ends, ranks))
        ranks[ends[0]] = ranks[ends].max(axis=0)


def are_apart(rings: Rings, ends: Indices) -> Mask:
    """Choose edges such that no cell touches two of them, the earlier ones first."""
    order = np.arange(ends.shape[1])
    at_vertices = np.full(rings.points.shape[1], len(order))
    np.minimum.at(at_vertices, ends.ravel(), np.tile(order, 2))
    at_cells = rings.vertices.reduce(np.minimum, at_vertices[rings.tails])
    np.minimum.at(at_vertices, rings.tails, at_cells[rings.owners])
    return (at_vertices[ends] == order).all(axis=0)


def _are_harmful(rings: Rings, ends: Indices, ranks: Indices) -> Mask:
    edge_at = np.full(rings.points.shape[1], -1)
    edge_at[ends] = np.arange(ends.shape[1])
    edge_of = rings.vertices.reduce(np.maximum, edge_at[rings.tails])
    cells = np.flatnonzero(edge_of >= 0)
    trial = Rings(*_collapsed(rings.points, rings.vertices.take(cells), ends, ranks))
    is_sound = (trial.vertices.sizes >= 3) & (trial.areas > rings.areas[cells] / 2)
    if is_sound.any():
        is_sound[is_sound] = is_simple(trial.take(np.flatnonzero(is_sound)))
    return np.isin(np.arange(ends.shape[1]), edge_of[cells[~is_sound]])


def _collapsed(
    points: Floats, cells: Ragged, ends: Indices, ranks: Indices
) -> tuple[Floats, Ragged]:
    """The ends meet in the middle, unless one is less free to move."""
    (first, second), points = ends, points.copy()
    middles = (points[:, first] + points[:, second]) / 2
    firmer = points[:, np.where(ranks[first] > ranks[second], first, second)]
    points[:, first] = np.where(ranks[first] == ranks[second], middles, firmer)
    numbers = np.arange(points.shape[1])
    numbers[second] = first
    return points, without_repeats(cells.of(numbers))
