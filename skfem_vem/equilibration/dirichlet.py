"""What is given of the potential: its Dirichlet values, and its jumps between periodic sides."""

import numpy as np

from ..data import Coefficient
from ..elements.conforming.ties import Links
from ..elliptic.discretization import Discretization
from ..support.arrays import EPSILON, Floats, Mask
from ..support.reporting import format_point
from .bases import bubble_count, interpolation, potential_basis
from .data import LEAST_JUMP
from .polynomials import at_rule, barycentric_rule, on_facet
from .simplices import Simplices
from .triangulation import Pieces, Triangulation

# Data that differs by more than this part of its size, or the solution's, at one point has a jump.
_JUMP = 1e-9
# What the polynomials leave out of the data is only estimated. That fails on a facet where they
# miss the first part of its variation, and matters if it makes up the second part of the bound.
_UNRESOLVED, _NOTABLE = 0.3, 0.2


class BoundaryValues:
    """The data's coefficients in the potentials of each vertex, edge and face that it covers.

    They go up to a higher degree than the potential has elsewhere, so that little is left out.
    """

    def __init__(self, discretization: Discretization, mesh: Triangulation, level: float) -> None:
        self._conditions, self._mesh = discretization.dirichlet, mesh
        self._diffusion, self._level = discretization.diffusion, level
        degree, dims = mesh.highest_degree, range(mesh.dim)
        self._tables = [np.zeros((mesh.counts[k], bubble_count(degree, k))) for k in dims]
        nodes, fit = interpolation(mesh.dim - 1, degree)
        at_vertices, self._shifts = [], _shifts(discretization, mesh)
        # The place of a jump in the data, if there is one.
        self.jump: Floats | None = None
        for position, condition in enumerate(self._conditions):
            pieces = mesh.boundary[position]
            if not pieces.facets.size:
                continue
            # Where a contact ends the data may jump, and each bank takes its own limit.
            is_beside = np.isin(pieces.entities[0], mesh.banks[0]).max(axis=0)
            if condition.value.has_function and self.jump is None:
                at_ends = not is_beside.any()
                samples = mesh.boundary_samples(position, condition.value, 2 * degree, at_ends)
                self.jump = samples.suspects(LEAST_JUMP / 1000).jump()
            values = _sampled(condition.value, mesh, pieces, nodes, is_beside)
            self._level = max(self._level, float(np.abs(values).max()))
            # Less a constant, the higher coefficients of a constant are exactly zero.
            coefficients = (values - values[:, :1]) @ fit.T
            coefficients[:, : mesh.dim] = values[:, : mesh.dim] - self._shifts[pieces.vertices.T]
            at_vertices.append((pieces, coefficients[:, : mesh.dim].T))
            for table, numbers in zip(self._tables, pieces.entities, strict=True):
                own, coefficients = np.hsplit(coefficients, [len(numbers) * table.shape[1]])
                table[numbers.T] = own.reshape(*numbers.T.shape, table.shape[1])
        for pieces, values in at_vertices:
            is_other = np.abs(self._tables[0][pieces.entities[0], 0] - values) > _JUMP * self._level
            self.jump = pieces.corners[:, is_other][:, 0] if is_other.any() else self.jump

    def dofs(self) -> Floats:
        """Return the dofs of the potential's own degree, as `Triangulation.numbering` has them."""
        mesh = self._mesh
        lower = [table[:, : bubble_count(mesh.degree, k)] for k, table in enumerate(self._tables)]
        inner = np.zeros(mesh.counts[-1] * bubble_count(mesh.degree, mesh.dim))
        return np.concatenate([*map(np.ravel, lower), inner])

    def shifts(self, T: Simplices) -> Floats:
        """Return the values at the vertices of a linear potential with the periodic jumps."""
        return self._shifts[self._mesh.vertices_of(T.rows)]

    def lifting(self, T: Simplices) -> Floats:
        """Return that potential, plus the polynomial that the higher coefficients make."""
        rows = [self.shifts(T)]
        if T.degree == self._mesh.degree and not rows[0].any():
            return np.zeros((1, len(T.rows)))
        for k, table in enumerate(self._tables[1:], 1):
            own = table[T.entities[k], : bubble_count(T.degree, k)].mT.copy()
            own[:, : bubble_count(self._mesh.degree, k)] = 0
            rows.append(own.reshape(-1, len(T.rows)))
        coefficients = np.vstack(rows)
        return potential_basis(T.dim, T.degree)[:, : len(coefficients)] @ coefficients

    def left_out(self, T: Simplices, s: Floats) -> Floats:
        """Estimate the energy of a lifting of g - s, as 4 kappa degree^2 ||g - s||^2 / height.

        Returns that for each simplex, and the part of it that is from unresolved data.
        """
        squares, order = np.zeros((2, len(T.rows))), T.order + 20 // (T.dim - 1) ** 2
        if T.degree == self._mesh.degree:
            return squares
        nodes, weights = barycentric_rule(T.dim - 1, order)
        for facet, positions in enumerate(self._mesh.condition[T.entities[-2]]):
            for position in np.unique(positions[self._mesh.is_dirichlet[T.entities[-2][facet]]]):
                part = T.subset(chosen := np.flatnonzero(positions == position))
                points = part.origins[:, None] + part.offsets(on_facet(nodes, facet))
                g = part.sample(self._conditions[position].value, points)
                misfit = g - at_rule(T.dim, T.degree, order, facet) @ s[:, chosen]
                misfit = (np.abs(misfit) - 100 * T.degree * EPSILON * self._level).clip(0)
                areas, kappa = part.areas[facet], part.mean(part.sample(self._diffusion))
                stiffness = np.einsum("in,ijn,jn->n", areas, kappa, areas) / part.measures
                missed = weights @ misfit**2
                energies = 4 * T.degree**2 * stiffness * missed / T.dim
                squares[:, chosen] += energies, energies * (missed > _UNRESOLVED**2 * g.var(axis=0))
        return squares

    def needs_more(self, left_out: Floats, square: float) -> bool:
        """Tell whether a higher degree is called for. ``square`` is that of the bound."""
        return self.jump is None and left_out.sum() > _NOTABLE**2 * square

    def failed_assumptions(self, unresolved: Floats, square: float) -> list[str]:
        if self.jump is not None:
            place = format_point(self.jump)
            return [f"The Dirichlet data jumps at {place}, so the solution has no finite energy."]
        if not self.needs_more(unresolved, square):
            return []
        place = format_point(self._mesh.mesh.centroids[:, self._mesh.cells[unresolved.argmax()]])
        return [f"The mesh does not resolve the Dirichlet data near {place}."]


