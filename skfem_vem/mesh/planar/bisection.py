"""Cut polygons in two, each by one straight line across a given direction."""

import numpy as np

from ...support.arrays import Floats, Indices
from ...support.ragged import Ragged, spans
from .cut_lines import cut_ends
from .subdivision import Subdivision, flip_descending, with_vertices


def bisect(state: Subdivision, cells: Indices, lines: Floats) -> tuple[Subdivision, Indices]:
    """Cut those of the cells that fall into two pieces, and tell which they were."""
    rings = state.rings
    entries, fractions = cut_ends(rings, cells, lines)
    cells = rings.owners[entries[::2]]
    if not cells.size:
        return state, cells
    is_new, vertices = fractions > 0, rings.tails[entries]
    new = entries[is_new]
    edges, along = rings.edge_numbers[new], flip_descending(rings, new, fractions[is_new])
    # Neighbours whose cuts meet ask for the same point, but for the rounding of 1 - fraction.
    order = np.lexsort((along, edges))
    is_first = (np.diff(edges[order], prepend=-1) != 0) | (np.diff(along[order], prepend=0) > 1e-15)
    vertices[np.flatnonzero(is_new)[order]] = rings.points.shape[1] + np.cumsum(is_first) - 1
    finer, sources = with_vertices(rings, edges[order[is_first]], along[order[is_first]])

    longer = finer.vertices.entries(cells)
    is_end = (finer.tails[longer.values] == vertices.reshape(-1, 2).T[:, longer.owners]).any(axis=0)
    state = Subdivision(finer, state.parent_cells, state.parent_edges[sources])
    return _halves(state, longer.values[is_end]), cells


def _halves(state: Subdivision, ends: Indices) -> Subdivision:
    """Make a child of the boundary from each end of a cut to the other. They come in pairs."""
    rings = state.rings
    parents, others = rings.owners[ends], ends.reshape(-1, 2)[:, ::-1].ravel()
    starts, sizes = rings.vertices.starts[parents], rings.vertices.sizes[parents]
    steps = spans(ends - starts, (others - ends) % sizes + 1)
    sources = starts[steps.owners] + steps.values % sizes[steps.owners]
    children = Ragged(rings.tails[sources], steps.offsets)
    sources[steps.offsets[1:] - 1] = -1
    return state.replaced(rings.points, children, parents, sources)
