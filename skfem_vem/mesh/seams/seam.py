"""Facets that are glued to others, with their vertices."""

from dataclasses import dataclass

import numpy as np

from ...errors import MeshError
from ...support.arrays import EPSILON, Floats, Indices
from ...support.lazy import cached_property
from ...support.ragged import Ragged, row_labels
from ..base import Mesh
from ..selection import matching_rows
from ..welding import FILE_GAP, mutually_nearest
from .periodic import Motion, Periodic, motion_of, sides_of


@dataclass(frozen=True, eq=False)
class Seam:
    """Facets on the boundary, each with the *twin* that a rigid motion takes it onto."""

    mesh: Mesh
    facets: Indices
    twins: Indices
    motion: Motion

    @classmethod
    def of_pair(cls, mesh: Mesh, pair: Periodic) -> "Seam":
        if (seam := cls.if_matching(mesh, pair)) is None:
            raise MeshError(
                f"The sides of the {pair.label} do not have the same vertices. Take "
                "mesh.matched(periodic) for the mesh, which adds the missing ones."
            )
        return seam

    @classmethod
    def if_matching(cls, mesh: Mesh, pair: Periodic) -> "Seam | None":
        (first, second), motion = sides_of(mesh, pair), motion_of(mesh, pair)
        rings = mesh.facet_entities[0].take(np.append(first, second))
        # The copies of a vertex on the banks of a slit count as one.
        _, firsts, places = np.unique(mesh.p.T[rings.values], True, True, axis=0)
        rings = Ragged(rings.values[firsts][places.ravel()], rings.offsets)
        ours, theirs = map(np.unique, np.split(rings.values, [rings.offsets[len(first)]]))
        rows, gaps = mutually_nearest(motion(mesh.p[:, ours]), mesh.p[:, theirs])
        if len(first) != len(second) or not len(ours) == len(theirs) == len(gaps):
            return None
        # Facets are told by their vertices, since the centroid of a sliver is lost in noise.
        entries = np.searchsorted(ours, rings.values[: rings.offsets[len(first)]])
        images = np.append(theirs[rows[1]][entries], rings.values[len(entries) :])
        labels = row_labels(Ragged(images, rings.offsets)).reshape(2, -1)
        if not np.array_equal(*np.sort(labels, axis=1)):
            return None
        twins = second[np.argsort(labels[1])][np.argsort(np.argsort(labels[0]))]
        allowed = FILE_GAP * mesh.diameters[mesh.f2t[0, first]] + rounding(mesh)
        middles = motion(mesh.facet_centroids[:, first]) - mesh.facet_centroids[:, twins]
        is_curved = mesh.is_curved_facet[first] | mesh.is_curved_facet[twins]
        is_apart = is_curved & (np.linalg.norm(middles, axis=0) > allowed)
        if is_apart.any() or (gaps[entries] > allowed[rings.owners[: len(entries)]]).any():
            return None
        return cls(mesh, first, twins, motion)

    def reversed(self) -> "Seam":
        return Seam(self.mesh, self.twins, self.facets, self.motion.inverse())

    @cached_property
    def twin_of(self) -> Indices:
        """The twin of every facet of the mesh, or -1."""
        twins = np.full(self.mesh.nfacets, -1)
        twins[self.facets] = self.twins
        return twins

    @cached_property
    def vertices(self) -> Indices:
        """The vertices of one facet after the other, and in a second row those of the twins."""
        ours, theirs = (
            self.mesh.facet_entities[0].take(each) for each in (self.facets, self.twins)
        )
        images, points = self.motion(self.mesh.p[:, ours.values]), self.mesh.p[:, theirs.values]
        nearest = self.nearest(images, ours.owners, points, theirs.owners)
        return np.array([ours.values, theirs.values[nearest]])

    @cached_property
    def edge_ends(self) -> Indices:
        """The vertices of the facets' edges, ``(end, side, edge)``, as in `vertices`."""
        rings = self.mesh.facet_entities[0].take(self.facets)
        entries = rings.starts if self.mesh.dim() == 2 else np.arange(len(rings.values))
        return np.array([self.vertices[:, entries], self.vertices[:, rings.following[entries]]])

    @cached_property
    def edges(self) -> Indices:
        """Those edges, and in a second row their twins."""
        near = np.unique(
            self.mesh.facet_entities[1].take(np.append(self.facets, self.twins)).values
        )
        rows = matching_rows(self.edge_ends.reshape(2, -1).T, self.mesh.edges.T[near])
        return near[rows].reshape(2, -1)

    @property
    def gaps(self) -> Floats:
        ours, theirs = self.mesh.p[:, self.vertices].swapaxes(0, 1)
        return np.linalg.norm(self.motion(ours) - theirs, axis=0)

    def nearest(
        self, images: Floats, rows: Indices, points: Floats, their_rows: Indices
    ) -> Indices:
        """Find for each image the nearest of the points that belong to the same pair of facets."""
        from scipy.spatial import cKDTree

        apart = 4 * self.mesh.extent
        tree = cKDTree(np.vstack([points, apart * their_rows]).T)
        return tree.query(np.vstack([images, apart * rows]).T)[1]


def rounding(mesh: Mesh) -> float:
    """Return how far rounding alone may put a vertex from its twin's image."""
    noise = getattr(getattr(mesh, "shells", None), "noise", 0.0)
    of_noise = noise and 32 * noise * (mesh.diameters * 2.0**mesh.levels).max()
    return 64 * EPSILON * mesh.magnitude + of_noise
