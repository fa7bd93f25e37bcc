"""Sum local matrices into a global one."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix

from ..arrays import Floats, Indices


def scatter(pieces: Sequence[tuple[Indices, Floats]], size: int) -> csr_matrix:
    """Sum pairs of dofs ``(batch, n)`` and matrices ``(batch, n, n)``."""
    total = sum(matrices.size for _, matrices in pieces)
    rows, columns = np.empty((2, total), dtype=np.int32 if size < 2**31 else np.int64)
    values = np.empty(total)
    start = 0
    for dofs, matrices in pieces:
        place = slice(start, start + matrices.size)
        rows[place].reshape(matrices.shape)[...] = dofs[:, :, None]
        columns[place].reshape(matrices.shape)[...] = dofs[:, None, :]
        values[place] = matrices.ravel()
        start = place.stop
    return coo_matrix((values, (rows, columns)), shape=(size, size)).tocsr()
