"""Sum local matrices into a global one."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix

from ..arrays import Indices, Numbers

# Test dofs (batch, m), trial dofs (batch, n), and matrices (batch, m, n).
Piece: TypeAlias = tuple[Indices, Indices, Numbers]


def scatter(pieces: Sequence[Piece], shape: tuple[int, int]) -> csr_matrix:
    total = sum(matrices.size for *_, matrices in pieces)
    rows, columns = np.empty((2, total), dtype=np.int32 if max(shape) < 2**31 else np.int64)
    values = np.empty(total, dtype=np.result_type(float, *{piece[2].dtype for piece in pieces}))
    start = 0
    for test_dofs, trial_dofs, matrices in pieces:
        place = slice(start, start + matrices.size)
        rows[place].reshape(matrices.shape)[...] = test_dofs[:, :, None]
        columns[place].reshape(matrices.shape)[...] = trial_dofs[:, None, :]
        values[place] = matrices.ravel()
        start = place.stop
    return coo_matrix((values, (rows, columns)), shape=shape).tocsr()
