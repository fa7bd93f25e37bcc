"""The guaranteed bound on the error in the energy norm."""

from functools import partial

import numpy as np

from ..elliptic import Solution
from ..space.local import LocalSpaces
from ..support.arrays import Floats, Indices
from ..support.threads import in_order
from .assumptions import failed_assumptions, jumps_in_loads
from .dirichlet import BoundaryValues
from .flux import equilibrate
from .potential import reconstruct_potential
from .residual import Residual
from .triangulation import EXTRA_DEGREES, Triangulation

TERMS = ("flux", "potential", "oscillation")


def error_bound(solution: Solution) -> tuple[dict[str, Floats], list[str]]:
    """Return the squared terms on each cell, and the reasons why they may not bound the error.

    On a simplex they sum to (||sigma - kappa G|| + oscillation)^2 + |||s - (G, U)|||^2.
    """
    discretization = solution.discretization
    for extra in EXTRA_DEGREES[solution.mesh.dim()]:
        mesh = Triangulation(discretization, extra)
        fields, boundary = reconstruct_potential(solution, mesh)
        residuals = equilibrate(discretization, mesh, fields)
        pieces = in_order(partial(_terms, boundary), residuals)
        *squares, left_out, unresolved = mesh.partition.joined(mesh.counts[-1], [()] * 5, pieces)
        if not boundary.needs_more(left_out, square := float(np.sum(squares))):
            break
    reasons = failed_assumptions(discretization, mesh, residuals) + jumps_in_loads(mesh, residuals)
    reasons += boundary.failed_assumptions(unresolved, square)
    per_cell = [np.bincount(mesh.cells, each).astype(float) for each in squares]
    return dict(zip(TERMS, per_cell, strict=True)), reasons


def _terms(boundary: BoundaryValues, residual: Residual) -> tuple[Indices, list[Floats]]:
    T, misfit, potential = residual.T, residual.misfit(), residual.nonconformity
    flux, left_out = np.einsum("kn,kn->n", misfit, misfit), boundary.left_out(T, residual.fields.s)
    apart = _growth(flux, residual.rests[0] ** 2) + residual.rests[1]
    oscillation = np.minimum(_growth(flux, residual.oscillation**2), apart)
    oscillation += _growth(potential, left_out[0])
    return T.rows, [flux, potential, oscillation, *left_out]


def rounding(solution: Solution) -> Floats:
    """Return for each cell the size that rounding in the projectors alone may give its terms."""
    discretization, mesh = solution.discretization, solution.basis.mesh

    def piece(local: LocalSpaces) -> tuple[Indices, Floats]:
        cells, noise = local.cells, local.noise(mesh, discretization.space.degree, solution.x)
        inside = mesh.simplex_points[:, mesh.cell_simplices.firsts[cells]].mean(axis=2)
        kappa = np.einsum("niiq->n", discretization.diffusion(cells, inside.T[:, :, None]))
        return cells, kappa / mesh.dim() * mesh.diameters[cells] ** (mesh.dim() - 2) * noise**2

    pieces = map(piece, discretization.space.by_type)
    return discretization.partition.assigned(mesh.nelements, pieces, 0)


def _growth(square: Floats, other: Floats) -> Floats:
    """Return (a + b)^2 - a^2 from the squares of a and b."""
    return other + 2 * np.sqrt(square) * np.sqrt(other)
