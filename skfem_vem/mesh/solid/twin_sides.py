"""Lay one side of a periodic pair on the other, and find what the two have in common."""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import MeshError
from ...support.arrays import Floats, Indices, Mask
from ...support.lazy import cached_property
from ...support.ragged import Ragged
from ...support.reporting import format_point
from ..welding import mutually_nearest
from .pieces import Pieces
from .shells import Shells

# Faces can lie on each other only if the cosine of their normals is above this.
PARALLEL = 0.9


@dataclass(frozen=True, eq=False)
class Gluing:
    """Two named sets of the given faces, and the motion that takes the first onto the second."""

    names: tuple[str, str]
    faces: tuple[Indices, Indices]
    rotation: Floats
    shift: Floats
    tolerance: float  # points this close are one
    loosest: float  # what it may be raised to

    def forward(self, points: Floats) -> Floats:
        return self.rotation @ points + self.shift[:, None]

    def backward(self, points: Floats) -> Floats:
        return np.linalg.solve(self.rotation, points - self.shift[:, None])

    def mismatch(self, place: Floats) -> MeshError:
        """``place`` is where the second side is, or should be."""
        first, second = self.names
        source = self.backward(place[:, None])[:, 0]
        return MeshError(
            f"The boundaries {first!r} and {second!r} do not cover the same surface, to within "
            f"{self.tolerance:.1e}: they differ near {format_point(source)}, which the motion "
            f"takes to {format_point(place)}. Check the names and the motion."
        )


@dataclass(frozen=True, eq=False)
class Side:
    """Faces of one side, lying where the second does and running around as it does."""

    shells: Shells  # with points of its own
    vertices: Indices  # the number in the mesh of each point
    faces: Indices  # and of each face
    nodes: Indices  # of each point; those of the two sides that coincide have the same
    is_reversed: bool

    @cached_property
    def ends(self) -> Indices:
        """The nodes at the tail and the head of each entry."""
        return self.nodes[np.array([self.shells.tails, self.shells.heads])]

    def take(self, faces: Indices) -> "Side":
        shells = self.shells
        part = replace(shells, faces=shells.faces.take(faces), f2t=shells.f2t[:, faces])
        return replace(self, shells=part, faces=self.faces[faces])


@dataclass(frozen=True, eq=False)
class TwinSides:
    gluing: Gluing
    first: Side
    second: Side
    points: Floats  # of the nodes

    @classmethod
    def of(cls, state: Pieces, gluing: Gluing) -> "TwinSides":
        first, second = (_side(state, faces) for faces in gluing.faces)
        moved = replace(first.shells, points=gluing.forward(first.shells.points))
        # The mesh and its image lie on opposite sides of the surface, unless the motion folds it.
        agreement = moved.vector_areas.sum(axis=1) @ second.shells.vector_areas.sum(axis=1)
        is_reversed = bool(agreement < 1e-6 * moved.areas.sum() * second.shells.areas.sum())
        moved = replace(moved, faces=moved.faces.reversed(np.full(len(moved.faces), is_reversed)))
        nodes = _coincident(moved.points, second.shells.points, gluing.tolerance)
        is_single = nodes < 0
        nodes[is_single] = len(second.nodes) + np.arange(is_single.sum())
        points = np.hstack([second.shells.points, moved.points[:, is_single]])
        first = replace(first, shells=moved, nodes=nodes, is_reversed=is_reversed)
        return cls(gluing, first, second, points)

    def keys(self, ends: Indices) -> Indices:
        """Number directed edges by their nodes."""
        return ends[0] * self.points.shape[1] + ends[1]

    @cached_property
    def partners(self) -> Indices:
        """For each face of the first side, that of the second with the same nodes, or -1."""
        one, other = self.first.shells.faces, self.second.shells.faces
        entries = positions(self.keys(self.first.ends), self.keys(self.second.ends))
        faces = np.append(other.owners, -1)[entries]
        lowest = one.reduce(np.minimum, faces)
        return np.where(lowest == one.reduce(np.maximum, faces), lowest, -1)

    def without(self, is_done: Mask) -> "TwinSides":
        """Leave out these faces of the first side, and their partners."""
        rest = np.setdiff1d(np.arange(len(self.second.faces)), self.partners[is_done])
        return replace(
            self, first=self.first.take(np.flatnonzero(~is_done)), second=self.second.take(rest)
        )

    def unmatched(self) -> "TwinSides | None":
        """Return the faces that have no partner, if there are any."""
        rest = self.without(self.partners >= 0)
        left = [side for side in (rest.first, rest.second) if len(side.faces)]
        if len(left) == 1:
            raise self.gluing.mismatch(left[0].shells.face_centroids[:, 0])
        return rest if left else None


def positions(keys: Indices, among: Indices) -> Indices:
    """Return where each key is among the others, or -1."""
    order = np.argsort(among)
    found = order[np.searchsorted(among[order], keys).clip(max=len(among) - 1)]
    return np.where(among[found] == keys, found, -1)


def _side(state: Pieces, given: Indices) -> Side:
    faces = np.flatnonzero(np.isin(state.parent_faces, given))
    rings = state.shells.faces.take(faces)
    vertices, numbers = np.unique(rings.values, return_inverse=True)
    points, cells = state.shells.points[:, vertices], np.zeros_like(faces)
    shells = Shells.apart(points, Ragged(numbers, rings.offsets), cells, 1)
    return Side(shells, vertices, faces, np.arange(len(vertices)), is_reversed=False)


def _coincident(points: Floats, others: Floats, tolerance: float) -> Indices:
    """Pair points that are each other's nearest, so that even a tiny edge keeps both its ends."""
    (ours, theirs), distances = mutually_nearest(points, others)
    nodes = np.full(points.shape[1], -1)
    nodes[ours] = np.where(distances <= tolerance, theirs, -1)
    return nodes
