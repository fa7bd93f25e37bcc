"""The space of degree one within a higher one, which is multigrid's first coarse space."""

import numpy as np
from scipy.sparse import csr_matrix

from ...space import Space
from ...space.polynomials import dimension
from ...support.arrays import Floats, Indices
from .faces import FaceTraces
from .projectors import least_squares
from .traces import Traces


def prolongation(space: Space, traces: Traces) -> csr_matrix:
    """Give each edge, face and cell the moments of the linear fit to its vertex values."""
    mesh, edge, dim = space.mesh, traces.edge, space.mesh.dim()
    vertices = np.arange(mesh.nvertices)[:, None]
    hats = edge.dofs_from_nodes[2:4] @ np.column_stack([1 - edge.nodes, edge.nodes])
    parts = [
        (vertices, vertices, np.ones((1, 1, 1))),
        (
            space.dofs.of_entities(1, np.arange(mesh.entity_counts[1]))[:, :2],
            mesh.edges.T,
            hats[None],
        ),
    ]

    def add_fits(
        k: int, entities: Indices, dofs: Indices, polynomial_dofs: Floats, corners: int, count: int
    ) -> None:
        first = dofs.shape[1] - count
        own, linear = slice(first, first + k + 1), polynomial_dofs[:, :, : k + 1]
        fits = linear[:, own] @ least_squares(linear[:, :corners])
        parts.append(
            (space.dofs.of_entities(k, entities)[:, : fits.shape[1]], dofs[:, :corners], fits)
        )

    if isinstance(traces, FaceTraces):
        for batch in mesh.facet_batches(traces.faces, 0):
            block = traces.block(faces := traces.faces[batch], 0)
            polynomial_dofs = traces.polynomial_dofs(faces, block.projection.basis)
            corners = mesh.facet_entities[0].sizes[faces[0]]
            add_fits(2, faces, block.dofs, polynomial_dofs, corners, space.dofs.widths[2])
    for like in space.by_type:
        corners = mesh.padded_sizes(mesh.cell_entities[0])[like.cells[0]]
        count = dimension(space.degree_in(like.cells) - 2, dim)
        add_fits(dim, like.cells, like.dofs, like.polynomial_dofs, corners, count)
    entries = [
        np.broadcast_arrays(rows[:, :, None], columns[:, None], values)
        for rows, columns, values in parts
    ]
    rows, columns, values = (
        np.concatenate([each.ravel() for each in column]) for column in zip(*entries, strict=True)
    )
    kept = rows >= 0  # an entity of a lower degree has fewer
    return csr_matrix((values[kept], (rows[kept], columns[kept])), shape=(space.N, mesh.nvertices))
