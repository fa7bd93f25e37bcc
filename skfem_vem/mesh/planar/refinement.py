"""The paper's refinement of polygons: join a centre to the midpoint of each side."""

from dataclasses import replace

import numpy as np

from ...errors import MeshError, PrecisionError, RefinementError
from ...support.arrays import Floats, Indices, Mask, are_among, first_of
from ...support.ragged import Ragged, spans
from ...support.reporting import format_point
from ..curved.splitting import split_into_stars, star_centers
from ..parsing import SMALLEST_LENGTH
from ..tree import RefinementTree
from .bisection import bisect
from .centers import collapsing_corners
from .rings import Rings
from .sides import hanging_counts, midpoints
from .soundness import is_unsound
from .subdivision import Subdivision, flip_descending, with_vertices

# Thinner cells than this, in ulps of their coordinates, have children shaped by rounding.
_THINNEST_DIVISIBLE = 32
_MOST_CLOSURE_ROUNDS = 1000
# Around a vertex, each cell can pass one hanging vertex too many to the next, in an endless spiral.
# So cells that get this much finer than anything asked for are split at corners, not at new points.
_RUNAWAY = 1 / 16


def refine(
    rings: Rings,
    tree: RefinementTree,
    marked: Indices,
    max_hanging: int | None,
    across: Floats | None = None,
) -> tuple[Subdivision, RefinementTree]:
    """Divide the marked polygons, then any that have too many hanging vertices on a side.

    Those with a line in ``across``, as from `cut_lines`, are cut in two, where that is possible.
    """
    state, cells = Subdivision.identity(rings), marked
    if across is not None:
        # The cuts come second, as they can shift to meet the midpoints of the others.
        has_direction = across[:2, marked].any(axis=0)
        state, tree = _divided(state, tree, marked[~has_direction], reuse=False)
        state, tree, cells = _cut(state, tree, marked[has_direction], across)
    finest = 0.0
    for rounds in range(_MOST_CLOSURE_ROUNDS):
        if rounds == 1:
            finest = _RUNAWAY * min(state.rings.thicknesses.min(), state.rings.lengths.min())
        # New midpoints on a crowded side would crowd the neighbours in turn, without end.
        state, tree = _divided(state, tree, cells, reuse=rounds > 0, finest=finest)
        if (
            max_hanging is None
            or not (cells := np.flatnonzero(hanging_counts(state.rings) > max_hanging)).size
        ):
            if (is_faulty := is_unsound(rings, state)).any():
                cell = is_faulty.argmax()
                raise RefinementError(cell, format_point(rings.centroids[:, cell]))
            return state, tree
    raise MeshError(f"This mesh cannot be brought to max_hanging={max_hanging}; allow more.")


def _divided(
    before: Subdivision, tree: RefinementTree, cells: Indices, reuse: bool, finest: float = 0
) -> tuple[Subdivision, RefinementTree]:
    if not cells.size:
        return before, tree
    own = replace(before, parent_cells=np.arange(len(before.rings)))
    try:
        state = _divide(own, cells, reuse, finest)
    except PrecisionError as error:
        raise PrecisionError(before.parent_cells[error.args[0]], *error.args[1:]) from None
    return _recorded(before, state, tree, cells)


def _cut(
    before: Subdivision, tree: RefinementTree, marked: Indices, across: Floats
) -> tuple[Subdivision, RefinementTree, Indices]:
    """Also return the marked cells that were not cut, by their new numbers."""
    rings, cells = before.rings, np.searchsorted(before.parent_cells, marked)
    is_tried = rings.thicknesses[cells] >= _thinnest(rings, cells)
    if not is_tried.any():
        return before, tree, cells
    own = replace(before, parent_cells=np.arange(len(rings)))
    state, done = bisect(own, cells[is_tried], across[:, marked[is_tried]])
    left = np.searchsorted(state.parent_cells, cells[~are_among(cells, done)])
    return *_recorded(before, state, tree, done), left


def _recorded(
    before: Subdivision, state: Subdivision, tree: RefinementTree, cells: Indices
) -> tuple[Subdivision, RefinementTree]:
    tree = tree.divided(cells, state.parent_cells, before.rings.vertices.firsts)
    return replace(state, parent_cells=before.parent_cells[state.parent_cells]), tree


