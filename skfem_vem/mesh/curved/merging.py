"""Make one edge of several that follow one curve, or one line, between the same cells."""

from dataclasses import replace

import numpy as np

from ...support.arrays import Floats, Indices, Mask, labels_of
from ...support.lazy import cached_property
from ...support.ragged import Ragged
from ..planar.arcs import Arcs
from ..planar.rings import Rings, cross
from .fitting import fitted

# A merged edge turns by a quarter circle at most, and misses by this part of its length at most.
_LARGEST_TURN, _LARGEST_ERROR = 1.6, 2e-13


def merged(rings: Rings, is_joint: Mask) -> tuple[Rings, Indices]:
    """Drop those of these vertices that have two edges, as far as the shape stays the same.

    Also returns an old entry within each new one.
    """
    is_dropped = is_joint & (np.bincount(rings.edges.ravel(), minlength=len(is_joint)) == 2)
    is_loop = rings.vertices.reduce(np.logical_and, is_dropped[rings.tails])
    is_dropped[rings.vertices.firsts[is_loop]] = False
    while is_dropped.any():
        runs = _Runs(rings, is_dropped)
        if (is_bad := runs.are_too_long()).any():
            is_dropped[runs.middles(between_pieces=False)[is_bad]] = False
            continue
        arcs, is_bad = runs.shapes()
        if not is_bad.any():
            is_kept = ~is_dropped[rings.tails]
            result = Rings(rings.points, rings.vertices.keep(is_kept), arcs=arcs)
            return result.compacted(), np.flatnonzero(is_kept)
        is_dropped[runs.middles(between_pieces=True)[is_bad]] = False
    return rings, np.arange(len(rings.tails))


class _Runs:
    """The entries from each vertex that stays to the next, where there are several; each once."""

    def __init__(self, rings: Rings, is_dropped: Mask) -> None:
        is_kept, entries = ~is_dropped[rings.tails], np.arange(len(rings.tails))
        turned = Ragged(entries, rings.vertices.offsets).starting_at(
            rings.vertices.reduce(np.maximum, np.where(is_kept, entries, -1))
        )
        runs = Ragged(
            turned.values, np.append(np.flatnonzero(is_kept[turned.values]), len(entries))
        )
        is_first = rings.edge_entries[0, rings.edge_numbers[runs.firsts]] == runs.firsts
        self.rings, self.rows = rings, runs.take(np.flatnonzero(is_first & (runs.sizes > 1)))
        self.ends = np.array([rings.tails[self.rows.firsts], rings.heads[self._lasts]])
        self._other_edges = rings.edges[:, ~is_dropped[rings.edges].any(axis=0)]
        self._arcs = rings.entry_arcs[self.rows.values]
        self._pieces = (
            self._arcs if rings.arcs is None else np.append(rings.arcs.pieces, -1)[self._arcs]
        )

    @property
    def _lasts(self) -> Indices:
        return self.rows.values[self.rows.offsets[1:] - 1]

    @cached_property
    def _shares(self) -> tuple[Floats, Floats]:
        """Where each entry begins, and its length, over the length of its run."""
        rows, lengths = self.rows, self.rings.arc_lengths[self.rows.values]
        shares = lengths / rows.reduce(np.add, lengths)[rows.owners]
        # Sums within each run, by doubling: one running sum over all would lose digits.
        sums, places = shares.copy(), rows.places
        for step in 2 ** np.arange(int(rows.sizes.max()).bit_length()):
            later = np.flatnonzero(places >= step)
            sums[later] += sums[later - step]
        return sums - shares, shares

    def are_too_long(self) -> Mask:
        """An edge is known by its ends, so two with the same ones would be taken for one."""
        keys = labels_of(*np.sort(np.hstack([self.ends, self._other_edges]), axis=0))
        is_bad = np.bincount(keys)[keys[: len(self.rows)]] > 1
        if self.rings.arcs is not None:
            turns = np.append(self.rings.arcs.turns, 0)[self._arcs]
            is_bad |= self.rows.reduce(np.add, turns) > _LARGEST_TURN
        return is_bad

    def middles(self, between_pieces: bool) -> Indices:
        """Return the vertex at which to part each run."""
        costs = np.abs(self._shares[0] - 0.5)
        costs += between_pieces * (self._pieces == np.roll(self._pieces, 1))
        costs[self.rows.starts] = np.inf
        best = np.lexsort((costs, self.rows.owners))[self.rows.starts]
        return self.rings.tails[self.rows.values[best]]

    def shapes(self) -> tuple[Arcs | None, Mask]:
        """Return the old arcs with those of the runs, and which runs have no faithful edge."""
        rings, rows, is_curved = self.rings, self.rows, self._arcs[self.rows.starts] >= 0
        tails, heads = (rings.points[:, each[rows.owners]] for each in self.ends)
        lengths = np.hypot(*heads - tails)
        misses = cross(heads - tails, rings.points[:, rings.tails[rows.values]] - tails) / lengths
        allowed = _LARGEST_ERROR * lengths + 16 * rings.ulps[rings.owners[rows.values]]
        is_bad = ~is_curved & rows.reduce(np.logical_or, np.abs(misses) > allowed)
        if rings.arcs is None:
            return None, is_bad
        is_mixed = rows.reduce(
            np.logical_or, self._pieces != self._pieces[rows.starts][rows.owners]
        )
        mixed = np.flatnonzero(is_mixed)
        angles, errors = fitted(lambda some, s: self._points(mixed[some], s), len(mixed))
        is_bad[mixed] = errors > _LARGEST_ERROR
        arcs = self._with_parts_of_pieces(rings.arcs, np.flatnonzero(is_curved & ~is_mixed))
        return arcs.followed_by(Arcs.whole(self.ends[:, mixed], angles)), is_bad

    def _with_parts_of_pieces(self, arcs: Arcs, runs: Indices) -> Arcs:
        first, last = self.rings.entry_arcs[np.array([self.rows.firsts, self._lasts])[:, runs]]
        low, high = np.where(
            arcs.ends[0, first] == self.ends[0, runs], [first, last], [last, first]
        )
        return replace(
            arcs,
            ends=np.hstack([arcs.ends, [arcs.ends[0, low], arcs.ends[1, high]]]),
            pieces=np.append(arcs.pieces, arcs.pieces[low]),
            intervals=np.hstack(
                [arcs.intervals, [arcs.intervals[0, low], arcs.intervals[1, high]]]
            ),
        )

    def _points(self, runs: Indices, s: Floats) -> Floats:
        rows, (starts, shares) = self.rows, self._shares
        places = np.searchsorted(rows.owners + starts / 2, runs[:, None] + s / 2, "right") - 1
        entries = rows.values[places].ravel()
        fractions = ((s - starts[places]) / shares[places]).reshape(-1, 1)
        offsets = self.rings.along(entries, fractions)[0][:, :, 0]
        return (self.rings.points[:, self.rings.tails[entries]] + offsets).reshape(2, *s.shape)
