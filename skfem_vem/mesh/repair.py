"""Connect cells that touch without saying so: duplicate vertices and unlisted hanging ones."""

import numpy as np
from scipy.sparse import csr_array

from ..arrays import EPSILON, Floats, Ragged, lowest_linked
from .parsing import require_three_vertices
from .rings import Rings, dot, without_repeats

# Gaps below this part of the nearest true feature are rounding, as in a file of six digits.
FILE_GAP = 1e-4


def weld_duplicates(rings: Rings, gap: float) -> tuple[Rings, int]:
    """Let the lowest of the vertices at one place stand for all; count the ones replaced."""
    import shapely

    loose = np.concatenate([rings.boundary_entries, np.flatnonzero(rings.lengths == 0)])
    vertices = np.union1d(rings.tails[loose], rings.heads[loose])
    sites = shapely.points(rings.points[:, vertices].T)
    reach = _reach(rings, gap)[vertices]
    first, second = shapely.STRtree(sites).query(sites, "dwithin", reach)
    # Copies share the caution of their most careful member, or they would bridge a tiny edge.
    np.minimum.at(reach, first, reach[second])
    distances = shapely.distance(sites[first], sites[second])
    close = distances <= np.minimum(reach[first], reach[second])
    # Two vertices of one cell face each other across a notch, however narrow.
    cells_of = csr_array((np.ones(len(rings.tails)), (rings.tails, rings.owners)))
    share_a_cell = (cells_of[vertices[first]] * cells_of[vertices[second]]).sum(axis=1) > 0
    close &= (distances == 0) | ~share_a_cell
    lowest = lowest_linked(len(vertices), first[close], second[close])
    count = int(np.count_nonzero(lowest != np.arange(len(vertices))))
    if count == 0:
        return rings, 0
    renumbering = np.arange(rings.points.shape[1])
    renumbering[vertices] = vertices[lowest]
    welded = without_repeats(Ragged(renumbering[rings.tails], rings.vertices.offsets))
    require_three_vertices(welded)
    return Rings(rings.points, welded), count


def join_hanging_vertices(rings: Rings, gap: float) -> tuple[Rings, int]:
    """Add each vertex that lies within a loose edge to the cell of that edge; count them."""
    import shapely

    loose = rings.boundary_entries
    vertices = np.union1d(rings.tails[loose], rings.heads[loose])
    ends = rings.points.T[np.column_stack([rings.tails[loose], rings.heads[loose]])]
    sites = shapely.points(rings.points[:, vertices].T)
    tree = shapely.STRtree(shapely.linestrings(ends))
    site, segment = tree.query(sites, "dwithin", _reach(rings, gap)[vertices])
    vertices, entries = vertices[site], loose[segment]

    along = rings.points[:, vertices] - rings.points[:, rings.tails[entries]]
    fractions = dot(along, rings.vectors[:, entries]) / rings.lengths[entries] ** 2
    total = rings.points.shape[1]
    is_listed = np.isin(
        rings.owners[entries] * total + vertices, rings.owners * total + rings.tails
    )
    hanging = ~is_listed & (fractions > 0) & (fractions < 1)
    if not hanging.any():
        return rings, 0
    joined, _ = rings.with_inserted(entries[hanging], fractions[hanging], vertices[hanging])
    return Rings(rings.points, joined), int(hanging.sum())


def _reach(rings: Rings, gap: float) -> Floats:
    """Return the distance within which each vertex counts as touching something."""
    lengths = np.where(rings.lengths > 0, rings.lengths, np.inf)
    sizes = np.minimum(lengths, rings.thicknesses[rings.owners])
    features = np.full(rings.points.shape[1], np.inf)
    np.minimum.at(features, rings.tails, sizes)
    np.minimum.at(features, rings.heads, sizes)
    rounding = 4 * EPSILON * np.abs(rings.points).max(axis=0)
    return gap * features + np.minimum(rounding, features / 4)
