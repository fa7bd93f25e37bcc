"""Multifrontal factors L D^-1 U without pivoting, where L = U^T if the matrix is symmetric.

A *front* is the dense matrix of one group of a `Tree` and its *border*: the later unknowns that
the group or its descendants touch. What elimination leaves on the border is added to the parent.
"""

import numpy as np
from scipy.sparse import csr_matrix

from ..support.arrays import Floats, Indices
from ..support.compiled import compiled
from ..support.memory import require_memory
from .dissection import Tree


class Fronts:
    """The structure of the factors, and after `factorize` their values."""

    def __init__(self, matrix: csr_matrix, tree: Tree) -> None:
        self._matrix, (self._order, self._starts, self._parents) = matrix, tree
        pivots = np.diff(self._starts)
        self._numbers = np.full(matrix.shape[0], -1)
        self._numbers[self._order] = np.arange(len(self._order))
        groups = np.repeat(np.arange(len(pivots)), pivots)
        graph = matrix.indptr, matrix.indices, self._order, self._numbers, groups, self._parents
        sizes, marks = np.zeros_like(pivots), np.full_like(pivots, -1)
        # It is not if the pattern of the matrix is far from symmetric.
        self.is_valid = _list_members(*graph, marks.copy(), sizes, sizes[:0])
        self._offsets = np.append(0, np.cumsum(sizes))
        self._members = np.empty(self._offsets[-1], dtype=np.int64)
        _list_members(*graph, marks, self._offsets[:-1].copy(), self._members)
        self._blocks, self._sizes = np.append(0, np.cumsum(pivots * sizes)), sizes
        self.entries = int(self._blocks[-1])

    def factorize(self, is_symmetric: bool) -> "Fronts":
        rows = self._matrix
        columns = rows if is_symmetric else rows.T.tocsr()
        # The borders' matrices wait for their parents on a stack.
        areas = (self._sizes - np.diff(self._starts)) ** 2
        tops = np.cumsum(areas - np.bincount(self._parents, areas)[:-1].astype(np.int64))
        floats = (2 - is_symmetric) * self.entries + tops.max() + 2 * self._sizes.max() ** 2
        require_memory(8 * floats, f"Factorising a matrix with {len(self._order):,} rows")
        self._upper = np.empty(self.entries)
        self._lower = self._upper if is_symmetric else np.empty(self.entries)
        _eliminate(
            *(rows.indptr, rows.indices, rows.data, columns.indptr, columns.indices, columns.data),
            *(self._order, self._numbers, self._starts, self._parents, self._offsets),
            *(self._members, self._blocks, tops - areas, int(is_symmetric)),
            *(self._lower, self._upper, np.empty(tops.max())),
            *np.empty((2, self._sizes.max() ** 2)),
            *np.empty((2, np.diff(self._blocks).max())),
            *np.zeros((3, len(self._order)), dtype=np.int64),
        )
        return self

    def solve(self, columns: Floats) -> Floats:
        """Take and return the free rows."""
        places = self._numbers[self._numbers >= 0]
        solutions, scratch = np.empty(columns.shape), np.empty(self._sizes.max())
        structure = self._starts, self._offsets, self._members, self._blocks
        for k in range(columns.shape[1]):
            x = np.empty(len(places))
            x[places] = columns[:, k]
            _substitute(*structure, self._lower, self._upper, scratch, x)
            solutions[:, k] = x[places]
        return solutions


@compiled("h1 h1 i1 i1 i1 i1 I1 I1 I1")
def _list_members(
    indptr: Indices,
    indices: Indices,
    order: Indices,
    numbers: Indices,
    groups: Indices,
    parents: Indices,
    marks: Indices,
    ends: Indices,
    members: Indices,
) -> bool:
    """Enter each unknown in the fronts from its earlier neighbours' up to its own, or count."""
    is_valid = True
    for row in range(len(order)):
        own = groups[row]
        for k in range(indptr[order[row]], indptr[order[row] + 1]):
            column = numbers[np.uint64(indices[np.uint64(k)])]
            if 0 <= column < row:
                front = groups[np.uint64(column)]
                while front < own and marks[front] != row:
                    if len(members):
                        members[ends[front]] = row
                    marks[front] = row
                    ends[front] += 1
                    front = parents[front]
                is_valid &= front <= own
        if len(members):
            members[ends[own]] = row
        ends[own] += 1
    return is_valid


