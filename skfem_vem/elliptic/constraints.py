"""Solve the linear system under Dirichlet conditions, or for zero mean where there are none."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..arrays import Floats, Indices, indicator
from ..assembly.kernel import local_vectors
from ..errors import ProblemError
from ..linalg import Equations, LinearSolver
from ..linalg.constrained import floating_parts, solve_constrained
from ..space.element import HIGHEST_DEGREE
from ..space.local import LocalSpaces
from ..space.projection import Block
from ..space.prolongation import prolongation
from .data_integrals import data_integrals
from .discretization import Discretization
from .system import System, assemble


def solve_system(
    discretization: Discretization,
    system: System,
    solver: LinearSolver,
    start: Callable[[], Floats] | None = None,
) -> Floats:
    """Return the dof vector of the solution."""
    x, imbalances, parts = _solve_balanced(discretization, system, solver, start)
    if imbalances.size:
        _check_compatibility(discretization, solver, imbalances, parts)
    return x


def _solve_balanced(
    discretization: Discretization,
    system: System,
    solver: LinearSolver,
    start: Callable[[], Floats] | None = None,
) -> tuple[Floats, Floats, Indices]:
    """Return the solution, the imbalance of each floating part, and each cell's part or -1."""
    space, share, team = discretization.space, discretization.share, discretization.team
    mesh, known = space.mesh, np.full(space.N, np.nan)
    known[np.flatnonzero(~indicator(mesh.cell_entities[0].values, mesh.nvertices))] = 0
    for part in discretization.dirichlet:
        given = np.full(space.N, -np.inf)
        for dofs, values in space.facet_dofs_of(
            part.value, share.facets(part.facets), discretization.intorder
        ):
            given[dofs] = values
        given = team.max(given)
        np.copyto(known, given, where=given > -np.inf)

    part_of_cell = floating_parts(mesh.cell_entities[0], known, system.absorbs)
    part_of_dof = np.full(space.N, -1)
    if part_of_cell.max() >= 0:
        for kind in space.kinds:
            part_of_dof[kind.dofs] = part_of_cell[kind.cells, None]
        part_of_dof = team.max(part_of_dof)
    equations = Equations(system.matrix, np.isnan(known), mesh.dim(), start=start, team=team)
    equations.prolongation = partial(prolongation, space) if space.degree > 1 else None
    x, imbalances = solve_constrained(
        equations,
        system.load,
        known,
        part_of_dof,
        lambda: _dofs_of_one(discretization),
        lambda: _load_of_one(discretization),
        solver,
    )
    return x, imbalances, part_of_cell


def _dofs_of_one(discretization: Discretization) -> Floats:
    ones, team = discretization.space.ones(), discretization.team
    return team.max(ones.clip(0)) - team.max(-ones.clip(max=0))


def _load_of_one(discretization: Discretization) -> Floats:
    def on_cells(_: LocalSpaces, block: Block) -> tuple[Indices, Floats]:
        return block.dofs, local_vectors(block, {0: np.ones((len(block.dofs), 1))}, 0)

    load = np.zeros(discretization.space.N)
    for dofs, values in discretization.on_cells(on_cells):
        np.add.at(load, dofs, values)
    return discretization.team.sum(load)


def _check_compatibility(
    discretization: Discretization, solver: LinearSolver, imbalances: Floats, parts: Indices
) -> None:
    """Refuse data whose imbalance is more than the discretisation accounts for."""
    sizes, corrections, uncertainties = (
        np.bincount(parts[parts >= 0], per_cell[parts >= 0])
        for per_cell in data_integrals(discretization)
    )
    imbalances = imbalances + corrections
    allowed = np.clip(uncertainties, 1e-8 * sizes, sizes / 4)
    if (np.abs(imbalances) > allowed).any() and discretization.problem.convection is not None:
        # The balance is then weighted by the adjoint's null vector, known only approximately.
        richer = _of_higher_degree(discretization)
        better = _solve_balanced(richer, assemble(richer), solver)[1]
        imbalances, allowed = better, allowed + np.abs(better - imbalances)
    for part in np.flatnonzero(np.abs(imbalances) > allowed)[:1]:
        place = "" if (parts == 0).all() else f" on the part with cell {np.argmax(parts == part)}"
        raise ProblemError(
            f"With no Dirichlet condition, Robin condition or reaction{place}, the source and the "
            f"Neumann flux must balance, but these data are incompatible: they add up to "
            f"{imbalances[part]:.3g}. Correct them or add a Dirichlet condition; if they "
            "have features much smaller than the cells, refine or raise intorder."
        )


def _of_higher_degree(discretization: Discretization) -> Discretization:
    degree = min(discretization.space.degree + 2, HIGHEST_DEGREE)
    stabilizer = discretization.stabilizer
    return Discretization.of(
        discretization.problem,
        discretization.mesh,
        degree,
        "orthonormal",
        discretization.form,
        None,
        stabilizer.s1,
        stabilizer.s0,
        discretization.team,
    )
