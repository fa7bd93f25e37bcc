"""MED, the format of Salome and Code_Aster, from version 2.3 on. Groups become names."""

import math
from collections.abc import Iterator

import numpy as np

from ...errors import MeshError, MeshWarning
from ...mesh import shapes
from ...mesh.raw import RawMesh, numbered_groups
from ...support.arrays import Indices
from ...support.ragged import Ragged
from ...support.reporting import warn
from .blocks import Blocks, lattice_cells, within
from .sections import Sections
from .source import Source
from .trees import Node

# The description of the meshes that we write. Their cells are connected as they are meant to be.
OWN_MARK = "Written by skfem-vem"
GROUP_WIDTH = 80
_FAMILIES = {
    shapes.VERTEX: {"PO1": 1},
    shapes.LINE: {"SE2": 2, "SE3": 3, "SE4": 4},
    shapes.TRIANGLE: {"TR3": 3, "TR6": 6, "TR7": 7},
    shapes.QUAD: {"QU4": 4, "QU8": 8, "QU9": 9},
    shapes.TETRA: {"TE4": 4, "T10": 10},
    shapes.PYRAMID: {"PY5": 5, "P13": 13},
    shapes.WEDGE: {"PE6": 6, "P15": 15, "P18": 18},
    shapes.HEXAHEDRON: {"HE8": 8, "H20": 20, "H27": 27},
    shapes.HEXAGONAL_PRISM: {"O12": 12},
    shapes.POLYGON: {"POG": 0},
    shapes.QUADRATIC_POLYGON: {"PO2": 0},
    shapes.POLYHEDRON: {"POE": 0},
}
# The shape and the number of nodes, in the order in which MED numbers the elements.
TYPES = {name: (shape, size) for shape, each in _FAMILIES.items() for name, size in each.items()}


def read(file: Node, source: Source) -> RawMesh:
    mesh = file["ENS_MAA"][source.chosen(list(file["ENS_MAA"].children))]
    if mesh.number("REP", 0):
        raise MeshError("Cylindrical and spherical coordinates are not supported.")
    # Since version 3 a mesh can change in time; its first step is whole.
    step = mesh if "NOE" in mesh else next(iter(_in_order(mesh)), mesh)
    blocks = Blocks()
    members = (_grid if mesh.number("TYP", 0) else _elements)(blocks, mesh, step)
    members["NOE"] = np.arange(blocks.point_count)
    is_own = mesh.word("DES") == OWN_MARK
    families = mesh["FAS"] if "FAS" in mesh else file.get("FAS").get(mesh.name)
    _name_groups(blocks, step, members, families, keeps_numbers=not is_own)
    for field in file.get("CHA"):
        _add_field(blocks, file, field, mesh.name, members)
    raw = blocks.raw()
    raw.is_oriented = False  # solids are mirror images of VTK's, and polygons run either way
    if is_own:
        numbers = [
            _at(step, key)["NUM"].integers(len(members[key])) for key in members if "." in key
        ]
        if len(order := np.argsort(np.concatenate(numbers))) >= raw.count:
            cells = order[: raw.count]  # the facets are numbered after them
            raw = raw.take(np.searchsorted(np.sort(cells), cells))
        raw.is_connected = True
    return raw


def _in_order(parent: Node) -> list[Node]:
    steps = [node for node in parent if "NDT" in node.attributes]
    return sorted(steps, key=lambda step: (step.number("NDT"), step.number("NOR", 0)))


def _at(step: Node, key: str) -> Node:
    """Return the nodes, or the elements of a type, for a key such as NOE or MAI.TR3."""
    entity, _, kind = key.partition(".")
    return step.get(entity).get(kind) if kind else step.get(entity)


def _points(mesh: Node, step: Node) -> np.ndarray:
    width, values = mesh.number("ESP", mesh.number("DIM")), step["NOE"]["COO"].reals()
    if width < 1 or len(values) % width:
        raise MeshError(f"The {len(values)} coordinates make no points of dimension {width}.")
    return values.reshape(width, -1).T


def _elements(blocks: Blocks, mesh: Node, step: Node) -> dict[str, Indices]:
    count, members = len(blocks.add_points(_points(mesh, step))), {}
    for entity in ("MAI", "FAC", "ARE"):
        for name in step.get(entity).children.keys() - TYPES.keys():
            raise MeshError(f"Elements of the type {name!r} are not supported.")
        for name in [name for name in TYPES if name in step.get(entity)]:
            block, (shape, size) = step[entity][name], TYPES[name]
            if "DES" in block and "NOD" not in block:
                raise MeshError("Descending connectivity is not supported; save the nodal one.")
            nodes = within(block["NOD"].table(size or 1).ravel(), count, "node")
            if shape == shapes.POLYHEDRON:
                added = blocks.add_polyhedra(*_polyhedra(block, nodes))
            elif size:
                added = blocks.add(shape, Ragged.from_rows(nodes.reshape(size, -1).T))
            else:
                added = blocks.add(shape, Ragged.checked(nodes, block["INN"].integers() - 1, name))
            members[f"{entity}.{name}"] = added
    return members


