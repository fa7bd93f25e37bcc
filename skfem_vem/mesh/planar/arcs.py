"""The shapes of curved edges, as plain numbers.

A *piece* of a curve is given by the angle of its tangent, as a Legendre series in the arc length,
which runs from -1 to 1 (Whewell's equation). That of a circle is linear. An *arc* is a part of a
piece, turned and scaled to fit between its two vertices. So it follows them when the mesh moves,
and equal steps along it have equal lengths. Points of the plane are complex numbers here.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ...support.arrays import Floats, Indices, Mask, Numbers, frozen
from ...support.lazy import cached_property
from ...support.ragged import Ragged

# A term of a series that moves an arc by less than this part of its length is dropped.
_NEGLIGIBLE = 5e-16
MOST_TERMS = 48


@cache
def legendre_transform(count: int) -> tuple[Floats, Floats]:
    """Return Gauss's nodes on (-1, 1), and the matrix from values there to a series."""
    nodes = legendre.leggauss(count)[0]
    return frozen(nodes), frozen(np.linalg.inv(legendre.legvander(nodes, count - 1)).T)


def series_at(series: Numbers, u: Floats) -> Numbers:
    """Evaluate the series ``(n, term)`` at ``(point,)`` or ``(n, point)``."""
    if u.ndim == 1:
        return series @ legendre.legvander(u, series.shape[1] - 1).T
    return legendre.legval(u, series.T[:, :, None], tensor=False) + 0 * u


def chopped(series: Numbers, least: Floats | float) -> Numbers:
    """Drop the last terms of each row, as far as their integrals are negligible."""
    matters = np.abs(series) > np.reshape(least, (-1, 1)) * (2 * np.arange(series.shape[1]) + 1)
    is_kept = np.logical_or.accumulate(matters[:, ::-1], axis=1)[:, ::-1]
    return (series * is_kept)[:, : max(is_kept.sum(axis=1).max(initial=0), 2)]


def as_complex(points: Floats) -> Numbers:
    return points[0] + 1j * points[1]


def as_vectors(numbers: Numbers) -> Floats:
    return np.array([numbers.real, numbers.imag])


