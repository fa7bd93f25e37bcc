"""The matrix and the load of the discrete problem."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.sparse import csr_matrix

from ..assembly.kernel import local_matrices, local_vectors
from ..assembly.scatter import Scatter
from ..assembly.stabilization import stabilizing_matrices
from ..space.local import LocalSpaces
from ..space.projection import Block
from ..support.arrays import Floats, Indices, Mask, Numbers
from ..support.lazy import cached_property
from .cell_values import CellValues, harmonic_mean
from .contact import with_contacts
from .discretization import Discretization
from .supg import convection_matrices, streamline_loads, streamline_matrices


@dataclass(frozen=True, eq=False)
class System:
    """The linear system before Dirichlet dofs are fixed, and what its assembly saw per cell.

    Under MPI, the matrix is this rank's part of the sum. All else is whole.
    """

    matrix: csr_matrix
    bulk: csr_matrix  # the same without the contacts, whose terms may drown the others
    load: Floats
    diffusion: Floats  # the mean of kappa, (cell, dim, dim)
    speeds: Floats  # the largest |beta|
    reaction: Floats  # the mean of gamma
    absorbs: Mask  # whether a reaction or a Robin term acts on constants there
    absorption: float  # the size of the integrals of gamma and of Robin's a

    @cached_property
    def least_diffusion(self) -> Floats:
        return harmonic_mean(self.diffusion)

    def effective_diffusion(self, length: float) -> Floats:
        """Return the kappa that would resist a change over this length as all the terms do."""
        lower_order = self.speeds * length + np.maximum(self.reaction, 0) * length**2
        return self.least_diffusion + lower_order


def assemble(discretization: Discretization) -> System:
    return discretization.previous_steps.all_known_in(lambda: _assembled(discretization, True))


def assemble_load(discretization: Discretization) -> Floats:
    """Return the load alone, for a matrix that is known already."""

    def on_cells(local: LocalSpaces, block: Block) -> tuple[Indices, Floats]:
        data = CellValues(discretization, block)
        return block.dofs, _cell_loads(discretization, local, block, data)

    def load() -> Floats:
        pieces = chain(discretization.on_cells(on_cells), _flux_loads(discretization))
        return discretization.partition.summed(discretization.space.N, pieces)

    return discretization.previous_steps.all_known_in(load)


def lower_order_matrix(discretization: Discretization) -> csr_matrix:
    """Leave out diffusion, stabilisation and contacts, which vanish on constants."""
    return _assembled(discretization, with_diffusion=False).matrix


def _assembled(discretization: Discretization, with_diffusion: bool) -> System:
    space, mesh, partition = discretization.space, discretization.mesh, discretization.partition
    total, loads, observed = Scatter(space.pattern_of(partition.is_owned)), [], []

    def on_cells(local: LocalSpaces, block: Block) -> tuple[Block, Floats, Floats, list[Floats]]:
        data = CellValues(discretization, block)
        matrices = _cell_matrices(discretization, local, block, data, with_diffusion)
        sizes = [*map(block.rule.mean, (data.kappa, data.gamma)), np.abs(data.gamma).max(axis=1)]
        sizes.append(np.linalg.norm(data.beta, axis=1).max(axis=1))
        return block, matrices, _cell_loads(discretization, local, block, data), sizes

    for block, matrices, vectors, sizes in discretization.on_cells(on_cells):
        total.add(block.dofs, block.dofs, matrices)
        loads.append((block.dofs, vectors))
        observed.append((block.entities, sizes))
    shapes = [(mesh.dim(), mesh.dim()), (), (), ()]
    diffusion, reaction, peaks, speeds = partition.joined(mesh.nelements, shapes, observed)

    exchanges: list[tuple[Indices, Numbers]] = []
    for robin in discretization.robin:
        for block in discretization.trace_blocks(partition.facets(robin.facets)):
            cells = mesh.f2t[0, block.entities]
            a = robin.a(cells, block.rule.points)
            exchanges.append((cells, np.column_stack([block.rule.integrate(a), a.any(axis=1)])))
            if discretization.has_skew_part:
                a = a + discretization.normal_speed(block.entities, 0, block.rule) / 2
            total.add(block.dofs, block.dofs, local_matrices(block, block, {(0, 0): a}))
    of_robin, has_robin = partition.summed((mesh.nelements, 2), exchanges).T

    if discretization.has_skew_part:
        _add_convection_jumps(discretization, total)
    absorbs, absorption = peaks + has_robin > 0, abs(reaction @ mesh.measures + of_robin.sum())
    load = partition.summed(space.N, chain(loads, _flux_loads(discretization)))
    bulk = total.matrix()
    matrix = with_contacts(discretization, bulk) if with_diffusion else bulk
    return System(matrix, bulk, load, diffusion, speeds, reaction, absorbs, float(absorption))


def _cell_matrices(
    discretization: Discretization,
    local: LocalSpaces,
    block: Block,
    data: CellValues,
    with_diffusion: bool,
) -> Floats:
    """Return a_h + b_h on each cell. With U = P_p u and G = P_{p-1} grad, the paper's are

        a_h(u, v) = (kappa G u, G v) + (mu U, V) + S((I - P_p) u, (I - P_p) v),     (3.7)
        b_h(u, v) = ((beta . G u, V) - (U, beta . G v)) / 2.                        (3.8)

    The other forms have gamma for mu. For b_h the direct one has (beta . G u, V), and "supg" the
    terms of its own module.
    """
    form, axes = {(0, 0): data.form_reaction}, range(data.beta.shape[1])
    for i in axes:
        if with_diffusion:
            form |= {(1 + i, 1 + j): data.kappa[:, i, j] for j in axes}
        if discretization.form == "skew":
            form[0, 1 + i], form[1 + i, 0] = data.beta[:, i] / 2, -data.beta[:, i] / 2
        elif discretization.form == "direct":
            form[0, 1 + i] = data.beta[:, i]
    matrices = local_matrices(block, block, form)
    if with_diffusion:
        matrices += stabilizing_matrices(local, data.stabilization_weights)
    if discretization.has_streamline_diffusion:
        matrices += convection_matrices(discretization, local, block, data)
        if data.tau.any():
            matrices += streamline_matrices(local, block, data)
    return matrices


def _cell_loads(
    discretization: Discretization, local: LocalSpaces, block: Block, data: CellValues
) -> Floats:
    """Return (f_h, v) on each cell, with f_h = P_{p-1} f as in (3.10), or else P_p f."""
    loads = local_vectors(block, {0: data.f}, discretization.source_degree(block.degree))
    if discretization.has_streamline_diffusion and data.tau.any():
        loads += streamline_loads(block, data)
    if discretization.previous_steps.exist:
        loads += (data.stabilized_source(local)[:, None] @ local.remainder())[:, 0]
    if discretization.rate is not None:
        remainder = data.capacity_weights[:, None] * local.remainder_of(discretization.rate)
        loads -= (remainder[:, None] @ local.remainder())[:, 0]
    return loads


def _flux_loads(discretization: Discretization) -> Iterator[tuple[Indices, Floats]]:
    for robin in discretization.robin:
        for block in discretization.trace_blocks(discretization.partition.facets(robin.facets)):
            g = robin.g(discretization.mesh.f2t[0, block.entities], block.rule.points)
            yield block.dofs, local_vectors(block, {0: g}, discretization.space.degree)


def _add_convection_jumps(discretization: Discretization, total: Scatter) -> None:
    """Add the part of -div(beta) / 2 that sits on the facets where beta . n jumps, or u."""
    for joint in discretization.joints:
        for block in discretization.trace_blocks(discretization.partition.facets(joint.facets)):
            outflow = discretization.normal_speed(block.entities, 0, block.rule)
            total.add(block.dofs, block.dofs, local_matrices(block, block, {(0, 0): outflow / 2}))
    if discretization.convection.is_constant:
        return
    interior = np.flatnonzero(discretization.mesh.f2t[1] >= 0)
    for block in discretization.trace_blocks(discretization.partition.facets(interior)):
        inner, outer = (discretization.normal_speed(block.entities, k, block.rule) for k in (0, 1))
        jump = inner - outer
        total.add(block.dofs, block.dofs, local_matrices(block, block, {(0, 0): jump / 2}))
