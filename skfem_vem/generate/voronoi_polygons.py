"""Voronoi cells in a polygon."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..errors import MeshError
from ..mesh import MeshPolygon
from ..mesh.planar.rings import Rings, without_repeats
from ..mesh.planar.triangulation import triangulate
from ..mesh.planar.validation import validated
from ..mesh.welding import lowest_within
from ..support.arrays import EPSILON, Floats, Indices, Mask, first_of
from ..support.ragged import Ragged
from .delaunay import Triangulation
from .density import Density, points_in
from .outline import polygon_of
from .short_edges import without_short_edges

UNIT_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
# Closer vertices, relative to the domain, are one vertex, computed twice.
_CLOSEST_VERTICES = 1e-11


class Domain:
    """A polygon, with local coordinates in which it fits the unit box.

    Points are ``(2, n)``. Seeds are in local coordinates; `snapped` and the mesh use the user's.
    """

    def __init__(self, outline: Any, holes: Iterable[Any] = ()) -> None:
        import shapely

        self.holes = list(holes)
        self.outline = polygon = polygon_of(UNIT_SQUARE if outline is None else outline, self.holes)
        corners = shapely.get_coordinates(polygon)
        self.corners = corners.T
        self._origin = self.corners.min(axis=1, keepdims=True)
        # A power of two scales without rounding.
        self.scale = float(2 ** np.ceil(np.log2(np.ptp(corners, axis=0).max())))
        self.tolerance = _CLOSEST_VERTICES * self.scale + 8 * EPSILON * np.abs(corners).max()
        self.polygon = self._localised(polygon)

    def _localised(self, polygon: Any) -> Any:
        import shapely

        polygon = shapely.transform(polygon, lambda points: self.to_local(points.T).T)
        shapely.prepare(polygon)
        return polygon

    def part(self, polygon: Any) -> "Domain":
        """Return a polygon within this one, with the same local coordinates."""
        part = Domain.__new__(Domain)
        vars(part).update(vars(self), polygon=self._localised(polygon))
        return part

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

        return shapely.intersects_xy(self.polygon, *points)

    def sample(self, count: int, random: np.random.Generator) -> Floats:
        """Return uniformly distributed points."""
        import shapely

        parts = shapely.get_parts(shapely.constrained_delaunay_triangles(self.polygon))
        return points_in(shapely.get_coordinates(parts).reshape(-1, 4, 2)[:, :3], count, random)

    def relaxed(self, seeds: Floats, steps: int, density: Density) -> Floats:
        """Move each seed to the centre of its region so many times, unless that is outside."""
        import shapely

        boundary, triangulation = self.polygon.boundary, None
        shapely.prepare(boundary)
        clearances = np.zeros(seeds.shape[1])  # lower bounds on the distance to the boundary
        for _ in range(steps):
            if triangulation is None:
                triangulation = Triangulation(seeds)
            else:
                triangulation.move_to(seeds)
            arms, owners = _fans(triangulation)
            radii = np.zeros(len(clearances))
            np.maximum.at(radii, owners, np.hypot(*arms[1]))
            near = np.flatnonzero(radii >= clearances)
            is_clear = ~shapely.dwithin(boundary, shapely.points(seeds.T[near]), 3 * radii[near])
            clearances[near], near = 3 * radii[near] * is_clear, near[~is_clear]
            pieces, regions = self._clip(_regions(triangulation, near))
            pieces = _without_closing_vertices(pieces)
            parts, is_whole = triangulate(pieces), clearances[owners] > 0
            cut = near[regions[parts.owners]]
            corners = np.hstack([pieces.points, pieces.centroids])[:, parts.values.T].swapaxes(0, 1)
            arms = np.concatenate(
                [arms.compress(is_whole, axis=2), corners - seeds[:, cut]], axis=2
            )
            centers = density.centers(arms, np.concatenate([owners[is_whole], cut]), seeds)
            outside = near[~self.covers(centers[:, near])]
            centers[:, outside] = seeds[:, outside]
            clearances, seeds = clearances - np.hypot(*centers - seeds), centers
        return seeds

    def mesh(self, seeds: Floats, min_edge: float = 0) -> MeshPolygon:
        rings = self.assembled(self.pieces(seeds), self.corners)[0]
        if min_edge:
            corners = self.snapped(self.corners, self.tolerance)
            is_corner = np.isin([1, 1j] @ rings.points, [1, 1j] @ corners)
            rings = without_short_edges(rings, is_corner, min_edge).compacted()
        return MeshPolygon.from_valid_rings(rings)

    def pieces(self, seeds: Floats) -> Rings:
        return self._clip(_regions(Triangulation(seeds), np.arange(seeds.shape[1])))[0]

    def assembled(self, pieces: Rings, corners: Floats) -> tuple[Rings, Indices]:
        """Give the pieces common vertices, in the user's coordinates; and tell which are left."""
        pieces = pieces.compacted()
        # The corners come first, so that they stand for whatever is merged with them.
        points = np.hstack([corners, self.to_global(pieces.points)])
        numbers = lowest_within(points, self.tolerance)[corners.shape[1] :]
        cells = without_repeats(pieces.vertices.of(numbers))
        kept = np.flatnonzero(cells.sizes >= 3)
        rings = Rings(self.snapped(points, self.tolerance), cells.take(kept)).compacted()
        return validated(rings, gap=_CLOSEST_VERTICES)[0], kept

    def _clip(self, regions: Rings) -> tuple[Rings, Indices]:
        """Return the pieces of convex regions inside the domain, and the region of each."""
        import shapely

        coordinates = regions.points[:, regions.tails]
        low = regions.vertices.reduce(np.minimum, coordinates)
        high = regions.vertices.reduce(np.maximum, coordinates)
        is_inside = shapely.contains_properly(self.polygon, shapely.box(*low, *high))
        whole, cut = np.flatnonzero(is_inside), np.flatnonzero(~is_inside)

        # Hulls, since rounding may have shuffled the coincident vertices of cocircular seeds.
        hulls = shapely.convex_hull(shapely.force_2d(regions.take(cut).to_shapely()))
        parts, parents = _opened(
            *shapely.get_parts(shapely.intersection(hulls, self.polygon), return_index=True)
        )
        points, piece = shapely.get_coordinates(parts, return_index=True)

        numbers = regions.points.shape[1] + np.arange(len(points))
        clipped = Ragged.from_sizes(numbers, np.bincount(piece))
        pieces = regions.vertices.take(whole).followed_by(clipped)
        owners = np.concatenate([whole, cut[parents]])
        order = np.argsort(owners, kind="stable")
        rings = Rings(np.hstack([regions.points, points.T]), pieces.take(order))
        return rings.anticlockwise(), owners[order]


