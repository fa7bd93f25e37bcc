"""Tie the dofs on the two sides of seams to each other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from ...errors import ProblemError
from ...mesh.seams.seam import Seam
from ...support.arrays import Floats, Indices, Mask, first_where, lowest_linked
from ...support.communicator import Communicator
from ...support.reporting import format_point
from .faces import FaceTraces
from .space import ConformingSpace

_UNEQUAL = "The cells on the two sides of a periodic pair must have equal degrees."


@dataclass(frozen=True, eq=False)
class Links:
    """The equations x[heads] = signs * x[tails] + steps, between some of ``count`` numbers."""

    count: int
    tails: Indices
    heads: Indices
    signs: Floats
    steps: Floats

    def solved(self) -> tuple[Indices, Floats, Floats, Mask]:
        """Return the arrays of x = signs * x[roots] + shifts, and the links that it misses."""
        roots = lowest_linked(self.count, self.tails, self.heads)
        signs, shifts = 1.0 * (roots == np.arange(self.count)), np.zeros(self.count)
        tails, heads = np.append(self.tails, self.heads), np.append(self.heads, self.tails)
        factors, steps = np.tile(self.signs, 2), np.append(self.steps, -self.signs * self.steps)
        while (ready := np.flatnonzero((signs[tails] != 0) & (signs[heads] == 0))).size:
            signs[heads[ready]] = factors[ready] * signs[tails[ready]]
            shifts[heads[ready]] = factors[ready] * shifts[tails[ready]] + steps[ready]
        misses = shifts[self.heads] - self.signs * shifts[self.tails] - self.steps
        return roots, signs, shifts, np.abs(misses) > 1e-12 * np.abs(self.steps).max(initial=0)


class Ties:
    """Every dof as x = matrix @ x + shifts, where the matrix takes only from untied dofs."""

    def __init__(self, space: ConformingSpace, seams: Sequence[Seam], comm: Communicator) -> None:
        self._space, self._seams = space, seams
        self._links = [skeleton_links(space, seam) for seam in seams]
        pieces = [piece for seam in seams for piece in _face_entries(space, seam)]
        pieces = [piece for each in comm.allgather(pieces) for piece in each]
        nothing = np.zeros(0, dtype=np.intp)
        rows, columns, values = (
            np.concatenate([nothing, *(piece[k].ravel() for piece in pieces)]) for k in range(3)
        )
        once = np.unique(rows * space.N + columns, return_index=True)[1]  # ranks share their ghosts
        self._of_faces = csr_matrix(
            (values[once], (rows[once], columns[once])), (space.N,) * 2, float
        )

    def imposed(
        self, jumps: Sequence[float], known: Floats, one: Floats
    ) -> tuple[Mask, Floats, csr_matrix]:
        """Return the free dofs, and g and the ties of x = C y + g. ``known`` is NaN if unknown.

        ``one`` holds the dofs of that function. A known dof makes those known that it is tied to.
        """
        space, mesh = self._space, self._space.mesh
        tails, heads, signs = (np.concatenate(each) for each in zip(*self._links, strict=True))
        steps = one[heads] * np.repeat(jumps, [len(each[0]) for each in self._links])
        roots, signs, shifts, is_unmet = Links(space.N, tails, heads, signs, steps).solved()
        if (link := first_where(is_unmet & (heads < mesh.nvertices))) is not None:
            raise ProblemError(
                "The jumps of the periodic pairs contradict each other at "
                f"{format_point(mesh.p[:, heads[link]])}, where their sides meet."
            )
        at_roots, given = (
            np.full(space.N, np.nan, dtype=known.dtype),
            np.flatnonzero(~np.isnan(known)),
        )
        at_roots[roots[given]] = (signs * (known - shifts))[given]
        known = np.where(np.isnan(known), signs * at_roots[roots] + shifts, known)
        tied = np.flatnonzero(np.isnan(known) & (roots != np.arange(space.N)))
        ties = csr_matrix((signs[tied], (tied, roots[tied])), (space.N,) * 2) + self._of_faces
        if mesh.dim() == 3:
            for seam, jump in zip(self._seams, jumps, strict=True):
                dofs = space.dofs.of_entities(2, seam.twins)
                shifts[dofs[dofs >= 0]] = jump * one[dofs[dofs >= 0]]
        is_free = np.isnan(known) & (np.diff(ties.indptr) == 0)
        return is_free, np.where(np.isnan(known), shifts, known), ties


def skeleton_links(space: ConformingSpace, seam: Seam) -> tuple[Indices, Indices, Floats]:
    """Link the vertices and the edges. An odd moment changes sign with its edge's direction."""
    (tails, heads), vertices = space.dofs.of_entities(1, seam.edges), seam.vertices
    if not np.array_equal(is_real := tails >= 0, heads >= 0):
        raise ProblemError(_UNEQUAL)
    is_turned = np.not_equal(*(seam.edge_ends[0] < seam.edge_ends[1]))
    signs = np.where(is_turned[:, None], (-1.0) ** np.arange(space.degree - 1), 1)
    return (
        np.append(vertices[0], tails[is_real]),
        np.append(vertices[1], heads[is_real]),
        np.append(np.ones(vertices.shape[1]), signs[is_real]),
    )


def _face_entries(space: ConformingSpace, seam: Seam) -> Iterator[list[Floats]]:
    """Yield the rows, columns and values that give the twins' own moments from the facets'."""
    traces, mesh = space.traces, space.mesh
    if not isinstance(traces, FaceTraces) or space.degree == 1:
        return
    facets = seam.facets[np.isin(seam.facets, traces.faces) & np.isin(seam.twins, traces.faces)]
    for block in space.trace_blocks(facets, 2 * space.degree):
        ours, twins = block.entities, seam.twin_of[block.entities]
        offsets = seam.motion.rotation @ block.rule.offsets_from(mesh.facet_centroids.T[ours])
        values = traces.polynomials[twins](traces.in_plane(twins, offsets))
        columns, rows = (space.dofs.of_entities(2, each) for each in (ours, twins))
        own = rows.shape[1]
        turned = block.projection.coefficients(values[:, :own], space.degree - 2)
        to_ours, to_theirs = (traces.moments[each, :, :own] for each in (ours, twins))
        matrices = to_theirs @ turned @ np.linalg.inv(to_ours)
        if not np.array_equal(rows < 0, columns < 0):
            raise ProblemError(_UNEQUAL)
        entries = np.broadcast_arrays(rows[:, :, None], columns[:, None], matrices)
        yield [each[(entries[0] >= 0) & (entries[1] >= 0)] for each in entries]
