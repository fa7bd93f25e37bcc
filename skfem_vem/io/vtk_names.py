"""How we keep a mesh's names in VTK's arrays.

A subdomain is a cell array of zeros and ones. A boundary is such a point array, for the eye,
and a field array that lists its facets: for each, the number of vertices and then those.
"""

import zlib

import numpy as np

from ..errors import MeshError
from ..mesh import Mesh, shapes
from ..mesh.elements import Elements
from ..mesh.raw import RawMesh, numbered_groups
from ..mesh.selection import orientation
from ..mesh.stored_curves import PREFIX
from ..support.arrays import Indices, Numbers, indicator
from .vtk_arrays import counted, counted_lists, in_space

_WEDGES = [shapes.WEDGE, *(k for k, v in shapes.STRAIGHTENED.items() if v == shapes.WEDGE)]
_VERSION_KEY, _VERSION = "skfem_vem_version", 1
_UNSEEN_CELL = 1 | 32  # a copy from another piece, or a hidden one
_SUBDOMAIN, _BOUNDARY, _INNER_CELLS = "subdomain:", "boundary:", "inner_cells:"


def with_names_as_arrays(mesh: Mesh, elements: Elements) -> dict[str, Numbers]:
    """Add the masks to the elements' data, and return the field arrays."""
    for name in (*elements.point_data, *elements.cell_data):
        if name.startswith((_SUBDOMAIN, _BOUNDARY)):
            raise MeshError(f"The array {name!r} would be taken for a name of the mesh; rename it.")
    fields: dict[str, Numbers] = {_VERSION_KEY: np.array([_VERSION, _checksum(elements.points)])}
    elements.cell_data |= subdomain_masks(mesh)
    for name, facets in mesh.boundaries.items():
        rings = mesh.facet_entities[0].take(np.asarray(facets))
        elements.point_data[_BOUNDARY + name] = indicator(rings.values, mesh.nvertices)
        fields[_BOUNDARY + name] = counted(rings)
        if (sides := orientation(facets)) is not None:
            fields[_INNER_CELLS + name] = mesh.f2t[sides, np.asarray(facets)]
    return fields


def subdomain_masks(mesh: Mesh) -> dict[str, Numbers]:
    return {
        _SUBDOMAIN + name: indicator(cells, mesh.nelements)
        for name, cells in mesh.subdomains.items()
    }


def raw_mesh_of(elements: Elements, fields: dict[str, Numbers], is_vtk: bool = True) -> RawMesh:
    for key in ("CellEntityIds", "gmsh:physical") if is_vtk else ():  # as Gmsh and meshio write
        if (
            (labels := elements.cell_data.get(key)) is not None
            and labels.ndim == 1
            and labels.dtype.kind in "iu"
        ):
            elements.groups |= {
                name: cells for name, cells in numbered_groups(labels).items() if int(name) > 0
            }
    raw = elements.raw()
    if (
        (ghosts := raw.cell_data.pop("vtkGhostType", None)) is not None
        and ghosts.ndim == 1
        and ghosts.dtype.kind in "iu"
    ):
        raw = raw.keeping(ghosts & _UNSEEN_CELL == 0)
    # Versions of VTK differ in which way round a wedge is.
    raw.is_oriented = not (is_vtk and np.isin(elements.shapes, _WEDGES).any())
    # Where we wrote the points and no filter has changed them, any slit was meant.
    raw.is_connected = np.array_equal(
        np.ravel(fields.get(_VERSION_KEY, []))[1:], [_checksum(raw.points)]
    )
    raw.stored_curves = {key: values for key, values in fields.items() if key.startswith(PREFIX)}
    for name, cells in _taken_masks(raw.cell_data, _SUBDOMAIN).items():
        raw.subdomains[name] = cells
    for name, vertices in _taken_masks(raw.point_data, _BOUNDARY).items():
        facets = counted_lists(fields.get(_BOUNDARY + name, vertices[:0]))
        are_segments = raw.owners is not None or (facets.sizes == 2).all()
        # A filter may have renumbered the points, and left the list as it was.
        if not (are_segments and np.array_equal(np.unique(facets.values), vertices)):
            raw.boundary_vertices[name] = vertices
            continue
        raw.boundaries[name] = facets
        cells = np.ravel(fields.get(_INNER_CELLS + name, []))
        if len(cells) == len(facets) and np.isin(cells, np.arange(raw.count)).all():
            raw.inner_cells[name] = cells.astype(np.intp)
    return raw


def _checksum(points: Numbers) -> int:
    return zlib.crc32(in_space(points).astype("<f8").tobytes())


def _taken_masks(arrays: dict[str, Numbers], prefix: str) -> dict[str, Indices]:
    keys = [key for key, values in arrays.items() if key.startswith(prefix) and values.ndim == 1]
    return {key.removeprefix(prefix): np.flatnonzero(arrays.pop(key)) for key in keys}
