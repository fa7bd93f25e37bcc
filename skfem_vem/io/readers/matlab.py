"""MATLAB files with the variables of PolyMesher, mVEM, lymph and their kin."""

import io
import warnings
from typing import Any

import numpy as np

from ...errors import MeshError
from ...mesh import shapes
from ...mesh.elements import Elements
from ...mesh.parsing import index_lists, real_array
from ...mesh.raw import RawMesh, numbered_groups
from ...support.arrays import Floats, Indices
from ...support.ragged import Ragged
from .mat_layout import check_layout
from .source import Source

_POINTS = ("node3", "node", "nodes", "vertices", "coordinates", "coords", "points", "p", "coord")
_CELLS = ("elem3", "elem", "element", "elements", "cells", "faces", "polygons", "t", "connectivity")


def read(source: Source) -> RawMesh:
    variables = _variables(source.data)
    tables = {
        name.lower(): name
        for name, value in variables.items()
        if np.size(value) > 1 or np.asarray(value).dtype == object
    }
    found = [next((tables[n] for n in names if n in tables), None) for names in (_POINTS, _CELLS)]
    if found[0] is None or found[1] is None:
        raise MeshError(
            f"Expected points in one of {', '.join(_POINTS)}, and cells in one of "
            f"{', '.join(_CELLS)}; the variables are {', '.join(variables) or 'none'}."
        )
    points, cells = real_array(variables.pop(found[0]), found[0]), variables.pop(found[1])
    if points.ndim != 2 or not {2, 3} & set(points.shape) or not isinstance(cells, np.ndarray):
        raise MeshError(f"{found[0]} must have two or three columns, and {found[1]} be an array.")
    if points.shape[1] not in (2, 3):  # one column per point, and so one per cell
        points, cells = points.T, cells.T
        if (found[0], found[1]) == ("p", "t") and cells.shape[1] == points.shape[1] + 2:
            cells, variables["subdomain"] = cells[:, :-1], cells[:, -1:]  # the PDE Toolbox
    raw = _cells(points, cells)
    if found[1] == "connectivity":
        _add_names_of_lymph(raw, variables)
    for name, values in variables.items():
        if not isinstance(values, np.ndarray) or values.dtype.kind not in "biufc":
            continue
        values = values.ravel() if 1 in values.shape else values
        if name.lower() == "boundary" and values.ndim == 1 and values.size:
            is_mask = len(values) == len(points) and values.max() <= 1
            listed = (
                np.flatnonzero(values) if is_mask else _from_one([values], None, len(points)).values
            )
            raw.boundary_vertices[name] = listed
        elif len(values) == len(points):
            raw.point_data[name] = values
        elif len(values) == raw.count:
            raw.cell_data[name] = values
    return raw


def _add_names_of_lymph(raw: RawMesh, variables: dict[str, Any]) -> None:
    def labels(name: str, count: int) -> dict[str, Indices]:
        values = real_array(variables[name], name).ravel()
        if len(values) != count or not np.isfinite(values).all():
            raise MeshError(f"{name} must hold {count} finite numbers.")
        return numbered_groups(values)

    if "id" in variables:
        raw.subdomains = labels("id", raw.count)
    if "bc_tag" in variables and np.size(given := variables.pop("connectivity_bc", [])):
        facets = _from_one(given, None, len(raw.points))
        if raw.owners is None and (facets.sizes != 2).any():
            raise MeshError("Each row of connectivity_bc must hold the two ends of an edge.")
        raw.boundaries = {k: facets.take(rows) for k, rows in labels("bc_tag", len(facets)).items()}
        del variables["bc_tag"]


def _variables(data: bytes) -> dict[str, Any]:
    """Return the variables, and the fields of those that are structures."""
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise MeshError("This is a version 7.3 file, which is HDF5. In MATLAB, save with '-v7'.")
    if not (is_version_4 := 0 in data[:4]):  # which scipy reads in Python
        check_layout(data)
    try:
        stored = _with_fields(loadmat(io.BytesIO(data)))
        whole = [k for k, v in stored.items() if isinstance(v, np.ndarray) and v.dtype.kind in "iu"]
        # MATLAB stores whole doubles in the smallest type that holds them. mat_dtype restores
        # the class, but drops imaginary parts.
        with warnings.catch_warnings(action="ignore", category=np.exceptions.ComplexWarning):
            declared = _with_fields(loadmat(io.BytesIO(data), mat_dtype=True)) if whole else {}
    except Exception as error:
        raise MeshError(f"The MATLAB file is damaged ({error}).") from error
    return stored | {k: stored[k].astype(float) if is_version_4 else declared[k] for k in whole}


def _with_fields(variables: dict[str, Any]) -> dict[str, Any]:
    fields = {
        field: value[field].item()
        for value in variables.values()
        if isinstance(value, np.ndarray) and value.size == 1
        for field in value.dtype.names or ()
    }
    return fields | {name: value for name, value in variables.items() if name[:2] != "__"}


def _cells(points: Floats, cells: np.ndarray) -> RawMesh:
    if cells.dtype != object:
        rings = _from_one(cells, None, len(points))
        if points.shape[1] == 2 or not np.ptp(points, axis=0).all() or cells.shape[1] not in (4, 8):
            return RawMesh(points, rings)
        kinds = np.where(rings.sizes == 4, shapes.TETRA, shapes.HEXAHEDRON)
        return Elements(points, kinds, rings).raw()
    cells = cells.ravel()
    if not all(isinstance(cell, np.ndarray) for cell in cells):
        raise MeshError("Each cell must be a vector of vertex numbers, or a cell array of faces.")
    if all(cell.dtype != object and 1 in cell.shape for cell in cells) or points.shape[1] == 2:
        return RawMesh(points, _from_one(list(map(np.ravel, cells)), None, len(points)))
    # The faces of a cell are a cell array, or the rows of a matrix.
    faces = [cell.ravel() if cell.dtype == object else cell for cell in cells]
    owners = np.repeat(np.arange(len(faces)), list(map(len, faces)))
    rings = _from_one([np.ravel(face) for cell in faces for face in cell], owners, len(points))
    return RawMesh(points, rings, owners, is_oriented=False)


def _from_one(lists: Any, owners: Indices | None, count: int) -> Ragged:
    """Read indices that count from one. The rows of a matrix may be padded with NaN or zeros."""
    if isinstance(lists, np.ndarray) and lists.dtype.kind in "iuf":
        lists = np.where(np.isnan(lists) | (lists == 0), -1, lists.astype(float))
        if (lists[:, :3] < 0).any():
            raise MeshError("The cells hold 0 or NaN; MATLAB's indices count from 1.")
    return index_lists(lists, owners, count, first=1)
