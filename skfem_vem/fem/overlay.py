"""A scikit-fem mesh whose simplices lie within the cells of a polytope mesh."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import skfem

from ..arrays import Floats, Indices, Ragged, batches
from ..mesh import Mesh
from ..mesh.search import CellFinder


@dataclass(frozen=True, eq=False)
class Overlay:
    """The simplices, and the cell of ``mesh`` that each lies in."""

    mesh: Mesh
    simplices: skfem.Mesh
    cells: Indices

    @classmethod
    def of(cls, mesh: Mesh) -> "Overlay":
        simplices, cells = mesh.triangulated()
        # Names are looked up in the mesh itself; scikit-fem would lose them on refinement.
        return cls(mesh, replace(simplices, _boundaries=None, _subdomains=None), cells)

    def with_simplices(self, simplices: skfem.Mesh) -> "Overlay":
        """Return the overlay of a refinement of these simplices."""
        centroids = simplices.p[:, simplices.t].mean(axis=1)
        return Overlay(self.mesh, simplices, self.mesh.find_cells(centroids))

    @cached_property
    def facets(self) -> Indices:
        """For each facet of the simplices, the mesh's facet that it lies in, or -1."""
        mesh, (first, second) = self.mesh, self.simplices.f2t
        skeleton = np.flatnonzero((second < 0) | (self.cells[first] != self.cells[second]))
        parents = np.full(len(first), -1)
        for batch in batches(skeleton, 64):
            candidates = mesh.cell_entities[-1].take(self.cells[first[batch]])
            centers = self.simplices.p[:, self.simplices.facets[:, batch]].mean(axis=1)
            distances = _distances(mesh, candidates.values, centers[:, candidates.owners])
            parents[batch] = candidates.values[
                np.lexsort((distances, candidates.owners))[candidates.starts]
            ]
        return parents

    def locate(self, points: Floats, cells: Indices | None = None) -> Indices:
        """Return the simplex of each of the points ``(dim, n)``, within ``cells`` if given."""
        if cells is None:
            return self._finder_of_simplices(points)
        return self._order[self._finder_within_cells.simplices(points, cells)]

    @cached_property
    def _finder_of_simplices(self) -> CellFinder:
        return CellFinder(self.simplices.p, Ragged.from_rows(self.simplices.t.T[:, None, :]))

    @cached_property
    def _order(self) -> Indices:
        return np.argsort(self.cells, kind="stable")

    @cached_property
    def _finder_within_cells(self) -> CellFinder:
        rows = Ragged.from_owners(self.simplices.t.T, self.cells, self.mesh.nelements)
        return CellFinder(self.simplices.p, rows)


def _distances(mesh: Mesh, facets: Indices, points: Floats) -> Floats:
    """Return a measure of distance that vanishes for points on their facets."""
    offsets, normals = points - mesh.facet_centroids[:, facets], mesh.facet_normals[:, facets]
    beyond = np.linalg.norm(offsets, axis=0) - mesh.facet_diameters[facets] / 2
    return np.maximum(np.abs((offsets * normals).sum(axis=0)), beyond)
