"""Which cells came from which, kept in a few numbers per cell and with no ancestor itself."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import EPSILON, Floats, Indices, Mask
from ..support.ragged import Ragged

# A vertex this close to the line through its neighbours, relative to their distance, is on it.
_ON_LINE = 1e-9


@dataclass(frozen=True, eq=False)
class RefinementTree:
    """Children take the place of their parent in the order of the cells, so kin are adjacent."""

    levels: Indices  # the number of each cell's ancestors
    shared: Indices  # how many of them it has in common with the next cell
    anchors: Indices  # the first vertex of the youngest of those
    given_vertices: int  # those of the first mesh, which stay for ever

    @classmethod
    def of_roots(cls, cells: int, vertices: int) -> "RefinementTree":
        zeros = np.zeros(cells, dtype=np.intp)
        return cls(zeros, zeros, zeros, vertices)

    def divided(
        self, cells: Indices, parents: Indices, first_vertices: Indices
    ) -> "RefinementTree":
        """Record that ``cells`` were divided; ``parents`` is the old cell of each new one."""
        levels = self.levels.copy()
        levels[cells] += 1
        has_sibling = np.diff(parents, append=-1) == 0
        return RefinementTree(
            levels[parents],
            np.where(has_sibling, levels[parents], self.shared[parents]),
            np.where(has_sibling, first_vertices[parents], self.anchors[parents]),
            self.given_vertices,
        )

    def families(self) -> tuple[Ragged, Mask]:
        """Return the runs of siblings, and whether each is all the children of their parent."""
        levels, shared = self.levels, self.shared
        has_sibling = (shared > 0) & (shared == levels) & (shared == np.roll(levels, -1))
        runs = Ragged(np.arange(len(levels)), np.append(0, 1 + np.flatnonzero(~has_sibling)))
        outer = np.maximum(shared[runs.starts - 1], shared[runs.offsets[1:] - 1])
        return runs, outer < levels[runs.starts]

    def joined(self, labels: Indices, is_joined: Mask, numbers: Indices) -> "RefinementTree":
        """Record that families became cells, and that the vertices got new numbers."""
        last = np.flatnonzero(np.diff(labels, append=-1))
        levels = self.levels[last] - is_joined[last]
        return RefinementTree(
            levels, self.shared[last], numbers[self.anchors[last]], self.given_vertices
        )

    def needless_vertices(
        self, points: Floats, rings: Ragged, on_curves: Indices | None = None
    ) -> Mask:
        """Find the added vertices at which just two edges meet, in a line or on a curve."""
        count = points.shape[1]
        is_needless = np.bincount(rings.edges(count)[0].ravel(), minlength=count) == 2
        is_needless[: self.given_vertices] = False
        is_tested = is_needless.copy()
        if on_curves is not None:
            is_tested[on_curves] = False
        entries = np.flatnonzero(is_tested[rings.values])
        before, at, after = (
            points[:, rings.values[each]]
            for each in (rings.preceding[entries], entries, rings.following[entries])
        )
        chords, arms = after - before, at - before
        squares = (chords**2).sum(axis=0)
        misses = np.linalg.norm(arms - chords * (arms * chords).sum(axis=0) / squares, axis=0)
        allowed = _ON_LINE * np.sqrt(squares) + 16 * EPSILON * np.abs(at).max(axis=0)
        is_needless[rings.values[entries[misses > allowed]]] = False
        return is_needless

    def renumbering(self, count: int, rings: Ragged) -> tuple[Mask, Indices]:
        """Tell which vertices stay, and give their new numbers; 0 to the others."""
        is_kept = np.arange(count) < self.given_vertices
        is_kept[rings.values] = True
        return is_kept, (np.cumsum(is_kept) - 1) * is_kept
