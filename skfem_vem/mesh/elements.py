"""Elements of mixed shapes and dimensions, as VTK, Gmsh and meshio hold them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..errors import MeshError
from ..support.arrays import Floats, Indices, Numbers, first_of, first_where, indicator, labels_of
from ..support.ragged import Ragged, row_labels, spans
from . import shapes
from .higher_order import CellNodes
from .raw import RawMesh


@dataclass(eq=False)
class Elements:
    """Those of the highest dimension are the cells. The others matter only for their groups."""

    points: Floats
    shapes: Indices
    nodes: Ragged
    # The faces of the general polyhedra, and the element of each.
    faces: tuple[Ragged, Indices] | None = None
    groups: dict[str, Indices] = field(default_factory=dict)
    point_data: dict[str, Numbers] = field(default_factory=dict)
    cell_data: dict[str, Numbers] = field(default_factory=dict)  # one value per element

    @classmethod
    def joined(cls, pieces: list["Elements"]) -> "Elements":
        """Put pieces that each have their own points together, with the data that all have."""
        pieces = [piece for piece in pieces if len(piece.shapes)] or pieces[:1]
        if len({piece.points.shape[1] for piece in pieces}) > 1:
            raise MeshError("The points of the pieces differ in dimension.")
        nodes, faces, owners, points, elements = [], [], [], 0, 0
        for piece in pieces:
            rings, cells = piece.faces or (Ragged.joined([]), piece.shapes[:0])
            nodes.append(Ragged(piece.nodes.values + points, piece.nodes.offsets))
            faces.append(Ragged(rings.values + points, rings.offsets))
            owners.append(cells + elements)
            points, elements = points + len(piece.points), elements + len(piece.shapes)
        return cls(
            np.concatenate([piece.points for piece in pieces]),
            np.concatenate([piece.shapes for piece in pieces]),
            Ragged.joined(nodes),
            (Ragged.joined(faces), np.concatenate(owners)),
            point_data=_joined_data([piece.point_data for piece in pieces]),
            cell_data=_joined_data([piece.cell_data for piece in pieces]),
        )

    def without_repeats(self) -> "Elements":
        """Gmsh's format 2 repeats an element for each group that it is in.

        Any of the copies may have the element's data, and the others NaN.
        """
        labels = labels_of(row_labels(self.nodes), self.shapes)
        first = np.unique(labels, return_index=True)[1][labels]
        kept, numbers = np.unique(first, return_inverse=True)
        cell_data = {name: values[kept] for name, values in self.cell_data.items()}
        for name, values in self.cell_data.items():
            is_given = ~np.isnan(values).reshape(len(values), -1).all(axis=1)
            cell_data[name][numbers[is_given]] = values[is_given]
        return Elements(
            self.points,
            self.shapes[kept],
            self.nodes.take(kept),
            groups={name: numbers[members] for name, members in self.groups.items()},
            point_data=self.point_data,
            cell_data=cell_data,
        )

    def raw(self) -> RawMesh:
        self.check()
        straight, dimensions = self._classified()
        dim = dimensions.max(initial=0)
        if dim < 2:
            raise MeshError(
                "The mesh has no cells: there is nothing but points and lines. Once there is a "
                "physical group, Gmsh saves only the groups, so the surface needs one too."
            )
        rings, owners, is_curved = self.rings(straight, np.flatnonzero(dimensions == dim))
        sources, cells = np.unique(owners, return_inverse=True) if dim == 3 else (owners, None)
        raw = RawMesh(self.points, rings, cells, is_curved=is_curved)
        if is_curved and dim == 2:
            raw.nodes = CellNodes(self.shapes[sources], self.nodes.take(sources))
        raw.point_data = dict(self.point_data)
        raw.cell_data = {name: values[sources] for name, values in self.cell_data.items()}
        for name, members in self.groups.items():
            members = np.unique(members)
            lags = dim - dimensions[members]
            if (lags == 0).any():
                raw.subdomains[name] = np.flatnonzero(np.isin(sources, members))
            if (lags == 1).any():
                raw.boundaries[name] = self.rings(straight, members[lags == 1])[0]
            if (lags > 1).any():
                vertices = self.nodes.take(members[lags > 1]).values
                raw.point_data[name] = indicator(vertices, len(self.points))
        return raw

    def sides(self) -> tuple[Ragged, Indices]:
        """Return the edges of polygons and the faces of solids in order, and whose each is."""
        self.check()
        straight, dimensions = self._classified()
        if not (chosen := np.flatnonzero(dimensions >= 2)).size:
            return Ragged.joined([]), chosen
        rings, owners, _ = self.rings(straight, chosen)
        is_flat = dimensions[owners] == 2
        tails = np.flatnonzero(is_flat[rings.owners])
        edges = Ragged.from_rows(rings.values[np.column_stack([tails, rings.following[tails]])])
        owners = np.concatenate([owners[rings.owners[tails]], owners[~is_flat]])
        order = np.argsort(owners, kind="stable")
        return edges.followed_by(rings.take(np.flatnonzero(~is_flat))).take(order), owners[order]

    def check(self) -> None:
        for arrays, count in (
            (self.point_data, len(self.points)),
            (self.cell_data, len(self.nodes)),
        ):
            for name, values in arrays.items():
                if len(values) != count:
                    raise MeshError(f"The array {name!r} has {len(values)} rows, not {count}.")
        lists = [(self.nodes, np.arange(len(self.nodes))), *([self.faces] if self.faces else [])]
        for rows, owners in lists:
            if (
                entry := first_where((rows.values < 0) | (rows.values >= len(self.points)))
            ) is not None:
                raise MeshError(
                    f"Cell {owners[rows.owners[entry]]} refers to vertex {rows.values[entry]}, but "
                    f"the vertices are numbered 0 to {len(self.points) - 1}."
                )

    def _classified(self) -> tuple[Indices, Indices]:
        """Return the straight shape and the dimension of each element."""
        codes, first, numbers = np.unique(self.shapes, return_index=True, return_inverse=True)
        straight = [shapes.STRAIGHTENED.get(code, code) for code in codes.tolist()]
        for shape, element in zip(straight, first, strict=True):
            if shape not in shapes.DIMENSIONS:
                raise MeshError(f"Cell {element} is of VTK type {shape}, which is not supported.")
        dimensions = [shapes.DIMENSIONS[shape] for shape in straight]
        return np.array(straight, dtype=int)[numbers], np.array(dimensions, dtype=int)[numbers]

    def rings(self, straight: Indices, chosen: Indices) -> tuple[Ragged, Indices, bool]:
        """Return the rings of some elements in order, the element of each, and if any is curved."""
        parts = [
            part
            for shape in np.unique(straight[chosen]).tolist()
            for part in self._rings_of_shape(shape, chosen[straight[chosen] == shape])
        ]
        rings = Ragged.joined([rings for rings, _ in parts])
        owners = np.concatenate([owners for _, owners in parts])
        if (element := first_of(np.setdiff1d(chosen, owners))) is not None:
            raise MeshError(f"Cell {element} lacks its faces or its vertices.")
        order = np.argsort(owners, kind="stable")
        is_curved = (straight != self.shapes) | (straight == shapes.QUADRATIC_POLYGON)
        return rings.take(order), owners[order], bool(is_curved[chosen].any())

    def _rings_of_shape(self, shape: int, elements: Indices) -> list[tuple[Ragged, Indices]]:
        nodes = self.nodes.take(elements)
        match shape:
            case shapes.POLYHEDRON:
                faces, owners = self.faces or (Ragged.joined([]), elements[:0])
                wanted = np.flatnonzero(np.isin(owners, elements))
                return [(faces.take(wanted), owners[wanted])]
            case shapes.POLYGON:
                return [(nodes, elements)]
            case shapes.QUADRATIC_POLYGON:
                return [(spans(nodes.starts, nodes.sizes // 2).of(nodes.values), elements)]
            case shapes.POLY_LINE | shapes.STRIP:
                width = shapes.DIMENSIONS[shape] + 1
                firsts = spans(nodes.starts, np.maximum(nodes.sizes - width + 1, 0))
                rings = Ragged.from_rows(nodes.values[firsts.values[:, None] + np.arange(width)])
                is_odd = (firsts.values - nodes.starts[firsts.owners]) % 2 == 1
                return [(rings.reversed(is_odd), elements[firsts.owners])]
        needed = shapes.CORNER_COUNTS[shape]
        is_wrong = np.where(
            self.shapes[elements] == shape, nodes.sizes != needed, nodes.sizes <= needed
        )
        if (row := first_where(is_wrong)) is not None:
            raise MeshError(
                f"Cell {elements[row]} has {nodes.sizes[row]} vertices, which does not suit its "
                f"type, {self.shapes[elements[row]]} in VTK's numbering."
            )
        corners = nodes.values[nodes.starts[:, None] + np.arange(needed)]
        return [(Ragged.from_rows(corners[:, ring]), elements) for ring in shapes.RINGS[shape]]


def _joined_data(pieces: list[dict[str, Numbers]]) -> dict[str, Numbers]:
    return {
        name: np.concatenate([piece[name] for piece in pieces])
        for name, first in pieces[0].items()
        if all(name in piece and piece[name].shape[1:] == first.shape[1:] for piece in pieces)
    }


def physical_groups(
    members: Mapping[tuple[int, int], Indices], names: dict[tuple[int, int], str]
) -> dict[str, Indices]:
    """Name Gmsh's groups, given by dimension and number. One without a name gets its number."""
    groups: dict[str, Indices] = {}
    for key, elements in sorted(members.items()):
        number = str(key[1])
        name = names.get(key) or (f"group {number}" if number in names.values() else number)
        groups[name] = np.concatenate([groups.get(name, elements[:0]), elements])
    return groups
