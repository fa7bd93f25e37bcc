"""Write the samples in the binary forms of their formats."""

import struct

import numpy as np
import scipy.io

import skfem_vem as vem
from tests.io.files import FOLDER

COTTAGE = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0.5, 1.5, 0)])
CELLS = [[0, 1, 2, 3], [3, 2, 4]]


def cell_array(items):
    array = np.empty((len(items), 1), dtype=object)
    for k, item in enumerate(items):
        array[k, 0] = item
    return array


def matlab(path, **options):
    cells = cell_array([np.array(cell, dtype=np.uint8) + 1 for cell in CELLS])
    variables = {"Node": COTTAGE[:, :2], "Element": cells, "rent": [10, 20], "title": "A cottage"}
    scipy.io.savemat(path, variables, appendmat=False, **options)


def matlab_3d(path):
    house = vem.load(FOLDER / "house.msh")
    cells = cell_array([cell_array([face + 1.0 for face in house.faces(i)]) for i in range(2)])
    scipy.io.savemat(path, {"mesh": {"node3": house.p.T, "elem3": cells}}, appendmat=False)


def ply(path, order):
    name = {"<": "little", ">": "big"}[order]
    header = (FOLDER / "cottage.ply").read_text().split("end_header")[0]
    faces = [
        struct.pack(f"{order}B{len(c) + 1}i", len(c), *c, 10 * k + 10) for k, c in enumerate(CELLS)
    ]
    header = header.replace("ascii", f"binary_{name}_endian") + "end_header\n"
    path.write_bytes(header.encode() + COTTAGE.astype(f"{order}f4").tobytes() + b"".join(faces))


def gmsh_22(path, order):
    nodes = b"".join(struct.pack(f"{order}i3d", k + 1, *point) for k, point in enumerate(COTTAGE))
    elements = struct.pack(f"{order}19i", 3, 1, 2, 1, 1, 1, 1, 2, 3, 4, 2, 1, 2, 2, 2, 2, 4, 3, 5)
    path.write_bytes(
        b"$MeshFormat\n2.2 1 8\n%b\n$EndMeshFormat\n$Nodes\n5\n%b\n$EndNodes\n"
        b"$Elements\n2\n%b\n$EndElements\n" % (struct.pack(f"{order}i", 1), nodes, elements)
    )


def vtu(path, *settings):
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

    _by_vtk(vtkXMLUnstructuredGridWriter(), path, settings)


def vtk(path, *settings):
    from vtkmodules.vtkIOLegacy import vtkUnstructuredGridWriter

    _by_vtk(vtkUnstructuredGridWriter(), path, settings)


def _by_vtk(writer, path, settings):
    import pyvista

    grid = pyvista.read(FOLDER / "house.vtk")
    grid.field_data["title"] = ["A house", "x" * 100]
    grid.point_data["wind speed"] = np.ones((9, 3))
    writer.SetInputData(grid)
    writer.SetFileName(str(path))
    for setting in settings:
        name, *arguments = setting.split()
        getattr(writer, name)(*map(int, arguments))
    writer.Write()


WRITERS = {
    "matlab": matlab,
    "matlab compressed": lambda path: matlab(path, do_compression=True),
    "matlab 3D": matlab_3d,
    "ply little": lambda path: ply(path, "<"),
    "ply big": lambda path: ply(path, ">"),
    "gmsh little": lambda path: gmsh_22(path, "<"),
    "gmsh big": lambda path: gmsh_22(path, ">"),
    "vtu text": lambda path: vtu(path, "SetDataModeToAscii"),
    "vtu appended": vtu,
    "vtu raw": lambda path: vtu(path, "EncodeAppendedDataOff", "SetHeaderTypeToUInt64"),
    "vtu plain": lambda path: vtu(path, "SetDataModeToBinary", "SetCompressorTypeToNone"),
    "vtu blocks": lambda path: vtu(path, "SetBlockSize 64", "SetByteOrderToBigEndian"),
    "vtu lzma": lambda path: vtu(path, "SetCompressorTypeToLZMA"),
    "vtk text": vtk,
    "vtk binary": lambda path: vtk(path, "SetFileTypeToBinary"),
    "vtk old binary": lambda path: vtk(path, "SetFileTypeToBinary", "SetFileVersion 42"),
}
