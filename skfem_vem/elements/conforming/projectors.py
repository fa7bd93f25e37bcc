"""The projections that can be computed from dofs, on entities of any dimension.

All of them give coefficients in the entity's orthonormal polynomial basis. reference/ has the same
formulas for one cell at a time.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ...space import kernels
from ...space.polynomials import Polynomials, dimension, monomials, slopes
from ...space.projection import Projection
from ...support.arrays import Floats

Moments: TypeAlias = Literal["orthonormal", "monomial"]


@dataclass(frozen=True, eq=False)
class MomentMatrix:
    """The moments (v, m) / |E| of the paper's section 3.2, for the polynomials v of the basis."""

    matrix: Floats  # (batch, test polynomial m up to degree p, polynomial v)
    own: int  # so many of the moments, those up to degree p - 2, are dofs
    is_identity: bool

    @classmethod
    def of(cls, projection: Projection, diameters: Floats, moments: Moments) -> "MomentMatrix":
        degree, dim = projection.basis.degree, projection.basis.frames.shape[1]
        count, own = dimension(degree, dim), dimension(degree - 2, dim)
        if moments == "orthonormal":
            return cls(np.broadcast_to(np.eye(count), (len(diameters), count, count)), own, True)
        scaled = monomials(projection.offsets / diameters[:, None, None], degree)
        # A monomial is orthogonal to all of higher degree; rounding must not say otherwise.
        ends = [dimension(k, dim) for k in range(degree + 1)]
        degrees = np.searchsorted(ends, np.arange(count), side="right")
        matrix = projection.coefficients(scaled, degree) * (degrees[:, None] >= degrees)
        return cls(matrix, own, False)

    @property
    def dofs(self) -> Floats:
        return self.matrix[:, : self.own]


def least_squares(matrices: Floats, out: Floats | None = None) -> Floats:
    """Return the pseudo-inverses of tall matrices."""
    inverses = np.empty(matrices.mT.shape) if out is None else out
    kernels.pseudo_invert(matrices, inverses)
    return inverses


def value_projector(
    polynomial_dofs: Floats, moments: MomentMatrix, out: Floats | None = None
) -> Floats:
    """Return P_p as ``(batch, polynomial, dof)``, by the definition of the space in (3.3).

        (P_p v, m) = (v, m)       for m up to degree p - 2, which are dofs of v,
        (P_p v, m) = (P* v, m)    for m of degrees p - 1 and p.

    P* v is the polynomial that fits all the dofs of v in the least-squares sense (section 6).
    ``polynomial_dofs`` is ``(batch, dof, polynomial)``, with the entity's own moments last.
    """
    fit, own = least_squares(polynomial_dofs, out), moments.own
    own_dofs = np.eye(own, fit.shape[2], fit.shape[2] - own)
    if moments.is_identity:
        fit[:, :own] = own_dofs
    elif own:
        misfit = np.zeros_like(fit)
        misfit[:, :own] = own_dofs - moments.dofs @ fit
        fit += np.linalg.solve(moments.matrix, misfit)
    return fit


def fitted_value(polynomial_dofs: Floats, own: int, out: Floats) -> None:
    """Do likewise for any element whose last ``own`` dofs are orthonormal moments."""
    least_squares(polynomial_dofs, out)
    out[:, :own] = np.eye(own, out.shape[2], out.shape[2] - own)


def complete_gradient_projector(basis: Polynomials, value: Floats, gradient: Floats) -> None:
    """Turn the boundary's part of P_{p-1} grad into the whole, in place (section 3.2).

    (P_{p-1} grad v, q) = <v, q . n> - (P_p v, div q)    for vectors q of degree p - 1.
    """
    dim = basis.frames.shape[1]
    if lower := dimension(basis.degree - 2, dim):
        table = slopes(basis.degree, dim)
        kernels.subtract_derivatives(
            basis.frames, basis.coefficients, table, value, lower, gradient
        )
