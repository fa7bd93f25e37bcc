"""The part of a mesh that one member of a team works on."""

import numpy as np

from ..arrays import Indices, indicator
from ..errors import MeshError
from ..mesh import Mesh
from ..team import Team


class Share:
    """A stretch of a space-filling curve through the cells. Alone, it is everything.

    Attributes
    ----------
    cells, is_own
        The member's own cells, and a mask of those with a further False for the cell -1.
    reach
        Those and their neighbours, whose fluxes the estimator needs; None for all.
    """

    def __init__(self, mesh: Mesh, team: Team) -> None:
        self._mesh, self.team = mesh, team
        self.cells: Indices = np.arange(mesh.nelements)
        self.reach: Indices | None = None
        if team.size > 1:
            if len(set(team.gather((mesh.entity_counts, float(mesh.p.sum()))))) > 1:
                raise MeshError("Every rank must have the same, whole mesh; do their seeds differ?")
            order = mesh.in_memory_order(self.cells)
            work = np.cumsum(mesh.cell_entities[1].sizes[order] ** 2.0)
            self.cells = np.sort(order[(work - 0.5) * team.size // work[-1] == team.rank])
        self.is_own = indicator(self.cells, mesh.nelements + 1)
        if team.size > 1:
            self.reach = np.setdiff1d(mesh.f2t[:, self.is_own[mesh.f2t].any(axis=0)], -1)

    def facets(self, facets: Indices, side: int = 0) -> Indices:
        """Keep the facets that have an own cell on that side."""
        return np.asarray(facets)[self.is_own[self._mesh.f2t[side, facets]]]

    def touching(self, facets: Indices) -> Indices:
        """Keep those that have one on either side."""
        return np.asarray(facets)[self.is_own[self._mesh.f2t[:, facets]].any(axis=0)]
