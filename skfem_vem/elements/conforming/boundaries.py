"""Integrals over the boundaries of a batch of cells."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...space.local import LocalSpaces
from ...space.polynomials import dimension
from ...support.arrays import Floats, Indices, groups
from ...support.quadrature import Rule
from .space import ConformingSpace

# Takes facets, the side of them that the cells are on, and a rule; returns (facet, point).
Weight = Callable[[Indices, int, Rule], Floats]


@dataclass(frozen=True, eq=False)
class CellBoundaries:
    """Polynomials of degree p on each facet of each cell, in that facet's orthonormal basis."""

    trace: Floats  # of v itself; in 3D its projection. (batch, facet, polynomial, local dof)
    projection: Floats  # of the cell's P_p v, in the same shape
    mass: Floats  # the weighted integrals of their products, (batch, facet, polynomial, polynomial)

    @classmethod
    def of(
        cls, space: ConformingSpace, local: LocalSpaces, weight: Weight, order: int
    ) -> "CellBoundaries":
        mesh, (batch, width, count) = space.mesh, local.polynomial_dofs.shape
        around = mesh.cell_entities[-1].take(local.cells)
        rows, facets = around.owners, around.values
        slots, sides = around.places, mesh.f2t[0, facets]
        sides = (sides != local.cells[rows]).astype(np.intp)
        shape = batch, around.sizes.max(), dimension(space.degree, mesh.dim() - 1)
        trace, restriction, mass = (np.zeros((*shape, n)) for n in (width, count, shape[2]))
        for like in groups(mesh.facet_types[facets], sides):
            block, row, slot = space.traces.block(facets[like], order), rows[like], slots[like]
            rule, cells, basis = block.rule, local.cells[row], block.projection.basis_values
            is_same = block.dofs[:, :, None] == local.dofs[row, None]
            trace[row, slot] = block.projectors[0] @ (is_same & local.is_real[row, None])
            values = space.polynomials[cells](rule.offsets_from(mesh.centroids.T[cells]))
            tests = basis * rule.weights[:, None]
            restriction[row, slot] = tests @ values.mT
            weights = weight(block.entities, sides[like[0]], rule) * rule.measures[:, None]
            mass[row, slot] = (tests * weights[:, None]) @ basis.mT
        projection = restriction.reshape(batch, -1, count) @ local.value
        return cls(trace, projection.reshape(trace.shape), mass)

    def integral(self, test: Floats, trial: Floats) -> Floats:
        """Return the weighted integrals of the products, ``(batch, test dof, trial dof)``."""
        shape = len(test), -1, test.shape[-1]
        return test.reshape(shape).mT @ (self.mass @ trial).reshape(shape)
