"""Prepare curved cells for refinement: find their centres, or cut them into cells that have one."""

from dataclasses import replace

import numpy as np

from ...support.arrays import Floats, Indices, Mask
from ..planar import centers
from ..planar.convex_pieces import split_into_convex
from ..planar.rings import Rings
from ..planar.subdivision import Subdivision
from .triangles import needed_parts, parts_by_turn, subdivided

# The chords that stand for an arc in the test for a centre are at least so many, and turn so much.
_FEWEST_PARTS, _TURN = 4, 0.04
_MOST_ATTEMPTS = 5


def star_centers(rings: Rings) -> tuple[Floats, Mask]:
    """Do as for straight cells, with many chords for each arc."""
    return centers.star_centers(finely_faceted(rings) if rings.has_arcs.any() else rings)


def finely_faceted(rings: Rings) -> Rings:
    is_curved = rings.entry_arcs[rings.edge_entries[0]] >= 0
    parts = np.maximum(parts_by_turn(rings, _TURN), _FEWEST_PARTS * is_curved)
    outlines = subdivided(rings, parts)[0]
    return Rings(outlines.points, outlines.vertices)


def split_into_stars(state: Subdivision, cells: Indices) -> tuple[Subdivision, Indices]:
    """Do as `split_into_convex`. Arcs get vertices, until the diagonals keep clear of them."""
    rings = state.rings
    if not (curved := cells[rings.has_arcs[cells]]).size:
        return split_into_convex(state, cells)
    entries, parts = rings.vertices.entries(curved).values, np.ones_like(rings.edges[0])
    edges, needed = rings.edge_numbers[entries], needed_parts(rings.take(curved))
    for attempt in range(_MOST_ATTEMPTS):
        parts[edges] = np.where(rings.entry_arcs[entries] >= 0, needed << attempt, 1)
        finer, sources = subdivided(rings, parts)
        chords = Subdivision(
            replace(finer, arcs=None), state.parent_cells, state.parent_edges[sources]
        )
        result, previous = split_into_convex(chords, cells)
        result = replace(result, rings=replace(result.rings, arcs=finer.arcs))
        if star_centers(result.rings.take(np.flatnonzero(np.isin(previous, cells))))[1].all():
            break
    return result, previous
