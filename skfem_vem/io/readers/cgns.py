"""CGNS. Zones are joined; they, their sections, conditions and families give the names."""

import math

import numpy as np

from ...errors import MeshError, MeshWarning
from ...mesh.raw import RawMesh
from ...support.arrays import Floats, Indices
from ...support.reporting import warn
from .blocks import Blocks, lattice_cells
from .cgns_nodes import array_of, labelled, names_of, refuse_links, text_of
from .cgns_sections import Unstructured
from .source import Source, errors_in
from .trees import Node

_SETS = ("PointRange", "PointList", "ElementRange", "ElementList")


def read(file: Node, source: Source) -> RawMesh:
    bases = labelled(file, "CGNSBase_t")
    for parent in [file, *bases]:
        refuse_links(parent)
    with_zones = {base.name: base for base in bases if labelled(base, "Zone_t")}
    base, blocks = with_zones[source.chosen(list(with_zones))], Blocks()
    if (dim := int(array_of(base).integers(2)[0])) not in (2, 3):
        raise MeshError(f"The cells are of dimension {dim}, which is not supported.")
    zones = labelled(base, "Zone_t")
    for zone in zones:
        with errors_in(f"zone {zone.name}"):
            _add_zone(blocks, zone, dim)
    # A family may be part of others, as Gmsh's entities are of its physical groups.
    parents = {family.name: names_of(family)[1:] for family in labelled(base, "Family_t")}
    for name, ancestors in parents.items():
        for ancestor in ancestors:  # which grows to all of them
            ancestors += [each for each in parents.get(ancestor, []) if each not in ancestors]
            blocks.name_also(name, ancestor)
    raw = blocks.raw()
    raw.is_oriented = False  # structured grids are often left-handed
    raw.expects_joins = any(labelled(zone, "ZoneGridConnectivity_t") for zone in zones)
    return raw


def _add_zone(blocks: Blocks, zone: Node, dim: int) -> None:
    for parent in [zone, *labelled(zone, "ZoneBC_t"), *labelled(zone, "GridCoordinates_t")]:
        refuse_links(parent)
    is_structured = text_of(zone, "ZoneType", "Structured") == "Structured"
    sizes, cell_sizes, _ = array_of(zone).integers(3 * dim if is_structured else 3).reshape(3, -1)
    nodes = blocks.add_points(_points(zone, sizes))
    grid = (
        _Structured(blocks, nodes, sizes)
        if is_structured
        else Unstructured(blocks, zone, nodes, dim)
    )
    if len(grid.cells) < (count := math.prod(cell_sizes.tolist())):
        raise MeshError(f"It announces {count:,} cells, but has {len(grid.cells):,}.")
    for name in names_of(zone):
        blocks.name(name, grid.cells)
    conditions = [each for owner in labelled(zone, "ZoneBC_t") for each in labelled(owner, "BC_t")]
    for region in conditions + labelled(zone, "ZoneSubRegion_t"):
        _name_region(grid, region, zone, len(sizes))
    for solution in labelled(zone, "FlowSolution_t"):
        place = text_of(solution, "GridLocation", "Vertex")
        if place in ("Vertex", "CellCenter") and not any(key in solution for key in _SETS):
            data, rows = (
                (blocks.point_data, nodes) if place == "Vertex" else (blocks.cell_data, grid.cells)
            )
            shape = sizes - (place != "Vertex") if is_structured else np.array([len(rows)])
            for array in labelled(solution, "DataArray_t"):
                is_taken = any(earlier is rows for earlier, _ in data.get(array.name, []))
                name = f"{array.name} {solution.name}" if is_taken else array.name
                data[name].append((rows, _core(solution, array, shape)[:, None]))


