"""The terms of a contact, in which each bank takes half of the integral of c [u] [v]."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix

from ..support.arrays import Floats, Indices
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


def conducting_facets(discretization: Discretization) -> Indices:
    """Return the pairs of facets, ``(2, n)``, through which a flux can pass."""
    mesh = discretization.mesh
    pairs: list[Indices] = [np.zeros((2, 0), dtype=np.intp)]
    if discretization.joints:
        pieces = (
            (facets, rule.mean(conductances(joint, facets, rule)))
            for joint, facets, rule in contact_batches(discretization)
        )
        conducts = discretization.partition.assigned(mesh.nfacets, pieces, 1) > 0
        pairs += [
            np.array([j.facets, j.seam.twins])[:, conducts[j.facets]] for j in discretization.joints
        ]
    return np.hstack(pairs)
