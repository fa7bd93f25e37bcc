"""The terms of a contact, in which each bank takes half of the integral of c [u] [v]."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix

from ..elements.conforming.degrees import edge_degrees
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


def _remainders(
    discretization: Discretization, joint: Joint, facets: Indices
) -> tuple[Indices, Floats, Floats]:
    """Return dofs, the jumps of v - P v at nodes on the faces' edges, and the nodes' weights."""
    space, mesh, twins = discretization.space, discretization.mesh, joint.seam.twin_of[facets]
    edge, (ours, theirs) = space.traces.edge, map(mesh.facet_entities[1].stack, (facets, twins))
    ends, others = (mesh.p.T[mesh.edges.T[each]] for each in (ours, theirs))  # (face, edge, end, x)
    is_same = (ends.sum(axis=2)[:, :, None] == others.sum(axis=2)[:, None]).all(axis=3)
    theirs = np.take_along_axis(theirs, is_same.argmax(axis=2), axis=1)
    nodes = ends[:, :, :1] + edge.nodes[:, None] * np.diff(ends, axis=2)
    dofs, values = [], []
    for sign, faces, edges in ((1, facets, ours), (-1, twins, theirs)):
        is_turned = (mesh.p.T[mesh.edges[0, edges]] != ends[:, :, 0]).any(axis=2).reshape(-1, 1, 1)
        traces = edge.projectors(edge_degrees(space.dofs, edges.ravel())).mT @ edge.basis(
            (1 - 2 * is_turned) * (edge.nodes - 0.5)
        )
        spread = np.einsum(
            "bekq,ef->bekfq",
            traces.reshape(*edges.shape, -1, len(edge.nodes)),
            np.eye(edges.shape[1]),
        )
        of_edges = space.dofs.of_edges(edges)
        of_face, projections = space.traces.functions(faces, nodes.reshape(len(faces), -1, 3).mT)
        dofs += [of_edges.reshape(len(faces), -1), of_face]
        values += [sign * spread.reshape(len(faces), -1, projections.shape[2]), -sign * projections]
    lengths = np.linalg.norm(np.diff(ends, axis=2), axis=3).repeat(len(edge.nodes), axis=2)
    weights = lengths.reshape(len(facets), -1)
    return np.hstack(dofs), np.hstack(values), weights / weights.sum(axis=1, keepdims=True)


def _terms(discretization: Discretization) -> Iterator[tuple[Indices, Indices, Floats, Floats]]:
    """Yield facets, dofs, and the values and weights of a sum of squares at points.

    On a face only the projection is known. The rest is stabilised, or a good contact would gape.
    """
    for joint, facets, rule in contact_batches(discretization):
        weights = conductances(joint, facets, rule) * rule.weights * rule.measures[:, None] / 2
        yield facets, *jumps(discretization, joint, facets, rule), weights
        if discretization.mesh.dim() == 3:
            dofs, values, shares = _remainders(discretization, joint, facets)
            yield facets, dofs, values, shares * weights.sum(axis=1, keepdims=True)


def with_contacts(discretization: Discretization, matrix: csr_matrix) -> csr_matrix:
    entries = []
    for _, dofs, values, weights in _terms(discretization):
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
    for facets, dofs, values, weights in _terms(discretization):
        fluxes = weights * np.einsum("bk,bkq->bq", x[dofs], values)
        fluxes = fluxes if is_left_out is None else fluxes * ~is_left_out[facets, None]
        pieces.append((dofs, np.einsum("bq,bkq->bk", fluxes, values)))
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
