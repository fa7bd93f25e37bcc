"""Flat storage for rows of unequal length, such as the vertices of cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import MeshError
from .arrays import Floats, Indices, Mask, StaysFrozen, frozen, groups, labels_of
from .compiled import compiled
from .lazy import cached_property


@dataclass(frozen=True, eq=False)
class Ragged(StaysFrozen):
    """Rows of unequal length: row ``i`` is ``values[offsets[i]:offsets[i + 1]]``.

    An *entry* is a position in ``values``.
    """

    values: Indices
    offsets: Indices

    def __post_init__(self) -> None:
        vars(self).update(values=frozen(self.values), offsets=frozen(self.offsets))

    @classmethod
    def from_sizes(cls, values: Indices, sizes: Indices) -> "Ragged":
        return cls(values, np.concatenate([[0], np.cumsum(sizes)]).astype(np.intp))

    @classmethod
    def from_rows(cls, rows: Indices) -> "Ragged":
        """Convert a rectangular array."""
        count, width = rows.shape[:2]
        return cls(rows.reshape(-1, *rows.shape[2:]), np.arange(count + 1) * width)

    @classmethod
    def from_owners(cls, values: Indices, owners: Indices, count: int) -> "Ragged":
        """Put each value into the row of its owner, keeping their order."""
        order = np.argsort(owners, kind="stable")
        return cls.from_sizes(values[order], np.bincount(owners, minlength=count))

    @classmethod
    def checked(cls, values: Indices, offsets: Indices, name: str) -> "Ragged":
        """Wrap arrays that come from outside."""
        are_whole = values.dtype.kind in "iu" and offsets.dtype.kind in "iu" and offsets.ndim == 1
        if are_whole and values.ndim == 1:
            offsets = np.append(offsets, [] if len(offsets) else 0).astype(np.intp)
            if offsets[0] == 0 and offsets[-1] == len(values) and (np.diff(offsets) >= 0).all():
                return cls(values.astype(np.intp), offsets)
        raise MeshError(f"The offsets of the {name} must rise from 0 to {values.size}.")

    @classmethod
    def joined(cls, parts: Sequence["Ragged"]) -> "Ragged":
        """Return the rows of all the parts, of which there may be none."""
        if not parts:
            return cls.from_rows(np.zeros((0, 1), dtype=np.intp))
        values, sizes = [part.values for part in parts], [part.sizes for part in parts]
        return cls.from_sizes(np.concatenate(values), np.concatenate(sizes))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> Indices:
        return self.values[self.offsets[row] : self.offsets[row + 1]]

    @property
    def starts(self) -> Indices:
        return self.offsets[:-1]

    @property
    def firsts(self) -> Indices:
        """The first value of each row. No row may be empty."""
        return self.values[self.starts]

    @cached_property
    def sizes(self) -> Indices:
        return np.diff(self.offsets)

    @cached_property
    def owners(self) -> Indices:
        """The row of each entry."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @property
    def places(self) -> Indices:
        """The position of each entry in its row."""
        return np.arange(len(self.values)) - self.starts[self.owners]

    @cached_property
    def following(self) -> Indices:
        """The next entry in the same row, cyclically."""
        entries = np.arange(1, len(self.values) + 1)
        entries[self.offsets[1:] - 1] = self.starts
        return entries

    @property
    def preceding(self) -> Indices:
        """The previous entry in the same row, cyclically."""
        entries = np.arange(-1, len(self.values) - 1)
        entries[self.starts] = self.offsets[1:] - 1
        return entries

    def entries(self, rows: Indices) -> "Ragged":
        """Return the entries of the given rows."""
        return spans(self.offsets[rows], self.sizes[rows])

    def take(self, rows: Indices) -> "Ragged":
        return self.entries(rows).of(self.values)

    def of(self, table: Indices) -> "Ragged":
        """Replace each value by what the table has at that position."""
        return Ragged(table[self.values], self.offsets)

    def stack(self, rows: Indices, width: int | None = None) -> Indices:
        """Return rows as one rectangular array; short ones repeat their last value."""
        columns = np.arange(self.sizes[rows[0]] if width is None else width)
        starts, last = self.offsets.take(rows)[:, None], self.sizes.take(rows)[:, None] - 1
        return self.values.take(starts + np.minimum(columns, last), axis=0)

    def followed_by(self, *others: "Ragged") -> "Ragged":
        return Ragged.joined([self, *others])

    def reversed(self, rows: Mask) -> "Ragged":
        """Reverse some rows as rings, keeping their first value first."""
        if not rows.any():
            return self
        starts = self.starts[self.owners]
        sizes = self.sizes[self.owners]
        entries = np.arange(len(self.values))
        entries = np.where(rows[self.owners], starts + (starts - entries) % sizes, entries)
        return Ragged(self.values[entries], self.offsets)

    def starting_at(self, firsts: Indices) -> "Ragged":
        """Turn each ring so that it begins with the given value, if it has that."""
        shifts, entries = np.zeros(len(self), dtype=np.intp), np.arange(len(self.values))
        found = np.flatnonzero(self.values == firsts[self.owners])
        shifts[self.owners[found]] = found - self.starts[self.owners[found]]
        starts, sizes = self.starts[self.owners], self.sizes[self.owners]
        places: Indices = np.mod(entries - starts + shifts[self.owners], sizes)
        return Ragged(self.values[starts + places], self.offsets)

    def edges(self, count: int) -> tuple[Indices, Indices]:
        """Return the distinct edges of rings of ``count`` vertices, and the edge of each entry.

        They are ``(2, n)``, lower vertex first and sorted, as in scikit-fem.
        """
        tails, heads = self.values, self.values[self.following]
        ends, numbers = _numbered_per_row(np.maximum(tails, heads), np.minimum(tails, heads), count)
        return np.array([ends.owners, ends.values]), numbers

    def with_inserted(
        self, entries: Indices, ranks: Floats, values: Indices
    ) -> tuple["Ragged", Indices]:
        """Insert ``values`` after ``entries``, those after one entry by rising rank.

        Also returns, for each entry of the result, the old entry that it is or follows.
        """
        pieces = spans(
            np.zeros_like(self.values), 1 + np.bincount(entries, minlength=len(self.values))
        )
        longer = self.values[pieces.owners]
        longer[pieces.values > 0] = values[np.lexsort((ranks, entries))]
        return Ragged(longer, pieces.offsets[self.offsets]), pieces.owners

    def keep(self, mask: Mask) -> "Ragged":
        """Drop the entries where ``mask`` is false."""
        sizes = np.bincount(self.owners[mask], minlength=len(self))
        return Ragged.from_sizes(self.values[mask], sizes)

    def reduce(self, operation: np.ufunc, per_entry: NDArray[Any]) -> NDArray[Any]:
        """Reduce the last axis over each row. No row may be empty."""
        return operation.reduceat(per_entry, self.starts, axis=-1)


