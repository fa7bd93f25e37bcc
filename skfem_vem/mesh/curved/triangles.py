"""Cut curved cells into triangles that have at most one curved side, which their apex sees."""

from dataclasses import dataclass

import numpy as np

from ...errors import TangledError
from ...support.arrays import Floats, Indices, Mask, indicator
from ...support.ragged import Ragged, spans
from ...support.reporting import format_point
from ..planar.rings import Rings, cross
from ..planar.subdivision import with_vertices
from ..planar.triangulation import constrained_delaunay, triangulate
from ..planar.validation import is_simple

# An arc is divided into parts that turn by no more than this, and in thin cells into more.
_LARGEST_TURN, _MOST_PARTS = 0.4, 1024
# The apex must be this high over each tangent, beside its height over the chord. From so many parts
# on less will do, since at a cusp no number of them would help.
_CLEARANCE, _PATIENCE, _CUSP_CLEARANCE = 0.5, 8, np.array([-1e-6, 0.1, 0.1, 0.1, 0.1, 0.1, -1e-6])
_PROBES = np.array([0, 0.1, 0.3, 0.5, 0.7, 0.9, 1])


@dataclass(frozen=True, eq=False)
class Triangles:
    """Those of all the cells. The *outlines* are the cells with further vertices on their arcs."""

    points: Floats  # the vertices, the centroids, those further vertices, and further apexes
    of_cells: Ragged  # anticlockwise, the apex first
    of_edges: Ragged  # the chords that stand for each edge
    outlines: Rings
    bases: Indices  # for each triangle, the entry of the outlines that is its curved side, or -1


def subdivided(rings: Rings, parts: Indices) -> tuple[Rings, Indices]:
    """Divide each edge into so many equal parts; also return the old entry of each new one."""
    steps = spans(np.ones_like(parts), parts - 1)
    return with_vertices(rings, steps.owners, steps.values / parts[steps.owners])


def parts_by_turn(rings: Rings, largest: float) -> Indices:
    """Return a number for each edge, which is a power of two, so that halves keep their points."""
    assert rings.arcs is not None
    turns = np.append(rings.arcs.turns, 0)[rings.entry_arcs[rings.edge_entries[0]]]
    return 2 ** np.ceil(np.log2(np.maximum(turns / largest, 1)) - 1e-9).astype(np.intp)


def curved_triangles(rings: Rings, least_parts: Indices | None = None) -> Triangles:
    """Raise a `TangledError` if the boundary of a cell crosses itself, or runs clockwise.

    ``least_parts`` has a power of two for each edge.
    """
    cells, straight = np.flatnonzero(rings.has_arcs), np.flatnonzero(~rings.has_arcs)
    edges = rings.edge_numbers[rings.vertices.entries(cells).values]
    least = None if least_parts is None else least_parts[edges]
    is_tangled, parts = _untangled(rings.take(cells), least)
    if is_tangled.any():
        cell = cells[is_tangled.argmax()]
        raise TangledError(cell, format_point(rings.first_points[:, cell]))
    count, all_parts = rings.points.shape[1], np.ones(rings.edges.shape[1], dtype=np.intp)
    all_parts[edges] = parts
    padded = Rings(np.hstack([rings.points, rings.centroids]), rings.vertices, arcs=rings.arcs)
    outlines, sources = subdivided(padded, all_parts)
    points, triangles, owners = _cut(outlines.take(cells), count + cells)
    owners = cells[owners]
    if straight.size:
        plain = triangulate(Rings(rings.points, rings.vertices.take(straight)))
        numbers = np.append(np.arange(count), count + straight)
        triangles = np.vstack([triangles, numbers[plain.values]])
        owners = np.append(owners, straight[plain.owners])
    of_cells = Ragged.from_owners(triangles, owners, len(rings))

    edges = rings.edge_numbers[sources]
    first = np.flatnonzero(rings.edge_entries[0, edges] == sources)
    chords = np.sort(np.column_stack([outlines.tails, outlines.heads])[first], axis=1)
    of_edges = Ragged.from_owners(chords, edges[first], len(all_parts))
    return Triangles(points, of_cells, of_edges, outlines, _bases(outlines, of_cells.values))


def tangled_cells(rings: Rings) -> Mask:
    """Tell which of the curved cells `curved_triangles` would refuse."""
    if (cells := np.flatnonzero(rings.has_arcs)).size:
        cells = cells[_untangled(rings.take(cells))[0]]
    return indicator(cells, len(rings))


def needed_parts(rings: Rings) -> Indices:
    """Return for each entry of curved cells the number of parts that their triangles need."""
    return _untangled(rings)[1]


