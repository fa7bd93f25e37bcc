"""The terms of the residual estimator that are integrals over cells.

They are those of the upper bound in the paper's section 5.2. Each is a function that returns one
squared value for each cell E of a batch. Below, U = P_p u_h and G = P_{p-1} grad u_h, and kappa_h,
beta_h, gamma_h and f_h are the projections of the data, (5.2).
"""

from dataclasses import replace

import numpy as np

from ..elliptic import Solution
from ..elliptic.cell_values import CellValues
from ..space.local import LocalSpaces
from ..space.projection import Block
from ..support.arrays import Floats
from ..support.lazy import cached_property
from .lengths import resolved_lengths


class OnCells:
    """What the terms are made of, at the quadrature points of a batch: ``(cell, ..., point)``."""

    def __init__(
        self,
        solution: Solution,
        projections: tuple[Floats, Floats],
        local: LocalSpaces,
        block: Block,
        is_hp: bool = False,
    ) -> None:
        self.discretization, self.local = solution.discretization, local
        self.p, self.block, self.is_hp = block.degree, block, is_hp
        self.data = CellValues(solution.discretization, block)
        self.x = solution.x
        self.squared_norm, self._projection = block.rule.squared_norm, block.projection
        self._value = projections[0][local.cells, : local.value.shape[1]]
        self._gradient = projections[1][local.cells, :, : local.gradient.shape[2]]

    @cached_property
    def h(self) -> Floats:
        """The diameter. With degrees per cell, it is the length that the cell resolves."""
        if not self.is_hp:
            return self.discretization.mesh.diameters[self.local.cells]
        return resolved_lengths(self.block, self.data)

    @cached_property
    def U(self) -> Floats:
        return self._projection.values(self._value)

    @cached_property
    def G(self) -> Floats:
        return self._projection.values(self._gradient)

    @cached_property
    def remainder(self) -> Floats:
        """The dofs of u_h - U."""
        dofs = self.x[self.local.dofs] * self.local.is_real
        return dofs - np.einsum("bkn,bn->bk", self.local.polynomial_dofs, self._value)

    @cached_property
    def kappa_h(self) -> Floats:
        """As coefficients, since the facets need it too."""
        return self._projection.coefficients(self.data.kappa, self.p - 1)

    @cached_property
    def f_h(self) -> Floats:
        return self._projected(self.data.f, self.discretization.source_degree(self.p))

    @cached_property
    def residual(self) -> Floats:
        """R_E = f_h + div(kappa_h G) - beta_h . G - gamma_h U, (5.5)."""
        return self.f_h - self.operator(
            self._projection.divergence(self.kappa_h),
            self._projection.values(self.kappa_h),
            self._projected(self.data.beta, self.p - 1),
            self._projected(self.data.gamma, self.p - 1),
        )

    def operator(self, div_kappa: Floats, kappa: Floats, beta: Floats, gamma: Floats) -> Floats:
        """Return -div(kappa G) + beta . G + gamma U."""
        if _are_constant(kappa):  # one polynomial to evaluate, and not one for each derivative
            second = self._projection.basis.combined(self._gradient).gradient()
            second = replace(second, coefficients=-(kappa * second.coefficients).sum(axis=(1, 2)))
            total = second(self._projection.offsets) if second.degree else second.coefficients
        else:
            total = -(kappa * self._grad_G).sum(axis=(1, 2))
        drift = beta - div_kappa
        if drift.any():
            total = total + (drift * self.G).sum(axis=1)
        return total + gamma * self.U if gamma.any() else total

    def unresolved(self, values: Floats, degree: int) -> Floats:
        """Return ||(I - P_degree) values||^2."""
        return self.squared_norm(self._projection.remainder(values, degree))

    def zeros(self) -> Floats:
        return np.zeros_like(self.h)

    @cached_property
    def _grad_G(self) -> Floats:
        return self._projection.gradient(self._gradient)

    def _projected(self, values: Floats, degree: int) -> Floats:
        return self._projection.values(self._projection.coefficients(values, degree))


def cell_residual(E: OnCells) -> Floats:
    """h^2 ||R_E||^2, with R_E of (5.5): the first part of eta."""
    return E.h**2 * E.squared_norm(E.residual)


def cell_oscillation(E: OnCells) -> Floats:
    """h^2 ||theta_E||^2, the first part of Theta.

    theta_E = f - f_h + div((kappa - kappa_h) G) - (beta - beta_h) . G - (gamma - gamma_h) U, (5.7).
    """
    data = E.data
    if _are_constant(data.kappa, data.beta, data.gamma):
        return source_oscillation(E)
    whole = data.f - E.operator(data.div_kappa, data.kappa, data.beta, data.gamma)
    return E.h**2 * E.squared_norm(whole - E.residual)


def source_oscillation(E: OnCells) -> Floats:
    """h^2 ||f - f_h||^2, the second part of Theta."""
    squares = E.h**2 * E.squared_norm(E.data.f - E.f_h)
    if (singular := E.discretization.singular_source) is not None:  # Hardy's inequality instead
        rows, distances = singular.distances(E.block)
        misses = np.broadcast_to(E.data.given_f - E.f_h, E.block.rule.shape)[rows] * distances
        squares[rows] = (
            4 * E.block.rule.measures[rows] * (misses**2 * E.block.rule.weights[rows]).sum(1)
        )
    return squares


def stabilization(E: OnCells) -> Floats:
    """S(u_h - U, u_h - U), with the stabilising form S of (6.1)."""
    data, squares = E.data, np.einsum("bk,bk->b", E.remainder, E.remainder)
    if not E.discretization.previous_steps.exist:
        return (data.elliptic_weights if E.is_hp else data.stabilization_weights) * squares
    # In a time step the mass acts only on the change since the previous one.
    change = data.mass_weights[:, None] * E.remainder - data.stabilized_source(E.local)
    rest = (data.stabilization_weights - data.mass_weights).clip(0) * squares
    return rest + np.einsum("bk,bk->b", change, change) / data.stabilization_weights


def inconsistency_1(E: OnCells) -> Floats:
    """Psi_1 = ||(I - P_{p-1}) kappa G||^2."""
    if _are_constant(kappa := E.data.kappa):
        return E.zeros()
    return E.unresolved((kappa * E.G[:, None]).sum(axis=2), E.p - 1)


def inconsistency_2(E: OnCells) -> Floats:
    """Psi_2 = h^2 ||(I - P_p) beta . G||^2."""
    if _are_constant(beta := E.data.beta):
        return E.zeros()
    return E.h**2 * E.unresolved((beta * E.G).sum(axis=1), E.p)


def inconsistency_3(E: OnCells) -> Floats:
    """Psi_3 = ||(I - P_{p-1}) beta U||^2. Only the skew form has a term that brings it."""
    if not E.discretization.has_skew_part:
        return E.zeros()
    return E.unresolved(E.data.beta * E.U[:, None], E.p - 1)


def inconsistency_4(E: OnCells) -> Floats:
    """Psi_4 = h^2 ||(I - P_p) mu U||^2, with gamma for mu in all but the skew form."""
    if _are_constant(mu := E.data.form_reaction):
        return E.zeros()
    return E.h**2 * E.unresolved(mu * E.U, E.p)


def rounding(E: OnCells) -> Floats:
    """Return the size that rounding alone may give the sum of all terms."""
    noise = E.local.noise(E.discretization.mesh, E.p, E.x)
    return E.data.stabilization_weights * noise**2


def _are_constant(*coefficients: Floats) -> bool:
    return all(values.shape[-1] == 1 for values in coefficients)
