"""Take some of the cells of a mesh, join cells into larger ones, or put two meshes together."""

from abc import abstractmethod
from importlib import import_module
from typing import Any, Literal, Self, overload

import numpy as np

from ..errors import MeshError
from ..support.arrays import Indices
from .seams.periodic import periodic_pairs
from .tables import Tables
from .tags import averaged, inherited, inherited_facets


class Parts(Tables):
    """The results have other cells or vertices than their sources, and count as never refined."""

    @abstractmethod
    def _selected(self, cells: Indices) -> tuple[Self, Indices]:
        """Return these cells without names, and the old number of each of their facets.

        Their vertices stay in order, and the others go.
        """

    @abstractmethod
    def _union(self, labels: Indices) -> tuple[Self, Indices]:
        """Return the mesh of the cells joined by label, and the old facet of each new one."""

    @overload
    def restrict(
        self,
        elements: Any,
        return_mapping: Literal[False] = False,
        skip_boundaries: bool = False,
        skip_subdomains: bool = False,
    ) -> Self: ...

    @overload
    def restrict(
        self,
        elements: Any,
        return_mapping: Literal[True],
        skip_boundaries: bool = False,
        skip_subdomains: bool = False,
    ) -> tuple[Self, Indices]: ...

    def restrict(
        self,
        elements: Any,
        return_mapping: bool = False,
        skip_boundaries: bool = False,
        skip_subdomains: bool = False,
    ) -> Self | tuple[Self, Indices]:
        """Keep some cells, with their names and data. Nothing is welded, so a slit stays open.

        A name of which nothing is left is dropped. An oriented facet that comes to lie on the
        boundary points out of the cell that is left.

        Parameters
        ----------
        elements
            A subdomain's name, a test on centroids, indices, a mask, or a collection of those.
            The cells keep their order, or take that of an array of indices.
        return_mapping
            Whether to return the old numbers of the vertices too.
        skip_boundaries, skip_subdomains
            Whether to drop these names.

        Returns
        -------
        mesh : Mesh
            The cells, with only their own vertices and facets, in the old order.
        vertices : ndarray
            With ``return_mapping``, the old number of each vertex, ``(mesh.nvertices,)``.

        Examples
        --------
        >>> from skfem_vem.generate import squares
        >>> squares(2).restrict(lambda x: x[0] < 0.5)
        <MeshPolygon: 2 cells, 7 facets, 6 vertices; boundaries 'left', 'bottom', 'top'>
        """
        cells = self.normalize_elements(elements)
        if not cells.size:
            raise MeshError("No cell would be left, and a mesh needs one. Check the selection.")
        vertices = np.unique(self.cell_entities[0].take(cells).values)
        mesh, facets = self._selected(cells)
        mesh = self.handed_over(mesh, cells, facets)
        mesh = mesh.with_data({name: values[vertices] for name, values in self._point_data.items()})
        if skip_boundaries:
            mesh._boundaries = {}
        if skip_subdomains:
            mesh._subdomains = {}
        return (mesh, vertices) if return_mapping else mesh

    def remove_elements(self, elements: Any) -> Self:
        """Drop some cells, and keep the others as `restrict` does.

        Parameters
        ----------
        elements
            A subdomain's name, a test on centroids, indices, a mask, or a collection of those.

        Returns
        -------
        Mesh
            The other cells, in their order.

        Examples
        --------
        >>> from skfem_vem.generate import squares
        >>> squares(2).remove_elements(lambda x: (x[0] > 0.5) & (x[1] > 0.5)).nvertices
        8
        """
        removed = self.normalize_elements(elements)
        return self.restrict(np.setdiff1d(np.arange(self.nelements), removed))

    def remove_unused_nodes(self) -> Self:
        """Drop the vertices that no cell uses.

        Returns
        -------
        Mesh
            This mesh if there are none. Otherwise one whose cells and facets keep their numbers.
        """
        is_whole = np.bincount(self.cell_entities[0].values, minlength=self.nvertices).all()
        return self if is_whole else self.restrict(True)

    def remove_duplicate_nodes(self) -> Self:
        """Weld the cells that touch, and so close any slit.

        Returns
        -------
        Mesh
            The same cells, without the vertices that are no longer used.
        """
        return import_module(f"{__package__}.joining").welded([self])

    def matched(self, periodic: Any) -> Self:
        """Give the two sides of each periodic pair the same vertices, as `solve` does by itself.

        The cells stay as they are, and only gain vertices. In 3D their faces are split too.

        Parameters
        ----------
        periodic
            A list of pairs of names of boundaries, or of `Periodic` pairs.

        Returns
        -------
        Mesh
            This mesh if the sides match. Otherwise one in which cells and vertices keep their
            numbers, with the same names and cell data.

        Examples
        --------
        >>> from skfem_vem.generate import squares
        >>> mesh = squares(2).refined([0])
        >>> mesh.nvertices, mesh.matched([("left", "right")]).nvertices
        (14, 15)
        """
        return import_module(f"{__package__}.seams.matching").matched(
            self, periodic_pairs(periodic)
        )

    def joined(self, labels: Indices) -> Self:
        """Join the cells that have one label, which must make a ball within the same names."""
        mesh, facets = self._union(labels)
        return self._handed_up(mesh, labels, facets)

    def _handed_up(self, mesh: Self, labels: Indices, facets: Indices) -> Self:
        """Give names and data to a mesh of joined cells, whose facets contain these old ones."""
        sides = self.f2t[:, facets]
        first_cells = np.where(labels[sides[0]] == mesh.f2t[0], sides[0], sides[1])
        members = np.unique(labels, return_index=True)[1]
        mesh = mesh.with_boundaries(
            inherited_facets(self._boundaries, self.f2t, facets, first_cells)
        )
        mesh = mesh.with_subdomains(inherited(self._subdomains, members))
        return mesh.with_data(cell_data=averaged(self._cell_data, labels, members, self.measures))

    def __add__(self, other: Self) -> Self:
        """Join two meshes where they touch. They must not overlap.

        Vertices at one place are welded, and hanging ones are added to the cells on the other
        side. Names that both have are united, but the facets of the seam lose theirs. Data is
        kept if both have it. Curves are kept, and along the seam both meshes must have the same.

        Parameters
        ----------
        other
            A mesh of the same dimension.

        Returns
        -------
        Mesh
            The cells and the used vertices of this mesh, followed by those of the other.
        """
        if not isinstance(other, Parts) or other.dim() != self.dim():
            raise TypeError(
                f"Only a {type(self).__name__} can be added to one, not {type(other).__name__}. "
                "To shift a mesh use translated; to convert one of scikit-fem's, from_skfem."
            )
        # That module builds meshes of either dimension, and so has to come after their classes.
        return import_module(f"{__package__}.joining").welded([self, other])
