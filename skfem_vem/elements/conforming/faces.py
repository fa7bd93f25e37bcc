"""The space on the faces of polyhedra: the construction of the cells, one dimension down."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...mesh import MeshPolyhedron
from ...mesh.solid.shells import tangents
from ...space.dofmap import DofMap
from ...space.polynomials import Polynomials, degree_of, dimension, orthonormal_basis
from ...space.projection import Block, Projection
from ...space.space import CellFunction
from ...support.arrays import Floats, Indices, Numbers, groups, indicator
from ...support.compiled import compiled
from ...support.quadrature import simplex_rule
from ...support.threads import for_each
from .edges import ReferenceEdge, reference_edge_space
from .projectors import MomentMatrix, Moments, least_squares, value_projector
from .traces import Traces

# A triangle with the same second moments as any face has in its inertial frame.
_ROUND_TRIANGLE = np.sqrt(8) * np.array(
    [np.cos(2 * np.pi / 3 * np.arange(3)), np.sin(2 * np.pi / 3 * np.arange(3))]
)


class FaceTraces:
    """The projector of each face of the given cells, computed once for both of its cells."""

    def __init__(
        self,
        mesh: MeshPolyhedron,
        degree: int,
        moments: Moments,
        dofs: DofMap,
        cells: Indices,
        previous: Traces | None,
        sources: Indices,
    ) -> None:
        """``sources`` holds for each cell the same one in the ``previous`` mesh, or -1."""
        self._mesh, self._degree, self._test_polynomials = mesh, degree, moments
        self.faces = np.flatnonzero(
            indicator(mesh.cell_entities[2].take(cells).values, mesh.nfacets)
        )
        self.edge, self._dofs = reference_edge_space(degree, moments), dofs
        total = mesh.nfacets
        count, self._own = dimension(degree, 2), dimension(degree - 2, 2)
        self._tangents = np.ascontiguousarray(tangents(mesh.facet_normals).transpose(2, 0, 1))
        self.polynomials = Polynomials(
            degree, np.empty((total, 2, 2)), np.empty((total, count, count))
        )
        self.moments = np.empty((total, self._own, count))
        # Row k holds the projection of the k-th dof of all faces, taken one face after another.
        self._face_dofs = dofs.of_all_facets()
        self._projections = np.empty((len(self._face_dofs.values), count))

        # A polynomial on a face is fixed by its values at these nodes, whatever the face's shape.
        nodes = simplex_rule(2, 2 * degree)[0]
        self._nodes = _ROUND_TRIANGLE @ np.vstack([1 - nodes.sum(axis=0), nodes])
        self._node_offsets = np.empty((total, 3, nodes.shape[1]))
        self._fits = np.empty((total, count, nodes.shape[1]))
        faces: Indices = self.faces
        if isinstance(previous, FaceTraces) and previous._degree == degree:
            faces = self._not_copied(previous, sources)
        for_each(self._build, [faces[rows] for rows in mesh.facet_batches(faces, 2 * degree)])

    def _not_copied(self, previous: "FaceTraces", sources: Indices) -> Indices:
        """Take over the faces of the cells that have a source; return the other faces."""
        cells, origins = np.flatnonzero(sources >= 0), np.full(self._mesh.nfacets, -1)
        ours = self._mesh.cell_entities[2].take(cells).values
        origins[ours] = previous._mesh.cell_entities[2].take(sources[cells]).values
        new = np.flatnonzero(origins >= 0)
        old = origins[new]
        self.polynomials.put(new, previous.polynomials[old])
        for name in ("moments", "_node_offsets", "_fits"):
            getattr(self, name)[new] = getattr(previous, name)[old]
        rows = previous._face_dofs.entries(old).values
        self._projections[self._face_dofs.entries(new).values] = previous._projections[rows]
        return self.faces[origins[self.faces] < 0]

    def _build(self, faces: Indices) -> None:
        mesh, degree = self._mesh, self._degree
        rule = mesh.facet_rule(faces, 2 * degree)
        offsets = self.in_plane(faces, rule.offsets_from(mesh.facet_centroids.T[faces]))
        basis = orthonormal_basis(offsets, rule.weights, degree)
        moments = MomentMatrix.of(
            Projection(rule, basis, offsets), mesh.facet_diameters[faces], self._test_polynomials
        )
        self.moments[faces] = moments.dofs
        polynomial_dofs = self.polynomial_dofs(faces, basis)
        projector = self._projectors(faces, polynomial_dofs, moments)
        self._projections[self._face_dofs.entries(faces).values] = projector.mT.reshape(
            -1, projector.shape[1]
        )
        self.polynomials.put(faces, basis)

        nodes = least_squares(basis.frames) @ self._nodes
        self._node_offsets[faces] = self._tangents[faces].mT @ nodes
        self._fits[faces] = least_squares(basis(nodes).mT)

    def _projectors(self, faces: Indices, polynomial_dofs: Floats, moments: MomentMatrix) -> Floats:
        """Those of faces of a lower degree are padded with zeros."""
        if self._dofs.degrees is None:
            return value_projector(polynomial_dofs, moments)
        dofs, owns = self._face_dofs.stack(faces), self._dofs.counts_on(2, faces)
        polynomial_dofs[:, 1:][dofs[:, 1:] == dofs[:, :1]] = 0
        projectors = np.zeros(polynomial_dofs.mT.shape)
        for like in groups(owns):
            own = int(owns[like[0]])
            count, size = (
                dimension(degree_of(own, 2) + 1 + (own > 0), 2),
                dofs.shape[1] - self._own + own,
            )
            lower = replace(moments, matrix=moments.matrix[like, :count, :count], own=own)
            projectors[like, :count, :size] = value_projector(
                polynomial_dofs[like, :size, :count], lower
            )
        return projectors

    def polynomial_dofs(self, faces: Indices, basis: Polynomials) -> Floats:
        vertices, edges = (rows.stack(faces) for rows in self._mesh.facet_entities[:2])
        origins = self._mesh.facet_centroids.T[faces]
        on_skeleton = self._skeleton_dofs(
            lambda offsets: basis(self.in_plane(faces, offsets)), origins, vertices, edges
        )
        return np.concatenate([on_skeleton.mT, self.moments[faces]], axis=1)

    def remainder(self, block: Block) -> Floats:
        """Return I - P_p on the faces, as a map from dofs to dofs."""
        polynomial_dofs = self.polynomial_dofs(block.entities, block.projection.basis)
        remainder = np.eye(block.dofs.shape[1]) - polynomial_dofs @ block.projectors[0]
        return remainder * block.is_real[:, :, None]

    def _skeleton_dofs(
        self,
        function: Callable[[Floats], Numbers],
        origins: Floats,
        vertices: Indices,
        edges: Indices,
        order: int = 0,
        edge: ReferenceEdge | None = None,
    ) -> Numbers:
        """Return the vertex values and edge moments of a function of offsets from the origins."""
        edge = edge or self.edge
        points, order = self._mesh.p.T, max(order, 2 * edge.degree)
        at_vertices = function(points[vertices].mT - origins[:, :, None])
        if edge.degree == 1:
            return at_vertices
        ends = points[self._mesh.edges.T[edges]].transpose(0, 3, 1, 2) - origins[:, :, None, None]
        on_edges = edge.moments_of(function(edge.points(ends, order)), order)
        return np.concatenate([at_vertices, on_edges], axis=-1)

    def in_plane(self, faces: Indices, offsets: Floats) -> Floats:
        """Return ``(batch, 2, n)`` from offsets ``(batch, 3, n)`` to the faces' centroids."""
        return self._tangents[faces] @ offsets

    def projections(self, x: Numbers) -> Numbers:
        """Return the coefficients in `polynomials` of a dof vector's projection on every face."""
        return self._face_dofs.reduce(np.add, self._projections.T * x[self._face_dofs.values]).T

    def projection(self, facets: Indices, order: int) -> Projection:
        rule = self._mesh.facet_rule(facets, order)
        offsets = self.in_plane(facets, rule.offsets_from(self._mesh.facet_centroids.T[facets]))
        return Projection(rule, self.polynomials[facets], offsets)

    def block(self, facets: Indices, order: int) -> Block:
        dofs = self._face_dofs.stack(facets)
        projector = (
            self._projections[self._face_dofs.entries(facets).values].reshape(*dofs.shape, -1).mT
        )
        return Block(facets, dofs, self.projection(facets, order), (projector,))

    def functions(self, facets: Indices, points: Floats) -> tuple[Indices, Floats]:
        dofs, offsets = (
            self._face_dofs.stack(facets),
            points - self._mesh.facet_centroids.T[facets, :, None],
        )
        projections = self._projections[self._face_dofs.entries(facets).values].reshape(
            *dofs.shape, -1
        )
        return dofs, projections @ self.polynomials[facets](self.in_plane(facets, offsets))

    def dofs_of(self, field: CellFunction, block: Block, order: int) -> Numbers:
        faces, cells = block.entities, self._mesh.f2t[0, block.entities]

        def function(points: Floats) -> Numbers:
            return np.broadcast_to(field(cells, points), points[:, 0].shape)

        vertices, edges = (rows.stack(faces) for rows in self._mesh.facet_entities[:2])
        on_skeleton = self._skeleton_dofs(
            function, np.zeros((len(faces), 3)), vertices, edges, order
        )
        if not self._own:
            return on_skeleton
        coefficients = block.projection.coefficients(
            field(cells, block.rule.points), self._degree - 2
        )
        moments = self.moments[faces, :, : coefficients.shape[1]] @ coefficients[:, :, None]
        dofs = np.hstack([on_skeleton, moments[:, :, 0]])
        return np.where(block.is_real, dofs, dofs[:, :1])

    def around(
        self,
        cells: Indices,
        dofs: Indices,
        basis: Polynomials,
        polynomial_dofs: Floats,
        gradient: Floats,
    ) -> None:
        mesh, origins = self._mesh, self._mesh.centroids.T[cells]
        vertices, edges, faces = (mesh.stacked(rows, cells) for rows in mesh.cell_entities)
        batch, count = basis.coefficients.shape[:2]
        nodes = (
            self._node_offsets[faces]
            + (mesh.facet_centroids.T[faces] - origins[:, None])[..., None]
        )
        values = basis(nodes.swapaxes(1, 2).reshape(batch, 3, -1)).reshape(
            batch, count, faces.shape[1], -1
        )
        restrictions = (
            values.swapaxes(1, 2) @ self._fits[faces].mT
        )  # (cell, face, of cell, of face)
        edge = reference_edge_space(
            int(self._dofs.counts_on(1, edges).max()) + 1, self._test_polynomials
        )
        on_skeleton = self._skeleton_dofs(basis, origins, vertices, edges, edge=edge).mT
        moments = self.moments[faces, : self._dofs.counts_on(2, faces).max()]
        on_faces = (moments @ restrictions.mT).reshape(batch, -1, count)
        polynomial_dofs[:, : on_skeleton.shape[1]] = on_skeleton
        polynomial_dofs[:, on_skeleton.shape[1] :][:, : on_faces.shape[1]] = on_faces

        is_real = np.arange(faces.shape[1]) < mesh.cell_entities[2].sizes[cells, None]
        areas = np.where(mesh.f2t[0, faces] == cells[:, None], 1, -1) * mesh.facet_measures[faces]
        normals = (
            mesh.facet_normals.T[faces] * (is_real * areas / mesh.measures[cells, None])[:, :, None]
        )
        of_faces = self._face_dofs.offsets, self._face_dofs.values, self._projections
        _integrate(dofs, faces, normals, restrictions, *of_faces, gradient)


@compiled("i2 i2 f3 f4 i1 i1 f2 F4")
def _integrate(
    dofs: Indices,
    faces: Indices,
    normals: Floats,
    restrictions: Floats,
    starts: Indices,
    face_dofs: Indices,
    projections: Floats,
    gradient: Floats,
) -> None:
    for b in range(len(dofs)):
        for f in range(faces.shape[1]):
            for entry in range(starts[faces[b, f]], starts[faces[b, f] + 1]):
                dof = 0
                while dofs[b, dof] != face_dofs[entry]:
                    dof += 1
                for i in range(gradient.shape[2]):
                    mean = 0.0
                    for k in range(projections.shape[1]):
                        mean += restrictions[b, f, i, k] * projections[entry, k]
                    for d in range(3):
                        gradient[b, d, i, dof] += mean * normals[b, f, d]
