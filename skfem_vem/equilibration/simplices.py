"""A batch of simplices: its geometry, and functions on it."""

import math
from dataclasses import dataclass

import numpy as np

from ..data import Coefficient
from ..space.polynomials import degree_of, dimension
from ..support.arrays import Floats, Indices
from ..support.lazy import cached_property
from .bases import parts
from .bends import Bend
from .polynomials import at_rule, barycentric_rule, derivatives, on_facet, projector


def product(matrices: Floats, vectors: Floats) -> Floats:
    """Multiply ``(i, j, point or 1, n)`` by ``(j, point or 1, n)``."""
    return np.einsum("ij...,j...->i...", matrices, vectors)


def inverted(matrices: Floats) -> tuple[Floats, Floats]:
    """Return the inverses and the determinants of ``(dim, dim, ...)``."""
    m = matrices
    if len(m) == 2:
        adjugate = np.array([[m[1, 1], -m[0, 1]], [-m[1, 0], m[0, 0]]])
    else:
        pairs = [(1, 2), (2, 0), (0, 1)]
        adjugate = np.array(
            [[m[a, c] * m[b, d] - m[a, d] * m[b, c] for a, b in pairs] for c, d in pairs]
        )
    determinants = (m[0] * adjugate[:, 0]).sum(axis=0)
    return adjugate / determinants, determinants


def difference(left: Floats, right: Floats) -> Floats:
    """Subtract coefficients of any two degrees."""
    result = np.zeros((*left.shape[:-2], max(left.shape[-2], right.shape[-2]), left.shape[-1]))
    result[..., : left.shape[-2], :] = left
    result[..., : right.shape[-2], :] -= right
    return result


