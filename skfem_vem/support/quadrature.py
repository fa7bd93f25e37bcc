"""Quadrature on simplices, and on batches of polytopes made of them."""

from functools import cache
from itertools import permutations

import numpy as np
from skfem.quadrature import get_quadrature_tet, get_quadrature_tri

from .arrays import Floats, Indices, frozen
from .compiled import compiled, prefetch
from .lazy import cached_property
from .ragged import Ragged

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
    from scipy.special import roots_jacobi

    if dim == 0:
        return np.zeros((0, 1)), np.ones(1)
    base, base_weights = _collapsed_gauss_jacobi(dim - 1, count)
    nodes, weights = roots_jacobi(count, 0, dim - 1)
    barycentric = np.vstack([1 - base.sum(axis=0), base])
    points = barycentric[:, None, :] * (nodes[:, None] + 1) / 2
    return points.reshape(dim, -1), np.outer(weights, base_weights).ravel()


def determinants(matrices: Floats) -> Floats:
    """Return the determinants of stacked matrices up to 3 x 3, 4 to 80 times as fast as LAPACK."""
    if matrices.shape[-1] == 2:
        return matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0]
    if matrices.shape[-1] == 3:
        return (matrices[..., 0, :] * np.cross(matrices[..., 1, :], matrices[..., 2, :])).sum(
            axis=-1
        )
    return matrices[..., 0, 0]


class Rule:
    """Quadrature on a batch of cells or facets.

    Points are held relative to an origin near them, so that polynomials stay
    accurate on cells that are tiny or far from zero.
    """

    normals: Floats | None = None  # (batch, dim, point), on facets that are not flat

    def __init__(self, origins: Floats, offsets: Floats, weights: Floats, measures: Floats) -> None:
        self.origins, self.measures = origins, measures  # (batch, dim) and (batch,)
        self.shape: tuple[int, int] = (len(weights), weights.shape[1])
        self._nodes = offsets, weights

    @property
    def offsets(self) -> Floats:
        """``(batch, dim, point)``"""
        return self._nodes[0]

    @property
    def weights(self) -> Floats:
        """``(batch, point)``; each row sums to one."""
        return self._nodes[1]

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
        if values.shape[-1] == 1:
            return self.integrate(values**2)
        flat = values.reshape(len(values), -1, values.shape[-1])
        return self.measures * np.einsum("bkq,bkq,bq->b", flat, flat, self.weights)


class SimplexRule(Rule):
    """The joined rules of the simplices of some rows. Its points are made only if asked for."""

    def __init__(
        self,
        points: Floats,
        simplices: Ragged,
        rows: Indices,
        width: int,
        origins: Floats,
        measures: Floats,
        order: int,
    ) -> None:
        """Rows with fewer than ``width`` simplices repeat their last, with no weight."""
        self.origins, self.measures = origins, measures
        self._reference = simplex_rule(simplices.values.shape[1] - 1, order)
        self._simplices = points, simplices.values, simplices.offsets, rows
        self.shape = (len(rows), width * len(self._reference[1]))

    @cached_property
    def _nodes(self) -> tuple[Floats, Floats]:  # type: ignore[override]
        offsets, weights = np.empty((*self.origins.shape, self.shape[1])), np.empty(self.shape)
        _spread(*self._simplices, self.origins, *self._reference, offsets, weights)
        return offsets, weights


@compiled("f2 i2 i1 i1 f2 f2 f1 F3 F2")
def _spread(
    points: Floats,
    simplices: Indices,
    starts: Indices,
    rows: Indices,
    origins: Floats,
    nodes: Floats,
    shares: Floats,
    offsets: Floats,
    weights: Floats,
) -> None:
    """Written out for three dimensions; in fewer, the missing edges and coordinates are zero."""
    (rank, each), z = nodes.shape, len(points) - 1
    lift, second, third = z - 1.0, min(1, rank - 1), rank - 1
    end = len(rows) - 1
    for b in range(len(rows)):
        prefetch(starts, rows[min(b + 6, end)])
        later, soon = rows[min(b + 4, end)], rows[min(b + 2, end)]
        for simplex in range(starts[later], starts[later + 1]):
            prefetch(simplices, simplex * (rank + 1))
        for simplex in range(starts[soon], starts[soon + 1]):
            for d in range(z + 1):
                prefetch(points, d * points.shape[1] + simplices[simplex, 0])
                prefetch(points, d * points.shape[1] + simplices[simplex, rank])
        first, last, total = starts[rows[b]], starts[rows[b] + 1] - 1, 0.0
        for s in range(weights.shape[1] // each):
            simplex = min(first + s, last)
            o, i = simplices[simplex, 0], simplices[simplex, 1]
            j, k = simplices[simplex, 2 * (rank > 1)], simplices[simplex, 3 * (rank > 2)]
            ox, oy, oz = points[0, o], points[1, o], points[z, o]
            ux, uy, uz = points[0, i] - ox, points[1, i] - oy, lift * (points[z, i] - oz)
            vx, vy, vz = points[0, j] - ox, points[1, j] - oy, lift * (points[z, j] - oz)
            wx, wy, wz = points[0, k] - ox, points[1, k] - oy, lift * (points[z, k] - oz)
            nx, ny, nz = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
            size = (
                abs(nx * wx + ny * wy + nz * wz)
                if rank == 3
                else np.sqrt(nx * nx + ny * ny + nz * nz)
            )
            size = 0.0 if first + s > last else 1.0 if first == last else size
            total += size
            ox, oy, oz = ox - origins[b, 0], oy - origins[b, 1], oz - origins[b, z]
            for q in range(each):
                u = nodes[0, q]
                v = nodes[second, q]
                w = nodes[third, q]
                place = np.uint64(s * each + q)
                offsets[b, z, place] = oz + u * uz + v * vz + w * wz  # in 2D, y overwrites this
                offsets[b, 0, place] = ox + u * ux + v * vx + w * wx
                offsets[b, 1, place] = oy + u * uy + v * vy + w * wy
                weights[b, place] = size * shares[q]
        for q in range(weights.shape[1]):
            weights[b, q] *= 1 / total
