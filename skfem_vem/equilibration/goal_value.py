"""The part of a goal that can be computed, Q(s) + R(s*), and how well quadrature knows it.

An error of quadrature shifts this value directly, while the rest of the interval is a product of
two errors. So it takes a finer rule than the bounds, and widens the interval by what that may miss.
"""

from dataclasses import replace

import numpy as np

from ..elliptic import Solution
from ..elliptic.boundary import Dirichlet
from ..elliptic.discretization import Discretization
from ..elliptic.goals import Functional
from ..support.arrays import EPSILON, Floats, Indices, indicator
from ..support.threads import in_order
from .bases import interpolation_order
from .data import Data
from .polynomials import barycentric_rule, on_facet
from .residual import Residual
from .simplices import Simplices, product
from .triangulation import Contact, Triangulation
from .walls import walls

_FINER = 4


def computed_part(
    primal: Solution,
    dual: Solution,
    goal: Functional,
    mesh: Triangulation,
    ours: list[Residual],
    theirs: list[Residual],
) -> tuple[float, Floats, float]:
    """Return the value, what quadrature may miss on each simplex, and the error of rounding."""
    value = _Value(primal.discretization, dual.discretization, goal, mesh)
    pieces = in_order(lambda pair: value.on(*pair), list(zip(ours, theirs, strict=True)))
    values, sizes, uncertainties = mesh.partition.joined(mesh.counts[-1], [()] * 3, pieces)
    # Far from the origin, the points at which the data is sampled are rounded too.
    roundings = 4 * mesh.degree**2 + 16 * mesh.mesh.magnitude / mesh.mesh.extent
    roundings += 64 * mesh.mesh.is_curved_facet.any()  # so closely does an arc follow its curve
    return float(values.sum()), uncertainties, float(roundings * EPSILON * sizes.sum())


