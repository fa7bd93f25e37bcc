"""The space on edges, where it is just the polynomials."""

from functools import cache

import numpy as np

from ...space.facets import reference_edge, reference_rule
from ...space.polynomials import Polynomials
from ...support.arrays import Floats, Indices, Numbers
from ...support.lazy import cached_property
from ...support.quadrature import simplex_rule
from .projectors import MomentMatrix, Moments, value_projector


class ReferenceEdge:
    """The edge from -1/2 to 1/2, which serves for all, each from its lower vertex on."""

    def __init__(self, degree: int, moments: Moments) -> None:
        self.projection = reference_edge(degree)
        matrix = MomentMatrix.of(self.projection, np.ones(1), moments)
        self.moments = matrix.dofs[0]
        ends = self.basis(np.array([[[-0.5, 0.5]]])).mT
        polynomial_dofs = np.concatenate([ends, matrix.dofs], axis=1)
        self.degree, self._polynomial_dofs = degree, polynomial_dofs[0]
        self.projector = value_projector(polynomial_dofs, matrix)
        # A polynomial on the edge is known by its values at the Gauss nodes.
        self.nodes = self.projection.offsets[0, 0] + 0.5
        from_nodes = self.projection.basis_values[0] * self.projection.rule.weights
        self.dofs_from_nodes = polynomial_dofs[0] @ from_nodes
        self.means_from_nodes = self.projector[0].T @ from_nodes

    @cached_property
    def _projectors(self) -> Floats:
        projectors = np.zeros((self.degree + 1,) * 3)
        for count in range(2, self.degree + 1):
            projectors[count - 1, :count, :count] = np.linalg.inv(
                self._polynomial_dofs[:count, :count]
            )
        projectors[-1] = self.projector[0]
        return projectors

    def projectors(self, degrees: Indices | None) -> Floats:
        """Return those of edges of lower degrees, padded with zeros; with None, one for all."""
        return self.projector if degrees is None else self._projectors[degrees]

    def embeddings(self, degrees: Indices) -> Floats:
        """Return the maps from the dofs of such edges to the moments of this degree."""
        return (self._polynomial_dofs[2:] @ self._projectors)[degrees]

    @property
    def basis(self) -> Polynomials:
        return self.projection.basis

    def points(self, ends: Floats, order: int) -> Floats:
        """Return quadrature points ``(batch, dim, edge * point)`` on ``(batch, dim, edge, 2)``."""
        return (ends[..., :1] + np.diff(ends) * simplex_rule(1, order)[0]).reshape(
            *ends.shape[:2], -1
        )

    def moments_of(self, values: Numbers, order: int) -> Numbers:
        """Return ``(..., edge * moment)`` from values at those points."""
        rule = reference_rule(order)
        weights = (self.basis(rule.offsets)[0] * rule.weights).T @ self.moments.T
        return (values.reshape(-1, len(weights)) @ weights).reshape(*values.shape[:-1], -1)


reference_edge_space = cache(ReferenceEdge)
