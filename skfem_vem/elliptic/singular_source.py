"""A source that is not square integrable at the Dirichlet boundary, as that of u = x^0.6 is.

A test function vanishes there, but its projection does not, and quadrature would find ever more of
an infinite integral. So in the cells at such facets, f is replaced by its projection under the
weight d, the distance from them. Hardy's inequality bounds what that leaves out by ||d (f - f_h)||.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..data import Coefficient
from ..errors import ProblemError
from ..mesh import Mesh
from ..space.polynomials import dimension
from ..space.projection import Block
from ..support.arrays import EPSILON, Floats, Indices
from ..support.ragged import Ragged
from .partition import Partition

# The source is sampled at these parts of a cell's thickness from the middle of a facet. It is
# singular if it grows between each two faster than the distance to the power -1/2.
_DEPTHS = np.array([1e-2, 1e-3, 1e-4, 1e-5])


@dataclass(frozen=True, eq=False)
class SingularSource:
    mesh: Mesh
    facets: Ragged  # for each cell, those at which the source is singular

    @classmethod
    def of(
        cls, source: Coefficient, mesh: Mesh, held: Sequence[Indices], partition: Partition
    ) -> "SingularSource | None":
        if not (source.has_function and held):
            return None
        facets = partition.facets(np.concatenate(held))
        facets = facets[(mesh.f2t[1, facets] < 0) & ~mesh.is_curved_facet[facets]]
        middles = mesh.simplex_points[:, mesh.facet_simplices.firsts[facets]].mean(axis=2)
        depths = mesh.thicknesses[mesh.f2t[0, facets], None] * _DEPTHS
        has_room = depths[:, -1] > 16 * EPSILON * np.abs(
            middles * mesh.facet_normals[:, facets]
        ).sum(0)
        points = middles.T[:, :, None] - mesh.facet_normals.T[facets, :, None] * depths[:, None]
        facets, is_singular = facets[has_room], np.zeros(has_room.sum(), dtype=bool)
        with (
            suppress(ProblemError),
            np.errstate(all="ignore"),
        ):  # the solver itself never asks there
            if facets.size:
                sizes = np.abs(source(mesh.f2t[0, facets], points[has_room])) + 0 * _DEPTHS
                is_singular = (sizes[:, 1:] > np.sqrt(10) * sizes[:, :-1]).all(axis=1)
                # The flank of a boundary layer grows too, but not like a power.
                is_singular &= sizes[:, -1] < 1e6 * sizes[:, 0]
        facets = np.concatenate(partition.comm.allgather(facets[is_singular]))
        owners = mesh.f2t[0, facets]
        return (
            cls(mesh, Ragged.from_owners(facets, owners, mesh.nelements)) if facets.size else None
        )

    def distances(self, block: Block) -> tuple[Indices, Floats]:
        """Return the rows of a batch that have such facets, and d at their points."""
        rows = np.flatnonzero(self.facets.sizes[block.entities])
        facets, mesh = self.facets.take(block.entities[rows]), self.mesh
        offsets = block.rule.offsets_from(mesh.centroids.T[block.entities])[rows[facets.owners]]
        arms = (
            mesh.centroids[:, mesh.f2t[0, facets.values]] - mesh.facet_centroids[:, facets.values]
        )
        heights = np.einsum(
            "dn,ndq->nq", mesh.facet_normals[:, facets.values], offsets + arms.T[:, :, None]
        )
        return rows, np.minimum.reduceat(np.abs(heights), facets.starts) if rows.size else heights

    def tamed(self, block: Block, f: Floats, degree: int) -> Floats:
        """Return the values with the weighted projection in those rows."""
        rows, distances = self.distances(block)
        if not rows.size or f.shape[1] == 1:
            return f
        basis = block.projection.basis_values[rows, : dimension(degree, self.mesh.dim())]
        tests, f = basis * (distances * block.rule.weights[rows])[:, None], f.copy()
        f[rows] = (np.linalg.solve(tests @ basis.mT, tests @ f[rows, :, None]).mT @ basis)[:, 0]
        return f
