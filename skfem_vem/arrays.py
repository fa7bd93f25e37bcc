"""Array types, and flat storage for rows of unequal length."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

Floats: TypeAlias = NDArray[np.floating[Any]]
Numbers: TypeAlias = NDArray[Any]  # real or complex
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]

EPSILON = float(np.finfo(float).eps)

# Entries in the largest work array of a batch: enough to hide the cost of a
# NumPy call, few enough to stay in cache.
BATCH_ENTRIES = 2**18

_Array = TypeVar("_Array", bound=np.ndarray)


def frozen(array: _Array) -> _Array:
    """Make an array that the package owns read-only."""
    array.setflags(write=False)
    return array


def groups(*keys: Indices) -> list[Indices]:
    """Return the sets of positions at which all the keys agree."""
    if len(keys[0]) == 0:
        return []
    order, changes = _sorted_runs(keys)
    return np.split(order, np.flatnonzero(changes) + 1)


def _sorted_runs(keys: Sequence[Indices]) -> tuple[Indices, Mask]:
    order = np.lexsort(keys)
    return order, np.logical_or.reduce([np.diff(key[order]) != 0 for key in keys])


def batches(items: Indices, entries_each: int) -> Iterator[Indices]:
    """Cut ``items`` into cache-sized pieces."""
    size = max(1, BATCH_ENTRIES // entries_each)
    for start in range(0, len(items), size):
        yield items[start : start + size]


def like_batches(keys: Sequence[Indices], entries: Indices) -> Iterator[Indices]:
    """Yield cache-sized sets of positions at which the keys agree, and with them ``entries``."""
    for like in groups(*keys):
        yield from batches(like, entries[like[0]])


def kinds(*keys: Indices) -> Indices:
    """Number the distinct combinations of the keys."""
    order, changes = _sorted_runs(keys)
    labels = np.zeros(len(order), dtype=np.intp)
    labels[order[1:]] = np.cumsum(changes)
    return labels


def lowest_linked(count: int, first: Indices, second: Indices) -> Indices:
    """Return for each of ``count`` items the lowest item that the pairs link it to."""
    graph = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    _, labels = connected_components(graph, directed=False)
    return np.unique(labels, return_index=True)[1][labels]


@dataclass(frozen=True, eq=False)
class Ragged:
    """Rows of unequal length: row ``i`` is ``values[offsets[i]:offsets[i + 1]]``.

    An *entry* is a position in ``values``.
    """

    values: Indices
    offsets: Indices

    def __post_init__(self) -> None:
        frozen(self.values)
        frozen(self.offsets)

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

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> Indices:
        return self.values[self.offsets[row] : self.offsets[row + 1]]

    @property
    def starts(self) -> Indices:
        return self.offsets[:-1]

    @cached_property
    def sizes(self) -> Indices:
        return np.diff(self.offsets)

    @cached_property
    def owners(self) -> Indices:
        """The row of each entry."""
        return np.repeat(np.arange(len(self)), self.sizes)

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
        entries = self.entries(rows)
        return Ragged(self.values[entries.values], entries.offsets)

    def stack(self, rows: Indices) -> Indices:
        """Return rows of equal length as one rectangular array."""
        return self.values[self.offsets[rows, None] + np.arange(self.sizes[rows[0]])]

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
