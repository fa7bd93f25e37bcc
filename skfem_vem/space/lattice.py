"""Follow the cells' polynomials by small simplices."""

import itertools

import numpy as np

from ..mesh import Mesh, MeshPolygon
from ..support.arrays import Floats, Indices, Numbers, batches
from ..support.quadrature import determinants
from .space import Space


class Lattice:
    """Simplices inside cells, each cut into ``n`` parts along every edge.

    Neighbours do not share points, since the polynomials jump between cells.
    """

    def __init__(self, corners: Floats, cells: Indices, n: int) -> None:
        """``corners`` is ``(simplex, corner, dim)``, and ``cells`` holds the cell of each."""
        barycentric, small = _reference_lattice(corners.shape[1] - 1, n)
        self._cells, self._points = cells, corners.mT @ barycentric
        self._barycentric = barycentric
        self.points = self._points.swapaxes(0, 1).reshape(corners.shape[2], -1)
        starts = barycentric.shape[1] * np.arange(len(corners))
        self.simplices = (starts[:, None, None] + small).reshape(-1, corners.shape[1])
        self.cells = np.repeat(cells, len(small))
        self.point_cells = np.repeat(cells, barycentric.shape[1])

    def follow_curves(self, mesh: Mesh, rows: Indices) -> None:
        """Stretch these of the mesh's simplices, on rays from their apexes, to its curved edges."""
        if not isinstance(mesh, MeshPolygon) or mesh.rings.arcs is None:
            return
        bases, outlines = mesh.triangles.bases[rows], mesh.triangles.outlines
        radii, bases, is_curved = self._barycentric[1:].sum(axis=0), bases[bases >= 0], bases >= 0
        along = self._barycentric[2] / np.where(radii > 0, radii, 1)
        bulges = outlines.along(bases, along)[0] - outlines.vectors[:, bases, None] * along
        self._points[is_curved] += (radii * bulges).swapaxes(0, 1)
        self.points = self._points.swapaxes(0, 1).reshape(2, -1)

    def values(self, space: Space, coefficients: Numbers) -> Numbers:
        """Return ``(point, component)`` from ``(cell, component, polynomial)``."""
        count, (_, components, terms) = self._points.shape[2], coefficients.shape
        values = np.empty((len(self._cells), components, count), dtype=coefficients.dtype)
        for batch in batches(np.arange(len(values)), count * terms):
            cells = self._cells[batch]
            polynomials = space.polynomials.combined(cells, coefficients[cells])
            values[batch] = polynomials(
                self._points[batch] - space.mesh.centroids.T[cells, :, None]
            )
        return values.mT.reshape(-1, components)


def _reference_lattice(dim: int, n: int) -> tuple[Floats, Indices]:
    """Return barycentric coordinates, and ``n^dim`` simplices that are oriented like the whole.

    In the simplex n >= x >= y >= z >= 0, they are the paths along the edges of unit cubes.
    """
    nodes = np.array(
        [node[::-1] for node in itertools.combinations_with_replacement(range(n + 1), dim)]
    )
    numbers = np.full((n + 2,) * dim, -1)
    numbers[tuple(nodes.T)] = np.arange(len(nodes))
    simplices = []
    for steps in map(np.array, itertools.permutations(np.eye(dim, dtype=int))):
        path = np.vstack([0 * steps[0], np.cumsum(steps, axis=0)])
        path = path if determinants(steps) > 0 else path[[1, 0, *range(2, dim + 1)]]
        found = numbers[tuple((nodes[:, None] + path).T)].T
        simplices.append(found[(found >= 0).all(axis=1)])
    return -np.diff(nodes, prepend=n, append=0).T / n, np.concatenate(simplices)