def spans(starts: Indices, sizes: Indices) -> Ragged:
    """Return the rows ``arange(start, start + size)``."""
    shifts = starts - (np.cumsum(sizes) - sizes)
    return Ragged.from_sizes(np.arange(sizes.sum()) + np.repeat(shifts, sizes), sizes)


def unique_per_row(values: Indices, owners: Indices, count: int) -> Ragged:
    """Return the distinct values of each of ``count`` owners, ascending."""
    return _numbered_per_row(values, owners, count)[0]


def _numbered_per_row(values: Indices, owners: Indices, count: int) -> tuple[Ragged, Indices]:
    """Also return the entry of the result that each value became."""
    offsets, distinct, numbers = np.zeros(count + 1, np.intp), *np.empty((2, len(values)), np.intp)
    heads, places = (
        np.full(count + 1, -1, np.int64),
        np.full(int(values.max(initial=0)) + 1, -1, np.int64),
    )
    _sort_rows(values, owners, heads, places, offsets, distinct, numbers)
    return Ragged(distinct[: offsets[-1]].copy(), offsets), numbers


@compiled("i1 i1 I1 I1 I1 I1 I1")
def _sort_rows(
    values: Indices,
    owners: Indices,
    heads: Indices,
    places: Indices,
    offsets: Indices,
    distinct: Indices,
    numbers: Indices,
) -> None:
    """Chain the positions of each row together, and Shell-sort those of its values that differ."""
    for k in range(len(values)):
        numbers[k], heads[owners[k]] = heads[owners[k]], k
    for row in range(len(offsets) - 1):
        start, end, k = offsets[row], offsets[row], heads[row]
        while k >= 0:
            if places[values[k]] < start:
                places[values[k]], distinct[end], end = end, values[k], end + 1
            k = numbers[k]
        gap = end - start
        while gap > 1:
            gap = max(gap // 4, 1) | 1
            for i in range(start + gap, end):
                value, j = distinct[i], i
                while j >= start + gap and distinct[j - gap] > value:
                    distinct[j], j = distinct[j - gap], j - gap
                distinct[j] = value
        for i in range(start, end):
            places[distinct[i]] = i
        k, offsets[row + 1] = heads[row], end
        while k >= 0:
            following = numbers[k]
            numbers[k], k = places[values[k]], following


def row_labels(rows: Ragged) -> Indices:
    """Label the rows alike that have the same values, in whatever order."""
    labels, count = np.empty(len(rows), dtype=np.intp), 0
    for like in groups(rows.sizes):
        labels[like] = count + labels_of(*np.sort(rows.stack(like), axis=1).T)
        count = labels[like].max() + 1
    return labels
