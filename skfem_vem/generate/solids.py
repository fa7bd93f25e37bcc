"""Polyhedral meshes made of prisms."""

import math
import numbers

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MeshError
from ..mesh import MeshPolygon, MeshPolyhedron
from ..mesh.base import MOST_CELLS
from ..mesh.parsing import real_array
from ..mesh.solid.pieces import Pieces
from ..mesh.solid.shells import Shells
from ..mesh.tags import inherited, inherited_facets
from ..support.ragged import Ragged
from ..support.reporting import require_integer
from .structured import squares

_LONGEST_SIDE = int(math.cbrt(MOST_CELLS))


def cubes(n: int) -> MeshPolyhedron:
    """Divide the unit cube into equal cubes.

    Parameters
    ----------
    n
        The number of cells along each edge.

    Returns
    -------
    MeshPolyhedron
        ``n^3`` cells, numbered along x first, then along y, and then along z.

    Examples
    --------
    >>> cubes(2).nelements
    8
    """
    return extrude(squares(require_integer("n", n, 1, _LONGEST_SIDE, MeshError)), n)


def fichera(n: int) -> MeshPolyhedron:
    """Divide Fichera's corner, (-1, 1)^3 without the octant x, y, z > 0, into equal cubes.

    Parameters
    ----------
    n
        The number of cells per unit of length.

    Returns
    -------
    MeshPolyhedron
        ``7 n^3`` cells. The three sides that meet at the origin are named ``reentrant``, and the
        others after the sides of the bounding box.
    """
    base = squares(2 * require_integer("n", n, 1, _LONGEST_SIDE // 2, MeshError))
    box = _prisms(base, np.arange(2 * n + 1) / (2 * n)).shells
    box = Shells(np.rint(2 * n * box.points - n) / n, box.faces, box.f2t, box.count)
    kept = Pieces.whole(box).select(np.flatnonzero(box.centroids.min(axis=0) < 0))
    mesh = MeshPolyhedron.from_valid_shells(kept.shells.compacted()).with_defaults()
    return mesh.with_boundaries({"reentrant": lambda x: np.abs(x).max(axis=0) < 1 - 1 / (4 * n)})


def extrude(mesh: MeshPolygon, layers: ArrayLike = 1, *, height: float = 1.0) -> MeshPolyhedron:
    """Stack prisms over the cells of a polygon mesh, layer by layer along z.

    Parameters
    ----------
    mesh
        The cross-section. Its boundaries name the walls over them, and its subdomains the prisms.
        Its data is dropped. Faces are flat, so a mesh with curves must be ``straightened()`` first.
    layers
        A number of equal layers from z = 0 to ``height``, by default one. Or the rising z of their
        floors and of the roof, ``(n + 1,)`` for n layers.
    height
        The z of the roof, by default 1. It is used only if ``layers`` is a number.

    Returns
    -------
    MeshPolyhedron
        Cell ``k * mesh.nelements + i`` is the prism of layer k over cell i. The ends at the least
        and the greatest z are named ``front`` and ``back``.

    Examples
    --------
    >>> extrude(squares(1), [0, 0.25, 1]).measures
    array([0.25, 0.75])
    """
    if not isinstance(mesh, MeshPolygon):
        raise MeshError(f"extrude needs a MeshPolygon, not {type(mesh).__name__}.")
    mesh.require_straight("extrude", "the faces of polyhedra are flat")
    if isinstance(layers, numbers.Number):
        count = require_integer("layers", layers, 1, MOST_CELLS // mesh.nelements, MeshError)
        layers = real_array(height, "height") * (np.arange(count + 1) / count)
    levels = real_array(layers, "layers")
    if (
        levels.ndim != 1
        or len(levels) < 2
        or not (np.isfinite(levels).all() and np.diff(levels).min() > 0)
    ):
        raise MeshError(
            "The height must be positive, and given levels must be two or more, rising."
        )
    prisms = _prisms(mesh, levels)
    result = MeshPolyhedron.from_valid_shells(prisms.shells)
    walls = inherited_facets(
        mesh.boundaries, mesh.f2t, prisms.parent_faces, prisms.parent_cells[result.f2t[0]]
    )
    floor = np.arange(mesh.nelements)
    ends = {"front": floor, "back": floor + result.nelements}
    return result.with_boundaries(walls | ends).with_subdomains(
        inherited(mesh.subdomains, prisms.parent_cells)
    )


def _prisms(base: MeshPolygon, levels: ArrayLike) -> Pieces:
    """Return the horizontal faces from the bottom up, then the walls, whose parents are edges."""
    levels = np.asarray(levels)
    layers, cells, rings = len(levels) - 1, base.nelements, base.cell_entities[0]
    points = np.vstack([np.tile(base.p, layers + 1), np.repeat(levels, base.nvertices)])
    lifts = base.nvertices * np.arange(layers + 1)[:, None]

    floors = Ragged.from_sizes((rings.values + lifts).ravel(), np.tile(rings.sizes, layers + 1))
    above = np.arange((layers + 1) * cells)
    is_lowest = above < cells
    over_floors = np.array([np.where(is_lowest, above, above - cells), above])
    over_floors[1, is_lowest | (above >= layers * cells)] = -1

    x, y = np.diff(base.p[:, base.facets], axis=1)[:, 0]
    is_outward = y * base.facet_normals[0] - x * base.facet_normals[1] > 0
    tails, heads = np.where(is_outward, base.facets, base.facets[::-1])
    walls = np.stack(
        [tails + lifts[:-1], heads + lifts[:-1], heads + lifts[1:], tails + lifts[1:]], axis=2
    )
    beside = np.where(
        base.f2t[:, None] < 0, -1, base.f2t[:, None] + cells * np.arange(layers)[:, None]
    )

    faces = floors.reversed(is_lowest).followed_by(Ragged.from_rows(walls.reshape(-1, 4)))
    shells = Shells(points, faces, np.hstack([over_floors, beside.reshape(2, -1)]), layers * cells)
    parent_faces = np.concatenate(
        [np.full(len(floors), -1), np.tile(np.arange(base.nfacets), layers)]
    )
    return Pieces(shells, np.tile(np.arange(cells), layers), parent_faces)
