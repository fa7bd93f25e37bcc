"""The solution at the first time."""

from functools import partial

import numpy as np

from ..data import Coefficient, Data
from ..elements.transfer import transferred
from ..elliptic import Solution
from ..elliptic.cell_values import CellValues, harmonic_mean
from ..elliptic.discretization import Discretization
from ..errors import ProblemError
from ..space.local import LocalSpaces
from ..space.projection import Block
from ..support.arrays import Floats, Indices, first_where, indicator

# The step off a bank for one along it. It must outweigh the bulge of an arc.
_ASIDE = 0.25


def initial_dofs(discretization: Discretization, initial: Data | Solution) -> Floats:
    """Interpolate. Where the data jumps between cells, take their mean by measure."""
    space, mesh, order = discretization.basis.space, discretization.mesh, discretization.intorder
    if isinstance(initial, Solution):
        if (dim := initial.mesh.dim()) != mesh.dim():
            raise ProblemError(f"initial is a solution in {dim}D, but the mesh is {mesh.dim()}D.")
        if (dof := first_where(~np.isfinite(initial.x))) is not None:
            raise ProblemError(f"initial must be finite, but its dof {dof} is {initial.x[dof]}.")
        return transferred(initial.basis.space, initial.x, space)
    data, space = Coefficient("initial", initial, mesh), discretization.space
    partition, sums, weights = discretization.partition, [], []
    is_bank = indicator(discretization.slit.banks.ravel(), mesh.nfacets)

    def within(facets: Indices, side: int, _: Indices, points: Floats) -> Floats:
        cells = mesh.f2t[side, facets]
        if not discretization.slit.facets.size:
            return data(cells, points)
        # A function may jump at a contact, so the limit is taken from within each facet, and on
        # the banks from within their cells.
        along = mesh.facet_centroids.T[facets, :, None] - points
        inward = along / mesh.facet_diameters[facets, None, None]
        inward -= (_ASIDE * is_bank[facets] * mesh.facet_normals[:, facets]).T[:, :, None]
        return data.limit(cells, points, inward, mesh.thicknesses[cells])

    for side in (0, 1):
        for block in space.trace_blocks(partition.facets(np.arange(mesh.nfacets), side), order):
            cells = mesh.f2t[side, block.entities]
            values = space.traces.dofs_of(partial(within, block.entities, side), block, order)
            weight = np.broadcast_to(mesh.measures[cells, None], values.shape)
            sums.append((block.dofs, weight * values))
            weights.append((block.dofs, weight))
    total, weight = (partition.summed(space.N, each) for each in (sums, weights))
    inside = space.cell_dofs_of(data, np.flatnonzero(partition.is_owned), order)
    return np.divide(total, weight, out=partition.assigned(space.N, inside, 0), where=weight > 0)


def initial_indicators(
    discretization: Discretization, initial: Data | Solution, x: Floats, dt: float, power: int
) -> Floats:
    """Estimate on each cell kappa^power |grad e|^2 after one step, for the error e of the dofs.

    A step's own estimate cannot see what these have missed. The error dies away where the cell is
    smaller than the length of diffusion, and faster from degree 2 on, where its mean is zero.
    """
    data, mesh = Coefficient("initial", initial, discretization.mesh), discretization.mesh
    degree = discretization.space.degree

    def work(local: LocalSpaces, block: Block) -> list[Floats]:
        values, rule = CellValues(discretization, block), block.rule
        misses = data.on(local.cells, rule) - block.projection.values(block.coefficients(x))
        kappa, squares = harmonic_mean(rule.mean(values.kappa)), mesh.diameters[local.cells] ** 2
        inertia, spread = rule.mean(values.capacity), 2 * np.e * kappa * dt
        # The error of an interpolant varies over about this part of its cell.
        weights = inertia / (inertia * squares / (3 * block.degree + 3) ** 2 + spread)
        if block.degree > 1:
            weights *= inertia * squares / (inertia * squares + spread)
        return [kappa**power * weights * rule.integrate(misses**2)]

    return discretization.per_cell(work, [()], 2 * degree + 6)[0]
