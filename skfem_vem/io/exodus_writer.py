"""Write Exodus II, as classic netCDF. Subdomains become blocks, boundaries side and node sets."""

from pathlib import Path
from typing import Any

import numpy as np

from ..errors import MeshError
from ..mesh import Mesh
from ..mesh.elements import Elements
from ..mesh.selection import orientation
from ..support.arrays import Indices, Numbers
from ..support.ragged import row_labels
from .readers.exodus import CAPS, OWN_MARK, TYPE_NAMES
from .standard_cells import ALL_SOLIDS, elements_of, encoded_names, real_columns

_LONGEST_NAME = 255


def write_exodus(path: Path, mesh: Mesh) -> None:
    from scipy.io import netcdf_file

    with netcdf_file(path, "w", version=2) as file:
        _Writer(file, mesh).write()


def _partition(mesh: Mesh, kinds: Indices) -> tuple[list[tuple[str, Indices]], dict[str, Indices]]:
    """Return the blocks, which take each cell once, and the subdomains that are no block."""
    parts, is_taken = {}, np.zeros(mesh.nelements, dtype=bool)
    # Materials are more often the small ones than a name for several of them.
    for name, cells in sorted(mesh.subdomains.items(), key=lambda item: len(item[1])):
        if not is_taken[cells].any():
            parts[name], is_taken[cells] = np.unique(cells), True
    blocks, others = list[tuple[str, Indices]](), {}
    for name, cells in [*mesh.subdomains.items(), ("", np.flatnonzero(~is_taken))]:
        cells, found = np.unique(cells), np.unique(kinds[cells]).tolist()
        # A block has one type, and more solvers read the standard ones than the general.
        is_mixed = len(found) > 1 and set(found) <= TYPE_NAMES.keys()
        if name and len(cells) and (is_mixed or name not in parts):
            others[name] = cells
        if len(cells) and (name in parts or not name):
            split = [
                (name and f"{name}_{TYPE_NAMES[k]}", cells[kinds[cells] == k])
                for k in found
                if is_mixed
            ]
            blocks += split or [(name, cells)]
    return blocks, others


def _scalars(arrays: dict[str, Numbers]) -> dict[str, Numbers]:
    """Exodus tells the components of a vector by the ends of their names."""
    scalars: dict[str, Numbers] = {}
    for name, table in real_columns(arrays).items():
        width = table.shape[1]
        ends = (
            [""]
            if width == 1
            else "XYZ"[:width]
            if width <= 3
            else [f"_{k + 1}" for k in range(width)]
        )
        for end, column in zip(ends, table.T, strict=True):
            if name + end in scalars:
                raise MeshError(f"Exodus would give two arrays the name {name + end!r}.")
            scalars[name + end] = column.astype(float)
    return scalars


