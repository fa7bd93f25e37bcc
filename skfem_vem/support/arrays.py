"""Array types, and ways to group and batch indices."""

from collections.abc import Iterator, Sequence
from typing import Any, Self, TypeAlias, TypeVar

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
BATCH_ENTRIES = 2**20
# However small the items, there must be batches enough to share among threads.
_LEAST_ENTRIES = 512

_Array = TypeVar("_Array", bound=np.ndarray)


def frozen(array: _Array) -> _Array:
    """Make an array of our own read-only; and contiguous, or every batch would copy it."""
    array = array if array.flags.c_contiguous else array.copy(order="C")
    array.setflags(write=False)
    return array


class StaysFrozen:
    """Its read-only arrays, also those in dicts, stay so in a deep copy or a pickle."""

    def __getstate__(self) -> dict[str, Any]:
        arrays = [
            item
            for value in vars(self).values()
            for item in (value.values() if isinstance(value, dict) else [value])
            if isinstance(item, np.ndarray) and not item.flags.writeable
        ]
        return vars(self) | {"_frozen_arrays": arrays}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for array in vars(self).pop("_frozen_arrays", ()):
            array.setflags(write=False)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin


def indicator(members: Indices, count: int) -> Mask:
    return np.bincount(members, minlength=count) > 0


def first_of(items: np.ndarray) -> Any:
    """Return the first item, or None. An error message names one culprit of many."""
    return items[0] if len(items) else None


def first_where(mask: np.ndarray) -> Any:
    return first_of(np.flatnonzero(mask))


def are_among(values: Indices, candidates: Indices) -> Mask:
    """Do as `numpy.isin`, which takes three times as long on 300,000 large keys."""
    ordered = np.append(np.sort(candidates), np.iinfo(np.intp).max)
    return ordered[np.searchsorted(ordered, values)] == values


def groups(*keys: Indices) -> list[Indices]:
    """Return the sets of positions at which all the keys agree."""
    if len(keys[0]) == 0:
        return []
    order, changes = _sorted_runs(keys)
    return np.split(order, np.flatnonzero(changes) + 1)


def _sorted_runs(keys: Sequence[Indices]) -> tuple[Indices, Mask]:
    # NumPy sorts short integers by their digits, which is nine times as fast on 100,000 keys.
    is_short = [
        key.dtype.kind == "i" and key.size and key.min() >= 0 and key.max() < 2**15 for key in keys
    ]
    order = np.lexsort(
        [key.astype(np.int16) if short else key for key, short in zip(keys, is_short, strict=True)]
    )
    return order, np.logical_or.reduce([np.diff(key[order]) != 0 for key in keys])


def batches(items: Indices, entries_each: int) -> Iterator[Indices]:
    """Cut ``items`` into cache-sized pieces."""
    size = max(1, BATCH_ENTRIES // entries_each)
    for start in range(0, len(items), size):
        yield items[start : start + size]


def like_batches(keys: Sequence[Indices], entries: Indices) -> Iterator[Indices]:
    """Yield cache-sized sets of positions at which the keys agree, and with them ``entries``."""
    for like in groups(*keys):
        yield from batches(like, max(entries[like[0]], _LEAST_ENTRIES))


def labels_of(*keys: Indices) -> Indices:
    """Number the distinct combinations of the keys."""
    order, changes = _sorted_runs(keys)
    labels = np.zeros(len(order), dtype=np.intp)
    labels[order[1:]] = np.cumsum(changes)
    return labels


def lowest_linked(count: int, first: Indices, second: Indices) -> Indices:
    """Return for each of ``count`` items the lowest item that the pairs link it to."""
    graph = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    parts, labels = connected_components(graph, directed=False)
    np.minimum.at(lowest := np.full(parts, count), labels, np.arange(count))
    return lowest[labels]
