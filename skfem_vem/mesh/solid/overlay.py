"""Split the faces of two sides into their common parts, once their edges meet only at nodes.

The parts are traced once, for both sides, so the two cannot come out differently. Each is a
component of the intersection of two simple polygons, and so is simple itself: none has a hole.
"""

from dataclasses import replace

import numpy as np

from ...support.arrays import Indices, Mask, first_of, first_where, lowest_linked
from ...support.ragged import Ragged
from ..loops import loops
from .cutting import with_convex_faces
from .pieces import Pieces
from .shells import Shells, cross, dot
from .twin_sides import PARALLEL, Side, TwinSides, positions


def overlaid(state: Pieces, twins: TwinSides) -> Pieces:
    rings = _traced(twins)
    parts = Shells.apart(twins.points, rings, np.zeros(len(rings), dtype=np.intp), 1)
    hosts = [_hosts(twins, side, parts) for side in (twins.first, twins.second)]
    convex = with_convex_faces(Pieces.whole(parts), np.flatnonzero(lacks_fan(parts)))
    points, faces, parents = state.shells.points, [], []
    for side, host in zip((twins.first, twins.second), hosts, strict=True):
        shells = replace(state.shells, points=points)
        shells, split = _placed(shells, twins, side, convex.shells.faces, host[convex.parent_faces])
        points = shells.points
        faces.append(shells.faces)
        parents.append(split)
    if not any(map(len, parents)):
        return state
    state = state.with_rings(points, state.shells.faces)
    return state.with_split_faces(Ragged.joined(faces), np.concatenate(parents))


def lacks_fan(shells: Shells) -> Mask:
    """Tell which faces get Delaunay triangles, which depend on the frame and the numbering."""
    rings, _ = shells.flattened(np.arange(len(shells.faces)))
    return (shells.faces.sizes > 3) & ~rings.is_star_center(rings.centroids)


def _traced(twins: TwinSides) -> Ragged:
    """Walk along the directed edges of both sides, taking the sharpest left turn at each node."""
    sides = twins.first, twins.second
    ends = np.hstack([side.ends for side in sides])
    distinct = np.unique(twins.keys(ends), return_index=True)[1]
    tails, heads = ends[:, distinct]
    normals = np.hstack([s.shells.normals[:, s.shells.faces.owners] for s in sides])[:, distinct]
    vectors = twins.points[:, heads] - twins.points[:, tails]

    leaving = Ragged.from_owners(np.arange(len(tails)), tails, twins.points.shape[1]).take(heads)
    before, after = leaving.owners, leaving.values
    incoming, outgoing = vectors[:, before], vectors[:, after]
    turns = np.arctan2(dot(cross(incoming, outgoing), normals[:, before]), dot(incoming, outgoing))
    is_barred = dot(normals[:, before], normals[:, after]) < PARALLEL  # beyond a crease
    turns[is_barred | (heads[after] == tails[before])] = -np.inf
    following = after[np.lexsort((-turns, before))[leaving.starts]]
    if (edge := first_where(np.bincount(following, minlength=len(tails)) != 1)) is not None:
        raise twins.gluing.mismatch(twins.points[:, tails[edge]])

    roots = lowest_linked(len(tails), np.arange(len(tails)), following)
    firsts, labels = np.unique(roots, return_inverse=True)
    order = np.argsort(labels, kind="stable")
    rings, is_simple = loops(tails[order], heads[order], labels[order], len(firsts))
    if (edge := first_of(firsts[~is_simple])) is not None:
        raise twins.gluing.mismatch(twins.points[:, tails[edge]])
    return rings.of(tails[order])


def _hosts(twins: TwinSides, side: Side, parts: Shells) -> Indices:
    """Return the face that each part lies in: parts are in one if only foreign edges divide them.

    This needs no test of points against polygons, which rounding would spoil in slivers.
    """
    ends, owners = np.array([parts.tails, parts.heads]), parts.faces.owners
    own = positions(twins.keys(ends), twins.keys(side.ends))
    opposite = positions(twins.keys(ends[::-1]), twins.keys(ends))
    is_foreign = own < 0
    is_faulty = is_foreign & ((opposite < 0) | ~is_foreign[opposite])
    is_link = is_foreign & ~is_faulty
    patches = lowest_linked(len(parts.faces), owners[is_link], owners[opposite[is_link]])
    faces, hosts = side.shells.faces.owners[own], np.full(len(patches), -1)
    hosts[patches[owners[~is_foreign]]] = faces[~is_foreign]
    hosts = hosts[patches]
    is_faulty |= (hosts[owners] < 0) | (~is_foreign & (hosts[owners] != faces))
    if (entry := first_where(is_faulty)) is not None:
        raise twins.gluing.mismatch(parts.points[:, ends[:, entry]].mean(axis=1))
    return hosts


def _placed(
    shells: Shells, twins: TwinSides, side: Side, parts: Ragged, hosts: Indices
) -> tuple[Shells, Indices]:
    """Return the parts as faces of one side, with any new points, and the face that each splits."""
    gluing, count = twins.gluing, shells.points.shape[1]
    numbers = np.full(twins.points.shape[1], -1)
    numbers[side.nodes] = side.vertices
    nodes, entries = np.unique(parts.values, return_index=True)
    nodes, entries = nodes[numbers[nodes] < 0], entries[numbers[nodes] < 0]
    numbers[nodes] = count + np.arange(len(nodes))

    # New points go into the planes of their own faces, or noise would warp those.
    wholes = replace(shells, faces=shells.faces.take(side.faces))
    points, faces = twins.points[:, nodes], hosts[parts.owners[entries]]
    points = gluing.backward(points) if side is twins.first else points
    heights = dot(points - wholes.first_points[:, faces], wholes.normals[:, faces])
    if (node := first_of(nodes[np.abs(heights) > gluing.tolerance])) is not None:
        raise gluing.mismatch(twins.points[:, node])
    points = np.hstack([shells.points, points - heights * wholes.normals[:, faces]])

    split = np.flatnonzero(np.bincount(hosts)[hosts] > 1)
    rings = parts.take(split).of(numbers).reversed(np.full(len(split), side.is_reversed))
    placed = replace(shells, points=points, faces=rings)
    if split.size:
        is_folded = dot(placed.normals, wholes.normals[:, hosts[split]]) < PARALLEL
        if (node := first_of(parts.firsts[split[is_folded]])) is not None:
            raise gluing.mismatch(twins.points[:, node])
    return placed, side.faces[hosts[split]]