def _polyhedra(block: Node, nodes: Indices) -> tuple[Ragged, Ragged]:
    """Of the two lists of offsets, the longer cuts the nodes into faces."""
    cells, faces = sorted((block[name].integers() - 1 for name in ("IFN", "INN")), key=len)
    rings = Ragged.checked(nodes, faces, "faces")
    return rings, Ragged.checked(np.arange(len(rings)), cells, "polyhedra")


def _grid(blocks: Blocks, mesh: Node, step: Node) -> dict[str, Indices]:
    axes, nodes = [f"IN{k + 1}" for k in range(min(mesh.number("DIM"), 3))], step["NOE"]
    if (kind := mesh.number("GTY", 0)) == 1:
        raise MeshError("Polar grids are not supported.")
    if kind == 2:
        points = _points(mesh, step)
        sizes = [int(nodes[axis].integers(1)[0]) for axis in axes]
    else:
        ticks = [nodes[axis].reals() for axis in axes]
        sizes = list(map(len, ticks))
        if math.prod(sizes) > 10**7:
            raise MeshError(f"The grid has {math.prod(sizes):,} points; the limit is ten million.")
        points = np.array([x.ravel() for x in np.meshgrid(*ticks[::-1], indexing="ij")[::-1]]).T
    if len(sizes) < 2 or min(sizes) < 2 or math.prod(sizes) != len(points):
        raise MeshError(f"A grid of {sizes} points does not fit the {len(points)} that are given.")
    shape, cells = lattice_cells(blocks.add_points(points).reshape(sizes[::-1]))
    name = next(iter(_FAMILIES[shape]))
    if any(block.name != name and block.get("FAM").data.any() for block in step.get("MAI")):
        warn("Groups of a structured grid's faces are not supported, and left out.", MeshWarning)
    return {f"MAI.{name}": blocks.add(shape, cells)}


def _name_groups(
    blocks: Blocks, step: Node, members: dict[str, Indices], families: Node, keeps_numbers: bool
) -> None:
    """Each node or element is in one family, and that is in any number of groups."""
    for key, rows in members.items():
        if "FAM" not in (owner := _at(step, key)):
            continue
        numbers, is_nodal = owner["FAM"].integers(len(rows)), key == "NOE"
        if keeps_numbers:
            data = blocks.point_data["point_tags"] if is_nodal else blocks.cell_data["cell_tags"]
            data.append((rows, numbers[:, None]))
        in_family = numbered_groups(numbers)
        for family in families.get("NOEUD" if is_nodal else "ELEME"):
            chosen = rows[in_family.get(str(family.number("NUM")), rows[:0])]
            for name in filter(None, family.get("GRO").get("NOM").texts(GROUP_WIDTH)):
                (blocks.name_nodes if is_nodal else blocks.name)(name, chosen)


def _add_field(
    blocks: Blocks, file: Node, field: Node, mesh: str, members: dict[str, Indices]
) -> None:
    """Later time steps get their number. Values at Gauss points have no place in a mesh."""
    width = field.number("NCO")
    for key, number, holder, values in _field_parts(field, mesh):
        if (
            key not in members
            or "CO" not in values
            or values.number("NGA", holder.number("NGA", 1)) != 1
        ):
            continue
        rows = members[key]
        if (profile := holder.word("PFL")) in file.get("PROFILS"):
            rows = rows[within(file["PROFILS"][profile]["PFL"].integers(), len(rows), "element")]
        is_whole = values["CO"].data.dtype.kind in "iu"
        table = (values["CO"].integers if is_whole else values["CO"].reals)(len(rows) * width)
        sections: Sections = blocks.point_data if key == "NOE" else blocks.cell_data
        if table.size:
            name = f"{field.name} {number}" if number else field.name
            sections[name].append((rows, table.reshape(width, -1).T))


def _field_parts(field: Node, mesh: str) -> Iterator[tuple[str, int, Node, Node]]:
    """Yield the entities, the step, and the groups that tell the profile and hold the values."""
    if field.word("MAI") == mesh:
        for number, step in enumerate(_in_order(field)):
            for entities in step:
                for values in entities:
                    yield entities.name, number, Node("", {"PFL": values.name}), values
    for entities in [] if "MAI" in field.attributes else field:  # version 2 nests them otherwise
        for number, step in enumerate(_in_order(entities)):
            yield entities.name, number, step.get(mesh), step.get(mesh)
