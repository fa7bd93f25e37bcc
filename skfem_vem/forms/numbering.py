"""How a basis numbers its dofs, and finds those of a part of the mesh."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..errors import ProblemError
from ..mesh import Mesh
from ..space import Element
from ..space.dofmap import DofMap
from ..support.arrays import Floats, Indices, Numbers
from ..support.lazy import cached_property
from .dof_tables import DofTables, NoLocationError


class Numbering:
    """The part of a basis that needs no quadrature. It always covers the whole mesh."""

    mesh: Mesh
    elem: Element
    _dofs: DofMap

    @property
    def N(self) -> int:
        """The number of dofs, of all components together."""
        return self._dofs.N * self.elem.components

    def zeros(self, dtype: DTypeLike = float) -> Numbers:
        """Return the dofs of the function zero.

        Parameters
        ----------
        dtype
            The type of the entries.

        Returns
        -------
        ndarray
            Zeros, ``(N,)``.
        """
        return np.zeros(self.N, dtype=dtype)

    @cached_property
    def _tables(self) -> DofTables:
        return DofTables.of(self._dofs, self.mesh, self.elem)

    @property
    def nodal_dofs(self) -> Indices:
        """The dofs of each vertex, ``(dofs per vertex, nvertices)``."""
        return self._tables.nodal_dofs

    @property
    def edge_dofs(self) -> Indices:
        """In 3D, the moments on each edge, ``(dofs per edge, nedges)``. In 2D it is empty."""
        return self._tables.edge_dofs

    @property
    def facet_dofs(self) -> Indices:
        """The moments on each facet, ``(dofs per facet, nfacets)``."""
        return self._tables.facet_dofs

    @property
    def interior_dofs(self) -> Indices:
        """The dofs that belong to each cell alone, ``(dofs per cell, nelements)``."""
        return self._tables.interior_dofs

    @property
    def doflocs(self) -> Floats:
        """The point of each dof, ``(dim, N)``.

        Only at the lowest degree do all dofs belong to points. From `ElementVEM` of degree 2 on
        this raises an error, since a mean over an edge or a cell is not the value at its centre:
        use `Basis.dofs_of`.
        """
        if self._tables.locations is None:
            raise NoLocationError
        return self._tables.locations

    def get_dofs(
        self, facets: Any = None, elements: Any = None, nodes: Any = None, skip: Any = None
    ) -> Any:
        """Find the dofs of some facets, cells or vertices; by default those on the boundary.

        Give at most one of the first three arguments. The dofs of a facet or a cell include those
        on its boundary.

        Parameters
        ----------
        facets
            A boundary's name, a test on centroids, indices, or a collection of those.
        elements
            Likewise for cells, with the names of subdomains.
        nodes
            A test or indices for vertices. A tuple is the point of one vertex.
        skip
            The names of dofs to leave out. All are called ``u``, or ``u^1``, ``u^2`` and so on for
            the components of a vector field. `ElementC1` and `ElementHdiv` have further names. In
            a product of elements the number of the field is added, as in ``u^2^1``.

        Returns
        -------
        skfem.assembly.DofsView
            It serves as an index, and its ``all(name)`` gives the indices ``(n,)`` of one
            component. If ``facets`` is a dict, so is the result.

        Examples
        --------
        >>> import skfem_vem as vem
        >>> basis = vem.Basis(vem.generate.squares(2), vem.ElementVEM(2, components=2))
        >>> len(basis.get_dofs("left").all("u^1"))  # 3 vertices and 2 edges
        5
        """
        if isinstance(facets, dict):
            return {name: self.get_dofs(each, skip=skip) for name, each in facets.items()}
        view = self._tables.view(facets, elements, nodes)
        return view if skip is None else view.drop(skip)

    def complement_dofs(self, *dofs: Any) -> Indices:
        """Find the dofs that are in none of the given sets.

        Parameters
        ----------
        *dofs
            Results of `get_dofs` or arrays of indices, or else one dict of them.

        Returns
        -------
        ndarray
            Indices in rising order, ``(n,)``.

        Examples
        --------
        >>> import skfem_vem as vem
        >>> basis = vem.Basis(vem.generate.squares(2), vem.ElementVEM(1))
        >>> basis.complement_dofs(basis.get_dofs())
        array([4])
        """
        sets = list(dofs[0].values()) if isinstance(dofs[0], dict) else dofs
        return np.setdiff1d(np.arange(self.N), np.concatenate(sets))

    def split_indices(self) -> list[Indices]:
        """Find the dofs of each component.

        Returns
        -------
        list of ndarray
            For each component its indices, ``(N / components,)``.
        """
        if self.elem.operators(self.mesh.dim())["value"].size > 1:
            raise ProblemError(
                f"The components of {self.elem} are not functions of a scalar element. Choose "
                "its dofs by name, as in basis.get_dofs(elements=True).all(name)."
            )
        return list(np.arange(self.N).reshape(-1, self.elem.components).T)
