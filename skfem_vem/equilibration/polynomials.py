"""Orthonormal polynomials on the unit simplex, ordered by degree."""

import itertools
from functools import cache

import numpy as np

from ..space.polynomials import degree_of, dimension
from ..support.arrays import Floats, Numbers
from ..support.quadrature import simplex_rule


@cache
def barycentric_rule(dim: int, order: int) -> tuple[Floats, Floats]:
    """Return points ``(dim + 1, n)``, and weights that sum to one."""
    points, weights = simplex_rule(dim, order)
    return np.vstack([1 - points.sum(axis=0), points]), weights


def on_facet(points: Floats, facet: int) -> Floats:
    """Place barycentric points of one dimension less on the facet opposite to that vertex."""
    return np.insert(points, facet, 0, axis=0)


def dubiner(points: Numbers, degree: int, power: int = 0) -> Numbers:
    """Return ``(polynomial, point)``, orthogonal under the product of the coordinates to a power.

    They are homogeneous in the barycentric coordinates, whose sum may be less than one.
    """
    dim, sums = len(points) - 1, np.cumsum(points, axis=0)

    @cache
    def factors(axis: int, lower: int) -> list[Numbers]:
        x, alpha = points[axis] - sums[axis - 1], 2 * lower + axis * (power + 1) - 1
        return _scaled_jacobi(x, sums[axis], alpha, power, degree - lower)

    indices = (j for j in itertools.product(range(degree + 1), repeat=dim) if sum(j) <= degree)
    rows = np.ones((dimension(degree, dim), points.shape[1]), points.dtype)
    for row, index in zip(rows, sorted(indices, key=sum), strict=False):
        for axis, j in enumerate(index):
            row *= factors(axis + 1, sum(index[:axis]))[j]
    return rows


def _scaled_jacobi(x: Numbers, t: Numbers, a: int, b: int, degree: int) -> list[Numbers]:
    """Return t^n P_n(x / t) for Jacobi's polynomials, by their three-term recurrence."""
    values = [np.ones_like(x), ((a + b + 2) * x + (a - b) * t) / 2]
    for n in range(2, degree + 1):
        c = 2 * n + a + b
        first = (c - 1) * (c * (c - 2) * x + (a * a - b * b) * t) * values[-1]
        second = 2 * (n + a - 1) * (n + b - 1) * c * t * t * values[-2]
        values.append((first - second) / (2 * n * (n + a + b) * (c - 2)))
    return values


def orthonormal(points: Numbers, degree: int) -> Numbers:
    """Return ``(polynomial, point)``. They are orthonormal in the mean, and the first is 1."""
    return dubiner(points, degree) / _norms(len(points) - 1, degree)


@cache
def _norms(dim: int, degree: int) -> Floats:
    points, weights = barycentric_rule(dim, 2 * degree)
    return np.sqrt(dubiner(points, degree) ** 2 @ weights)[:, None]


@cache
def at_rule(dim: int, degree: int, order: int, facet: int | None = None) -> Floats:
    """Return ``(point, polynomial)`` at a rule on the simplex, or on one of its facets."""
    if facet is None:
        return orthonormal(barycentric_rule(dim, order)[0], degree).T.copy()
    return orthonormal(on_facet(barycentric_rule(dim - 1, order)[0], facet), degree).T.copy()


@cache
def projector(dim: int, degree: int, order: int) -> Floats:
    """Return the map from values at a rule to the coefficients of their L2 projection."""
    return at_rule(dim, degree, order).T * barycentric_rule(dim, order)[1]


@cache
def restriction(dim: int, degree: int, facet: int) -> Floats:
    """Return the map from coefficients on the simplex to those on one of its facets."""
    return projector(dim - 1, degree, 2 * degree) @ at_rule(dim, degree, 2 * degree, facet)


@cache
def derivatives(dim: int, degree: int) -> Floats:
    """Return the maps to the coefficients of the derivatives, ``(axis, lower degree, degree)``."""
    # A step along the imaginary axis differentiates without cancellation.
    points, step = barycentric_rule(dim, 2 * degree)[0], 1e-30
    slopes = [
        orthonormal(points + 1j * step * direction[:, None], degree).imag.T / step
        for direction in barycentric_gradients(dim).T
    ]
    # Exact zeros keep the rounding of the large, low coefficients out of the small, high ones.
    degrees = np.array([degree_of(k + 1, dim) for k in range(dimension(degree, dim))])
    is_lower = degrees[: dimension(degree - 1, dim), None] < degrees
    return projector(dim, degree - 1, 2 * degree) @ np.array(slopes) * is_lower


def barycentric_gradients(dim: int) -> Floats:
    """Return ``(vertex, axis)``."""
    return np.vstack([-np.ones(dim), np.eye(dim)])
