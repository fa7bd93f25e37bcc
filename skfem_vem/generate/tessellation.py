"""Voronoi meshes, and hexagons as a special case of them."""

import numbers
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MeshError
from ..mesh import Circle, Curve, Mesh, MeshPolygon
from ..mesh.base import MOST_CELLS
from ..mesh.parsing import real_array
from ..mesh.planar.rings import Rings
from ..mesh.tags import signatures
from ..support.arrays import Floats, first_where
from ..support.reporting import format_point, require_integer
from .density import Density
from .outline import named_rings
from .structured import grid, random_generator
from .voronoi_curves import CurvedDomain
from .voronoi_polygons import UNIT_SQUARE, Domain
from .voronoi_polyhedra import Hull

_DEFAULT_LLOYD_STEPS = {2: 20, 3: 5}
# Qhull cannot tell closer seeds apart, relative to the domain.
_CLOSEST_SEEDS = 1e-6


def voronoi(
    count_or_seeds: ArrayLike,
    domain: Any = None,
    *,
    dim: int | None = None,
    lloyd: int | None = None,
    seed: int | None = 0,
    holes: Iterable[Any] = (),
    density: Callable[[Floats], ArrayLike] | None = None,
    min_edge: float = 0.0,
) -> Mesh:
    """Divide a domain into the Voronoi cells of some seeds.

    Parameters
    ----------
    count_or_seeds
        A number of random seeds, or the seeds themselves, ``(n, dim)``, inside the domain.
    domain
        An outline ``(n, 2)``, a shapely polygon, a `Circle` or a closed `Curve`; by default the
        unit square. Or a `MeshPolygon`, whose curves, names and interfaces are kept, but not its
        data. A region that the domain cuts in two, or that holds a whole hole, becomes two cells.
        In 3D, two opposite corners of a box, or the corners of any convex polyhedron; by default
        the unit cube.
    dim
        2 or 3. By default that of the seeds or the domain, or else 2.
    lloyd
        How often to move each seed to the centroid of its cell, which evens the cells
        out. By default 20 times for random seeds, 5 times in 3D, and never for given ones.
    seed
        The seed of the random numbers, by default 0. With None, each call gives another mesh.
    holes
        In 2D, outlines, shapely polygons, circles or closed curves to cut out of the domain.
    density
        A positive function of ``x``, ``(dim, n)``, to which the number of cells per unit of
        area or volume should be proportional. By default the cells are of about one size.
    min_edge
        In 2D, collapse the edges that are shorter than this part of the root of their cells'
        areas, such as 0.1, wherever the shape of the domain and of the cells allows. It is at
        most 0.5, and by default 0.

    Returns
    -------
    Mesh
        A `MeshPolygon` or a `MeshPolyhedron`, with a cell for each seed, or more where the domain
        cuts a region. The facets on the sides of the bounding box are named after those, unless
        the domain is a mesh. In 2D, where that leaves facets without a name, the whole outer
        boundary is named ``outer``, and the holes ``hole_0`` and so on.

    Examples
    --------
    >>> voronoi(50, [(0, 0), (2, 0), (2, 1), (0, 1)]).nelements
    50
    """
    if not np.iterable(holes):
        raise MeshError("holes must be a list of outlines.")
    holes = list(holes)
    if isinstance(domain, Mesh) and (domain.dim() == 3 or dim == 3):
        raise MeshError("A mesh can be the domain only in 2D; in 3D, agglomerate it.")
    is_curved = any(isinstance(each, Mesh | Circle | Curve) for each in (domain, *holes))
    if dim is None and is_curved and domain is not None:
        dim = 2
    if dim is None:
        given = [
            real_array(cast(ArrayLike, each), "Seeds and domains")
            for each in (count_or_seeds, domain)
            if np.iterable(each)
        ]
        dim = 3 if any(each.shape[1:] == (3,) for each in given) else 2
    if require_integer("dim", dim, 2, 3, MeshError) == 3 and (min_edge or holes or is_curved):
        raise MeshError("holes, curves and min_edge are for 2D; in 3D they would warp faces.")
    if not isinstance(min_edge, numbers.Real) or not 0 <= min_edge <= 0.5:
        raise MeshError(f"min_edge is relative to the cells, from 0 to 0.5; not {min_edge!r}.")
    region: Domain | Hull
    if is_curved:
        region = CurvedDomain(UNIT_SQUARE if domain is None else domain, holes)
    else:
        region = Domain(domain, holes) if dim == 2 else Hull(domain)
    weights = Density(density, region.to_global)
    is_count = isinstance(count_or_seeds, numbers.Number)
    if lloyd is None:
        lloyd = _DEFAULT_LLOYD_STEPS[dim] if is_count else 0
    require_integer("lloyd", lloyd, 0, 100_000, MeshError)
    if is_count:
        count = require_integer("The number of seeds", count_or_seeds, 1, MOST_CELLS, MeshError)
        seeds = weights.sample(count, region.sample, random_generator(seed))
    else:
        seeds = _checked_seeds(count_or_seeds, region, dim)
    seeds = region.relaxed(seeds, lloyd, weights)
    if isinstance(region, Hull):
        return region.mesh(seeds).with_defaults()
    mesh = region.mesh(seeds, min_edge)
    return _with_rings_named(mesh if isinstance(domain, Mesh) else mesh.with_defaults(), region)


