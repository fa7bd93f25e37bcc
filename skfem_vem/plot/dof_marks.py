"""Places at which to mark the dofs. Moments have no place of their own."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..mesh import Mesh, MeshPolygon
from ..mesh.solid.shells import tangents
from ..space.dofmap import DofMap
from ..support.arrays import Floats, Indices, groups


def dof_marks(mesh: Mesh, dofs: DofMap) -> dict[str, Floats]:
    dim, marks = mesh.dim(), {}

    def mark(name: str, k: int, places: Callable[[Indices, int], Floats]) -> None:
        counts = dofs.counts_on(k, np.arange(mesh.entity_counts[k]))
        parts = [places(like, counts[like[0]]) for like in groups(counts) if counts[like[0]]]
        if parts:
            marks[name] = np.hstack([each.reshape(dim, -1) for each in parts])

    if dofs.widths[0]:
        marks["vertex values"] = mesh.p[:, np.unique(mesh.cell_entities[0].values)]
    mark("edge moments", 1, partial(_on_edges, mesh))
    if dim == 3:
        frames = tangents(mesh.facet_normals) * np.sqrt(mesh.facet_measures)
        mark("face moments", 2, partial(_clusters, mesh.facet_centroids, frames))
    centers, simplices = mesh.centroids.copy(), mesh.cell_simplices
    outside = np.flatnonzero(mesh.find_cells(centers) != np.arange(mesh.nelements))
    centers[:, outside] = mesh.simplex_points[:, simplices.firsts[outside]].mean(axis=2)
    mark(
        "cell moments",
        dim,
        partial(_clusters, centers, np.eye(2, dim)[:, :, None] * mesh.thicknesses),
    )
    return marks


def _on_edges(mesh: Mesh, edges: Indices, count: int) -> Floats:
    tails, heads = mesh.p[:, mesh.edges[:, edges], None].swapaxes(0, 1)
    along = np.arange(1, count + 1) / (count + 1)
    places = tails + (heads - tails) * along
    if isinstance(mesh, MeshPolygon) and (is_curved := mesh.is_curved_facet[edges]).any():
        places[:, is_curved] = mesh.edge_points(edges[is_curved], along)
    return places


def _clusters(centers: Floats, frames: Floats, chosen: Indices, count: int) -> Floats:
    """Put a small ring of points around some centres, each in the plane of its two vectors."""
    angles = 2 * np.pi * np.arange(count) / count
    ring = 0.2 * (count > 1) * np.array([np.sin(angles), np.cos(angles)])
    return centers[:, chosen, None] + np.einsum("kdn,kq->dnq", frames[:, :, chosen], ring)
