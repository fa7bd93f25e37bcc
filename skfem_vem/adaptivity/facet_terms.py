"""The terms of the residual estimator that are integrals over facets.

Each is a function that returns one squared value for each facet s of a batch, which counts for the
cells on both sides. The paper's section 5.2 has interior facets and zero Dirichlet data only.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..elliptic import Solution
from ..elliptic.boundary import Dirichlet, Robin
from ..elliptic.contact import conductances, contact_flux
from ..elliptic.seams import Joint
from ..support.arrays import Floats, Indices
from ..support.lazy import cached_property
from ..support.quadrature import Rule
from .lengths import resolved_depths


@dataclass(frozen=True, eq=False)
class OnFacets:
    """What the terms are made of, at the points of a rule on facets that have one condition."""

    solution: Solution
    gradient: Floats  # the coefficients of G = P_{p-1} grad u_h in every cell
    kappa_h: Floats  # likewise
    condition: Dirichlet | Robin | Joint | None  # None on interior facets
    is_hp: bool
    facets: Indices
    rule: Rule

    @cached_property
    def h(self) -> Floats:
        if self.is_hp:
            return resolved_depths(self.solution.discretization.space, self.facets)
        return self.solution.basis.mesh.facet_diameters[self.facets]

    @property
    def cells(self) -> Indices:
        return self.solution.basis.mesh.f2t[0, self.facets]

    @property
    def u_h(self) -> Floats:
        """The trace; on a face in 3D, its projection."""
        discretization = self.solution.discretization
        block = discretization.space.traces.block(self.facets, discretization.intorder)
        return block.projection.values(block.coefficients(self.solution.x))

    @cached_property
    def jumps(self) -> Floats:
        """Those of kappa_h G . n and (kappa - kappa_h) G . n; on the boundary, their values."""
        own = self.fluxes(self.facets, 0, self.rule)
        if self.condition is None:
            return own - self.fluxes(self.facets, 1, self.rule)
        if isinstance(self.condition, Joint) and self.condition.conductance is None:
            twins, rule = self.condition.across(self.facets, self.rule)
            return own + self.fluxes(twins, 0, rule)
        return own

    def fluxes(self, facets: Indices, side: int, rule: Rule) -> Floats:
        discretization = self.solution.discretization
        mesh, fluxes = discretization.mesh, np.zeros((2, *rule.shape))
        cells, normals = mesh.f2t[side, facets], mesh.normals_at(facets, rule)[:, :, None]
        combined = partial(discretization.space.polynomials.combined, cells)
        offsets = rule.offsets_from(mesh.centroids.take(cells, axis=1).T)
        G = combined(self.gradient.take(cells, axis=0))(offsets)
        kappa_h = self.kappa_h.take(cells, axis=0)
        kappa_h = kappa_h if kappa_h.shape[-1] == 1 else combined(kappa_h)(offsets)
        fluxes[0] = ((normals * kappa_h).sum(axis=1) * G).sum(axis=1)
        if discretization.diffusion.has_function:
            kappa = discretization.diffusion.trace(facets, side, rule)
            fluxes[1] = ((normals * (kappa - kappa_h)).sum(axis=1) * G).sum(axis=1)
        return fluxes


def facet_residual(s: OnFacets) -> Floats:
    """h_s ||J_s||^2, with J_s = [kappa_h G . n] of (5.6): the second part of eta.

    Under the condition flux + a u = g, it is J_s = kappa_h G . n + a u_h - g, and at a contact
    kappa_h G . n + c [u_h] on each bank. Across a periodic pair it is the jump too.
    """
    jump = s.jumps[0]
    if isinstance(robin := s.condition, Robin):
        jump = jump + robin.a(s.cells, s.rule.points) * s.u_h - robin.g(s.cells, s.rule.points)
    elif isinstance(joint := s.condition, Joint) and joint.conductance is not None:
        jump = _contact_residual(s, joint)
    return s.h * s.rule.squared_norm(jump)


def _contact_residual(s: OnFacets, joint: Joint) -> Floats:
    """The mean of the two banks' residuals, plus half their difference over (1 + c h / kappa)^1/2.

    The difference is tested with [v], which the energy bounds by c^-1/2. Without that factor, the
    rounding in c [u_h] would drown the estimate of a good contact.
    """
    twins, rule = joint.across(s.facets, s.rule)
    ours, theirs = s.jumps[0], s.fluxes(twins, 0, rule)[0]
    passing = contact_flux(s.solution.discretization, joint, s.facets, s.rule, s.solution.x)
    means = s.kappa_h[joint.seam.mesh.f2t[0, [s.facets, twins]], :, :, 0]
    kappa = np.trace(means, axis1=2, axis2=3).max(axis=0) / means.shape[-1]
    biot = conductances(joint, s.facets, s.rule) * (s.h / kappa)[:, None]
    return (ours + theirs) / 2 + ((ours - theirs) / 2 - passing) / np.sqrt(1 + biot)


def facet_oscillation(s: OnFacets) -> Floats:
    """h_s ||theta_s||^2, with theta_s = [(kappa - kappa_h) G . n] of (5.8): the rest of Theta."""
    return s.h * s.rule.squared_norm(s.jumps[1])


def dirichlet_oscillation(s: OnFacets) -> Floats:
    """mean(kappa) ||g - u_h||^2 / h_s, for what the space misses of the data g. It is our own."""
    assert isinstance(s.condition, Dirichlet)
    kappa = np.trace(s.kappa_h[s.cells, :, :, 0], axis1=1, axis2=2) / s.solution.mesh.dim()
    return kappa * s.rule.squared_norm(s.condition.value(s.cells, s.rule.points) - s.u_h) / s.h
