"""VTK's XML files of unstructured grids and polygonal data, .vtu and .vtp.

VTK's own reader makes empty or partial meshes of damaged files.
"""

import re

import numpy as np

from ...errors import MeshError
from ...mesh import shapes
from ...mesh.elements import Elements
from ...mesh.higher_order import DEGREES, WEIGHTS
from ...mesh.raw import RawMesh
from ...support.arrays import Indices
from ...support.ragged import Ragged
from ..vtk_arrays import POLY_DATA_SHAPES, face_streams
from ..vtk_names import raw_mesh_of
from . import delegated
from .source import Source, errors_in
from .xml_arrays import Document, Node

_SUFFIXES = {"unstructuredgrid": "vtu", "polydata": "vtp", "structuredgrid": "vts"}
_SUFFIXES |= {"rectilineargrid": "vtr", "imagedata": "vti"}
_SUFFIXES |= {f"p{name}": f"p{suffix}" for name, suffix in _SUFFIXES.items()}
_SUFFIXES["vtkmultiblockdataset"] = "vtm"


def read(source: Source) -> RawMesh:
    match = re.search(rb"""<vtkfile[^>]*?\stype\s*=\s*["'](\w+)""", source.head)
    if match and match[1] == b"collection":
        raise MeshError("This is a collection of files; load one of those.")
    suffix = _SUFFIXES.get(match[1].decode(), "vtu") if match else "vtu"
    if suffix not in ("vtu", "vtp") or b"vtklz4" in source.head:
        source = delegated.converted_by_vtk(source, f".{suffix}")
    document = Document(source)
    grids = document.root.all("UnstructuredGrid") + document.root.all("PolyData")
    if not grids or not grids[0].all("Piece"):
        document.root.fail("expected an UnstructuredGrid or PolyData, with a Piece in it.")
    pieces = [_piece(document, piece) for piece in grids[0].all("Piece")]
    fields = {name: document.values(array) for name, array in grids[0].arrays("FieldData").items()}
    return raw_mesh_of(Elements.joined(pieces), fields)


def _piece(document: Document, piece: Node) -> Elements:
    def integers(section: str, name: str, rows: int | None = None) -> Indices:
        if (array := piece.arrays(section).get(name)) is None:
            if rows == 0 or not count:
                return np.zeros(0, dtype=np.intp)
            piece.fail(f"this piece lacks the array {name!r} in {section}.")
        values = document.values(array, rows).ravel()
        if not (np.abs(values) < 2**53).all() or (values % 1).any():
            array.fail("this array should hold integers.")
        return values.astype(np.intp)

    def lists(section: str, name: str, ends: str, rows: int | None) -> Ragged:
        values, offsets = integers(section, name), np.append(0, integers(section, ends, rows))
        if ends == "faceoffsets":  # -1 for the cells that are no polyhedra
            offsets = np.maximum.accumulate(offsets)
        with errors_in(f"line {piece.arrays(section).get(ends, piece).line}"):
            return Ragged.checked(values, offsets, name)

    point_count, faces = piece.count("NumberOfPoints"), None
    arrays = list(piece.arrays("Points").values())
    points = document.values(arrays[0], point_count) if arrays else np.zeros((0, 3))
    if points.shape[1:] not in ((2,), (3,)) or len(points) != point_count:
        piece.fail("this piece lacks points of three components.")
    if piece.all("Cells"):
        count = piece.count("NumberOfCells")
        nodes = lists("Cells", "connectivity", "offsets", count)
        types = integers("Cells", "types", count)
        polyhedra = np.flatnonzero(types == shapes.POLYHEDRON)
        if polyhedra.size and "face_offsets" in piece.arrays("Cells"):
            rings = lists("Cells", "face_connectivity", "face_offsets", None)
            of_cells = lists("Cells", "polyhedron_to_faces", "polyhedron_offsets", count)
            if ((of_cells.values < 0) | (of_cells.values >= len(rings))).any():
                piece.arrays("Cells")["polyhedron_to_faces"].fail("an index is out of range.")
            faces = rings.take(of_cells.values), of_cells.owners
        elif polyhedra.size:
            faces = face_streams(lists("Cells", "faces", "faceoffsets", count), polyhedra)
    else:
        parts = []
        for section in ("Verts", "Lines", "Polys", "Strips"):
            count = piece.count(f"NumberOf{section}")
            parts.append(lists(section, "connectivity", "offsets", count))
        nodes, types = Ragged.joined(parts), np.repeat(POLY_DATA_SHAPES, list(map(len, parts)))
    point_data, cell_data = (
        {name: document.values(array, rows) for name, array in piece.arrays(section).items()}
        for section, rows in (("PointData", point_count), ("CellData", len(nodes)))
    )
    for data, tag, role in ((point_data, "PointData", WEIGHTS), (cell_data, "CellData", DEGREES)):
        for holder in piece.all(tag):
            if (name := holder.attributes.get(role)) in data:  # the array may have any name
                data[role] = data[name]
    elements = Elements(points, types, nodes, faces, {}, point_data, cell_data)
    with errors_in(f"line {(piece.all('Cells') or [piece])[0].line}"):
        elements.check()
    return elements
