"""Find cells that touch or overlap across faces that only one of them has: *loose* faces."""

import numpy as np

from ...errors import MeshError
from ...support.arrays import (
    EPSILON,
    Floats,
    Indices,
    Mask,
    batches,
    first_of,
    first_where,
    lowest_linked,
)
from ...support.ragged import Ragged, unique_per_row
from ...support.reporting import format_point
from ..box_search import RowTrees
from ..search import CellFinder, nearest_facets
from ..welding import neighbors_within
from .pieces import Pieces
from .shells import Shells, cross, dot, unit
from .tetrahedra import Tetrahedra, tetrahedralize

# Cosines of the normals of two loose faces at an edge: folded toward each other, and closed up.
_FOLDED = -0.98
_CLOSED = -0.9999
# Each boundary triangle is probed at its centroid and near its corners,
_PROBES = np.array([[1, 1, 1], [100, 1, 1], [1, 100, 1], [1, 1, 100]])
# this far outside, relative to its width.
_PROBE_DEPTH = 1e-5
# A cell that holds a probe only touches it if it has a face within so many depths.
_TOUCHING = 20


def join_hanging_faces(state: Pieces) -> tuple[Pieces, Indices]:
    """Replace each loose face by a patch of others that has the same rim.

    Also returns the pairs ``(2, n)`` of the parents of a small face and of the one replaced.
    This goes by the edges alone, so that cells stay closed however the faces are warped.
    """
    shells, owners = state.shells, state.shells.faces.owners
    first, second, cosines = _loose_neighbors(shells)
    partner = np.full(len(owners), -1)
    partner[first[cosines < _FOLDED]] = owners[second[cosines < _FOLDED]]
    is_link = (partner[first] < 0) & (partner[second] < 0) & (cosines > 0.9)
    patch = lowest_linked(len(shells.faces), owners[first[is_link]], owners[second[is_link]])
    is_rim = shells.f2t[1, owners] < 0
    is_rim[first[is_link]] = False

    rims = Ragged.from_owners(partner[is_rim], patch[owners[is_rim]], len(patch))
    patches = np.flatnonzero(rims.sizes)
    rims = rims.take(patches)
    large = rims.reduce(np.minimum, rims.values)
    fits = (large >= 0) & (large == rims.reduce(np.maximum, rims.values))
    fits &= (rims.sizes == shells.faces.sizes[large]) & (np.bincount(patch)[patches] > 1)
    covers = np.full(len(patch), -1)
    covers[patches[fits]] = large[fits]
    small = np.flatnonzero(covers[patch] >= 0)
    f2t, kept = shells.f2t.copy(), np.setdiff1d(np.arange(len(patch)), large[fits])
    f2t[1, small] = f2t[0, covers[patch[small]]]
    joined = Shells(shells.points, shells.faces.take(kept), f2t[:, kept], shells.count)
    pairs = state.parent_faces[np.array([small, covers[patch[small]]])]
    return Pieces(joined, state.parent_cells, state.parent_faces[kept]), pairs


def _loose_neighbors(shells: Shells) -> tuple[Indices, Indices, Floats]:
    """Return the pairs of loose entries that run against each other, and their faces' cosine."""
    loose = np.flatnonzero(shells.f2t[1, shells.faces.owners] < 0)
    tails, heads, count = shells.tails[loose], shells.heads[loose], shells.points.shape[1]
    keys, labels = np.unique([tails * count + heads, heads * count + tails], return_inverse=True)
    forward, backward = labels.reshape(2, -1)
    pairs = Ragged.from_owners(loose, forward, len(keys)).take(backward)
    first, second = loose[pairs.owners], pairs.values
    normals = shells.normals[:, shells.faces.owners[[first, second]]]
    cosines = dot(normals[:, 0], normals[:, 1])
    # The two faces at a sharp edge of one cell enclose that cell, not a gap.
    is_knife = (shells.entry_cells[first] == shells.entry_cells[second]) & (cosines < 0)
    return first[~is_knife], second[~is_knife], cosines[~is_knife]


