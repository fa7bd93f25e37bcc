"""To and from pyvista's grids, and from those to files."""

import re
from collections.abc import Mapping
from importlib import import_module
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np

from ..arrays import Numbers
from ..errors import MeshError
from ..mesh import shapes
from ..mesh.draft import Draft
from ..mesh.elements import Elements
from ..ragged import Ragged
from .vtk_arrays import draft_of


def draft_of_pyvista(dataset: Any) -> Draft:
    pyvista = import_module("pyvista")
    if isinstance(dataset, pyvista.MultiBlock):
        dataset = dataset.combine()
    if not isinstance(dataset, pyvista.DataSet):
        raise MeshError(f"Expected a pyvista mesh, not {type(dataset).__name__}.")
    grid = dataset.cast_to_unstructured_grid()
    if not grid.n_cells:
        raise MeshError("The mesh has no cells.")
    elements = Elements(
        np.array(grid.points), np.array(grid.celltypes, int), _rows(grid.GetCells())
    )
    if (elements.shapes == shapes.POLYHEDRON).any():
        of_cells = _rows(grid.GetPolyhedronFaceLocations())
        elements.faces = _rows(grid.GetPolyhedronFaces()).take(of_cells.values), of_cells.owners
    elements.point_data, elements.cell_data, fields = (
        {
            name: np.array(values)
            for name, values in data.items()
            if np.asarray(values).dtype.kind in "biufc"
        }
        for data in (grid.point_data, grid.cell_data, grid.field_data)
    )
    return draft_of(elements, fields)


def _rows(cells: Any) -> Ragged:
    convert = import_module("pyvista").convert_array
    arrays = convert(cells.GetConnectivityArray()), convert(cells.GetOffsetsArray())
    return Ragged.checked(*arrays, "cells")


def grid_of(elements: Elements, fields: Mapping[str, Numbers]) -> Any:
    pyvista = import_module("pyvista")

    def cell_array(rows: Ragged) -> Any:
        return pyvista.CellArray.from_arrays(rows.offsets.copy(), rows.values.copy(), deep=True)

    grid = pyvista.UnstructuredGrid()
    grid.points = in_space(elements.points)
    types = pyvista.convert_array(elements.shapes.astype(np.uint8), deep=True)
    if elements.faces and len(elements.faces[1]):
        faces, owners = elements.faces
        of_cells = Ragged.from_owners(np.arange(len(owners)), owners, len(elements.shapes))
        grid.SetPolyhedralCells(types, *map(cell_array, (elements.nodes, of_cells, faces)))
    else:
        grid.SetCells(types, cell_array(elements.nodes))
    for target, arrays in zip(
        _attributes(grid), (elements.point_data, elements.cell_data, fields), strict=True
    ):
        for name, values in _real(arrays).items():
            target.AddArray(pyvista.convert_array(values, name=name, deep=True))
    if elements.point_data.get("u") is not None:
        grid.GetPointData().SetActiveScalars("u")
    return grid


def in_space(vectors: Numbers) -> Numbers:
    """Add a third component to vectors in the plane, as ParaView wants it."""
    return np.pad(vectors, [(0, 0), (0, vectors.shape[1] == 2)])


def _attributes(grid: Any) -> tuple[Any, Any, Any]:
    return grid.GetPointData(), grid.GetCellData(), grid.GetFieldData()


def _real(arrays: Mapping[str, Numbers]) -> dict[str, Numbers]:
    """Return the arrays in the types and the shapes that VTK has."""
    result = {}
    for name, values in arrays.items():
        if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", name):
            raise MeshError(f"VTK files cannot hold the characters of the name {name!r}.")
        parts = (
            {f"{name}.real": values.real, f"{name}.imag": values.imag}
            if np.iscomplexobj(values)
            else {name: values}
        )
        for key, part in parts.items():
            dtype = {"?": np.uint8, "e": np.float32, "g": float}.get(
                part.dtype.char, part.dtype.type
            )
            result[key] = np.ascontiguousarray(part.reshape(len(part), -1), dtype=dtype)
    return result


def vtu_bytes(grid: Any) -> bytes:
    """VTK does not escape names, so it is given numbers that are then replaced."""
    arrays = [
        data.GetArray(k) for data in _attributes(grid) for k in range(data.GetNumberOfArrays())
    ]
    names = [quoteattr(array.GetName(), {'"': "&quot;"}).encode() for array in arrays]
    for number, array in enumerate(arrays):
        array.SetName(f"@{number}")
    writer = import_module("vtkmodules.vtkIOXML").vtkXMLUnstructuredGridWriter()
    writer.SetDataModeToBinary()
    _write(writer, grid)
    return re.sub(
        rb'"@(\d+)"', lambda match: names[int(match[1])], writer.GetOutputString().encode()
    )


def vtk_bytes(grid: Any) -> bytes:
    writer = import_module("vtkmodules.vtkIOLegacy").vtkUnstructuredGridWriter()
    writer.SetFileTypeToBinary()
    _write(writer, grid)
    data = writer.GetOutputStdString()
    return data.encode() if isinstance(data, str) else data


def _write(writer: Any, grid: Any) -> None:
    """Write to memory, since VTK does not tell if the disk is full."""
    writer.SetInputData(grid)
    writer.WriteToOutputStringOn()
    if not writer.Write():
        raise RuntimeError("VTK could not write the mesh.")
