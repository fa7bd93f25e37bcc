"""Meshes of polyhedra."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Floats, Indices, Mask, frozen, labels_of
from ...support.lazy import cached_property
from ...support.ragged import Ragged
from ..base import Mesh
from ..diameters import diameters
from ..parsing import face_lists, spatial_points
from ..repair_notice import report_repairs
from ..welding import FILE_GAP
from .coarsening import FaceOrigins, joined_faces
from .motion import along_faces, is_spoilt, moved
from .pieces import Pieces
from .refinement import refine
from .shells import Shells
from .standard import edge_table, scikit_fem_tables
from .tetrahedra import Tetrahedra, tetrahedralize
from .validation import validated

# Cells whose numbers of edges differ by less than this factor are padded to one kind.
_TYPE_RATIO = 1.2


class MeshPolyhedron(Mesh):
    """A mesh of polyhedra. Neither cells nor faces need be convex, and faces may be coplanar.

    Vertices and cells keep their numbers. Warped faces are split into triangles, with a warning.

    Parameters
    ----------
    points
        Coordinates, ``(n, 3)`` or ``(3, n)``.
    cells
        Each cell is a list of faces, and each face a list of vertex numbers, from zero, in
        order around it in either direction.
    weld
        Connect cells that touch: weld duplicate vertices, and add hanging vertices and faces to
        the cells that do not list them, with a `MeshWarning`. Pass False to keep a crack.

    Examples
    --------
    >>> corners = [(0, 0, 0), (3, 0, 0), (0, 2, 0), (0, 0, 1)]
    >>> MeshPolyhedron(corners, [[[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]]).measures
    array([1.])
    """

    twinned: frozenset[tuple[str, str]] = frozenset()  # the pairs that the tetrahedra were made for

    def __init__(
        self,
        points: ArrayLike,
        cells: Iterable[Sequence[Sequence[int]]] | ArrayLike,
        *,
        weld: bool = True,
    ) -> None:
        coordinates = spatial_points(points)
        given = Shells.apart(coordinates, *face_lists(cells, coordinates))
        checked = validated(given, FILE_GAP if weld else None)
        report_repairs(checked.repairs)
        self.repairs = tuple(checked.repairs)
        self._adopt(checked.state.shells)

    @classmethod
    def from_valid_shells(cls, shells: Shells) -> Self:
        """Wrap polyhedra that are known to form a mesh."""
        mesh = cls.__new__(cls)
        mesh._adopt(shells)
        return mesh

    def _adopt(self, shells: Shells) -> None:
        self.shells = shells
        self.p, self.f2t = frozen(shells.points), frozen(shells.f2t)
        self.measures = frozen(shells.volumes)
        self.diameters = frozen(shells.diameters)
        self.centroids = frozen(shells.centroids)
        self.facet_measures = frozen(shells.areas)
        self.facet_diameters = frozen(diameters(shells.points, shells.faces))
        self.facet_centroids = frozen(shells.face_centroids)
        self.facet_normals = frozen(shells.normals)

        edges, numbers = shells.faces.edges(self.p.shape[1])
        self.edges = frozen(edges)
        self.entity_counts = (self.p.shape[1], edges.shape[1], len(shells.faces), shells.count)
        self.cell_entities = (shells.cell_vertices, shells.per_cell(numbers), shells.cell_faces)
        themselves = Ragged.from_rows(np.arange(len(shells.faces))[:, None])
        self.facet_entities = (shells.faces, Ragged(numbers, shells.faces.offsets), themselves)

    @property
    def nedges(self) -> int:
        """The number of edges."""
        return self.entity_counts[1]

    @cached_property
    def facets(self) -> Indices:
        """The vertices of each face, ``(k, nfacets)``, if all faces have k of them.

        As in scikit-fem, those of triangles ascend, and the others run around their face.
        """
        faces = self.shells.faces
        if (low := faces.sizes.min()) < (high := faces.sizes.max()):
            raise AttributeError(
                f"The faces have from {low} to {high} vertices, and so make no table; use "
                "mesh.faces(i), or the sparse mesh.p2f."
            )
        table = faces.values.reshape(-1, low).T
        return frozen(np.sort(table, axis=0) if low == 3 else table)

    @cached_property
    def t2e(self) -> Indices:
        """The edges of each cell, ``(6 or 12, nelements)``, wherever ``t`` exists."""
        return frozen(edge_table(self.t, self.edges))

    def faces(self, index: int) -> list[Indices]:
        """List the faces of one cell, in the form that the constructor takes.

        Parameters
        ----------
        index
            The number of the cell, from zero. A negative one counts from the end.

        Returns
        -------
        list of ndarray
            The vertex numbers of each face, anticlockwise as seen from outside the cell.
        """
        cell = range(self.nelements)[index]
        rings = self.facet_entities[0]
        return [
            rings[face][:: 1 if self.f2t[0, face] == cell else -1]
            for face in self.cell_entities[2][cell]
        ]

    @cached_property
    def cell_types(self) -> Indices:
        """Few polyhedra have equally many of everything, so a type holds all of about one size."""
        sizes = np.log(self.cell_entities[1].sizes) // np.log(_TYPE_RATIO)
        return np.unique(sizes, return_inverse=True)[1]

    @cached_property
    def _tetrahedra(self) -> Tetrahedra:
        return tetrahedralize(self.shells)

    def with_tetrahedra(self, tetrahedra: Tetrahedra, twinned: frozenset[tuple[str, str]]) -> Self:
        mesh = self.from_valid_shells(self.shells)  # a copy would keep what the old ones gave
        mesh._tetrahedra, mesh.twinned = tetrahedra, twinned
        mesh.tree, mesh.origins = self.tree, self.origins
        mesh.parents, mesh.successors, mesh.repairs = self.parents, self.successors, self.repairs
        mesh = self.handed_over(mesh, np.arange(self.nelements), np.arange(self.nfacets))
        return mesh.with_data(self.point_data)

    @property
    def simplex_points(self) -> Floats:
        return self._tetrahedra.points

    @property
    def cell_simplices(self) -> Ragged:
        return self._tetrahedra.of_cells

    @property
    def facet_simplices(self) -> Ragged:
        return self._tetrahedra.of_faces

    def _like_cells(self, advice: str) -> tuple[Indices, Indices]:
        if (tables := scikit_fem_tables(self.shells)) is None:
            raise AttributeError(
                "The cells are neither all tetrahedra nor all hexahedra with whole faces, and so "
                f"make no table; {advice}."
            )
        return tables

    def _with_points(self, points: Floats, is_affine: bool, _: object) -> tuple[Self, Indices]:
        state, count = moved(self.shells, points, is_affine)
        mesh = self.from_valid_shells(state.shells)
        if count:
            mesh.repairs = (f"split {count} warped faces into planar triangles",)
            report_repairs(list(mesh.repairs))
        elif is_affine:  # otherwise the parts of a face need no longer lie in one plane
            mesh.tree, mesh.origins = self.tree, self.origins
        return mesh, state.parent_faces

    def _spoilt_by(self, points: Floats) -> Mask:
        return is_spoilt(self.shells, points)

    def _along_facets(self, steps: Floats) -> Floats:
        return along_faces(self.shells, steps)

    def _selected(self, cells: Indices) -> tuple[Self, Indices]:
        state = Pieces.whole(self.shells).select(cells)
        return self.from_valid_shells(state.shells.compacted()), state.parent_faces

    def _divided(
        self, cells: Indices, max_hanging: int | None, across: Floats | None
    ) -> tuple[Self, Indices, Indices]:
        mesh, parent_cells, parent_facets = self, np.arange(self.nelements), np.arange(self.nfacets)
        while True:
            old, state = mesh, refine(mesh.shells, cells)
            mesh = self.from_valid_shells(state.shells)
            parent_cells = parent_cells[state.parent_cells]
            mesh.tree = old.tree.divided(cells, state.parent_cells, old.cell_entities[0].firsts)
            mesh.origins = old.origins.divided(state.shells.faces, state.parent_faces)
            parent_facets = np.append(parent_facets, -1)[state.parent_faces]
            if max_hanging is None or not (cells := mesh._too_coarse(max_hanging)).size:
                return mesh, parent_cells, parent_facets

    @cached_property
    def origins(self) -> FaceOrigins:
        return FaceOrigins.of_whole(self.shells.faces)

    def _undivided(
        self, labels: Indices, is_joined: Mask, signatures: Indices
    ) -> tuple[Self, Indices]:
        tree, origins = self.tree, self.origins
        shells, old = self.shells.joined(labels)
        is_beside = np.logical_or(*np.append(is_joined, False)[self.f2t[:, old]])
        # What a periodic twin has imprinted goes too, or each side would keep the other's cuts.
        outer = np.flatnonzero(shells.f2t[1] < 0)
        wholes = labels_of(origins.numbers[old[outer]], shells.f2t[0, outer])
        is_beside[outer[np.bincount(wholes)[wholes] > 1]] = True
        beside = np.flatnonzero(is_beside)
        alike = labels_of(
            origins.numbers[old[beside]], signatures[old[beside]], *shells.f2t[:, beside]
        )
        faces, sources = joined_faces(shells.faces, beside, alike)
        order = np.lexsort((sources, origins.numbers[old[sources]]))
        sources, old = sources[order], old[sources[order]]
        faces = faces.take(order)
        anchors = np.where(np.isin(sources, beside), origins.anchors[old], -1)
        faces = faces.starting_at(anchors)
        faces = faces.keep(~tree.needless_vertices(self.p, faces)[faces.values])
        is_kept, numbers = tree.renumbering(self.nvertices, faces)
        points, f2t = self.p[:, is_kept], shells.f2t[:, sources]
        mesh = self.from_valid_shells(
            replace(shells, points=points, faces=faces.of(numbers), f2t=f2t)
        )
        mesh.tree = tree.joined(labels, is_joined, numbers)
        mesh.origins = origins.kept(old, numbers)
        return mesh, old

    def _union(self, labels: Indices) -> tuple[Self, Indices]:
        shells, faces = self.shells.joined(labels)
        return self.from_valid_shells(shells.compacted()), faces

    def _too_coarse(self, max_hanging: int) -> Indices:
        """A neighbour that is k levels finer can hang 2^k - 1 vertices on an edge of a cube."""
        edges, finest = self.cell_entities[1], np.zeros(self.nedges, dtype=np.intp)
        np.maximum.at(finest, edges.values, self.tree.levels[edges.owners])
        lags = edges.reduce(np.maximum, finest[edges.values]) - self.tree.levels
        return np.flatnonzero(2.0**lags - 1 > max_hanging)
