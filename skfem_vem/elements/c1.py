"""The virtual element for plates, whose functions have continuous gradients."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import chain
from typing import ClassVar

import numpy as np

from ..mesh import Mesh
from ..space import Element, Operator, Space
from ..space.element import HIGHEST_DEGREE
from ..space.facets import facet_projection, reference_edge
from ..space.gauss import Gauss
from ..space.local import LocalSpaces
from ..space.polynomials import Polynomials, dimension
from ..space.projection import Projection
from ..space.space import CellFunction
from ..support.arrays import Floats, Indices, Numbers
from .conforming.edges import reference_edge_space
from .conforming.projectors import fitted_value
from .thin_cells import checked_for_thin_cells

# To differentiate a user's function, it is fitted in each cell by a polynomial so much higher.
_EXTRA_FOR_SLOPES = 4


@dataclass(frozen=True)
class ElementC1(Element):
    """Functions with continuous gradients in 2D, for equations of fourth order.

    Forms get ``dd(u)``. A vertex has the dofs ``u``, ``u_x`` and ``u_y``. An edge has the moments
    ``u`` up to ``degree - 4``, and ``u_n`` of the derivative along ``mesh.facet_normals`` up to
    ``degree - 3``. A cell has the moments up to ``degree - 4``.

    Parameters
    ----------
    degree
        From 2 to 20.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> basis = vem.Basis(vem.generate.squares(1), ElementC1(2))
    >>> basis.dofs_of(lambda x: x[0] ** 2 + 3 * x[1])[basis.nodal_dofs[:, 3]].round(6)
    array([4., 2., 3.])
    """

    order: ClassVar[int] = 2

    def __post_init__(self) -> None:
        self._check(lowest_degree=2)

    def dof_counts(self, mesh: Mesh) -> list[int]:
        self._require_straight(mesh, needs_plane=True)
        p = self.degree
        return [3, dimension(p - 4, 1) + dimension(p - 3, 1), dimension(p - 4, 2)]

    def dof_names(self, dim: int, counts: list[int]) -> list[list[str]]:
        on_edges = ["u"] * dimension(self.degree - 4, 1) + ["u_n"] * (self.degree - 2)
        return [["u", "u_x", "u_y"], on_edges, ["u"] * counts[2]]

    def operators(self, dim: int) -> dict[str, Operator]:
        names = ["value", "grad", "hess"]
        return {name: Operator((2,) * k, self.degree - k) for k, name in enumerate(names)}

    def space(self, mesh: Mesh, cells: Indices | None = None) -> Space:
        return checked_for_thin_cells(C1Space(mesh, self, cells))


class C1Space(Space):
    """On an edge, v is of degree max(p, 3) and dv/dn of degree p - 1.

    In a cell, its bilaplacian is a polynomial.
    """

    def fill(self, local: LocalSpaces, projection: Projection) -> None:
        """The gradient follows from the value by Gauss's theorem, and the Hessian from that."""
        mesh, p, (batch, size) = self.mesh, self.degree, local.dofs.shape
        gauss, own = Gauss.on(mesh, local.cells, projection.basis), self.dofs.widths[2]
        corners = mesh.p.T[mesh.stacked(mesh.cell_entities[0], local.cells)].mT
        values = projection.basis(corners - mesh.centroids.T[local.cells, :, None]).mT
        lower = gauss.derivatives.shape[2]
        slopes = values[:, None, :, :lower] @ gauss.derivatives
        normal = np.einsum("bdf,bdij->bfij", gauss.normals, gauss.derivatives)
        at_vertices = np.stack([values, slopes[:, 0], slopes[:, 1]], axis=2)
        on_edges = np.concatenate(
            [gauss.moments[:, :, : max(p - 3, 0)], gauss.moments[:, :, : p - 2, :lower] @ normal], 2
        )
        outer = np.concatenate(
            [part.reshape(batch, -1, values.shape[2]) for part in (at_vertices, on_edges)], axis=1
        )
        local.polynomial_dofs[:, : size - own] = outer
        local.polynomial_dofs[:, size - own :] = np.eye(own, values.shape[2])

        scales = self.dof_scales(local)
        fitted_value(scales[:, :, None] * local.polynomial_dofs, own, out=local.value)
        local.value[:] *= scales[:, None]

        traces = self._traces(gauss.facets, local.dofs)[..., :p, :].reshape(3, batch, -1, size)
        local.gradient[:] = gauss.gradient(traces[0], local.value, slice(lower))
        tests = slice(dimension(p - 2, 2))
        for k in range(2):
            local.operators["hess"][:, k] = gauss.gradient(
                traces[1 + k], local.gradient[:, k], tests
            )

    def dof_scales(self, local: LocalSpaces) -> Floats:
        """A derivative times a length compares with a value."""
        corners = self.mesh.cell_entities[0].sizes[local.cells[0]]
        at_vertex, on_edge, inside = self.element.dof_names(2, self.dofs.widths)
        is_value = np.array(at_vertex * corners + on_edge * corners + inside) == "u"
        return np.where(is_value, 1.0, self.mesh.diameters[local.cells, None] / self.degree)

    def _traces(self, edges: Indices, dofs: Indices) -> Floats:
        """Return v, v_x and v_y on ``(batch, edge)``, as ``(3, batch, edge, moment, dof)``."""
        mesh, p, count = self.mesh, self.degree, dimension(self.degree - 4, 1)
        picks = 1.0 * (self.dofs.of_edges(edges)[..., None] == dofs[:, None, None])
        chords = np.diff(mesh.p[:, mesh.edges.T[edges]])[..., None]
        normals = mesh.facet_normals[:, edges, None, None]
        values, dx, dy = (picks[:, :, [k, k + 3]] for k in range(3))
        along, across = (vector[0] * dx + vector[1] * dy for vector in (chords, normals))

        hermite, slope = _hermite(max(p, 3))
        known = np.concatenate([values, along, picks[:, :, 6 : 6 + count]], axis=2)
        gradient = chords / (chords**2).sum(axis=0) * (slope @ known)
        lagrange = reference_edge_space(p - 1, "orthonormal").projector
        known_across = np.concatenate([across, picks[:, :, 6 + count :]], axis=2)
        gradient[..., :p, :] += normals * (lagrange @ known_across)
        return np.concatenate([(hermite @ known)[None], gradient])

    def trace(self, facets: Indices, local: LocalSpaces) -> tuple[Floats, ...]:
        return tuple(self._traces(facets[:, None], local.dofs)[:, :, 0])

    def facet_projection(self, facets: Indices, order: int) -> Projection:
        return facet_projection(self.mesh, facets, max(self.degree, 3), order)

    @property
    def moment_degree(self) -> int:
        return self.degree - 4

    def dofs_of(self, function: CellFunction, order: int) -> Numbers:
        degree = min(self.degree + _EXTRA_FOR_SLOPES, HIGHEST_DEGREE)
        order = max(order, 2 * degree)
        inside = self.cell_dofs_of(function, self.cells, order)
        return self.joined(chain(self._edge_dofs_of(function, degree, order), inside))

    def _edge_dofs_of(
        self, function: CellFunction, degree: int, order: int
    ) -> Iterator[tuple[Indices, Numbers]]:
        mesh, p = self.mesh, self.degree
        for edges in mesh.cell_batches(mesh.f2t[0], order, dimension(degree, 2)):
            cells, edge = mesh.f2t[0, edges], self.facet_projection(edges, order)
            points = np.concatenate([mesh.p.T[mesh.edges.T[edges]].mT, edge.rule.points], axis=2)
            values = np.broadcast_to(function(cells, points), points[:, 0].shape)
            fit = _fitted(mesh, function, cells, degree, order)
            slopes = fit.gradient()(points - mesh.centroids.T[cells, :, None])
            across = np.einsum("db,bdq->bq", mesh.facet_normals[:, edges], slopes[:, :, 2:])
            ends = np.concatenate([values[:, None, :2], slopes[:, :, :2]], axis=1)
            dofs = [
                ends.mT.reshape(-1, 6),
                edge.coefficients(values[:, 2:], p - 4),
                edge.coefficients(across, p - 3),
            ]
            yield self.dofs.of_edges(edges), np.hstack(dofs)


def _fitted(
    mesh: Mesh, function: CellFunction, cells: Indices, degree: int, order: int
) -> Polynomials:
    """Return the L2 projection of a function less a constant, whose rounding would be amplified."""
    projection = Projection.of_degree(mesh.cell_rule(cells, order), degree)
    values = function(cells, projection.rule.points)
    return projection.basis.combined(projection.coefficients(values - values[:, :1], degree))


@cache
def _hermite(degree: int) -> tuple[Floats, Floats]:
    """Return a polynomial on the reference edge, and its derivative.

    Both are maps from its values at the ends, its slopes there, and its first moments.
    """
    edge, ends = reference_edge(degree), np.array([[[-0.5, 0.5]]])
    slopes = edge.basis.gradient()
    known = [edge.basis(ends)[0].T, slopes(ends)[0, :, 0].T, np.eye(degree - 3, degree + 1)]
    polynomial = np.linalg.inv(np.vstack(known))
    return polynomial, edge.coefficients(slopes(edge.offsets), degree)[0, :, 0].T @ polynomial
