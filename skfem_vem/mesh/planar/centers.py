"""Find the point from which a polygon is refined."""

import numpy as np

from ...support.arrays import Floats, Mask, batches, groups
from .rings import Rings, cross

# The part of a quadrilateral's area between a corner and its neighbours: a half in a parallelogram.
_FLAT_SHARE = 0.1
# The distance from that corner to the centroid, over the distance between its neighbours.
_CRAMPED_DEPTH = 0.1


def star_centers(rings: Rings) -> tuple[Floats, Mask]:
    """Return each centroid, or failing that a point of the kernel, and whether it will do.

    Only corners are looked at, so refining the neighbours first changes nothing.
    """
    outlines = rings.outlines()
    centers = outlines.centroids.copy()
    awkward = np.flatnonzero(~outlines.is_star_center(centers))
    for group in groups(outlines.vertices.sizes[awkward]):
        for cells in batches(awkward[group], outlines.vertices.sizes[awkward[group[0]]] ** 2):
            corners = outlines.points[:, outlines.vertices.stack(cells)]
            centers[:, cells] += _kernel_point(corners - centers[:, cells, None])
    return centers, outlines.is_star_center(centers)


def collapsing_corners(rings: Rings) -> Mask:
    """Tell which entries are corners whose child would be flatter with every refinement.

    They are the reflex corners of quadrilaterals, and the nearly flat ones close to the
    centroid. Joining such a corner to the centre as well ends that for good.
    """
    outlines = rings.outlines()
    incoming, owners = outlines.vectors[:, outlines.vertices.preceding], outlines.owners
    with np.errstate(all="ignore"):  # a curved cell may have only two corners
        shares = cross(incoming, outlines.vectors) / (2 * outlines.areas[owners])
        depths = np.hypot(*outlines.spokes(outlines.centroids)) / np.hypot(
            *incoming + outlines.vectors
        )
    is_flat = (shares < 0) | ((shares < _FLAT_SHARE) & (depths < _CRAMPED_DEPTH))
    collapses = np.zeros_like(rings.is_corner)
    collapses[rings.is_corner] = is_flat & (outlines.vertices.sizes[owners] == 4)
    return collapses


def _kernel_point(corners: Floats) -> Floats:
    """Return the mean of the kernel's boundary, or zero if the kernel is empty.

    The kernel is the set to the left of all sides. Each piece of its boundary
    is what remains of one side's line when it is clipped by all the others.
    """
    sides = np.roll(corners, -1, axis=2) - corners
    # At corner i + t * side i, the height over side j is heights[i, j] + t * slopes[i, j].
    heights = cross(sides[:, :, None, :], corners[:, :, :, None] - corners[:, :, None, :])
    slopes = cross(sides[:, :, None, :], sides[:, :, :, None])
    lengths = np.hypot(*sides)
    noise = 1e-9 * lengths[:, :, None] * lengths[:, None, :]
    is_parallel = np.abs(slopes) <= noise
    crossings = -heights / np.where(is_parallel, 1, slopes)
    low = np.where(~is_parallel & (slopes > 0), crossings, -np.inf).max(axis=2)
    high = np.where(~is_parallel & (slopes < 0), crossings, np.inf).min(axis=2)
    remains = (
        (low < high) & np.isfinite(high - low) & ~(is_parallel & (heights < -noise)).any(axis=2)
    )
    low, high = np.where(remains, low, 0), np.where(remains, high, 0)
    weights = (high - low) * lengths
    totals = weights.sum(axis=1)
    middles = corners + (low + high) / 2 * sides
    return (middles * weights).sum(axis=2) / np.where(totals > 0, totals, 1)
