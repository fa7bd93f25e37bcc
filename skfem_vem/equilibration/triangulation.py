"""The simplices of all cells, with numbers for their vertices, edges and faces."""

from dataclasses import dataclass

import numpy as np

from ..data import Coefficient
from ..elliptic.boundary import Dirichlet, Robin
from ..elliptic.discretization import Discretization
from ..space.polynomials import dimension
from ..support.arrays import Floats, Indices, Mask, groups, indicator, lowest_linked
from ..support.lazy import cached_property
from ..support.quadrature import point_count
from .bases import parts
from .bends import Bend, arcs_of
from .gluing import Gluing, glued_order
from .roughness import Samples
from .simplices import Simplices

# However coarse the mesh, data is sampled at about so many points, so that few peaks go unseen.
_FEWEST_POINTS = 2**15
_FINE_ORDERS = {2: (10, 15, 22, 32, 46), 3: (9, 13, 19)}
# Next to Dirichlet data that is a function, the potential's degree is higher by the first of
# these, or by the second if that leaves too much out.
EXTRA_DEGREES = {2: (3, 10), 3: (2, 6)}
# The entries of a work array that stays in the cache.
_BATCH_ENTRIES = 2**17


@dataclass(frozen=True, eq=False)
class Contact:
    """Both banks of one."""

    facets: Indices
    conductance: Coefficient


@dataclass(frozen=True, eq=False)
class Pieces:
    """The facets of simplices on which one condition holds."""

    facets: Indices  # of the mesh, that each lies in
    entities: list[Indices]  # (part, piece) for each dimension
    vertices: Indices  # (vertex, piece), among the mesh's simplex_points
    corners: Floats  # (dim, vertex, piece)
    bend: Bend | None


