"""Find records of unequal length without a loop, from where each position says the next begins."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from ..errors import MeshError
from ..support.arrays import Indices
from ..support.ragged import Ragged


def chain(following: Indices) -> Indices:
    """Return 0, ``following[0]`` and so on, as far as they do not exceed its length."""
    count = len(following)
    offsets = np.minimum(np.arange(count + 3), count)
    graph = csr_array((np.ones(count), following, offsets), shape=(count + 2, count + 2))
    visited = breadth_first_order(graph, 0, return_predecessors=False).astype(np.intp)
    return visited[visited <= count]


def cut_into_records(values: Indices, lengths: Indices, count: int, things: str) -> Ragged:
    """Return ``count`` records, given the length of one that began at each position."""
    ends = np.where(lengths > 0, np.arange(len(values)) + lengths, len(values) + 1)
    bounds = chain(np.minimum(ends, len(values) + 1))
    if len(bounds) != count + 1 or bounds[-1] != len(values):
        raise MeshError(f"The {len(values):,} numbers given do not make up {count:,} {things}.")
    return Ragged(values, bounds)


def repeated(following: Indices, starts: Indices, times: Indices) -> Indices:
    """Take so many steps from each start. Steps from beyond the array end at its length + 1."""
    beyond = len(following) + 1
    steps, ends = np.append(following, [beyond, beyond]), np.minimum(starts, beyond)
    for bit in range(int(times.max(initial=0)).bit_length()):
        ends, steps = np.where(times >> bit & 1, steps[ends], ends), steps[steps]
    return ends
