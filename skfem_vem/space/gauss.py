"""Gauss's theorem on a batch of cells, by which derivatives follow from moments."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..mesh import Mesh
from ..support.arrays import Floats, Indices, Mask, groups
from ..support.lazy import cached_property
from .facets import facet_projection, reference_edge
from .polynomials import Polynomials, dimension, exponents


@dataclass(frozen=True, eq=False)
class Gauss:
    """The flat facets of like cells, with the cells' polynomials m, of degree k.

    Moments on a facet are taken against its own polynomials, up to degree k - 1.
    """

    basis: Polynomials
    facets: Indices  # (batch, facet)
    normals: Floats  # (batch, dim, facet), out of the cell f2t[0]
    shares: Floats  # (batch, facet): |f| / |E|, negative if the normal points inwards
    moments: Floats  # (batch, facet, moment, polynomial m); zero on a facet that pads

    @classmethod
    def on(cls, mesh: Mesh, cells: Indices, basis: Polynomials) -> "Gauss":
        rows = mesh.cell_entities[-1]
        facets = mesh.stacked(rows, cells)
        is_real = np.arange(facets.shape[1]) < rows.sizes[cells, None]
        signs = np.where(mesh.f2t[0].take(facets) == cells[:, None], 1.0, -1.0) * is_real
        return cls(
            basis,
            facets,
            mesh.facet_normals.take(facets, axis=1).swapaxes(0, 1),
            signs * mesh.facet_measures.take(facets) / mesh.measures[cells, None],
            _on_edges(mesh, cells, facets, basis)
            if mesh.dim() == 2
            else _on_faces(mesh, cells, facets, is_real, basis),
        )

    @property
    def facet_moments(self) -> Floats:
        """The moments of m, one facet after the other: ``(batch, moment, polynomial)``."""
        return self.moments.reshape(len(self.moments), -1, self.moments.shape[-1])

    @cached_property
    def outflow(self) -> Floats:
        """The map from those moments of v to <v, m n> / |E|, ``(batch, dim, polynomial, moment)``.

        It is exact if m is of degree k - 1, or if v is so on each facet.
        """
        weights = (self.shares[:, None] * self.normals).repeat(self.moments.shape[2], axis=2)
        return weights[:, :, None] * self.facet_moments.mT[:, None]

    @cached_property
    def derivatives(self) -> Floats:
        """The coefficients of grad m, ``(batch, dim, coefficient, polynomial m)``.

        For q of a lower degree than m, (grad m, q) = <m, q n>, as m is orthogonal to grad q.
        """
        is_lower = _is_lower(self.basis.degree, self.normals.shape[1])
        return self.outflow[:, :, : len(is_lower)] @ self.facet_moments[:, None] * is_lower

    def gradient(self, traces: Floats, inside: Floats, tests: slice) -> Floats:
        """Return (grad v, m) = <v, m n> - (v, grad m), as ``(batch, dim, m, dof)``.

        ``traces`` and ``inside`` map the dofs of v to its moments on the facets and in the cell.
        """
        derivatives = self.derivatives[:, :, : inside.shape[1], tests]
        return (
            self.outflow[:, :, tests] @ traces[:, None]
            - derivatives.mT @ inside[:, None, : derivatives.shape[2]]
        )


@cache
def _is_lower(degree: int, dim: int) -> Mask:
    degrees = exponents(degree, dim).sum(axis=1)
    return degrees[: dimension(degree - 1, dim), None] < degrees


def _on_edges(mesh: Mesh, cells: Indices, edges: Indices, basis: Polynomials) -> Floats:
    edge = reference_edge(basis.degree)
    along = edge.offsets[0, 0] + 0.5
    tests = edge.basis_values[0, :-1] * edge.rule.weights
    ends = mesh.p.take(mesh.edges.T.take(edges, axis=0), axis=1)
    ends -= mesh.centroids[:, cells, None, None]
    nodes = (ends.reshape(-1, 2) @ [1 - along, along]).reshape(2, len(cells), -1)
    moments = basis(nodes.swapaxes(0, 1)).reshape(-1, len(along)) @ tests.T
    moments = moments.reshape(len(cells), -1, edges.shape[1], len(tests))
    return np.ascontiguousarray(moments.transpose(0, 2, 3, 1))


def _on_faces(
    mesh: Mesh, cells: Indices, faces: Indices, is_real: Mask, basis: Polynomials
) -> Floats:
    degree, (rows, places) = basis.degree, np.nonzero(is_real)
    moments = np.zeros((*faces.shape, dimension(degree - 1, 2), dimension(degree, 3)))
    for like in groups(mesh.facet_types[faces[is_real]]):
        row, place = rows[like], places[like]
        face = facet_projection(mesh, faces[row, place], degree - 1, 2 * degree - 1)
        values = basis[row](face.rule.offsets_from(mesh.centroids.T[cells[row]]))
        moments[row, place] = face.coefficients(values, degree - 1).mT
    return moments
