"""What all meshes offer, whatever their dimension: refinement and coarsening that keep names."""

import copy
import numbers
from abc import abstractmethod
from typing import Self

import numpy as np
import skfem
from numpy.typing import ArrayLike

from ..errors import MeshError
from ..support.arrays import Floats, Indices, Mask, frozen, indicator
from ..support.lazy import cached_property
from ..support.reporting import Absent, require_integer
from .bending import Bending
from .motion import Motions
from .parsing import cut_lines
from .parts import Parts
from .quality import Quality, quality
from .selection import as_indices
from .shortcuts import Shortcuts
from .sub_triangulation import sub_triangulation
from .tags import inherited, inherited_facets, signatures
from .tree import RefinementTree

# Generators and uniform refinement refuse to go beyond this, rather than exhaust the memory.
MOST_CELLS = 20_000_000
# A summary lists no more names of one kind than this.
_MOST_NAMES = 10


class Mesh(Bending, Motions, Parts, Shortcuts):
    """An immutable mesh of polygons or polyhedra. Its facets are edges in 2D, and faces in 3D.

    Attributes
    ----------
    p
        The coordinates of the vertices, ``(dim, nvertices)``.
    edges
        The two vertices of each edge, ``(2, n)``, the lower number first. In 2D the edges are
        the facets, and ``facets`` is the same array.
    measures, diameters, centroids
        The area or volume and the diameter of each cell, ``(nelements,)``, and its centroid,
        ``(dim, nelements)``.
    f2t
        The cells on the two sides of each facet, ``(2, nfacets)``; -1 in the second row
        on the boundary.
    facet_measures, facet_diameters
        The length or area and the diameter of each facet, ``(nfacets,)``.
    facet_centroids, facet_normals
        Both are ``(dim, nfacets)``. Normals have unit length and point out of the cell ``f2t[0]``.
        Of a curved edge, they are the point and the normal halfway along it.
    parents
        After `refined`, the cell of the previous mesh that each cell lies in; else None.
    successors
        After `coarsened`, the cell of this mesh that each cell of the previous one lies in.
    repairs
        What was mended when the mesh was made, in words.
    """

    parents: Indices | None = None
    successors: Indices | None = None
    repairs: tuple[str, ...] = ()

    # What scikit-fem's bases, or its users, look for.
    refdom = brefdom = Absent("use vem.Basis and vem.FacetBasis rather than scikit-fem's")
    mapping = Absent("polytopes have no reference cell; vem.Basis needs no mapping")
    trace = to_meshtri = to_meshtet = Absent("take the simplices from mesh.triangulated()")

    @abstractmethod
    def _divided(
        self, cells: Indices, max_hanging: int | None, across: Floats | None
    ) -> tuple[Self, Indices, Indices]:
        """Return the refined mesh, the parent of each cell, and that of each facet or -1."""

    @abstractmethod
    def _undivided(
        self, labels: Indices, is_joined: Mask, signatures: Indices
    ) -> tuple[Self, Indices]:
        """Return the mesh with families joined by label, and an old facet within each new one.

        Facets with different signatures stay apart.
        """

    @cached_property
    def tree(self) -> RefinementTree:
        return RefinementTree.of_roots(self.nelements, self.nvertices)

    @property
    def levels(self) -> Indices:
        """How many refinements lie between each cell and the first mesh, ``(nelements,)``."""
        return frozen(self.tree.levels)

    def refined(
        self,
        times_or_marked: ArrayLike = 1,
        *,
        max_hanging: int | None = None,
        across: ArrayLike | None = None,
        through: ArrayLike | None = None,
    ) -> Self:
        """Divide all cells or some. A neighbour that is not divided gains hanging vertices.

        Parameters
        ----------
        times_or_marked
            How often to refine all cells, by default once. Or the cells to refine once, as indices
            or a mask ``(nelements,)``: ``refined([3])`` divides cell 3 only.
        max_hanging
            If given, further cells are refined until no side has more hanging vertices. In 3D
            this limits the difference in level between neighbours, as it would for cubes.
        across
            In 2D, a vector for each cell, ``(2, nelements)``. A cell whose vector is not zero is
            cut in two near its middle, orthogonally to that, if this gives two sound pieces.
        through
            For each cell a point that its line must pass through, ``(2, nelements)``, or NaN.

        Returns
        -------
        Mesh
            The finer mesh, with the same names. Vertices keep their numbers, and ``parents`` gives
            the old cell that each cell lies in. Cell data is handed down; point data is dropped.

        Examples
        --------
        >>> from skfem_vem.generate import squares
        >>> squares(2).refined().nelements, squares(2).refined([3]).nelements
        (16, 7)
        """
        check_max_hanging(max_hanging)
        lines = cut_lines(across, through, self.dim(), self.nelements)
        mesh = copy.copy(self)
        mesh.parents, mesh.successors = frozen(np.arange(self.nelements)), None
        if not isinstance(times_or_marked, numbers.Number):
            marked = as_indices(times_or_marked, self.nelements, "Marked cells")
            return mesh._refined_once(marked, max_hanging, lines)
        times = require_integer(
            "The number of refinements", times_or_marked, 0, MOST_CELLS, MeshError
        )
        halvings = 1 if lines is not None and lines[:2].any(axis=0).all() else self.dim()
        if self.nelements * 2 ** (halvings * min(times, 64)) > MOST_CELLS:
            raise MeshError(
                f"Refining every cell {times} times would make too many; the limit is "
                f"{MOST_CELLS:,}. To refine only cell {times}, pass [{times}]."
            )
        for _ in range(times):
            mesh = mesh._refined_once(np.arange(mesh.nelements), max_hanging, lines)
        return mesh

    def _refined_once(self, cells: Indices, max_hanging: int | None, across: Floats | None) -> Self:
        assert self.parents is not None
        across = None if across is None else across[:, self.parents]
        mesh, parent_cells, parent_facets = self._divided(cells, max_hanging, across)
        mesh.parents = frozen(self.parents[parent_cells])
        mesh = mesh.with_boundaries(
            inherited_facets(self._boundaries, self.f2t, parent_facets, parent_cells[mesh.f2t[0]])
        )
        mesh._cell_data = {name: frozen(v[parent_cells]) for name, v in self._cell_data.items()}
        return mesh.with_subdomains(inherited(self._subdomains, parent_cells))

    def coarsened(self, marked: ArrayLike = 1) -> Self:
        """Undo the refinement of each cell all of whose children are marked, by one level.

        Vertices, edges and faces that are no longer needed go too. Refinement is not undone where
        the children lie in different subdomains, or where a named facet lies between them.

        Parameters
        ----------
        marked
            The cells that may be joined, as indices or a mask ``(nelements,)``. A bare number
            means all cells, so many times; by default once.

        Returns
        -------
        Mesh
            The coarser mesh, with the same names. Its ``successors`` gives the new cell that each
            old one lies in. Cell data is averaged; point data is dropped if any cells are joined.

        Examples
        --------
        >>> from skfem_vem.generate import squares
        >>> squares(2).refined(2).coarsened().nelements
        16
        """
        mesh = copy.copy(self)
        mesh.parents, mesh.successors = None, frozen(np.arange(self.nelements))
        if not isinstance(marked, numbers.Number):
            return mesh._coarsened_once(as_indices(marked, self.nelements, "Marked cells"))
        times = require_integer("The number of coarsenings", marked, 0, MOST_CELLS, MeshError)
        for _ in range(min(times, self.levels.max())):
            mesh = mesh._coarsened_once(np.arange(mesh.nelements))
        return mesh

    def _coarsened_once(self, cells: Indices) -> Self:
        assert self.successors is not None
        families, is_complete = self.tree.families()
        is_complete &= families.reduce(np.logical_and, indicator(cells, self.nelements))
        sides = np.append(families.owners, -1)[self.f2t[:, self.interfaces()]]
        is_complete[sides[0, sides[0] == sides[1]]] = False
        if not (is_joined := is_complete[families.owners]).any():
            return self
        labels = np.cumsum(~is_joined | (np.diff(families.owners, prepend=-1) > 0)) - 1
        mesh, facets = self._undivided(
            labels, is_joined, signatures(self._boundaries, self.nfacets)
        )
        mesh.successors = frozen(labels[self.successors])
        return self._handed_up(mesh, labels, facets)

    def adapted(
        self, refine: ArrayLike, coarsen: ArrayLike, *, max_hanging: int | None = None
    ) -> Self:
        """Coarsen some cells and refine others, as between two time steps.

        Parameters
        ----------
        refine
            The cells to refine once, as indices or a mask ``(nelements,)`` of this mesh.
        coarsen
            The cells to mark for `coarsened`, given likewise. A cell that is in both is refined.
        max_hanging
            The most hanging vertices on one side of a cell, as for `refined`; by default any.

        Returns
        -------
        Mesh
            The new mesh, with the same names. Its ``parents`` and ``successors`` are None; use
            `transfer` to carry a dof vector over.
        """
        refine = as_indices(refine, self.nelements, "Cells to refine")
        coarse = self.coarsened(
            np.setdiff1d(as_indices(coarsen, self.nelements, "Cells to coarsen"), refine)
        )
        assert coarse.successors is not None
        mesh = coarse.refined(coarse.successors[refine], max_hanging=max_hanging)
        mesh.parents = None
        return mesh

    def copy(self) -> Self:
        """Copy the mesh, which is seldom needed as it cannot change.

        Returns
        -------
        Mesh
            Another object that shares the read-only arrays of this one.
        """
        return copy.copy(self)

    def quality(self) -> Quality:
        """Measure each cell against the paper's assumptions on the regularity of a mesh.

        Returns
        -------
        Quality
            The ratios of each cell, and their least value ``rho``. Printing it gives a table.

        Examples
        --------
        >>> from skfem_vem.generate import squares
        >>> round(squares(2).quality().rho, 3)  # the radius 1/2 over the diameter sqrt(2)
        0.354
        """
        return quality(self)

    def triangulated(self) -> tuple[skfem.Mesh, Indices]:
        """Cut the cells into triangles or tetrahedra, for finite elements or for other programs.

        A mesh with curves is refused; take it `straightened` first.

        Returns
        -------
        simplices : skfem.MeshTri or skfem.MeshTet
            A conforming mesh. It keeps the names, and every vertex with its number; any further
            vertices, such as centroids, come after those.
        cells : ndarray
            The cell that each simplex lies in, ``(simplices.nelements,)``.
        """
        self.require_straight("triangulated", "its triangles have straight sides")
        return sub_triangulation(self), self.cell_simplices.owners.copy()

    def __repr__(self) -> str:
        parts = [f"{self.nelements} cells, {self.nfacets} facets, {self.nvertices} vertices"]
        for kind in ("boundaries", "subdomains", "point_data", "cell_data"):
            if names := list(getattr(self, kind)):
                rest = f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
                parts.append(f"{kind} {', '.join(map(repr, names[:_MOST_NAMES]))}{rest}")
        return f"<{type(self).__name__}: {'; '.join(parts)}>"


def require_mesh(mesh: object) -> None:
    if not isinstance(mesh, Mesh):
        hint = " Convert it with from_skfem." if isinstance(mesh, skfem.Mesh) else ""
        raise MeshError(
            f"mesh must be a MeshPolygon or a MeshPolyhedron, not {type(mesh).__name__}.{hint}"
        )


def check_max_hanging(max_hanging: int | None) -> None:
    if max_hanging is not None:
        require_integer("max_hanging", max_hanging, 1, MOST_CELLS, MeshError)
