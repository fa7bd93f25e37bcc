"""The mixed virtual element, for fluxes whose normal components are continuous."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..mesh import Mesh
from ..space import Element, Operator, Space
from ..space.gauss import Gauss
from ..space.local import LocalSpaces
from ..space.polynomials import dimension, exponents
from ..space.projection import Projection
from ..support.arrays import Floats, Indices
from .conforming.projectors import least_squares
from .facet_moments import FacetMomentSpace


@dataclass(frozen=True)
class ElementHdiv(Element):
    """Vector fields with continuous normal components, as Raviart and Thomas's, in 2D and 3D.

    The normal component on a facet and the divergence in a cell are polynomials of the given
    degree, and forms get them exactly. The pressure that goes with it is
    ``ElementDiscontinuous(degree)``. The first dof of a facet is the mean component along
    ``mesh.facet_normals``.

    Parameters
    ----------
    degree
        From 0 to 20.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> basis = vem.Basis(vem.generate.squares(2), ElementHdiv(0))
    >>> u = basis.dofs_of(lambda x: [x[0], 2 * x[1]])
    >>> print(f"{vem.asm(lambda w: w.u.div, basis, u=u):.6f}")
    3.000000
    """

    order: ClassVar[int] = 0

    def __post_init__(self) -> None:
        self._check(lowest_degree=0)

    def dof_counts(self, mesh: Mesh) -> list[int]:
        """A cell has a moment for each vector of degree p, less the gradients of top degree."""
        self._require_straight(mesh)
        p, dim = self.degree, mesh.dim()
        inside = dim * dimension(p, dim) - dimension(p + 1, dim - 1)
        return [0] * (dim - 1) + [dimension(p, dim - 1), inside]

    def dof_names(self, dim: int, counts: list[int]) -> list[list[str]]:
        return [*(["u^n"] * count for count in counts[:-1]), ["u"] * counts[-1]]

    def operators(self, dim: int) -> dict[str, Operator]:
        return {"value": Operator((dim,), self.degree), "div": Operator((), self.degree)}

    def space(self, mesh: Mesh, cells: Indices | None = None) -> Space:
        return HdivSpace(mesh, self, cells)


class HdivSpace(FacetMomentSpace):
    """In a cell, div v is of degree p and curl v of degree p - 1."""

    spare_degree = 1

    def fill(self, local: LocalSpaces, projection: Projection) -> None:
        """All follows from (v, grad m) + (div v, m) = <v . n, m>, for m up to degree p + 1.

        Up to degree p the first term is made of dofs, and it gives the divergence. At degree p + 1
        the second vanishes, and it gives those moments of v that are no dofs.
        """
        gauss = Gauss.on(self.mesh, local.cells, projection.basis)
        (batch, dim, count, size), each = local.value.shape, gauss.moments.shape[2]
        outer = gauss.facet_moments.shape[1]
        gradients = gauss.derivatives.reshape(batch, dim * count, -1)
        tests = _inner_tests(gauss)
        flux = gauss.facet_moments.mT * gauss.shares.repeat(each, axis=1)[:, None]

        local.operators["div"][:, :, :outer] = flux[:, :count]
        local.operators["div"][:, :, outer:] = -gradients[:, :, :count].mT @ tests

        inverse = least_squares(np.concatenate([gradients[:, :, count:], tests], axis=2).mT)
        value, top = local.value.reshape(batch, -1, size), flux.shape[1] - count
        value[:, :, :outer] = inverse[:, :, :top] @ flux[:, count:]
        value[:, :, outer:] = inverse[:, :, top:]

        normals = gauss.normals.mT.repeat(each, axis=1)[..., None]
        on_facets = normals * gauss.facet_moments[:, :, None, :count]
        local.polynomial_dofs[:, :outer] = on_facets.reshape(batch, outer, -1)
        local.polynomial_dofs[:, outer:] = tests.mT

    def directions(self, facets: Indices) -> Floats:
        return self.mesh.facet_normals.T[facets]

    def dof_scales(self, local: LocalSpaces) -> Floats:
        """Each facet stands for an equal part of the cell. On boxes that gives the exact mass."""
        mesh, cells = self.mesh, local.cells
        parts = mesh.dim() / 3 * mesh.measures[cells] / mesh.cell_entities[-1].sizes[cells]
        return np.sqrt(parts / mesh.diameters[cells] ** mesh.dim())[:, None]


def _inner_tests(gauss: Gauss) -> Floats:
    """Return the orthonormal vectors of the inner moments, ``(batch, coefficient, moment)``.

    They span the gradients of degree p - 1, and all that is orthogonal to those of degree p.
    """
    batch, dim, count, higher = gauss.derivatives.shape
    if count == 1:
        return np.empty((batch, dim, 0))
    # A gradient is fixed by the monomials in each component j that have no factor x_i with i < j.
    # The others, in the cell's own coordinates, complete the gradients to a basis.
    has_factor = exponents(gauss.basis.degree - 1, dim).cumsum(axis=1)[:, :-1] > 0
    polynomials, axes = np.nonzero(has_factor)
    others = gauss.basis.frames.mT[:, :, None, axes + 1] * np.eye(count)[:, polynomials]
    vectors = np.concatenate([gauss.derivatives[..., 1:], others], axis=3)
    Q, R = np.linalg.qr(vectors.reshape(batch, dim * count, -1))
    Q *= np.sign(R.diagonal(axis1=1, axis2=2))[:, None]  # so that rounding cannot flip a dof
    return np.delete(Q, slice(count - 1, higher - 1), axis=2)
