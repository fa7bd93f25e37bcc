"""The jumps of a potential across contacts, and the pull of the conductance on them."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..space.polynomials import degree_of, dimension
from ..support.arrays import Floats, Indices
from .bases import bubble_count, plain_potentials
from .least_squares import Distance, Local
from .polynomials import restriction
from .simplices import difference
from .triangulation import Contact, Triangulation


def jumps_of(mesh: Triangulation, potentials: Sequence[Floats], offsets: Floats | None) -> Floats:
    """Return the first bank's trace less the second's, ``(facet, polynomial)``.

    ``offsets`` are added to the traces, for each facet of the mesh.
    """
    shape = mesh.banks[-1].shape[2], dimension(mesh.highest_degree, mesh.dim - 1)
    if not shape[0]:
        return np.zeros(shape)
    is_bank = np.array([*(isinstance(c, Contact) for c in mesh.conditions), False])[mesh.condition]
    pieces = []
    for T, s in zip(mesh.batches, potentials, strict=True):
        for facet, numbers in enumerate(T.entities[-2]):
            banks, places = mesh.bank_of[:, numbers[chosen := is_bank[numbers]]]
            trace = restriction(T.dim, degree_of(len(s), T.dim), facet) @ s[:, chosen]
            padded = difference(trace, np.zeros((shape[1], 1)))
            pieces.append((places, (padded * (1 - 2 * banks)).T))
    jumps = mesh.partition.summed(shape, pieces)
    for condition, own in zip(mesh.conditions, mesh.boundary, strict=True):
        if offsets is not None and isinstance(condition, Contact):
            banks, places = mesh.bank_of[:, own.entities[-1][0]]
            np.add.at(jumps[:, 0], places, (1 - 2 * banks) * offsets[own.facets])
    return jumps


def couplings(
    mesh: Triangulation, pulls: Iterable[tuple[Indices, Floats]], jumps: Floats
) -> list[Local]:
    """Return the distance of the jumps from their targets, which one rank takes for all.

    Each pull has places in ``mesh.banks``, and for each a weight and that times the target.
    """
    if not len(jumps):
        return []
    basis = plain_potentials(mesh.dim - 1, mesh.degree)
    weights, sums = np.vsplit(mesh.partition.summed((len(jumps), 1 + len(basis)), pulls).T, [1])
    if mesh.partition.comm.rank:
        return []
    counts = {k: bubble_count(mesh.degree, k) for k in range(mesh.dim)}
    dofs = np.vstack([mesh.numbering([each[k] for each in mesh.banks], counts) for k in (0, 1)])
    misfit = difference(jumps.T, sums / np.where(weights > 0, weights, 1))
    distance = Distance(np.hstack([basis, -basis])[None], weights[None], misfit[None])
    return [Local(dofs, [distance], is_tied=True)]
