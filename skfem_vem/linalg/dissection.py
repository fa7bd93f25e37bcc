"""An order of elimination by nested dissection: halve the cells, and take the cuts last.

A *leaf* is a few cells. Its code holds the side of each cut that it lies on, from the highest bit.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from ..space.space import Space
from ..support.arrays import Floats, Indices, Mask
from ..support.compiled import compiled

_BITS = 52  # which a float holds exactly
_DOFS_PER_LEAF = 32
# Longer cuts are eliminated piece by piece, so that matrix products do nearly all the work.
_MOST_PIVOTS = 48


class Tree(NamedTuple):
    """Groups of unknowns that are eliminated together, each after all its descendants."""

    order: Indices  # the free dofs
    starts: Indices  # of each group in that order, and the end
    parents: Indices  # for a root, the number of groups


def leaves_of_dofs(space: Space) -> Indices:
    """Return the code of the first leaf that has each dof."""
    mesh, count = space.mesh, space.N
    vertices = mesh.cell_entities[0]
    widths = [
        vertices.reduce(np.maximum, x) - vertices.reduce(np.minimum, x)
        for x in (axis[vertices.values] for axis in mesh.p)
    ]
    codes = _bisected(mesh.centroids, np.array(widths), _DOFS_PER_LEAF * mesh.nelements / count)
    leaves = np.full(count, codes.max())
    for like in space.by_type:
        np.minimum.at(leaves, like.dofs.ravel(), np.repeat(codes[like.cells], like.dofs.shape[1]))
    return leaves


def _bisected(centers: Floats, widths: Floats, most_cells: float) -> Indices:
    """Cut each part at its mean centre, across the axis along which it has the most cells."""
    count, offsets = centers.shape[1], centers.copy()
    parts, cells = np.zeros(count, dtype=np.intp), np.arange(count)
    codes: Indices = np.zeros(1, dtype=np.int64)
    for bit in reversed(range(_BITS)):
        sizes = np.bincount(parts)
        if not (is_large := sizes > max(most_cells, 1)).any():
            break
        lengths = []
        for x, width in zip(offsets, widths, strict=True):
            x -= (np.bincount(parts, x) / sizes)[parts]
            lengths.append(np.bincount(parts, np.abs(x)) / np.bincount(parts, width))
        is_beyond = offsets.take((count * np.argmax(lengths, axis=0))[parts] + cells) > 0
        halves = 2 * parts + (is_beyond & is_large[parts])
        is_used = np.bincount(halves, minlength=2 * len(codes)) > 0
        parts = (np.cumsum(is_used) - 1)[halves]
        codes = np.column_stack([codes, codes | 1 << bit]).ravel()[is_used]
    return codes[parts]


def dissected(matrix: csr_matrix, is_free: Mask, leaves: Indices) -> Tree:
    """Put each unknown in the smallest part that holds its leaf and its neighbours' later ones.

    A cell's own dofs thus stay in its leaf, and are condensed before all others.
    """
    free, reach = np.flatnonzero(is_free), leaves.copy()
    _raise_to_neighbours(matrix.indptr, matrix.indices, leaves * is_free, reach)
    own = leaves[free]
    heights = np.frexp(own ^ reach[free])[1].astype(np.int64)
    lasts = own | ((1 << heights) - 1)
    ranks = np.argsort(keys := 64 * lasts + heights, kind="stable")
    places, is_first = np.arange(len(free)), np.diff(keys[ranks], prepend=-1) > 0
    starts = np.flatnonzero((places - np.maximum.accumulate(places * is_first)) % _MOST_PIVOTS == 0)
    firsts = (lasts + 1 - (1 << heights))[ranks[starts]].tolist()
    parents, orphans = np.full(len(starts), len(starts)), [0]
    for group in range(1, len(starts)):
        while orphans and firsts[orphans[-1]] >= firsts[group]:
            parents[orphans.pop()] = group
        orphans.append(group)
    return Tree(free[ranks], np.append(starts, len(free)), parents)


@compiled("h1 h1 i1 I1")
def _raise_to_neighbours(indptr: Indices, indices: Indices, values: Indices, most: Indices) -> None:
    """NumPy's gather and reduceat take four times as long."""
    for row in range(len(most)):
        largest = most[row]
        for k in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            largest = max(largest, values[np.uint64(indices[k])])
        most[row] = largest
