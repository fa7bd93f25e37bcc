"""Find the shape of an edge from points on it."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.polynomial import legendre

from ...errors import AccuracyWarning, MeshError
from ...support.arrays import EPSILON, Floats, Indices, Numbers, batches
from ...support.reporting import format_point, warn
from ..planar.arcs import MOST_TERMS, Arcs, as_complex, chopped, legendre_transform, series_at

# Takes some edges, by their rows, and a parameter ``(row, point)`` that runs from 0 to 1 along
# each. Returns the points, ``(2, row, point)``.
Sampler: TypeAlias = Callable[[Indices, Floats], Floats]

# The number of terms, and whether the sampler's own parameter is used.
_ATTEMPTS = ((12, True), (24, True), (24, False), (MOST_TERMS, True), (MOST_TERMS, False))
# An edge that misses its curve by these parts of its length gets a warning, or is refused.
_NOTABLE, _UNACCEPTABLE = 1e-5, 0.02


def fitted(sampler: Sampler, count: int) -> tuple[Floats, Floats]:
    """Return the `Arcs.angles` of so many edges, and their errors over their lengths.

    An error that rounding explains counts as none.
    """
    angles, errors = np.zeros((count, MOST_TERMS)), np.full(count, np.inf)
    for terms, is_own in _ATTEMPTS:
        sample = sampler if is_own else partial(_by_distance, sampler)
        for rows in batches(np.flatnonzero(errors > 0), 3 * terms**2):
            with np.errstate(all="ignore"):  # a failure shows in the error
                found, missed = _fit(sample, rows, terms)
            better = rows[is_better := missed < errors[rows]]
            angles[better], errors[better] = 0, missed[is_better]
            angles[better, : found.shape[1]] = found[is_better]
    return chopped(angles, 0.0), errors


def check_fit(cells: Indices, places: Floats, errors: Floats) -> None:
    """Report the edge, of a cell and at a place, that follows its curve least well."""
    if (error := errors.max(initial=0)) <= _NOTABLE:
        return
    edge = (
        f"The edge of cell {cells[errors.argmax()]} at {format_point(places[:, errors.argmax()])}"
    )
    cure = "Give the curve more vertices, and one at each of its corners."
    if error > _UNACCEPTABLE:
        raise MeshError(f"{edge} cannot follow its curve, which turns too much along it. {cure}")
    warn(f"{edge} misses its curve by {error:.1g} of its length. {cure}", AccuracyWarning)


def _fit(sampler: Sampler, rows: Indices, terms: int) -> tuple[Floats, Floats]:
    def points(u: Floats) -> Numbers:
        return as_complex(sampler(rows, np.tile((u + 1) / 2, (len(rows), 1))))

    tails, heads = np.hsplit(ends := points(np.array([-1.0, 1.0])), 2)
    noise = EPSILON * (2 + np.abs(ends).max(axis=1) / np.abs(heads - tails)[:, 0])
    (nodes, transform), (fine, fine_transform) = map(legendre_transform, (terms, 3 * terms))
    series = (points(nodes) - tails) / (heads - tails) @ transform
    velocities = series_at(legendre.legder(chopped(series, noise / 4), axis=1), fine)

    # The angles' series is taken in the arc length, by a change of variable in its integrals.
    speeds = np.abs(velocities) / (np.abs(velocities) @ fine_transform[:, :1])
    lengths = series_at(legendre.legint(speeds @ fine_transform, lbnd=-1, axis=1), fine) - 1
    weighted = np.unwrap(np.angle(velocities), axis=1) * speeds * fine_transform[:, 0]
    angles = np.einsum("nq,nqk->nk", weighted, legendre.legvander(lengths, terms - 1))
    angles[:, 0] = 0
    angles = chopped(np.nan_to_num(angles) * (2 * np.arange(terms) + 1), 2 * noise)

    arcs, fractions = Arcs.whole(np.zeros((2, len(rows)), dtype=np.intp), angles), (lengths + 1) / 2
    made = fractions + arcs.departures(np.arange(len(rows)), fractions)[0]
    errors = np.abs(made - (points(fine) - tails) / (heads - tails)).max(axis=1)
    return angles, np.where(errors <= 64 * noise, 0, errors)


def _by_distance(sampler: Sampler, rows: Indices, shares: Floats) -> Floats:
    """Sample where the distance from the tail is this share of the distances from both ends.

    That is as smooth as the curve is, even if its parameter is not, as in (t, sqrt(t)).
    """
    low, high = np.zeros(shares.shape), np.ones(shares.shape)
    tails, heads = (as_complex(sampler(rows, each[:, :1])) for each in (low, high))
    for _ in range(60):
        points = as_complex(sampler(rows, middle := (low + high) / 2))
        is_short = np.abs(points - tails) * (1 - shares) < np.abs(points - heads) * shares
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return sampler(rows, np.where(shares == 0, 0, high))
