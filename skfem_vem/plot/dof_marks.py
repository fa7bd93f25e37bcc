"""Places at which to mark the dofs. Moments have no place of their own."""

import numpy as np

from ..mesh import Mesh, MeshPolygon
from ..mesh.solid.shells import tangents
from ..support.arrays import Floats


def dof_marks(mesh: Mesh, counts: list[int]) -> dict[str, Floats]:
    """``counts`` are the dofs per vertex, edge, face and cell."""
    dim, marks = mesh.dim(), {}
    if counts[0]:
        marks["vertex values"] = mesh.p[:, np.unique(mesh.cell_entities[0].values)]
    if counts[1]:
        tails, heads = mesh.p[:, mesh.edges, None].swapaxes(0, 1)
        along = np.arange(1, counts[1] + 1) / (counts[1] + 1)
        places = tails + (heads - tails) * along
        if isinstance(mesh, MeshPolygon) and (curved := mesh.curved_facets()).size:
            places[:, curved] = mesh.edge_points(curved, along)
        marks["edge moments"] = places.reshape(dim, -1)
    if dim == 3 and counts[2]:
        frames = tangents(mesh.facet_normals) * np.sqrt(mesh.facet_measures)
        marks["face moments"] = _clusters(mesh.facet_centroids, frames, counts[2])
    if counts[dim]:
        centers, simplices = mesh.centroids.copy(), mesh.cell_simplices
        outside = np.flatnonzero(mesh.find_cells(centers) != np.arange(mesh.nelements))
        centers[:, outside] = mesh.simplex_points[:, simplices.firsts[outside]].mean(axis=2)
        frames = np.eye(2, dim)[:, :, None] * mesh.thicknesses
        marks["cell moments"] = _clusters(centers, frames, counts[dim])
    return marks


def _clusters(centers: Floats, frames: Floats, count: int) -> Floats:
    """Put a small ring of points around each centre, in the plane of its two vectors."""
    angles = 2 * np.pi * np.arange(count) / count
    ring = 0.2 * (count > 1) * np.array([np.sin(angles), np.cos(angles)])
    return (centers[:, :, None] + np.einsum("kdn,kq->dnq", frames, ring)).reshape(len(centers), -1)