@dataclass(frozen=True, eq=False)
class Simplices:
    """With a ``bend``, points are on the curved triangles. All else is on the straight ones."""

    rows: Indices  # in the triangulation
    cells: Indices  # of the mesh
    origins: Floats  # the centroids of those cells, (dim, n)
    corners: Floats  # relative to them, (dim, vertex, n)
    entities: list[Indices]  # the numbers of the parts of each dimension, (part, n)
    degree: int  # of the potential
    order: int  # of the quadrature
    bend: Bend | None = None

    @property
    def dim(self) -> int:
        return len(self.corners)

    @cached_property
    def jacobian(self) -> Floats:
        return self.corners[:, 1:] - self.corners[:, :1]

    @cached_property
    def _inverse_and_determinant(self) -> tuple[Floats, Floats]:
        return inverted(self.jacobian)

    @property
    def inverse(self) -> Floats:
        return self._inverse_and_determinant[0]

    @property
    def signed_measures(self) -> Floats:
        return self._inverse_and_determinant[1] / math.factorial(self.dim)

    @cached_property
    def measures(self) -> Floats:
        return np.abs(self.signed_measures)

    @property
    def diameters(self) -> Floats:
        tails, heads = np.transpose(parts(self.dim, 1))
        return np.sqrt(((self.corners[:, tails] - self.corners[:, heads]) ** 2).sum(axis=0).max(0))

    @property
    def outward(self) -> Floats:
        """For each facet, 1 if its own normal points out of the simplex, and else -1."""
        return (-1.0) ** np.arange(self.dim + 1)[:, None] * np.sign(self.signed_measures)

    @property
    def areas(self) -> Floats:
        """The outward normal of each facet times its measure, ``(facet, dim, n)``."""
        return -self.dim * self.measures * self._gradients

    @property
    def _gradients(self) -> Floats:
        return np.concatenate([-self.inverse.sum(axis=0, keepdims=True), self.inverse])

    @cached_property
    def deformation(self) -> Floats:
        """The Jacobian F of the bend at the points of the quadrature, ``(2, 2, point, n)``."""
        assert self.bend is not None
        return self.bend.deformation(barycentric_rule(2, self.order)[0], self._gradients)

    @cached_property
    def dilation(self) -> Floats:
        """Its determinant J there."""
        return np.ones((1, len(self.rows))) if self.bend is None else inverted(self.deformation)[1]

    @property
    def unit_source(self) -> Floats:
        """The values that stand for a constant whose integral over the true simplex is one."""
        return self.dilation / (self.measures * self.mean(self.dilation))

    def true_areas(self, facet: int, nodes: Floats) -> Floats:
        """Return `areas` at points of one facet after the bend, by Nanson's formula."""
        areas = self.areas[facet][:, None]
        if self.bend is None:
            return areas
        inverse, J = inverted(self.bend.deformation(on_facet(nodes, facet), self._gradients))
        return J * product(inverse.swapaxes(0, 1), areas)

    def subset(self, chosen: Indices) -> "Simplices":
        entities = [each[:, chosen] for each in self.entities]
        rows, cells = self.rows[chosen], self.cells[chosen]
        origins, corners = self.origins[:, chosen], self.corners[..., chosen]
        bend = self.bend and self.bend.take(chosen)
        return Simplices(rows, cells, origins, corners, entities, self.degree, self.order, bend)

    def offsets(self, barycentric: Floats) -> Floats:
        straight = barycentric.T @ self.corners
        return straight if self.bend is None else straight + self.bend.shifts(barycentric)

    @property
    def points(self) -> Floats:
        """Those of the quadrature, ``(dim, point, n)``."""
        return self.origins[:, None] + self.offsets(barycentric_rule(self.dim, self.order)[0])

    @property
    def weights(self) -> Floats:
        return barycentric_rule(self.dim, self.order)[1]

    def sample(self, coefficient: Coefficient, points: Floats | None = None) -> Floats:
        """Return the values at points ``(dim, point, n)``, by default those of the quadrature."""
        if coefficient.is_constant:
            value = coefficient(self.cells[:1], self.origins.T[:1, :, None])[0]
            return np.broadcast_to(value[..., None], (*value.shape, len(self.cells)))
        if not coefficient.has_function:
            points = self.origins[:, None]
        values = coefficient(
            self.cells, (self.points if points is None else points).transpose(2, 0, 1)
        )
        is_even = (values[0] == values[0, ..., :1]).all() and (values == values[..., :1]).all()
        return np.ascontiguousarray(np.moveaxis(values[..., :1] if is_even else values, 0, -1))

    def values(self, coefficients: Floats) -> Floats:
        if (count := coefficients.shape[-2]) == 1:
            return coefficients
        return at_rule(self.dim, degree_of(count, self.dim), self.order) @ coefficients

    def coefficients(self, values: Floats, degree: int) -> Floats:
        """Return those of the L2 projection."""
        return values if values.shape[-2] == 1 else projector(self.dim, degree, self.order) @ values

    def mean(self, values: Floats) -> Floats:
        return self.coefficients(values, 0)[..., 0, :]

    def gradient(self, coefficients: Floats) -> Floats:
        local = derivatives(self.dim, degree_of(len(coefficients), self.dim)) @ coefficients
        return product(self.inverse.swapaxes(0, 1)[:, :, None], local)

    def times(self, matrices: Floats, coefficients: Floats, degree: int) -> Floats:
        """Return the projection of values ``(i, j, point, n)`` times a polynomial vector."""
        if matrices.shape[-2] == 1:
            return product(matrices, coefficients[:, : dimension(degree, self.dim)])
        return self.coefficients(product(matrices, self.values(coefficients)), degree)

    def energy(self, matrices: Floats, coefficients: Floats, less: Floats | None = None) -> Floats:
        """Return the integral of v . M v, for values of M and the coefficients of a vector v.

        ``less`` holds values to take from v.
        """
        if matrices.shape[-2] == 1 and less is None:
            return self.measures * np.einsum(
                "ikn,ikn->n", coefficients, product(matrices, coefficients)
            )
        v = self.values(coefficients) - (0 if less is None else less)
        return self.measures * self.mean((v * product(matrices, v)).sum(axis=0))
