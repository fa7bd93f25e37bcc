"""Reasons not to trust a solution."""

import numpy as np

from ..support.arrays import Floats, lowest_linked
from ..support.reporting import format_point
from .discretization import Discretization
from .locking import locking
from .system import System

# Bounds on `LocalSpaces.rounding`. With monomials the linear system amplifies it a hundredfold.
_LARGEST_ROUNDING = {"orthonormal": 1e-5, "monomial": 1e-7}


def diagnose(discretization: Discretization, system: System, x: Floats) -> list[str]:
    return [
        *_of_convection(discretization, system),
        *_of_rounding(discretization),
        *_of_pinches(discretization, system),
        *_of_jumps(discretization, x),
        *locking(discretization, system, x),
    ]


def _of_pinches(discretization: Discretization, system: System) -> list[str]:
    """A single point cannot hold a solution's level, nor carry a flux."""
    mesh, is_held = discretization.mesh, system.absorbs.copy()
    for dirichlet in discretization.dirichlet:
        is_held[mesh.f2t[0, dirichlet.facets]] = True
    across = [mesh.f2t[0, [joint.facets, joint.seam.twins]] for joint in discretization.joints]
    parts = lowest_linked(mesh.nelements, *np.hstack([mesh.f2t[:, mesh.f2t[1] >= 0], *across]))
    if not parts.any():
        return []
    vertices = mesh.cell_entities[0]
    part_of_entry, part_of_vertex = parts[vertices.owners], np.empty(mesh.nvertices, dtype=np.intp)
    part_of_vertex[vertices.values] = part_of_entry
    pinches = vertices.values[part_of_vertex[vertices.values] != part_of_entry]
    dangles = np.isin(vertices.values, pinches) & ~np.isin(part_of_entry, parts[is_held])
    return [
        f"The part of the mesh with cell {vertices.owners[entry]} touches the rest only at vertex "
        f"{vertices.values[entry]}, and has no Dirichlet condition of its own. Its solution "
        "depends on the mesh, and may diverge under refinement."
        for entry in np.flatnonzero(dangles)[:1]
    ]


def _of_jumps(discretization: Discretization, x: Floats) -> list[str]:
    """Dirichlet data at both ends of a periodic pair overrules its jump."""
    messages = []
    for side in (side for side in discretization.periodic if side.jump):
        ours, theirs = side.seam.vertices
        worst = np.argmax(misses := np.abs(x[theirs] - x[ours] - side.jump))
        if misses[worst] > 0.01 * abs(side.jump):
            messages.append(
                f"The Dirichlet data at {format_point(discretization.mesh.p[:, ours[worst]])} does "
                f"not have the jump of {side.label}, so the solution has a step there, and an "
                "infinite flux. Correct the data, or pass dirichlet=None for insulated walls."
            )
    return messages


def _of_convection(discretization: Discretization, system: System) -> list[str]:
    if discretization.form == "supg" or not system.speeds.any():
        return []
    space, least = discretization.space, np.linalg.eigvalsh(system.diffusion)[:, 0]
    peclet_numbers = space.mesh.diameters * system.speeds / least
    # Beyond this, a Galerkin method answers a layer with oscillations.
    limits = 2 * space.degrees
    worst = np.argmax(peclet_numbers / limits)
    if peclet_numbers[worst] <= (limit := limits[worst]):
        return []
    return [
        f"The mesh Péclet number h |beta| / kappa exceeds {limit} in "
        f"{np.count_nonzero(peclet_numbers > limits)} cells, and is {peclet_numbers[worst]:.3g} "
        f"in cell {worst}, at {format_point(space.mesh.centroids[:, worst])}. The solution may "
        "oscillate and the estimate be unreliable; use form='supg', refine the mesh or raise "
        "the degree."
    ]


def _of_rounding(discretization: Discretization) -> list[str]:
    space, mesh, moments = discretization.space, discretization.mesh, discretization.options.moments
    pieces = ((like.cells, like.rounding(mesh)) for like in space.by_type)
    worst = np.argmax(rounding := discretization.partition.assigned(mesh.nelements, pieces, 0))
    if rounding[worst] <= _LARGEST_ROUNDING[moments]:
        return []
    cure = "use moments='orthonormal'" if moments == "monomial" else "use less slender cells"
    return [
        f"Rounding may spoil the solution at degree {space.degrees[worst]}: cell {worst}, at "
        f"{format_point(mesh.centroids[:, worst])}, has the aspect ratio "
        f"{mesh.diameters[worst] / mesh.thicknesses[worst]:.3g}. Lower the degree, or {cure}."
    ]
