"""Evaluate the polynomial projections at a user's points."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix

from ..arrays import Floats, Indices, Numbers, batches
from ..errors import MeshError
from ..mesh import Mesh
from ..mesh.parsing import query_points
from ..reporting import format_point
from .space import Space


def values_at(space: Space, points: ArrayLike, coefficients: Numbers) -> Numbers:
    """Evaluate polynomials given per cell, ``(cell, ..., polynomial)``, with the points last."""
    cells, offsets, shape = _locate(space.mesh, points)
    components = coefficients.shape[1:-1]
    values = np.empty((len(cells), *components), dtype=coefficients.dtype)
    for batch in batches(np.arange(len(cells)), space.polynomials.coefficients[0].size):
        local = space.polynomials[cells[batch]].combined(coefficients[cells[batch]])
        values[batch] = local(offsets[batch])[..., 0]
    return np.moveaxis(values, 0, -1).reshape((*components, *shape))[()]


def probe_matrix(space: Space, points: ArrayLike) -> csr_matrix:
    """Return the matrix from a dof vector to the values of its projection at the points."""
    cells, offsets, _ = _locate(space.mesh, points)
    rows, columns, values = [cells[:0]], [cells[:0]], [np.zeros(0)]
    for batch in space.mesh.cell_batches(cells, 0, space.polynomials.coefficients[0].size):
        local = space.local(cells[batch])
        rows.append(np.repeat(batch, local.dofs.shape[1]))
        columns.append(local.dofs.ravel())
        values.append((space.polynomials[local.cells](offsets[batch]).mT @ local.value).ravel())
    entries = (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns)))
    return csr_matrix(entries, shape=(len(cells), space.N))


def _locate(mesh: Mesh, points: ArrayLike) -> tuple[Indices, Floats, tuple[int, ...]]:
    """Return each point's cell, its offset ``(n, dim, 1)`` from the centroid, and their shape."""
    array = query_points(points, mesh.dim())
    flat = array.reshape(mesh.dim(), -1)
    cells = mesh.find_cells(flat)
    outside = np.flatnonzero(cells < 0)
    if outside.size:
        raise MeshError(
            f"Point {outside[0]}, at {format_point(flat[:, outside[0]])}, is outside the mesh "
            f"({outside.size} of {len(cells)} are). mesh.find_cells(points) gives -1 for those."
        )
    return cells, (flat - mesh.centroids[:, cells]).T[:, :, None], array.shape[1:]
