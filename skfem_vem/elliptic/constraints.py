"""Solve the linear system under Dirichlet conditions, or for zero mean where there are none."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_matrix

from ..arrays import Floats, Indices, Mask
from ..assembly.kernel import local_vectors
from ..data import Coefficient
from ..errors import ProblemError
from ..mesh.repair import lowest_linked
from ..quadrature import Rule
from ..space import Basis, ElementVEM
from ..space.element import HIGHEST_DEGREE
from .discretization import Discretization
from .system import System, assemble

LinearSolver = Callable[[csr_matrix, Floats], Floats]


def solve_constrained(
    discretization: Discretization, system: System, solver: LinearSolver
) -> Floats:
    """Return the dof vector of the solution."""
    x, imbalances, parts = _solve_balanced(discretization, system, solver)
    if imbalances.size:
        _check_compatibility(discretization, solver, imbalances, parts)
    return x


def _solve_balanced(
    discretization: Discretization, system: System, solver: LinearSolver
) -> tuple[Floats, Floats, Indices]:
    """Solve, taking from the source of each floating part the constant that balances it.

    Returns the solution, the integral of each constant, and each cell's floating part or -1.
    """
    basis = discretization.basis
    x, is_dirichlet = _dirichlet_dofs(discretization)
    is_free, part_of_dof = np.zeros(basis.N, dtype=bool), np.full(basis.N, -1)
    part_of_cell, pins = _floating_parts(basis, is_dirichlet, system.absorbs)
    for spaces in basis.spaces:  # vertices that no cell uses stay zero
        is_free[spaces.dofs] = True
        part_of_dof[spaces.dofs] = part_of_cell[spaces.cells, None]
    is_free[is_dirichlet] = is_free[pins] = False

    floats = part_of_dof >= 0
    columns = (system.load - system.matrix @ x)[:, None]
    if pins.size:
        columns = np.column_stack([columns, _unit_load(basis) * floats])
    solutions = np.zeros_like(columns)
    if is_free.any():
        solutions[is_free] = solver(system.matrix[is_free][:, is_free], columns[is_free])
    x += solutions[:, 0]
    if not pins.size:
        return x, np.zeros(0), part_of_cell

    # The equations of the pinned vertices, left out so far, determine the constants.
    misfit, misfit_of_unit_source = (columns[pins] - system.matrix[pins] @ solutions).T
    constants, parts = misfit / misfit_of_unit_source, part_of_dof[floats]
    x[floats] -= constants[parts] * solutions[floats, 1]
    one, unit_load = basis.dofs_of(1.0)[floats], columns[floats, 1]
    measures = np.bincount(parts, unit_load * one)
    x[floats] -= (np.bincount(parts, unit_load * x[floats]) / measures)[parts] * one
    return x, constants * measures, part_of_cell


def _dirichlet_dofs(discretization: Discretization) -> tuple[Floats, Mask]:
    basis = discretization.basis
    x = np.full(basis.N, np.nan)
    for dirichlet in discretization.dirichlet:
        basis.traces.interpolate(dirichlet.value, dirichlet.facets, basis.intorder, x)
    return np.nan_to_num(x), ~np.isnan(x)


def _floating_parts(basis: Basis, is_dirichlet: Mask, absorbs: Mask) -> tuple[Indices, Indices]:
    """Number the connected parts in which nothing fixes the level; give one vertex of each."""
    vertices = basis.mesh.cell_entities[0]
    first = vertices.values[vertices.starts]
    lowest = lowest_linked(basis.mesh.nvertices, first[vertices.owners], vertices.values)[first]
    is_held = absorbs | vertices.reduce(np.logical_or, is_dirichlet[vertices.values])
    pins = np.setdiff1d(lowest, lowest[is_held])
    return np.where(np.isin(lowest, pins), np.searchsorted(pins, lowest), -1), pins


def _unit_load(basis: Basis) -> Floats:
    load = basis.zeros()
    for spaces in basis.spaces:
        ones = np.ones((len(spaces.cells), 1))
        np.add.at(load, spaces.dofs, local_vectors(basis.block(spaces), ones, 0))
    return load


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
        discretization.mesh, ElementVEM(min(discretization.basis.degree + 2, HIGHEST_DEGREE))
    )
    return Discretization(
        discretization.problem, basis, discretization.form, discretization.stabilizer
    )


def _data_integrals(discretization: Discretization) -> Floats:
    """Return per cell the integral of |f| and |g|, and the error in integrating f and g."""
    basis, mesh = discretization.basis, discretization.mesh
    orders = (basis.intorder, 2 * basis.intorder + 3)
    totals = np.zeros((2, mesh.nelements))

    def add(field: Coefficient, cells: Indices, used: Rule, finer: Rule) -> None:
        values = field(cells, finer.points)
        error = finer.integrate(values) - used.integrate(field(cells, used.points))
        np.add.at(totals[0], cells, finer.integrate(np.abs(values)))
        np.add.at(totals[1], cells, np.abs(error))

    for spaces in basis.spaces:
        add(discretization.source, spaces.cells, *(mesh.cell_rule(spaces.cells, k) for k in orders))
    for robin in discretization.robin:
        for facets, used in mesh.facet_rules(robin.facets, orders[0]):
            add(robin.g, mesh.f2t[0, facets], used, mesh.facet_rule(facets, orders[1]))
    return totals
