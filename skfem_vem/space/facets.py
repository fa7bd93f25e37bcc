"""Orthonormal polynomials on facets, which are the same for every element and from both sides."""

from functools import cache

import numpy as np

from ..mesh import Mesh
from ..mesh.solid.shells import tangents
from ..support.arrays import Indices
from ..support.quadrature import Rule, simplex_rule
from .polynomials import orthonormal_basis
from .projection import Projection


def reference_rule(order: int) -> Rule:
    """Return quadrature on the edge from -1/2 to 1/2."""
    points, weights = simplex_rule(1, order)
    return Rule(np.zeros((1, 1)), points[None] - 0.5, weights[None], np.ones(1))


@cache
def reference_edge(degree: int) -> Projection:
    """Return Legendre's polynomials on that edge. Each edge runs from its lower vertex on."""
    return Projection.of_degree(reference_rule(2 * max(degree, 1)), degree)


def facet_projection(mesh: Mesh, facets: Indices, degree: int, order: int) -> Projection:
    """Return the polynomials of facets of one type, at the points of a rule of that order."""
    rule = mesh.facet_rule(facets, order)
    if mesh.dim() == 2:
        places = reference_rule(mesh.facet_order(facets, order)).offsets
        return Projection(rule, reference_edge(degree).basis, places)
    exact, centroids = mesh.facet_rule(facets, 2 * max(degree, 1)), mesh.facet_centroids.T[facets]
    planes = tangents(mesh.facet_normals[:, facets]).transpose(2, 0, 1)
    basis = orthonormal_basis(planes @ exact.offsets_from(centroids), exact.weights, degree)
    return Projection(rule, basis, planes @ rule.offsets_from(centroids))
