"""The basis for integrals over cells."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..data import Data, Function
from ..elements import ConformingSpace
from ..errors import ProblemError
from ..mesh import Mesh
from ..space import Element, Space
from ..space.projection import Block
from ..support.arrays import Floats, Indices, Numbers
from ..support.lazy import cached_property
from ..support.quadrature import Rule
from .composite import SPLIT_FIRST, Composite
from .dof_tables import chosen_cells
from .facet_basis import FacetBasis
from .l2_projection import l2_projection, restricted
from .point_values import PointValues
from .stabilize import stabilizing_mass
from .visuals import Visuals


class Basis(PointValues, Visuals):
    """The virtual element space on a mesh, for use with scikit-fem's forms.

    In a form, ``u`` is the projection onto degree p, and ``grad(u)`` the projection of
    the gradient onto degree p - 1. A matrix needs `stabilization` added to it.

    Parameters
    ----------
    mesh
        Polygons or polyhedra. `from_skfem` converts a mesh of scikit-fem's.
    element
        One of :doc:`elements`, such as `ElementVEM`. A product, as in ``first * second``, gives a
        basis of several fields for mixed problems.
    intorder
        The degree of polynomials that quadrature integrates exactly; by default ``2 p + 2``.
    elements
        The cells to integrate over: a subdomain's name, a test or indices. By default all.

    Attributes
    ----------
    N
        The number of dofs. Those of the vertices come first.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> Basis(vem.generate.squares(2), vem.ElementVEM(2)).N  # 9 vertices, 12 edges and 4 cells
    25
    """

    is_on_cells = True

    def __init__(
        self,
        mesh: Mesh,
        element: Element,
        intorder: int | None = None,
        *,
        elements: Any = None,
        _space: Space | None = None,
        _is_lazy: bool = False,
    ) -> None:
        super().__init__(mesh, element, intorder)
        self.entities = cells = chosen_cells(mesh, elements)
        self.tind = None if elements is None else cells
        if not _is_lazy:
            self.space = _space or element.space(mesh)
        self._keys = (self._dofs.types[cells],)
        self.point_counts = mesh.cell_point_counts(cells, self.intorder)
        self.dof_counts = self._dofs.counts(cells)

    @cached_property
    def space(self) -> Space:  # type: ignore[override]
        """A distributed solution's basis makes all the projectors only if they are asked for."""
        return self.elem.space(self.mesh)

    def rule(self, rows: Indices) -> Rule:
        return self.mesh.cell_rule(self.entities[rows], self.intorder)

    def block(self, rows: Indices) -> Block:
        return self.space.block(self.space.local(self.entities[rows]), self.intorder)

    def parameters(self, rows: Indices, rule: Rule) -> dict[str, Floats]:
        h = rule.measures[:, None] ** (1 / self.mesh.dim())
        return {"x": rule.points.swapaxes(0, 1), "h": np.broadcast_to(h, rule.shape)}

    def with_element(self, element: Element) -> "Basis":
        """Make a basis of another element, which can share a form with this one.

        Parameters
        ----------
        element
            The new element.

        Returns
        -------
        Basis
            It has the same cells and quadrature points, and so the same ``intorder``.

        Examples
        --------
        >>> import skfem_vem as vem
        >>> basis = vem.Basis(vem.generate.squares(2), vem.ElementVEM(2))
        >>> basis.with_element(vem.ElementDiscontinuous(0)).N
        4
        """
        space = self._space_for(element)
        return Basis(self.mesh, element, self.intorder, elements=self.tind, _space=space)

    def with_elements(self, elements: Any = None) -> "Basis":
        """Make a basis of the same space, for integrals over other cells.

        Parameters
        ----------
        elements
            A subdomain's name, a test on centroids, or indices. By default all cells.

        Returns
        -------
        Basis
            It has the same ``N`` dofs and the same ``intorder``.
        """
        return Basis(self.mesh, self.elem, self.intorder, elements=elements, _space=self.space)

    def boundary(self, facets: Any = None, intorder: int | None = None) -> FacetBasis:
        """Make a basis of the same space, for integrals over facets.

        Parameters
        ----------
        facets
            A boundary's name, a test, indices, or a list of those. By default the whole boundary.
        intorder
            As for `Basis`: by default ``2 p + 2``, whatever this basis has.

        Returns
        -------
        FacetBasis
            It has the same ``N`` dofs.

        Examples
        --------
        >>> import skfem_vem as vem
        >>> basis = vem.Basis(vem.generate.squares(2), vem.ElementVEM(1))
        >>> print(f"{basis.boundary().dx.sum():.6f}")
        4.000000
        """
        return FacetBasis(self.mesh, self.elem, facets, intorder, _space=self.space)

    def dofs_of(self, function: Data) -> Numbers:
        """Interpolate a continuous function, by taking its vertex values and its moments.

        This is the way to set boundary and initial values at any degree. For `ElementC1`, the
        derivatives are those of a polynomial of four more degrees, fitted in an adjacent cell.

        Parameters
        ----------
        function
            A number, or a function of points ``(dim, ...)``. For a vector field it gives one value
            for each component.

        Returns
        -------
        ndarray
            The dof vector, ``(N,)``.

        Examples
        --------
        >>> import skfem_vem as vem
        >>> basis = vem.Basis(vem.generate.squares(1), vem.ElementVEM(2))
        >>> basis.dofs_of(lambda x: x[0] ** 2)[basis.interior_dofs].round(6)  # the mean
        array([[0.333333]])
        """
        field, copies = Function(function, self.mesh, self.layout.value_size), self.elem.components
        parts = [field.component(k) for k in range(copies)] if copies > 1 else [field]
        return np.column_stack([self.space.dofs_of(part, self.intorder) for part in parts]).ravel()

    def ones(self, dtype: DTypeLike = float) -> Numbers:
        """Return the dofs of the function one. From degree 3 on, some of them are zero.

        Parameters
        ----------
        dtype
            The type of the entries.

        Returns
        -------
        ndarray
            The dof vector, ``(N,)``, with one in each component.
        """
        ones = self.space.joined(self.space.dofs_of_one())
        return np.repeat(ones, self.elem.components).astype(dtype)

    def project(
        self, function: Any, elements: Any = None, dtype: DTypeLike | None = None
    ) -> Numbers:
        """Project a function in L2, with the stabilised mass matrix.

        Parameters
        ----------
        function
            A number, a function of points ``(dim, ...)``, or values at the quadrature points, such
            as `interpolate` gives. Components lie along the first axis. An n by n matrix, such as a
            stress, goes column by column into n² components.
        elements
            The cells to project on, as for `Basis`. The dofs of no such cell are zero.
        dtype
            The type of the result. By default it is real or complex, as the function is.

        Returns
        -------
        ndarray
            The dof vector, ``(N,)``.

        Examples
        --------
        >>> import skfem_vem as vem
        >>> basis = vem.Basis(vem.generate.hexagons(3), vem.ElementVEM(2))
        >>> u = basis.interpolate(basis.dofs_of(lambda x: x[0] ** 2))
        >>> np.allclose(basis.project(u.grad[0]), basis.dofs_of(lambda x: 2 * x[0]))
        True
        """
        basis = self if elements is None else self.with_elements(elements)
        function = restricted(function, self, basis)
        return l2_projection(basis, function, stabilizing_mass(basis), dtype)

    def split(self, x: ArrayLike) -> list[tuple[Numbers, "Basis"]]:
        """Split a vector field into its components.

        Parameters
        ----------
        x
            The dof vector, ``(N,)``.

        Returns
        -------
        list of tuple
            For each component its dof vector, ``(N / components,)``, and the scalar `Basis`.
        """
        if self.layout.value_size > self.elem.components:
            raise ProblemError(
                f"The components of {self.elem} are not functions of a scalar element. For one "
                "of them, project basis.interpolate(x)[0] onto another basis."
            )
        scalar, vector = self.with_element(self.elem.one_component()), self.checked_vector(x)
        return [(vector[indices], scalar) for indices in self.split_indices()]


def require_cell_basis(basis: object, caller: str) -> None:
    if isinstance(basis, Composite):
        raise ProblemError(f"{caller} is for one field at a time. {SPLIT_FIRST}")
    if not isinstance(basis, Basis):
        raise ProblemError(f"{caller} needs a vem.Basis, not {type(basis).__name__}.")


def conforming_space(basis: Basis, caller: str, needs_one_degree: bool = False) -> ConformingSpace:
    require_cell_basis(basis, caller)
    if not isinstance(basis.space, ConformingSpace):
        raise ProblemError(f"{caller} needs a basis of ElementVEM, not of {basis.elem}.")
    if needs_one_degree and basis.space.dofs.degrees is not None:
        raise ProblemError(f"{caller} needs one degree for all cells.")
    return basis.space
