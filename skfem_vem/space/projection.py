"""The L2 projection of functions that are known at quadrature points."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Indices, Mask
from ..support.lazy import cached_property
from ..support.quadrature import Rule
from .polynomials import Polynomials, monomials, orthonormal_basis


@dataclass(frozen=True, eq=False)
class Projection:
    """An orthonormal polynomial basis at the points of a rule.

    Values are ``(batch, ..., point)`` and coefficients ``(batch, ..., polynomial)``.
    A last axis of length one means a constant, and is the same in both.
    """

    rule: Rule
    basis: Polynomials
    places: Floats | None = None  # the rule's points as the basis wants them, if not its offsets

    @property
    def offsets(self) -> Floats:
        return self.rule.offsets if self.places is None else self.places

    @classmethod
    def of_degree(cls, rule: Rule, degree: int) -> "Projection":
        return cls(rule, orthonormal_basis(rule.offsets, rule.weights, degree))

    @cached_property
    def basis_values(self) -> Floats:
        return self.basis(self.offsets)

    def coefficients(self, values: Floats, degree: int) -> Floats:
        if values.shape[-1] == 1:
            return values
        return self.basis.means(self.offsets, self.rule.weights, values, degree)

    def values(self, coefficients: Floats) -> Floats:
        if coefficients.shape[-1] == 1:
            return coefficients
        return self.basis.combined(coefficients)(self.offsets)

    def gradient(self, coefficients: Floats) -> Floats:
        """Return the values of the derivatives, along a new axis before the points."""
        gradient = self.basis.combined(coefficients).gradient()
        return gradient.coefficients if gradient.degree == 0 else gradient(self.offsets)

    def divergence(self, coefficients: Floats) -> Floats:
        """Return the values of the divergence of a vector, or of each row of a tensor."""
        return np.trace(self.gradient(coefficients), axis1=-3, axis2=-2)

    def against_gradients(self, vectors: Floats) -> Floats:
        """Return the mean of ``(batch, dim, point)`` times the gradient of each polynomial."""
        gradients = self.basis.gradient()
        powers = monomials(self.basis.frames @ self.offsets, gradients.degree)
        moments = vectors * self.rule.weights[:, None] @ powers.mT
        return np.einsum("bndm,bdm->bn", gradients.coefficients, moments)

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
    # one for each *field*, that is for each entry of each operator. The value comes first.
    projectors: tuple[Floats, ...]

    @property
    def rule(self) -> Rule:
        return self.projection.rule

    @property
    def degree(self) -> int:
        return self.projection.basis.degree

    @property
    def is_real(self) -> Mask:
        """For the dofs of facets: which do not just pad them, by repeating the first."""
        return (self.dofs != self.dofs[:, :1]) | (np.arange(self.dofs.shape[1]) == 0)

    def coefficients(self, x: Floats) -> Floats:
        """Return the coefficients of the projected value of the dof vector ``x``."""
        return (self.projectors[0] @ x[self.dofs][:, :, None])[:, :, 0]
