"""Give the two sides of each periodic pair the same vertices."""

from dataclasses import replace

import numpy as np

from ...errors import MeshError
from ...support.arrays import Floats, Indices, first_where
from ...support.reporting import format_point
from ..base import Mesh
from ..planar.polygon import MeshPolygon
from ..planar.rings import Rings
from ..planar.subdivision import with_vertices
from ..solid.imprint import imprinted
from ..solid.polyhedron import MeshPolyhedron
from ..welding import FILE_GAP, neighbors_within
from .periodic import Motion, Periodic, motion_of, sides_of
from .seam import Seam, rounding


def matched(mesh: Mesh, pairs: list[Periodic]) -> Mesh:
    """Cells and vertices keep their numbers, and the mesh can still be coarsened."""
    if isinstance(mesh, MeshPolygon):
        for pair in pairs:
            mesh = _snapped(_with_images(mesh, pair), pair)
    elif not all(Seam.if_matching(mesh, pair) for pair in pairs):
        assert isinstance(mesh, MeshPolyhedron)
        motions = [(pair, motion_of(mesh, pair)) for pair in pairs]
        mesh = imprinted(mesh, [(p.first, p.second, m.rotation, m.shift) for p, m in motions])
    return mesh


def _with_images(mesh: MeshPolygon, pair: Periodic) -> MeshPolygon:
    (first, second), motion = sides_of(mesh, pair), motion_of(mesh, pair)
    missing = [
        _missing(mesh, first, second, motion, pair),
        _missing(mesh, second, first, motion.inverse(), pair),
    ]
    edges, along = (np.concatenate(each) for each in zip(*missing, strict=True))
    if not edges.size:
        return mesh
    rings, sources = with_vertices(mesh.rings, edges, along)
    return _with_rings(mesh, rings, mesh.rings.edge_numbers[sources[rings.edge_entries[0]]])


def _missing(
    mesh: MeshPolygon, side: Indices, other: Indices, motion: Motion, pair: Periodic
) -> tuple[Indices, Floats]:
    """Return the edges of the other side, and the places on them, that lack a vertex of this."""
    vertices = np.unique(mesh.edges[:, side])
    images, lengths = motion(mesh.p[:, vertices]), mesh.facet_measures
    rows, found = neighbors_within(
        images, mesh.facet_centroids[:, other], 0.51 * lengths[other] + rounding(mesh)
    )
    along, gaps = mesh.nearest_on_edges(edges := other[rows], images[:, found])
    order = np.lexsort((gaps, found))
    best = order[np.unique(found[order], return_index=True)[1]]
    is_on = np.zeros(len(vertices), dtype=bool)
    is_on[found[best]] = gaps[best] <= FILE_GAP * lengths[edges[best]] + rounding(mesh)
    if (stray := first_where(~is_on)) is not None:
        raise MeshError(
            f"The sides of the {pair.label} must be copies of each other, but the image of the "
            f"vertex at {format_point(mesh.p[:, vertices[stray]])} is not on the other side."
        )
    # Both sides must judge alike whether two vertices are one, so it takes the edges of both.
    shortest = np.full(mesh.nvertices, np.inf)
    for each in (side, other):
        np.minimum.at(shortest, mesh.edges[:, each].ravel(), np.tile(lengths[each], 2))
    edges, along = edges[best], along[best]
    sizes = np.minimum(shortest[vertices], shortest[mesh.edges[1 * (along > 0.5), edges]])
    is_new = (
        np.minimum(along, 1 - along) * lengths[edges] > FILE_GAP / 2 * sizes + rounding(mesh) / 2
    )
    return edges[is_new], along[is_new]


def _snapped(mesh: MeshPolygon, pair: Periodic) -> MeshPolygon:
    """Close the gaps that a file of few digits leaves, before refinement makes them matter."""
    if (seam := Seam.if_matching(mesh, pair)) is None:
        raise MeshError(f"The sides of the {pair.label} must be copies of each other.")
    ours, theirs = seam.vertices[:, seam.gaps > rounding(mesh)]
    if not ours.size:
        return mesh
    points = mesh.p.copy()
    points[:, theirs] = seam.motion(mesh.p[:, ours])
    return _with_rings(mesh, replace(mesh.rings, points=points), np.arange(mesh.nfacets))


def _with_rings(old: MeshPolygon, rings: Rings, facets: Indices) -> MeshPolygon:
    mesh = old.handed_over(old.from_valid_rings(rings), np.arange(old.nelements), facets)
    mesh.tree, mesh.parents, mesh.successors = old.tree, old.parents, old.successors
    return mesh.with_data(old.point_data) if mesh.nvertices == old.nvertices else mesh
