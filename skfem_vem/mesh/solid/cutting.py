"""Cut many polyhedra at once, each by its own plane. Neighbours get the new edges and vertices."""

from dataclasses import dataclass, replace

import numpy as np

from ...support.arrays import EPSILON, Floats, Indices, Mask, labels_of, lowest_linked
from ...support.ragged import Ragged, spans, unique_per_row
from ..planar.convex_pieces import split_into_convex
from ..planar.subdivision import Subdivision
from .pieces import Pieces
from .sections import cross_sections
from .shells import Shells, dot, insert_on_edges

# A vertex this close to a plane, relative to its cell, lies in it.
_IN_PLANE = 1e-9


def plane_tolerances(cells: Shells, is_exact: Mask | bool = False) -> Floats:
    """Stay well above the noise, or cuts along nearly coplanar faces would shave off slivers.

    The new faces are then warped by up to this much, and must be split afterwards. An exact
    cut disregards the noise.
    """
    relative = np.where(is_exact, _IN_PLANE, max(_IN_PLANE, 100 * cells.noise))
    return np.minimum(relative * cells.diameters, 0.02 * cells.thicknesses) + 16 * cells.ulps


@dataclass(frozen=True, eq=False)
class Planes:
    """One plane for each of some cells."""

    cells: Indices
    origins: Floats
    normals: Floats
    tolerances: Floats

    def take(self, rows: Indices) -> "Planes":
        return Planes(
            self.cells[rows], self.origins[:, rows], self.normals[:, rows], self.tolerances[rows]
        )

    def heights(self, points: Floats, planes: Indices) -> Floats:
        """Return the signed distances of points from their planes; zero within the tolerance."""
        heights = dot(points - self.origins.take(planes, axis=1), self.normals.take(planes, axis=1))
        return np.where(np.abs(heights) > self.tolerances[planes], heights, 0)


def cut(state: Pieces, planes: Planes) -> Pieces:
    """Divide each cell that its plane passes through. New cells follow the old ones.

    Where a plane grazes a face, the parts may be unsound; see `soundness`.
    """
    plane_of_cell = np.full(state.shells.count + 1, -1)
    plane_of_cell[planes.cells] = np.arange(len(planes.cells))
    state = with_convex_faces(
        state, np.flatnonzero((plane_of_cell[state.shells.f2t] >= 0).any(axis=0))
    )
    # A face may be cut for both of its cells, and the second cut must see the first.
    for side in (0, 1):
        plane_of_face = plane_of_cell[state.shells.f2t[side]]
        state = _split_faces(_split_edges(state, planes, plane_of_face), planes, plane_of_face)
    return _split_cells(state, planes)


def with_convex_faces(state: Pieces, faces: Indices) -> Pieces:
    """Make these faces convex, so that a plane crosses each of them only once."""
    faces = faces[state.shells.faces.sizes[faces] > 3]
    if not faces.size:
        return state
    rings, _ = state.shells.flattened(faces)
    is_reflex = rings.vertices.reduce(np.logical_or, rings.is_corner & (rings.turns < 0))
    faces = faces[is_reflex & (rings.vertices.reduce(np.add, rings.is_corner.astype(np.intp)) > 3)]
    if not faces.size:
        return state
    rings, vertices = state.shells.flattened(faces)
    parts, _ = split_into_convex(Subdivision.identity(rings), np.arange(len(faces)))
    rows = Ragged(vertices[parts.rings.tails], parts.rings.vertices.offsets)
    parents = faces[parts.parent_cells]
    rows, kept = _without_slivers(state.shells.points, rows, parents)
    return state.with_split_faces(rows, parents[kept])


