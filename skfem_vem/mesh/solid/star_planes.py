"""Choose the planes that cut polyhedra toward star-shaped pieces."""

import numpy as np

from ...support.arrays import Floats, Indices, Mask, indicator, labels_of
from .cutting import Planes, plane_tolerances
from .shells import STAR_CLEARANCE, Shells, cross, dot, unit

# A cell or piece with more faces than this is large.
MANY_FACES = 64
# A plane grazes the vertices that are not in it, but closer than this part of the thickness.
_GRAZING = 0.02
# Notches of a smaller angle may be noise in the coordinates, and are of no use for halving a cell.
_DEEP = 0.01


def choose_planes(
    cells: Shells, numbers: Indices, attempts: Indices, is_exact: Mask, random: np.random.Generator
) -> Planes:
    """Take the plane of the face that is worst seen, or if that grazes, one through a notch.

    Those of a large cell would only shave it, one round after another, so it is halved instead.
    """
    ratings, is_large = np.zeros(len(cells.faces)), cells.cell_faces.sizes > MANY_FACES
    if is_large.any():
        hinges, angles = _dihedral_angles(cells)
        faces = np.unique(cells.faces.owners[hinges[:, angles > _DEEP]])
        faces = faces[is_large[cells.f2t[0, faces]]]
        ratings[faces] = _halving(
            cells, cells.f2t[0, faces], cells.first_points[:, faces], cells.normals[:, faces]
        )
    worst = np.lexsort((cells.clearances, -ratings, cells.f2t[0]))[cells.cell_faces.starts]
    origins, normals = cells.first_points[:, worst], cells.normals[:, worst]
    tolerances = plane_tolerances(cells, is_exact)
    is_poor = (_grazing(cells, origins, normals, tolerances) > 0) | (attempts > 0)
    if is_poor.any():
        weights = random.uniform(0.5, 1, len(cells.tails)) ** attempts[cells.entry_cells]
        entries, has_notch = _notches(cells, weights, is_large)
        corners, along = cells.points[:, cells.tails[entries[0]]], cells.vectors[:, entries[0]]
        one, other = cells.normals[:, cells.faces.owners[entries]].swapaxes(0, 1)
        least = np.where(is_poor & has_notch, np.inf, -np.inf)
        for share in random.uniform(0.15, 0.85, (4, cells.count)):
            between = share * one - (1 - share) * other
            normal = unit(cross(along, cross(between, along)))
            grazing = _grazing(cells, corners, normal, tolerances)
            origins, normals = np.where(grazing < least, [corners, normal], [origins, normals])
            least = np.minimum(least, grazing)
    return Planes(numbers, origins, normals, tolerances)


def _grazing(cells: Shells, origins: Floats, normals: Floats, tolerances: Floats) -> Floats:
    """Return how closely each plane passes the vertices that are not in it; zero if it is clear."""
    vertices, owners = cells.cell_vertices, cells.cell_vertices.owners
    heights = np.abs(dot(cells.points[:, vertices.values] - origins[:, owners], normals[:, owners]))
    heights[heights <= tolerances[owners]] = np.inf
    closeness = _GRAZING * cells.thicknesses[owners] / heights
    return vertices.reduce(np.add, np.log(np.maximum(closeness, 1)))


def is_pinched(cells: Shells, planes: Planes) -> Mask:
    """Tell which planes touch the tip or the ridge of a dent, and do not enter the dent.

    One part would then touch itself inside a face, and no later cut could pass through there.
    """
    heights = planes.heights(cells.points.take(cells.tails, axis=1), cells.entry_cells)
    corners = labels_of(cells.tails, cells.entry_cells)
    is_above, is_below = (
        np.bincount(corners, side * heights[cells.faces.following] > 0) > 0 for side in (1, -1)
    )
    is_flat = cells.faces.reduce(np.logical_and, heights == 0)[cells.faces.owners]
    # The solid angle at a vertex is that of a half-space, plus the reflex angles of its edges.
    hinges, angles = _dihedral_angles(cells)
    excess = np.bincount(corners[hinges].ravel(), np.tile(angles, 2), len(is_above))
    is_tip = (is_above != is_below) & (np.bincount(corners, is_flat) == 0) & (excess > _DEEP)
    return indicator(cells.entry_cells[is_tip[corners] & (heights == 0)], cells.count)


def _halving(cells: Shells, owners: Indices, origins: Floats, normals: Floats) -> Floats:
    """Rate planes from 0 to 1: the best go through the middle of the faces, across their length."""
    faces = cells.cell_faces
    middles = faces.reduce(np.add, cells.face_centroids) / faces.sizes
    arms = (cells.face_centroids - middles[:, faces.owners]) / cells.diameters[faces.owners]
    moments = faces.reduce(np.add, arms[:, None] * arms) / faces.sizes
    spreads = np.sqrt(np.abs(np.einsum("in,ijn,jn->n", normals, moments[:, :, owners], normals)))
    offsets = dot(origins - middles[:, owners], normals) / cells.diameters[owners]
    return spreads * np.exp(-np.abs(offsets) / np.maximum(spreads, 1e-100))


def _dihedral_angles(cells: Shells) -> tuple[Indices, Floats]:
    """Return the hinges, and by how much each is reflex."""
    hinges = cells.hinges()
    one, other = cells.normals[:, cells.faces.owners[hinges]].swapaxes(0, 1)
    sines = dot(cross(other, one), unit(cells.vectors[:, hinges[0]]))
    return hinges, np.arctan2(sines, dot(one, other))


def _notches(cells: Shells, weights: Floats, is_large: Mask) -> tuple[Indices, Mask]:
    """Return the two entries of a reflex edge of each cell, and whether it has one.

    Long and deep notches come first, and above all those at a face that is badly seen. In a large
    cell, it is those that halve it.
    """
    hinges, angles = _dihedral_angles(cells)
    first, faces = hinges[0], cells.faces.owners[hinges]
    is_hidden = cells.clearances[faces].min(axis=0) <= STAR_CLEARANCE
    scores = angles * (cells.lengths * weights)[first] * np.where(is_hidden, 1, 1e-3)
    reflex, ratings = np.flatnonzero(angles > 1e-9), np.zeros(len(angles))
    if (large := np.flatnonzero((angles > _DEEP) & is_large[cells.entry_cells[first]])).size:
        entries, (one, other) = first[large], cells.normals[:, faces[:, large]].swapaxes(0, 1)
        corners, owners = cells.points[:, cells.tails[entries]], cells.entry_cells[entries]
        ratings[large] = weights[entries] * _halving(cells, owners, corners, unit(one - other))
    order = reflex[np.lexsort((scores[reflex], ratings[reflex]))]
    best = np.zeros(cells.count, dtype=np.intp)
    best[cells.entry_cells[first[order]]] = order
    return hinges[:, best], indicator(cells.entry_cells[first[reflex]], cells.count)
