"""Tell when refinement has gone to corners that the user's true domain does not have."""

import numpy as np

from ..mesh import Mesh
from ..mesh.creases import Creases
from ..support.arrays import Floats, Indices, indicator, labels_of, lowest_linked
from ..support.ragged import spans
from ..support.reporting import format_point

# A curve is plain from so many creases in a row, whose sides' widths have at most this ratio.
_IN_A_ROW, _UNEVEN = 3, 3.0
# A cell is at a crease, or in the middle of a side, within this part of the side's width.
_NEAR = 1 / 4
_MOST_SPENT = 0.1


def faceted_curves(first: Mesh, last: Mesh) -> list[str]:
    """``last`` is a refinement of ``first``."""
    points, middles, radii, creases = _on_creases(first)
    if not creases.size or last.nelements == first.nelements:
        return []
    at_creases = _nearest(last, points, radii)
    counts = np.sort(np.bincount(creases[at_creases], minlength=3))
    # Conditions may change at two creases, where singularities are true. And a layer along the
    # curve puts as many cells in the middles of the sides.
    counts[-2:] = counts[-3]
    excess = counts.sum() - len(_nearest(last, middles.reshape(len(points), -1), np.tile(radii, 2)))
    if (share := excess / last.nelements) <= _MOST_SPENT:
        return []
    cure = (
        "Give the mesh its curves, by mesh.with_curves or by curved=True."
        if first.dim() == 2
        else "Faces stay flat in 3D, so start from a mesh with smaller faces there."
    )
    place = format_point(points[:, np.bincount(at_creases).argmax()])
    return [
        f"{share:.0%} of the cells are spent on the corners of what looks like a faceted curve, as "
        f"at {place}. The estimate is for the faceted domain, and the error on a round one may be "
        f"far larger. {cure}"
    ]


def _nearest(mesh: Mesh, points: Floats, radii: Floats) -> Indices:
    """Return the nearest point of each cell that is within that point's radius."""
    from scipy.spatial import cKDTree

    distances, nearest = cKDTree(points.T).query(mesh.centroids.T, distance_upper_bound=radii.max())
    return nearest[distances < np.append(radii, 0)[nearest]]


def _on_creases(mesh: Mesh) -> tuple[Floats, Floats, Floats, Indices]:
    """Return points along the creases of plain curves.

    With each go two beside it in the middles of the sides, its radius, and its crease.
    """
    masks = [1 * indicator(cells, mesh.nelements) for cells in mesh.subdomains.values()]
    found = Creases.of(mesh, labels_of(np.zeros(mesh.nelements, dtype=np.intp), *masks))
    ends = mesh.p[
        :, np.tile(found.ridges, (2, 1)) if mesh.dim() == 2 else mesh.edges[:, found.ridges]
    ]
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=0)
    rims = np.bincount(found.pairs.ravel(), np.tile(lengths + (mesh.dim() == 2), 2))
    measures = np.bincount(found.sides, mesh.facet_measures)[found.pairs]
    moments = [np.bincount(found.sides, x * mesh.facet_measures) for x in mesh.facet_centroids]
    widths, middles = 2 * measures / rims[found.pairs], np.array(moments)[:, found.pairs] / measures
    is_even = widths.max(axis=0) < _UNEVEN * widths.min(axis=0)
    creases = labels_of(*np.sort(found.pairs, axis=0))
    curves = lowest_linked(mesh.nfacets, *found.pairs[:, is_even])
    kept = np.flatnonzero(is_even & (np.bincount(curves)[curves[found.pairs[0]]] > _IN_A_ROW))
    radii = _NEAR * widths.min(axis=0)[kept]
    counts = np.minimum(2 * lengths[kept] / radii, 1000).astype(np.intp) + 1
    steps = spans(np.zeros_like(counts), counts)
    rows = kept[steps.owners]
    tails, along = ends[:, 0, rows], ends[:, 1, rows] - ends[:, 0, rows]
    points = tails + along * (steps.values + 0.5) / counts[steps.owners]
    arms, units = (
        middles[..., rows] - points[:, None],
        (along / lengths[rows].clip(1e-300))[:, None],
    )
    beside = points[:, None] + arms - units * (arms * units).sum(axis=0)
    return points, beside, radii[steps.owners], creases[rows]
