"""The bases for integrals over facets."""

from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import csr_matrix, identity, kron

from ..assembly.scatter import Scatter
from ..elements.facet_moments import FacetMomentSpace
from ..errors import MeshError, ProblemError
from ..mesh import Mesh
from ..mesh.selection import orientation
from ..space import Element, Space
from ..space.projection import Block
from ..support.arrays import Floats, Indices, Numbers, first_of
from ..support.quadrature import Rule
from ..support.reporting import require_integer
from .base import AbstractBasis
from .dof_tables import chosen_facets
from .l2_projection import l2_projection, restricted


class FacetBasis(AbstractBasis):
    """The virtual element space, for integrals over facets.

    In a form, ``u`` is the trace, and ``grad(u)`` the projected gradient in the cell
    ``mesh.f2t[side]``. On both sides, ``w.n`` points out of the cell ``mesh.f2t[0]``. On an
    oriented set, such as `facets_around` gives, side 0 is the one that it points out of.

    Parameters
    ----------
    mesh
        As for `Basis`.
    element
        As for `Basis`.
    facets
        A boundary's name, a test, indices, or a list of those. By default the whole boundary.
    intorder
        As for `Basis`.
    side
        0, or for interior facets 1.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> top = FacetBasis(vem.generate.hexagons(3), vem.ElementVEM(1), "top")
    >>> print(f"{vem.asm(lambda w: w.x[0] * w.n[1], top):.6f}")
    0.500000
    """

    tind: Indices
    is_on_cells = False

    def __init__(
        self,
        mesh: Mesh,
        element: Element,
        facets: Any = None,
        intorder: int | None = None,
        *,
        side: int = 0,
        _space: Space | None = None,
    ) -> None:
        super().__init__(mesh, element, intorder)
        self.side = require_integer("side", side, 0, 1, ProblemError)
        self._facets = self._default_facets() if facets is None else chosen_facets(mesh, facets)
        self.entities = self.find = np.asarray(self._facets)
        flips = orientation(self._facets)
        self._flips = np.zeros_like(self.find) if flips is None else flips
        self.tind = mesh.f2t[self._flips ^ side, self.find]
        if (facet := first_of(self.find[self.tind < 0])) is not None:
            raise MeshError(f"Facet {facet} is on the boundary, and has no cell on side 1.")
        self.space = _space or element.space(mesh, np.unique(self.tind))
        self._keys = (mesh.facet_types[self.find], self._dofs.types[self.tind])
        self.point_counts = mesh.facet_point_counts(self.find, self.intorder)
        self.dof_counts = self.space.dofs.counts(self.tind)

    def _default_facets(self) -> Indices:
        return self.mesh.boundary_facets()

    def rule(self, rows: Indices) -> Rule:
        return self.mesh.facet_rule(self.find[rows], self.intorder)

    def block(self, rows: Indices) -> Block:
        return self.space.facet_block(self.find[rows], self._flips[rows] ^ self.side, self.intorder)

    def parameters(self, rows: Indices, rule: Rule) -> dict[str, Floats]:
        x, h = rule.points.swapaxes(0, 1), rule.measures[:, None] ** (1 / (self.mesh.dim() - 1))
        signs = 1 - 2 * self._flips[rows, None]
        normals = signs * self.mesh.normals_at(self.find[rows], rule).swapaxes(0, 1)
        return {
            "x": x,
            "h": np.broadcast_to(h, x.shape[1:]),
            "n": np.broadcast_to(normals, x.shape),
        }

    def _parameter_shapes(self) -> dict[str, tuple[int, ...]]:
        return {**super()._parameter_shapes(), "n": (self.mesh.dim(),)}

    @property
    def normals(self) -> Floats:
        """The unit normals that a form knows as ``w.n``, ``(dim, nelems, points)``."""
        return self.default_parameters()["n"]

    def with_element(self, element: Element) -> Self:
        """Make a basis of another element, which can share a form with this one.

        Parameters
        ----------
        element
            The new element.

        Returns
        -------
        FacetBasis
            It has the same facets, side and quadrature points.
        """
        space = self._space_for(element)
        return type(self)(
            self.mesh, element, self._facets, self.intorder, side=self.side, _space=space
        )

    def project(self, function: Any, facets: Any = None, dtype: DTypeLike | None = None) -> Numbers:
        """Project a function in L2 onto the traces, as for boundary values.

        Parameters
        ----------
        function
            As for `Basis.project`.
        facets
            The facets to project on. By default those of this basis.
        dtype
            The type of the result. By default it is real or complex, as the function is.

        Returns
        -------
        ndarray
            The dof vector, ``(N,)``. It is zero except on those facets.

        Examples
        --------
        >>> import skfem_vem as vem
        >>> basis = vem.FacetBasis(vem.generate.squares(2), vem.ElementVEM(1))
        >>> basis.project(1.0).round(6)  # the vertex in the middle is on no facet
        array([1., 1., 1., 1., 0., 1., 1., 1., 1.])
        """
        basis = self if facets is None else FacetBasis(self.mesh, self.elem, facets, self.intorder)
        function = restricted(function, self, basis)
        if isinstance(space := basis.space, FacetMomentSpace):
            basis = _KnownTraces(
                self.mesh, self.elem, basis._facets, self.intorder, side=basis.side, _space=space
            )
        return l2_projection(basis, function, basis._face_stabilization(), dtype)

    def _face_stabilization(self) -> csr_matrix:
        """Control what the projection on a face misses. On an edge it misses nothing."""
        total = Scatter(self.pattern_with(self))
        for block, remainder in self.space.trace_remainders(self.find):
            matrices = block.rule.measures[:, None, None] * remainder.mT @ remainder
            total.add(block.dofs, block.dofs, matrices)
        return kron(total.matrix(), identity(self.elem.components), format="csr")


class _KnownTraces(FacetBasis):
    """Only that part of the value which the dofs of the facet itself tell."""

    def block(self, rows: Indices) -> Block:
        facets, local = self.find[rows], self.space.local(self.tind[rows])
        projection = self.space.facet_projection(facets, self.intorder)
        return Block(facets, local.dofs, projection, self.space.trace(facets, local))


class InteriorFacetBasis(FacetBasis):
    """A `FacetBasis` that is by default on all interior facets.

    For a form with jumps, join the two sides as ``first @ second``, or give `asm` lists of both.

    Parameters
    ----------
    mesh
        As for `Basis`.
    element
        As for `Basis`.
    facets
        A name, a test, indices, or a list of those. By default all interior facets.
    intorder
        As for `Basis`.
    side
        0 or 1: the row of ``mesh.f2t`` whose cells give the values and the gradients.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> mesh, element = vem.generate.squares(2), vem.ElementDiscontinuous(0)
    >>> first, second = (InteriorFacetBasis(mesh, element, side=side) for side in (0, 1))
    >>> vem.asm(lambda u, v, _: u * v, first, second).nnz  # one for each pair of neighbours
    4
    """

    def _default_facets(self) -> Indices:
        return np.flatnonzero(self.mesh.f2t[1] >= 0)