def _sampled(
    data: Coefficient, mesh: Triangulation, pieces: Pieces, nodes: Floats, is_limit: Mask
) -> Floats:
    """Return ``(piece, node)``; on some pieces, the limits from their middles."""
    points, cells = pieces.corners.transpose(2, 0, 1) @ nodes, mesh.mesh.f2t[0, pieces.facets]
    if pieces.bend is not None:
        points += pieces.bend.shifts(nodes).transpose(2, 0, 1)
    values = np.broadcast_to(data(cells, points), points[:, 0].shape).copy()
    if is_limit.any():
        points, room = points[is_limit], mesh.mesh.facet_diameters[pieces.facets[is_limit]]
        inward = (points.mean(axis=2, keepdims=True) - points) / room[:, None, None]
        values[is_limit] = data.limit(cells[is_limit], points, inward, room)
    return values


def _shifts(discretization: Discretization, mesh: Triangulation) -> Floats:
    """Return a value at each vertex, such that those on periodic sides differ by their jumps."""
    count, sides = mesh.mesh.simplex_points.shape[1], discretization.periodic
    if not any(side.jump for side in sides):
        return np.zeros(count)
    pairs = [each.vertices.reshape(2, -1) for each in mesh.gluings if not each.is_contact]
    steps = np.repeat([side.jump for side in sides], [each.shape[1] for each in pairs])
    tails, heads = np.hstack(pairs)
    return Links(count, tails, heads, np.ones(len(steps)), steps).solved()[2]