def _without_slivers(points: Floats, parts: Ragged, parents: Indices) -> tuple[Ragged, Indices]:
    """Drop the parts of faces that have no width; also return which are left.

    Rounding lets a diagonal slip past a corner that lies on it. That corner is added to it instead.
    """
    shapes = Shells.apart(points, parts, parents, int(parents.max()) + 1)
    blur = 4 * EPSILON * parts.reduce(np.maximum, np.abs(points[:, parts.values]).max(axis=0))
    is_sliver = shapes.areas <= blur * parts.reduce(np.maximum, shapes.lengths)
    is_sliver &= shapes.areas < _IN_PLANE * np.bincount(parents, shapes.areas)[parents]
    if not is_sliver.any():
        return parts, np.arange(len(parts))
    entries = np.flatnonzero(is_sliver[parts.owners])
    faces, kept = shapes.entry_cells[entries], np.flatnonzero(~is_sliver)
    corners = unique_per_row(shapes.tails[entries], faces, shapes.count).take(faces)
    entries = entries[corners.owners]
    ends = np.sort([shapes.tails[entries], shapes.heads[entries]], axis=0)
    vectors, arms = (points[:, tip] - points[:, ends[0]] for tip in (ends[1], corners.values))
    fractions = dot(arms, vectors) / dot(vectors, vectors)
    misses = np.linalg.norm(arms - fractions * vectors, axis=0)
    hangs = (fractions > 0) & (fractions < 1) & (misses <= 4 * blur[parts.owners[entries]])
    hangs = np.flatnonzero(hangs)
    hangs = hangs[np.unique([*ends[:, hangs], corners.values[hangs]], axis=1, return_index=True)[1]]
    # A side of the face must stay as its neighbours have it, and so must the sliver along it.
    sides = labels_of(
        np.minimum(shapes.tails, shapes.heads),
        np.maximum(shapes.tails, shapes.heads),
        shapes.entry_cells,
    )
    if (np.bincount(sides)[sides[entries[hangs]]] == 1).any():
        return parts, np.arange(len(parts))
    longer = insert_on_edges(
        parts.take(kept), points.shape[1], ends[:, hangs], fractions[hangs], corners.values[hangs]
    )
    return longer, kept


def _heights_around(
    shells: Shells, planes: Planes, plane_of_face: Indices
) -> tuple[Indices, Ragged, Floats]:
    """Return the faces that have a plane, their rings, and the height of each vertex in them."""
    faces = np.flatnonzero(plane_of_face >= 0)
    rings = shells.faces.take(faces)
    return (
        faces,
        rings,
        planes.heights(
            shells.points.take(rings.values, axis=1), plane_of_face[faces][rings.owners]
        ),
    )


def _split_edges(state: Pieces, planes: Planes, plane_of_face: Indices) -> Pieces:
    points = state.shells.points
    faces, rings, heights = _heights_around(state.shells, planes, plane_of_face)
    crossing = np.flatnonzero(np.sign(heights) * np.sign(heights[rings.following]) < 0)
    if not crossing.size:
        return state
    entries = np.array([crossing, rings.following[crossing]])
    entries = np.where(np.diff(rings.values[entries], axis=0) > 0, entries, entries[::-1])
    ends = rings.values[entries]
    fractions = -heights[entries[0]] / np.diff(heights[entries], axis=0)[0]
    vectors = points[:, ends[1]] - points[:, ends[0]]
    tolerances = planes.tolerances[plane_of_face[faces][rings.owners[crossing]]]
    slack = tolerances / (2 * np.sqrt(dot(vectors, vectors)))

    # Both faces at an edge ask for the same point, and so may the planes of several cells.
    order = np.lexsort((fractions, *ends))
    is_distinct = np.ones(len(order), dtype=bool)
    is_apart = np.diff(fractions[order]) > np.minimum(slack[order][1:], slack[order][:-1])
    is_distinct[1:] = np.diff(ends[:, order]).any(axis=0) | is_apart
    new = order[is_distinct]
    numbers = points.shape[1] + np.arange(len(new))
    longer = insert_on_edges(
        state.shells.faces, points.shape[1], ends[:, new], fractions[new], numbers
    )
    added = points[:, ends[0, new]] + fractions[new] * vectors[:, new]
    return state.with_rings(np.hstack([points, added]), longer)


