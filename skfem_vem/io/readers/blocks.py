"""A mesh as exchange formats list it: blocks of elements, and sets of elements, sides and nodes."""

from collections import defaultdict

import numpy as np

from ...errors import MeshError
from ...mesh import shapes
from ...mesh.elements import Elements
from ...mesh.raw import RawMesh
from ...support.arrays import Floats, Indices, Numbers, first_where, groups, indicator
from ...support.ragged import Ragged, row_labels, spans
from .sections import Sections, merged

# Stands for the number of a side, and means all those that no other element has.
FREE_SIDES = -1
_NONE: Indices = np.zeros(0, dtype=np.intp)


class Blocks:
    """Points and elements are numbered from zero as they come. Sets of one name add up."""

    def __init__(self) -> None:
        self.point_count = self.count = 0
        self.point_data: Sections = defaultdict(list)
        self.cell_data: Sections = defaultdict(list)
        self._points = [np.zeros((0, 3))]
        self._shapes, self._nodes = [_NONE], [Ragged.joined([])]
        self._faces, self._face_owners = [Ragged.joined([])], [_NONE]
        self._groups: dict[str, list[Indices]] = defaultdict(list)
        self._node_sets: dict[str, list[Indices]] = defaultdict(list)
        self._sides: list[tuple[str, Indices, Indices]] = []

    def add_points(self, points: Floats) -> Indices:
        if points.ndim != 2 or not 0 < points.shape[1] <= 3:
            raise MeshError("A point must have two or three coordinates.")
        with np.errstate(invalid="ignore"):  # damaged data may hold signalling NaNs
            self._points.append(np.pad(points.astype(float), [(0, 0), (0, 3 - points.shape[1])]))
        self.point_count += len(points)
        return np.arange(self.point_count - len(points), self.point_count)

    def add(self, shape: int | Indices, nodes: Ragged) -> Indices:
        """Add elements that list their corners first. Further nodes make them curved."""
        codes, sizes = np.full(len(nodes), shape, dtype=np.intp), nodes.sizes.copy()
        for like in groups(codes, sizes):
            code, size = int(codes[like[0]]), int(sizes[like[0]])
            if code in shapes.STRAIGHTENED.values():
                dim, corners = shapes.DIMENSIONS[code], shapes.CORNER_COUNTS[code]
                size -= dim > 1 and size == corners + 1  # a node at the centre bends no side
                codes[like], sizes[like] = shapes.standard(dim, corners, size), size
        self._shapes.append(codes)
        self._nodes.append(spans(nodes.starts, sizes).of(nodes.values))
        self.count += len(nodes)
        return np.arange(self.count - len(nodes), self.count)

    def add_polyhedra(self, faces: Ragged, cell_faces: Ragged) -> Indices:
        """``cell_faces`` lists rows of ``faces``."""
        numbers = within(cell_faces.values, len(faces), "face", first=0)
        cells = self.add(shapes.POLYHEDRON, Ragged.from_sizes(_NONE, 0 * cell_faces.sizes))
        self._faces.append(faces.take(numbers))
        self._face_owners.append(cells[cell_faces.owners])
        return cells

    def name(self, name: str, elements: Indices) -> None:
        self._groups[name].append(elements)

    def name_nodes(self, name: str, nodes: Indices) -> None:
        self._node_sets[name].append(nodes)

    def name_also(self, name: str, other: str) -> None:
        """Add the elements and the nodes that have one name so far to the other."""
        for sets in (self._groups, self._node_sets):
            if name in sets:
                sets[other] += [np.unique(np.concatenate(sets[name]))]

    def name_sides(self, name: str, elements: Indices, sides: Indices) -> None:
        """Sides count from zero: around a polygon, or in the order of `shapes.RINGS`."""
        self._sides.append((name, elements, sides))

    def raw(self) -> RawMesh:
        if self._sides:
            self._add_sides()
        elements = self._elements()
        elements.groups = {name: np.concatenate(parts) for name, parts in self._groups.items()}
        elements.point_data = _whole(self.point_data, self.point_count)
        elements.cell_data = _whole(self.cell_data, self.count)
        raw = elements.raw()
        for name, parts in self._node_sets.items():
            if (nodes := np.concatenate(parts)).size:
                key = f"set {name}" if name in self.point_data else name
                raw.point_data[key] = indicator(nodes, self.point_count)
                raw.boundary_vertices[name] = nodes
        return raw

    def _elements(self) -> Elements:
        faces = Ragged.joined(self._faces), np.concatenate(self._face_owners)
        return Elements(
            np.concatenate(self._points),
            np.concatenate(self._shapes),
            Ragged.joined(self._nodes),
            faces,
        )

    def _add_sides(self) -> None:
        """Make elements of them, whose dimension then tells what the name is for."""
        rings, owners = self._elements().sides()
        sides = Ragged.from_sizes(np.arange(len(rings)), np.bincount(owners, minlength=self.count))
        is_free = None
        for name, elements, numbers in self._sides:
            has_sides = sides.sizes[elements] > 0  # a line or a point stands for itself
            self.name(name, elements[~has_sides])
            elements, numbers = elements[has_sides], numbers[has_sides]
            is_wrong = (numbers < FREE_SIDES) | (numbers >= sides.sizes[elements])
            if (row := first_where(is_wrong)) is not None:
                raise MeshError(f"{name!r} has a side that element {elements[row] + 1} lacks.")
            chosen = (sides.starts[elements] + numbers)[numbers >= 0]
            if (every := sides.take(elements[numbers == FREE_SIDES]).values).size:
                is_free = _are_unshared(rings) if is_free is None else is_free
                chosen = np.concatenate([chosen, every[is_free[every]]])
            facets = rings.take(np.unique(chosen))
            kinds = np.where(facets.sizes == 2, shapes.LINE, shapes.POLYGON)
            self.name(name, self.add(kinds, facets))


def _are_unshared(rings: Ragged) -> Numbers:
    labels = row_labels(rings)
    return np.bincount(labels)[labels] == 1


def _whole(sections: Sections, count: int) -> dict[str, Numbers]:
    """Whole numbers stay so, with zero where none is given."""
    arrays = merged(sections, count)
    for name, parts in sections.items():
        if all(values.dtype.kind in "iu" for _, values in parts):
            arrays[name] = np.nan_to_num(arrays[name]).astype(np.int64)
    return arrays


def within(numbers: Indices, count: int, thing: str, first: int = 1) -> Indices:
    """Return, from zero, references to ``count`` things that are numbered from ``first``."""
    if (entry := first_where((numbers < first) | (numbers >= count + first))) is not None:
        raise MeshError(
            f"There is no {thing} {numbers.flat[entry] + 1 - first}; they run from 1 to {count}."
        )
    return numbers - first


def lattice_cells(nodes: Indices) -> tuple[int, Ragged]:
    """Return the shape and the corners of the cells of a structured grid, ``nodes[k, j, i]``."""
    dim = nodes.ndim
    steps = [(k, j, i) for k in (0, 1) for j, i in ((0, 0), (0, 1), (1, 1), (1, 0))][: 2**dim]
    corners = [
        nodes[tuple(slice(1, None) if up else slice(-1) for up in step[3 - dim :])].ravel()
        for step in steps
    ]
    return shapes.standard(dim, 2**dim, 0), Ragged.from_rows(np.column_stack(corners))