class _Value:
    def __init__(
        self, primal: Discretization, dual: Discretization, goal: Functional, mesh: Triangulation
    ) -> None:
        self._primal, self._dual, self._mesh = primal, dual, mesh
        # For each facet of the simplices: its weights in the goal, and the uncertainty of its data.
        self._in_mean, self._in_flux, self._of_g, self._of_a = np.zeros((4, mesh.counts[-2]))
        in_mean, in_flux = (
            indicator(each, primal.mesh.nfacets) for each in (goal.mean_facets, goal.flux_facets)
        )
        weight = 1 / (primal.mesh.facet_measures[goal.mean_facets].sum() or 1)
        self._held_order = interpolation_order(mesh.dim - 1, mesh.highest_degree)
        for position, part in enumerate(mesh.conditions):
            entities, facets = mesh.boundary[position].entities, mesh.boundary[position].facets
            numbers, order = entities[-1][0], 2 * mesh.degree + 1 + _FINER
            self._in_mean[numbers], self._in_flux[numbers] = (
                weight * in_mean[facets],
                in_flux[facets],
            )
            if isinstance(part, Dirichlet):
                given, order = [(part.value, self._of_g)], self._held_order
            elif isinstance(part, Contact):
                given = [(part.conductance, self._of_a)]
            else:
                given = [(part.g, self._of_g), (part.a, self._of_a)]
            for data, table in given:
                if data.has_function and facets.size:
                    table[numbers] = mesh.boundary_samples(position, data, order).uncertainty()

    def on(self, ours: Residual, theirs: Residual) -> tuple[Indices, list[Floats]]:
        """Return the value on a batch, the size of the terms in it, and its uncertainty."""
        is_sampled = self._primal.has_functions or self._dual.has_functions
        T = replace(ours.T, order=ours.T.order + _FINER * (is_sampled or ours.T.bend is not None))
        result = self._inside(T, ours, theirs)
        if T.bend is not None:  # the bend is no polynomial either
            result[2] += np.abs(result[0] - self._inside(ours.T, ours, theirs)[0])
        self._add_walls(T, ours, theirs, result)
        our_moments, their_moments = ours.own_moments(), theirs.own_moments()
        self._add_dirichlet_facets(T, their_moments, result)
        # Each potential jumps by the rounding of its level, and that meets the other's flux.
        for one, moments in ((ours, their_moments), (theirs, our_moments)):
            result[1] += np.abs(one.fields.s[0]) * np.abs(moments[:, 0]).mean(axis=0)
        return T.rows, list(result)

    def _inside(self, T: Simplices, ours: Residual, theirs: Residual) -> Floats:
        data, of_dual = Data(self._primal, T), Data(self._dual, T)
        s, z = T.values(ours.fields.s), T.values(theirs.fields.s)
        grad_s, grad_z = T.values(ours.fields.G), T.values(theirs.fields.G)
        # Where the level is free, the sources are those less their imbalance, and u has zero mean.
        terms = np.broadcast_arrays(
            (of_dual.f + theirs.kept * T.unit_source) * s,
            (data.f + ours.kept * T.unit_source) * z,
            -(data.gamma * s + (data.beta * grad_s).sum(axis=0)) * z,
            -(product(data.kappa, grad_s) * grad_z).sum(axis=0),
        )
        s, z, grad_s, grad_z = (_largest(each) for each in (s, z, grad_s, grad_z))
        missed = of_dual.uncertainty("source") * s + data.uncertainty("source") * z
        missed += data.uncertainty("reaction") * s * z
        missed += data.uncertainty("convection") * grad_s * z
        missed += data.uncertainty("diffusion") * grad_s * grad_z
        return T.measures * [T.mean(np.sum(terms, axis=0)), T.mean(np.abs(terms).sum(0)), missed]

    def _add_walls(self, T: Simplices, ours: Residual, theirs: Residual, result: Floats) -> None:
        """Where flux + a u = g, R(s*) gains (g - a s) s*, and the goal may hold g - a s or s."""
        for wall in walls(self._primal, self._mesh, T):
            numbers = wall.T.entities[-2][wall.facet]
            s = wall.driving(ours.fields.s, ours.fields.jumps)
            z = wall.trace(theirs.fields.s) + self._in_flux[numbers]
            terms = self._in_mean[numbers] * wall.stretch * s, wall.g * z, -wall.a * s * z
            missed = (self._of_g[numbers] + self._of_a[numbers] * _largest(s)) * _largest(z)
            sums = np.sum(terms, axis=0), np.abs(terms).sum(axis=0), missed[None]
            result[:, wall.chosen] += [wall.integral(each) for each in sums]

    def _add_dirichlet_facets(self, T: Simplices, dual_moments: Floats, result: Floats) -> None:
        """There s has the moments of g as quadrature sees them, and they meet the dual's flux."""
        mesh, (nodes, weights) = self._mesh, barycentric_rule(T.dim - 1, self._held_order)
        for facet, numbers in enumerate(T.entities[-2]):
            positions = mesh.condition[numbers]
            for position in np.unique(positions[mesh.is_dirichlet[numbers]]):
                part = T.subset(chosen := np.flatnonzero(positions == position))
                measures = np.linalg.norm(part.true_areas(facet, nodes), axis=0).mean(axis=0)
                own = numbers[chosen]
                flux = np.linalg.norm(dual_moments[facet][:, chosen], axis=0)
                # A facet inside the domain is met from both sides.
                share = self._in_mean[own] * measures / mesh.sides[own]
                result[2, chosen] += self._of_g[own] * (flux + share)
                if share.any():
                    points = part.origins[:, None] + part.offsets(on_facet(nodes, facet))
                    g = part.sample(self._primal.dirichlet[position].value, points)
                    g = np.broadcast_to(g, points.shape[1:])
                    result[:2, chosen] += share * [weights @ g, weights @ np.abs(g)]


def _largest(values: Floats) -> Floats:
    return np.abs(values).reshape(-1, values.shape[-1]).max(axis=0)
