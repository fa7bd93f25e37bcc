"""All that can be computed of a virtual function, at points of another mesh."""

import numpy as np

from ..errors import MeshError, ProblemError
from ..mesh import Mesh
from ..mesh.search import nearest_facets
from ..space import Space
from ..space.points import values_in, values_on
from ..support.arrays import EPSILON, Floats, Indices, Numbers, batches, first_of
from ..support.lazy import cached_property
from ..support.ragged import Ragged
from ..support.reporting import format_point
from .conforming import ConformingSpace
from .conforming.degrees import edge_degrees
from .conforming.faces import FaceTraces

# A point this close to an edge or a face, relative to the cell, is on it.
_ON_SKELETON = 1e-9
# Two meshes of a curved domain differ a little. This is how far a cell's polynomial may reach.
_FARTHEST_OUTSIDE = 0.5
_NEAREST_FACETS = 8


class KnownFunction:
    """The function itself on the edges, and its projections on the faces and in the cells.

    Both methods take cells of the other mesh, and points ``(cell, dim, n)`` in them.
    """

    def __init__(self, space: Space, x: Numbers, other: Mesh, parents: Indices | None) -> None:
        """``parents`` are the cells that those of the other mesh lie in, if that is known."""
        self._parents = parents
        self.space, self._mesh, self._other, self._x = space, space.mesh, other, x
        self.coefficients = space.apply("value", x)

    @cached_property
    def _on_faces(self) -> Numbers:
        traces = self._conforming.traces
        assert isinstance(traces, FaceTraces)
        return traces.projections(self._x)

    @property
    def _conforming(self) -> ConformingSpace:
        if not isinstance(self.space, ConformingSpace):
            raise ProblemError(
                f"A function of {self.space.element} has no single value on a facet. To make it "
                "continuous, use new_basis.project(old_basis.interpolator(x))."
            )
        return self.space

    def in_cells(self, cells: Indices, points: Floats) -> Numbers:
        hosts = self._mesh.hosts(points) if self._parents is None else self._parents[cells]
        values = values_on(self.space, hosts, points, self.coefficients, self._holders)
        return values.reshape(len(cells), -1)

    def on_facets(self, cells: Indices, points: Floats) -> Numbers:
        flat = points.swapaxes(0, 1).reshape(points.shape[1], -1)
        own = np.repeat(cells, points.shape[2])
        holders = (
            self._on_own_side(self._holders(flat), own, flat)
            if self._parents is None
            else self._parents[own]
        )
        values = values_in(self.space, holders, flat, self.coefficients)
        slack = _ON_SKELETON * self._mesh.thicknesses[holders] + 8 * EPSILON * np.abs(flat).max(
            axis=0
        )
        for batch in batches(np.arange(len(holders)), 64):
            for on_entities in (self._faces, self._edges)[3 - len(flat) :]:
                rows, traces = on_entities(holders[batch], flat[:, batch], slack[batch])
                values[batch[rows]] = traces
        return values.reshape(len(cells), -1)

    def _holders(self, points: Floats) -> Indices:
        from scipy.spatial import cKDTree

        mesh = self._mesh
        cells = mesh.finder(points)
        if (outside := np.flatnonzero(cells < 0)).size:
            boundary, sites = mesh.boundary_facets(), points[:, outside]
            ranks = np.arange(min(_NEAREST_FACETS, len(boundary))) + 1
            near = boundary[cKDTree(mesh.facet_centroids.T[boundary]).query(sites.T, ranks)[1]]
            facets, gaps = nearest_facets(
                mesh.simplex_points, mesh.facet_simplices, Ragged.from_rows(near), sites
            )
            cells[outside] = mesh.f2t[0, facets]
            if (
                site := first_of(sites.T[gaps > _FARTHEST_OUTSIDE * mesh.diameters[cells[outside]]])
            ) is not None:
                raise MeshError(
                    f"The new mesh reaches {format_point(site)}, well outside the old one; "
                    "they must be meshes of one domain."
                )
        return cells

    def _on_own_side(self, holders: Indices, cells: Indices, points: Floats) -> Indices:
        """A point on a slit is in the cells of both banks; take the one where its own cell is."""
        mesh, other = self._mesh, self._other
        is_outer = np.zeros(mesh.nvertices, dtype=bool)
        is_outer[mesh.boundary_nodes()] = True
        vertices = mesh.cell_entities[0].take(holders)
        rows = np.flatnonzero(vertices.reduce(np.logical_or, is_outer[vertices.values]))
        simplices = other.cell_simplices.values[
            other.finder.simplices(points[:, rows], cells[rows])
        ]
        steps = other.simplex_points[:, simplices].mean(axis=2) - points[:, rows]
        ratios = np.minimum(mesh.thicknesses[holders[rows]] / other.diameters[cells[rows]], 1)
        found = mesh.finder(points[:, rows] + 1e-4 * ratios * steps)
        holders[rows[found >= 0]] = found[found >= 0]
        return holders

    def _edges(self, cells: Indices, points: Floats, slack: Floats) -> tuple[Indices, Numbers]:
        mesh, edges = self._mesh, self._mesh.cell_entities[1].take(cells)
        is_on = (
            mesh.nearest_on_edges(edges.values, points[:, edges.owners])[1] <= slack[edges.owners]
        )
        rows, found = edges.owners[is_on], edges.values[is_on]
        return rows, edge_values(self._conforming, self._x, found, points[:, rows])

    def _faces(self, cells: Indices, points: Floats, slack: Floats) -> tuple[Indices, Numbers]:
        mesh, traces, faces = (
            self._mesh,
            self._conforming.traces,
            self._mesh.cell_entities[2].take(cells),
        )
        assert isinstance(traces, FaceTraces)
        arms = points[:, faces.owners] - mesh.facet_centroids[:, faces.values]
        heights = np.abs((arms * mesh.facet_normals[:, faces.values]).sum(axis=0))
        faces = faces.keep(heights <= slack[faces.owners])
        rows = np.flatnonzero(faces.sizes)
        found, gaps = nearest_facets(
            mesh.simplex_points, mesh.facet_simplices, faces.take(rows), points[:, rows]
        )
        rows, found = rows[gaps <= slack[rows]], found[gaps <= slack[rows]]
        offsets = traces.in_plane(
            found, (points[:, rows] - mesh.facet_centroids[:, found]).T[:, :, None]
        )
        return rows, traces.polynomials[found].combined(self._on_faces[found])(offsets)[:, 0]


def edge_values(space: ConformingSpace, x: Numbers, edges: Indices, points: Floats) -> Numbers:
    """Evaluate at points ``(dim, n)`` that each lie on the given edge."""
    edge, along = space.traces.edge, space.mesh.nearest_on_edges(edges, points)[0]
    projectors = edge.projectors(edge_degrees(space.dofs, edges))
    coefficients = projectors @ x[space.dofs.of_edges(edges)][:, :, None]
    return (coefficients * edge.basis(along[:, None, None] - 0.5)).sum(axis=(1, 2))
