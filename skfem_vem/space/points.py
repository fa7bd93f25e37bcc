"""Place a user's points in the cells of a mesh."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Indices
from ..errors import MeshError
from ..mesh import Mesh
from ..mesh.parsing import query_points
from ..reporting import format_point


def locate(mesh: Mesh, points: ArrayLike) -> tuple[Indices, Floats, tuple[int, ...]]:
    """Return each point's cell, its offset ``(n, dim, 1)`` from the centroid, and their shape."""
    array = query_points(points, mesh.dim())
    flat = array.reshape(mesh.dim(), -1)
    cells = mesh.find_cells(flat)
    outside = np.flatnonzero(cells < 0)
    if outside.size:
        raise MeshError(
            f"Point {outside[0]}, at {format_point(flat[:, outside[0]])}, is outside the mesh "
            f"({outside.size} of {len(cells)} are). mesh.find_cells(points) gives -1 for those."
        )
    return cells, (flat - mesh.centroids[:, cells]).T[:, :, None], array.shape[1:]
