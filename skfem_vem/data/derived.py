"""Scalar coefficients that are made from others."""

from collections.abc import Callable

import numpy as np

from ..support.arrays import Floats, Indices
from .coefficient import Coefficient
from .sampling import DiscreteFunction


class Scaled(Coefficient):
    """A scalar coefficient times a number for each cell. Where that is 0, it is not evaluated."""

    def __init__(self, base: Coefficient, factors: Floats) -> None:
        vars(self).update(vars(base))
        self._base, self._factors = base, factors

    @property
    def is_constant(self) -> bool:
        return False

    def __call__(self, cells: Indices, points: Floats) -> Floats:
        if not (rows := np.flatnonzero(self._factors[cells])).size:
            return np.zeros((len(cells), 1))
        inside = self._factors[cells[rows], None] * self._base(cells[rows], points[rows])
        values = np.zeros((len(cells), inside.shape[1]))
        values[rows] = inside
        return values


class Sum(Coefficient):
    """A scalar coefficient plus a function of cells and points that is our own."""

    is_constant, is_zero, has_function = False, False, True

    def __init__(self, base: Coefficient, term: Callable[[Indices, Floats], Floats]) -> None:
        vars(self).update(vars(base))
        self._base, self._term = base, term

    def __call__(self, cells: Indices, points: Floats) -> Floats:
        return self._base(cells, points) + self._term(cells, points)

    def derivative(
        self, function: DiscreteFunction, cells: Indices, points: Floats, values: Floats
    ) -> Floats:
        return self._base.derivative(function, cells, points, self._base(cells, points))
