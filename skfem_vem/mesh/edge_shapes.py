"""Give a repaired mesh the curved edges that its source describes."""

import numpy as np

from ..errors import MeshError
from ..support.arrays import Floats, Indices, first_where, indicator
from ..support.reporting import format_point
from .base import Mesh
from .curved.fitting import Sampler
from .selection import matching_rows

NO_CURVED_SOLIDS = (
    "curved=True is for meshes in 2D, but this one is in 3D, where faces stay flat. Leave it out."
)


def shaped(mesh: Mesh, ends: Indices, sampler: Sampler) -> Mesh:
    """Bend the edges between ``ends``, ``(2, n)``, which have their numbers from before welding.

    An edge may be listed twice, and in either direction; the sampler starts at its first end.
    """
    tails, heads = _after_welding(mesh, ends)
    rows = np.flatnonzero(tails != heads)
    facets = matching_rows(np.column_stack([tails, heads])[rows], mesh.edges.T)
    if (lost := first_where(facets < 0)) is not None:
        first, second = map(format_point, mesh.p.T[ends[:, rows[lost]]])
        raise MeshError(
            f"The edge from {first} to {second} is curved, but a vertex of another cell lies on "
            "its chord. Make the cells on both sides agree, or pass curved=False."
        )
    facets, firsts = np.unique(facets, return_index=True)
    rows = rows[firsts]

    def from_lower_vertex(chosen: Indices, s: Floats) -> Floats:
        own = rows[chosen]
        return sampler(own, np.where((tails < heads)[own, None], s, 1 - s))

    result = mesh.bent(facets, from_lower_vertex)
    result.repairs = mesh.repairs
    return result


def _after_welding(mesh: Mesh, vertices: Indices) -> Indices:
    """A vertex that was welded keeps its place, right beside the one that stands for it."""
    from scipy.spatial import cKDTree

    is_used = indicator(mesh.cell_entities[0].values, mesh.nvertices)
    if (is_lost := ~is_used[vertices]).any():
        used, vertices = np.flatnonzero(is_used), vertices.copy()
        vertices[is_lost] = used[cKDTree(mesh.p.T[used]).query(mesh.p.T[vertices[is_lost]])[1]]
    return vertices
