"""The terms of the estimator that are integrals over facets."""

import numpy as np

from ..arrays import Floats, Indices
from ..elliptic import Solution
from ..space.projection import Block


class FacetTerms:
    """Each term is an attribute of the same name, with one squared value per cell.

    ``kappa_h`` holds the coefficients of the projected diffusion on all cells.
    """

    def __init__(self, solution: Solution, kappa_h: Floats) -> None:
        self._solution, self._mesh, self._kappa_h = solution, solution.mesh, kappa_h
        self.facet_residual, self.facet_oscillation, self.dirichlet_oscillation = np.zeros(
            (3, solution.mesh.nelements)
        )
        self._add_interior_facets()
        self._add_robin_facets()
        self._add_dirichlet_facets()

    def _add_interior_facets(self) -> None:
        has_jump = self._mesh.f2t[1] >= 0
        for dirichlet in self._solution.discretization.dirichlet:
            has_jump[dirichlet.facets] = False
        for block in self._solution.discretization.trace_blocks(np.flatnonzero(has_jump)):
            jump, oscillation = self._fluxes(block, side=0) - self._fluxes(block, side=1)
            self._add(block, self._mesh.f2t[:, block.entities], jump, oscillation)

    def _add_robin_facets(self) -> None:
        for robin in self._solution.discretization.robin:
            for block in self._solution.discretization.trace_blocks(robin.facets):
                cells, points = self._mesh.f2t[0, block.entities], block.rule.points
                flux, oscillation = self._fluxes(block, side=0)
                residual = (
                    flux + robin.a(cells, points) * self._trace(block) - robin.g(cells, points)
                )
                self._add(block, cells[None], residual, oscillation)

    def _add_dirichlet_facets(self) -> None:
        for dirichlet in self._solution.discretization.dirichlet:
            for block in self._solution.discretization.trace_blocks(dirichlet.facets):
                cells = self._mesh.f2t[0, block.entities]
                misfit = dirichlet.value(cells, block.rule.points) - self._trace(block)
                kappa = np.trace(self._kappa_h[cells, :, :, 0], axis1=1, axis2=2) / self._mesh.dim()
                h = self._mesh.facet_diameters[block.entities]
                np.add.at(
                    self.dirichlet_oscillation, cells, kappa * block.rule.squared_norm(misfit) / h
                )

    def _add(self, block: Block, sides: Indices, residual: Floats, oscillation: Floats) -> None:
        h = self._mesh.facet_diameters[block.entities]
        for cells in sides:
            np.add.at(self.facet_residual, cells, h * block.rule.squared_norm(residual))
            np.add.at(self.facet_oscillation, cells, h * block.rule.squared_norm(oscillation))

    def _trace(self, block: Block) -> Floats:
        return block.projection.values(block.coefficients(self._solution.x))

    def _fluxes(self, block: Block, side: int) -> Floats:
        """Return kappa_h G . n and (kappa - kappa_h) G . n, where G = P_{p-1} grad u_h."""
        solution, facets = self._solution, block.entities
        cells = self._mesh.f2t[side, facets]
        basis = solution.basis.space.polynomials[cells]
        offsets = block.rule.offsets_from(self._mesh.centroids.T[cells])
        gradient = basis.combined(solution.projections[1][cells])(offsets)
        kappa_h = basis.combined(self._kappa_h[cells])(offsets)
        kappa = solution.discretization.diffusion.trace(facets, side, block.rule)
        normals = self._mesh.facet_normals[:, facets]
        return np.einsum(
            "ib,kbijq,bjq->kbq", normals, np.stack([kappa_h, kappa - kappa_h]), gradient
        )
