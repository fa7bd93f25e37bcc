"""An equilibrated flux sigma in H(div), close to kappa G.

For every e that vanishes on the Dirichlet facets, the residual of the solution's projections is

    R(e) = (F, e) - (kappa G, grad e) + <g - a s, e>
         = (sigma - kappa G, grad e) + (F + div sigma, e) + <g - a s - sigma . n, e>,

with F = f - beta . grad s - gamma s + mu (s - U). The flux is chosen to make the last two small.
"""

import numpy as np

from ..elliptic.discretization import Discretization
from ..support.arrays import Floats, Indices
from ..support.threads import for_each, in_order
from .bases import FluxBasis, flux_basis
from .least_squares import minimize
from .network import Network, drained
from .potential import Fields
from .residual import Residual
from .triangulation import Triangulation

# A simplex is a sliver if the resistances of its facets differ by this factor.
_SLIVER = 1e3


def equilibrate(
    discretization: Discretization,
    mesh: Triangulation,
    fields: list[Fields],
    is_adjoint: bool = False,
) -> list[Residual]:
    """Average the fluxes of neighbours, balance every simplex, and then lessen the distance."""
    basis, facets = flux_basis(mesh.dim, mesh.degree - 1), _Facets(mesh)
    residuals = list(
        in_order(
            lambda k: Residual(discretization, mesh, mesh.batches[k], fields[k], is_adjoint),
            range(len(fields)),
        )
    )
    moments, conductances = _averaged(mesh, basis, facets, residuals)
    leaks, kept = _balance(mesh, facets, residuals, moments[:, 0], conductances)

    def lift(residual: Residual) -> None:
        T = residual.T
        residual.lift(moments[facets.of(T.rows)].mT, leaks[T.rows], kept[T.rows])

    for_each(lift, residuals)

    # Fields without divergence keep the balance, and may change the flux wherever it is not given.
    counts = {mesh.dim - 2: 1, mesh.dim - 1: basis.per_facet - 1, mesh.dim: basis.inner_count}
    is_given = mesh.is_robin & (conductances[facets.of_mesh] == 0)
    is_free = ~np.concatenate(
        [
            mesh.touched_by(is_given, mesh.dim - 2),
            is_given.repeat(counts[mesh.dim - 1]),
            np.zeros(mesh.counts[-1] * basis.inner_count, dtype=bool),
        ]
    )
    rest = mesh.partition.total(each.nonconformity + each.oscillation**2 for each in residuals)
    across = mesh.across_contacts(counts)
    is_free[across[~is_free]] = False
    batches = [
        each.distances(across[mesh.numbering(each.T.entities, counts)]) for each in residuals
    ]
    minimize(batches, is_free, mesh.partition, rest)
    return residuals


class _Facets:
    """The facets and their simplices.

    One with Dirichlet data inside counts once for each side, and the banks of a contact are one.
    """

    def __init__(self, mesh: Triangulation) -> None:
        across = mesh.across_contacts({mesh.dim - 1: 1})
        is_kept = across == np.arange(len(across))
        self.of_mesh, self.is_robin = (np.cumsum(is_kept) - 1)[across], mesh.is_robin[is_kept]
        self._numbers, count = self.of_mesh[mesh.entities[-2]], len(self.is_robin)
        flat = self._numbers.reshape(-1)
        places, first = np.arange(len(flat)), np.empty(count, dtype=np.intp)
        first[flat] = places
        is_second = first[flat] != places
        twins = np.flatnonzero(is_second & mesh.is_dirichlet[is_kept][flat])
        flat[twins], is_second[twins] = count + np.arange(len(twins)), False
        first = np.append(first, twins)
        self.count = len(first)
        self.sides = np.full((2, self.count), -1)
        self.local, self.sides[0] = np.divmod(first, mesh.counts[-1])
        self.sides[1, flat[is_second]] = places[is_second] % mesh.counts[-1]

    def of(self, rows: Indices) -> Indices:
        return self._numbers.take(rows, axis=1)


def _averaged(
    mesh: Triangulation, basis: FluxBasis, facets: _Facets, residuals: list[Residual]
) -> tuple[Floats, Floats]:
    """Return each facet's moments, ``(facet, polynomial)``, and its conductance.

    The side that resists a change of its flux more has more weight. The other side of a facet with
    a flux condition is that condition, with the resistance 1 / (a |F|).
    """
    sums, resistances, conditions = [], [], []
    for each in residuals:
        numbers = facets.of(each.T.rows)
        resistances.append((numbers, each.resistances))
        own = numbers[:, None] * basis.per_facet + np.arange(basis.per_facet)[:, None]
        sums.append((own, each.resistances[:, None] * each.own_moments()))
        for wall, given in each.walls:
            admittance = wall.share * wall.measures * wall.absorption.clip(0)
            values = wall.share * np.vstack([admittance, given]).T
            conditions.append((numbers[wall.facet, wall.chosen], values))
    summed = mesh.partition.summed
    total = summed(facets.count, resistances)
    moments = (
        summed(facets.count * basis.per_facet, sums).reshape(facets.count, -1) / total[:, None]
    )
    conductances, outer = 1 / total, np.flatnonzero(facets.is_robin)
    pieces = [(np.searchsorted(outer, numbers), values) for numbers, values in conditions]
    admittances, given = np.hsplit(summed((len(outer), 1 + basis.per_facet), pieces), [1])
    ratios = admittances * total[outer, None]
    moments[outer] = (given + ratios * moments[outer]) / (1 + ratios)
    conductances[outer] = (admittances / (1 + ratios))[:, 0]
    return moments, conductances


def _balance(
    mesh: Triangulation,
    facets: _Facets,
    residuals: list[Residual],
    fluxes: Floats,
    conductances: Floats,
) -> tuple[Floats, Floats]:
    """Correct the net fluxes in place, so that div sigma = -F in the mean over every simplex.

    Returns what each simplex leaves to its reaction, and what it keeps where nothing can take it.
    """

    def piece(each: Residual) -> tuple[Indices, list[Floats]]:
        T = each.T
        excess = -each.source[0] - (T.outward * fluxes[facets.of(T.rows)]).sum(axis=0)
        return T.rows, [
            excess,
            each.least_mu * T.measures,
            T.signed_measures * T.mean(np.abs(T.dilation)),
        ]

    excess, absorption, measures = mesh.partition.joined(
        mesh.counts[-1], [()] * 3, map(piece, residuals)
    )
    (tails, heads), is_outer = facets.sides, facets.sides[1] < 0
    is_inner = ~is_outer & (conductances > 0)  # a contact may insulate
    grounding = absorption + np.bincount(tails[is_outer], conductances[is_outer], len(excess))
    network = Network(tails[is_inner], heads[is_inner], conductances[is_inner], grounding)
    # Slivers slow `minimize` down, and so need a better start.
    spreads = (each.resistances.max(axis=0) / each.resistances.min(axis=0) for each in residuals)
    is_uneven = bool(absorption.any() or mesh.partition.total(each > _SLIVER for each in spreads))
    along, down, kept = drained(network, excess, mesh.cells, np.abs(measures), mesh.dim, is_uneven)
    pressures = np.divide(down, grounding, out=np.zeros_like(down), where=grounding > 0)
    flows = conductances * pressures[tails]
    flows[is_inner] = along
    fluxes += (1 - 2 * (facets.local % 2)) * np.sign(measures[tails]) * flows
    return absorption * pressures, kept
