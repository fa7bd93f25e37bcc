"""The L2 projection of functions that are known at quadrature points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices
from ..quadrature import Rule
from .polynomials import Polynomials, dimension, monomials, orthonormal_basis, times


@dataclass(frozen=True, eq=False)
class Projection:
    """An orthonormal polynomial basis at the points of a rule.

    Values are ``(batch, ..., point)`` and coefficients ``(batch, ..., polynomial)``.
    A last axis of length one means a constant, and is the same in both.
    """

    rule: Rule
    basis: Polynomials
    offsets: Floats  # the rule's points, as the basis wants them

    @classmethod
    def of_degree(cls, rule: Rule, degree: int) -> "Projection":
        return cls(rule, orthonormal_basis(rule.offsets, rule.weights, degree), rule.offsets)

    @cached_property
    def _monomials(self) -> Floats:
        return monomials(self.basis.frames @ self.offsets, self.basis.degree)

    @cached_property
    def basis_values(self) -> Floats:
        return self.basis.from_monomials(self._monomials)

    def coefficients(self, values: Floats, degree: int) -> Floats:
        if values.shape[-1] == 1:
            return values
        count = dimension(degree, self.offsets.shape[1])
        return times(values, (self.basis_values[:, :count] * self.rule.weights[:, None, :]).mT)

    def values(self, coefficients: Floats) -> Floats:
        if coefficients.shape[-1] == 1:
            return coefficients
        return times(coefficients, self.basis_values[:, : coefficients.shape[-1]])

    def gradient(self, coefficients: Floats) -> Floats:
        """Return the values of the derivatives, along a new axis before the points."""
        gradient = self.basis.combined(coefficients).gradient()
        if gradient.degree == 0:
            return gradient.coefficients
        return gradient.from_monomials(self._monomials)

    def divergence(self, coefficients: Floats) -> Floats:
        """Return the values of the divergence of a vector, or of each row of a tensor."""
        return np.trace(self.gradient(coefficients), axis1=-3, axis2=-2)

    def against_gradients(self, vectors: Floats) -> Floats:
        """Return the mean of ``(batch, dim, point)`` times the gradient of each polynomial."""
        gradients = self.basis.gradient().coefficients
        powers = self._monomials[:, : gradients.shape[-1]]
        return np.einsum(
            "bndm,bdm->bn", gradients, vectors * self.rule.weights[:, None] @ powers.mT
        )

    def remainder(self, values: Floats, degree: int) -> Floats:
        """Return what the projection onto ``degree`` leaves of the values."""
        return values - self.values(self.coefficients(values, degree))


@dataclass(frozen=True, eq=False)
class Block:
    """A batch of cells or facets, with all that integrating over it needs."""

    entities: Indices  # (batch,)
    dofs: Indices  # (batch, local dof)
    projection: Projection
    # From local dofs to polynomial coefficients, (batch, polynomial, local dof):
    # first for the value, then on cells for each component of the gradient.
    projectors: tuple[Floats, ...]

    @property
    def rule(self) -> Rule:
        return self.projection.rule

    def coefficients(self, x: Floats) -> Floats:
        """Return the coefficients of the projected value of the dof vector ``x``."""
        return (self.projectors[0] @ x[self.dofs][:, :, None])[:, :, 0]
