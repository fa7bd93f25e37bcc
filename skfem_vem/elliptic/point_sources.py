"""Sources at points.

A virtual function is not known inside its cells, so a source q at x acts through q P_p v(x). That
is the load of a polynomial on the cell, which is added to f. A point on a facet has several cells,
which share it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..data.functions import as_numbers
from ..errors import ProblemError
from ..mesh import Mesh
from ..space import Space
from ..support.arrays import Floats, Indices, first_of, first_where
from ..support.lazy import cached_property
from ..support.ragged import Ragged
from ..support.reporting import format_point
from .holders import Holders
from .seams import Joint

# The weight is the distance to the power dim less this. It must lie between 0 and 2; the less it
# is, the fewer levels of refinement the sources need.
_POWER_DEFICIT = 0.2

INFINITE_ENERGY = (
    "A point source has infinite energy, so the error is estimated in a norm whose weight "
    "vanishes at the source."
)


class PointSources:
    """Those of a problem, on a mesh. There is at least one."""

    def __init__(
        self, points: Floats, strengths: Floats, mesh: Mesh, joints: Sequence[Joint]
    ) -> None:
        self._mesh, self._points, self._joints = mesh, points, joints
        if (stray := first_where((cells := mesh.find_cells(points)) < 0)) is not None:
            raise ProblemError(
                f"The point source at {format_point(points[:, stray])} is outside the mesh."
            )
        self._holders = holders = Holders.of(mesh, points, cells, joints)
        cells = holders.cells
        parts = strengths[holders.sources] * holders.shares
        self.sizes = np.bincount(cells, np.abs(parts), mesh.nelements)
        self._shares = parts / mesh.measures[cells]
        self._arms = (holders.sites - mesh.centroids[:, cells]).T[:, :, None]
        self._of_cells = Ragged.from_owners(np.arange(len(cells)), cells, mesh.nelements)

    def require_off(self, fixed: Indices) -> None:
        sources, facets = self._holders.touched
        if (source := first_of(sources[np.isin(facets, fixed)])) is not None:
            raise ProblemError(
                f"The point source at {format_point(self._points[:, source])} lies on Dirichlet "
                "data, where it can have no effect. Move it, or give that boundary a flux, as by "
                "neumann=0."
            )

    @classmethod
    def of(cls, given: Any, mesh: Mesh, joints: Sequence[Joint]) -> "PointSources | None":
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
        return cls(np.array([x for x, _ in pairs]).T, np.array([q for _, q in pairs]), mesh, joints)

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

        mesh, sites = self._mesh, self._holders.sites
        # A source is as near to the cells beyond a periodic side.
        for side in (joint for joint in self._joints[::2] if joint.conductance is None):
            motion = side.seam.motion
            images = np.hstack([motion(sites), motion.inverse()(sites)])
            sites = np.hstack([sites, images[:, mesh.find_cells(images) < 0]])
        distances = cKDTree(sites.T).query(mesh.centroids.T)[0] + mesh.diameters / 2
        return np.minimum(2 * distances / mesh.extent, 1) ** (mesh.dim() - _POWER_DEFICIT)
