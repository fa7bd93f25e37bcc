"""Join cells into larger polygons or polyhedra."""

import numbers
from typing import TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ..errors import MeshError, MeshWarning
from ..mesh import Mesh, MeshPolygon
from ..mesh.base import require_mesh
from ..support.arrays import Indices, Mask, labels_of, lowest_linked
from ..support.ragged import unique_per_row
from ..support.reporting import require_integer, warn
from .long_edges import with_long_edges
from .structured import random_generator

_Mesh = TypeVar("_Mesh", bound=Mesh)
_DEFAULT_MEMBERS = {2: 4, 3: 8}


def agglomerate(
    mesh: _Mesh, count_or_labels: ArrayLike | None = None, *, seed: int | None = 0
) -> _Mesh:
    """Join neighbouring cells into compact polygons or polyhedra that have no holes.

    No cell reaches across a named facet or the border of a subdomain, so names carry over. Cell
    data is averaged; of integers, the first cell's are taken. A graded mesh stays graded. Curves
    are kept, and the edges of a cell along one of them are merged.

    Parameters
    ----------
    mesh
        The fine mesh, in 2D or 3D.
    count_or_labels
        The number of cells to end with; by default a quarter of them, and in 3D an eighth. Or
        a label for each cell, ``(nelements,)``, as from a partitioner: those with one label are
        joined if possible.
    seed
        The seed of the random numbers that break ties, by default 0. None takes a fresh one.

    Returns
    -------
    Mesh
        A mesh of the same domain and class, without point data. If names and holes do not allow
        as few cells as were asked for, it has more, and a `MeshWarning` says so.

    Examples
    --------
    >>> from skfem_vem.generate import hexagons
    >>> agglomerate(hexagons(6), 5).nelements
    5
    """
    require_mesh(mesh)
    is_open, wanted = ~mesh.interfaces(), max(mesh.nelements // _DEFAULT_MEMBERS[mesh.dim()], 1)
    is_count = isinstance(count_or_labels, numbers.Number)
    if is_count:
        wanted = require_integer(
            "The number of cells", count_or_labels, 1, mesh.nelements, MeshError
        )
    elif count_or_labels is not None:
        given, wanted = np.asarray(count_or_labels), 1
        if given.shape != (mesh.nelements,):
            raise MeshError(f"Expected {mesh.nelements} labels, not an array of {given.shape}.")
        is_open &= given[mesh.f2t[0]] == given[mesh.f2t[1]]

    labels, random = np.arange(mesh.nelements), random_generator(seed)
    most_members = 1.5 * mesh.nelements / wanted
    while (count := labels.max() + 1) > wanted:
        members = np.bincount(labels)
        pairs = _joinable_pairs(mesh, labels, is_open, random)
        if not pairs.size:
            break
        sizes = members[pairs].sum(axis=0)
        pairs = _matching(pairs[:, sizes <= max(most_members, sizes.min())], count)[
            :, : count - wanted
        ]
        labels = np.unique(lowest_linked(count, *pairs), return_inverse=True)[1][labels]
    if is_count and count > wanted:
        warn(
            f"The names and holes of the mesh allowed only {count} cells, not {wanted}.",
            MeshWarning,
        )
    result = mesh.joined(labels)
    if isinstance(result, MeshPolygon):
        return cast(_Mesh, with_long_edges(result, result.is_curved_facet))
    return result


def _joinable_pairs(
    mesh: Mesh, labels: Indices, is_open: Mask, random: np.random.Generator
) -> Indices:
    """Return the pairs of groups, ``(2, n)``, whose union is a ball; the best ones first."""
    sides, count = np.append(labels, -1)[mesh.f2t], labels.max() + 1
    outer = np.flatnonzero(sides[0] != sides[1])
    surfaces = np.bincount(sides[:, outer].ravel() + 1, np.tile(mesh.facet_measures[outer], 2))[1:]
    facets = outer[sides[1, outer] >= 0]
    keys, pair_of = np.unique(np.sort(sides[:, facets], axis=0).T @ [count, 1], return_inverse=True)
    pairs = np.array(np.divmod(keys, count))
    if not facets.size:
        return pairs
    is_joinable = np.bincount(pair_of, ~is_open[facets]) == 0
    is_joinable &= _meet_in_a_disc(mesh, labels, pairs, facets, pair_of)

    surface = surfaces[pairs].sum(axis=0) - 2 * np.bincount(pair_of, mesh.facet_measures[facets])
    volume = np.bincount(labels, mesh.measures)[pairs].sum(axis=0)
    costs = surface / volume ** (1 - 1 / mesh.dim()) * np.bincount(labels)[pairs].sum(axis=0) ** 0.3
    order = np.argsort(costs * random.uniform(1, 1.02, len(costs)))
    return pairs[:, order[is_joinable[order]]]


def _meet_in_a_disc(
    mesh: Mesh, labels: Indices, pairs: Indices, facets: Indices, pair_of: Indices
) -> Mask:
    """Their common facets must be connected, without a hole, and all that they have in common."""
    total, dim = pairs.shape[1], mesh.dim()
    is_disc, euler = np.ones(total, dtype=bool), (-1) ** (dim - 1) * np.bincount(pair_of)
    for k in range(dim - 1):
        around, parts = mesh.cell_entities[k], mesh.facet_entities[k].take(facets)
        owned = unique_per_row(around.values, labels[around.owners], labels.max() + 1)
        incidence = csr_array((np.ones(len(owned.values)), owned.values, owned.offsets))
        counts = unique_per_row(parts.values, pair_of[parts.owners], total).sizes
        is_disc &= counts == (incidence @ incidence.T)[pairs[0], pairs[1]]
        euler += (-1) ** k * counts
    joints = len(facets) + labels_of(parts.values, pair_of[parts.owners])
    roots = lowest_linked(joints.max() + 1, parts.owners, joints)[: len(facets)]
    return is_disc & (euler == 1) & (np.bincount(pair_of, roots == np.arange(len(facets))) == 1)


def _matching(pairs: Indices, count: int) -> Indices:
    """Take the pairs in their order, skipping those with a member that is taken already."""
    is_chosen, is_taken = np.zeros(pairs.shape[1], dtype=bool), np.zeros(count, dtype=bool)
    waiting = np.arange(pairs.shape[1])
    while waiting.size:
        best = np.full(count, pairs.shape[1])
        np.minimum.at(best, pairs[:, waiting].ravel(), np.tile(waiting, 2))
        mutual = waiting[(best[pairs[:, waiting]] == waiting).all(axis=0)]
        is_chosen[mutual], is_taken[pairs[:, mutual]] = True, True
        waiting = waiting[~is_taken[pairs[:, waiting]].any(axis=0)]
    return pairs[:, is_chosen]
