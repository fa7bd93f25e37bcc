"""Fluent's mesh and case files. They list no cells, only the two cells beside each face."""

from collections import defaultdict

import numpy as np

from ...errors import MeshError
from ...mesh.raw import RawMesh
from ...support.arrays import Floats, Indices, first_where, indicator
from ...support.ragged import Ragged, spans
from ..records import cut_into_records
from .blocks import within
from .delegated import read_with_meshio
from .fluent_sections import (
    CELL_TREE,
    CELLS,
    DIMENSION,
    FACE_TREE,
    FACES,
    NAMES,
    NODES,
    Section,
    sections_of,
)
from .source import Source, errors_in

_INTERIOR, _PARENT_FACES, _PARENT_CELLS = 2, 31, 32
# This is added to the type of the faces that Fluent cuts from a non-conforming interface.
_INTERSECTION = 1000


def read(source: Source) -> RawMesh:
    sections: dict[int, list[Section]] = defaultdict(list)
    for section in sections_of(source):
        sections[section.index].append(section)
    if not any(section.body.strip() for section in sections[FACES]):
        if any(s.body.strip() and s.numbers(5)[4] for s in sections[CELLS]):
            return read_with_meshio(source, ["ansys"])  # whose cells list their vertices
        raise MeshError("The file has no faces. Is it cut short, or only settings or data?")
    return _Reader(sections).read()


class _Reader:
    def __init__(self, sections: dict[int, list[Section]]) -> None:
        self._sections = sections
        self._names = {s.header[0]: s.header[2] for k in NAMES for s in sections[k] if s.header[2:]}
        # The numbers of a binary file are small when they are read the right way round.
        raw = next((s for s in self._zones(FACES) if s.precision), None)
        self._order = min("<>", key=lambda k: np.abs(raw.integers(k)).max(initial=0) if raw else 0)

    def _zones(self, index: int) -> list[Section]:
        """Return them in the order of their members. Zone 0 only declares the totals."""
        zones = [s for s in self._sections[index] if s.numbers(1)[0] and _size(s) > 0]
        return sorted(zones, key=lambda zone: zone.numbers(2)[1])

    def _name(self, zone: Section) -> str:
        number = str(zone.numbers(1)[0])  # which is decimal beside the name
        return self._names.get(number) or number

    def _require_all(self, index: int, count: int, things: str) -> None:
        for section in self._sections[index]:
            if not section.numbers(1)[0] and _size(section) > count:
                section.fail(f"this announces {_size(section):,} {things}, but {count:,} follow.")

    def _points(self) -> Floats:
        stated = [s.header[0] for s in self._sections[DIMENSION] if s.header]
        parts, count = [], 0
        for zone in self._zones(NODES):
            if (dim := [*zone.header[4:5], *stated, ""][0]) not in ("2", "3"):
                zone.fail("the dimension of these nodes must be given, as 2 or 3.")
            if zone.numbers(2)[1] != count + 1:
                zone.fail(f"these nodes should begin with number {count + 1}.")
            parts.append(zone.points(_size(zone), int(dim), self._order))
            count += _size(zone)
        self._require_all(NODES, count, "nodes")
        if len({part.shape[1] for part in parts}) != 1:
            raise MeshError("The file has no nodes, or they differ in dimension.")
        return np.concatenate(parts)

    def _faces(self, zone: Section, point_count: int) -> tuple[Ragged, Indices]:
        """Return their vertices, and the two cells of each, from zero, or -1."""
        values, kind = zone.integers(self._order), zone.numbers(5)[4]
        skip = int(kind in (0, 5))  # mixed or polygonal, where each begins with its size
        sizes = values if skip else np.full(len(values), kind)
        with errors_in(f"line {zone.line}"):
            lengths = np.where(sizes > 1, skip + sizes + 2, 0)
            records = cut_into_records(values, lengths, _size(zone), "faces")
            rings = spans(records.starts + skip, records.sizes - skip - 2).of(values)
            rings = Ragged(within(rings.values, point_count, "node"), rings.offsets)
        return rings, values[records.offsets[1:, None] - np.array([2, 1])] - 1

    def _parents(self, index: int, numbers: Indices) -> np.ndarray:
        """Tell which have been refined, and so stand in the file beside their children."""
        is_parent = np.zeros(numbers.shape, dtype=bool)
        for first, last in (tree.numbers(2) for tree in self._sections[index]):
            is_parent |= (numbers >= first - 1) & (numbers < last)
        return is_parent

    def read(self) -> RawMesh:
        points, zones = self._points(), []
        self._require_all(FACES, sum(map(_size, self._zones(FACES))), "faces")
        for zone in self._zones(FACES):
            _, first, _, kind = zone.numbers(4)
            if kind != _PARENT_FACES and kind < _INTERSECTION:
                rings, cells = self._faces(zone, len(points))
                kept = np.flatnonzero(~self._parents(FACE_TREE, first - 1 + np.arange(len(rings))))
                zones.append((zone, rings.take(kept), cells[kept]))
        faces = Ragged.joined([rings for _, rings, _ in zones])
        beside = np.concatenate([np.zeros((0, 2), np.intp), *(cells for _, _, cells in zones)])
        rows, sides = np.nonzero((beside >= 0) & ~self._parents(CELL_TREE, beside))
        labels, owners = np.unique(beside[rows, sides], return_inverse=True)
        if not len(labels):
            raise MeshError("The file is a mesh of the boundary only, which is not supported.")
        cell_faces = Ragged.from_owners(rows, owners, len(labels))
        if points.shape[1] == 3 and (faces.sizes > 2).any():
            raw = RawMesh.of_shared_faces(points, faces, cell_faces)
        else:
            raw = RawMesh(points, _chained(faces, cell_faces), is_oriented=False)
        raw.expects_joins = bool(self._sections[FACE_TREE]) or len(zones) < len(self._zones(FACES))
        self._name_cells(raw, labels)
        for zone, rings, cells in zones:
            if zone.numbers(4)[3] != _INTERIOR or not _fills_a_zone(cells, labels, raw):
                name = self._name(zone)
                raw.boundaries[name] = raw.boundaries.get(name, Ragged.joined([])).followed_by(
                    rings
                )
        return raw

    def _name_cells(self, raw: RawMesh, labels: Indices) -> None:
        for zone in self._zones(CELLS):
            _, first, last, kind = zone.numbers(4)
            cells = np.flatnonzero((labels >= first - 1) & (labels < last))
            if len(cells) < _size(zone) and kind != _PARENT_CELLS and not self._sections[CELL_TREE]:
                zone.fail(f"only {len(cells):,} of these {_size(zone):,} cells have faces.")
            name = self._name(zone)
            raw.subdomains[name] = np.union1d(raw.subdomains.get(name, cells), cells)


