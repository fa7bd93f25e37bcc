"""Find the vertices that are copies of each other, in any dimension."""

from itertools import chain

import numpy as np
from scipy.sparse import csr_array

from ..support.arrays import EPSILON, Floats, Indices, lowest_linked

# Gaps below this part of the nearest true feature are rounding, as in a file of six digits.
FILE_GAP = 1e-4


def reach(points: Floats, tails: Indices, heads: Indices, sizes: Floats, gap: float) -> Floats:
    """Return the distance within which each vertex counts as touching something.

    ``sizes`` is the smallest feature at each edge; those of no length do not count.
    """
    sizes = np.where(sizes > 0, sizes, np.inf)
    features = np.full(points.shape[1], np.inf)
    np.minimum.at(features, tails, sizes)
    np.minimum.at(features, heads, sizes)
    features[np.isinf(features)] = 0
    return gap * features + np.minimum(4 * EPSILON * np.abs(points).max(axis=0), features / 4)


def neighbors_within(points: Floats, centers: Floats, radii: Floats) -> tuple[Indices, Indices]:
    """Return the pairs of a centre and a point within its radius."""
    from scipy.spatial import cKDTree

    found = cKDTree(points.T).query_ball_point(centers.T, radii)
    sizes = np.fromiter(map(len, found), dtype=np.intp, count=len(found))
    return np.repeat(np.arange(len(found)), sizes), np.fromiter(
        chain.from_iterable(found), dtype=np.intp
    )


def mutually_nearest(points: Floats, others: Floats) -> tuple[Indices, Floats]:
    """Return the pairs, ``(2, n)``, in which each is the other's nearest, and their distances."""
    from scipy.spatial import cKDTree

    distances, there = cKDTree(others.T).query(points.T)
    rows = np.flatnonzero(cKDTree(points.T).query(others.T)[1][there] == np.arange(len(there)))
    return np.array([rows, there[rows]]), distances[rows]


def lowest_within(points: Floats, distance: float) -> Indices:
    """Map every point to the lowest that it reaches by steps of at most this distance."""
    from scipy.spatial import cKDTree

    pairs = cKDTree(points.T).query_pairs(distance, output_type="ndarray")
    return lowest_linked(points.shape[1], *pairs.T)


def duplicates(
    points: Floats, vertices: Indices, reaches: Floats, tails: Indices, rings: Indices
) -> Indices:
    """Map every vertex to the lowest of its copies, looking only among ``vertices``.

    ``tails`` and ``rings`` list which vertex is in which polygon.
    """
    sites, reaches = points[:, vertices], reaches[vertices]
    first, second = neighbors_within(sites, sites, reaches)
    # Copies share the caution of their most careful member, or they would bridge a tiny edge.
    np.minimum.at(reaches, first, reaches[second])
    distances = np.linalg.norm(sites[:, first] - sites[:, second], axis=0)
    close = distances <= np.minimum(reaches[first], reaches[second])
    # Two vertices of one polygon face each other across a notch, however narrow.
    rings_of = csr_array((np.ones(len(tails)), (tails, rings)))
    share_a_ring = (rings_of[vertices[first]] * rings_of[vertices[second]]).sum(axis=1) > 0
    close &= (distances == 0) | ~share_a_ring
    numbers = np.arange(points.shape[1])
    numbers[vertices] = vertices[lowest_linked(len(vertices), first[close], second[close])]
    return numbers
