"""Sum local matrices into a global one."""

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix

from ..arrays import Indices, Numbers

# Local matrices are summed whenever this many entries have gathered, to bound the memory.
_MOST_WAITING = 2**23


class Scatter:
    """A sum of local matrices."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape, self._total = shape, csr_matrix(shape)
        self._waiting: list[tuple[Indices, Indices, Numbers]] = []
        self._count = 0

    def add(self, test_dofs: Indices, trial_dofs: Indices, matrices: Numbers) -> None:
        """Add ``(batch, m, n)`` at the dofs ``(batch, m)`` and ``(batch, n)``."""
        self._waiting.append((test_dofs, trial_dofs, matrices))
        self._count += matrices.size
        if self._count > max(_MOST_WAITING, self._total.nnz // 4):
            self.matrix()

    def matrix(self) -> csr_matrix:
        rows, columns = np.empty(
            (2, self._count), dtype=np.int32 if max(self._shape) < 2**31 else np.int64
        )
        values = np.empty(
            self._count, np.result_type(float, *{piece[2].dtype for piece in self._waiting})
        )
        start = 0
        for test_dofs, trial_dofs, matrices in self._waiting:
            place = slice(start, start + matrices.size)
            rows[place].reshape(matrices.shape)[...] = test_dofs[:, :, None]
            columns[place].reshape(matrices.shape)[...] = trial_dofs[:, None, :]
            values[place] = matrices.ravel()
            start = place.stop
        self._waiting, self._count = [], 0
        part = coo_matrix((values, (rows, columns)), shape=self._shape).tocsr()
        self._total = self._total + part if self._total.nnz else part
        return self._total