@compiled("h1 h1 f1 h1 h1 f1 i1 i1 i1 i1 i1 i1 i1 i1 i0 F1 F1 F1 F1 F1 F1 F1 I1 I1 I1")
def _eliminate(
    indptr: Indices,
    indices: Indices,
    data: Floats,
    column_indptr: Indices,
    column_indices: Indices,
    column_data: Floats,
    order: Indices,
    numbers: Indices,
    starts: Indices,
    parents: Indices,
    offsets: Indices,
    members: Indices,
    blocks: Indices,
    bottoms: Indices,
    is_symmetric: int,
    lower: Floats,
    upper: Floats,
    stack: Floats,
    dense: Floats,
    product: Floats,
    left: Floats,
    right: Floats,
    places: Indices,
    targets: Indices,
    waiting: Indices,
) -> None:
    """A symmetric front has only its upper triangle. Unsigned indices let the loops vectorise."""
    depth, u = 0, np.uint64
    for front in range(len(parents)):
        first, size = offsets[front], offsets[front + 1] - offsets[front]
        pivots, block = starts[front + 1] - starts[front], blocks[front]
        for i in range(size):
            places[members[first + i]] = i
        for i in range(u(size * size)):
            dense[i] = 0.0
        for side in range(2 - is_symmetric):
            ends, others = (column_indptr, column_indices) if side else (indptr, indices)
            values = column_data if side else data
            for i in range(pivots):
                row = starts[front] + i
                for k in range(u(ends[order[row]]), u(ends[order[row] + 1])):
                    other = numbers[u(others[k])]
                    j = places[other]
                    # An entry without a mirror image may have no place; the solution is checked.
                    if other >= row + side and j < size and members[u(first + j)] == other:
                        dense[u(j * size + i if side else i * size + j)] += values[k]
        while depth and parents[waiting[depth - 1]] == front:
            depth -= 1
            child = waiting[depth]
            border = offsets[child] + starts[child + 1] - starts[child]
            width = offsets[child + 1] - border
            for i in range(width):
                targets[i] = places[members[border + i]]
            for i in range(width):
                to, source = u(targets[i] * size), u(bottoms[child] + i * width)
                for k in range(u(i * is_symmetric), u(width)):
                    dense[to + u(targets[k])] += stack[source + k]

        width = size - pivots
        for side in range(2 - is_symmetric):
            ours = lower if side else upper
            for i in range(pivots):
                to, source, step = (
                    u(block + i * size),
                    u(i if side else i * size),
                    u(size if side else 1),
                )
                for k in range(u(size)):
                    ours[to + k] = dense[source + k * step]
        for i in range(pivots):
            to = u(block + i * size)
            for side in range(2 - is_symmetric):
                ours, theirs = (lower, upper) if side else (upper, lower)
                for j in range(i):
                    source = u(block + j * size)
                    factor = theirs[source + u(i)] / upper[source + u(j)]
                    for k in range(u(i), u(size)):
                        ours[to + k] -= factor * ours[source + k]
            scale, source, row_start = 1 / upper[to + u(i)], to + u(pivots), u(i * width)
            for k in range(u(width)):
                left[row_start + k] = scale * lower[source + k]
                right[row_start + k] = upper[source + k]
        if width:
            np.dot(
                left[: pivots * width].reshape(pivots, width).T,
                right[: pivots * width].reshape(pivots, width),
                product[: width * width].reshape(width, width),
            )
        for i in range(width):
            to, row_start = u(bottoms[front] + i * width), u(i * width)
            source = u((pivots + i) * size + pivots)
            for k in range(u(i * is_symmetric), u(width)):
                stack[to + k] = dense[source + k] - product[row_start + k]
        waiting[depth] = front
        depth += 1


@compiled("i1 i1 i1 i1 f1 f1 F1 F1")
def _substitute(
    starts: Indices,
    offsets: Indices,
    members: Indices,
    blocks: Indices,
    lower: Floats,
    upper: Floats,
    local: Floats,
    x: Floats,
) -> None:
    count, u = len(starts) - 1, np.uint64
    for visit in range(2 * count):  # up the tree, and down again
        front = min(visit, 2 * count - 1 - visit)
        first, size = offsets[front], offsets[front + 1] - offsets[front]
        pivots = starts[front + 1] - starts[front]
        for i in range(size):
            local[i] = x[u(members[first + i])]
        for step in range(pivots):
            i = step if visit < count else pivots - 1 - step
            row, rest = u(blocks[front] + i * size), local[i]
            if visit < count:
                rest /= lower[row + u(i)]
                for k in range(u(i + 1), u(size)):
                    local[k] -= rest * lower[row + k]
            else:
                for k in range(u(i + 1), u(size)):
                    rest -= upper[row + k] * local[k]
                local[i] = rest / upper[row + u(i)]
        for i in range(size):
            x[u(members[first + i])] = local[i]
