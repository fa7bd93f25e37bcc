"""Exodus II. Blocks and element sets become subdomains, side sets and node sets boundaries."""

import re
from collections.abc import Iterator

import numpy as np

from ...errors import MeshError, MeshWarning
from ...mesh import shapes
from ...mesh.raw import RawMesh
from ...support.arrays import Indices, Numbers, first_where
from ...support.ragged import Ragged
from ...support.reporting import warn
from .blocks import Blocks, within
from .trees import Node

# An attribute of the files that we write. Their cells are connected as they are meant to be.
OWN_MARK = "written_by_skfem_vem"
# By the first three letters of a type.
_SHAPES = {"TRI": shapes.TRIANGLE, "QUA": shapes.QUAD, "SHE": shapes.QUAD, "NSI": shapes.POLYGON}
_SHAPES |= {"TET": shapes.TETRA, "PYR": shapes.PYRAMID, "WED": shapes.WEDGE}
_SHAPES |= {"HEX": shapes.HEXAHEDRON, "NFA": shapes.POLYHEDRON}
_SHAPES |= dict.fromkeys(["BAR", "BEA", "TRU", "ROD", "EDG", "STR"], shapes.LINE)
_SHAPES |= dict.fromkeys(["SPH", "CIR", "POI", "NOD", "SUP"], shapes.POLY_VERTEX)
TYPE_NAMES = {shapes.TRIANGLE: "TRI3", shapes.QUAD: "QUAD4", shapes.TETRA: "TETRA4"}
TYPE_NAMES |= {shapes.PYRAMID: "PYRAMID5", shapes.WEDGE: "WEDGE6", shapes.HEXAHEDRON: "HEX8"}
# `shapes.RINGS` lists so many caps before the walls, and Exodus lists them after.
CAPS = {shapes.TETRA: 1, shapes.PYRAMID: 1, shapes.WEDGE: 2, shapes.HEXAHEDRON: 2}


def read(file: Node) -> RawMesh:
    return _Reader(file).read()


