"""The cells of a mesh as elements, of standard shapes wherever they have one."""

from collections.abc import Iterable

import numpy as np

from ..errors import MeshError
from ..mesh import Mesh, MeshPolygon, MeshPolyhedron, shapes
from ..mesh.elements import Elements
from ..mesh.solid.standard import standard_corners
from ..support.arrays import Numbers
from ..support.ragged import Ragged

ALL_SOLIDS = (shapes.TETRA, shapes.HEXAHEDRON, shapes.WEDGE, shapes.PYRAMID)


def elements_of(mesh: Mesh, solids: tuple[int, ...] = ALL_SOLIDS[:2]) -> Elements:
    """Programs disagree about the order of a wedge's corners in VTK, so by default it has none."""
    nodes, faces = mesh.cell_entities[0], None
    if isinstance(mesh, MeshPolygon):
        kinds = np.where(nodes.sizes == 3, shapes.TRIANGLE, shapes.POLYGON)
        # Programs take a quadrilateral for the bilinear image of a square.
        is_convex = nodes.reduce(np.logical_and, mesh.rings.is_corner & (mesh.rings.turns > 0))
        kinds[(nodes.sizes == 4) & is_convex] = shapes.QUAD
    else:
        assert isinstance(mesh, MeshPolyhedron)
        apart, _ = mesh.shells.separated(np.arange(mesh.nelements))
        kinds, corners = np.full(mesh.nelements, shapes.POLYHEDRON), nodes.values.copy()
        for shape in solids:
            cells, ordered = standard_corners(apart, shape)
            kinds[cells], corners[nodes.entries(cells).values] = shape, ordered.ravel()
        general = np.flatnonzero(kinds[apart.f2t[0]] == shapes.POLYHEDRON)
        nodes = Ragged(corners, nodes.offsets)
        faces = (apart.faces.take(general), apart.f2t[0, general])
    return Elements(mesh.p.T, kinds, nodes, faces, {}, mesh.point_data, mesh.cell_data)


def real_columns(arrays: dict[str, Numbers]) -> dict[str, Numbers]:
    """Return tables ``(row, component)``, and two of them for a complex array."""
    tables = {}
    for name, values in arrays.items():
        table = values.reshape(len(values), -1)
        parts = (
            {"_real": table.real, "_imag": table.imag} if np.iscomplexobj(table) else {"": table}
        )
        for end, part in parts.items():
            if end and name + end in arrays:
                raise MeshError(
                    f"The parts of {name!r} need the name {name + end!r}, which is taken."
                )
            tables[name + end] = part
    return tables


def encoded_names(names: Iterable[str], longest: int, target: str) -> list[bytes]:
    """Refuse those that a format of padded names would change."""
    for name in (names := list(names)):
        if len(name.encode()) > longest or name != name.strip() or "\0" in name:
            raise MeshError(
                f"{target} cannot hold the name {name!r}: it allows {longest} bytes, without "
                "spaces at the ends."
            )
    return [name.encode() for name in names]


def with_named_facets(mesh: Mesh, elements: Elements) -> Elements:
    """Facets have names only as elements of their own, which follow the cells."""
    facets = np.unique(np.concatenate([mesh.f2t[0, :0], *mesh.boundaries.values()]))
    rings = mesh.facet_entities[0].take(facets)
    kinds = np.array([0, 0, shapes.LINE, shapes.TRIANGLE, shapes.QUAD, shapes.POLYGON])
    elements.shapes = np.concatenate([elements.shapes, kinds[np.minimum(rings.sizes, 5)]])
    elements.nodes, elements.groups = elements.nodes.followed_by(rings), dict(mesh.subdomains)
    for name, named in mesh.boundaries.items():
        members = mesh.nelements + np.searchsorted(facets, np.asarray(named))
        elements.groups[name] = np.concatenate([elements.groups.get(name, facets[:0]), members])
    return elements
