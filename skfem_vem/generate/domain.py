"""Voronoi cells in a polygon."""

from typing import Any

import numpy as np

from ..arrays import EPSILON, Floats, Indices, Mask
from ..errors import MeshError
from ..mesh import MeshPolygon
from ..mesh.parsing import real_array
from ..mesh.planar.rings import Rings, cross, dot, without_repeats
from ..mesh.planar.validation import validated
from ..mesh.welding import lowest_within
from ..ragged import Ragged

_UNIT_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
# Closer vertices, relative to the domain, are one vertex, computed twice.
_CLOSEST_VERTICES = 1e-11


class Domain:
    """A simple polygon, with local coordinates in which it fits the unit box.

    Points are ``(2, n)``. Seeds are in local coordinates; `snapped` and the mesh use the user's.
    """

    def __init__(self, outline: Any) -> None:
        import shapely

        if isinstance(outline, shapely.Geometry):
            if not isinstance(outline, shapely.Polygon) or outline.interiors:
                raise MeshError("The domain must be a single polygon without holes.")
            outline = shapely.get_coordinates(outline)
        corners = real_array(_UNIT_SQUARE if outline is None else outline, "The domain")
        if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3:
            raise MeshError(
                "The domain must be an outline of three or more corners, with shape (n, 2), "
                f"not {corners.shape}."
            )
        if not np.isfinite(corners).all() or not shapely.Polygon(corners).is_valid:
            raise MeshError("The outline of the domain must be a simple polygon.")
        self.corners = corners.T
        self._origin = self.corners.min(axis=1, keepdims=True)
        # A power of two scales without rounding.
        self.scale = float(2 ** np.ceil(np.log2(np.ptp(corners, axis=0).max())))
        self._polygon = shapely.Polygon(self.to_local(self.corners).T)
        shapely.prepare(self._polygon)

    def to_local(self, points: Floats) -> Floats:
        return (points - self._origin) / self.scale

    def to_global(self, points: Floats) -> Floats:
        return self._origin + points * self.scale

    def snapped(self, points: Floats, tolerance: float) -> Floats:
        """Put points that are nearly on the bounding box exactly on it, so that == finds them."""
        for bound in (self._origin, self.corners.max(axis=1, keepdims=True)):
            points = np.where(np.abs(points - bound) <= tolerance / 2, bound, points)
        return points

    def covers(self, points: Floats) -> Mask:
        import shapely

        return shapely.intersects_xy(self._polygon, *points)

    def sample(self, count: int, random: np.random.Generator) -> Floats:
        """Return uniformly distributed points."""
        import shapely

        parts = shapely.get_parts(shapely.constrained_delaunay_triangles(self._polygon))
        triangles = shapely.get_coordinates(parts).reshape(-1, 4, 2)[:, :3]
        areas = shapely.area(parts)
        chosen = triangles[random.choice(len(parts), count, p=areas / areas.sum())]
        return np.einsum("nk,nkd->dn", random.dirichlet(np.ones(3), count), chosen)

    def centroids(self, seeds: Floats) -> Floats:
        """Return the centroid of each seed's Voronoi region, which may lie outside the domain."""
        pieces, owners = self._clip(_regions(seeds))
        moments = np.array([np.bincount(owners, pieces.areas * x) for x in pieces.centroids])
        return moments / np.bincount(owners, pieces.areas)

    def mesh(self, seeds: Floats) -> MeshPolygon:
        return _assemble(self._clip(_regions(seeds))[0], self)

    def _clip(self, regions: Rings) -> tuple[Rings, Indices]:
        """Return the pieces of convex regions inside the domain, and the region of each."""
        import shapely

        coordinates = regions.points[:, regions.tails]
        low = regions.vertices.reduce(np.minimum, coordinates)
        high = regions.vertices.reduce(np.maximum, coordinates)
        is_inside = shapely.contains_properly(self._polygon, shapely.box(*low, *high))
        whole, cut = np.flatnonzero(is_inside), np.flatnonzero(~is_inside)

        # Hulls, since rounding may have shuffled the coincident vertices of cocircular seeds.
        hulls = shapely.convex_hull(shapely.force_2d(regions.take(cut).to_shapely()))
        parts, parents = shapely.get_parts(
            shapely.intersection(hulls, self._polygon), return_index=True
        )
        has_area = shapely.area(parts) > 0
        points, piece = shapely.get_coordinates(parts[has_area], return_index=True)

        numbers = regions.points.shape[1] + np.arange(len(points))
        clipped = Ragged.from_sizes(numbers, np.bincount(piece))
        pieces = regions.vertices.take(whole).followed_by(clipped)
        owners = np.concatenate([whole, cut[parents[has_area]]])
        order = np.argsort(owners, kind="stable")
        rings = Rings(np.hstack([regions.points, points.T]), pieces.take(order))
        return rings.anticlockwise(), owners[order]


def _regions(seeds: Floats) -> Rings:
    """Return the Voronoi regions of seeds in the unit box, exact within that box."""
    from scipy.spatial import Delaunay

    # Four distant guards bound all regions, and let a few seeds, or seeds in a line, work.
    sites = np.hstack([seeds, [[-2, 3, 3, -2], [-2, -2, 3, 3]]])
    triangles = Delaunay(sites.T).simplices.astype(np.intp)
    first = sites[:, triangles[:, 0]]
    a, b = sites[:, triangles[:, 1]] - first, sites[:, triangles[:, 2]] - first
    turned = dot(a, a) * b - dot(b, b) * a
    circumcenters = first + np.array([turned[1], -turned[0]]) / (2 * cross(a, b))

    owners = triangles.ravel()
    vertices = np.repeat(np.arange(len(triangles)), 3)[owners < seeds.shape[1]]
    owners = owners[owners < seeds.shape[1]]
    x, y = circumcenters[:, vertices] - seeds[:, owners]
    order = np.argsort(np.arctan2(y, x))
    rings = Ragged.from_owners(vertices[order], owners[order], seeds.shape[1])
    for index in np.flatnonzero(rings.sizes == 0)[:1]:
        raise MeshError(f"Seed {index} is too close to another to have a cell of its own.")
    return Rings(circumcenters, rings)


def _assemble(pieces: Rings, region: Domain) -> MeshPolygon:
    """Give the pieces common vertices, in the user's coordinates."""
    used, vertices = np.unique(pieces.tails, return_inverse=True)
    # The domain's corners come first, so that they stand for whatever is merged with them.
    points = np.hstack([region.corners, region.to_global(pieces.points[:, used])])
    tolerance = _CLOSEST_VERTICES * region.scale + 8 * EPSILON * np.abs(points).max()
    merged = lowest_within(points, tolerance)[vertices + region.corners.shape[1]]
    cells = without_repeats(Ragged(merged, pieces.vertices.offsets))
    cells = cells.take(np.flatnonzero(cells.sizes >= 3))
    used, vertices = np.unique(cells.values, return_inverse=True)
    points = region.snapped(points[:, used], tolerance)
    rings, _ = validated(Rings(points, Ragged(vertices, cells.offsets)), gap=_CLOSEST_VERTICES)
    return MeshPolygon.from_valid_rings(rings)
