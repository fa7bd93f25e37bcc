"""Voronoi meshes, and hexagons as a special case of them."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import EPSILON, Floats, Ragged, lowest_linked
from ..errors import MeshError
from ..mesh import MeshPolygon
from ..mesh.base import MOST_CELLS
from ..mesh.parsing import real_array
from ..mesh.rings import Rings, cross, dot, without_repeats
from ..mesh.validation import validated
from ..reporting import format_point, require_integer
from .domain import Domain
from .structured import grid, random_generator

_DEFAULT_LLOYD_STEPS = 20
# Relative to the domain: Qhull cannot tell closer seeds apart,
_CLOSEST_SEEDS = 1e-6
# and closer vertices are one vertex, computed twice.
_CLOSEST_VERTICES = 1e-11


def voronoi(
    count_or_seeds: ArrayLike,
    domain: Any = None,
    *,
    dim: int = 2,
    lloyd: int | None = None,
    seed: int | None = 0,
) -> MeshPolygon:
    """Return the Voronoi cells of some seeds, clipped to a domain.

    Parameters
    ----------
    count_or_seeds
        A number of random seeds, or the seeds themselves, ``(n, 2)``.
    domain
        An outline ``(n, 2)`` or a shapely polygon, without holes; by default the unit
        square. A region that the domain cuts in two becomes two cells.
    dim
        The dimension, which must be 2.
    lloyd
        How often to move each seed to the centroid of its cell, which evens the cells
        out. By default 20 times for random seeds, and never for given ones.
    seed
        For the random number generator.

    Examples
    --------
    >>> voronoi(50, [(0, 0), (2, 0), (2, 1), (0, 1)]).nelements
    50
    """
    if dim != 2:
        raise MeshError(f"dim must be 2, not {dim!r}.")
    region = Domain(domain)
    is_count = isinstance(count_or_seeds, numbers.Number)
    if lloyd is None:
        lloyd = _DEFAULT_LLOYD_STEPS if is_count else 0
    require_integer("lloyd", lloyd, 0, 100_000, MeshError)
    if is_count:
        count = require_integer("The number of seeds", count_or_seeds, 1, MOST_CELLS, MeshError)
        seeds = region.sample(count, random_generator(seed))
    else:
        seeds = _checked_seeds(count_or_seeds, region)
    for _ in range(lloyd):
        seeds = _lloyd_step(seeds, region)
    return _assemble(region.clip(_regions(seeds))[0], region).with_defaults()


def hexagons(n: int, *, warped: bool = False) -> MeshPolygon:
    """Return a honeycomb of ``n`` rows of ``n`` cells, cut off at the sides of the unit square.

    With ``warped``, both coordinates of each vertex are moved by sin(2 pi x) sin(2 pi y) / 10.
    """
    column, row = grid(n)
    mesh = voronoi(np.column_stack([column + 0.25 + row % 2 / 2, row + 0.5]) / n)
    if not warped:
        return mesh
    is_interior = ((mesh.p > 0) & (mesh.p < 1)).all(axis=0)
    points = mesh.p + is_interior * np.sin(2 * np.pi * mesh.p).prod(axis=0) / 10
    return MeshPolygon.from_valid_rings(Rings(points, mesh.cell_entities[0])).with_defaults()


def _checked_seeds(given: ArrayLike, region: Domain) -> Floats:
    from scipy.spatial import cKDTree

    array = real_array(given, "The seeds")
    if array.ndim != 2 or array.shape[1] != 2 or not len(array):
        raise MeshError(f"The seeds must have shape (n, 2), not {array.shape}.")
    seeds = region.to_local(array.T)
    for index in np.flatnonzero(~region.covers(seeds))[:1]:
        raise MeshError(f"Seed {index}, at {format_point(array[index])}, is outside the domain.")
    distances, nearest = cKDTree(seeds.T).query(seeds.T, k=2)
    for index in np.flatnonzero(distances[:, 1] < _CLOSEST_SEEDS)[:1]:
        other = next(i for i in nearest[index] if i != index)
        raise MeshError(
            f"Seeds {index} and {other} coincide at {format_point(array[index])}, to within "
            f"{_CLOSEST_SEEDS:g} of the domain's size; remove one."
        )
    return seeds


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


def _lloyd_step(seeds: Floats, region: Domain) -> Floats:
    pieces, owners = region.clip(_regions(seeds))
    moments = np.array([np.bincount(owners, pieces.areas * x) for x in pieces.centroids])
    centroids = moments / np.bincount(owners, pieces.areas)
    return np.where(region.covers(centroids), centroids, seeds)


def _assemble(pieces: Rings, region: Domain) -> MeshPolygon:
    """Give the pieces common vertices, in the user's coordinates."""
    from scipy.spatial import cKDTree

    used, vertices = np.unique(pieces.tails, return_inverse=True)
    # The domain's corners come first, so that they stand for whatever is merged with them.
    points = np.hstack([region.corners, region.to_global(pieces.points[:, used])])
    tolerance = _CLOSEST_VERTICES * region.scale + 8 * EPSILON * np.abs(points).max()
    pairs = cKDTree(points.T).query_pairs(tolerance, output_type="ndarray")
    merged = lowest_linked(points.shape[1], *pairs.T)[vertices + region.corners.shape[1]]
    cells = without_repeats(Ragged(merged, pieces.vertices.offsets))
    cells = cells.take(np.flatnonzero(cells.sizes >= 3))
    used, vertices = np.unique(cells.values, return_inverse=True)
    points = region.snapped(points[:, used], tolerance)
    rings, _ = validated(Rings(points, Ragged(vertices, cells.offsets)), gap=_CLOSEST_VERTICES)
    return MeshPolygon.from_valid_rings(rings)