class _Writer:
    def __init__(self, file: Any, mesh: Mesh) -> None:
        self._file, self._mesh, self._elements = file, mesh, elements_of(mesh, ALL_SOLIDS)
        self._blocks, self._element_sets = _partition(mesh, self._elements.shapes)
        self._order = np.concatenate([cells for _, cells in self._blocks])
        self._numbers = np.argsort(self._order) + 1
        self._is_general = np.zeros(mesh.nelements, dtype=bool)
        for _, cells in self._blocks:  # each holds one type
            kinds = np.unique(self._elements.shapes[cells])
            self._is_general[cells] = len(kinds) > 1 or kinds[0] not in TYPE_NAMES
        self._point_data, self._cell_data = _scalars(mesh.point_data), _scalars(mesh.cell_data)

    def _put(self, name: str, values: Any, *dimensions: str, **attributes: str) -> None:
        values = np.asarray(values)
        for dimension, size in zip(dimensions, values.shape, strict=True):
            if dimension not in self._file.dimensions:
                self._file.createDimension(dimension, size)
        dtype = {"f": "f8", "S": "S1"}.get(values.dtype.kind, "i4")
        variable = self._file.createVariable(name, np.dtype(dtype), dimensions)
        variable[:] = values
        for key, text in attributes.items():
            setattr(variable, key, text)

    def _put_names(self, variable: str, names: list[str], dimension: str) -> None:
        width = self._file.dimensions["len_name"]
        rows = np.array([name.encode() for name in names], dtype=f"S{width}")
        self._put(variable, rows.view("S1").reshape(-1, width), dimension, "len_name")

    def _declare(self, kind: str, names: list[str], dimension: str) -> None:
        if names:
            self._put(f"{kind}_status", np.ones(len(names), dtype=int), dimension)
            self._put(f"{kind}_prop1", 1 + np.arange(len(names)), dimension)
            self._file.variables[f"{kind}_prop1"].name = "ID"
            self._put_names(f"{kind}_names", names, dimension)

    def write(self) -> None:
        file, mesh = self._file, self._mesh
        names = [
            *dict(self._blocks),
            *mesh.subdomains,
            *mesh.boundaries,
            *self._point_data,
            *self._cell_data,
        ]
        longest = max([32, *map(len, encoded_names(names, _LONGEST_NAME, "Exodus"))])
        file.api_version = file.version = np.float32(8.03)
        file.floating_point_word_size, file.file_size, file.int64_status = 8, 1, 0
        file.maximum_name_length, file.title = longest, "skfem-vem"
        setattr(file, OWN_MARK, 1)
        sizes = {"time_step": None, "len_name": longest + 1, "len_string": 33, "len_line": 81}
        for dimension, size in (sizes | {"four": 4}).items():
            file.createDimension(dimension, size)
        self._put("time_whole", [0.0], "time_step")
        self._put_names("coor_names", list("xyz"[: mesh.dim()]), "num_dim")
        for axis, values in zip("xyz", mesh.p, strict=False):
            self._put(f"coord{axis}", values, "num_nodes")
        self._put("elem_num_map", self._order + 1, "num_elem")
        self._write_blocks()
        self._write_sets()
        self._write_variables()

    def _write_blocks(self) -> None:
        mesh, elements = self._mesh, self._elements
        self._declare("eb", [name for name, _ in self._blocks], "num_el_blk")
        faces = self._write_faces() if mesh.dim() == 3 and self._is_general.any() else None
        for k, (_, cells) in enumerate(self._blocks, 1):
            count = f"num_el_in_blk{k}"
            if not self._is_general[cells[0]]:
                kind, nodes = TYPE_NAMES[elements.shapes[cells[0]]], elements.nodes.stack(cells)
                self._put(f"connect{k}", nodes + 1, count, f"num_nod_per_el{k}", elem_type=kind)
                continue
            if faces is None:
                rows, part = elements.nodes.take(cells), "NODE"
                self._put(f"connect{k}", rows.values + 1, f"num_nod_per_el{k}", elem_type="NSIDED")
            else:
                rows, part = mesh.cell_entities[2].take(cells).of(faces), "FACE"
                self._put(f"facconn{k}", rows.values + 1, f"num_fac_per_el{k}", elem_type="NFACED")
            self._put(f"ebepecnt{k}", rows.sizes, count, entity_type1=part, entity_type2="ELEM")

    def _write_faces(self) -> Indices:
        """Write those of the polyhedra, each once; return the number of each facet among them."""
        mesh = self._mesh
        is_used = np.append(self._is_general, False)[mesh.f2t].any(axis=0)
        rings = mesh.facet_entities[0].take(np.flatnonzero(is_used))
        self._declare("fa", [""], "num_fa_blk")
        self._file.createDimension("num_face", len(rings))
        self._put("fbconn1", rings.values + 1, "num_nod_per_fa1", elem_type="NSIDED")
        self._put(
            "fbepecnt1", rings.sizes, "num_fa_in_blk1", entity_type1="NODE", entity_type2="FACE"
        )
        return np.cumsum(is_used) - 1

    def _write_sets(self) -> None:
        mesh = self._mesh
        self._declare("els", list(self._element_sets), "num_elem_sets")
        for k, cells in enumerate(self._element_sets.values(), 1):
            self._put(f"elem_els{k}", self._numbers[cells], f"num_ele_els{k}")
        named = {name: facets for name, facets in mesh.boundaries.items() if len(facets)}
        self._declare("ss", list(named), "num_side_sets")
        self._declare("ns", list(named), "num_node_sets")
        for k, given in enumerate(named.values(), 1):
            facets = np.asarray(given)
            rows = 0 if (sides := orientation(given)) is None else sides
            cells = mesh.f2t[rows * (mesh.f2t[1, facets] >= 0), facets]
            self._put(f"elem_ss{k}", self._numbers[cells], f"num_side_ss{k}")
            self._put(f"side_ss{k}", self._sides(cells, facets) + 1, f"num_side_ss{k}")
            nodes = np.unique(mesh.facet_entities[0].take(facets).values)
            self._put(f"node_ns{k}", nodes + 1, f"num_nod_ns{k}")

    def _sides(self, cells: Indices, facets: Indices) -> Indices:
        """Return which side of its cell each facet is, from zero."""
        mesh = self._mesh
        around = mesh.cell_entities[mesh.dim() - 1].take(cells)
        sides = np.flatnonzero(around.values == facets[around.owners]) - around.starts
        standard = np.flatnonzero(~self._is_general[cells] & (mesh.dim() == 3))
        if standard.size:
            given, kinds = self._elements, self._elements.shapes[cells[standard]]
            faces, owners = Elements(given.points, kinds, given.nodes.take(cells[standard])).sides()
            labels = row_labels(faces.followed_by(mesh.facet_entities[0].take(facets[standard])))
            found = np.flatnonzero(labels[: len(faces)] == labels[len(faces) + owners])
            counts = np.bincount(owners)
            caps = np.select([kinds == shape for shape in CAPS], list(CAPS.values()))
            sides[standard] = (found - (np.cumsum(counts) - counts) - caps) % counts
        return sides

    def _write_variables(self) -> None:
        if self._point_data:
            self._put_names("name_nod_var", list(self._point_data), "num_nod_var")
        for v, values in enumerate(self._point_data.values(), 1):
            self._put(f"vals_nod_var{v}", values[None], "time_step", "num_nodes")
        if self._cell_data:
            self._put_names("name_elem_var", list(self._cell_data), "num_elem_var")
            is_given = np.ones((len(self._blocks), len(self._cell_data)), dtype=int)
            self._put("elem_var_tab", is_given, "num_el_blk", "num_elem_var")
        for v, values in enumerate(self._cell_data.values(), 1):
            for k, (_, cells) in enumerate(self._blocks, 1):
                self._put(
                    f"vals_elem_var{v}eb{k}", values[None, cells], "time_step", f"num_el_in_blk{k}"
                )
