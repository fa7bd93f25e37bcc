"""The terms of a contact, in which each bank takes half of the integral of c [u] [v]."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix

from ..support.arrays import Floats, Indices, Mask, lowest_linked
from ..support.quadrature import Rule
from .discretization import Discretization
from .seams import Joint


def jumps(
    discretization: Discretization, joint: Joint, facets: Indices, rule: Rule
) -> tuple[Indices, Floats]:
    """Return the dofs of both banks, and the jumps of their functions, ``(facet, dof, point)``."""
    traces, twins = discretization.space.traces, joint.seam.twin_of[facets]
    (ours, here), (theirs, there) = (
        traces.functions(each, rule.points) for each in (facets, twins)
    )
    return np.hstack([ours, theirs]), np.hstack([here, -there])


def conductances(joint: Joint, facets: Indices, rule: Rule) -> Floats:
    assert joint.conductance is not None
    return joint.conductance(joint.seam.mesh.f2t[0, facets], rule.points)


def contact_flux(
    discretization: Discretization, joint: Joint, facets: Indices, rule: Rule, x: Floats
) -> Floats:
    """Return (kappa grad u) . n = -c (u_h - the twin's u_h), at the points of the rule."""
    dofs, values = jumps(discretization, joint, facets, rule)
    return -conductances(joint, facets, rule) * np.einsum("bk,bkq->bq", x[dofs], values)


def contact_batches(discretization: Discretization) -> Iterator[tuple[Joint, Indices, Rule]]:
    """Yield this rank's facets of both banks."""
    mesh, order = discretization.mesh, discretization.intorder
    for joint in discretization.joints:
        if joint.conductance is not None:
            facets = discretization.partition.facets(joint.facets)
            for rows in mesh.facet_batches(facets, order):
                yield joint, facets[rows], mesh.facet_rule(facets[rows], order)


def with_contacts(discretization: Discretization, matrix: csr_matrix) -> csr_matrix:
    entries = []
    for joint, facets, rule in contact_batches(discretization):
        dofs, values = jumps(discretization, joint, facets, rule)
        weights = conductances(joint, facets, rule) * rule.weights * rule.measures[:, None] / 2
        local = (values * weights[:, None]) @ values.mT
        entries.append(np.broadcast_arrays(local, dofs[:, :, None], dofs[:, None]))
    if not entries:
        return matrix
    values, rows, columns = (np.concatenate([e[k].ravel() for e in entries]) for k in range(3))
    return csr_matrix(matrix + coo_matrix((values, (rows, columns)), matrix.shape))


def contact_loads(
    discretization: Discretization, x: Floats, is_left_out: Mask | None = None
) -> Floats:
    """Return the contacts' matrix times x. The jump is taken first, so no rounding leaks out."""
    pieces = []
    for joint, facets, rule in contact_batches(discretization):
        dofs, values = jumps(discretization, joint, facets, rule)
        flux = contact_flux(discretization, joint, facets, rule, x)
        flux = flux if is_left_out is None else flux * ~is_left_out[facets, None]
        pieces.append((dofs, -rule.measures[:, None] * rule.mean(values * flux[:, None]) / 2))
    return discretization.partition.summed(len(x), pieces)


def mean_conductances(discretization: Discretization) -> Floats:
    """Return one for each facet, which is zero away from the contacts."""
    if not discretization.slit.facets.size:
        return np.zeros(discretization.mesh.nfacets)
    pieces = (
        (facets, rule.mean(conductances(joint, facets, rule)))
        for joint, facets, rule in contact_batches(discretization)
    )
    return discretization.partition.assigned(discretization.mesh.nfacets, pieces, 0)


def conducting_facets(discretization: Discretization) -> Indices:
    """Return the pairs of facets, ``(2, n)``, through which a flux can pass."""
    banks = discretization.slit.banks
    return banks[:, mean_conductances(discretization)[banks[0]] > 0]


def weakest_contact(discretization: Discretization) -> float:
    """Return the least conductance that ties a whole part of the mesh to the others."""
    mesh = discretization.mesh
    if not discretization.slit.facets.size:
        return np.inf
    parts = lowest_linked(mesh.nelements, *mesh.f2t[:, mesh.f2t[1] >= 0])[mesh.f2t[0]]
    totals = np.bincount(parts, mean_conductances(discretization) * mesh.facet_measures)
    return float(totals[totals > 0].min(initial=np.inf))
