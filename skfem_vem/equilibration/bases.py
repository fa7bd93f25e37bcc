"""Hierarchical bases of potentials and of fluxes on the unit simplex.

Every simplex lists its vertices in ascending order, so neighbours see a common edge or face alike,
and one basis serves for all. Functions are given by their coefficients in orthonormal polynomials.
They are made nearly orthogonal on a regular simplex, so that Jacobi's preconditioner works well.
"""

import itertools
from functools import cache

import numpy as np
from scipy.linalg import block_diag, null_space

from ..space.polynomials import dimension
from ..support.arrays import Floats
from . import polynomials
from .polynomials import barycentric_rule, derivatives, projector, restriction


@cache
def parts(dim: int, k: int) -> list[tuple[int, ...]]:
    """Return the vertices of each part of dimension k. Facet i is opposite to vertex i."""
    return list(itertools.combinations(range(dim + 1), k + 1))[:: -1 if 0 < k == dim - 1 else 1]


def _regular_edges(dim: int) -> Floats:
    """Return the Jacobian of a map onto a regular simplex."""
    return np.linalg.cholesky(np.eye(dim) + 1).T


def bubble_count(degree: int, k: int) -> int:
    """Return the number of potentials that belong to a part of dimension k."""
    return dimension(degree - k - 1, k)


def _potentials(points: Floats, degree: int) -> Floats:
    """Return ``(function, point)``: for each part, those that vanish where it is not touched."""
    dim = len(points) - 1
    return np.vstack(
        [
            own.prod(axis=0) * polynomials.dubiner(own, degree - k - 1, power=2)
            if k
            else points[list(part)]
            for k in range(min(dim, degree - 1) + 1)
            for part in parts(dim, k)
            for own in [points[list(part)]]
        ]
    )


@cache
def potential_basis(dim: int, degree: int) -> Floats:
    """Return ``(polynomial, function)``: those of the vertices, then of edges, faces, inside."""
    basis = plain_potentials(dim, degree).copy()
    if inner := bubble_count(degree, dim):
        slopes = np.tensordot(np.linalg.inv(_regular_edges(dim)).T, derivatives(dim, degree), 1)
        gradients = np.concatenate(slopes @ basis)
        Q, R = np.linalg.qr(gradients[:, -inner:])
        basis[:, -inner:] = np.linalg.solve(R.T, basis[:, -inner:].T).T
        basis[:, :-inner] -= basis[:, -inner:] @ (Q.T @ gradients[:, :-inner])
    basis[dim + 1 :, : dim + 1] = 0  # those of the vertices are linear
    return basis


@cache
def plain_potentials(dim: int, degree: int) -> Floats:
    """Return ``(polynomial, function)`` as they are before `potential_basis` mixes them."""
    points = barycentric_rule(dim, 2 * degree)[0]
    return projector(dim, degree, 2 * degree) @ _potentials(points, degree).T


def interpolation_order(dim: int, degree: int) -> int:
    """An error in the moments would shift a goal, and points on the boundary cost little."""
    return 2 * degree + (20 if dim == 1 else 4)


@cache
def interpolation(dim: int, degree: int) -> tuple[Floats, Floats]:
    """Return barycentric points, and the map from values there to the potentials of a facet.

    It goes part by part from the vertices up, so facets agree on what they have in common. On each
    part the moments are kept, so a polynomial flux does no work on what is left out. ``dim`` is
    that of the facet.
    """
    nodes, tests, order = [], [], interpolation_order(dim, degree)
    for k in range(min(dim, degree - 1) + 1):
        points = barycentric_rule(k, order)[0] if k else np.ones((1, 1))
        nodes += [np.eye(dim + 1)[:, part] @ points for part in parts(dim, k)]
        tests += [projector(k, degree - k - 1, order) if k else points] * len(parts(dim, k))
    moments = block_diag(*tests)
    of_potentials = moments @ _potentials(np.hstack(nodes), degree).T
    return np.hstack(nodes), np.linalg.solve(of_potentials, moments)


class FluxBasis:
    """The Raviart-Thomas fields whose normal components and divergence have a given degree.

    A field s here stands for J s / V on a simplex with the Jacobian J and the signed volume V.
    Fields are ``(axis, polynomial, ...)``. Their *moments* are the integrals of the normal
    component against the polynomials of each facet, and then those of the divergence against all
    of the simplex but the constant. The normal of facet i points outwards if (-1)^i V > 0.

    Attributes
    ----------
    moments
        The map from a field to its moments, ``(moment, axis, polynomial)``.
    liftings
        The least field that has one moment and no others.
    solenoidal
        A basis of those without divergence: one that circles each ridge, which is a vertex in 2D
        and an edge in 3D; those of each facet that have no net flux; and the inner ones.
    """

    def __init__(self, dim: int, degree: int) -> None:
        low, high = dimension(degree, dim), dimension(degree + 1, dim)
        self.per_facet = per_facet = dimension(degree, dim - 1)
        normals = -dim * polynomials.barycentric_gradients(dim)
        rows = [
            (-1) ** i * normals[i, :, None] * restriction(dim, degree + 1, i)[:per_facet, None]
            for i in range(dim + 1)
        ]
        self.moments = np.vstack([*rows, derivatives(dim, degree + 1).swapaxes(0, 1)[1:]])

        space = _raviart_thomas(dim, degree)
        conditions = np.tensordot(self.moments, space, 2)
        self.liftings = space @ np.linalg.pinv(conditions)
        of_facets = self.liftings[:, :, : (dim + 1) * per_facet].reshape(dim, high, dim + 1, -1)
        circling = of_facets[..., 0] @ _incidence(dim)
        inner = space @ null_space(conditions)
        self.inner_count = inner.shape[2]
        without_flux = of_facets[..., 1:].reshape(dim, high, -1)
        self.solenoidal = np.concatenate([circling, without_flux, inner], axis=2)[:, :low].copy()


flux_basis = cache(FluxBasis)


def _raviart_thomas(dim: int, degree: int) -> Floats:
    """Return a basis of P^d + x P that is orthonormal on a regular simplex."""
    low, high, order = dimension(degree, dim), dimension(degree + 1, dim), 2 * degree + 2
    highest = polynomials.at_rule(dim, degree, order)[:, dimension(degree - 1, dim) :]
    x = barycentric_rule(dim, order)[0][1:, :, None]
    radial = projector(dim, degree + 1, order) @ (x * highest)
    radial[:, :low] = 0
    full = block_diag(*[np.eye(high, low)] * dim).reshape(dim, high, -1)
    edges = _regular_edges(dim)
    mapped = np.tensordot(edges, np.concatenate([full, radial], axis=2), 1)
    orthonormal = np.linalg.qr(np.concatenate(mapped)).Q.reshape(dim, high, -1)
    return np.tensordot(np.linalg.inv(edges), orthonormal, 1)


def _incidence(dim: int) -> Floats:
    """Return ``(facet, ridge)``, with the signs of the boundary operator."""
    signs = np.zeros((dim + 1, len(parts(dim, dim - 2))))
    for i, facet in enumerate(parts(dim, dim - 1)):
        for j in range(dim):
            signs[i, parts(dim, dim - 2).index(facet[:j] + facet[j + 1 :])] = (-1) ** j
    return signs
