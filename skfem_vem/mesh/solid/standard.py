"""Recognise the standard shapes among polyhedra, and put their corners in order."""

import numpy as np
from skfem.refdom import RefHex, RefTet

from ...support.arrays import Indices
from .. import shapes
from ..selection import matching_rows
from .shells import Shells

# For each shape: scikit-fem's reference cell, and which of VTK's corners each of its own is.
_REFERENCES = {
    shapes.TETRA: (RefTet, [0, 1, 2, 3]),
    shapes.HEXAHEDRON: (RefHex, [6, 2, 5, 7, 1, 3, 4, 0]),
}


def standard_corners(apart: Shells, shape: int) -> tuple[Indices, Indices]:
    """Find the cells of a shape; return them, and their base and then their top."""
    faces, cell_faces = apart.faces, apart.cell_faces
    sizes, corners = list(map(len, shapes.RINGS[shape])), shapes.CORNER_COUNTS[shape]
    is_like = cell_faces.sizes == len(sizes)
    for size in set(sizes):
        is_like &= cell_faces.reduce(np.add, 1 * (faces.sizes == size)) == sizes.count(size)
    cells = np.flatnonzero(is_like)
    own = cell_faces.take(cells).values.reshape(-1, len(sizes))
    base_first = np.argsort(faces.sizes[own] != sizes[0], axis=1, kind="stable")
    entries = faces.entries(np.take_along_axis(own, base_first, axis=1).ravel()).values
    tails, heads = (each[entries].reshape(-1, sum(sizes)) for each in (apart.tails, apart.heads))
    base = tails[:, sizes[0] - 1 :: -1]
    leaves_base = (heads[:, None] != base[:, :, None]).all(axis=1)
    rises = (tails[:, None] == base[:, :, None]) & leaves_base[:, None]
    top = np.take_along_axis(heads, rises.argmax(axis=2), axis=1)[:, : corners - sizes[0]]
    is_standard = (rises.sum(axis=2) == 1).all(axis=1) & np.diff(np.sort(top, axis=1)).all(axis=1)
    return cells[is_standard], np.hstack([base, top])[is_standard]


def scikit_fem_tables(shells: Shells) -> tuple[Indices, Indices] | None:
    """Return ``t`` and ``t2f`` if all cells are tetrahedra, or all are hexahedra."""
    for shape, (reference, order) in _REFERENCES.items():
        if (shells.cell_faces.sizes == reference.nfacets).all():
            cells, corners = standard_corners(shells.separated(np.arange(shells.count))[0], shape)
            if len(cells) == shells.count:
                t, size = corners[:, order], len(reference.facets[0])
                faces = matching_rows(
                    t[:, reference.facets].reshape(-1, size), shells.tails.reshape(-1, size)
                )
                return t.T, faces.reshape(shells.count, -1).T
    return None


def edge_table(t: Indices, edges: Indices) -> Indices:
    """Return ``t2e`` for such a ``t``."""
    reference = RefTet if len(t) == RefTet.nnodes else RefHex
    return matching_rows(t.T[:, reference.edges].reshape(-1, 2), edges.T).reshape(t.shape[1], -1).T
