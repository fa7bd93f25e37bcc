"""Put vertices into the edges of one side where it meets the vertices and edges of its twin."""

import numpy as np

from ...support.arrays import Floats, Indices, are_among
from ..welding import neighbors_within
from .pieces import Pieces
from .shells import cross, dot, insert_on_edges
from .twin_sides import PARALLEL, Side, TwinSides


def with_hanging_vertices(state: Pieces, twins: TwinSides, host: Side, guest: Side) -> Pieces:
    """Copy each vertex that only the guest has into the edge of the host that it lies on."""
    tolerance, shells = twins.gluing.tolerance, host.shells
    nodes, entries = np.setdiff1d(guest.ends[0], host.nodes), _own_edges(twins, host, guest)
    if not (nodes.size and entries.size):
        return state
    tails, vectors = shells.points[:, shells.tails[entries]], shells.vectors[:, entries]
    radii = shells.lengths[entries] / 2 + tolerance
    edges, near = neighbors_within(twins.points[:, nodes], tails + vectors / 2, radii)
    arms, vectors = twins.points[:, nodes[near]] - tails[:, edges], vectors[:, edges]
    fractions = dot(arms, vectors) / dot(vectors, vectors)
    distances = np.linalg.norm(arms - fractions * vectors, axis=0)
    hits = np.flatnonzero((distances <= tolerance) & (fractions > 0) & (fractions < 1))
    hits = hits[np.argsort(distances[hits], kind="stable")]
    hits = hits[np.unique(near[hits], return_index=True)[1]]
    return _inserted(state, host, entries[edges[hits]], fractions[hits])


def with_crossings(state: Pieces, twins: TwinSides, host: Side, guest: Side) -> Pieces:
    """Give the host's edges a vertex wherever an edge of the guest passes through them."""
    own, other = _own_edges(twins, host, guest), _own_edges(twins, guest, host)
    if not (own.size and other.size):
        return state
    own, other = _close_edges(host, own, guest, other)
    normals = host.shells.normals[:, host.shells.faces.owners[own]]
    is_candidate = (host.ends[:, None, own] != guest.ends[:, other]).all(axis=(0, 1))
    is_candidate &= (
        dot(normals, guest.shells.normals[:, guest.shells.faces.owners[other]]) > PARALLEL
    )
    own, other, normals = own[is_candidate], other[is_candidate], normals[:, is_candidate]

    along, across = host.shells.vectors[:, own], guest.shells.vectors[:, other]
    arms = guest.shells.points[:, guest.shells.tails[other]]
    arms = arms - host.shells.points[:, host.shells.tails[own]]
    areas = dot(cross(along, across), normals)
    with np.errstate(divide="ignore", invalid="ignore"):  # parallel edges fail the tests below
        fractions = np.array([dot(cross(arms, v), normals) / areas for v in (across, along)])
        gaps = np.linalg.norm(arms + fractions[1] * across - fractions[0] * along, axis=0)
    hits = ((fractions > 0) & (fractions < 1)).all(axis=0) & (gaps <= twins.gluing.tolerance)
    return _inserted(state, host, own[hits], fractions[0, hits])


def _own_edges(twins: TwinSides, side: Side, other: Side) -> Indices:
    """Return one entry for each edge that the other side does not have."""
    keys, entries = np.unique(twins.keys(np.sort(side.ends, axis=0)), return_index=True)
    return entries[~are_among(keys, twins.keys(np.sort(other.ends, axis=0)))]


def _close_edges(one: Side, own: Indices, two: Side, other: Indices) -> tuple[Indices, Indices]:
    """The longer edge of a pair looks for the shorter, which keeps graded sides cheap."""
    middles, lengths = [], []
    for shells, entries in ((one.shells, own), (two.shells, other)):
        middles.append(shells.points[:, shells.tails[entries]] + shells.vectors[:, entries] / 2)
        lengths.append(shells.lengths[entries])
    forth = np.array(neighbors_within(middles[1], middles[0], lengths[0]))
    back = np.array(neighbors_within(middles[0], middles[1], lengths[1]))[::-1]
    forth = forth[:, lengths[0][forth[0]] >= lengths[1][forth[1]]]
    back = back[:, lengths[0][back[0]] < lengths[1][back[1]]]
    return own[np.append(forth[0], back[0])], other[np.append(forth[1], back[1])]


def _inserted(state: Pieces, side: Side, entries: Indices, fractions: Floats) -> Pieces:
    """The points lie on the mesh's own edges, so that faces stay flat and coarsening drops them."""
    if not entries.size:
        return state
    points, count = state.shells.points, state.shells.points.shape[1]
    ends = side.vertices[np.array([side.shells.tails[entries], side.shells.heads[entries]])]
    added = points[:, ends[0]] + fractions * (points[:, ends[1]] - points[:, ends[0]])
    fractions = np.where(ends[0] < ends[1], fractions, 1 - fractions)
    numbers = count + np.arange(len(entries))
    faces = insert_on_edges(state.shells.faces, count, np.sort(ends, axis=0), fractions, numbers)
    return state.with_rings(np.hstack([points, added]), faces)
