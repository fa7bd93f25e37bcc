"""Warn of cells so thin that their stiffness drowns their neighbours' in rounding."""

import numpy as np

from ..errors import AccuracyWarning
from ..space import Space
from ..support.arrays import EPSILON
from ..support.reporting import format_point, warn

# Errors in a solution were measured at 2 to 100 times the rounding that is estimated here.
_MOST_ROUNDING = 1e-5


def checked_for_thin_cells(space: Space) -> Space:
    """A cell's stiffness grows with the square of its slenderness, and in bending with the cube."""
    mesh, stiffness = space.mesh, np.zeros(space.mesh.nelements)
    slenderness = mesh.diameters / mesh.thicknesses
    for local in space.by_type:
        cells = local.cells
        stiffness[cells] = slenderness[cells] ** 2
        if "hess" in local.operators:
            hessians = local.operators["hess"]
            energies = np.einsum("bijnk,bijnk->bk", hessians, hessians)
            if (scales := space.dof_scales(local)) is not None:
                energies /= scales**2
            bending = energies.max(axis=1) * mesh.measures[cells] * mesh.diameters[cells] ** 2
            stiffness[cells] = np.maximum(stiffness[cells], bending)
    if EPSILON * stiffness[cell := stiffness.argmax()] > _MOST_ROUNDING:
        warn(
            f"Cell {cell}, at {format_point(mesh.centroids[:, cell])}, is {slenderness[cell]:.0f} "
            f"times as long as it is thick. With {space.element}, rounding may then spoil the "
            "solution. Join it to a neighbour, or lower the degree.",
            AccuracyWarning,
        )
    return space
