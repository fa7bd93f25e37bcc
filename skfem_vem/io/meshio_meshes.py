"""To and from meshio's meshes."""

import contextlib
import re
from itertools import chain, pairwise
from typing import Any

import numpy as np

from ..errors import MeshError
from ..mesh import Mesh, MeshPolyhedron, shapes
from ..mesh.elements import Elements, physical_groups
from ..mesh.parsing import index_lists, real_array
from ..mesh.raw import RawMesh, numbered_groups
from ..support.arrays import Indices, Numbers, indicator
from ..support.ragged import Ragged
from .standard_cells import elements_of, with_named_facets
from .vtk_names import raw_mesh_of, with_names_as_arrays

# The dimension and the number of corners. The digits after a name count the nodes.
_FAMILIES = {"vertex": (0, 1), "line": (1, 2), "triangle": (2, 3), "quad": (2, 4)}
_FAMILIES |= {"tetra": (3, 4), "pyramid": (3, 5), "wedge": (3, 6), "hexahedron": (3, 8)}
_ALIASES = {"curve": "line", "quadrilateral": "quad", "tetrahedron": "tetra"}
_NAMES = {shapes.standard(*key, 0): name for name, key in _FAMILIES.items()}
# The cell data in which formats give each element the number of its region.
_LABELS = re.compile(r"\w+:(ref|tag|index|material)|cell_tags")


def raw_mesh_of_meshio(mesh: Any) -> RawMesh:
    points = real_array(mesh.points, "The points")
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise MeshError(f"The points must have shape (n, 2) or (n, 3), not {points.shape}.")
    starts = np.cumsum([0, *map(len, mesh.cells)])
    blocks = [
        (block, start) for block, start in zip(mesh.cells, starts, strict=False) if len(block)
    ]
    if not blocks:
        raise MeshError("The mesh has no cells.")
    kinds, nodes, faces, owners = zip(*(_block(*each, len(points)) for each in blocks), strict=True)
    elements = Elements(points, np.concatenate(kinds), Ragged.joined(nodes))
    elements.faces = Ragged.joined(faces), np.concatenate(owners)
    elements.point_data = _numeric({name: [values] for name, values in mesh.point_data.items()})
    elements.cell_data = _numeric(mesh.cell_data)
    elements.check()
    dimensions = np.repeat([block.dim for block in mesh.cells], np.diff(starts))
    elements.groups = _labelled(mesh, elements.cell_data, dimensions) | _sets(mesh, starts)
    if "gmsh:physical" in elements.cell_data and not len(elements.faces[1]):
        elements = elements.without_repeats()
    fields = _numeric({name: [values] for name, values in mesh.field_data.items()})
    raw = raw_mesh_of(elements, fields, is_vtk=False)
    for name, members in mesh.point_sets.items():
        vertices = _within(members, len(points), name)
        raw.point_data[str(name)] = indicator(vertices, len(points))
        raw.boundary_vertices[str(name)] = vertices
    return raw


def _block(block: Any, start: int, point_count: int) -> tuple[Indices, Ragged, Ragged, Indices]:
    """Return shapes, nodes, the faces of any polyhedra, and their elements."""
    count, family = len(block), re.sub(r"^vtk_lagrange_|\d+$", "", block.type.lower())
    cells = start + np.arange(count)
    if family == "polyhedron":
        owners = np.repeat(cells, list(map(len, block.data)))
        faces = index_lists(chain.from_iterable(block.data), owners, point_count)
        no_nodes = Ragged.from_sizes(cells[:0], 0 * cells)
        return np.full(count, shapes.POLYHEDRON), no_nodes, faces, owners
    nodes, family = index_lists(block.data, cells, point_count), _ALIASES.get(family, family)
    if family not in (*_FAMILIES, "polygon"):
        raise MeshError(f"Cells of the type {block.type!r} are not supported.")
    shape = (
        shapes.POLYGON
        if family == "polygon"
        else shapes.standard(*_FAMILIES[family], nodes.sizes[0])
    )
    if block.type == "VTK_LAGRANGE_QUADRILATERAL" and shape != shapes.QUAD:
        shape = shapes.LAGRANGE_QUAD  # whose nodes are not in Gmsh's order
    return np.full(count, shape), nodes, Ragged.joined([]), cells[:0]


def _numeric(blocks: dict[Any, list[Any]]) -> dict[str, Numbers]:
    """Join the blocks of each array; leave out what is not numbers of one shape."""
    arrays = {}
    for name, parts in blocks.items():
        with contextlib.suppress(ValueError, TypeError):
            values = np.concatenate([part for part in parts if len(part)])
            if values.dtype.kind in "biufc":
                arrays[str(name)] = values
    return arrays


