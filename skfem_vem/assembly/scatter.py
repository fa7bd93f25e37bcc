"""Sum local matrices into a global one, whose pattern is known beforehand."""

from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_matrix

from ..space.pattern import Pattern
from ..support.arrays import Indices, Numbers
from ..support.compiled import compiled, prefetch

# Test dofs (batch, m), trial dofs (batch, n), and matrices (batch, m, n).
Local: TypeAlias = tuple[Indices, Indices, Numbers]


class Scatter:
    """A sum of local matrices. One thread adds them, while the others compute the next."""

    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern
        self._parts = [np.zeros(len(pattern.columns))]  # the real one, and any imaginary one
        self._places = np.zeros(pattern.shape[1], dtype=np.int32)

    def add(self, rows: Indices, columns: Indices, matrices: Numbers) -> None:
        parts = [matrices.real, matrices.imag] if np.iscomplexobj(matrices) else [matrices]
        if len(parts) > len(self._parts):
            self._parts.append(np.zeros_like(self._parts[0]))
        pattern, padded = self._pattern, np.zeros(columns.shape[1] + 1)
        for part, total in zip(parts, self._parts, strict=False):
            _add(rows, columns, part, pattern.offsets, pattern.columns, total, self._places, padded)

    def matrix(self) -> csr_matrix:
        real, *imaginary = self._parts
        values, pattern = real + 1j * imaginary[0] if imaginary else real, self._pattern
        matrix = csr_matrix((values, pattern.columns.copy(), pattern.offsets.copy()), pattern.shape)
        matrix.has_canonical_format = True
        return matrix


@compiled("i2 i2 f3 h1 h1 F1 H1 F1")
def _add(
    rows: Indices,
    dofs: Indices,
    matrices: Numbers,
    offsets: Indices,
    columns: Indices,
    total: Numbers,
    places: Indices,
    padded: Numbers,
) -> None:
    """Go along each global row, adding zero where the cell has nothing: that needs no search."""
    count, last = dofs.shape[1], len(rows) - 1
    for cell in range(len(rows)):
        for j in range(count - 1, -1, -1):  # backwards, since padding repeats a dof after itself
            places[dofs[cell, j]] = j + 1
        for i in range(rows.shape[1]):
            row, soon = rows[cell, i], rows[min(cell + 2, last), i]
            prefetch(offsets, rows[min(cell + 4, last), i])
            prefetch(places, soon)
            for k in range(offsets[soon], offsets[soon + 1] + 7, 8):
                prefetch(total, k)
                prefetch(columns, k)
            for j in range(count):
                padded[j + 1] = matrices[cell, i, j]
            for k in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
                total[k] += padded[np.uint64(places[np.uint64(columns[k])])]
        for j in range(count):
            places[dofs[cell, j]] = 0
