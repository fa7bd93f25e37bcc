"""Tell when the stabilisation, and not the equation, has shaped the solution.

Its weight suits a round cell and the mean diffusion. In a thin cell, or across a strong
anisotropy, it is far stiffer than the equation, and holds the solution close to a polynomial.
"""

import numpy as np

from ..space.local import LocalSpaces
from ..support.arrays import EPSILON, Floats, Indices
from ..support.reporting import format_point
from .discretization import Discretization
from .system import System

# A cell is suspect if its stabilisation is this much stiffer than in a square or a cube; for its
# shape alone, or for that and the anisotropy together.
_SLENDER, _STIFF = 3.5, 6.0
# The part of the solution that locking takes is close to the stabilisation's part of the energy.
_LARGEST_SHARE = 0.04
_LARGEST_FORCE = 1.0
# Linear solvers and rounding leave a remainder of up to this part of the solution.
_NOISE = 1e-10


def locking(discretization: Discretization, system: System, x: Floats) -> list[str]:
    space, mesh = discretization.space, discretization.mesh
    dim, h, length = mesh.dim(), mesh.diameters, mesh.extent / np.pi
    kappa = discretization.stabilizer.s1 * np.einsum("nii->n", system.diffusion) / dim
    effective, aspects = system.effective_diffusion(length), _aspects(discretization)
    ratios = kappa / effective
    is_suspect = aspects * np.minimum(ratios, 1) > _SLENDER
    if not (is_suspect := is_suspect | (aspects * ratios > _STIFF)).any():
        return []

    def squares(like: LocalSpaces) -> tuple[Indices, Floats]:
        noise = (_NOISE + 1e3 * EPSILON * aspects[like.cells]) * np.abs(x[like.dofs]).max(axis=1)
        return like.cells, (np.linalg.norm(like.remainder_of(x), axis=1) - noise).clip(0) ** 2

    remainders = discretization.partition.assigned(mesh.nelements, map(squares, space.by_type), 0)
    stabilizing = kappa * h ** (dim - 2) * remainders * is_suspect
    gradient = space.apply("grad", x)
    densities = np.einsum("nij,nik,njk->n", system.diffusion, gradient, gradient)
    densities += (effective - system.least_diffusion) * (gradient**2).sum(axis=(1, 2))
    consistent = mesh.measures * _on_all_cells(discretization, densities[space.cells])
    total = stabilizing.sum() + consistent.sum()
    # Locked fast, u is a polynomial, and the stabilisation exerts a force but holds no energy.
    # This is the energy of that force in the softest direction, on the scale of the domain.
    excess = ratios * (h / np.sqrt(dim)) ** dim / mesh.measures
    forces = stabilizing * excess * np.minimum(h / length, 1) ** (2 * space.degrees)
    if stabilizing.sum() <= _LARGEST_SHARE * total and forces.sum() <= _LARGEST_FORCE * total:
        return []
    return [_message(discretization, system, int(forces.argmax()), aspects)]


def _aspects(discretization: Discretization) -> Floats:
    """Return each cell's diameter over its widths along its axes, scaled to be 1 for a cube."""
    mesh, space = discretization.mesh, discretization.space
    frames = space.polynomials.frames[space.cells]
    squares = _on_all_cells(discretization, np.einsum("nij,nij->n", frames, frames))
    return mesh.diameters * np.sqrt(squares / 12) / mesh.dim()


def _on_all_cells(discretization: Discretization, values: Floats) -> Floats:
    """Complete values on the cells of this rank's space."""
    pieces = [(discretization.space.cells, values)]
    return discretization.partition.assigned(discretization.mesh.nelements, pieces, 0)


def _message(discretization: Discretization, system: System, cell: int, aspects: Floats) -> str:
    least, *_, greatest = np.linalg.eigvalsh(system.diffusion[cell])
    mesh, s1 = discretization.mesh, discretization.stabilizer.s1
    anisotropy, aspect = greatest / max(least, EPSILON * greatest), mesh.dim() * aspects[cell]
    cause, cure = max(
        (
            anisotropy,
            f"the diffusion has an anisotropy of {anisotropy:.3g}",
            "align the cells with its axes",
        ),
        (aspect, f"the aspect ratio is about {aspect:.2g}", "use less slender cells"),
        (s1, f"s1 is {s1:.3g}", "lower s1"),
    )[1:]
    return (
        f"The solution may be locked: the stabilisation is too stiff for cells like cell {cell}, "
        f"at {format_point(mesh.centroids[:, cell])}, where {cause}, and flattens the solution. "
        f"Raise the degree, refine the mesh, or {cure}."
    )
