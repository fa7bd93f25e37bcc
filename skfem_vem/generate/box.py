"""Voronoi cells in a box in space."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import EPSILON, Floats, Mask
from ..errors import MeshError
from ..mesh import MeshPolyhedron
from ..mesh.parsing import real_array
from ..mesh.planar.rings import without_repeats
from ..mesh.solid.cutting import Planes, cut
from ..mesh.solid.pieces import Pieces
from ..mesh.solid.planarity import split_warped_faces
from ..mesh.solid.shells import Shells, tangents, unit
from ..mesh.welding import lowest_within
from ..ragged import Ragged

# Closer vertices, relative to the box, are one vertex, computed twice.
_CLOSEST_VERTICES = 1e-12


class Box:
    """A box along the axes, with local coordinates in which it fits the unit cube."""

    def __init__(self, corners: Any) -> None:
        given = real_array([(0, 0, 0), (1, 1, 1)] if corners is None else corners, "The domain")
        if given.ndim != 2 or given.shape[1] != 3 or len(given) not in (2, 8):
            raise MeshError(
                f"A domain in 3D is two opposite corners of a box, or all eight, not {given.shape}."
            )
        self._low, self._high = given.min(axis=0)[:, None], given.max(axis=0)[:, None]
        is_corner = (self._low == given.T) | (self._high == given.T)
        if not (np.isfinite(given).all() and is_corner.all() and (self._low < self._high).all()):
            raise MeshError("A domain in 3D must be a box along the axes, with some volume.")
        self.scale = float(2 ** np.ceil(np.log2((self._high - self._low).max())))
        self._sides = self.to_local(self._high)

    def to_local(self, points: Floats) -> Floats:
        return (points - self._low) / self.scale

    def covers(self, points: Floats) -> Mask:
        return np.logical_and.reduce((points >= 0) & (points <= self._sides))

    def sample(self, count: int, random: np.random.Generator) -> Floats:
        return random.random((count, 3)).T * self._sides

    def centroids(self, seeds: Floats) -> Floats:
        return self._cells(seeds).centroids

    def mesh(self, seeds: Floats) -> MeshPolyhedron:
        cells = self._cells(seeds).compacted()
        points = self._low + self.scale * cells.points
        for local, bound in ((0, self._low), (self._sides, self._high)):
            points = np.where(np.abs(cells.points - local) <= _CLOSEST_VERTICES, bound, points)
        # Far from zero, rounding may have made neighbouring vertices one.
        cells = _merged(replace(cells, points=points), 2 * EPSILON * np.abs(points).max())
        # Among tightly clustered seeds, Qhull merges vertices at the cost of planarity.
        state, _ = split_warped_faces(Pieces.whole(cells.compacted()))
        return MeshPolyhedron.from_valid_shells(state.shells)

    def _cells(self, seeds: Floats) -> Shells:
        state = Pieces.whole(_regions(seeds))
        for axis, outward in itertools.product(range(3), (-1, 1)):
            level, shells = self._sides[axis, 0] * (outward > 0), state.shells
            is_beyond = outward * (shells.points[axis] - level) > _CLOSEST_VERTICES
            crossed = np.setdiff1d(shells.f2t[:, shells.faces.owners[is_beyond[shells.tails]]], -1)
            normals = np.zeros((3, len(crossed)))
            normals[axis] = outward
            planes = Planes(
                crossed, level * np.abs(normals), normals, np.full(len(crossed), _CLOSEST_VERTICES)
            )
            # The parts below the planes keep their numbers.
            state = cut(state, planes).select(np.arange(shells.count))
        return state.shells


def _regions(seeds: Floats) -> Shells:
    """Return the Voronoi regions of seeds in the unit cube, exact within that cube."""
    from scipy.spatial import Voronoi

    # Distant guards bound all regions, and let a few seeds, or seeds in a plane, work.
    guards = np.array(list(itertools.product((-2, 3), repeat=3))).T
    sites, count = np.hstack([seeds, guards]), seeds.shape[1]
    diagram = Voronoi(sites.T)
    pairs = np.sort(diagram.ridge_points, axis=1).T.astype(np.intp)
    ridges = diagram.ridge_vertices
    values = np.fromiter(itertools.chain.from_iterable(ridges), dtype=np.intp)
    wanted = np.flatnonzero(pairs[0] < count)
    faces = Ragged.from_sizes(values, np.fromiter(map(len, ridges), dtype=np.intp)).take(wanted)
    pairs, points = pairs[:, wanted], diagram.vertices.T

    corners = points[:, faces.values]
    spokes = corners - (faces.reduce(np.add, corners) / faces.sizes)[:, faces.owners]
    frames = tangents(unit(sites[:, pairs[1]] - sites[:, pairs[0]]))[:, :, faces.owners]
    x, y = np.einsum("kdn,dn->kn", frames, spokes)
    faces = Ragged(faces.values[np.lexsort((np.arctan2(y, x), faces.owners))], faces.offsets)
    return _merged(
        Shells(points, faces, np.where(pairs < count, pairs, -1), count), _CLOSEST_VERTICES
    )


def _merged(cells: Shells, distance: float) -> Shells:
    """Merge the vertices that are this close, and drop the faces that this closes."""
    numbers = lowest_within(cells.points, distance)
    faces = without_repeats(Ragged(numbers[cells.tails], cells.faces.offsets))
    kept = np.flatnonzero(faces.sizes >= 3)
    return Shells(cells.points, faces.take(kept), cells.f2t[:, kept], cells.count)
