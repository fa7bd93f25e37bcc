"""Sources at points.

A virtual function is not known inside its cells, so a source q at x acts through q P_p v(x). That
is the load of a polynomial on the cell, which is added to f. A point on a facet has several cells,
which share it equally.
"""

from typing import Any

import numpy as np

from ..data.functions import as_numbers
from ..errors import ProblemError
from ..mesh import Mesh
from ..mesh.search import nearest_facets
from ..space import Space
from ..support.arrays import EPSILON, Floats, Indices, first_where
from ..support.lazy import cached_property
from ..support.ragged import Ragged
from ..support.reporting import format_point

# The weight is the distance to the power dim less this. It must lie between 0 and 2; the less it
# is, the fewer levels of refinement the sources need.
_POWER_DEFICIT = 0.2

INFINITE_ENERGY = (
    "A point source has infinite energy, so the error is estimated in a norm whose weight "
    "vanishes at the source."
)


class PointSources:
    """Those of a problem, on a mesh. There is at least one."""

    def __init__(self, points: Floats, strengths: Floats, mesh: Mesh) -> None:
        self._mesh, self._points = mesh, points
        if (stray := first_where((cells := mesh.find_cells(points)) < 0)) is not None:
            raise ProblemError(
                f"The point source at {format_point(points[:, stray])} is outside the mesh."
            )
        sources, cells = _holders(mesh, points, cells)
        self._shares = strengths[sources] / np.bincount(sources)[sources] / mesh.measures[cells]
        self._arms = (points[:, sources] - mesh.centroids[:, cells]).T[:, :, None]
        self._of_cells = Ragged.from_owners(np.arange(len(cells)), cells, mesh.nelements)

    @classmethod
    def of(cls, given: Any, mesh: Mesh) -> "PointSources | None":
        dim = mesh.dim()
        try:
            pairs = [
                (as_numbers(x, "x"), as_numbers(q, "q"))
                for x, q in (() if given is None else given)
            ]
            is_valid = all(
                x.shape == (dim,) and not q.shape and np.isfinite([*x, q]).all() for x, q in pairs
            )
        except (TypeError, ValueError):
            is_valid = False
        if not is_valid:
            raise ProblemError(
                f"point_sources must be a list of pairs of a point and a strength, as in "
                f"[({(0.5,) * dim}, 1.0)], not {given!r:.60}."
            )
        if not (pairs := [(x, q) for x, q in pairs if q]):
            return None
        return cls(np.array([x for x, _ in pairs]).T, np.array([q for _, q in pairs]), mesh)

    def density(self, space: Space, cells: Indices, points: Floats) -> Floats:
        """Return the polynomials that stand for the sources, at points of some cells."""
        if not (found := self._of_cells.take(cells)).values.size:
            return np.zeros((len(cells), 1))
        holders, rows = cells[found.owners], found.values
        basis, values = space.polynomials[holders], np.zeros(points[:, 0].shape)
        kernels = basis.combined(self._shares[rows, None] * basis(self._arms[rows])[:, :, 0])
        offsets = points[found.owners] - self._mesh.centroids.T[holders, :, None]
        np.add.at(values, found.owners, kernels(offsets))
        return values

    @cached_property
    def weights(self) -> Floats:
        """For each cell, the factor of its squared error (Agnelli, Garau and Morin, 2014)."""
        from scipy.spatial import cKDTree

        mesh = self._mesh
        distances = cKDTree(self._points.T).query(mesh.centroids.T)[0] + mesh.diameters / 2
        return np.minimum(2 * distances / mesh.extent, 1) ** (mesh.dim() - _POWER_DEFICIT)


def _holders(mesh: Mesh, points: Floats, cells: Indices) -> tuple[Indices, Indices]:
    """Return all pairs of a point and a cell that holds it, from one such cell for each."""
    sources, near = (mesh.p2t.tocsr()[cells] @ mesh.p2t.T).nonzero()
    facets, sites = mesh.cell_entities[-1].take(near), points[:, sources]
    if mesh.dim() == 2:
        gaps = facets.reduce(
            np.minimum, mesh.nearest_on_edges(facets.values, sites[:, facets.owners])[1]
        )
    else:
        gaps = nearest_facets(mesh.simplex_points, mesh.facet_simplices, facets, sites)[1]
    holds = (near == cells[sources]) | (
        gaps <= 1e-9 * mesh.thicknesses[near] + 4 * EPSILON * mesh.magnitude
    )
    return sources[holds], near[holds]
