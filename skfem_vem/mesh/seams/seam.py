"""Facets that are glued to others, with their vertices."""

from dataclasses import dataclass

import numpy as np

from ...errors import MeshError
from ...support.arrays import EPSILON, Floats, Indices
from ...support.lazy import cached_property
from ..base import Mesh
from ..welding import FILE_GAP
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
        from scipy.spatial import cKDTree

        (first, second), motion = sides_of(mesh, pair), motion_of(mesh, pair)
        images = motion(mesh.facet_centroids[:, first])
        gaps, nearest = cKDTree(mesh.facet_centroids.T[second]).query(images.T)
        allowed = FILE_GAP * mesh.facet_diameters[first] + rounding(mesh)
        seam, sizes = cls(mesh, first, second[nearest], motion), mesh.facet_entities[0].sizes
        if (
            len(first) == len(second) == len(np.unique(nearest))
            and (gaps <= allowed).all()
            and (sizes[first] == sizes[seam.twins]).all()
            and (seam.gaps <= allowed.repeat(sizes[first])).all()
        ):
            return seam
        return None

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
    return (64 * EPSILON + 4 * noise) * mesh.magnitude
