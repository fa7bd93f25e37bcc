"""Compiled loops over the cells of a batch, for polynomials in any dimension.

Row ``k`` of a ``table`` says that monomial ``k`` is monomial ``table[k, 0]`` times the
coordinate ``table[k, 1]``. The innermost loops run over points, to fill vector registers.
"""

import numpy as np

from ..support.arrays import Floats, Indices
from ..support.compiled import compiled, helper


@helper
def _fill_monomials(
    frame: Floats, offsets: Floats, table: Indices, local: Floats, rows: Floats
) -> None:
    """Multiply the first row by each monomial in the coordinates ``frame @ offsets``."""
    dim, length = offsets.shape
    for d in range(dim if len(rows) > 1 else 0):
        for q in range(length):
            local[d, q] = frame[d, 0] * offsets[0, q]
        for e in range(1, dim):
            for q in range(length):
                local[d, q] += frame[d, e] * offsets[e, q]
    for k in range(1, len(rows)):
        lower, axis = np.uint64(table[k, 0]), np.uint64(table[k, 1])
        for q in range(length):
            rows[k, q] = rows[lower, q] * local[axis, q]


@helper
def _gram_schmidt(rows: Floats, factors: Floats) -> None:
    """Make the rows orthonormal; ``factors`` becomes the triangular matrix that does so."""
    count, length = rows.shape
    for i in range(count):
        for k in range(count):
            factors[i, k] = i == k
        for _ in range(2):
            removed, left = 0.0, 0.0
            for j in range(i):
                product = 0.0
                for q in range(length):
                    product += rows[i, q] * rows[j, q]
                for q in range(length):
                    rows[i, q] -= product * rows[j, q]
                for k in range(j + 1):
                    factors[i, k] -= product * factors[j, k]
                removed += product * product
            for q in range(length):
                left += rows[i, q] * rows[i, q]
            if removed < 16 * left:  # else rounding has left much of the earlier rows in it
                break
        scale = 1 / np.sqrt(left)
        for q in range(length):
            rows[i, q] *= scale
        for k in range(i + 1):
            factors[i, k] *= scale


@helper
def _multiply(triangular: Floats, rows: Floats) -> None:
    for i in range(len(rows) - 1, -1, -1):
        for q in range(rows.shape[1]):
            rows[i, q] *= triangular[i, i]
        for k in range(i):
            for q in range(rows.shape[1]):
                rows[i, q] += triangular[i, k] * rows[k, q]


def orthonormal_bases(
    offsets: Floats, weights: Floats, table: Indices, frames: Floats, coefficients: Floats
) -> None:
    (_, dim, length), count = offsets.shape, len(table)
    local, rows = np.empty((dim, length)), np.empty((count, length))
    # With a read-only alias of the frames, one compiled `_fill_monomials` serves all kernels.
    _orthonormalize(offsets, weights, table, frames, frames, coefficients, local, rows)
    if table[-1, 0] > dim * (dim + 3) // 2:  # above degree three
        _correct(
            frames, offsets, weights, table, coefficients, local, rows, np.empty((count, count))
        )
    # An exact constant lets piecewise constant data have no oscillation at all.
    coefficients[:, 0, 0] = 1


@compiled("f3 f2 i2 f3 F3 F3 F2 F2")
def _orthonormalize(
    offsets: Floats,
    weights: Floats,
    table: Indices,
    alias: Floats,
    frames: Floats,
    coefficients: Floats,
    local: Floats,
    rows: Floats,
) -> None:
    batch, dim, length = offsets.shape
    for b in range(batch):
        for q in range(length):
            rows[0, q] = np.sqrt(weights[b, q])
        for d in range(dim):
            for q in range(length):
                local[d, q] = offsets[b, d, q] * rows[0, q]
        _gram_schmidt(local, frames[b])
        for k in range(1, len(rows)):  # the coordinates are in place, and weighted
            for q in range(length if k <= dim else 0):
                rows[k, q] = local[k - 1, q]
        if len(rows) > 1 + dim:
            _fill_monomials(alias[b], offsets[b], table, local, rows)
        _gram_schmidt(rows, coefficients[b])


@compiled("f3 f3 f2 i2 F3 F2 F2 F2")
def _correct(
    frames: Floats,
    offsets: Floats,
    weights: Floats,
    table: Indices,
    coefficients: Floats,
    local: Floats,
    rows: Floats,
    factors: Floats,
) -> None:
    """Orthonormalise again, to remove what rounding has left in the coefficients of the bases."""
    for b in range(len(offsets)):
        for q in range(offsets.shape[2]):
            rows[0, q] = np.sqrt(weights[b, q])
        _fill_monomials(frames[b], offsets[b], table, local, rows)
        _multiply(coefficients[b], rows)
        _gram_schmidt(rows, factors)
        _multiply(factors, coefficients[b])


