"""Polynomials on batches of cells, in any dimension.

Bases are ordered by degree, so the projection onto a lower degree is a truncation.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Floats, Indices, frozen


def dimension(degree: int, dim: int) -> int:
    """Return the number of monomials in ``dim`` variables up to ``degree``."""
    return math.comb(degree + dim, dim) if degree >= 0 else 0


@cache
def _factors(degree: int, dim: int) -> dict[tuple[int, ...], int]:
    """Map each monomial, as the sorted axes whose product it is, to its position."""
    products = (itertools.combinations_with_replacement(range(dim), k) for k in range(degree + 1))
    return {axes: position for position, axes in enumerate(itertools.chain(*products))}


def monomials(x: Floats, degree: int) -> Floats:
    """Return ``(batch, monomial, point)`` from ``(batch, dim, point)``."""
    positions = _factors(degree, x.shape[1])
    values = np.empty((len(positions), len(x), x.shape[2]))
    values[0] = 1
    for axes, position in list(positions.items())[1:]:
        np.multiply(values[positions[axes[:-1]]], x[:, axes[-1]], out=values[position])
    return values.transpose(1, 0, 2)


@cache
def _derivatives(degree: int, dim: int) -> Floats:
    """Return the derivatives of the monomials in terms of monomials, ``(n, dim * n lower)``."""
    positions = _factors(degree, dim)
    table = np.zeros((len(positions), dim, max(dimension(degree - 1, dim), 1)))
    for axes, position in positions.items():
        for k, axis in enumerate(axes):
            table[position, axis, positions[axes[:k] + axes[k + 1 :]]] += 1
    return frozen(table.reshape(len(positions), -1))


def times(left: Floats, right: Floats) -> Floats:
    """Multiply ``(batch, ..., k)`` by ``(batch, k, n)``, giving ``(batch, ..., n)``."""
    product = left.reshape(len(left), math.prod(left.shape[1:-1]), left.shape[-1]) @ right
    return product.reshape(len(product), *left.shape[1:-1], right.shape[-1])


@dataclass(frozen=True, eq=False)
class Polynomials:
    """An array of polynomials on each cell of a batch.

    They are combinations of monomials in the cell's own coordinates, ``frame @ offset``,
    where the offset is taken from the centroid.
    """

    degree: int
    frames: Floats  # (batch, dim, dim)
    coefficients: Floats  # (batch, ..., monomial)

    def __getitem__(self, cells: Indices) -> "Polynomials":
        return Polynomials(self.degree, self.frames[cells], self.coefficients[cells])

    def __call__(self, offsets: Floats) -> Floats:
        """Return ``(batch, ..., point)`` from ``(batch, dim, point)``."""
        return self.from_monomials(monomials(self.frames @ offsets, self.degree))

    def from_monomials(self, values: Floats) -> Floats:
        """Evaluate from the values of the monomials, of this degree or a higher one."""
        return times(self.coefficients, values[:, : self.coefficients.shape[-1]])

    def combined(self, weights: Floats) -> "Polynomials":
        """Return the combinations ``(batch, ..., k)`` of the first ``k`` polynomials of a basis."""
        count, dim = weights.shape[-1], self.frames.shape[1]
        degree = next(k for k in itertools.count() if dimension(k, dim) >= count)
        return Polynomials(
            degree, self.frames, times(weights, self.coefficients[:, :count, :count])
        )

    def gradient(self) -> "Polynomials":
        """Return the derivatives, along a new axis before that of the monomials."""
        (batch, *shape, count), dim = self.coefficients.shape, self.frames.shape[1]
        local = self.coefficients.reshape(-1, count) @ _derivatives(self.degree, dim)
        turned = self.frames.mT[:, None] @ local.reshape(batch, math.prod(shape), dim, -1)
        return Polynomials(
            max(self.degree - 1, 0), self.frames, turned.reshape(batch, *shape, dim, -1)
        )


def orthonormal_basis(offsets: Floats, weights: Floats, degree: int) -> Polynomials:
    """Return a basis that is orthonormal in the mean over each cell.

    It is built from monomials in the cell's inertial frame, in which every cell
    is about round. The quadrature must be exact for twice the degree.
    """
    roots = np.sqrt(weights)[:, None, :]
    frames = _orthonormalizer(offsets * roots)
    values = monomials(frames @ offsets, degree) * roots
    coefficients = _orthonormalizer(values)
    # A second pass removes what rounding left of the first.
    coefficients = _orthonormalizer(coefficients @ values) @ coefficients
    # An exact constant lets piecewise constant data have no oscillation at all.
    coefficients[:, 0, 0] = 1
    return Polynomials(degree, frames, coefficients)


def _orthonormalizer(rows: Floats) -> Floats:
    """Return the lower triangular matrices that make the rows orthonormal."""
    upper = np.linalg.qr(rows.mT, mode="r")
    upper *= np.sign(np.diagonal(upper, axis1=1, axis2=2))[:, :, None]
    return np.ascontiguousarray(np.linalg.inv(upper).mT)
