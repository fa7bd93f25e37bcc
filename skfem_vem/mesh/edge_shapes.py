"""Give a repaired mesh the curved edges that its source describes."""

import numpy as np

from ..errors import MeshError, MeshWarning
from ..support.arrays import Floats, Indices, first_where, indicator
from ..support.reporting import format_point, warn
from .base import Mesh
from .curved.fitting import Sampler
from .selection import matching_rows

NO_CURVED_SOLIDS = (
    "curved=True is for meshes in 2D, but this one is in 3D, where faces stay flat. Leave it out."
)
# Two shapes of one edge may differ by this part of its length without a warning.
_NOTABLE_GAP = 1e-3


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
            "its chord. Make the cells on both sides agree, or leave out curved=True."
        )
    firsts = np.unique(facets, return_index=True)[1]

    def from_lower_vertex(chosen: Indices, s: Floats) -> Floats:
        own = rows[firsts[chosen]]
        return sampler(own, np.where((tails < heads)[own, None], s, 1 - s))

    result = mesh.bent(facets[firsts], from_lower_vertex)
    result.repairs = mesh.repairs
    if len(firsts) < len(rows):
        _report_disagreement(result, np.delete(facets, firsts), np.delete(rows, firsts), sampler)
    return result


def _report_disagreement(mesh: Mesh, facets: Indices, rows: Indices, sampler: Sampler) -> None:
    points = sampler(rows, np.tile([0.3, 0.6], (len(rows), 1))).reshape(2, -1)
    facets = facets.repeat(2)
    gaps = mesh.nearest_on_edges(facets, points)[1] / mesh.facet_measures[facets]
    if gaps.max() > _NOTABLE_GAP:
        first, second = mesh.f2t[:, facets[gaps.argmax()]]
        warn(
            f"Cells {first} and {second} give their common edge, at "
            f"{format_point(points[:, gaps.argmax()])}, shapes that differ by {gaps.max():.1g} of "
            "its length. Both now have one of those shapes.",
            MeshWarning,
        )


def _after_welding(mesh: Mesh, vertices: Indices) -> Indices:
    """A vertex that was welded keeps its place, right beside the one that stands for it."""
    from scipy.spatial import cKDTree

    is_used = indicator(mesh.cell_entities[0].values, mesh.nvertices)
    if (is_lost := ~is_used[vertices]).any():
        used, vertices = np.flatnonzero(is_used), vertices.copy()
        vertices[is_lost] = used[cKDTree(mesh.p.T[used]).query(mesh.p.T[vertices[is_lost]])[1]]
    return vertices
