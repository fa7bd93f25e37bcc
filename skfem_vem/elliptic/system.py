"""The matrix and the load of the discrete problem."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from ..arrays import Floats, Indices, Mask
from ..assembly.kernel import local_matrices, local_vectors
from ..assembly.scatter import Scatter
from ..assembly.stabilization import stabilizing_matrices
from ..space.local import LocalSpaces
from ..space.projection import Block
from .cell_values import CellValues
from .discretization import Discretization


@dataclass(frozen=True, eq=False)
class System:
    """The linear system before Dirichlet dofs are fixed, and what its assembly saw per cell.

    In a team, the matrix is this member's part of the sum. All else is whole.
    """

    matrix: csr_matrix
    load: Floats
    peclet_numbers: Floats
    absorbs: Mask  # whether a reaction or a Robin term acts on constants there


def assemble(discretization: Discretization) -> System:
    space, mesh, share = discretization.space, discretization.mesh, discretization.share
    total, load = Scatter(space.pattern_of(share.is_own)), np.zeros(space.N)
    peclet_numbers, absorbs = np.zeros(mesh.nelements), np.zeros(mesh.nelements, dtype=bool)

    def on_cells(local: LocalSpaces, block: Block) -> tuple[Indices, Floats, Floats]:
        data = CellValues(discretization, block)
        matrices = local_matrices(block, block, _cell_form(data, discretization.form == "skew"))
        matrices += stabilizing_matrices(local, data.stabilization_weights)
        peclet_numbers[local.cells] = mesh.diameters[local.cells] * _speed_ratios(block, data)
        absorbs[local.cells] = data.gamma.any(axis=1)
        vectors = local_vectors(block, {0: data.f}, discretization.source_degree)
        return block.dofs, matrices, vectors

    for dofs, matrices, vectors in discretization.on_cells(on_cells):
        total.add(dofs, dofs, matrices)
        np.add.at(load, dofs.ravel(), vectors.ravel())

    for robin in discretization.robin:
        for block in discretization.trace_blocks(share.facets(robin.facets)):
            cells = mesh.f2t[0, block.entities]
            a, g = robin.a(cells, block.rule.points), robin.g(cells, block.rule.points)
            absorbs[cells[a.any(axis=1)]] = True
            if discretization.has_skew_part:
                a = a + discretization.outflow(block, side=0) / 2
            total.add(block.dofs, block.dofs, local_matrices(block, block, {(0, 0): a}))
            np.add.at(load, block.dofs, local_vectors(block, {0: g}, space.degree))

    if discretization.has_skew_part and not discretization.convection.is_constant:
        _add_convection_jumps(discretization, total)
    team = share.team
    return System(total.matrix(), team.sum(load), team.sum(peclet_numbers), team.max(absorbs))


def _cell_form(data: CellValues, skew: bool) -> dict[tuple[int, int], Floats]:
    """Return a_h + b_h, less the stabilisation, as coefficients for the kernel."""
    form = {(0, 0): data.form_reaction}
    axes = range(data.beta.shape[1])
    for i in axes:
        form |= {(1 + i, 1 + j): data.kappa[:, i, j] for j in axes}
        if skew:
            form[0, 1 + i], form[1 + i, 0] = data.beta[:, i] / 2, -data.beta[:, i] / 2
        else:
            form[0, 1 + i] = data.beta[:, i]
    return form


def _add_convection_jumps(discretization: Discretization, total: Scatter) -> None:
    """Add the part of -div(beta) / 2 that sits on the facets where beta . n jumps."""
    interior = np.flatnonzero(discretization.mesh.f2t[1] >= 0)
    for block in discretization.trace_blocks(discretization.share.facets(interior)):
        jump = discretization.outflow(block, side=0) - discretization.outflow(block, side=1)
        total.add(block.dofs, block.dofs, local_matrices(block, block, {(0, 0): jump / 2}))


def _speed_ratios(block: Block, data: CellValues) -> Floats:
    """Return the largest |beta| in each cell over the least eigenvalue of the mean of kappa."""
    speeds = np.linalg.norm(data.beta, axis=1).max(axis=1)
    if not speeds.any():
        return speeds
    return speeds / np.linalg.eigvalsh(block.rule.mean(data.kappa))[:, 0]
