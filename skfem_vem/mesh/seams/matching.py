"""Give the two sides of each periodic pair the same vertices."""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import MeshError
from ...support.arrays import Floats, Indices, first_of
from ...support.reporting import format_point
from ..base import Mesh
from ..planar.polygon import MeshPolygon
from ..planar.subdivision import with_vertices
from ..solid.imprint import imprinted
from ..solid.polyhedron import MeshPolyhedron
from ..welding import FILE_GAP, mutually_nearest, neighbors_within
from .periodic import Motion, Periodic, motion_of, require_apart, sides_of
from .seam import Seam, rounding
from .snapping import snapped

# Vertices are one within this part of their edges, or within a multiple of the mesh's noise.
_COINCIDENT, _NOISES = 1e-9, 4
# Noise moves a side by no more than this part of a cell's thickness.
_LARGEST_GAP = 0.01


def matched(mesh: Mesh, pairs: list[Periodic]) -> Mesh:
    """Cells and vertices keep their numbers, and the mesh can still be coarsened."""
    if not pairs:
        return mesh
    require_apart(mesh, pairs)
    motions = [motion_of(mesh, pair) for pair in pairs]
    if isinstance(mesh, MeshPolygon):
        mesh = _with_images(mesh, pairs, motions)
    else:
        assert isinstance(mesh, MeshPolyhedron)
        gluings = zip(pairs, motions, strict=True)
        try:
            mesh = imprinted(mesh, [(p.first, p.second, m.rotation, m.shift) for p, m in gluings])
        except MeshError:  # noise may blur the details of sides that do match
            if not all(Seam.if_matching(mesh, pair) for pair in pairs):
                raise
    for pair in pairs:
        if Seam.if_matching(mesh, pair) is None:
            raise MeshError(
                f"The sides of the {pair.label} must be copies of each other, but they differ "
                "between their vertices."
            )
    return mesh


@dataclass(frozen=True, eq=False)
class _Images:
    """The vertices of one side, and where their images lie on the other."""

    vertices: Indices
    sizes: Floats  # of the shortest edge at each
    edges: Indices
    along: Floats
    gaps: Floats

    @classmethod
    def of(cls, mesh: MeshPolygon, side: Indices, other: Indices, motion: Motion) -> "_Images":
        """The gap is infinite for an image that is not on the other side."""
        vertices, numbers = np.unique(mesh.edges[:, side], return_inverse=True)
        images, lengths = motion(mesh.p[:, vertices]), mesh.facet_measures
        sizes, along, gaps = np.full((3, len(vertices)), np.inf)
        np.minimum.at(sizes, numbers.ravel(), np.tile(lengths[side], 2))
        cells = mesh.f2t[0, other]
        allowed = _LARGEST_GAP * mesh.thicknesses[cells] * 2.0 ** mesh.levels[cells]
        allowed = np.minimum(allowed, FILE_GAP * lengths[other].sum()) + rounding(mesh)
        rows, found = neighbors_within(
            images, mesh.facet_centroids[:, other], 0.51 * lengths[other] + allowed
        )
        places, misses = mesh.nearest_on_edges(other[rows], images[:, found])
        order = np.lexsort((misses, found))
        best = order[np.unique(found[order], return_index=True)[1]]
        best, edges = best[misses[best] <= allowed[rows[best]]], np.zeros_like(vertices)
        hits = found[best]
        edges[hits], along[hits], gaps[hits] = other[rows[best]], places[best], misses[best]
        return cls(vertices, sizes, edges, along, gaps)


def _with_images(old: MeshPolygon, pairs: list[Periodic], motions: list[Motion]) -> MeshPolygon:
    edges, along, twins, count = [], [], [], old.nvertices
    for pair, motion in zip(pairs, motions, strict=True):
        first, second = sides_of(old, pair)
        sides = (
            _Images.of(old, first, second, motion),
            _Images.of(old, second, first, motion.inverse()),
        )
        for side in sides:
            _require_on_side(old, pair, side.vertices[np.isinf(side.gaps)])
        common = _coincident(old, *sides, motion)
        twins.append(common)
        for k, side in enumerate(sides):
            is_new = ~np.isin(side.vertices, common[k])
            _require_on_side(old, pair, side.vertices[is_new & (side.along % 1 == 0)])
            edges.append(side.edges[is_new])
            along.append(side.along[is_new])
            added = np.array([side.vertices[is_new], count + np.arange(is_new.sum())])
            twins[-1], count = np.hstack([twins[-1], added[:: 1 - 2 * k]]), count + is_new.sum()

    rings, facets = old.rings, np.arange(old.nfacets)
    if count > old.nvertices:
        rings, sources = with_vertices(rings, np.concatenate(edges), np.concatenate(along))
        facets = old.rings.edge_numbers[sources[rings.edge_entries[0]]]
    if (points := snapped(rings.points, twins, motions, rounding(old))) is old.rings.points:
        return old
    mesh = old.from_valid_rings(replace(rings, points=points))
    mesh = old.handed_over(mesh, np.arange(old.nelements), facets)
    mesh.tree, mesh.parents, mesh.successors = old.tree, old.parents, old.successors
    if points is not rings.points:  # the added vertices have left their edges, and so must stay
        given = old.tree.given_vertices if old.levels.any() else count
        mesh.tree = replace(old.tree, given_vertices=given)
    return mesh.with_data(old.point_data) if count == old.nvertices else mesh


def _coincident(mesh: MeshPolygon, first: _Images, second: _Images, motion: Motion) -> Indices:
    """Return the vertices, ``(2, n)``, that are images of each other but for noise."""
    rows, distances = mutually_nearest(
        motion(mesh.p[:, first.vertices]), mesh.p[:, second.vertices]
    )
    twins = np.array([first.vertices[rows[0]], second.vertices[rows[1]]])
    sizes = np.minimum(first.sizes[rows[0]], second.sizes[rows[1]])
    # Only a file has noise along the sides. A near miss after refinement is chance, and to close
    # it would bend the edges that were straight. Nor may a vertex slide off its curve.
    is_noise = (distances <= FILE_GAP * sizes) & (twins < mesh.tree.given_vertices).all(axis=0)
    is_noise &= ~np.isin(twins, mesh.edges[:, mesh.is_curved_facet]).any(axis=0)
    noise = np.concatenate([first.gaps, second.gaps, distances[is_noise]]).max()
    noise = _NOISES * noise if noise > rounding(mesh) else 0
    allowed = np.maximum(_COINCIDENT * sizes, noise) + rounding(mesh)
    return twins[:, distances <= allowed]


def _require_on_side(mesh: MeshPolygon, pair: Periodic, strays: Indices) -> None:
    if (stray := first_of(strays)) is not None:
        raise MeshError(
            f"The sides of the {pair.label} must be copies of each other, but the image of the "
            f"vertex at {format_point(mesh.p[:, stray])} is not on the other side."
        )