@dataclass(frozen=True, eq=False)
class Arcs:
    """Curved edges, known by their vertices. Refinement divides arcs, and keeps the pieces."""

    ends: Indices  # (2, arc)
    pieces: Indices  # (arc,)
    intervals: Floats  # (2, arc), where the ends are on the piece; ascending
    angles: Floats  # (piece, term)

    @classmethod
    def whole(cls, ends: Indices, angles: Floats) -> "Arcs":
        """Make each edge a piece of its own."""
        return cls(ends, np.arange(len(angles)), np.outer([-1, 1], np.ones(len(angles))), angles)

    def __len__(self) -> int:
        return len(self.pieces)

    def take(self, rows: Indices) -> "Arcs":
        return Arcs(self.ends[:, rows], self.pieces[rows], self.intervals[:, rows], self.angles)

    def renumbered(self, numbers: Indices) -> "Arcs":
        return replace(self, ends=numbers[self.ends])

    def mirrored(self) -> "Arcs":
        return replace(self, angles=-self.angles)

    def followed_by(self, other: "Arcs") -> "Arcs":
        terms = max(self.angles.shape[1], other.angles.shape[1])
        return Arcs(
            np.hstack([self.ends, other.ends]),
            np.append(self.pieces, other.pieces + len(self.angles)),
            np.hstack([self.intervals, other.intervals]),
            np.vstack(
                [np.pad(a.angles, [(0, 0), (0, terms - a.angles.shape[1])]) for a in (self, other)]
            ),
        )

    def find(self, tails: Indices, heads: Indices) -> Indices:
        """Return the arc between each pair of vertices, in either direction, or -1."""
        known, wanted = _keys(*self.ends), _keys(tails, heads)
        order = np.argsort(known)
        rows = order[np.searchsorted(known, wanted, sorter=order).clip(max=len(self) - 1)]
        return np.where(known[rows] == wanted, rows, -1)

    @cached_property
    def slopes(self) -> Numbers:
        """The series of each arc's tangent over its chord, less one, ``(arc, term)``."""
        nodes, transform = legendre_transform(2 * self.angles.shape[1] + 32)
        low, high = self.intervals[:, :, None]
        angles = series_at(self.angles[self.pieces], low + (high - low) * (nodes + 1) / 2)
        series = np.expm1(1j * (angles - angles.mean(axis=1, keepdims=True))) @ transform
        series /= 1 + series[:, :1]
        series[:, 0] = 0
        return chopped(series, _NEGLIGIBLE)

    @cached_property
    def _bulges(self) -> Numbers:
        return legendre.legint(self.slopes, lbnd=-1, scl=0.5, axis=1)

    @cached_property
    def turns(self) -> Floats:
        """The whole angle through which each arc turns, to the left or to the right."""
        tangents = 1 + series_at(self.slopes, np.linspace(-1, 1, 17))
        return np.abs(np.angle(tangents[:, 1:] / tangents[:, :-1])).sum(axis=1)

    @cached_property
    def stretches(self) -> Floats:
        """The length of each arc over that of its chord."""
        nodes, transform = legendre_transform(self.slopes.shape[1] + 2)
        return np.abs(1 + series_at(self.slopes, nodes)) @ transform[:, 0]

    def order_for(self, order: int) -> int:
        """Return an order of quadrature along the arcs that serves as this one does on a line."""
        return order + int(np.ceil(order * self.turns.max())) + 2 * self.slopes.shape[1]

    def departures(self, rows: Indices, fractions: Floats) -> tuple[Numbers, Numbers]:
        """Return how a point and its derivative differ from the chord's, over the chord."""
        u = 2 * fractions - 1
        return series_at(self._bulges[rows], u), series_at(self.slopes[rows], u)

    def divided(self, rows: Indices, fractions: Floats, vertices: Indices) -> "Arcs":
        """Put vertices on arcs, at fractions of their lengths."""
        low, high = self.intervals[:, rows]
        owners = np.append(np.arange(len(self)), rows)
        starts = np.append(self.intervals[0], low + fractions * (high - low))
        order = np.lexsort((starts, owners))
        owners, starts, tails = (
            owners[order],
            starts[order],
            np.append(self.ends[0], vertices)[order],
        )
        is_last = np.diff(owners, append=-1) != 0
        heads = np.where(is_last, self.ends[1, owners], np.roll(tails, -1))
        stops = np.where(is_last, self.intervals[1, owners], np.roll(starts, -1))
        return Arcs(
            np.array([tails, heads]), self.pieces[owners], np.array([starts, stops]), self.angles
        )

    def without(self, is_dropped: Mask) -> "Arcs":
        """Join the arcs that meet at some of the vertices that `divided` has put on them."""
        arcs = self.take(np.lexsort((self.intervals[0], self.pieces)))
        first, last = (np.flatnonzero(~is_dropped[ends]) for ends in arcs.ends)
        ends = np.array([arcs.ends[0, first], arcs.ends[1, last]])
        intervals = np.array([arcs.intervals[0, first], arcs.intervals[1, last]])
        return Arcs(ends, arcs.pieces[first], intervals, self.angles)

    def among(self, rings: Ragged) -> "Arcs | None":
        """Keep the arcs that are edges of these rings, and their pieces."""
        rows = np.setdiff1d(self.find(rings.values, rings.values[rings.following]), -1)
        used, pieces = np.unique(self.pieces[rows], return_inverse=True)
        arcs = replace(self.take(rows), pieces=pieces, angles=self.angles[used])
        return arcs if rows.size else None


def _keys(tails: Indices, heads: Indices) -> Indices:
    return np.minimum(tails, heads).astype(np.int64) << 32 | np.maximum(tails, heads)
