"""The orthonormal polynomials of all cells, whose degrees may differ."""

import numpy as np

from ..support.arrays import Floats, Indices, Numbers
from .polynomials import Polynomials, degree_of, dimension, times


class CellPolynomials:
    """The cells of each degree share one array, so that those of a low degree take little room."""

    def __init__(self, degrees: Indices, dim: int) -> None:
        self._degrees, self._rows = degrees, np.empty(len(degrees), dtype=np.intp)
        self.frames, self._coefficients = np.empty((len(degrees), dim, dim)), {}
        for degree in np.flatnonzero(np.bincount(degrees)).tolist():
            cells, count = np.flatnonzero(degrees == degree), dimension(degree, dim)
            self._rows[cells] = np.arange(len(cells))
            self._coefficients[degree] = np.empty((len(cells), count, count))
        self.count = count  # that of the highest degree

    def put(self, cells: Indices, basis: Polynomials) -> None:
        self.frames[cells] = basis.frames
        self._coefficients[basis.degree][self._rows[cells]] = basis.coefficients

    def __getitem__(self, cells: Indices) -> Polynomials:
        """Cells of a lower degree than the others get further polynomials that are zero."""
        frames, groups = self.frames.take(cells, axis=0), self._by_degree(cells)
        highest = groups[-1][0]
        if len(groups) == 1:
            return Polynomials(highest, frames, self._take(highest, cells))
        coefficients = np.zeros((len(cells), *self._coefficients[highest].shape[1:]))
        for degree, rows in groups:
            own = self._take(degree, cells[rows])
            coefficients[rows, : own.shape[1], : own.shape[1]] = own
        return Polynomials(highest, frames, coefficients)

    def combined(self, cells: Indices, weights: Numbers) -> Polynomials:
        """Return ``self[cells].combined(weights)``, without padding the bases."""
        if len(groups := self._by_degree(cells)) == 1:
            return self[cells].combined(weights)
        dim = self.frames.shape[1]
        count = min(weights.shape[-1], dimension(groups[-1][0], dim))
        coefficients: Floats = np.zeros((*weights.shape[:-1], count), dtype=weights.dtype)
        for degree, rows in groups:
            own = self._take(degree, cells[rows])[:, :count, :count]
            coefficients[rows, ..., : own.shape[1]] = times(weights[rows, ..., : own.shape[1]], own)
        return Polynomials(degree_of(count, dim), self.frames.take(cells, axis=0), coefficients)

    def _take(self, degree: int, cells: Indices) -> Floats:
        return self._coefficients[degree].take(self._rows[cells], axis=0)

    def _by_degree(self, cells: Indices) -> list[tuple[int, Indices]]:
        if len(self._coefficients) == 1 or not len(cells):
            return [(max(self._coefficients), cells[:0])]
        present = np.flatnonzero(np.bincount(degrees := self._degrees[cells])).tolist()
        return [(degree, np.flatnonzero(degrees == degree)) for degree in present]
