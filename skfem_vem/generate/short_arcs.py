"""Collapse the tiny edges of a mesh whose boundary and interfaces, curved or not, must stay."""

import numpy as np

from ..mesh import MeshPolygon
from ..mesh.curved.triangles import tangled_cells
from ..mesh.planar.rings import Rings, without_repeats
from ..mesh.planar.validation import is_simple
from ..mesh.selection import matching_rows
from ..support.arrays import Indices, Mask, indicator
from .long_edges import joints_of, with_long_edges
from .short_edges import are_apart

_MOST_PASSES = 4


def without_short_facets(mesh: MeshPolygon, fraction: float) -> MeshPolygon:
    """No vertex on a border moves. It hands its other edges to a neighbour, and is merged away."""
    for _ in range(_MOST_PASSES):
        if (rings := _collapsed(mesh, fraction)) is mesh.rings:
            break
        facets = matching_rows(rings.edges.T, mesh.edges.T)
        result = mesh.from_valid_rings(rings.compacted())
        mesh = mesh.handed_over(result, np.arange(mesh.nelements), facets)
        mesh = with_long_edges(mesh, mesh.interfaces())
    return mesh


def _collapsed(mesh: MeshPolygon, fraction: float) -> Rings:
    rings, count, is_border = mesh.rings, mesh.nvertices, mesh.interfaces()
    borders, is_joint = mesh.edges[:, is_border], joints_of(mesh, is_border)
    is_fixed = indicator(borders.ravel(), count)
    # At a joint, this less one of its neighbours on the border is the other.
    sums = np.bincount(borders.ravel(), borders[::-1].ravel(), count).astype(np.intp)
    refused = np.zeros(0, dtype=np.intp)
    while True:
        degrees = np.bincount(rings.edges.ravel(), minlength=count)
        ends = _short_edges(rings, fraction)
        is_along = matching_rows(ends.T, borders.T) >= 0
        may_go = np.where(is_along, is_joint[ends] & (degrees[ends] > 2), ~is_fixed[ends])
        is_open = may_go.any(axis=0) & ~(is_joint[ends] & (degrees[ends] == 2)).any(axis=0)
        is_open &= ~np.isin(ends[0] * count + ends[1], refused)
        keys, ends = (ends[0] * count + ends[1])[is_open], np.where(may_go[1], ends, ends[::-1])
        if not (ends := ends[:, is_open]).size:
            return rings
        is_chosen = are_apart(rings, ends)
        keys, ends = keys[is_chosen], ends[:, is_chosen]
        beyond = np.where(is_fixed[ends[1]], sums[ends[1]] - ends[0], -1)
        is_harmful = _are_harmful(rings, ends, beyond, is_fixed)
        refused = np.append(refused, keys[is_harmful])
        if not is_harmful.all():
            rings = _joined(rings, ends[:, ~is_harmful], beyond[~is_harmful], is_fixed)


def _short_edges(rings: Rings, fraction: float) -> Indices:
    """Return their ends, the shortest first."""
    sizes = np.sqrt(rings.areas[rings.owners[rings.edge_entries]].min(axis=0))
    shortness = rings.arc_lengths[rings.edge_entries[0]] / sizes
    short = np.flatnonzero(shortness < fraction)
    return rings.edges[:, short[np.argsort(shortness[short], kind="stable")]]


def _are_harmful(rings: Rings, ends: Indices, beyond: Indices, is_fixed: Mask) -> Mask:
    edge_at = np.full(rings.points.shape[1], -1)
    edge_at[ends] = np.arange(ends.shape[1])
    edge_of = rings.vertices.reduce(np.maximum, edge_at[rings.tails])
    cells = np.flatnonzero(edge_of >= 0)
    trial = _joined(rings.take(cells), ends, beyond, is_fixed)
    with np.errstate(all="ignore"):
        is_sound = (trial.vertices.sizes >= 3) & (trial.areas > rings.areas[cells] / 2)
    if (straight := np.flatnonzero(is_sound & ~trial.has_arcs)).size:
        is_sound[straight] = is_simple(trial.take(straight))
    if (curved := np.flatnonzero(is_sound & trial.has_arcs)).size:
        is_sound[curved] = ~tangled_cells(trial.take(curved))
    return indicator(edge_of[cells[~is_sound]], ends.shape[1])


def _joined(rings: Rings, ends: Indices, beyond: Indices, is_fixed: Mask) -> Rings:
    """Put the first ends for the second. Those on borders come back, before the vertex beyond."""
    (first, second), points = ends, rings.points.copy()
    free = ends[:, ~is_fixed[first]]
    points[:, free[0]] = points[:, free].mean(axis=1)
    numbers = np.arange(points.shape[1])
    numbers[second] = first
    cells = without_repeats(rings.vertices.of(numbers))
    pairs = np.column_stack([cells.values, cells.values[cells.following]])
    rows = matching_rows(pairs, np.column_stack([first, beyond]))
    entries = np.flatnonzero(rows >= 0)
    cells = cells.with_inserted(entries, np.zeros(len(entries)), second[rows[entries]])[0]
    return Rings(points, cells, arcs=rings.arcs)
