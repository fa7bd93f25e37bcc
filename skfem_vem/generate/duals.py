"""The dual of a mesh: one polygon around each vertex."""

import numpy as np

from ..errors import MeshError
from ..mesh import Mesh, MeshPolygon, from_skfem
from ..mesh.curved.checks import require_untangled
from ..mesh.curved.splitting import finely_faceted
from ..mesh.planar.arcs import Arcs
from ..mesh.planar.rings import Rings, cross, dot
from ..mesh.selection import matching_rows
from ..mesh.tags import inherited, inherited_facets
from ..support.arrays import Floats, Indices, Mask, lowest_linked
from ..support.ragged import Ragged
from .long_edges import with_long_edges

# A wider cell than this, as at the tip of a slit or of a named line, is cut in two.
_WIDEST_ANGLE = 1.6 * np.pi
# The line between two centres must cross their edge this far inside it, or else bend there.
_LEAST_MARGIN = 0.1


def dual(mesh: Mesh) -> MeshPolygon:
    """Put a polygon around each vertex of a 2D mesh, with corners at its cells' centroids.

    Triangles become mostly hexagons. The boundary, the borders of subdomains and named lines stay
    where they are, and cut the polygons that they pass through. So do curves.

    Parameters
    ----------
    mesh
        A `MeshPolygon`, such as the triangles from `gmsh`. If a cell is not star-shaped about its
        centroid, the dual is that of triangles within the cells, as from ``mesh.triangulated()``.
        On a mesh with curves, such cells are instead refined once, if that is enough.

    Returns
    -------
    MeshPolygon
        A mesh of the same domain. Names and curves carry over; data does not.

    Examples
    --------
    >>> from skfem_vem.generate import squares
    >>> dual(squares(2)).nelements
    9
    """
    if not isinstance(mesh, MeshPolygon):
        raise MeshError(f"dual needs a MeshPolygon, not {type(mesh).__name__}; in 3D, agglomerate.")
    if not (is_star := _sees_all(mesh)).all():
        if mesh.rings.arcs is None:
            return dual(from_skfem(mesh.triangulated()[0]))
        # Where an arc bulges far into a cell, its triangles are slivers, and so are their duals.
        finer = mesh.refined(~is_star)
        mesh = finer if _sees_all(finer).all() else _triangles(mesh)
    rings = mesh.rings
    # An entry stands for the corner at its tail, and for the half edge at which that begins.
    is_cut = mesh.interfaces()[rings.edge_numbers]
    is_cut[_tips(rings, is_cut)] = True
    sectors = _sectors(rings, is_cut)
    corners, closing = sectors.values, rings.vertices.preceding[sectors.values]

    has_midpoint = _must_bend(mesh)
    has_midpoint[rings.edge_numbers[is_cut]] = True
    midpoints = mesh.nvertices + mesh.nelements + rings.edge_numbers
    opposite = rings.opposite[closing]
    ends_sector = (opposite < 0) | is_cut[opposite]
    nodes = np.array(
        [
            rings.tails[corners],
            midpoints[corners],
            mesh.nvertices + rings.owners[corners],
            midpoints[closing],
        ]
    ).T
    is_used = np.array(
        [is_cut[corners], has_midpoint[rings.edge_numbers[corners]], corners >= 0, ends_sector]
    ).T
    edges = np.full(nodes.shape, -1)
    edges[:, 0], edges[:, 3] = rings.edge_numbers[corners], rings.edge_numbers[closing]

    points = np.hstack([mesh.p, mesh.centroids, mesh.facet_centroids])
    cells = Ragged(nodes.ravel(), 4 * sectors.offsets).keep(is_used.ravel())
    arcs = rings.arcs and _halves(rings, rings.arcs, midpoints)
    result = MeshPolygon.from_valid_rings(Rings(points, cells, arcs=arcs).compacted())
    if arcs is not None:
        require_untangled(result.rings)
    first = result.rings.edge_entries[0]
    beside = np.repeat(rings.owners[corners], 4)[is_used.ravel()][first]
    named = inherited_facets(mesh.boundaries, mesh.f2t, edges[is_used][first], beside)
    subdomains = inherited(mesh.subdomains, rings.owners[sectors.firsts])
    result = result.with_boundaries(named).with_subdomains(subdomains)
    return with_long_edges(result, result.is_curved_facet)


def _sees_all(mesh: MeshPolygon) -> Mask:
    """Tell which cells are star-shaped about their centroids."""
    rings = mesh.rings if mesh.rings.arcs is None else finely_faceted(mesh.rings)
    return rings.is_star_center(mesh.centroids)


def _triangles(mesh: MeshPolygon) -> MeshPolygon:
    """Return the triangles of a curved mesh, with its curves and its names."""
    triangles, chords = mesh.triangles, mesh.facet_simplices
    cells = triangles.of_cells.owners
    rows = Ragged.from_rows(triangles.of_cells.values)
    result = mesh.from_valid_rings(Rings(triangles.points, rows, arcs=triangles.outlines.arcs))
    facets = np.append(chords.owners, -1)[matching_rows(result.facets.T, chords.values)]
    return mesh.handed_over(result, cells, facets)


def _halves(rings: Rings, arcs: Arcs, midpoints: Indices) -> Arcs:
    entries = rings.edge_entries[0, rings.entry_arcs[rings.edge_entries[0]] >= 0]
    return arcs.divided(rings.entry_arcs[entries], np.full(len(entries), 0.5), midpoints[entries])


def _sectors(rings: Rings, is_cut: Mask) -> Ragged:
    """Return the corners around each vertex from one cut to the next, anticlockwise."""
    count, following = len(is_cut), rings.opposite[rings.vertices.preceding]
    linked = np.flatnonzero((following >= 0) & ~is_cut[following])
    labels = lowest_linked(count, linked, following[linked])
    first = np.arange(count)
    first[labels[is_cut]] = np.flatnonzero(is_cut)
    # The chord of an arc may leave its cell, and so cannot stand for it.
    vectors = rings.vectors if rings.arcs is None else -rings.spokes(rings.centroids)
    start = vectors[:, first[labels]]
    angles = np.arctan2(cross(start, vectors), dot(start, vectors)) % (2 * np.pi)
    order = np.lexsort((angles, labels, rings.tails))
    return Ragged(order, np.append(np.flatnonzero(np.diff(labels[order], prepend=-1)), count))


def _tips(rings: Rings, is_cut: Mask) -> Indices:
    """Return the middle corner of each sector that reaches nearly all round its vertex."""
    sectors = _sectors(rings, is_cut)
    angles = sectors.reduce(np.add, np.pi - rings.turns[sectors.values])
    is_wide = is_cut[sectors.firsts] & (angles > _WIDEST_ANGLE)
    return sectors.values[(sectors.starts + sectors.sizes // 2)[is_wide]]


def _must_bend(mesh: MeshPolygon) -> Mask:
    tails, heads = mesh.p[:, mesh.facets].swapaxes(0, 1)
    near, far = mesh.centroids[:, mesh.f2t].swapaxes(0, 1)
    line: Floats = far - near
    with np.errstate(divide="ignore", invalid="ignore"):
        crossing = cross(near - tails, line) / cross(heads - tails, line)
    is_between_two = np.bincount(mesh.facets.ravel())[mesh.facets] == 2
    return ~(np.abs(crossing - 0.5) < 0.5 - _LEAST_MARGIN) | is_between_two.any(axis=0)
