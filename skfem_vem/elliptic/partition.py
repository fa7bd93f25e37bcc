"""The part of a mesh that one MPI rank works on, and how the ranks' results are put together."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from ..errors import MeshError
from ..mesh import Mesh
from ..support.arrays import Floats, Indices, Numbers, indicator
from ..support.communicator import Communicator

Shape: TypeAlias = tuple[int, ...]


class Partition:
    """A stretch of a space-filling curve through the cells. In serial it is everything.

    A loop over cells or facets hands its *pieces*, which are pairs of indices and values, to
    `joined`, `summed` or `assigned`. Every rank must do so, and gets the whole result.

    Attributes
    ----------
    owned, is_owned
        The rank's own cells, and a mask of those with a further False for the cell -1.
    with_ghosts
        Those and the ghost cells next to them, whose fluxes the estimator needs; None for all.
    """

    def __init__(self, mesh: Mesh, comm: Communicator, across: Sequence[Indices] = ()) -> None:
        """``across`` holds pairs of cells, each ``(2, n)``, that are neighbours across a seam."""
        self._mesh, self.comm = mesh, comm
        self.owned: Indices = np.arange(mesh.nelements)
        self.with_ghosts: Indices | None = None
        if comm.size > 1:
            if len(set(comm.allgather((mesh.entity_counts, float(mesh.p.sum()))))) > 1:
                raise MeshError("Every rank must have the same, whole mesh; do their seeds differ?")
            order = mesh.in_memory_order(self.owned)
            work = np.cumsum(mesh.cell_entities[1].sizes[order] ** 2.0)
            self.owned = np.sort(order[(work - 0.5) * comm.size // work[-1] == comm.rank])
        self.is_owned = indicator(self.owned, mesh.nelements + 1)
        if comm.size > 1:
            pairs = np.hstack([mesh.f2t, *across])
            self.with_ghosts = np.setdiff1d(pairs[:, self.is_owned[pairs].any(axis=0)], -1)

    def facets(self, facets: Indices, side: int = 0) -> Indices:
        """Keep the facets that have an owned cell on that side."""
        return np.asarray(facets)[self.is_owned[self._mesh.f2t[side, facets]]]

    def joined(
        self,
        count: int,
        shapes: Sequence[Shape],
        pieces: Iterable[tuple[Indices, Sequence[Floats]]],
    ) -> list[Floats]:
        """Return arrays ``(count, *shape)``, each row of which is in at most one piece."""
        arrays = [np.zeros((count, *shape)) for shape in shapes]
        for rows, parts in pieces:
            for array, part in zip(arrays, parts, strict=True):
                array[rows] = part
        return [self.comm.sum(array) for array in arrays]

    def summed(self, shape: int | Shape, pieces: Iterable[tuple[Indices, Floats]]) -> Floats:
        """Return the sum of pieces that may overlap, as the loads of neighbouring cells do."""
        total = np.zeros(shape)
        for rows, values in pieces:
            np.add.at(total, rows.ravel(), values.reshape(rows.size, *total.shape[1:]))
        return self.comm.sum(total)

    def total(self, pieces: Iterable[Floats]) -> float:
        """Return the sum of all the values of all ranks."""
        return float(self.comm.sum(np.array([sum(each.sum() for each in pieces)], dtype=float))[0])

    def assigned(
        self, count: int, pieces: Iterable[tuple[Indices, Numbers]], default: float
    ) -> Floats:
        """Return the values of pieces that agree where they overlap, and elsewhere the default."""
        values = np.full(count, -np.inf)
        for rows, part in pieces:
            values[rows] = part
        values = self.comm.max(values)
        return np.where(values == -np.inf, default, values)
