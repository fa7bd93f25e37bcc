"""Voronoi cells in a domain with curves, or in that of a mesh."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import MeshError
from ..mesh import MeshPolygon
from ..mesh.curved.checks import require_untangled
from ..mesh.planar.rings import Rings, dot
from ..mesh.tags import inherited, inherited_facets
from ..support.arrays import Floats, Indices, Mask, first_of, lowest_linked
from ..support.ragged import Ragged
from ..support.reporting import format_point
from .borders import Borders
from .crossings import crossings, distinct
from .curved_outlines import loops_of
from .density import Density
from .long_edges import with_long_edges
from .short_arcs import without_short_facets
from .voronoi_polygons import Domain

# A given seed may lie between a chord and its arc, which is this near, relative to the chord.
_BULGE = 0.01


class CurvedDomain(Domain):
    """Its polygon has chords for the curves. Each part of a mesh gets a diagram of its own."""

    def __init__(self, given: Any, holes: Sequence[Any]) -> None:
        self._source = given if isinstance(given, MeshPolygon) else None
        if self._source is None:
            rings, outline, holes = loops_of(given, holes)
            self._borders = Borders.of(rings, np.zeros(len(rings), dtype=np.intp))
        elif holes:
            raise MeshError("A mesh as the domain takes no further holes; use its remove_elements.")
        else:
            self._borders = Borders.of(given.rings, _parts_of(given))
        borders = self._borders
        super().__init__(borders.polygon(borders.rings.boundary_entries))
        if self._source is None:
            self.outline, self.holes = outline, list(holes)
        self._parts = [
            self.part(borders.polygon(borders.entries_of(part)))
            for part in range(borders.parts.max() + 1)
        ]

    def covers(self, points: Floats) -> Mask:
        import shapely

        rings = self._borders.rings
        reach = _BULGE * rings.lengths[rings.entry_arcs >= 0].max(initial=0) / self.scale
        return shapely.dwithin(self.polygon, shapely.points(points.T), reach)

    def relaxed(self, seeds: Floats, steps: int, density: Density) -> Floats:
        seeds, owners = self._shared_out(seeds)
        for number, part in enumerate(self._parts):
            seeds[:, owners == number] = part.relaxed(seeds[:, owners == number], steps, density)
        return seeds

    def mesh(self, seeds: Floats, min_edge: float = 0) -> MeshPolygon:
        seeds, owners = self._shared_out(seeds)
        borders = self._with_crossings(self.to_global(seeds), owners)
        try:
            mesh = self._bent(borders, *self._cells(borders, seeds, owners))
        except MeshError as error:
            raise MeshError(
                "A Voronoi edge just touches the boundary or an interface, and pinches a cell to "
                "no width. Move the seeds a little, or draw others by another seed."
            ) from error
        mesh = with_long_edges(mesh, mesh.interfaces())
        return without_short_facets(mesh, min_edge) if min_edge else mesh

    def _shared_out(self, seeds: Floats) -> tuple[Floats, Indices]:
        """Return the seeds with one more for each part that has none, and the part of each."""
        import shapely

        if len(self._parts) == 1:
            return seeds.copy(), np.zeros(seeds.shape[1], dtype=np.intp)
        polygons = np.array([part.polygon for part in self._parts])
        owners = np.full(seeds.shape[1], -1)
        parts, found = shapely.STRtree(shapely.points(seeds.T)).query(polygons, "intersects")
        owners[found] = parts
        owners[owners < 0] = shapely.STRtree(polygons).nearest(shapely.points(seeds.T[owners < 0]))
        empty = np.setdiff1d(np.arange(len(polygons)), owners)
        more = shapely.get_coordinates(shapely.point_on_surface(polygons[empty])).T
        return np.hstack([seeds, more]), np.append(owners, empty)

    def _with_crossings(self, seeds: Floats, owners: Indices) -> Borders:
        borders, rings, found = self._borders, self._borders.rings, []
        for part in range(len(self._parts)):
            entries = borders.entries_of(part)
            edges = rings.edge_numbers[entries[rings.entry_arcs[entries] >= 0]]
            found.append(crossings(rings, edges, seeds[:, owners == part], self.tolerance))
        edges, along = (np.concatenate(each) for each in zip(*found, strict=True))
        return borders.with_vertices(*distinct(rings, edges, along, 4 * self.tolerance)).untangled()

    def _cells(self, borders: Borders, seeds: Floats, owners: Indices) -> tuple[Rings, Indices]:
        """Return the cells within the chords, and the part of each."""
        pieces = [
            self.part(borders.polygon(borders.entries_of(part))).pieces(seeds[:, owners == part])
            for part in range(len(self._parts))
        ]
        points = np.hstack([each.points[:, each.tails] for each in pieces])
        sizes = np.concatenate([each.vertices.sizes for each in pieces])
        corners = borders.rings.points[:, np.unique(borders.rings.tails[borders.entries])]
        cells, kept = self.assembled(
            Rings(points, Ragged.from_sizes(np.arange(sizes.sum()), sizes)), corners
        )
        return cells, np.repeat(np.arange(len(pieces)), [len(each) for each in pieces])[kept]

    def _bent(self, borders: Borders, cells: Rings, parts: Indices) -> MeshPolygon:
        """Give the cells the curves, and the names of the source."""
        first = cells.edge_entries[0]
        facets = np.flatnonzero(
            parts[cells.owners[first]] != np.append(parts, -1)[cells.neighbors[first]]
        )
        cells, edges = borders.imposed(cells, first[facets])
        require_untangled(cells)
        mesh, source = MeshPolygon.from_valid_rings(cells), self._source
        if source is None:
            return mesh
        ours, theirs = borders.rings.edge_entries[:, edges]
        is_along = dot(cells.vectors[:, first[facets]], borders.rings.vectors[:, ours]) > 0
        entries = borders.sources[np.where(is_along, ours, theirs)]
        parents, beside = np.full((2, mesh.nfacets), -1)
        parents[facets] = source.rings.edge_numbers[entries]
        beside[facets] = source.rings.owners[entries]
        members = np.unique(borders.parts, return_index=True)[1]
        mesh = mesh.with_boundaries(
            inherited_facets(source.boundaries, source.f2t, parents, beside)
        )
        return mesh.with_subdomains(inherited(source.subdomains, members[parts]))


def _parts_of(mesh: MeshPolygon) -> Indices:
    """Number the sets of cells that names and curves keep apart."""
    is_border = mesh.interfaces()
    parts = np.unique(lowest_linked(mesh.nelements, *mesh.f2t[:, ~is_border]), return_inverse=True)
    first, second = np.append(parts[1], -1)[mesh.f2t]
    if (facet := first_of(np.flatnonzero(is_border & (first == second)))) is not None:
        raise MeshError(
            f"The named or curved edge at {format_point(mesh.facet_centroids[:, facet])} does not "
            "divide the domain, so Voronoi cells cannot follow it. Use dual or agglomerate."
        )
    return parts[1]
