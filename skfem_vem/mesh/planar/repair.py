"""Connect cells that touch without saying so: duplicate vertices and unlisted hanging ones."""

import numpy as np

from ...support.arrays import Floats, are_among
from ...support.ragged import Ragged
from ..parsing import require_three_vertices
from ..welding import duplicates, reach
from .rings import Rings, dot, without_repeats


def weld_duplicates(rings: Rings, gap: float) -> tuple[Rings, int]:
    """Let the lowest of the vertices at one place stand for all; count the ones replaced."""
    loose = np.concatenate([rings.boundary_entries, np.flatnonzero(rings.lengths == 0)])
    vertices = np.union1d(rings.tails[loose], rings.heads[loose])
    renumbering = duplicates(rings.points, vertices, reaches(rings, gap), rings.tails, rings.owners)
    count = int(np.count_nonzero(renumbering != np.arange(len(renumbering))))
    if count == 0:
        return rings, 0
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
    site, segment = tree.query(sites, "dwithin", reaches(rings, gap)[vertices])
    vertices, entries = vertices[site], loose[segment]

    along = rings.points[:, vertices] - rings.points[:, rings.tails[entries]]
    fractions = dot(along, rings.vectors[:, entries]) / rings.lengths[entries] ** 2
    total = rings.points.shape[1]
    is_listed = are_among(
        rings.owners[entries] * total + vertices, rings.owners * total + rings.tails
    )
    hanging = ~is_listed & (fractions > 0) & (fractions < 1)
    if not hanging.any():
        return rings, 0
    joined, _ = rings.vertices.with_inserted(
        entries[hanging], fractions[hanging], vertices[hanging]
    )
    return Rings(rings.points, joined), int(hanging.sum())


def reaches(rings: Rings, gap: float) -> Floats:
    sizes = np.minimum(rings.lengths, rings.thicknesses[rings.owners])
    return reach(rings.points, rings.tails, rings.heads, sizes, gap)
