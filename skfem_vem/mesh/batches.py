"""Batches of like cells or facets, and quadrature on them."""

from collections.abc import Iterator

import numpy as np

from ..support.arrays import Floats, Indices, labels_of, like_batches
from ..support.lazy import cached_property
from ..support.quadrature import Rule, SimplexRule, point_count
from ..support.ragged import Ragged
from .polytopes import Polytopes


class BatchedPolytopes(Polytopes):
    """Cells, or facets, of one *type* are alike enough to be processed together."""

    def order_on_curves(self, order: int) -> int:
        """Return the order of the rule along a curved edge that stands for one of this order."""
        return order

    def facet_order(self, facets: Indices, order: int) -> int:
        return self.order_on_curves(order) if self.is_curved_facet[facets[0]] else order

    def cell_point_counts(self, cells: Indices, order: int) -> Indices:
        on_rays = point_count(1, order + 1) * point_count(1, self.order_on_curves(order))
        each = np.where(self.is_curved_cell[cells], on_rays, point_count(self.dim(), order))
        return self.padded_sizes(self.cell_simplices)[cells] * each

    def facet_point_counts(self, facets: Indices, order: int) -> Indices:
        flat = self.facet_simplices.sizes[facets] * point_count(self.dim() - 1, order)
        curved = point_count(1, self.order_on_curves(order))
        return np.where(self.is_curved_facet[facets], curved, flat)

    def cell_rule(self, cells: Indices, order: int) -> Rule:
        """Return quadrature on cells of one type."""
        simplices, origins = self.cell_simplices, self.centroids.take(cells, axis=1).T
        width = self.padded_sizes(simplices)[cells[0]]
        return SimplexRule(
            self.simplex_points, simplices, cells, width, origins, self.measures[cells], order
        )

    def facet_rule(self, facets: Indices, order: int) -> Rule:
        """Return quadrature on facets of one type."""
        points, simplices = self.simplex_points, self.facet_simplices
        origins = points.take(simplices.values[simplices.offsets[facets], 0], axis=1).T
        width = simplices.sizes[facets[0]]
        return SimplexRule(
            points, simplices, facets, width, origins, self.facet_measures[facets], order
        )

    def normals_at(self, facets: Indices, rule: Rule) -> Floats:
        """Return the unit normals out of ``f2t[0]`` at the points of the facets' rule.

        The shape is ``(batch, dim, point)``, with one point for all where the facets are flat.
        """
        if rule.normals is not None:
            return rule.normals
        return self.facet_normals.take(facets, axis=1).T[:, :, None]

    @cached_property
    def cell_types(self) -> Indices:
        """Labels that agree for the cells that are processed together."""
        simplices = 2 * self.cell_simplices.sizes + self.is_curved_cell
        return labels_of(simplices, *(rows.sizes for rows in self.cell_entities))

    @cached_property
    def _padded_sizes(self) -> dict[Ragged, Indices]:
        return {}

    def padded_sizes(self, rows: Ragged) -> Indices:
        """Return for each cell the length of the longest row among the cells of its type."""
        if rows not in self._padded_sizes:
            longest = np.zeros(self.cell_types.max() + 1, dtype=np.intp)
            np.maximum.at(longest, self.cell_types, rows.sizes)
            self._padded_sizes[rows] = longest[self.cell_types]
        return self._padded_sizes[rows]

    def stacked(self, rows: Ragged, cells: Indices) -> Indices:
        """Return the rows of cells of one type, padded by repeating their last values."""
        return rows.stack(cells, self.padded_sizes(rows)[cells[0]])

    @cached_property
    def facet_types(self) -> Indices:
        simplices = self.facet_simplices.sizes * ~self.is_curved_facet
        return labels_of(simplices, *(rows.sizes for rows in self.facet_entities))

    @cached_property
    def curve_positions(self) -> Indices:
        """The place of each cell along a curve that keeps neighbours together (Morton's)."""
        bits, low = 10, self.centroids.min(axis=1, keepdims=True)
        extent = np.ptp(self.centroids, axis=1).max() or 1
        spread = (np.arange(2**bits)[:, None] >> np.arange(bits) & 1) @ (
            1 << self.dim() * np.arange(bits)
        )
        boxes = ((self.centroids - low) * ((2**bits - 1) / extent)).astype(np.intp)
        keys = sum(spread[box] << axis for axis, box in enumerate(boxes))
        return keys * self.nelements + np.arange(self.nelements)

    def in_memory_order(self, cells: Indices) -> Indices:
        """Sort positions in ``cells`` so that the dofs of one are still in cache for the next.

        On 400,000 cells in random order it saves 7 to 20% of an assembly at degree 2.
        """
        return np.argsort(self.curve_positions[cells])

    def cell_batches(self, cells: Indices, order: int, width: int) -> Iterator[Indices]:
        """Yield positions in ``cells`` of one type, for work on ``width`` numbers per point."""
        return like_batches([self.cell_types[cells]], width * self.cell_point_counts(cells, order))

    def facet_batches(self, facets: Indices, order: int) -> Iterator[Indices]:
        return like_batches([self.facet_types[facets]], 16 * self.facet_point_counts(facets, order))
