"""Cut polygons into triangles that lie inside them."""

import numpy as np

from ...arrays import Indices
from ...ragged import Ragged
from .rings import Rings


def triangulate(rings: Rings) -> Ragged:
    """Return each polygon's triangles, as rows of vertex triples.

    The number of points plus ``i`` stands for the centroid of polygon ``i``. The fan
    about it is preferred, since that does not depend on how the vertices are numbered.
    """
    is_triangle = rings.vertices.sizes == 3
    is_fan = ~is_triangle & rings.is_star_center(rings.centroids)
    whole = np.flatnonzero(is_triangle)
    fans = np.column_stack([rings.points.shape[1] + rings.owners, rings.tails, rings.heads])
    if is_fan.all():
        return Ragged(fans, rings.vertices.offsets)
    triangles = [rings.vertices.take(whole).values.reshape(-1, 3), fans[is_fan[rings.owners]]]
    owners = [whole, rings.owners[is_fan[rings.owners]]]
    others = np.flatnonzero(~is_triangle & ~is_fan)
    if others.size:
        delaunay, parents = constrained_delaunay(rings.take(others))
        triangles.append(delaunay)
        owners.append(others[parents])
    return Ragged.from_owners(np.concatenate(triangles), np.concatenate(owners), len(rings))


def constrained_delaunay(rings: Rings) -> tuple[Indices, Indices]:
    """Return anticlockwise triangles on the polygons' own vertices, and the polygon of each."""
    import shapely

    collections = shapely.constrained_delaunay_triangles(rings.to_shapely(rings.first_points))
    parts, parents = shapely.get_parts(collections, return_index=True)
    numbers = shapely.get_coordinates(parts, include_z=True)[:, 2].astype(np.intp)
    triangles = Rings(rings.points, Ragged.from_rows(numbers.reshape(-1, 4)[:, :3]))
    return triangles.anticlockwise().tails.reshape(-1, 3), parents
