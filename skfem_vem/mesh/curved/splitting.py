"""Prepare curved cells for refinement: find their centres, or cut them into cells that have one."""

from dataclasses import replace

import numpy as np

from ...support.arrays import Floats, Indices, Mask
from ..planar import centers
from ..planar.arcs import as_complex
from ..planar.convex_pieces import split_into_convex
from ..planar.rings import Rings
from ..planar.subdivision import Subdivision, with_vertices
from ..planar.validation import is_simple
from .triangles import parts_by_turn, subdivided

# The chords that stand for an arc in the test for a centre are at least so many, and turn so much.
_FEWEST_PARTS, _TURN = 4, 0.04
_MOST_HALVINGS = 30
# The chords can stand for a cell if they enclose this part of its area.
_LEAST_SHARE = 0.1


def star_centers(rings: Rings) -> tuple[Floats, Mask]:
    """Do as for straight cells, with many chords for each arc."""
    return centers.star_centers(finely_faceted(rings) if rings.has_arcs.any() else rings)


def finely_faceted(rings: Rings) -> Rings:
    is_curved = rings.entry_arcs[rings.edge_entries[0]] >= 0
    parts = np.maximum(parts_by_turn(rings, _TURN), _FEWEST_PARTS * is_curved)
    outlines = subdivided(rings, parts)[0]
    return Rings(outlines.points, outlines.vertices)


def split_into_stars(state: Subdivision, cells: Indices) -> tuple[Subdivision, Indices]:
    """Do as `split_into_convex`. Arcs are halved, until the diagonals keep clear of them.

    Only those in the way are, so that a narrow neck does not shatter the whole of its cell.
    """
    waiting = curved = cells[state.rings.has_arcs[cells]]
    if not curved.size:
        return split_into_convex(state, cells)
    for _ in range(_MOST_HALVINGS):
        rings = state.rings
        if not (rows := _arcs_in_the_way(rings.take(waiting))).size:
            break
        entries = np.flatnonzero(np.isin(rings.entry_arcs, rows))
        waiting = np.intersect1d(curved, rings.owners[entries])
        edges = np.unique(rings.edge_numbers[entries])
        finer, sources = with_vertices(rings, edges, np.full(len(edges), 0.5))
        state = Subdivision(finer, state.parent_cells, state.parent_edges[sources])
    return _split_by_chords(state, cells)


def _split_by_chords(state: Subdivision, cells: Indices) -> tuple[Subdivision, Indices]:
    result, previous = split_into_convex(
        replace(state, rings=replace(state.rings, arcs=None)), cells
    )
    return replace(result, rings=replace(result.rings, arcs=state.rings.arcs)), previous


def _are_pinched(rings: Rings, is_diagonal: Mask) -> Mask:
    """Tell in which pieces an arc takes most of the angle between its chord and a diagonal."""
    tangents = as_complex(rings.along(np.arange(len(is_diagonal)), np.array([0.0, 1.0]))[1])
    leaving, arriving = np.angle(tangents / as_complex(rings.vectors)[:, None]).T
    before = rings.vertices.preceding
    is_narrow = leaving - arriving[before] > (np.pi - rings.turns) / 2
    return rings.vertices.reduce(np.logical_or, is_narrow & (is_diagonal | is_diagonal[before]))


def _arcs_in_the_way(rings: Rings) -> Indices:
    """Return those that bulge most, in cells whose chords cross and in pieces with no centre."""
    chords = replace(rings, arcs=None)
    with np.errstate(all="ignore"):  # chords, and pieces that an arc crosses, may have no area
        is_sound = (chords.areas > _LEAST_SHARE * rings.areas) & is_simple(chords)
        if (sound := np.flatnonzero(is_sound)).size:
            pieces, previous = _split_by_chords(Subdivision.identity(rings), sound)
            rings, is_sound = pieces.rings, is_sound[previous]
            is_sound &= ~_are_pinched(rings, pieces.parent_edges < 0)
        if (sound := np.flatnonzero(is_sound)).size:
            is_sound[sound] = star_centers(rings.take(sound))[1]
    assert rings.arcs is not None
    bulges = np.append(rings.arcs.turns, 0)[rings.entry_arcs] * rings.arc_lengths
    is_large = bulges > rings.vertices.reduce(np.maximum, bulges)[rings.owners] / 3
    return rings.entry_arcs[is_large & ~is_sound[rings.owners]]
