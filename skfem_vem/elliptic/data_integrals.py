"""How well the load integrates the data, which tells what imbalance to excuse."""

import numpy as np

from ..arrays import Floats, Indices
from ..data import Coefficient
from ..quadrature import Rule
from ..space.projection import Projection
from .discretization import Discretization


def data_integrals(discretization: Discretization) -> Floats:
    """Integrate f and g more finely than the load did.

    Returns per cell the integral of their size, the change in their integral, and its uncertainty.
    """
    space, mesh, order = discretization.space, discretization.mesh, discretization.intorder
    totals = np.zeros((3, mesh.nelements))

    def add(field: Coefficient, cells: Indices, used: Rule, finer: Projection) -> None:
        values, integrate = field(cells, finer.rule.points), finer.rule.integrate
        change = integrate(values) - used.integrate(field(cells, used.points))
        # At a jump two rules may agree by chance, but polynomials capture little of the variation.
        variation, missed = (
            integrate(np.abs(finer.remainder(values, k))) for k in (0, space.degree)
        )
        roughness = missed * np.minimum(missed / np.where(variation > 0, variation, 1), 1)
        np.add.at(
            totals.T,
            cells,
            np.transpose([integrate(np.abs(values)), change, np.abs(change) + roughness]),
        )

    for cells in space.batches(2 * order + 3, discretization.share.is_own):
        finer = space.block(space.local(cells), 2 * order + 3).projection
        add(discretization.source, cells, mesh.cell_rule(cells, order), finer)
    for robin in discretization.robin:
        for block in space.trace_blocks(discretization.share.facets(robin.facets), 2 * order + 3):
            cells, used = mesh.f2t[0, block.entities], mesh.facet_rule(block.entities, order)
            add(robin.g, cells, used, block.projection)
    return discretization.team.sum(totals)
