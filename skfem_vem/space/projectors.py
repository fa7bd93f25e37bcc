"""The projections that can be computed from dofs, on entities of any dimension.

All of them give coefficients in the entity's orthonormal polynomial basis.
"""

import numpy as np

from ..arrays import Floats
from .element import ElementVEM
from .polynomials import dimension, monomials
from .projection import Projection


def moment_matrix(projection: Projection, diameters: Floats, element: ElementVEM) -> Floats:
    """Return the test polynomials of all degrees up to p in the orthonormal basis.

    Row ``i`` thus takes a polynomial's coefficients to its moment ``i``.
    """
    count = projection.basis.coefficients.shape[1]
    if element.moments == "orthonormal":
        return np.broadcast_to(np.eye(count), (len(diameters), count, count))
    scaled = monomials(projection.offsets / diameters[:, None, None], element.degree)
    # A monomial is orthogonal to all of higher degree; rounding must not say otherwise.
    dim = projection.offsets.shape[1]
    ends = [dimension(degree, dim) for degree in range(element.degree + 1)]
    degrees = np.searchsorted(ends, np.arange(count), side="right")
    return projection.coefficients(scaled, element.degree) * (degrees[:, None] >= degrees)


def value_projector(polynomial_dofs: Floats, moments: Floats, own: int) -> Floats:
    """Return P_p, ``(batch, polynomial, dof)``.

    ``polynomial_dofs`` holds the dofs of the basis, ``(batch, dof, polynomial)``; the last
    ``own`` of them are the entity's own moments. P_p v has those moments of v, and
    takes the higher ones from P* v, the least-squares fit to all of the dofs.
    """
    orthogonal, upper = np.linalg.qr(polynomial_dofs)
    fit = np.linalg.solve(upper, orthogonal.mT)
    if own == 0:
        return fit
    misfit = np.zeros_like(fit)
    misfit[:, :own] = np.eye(fit.shape[2])[-own:] - moments[:, :own] @ fit
    return fit + np.linalg.solve(moments, misfit)


def gradient_projector(projection: Projection, value: Floats, boundary_integrals: Floats) -> Floats:
    """Return P_{p-1} grad, ``(batch, dim, polynomial, dof)``, by integration by parts.

    ``boundary_integrals`` holds the integrals of v q n over the boundary, in the same shape.
    """
    batch, dim, count, _ = boundary_integrals.shape
    projector = boundary_integrals / projection.rule.measures[:, None, None, None]
    degree = projection.basis.degree
    if degree == 1:
        return projector
    identity = np.broadcast_to(np.eye(count), (batch, count, count))
    derivatives = projection.coefficients(projection.gradient(identity), degree - 2)
    return projector - derivatives.swapaxes(1, 2) @ value[:, None, : dimension(degree - 2, dim)]
