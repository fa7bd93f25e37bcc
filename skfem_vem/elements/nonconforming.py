"""The nonconforming virtual element, whose functions are continuous in their moments only."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from ..mesh import Mesh
from ..space import Element, Operator, Space
from ..space.gauss import Gauss
from ..space.local import LocalSpaces
from ..space.polynomials import dimension
from ..space.projection import Projection
from ..support.arrays import Floats, Indices
from .conforming.projectors import fitted_value
from .facet_moments import FacetMomentSpace


@dataclass(frozen=True)
class ElementNonconforming(Element):
    """The nonconforming virtual element, in 2D and 3D.

    Its dofs are the moments up to ``degree - 1`` on facets, and up to ``degree - 2`` in cells. On
    triangles and tetrahedra, at degree 1, it is the element of Crouzeix and Raviart.

    Parameters
    ----------
    degree
        From 1 to 20.
    components
        The number of components of a vector field, as for `ElementVEM`.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> vem.Basis(vem.generate.squares(1), ElementNonconforming(2)).N  # 2 on each edge, 1 inside
    9
    """

    _: KW_ONLY
    components: int = 1

    def __post_init__(self) -> None:
        self._check(lowest_degree=1)

    def dof_counts(self, mesh: Mesh) -> list[int]:
        self._require_straight(mesh)
        p, dim = self.degree, mesh.dim()
        return [0] * (dim - 1) + [dimension(p - 1, dim - 1), dimension(p - 2, dim)]

    def operators(self, dim: int) -> dict[str, Operator]:
        return {"value": Operator((), self.degree), "grad": Operator((dim,), self.degree - 1)}

    def space(self, mesh: Mesh, cells: Indices | None = None) -> Space:
        return NonconformingSpace(mesh, self, cells)


class NonconformingSpace(FacetMomentSpace):
    """In a cell, v has a polynomial Laplacian, and a normal derivative of degree p - 1."""

    def fill(self, local: LocalSpaces, projection: Projection) -> None:
        """(P_{p-1} grad v, q) = <v, q . n> - (v, div q), and both terms are made of dofs."""
        gauss = Gauss.on(self.mesh, local.cells, projection.basis)
        (_, outer, count), lower = gauss.facet_moments.shape, local.gradient.shape[2]
        own = local.dofs.shape[1] - outer
        local.polynomial_dofs[:, :outer] = gauss.facet_moments
        local.polynomial_dofs[:, outer:] = np.eye(own, count)
        fitted_value(local.polynomial_dofs, own, out=local.value)
        local.gradient[..., :outer] = gauss.outflow[:, :, :lower]
        if own:
            local.gradient[..., outer:] = -gauss.derivatives[:, :, :own, :lower].mT

    def directions(self, facets: Indices) -> Floats:
        return np.ones((len(facets), 1))

    @property
    def moment_degree(self) -> int:
        return self.degree - 2
