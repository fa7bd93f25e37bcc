"""Connect curved cells that touch. Their chords do not tell, so this goes by the arcs."""

from dataclasses import replace

import numpy as np

from ...errors import MeshError
from ...support.arrays import Floats, Indices, are_among, first_of
from ...support.reporting import format_point
from ..planar.repair import reaches
from ..planar.rings import Rings
from ..planar.subdivision import with_vertices
from ..welding import FILE_GAP, duplicates, neighbors_within
from .checks import require_untangled
from .search import nearest_on_edges

_PROBES = np.array([0.25, 0.5, 0.75])


def welded_rings(rings: Rings) -> tuple[Rings, Indices]:
    """Return checked rings on the same points, and the old entry that each new one is a part of."""
    loose, reach = rings.boundary_entries, reaches(rings, FILE_GAP)
    vertices = np.union1d(rings.tails[loose], rings.heads[loose])
    numbers = duplicates(rings.points, vertices, reach, rings.tails, rings.owners)
    edges, along, hanging = _hanging(rings, np.unique(numbers[vertices]), numbers, reach)
    apart, sources = with_vertices(rings, edges, along)
    numbers = np.append(numbers, hanging)
    joined = Rings(rings.points, apart.vertices.of(numbers))
    _require_same_shapes(apart, joined)
    assert apart.arcs is not None
    rows = np.setdiff1d(apart.entry_arcs[joined.edge_entries[0]], -1)
    joined = replace(joined, arcs=apart.arcs.take(rows).renumbered(numbers) if rows.size else None)
    require_untangled(joined)
    return joined, sources


def _hanging(
    rings: Rings, vertices: Indices, numbers: Indices, reach: Floats
) -> tuple[Indices, Floats, Indices]:
    """Return the loose edges that hold vertices of other cells, where they do, and the vertices."""
    loose, total = rings.boundary_entries, len(numbers)
    middles = rings.points[:, rings.tails[loose]] + rings.along(loose, np.array([0.5]))[0][:, :, 0]
    rows, near = neighbors_within(
        rings.points[:, vertices], middles, 0.51 * rings.arc_lengths[loose]
    )
    entries, vertices = loose[rows], vertices[near]
    is_listed = are_among(
        rings.owners[entries] * total + vertices, rings.owners * total + numbers[rings.tails]
    )
    edges, vertices = rings.edge_numbers[entries[~is_listed]], vertices[~is_listed]
    along, gaps = nearest_on_edges(rings, edges, rings.points[:, vertices])
    hangs = (gaps <= reach[vertices]) & (along > 0) & (along < 1)
    return edges[hangs], along[hangs], vertices[hangs]


def _require_same_shapes(apart: Rings, joined: Rings) -> None:
    """Two edges between the same vertices become one, so they must not enclose any area."""
    first, last = joined.edge_entries
    is_seam = (joined.tails[first] == joined.heads[last]) & (apart.opposite[first] != last)
    first, last = first[is_seam], last[is_seam]
    ours = apart.along(first, _PROBES)[0]
    theirs = apart.along(last, 1 - _PROBES)[0] - apart.vectors[:, last, None]
    allowed = 2 * FILE_GAP * apart.lengths[first] + 16 * apart.ulps[apart.owners[first]]
    if (entry := first_of(first[np.hypot(*ours - theirs).max(axis=1) > allowed])) is not None:
        raise MeshError(
            f"Cells {joined.owners[entry]} and {joined.neighbors[entry]} have edges with the same "
            f"ends, one at {format_point(joined.points[:, joined.tails[entry]])}, but of different "
            "shapes. Give both the same curve by with_curves, or take both straightened()."
        )