def _size(zone: Section) -> int:
    _, first, last = zone.numbers(3)
    return last - first + 1


def _fills_a_zone(beside: Indices, labels: Indices, raw: RawMesh) -> bool:
    """Tell the faces that are merely the inside of a zone of cells from a surface within it."""
    is_touched = np.isin(labels, beside)
    zones = list(raw.subdomains.values()) or [np.arange(len(labels))]
    return any(
        is_touched[cells].all() and np.isin(beside, labels[cells]).all(axis=1).any()
        for cells in zones
    )


def _chained(edges: Ragged, cell_edges: Ragged) -> Ragged:
    """Walk round all the cells at once. The edges may point either way."""
    if (edges.sizes != 2).any():
        raise MeshError("In two dimensions, each face must have two nodes.")
    ends, cells = edges.take(cell_edges.values).values, np.repeat(cell_edges.owners, 2)
    pairs = np.lexsort((ends, cells)).reshape(-1, 2)
    if (row := first_where(ends[pairs[:, 0]] != ends[pairs[:, 1]])) is not None:
        raise MeshError(f"The faces of cell {cells[pairs[row, 0]]} do not close.")
    mates = np.empty_like(ends)
    mates[pairs] = pairs[:, ::-1]
    visited = np.empty_like(cell_edges.values)
    active, current = np.arange(len(cell_edges)), 2 * cell_edges.starts
    for step in range(cell_edges.sizes.max()):
        goes_on = cell_edges.sizes[active] > step
        active, current = active[goes_on], current[goes_on]
        visited[cell_edges.starts[active] + step] = current
        current = mates[current ^ 1]
    if (entry := first_where(~indicator(visited // 2, len(visited)))) is not None:
        raise MeshError(f"The faces of cell {cell_edges.owners[entry]} form more than one ring.")
    return Ragged(ends[visited], cell_edges.offsets)
