"""Polynomials on each cell, with no continuity between cells."""

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from ..mesh import Mesh
from ..space import Element, Operator, Space
from ..space.local import LocalSpaces
from ..space.polynomials import dimension
from ..space.projection import Projection
from ..support.arrays import Indices


@dataclass(frozen=True)
class ElementDiscontinuous(Element):
    """The polynomials of a given degree on each cell, for cells of any shape.

    The dofs of a cell are the coefficients in its orthonormal basis. The first is the mean, so at
    degree 0 a dof vector holds the value of each cell. Forms get the exact value, gradient and
    Hessian, and need no stabilisation.

    Parameters
    ----------
    degree
        From 0 to 20.
    components
        The number of components of a vector field, as for `ElementVEM`.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> basis = vem.Basis(vem.generate.squares(2), ElementDiscontinuous(0))
    >>> basis.project(lambda x: x[0] + x[1]).round(6)
    array([0.5, 1. , 1. , 1.5])
    """

    _: KW_ONLY
    components: int = 1
    order: ClassVar[int] = 0

    def __post_init__(self) -> None:
        self._check(lowest_degree=0)

    def dof_counts(self, mesh: Mesh) -> list[int]:
        return [0] * mesh.dim() + [dimension(self.degree, mesh.dim())]

    def operators(self, dim: int) -> dict[str, Operator]:
        return {
            name: Operator((dim,) * order, max(self.degree - order, 0))
            for order, name in enumerate(["value", "grad", "hess"])
        }

    def space(self, mesh: Mesh, cells: Indices | None = None) -> Space:
        return DiscontinuousSpace(mesh, self, cells)


class DiscontinuousSpace(Space):
    def fill(self, local: LocalSpaces, projection: Projection) -> None:
        """Each basis function is one of the cell's polynomials, and is simply differentiated."""
        local.polynomial_dofs[:] = local.value[:] = np.eye(local.dofs.shape[1])
        derivatives = projection.basis
        for name in ("grad", "hess"):
            derivatives = derivatives.gradient()
            coefficients = projection.coefficients(
                derivatives(projection.offsets), derivatives.degree
            )
            local.operators[name][:] = np.moveaxis(coefficients, 1, -1)
