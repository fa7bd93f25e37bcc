"""Undo the slenderness that refinement gives the descendants of a polygon with a short side.

At a re-entrant corner of a Voronoi mesh, that divides the error of a run by up to four.
"""

import numpy as np

from ..mesh import Mesh
from ..support.arrays import Floats, Indices

# A cell is cut across if its aspect ratio is beyond this,
_ROUND_ENOUGH = 3
# and so many times that of its ancestor in the first mesh, whose shape may suit a layer.
_MOST_GROWTH = 1.5


class SlenderCuts:
    """Refines one mesh of a run after the other."""

    def __init__(self) -> None:
        self._limits: Floats | None = None

    def refined(self, mesh: Mesh, marked: Indices, max_hanging: int | None) -> Mesh:
        if mesh.dim() != 2:
            return mesh.refined(marked, max_hanging=max_hanging)
        if self._limits is None:
            ratios = _long_axes(mesh, np.arange(mesh.nelements))[0]
            self._limits = np.maximum(_MOST_GROWTH * ratios, _ROUND_ENOUGH)
        (ratios, axes), across = _long_axes(mesh, marked), np.zeros((2, mesh.nelements))
        across[:, marked] = axes * (ratios > self._limits[marked])
        finer = mesh.refined(
            marked, max_hanging=max_hanging, across=across if across.any() else None
        )
        self._limits = self._limits[finer.parents]
        return finer


def _long_axes(mesh: Mesh, cells: Indices) -> tuple[Floats, Floats]:
    """Return the aspect ratios of the cells' ellipses of inertia, and their long axes."""
    inertia = np.empty((len(cells), 2, 2))
    for rows in mesh.cell_batches(cells, 2, 4):
        rule = mesh.cell_rule(cells[rows], 2)
        inertia[rows] = rule.offsets * rule.weights[:, None] @ rule.offsets.mT
    squares, axes = np.linalg.eigh(inertia)
    least = np.maximum(squares[:, 0], 1e-16 * squares[:, 1])
    return np.sqrt(squares[:, 1] / least), axes[:, :, 1].T
