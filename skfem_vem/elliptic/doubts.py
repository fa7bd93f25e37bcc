"""Reasons not to trust a solution."""

import numpy as np

from ..arrays import Floats
from ..reporting import format_point
from ..space import Space

# Bounds on `LocalSpaces.rounding`. With monomials the linear system amplifies it a hundredfold.
_LARGEST_ROUNDING = {"orthonormal": 1e-5, "monomial": 1e-7}


def doubts(space: Space, peclet_numbers: Floats) -> list[str]:
    return _of_convection(space, peclet_numbers) + _of_rounding(space)


def _of_convection(space: Space, peclet_numbers: Floats) -> list[str]:
    # Beyond this, a Galerkin method answers a layer with oscillations.
    limit = 2 * space.degree
    worst = np.argmax(peclet_numbers)
    if peclet_numbers[worst] <= limit:
        return []
    return [
        f"The mesh Péclet number h |beta| / kappa exceeds {limit} in "
        f"{np.count_nonzero(peclet_numbers > limit)} cells, and is {peclet_numbers[worst]:.3g} "
        f"in cell {worst}, at {format_point(space.mesh.centroids[:, worst])}. The solution may "
        "oscillate and the estimate be unreliable; refine the mesh or raise the degree."
    ]


def _of_rounding(space: Space) -> list[str]:
    mesh, moments = space.mesh, space.moments
    rounding = np.empty(mesh.nelements)
    for kind in space.kinds:
        rounding[kind.cells] = kind.rounding(mesh)
    worst = np.argmax(rounding)
    if rounding[worst] <= _LARGEST_ROUNDING[moments]:
        return []
    cure = "use moments='orthonormal'" if moments == "monomial" else "use less slender cells"
    return [
        f"Rounding may spoil the solution at degree {space.degree}: cell {worst}, at "
        f"{format_point(mesh.centroids[:, worst])}, has the aspect ratio "
        f"{mesh.diameters[worst] / mesh.thicknesses[worst]:.3g}. Lower the degree, or {cure}."
    ]
