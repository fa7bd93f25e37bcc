"""To and from pyvista's grids, and from those to legacy VTK files."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import MeshError
from ..mesh import shapes
from ..mesh.elements import Elements
from ..mesh.higher_order import DEGREES, WEIGHTS
from ..mesh.raw import RawMesh
from ..support.arrays import Numbers
from ..support.ragged import Ragged
from .vtk_arrays import in_space, in_vtk_types
from .vtk_names import raw_mesh_of

# VTK_LONG_LONG and its unsigned twin. By default these arrays would be of C's long, which a legacy
# file names as such, and which has only 32 bits on Windows.
_WIDE_TYPES = {"int64": 16, "uint64": 17}


def raw_mesh_of_pyvista(dataset: Any) -> RawMesh:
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
    for data, role, array in (
        (elements.point_data, WEIGHTS, grid.GetPointData().GetRationalWeights()),
        (elements.cell_data, DEGREES, grid.GetCellData().GetHigherOrderDegrees()),
    ):
        if array is not None:  # it may have any name
            data[role] = np.array(pyvista.convert_array(array))
    return raw_mesh_of(elements, fields)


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
        (grid.GetPointData(), grid.GetCellData(), grid.GetFieldData()),
        (elements.point_data, elements.cell_data, fields),
        strict=True,
    ):
        for name, values in in_vtk_types(arrays).items():
            kind = _WIDE_TYPES.get(values.dtype.name)
            target.AddArray(pyvista.convert_array(values, name=name, deep=True, array_type=kind))
    if elements.point_data.get("u") is not None:
        grid.GetPointData().SetActiveScalars("u")
    return grid


def write_vtk(path: Path, elements: Elements, fields: Mapping[str, Numbers]) -> None:
    """Go by way of memory, since VTK does not tell if the disk is full."""
    writer = import_module("vtkmodules.vtkIOLegacy").vtkUnstructuredGridWriter()
    writer.SetFileTypeToBinary()
    grid = grid_of(elements, fields)
    if (scalars := grid.GetPointData().GetScalars()) and scalars.IsA("vtkUnsignedCharArray"):
        grid.GetPointData().SetActiveScalars(None)  # or they would be written as colours
    writer.SetInputData(grid)
    writer.WriteToOutputStringOn()
    if not writer.Write():
        raise RuntimeError("VTK could not write the mesh.")
    data = writer.GetOutputStdString()
    path.write_bytes(data.encode() if isinstance(data, str) else data)
