"""Turn points and cells, as people have them, into clean arrays."""

from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MeshError
from ..support.arrays import EPSILON, Floats, Indices, first_where
from ..support.ragged import Ragged
from ..support.reporting import format_point

# Fourth powers of lengths are formed, and must neither overflow nor underflow.
LARGEST_LENGTH = 1e60
SMALLEST_LENGTH = 1e-60

_EXPECTED = {
    2: "cells must be a list of lists of vertex numbers, such as [[0, 1, 2], [0, 2, 3]].",
    3: "Each cell must be a list of faces, and each face a list of vertex numbers.",
}


def real_array(values: ArrayLike, name: str) -> Floats:
    """Return a copy of ``values`` in double precision."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise MeshError(f"{name} must be a rectangular array of real numbers: {error}") from None


def query_points(points: ArrayLike, dim: int) -> Floats:
    """Return ``(dim, ...)``. To take ``(n, dim)`` too would misread it whenever n is dim."""
    array = real_array(points, "points")
    if array.shape[:1] != (dim,):
        hint = " Transpose them." if array.shape[1:] == (dim,) else ""
        raise MeshError(f"points must have shape ({dim}, ...), not {array.shape}.{hint}")
    return array


def precision_of(points: Any) -> float:
    """Return the machine epsilon of the coarsest type among the coordinates, at best a double's."""
    rows = points if isinstance(points, list | tuple) else [points]
    types = [np.asarray(row).dtype for row in rows]
    return max([EPSILON, *(float(np.finfo(each).eps) for each in types if each.kind == "f")])


def planar_points(points: ArrayLike) -> Floats:
    """Return ``(2, n)`` coordinates from either layout, dropping a constant z."""
    array = real_array(points, "points")
    layouts = [a for a in (array.T, array) if a.ndim == 2 and len(a) in (2, 3) and a.shape[1] >= 3]
    if not layouts:
        raise MeshError(f"points must have shape (n, 2) or (2, n) with n >= 3, not {array.shape}.")
    for layout in layouts:
        if len(layout) == 2 or is_constant(layout, 2):
            return np.ascontiguousarray(layout[:2])
    raise MeshError(
        "The points have a z coordinate that varies. Surfaces in 3D are not supported; "
        "give the coordinates in the plane of the mesh."
    )


def spatial_points(points: ArrayLike) -> Floats:
    """Return ``(3, n)`` coordinates from either layout."""
    array = real_array(points, "points")
    if array.ndim != 2 or min(array.shape) != 3 or max(array.shape) < 4:
        raise MeshError(f"points must have shape (n, 3) or (3, n) with n >= 4, not {array.shape}.")
    return np.ascontiguousarray(array if len(array) == 3 else array.T)


def is_constant(points: Floats, axis: int) -> bool:
    """Allow for rounding to single precision, unless that is a visible part of the mesh's size."""
    extent = np.ptp(np.nan_to_num(np.delete(points, axis, axis=0)), axis=1).max()
    height = np.abs(points[axis]).max()
    rounding = min(4 * float(np.finfo(np.float32).eps) * max(height, extent), 1e-3 * extent)
    return bool(np.ptp(points[axis]) <= rounding + 4 * EPSILON * height)


def vertex_lists(cells: Any, points: Floats) -> Ragged:
    """Return the cells as rows of checked vertex numbers, without padding."""
    rows = _rows(cells, None, points)
    require_three_vertices(rows)
    return rows


def face_lists(cells: Any, points: Floats) -> tuple[Ragged, Indices, int]:
    """Return the faces of all cells likewise, the cell of each, and the number of cells."""
    try:
        cells = list(cells)
        owners = np.repeat(np.arange(len(cells)), [len(cell) for cell in cells])
    except (TypeError, ValueError):
        raise MeshError(_EXPECTED[3]) from None
    return _rows(chain.from_iterable(cells), owners, points), owners, len(cells)


def _rows(lists: Any, cells: Indices | None, points: Floats) -> Ragged:
    rows = index_lists(lists, cells, points.shape[1])
    check_coordinates(rows, np.arange(len(rows)) if cells is None else cells, points)
    return rows


