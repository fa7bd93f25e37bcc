"""Polynomials on batches of cells, in any dimension.

Bases are ordered by degree, so the projection onto a lower degree is a truncation.
"""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..support.arrays import Floats, Indices, Numbers, frozen
from . import kernels


def dimension(degree: int, dim: int) -> int:
    """Return the number of monomials in ``dim`` variables up to ``degree``."""
    return math.comb(degree + dim, dim) if degree >= 0 else 0


@cache
def degree_of(count: int, dim: int) -> int:
    """Return the least degree that has so many monomials."""
    return next(degree for degree in itertools.count() if dimension(degree, dim) >= count)


@cache
def _factors(degree: int, dim: int) -> dict[tuple[int, ...], int]:
    """Map each monomial, as the sorted axes whose product it is, to its position."""
    products = (itertools.combinations_with_replacement(range(dim), k) for k in range(degree + 1))
    return {axes: position for position, axes in enumerate(itertools.chain(*products))}


def exponents(degree: int, dim: int) -> Indices:
    """Return ``(monomial, axis)``."""
    return np.array([[axes.count(axis) for axis in range(dim)] for axes in _factors(degree, dim)])


@cache
def _recursion(degree: int, dim: int) -> Indices:
    """Return for each monomial a lower one, and the axis by which to multiply that."""
    positions = _factors(degree, dim)
    return np.array([(positions[axes[:-1]], axes[-1]) if axes else (0, 0) for axes in positions])


@cache
def slopes(degree: int, dim: int) -> Indices:
    """Return for each monomial and axis the monomial that its derivative is, and the factor."""
    positions = _factors(degree, dim)
    table = np.zeros((len(positions), dim, 2), dtype=np.intp)
    for axes, position in positions.items():
        for k, axis in enumerate(axes):
            table[position, axis] = positions[axes[:k] + axes[k + 1 :]], axes.count(axis)
    return frozen(table)


@cache
def _derivatives(degree: int, dim: int) -> Floats:
    """Return the same as a matrix, ``(n, dim * n lower)``."""
    lower, factors = np.moveaxis(slopes(degree, dim), -1, 0)
    table = np.eye(max(dimension(degree - 1, dim), 1))[lower] * factors[:, :, None]
    return frozen(table.reshape(len(table), -1))


def monomials(x: Floats, degree: int) -> Floats:
    """Return ``(batch, monomial, point)`` from ``(batch, dim, point)``."""
    dim = x.shape[1]
    return Polynomials(degree, np.eye(dim)[None], np.eye(dimension(degree, dim))[None])(x)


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
        return Polynomials(
            self.degree, self.frames.take(cells, axis=0), self.coefficients.take(cells, axis=0)
        )

    def put(self, cells: Indices, others: "Polynomials") -> None:
        self.frames[cells], self.coefficients[cells] = others.frames, others.coefficients

    def __call__(self, offsets: Floats) -> Floats:
        """Return ``(batch, ..., point)`` from ``(batch, dim, point)``."""
        coefficients, (batch, dim, length) = self.coefficients, offsets.shape
        if np.iscomplexobj(coefficients):
            real, imaginary = (
                replace(self, coefficients=part)(offsets)
                for part in (coefficients.real, coefficients.imag)
            )
            return real + 1j * imaginary
        own, *shape, terms = coefficients.shape
        values = np.empty((own if batch == 1 else batch, math.prod(shape), length))
        flat = coefficients.reshape(own, values.shape[1], terms)
        kernels.evaluate(self.frames, flat, offsets, _recursion(self.degree, dim), values)
        return values.reshape(len(values), *shape, length)

    def means(self, offsets: Floats, weights: Floats, values: Numbers, degree: int) -> Numbers:
        """Return the weighted sums of ``(batch, ..., point)`` times a basis, up to a degree."""
        if np.iscomplexobj(values):
            real, imaginary = (
                self.means(offsets, weights, part, degree) for part in (values.real, values.imag)
            )
            return real + 1j * imaginary
        (batch, *shape, length), dim = values.shape, offsets.shape[1]
        means = np.empty((batch, math.prod(shape), dimension(degree, dim)))
        flat, table = values.reshape(*means.shape[:2], length), _recursion(self.degree, dim)
        if means.size:
            kernels.project(self.frames, self.coefficients, offsets, weights, flat, table, means)
        return means.reshape(batch, *shape, means.shape[2])

    def truncated(self, degree: int) -> "Polynomials":
        """Return the first members of a basis."""
        count = dimension(degree, self.frames.shape[1])
        coefficients = np.ascontiguousarray(self.coefficients[:, :count, :count])
        return Polynomials(degree, self.frames, coefficients)

    def combined(self, weights: Floats) -> "Polynomials":
        """Return the combinations ``(batch, ..., k)`` of the first ``k`` polynomials of a basis.

        Weights beyond the basis only pad it to that of another cell.
        """
        count = min(weights.shape[-1], self.coefficients.shape[1])
        coefficients = times(weights[..., :count], self.coefficients[:, :count, :count])
        return Polynomials(degree_of(count, self.frames.shape[1]), self.frames, coefficients)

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
    (batch, dim, _), table = offsets.shape, _recursion(degree, offsets.shape[1])
    basis = Polynomials(
        degree, np.empty((batch, dim, dim)), np.empty((batch, len(table), len(table)))
    )
    kernels.orthonormal_bases(offsets, weights, table, basis.frames, basis.coefficients)
    return basis