def evaluate(
    frames: Floats, coefficients: Floats, offsets: Floats, table: Indices, values: Floats
) -> None:
    """An argument with a batch of one serves for all."""
    length = values.shape[2]
    local, rows = np.empty((frames.shape[1], length)), np.ones((coefficients.shape[2], length))
    _evaluate(frames, coefficients, offsets, table, values, local, rows)


@compiled("f3 f3 f3 i2 F3 F2 F2")
def _evaluate(
    frames: Floats,
    coefficients: Floats,
    offsets: Floats,
    table: Indices,
    values: Floats,
    local: Floats,
    rows: Floats,
) -> None:
    batch, count, length = values.shape
    for b in range(batch):
        if b < max(len(frames), len(offsets)):
            _fill_monomials(
                frames[min(b, len(frames) - 1)],
                offsets[min(b, len(offsets) - 1)],
                table,
                local,
                rows,
            )
        own = min(b, len(coefficients) - 1)
        for i in range(count):
            for q in range(length):
                values[b, i, q] = coefficients[own, i, 0]
            for k in range(1, len(rows)):
                factor = coefficients[own, i, k]
                if factor != 0:
                    for q in range(length):
                        values[b, i, q] += factor * rows[k, q]


def project(
    frames: Floats,
    coefficients: Floats,
    offsets: Floats,
    weights: Floats,
    values: Floats,
    table: Indices,
    means: Floats,
) -> None:
    """Take the means of the values times the first polynomials of a triangular basis."""
    length, count = values.shape[2], means.shape[2]
    work = np.empty((frames.shape[1], length)), np.empty((count, length)), np.empty(count)
    _project(frames, coefficients, offsets, weights, values, table, means, *work)


@compiled("f3 f3 f3 f2 f3 i2 F3 F2 F2 F1")
def _project(
    frames: Floats,
    coefficients: Floats,
    offsets: Floats,
    weights: Floats,
    values: Floats,
    table: Indices,
    means: Floats,
    local: Floats,
    rows: Floats,
    moments: Floats,
) -> None:
    batch, parts, length = values.shape
    count = means.shape[2]
    for b in range(batch):
        own = min(b, len(frames) - 1)
        for q in range(length):
            rows[0, q] = weights[min(b, len(weights) - 1), q]
        _fill_monomials(frames[own], offsets[min(b, len(offsets) - 1)], table, local, rows)
        for part in range(parts):
            for i in range(count):
                total = 0.0
                for q in range(length):
                    total += values[b, part, q] * rows[i, q]
                moments[i], total = total, 0.0
                for k in range(i + 1):
                    total += coefficients[own, i, k] * moments[k]
                means[b, part, i] = total


def pseudo_invert(matrices: Floats, inverses: Floats) -> None:
    _pseudo_invert(matrices, inverses, np.empty((matrices.shape[2],) * 2))


@compiled("f3 F3 F2")
def _pseudo_invert(matrices: Floats, inverses: Floats, factors: Floats) -> None:
    batch, length, count = matrices.shape
    for b in range(batch):
        rows = inverses[b]
        for i in range(count):
            for q in range(length):
                rows[i, q] = matrices[b, q, i]
        _gram_schmidt(rows, factors)
        for k in range(count):
            for q in range(length):
                rows[k, q] *= factors[k, k]
            for i in range(k + 1, count):
                factor = factors[i, k]
                for q in range(length):
                    rows[k, q] += factor * rows[i, q]


def subtract_derivatives(
    frames: Floats,
    coefficients: Floats,
    slopes: Indices,
    value: Floats,
    lower: int,
    gradient: Floats,
) -> None:
    """Take the mean of P_p v times each polynomial's derivative from ``gradient``.

    The derivative of monomial ``k`` along axis ``e`` is ``slopes[k, e, 1]`` times monomial
    ``slopes[k, e, 0]``, which is among the first ``lower``.
    """
    _subtract_derivatives(frames, coefficients, slopes, value, gradient, np.empty(lower))


@compiled("f3 f3 i3 f3 F4 F1")
def _subtract_derivatives(
    frames: Floats,
    coefficients: Floats,
    slopes: Indices,
    value: Floats,
    gradient: Floats,
    derivative: Floats,
) -> None:
    batch, dim, count, length = gradient.shape
    lower = len(derivative)
    for b in range(batch):
        for d in range(dim):
            for i in range(1, count):
                for k in range(lower):
                    derivative[k] = 0
                for k in range(1, i + 1):
                    for e in range(dim if coefficients[b, i, k] != 0 else 0):
                        derivative[slopes[k, e, 0]] += (
                            slopes[k, e, 1] * frames[b, e, d] * coefficients[b, i, k]
                        )
                for k in range(lower - 1, -1, -1):  # from monomials to the basis
                    if derivative[k] == 0:  # as half of them are, and on a box most
                        continue
                    factor = derivative[k] / coefficients[b, k, k]
                    for j in range(k):
                        derivative[j] -= factor * coefficients[b, k, j]
                    for q in range(length):
                        gradient[b, d, i, q] -= factor * value[b, k, q]