def index_lists(lists: Any, cells: Indices | None, count: int, first: int = 0) -> Ragged:
    """Check lists of vertex numbers. They belong to ``cells``, or else each is a cell."""
    values, sizes = _flatten(lists, _EXPECTED[2 if cells is None else 3])
    cells = np.arange(len(sizes)) if cells is None else cells
    if (
        entry := first_where((values != np.round(values)) | (np.abs(values) > 2.0**53))
    ) is not None:
        cell = cells[np.searchsorted(np.cumsum(sizes), entry, side="right")]
        raise MeshError(f"Cell {cell} refers to {values[entry]}, which is not a vertex number.")
    rows = Ragged.from_sizes(values.astype(np.intp), sizes)
    is_padding = rows.values == -1
    remaining = np.cumsum(~is_padding)
    remaining = remaining[rows.offsets[1:][rows.owners] - 1] - remaining
    rows = rows.keep(~(is_padding & (remaining == 0)))
    _check_range(rows, cells, count, first)
    return Ragged(rows.values - first, rows.offsets)


def require_three_vertices(rows: Ragged) -> None:
    if (cell := first_where(rows.sizes < 3)) is not None:
        raise MeshError(
            f"Cell {cell} has no area: its only distinct vertices are {rows[cell].tolist()}, "
            "and a polygon needs three."
        )


def _flatten(cells: Any, expected: str) -> tuple[Floats, Indices]:
    if isinstance(cells, np.ma.MaskedArray):
        cells = np.ma.filled(cells.astype(float), -1)
    try:
        if isinstance(cells, np.ndarray) and cells.ndim == 2 and cells.dtype != object:
            values, sizes = np.asarray(cells).ravel(), np.full(len(cells), cells.shape[1])
        else:
            cells = list(cells)
            sizes = np.fromiter(map(len, cells), dtype=np.intp, count=len(cells))
            values = np.array(list(chain.from_iterable(cells)))
        if values.ndim != 1 or values.dtype.kind not in "iuf":
            raise TypeError
    except (TypeError, ValueError):
        raise MeshError(expected) from None
    if len(sizes) == 0:
        raise MeshError("The mesh has no cells.")
    return values, sizes


def _check_range(rows: Ragged, cells: Indices, count: int, first: int) -> None:
    if (entry := first_where((rows.values < first) | (rows.values >= first + count))) is not None:
        one_based = rows.values.min() >= 1 and rows.values.max() == count
        raise MeshError(
            f"Cell {cells[rows.owners[entry]]} refers to vertex {rows.values[entry]}, which is "
            f"out of range: the vertices are numbered {first} to {first + count - 1}."
            + (" The indices look 1-based; subtract 1 from them." if one_based else "")
        )


def check_coordinates(rows: Ragged, cells: Indices, points: Floats) -> None:
    is_bad = ~(np.abs(points).max(axis=0) <= LARGEST_LENGTH)
    if is_bad.any():
        entries = np.flatnonzero(is_bad[rows.values])
        vertex = rows.values[entries[0]] if entries.size else np.argmax(is_bad)
        place = (
            f"Cell {cells[rows.owners[entries[0]]]} has" if entries.size else "There is an unused"
        )
        raise MeshError(
            f"{place} vertex {vertex} at {format_point(points[:, vertex])}; coordinates must be "
            f"finite (not NaN) and at most {LARGEST_LENGTH:g} in size."
        )


def cut_lines(
    across: ArrayLike | None, through: ArrayLike | None, dim: int, count: int
) -> Floats | None:
    """Check those arguments of `refined`. Return unit vectors or zero, over points or NaN."""
    if across is None:
        if through is not None:
            raise MeshError("through places the cuts of across, which is not given.")
        return None
    points = np.full((2, count), np.nan) if through is None else real_array(through, "through")
    if points.shape != (2, count) or np.isinf(points).any():
        raise MeshError(
            f"through must have a point or NaN for each cell, and so the shape (2, {count})."
        )
    if dim != 2:
        raise MeshError("across cuts only polygons. Leave it out to refine polyhedra.")
    vectors = real_array(across, "across")
    if vectors.shape != (2, count):
        raise MeshError(
            f"across must have a vector for each cell of the mesh, marked or not, and so the "
            f"shape (2, {count}), not {vectors.shape}."
        )
    if (cell := first_where(~np.isfinite(np.abs(vectors).max(axis=0)))) is not None:
        raise MeshError(
            f"across is not finite for cell {cell}. A zero vector asks for the usual refinement."
        )
    largest = np.abs(vectors).max(axis=0)
    vectors /= np.where(largest > 0, largest, 1)  # or the length could overflow
    return np.vstack([vectors / np.maximum(np.hypot(*vectors), 1), points])
