"""How the cells of a changing mesh descend from those that the user gave."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..data import PerCell
from ..data.piecewise import mapped
from ..elliptic import Problem
from ..errors import ProblemError
from ..mesh import Mesh
from ..support.arrays import Indices


@dataclass(frozen=True, eq=False)
class Ancestry:
    first: Mesh
    mesh: Mesh
    roots: Indices  # for each cell, one of the first mesh that it overlaps

    @classmethod
    def of(cls, mesh: Mesh) -> "Ancestry":
        return cls(mesh, mesh, np.arange(mesh.nelements))

    def refined(self, mesh: Mesh) -> "Ancestry":
        return Ancestry(self.first, mesh, self.roots[mesh.parents])

    def coarsened(self, mesh: Mesh) -> "Ancestry":
        roots = np.empty(mesh.nelements, dtype=np.intp)
        roots[mesh.successors] = self.roots
        return Ancestry(self.first, mesh, roots)

    @property
    def depths(self) -> Indices:
        """How many levels finer than the first mesh each cell is."""
        return self.mesh.levels - self.first.levels[self.roots]

    def inherited(self, data: Any) -> Any:
        """Carry what is given per cell of the first mesh, in a problem or in other data."""
        if isinstance(data, Problem):
            changes = {each.name: self.inherited(getattr(data, each.name)) for each in fields(data)}
            return replace(data, **changes)
        return mapped(
            data, lambda part: self._on_cells(part) if isinstance(part, PerCell) else part
        )

    def _on_cells(self, data: PerCell) -> PerCell:
        if len(data.values) != self.first.nelements:
            raise ProblemError(
                f"PerCell has {len(data.values)} values, but is for the first mesh, which has "
                f"{self.first.nelements} cells."
            )
        if (self.depths < 0).any():
            raise ProblemError(
                "The problem has gained PerCell data, but cells of the first mesh have already "
                "been joined. Give that data per cell from the first time on."
            )
        return PerCell(data.values[self.roots])


def has_data_per_cell(*given: Any) -> bool:
    found = []
    mapped(given, lambda part: found.append(isinstance(part, PerCell)))
    return any(found)
