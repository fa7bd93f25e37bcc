"""Cut polyhedra into pieces that are star-shaped about their centroids."""

from typing import NamedTuple, Self

import numpy as np

from ...support.arrays import Floats, Indices, Mask, indicator
from .cutting import Planes, cut
from .pieces import Pieces
from .planarity import split_warped_faces
from .shells import Shells, dot
from .soundness import has_bad_faces, is_open
from .star_planes import MANY_FACES, choose_planes, is_pinched

_MOST_ROUNDS = 200
# Pyramids that are inside out may hold this part of a cell's volume, or what rounding gives.
_NEGLIGIBLE = 1e-14
# So many planes are tried on a piece of a large cell before the whole cell starts anew.
_MOST_TRIES = 8


def star_shaped_pieces(
    shells: Shells, cells: Indices, most_attempts: int = 12
) -> tuple[Pieces, Mask]:
    """Cut these cells, and tell for every cell whether that failed.

    A cell for which it fails starts anew with other planes, and unless it is large with exact cuts.
    """
    attempts = np.zeros(shells.count, dtype=np.intp)
    while True:
        with np.errstate(divide="ignore", invalid="ignore"):  # until the pieces are checked
            state, has_failed = _attempt(shells, cells[attempts[cells] < most_attempts], attempts)
        if not has_failed.any():
            return state, attempts == most_attempts
        attempts[has_failed] += 1


def _attempt(shells: Shells, cells: Indices, attempts: Indices) -> tuple[Pieces, Mask]:
    state, has_failed = Pieces.whole(shells), np.zeros(shells.count, dtype=bool)
    if not cells.size:
        return state, has_failed
    random = np.random.default_rng(attempts.sum())
    negligible = _NEGLIGIBLE * shells.volumes + shells.ulps * shells.diameters**2
    # A large cell needs so many cuts that some fail each time; so only those are done again.
    is_large = shells.cell_faces.sizes > MANY_FACES
    tries = np.zeros(len(cells), dtype=np.intp)
    for _ in range(_MOST_ROUNDS):
        wholes, parents = state.shells.separated(cells)[0], state.parent_cells[cells]
        is_exact = np.where(is_large[parents], tries > _MOST_TRIES // 2, attempts[parents] > 0)
        planes = choose_planes(wholes, cells, attempts[parents] + tries, is_exact, random)
        may_wait = is_large[parents] & (tries < _MOST_TRIES)
        is_put_off = may_wait & (may_wait.any() and is_pinched(wholes, planes))
        while True:
            step = _Round.of(state, planes, wholes, np.flatnonzero(~is_put_off), negligible)
            is_undone = may_wait & indicator(step.rows[step.is_faulty], len(cells))
            if not is_undone.any():
                break
            is_put_off |= is_undone

        state = step.state
        has_failed[parents[step.rows[step.is_faulty]]] = True
        # Only the first attempt goes on until the pieces are comfortably star-shaped.
        is_done = step.is_valid & (step.is_final | (attempts[parents[step.rows]] > 0))
        cells = np.append(step.cells[~is_done], cells[is_put_off])
        tries = np.append(np.zeros_like(step.cells[~is_done]), tries[is_put_off] + 1)
        goes_on = ~has_failed[state.parent_cells[cells]]
        cells, tries = cells[goes_on], tries[goes_on]
        if not cells.size:
            break
    return state, has_failed | indicator(state.parent_cells[cells], shells.count)


class _Round(NamedTuple):
    """The pieces after one cut of each of some, and what became of those."""

    state: Pieces
    cells: Indices  # the parts of the pieces that were cut
    rows: Indices  # the plane that made each part
    is_faulty: Mask
    is_valid: Mask  # none of its pyramids is inside out
    is_final: Mask  # a further cut would not improve it

    @classmethod
    def of(
        cls, state: Pieces, planes: Planes, wholes: Shells, rows: Indices, negligible: Floats
    ) -> Self:
        """Cut by these rows of the planes. ``wholes`` has the cell of each plane."""
        if not rows.size:
            return cls(state, rows, rows, *np.zeros((3, 0), dtype=bool))
        count, cells = state.shells.count, planes.cells[rows]
        step = split_warped_faces(cut(Pieces.whole(state.shells), planes.take(rows)))[0]
        row_of_cell = np.zeros(count, dtype=np.intp)
        row_of_cell[cells] = rows
        state = state.followed_by(step)
        cells = np.append(cells, np.arange(count, step.shells.count))
        parts, allowed = state.shells.separated(cells)[0], negligible[state.parent_cells[cells]]

        before = np.pad(wholes.volumes[rows], (0, parts.count - len(rows)), constant_values=np.inf)
        is_uncut = np.abs(parts.volumes - before) <= allowed
        is_valid = _inverted_volumes(parts) <= allowed
        is_faulty = is_open(parts) | has_bad_faces(parts, np.arange(len(parts.faces)))
        is_faulty |= (parts.volumes <= 0) | (is_uncut & ~is_valid)
        rows = row_of_cell[step.parent_cells[cells]]
        return cls(state, cells, rows, is_faulty, is_valid, parts.is_star_shaped | is_uncut)


def _inverted_volumes(cells: Shells) -> Floats:
    """Return the volume of the pyramids from the centroid to the faces that turn their backs."""
    arms = cells.first_points - cells.centroids[:, cells.f2t[0]]
    return cells.cell_faces.reduce(np.add, np.maximum(-dot(arms, cells.vector_areas) / 3, 0))
