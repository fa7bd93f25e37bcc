"""Quadrature on simplices, and on batches of polytopes made of them."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import permutations

import numpy as np
from scipy.special import roots_jacobi
from skfem.quadrature import get_quadrature_tet, get_quadrature_tri

from .arrays import Floats, Indices, frozen

_HIGHEST_SKFEM_TRIANGLE_ORDER = 19


@cache
def simplex_rule(dim: int, order: int) -> tuple[Floats, Floats]:
    """Return a rule on the unit simplex that is exact for polynomials of degree ``order``.

    The points, ``(dim, n)``, are strictly inside. The weights are positive and sum to one.
    """
    if dim == 2 and order <= _HIGHEST_SKFEM_TRIANGLE_ORDER:
        # Its rules of orders 3 and 7 have a negative weight.
        points, weights = get_quadrature_tri(order + 1 if order in (3, 7) else order)
    elif dim == 3 and order in (2, 6):
        # Its other rules are less exact than they claim, or have negative weights.
        points, weights = get_quadrature_tet({2: 2, 6: 7}[order])
    elif dim == 3 and order in (4, 5):
        points, weights = _fourteen_points()
    else:
        points, weights = _collapsed_gauss_jacobi(dim, order // 2 + 1)
    return frozen(np.array(points)), frozen(weights / weights.sum())


def _fourteen_points() -> tuple[Floats, Floats]:
    """Return Walkington's symmetric rule of degree 5 on the tetrahedron."""
    a, b, c = 0.3108859192633006, 0.0927352503108912, 0.0455037041256496
    orbits = {
        (a, a, a, 1 - 3 * a): 0.1126879257180159,
        (b, b, b, 1 - 3 * b): 0.0734930431163619,
        (c, c, 0.5 - c, 0.5 - c): 0.0425460207770815,
    }
    rule = {point: weight for orbit, weight in orbits.items() for point in permutations(orbit)}
    return np.array(list(rule)).T[1:], np.array(list(rule.values()))


def point_count(dim: int, order: int) -> int:
    return len(simplex_rule(dim, order)[1])


def _collapsed_gauss_jacobi(dim: int, count: int) -> tuple[Floats, Floats]:
    """Build the simplex as a cone over the one below, with its tip at the origin."""
    if dim == 0:
        return np.zeros((0, 1)), np.ones(1)
    base, base_weights = _collapsed_gauss_jacobi(dim - 1, count)
    nodes, weights = roots_jacobi(count, 0, dim - 1)
    barycentric = np.vstack([1 - base.sum(axis=0), base])
    points = barycentric[:, None, :] * (nodes[:, None] + 1) / 2
    return points.reshape(dim, -1), np.outer(weights, base_weights).ravel()


def determinants(matrices: Floats) -> Floats:
    """Return the determinants of stacked matrices up to 3 x 3, far faster than LAPACK."""
    if matrices.shape[-1] == 2:
        return matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0]
    if matrices.shape[-1] == 3:
        return (matrices[..., 0, :] * np.cross(matrices[..., 1, :], matrices[..., 2, :])).sum(
            axis=-1
        )
    return matrices[..., 0, 0]


@dataclass(frozen=True, eq=False)
class Rule:
    """Quadrature on a batch of cells or facets.

    Points are held relative to an origin near them, so that polynomials stay
    accurate on cells that are tiny or far from zero.
    """

    origins: Floats  # (batch, dim)
    offsets: Floats  # (batch, dim, points)
    weights: Floats  # (batch, points); each row sums to one
    measures: Floats  # (batch,)

    @classmethod
    def on_simplices(
        cls,
        origins: Floats,
        corners: Floats,
        measures: Floats,
        order: int,
        counts: Indices | None = None,
    ) -> "Rule":
        """Join the rules of the simplices ``corners``, ``(batch, simplex, corner, dim)``.

        Simplices beyond ``counts`` are padding, and get no weight.
        """
        batch, count, corner_count, dim = corners.shape
        points, weights = simplex_rule(corner_count - 1, order)
        corners = corners - origins[:, None, None, :]
        barycentric = np.vstack([1 - points.sum(axis=0), points])
        offsets = corners.transpose(0, 3, 1, 2).reshape(-1, corner_count) @ barycentric
        shares = np.ones((batch, 1)) if count == 1 else _sizes(corners)
        if counts is not None:
            shares = shares * (np.arange(count) < counts[:, None])
        shares /= shares.sum(axis=1, keepdims=True)
        return cls(
            origins,
            offsets.reshape(batch, dim, -1),
            (shares[:, :, None] * weights).reshape(batch, -1),
            measures,
        )

    @cached_property
    def points(self) -> Floats:
        return self.origins[:, :, None] + self.offsets

    def offsets_from(self, origins: Floats) -> Floats:
        return (self.origins - origins)[:, :, None] + self.offsets

    def mean(self, values: Floats) -> Floats:
        """Average ``(batch, ..., points)`` over the last axis, which may have length one."""
        if values.shape[-1] == 1:
            return values[..., 0]
        return np.einsum("b...q,bq->b...", values, self.weights)

    def integrate(self, values: Floats) -> Floats:
        """Integrate ``(batch, ..., points)`` and sum over its components."""
        return self.measures * self.mean(values).reshape(len(values), -1).sum(axis=1)

    def squared_norm(self, values: Floats) -> Floats:
        return self.integrate(values**2)


def _sizes(corners: Floats) -> Floats:
    """Return numbers in proportion to the measures of full simplices, or of triangles in 3D."""
    edges = corners[:, :, 1:] - corners[:, :, :1]
    if edges.shape[-1] == edges.shape[-2]:
        return np.abs(determinants(edges))
    return np.linalg.norm(np.cross(edges[:, :, 0], edges[:, :, 1]), axis=-1)
