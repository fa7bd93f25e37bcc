"""The residual on a batch of simplices, and its bound by a flux. `flux` has the notation."""

import numpy as np

from ..elliptic.discretization import Discretization
from ..space.polynomials import dimension
from ..support.arrays import Floats, Indices
from .bases import flux_basis
from .data import Data
from .least_squares import Distance, Local
from .polynomials import at_rule
from .potential import Fields
from .simplices import Simplices, difference, product
from .triangulation import Triangulation
from .walls import Wall, walls

# Beside kappa / h^2, a smaller reaction takes nothing, and dividing by it could overflow.
_NO_REACTION = 1e-40


class Residual:
    """What the flux must balance on a batch, and once `lift` has given one, how near that comes.

    Attributes
    ----------
    source
        The integrals of F times the polynomials of degree p.
    walls
        The facets with a flux condition, each with those integrals of g - a s.
    oscillation
        A bound on the part of the residual that those polynomials leave out.
    rests
        The same in two parts: the oscillation of what no reaction and no Robin term can take, and
        the squared bound on the remainder, which needs no gradient.
    nonconformity
        ||grad s - G||^2_kappa + ||s - U||^2_mu.
    """

    def __init__(
        self,
        discretization: Discretization,
        mesh: Triangulation,
        T: Simplices,
        fields: Fields,
        is_adjoint: bool,
    ) -> None:
        self.T, self.fields, self._discretization = T, fields, discretization
        self._degree = p = mesh.degree - 1
        self._basis, data = flux_basis(T.dim, p), Data(discretization, T)
        gradient, gap = T.gradient(fields.s), difference(fields.s, fields.U)
        self.nonconformity = T.energy(data.kappa, difference(gradient, fields.G), fields.G_rest)
        self.least_mu, self.is_negative = data.mu.min(axis=0), (data.signed_mu < 0).any(axis=0)
        if data.mu.any():
            self.nonconformity += T.energy(data.mu[None, None], gap[None], fields.U_rest)

        F = data.f
        if data.gamma.any() or data.div_beta.any():
            gamma = data.gamma - data.div_beta if is_adjoint else data.gamma
            F = F - gamma * T.values(fields.s) + data.mu * T.values(gap)
            if fields.U_rest is not None:
                F = F - data.mu * fields.U_rest
        if data.beta.any():
            F = F + (1 if is_adjoint else -1) * (data.beta * T.values(gradient)).sum(axis=0)
        coefficients = T.coefficients(F, p)
        self.source = T.measures * difference(coefficients, np.zeros((dimension(p, T.dim), 1)))
        self.size = T.measures * T.mean(np.abs(F))

        # Poincaré's inequality on a convex set, with the constant of Payne and Weinberger.
        self._poincare = poincare = T.diameters / np.pi / np.sqrt(data.least_kappa)
        rest = np.sqrt(T.measures * T.mean((F - T.values(coefficients)) ** 2))
        self.least_mu = self.least_mu * (self.least_mu * poincare**2 > _NO_REACTION)
        self.oscillation, self.rests = np.zeros(len(T.rows)), np.zeros((2, len(T.rows)))
        self._add_rest(slice(None), rest, poincare, self.least_mu)
        self.walls = [
            (wall, self._given_flux(wall, poincare, is_adjoint))
            for wall in walls(discretization, mesh, T)
        ]

        self.suspects = {} if is_adjoint else data.suspects()

        areas = T.areas.swapaxes(0, 1)
        stiffness = np.einsum("ifn,ifn->fn", areas, product(T.mean(data.kappa)[:, :, None], areas))
        self.resistances = T.dim / (T.dim + 1) * T.measures / stiffness
        mapped = np.einsum("ijn,jbn->ibn", T.mean(data.resistivity), T.jacobian)
        self._metric = np.einsum("ian,ibn->abn", T.jacobian, mapped) / T.measures
        # The projection of kappa G, as a field on the unit simplex.
        flux = T.times(data.kappa, fields.G, p)
        self._target = product((T.inverse * T.signed_measures)[:, :, None], flux)

    def _given_flux(self, wall: Wall, poincare: Floats, is_adjoint: bool) -> Floats:
        """Return the moments of g - a s, and add the rest of it to the oscillation."""
        T, a = wall.T, wall.a + wall.outflow if is_adjoint else wall.a
        given = wall.g - a * wall.driving(self.fields.s, self.fields.jumps)
        coefficients = wall.coefficients(given, self._degree)
        rest = given - at_rule(T.dim - 1, self._degree, T.order) @ coefficients
        # The trace of e less its mean, by Gauss's theorem for (x - opposite vertex) e^2.
        trace = poincare[wall.chosen] * np.sqrt(
            (1 + 2 * np.pi / T.dim) * wall.measures / T.measures
        )
        if wall.banks is not None:  # the weight bounds only the jump of e, so both banks use it
            trace = np.where(wall.absorption > 0, wall.absorption.clip(1e-300) ** -0.5, trace)
        self._add_rest(wall.chosen, np.sqrt(wall.integral(rest**2)), trace, wall.absorption.clip(0))
        self.size[wall.chosen] += wall.integral(np.abs(given))
        return T.outward[wall.facet] * wall.measures * coefficients

    def _add_rest(
        self, rows: Indices | slice, norm: Floats, factor: Floats, weight: Floats
    ) -> None:
        """The rest meets e, which is at most factor ||grad e||_kappa, and ||e||_weight / root."""
        self.oscillation[rows] += norm * factor / np.maximum(1, factor * np.sqrt(weight))
        self.rests[0, rows] += norm * factor * (weight == 0)
        self.rests[1, rows] += norm**2 / np.where(weight > 0, weight, np.inf)

    def _moments(self, field: Floats) -> Floats:
        moments = self._basis.moments[:, :, : field.shape[1]]
        return moments.reshape(len(moments), -1) @ field.reshape(-1, field.shape[2])

    def own_moments(self) -> Floats:
        """Return those of kappa G on the facets, ``(facet, polynomial, simplex)``."""
        shape = self.T.dim + 1, self._basis.per_facet
        return self._moments(self._target)[: np.prod(shape)].reshape(*shape, -1)

    def lift(self, moments: Floats, leaks: Floats, kept: Floats) -> None:
        """Take the flux that has these moments on the facets, and balances the rest of F inside."""
        T, basis, own = self.T, self._basis, self._moments(self._target)
        on_facets, signs = moments.reshape(-1, len(T.rows)), np.sign(T.signed_measures)
        if T.bend is not None and kept.any():  # a constant source is none on the straight triangle
            coefficients = T.coefficients(values := kept * T.unit_source, self._degree)
            self.source[1:] += T.measures * coefficients[1:]
            rest = np.sqrt(T.measures * T.mean((values - T.values(coefficients)) ** 2))
            self._add_rest(slice(None), rest, self._poincare, self.least_mu)
        change = np.vstack([on_facets, -signs * self.source[1:]]) - own
        # The moments of F + div sigma, which only a reaction can take.
        self.imbalance, self.kept = -leaks[None], kept
        if self.least_mu.any():
            inner, count = change[len(on_facets) :], len(on_facets)
            field = basis.liftings[:, :, count:] @ inner
            cost = self.least_mu * T.measures * Distance(field, self._metric, field).squares()
            left = inner * (cost / np.maximum(cost + (inner**2).sum(axis=0), np.finfo(float).tiny))
            self.imbalance = np.vstack([self.imbalance, -signs * left])
            inner -= left
        self._inside = Distance(basis.solenoidal, self._metric, basis.liftings @ change)
        self._outside = [self._on_wall(wall, given, moments) for wall, given in self.walls]

    def _on_wall(self, wall: Wall, given: Floats, moments: Floats) -> Distance:
        """Return ||sigma . n - (g - a s)||^2 / a, where the flux is not held to its data."""
        basis, count = self._basis, len(self.T.rows)
        rows = basis.moments[wall.facet * basis.per_facet :][: basis.per_facet]
        traces = np.tensordot(rows[:, :, : basis.solenoidal.shape[1]], basis.solenoidal, 2)
        metric, misfit = np.zeros(count), np.zeros((basis.per_facet, count))
        metric[wall.chosen] = 1 / np.where(
            wall.absorption > 0, wall.absorption * wall.measures, np.inf
        )
        misfit[:, wall.chosen] = moments[wall.facet][:, wall.chosen] - given
        return Distance((traces * (np.abs(traces) > 0.5))[None], metric[None, None], misfit[None])

    def distances(self, dofs: Indices) -> Local:
        return Local(dofs, [self._inside, *self._outside])

    @property
    def sigma(self) -> Floats:
        T = self.T
        field = difference(self._inside.misfit, -self._target)
        return product((T.jacobian / T.signed_measures)[:, :, None], field)

    def misfit(self) -> Floats:
        """Return for each simplex a vector whose length bounds the residual, less the oscillation.

        It is linear in the residual, and holds sigma - kappa G, and what is left to the reaction
        and to Robin's term.
        """
        T, data = self.T, Data(self._discretization, self.T)
        roots = np.sqrt(T.measures)
        if data.kappa.shape[-2] == 1:
            inside = difference(self.sigma, product(data.kappa, self.fields.G)) * roots
        else:
            G, rest = T.values(self.fields.G), self.fields.G_rest
            inside = T.values(self.sigma) - product(data.kappa, G if rest is None else G + rest)
            inside *= np.sqrt(T.weights)[:, None] * roots
        weights = np.where(self.least_mu > 0, self.least_mu * T.measures, np.inf)
        parts = [*_whitened(data.kappa, inside), self.imbalance / np.sqrt(weights)]
        parts += [each.misfit[0] * np.sqrt(each.metric[0]) for each in self._outside]
        return np.vstack(parts)


def _whitened(kappa: Floats, v: Floats) -> list[Floats]:
    """Return the components of L^-1 v, where kappa = L L^T. Their squares sum to v . v / kappa."""
    if len(v) == 1:
        return [v[0] / np.sqrt(kappa[0, 0])]
    factors = kappa[1:, 0] / kappa[0, 0]
    rest = _whitened(kappa[1:, 1:] - factors[:, None] * kappa[0, 1:], v[1:] - factors * v[0])
    return [v[0] / np.sqrt(kappa[0, 0]), *rest]
