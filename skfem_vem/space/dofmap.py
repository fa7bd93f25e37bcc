"""The numbering of the degrees of freedom."""

import numpy as np

from ..mesh import Mesh
from ..support.arrays import Indices, Mask, groups, labels_of
from ..support.lazy import cached_property
from ..support.ragged import Ragged
from .element import Element


class DofMap:
    """The dofs of the vertices come first, in the mesh's order; then of edges, faces and cells."""

    def __init__(self, mesh: Mesh, element: Element) -> None:
        self._mesh, self._counts = mesh, element.dof_counts(mesh)
        # Entities that have fewer dofs than others of their dimension are padded to these widths.
        self.widths = [int(np.max(count)) for count in self._counts]
        self._firsts = {
            dim: np.cumsum(count) - count
            for dim, count in enumerate(self._counts)
            if np.ndim(count)
        }
        totals = [
            np.sum(count) if np.ndim(count) else count * entities
            for count, entities in zip(self._counts, mesh.entity_counts, strict=True)
        ]
        self._starts = np.cumsum([0, *totals])
        self.N = int(self._starts[-1])
        self.degrees, self._highest = element.cell_degrees(mesh), element.degree

    @cached_property
    def all_degrees(self) -> Indices:
        """Those of the cells, also where they are equal and ``degrees`` is None."""
        if self.degrees is None:
            return np.full(self._mesh.nelements, self._highest)
        return self.degrees

    @cached_property
    def types(self) -> Indices:
        """Labels that agree for the cells that are processed together."""
        types = self._mesh.cell_types
        return types if self.degrees is None else labels_of(types, self.degrees)

    def counts_on(self, dim: int, entities: Indices) -> Indices:
        """Return the number of dofs of the entities themselves."""
        counts = self._counts[dim]
        return np.take(counts, entities) if dim in self._firsts else np.full(entities.shape, counts)

    def of_entities(self, dim: int, entities: Indices) -> Indices:
        """Return the dofs of the entities themselves, along a new last axis; padding is -1."""
        slots, entities = np.arange(self.widths[dim]), entities[..., None]
        if dim not in self._firsts:
            return self._starts[dim] + entities * len(slots) + slots
        dofs = self._starts[dim] + self._firsts[dim][entities] + slots
        return np.where(slots < np.take(self._counts[dim], entities), dofs, -1)

    def counts(self, cells: Indices) -> Indices:
        """Return the number of local dofs of each cell, with those that pad it to its type."""
        if self.degrees is not None:
            return self._packed_counts[cells]
        sizes = [self._mesh.padded_sizes(rows)[cells] for rows in self._mesh.cell_entities]
        return np.dot(self.widths[:-1], sizes) + self.widths[-1]

    @cached_property
    def _packed_counts(self) -> Indices:
        mesh, (corners, *others) = self._mesh, self._mesh.cell_entities
        counts = self.widths[0] * mesh.padded_sizes(corners)
        counts = counts + self.counts_on(mesh.dim(), np.arange(mesh.nelements))
        for dim, rows in enumerate(others, 1):
            counts += rows.reduce(np.add, self.counts_on(dim, rows.values))
        np.maximum.at(longest := np.zeros_like(counts), self.types, counts)
        return longest[self.types]

    def of_cells(self, cells: Indices) -> Indices:
        """Return ``(batch, local dof)`` for cells of one type. Padding repeats earlier dofs."""
        return self.layout(cells)[0]

    def layout(self, cells: Indices) -> tuple[Indices, Mask]:
        """Return those dofs, and which are not padding.

        The vertices come first, and the cell's own dofs last. If degrees differ, the dofs between
        those are packed, and all their padding follows them.
        """
        dofs, is_real = self.regular_layout(cells)
        if self.degrees is None:
            return dofs, is_real
        first = self.widths[0] * self._mesh.padded_sizes(self._mesh.cell_entities[0])[cells[0]]
        last = dofs.shape[1] - self.counts_on(self._mesh.dim(), cells[:1])[0]
        columns = np.tile(np.arange(dofs.shape[1]), (len(cells), 1))
        columns[:, first:last] = first + np.argsort(~is_real[:, first:last], axis=1, kind="stable")
        spare = dofs.shape[1] - self._packed_counts[cells[0]]
        columns = np.hstack([columns[:, : last - max(spare, 0)], columns[:, last:]])
        return np.take_along_axis(dofs, columns, axis=1), np.take_along_axis(
            is_real, columns, axis=1
        )

    def regular_layout(self, cells: Indices) -> tuple[Indices, Mask]:
        """Do likewise, but with equally many places for each entity of one dimension."""
        mesh, parts, masks = self._mesh, [], []
        entities = [*(mesh.stacked(rows, cells) for rows in mesh.cell_entities), cells[:, None]]
        for dim, each in enumerate(entities):
            dofs = self.of_entities(dim, each)
            if self.degrees is not None:
                dofs = dofs[:, :, : self.counts_on(dim, each).max()]
            sizes = mesh.cell_entities[dim].sizes[cells, None] if dim < mesh.dim() else 1
            is_real = (np.arange(each.shape[1]) < sizes)[..., None] & (dofs >= 0)
            parts.append(dofs.reshape(len(cells), -1))
            masks.append(is_real.reshape(len(cells), -1))
        return self._with_repeats(np.hstack(parts)), np.hstack(masks)

    def _with_repeats(self, dofs: Indices) -> Indices:
        if not self._firsts:
            return dofs
        assert (dofs[:, 0] >= 0).all(), "each entity of the lowest dimension with dofs needs one"
        return np.where(dofs < 0, dofs[:, :1], dofs)

    def of_each(self, cells: Indices) -> Ragged:
        """Return the dofs of any cells, ascending."""
        likes = groups(self.types[cells])
        rows = Ragged.joined([ascending(self.of_cells(cells[like])) for like in likes])
        return rows.take(np.argsort(np.concatenate([cells[:0], *likes])))

    def of_facets(self, facets: Indices) -> Indices:
        """Return ``(batch, local dof)`` for facets of one type."""
        entities = [rows.stack(facets) for rows in self._mesh.facet_entities]
        return self._with_repeats(self._joined(entities))

    def of_edges(self, edges: Indices) -> Indices:
        """Return those of their two vertices and their own, along a new last axis."""
        ends = self.of_entities(0, self._mesh.edges.T[edges])
        ends = ends.reshape(*edges.shape, 2 * self.widths[0])
        dofs = np.concatenate([ends, self.of_entities(1, edges)], axis=-1)
        return np.where(dofs < 0, dofs[..., :1], dofs)

    def of_all_facets(self) -> Ragged:
        """Return the rows that `of_facets` would."""
        parts = [
            (self.of_entities(dim, rows.values), rows.owners)
            for dim, rows in enumerate(self._mesh.facet_entities)
        ]
        owners = np.concatenate([np.repeat(owners, dofs.shape[1]) for dofs, owners in parts])
        dofs = np.concatenate([dofs.ravel() for dofs, _ in parts])
        rows = Ragged.from_owners(dofs, owners, self._mesh.nfacets)
        if not self._firsts:
            return rows
        return Ragged(
            np.where(rows.values < 0, rows.firsts[rows.owners], rows.values), rows.offsets
        )

    def _joined(self, entities: list[Indices]) -> Indices:
        return np.hstack(
            [
                self.of_entities(dim, each).reshape(len(each), -1)
                for dim, each in enumerate(entities)
            ]
        )


def ascending(dofs: Indices) -> Ragged:
    """Sort each row, and drop the repeats that pad it."""
    dofs = np.sort(dofs, axis=1)
    is_new = np.diff(dofs, prepend=-1) > 0
    return (
        Ragged.from_rows(dofs)
        if is_new.all()
        else Ragged.from_sizes(dofs[is_new], is_new.sum(axis=1))
    )