def check_contacts(shells: Shells, may_touch: bool) -> None:
    """Refuse overlaps, and unless ``may_touch`` also loose faces that lie against each other."""
    simplices, loose = tetrahedralize(shells), np.flatnonzero(shells.f2t[1] < 0)
    triangles = simplices.of_faces.take(loose)
    corners, faces = simplices.points[:, triangles.values], loose[triangles.owners]
    touching = _probe(shells, simplices, corners, faces)
    if not may_touch:
        first, second, cosines = _loose_neighbors(shells)
        folded = shells.faces.owners[np.array([first, second])[:, cosines < _CLOSED]]
        if (pair := first_of(np.hstack([touching, folded]).T)) is not None:
            face, other = pair
            raise MeshError(
                f"Cells {shells.f2t[0, face]} and {shells.f2t[0, other]} touch at "
                f"{format_point(shells.face_centroids[:, face])}, but their faces there do not "
                "match. Give both the common part as a face, or pass weld=False to keep them apart."
            )
    if (pair := first_of(_crossing_triangles(corners, strictly=may_touch).T)) is not None:
        cells = shells.f2t[0, faces[pair]]
        raise _overlap_error(cells[0], cells[1], corners[:, pair[0]].mean(axis=1))


def _overlap_error(first: int, second: int, place: Floats) -> MeshError:
    return MeshError(
        f"Cell {first} overlaps cell {second} near {format_point(place)}, or lies across it. "
        "Look for a misplaced vertex or a wrong index."
    )


def _probe(shells: Shells, simplices: Tetrahedra, corners: Floats, faces: Indices) -> Indices:
    """Look just outside the boundary triangles; return the pairs of faces that touch."""
    edges = corners - np.roll(corners, 1, axis=2)
    widths = np.linalg.norm(cross(edges[:, :, 0], edges[:, :, 1]), axis=0)
    widths /= np.linalg.norm(edges, axis=0).max(axis=1)
    rounding = 32 * EPSILON * np.abs(corners).max(axis=(0, 2))
    is_reliable = _PROBE_DEPTH * widths > rounding
    depths = np.repeat(_PROBE_DEPTH * widths[is_reliable], len(_PROBES))
    faces = np.repeat(faces[is_reliable], len(_PROBES))
    sites = (corners[:, is_reliable] @ _PROBES.T / _PROBES.sum(axis=1)).reshape(3, -1)
    find = CellFinder(simplices.points, simplices.of_cells, tolerance=0)
    cells = find(sites + depths * shells.normals[:, faces])

    hits = np.flatnonzero((cells >= 0) & (cells != shells.f2t[0, faces]))
    faces, cells, sites = faces[hits], cells[hits], sites[:, hits]
    others, distances = _nearest_faces(shells, simplices, cells, sites, _TOUCHING * depths[hits])
    if (hit := first_where(distances > _TOUCHING * depths[hits])) is not None:
        raise _overlap_error(shells.f2t[0, faces[hit]], cells[hit], sites[:, hit])
    is_facing = dot(shells.normals[:, faces], shells.normals[:, others]) < _CLOSED
    return np.array([faces, others])[:, is_facing & (shells.f2t[1, others] < 0)]


def _nearest_faces(
    shells: Shells, simplices: Tetrahedra, cells: Indices, sites: Floats, reaches: Floats
) -> tuple[Indices, Floats]:
    """Return the nearest face of each site's cell and its distance, if that is within reach."""
    nearest, distances = np.full(len(cells), -1), np.full(len(cells), np.inf)
    if not cells.size:
        return nearest, distances
    distinct, rows = np.unique(cells, return_inverse=True)
    faces = shells.cell_faces.take(distinct)
    rings = shells.faces.take(faces.values)
    low, high = (
        rings.reduce(f, shells.points[:, rings.values]).T for f in (np.minimum, np.maximum)
    )
    # Beyond the corner of a face, `nearest_facets` reports less than the true distance.
    margins = 4 * reaches[:, None]
    query, boxes = RowTrees(low, high, faces.owners).meeting(
        sites.T - margins, sites.T + margins, rows
    )
    candidates = unique_per_row(faces.values[boxes], query, len(cells))
    near = np.flatnonzero(candidates.sizes)
    nearest[near], distances[near] = nearest_facets(
        simplices.points, simplices.of_faces, candidates.take(near), sites[:, near]
    )
    return nearest, distances


