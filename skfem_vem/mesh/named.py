"""The names and the data on a mesh, and choosing parts of it."""

import copy
from collections.abc import Collection, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import EPSILON, Indices, Mask, Numbers
from .batches import BatchedPolytopes
from .oriented import OrientedBoundary
from .selection import Predicate, Selection, chosen, orientation, satisfying
from .tags import data_arrays, inherited, inherited_facets, signatures, tag_items, with_tags

_SIDE_NAMES = [("left", "right"), ("bottom", "top"), ("front", "back")]
# How far a facet may be from a side of the bounding box, relative to the box.
_SIDE_TOLERANCE = 1e-7


class NamedPolytopes(BatchedPolytopes):
    """Cells with named sets and named arrays."""

    _boundaries: Mapping[str, Indices] = {}
    _subdomains: Mapping[str, Indices] = {}
    _point_data: Mapping[str, Numbers] = {}
    _cell_data: Mapping[str, Numbers] = {}

    @property
    def boundaries(self) -> dict[str, Indices]:
        """The named sets of facets, as a dict from names to arrays of facet numbers."""
        return dict(self._boundaries)

    @property
    def subdomains(self) -> dict[str, Indices]:
        """The named sets of cells, as a dict from names to arrays of cell numbers."""
        return dict(self._subdomains)

    @property
    def point_data(self) -> dict[str, Numbers]:
        """Named arrays with one row per vertex, as from a file. Refinement drops them."""
        return dict(self._point_data)

    @property
    def cell_data(self) -> dict[str, Numbers]:
        """Named arrays with one row per cell. Children inherit their parent's values."""
        return dict(self._cell_data)

    def nodes_satisfying(self, test: Predicate, boundaries_only: bool = False) -> Indices:
        """Find the vertices that pass a test.

        Parameters
        ----------
        test
            A function from points ``(dim, n)`` to a mask ``(n,)``.
        boundaries_only
            Whether to leave out the vertices that are not on the boundary.

        Returns
        -------
        ndarray
            The vertices, ``(n,)``, ascending.
        """
        vertices = satisfying(test, self.p)
        return np.intersect1d(vertices, self.boundary_nodes()) if boundaries_only else vertices

    def facets_satisfying(
        self, test: Predicate, boundaries_only: bool = False, normal: ArrayLike | None = None
    ) -> Indices:
        """Find the facets whose centroids pass a test.

        Parameters
        ----------
        test
            A function from points ``(dim, n)`` to a mask ``(n,)``.
        boundaries_only
            Whether to leave out the facets that are not on the boundary.
        normal
            A direction, ``(dim,)``. If it is given, the facets are oriented: in a `FacetBasis` on
            them, ``w.n`` points to this side.

        Returns
        -------
        ndarray
            The facets, ``(n,)``, ascending. Oriented ones are scikit-fem's ``OrientedBoundary``.

        Examples
        --------
        >>> from skfem_vem.generate import squares
        >>> len(squares(4).facets_satisfying(lambda x: np.isclose(x[0], 0.5)))
        4
        """
        facets = satisfying(test, self.facet_centroids)
        facets = facets[self.f2t[1, facets] < 0] if boundaries_only else facets
        if normal is None:
            return facets
        return OrientedBoundary(facets, np.dot(normal, self.facet_normals[:, facets]) < 0)

    def facets_around(self, elements: Any, flip: bool = False) -> Indices:
        """Find the facets that bound some cells, such as the interface around a subdomain.

        Parameters
        ----------
        elements
            A subdomain's name, a test on centroids, indices, a mask, or a collection of those.
        flip
            Whether the normals point into the cells, rather than out of them.

        Returns
        -------
        ndarray
            The facets, ``(n,)``, ascending, with any that lie on the boundary of the mesh. They are
            scikit-fem's ``OrientedBoundary``, and so fix the sign of ``w.n`` in a `FacetBasis`.
        """
        is_inside = np.isin(
            self.f2t, chosen(elements, self._subdomains, self.centroids, "subdomain")
        )
        facets = np.flatnonzero(is_inside[0] != is_inside[1])
        return OrientedBoundary(facets, is_inside[1, facets] != flip)

    def elements_satisfying(self, test: Predicate) -> Indices:
        """Find the cells whose centroids pass a test.

        Parameters
        ----------
        test
            A function from points ``(dim, n)`` to a mask ``(n,)``.

        Returns
        -------
        ndarray
            The cells, ``(n,)``, ascending.
        """
        return satisfying(test, self.centroids)

    def with_boundaries(
        self, boundaries: Mapping[str, Selection], boundaries_only: bool = True
    ) -> Self:
        """Name sets of facets, so that boundary conditions and bases can refer to them.

        Parameters
        ----------
        boundaries
            A dict from names to sets. Each set is a test on the facets' centroids, from
            ``(dim, n)`` to a mask ``(n,)``, or indices, or a mask ``(nfacets,)``. An empty set
            raises a `MeshError`.
        boundaries_only
            Tests select only facets on the boundary, unless this is False. Indices and masks may
            always hold interior facets.

        Returns
        -------
        Mesh
            A copy with the old names and the new. A name that is given again gets the new set.

        Examples
        --------
        >>> from skfem_vem.generate import squares
        >>> mesh = squares(4).with_boundaries({"inlet": lambda x: (x[0] < 0.01) & (x[1] > 0.5)})
        >>> len(mesh.boundaries["inlet"])
        2
        """
        mesh = copy.copy(self)
        resolved = {
            name: self.facets_satisfying(given, boundaries_only) if callable(given) else given
            for name, given in tag_items(boundaries)
        }
        mesh._boundaries = with_tags(self._boundaries, resolved, self.nfacets, "Boundary")
        return mesh

    def with_subdomains(self, subdomains: Mapping[str, Selection]) -> Self:
        """Name sets of cells, so that coefficients and bases can refer to them.

        Parameters
        ----------
        subdomains
            A dict from names to sets. Each set is a test on the cells' centroids, from
            ``(dim, n)`` to a mask ``(n,)``, or indices, or a mask ``(nelements,)``. Sets may
            overlap. An empty one raises a `MeshError`.

        Returns
        -------
        Mesh
            A copy with the old names and the new. A name that is given again gets the new set.

        Examples
        --------
        >>> from skfem_vem.generate import squares
        >>> squares(2).with_subdomains({"clay": lambda x: x[1] < 0.5}).subdomains
        {'clay': array([0, 1])}
        """
        mesh = copy.copy(self)
        resolved = {
            name: self.elements_satisfying(given) if callable(given) else given
            for name, given in tag_items(subdomains)
        }
        mesh._subdomains = with_tags(self._subdomains, resolved, self.nelements, "Subdomain")
        return mesh

    def with_data(
        self,
        point_data: Mapping[str, ArrayLike] | None = None,
        cell_data: Mapping[str, ArrayLike] | None = None,
    ) -> Self:
        """Attach named arrays of numbers, which `save` then writes with the mesh.

        Parameters
        ----------
        point_data
            A dict from names to arrays ``(nvertices, ...)``, or scikit-fem's ``(k, nvertices)``.
        cell_data
            A dict from names to arrays ``(nelements, ...)``, or scikit-fem's ``(k, nelements)``.

        Returns
        -------
        Mesh
            A copy with the old arrays and read-only copies of the new, each with one row per vertex
            or cell. A name that is given again gets the new array.
        """
        mesh = copy.copy(self)
        mesh._point_data = self.point_data | data_arrays(point_data, self.nvertices, "point_data")
        mesh._cell_data = self.cell_data | data_arrays(cell_data, self.nelements, "cell_data")
        return mesh

    def without_cell_data(self, names: Collection[str]) -> Self:
        mesh = copy.copy(self)
        mesh._cell_data = {k: values for k, values in self._cell_data.items() if k not in names}
        return mesh

    def with_defaults(self) -> Self:
        """Name the boundary facets that lie on the sides of the bounding box.

        The names are ``left`` and ``right`` at the least and the greatest x, ``bottom`` and ``top``
        for y, and ``front`` and ``back`` for z. A facet may miss its side by 1e-7 of the box.

        Returns
        -------
        Mesh
            A copy with these names too. A side on which no facet lies gets none.
        """
        facets = self.boundary_facets()
        vertices = self.facet_entities[0].take(facets)
        sides = {}
        for axis, names in enumerate(_SIDE_NAMES[: self.dim()]):
            x = self.p[axis, vertices.values]
            tolerance = _SIDE_TOLERANCE * np.ptp(x) + 4 * EPSILON * np.abs(x).max()
            for name, level, outward in zip(names, (x.min(), x.max()), (-1, 1), strict=True):
                is_close = vertices.reduce(np.logical_and, np.abs(x - level) <= tolerance)
                is_close &= ~self.is_curved_facet[facets]
                sides[name] = facets[is_close & (outward * self.facet_normals[axis, facets] > 0.7)]
        return self.with_boundaries({name: found for name, found in sides.items() if found.size})

    def handed_over(self, mesh: Self, cells: Indices, facets: Indices) -> Self:
        """Give names and cell data to a mesh whose cells and facets have these old numbers."""
        boundaries = inherited_facets(self._boundaries, self.f2t, facets, cells[mesh.f2t[0]])
        is_exposed = (mesh.f2t[1] < 0) & (self.f2t[1, facets] >= 0)
        for named in boundaries.values():
            if (sides := orientation(named)) is not None:  # no basis can stand on a removed cell
                sides[is_exposed[np.asarray(named)]] = 0
        subdomains = inherited(self._subdomains, cells)
        mesh = mesh.with_boundaries({name: v for name, v in boundaries.items() if len(v)})
        mesh = mesh.with_subdomains({name: v for name, v in subdomains.items() if len(v)})
        return mesh.with_data(cell_data={name: v[cells] for name, v in self._cell_data.items()})

    def interfaces(self) -> Mask:
        """Tell which facets are on the boundary, named, curved, or between two subdomains."""
        cells = signatures(self._subdomains, self.nelements)[self.f2t]
        is_named = signatures(self._boundaries, self.nfacets) > 0
        return (self.f2t[1] < 0) | is_named | self.is_curved_facet | (cells[0] != cells[1])
