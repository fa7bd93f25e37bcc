"""Which facets of the simplices lie on each other, across periodic sides and contacts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..elliptic.seams import Joint
from ..mesh.seams.seam import rounding
from ..mesh.welding import FILE_GAP
from ..support.arrays import Floats, Indices, lowest_linked


@dataclass(frozen=True, eq=False)
class Gluing:
    """The facets of a joint that are cut into the same simplices as their twins."""

    joint: Joint
    facets: Indices  # (2, n), of the mesh: ours, and the twins
    vertices: Indices  # (2, piece, vertex), of the simplices in them
    unmatched: Indices

    @classmethod
    def of(cls, joint: Joint) -> "Gluing":
        seam, mesh = joint.seam, joint.seam.mesh
        both = np.array([seam.facets, seam.twins])
        both = both[:, np.equal(*mesh.facet_simplices.sizes[both])]
        ours, theirs = (mesh.facet_simplices.take(each) for each in both)
        vertices, is_alike = np.array([ours.values, theirs.values]), np.ones(len(ours), dtype=bool)
        if len(ours):
            images = seam.motion(mesh.simplex_points.T[ours.values].mT)
            points = mesh.simplex_points.T[theirs.values].mT
            rows = seam.nearest(images.mean(2).T, ours.owners, points.mean(2).T, theirs.owners)
            gaps = np.linalg.norm(images[..., None] - points[rows, :, None], axis=1)
            vertices[1] = np.take_along_axis(theirs.values[rows], gaps.argmin(axis=2), axis=1)
            allowed = FILE_GAP * mesh.facet_diameters[both[0, ours.owners]] + rounding(mesh)
            is_image = gaps.min(axis=2).max(axis=1) <= allowed
            is_image &= (np.sort(vertices[1]) == np.sort(theirs.values[rows])).all(axis=1)
            is_alike = ours.reduce(np.logical_and, is_image & (np.bincount(rows)[rows] == 1))
        both, vertices = both[:, is_alike], vertices[:, is_alike[ours.owners]]
        return cls(joint, both, vertices, np.setdiff1d(seam.facets, both[0]))

    @property
    def is_contact(self) -> bool:
        return self.joint.conductance is not None


def glued_order(places: Indices, points: Floats, gluings: Sequence[Gluing]) -> Indices:
    """Sort vertices by their places, but so that a facet and its twin list theirs alike."""
    if not gluings:
        return np.argsort(places, kind="stable")
    roots = lowest_linked(len(places), *np.hstack([g.vertices.reshape(2, -1) for g in gluings]))
    # In a mesh that is one cell across, the two ends of an edge are glued to each other.
    return np.lexsort((np.sqrt([1, 2, 3])[: len(points)] @ points, roots, places[roots]))
