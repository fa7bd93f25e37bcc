"""Evaluate the polynomial projections at a user's points."""

import numbers
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix

from ..data.sampling import DiscreteFunction, current_sampling
from ..errors import MeshError, ProblemError
from ..mesh import Mesh
from ..mesh.parsing import query_points
from ..support.arrays import Floats, Indices, Numbers, batches
from ..support.reporting import format_point
from .space import Space


def values_at(
    space: Space,
    points: ArrayLike,
    coefficients: Numbers,
    functions: Sequence[DiscreteFunction],
    is_gradient: bool = False,
    outside: float | None = None,
) -> Numbers:
    """Evaluate polynomials given per cell, ``(cell, ..., polynomial)``, with the points last.

    They are the projections of ``functions``, one for each component, or of their gradients.
    """
    array = query_points(points, space.mesh.dim())
    flat, known = array.reshape(len(array), -1), current_sampling()
    if outside is not None:
        values = _values_or(
            outside, space, space.mesh.find_cells(points).ravel(), flat, coefficients
        )
    elif known is None or not known.is_at(array):
        values = values_in(space, _holders(space.mesh, points), flat, coefficients)
    else:
        is_own = known.mesh.cell_entities is space.mesh.cell_entities
        hosts = known.cells if is_own else space.mesh.hosts(known.points)
        values = values_on(space, hosts, known.points, coefficients, partial(_holders, space.mesh))
    if known is not None:
        known.functions += functions
        if known.shifts and not is_gradient:
            values += [known.shifts.get(function.key, 0) for function in functions]
    return np.moveaxis(values, 0, -1).reshape((*coefficients.shape[1:-1], *array.shape[1:]))[()]


def _values_or(
    outside: float, space: Space, cells: Indices, points: Floats, coefficients: Numbers
) -> Numbers:
    if not isinstance(outside, numbers.Real):
        raise ProblemError(f"outside must be a number, such as np.nan, not {outside!r:.60}.")
    values = np.full((len(cells), *coefficients.shape[1:-1]), outside, dtype=coefficients.dtype)
    values[cells >= 0] = values_in(space, cells[cells >= 0], points[:, cells >= 0], coefficients)
    return values


def values_on(
    space: Space,
    hosts: Indices,
    points: Floats,
    coefficients: Numbers,
    locate: Callable[[Floats], Indices],
) -> Numbers:
    """Do as `values_in` for clusters ``(n, dim, point)``; search only for those of host -1."""
    (count, dim, each), shape = points.shape, coefficients.shape[1:-1]
    values = np.empty((count, each, *shape), dtype=coefficients.dtype)
    cells, is_spread = hosts[hosts >= 0], hosts < 0
    local = space.polynomials.combined(cells, coefficients[cells])
    values[~is_spread] = np.moveaxis(
        local(points[~is_spread] - space.mesh.centroids.T[cells, :, None]), -1, 1
    )
    if is_spread.any():
        flat = points[is_spread].swapaxes(0, 1).reshape(dim, -1)
        values[is_spread] = values_in(space, locate(flat), flat, coefficients).reshape(
            -1, each, *shape
        )
    return values.reshape(count * each, *shape)


def values_in(space: Space, cells: Indices, points: Floats, coefficients: Numbers) -> Numbers:
    """Do likewise at points ``(dim, n)`` whose cells are known, with the points first."""
    offsets = (points - space.mesh.centroids[:, cells]).T[:, :, None]
    values = np.empty((len(cells), *coefficients.shape[1:-1]), dtype=coefficients.dtype)
    for batch in batches(np.arange(len(cells)), space.polynomials.count**2):
        local = space.polynomials.combined(cells[batch], coefficients[cells[batch]])
        values[batch] = local(offsets[batch])[..., 0]
    return values


def probe_matrix(space: Space, points: ArrayLike) -> csr_matrix:
    """Return the matrix from a dof vector to its values at the points, entry by entry."""
    flat = query_points(points, space.mesh.dim()).reshape(space.mesh.dim(), -1)
    cells, size = _holders(space.mesh, points), space.element.operators(len(flat))["value"].size
    offsets = (flat - space.mesh.centroids[:, cells]).T[:, :, None]
    rows, columns, values = [cells[:0]], [cells[:0]], [np.zeros(0)]
    for batch in space.batches_of(cells, 2 * space.degree):
        local = space.local(cells[batch])
        polynomials = space.polynomials[local.cells](offsets[batch]).mT
        for k, entry in enumerate(local.fields()[:size]):
            rows.append(np.repeat(k * len(cells) + batch, local.dofs.shape[1]))
            columns.append(local.dofs.ravel())
            values.append((polynomials[:, :, : entry.shape[1]] @ entry).ravel())
    entries = (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns)))
    return csr_matrix(entries, shape=(size * len(cells), space.N))


def _holders(mesh: Mesh, points: ArrayLike) -> Indices:
    """Take the points as the user gave them, since their type tells how they were rounded."""
    cells = mesh.find_cells(points).ravel()
    outside = np.flatnonzero(cells < 0)
    if outside.size:
        flat = query_points(points, mesh.dim()).reshape(mesh.dim(), -1)
        raise MeshError(
            f"Point {outside[0]}, at {format_point(flat[:, outside[0]])}, is outside the mesh "
            f"({outside.size} of {len(cells)} are). mesh.find_cells(points) gives -1 for those, "
            "and a solution takes a value for them, as in outside=np.nan."
        )
    return cells
