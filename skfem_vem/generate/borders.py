"""The edges that bound the parts of a domain, as chords that can stand for their curves."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import MeshError
from ..mesh.curved.triangles import parts_by_turn, subdivided
from ..mesh.planar.rings import Rings, dot
from ..mesh.planar.subdivision import with_vertices
from ..support.arrays import Floats, Indices
from ..support.lazy import cached_property
from ..support.reporting import format_point

# Chords turn by no more than this, and by less where they would cross each other.
_TURN, _MOST_HALVINGS = 0.05, 8


@dataclass(frozen=True, eq=False)
class Borders:
    """Rings, which are cells or whole loops, and the part of the domain that each belongs to."""

    rings: Rings
    parts: Indices
    sources: Indices  # for each entry, that of the given rings which it lies in

    @classmethod
    def of(cls, rings: Rings, parts: Indices) -> "Borders":
        given = cls(rings, parts, np.arange(len(rings.tails)))
        if rings.arcs is None:
            return given.untangled()
        finer, sources = subdivided(rings, parts_by_turn(rings, _TURN))
        return cls(finer, parts, sources).untangled()

    @cached_property
    def entries(self) -> Indices:
        """Those on the boundary or between parts; the latter from both sides."""
        rings = self.rings
        return np.flatnonzero(
            self.parts[rings.owners] != np.append(self.parts, -1)[rings.neighbors]
        )

    @cached_property
    def edges(self) -> Indices:
        return np.unique(self.rings.edge_numbers[self.entries])

    def entries_of(self, part: int) -> Indices:
        return self.entries[self.parts[self.rings.owners[self.entries]] == part]

    def chords(self, edges: Indices) -> np.ndarray:
        import shapely

        return shapely.linestrings(self.rings.points.T[self.rings.edges[:, edges].T])

    def polygon(self, entries: Indices) -> Any:
        """Return what the chords of some entries enclose."""
        import shapely

        return shapely.build_area(
            shapely.multilinestrings(self.chords(self.rings.edge_numbers[entries]))
        )

    def with_vertices(self, edges: Indices, along: Floats) -> "Borders":
        rings, sources = with_vertices(self.rings, edges, along)
        return Borders(rings, self.parts, self.sources[sources])

    def untangled(self) -> "Borders":
        """Halve the arcs whose chords meet others, as they do across a narrow gap."""
        import shapely

        borders = self
        for _ in range(_MOST_HALVINGS):
            rings, edges = borders.rings, borders.edges
            chords = borders.chords(edges)
            pairs = edges[shapely.STRtree(chords).query(chords, "intersects")]
            first, second = rings.edges[:, pairs[0]], rings.edges[:, pairs[1]]
            if not (met := np.unique(pairs[:, (first[:, None] != second).all(axis=(0, 1))])).size:
                return borders
            place = rings.points[:, rings.edges[0, met[0]]]
            if not (is_curved := rings.entry_arcs[rings.edge_entries[0, met]] >= 0).any():
                break
            borders = borders.with_vertices(met[is_curved], np.full(is_curved.sum(), 0.5))
        raise MeshError(
            f"The domain's boundary touches itself near {format_point(place)}, as along a slit, "
            "and Voronoi cells would close that. Use dual or agglomerate, which keep it open."
        )

    def imposed(self, cells: Rings, entries: Indices) -> tuple[Rings, Indices]:
        """Move entries of cells, which are parts of the chords, onto the curves.

        Also returns the edge of the borders that each lies in.
        """
        import shapely

        rings, ends = self.rings, np.array([cells.tails[entries], cells.heads[entries]])
        middles = shapely.points(cells.points[:, ends].mean(axis=1).T)
        edges = self.edges[shapely.STRtree(self.chords(self.edges)).nearest(middles)]
        if rings.arcs is None:
            return cells, edges
        rows = rings.entry_arcs[rings.edge_entries[0, edges]]
        arcs, ends = rings.arcs.take(rows[rows >= 0]), ends[:, rows >= 0]
        tails, heads = (rings.points[:, None, each] for each in arcs.ends)
        along = dot(cells.points[:, ends] - tails, heads - tails) / dot(
            heads - tails, heads - tails
        )
        along = along.clip(0, 1)
        ends, along = (np.where(along[0] <= along[1], each, each[::-1]) for each in (ends, along))

        points, (side, inner) = cells.points.copy(), np.nonzero((along > 0) & (along < 1))
        bulges = rings.arcs.departures(rows[rows >= 0][inner], along[side, inner, None])[0][:, 0]
        chords = (heads - tails)[:, 0, inner]
        offsets = (along[side, inner] + bulges) * (chords[0] + 1j * chords[1])
        points[:, ends[side, inner]] = tails[:, 0, inner] + [offsets.real, offsets.imag]
        intervals = arcs.intervals[0] * (1 - along) + arcs.intervals[1] * along
        arcs = replace(arcs, ends=ends, intervals=intervals)
        arcs = arcs.take(np.flatnonzero(intervals[0] < intervals[1]))
        return Rings(points, cells.vertices, arcs=arcs), edges
