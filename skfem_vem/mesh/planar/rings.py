"""Geometry and adjacency of many polygons at once."""

from dataclasses import dataclass, replace

import numpy as np

from ...support.arrays import EPSILON, Floats, Indices, Mask
from ...support.lazy import cached_property
from ...support.quadrature import simplex_rule
from ...support.ragged import Ragged
from ..diameters import diameters
from ..loops import loops
from .arcs import Arcs, as_complex, as_vectors
from .kernels import least_margins, measure

# Two edges belong to one straight side if the boundary turns by less than this angle.
_STRAIGHT_ANGLE = 1e-6
# The direction of an edge a few ulps long is mostly rounding, but beyond this a turn is real.
_LARGEST_ROUNDING_ANGLE = 0.2


def cross(a: Floats, b: Floats) -> Floats:
    return a[0] * b[1] - a[1] * b[0]


def dot(a: Floats, b: Floats) -> Floats:
    return a[0] * b[0] + a[1] * b[1]


@dataclass(frozen=True, eq=False)
class Rings:
    """Polygons as closed rings of vertex numbers.

    Each entry of ``vertices`` also stands for the edge from that vertex (its
    tail) to the next one (its head). Coordinates come first in all shapes.
    Areas, centroids and diameters follow any ``arcs``; vectors and lengths are those of chords.
    """

    points: Floats
    vertices: Ragged
    # The size of each point's coordinates before it was mapped into this plane, if it was.
    magnitudes: Floats | None = None
    arcs: Arcs | None = None

    def __post_init__(self) -> None:
        vars(self)["points"] = np.ascontiguousarray(self.points)

    def __len__(self) -> int:
        return len(self.vertices)

    def take(self, cells: Indices) -> "Rings":
        is_all = len(cells) == len(self) and (cells == np.arange(len(cells))).all()
        return self if is_all else replace(self, vertices=self.vertices.take(cells))

    @property
    def owners(self) -> Indices:
        return self.vertices.owners

    @property
    def tails(self) -> Indices:
        return self.vertices.values

    @cached_property
    def heads(self) -> Indices:
        return self.tails[self.vertices.following]

    @cached_property
    def vectors(self) -> Floats:
        return self.points.take(self.heads, axis=1) - self.points.take(self.tails, axis=1)

    @cached_property
    def lengths(self) -> Floats:
        return np.sqrt(dot(self.vectors, self.vectors))

    @cached_property
    def entry_arcs(self) -> Indices:
        """The arc of each entry, or -1."""
        if self.arcs is None:
            return np.broadcast_to(-1, len(self.tails))
        return self.arcs.find(self.tails, self.heads)

    @cached_property
    def has_arcs(self) -> Mask:
        if self.arcs is None:
            return np.zeros(len(self), dtype=bool)
        return self.vertices.reduce(np.logical_or, self.entry_arcs >= 0)

    @property
    def arc_lengths(self) -> Floats:
        if self.arcs is None:
            return self.lengths
        return self.lengths * np.append(self.arcs.stretches, 1)[self.entry_arcs]

    def along(self, entries: Indices, fractions: Floats) -> tuple[Floats, Floats]:
        """Return points of entries, as offsets from their tails, and their derivatives.

        The fractions of the lengths are ``(point,)`` or ``(entry, point)``.
        """
        return self._between(self.tails[entries], self.heads[entries], fractions)

    def along_edges(self, edges: Indices, fractions: Floats) -> tuple[Floats, Floats]:
        """Do likewise for edges, each from its lower vertex on."""
        return self._between(self.edges[0, edges], self.edges[1, edges], fractions)

    def _between(self, tails: Indices, heads: Indices, fractions: Floats) -> tuple[Floats, Floats]:
        chords = as_complex(self.points[:, heads] - self.points[:, tails])[:, None]
        offsets = chords * fractions
        tangents = chords + 0 * offsets
        if self.arcs is not None:
            rows = self.arcs.find(tails, heads)
            for sign in (1, -1):
                like = np.flatnonzero((rows >= 0) & (self.arcs.ends[int(sign < 0), rows] == tails))
                own = fractions if fractions.ndim == 1 else fractions[like]
                bulges, slopes = self.arcs.departures(rows[like], own if sign > 0 else 1 - own)
                offsets[like] += sign * chords[like] * bulges
                tangents[like] += chords[like] * slopes
        return as_vectors(offsets), as_vectors(tangents)

    @property
    def first_points(self) -> Floats:
        return self.points[:, self.tails[self.vertices.starts]]

    def spokes(self, centers: Floats) -> Floats:
        """Return, per entry, the vector from its polygon's centre to its tail."""
        return self.points.take(self.tails, axis=1) - centers.take(self.owners, axis=1)

    def fan_areas(self, centers: Floats) -> Floats:
        """Return, per entry, the signed area between the edge and its polygon's centre."""
        return cross(self.spokes(centers), self.vectors) / 2

    @cached_property
    def _areas_and_centroids(self) -> tuple[Floats, Floats]:
        areas, centroids = np.empty(len(self)), np.empty((2, len(self)))
        measure(self.points, self.tails, self.vertices.offsets, areas, centroids)
        if self.arcs is not None and (cells := np.flatnonzero(self.has_arcs)).size:
            (nodes,), weights = simplex_rule(1, self.arcs.order_for(3))
            entries, origins = self.vertices.entries(cells), self.first_points[:, cells]
            offsets, tangents = self.along(entries.values, nodes)
            offsets += (self.points[:, self.tails[entries.values]] - origins[:, entries.owners])[
                ..., None
            ]
            swept = cross(offsets, tangents) * weights / 2
            areas[cells] = entries.reduce(np.add, swept.sum(axis=1))
            moments = entries.reduce(np.add, (offsets * swept).sum(axis=2))
            centroids[:, cells] = origins + 2 / 3 * moments / areas[cells]
        return areas, centroids

    @property
    def areas(self) -> Floats:
        """Negative for clockwise rings."""
        return self._areas_and_centroids[0]

    @property
    def centroids(self) -> Floats:
        return self._areas_and_centroids[1]

    @cached_property
    def diameters(self) -> Floats:
        sizes = diameters(self.points, self.vertices)
        if (cells := np.flatnonzero(self.has_arcs)).size:
            entries, samples = self.vertices.entries(cells), np.arange(8) / 8
            points = (
                self.points[:, self.tails[entries.values], None]
                + self.along(entries.values, samples)[0]
            )
            rows = Ragged(np.arange(points[0].size), entries.offsets * len(samples))
            sizes[cells] = diameters(points.reshape(2, -1), rows)
        return sizes

    @cached_property
    def thicknesses(self) -> Floats:
        return np.abs(self.areas) / self.diameters

    @cached_property
    def ulps(self) -> Floats:
        """A bound on the spacing of floating-point numbers at each polygon."""
        magnitudes = np.abs(self.points).max(axis=0) if self.magnitudes is None else self.magnitudes
        return EPSILON * self.vertices.reduce(np.maximum, magnitudes[self.tails])

    @property
    def turns(self) -> Floats:
        """The angle by which the boundary turns left at each tail."""
        incoming = self.vectors[:, self.vertices.preceding]
        return np.arctan2(cross(incoming, self.vectors), dot(incoming, self.vectors))

    @cached_property
    def straight_angles(self) -> Floats:
        """The turn that counts as none. In a sliver, even true corners turn very little."""
        return np.minimum(_STRAIGHT_ANGLE, 1e-3 * self.thicknesses / self.diameters)

    @cached_property
    def is_corner(self) -> Mask:
        """Whether a new side begins at each entry. A side is straight, or one piece of a curve."""
        shorter = np.minimum(self.lengths, self.lengths[self.vertices.preceding])
        rounding = np.minimum(4 * self.ulps[self.owners] / shorter, _LARGEST_ROUNDING_ANGLE)
        is_corner = np.abs(self.turns) > self.straight_angles[self.owners] + rounding
        if self.arcs is None:
            return is_corner
        pieces = np.append(self.arcs.pieces, -1)[self.entry_arcs]
        return (is_corner & (pieces < 0)) | (pieces != pieces[self.vertices.preceding])

    def outlines(self) -> "Rings":
        """Return the straight polygons of the corners alone."""
        if self.is_corner.all() and self.arcs is None:
            return self
        return replace(self, vertices=self.vertices.keep(self.is_corner), arcs=None)

    def is_star_center(self, centers: Floats) -> Mask:
        """Tell whether each polygon is comfortably star-shaped about its centre.

        The test is affine invariant, so thin cells are not at a disadvantage.
        """
        margins = np.empty(len(self))
        least_margins(
            self.points, self.tails, self.vertices.offsets, self.centroids, centers, margins
        )
        return margins > 0

    @cached_property
    def _edge_numbering(self) -> tuple[Indices, Indices]:
        return self.vertices.edges(self.points.shape[1])

    @property
    def edges(self) -> Indices:
        """The distinct edges, ``(2, n)``, lower vertex first and sorted, as in scikit-fem."""
        return self._edge_numbering[0]

    @property
    def edge_numbers(self) -> Indices:
        """The column of `edges` for each entry."""
        return self._edge_numbering[1]

    @cached_property
    def edge_entries(self) -> Indices:
        """The first and the last entry of each edge, ``(2, n)``; equal on the boundary."""
        entries = np.arange(len(self.tails))
        first = np.full(self.edges.shape[1], len(entries))
        last = np.zeros_like(first)
        np.minimum.at(first, self.edge_numbers, entries)
        np.maximum.at(last, self.edge_numbers, entries)
        return np.array([first, last])

    @property
    def boundary_entries(self) -> Indices:
        first, last = self.edge_entries
        return first[first == last]

    @property
    def opposite(self) -> Indices:
        """The entry that runs against each, or -1."""
        entries = np.arange(len(self.tails))
        opposite = self.edge_entries.sum(axis=0)[self.edge_numbers] - entries
        return np.where(opposite == entries, -1, opposite)

    @property
    def neighbors(self) -> Indices:
        """The polygon across the edge of each entry, or -1."""
        return np.append(self.owners, -1)[self.opposite]

    def compacted(self) -> "Rings":
        """Drop the points that no ring uses."""
        used, numbers = np.unique(self.tails, return_inverse=True)
        if (arcs := self.arcs and self.arcs.among(self.vertices)) is not None:
            arcs = replace(arcs, ends=np.searchsorted(used, arcs.ends))
        return Rings(self.points[:, used], Ragged(numbers, self.vertices.offsets), arcs=arcs)

    def joined(self, labels: Indices) -> tuple["Rings", Indices]:
        """Join the polygons that have one label; also return the entry that each new one was."""
        owners = labels[self.owners]
        kept = np.flatnonzero(owners != np.append(labels, -1)[self.neighbors])
        kept = kept[np.argsort(owners[kept], kind="stable")]
        entries = loops(self.tails[kept], self.heads[kept], owners[kept], labels.max() + 1)[0].of(
            kept
        )
        return replace(self, vertices=entries.of(self.tails)), entries.values

    def anticlockwise(self) -> "Rings":
        """Reverse the clockwise rings, keeping their first vertex first."""
        vertices = self.vertices.reversed(self.areas < 0)
        return self if vertices is self.vertices else replace(self, vertices=vertices)

    def to_shapely(self, origins: Floats | None = None) -> np.ndarray:
        """Return shapely polygons, each moved by ``-origins``, with vertex numbers for z."""
        import shapely

        points = self.points[:, self.tails] if origins is None else self.spokes(origins)
        coordinates = np.vstack([points, self.tails]).T
        return shapely.polygons(shapely.linearrings(coordinates, indices=self.owners))


def without_repeats(vertices: Ragged) -> Ragged:
    """Drop the vertices that repeat their predecessor in the ring, as a closing vertex does."""
    keep = vertices.values != vertices.values[vertices.following]
    keep[vertices.starts[~vertices.reduce(np.logical_or, keep)]] = True
    return vertices.keep(keep)
