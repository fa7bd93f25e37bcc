"""Sum local matrices into a global one, whose pattern is known beforehand."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_matrix

from ..arrays import BATCH_ENTRIES, Indices, Numbers
from ..compiled import compiled, prefetch
from ..space.pattern import Pattern
from ..threads import for_each, thread_count

# Test dofs (batch, m), trial dofs (batch, n), and matrices (batch, m, n).
Local: TypeAlias = tuple[Indices, Indices, Numbers]


class Scatter:
    """A sum of local matrices.

    Each thread owns some of the rows, and adds to them in the order in which the matrices came.
    """

    def __init__(self, pattern: Pattern) -> None:
        self._pattern, self._threads = pattern, thread_count()
        self._parts = [np.zeros(len(pattern.columns))]  # the real one, and any imaginary one
        self._places = np.zeros((self._threads, pattern.shape[1]), dtype=np.int32)

    def add(self, matrices: Sequence[Local]) -> None:
        if any(np.iscomplexobj(values) for _, _, values in matrices) and len(self._parts) == 1:
            self._parts.append(np.zeros_like(self._parts[0]))
        pattern = self._pattern
        owners = (
            1
            if sum(values.size for _, _, values in matrices) < BATCH_ENTRIES // 2
            else self._threads
        )

        def add_rows(owner: int) -> None:
            for rows, columns, values in matrices:
                parts = [values.real, values.imag] if np.iscomplexobj(values) else [values]
                for part, total in zip(parts, self._parts, strict=False):
                    _add(
                        rows,
                        columns,
                        part,
                        pattern.offsets,
                        pattern.columns,
                        owner,
                        owners,
                        total,
                        self._places[owner],
                    )

        for_each(add_rows, range(owners), fewest=2)

    def matrix(self) -> csr_matrix:
        real, *imaginary = self._parts
        values, pattern = real + 1j * imaginary[0] if imaginary else real, self._pattern
        matrix = csr_matrix((values, pattern.columns.copy(), pattern.offsets.copy()), pattern.shape)
        matrix.has_canonical_format = True
        return matrix


@compiled("i2 i2 f3 h1 h1 i0 i0 F1 H1")
def _add(
    rows: Indices,
    dofs: Indices,
    matrices: Numbers,
    offsets: Indices,
    columns: Indices,
    owner: int,
    owners: int,
    total: Numbers,
    places: Indices,
) -> None:
    """Go along each global row, adding zero where the cell has nothing: that needs no search."""
    count, last = dofs.shape[1], len(rows) - 1
    padded = np.zeros(count + 1)
    for cell in range(len(rows)):
        for i in range(rows.shape[1]):
            prefetch(offsets, rows[min(cell + 4, last), i])
            row = rows[min(cell + 2, last), i]
            prefetch(places, row)
            for k in range(offsets[row], offsets[row + 1] + 7, 8):
                prefetch(total, k)
                prefetch(columns, k)
        for j in range(count - 1, -1, -1):  # backwards, since padding repeats a dof after itself
            places[dofs[cell, j]] = j + 1
        for i in range(rows.shape[1]):
            row = rows[cell, i]
            if owners == 1 or (row >> 10) % owners == owner:
                for j in range(count):
                    padded[j + 1] = matrices[cell, i, j]
                for k in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
                    total[k] += padded[np.uint64(places[np.uint64(columns[k])])]
        for j in range(count):
            places[dofs[cell, j]] = 0
