"""Which entries of a global matrix can be other than zero."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..errors import TooLargeError
from ..support.arrays import Indices
from ..support.compiled import compiled, prefetch
from ..support.ragged import Ragged
from ..support.threads import in_order

MOST_ENTRIES = 2**31 - 1
_ROWS_AT_ONCE = 2**14


@dataclass(frozen=True, eq=False)
class Pattern:
    """Compressed rows with ascending columns."""

    shape: tuple[int, int]
    offsets: Indices
    columns: Indices

    @classmethod
    def of_cells(cls, shape: tuple[int, int], rows: Ragged, columns: Ragged) -> "Pattern":
        """Each cell joins all its rows to all its columns, which must ascend."""
        if (entries := int(rows.sizes @ columns.sizes)) > MOST_ENTRIES:
            raise TooLargeError(
                f"The matrix would have about {entries:,} entries; the limit is {MOST_ENTRIES:,}."
            )
        marks = np.ones(len(rows.values), dtype=bool)
        cells = csr_array((marks, rows.values, rows.offsets), (len(rows), shape[0])).tocsc()
        starts, members = cells.indptr.astype(np.intp), cells.indices.astype(np.intp)
        bounds = np.append(0, np.cumsum(columns.sizes[members]))[starts]
        sizes = np.empty(shape[0], dtype=np.int32)

        def part(first: int) -> Indices:
            last = min(first + _ROWS_AT_ONCE, shape[0])
            found = np.empty(bounds[last] - bounds[first] + 1, dtype=np.int32)
            own = starts[first : last + 1], members, columns.offsets, columns.values
            return found[: _unite(*own, sizes[first:last], found, np.empty_like(found))]

        found = np.concatenate(list(in_order(part, range(0, shape[0], _ROWS_AT_ONCE))))
        return cls(shape, np.append(0, np.cumsum(sizes)).astype(np.int32), found)


@compiled("i1 i1 i1 i1 H1 H1 H1")
def _unite(
    starts: Indices,
    cells: Indices,
    offsets: Indices,
    columns: Indices,
    sizes: Indices,
    found: Indices,
    before: Indices,
) -> int:
    """Merge the columns of the cells at each row; return the total count."""
    end = 0
    for row in range(len(sizes)):
        first, count, size = starts[row], starts[row + 1] - starts[row], 0
        # The dofs of one entity follow each other, and have the same cells.
        is_repeat = row > 0 and count == first - starts[row - 1]
        for k in range(count if is_repeat else 0):
            is_repeat &= cells[first + k] == cells[first + k - count]
        if is_repeat:
            size = sizes[row - 1]
            for k in range(end, end + size):
                found[np.uint64(k)] = found[np.uint64(k - size)]
        for member in range(first, first if is_repeat else first + count):
            prefetch(offsets, cells[min(member + 16, len(cells) - 1)])
            prefetch(columns, offsets[cells[min(member + 8, len(cells) - 1)]])
            for k in range(size):
                before[k] = found[np.uint64(end + k)]
            before[size], length, size = 2**31 - 1, size, 0
            i, j, stop = 0, offsets[cells[member]], offsets[cells[member] + 1]
            while j < stop:
                old, new = before[np.uint64(i)], columns[np.uint64(j)]
                found[np.uint64(end + size)] = min(old, new)
                i, j, size = i + (old <= new), j + (new <= old), size + 1
            for k in range(i, length):
                found[np.uint64(end + size)] = before[k]
                size += 1
        sizes[row] = size
        end += size
    return end
