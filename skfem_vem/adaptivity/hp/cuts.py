"""Cut cells, some of them in one direction, and some several times toward a vertex."""

import numpy as np

from ...mesh import Mesh, MeshPolygon
from ...mesh.planar.arcs import as_complex, as_vectors
from ...support.arrays import Floats, Indices
from .experience import has_vertices

# An angle at a singular point is halved until it is below the first. Its tips shrink by the second.
_NARROW, _RATIO = 1.2, 1 / 3


def cut(
    mesh: Mesh, levels: Indices, across: Floats, tips: Indices, max_hanging: int | None
) -> Mesh:
    """Return a mesh whose ``parents`` are in the given one, even if no cell is cut.

    ``tips`` holds for each cell the vertex to cut toward, or -1; only in 2D.
    """
    parents, mesh = np.arange(mesh.nelements), mesh.copy()
    while levels.any():
        directions, points = across[:, parents], np.full(across[:, parents].shape, np.nan)
        if (wedges := np.flatnonzero((levels > 0) & (tips[parents] >= 0))).size:
            assert isinstance(mesh, MeshPolygon)
            directions[:, wedges], points[:, wedges] = _at_tips(mesh, wedges, tips[parents[wedges]])
        lines = {"across": directions, "through": points} if directions.any() else {}
        mesh = mesh.refined(levels > 0, max_hanging=max_hanging, **lines)
        parents = parents[mesh.parents]
        levels = (levels[mesh.parents] - 1).clip(0) * has_vertices(mesh, tips[parents])
    mesh.parents = parents
    return mesh


def _at_tips(mesh: MeshPolygon, cells: Indices, tips: Indices) -> tuple[Floats, Floats]:
    """Halve a wide angle, and take the tip off a narrow one, which adds one cell and not three.

    Returns each line's normal, and a point of it.
    """
    rings, apexes = mesh.rings.take(cells), mesh.p[:, tips]
    is_tip, arms = rings.tails == tips[rings.owners], as_complex(rings.spokes(apexes))
    first, second = (
        arms[each[is_tip]] for each in (rings.vertices.following, rings.vertices.preceding)
    )
    angles = np.angle(second / first) % (2 * np.pi)
    middles, is_narrow = first / np.abs(first) * np.exp(0.5j * angles), angles < _NARROW
    reach = 0.6 * rings.vertices.reduce(np.maximum, np.abs(arms))
    # The radii are powers of one ratio, so that the cuts of neighbours meet.
    size = np.sqrt(mesh.measures.sum())
    radii = size * _RATIO ** np.ceil(np.log(reach / size) / np.log(_RATIO))
    points = apexes + as_vectors(is_narrow * radii * np.cos(angles / 2) * middles)
    return as_vectors(np.where(is_narrow, middles, 1j * middles)), points