def _untangled(rings: Rings, least: Indices | None = None) -> tuple[Mask, Indices]:
    """Double the parts of the arcs until all triangles will do; tell where that fails."""
    count, is_curved = rings.points.shape[1], rings.entry_arcs >= 0
    is_tangled = ~(rings.areas > 0) | rings.vertices.reduce(np.logical_or, rings.lengths == 0)
    parts = parts_by_turn(rings, _LARGEST_TURN)
    if least is not None:
        np.maximum.at(parts, rings.edge_numbers, least)
    padded = Rings(np.hstack([rings.points, rings.centroids]), rings.vertices, arcs=rings.arcs)
    while not is_tangled.all():
        outlines, sources = subdivided(padded, parts)
        chords, cells = Rings(outlines.points, outlines.vertices), np.flatnonzero(~is_tangled)
        is_poor = np.zeros(len(rings), dtype=bool)
        is_poor[cells] = ~(chords.take(cells).areas > 0) | ~is_simple(chords.take(cells))
        entries = np.flatnonzero(is_poor[rings.owners] & is_curved)
        if (cells := cells[~is_poor[cells]]).size:
            points, triangles, _ = _cut(outlines.take(cells), count + cells)
            bases = _bases(outlines, triangles)
            apexes, bases = points[:, triangles[bases >= 0, 0]], bases[bases >= 0]
            is_patient = parts[rings.edge_numbers[sources[bases]], None] < _PATIENCE
            clearances = np.where(is_patient, _CLEARANCE, _CUSP_CLEARANCE)
            is_seen = _are_seen(outlines, bases, apexes, clearances)
            entries = np.append(entries, sources[bases[~is_seen]])
        if not entries.size:
            break
        edges = rings.edge_numbers[entries]
        is_tangled[rings.owners[entries[parts[edges] >= _MOST_PARTS]]] = True
        parts[edges] = np.minimum(2 * parts[edges], _MOST_PARTS)
    return is_tangled, parts[rings.edge_numbers]


def _are_seen(outlines: Rings, entries: Indices, apexes: Floats, clearances: Floats) -> Mask:
    """Compare each apex's height over some tangents of its base with that over the chord."""
    offsets, tangents = outlines.along(entries, _PROBES)
    arms = apexes - outlines.points[:, outlines.tails[entries]]
    flat = cross(outlines.vectors[:, entries], arms)[:, None]
    # Three close vertices of an arc make a triangle that is flat to rounding, however it is cut.
    rounding = 4 * outlines.ulps[outlines.owners[entries]]
    rounding *= np.hypot(*arms) + outlines.lengths[entries]
    heights = cross(tangents, arms[:, :, None] - offsets)
    return np.all(heights + rounding[:, None] >= clearances * flat, axis=1)


def _cut(outlines: Rings, centroids: Indices) -> tuple[Floats, Indices, Indices]:
    """Return the points with any further apexes, the triangles, and the polygon of each."""
    points, chords = outlines.points, Rings(outlines.points, outlines.vertices)
    is_fan = chords.is_star_center(points[:, centroids])
    fans = np.column_stack([centroids[chords.owners], chords.tails, chords.heads])
    fans, owners = fans[is_fan[chords.owners]], chords.owners[is_fan[chords.owners]]
    if not (others := np.flatnonzero(~is_fan)).size:
        return points, fans, owners
    triangles, parents = constrained_delaunay(chords.take(others))
    turned = np.stack([np.roll(triangles, -k, axis=1) for k in range(3)], axis=1)
    is_curved = (_bases(outlines, turned.reshape(-1, 3)) >= 0).reshape(-1, 3)
    is_split = is_curved.sum(axis=1) > 1
    kept = turned[np.arange(len(turned)), is_curved.argmax(axis=1)][~is_split]
    thirds = turned[is_split]
    thirds[:, :, 0] = points.shape[1] + np.arange(len(thirds))[:, None]
    return (
        np.hstack([points, points[:, triangles[is_split]].mean(axis=2)]),
        np.vstack([fans, kept, thirds.reshape(-1, 3)]),
        np.concatenate([owners, others[parents[~is_split]], others[parents[is_split]].repeat(3)]),
    )


def _bases(outlines: Rings, triangles: Indices) -> Indices:
    """Return the curved entry that runs from the second to the third corner of each, or -1."""
    arcs, entries = outlines.arcs, np.flatnonzero(outlines.entry_arcs >= 0)
    assert arcs is not None
    table, rows = np.full((2, len(arcs) + 1), -1), outlines.entry_arcs[entries]
    table[1 * (outlines.tails < outlines.heads)[entries], rows] = entries
    _, tails, heads = triangles.T
    return table[1 * (tails < heads), arcs.find(tails, heads)]