def _thinnest(rings: Rings, cells: Indices) -> Floats:
    return np.maximum(_THINNEST_DIVISIBLE * rings.ulps[cells], 100 * SMALLEST_LENGTH)


def _divide(state: Subdivision, cells: Indices, reuse: bool, finest: float) -> Subdivision:
    rings = state.rings
    _require_divisible(state, cells, rings.thicknesses[cells] >= _thinnest(rings, cells))
    centers, is_star = star_centers(rings.take(cells))
    if not is_star.all():
        state, previous = split_into_stars(state, cells[~is_star])
        cells = np.flatnonzero(np.isin(previous, cells))
        centers, is_star = star_centers(state.rings.take(cells))
        _require_divisible(state, cells, is_star)
    state, splits = _insert_midpoints(state, cells, reuse, finest)
    return _join_to_centers(state, cells, centers, splits)


def _require_divisible(state: Subdivision, cells: Indices, is_divisible: Mask) -> None:
    if (cell := first_of(cells[~is_divisible])) is not None:
        place = format_point(state.rings.centroids[:, cell])
        raise PrecisionError(state.parent_cells[cell], place, state.rings.thicknesses[cell])


def _insert_midpoints(
    state: Subdivision, cells: Indices, reuse: bool, finest: float
) -> tuple[Subdivision, Indices]:
    """Add the missing midpoints to the rings on both sides; return the entries to split at."""
    rings = state.rings
    entries, fractions, tolerances = midpoints(rings, cells, reuse)
    if finest:
        fractions[rings.thicknesses[rings.owners[entries]] < finest] = 0
    corners = rings.vertices.entries(cells).values[collapsing_corners(rings.take(cells))]
    entries = np.concatenate([entries, corners])
    fractions, tolerances = (np.pad(array, (0, len(corners))) for array in (fractions, tolerances))
    is_new = fractions > 0
    vertices = rings.tails[entries]
    edges, along, which = _distinct_points(
        rings, entries[is_new], fractions[is_new], tolerances[is_new]
    )
    vertices[is_new] = rings.points.shape[1] + which
    finer, sources = with_vertices(rings, edges, along)
    longer, total = finer.vertices, finer.points.shape[1]
    candidates = longer.entries(cells).values
    keys = longer.owners[candidates] * total + longer.values[candidates]
    splits = candidates[are_among(keys, rings.owners[entries] * total + vertices)]
    return Subdivision(finer, state.parent_cells, state.parent_edges[sources]), splits


def _distinct_points(
    rings: Rings, entries: Indices, fractions: Floats, tolerances: Floats
) -> tuple[Indices, Floats, Indices]:
    """Merge the points that two neighbours ask for at one place of their edge.

    Returns the edge and the fraction of each distinct point, and the point of each request.
    """
    edges, along = rings.edge_numbers[entries], flip_descending(rings, entries, fractions)
    order = np.lexsort((along, edges))
    edges, along, slack = edges[order], along[order], (tolerances / rings.lengths[entries])[order]
    is_distinct = np.ones(len(order), dtype=bool)
    is_distinct[1:] = (np.diff(edges) != 0) | (np.diff(along) > np.minimum(slack[1:], slack[:-1]))
    which = np.empty_like(order)
    which[order] = np.cumsum(is_distinct) - 1
    return edges[is_distinct], along[is_distinct], which


def _join_to_centers(
    state: Subdivision, cells: Indices, centers: Floats, splits: Indices
) -> Subdivision:
    """Make a child of each stretch of boundary from one split to the next, and the centre."""
    rings = state.rings
    parents = rings.owners[splits]
    position = np.searchsorted(cells, parents)
    splits_of = Ragged.from_owners(splits, position, len(cells))
    _require_divisible(state, cells, splits_of.sizes >= 2)

    starts, sizes = rings.vertices.starts[parents], rings.vertices.sizes[parents]
    edge_counts = (splits[splits_of.following] - splits) % sizes
    steps = spans(splits - starts, edge_counts + 2)
    sources = starts[steps.owners] + steps.values % sizes[steps.owners]
    vertices, last = rings.tails[sources], steps.offsets[1:] - 1
    vertices[last] = rings.points.shape[1] + position
    sources[last] = sources[last - 1] = -1
    children = Ragged(vertices, steps.offsets)
    return state.replaced(np.hstack([rings.points, centers]), children, parents, sources)