class _Reader:
    def __init__(self, file: Node) -> None:
        self._file, self._blocks, self._is_own = file, Blocks(), OWN_MARK in file.attributes
        self._members: list[Indices] = []  # of each element block
        self._kinds: list[tuple[int, bool]] = []  # its shape, and whether its elements are shells

    def read(self) -> RawMesh:
        file, blocks = self._file, self._blocks
        blocks.add_points(self._points())
        faces = self._entities("fa", "fbconn", "fbepecnt")
        self._element_blocks(Ragged.joined([rows for _, rows in faces]))
        count = blocks.count
        self._name_blocks()
        self._sets(count, faces)
        self._variables()
        raw = blocks.raw()
        raw.is_oriented = raw.owners is None or not faces
        raw.point_data, raw.cell_data = map(self._with_vectors, (raw.point_data, raw.cell_data))
        if any(node.name.startswith("assembly_entity") for node in file):
            warn("Exodus assemblies are not supported; only their members are named.", MeshWarning)
        if self._is_own:
            raw = raw.take(np.argsort(file["elem_num_map"].integers(raw.count)))
            raw.is_connected = True
        return raw

    def _points(self) -> Numbers:
        file = self._file
        if "coord" in file and file["coord"].data.ndim == 2:
            return file["coord"].reals().reshape(file["coord"].data.shape).T
        x = file["coordx"].reals()
        others = [file[name].reals(len(x)) for name in ("coordy", "coordz") if name in file]
        return np.column_stack([x, *others])

    def _listed(self, kind: str) -> Iterator[tuple[int, str, str]]:
        """Yield the number, the name and the id of each block or set that is not empty."""
        ids = self._file.get(f"{kind}_prop1").integers()
        names, status = self._file.get(f"{kind}_names").texts(), self._file.get(f"{kind}_status")
        is_used = status.integers(len(ids)) if status.data.size else np.ones(len(ids))
        for k in np.flatnonzero(is_used).tolist():
            yield k + 1, names[k] if k < len(names) else "", str(ids[k])

    def _rows(self, values: str, sizes: str) -> Ragged:
        node = self._file[values]
        if sizes not in self._file:
            return Ragged.from_rows(
                node.table(node.data.shape[-1] if node.data.ndim > 1 else 0) - 1
            )
        offsets = np.cumsum([0, *self._file[sizes].integers()], dtype=np.intp)
        return Ragged.checked(node.integers() - 1, offsets, values)

    def _entities(self, kind: str, values: str, sizes: str) -> list[tuple[str, Ragged]]:
        """Return the blocks of faces or of edges, with their corners only."""
        found = []
        for k, name, _ in self._listed(kind):
            rows = self._rows(f"{values}{k}", f"{sizes}{k}")
            shape = _SHAPES.get(self._file[f"{values}{k}"].word("elem_type")[:3].upper(), 0)
            if corners := 2 if kind == "ed" else shapes.CORNER_COUNTS.get(shape):
                rows = rows.keep(rows.places < corners)
            found.append((name, rows))
        return found

    def _element_blocks(self, faces: Ragged) -> None:
        file, blocks = self._file, self._blocks
        is_in_space = "coordz" in file or len(np.atleast_1d(file.get("coord").data)) == 3
        for k, _, label in self._listed("eb"):
            # Standard elements may list their faces too, and polyhedra their nodes.
            node = file[f"connect{k}" if f"connect{k}" in file else f"facconn{k}"]
            kind = node.word("elem_type").upper()
            if (shape := _SHAPES.get(kind[:3])) is None or kind.startswith("BEX"):
                raise MeshError(f"Block {label} has the type {kind!r}, which is not supported.")
            if shape == shapes.POLYHEDRON:
                members = blocks.add_polyhedra(faces, self._rows(f"facconn{k}", f"ebepecnt{k}"))
            else:
                rows = self._rows(f"connect{k}", f"ebepecnt{k}")
                within(rows.values, blocks.point_count, "node", first=0)
                if kind.startswith("SHE") and len(rows):
                    narrow = {2: shapes.LINE, 3: shapes.TRIANGLE if is_in_space else shapes.LINE}
                    shape = (narrow | {6: shapes.TRIANGLE}).get(rows.sizes[0], shape)
                members = blocks.add(shape, rows)
            is_shell = "SHE" in kind or (shape == shapes.TRIANGLE and is_in_space)
            self._members.append(members)
            self._kinds.append((shape, is_shell))
        stored = {
            found[1] for n in file if (found := re.fullmatch(r"(?:connect|facconn)(\d+)", n.name))
        }
        if len(stored) > len(self._members):
            raise MeshError("The file has blocks of elements that eb_prop1 does not list.")

    def _name_blocks(self) -> None:
        """A block of facets that has only its id must not mix with the side set of that id."""
        taken = {name or label for _, name, label in self._listed("ss")}
        sets = [name for _, name, _ in self._listed("els")]
        dim = max((shapes.DIMENSIONS[shape] for shape, _ in self._kinds), default=0)
        blocks = zip(self._listed("eb"), self._members, self._kinds, strict=True)
        for (_, name, label), members, (shape, _) in blocks:
            is_taken = label in taken and shapes.DIMENSIONS[shape] < dim
            # We split a subdomain of several types, and keep the whole as an element set.
            is_split = name in {f"{whole}_{TYPE_NAMES.get(shape)}" for whole in sets}
            if (name and not is_split) or not self._is_own:
                self._blocks.name(name or "block " * is_taken + label, members)

    def _sets(self, count: int, faces: list[tuple[str, Ragged]]) -> None:
        file, blocks = self._file, self._blocks
        for k, name, label in self._listed("els"):
            members = within(file[f"elem_els{k}"].integers(), count, "element")
            blocks.name(name or f"element set {label}", members)
        sides = [
            (name or label, elements, file[f"side_ss{k}"].integers(len(elements)))
            for k, name, label in self._listed("ss")
            for elements in [within(file[f"elem_ss{k}"].integers(), count, "element")]
        ]
        self._side_sets(sides)
        for k, name, label in [] if self._is_own else self._listed("ns"):
            nodes = within(file[f"node_ns{k}"].integers(), blocks.point_count, "node")
            blocks.name_nodes(name or label, nodes)
        edges = self._entities("ed", "ebconn", "")
        for kind, thing, listed in (("fs", "face", faces), ("es", "edge", edges)):
            shape = shapes.POLYGON if kind == "fs" else shapes.LINE
            rows = Ragged.joined([rows for _, rows in listed])
            for k, name, label in self._listed(kind):
                members = within(file[f"{thing}_{kind}{k}"].integers(), len(rows), thing)
                blocks.name(name or f"{thing} set {label}", blocks.add(shape, rows.take(members)))
            # Beside polyhedra, the blocks of faces are just the store of all their faces.
            if kind == "es" or (shapes.POLYHEDRON, False) not in self._kinds:
                for name, rows in listed:
                    if name:
                        blocks.name(name, blocks.add(shape, rows))

    def _side_sets(self, sets: list[tuple[str, Indices, Indices]]) -> None:
        """The first two sides of a shell are its two faces, and its edges follow."""
        table = [
            (s, shell, CAPS.get(s, 0), len(shapes.RINGS.get(s, []))) for s, shell in self._kinds
        ]
        rows = np.repeat(np.reshape(table, (-1, 4)), list(map(len, self._members)), axis=0)
        kinds, is_shell, caps, counts = rows.astype(np.intp).T
        is_triangle = kinds == shapes.TRIANGLE
        # Many programs write plane triangles with three coordinates, and edges 1 to 3.
        is_beyond = (is_triangle[elements] & (sides > 3) for _, elements, sides in sets)
        if not any(each.any() for each in is_beyond) and not caps.any():
            is_shell = is_shell & ~is_triangle
        for name, elements, sides in sets:
            last = np.where(caps[elements] > 0, counts[elements], sides)
            if (row := first_where((sides < 1) | (sides > last))) is not None:
                raise MeshError(f"{name!r} has side {sides[row]} of element {elements[row] + 1}.")
            numbers = (sides - 1 + caps[elements]) % last - 2 * is_shell[elements]
            is_whole = numbers < 0
            self._blocks.name(name, elements[is_whole])
            self._blocks.name_sides(name, elements[~is_whole], numbers[~is_whole])

    def _variables(self) -> None:
        """Later time steps get their number."""
        file, blocks = self._file, self._blocks

        def steps(name: str, node: Node, count: int) -> Iterator[tuple[str, Numbers]]:
            values = node.reals(len(np.atleast_1d(node.data)) * count).reshape(-1, count, 1)
            return ((f"{name} {k}" if k else name, each) for k, each in enumerate(values))

        nodes, together = np.arange(blocks.point_count), file.get("vals_nod_var").data
        for v, name in enumerate(file.get("name_nod_var").texts()):
            node = file.get(f"vals_nod_var{v + 1}")
            if together.ndim == 3 and v < together.shape[1]:
                node = Node("vals_nod_var", data=together[:, v])
            for key, values in steps(name or f"variable {v + 1}", node, max(len(nodes), 1)):
                blocks.point_data[key].append((nodes, values))
        for v, name in enumerate(file.get("name_elem_var").texts()):
            for (k, _, _), members in zip(self._listed("eb"), self._members, strict=True):
                node = file.get(f"vals_elem_var{v + 1}eb{k}")
                for key, values in steps(name or f"variable {v + 1}", node, max(len(members), 1)):
                    blocks.cell_data[key].append((members, values))

    def _with_vectors(self, arrays: dict[str, Numbers]) -> dict[str, Numbers]:
        """Exodus has scalars only, and tells components by the ends of their names."""
        for name in list(arrays):
            for ends in (("X", "Y", "Z"), ("_R", "_Z"), *[("X", "Y")] * self._is_own):
                if match := re.fullmatch(rf"(.+){ends[0]}( \d+)?", name):
                    stem, step = match[1], match[2] or ""
                    parts = [stem + end + step for end in ends]
                    if stem + step not in arrays and all(part in arrays for part in parts):
                        arrays[stem + step] = np.column_stack([arrays.pop(part) for part in parts])
        return arrays
