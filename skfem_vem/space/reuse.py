"""Take the projectors of unchanged cells from the space before a refinement."""

import numpy as np

from ..mesh import Mesh
from ..support.arrays import EPSILON, Indices
from .local import LocalSpaces


def parents_in(old: Mesh, new: Mesh) -> Indices | None:
    """Return the old cell of each new one, if the new mesh is the old or a refinement of it."""
    parents = np.arange(new.nelements) if new.cell_entities is old.cell_entities else new.parents
    if parents is None or parents.max() != old.nelements - 1:
        return None
    if not np.array_equal(new.p[:, : old.nvertices], old.p):
        return None
    # Other cells on the same vertices would have other centroids.
    moments = [
        np.bincount(parents, new.measures * x) for x in new.centroids - old.centroids[:, parents]
    ]
    slack = old.measures * (1e-9 * old.diameters + 16 * EPSILON * old.magnitude)
    return parents if (np.abs(moments) <= slack).all() else None


def unchanged_cells(old: Mesh, new: Mesh) -> Indices:
    """Return for each new cell the old one with the very same local dofs, or -1."""
    same = np.full(new.nelements, -1)
    if (parents := parents_in(old, new)) is None:
        return same
    is_alike = [
        ours.sizes == theirs.sizes[parents]
        for ours, theirs in zip(new.cell_entities, old.cell_entities, strict=True)
    ]
    cells = np.flatnonzero(np.all(is_alike, axis=0) & (new.measures == old.measures[parents]))
    if cells.size:
        ours, theirs = new.cell_entities[0].take(cells), old.cell_entities[0].take(parents[cells])
        cells = cells[ours.reduce(np.logical_and, ours.values == theirs.values)]
        same[cells] = parents[cells]
    return same


def copy_rows(source: LocalSpaces, rows: Indices, target: LocalSpaces, places: Indices) -> None:
    """Copy the matrices of cells between types, which may be padded differently."""
    theirs, ours = source.is_real[rows], target.is_real[places]
    is_alike = np.array_equal(theirs, ours)
    pairs = [(source.polynomial_dofs, target.polynomial_dofs, 1)]
    pairs += [(old, target.operators[name], old.ndim - 1) for name, old in source.operators.items()]
    for old, new, axis in pairs:
        if is_alike:
            new[places] = old.take(rows, axis=0)
            continue
        (cells, to), source_columns = np.nonzero(ours), np.nonzero(theirs)[1]
        new[places] = 0
        np.moveaxis(new, axis, 1)[places[cells], to] = np.moveaxis(old, axis, 1)[
            rows[cells], source_columns
        ]
