"""Tell a file's format, by its content if possible, and read it."""

import re
from collections.abc import Callable

from ...errors import MeshError
from ...mesh.raw import RawMesh
from . import (
    abaqus,
    adf,
    cgns,
    delegated,
    exodus,
    fluent,
    fvca5,
    fvca6,
    gmsh,
    matlab,
    med,
    mfem,
    neper,
    node_ele,
    obj,
    off,
    openfoam,
    ovm,
    ply,
    su2,
    unv,
    vtk_legacy,
    vtk_xml,
    wkt,
)
from .source import Source
from .trees import is_hdf5, tree_of

# Blank lines and comments at the top.
_TOP = rb"\A(?:\s|(?:[#%!]|//).*)*+"
# What the first part of a file holds, in lower case; its usual suffixes; and its reader.
_FORMATS: list[tuple[bytes, str, Callable[[Source], RawMesh]]] = [
    (rb"\Amatlab [57]", ".mat", matlab.read),
    (_TOP + rb"ply\s", ".ply", ply.read),
    (rb"^[ \t]*#\s*vtk\s+datafile", ".vtk", vtk_legacy.read),
    (rb"<vtkfile\b", ".vtu .vtp", vtk_xml.read),
    (rb"^[ \t]*\$(?:meshformat|nod\s)", "", gmsh.read),
    (_TOP + rb"\*\*\*tess", ".tess", neper.read),
    (_TOP + rb"ovm\s", ".ovm", ovm.read),
    (_TOP + rb"(?:st)?c?n?off[\s\d]", ".off", off.read),
    (rb"\bfoamfile(?:\s|//.*)*+\{", ".foam", lambda source: openfoam.read(source.path.parent)),
    (
        rb"^[ \t]*(?:volumes\s*->\s*faces|number of (?:control )?volume|nombre de sommets)",
        "",
        fvca6.read,
    ),
    (_TOP + rb"vertices\s", ".typ1 .typ2", fvca5.read),
    (rb"^[ \t]*v[ \t]+[-+.\d]\S*[ \t]+[-+.\d]", ".obj", obj.read),
    (_TOP + rb"tin\s*z?\s*\(", ".wkt", wkt.read),
    (rb"\A# \*\.(?:ele|node) file", ".node .ele", node_ele.read),
    (_TOP + rb"mfem\s", "", mfem.read),
    (rb"^[ \t]*ndime\s*=", ".su2", su2.read),
    (rb"^[ \t]*\*(?:node|heading|part|include)[ \t]*(?:,|$)", ".inp", abaqus.read),
    (rb"\A\s*-1[ \t]*\n\s*\d+\s*?\n", ".unv .uff", unv.read),
    (rb"\A\s*\(\d+[\s(]", ".cas", fluent.read),
]
_MESHIO_SIGNATURES = {
    "medit": _TOP + rb"meshversionformatted",
    "netgen": _TOP + rb"mesh3d\s",
    "nastran": rb"^begin bulk",
    "xdmf": rb"<xdmf\b",
    "dolfin-xml": rb"<dolfin\b",
}
_TREE_SUFFIXES = (".e", ".exo", ".ex2", ".exii", ".g", ".gen", ".med", ".rmed", ".cgns")


def read(source: Source) -> RawMesh:
    if not source.data[:1000].strip() and source.suffix != ".foam" and not source.text.strip():
        raise MeshError("The file is empty.")
    if source.data[257:262] == b"ustar":
        raise MeshError("This is a tar archive; unpack it, and name the mesh.")
    is_netcdf = source.data[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05")
    is_tree = is_netcdf or is_hdf5(source.data) or source.data.startswith(adf.SIGNATURE, 4)
    is_mat = source.data.startswith(b"MATLAB")
    if is_tree and not is_mat and source.suffix not in (".vtkhdf", ".h5m", ".hmf"):
        return _read_tree(source)
    require_one_mesh(source.mesh_name)
    for signature, _, reader in _FORMATS:
        if re.search(signature, source.head, re.MULTILINE):
            return reader(source)
    for name, signature in _MESHIO_SIGNATURES.items():
        if re.search(signature, source.head, re.MULTILINE):
            return delegated.read_with_meshio(source, [name])
    return _read_by_suffix(source)


def require_one_mesh(mesh_name: str | None) -> None:
    if mesh_name is not None:
        raise MeshError("mesh_name is for MED and CGNS files; this one holds a single mesh.")


def _read_tree(source: Source) -> RawMesh:
    is_adf = source.data.startswith(adf.SIGNATURE, 4)
    file = adf.tree_of_adf(source.data) if is_adf else tree_of(source.data)
    if "ENS_MAA" in file or "INFOS_GENERALES" in file:
        return med.read(file, source)
    if is_adf or any(node.word("label").startswith("CGNS") for node in file):
        return cgns.read(file, source)
    require_one_mesh(source.mesh_name)
    if "coordx" in file or "coord" in file:
        return exodus.read(file)
    if "Zone1" in file.get("Base"):  # what meshio writes as .cgns, without any labels
        return delegated.read_with_meshio(source, ["cgns"])
    if "meshes" in file:
        raise MeshError("Fluent's HDF5 files are not supported; write the legacy .cas or .msh.")
    raise MeshError("This HDF5 or netCDF file is not Exodus, MED or CGNS, or holds no mesh.")


def _read_by_suffix(source: Source) -> RawMesh:
    if source.suffix in _TREE_SUFFIXES:
        raise MeshError("The file is neither HDF5, netCDF nor ADF, as its suffix would have it.")
    for _, suffixes, reader in _FORMATS:
        if source.suffix in suffixes.split():
            return reader(source)
    if source.suffix == ".msh":
        if re.search(rb"(?i)volumes\s*->", source.text):
            return fvca6.read(source)
        raise MeshError("line 1: this is not how a file of Gmsh, FVCA6 or Fluent begins.")
    if source.suffix == ".vtkhdf":
        return vtk_xml.read(delegated.converted_by_vtk(source, source.suffix))
    from meshio import extension_to_filetypes

    if formats := extension_to_filetypes.get(source.suffix):
        return delegated.read_with_meshio(source, formats)
    own = {suffix for _, suffixes, _ in _FORMATS for suffix in suffixes.split()} | {*_TREE_SUFFIXES}
    raise MeshError(
        "The format is unknown, by content and by suffix. The suffixes are "
        f"{' '.join(sorted(own | set(extension_to_filetypes) - {'.svg'}))}."
    )
