"""The elements of an unstructured CGNS zone."""

from dataclasses import dataclass

import numpy as np

from ...errors import MeshError
from ...mesh import shapes
from ...support.arrays import Indices
from ...support.ragged import Ragged, spans
from ..records import cut_into_records
from .blocks import Blocks, within
from .cgns_nodes import array_of, labelled, names_of
from .sections import rows_of
from .trees import Node

_MIXED, _NGON, _NFACE = 20, 22, 23
# For each shape: the types, and their numbers of nodes.
_FAMILIES = {
    shapes.VERTEX: {2: 1},
    shapes.LINE: {3: 2, 4: 3, 24: 4, 40: 5},
    shapes.TRIANGLE: {5: 3, 6: 6, 25: 9, 26: 10, 41: 12, 42: 15},
    shapes.QUAD: {7: 4, 8: 8, 9: 9, 27: 12, 28: 16, 44: 25},
    shapes.HOLLOW_QUAD: {43: 16},
    shapes.TETRA: {10: 4, 11: 10, 29: 16, 30: 20, 45: 22, 46: 34, 47: 35},
    shapes.PYRAMID: {12: 5, 13: 14, 21: 13, 31: 21, 32: 29, 33: 30, 48: 29, 49: 50, 50: 55},
    shapes.WEDGE: {14: 6, 15: 15, 16: 18, 34: 24, 35: 38, 36: 40, 51: 33, 52: 66, 53: 75},
    shapes.HEXAHEDRON: {17: 8, 18: 20, 19: 27, 37: 32, 38: 56, 39: 64, 54: 44, 55: 98, 56: 125},
}
# By type, with a last row for all unknown ones: the shape, and the number of nodes.
_TYPES = np.zeros((58, 2), dtype=np.intp)
for _shape, _family in _FAMILIES.items():
    _TYPES[list(_family)] = [(_shape, count) for count in _family.values()]


@dataclass(eq=False)
class _Section:
    node: Node
    labels: Indices
    rows: Ragged  # the nodes of each element, or of a polyhedron the labels of its faces
    shapes: Indices

    @property
    def has_polyhedra(self) -> bool:
        return shapes.POLYHEDRON in self.shapes[:1]


class Unstructured:
    """It adds the elements to the blocks in the order of their labels, and names the sections."""

    def __init__(self, blocks: Blocks, zone: Node, nodes: Indices, dim: int) -> None:
        self._blocks, self._nodes, start = blocks, nodes, blocks.count
        sections = [_section(node, nodes) for node in labelled(zone, "Elements_t")]
        sections.sort(key=lambda section: section.labels[:1].tolist())
        self._labels = np.concatenate([nodes[:0], *(section.labels for section in sections)])
        rows, used = Ragged.joined([section.rows for section in sections]), [nodes[:0]]
        for section in sections:
            if section.has_polyhedra:
                used.append(rows_of(np.abs(section.rows.values), self._labels, "face"))
                blocks.add_polyhedra(rows, Ragged(used[-1], section.rows.offsets))
            else:
                blocks.add(section.shapes, section.rows)
        self._elements = np.arange(start, blocks.count)
        codes = np.concatenate([nodes[:0], *(section.shapes for section in sections)])
        of_cells = [
            k
            for k in [*_FAMILIES, shapes.POLYGON, shapes.POLYHEDRON]
            if shapes.DIMENSIONS.get(k, 2) == dim
        ]
        self.cells = self._elements[np.isin(codes, of_cells)]
        if dim == 3 and not self.cells.size:
            used.append(self._add_parents(sections, rows))
            self.cells = np.arange(start + len(rows), blocks.count)
        uses = np.bincount(np.concatenate(used), minlength=len(rows))
        for section, own in zip(sections, _places(sections), strict=True):
            # A section with inner faces of polyhedra is just the store of those.
            for name in [] if (uses[own] > 1).any() else names_of(section.node):
                blocks.name(name, start + own)

    def _add_parents(self, sections: list[_Section], rows: Ragged) -> Indices:
        """Make polyhedra of faces that tell the cells on their sides; return each use of one."""
        parents = np.zeros((2, len(rows)), dtype=np.intp)
        for section, own in zip(sections, _places(sections), strict=True):
            if "ParentElements" in section.node:
                given = array_of(section.node["ParentElements"]).integers(2 * len(own))
                parents[:, own] = given.reshape(2, -1)
        sides, faces = np.nonzero(parents > 0)
        labels, owners = np.unique(parents[sides, faces], return_inverse=True)
        cells = self._blocks.add_polyhedra(rows, Ragged.from_owners(faces, owners, len(labels)))
        if not np.isin(labels, self._labels).any():
            self._labels = np.concatenate([self._labels, labels])
            self._elements = np.concatenate([self._elements, cells])
        return faces

    def name(self, names: list[str], members: Indices, is_range: bool, place: str) -> bool:
        """Name the nodes or elements, and tell whether that was possible."""
        numbers = members.ravel()
        if is_range:  # one that is too long is cut just beyond what exists
            most = len(self._nodes) + len(self._labels)
            numbers = np.arange(numbers[0], min(numbers[1], numbers[0] + most) + 1)
        for name in names:
            if place == "Vertex":
                self._blocks.name_nodes(
                    name, self._nodes[within(numbers, len(self._nodes), "node")]
                )
            else:
                self._blocks.name(name, self._elements[rows_of(numbers, self._labels, "element")])
        return True


def _places(sections: list[_Section]) -> list[Indices]:
    sizes = [len(section.labels) for section in sections]
    return [*np.split(np.arange(sum(sizes)), np.cumsum(sizes, dtype=np.intp))[:-1]]


def _section(node: Node, nodes: Indices) -> _Section:
    kind, things = int(array_of(node).integers(2)[0]), f"elements of {node.name!r}"
    first, last = array_of(node["ElementRange"]).integers(2).tolist()
    values, count = array_of(node["ElementConnectivity"]).integers(), last - first + 1
    is_listed = kind in (_NGON, _NFACE)
    if not (is_listed or kind == _MIXED or _TYPES[np.clip(kind, 0, len(_TYPES) - 1), 1]):
        raise MeshError(f"The {things} have the type {kind}, which is not supported.")
    types = np.clip(values if kind == _MIXED else np.full(len(values), kind), 0, len(_TYPES) - 1)
    if is_listed and "ElementStartOffset" in node:
        offsets = array_of(node["ElementStartOffset"]).integers(count + 1)
        rows = Ragged.checked(values, offsets, things)
    else:
        # Each element begins with its type, or before version 4 with its length.
        skip, sizes = int(is_listed or kind == _MIXED), values if is_listed else _TYPES[types, 1]
        records = cut_into_records(values, np.where(sizes > 0, skip + sizes, 0), count, things)
        rows = spans(records.starts + skip, records.sizes - skip).of(values)
        types = types[records.starts]
    labels = first + np.arange(count)
    if kind == _NFACE:
        return _Section(node, labels, rows, np.full(count, shapes.POLYHEDRON))
    rows = Ragged(nodes[within(rows.values, len(nodes), "node")], rows.offsets)
    listed = np.where(rows.sizes == 2, shapes.LINE, shapes.POLYGON)
    return _Section(node, labels, rows, listed if is_listed else _TYPES[types, 0])