def _without_closing_vertices(pieces: Rings) -> Rings:
    """shapely's rings end with their first point, which sends them the slow way to triangles."""
    return Rings(pieces.points, pieces.vertices.keep(pieces.lengths > 0))


def _opened(parts: np.ndarray, owners: Indices) -> tuple[np.ndarray, Indices]:
    """Keep the polygons among the parts, and cut those that hold a whole hole through that."""
    import shapely

    has_area = shapely.area(parts) > 0
    parts, owners = parts[has_area], owners[has_area]
    is_holed = shapely.get_num_interior_rings(parts) > 0
    if not is_holed.any():
        return parts, owners
    left, _, right, _ = shapely.bounds(shapely.get_interior_ring(parts[is_holed], 0)).T
    halves = shapely.box((left + right) / 2, -1, [[-1], [2]], 2)
    pieces, parents = shapely.get_parts(
        shapely.intersection(parts[is_holed], halves).ravel(), return_index=True
    )
    pieces, parents = _opened(pieces, np.tile(owners[is_holed], 2)[parents])
    return np.concatenate([parts[~is_holed], pieces]), np.concatenate([owners[~is_holed], parents])


def _fans(triangulation: Triangulation) -> tuple[Floats, Indices]:
    """Return triangles that fill the Voronoi regions, as seen from their seeds, and those seeds."""
    sides = np.flatnonzero(triangulation.tails < triangulation.count)
    owners, centers = triangulation.tails[sides], triangulation.circumcenters()
    apexes, arms = triangulation.sites.take(owners, axis=1), np.zeros((3, 2, len(sides)))
    arms[1] = centers.take(sides // 3, axis=1) - apexes
    arms[2] = centers.take(triangulation.twins[sides] // 3, axis=1) - apexes
    return arms, owners


def _regions(triangulation: Triangulation, seeds: Indices) -> Rings:
    """Return the Voronoi regions of some seeds, exact within the unit box."""
    rows = np.full(triangulation.sites.shape[1], -1)
    rows[seeds] = np.arange(len(seeds))
    sides = np.flatnonzero(rows[triangulation.tails] >= 0)
    owners, centers = triangulation.tails[sides], triangulation.circumcenters()
    x, y = centers[:, sides // 3] - triangulation.sites[:, owners]
    order = np.argsort(np.arctan2(y, x))
    rings = Ragged.from_owners(sides[order] // 3, rows[owners[order]], len(seeds))
    if (index := first_of(seeds[rings.sizes == 0])) is not None:
        raise MeshError(f"Seed {index} is too close to another to have a cell of its own.")
    return Rings(centers, rings)