def _crossing_triangles(corners: Floats, strictly: bool) -> Indices:
    """Return pairs of the triangles ``(3, n, corner)`` of which one passes through the other."""
    centers = corners.mean(axis=2)
    radii = np.linalg.norm(corners - centers[:, :, None], axis=0).max(axis=1)
    pairs = np.array(neighbors_within(centers, centers, 2 * radii))
    pairs = pairs[:, radii[pairs[0]] >= radii[pairs[1]]]
    low, high = corners.min(axis=2), corners.max(axis=2)
    pairs = pairs[
        :,
        ((low[:, pairs[0]] <= high[:, pairs[1]]) & (low[:, pairs[1]] <= high[:, pairs[0]])).all(
            axis=0
        ),
    ]
    normals = unit(cross(corners[:, :, 1] - corners[:, :, 0], corners[:, :, 2] - corners[:, :, 0]))
    pairs = np.hstack([pairs, pairs[::-1]])
    # Most neighbours lie on one side of each other's planes, which is quickly seen.
    arms = corners.take(pairs[0], axis=1) - corners[:, :, :1].take(pairs[1], axis=1)
    heights = dot(arms, normals.take(pairs[1], axis=1)[:, :, None]).T / radii[pairs[1]]
    pairs = pairs[:, (np.minimum.reduce(heights) < -1e-10) & (np.maximum.reduce(heights) > 1e-10)]
    crosses = np.zeros(pairs.shape[1], dtype=bool)
    for batch in batches(np.arange(len(crosses)), 32):
        first, second = pairs[:, batch]
        scales = np.maximum(radii[first], radii[second])
        rounding = 16 * EPSILON * (1 + np.abs(centers[:, second]).max(axis=0) / scales)
        local = (corners[:, pairs[:, batch]] - centers[:, None, second, None]) / scales[:, None]
        crosses[batch] = pierces(local[:, 0], local[:, 1], rounding, 1e-6 if strictly else -1e-14)
    return pairs[:, crosses]


def pierces(triangles: Floats, targets: Floats, rounding: Floats, depth: float) -> Mask:
    """Tell whether an edge of each triangle passes through its target, ``depth`` within its rim.

    Both are ``(3, n, corner)``, scaled to about unit size.
    """
    edges = np.roll(targets, -1, axis=2) - targets
    areas, lengths = cross(edges[:, :, 0], edges[:, :, 1]), np.sqrt(dot(edges, edges))
    heights = dot(triangles - targets[:, :, :1], unit(areas)[:, :, None])
    # The narrower a triangle, the more rounding tilts its plane.
    margins = 1e-9 + rounding * lengths.max(axis=1) / np.maximum(np.sqrt(dot(areas, areas)), 1e-100)
    result = np.zeros(len(heights), dtype=bool)
    # Most neighbours lie on one side of each other's planes, and need no more work.
    rows = np.flatnonzero(
        (np.minimum.reduce(heights.T) < -margins) & (np.maximum.reduce(heights.T) > margins)
    )
    triangles, targets, edges = triangles[:, rows], targets[:, rows], edges[:, rows]
    heights, margins, lengths = heights[rows], margins[rows], lengths[rows]
    for k in range(3):
        tails, heads = triangles[:, :, k, None], triangles[:, :, k - 1, None]
        before, after = heights[:, k], heights[:, k - 1]
        crosses = (np.minimum(before, after) < -margins) & (np.maximum(before, after) > margins)
        turns = np.sign(after)[:, None] * dot(heads - tails, cross(targets - tails, edges))
        is_inside = (turns >= depth * lengths * np.abs(after - before)[:, None]).all(axis=1)
        result[rows[crosses & is_inside]] = True
    return result