def _split_faces(state: Pieces, planes: Planes, plane_of_face: Indices) -> Pieces:
    """Join the two vertices at which a face's boundary passes from one side to the other."""
    faces, rings, heights = _heights_around(state.shells, planes, plane_of_face)
    sides = np.sign(heights + heights[rings.following])
    off_plane = Ragged(np.arange(len(sides)), rings.offsets).keep(sides != 0)
    off_plane = off_plane.take(np.flatnonzero(off_plane.sizes))
    changes = off_plane.values[
        sides[off_plane.values] != sides[off_plane.values[off_plane.preceding]]
    ]
    if not changes.size:
        return state
    rows = rings.owners[changes]
    turns = Ragged.from_sizes(changes, np.unique(rows, return_counts=True)[1])
    starts, sizes = rings.starts[rows], rings.sizes[rows]
    steps = spans(changes - starts, (changes[turns.following] - changes) % sizes + 1)
    vertices = rings.values[starts[steps.owners] + steps.values % sizes[steps.owners]]
    return state.with_split_faces(Ragged(vertices, steps.offsets), faces[rows])


def _split_cells(state: Pieces, planes: Planes) -> Pieces:
    shells = state.shells
    apart, faces = shells.separated(planes.cells)
    rows = apart.f2t[0]
    heights = planes.heights(apart.points.take(apart.tails, axis=1), apart.entry_cells)
    sides = np.sign(apart.faces.reduce(np.add, heights))
    # A face within the plane belongs to the part that it faces away from.
    is_above = np.where(sides == 0, dot(apart.vector_areas, planes.normals[:, rows]) < 0, sides > 0)
    has_above, has_below = (
        np.bincount(rows[sides == k], minlength=apart.count) > 0 for k in (1, -1)
    )
    is_divided = has_above & has_below
    if not is_divided.any():
        return state

    in_plane = np.flatnonzero(
        (heights == 0) & (heights[apart.faces.following] == 0) & is_divided[apart.entry_cells]
    )
    caps, cap_rows, intricate = cross_sections(
        apart, in_plane, ~is_above[apart.faces.owners[in_plane]], planes.normals
    )
    uppers = shells.count + np.cumsum(is_divided) - 1
    f2t, moved = shells.f2t.copy(), is_above & is_divided[rows]
    own_sides = (f2t[0, faces[moved]] != planes.cells[rows[moved]]).astype(np.intp)
    f2t[own_sides, faces[moved]] = uppers[rows[moved]]
    f2t = np.hstack([f2t, [planes.cells[cap_rows], uppers[cap_rows]]])
    parent_cells = np.concatenate(
        [state.parent_cells, state.parent_cells[planes.cells[is_divided]]]
    )
    divided = replace(
        shells, faces=shells.faces.followed_by(caps), f2t=f2t, count=len(parent_cells)
    )
    state = Pieces(
        divided, parent_cells, np.concatenate([state.parent_faces, np.full(len(caps), -1)])
    )
    if intricate.size:
        state = _split_components(
            state, np.concatenate([planes.cells[intricate], uppers[intricate]])
        )
    return state


def _split_components(state: Pieces, cells: Indices) -> Pieces:
    """Make a cell of each connected part of these cells."""
    shells = state.shells
    apart, faces = shells.separated(cells)
    owners = cells[apart.f2t[0]]
    roots = lowest_linked(len(faces), *apart.faces.owners[apart.hinges()])
    further = np.setdiff1d(roots, apart.cell_faces.starts)
    moved = np.isin(roots, further)
    f2t = shells.f2t.copy()
    own_sides = (f2t[0, faces[moved]] != owners[moved]).astype(np.intp)
    f2t[own_sides, faces[moved]] = shells.count + np.searchsorted(further, roots[moved])
    parent_cells = np.concatenate([state.parent_cells, state.parent_cells[owners[further]]])
    return Pieces(
        replace(shells, f2t=f2t, count=len(parent_cells)),
        parent_cells,
        state.parent_faces,
    )
