"""Cells that are boxes along the axes, with any hanging vertices, share one orthonormal basis.

Refining squares or cubes gives no other cells. There this saves a tenth of a run with "auto".
"""

from functools import cache

import numpy as np

from ..mesh import Mesh
from ..support.arrays import Floats, Indices, Mask, frozen
from ..support.quadrature import Rule
from .polynomials import Polynomials, exponents, orthonormal_basis

# Below this degree, computing a basis is as quick as recognising a box.
_LEAST_DEGREE = 3
_ROUNDING = 1e-14


def cell_bases(mesh: Mesh, cells: Indices, rule: Rule, degree: int) -> Polynomials:
    """Return what `orthonormal_basis` would, for cells of one type and their rule."""
    if degree >= _LEAST_DEGREE and not mesh.is_curved_cell[cells[0]]:
        is_box, widths = _boxes(mesh, cells)
        if is_box.any():
            frames = np.sqrt(12) / widths[:, :, None] * np.eye(mesh.dim())
            coefficients = np.tile(_of_unit_box(degree, mesh.dim()), (len(cells), 1, 1))
            bases, others = Polynomials(degree, frames, coefficients), np.flatnonzero(~is_box)
            if others.size:
                rest = orthonormal_basis(rule.offsets[others], rule.weights[others], degree)
                bases.put(others, rest)
            return bases
    return orthonormal_basis(rule.offsets, rule.weights, degree)


def _boxes(mesh: Mesh, cells: Indices) -> tuple[Mask, Floats]:
    """Tell which cells fill their bounding boxes, and return the widths of those."""
    corners = mesh.p.take(mesh.stacked(mesh.cell_entities[0], cells).T, axis=1)
    low, high = (each(corners, axis=1) - mesh.centroids[:, cells] for each in (np.min, np.max))
    widths = high - low
    is_full = np.abs(widths.prod(axis=0) / mesh.measures[cells] - 1) <= _ROUNDING
    # The centroid of a tiny cell may be rounded off its middle.
    return is_full & (np.abs(low + high) <= _ROUNDING * widths).all(axis=0), widths.T


@cache
def _of_unit_box(degree: int, dim: int) -> Floats:
    """Return products of Legendre polynomials, in coordinates whose mean squares are one."""
    line, orders = np.zeros((degree + 1, degree + 1)), np.arange(degree + 1)
    for k in orders:
        line[k, : k + 1] = np.polynomial.legendre.leg2poly(1.0 * (orders == k))
    line *= np.sqrt((2 * orders[:, None] + 1) / 3.0**orders)
    powers = exponents(degree, dim)
    return frozen(line[powers[:, None], powers].prod(axis=2))
