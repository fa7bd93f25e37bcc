"""The cells of a mesh as arrays, and the search for points in them."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import EPSILON, Floats, Indices, Mask, StaysFrozen
from ..support.lazy import cached_property
from ..support.ragged import Ragged
from .parsing import precision_of, query_points
from .search import CellFinder


class Polytopes(StaysFrozen, ABC):
    """Topology and geometry, in any dimension. `Mesh` documents the public attributes."""

    p: Floats
    measures: Floats
    diameters: Floats
    centroids: Floats
    f2t: Indices
    facet_measures: Floats
    facet_diameters: Floats
    facet_centroids: Floats
    facet_normals: Floats
    edges: Indices  # (2, n), the lower vertex number first
    # Entry k lists, per cell or per facet, its entities of dimension k: vertices, edges, faces.
    cell_entities: tuple[Ragged, ...]
    facet_entities: tuple[Ragged, ...]
    # The number of entities of each dimension, from vertices to cells.
    entity_counts: tuple[int, ...]

    @cached_property
    def is_curved_cell(self) -> Mask:
        return np.broadcast_to(False, self.nelements)

    @cached_property
    def is_curved_facet(self) -> Mask:
        return np.broadcast_to(False, self.nfacets)

    @property
    @abstractmethod
    def simplex_points(self) -> Floats:
        """The vertices, followed by any further corners of the simplices."""

    @property
    @abstractmethod
    def cell_simplices(self) -> Ragged:
        """The simplices that fill each cell, as tuples of columns of `simplex_points`."""

    @property
    @abstractmethod
    def facet_simplices(self) -> Ragged:
        """The simplices that fill each facet, likewise."""

    def dim(self) -> int:
        """Tell the dimension of the space. As in scikit-fem, this is a method.

        Returns
        -------
        int
            2 for polygons, and 3 for polyhedra.
        """
        return len(self.p)

    @property
    def nvertices(self) -> int:
        """The number of vertices, with any that no cell uses."""
        return self.entity_counts[0]

    @property
    def nfacets(self) -> int:
        """The number of edges in 2D, and of faces in 3D."""
        return self.entity_counts[-2]

    @property
    def nelements(self) -> int:
        """The number of cells."""
        return self.entity_counts[-1]

    def cell(self, index: int) -> Indices:
        """List the vertices of one cell, with any hanging ones.

        Parameters
        ----------
        index
            The number of the cell, from zero. A negative one counts from the end.

        Returns
        -------
        ndarray
            Columns of ``p``, ``(n,)``. In 2D they run anticlockwise around the cell.

        Examples
        --------
        >>> from skfem_vem.generate import squares
        >>> squares(2).cell(0)
        array([0, 1, 4, 3])
        """
        return self.cell_entities[0][range(self.nelements)[index]]

    def boundary_facets(self) -> Indices:
        """Find the facets that have a cell on one side only.

        Returns
        -------
        ndarray
            The facets, ``(n,)``, ascending. Both banks of a slit are among them.
        """
        return np.flatnonzero(self.f2t[1] < 0)

    def boundary_nodes(self) -> Indices:
        """Find the vertices on the boundary.

        Returns
        -------
        ndarray
            The vertices of the `boundary_facets`, ``(n,)``, ascending.
        """
        return np.unique(self.facet_entities[0].take(self.boundary_facets()).values)

    def interior_nodes(self) -> Indices:
        """Find the vertices that are not on the boundary.

        Returns
        -------
        ndarray
            The vertices, ``(n,)``, ascending. Those that no cell uses are left out.
        """
        return np.setdiff1d(self.cell_entities[0].values, self.boundary_nodes())

    def find_cells(self, points: ArrayLike) -> Indices:
        """Find a cell that holds each of some points.

        A point counts as inside if the rounding of its type, such as single precision, explains
        its distance from a cell.

        Parameters
        ----------
        points
            The coordinates, ``(dim, ...)``; one point is ``(dim,)``.

        Returns
        -------
        ndarray
            The cells, in the shape ``points.shape[1:]``, with -1 for points outside the mesh. For a
            point between cells it is one of them.

        Examples
        --------
        >>> from skfem_vem.generate import squares
        >>> squares(2).find_cells([[0.1, 0.9, 2.0], [0.1, 0.9, 2.0]])
        array([ 0,  3, -1])
        """
        array = query_points(points, self.dim())
        cells = self.finder(flat := array.reshape(self.dim(), -1))
        if (is_outside := cells < 0).any() and (precision := precision_of(points)) > EPSILON:
            if precision not in self._lenient_finders:
                self._lenient_finders[precision] = self._finder(precision)
            cells[is_outside] = self._lenient_finders[precision](flat[:, is_outside])
        return cells.reshape(array.shape[1:])

    def hosts(self, points: Floats) -> Indices:
        """Return a cell for each cluster of points, ``(n, dim, point)``, that plainly holds it all.

        It is -1 where the cluster spreads over several cells, or where that is not sure.
        """
        cells = self.finder(points[:, :, 0].T)
        facets = self.cell_entities[-1].take(cells.clip(0))
        normals = self.facet_normals.T[facets.values]
        normals[self.f2t[0, facets.values] != cells[facets.owners]] *= -1
        arms = points[facets.owners] - self.facet_centroids.T[facets.values, :, None]
        is_behind = (normals[:, None] @ arms).max(axis=(1, 2)) <= 0
        is_plain = facets.reduce(np.logical_and, is_behind) & ~self.is_curved_cell[cells]
        return np.where(is_plain, cells, -1)

    @cached_property
    def finder(self) -> CellFinder:
        return self._finder(0.0)

    def _finder(self, precision: float) -> CellFinder:
        return CellFinder(self.simplex_points, self.cell_simplices, precision=precision)

    def nearest_on_edges(self, edges: Indices, points: Floats) -> tuple[Floats, Floats]:
        """Return how far along its edge each point is, from the lower vertex, and how far off."""
        tails, heads = (self.p[:, ends] for ends in self.edges[:, edges])
        vectors, arms = heads - tails, points - tails
        along = ((arms * vectors).sum(axis=0) / (vectors**2).sum(axis=0)).clip(0, 1)
        return along, np.linalg.norm(arms - along * vectors, axis=0)

    @cached_property
    def _lenient_finders(self) -> dict[float, CellFinder]:
        return {}

    @cached_property
    def thicknesses(self) -> Floats:
        """The size of each cell in its thinnest direction, roughly."""
        return self.measures / self.diameters ** (self.dim() - 1)

    @cached_property
    def magnitude(self) -> float:
        """The largest coordinate in use, which sets the scale of rounding."""
        return float(np.abs(self.p[:, self.cell_entities[0].values]).max())

    @cached_property
    def extent(self) -> float:
        """The longest side of the box around the cells."""
        return float(np.ptp(self.p[:, self.cell_entities[0].values], axis=1).max())
