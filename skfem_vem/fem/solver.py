"""Solve a `Problem` with Lagrange elements, and estimate the error in the classical way."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import skfem
from skfem.helpers import dot, grad, mul
from skfem.models import unit_load

from ..data import Coefficient
from ..elliptic.discretization import BoundProblem
from ..linalg import Equations, LinearSolver
from ..linalg.constrained import ConstrainedSystem, Constraints, Floating, floating_parts
from ..mesh.diameters import diameters
from ..space.projection import Projection
from ..support.arrays import EPSILON, Floats, Indices
from ..support.quadrature import Rule, simplex_rule
from ..support.ragged import Ragged
from .lagrange import Lagrange, points_of


class FemSolution:
    """The Galerkin solution, in the direct form. The problem is bound to the overlay's mesh."""

    def __init__(self, problem: BoundProblem, lagrange: Lagrange, solver: LinearSolver) -> None:
        self._problem, self.lagrange = problem, lagrange
        self._kappa, self._beta, self._gamma, self._f = (
            self.sample(coefficient, lagrange.basis)
            for coefficient in (
                problem.diffusion,
                problem.convection,
                problem.reaction,
                problem.source,
            )
        )
        self.x = self._solve(solver)

    def sample(self, coefficient: Coefficient, basis: Any) -> Floats:
        """Return a coefficient at a basis's quadrature points, in scikit-fem's layout."""
        cells = self.lagrange.overlay.cells
        values = coefficient(cells if basis.tind is None else cells[basis.tind], points_of(basis))
        return np.moveaxis(values, 0, -2)

    def _within(self, facets: Indices) -> Indices:
        return np.flatnonzero(np.isin(self.lagrange.overlay.facets, facets))

    def _robin_parts(self) -> Iterator[tuple[Any, Floats, Floats]]:
        for robin in self._problem.robin:
            if robin.facets.size:
                basis = self.lagrange.on_facets(self._within(robin.facets))
                yield basis, self.sample(robin.a, basis), self.sample(robin.g, basis)

    def _solve(self, solver: LinearSolver) -> Floats:
        basis, overlay = self.lagrange.basis, self.lagrange.overlay
        has_lower_order = self._beta.any() or self._gamma.any()

        def operator(u: Any, v: Any, _: Any) -> Floats:
            diffusive = dot(mul(self._kappa, grad(u)), grad(v))
            return diffusive + self._lower_order(u) * v if has_lower_order else diffusive

        matrix = skfem.BilinearForm(operator).assemble(basis)
        load = skfem.LinearForm(lambda v, _: self._f * v).assemble(basis)
        absorbs = np.count_nonzero(self._gamma, axis=1) > 0
        for facets, a, g in self._robin_parts():
            matrix += skfem.BilinearForm(lambda u, v, w: w.a * u * v).assemble(facets, a=a)
            load += skfem.LinearForm(lambda v, w: w.g * v).assemble(facets, g=g)
            absorbs[facets.tind[a.any(axis=1)]] = True

        known = np.zeros(basis.N)  # vertices that no cell uses stay zero
        known[basis.element_dofs] = np.nan
        for dirichlet in self._problem.dirichlet:
            if (facets := self._within(dirichlet.facets)).size:
                dofs = self.lagrange.dofs_on(facets)
                cells = overlay.cells[basis.mesh.f2t[0, facets]]
                known[dofs] = dirichlet.value(cells, self.lagrange.locations(dofs))
        parts, constraints = np.full(basis.N, -1), Constraints.fixing(known)
        vertices = Ragged.from_rows(basis.mesh.t.T)
        parts[basis.element_dofs] = floating_parts(vertices, constraints, absorbs)
        floating = (
            Floating(parts, basis.ones(), unit_load.assemble(basis)) if parts.max() >= 0 else None
        )
        equations = Equations(matrix, constraints.is_free, basis.mesh.dim())
        system = ConstrainedSystem(equations, constraints, solver, floating)
        return system.solve(load, constraints.offset)[0]

    def _lower_order(self, u: Any) -> Floats:
        return dot(self._beta, grad(u)) + self._gamma * u

    def h1_error(self, gradient: Coefficient) -> float:
        basis = self.lagrange.basis
        misfit = self.sample(gradient, basis) - grad(basis.interpolate(self.x))
        return float(np.sqrt((misfit**2 * basis.dx).sum()))

    def indicators(self) -> Floats:
        """Return the squared residual indicator of each simplex."""
        basis = self.lagrange.basis
        u, h = basis.interpolate(self.x), _diameters(basis.mesh.p, basis.mesh.t)
        residual = self._f + self._divergence(mul(self._kappa, grad(u))) - self._lower_order(u)
        indicators = h**2 * (residual**2 * basis.dx).sum(axis=1)
        for facets, values, power in self._facet_residuals():
            h = _diameters(basis.mesh.p, basis.mesh.facets[:, facets.find])
            np.add.at(indicators, facets.tind, h**power * (values**2 * facets.dx).sum(axis=1))
        return indicators

    @property
    def rounding(self) -> float:
        """The size that rounding alone may give the estimate."""
        basis = self.lagrange.basis
        h_power = basis.dx.sum(axis=1) ** (1 - 2 / basis.mesh.dim())
        levels = np.abs(self.x[basis.element_dofs]).max(axis=0) * self._kappa.max(axis=(0, 1, 3))
        return float(100 * self.lagrange.degree**3 * EPSILON * np.sqrt(h_power @ levels**2))

    def _facet_residuals(self) -> Iterator[tuple[Any, Floats, int]]:
        """Yield a facet basis, a residual on it, and the power of h that weights its square."""
        has_jump = self.lagrange.basis.mesh.f2t[1] >= 0
        for dirichlet in self._problem.dirichlet:
            if (within := self._within(dirichlet.facets)).size:
                has_jump[within], facets = False, self.lagrange.on_facets(within)
                misfit = self.sample(dirichlet.value, facets) - facets.interpolate(self.x)
                kappa = np.trace(self._kappa[:, :, facets.tind, :1]) / len(self._kappa)
                yield facets, np.sqrt(kappa) * misfit, -1
        for facets, a, g in self._robin_parts():
            yield facets, self._flux(facets, 0) + a * facets.interpolate(self.x) - g, 1
        if has_jump.any():
            sides = [self.lagrange.on_facets(np.flatnonzero(has_jump), side) for side in (0, 1)]
            jump = self._flux(sides[0], 0) - self._flux(sides[1], 1)
            yield from ((facets, jump / np.sqrt(2), 1) for facets in sides)

    def _flux(self, facets: Any, side: int) -> Floats:
        normals, cells = np.asarray(facets.normals), self.lagrange.overlay.cells[facets.tind]
        heights = self.lagrange.basis.dx[facets.tind].sum(axis=1) / facets.dx.sum(axis=1)
        room = np.minimum(heights, _diameters(facets.mesh.p, facets.mesh.facets[:, facets.find]))
        inward = (2 * side - 1) * normals.swapaxes(0, 1)
        kappa = self._problem.diffusion.limit(cells, points_of(facets), inward, room)
        return dot(mul(np.moveaxis(kappa, 0, -2), grad(facets.interpolate(self.x))), normals)

    def _divergence(self, flux: Floats) -> Floats:
        """Differentiate a polynomial fit, since scikit-fem's Lagrange elements have no Hessian."""
        basis, dim = self.lagrange.basis, len(flux)
        points, weights = simplex_rule(dim, self.lagrange.intorder)
        reference = Rule(
            np.zeros((1, dim)), points[None] - 1 / (dim + 1), weights[None], np.ones(1)
        )
        fit = Projection.of_degree(reference, self.lagrange.degree)
        slopes = fit.gradient(fit.coefficients(flux[None], self.lagrange.degree))[0]
        return np.einsum("itkq,kit->tq", slopes, basis.mapping.invDF(points[:, :1])[..., 0])


def _diameters(points: Floats, simplices: Indices) -> Floats:
    return diameters(points, Ragged.from_rows(simplices.T.copy()))