def hexagons(n: int, *, warped: bool = False) -> MeshPolygon:
    """Divide the unit square into a honeycomb, which is cut off at the sides.

    Parameters
    ----------
    n
        The number of rows, and of cells in each row.
    warped
        Whether to move both coordinates of each vertex by sin(2 pi x) sin(2 pi y) / 10.

    Returns
    -------
    MeshPolygon
        ``n^2`` cells, which are hexagons away from the boundary.
    """
    column, row = grid(n)
    mesh = Domain(None).mesh(np.array([column + 0.25 + row % 2 / 2, row + 0.5]) / n).with_defaults()
    if not warped:
        return mesh
    is_interior = ((mesh.p > 0) & (mesh.p < 1)).all(axis=0)
    points = mesh.p + is_interior * np.sin(2 * np.pi * mesh.p).prod(axis=0) / 10
    return MeshPolygon.from_valid_rings(Rings(points, mesh.cell_entities[0])).with_defaults()


def _with_rings_named(mesh: MeshPolygon, region: Domain) -> MeshPolygon:
    """Name the outer boundary and each hole as `gmsh` does, unless all its facets have names."""
    import shapely

    facets = mesh.boundary_facets()
    if not (is_bare := signatures(mesh.boundaries, mesh.nfacets)[facets] == 0).any():
        return mesh
    names, rings = zip(*chain(*named_rings(region.outline, region.holes)), strict=True)
    sides = np.vstack([np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in rings])
    tree = shapely.STRtree(shapely.linestrings(sides))
    nearest = tree.nearest(shapely.points(mesh.facet_centroids.T[facets]))
    given = np.repeat(names, [len(ring) for ring in rings])[nearest]
    wanted = set(given[is_bare].tolist()) - set(mesh.boundaries)
    return mesh.with_boundaries(
        {name: facets[given == name] for name in sorted(wanted, key=lambda s: (len(s), s))}
    )


def _checked_seeds(given: ArrayLike, region: Domain | Hull, dim: int) -> Floats:
    from scipy.spatial import cKDTree

    array = real_array(given, "The seeds")
    if array.ndim != 2 or array.shape[1] != dim or not len(array):
        raise MeshError(f"The seeds must have shape (n, {dim}), not {array.shape}.")
    seeds = region.to_local(array.T)
    if (index := first_where(~region.covers(seeds))) is not None:
        raise MeshError(f"Seed {index}, at {format_point(array[index])}, is outside the domain.")
    distances, nearest = cKDTree(seeds.T).query(seeds.T, k=2)
    if (index := first_where(distances[:, 1] < _CLOSEST_SEEDS)) is not None:
        other = next(i for i in nearest[index] if i != index)
        raise MeshError(
            f"Seeds {index} and {other} coincide at {format_point(array[index])}, to within "
            f"{_CLOSEST_SEEDS:g} of the domain's size; remove one."
        )
    return seeds
