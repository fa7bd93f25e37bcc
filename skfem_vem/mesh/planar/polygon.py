"""Meshes of polygons."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...errors import MeshError
from ...support.arrays import Floats, Indices, Mask, frozen
from ...support.lazy import cached_property
from ...support.quadrature import Rule
from ...support.ragged import Ragged
from ..base import Mesh
from ..curved import rules
from ..curved.checks import require_untangled
from ..curved.search import CurvedFinder, nearest_on_edges
from ..curved.triangles import Triangles, curved_triangles
from ..motion import PointMap
from ..parsing import planar_points, vertex_lists
from ..repair_notice import report_repairs
from ..search import CellFinder
from ..welding import FILE_GAP
from .arcs import Arcs
from .diagonals import to_meshtri
from .motion import is_spoilt, moved
from .refinement import refine
from .rings import Rings
from .triangulation import triangulate
from .validation import validated


class MeshPolygon(Mesh):
    """A mesh of simple polygons, which need not be convex or even star-shaped.

    Vertices and cells keep their numbers, even vertices that no cell uses.

    Parameters
    ----------
    points
        Coordinates, ``(n, 2)`` or ``(2, n)``. A constant z coordinate is dropped.
    cells
        The vertex numbers of each cell, from zero, in order around it in either
        direction. The rows of an array may be padded with -1.
    weld
        Connect cells that touch: weld duplicate vertices, and add hanging vertices to
        the cells that do not list them, with a `MeshWarning`. Pass False to keep a slit.

    Examples
    --------
    >>> mesh = MeshPolygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)], [[0, 1, 2, 3, 4, 5]])
    >>> mesh.measures
    array([3.])
    """

    facets: Indices  # (2, nfacets), the lower vertex number first
    to_meshtri: Any = to_meshtri
    _least_parts: Indices | None = None

    def __init__(
        self, points: ArrayLike, cells: Iterable[Sequence[int]] | ArrayLike, *, weld: bool = True
    ) -> None:
        coordinates = planar_points(points)
        try:
            rings, repairs = validated(
                Rings(coordinates, vertex_lists(cells, coordinates)), FILE_GAP if weld else None
            )
        except MeshError as error:
            if isinstance(cells, np.ndarray) and cells.ndim == 2 and len(cells) in (3, 4):
                error.add_note("Each row is a cell. For a scikit-fem mesh, use from_skfem.")
            raise
        report_repairs(repairs)
        self.repairs = tuple(repairs)
        self._adopt(rings)

    @classmethod
    def from_valid_rings(cls, rings: Rings, least_parts: Indices | None = None) -> Self:
        """Wrap anticlockwise rings that are known to form a mesh.

        Its triangles divide each edge into at least ``least_parts``.
        """
        mesh = cls.__new__(cls)
        mesh._least_parts = least_parts
        mesh._adopt(rings)
        return mesh

    def _adopt(self, rings: Rings) -> None:
        self.rings = rings
        self.p = frozen(rings.points)
        self.facets = self.edges = frozen(rings.edges)
        self.measures = frozen(rings.areas)
        self.diameters = frozen(rings.diameters)
        self.centroids = frozen(rings.centroids)

        first, last = rings.edge_entries
        self.f2t = frozen(
            np.array([rings.owners[first], np.where(first == last, -1, rings.owners[last])])
        )
        self.facet_measures = self.facet_diameters = frozen(rings.arc_lengths[first])
        middles, tangents = self.p[:, self.facets].mean(axis=1), rings.vectors[:, first]
        if rings.arcs is not None:
            self.is_curved_cell = frozen(rings.has_arcs)
            self.is_curved_facet = is_curved = frozen(rings.entry_arcs[first] >= 0)
            offsets, slopes = rings.along(first[is_curved], np.array([0.5]))
            middles[:, is_curved] = self.p[:, rings.tails[first[is_curved]]] + offsets[:, :, 0]
            tangents[:, is_curved] = slopes[:, :, 0]
        x, y = tangents / self.facet_measures
        self.facet_centroids, self.facet_normals = frozen(middles), frozen(np.array([y, -x]))

        self.entity_counts = (self.p.shape[1], len(first), len(rings))
        self.cell_entities = (rings.vertices, Ragged(rings.edge_numbers, rings.vertices.offsets))
        self.facet_entities = (
            Ragged.from_rows(self.facets.T),
            Ragged.from_rows(np.arange(len(first))[:, None]),
        )

    @cached_property
    def triangles(self) -> Triangles:
        """Those of a mesh with curves. The simplices are these, with their sides straightened."""
        return curved_triangles(self.rings, self._least_parts)

    @cached_property
    def simplex_points(self) -> Floats:
        if self.rings.arcs is not None:
            return frozen(self.triangles.points)
        return frozen(np.hstack([self.p, self.centroids]))

    @cached_property
    def cell_simplices(self) -> Ragged:
        return triangulate(self.rings) if self.rings.arcs is None else self.triangles.of_cells

    @cached_property
    def facet_simplices(self) -> Ragged:
        if self.rings.arcs is not None:
            return self.triangles.of_edges
        return Ragged.from_rows(self.facets.T[:, None, :])

    def order_on_curves(self, order: int) -> int:
        return order if self.rings.arcs is None else self.rings.arcs.order_for(order)

    def cell_rule(self, cells: Indices, order: int) -> Rule:
        if not self.is_curved_cell[cells[0]]:
            return super().cell_rule(cells, order)
        return rules.cell_rule(
            self.rings, self.triangles, cells, order, self.order_on_curves(order)
        )

    def facet_rule(self, facets: Indices, order: int) -> Rule:
        if not self.is_curved_facet[facets[0]]:
            return super().facet_rule(facets, order)
        return rules.edge_rule(self.rings, facets, self.order_on_curves(order))

    def edge_points(self, edges: Indices, fractions: Floats) -> Floats:
        """Return ``(2, edge, point)`` at fractions of the lengths, from the lower vertices on."""
        return self.p[:, self.edges[0, edges], None] + self.rings.along_edges(edges, fractions)[0]

    def nearest_on_edges(self, edges: Indices, points: Floats) -> tuple[Floats, Floats]:
        along, gaps = super().nearest_on_edges(edges, points)
        if (rows := np.flatnonzero(self.is_curved_facet[edges])).size:
            along[rows], gaps[rows] = nearest_on_edges(self.rings, edges[rows], points[:, rows])
        return along, gaps

    def _finder(self, precision: float) -> CellFinder:
        if self.rings.arcs is None:
            return super()._finder(precision)
        return CurvedFinder(self.triangles, precision)

    def _with_arcs(self, points: Floats, facets: Indices, angles: Floats) -> Self:
        is_bent = np.abs(angles[:, 1:]).max(axis=1) > 1e-14
        arcs = Arcs.whole(self.edges[:, facets[is_bent]], angles[is_bent])
        if (old := self.rings.arcs) is not None:
            replaced = old.find(*self.edges[:, facets])
            arcs = old.take(np.setdiff1d(np.arange(len(old)), replaced)).followed_by(arcs)
        rings = Rings(points, self.rings.vertices, arcs=arcs if len(arcs) else None)
        require_untangled(rings)
        return self.from_valid_rings(rings)

    def _like_cells(self, advice: str) -> tuple[Indices, Indices]:
        vertices, edges = self.cell_entities
        if (low := vertices.sizes.min()) < (high := vertices.sizes.max()):
            raise AttributeError(
                f"The cells have from {low} to {high} vertices, and so make no table; {advice}."
            )
        return vertices.values.reshape(-1, low).T, edges.values.reshape(-1, low).T

    def _with_points(
        self, points: Floats, is_affine: bool, mapping: PointMap | None
    ) -> tuple[Self, Indices]:
        rings, keeps_pieces = moved(self.rings, points, is_affine, mapping)
        mesh = self.from_valid_rings(rings)
        if is_affine and keeps_pieces:
            mesh.tree = self.tree
        return mesh, np.arange(self.nfacets)

    def _spoilt_by(self, points: Floats) -> Mask:
        return is_spoilt(self.rings, points)

    def _selected(self, cells: Indices) -> tuple[Self, Indices]:
        facets = np.unique(self.cell_entities[1].take(cells).values)
        return self.from_valid_rings(self.rings.take(cells).compacted()), facets

    def _divided(
        self, cells: Indices, max_hanging: int | None, across: Floats | None
    ) -> tuple[Self, Indices, Indices]:
        result, tree = refine(self.rings, self.tree, cells, max_hanging, across)
        mesh = self.from_valid_rings(result.rings)
        mesh.tree = tree
        return mesh, result.parent_cells, result.parent_edges[result.rings.edge_entries[0]]

    def _undivided(
        self, labels: Indices, is_joined: Mask, signatures: Indices
    ) -> tuple[Self, Indices]:
        tree, first = self.tree, np.unique(labels, return_index=True)[1]
        rings, entries = self.rings.joined(labels)
        anchors = np.where(is_joined[first], tree.anchors[first], self.rings.vertices.firsts[first])
        turned = Ragged(entries, rings.vertices.offsets).starting_at(
            rings.vertices.reduce(
                np.maximum, np.where(rings.tails == anchors[rings.owners], entries, -1)
            )
        )
        cells, edges = turned.of(self.rings.tails), self.rings.edge_numbers[turned.values]
        arcs = self.rings.arcs and self.rings.arcs.among(cells)
        is_needless = tree.needless_vertices(self.p, cells, None if arcs is None else arcs.ends)
        is_needless[cells.values[signatures[edges] != signatures[edges[cells.preceding]]]] = False
        cells, edges = cells.keep(~is_needless[cells.values]), edges[~is_needless[cells.values]]
        is_kept, numbers = tree.renumbering(self.nvertices, cells)
        arcs = arcs and arcs.without(is_needless).renumbered(numbers)
        mesh = self.from_valid_rings(Rings(self.p[:, is_kept], cells.of(numbers), arcs=arcs))
        mesh.tree = tree.joined(labels, is_joined, numbers)
        return mesh, edges[mesh.rings.edge_entries[0]]

    def _union(self, labels: Indices) -> tuple[Self, Indices]:
        rings, entries = self.rings.joined(labels)
        mesh = self.from_valid_rings(rings.compacted())
        return mesh, self.rings.edge_numbers[entries[mesh.rings.edge_entries[0]]]
