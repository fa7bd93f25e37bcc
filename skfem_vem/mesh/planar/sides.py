"""The sides of polygons: their midpoints, and the vertices that hang on them."""

import numpy as np

from ...support.arrays import Floats, Indices
from ...support.ragged import Ragged
from .rings import Rings, dot

# A vertex this close to the midpoint of a side, relative to its length, is that midpoint.
_SAME_POINT = 1e-6
# A side this short, relative to its polygon, is treated as a corner: halving it would make slivers.
_NEGLIGIBLE_SIDE = 1e-4
# Below this many ulps short sides wait for the long ones, to leave room for further levels.
_SCARCE_ULPS = 4096


def sides_of(rings: Rings, cells: Indices) -> Ragged:
    """Return the entries of each side of ``cells``, in order along it."""
    entries = rings.vertices.entries(cells)
    first_corner = entries.reduce(
        np.minimum, np.where(rings.is_corner[entries.values], entries.values, len(rings.tails))
    )
    starts, sizes = rings.vertices.starts[cells][entries.owners], entries.sizes[entries.owners]
    rotated = starts + (entries.values + first_corner[entries.owners] - 2 * starts) % sizes
    return Ragged(rotated, np.append(np.flatnonzero(rings.is_corner[rotated]), len(rotated)))


def midpoints(rings: Rings, cells: Indices, reuse: bool) -> tuple[Indices, Floats, Floats]:
    """Return where to divide each side: an entry, a fraction of its edge, and a tolerance.

    The fraction is zero where a vertex is already there. With ``reuse``, a side that has
    vertices inside it is divided at the most central of them, wherever that is.
    """
    sides = sides_of(rings, cells)
    first, last = sides.values[sides.starts], sides.values[sides.offsets[1:] - 1]
    lengths, covered, steps = _measured(rings, sides)
    to_middle, owners = lengths[sides.owners] / 2 - covered, rings.owners[first]
    position = sides.starts + sides.reduce(np.add, (to_middle >= 0).astype(np.intp)) - 1
    entries, behind, steps = sides.values[position], to_middle[position], steps[position]
    ahead = steps - behind

    tolerances = _SAME_POINT * lengths + 4 * rings.ulps[owners]
    exists = (np.minimum(behind, ahead) <= tolerances) | (reuse & (sides.sizes > 1))
    takes_head = exists & ((ahead < behind) | (entries == first)) & (entries != last)
    entries = np.where(takes_head, rings.vertices.following[entries], entries)
    fractions = np.where(exists, 0, np.where(sides.sizes == 1, 0.5, behind / steps))

    longest = np.zeros(len(rings))
    np.maximum.at(longest, owners, lengths)
    scarce = np.clip(longest / 4, 16 * rings.ulps, _SCARCE_ULPS * rings.ulps)
    negligible = np.maximum(_NEGLIGIBLE_SIDE * np.minimum(longest, rings.thicknesses), scarce)
    divided = lengths > negligible[owners]
    return entries[divided], fractions[divided], tolerances[divided]


def _measured(rings: Rings, sides: Ragged) -> tuple[Floats, Floats, Floats]:
    """Return the length of each side, and along it the place and the length of each entry."""
    entries, last = sides.values, sides.values[sides.offsets[1:] - 1]
    origins = rings.points[:, rings.tails[sides.firsts]]
    chords = rings.points[:, rings.heads[last]] - origins
    lengths = np.hypot(*chords)
    directions = (chords / lengths)[:, sides.owners]
    covered = dot(rings.points[:, rings.tails[entries]] - origins[:, sides.owners], directions)
    steps = dot(rings.vectors[:, entries], directions)
    if rings.arcs is not None:
        is_curved, arc_lengths = rings.entry_arcs[entries] >= 0, rings.arc_lengths[entries]
        lengths = np.where(is_curved[sides.starts], sides.reduce(np.add, arc_lengths), lengths)
        # A running sum of shares of one is as accurate on a tiny side as on a large one.
        shares = is_curved * arc_lengths / lengths[sides.owners]
        sums = np.cumsum(shares) - shares
        covered[is_curved] = ((sums - sums[sides.starts][sides.owners]) * lengths[sides.owners])[
            is_curved
        ]
        steps[is_curved] = arc_lengths[is_curved]
    return lengths, covered, steps


def hanging_counts(rings: Rings) -> Indices:
    """Return for each polygon the most hanging vertices on one side.

    A vertex inside a side hangs if the neighbour changes there.
    """
    neighbors = rings.neighbors
    hangs = ~rings.is_corner & (neighbors != neighbors[rings.vertices.preceding])
    sides = sides_of(rings, np.arange(len(rings)))
    counts = np.zeros(len(rings), dtype=np.intp)
    per_side = sides.reduce(np.add, hangs[sides.values].astype(np.intp))
    np.maximum.at(counts, rings.owners[sides.values[sides.starts]], per_side)
    return counts