def _labelled(mesh: Any, cell_data: dict[str, Numbers], dimensions: Indices) -> dict[str, Indices]:
    """Return the groups that are given as a number for each element; zero is none."""
    groups: dict[str, Indices] = {}
    if (physicals := cell_data.get("gmsh:physical")) is not None:
        names = {
            (int(v[1]), int(v[0])): k for k, v in mesh.field_data.items() if np.shape(v) == (2,)
        }
        members = {
            (dim, tag): np.flatnonzero((dimensions == dim) & (physicals == tag))
            for dim, tag in set(zip(dimensions.tolist(), physicals.tolist(), strict=True))
            if tag
        }
        groups = physical_groups(members, names)
    for key, labels in cell_data.items():
        if _LABELS.fullmatch(key) and labels.ndim == 1 and labels.dtype.kind in "iu":
            for number, cells in numbered_groups(labels).items():
                # MED gives each number a list of names.
                for name in getattr(mesh, "cell_tags", {}).get(
                    int(number), [number] * (number != "0")
                ):
                    groups[name] = np.concatenate([groups.get(name, cells[:0]), cells])
    return groups


def _sets(mesh: Any, starts: Indices) -> dict[str, Indices]:
    parts = [
        (str(name), block, np.ravel(members))
        for name, lists in mesh.cell_sets.items()
        for block, members in enumerate(lists[: len(mesh.cells)])
        if name and not str(name).startswith("gmsh:") and members is not None
    ]
    numbers = None if mesh.cell_data else _pygmsh_numbers(parts)
    groups: dict[str, Indices] = {}
    for name, block, members in parts:
        rows = members if numbers is None else np.searchsorted(numbers[block], members)
        elements = starts[block] + _within(rows, len(mesh.cells[block]), name)
        groups[name] = np.concatenate([groups.get(name, elements[:0]), elements])
    return groups


def _pygmsh_numbers(parts: list[tuple[str, int, Indices]]) -> dict[int, Indices] | None:
    """Return the numbers of each block's first elements, if the sets are pygmsh's.

    It gives Gmsh's numbers where indices into the block belong. Gmsh numbers the named elements
    first, and pygmsh sorts each block by number.
    """
    if not parts or any(members.dtype != np.uint64 for _, _, members in parts):
        return None
    numbers = {
        block: np.unique(np.concatenate([members for _, k, members in parts if k == block]))
        for block in {block for _, block, _ in parts}
    }
    named = np.sort(np.concatenate(list(numbers.values())))
    return numbers if np.array_equal(named, np.arange(len(named))) else None


def _within(members: Any, count: int, name: str) -> Indices:
    indices = np.ravel(members).astype(np.intp)
    if ((indices < 0) | (indices >= count)).any():
        raise MeshError(f"The set {name!r} has members that do not exist.")
    return indices


def meshio_mesh(mesh: Mesh) -> Any:
    import meshio

    elements, fields = elements_of(mesh), {}
    if (elements.shapes == shapes.POLYHEDRON).any():
        # meshio cannot write polyhedra beside other cells, so the facets cannot be cells.
        assert isinstance(mesh, MeshPolyhedron)
        fields = with_names_as_arrays(mesh, elements)
        bounds, groups = _runs(elements.nodes.sizes), dict[str, Indices]()
        blocks: list[tuple[str, Any]] = [
            (f"polyhedron{elements.nodes.sizes[start]}", [mesh.faces(i) for i in range(start, end)])
            for start, end in bounds
        ]
    else:
        elements = with_named_facets(mesh, elements)
        nodes, kinds, groups = elements.nodes, elements.shapes, elements.groups
        bounds = _runs(kinds, nodes.sizes)
        blocks = [
            (_NAMES.get(kinds[start], "polygon"), nodes.stack(np.arange(start, end)))
            for start, end in bounds
        ]

    def in_blocks(values: Numbers) -> list[Numbers]:
        padded = np.zeros_like(values, shape=(bounds[-1][1], *values.shape[1:]))
        padded[: len(values)] = values
        return [padded[start:end] for start, end in bounds]

    return meshio.Mesh(
        mesh.p.T.copy(),
        blocks,
        point_data={name: _writable(values) for name, values in elements.point_data.items()},
        cell_data={name: in_blocks(_writable(v)) for name, v in elements.cell_data.items()},
        field_data=fields,
        cell_sets={
            name: list(map(np.flatnonzero, in_blocks(indicator(members, 0))))
            for name, members in groups.items()
        },
    )


def _writable(values: Numbers) -> Numbers:
    return values.astype(np.uint8 if values.dtype == bool else values.dtype)


def _runs(*keys: Indices) -> list[tuple[int, int]]:
    """A block holds one kind of cell, so keeping their order takes a block for each run."""
    changes = np.flatnonzero(np.diff(keys).any(axis=0)) + 1
    return list(pairwise([0, *changes.tolist(), len(keys[0])]))
