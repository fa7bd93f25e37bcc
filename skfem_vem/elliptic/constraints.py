"""Solve the linear system under Dirichlet and periodic conditions, or for zero mean."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_matrix

from ..assembly.kernel import local_vectors
from ..elements.conforming.ties import Ties
from ..linalg import Equations, LinearSolver
from ..linalg.constrained import ConstrainedSystem, Constraints, Floating, floating_parts
from ..linalg.dissection import leaves_of_dofs
from ..space.element import HIGHEST_DEGREE
from ..space.local import LocalSpaces
from ..space.projection import Block
from ..support.arrays import Floats, Indices, indicator
from .balance import check_balance
from .boundary import Dirichlet
from .contact import conducting_facets
from .discretization import Discretization
from .level import may_lose_level, with_level_restored
from .resonance import resonance
from .system import System, assemble


def solve_system(
    discretization: Discretization,
    system: System,
    solver: LinearSolver,
    start: Callable[[], Floats] | None = None,
) -> tuple[Floats, list[str]]:
    """Return the dof vector of the solution, and any warnings about it."""
    x, imbalances, parts, messages = solve_balanced(
        discretization, system, solver, start, seeks_resonance=True
    )
    if imbalances.size:

        def of_higher_degree() -> Floats:
            richer = _of_higher_degree(discretization)
            return solve_balanced(richer, assemble(richer), solver)[1]

        messages += check_balance(discretization, imbalances, parts, of_higher_degree)
    return x, messages


def solve_balanced(
    discretization: Discretization,
    system: System,
    solver: LinearSolver,
    start: Callable[[], Floats] | None = None,
    seeks_resonance: bool = False,
) -> tuple[Floats, Floats, Indices, list[str]]:
    """Return the solution, each floating part's imbalance, each cell's part or -1, warnings."""
    constraints, mesh = constraints_of(discretization), discretization.mesh
    contacts = mesh.f2t[0, conducting_facets(discretization)]
    parts = floating_parts(mesh.cell_entities[0], constraints, system.absorbs, contacts)
    equations = equations_of(discretization, system.matrix, constraints)
    floating = _floating(discretization, parts)
    constrained = ConstrainedSystem(equations, constraints, solver, floating)
    x, imbalances = constrained.solve(system.load, constraints.offset, start)
    messages = (
        resonance(discretization, system, constrained.solve_roughly) if seeks_resonance else []
    )
    if not may_lose_level(discretization, system):
        return x, imbalances, parts, messages

    constrained.allow_residual(0.1)  # a correction may be rough, since the next one checks it

    def correction(residual: Floats) -> Floats:
        nonlocal imbalances
        step, imbalances = constrained.solve(residual)
        return step

    x, of_level = with_level_restored(
        discretization, system, x, dofs_of_one(discretization), correction
    )
    return x, imbalances, parts, messages + of_level


def equations_of(
    discretization: Discretization, matrix: csr_matrix, constraints: Constraints
) -> Equations:
    equations = Equations(
        matrix, constraints.is_free, discretization.mesh.dim(), comm=discretization.comm
    )
    space = discretization.space
    equations.prolongation = space.prolongation
    # From degree 4, ordinary meshes give errors as small as those that multigrid would leave.
    equations.margin = 1.0 if space.degree < 4 else 1e-3
    equations.leaves = partial(leaves_of_dofs, space)
    return equations


def constraints_of(discretization: Discretization) -> Constraints:
    """Fix the Dirichlet dofs, and at zero the unused vertices; tie the periodic dofs."""
    space, mesh, partition = discretization.space, discretization.mesh, discretization.partition
    known = np.full(space.N, np.nan)
    known[np.flatnonzero(~indicator(mesh.cell_entities[0].values, mesh.nvertices))] = 0
    for part in discretization.dirichlet:
        given = partition.assigned(space.N, _dirichlet_dofs(discretization, part), np.nan)
        np.copyto(known, given, where=~np.isnan(given))
    if not (sides := discretization.periodic):
        return Constraints.fixing(known)
    ties = Ties(space, [side.seam for side in sides], discretization.comm)
    return Constraints(
        *ties.imposed([side.jump for side in sides], known, dofs_of_one(discretization))
    )


def _dirichlet_dofs(
    discretization: Discretization, part: Dirichlet
) -> Iterator[tuple[Indices, Floats]]:
    """Where a contact ends the data may jump, so each bank takes the limit from its own side."""
    space, mesh, order = discretization.space, discretization.mesh, discretization.intorder
    facets = discretization.partition.facets(part.facets)
    corners, of_banks = map(
        mesh.facet_entities[0].take, (facets, discretization.slit.banks.ravel())
    )
    is_beside = corners.reduce(np.logical_or, np.isin(corners.values, of_banks.values))

    def limit(facets: Indices, cells: Indices, points: Floats) -> Floats:
        inward, room = (
            mesh.facet_centroids.T[facets, :, None] - points,
            mesh.facet_diameters[facets],
        )
        return part.value.limit(cells, points, inward / room[:, None, None], room)

    yield from space.facet_dofs_of(part.value, facets[~is_beside], order)
    for block in space.trace_blocks(facets[is_beside], order):
        yield block.dofs, space.traces.dofs_of(partial(limit, block.entities), block, order)


def _floating(discretization: Discretization, parts: Indices) -> Floating | None:
    if parts.max() < 0:
        return None
    pieces = ((like.dofs, parts[like.cells, None]) for like in discretization.space.by_type)
    of_dofs = discretization.partition.assigned(discretization.space.N, pieces, -1).astype(np.intp)
    return Floating(of_dofs, dofs_of_one(discretization), _load_of_one(discretization))


def dofs_of_one(discretization: Discretization) -> Floats:
    space = discretization.space
    return discretization.partition.assigned(space.N, space.dofs_of_one(), 0)


def _load_of_one(discretization: Discretization) -> Floats:
    def on_cells(_: LocalSpaces, block: Block) -> tuple[Indices, Floats]:
        return block.dofs, local_vectors(block, {0: np.ones((len(block.dofs), 1))}, 0)

    pieces = discretization.on_cells(on_cells)
    return discretization.partition.summed(discretization.space.N, pieces)


def _of_higher_degree(discretization: Discretization) -> Discretization:
    degree = np.minimum(discretization.space.degrees + 2, HIGHEST_DEGREE)
    options = replace(
        discretization.options,
        degree=degree,
        moments="orthonormal",
        intorder=2 * int(degree.max()) + 2,
    )
    return Discretization.of(
        discretization.problem, discretization.slit, options, discretization.comm
    )
