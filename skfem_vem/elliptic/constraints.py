"""Solve the linear system under Dirichlet conditions, or for zero mean where there are none."""

import numpy as np

from ..arrays import Floats, Indices
from ..assembly.kernel import local_vectors
from ..data import Coefficient
from ..errors import ProblemError
from ..forms import Basis
from ..linalg import LinearSolver
from ..linalg.constrained import floating_parts, solve_constrained
from ..quadrature import Rule
from ..space.element import HIGHEST_DEGREE, ElementVEM
from .discretization import Discretization
from .system import System, assemble


def solve_system(discretization: Discretization, system: System, solver: LinearSolver) -> Floats:
    """Return the dof vector of the solution."""
    x, imbalances, parts = _solve_balanced(discretization, system, solver)
    if imbalances.size:
        _check_compatibility(discretization, solver, imbalances, parts)
    return x


def _solve_balanced(
    discretization: Discretization, system: System, solver: LinearSolver
) -> tuple[Floats, Floats, Indices]:
    """Return the solution, the imbalance of each floating part, and each cell's part or -1."""
    space = discretization.space
    known = np.zeros(space.N)  # vertices that no cell uses stay zero
    for kind in space.kinds:
        known[kind.dofs] = np.nan
    for part in discretization.dirichlet:
        for dofs, values in space.facet_dofs_of(part.value, part.facets, discretization.intorder):
            known[dofs] = values

    part_of_cell = floating_parts(discretization.mesh.cell_entities[0], known, system.absorbs)
    part_of_dof = np.full(space.N, -1)
    for kind in space.kinds:
        part_of_dof[kind.dofs] = part_of_cell[kind.cells, None]
    x, imbalances = solve_constrained(
        system.matrix, system.load, known, part_of_dof, lambda: _constant(discretization), solver
    )
    return x, imbalances, part_of_cell


def _constant(discretization: Discretization) -> tuple[Floats, Floats]:
    """Return the dofs of the function one, and its load."""
    load = np.zeros(discretization.space.N)
    for _, block in discretization.cell_blocks():
        np.add.at(load, block.dofs, local_vectors(block, {0: np.ones((len(block.dofs), 1))}, 0))
    return discretization.basis.ones(), load


def _check_compatibility(
    discretization: Discretization, solver: LinearSolver, imbalances: Floats, parts: Indices
) -> None:
    """Refuse data whose imbalance is more than the discretisation accounts for."""
    sizes, quadrature_errors = (
        np.bincount(parts[parts >= 0], per_cell[parts >= 0])
        for per_cell in _data_integrals(discretization)
    )
    allowed = 1e-8 * sizes + 2 * quadrature_errors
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
            f"{imbalances[part]:.3g}. Correct them, or add a Dirichlet condition."
        )


def _of_higher_degree(discretization: Discretization) -> Discretization:
    basis = Basis(
        discretization.mesh, ElementVEM(min(discretization.space.degree + 2, HIGHEST_DEGREE))
    )
    return Discretization(
        discretization.problem, basis, discretization.form, discretization.stabilizer
    )


def _data_integrals(discretization: Discretization) -> Floats:
    """Return per cell the integral of |f| and |g|, and the error in integrating f and g."""
    mesh, orders = discretization.mesh, (discretization.intorder, 2 * discretization.intorder + 3)
    totals = np.zeros((2, mesh.nelements))

    def add(field: Coefficient, cells: Indices, used: Rule, finer: Rule) -> None:
        values = field(cells, finer.points)
        error = finer.integrate(values) - used.integrate(field(cells, used.points))
        np.add.at(totals[0], cells, finer.integrate(np.abs(values)))
        np.add.at(totals[1], cells, np.abs(error))

    for local in discretization.space.batches(orders[1]):
        add(discretization.source, local.cells, *(mesh.cell_rule(local.cells, k) for k in orders))
    for robin in discretization.robin:
        for rows in mesh.facet_batches(robin.facets, orders[1]):
            facets = robin.facets[rows]
            add(robin.g, mesh.f2t[0, facets], *(mesh.facet_rule(facets, k) for k in orders))
    return totals