class Triangulation:
    """The sub-triangulation of a discrete problem. Its *facets* are those of the simplices.

    Attributes
    ----------
    entities, counts
        For each dimension, the numbers of every simplex's parts, ``(part, simplex)``, and how many
        there are in all. Those on two periodic sides are one.
    banks
        For each dimension, the parts of the facets on contacts, ``(bank, part, facet)``.
    boundary
        The `Pieces` of each of the ``conditions``.
    condition
        For each facet, its position in ``conditions``, or -1.
    batches
        The simplices of the cells that this rank owns.
    """

    def __init__(self, discretization: Discretization, extra: int, is_rough: bool = False) -> None:
        """``is_rough`` tells of further data, beside the problem's, that is given by a function."""
        self.mesh, self.partition = mesh, _ = discretization.mesh, discretization.partition
        self.dim, self.degree = mesh.dim(), discretization.space.degree + 1
        order = mesh.in_memory_order(np.arange(mesh.nelements))
        simplices = mesh.cell_simplices.take(order)
        self.cells = order[simplices.owners]
        # Vertices are numbered along the cells, so that neighbours are close in memory.
        place = np.full(mesh.simplex_points.shape[1], len(self.cells))
        place[simplices.values] = np.arange(len(self.cells))[:, None]
        self.gluings = [Gluing.of(joint) for joint in discretization.joints[::2]]
        self._old = glued_order(place, mesh.simplex_points, self.gluings)
        self._numbers = np.empty_like(self._old)
        self._numbers[self._old] = np.arange(len(self._old))

        self._keys: list[Indices] = []
        found = self._parts_of(simplices.values, self.dim - 1)
        self._vertices, self._merged = found[0], self._periodic_numbers()
        self.entities = [*self._glued(found), np.arange(len(self.cells))[None]]
        self.counts = [len(self._old), *map(len, self._keys), len(self.cells)]
        self.counts[: len(self._merged)] = [int(each.max()) + 1 for each in self._merged]
        self.banks = self._glued(self._twins(of_contacts=True))

        self.conditions: list[Dirichlet | Robin | Contact] = [
            *discretization.dirichlet,
            *discretization.robin,
            *(Contact(g.facets.ravel(), c) for g in self.gluings if (c := g.joint.conductance)),
        ]
        self.condition = np.full(self.counts[-2], -1)
        self.boundary = [self._located(k, each.facets) for k, each in enumerate(self.conditions)]
        self.is_dirichlet = (self.condition >= 0) & (self.condition < len(discretization.dirichlet))
        self.is_robin = self.condition >= len(discretization.dirichlet)
        self.batches = self._batches(discretization, extra, is_rough)

    def _parts_of(self, simplices: Indices, highest: int) -> list[Indices]:
        """The first call numbers the parts, and later ones look them up."""
        vertices, dim = np.sort(self._numbers[simplices], axis=1).T.copy(), simplices.shape[1] - 1
        found: list[Indices] = [vertices]
        for k in range(1, highest + 1):
            heads = [parts(dim, k - 1).index(part[:-1]) for part in parts(dim, k)]
            last = vertices[[part[-1] for part in parts(dim, k)]]
            keys = found[-1][heads] * len(self._numbers) + last
            if len(self._keys) < k:
                # With return_index the sort is stable, which on these keys is three times as fast.
                known, _, numbers = np.unique(keys.T, return_index=True, return_inverse=True)
                self._keys.append(known)
                found.append(numbers.reshape(keys.T.shape).T.copy())
            else:
                found.append(np.searchsorted(self._keys[k - 1], keys))
        return found

    def _twins(self, of_contacts: bool) -> list[Indices]:
        """Return the parts of the facets that lie on each other, ``(side, part, facet)``."""
        pairs = [each.vertices for each in self.gluings if each.is_contact == of_contacts]
        both = np.hstack([np.zeros((2, 0, self.dim), dtype=np.intp), *pairs])
        sides = (self._parts_of(side, self.dim - 1) for side in both)
        return [np.array(each) for each in zip(*sides, strict=True)]

    def _periodic_numbers(self) -> list[Indices]:
        """Return for each dimension the new number of every part; nothing if all stay."""
        return [
            np.unique(lowest_linked(len(known), *twins.reshape(2, -1)), return_inverse=True)[1]
            for known, twins in zip([self._old, *self._keys], self._twins(False), strict=True)
            if twins.size
        ]

    def _glued(self, found: list[Indices]) -> list[Indices]:
        return [new[old] for new, old in zip(self._merged, found, strict=False)] or found

    def _located(self, position: int, facets: Indices) -> Pieces:
        pieces = self.mesh.facet_simplices.take(facets := np.asarray(facets))
        found = self._parts_of(pieces.values, self.dim - 1)
        entities, vertices = self._glued(found), self._old[found[0]]
        self.condition[entities[-1]] = position
        corners, bend = self.mesh.simplex_points[:, vertices], Bend.of(self.mesh, vertices)
        return Pieces(facets[pieces.owners], entities, vertices, corners, bend)

    def vertices_of(self, rows: Indices) -> Indices:
        """Return those of some simplices, ``(vertex, simplex)``, as the mesh numbers them."""
        return self._old[self._vertices.take(rows, axis=1)]

    @cached_property
    def bank_of(self) -> Indices:
        """For each facet on a contact, which bank it is, and its place in ``banks``."""
        table, facets = np.zeros((2, self.counts[-2]), dtype=np.intp), self.banks[-1][:, 0]
        table[:, facets] = np.indices(facets.shape)
        return table

    def across_contacts(self, counts: dict[int, int]) -> Indices:
        """Return for each function of `numbering` the one that stands for it on all banks."""
        below = {k: count for k, count in counts.items() if k < self.dim}
        ours, theirs = (self.numbering([each[k] for each in self.banks], below) for k in (0, 1))
        total = sum(count * self.counts[k] for k, count in counts.items())
        return lowest_linked(total, ours.ravel(), theirs.ravel()) if ours.size else np.arange(total)

    @cached_property
    def sides(self) -> Indices:
        """The number of simplices at each facet."""
        return np.bincount(self.entities[-2].ravel())

    def boundary_samples(
        self, position: int, data: Coefficient, order: int, at_vertices: bool = False
    ) -> Samples:
        """Sample data on all the facets of one condition."""
        pieces = self.boundary[position]
        cells = self.mesh.f2t[0, pieces.facets]
        return Samples(data, cells, pieces.corners, order, None, at_vertices, pieces.bend)

    def touched_by(self, facets: Mask, k: int) -> Mask:
        """Return the parts of dimension k within these facets, which have conditions."""
        found = [b.entities[k][:, facets[b.entities[-1][0]]].ravel() for b in self.boundary]
        return indicator(np.concatenate(found), self.counts[k])

    def _batches(
        self, discretization: Discretization, extra: int, is_rough: bool
    ) -> list[Simplices]:
        rows = np.flatnonzero(self.partition.is_owned[self.cells])
        rough = [isinstance(c, Dirichlet) and c.value.has_function for c in self.conditions]
        is_lifted = self.touched_by(np.array([*rough, False])[self.condition], 1)
        degrees = self.degree + extra * is_lifted[self.entities[1]].max(axis=0)
        self.highest_degree = int(degrees.max())
        orders = np.maximum(2 * degrees, max(2 * self.degree + 1, discretization.intorder))
        if is_rough or discretization.has_functions:
            orders = np.maximum(orders, self._orders_by_size()[self.cells])
        kinds = 1 * (self.condition >= 0)[self.entities[-2]].max(axis=0)
        if (arcs := arcs_of(self.mesh)) is not None:
            vertices = self._old[self._vertices]
            is_bent = arcs.find(vertices, np.roll(vertices, 1, axis=0)).max(axis=0) >= 0
            orders = np.maximum(orders, is_bent * (2 * degrees + arcs.slopes.shape[1] + 2))
            kinds += 2 * is_bent
        batches = []
        for like in groups(degrees[rows], orders[rows], kinds[rows]):
            degree, order = int(degrees[rows[like[0]]]), int(orders[rows[like[0]]])
            each = max(point_count(self.dim, order), self.dim * dimension(degree, self.dim))
            size = max(_BATCH_ENTRIES // each, 256)
            batches += [
                self._batch(rows[like[start : start + size]], degree, order)
                for start in range(0, len(like), size)
            ]
        return batches

    def _orders_by_size(self) -> Indices:
        mesh, orders = self.mesh, np.array([0, *_FINE_ORDERS[self.dim]])
        wanted = _FEWEST_POINTS * mesh.measures / mesh.measures.sum() / mesh.cell_simplices.sizes
        counts = [point_count(self.dim, order) for order in _FINE_ORDERS[self.dim]]
        return orders[np.searchsorted(counts, wanted)]

    def _batch(self, rows: Indices, degree: int, order: int) -> Simplices:
        entities, cells = [each.take(rows, axis=1) for each in self.entities], self.cells[rows]
        origins = self.mesh.centroids.take(cells, axis=1)
        vertices = self.vertices_of(rows)
        corners = self.mesh.simplex_points.take(vertices, axis=1) - origins[:, None]
        bend = Bend.of(self.mesh, vertices)
        return Simplices(rows, cells, origins, corners, entities, degree, order, bend)

    def numbering(self, entities: list[Indices], counts: dict[int, int]) -> Indices:
        """Return ``(function, simplex)`` for so many functions on the parts of each dimension."""
        start, rows = 0, []
        for k, count in counts.items():
            own = start + count * entities[k][:, None] + np.arange(count)[:, None]
            rows.append(own.reshape(len(own) * count, own.shape[2]))
            start += count * self.counts[k]
        return np.vstack(rows)