def _points(zone: Node, sizes: Indices) -> Floats:
    grids = sorted(labelled(zone, "GridCoordinates_t"), key=lambda g: g.name != "GridCoordinates")
    grid = grids[0] if grids else zone["GridCoordinates"]
    arrays = {array.name: array for array in labelled(grid, "DataArray_t")}
    axes = [arrays[name] for axis in "XYZ" if (name := f"Coordinate{axis}") in arrays]
    if len(axes) < 2:
        raise MeshError("Only Cartesian coordinates in two or three dimensions are supported.")
    return np.column_stack([_core(grid, axis, sizes) for axis in axes])


def _core(parent: Node, array: Node, sizes: Indices) -> Floats:
    """Return the values without the layers of ghosts around them."""
    rind: Indices = np.zeros((len(sizes), 2), dtype=np.intp)
    if "Rind" in parent:
        rind = array_of(parent["Rind"]).integers(rind.size).reshape(-1, 2)
    if (sizes < 1).any() or (rind < 0).any():
        raise MeshError(f"{array.name!r} has the sizes {sizes.tolist()}.")
    whole = (sizes + rind.sum(axis=1)).tolist()
    values = array_of(array).reals(math.prod(whole)).reshape(whole[::-1])
    return values[_box(rind[:, 0], rind[:, 0] + sizes)].ravel()


def _box(starts: Indices, ends: Indices) -> tuple[slice, ...]:
    """The first index runs fastest, as in Fortran."""
    return tuple(map(slice, starts[::-1], ends[::-1]))


def _name_region(grid: "_Structured | Unstructured", region: Node, zone: Node, width: int) -> None:
    names, owners = names_of(region), labelled(zone, "ZoneBC_t")
    if condition := text_of(region, "BCRegionName"):
        region = next((owner[condition] for owner in owners if condition in owner), region)
    if key := next((key for key in _SETS if key in region), ""):
        place = text_of(region, "GridLocation", "Vertex")
        place = "FaceCenter" if key.startswith("Element") and place == "Vertex" else place
        members, is_range = array_of(region[key]).table(width), key.endswith("Range")
        if is_range:
            members = np.sort(array_of(region[key]).integers(2 * width).reshape(2, -1), axis=0)
        if grid.name(names, members, is_range, place):
            return
    warn(f"{names[0]!r} is left out; its kind of set is not supported.", MeshWarning)


class _Structured:
    def __init__(self, blocks: Blocks, nodes: Indices, sizes: Indices) -> None:
        self._blocks, self._sizes, self._nodes = blocks, sizes, nodes.reshape(sizes[::-1])
        self.cells = blocks.add(*lattice_cells(self._nodes))

    def name(self, names: list[str], members: Indices, is_range: bool, place: str) -> bool:
        """Name the nodes, faces or cells, and tell whether that was possible."""
        if (reach := self._reach(members, place)) is None:
            return False
        if (members < 1).any() or (members + reach > self._sizes).any():
            raise MeshError(f"{names[0]!r} reaches beyond the grid of {self._sizes.tolist()}.")
        if place == "Vertex" and not is_range:
            for name in names:
                self._blocks.name_nodes(name, self._nodes[tuple(members.T[::-1] - 1)])
            return True
        for low, high in [members] if is_range else np.stack([members, members], axis=1):
            box = self._nodes[_box(low - 1, high + reach)].squeeze()
            if box.ndim == len(self._sizes):
                cells = self.cells.reshape(self._sizes[::-1] - 1)
                elements = cells[_box(low - 1, high + reach - 1)].ravel()
            else:
                elements = self._blocks.add(*lattice_cells(box))
            for name in names:
                self._blocks.name(name, elements)
        return True

    def _reach(self, members: Indices, place: str) -> Indices | None:
        """Tell along which axes an item spans from the vertex of its indices to the next."""
        axes = np.arange(len(self._sizes))
        if place in ("Vertex", "CellCenter"):
            return np.full_like(axes, place == "CellCenter")
        if place[1:] == "FaceCenter":
            return 1 * (axes != "IJK".find(place[0]))
        is_side = (members == 1).all(axis=0) | (members == self._sizes).all(axis=0)
        return 1 * ~is_side if is_side.sum() == 1 else None
