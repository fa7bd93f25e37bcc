"""Follow the cells' polynomials by small triangles."""

import math

import numpy as np

from ..arrays import Floats, Indices, Numbers, batches
from ..space import Space

# More triangles than this add nothing to a picture.
_MOST_TRIANGLES = 200_000


def sampled(
    space: Space, coefficients: Numbers, triangles: Indices, cells: Indices
) -> tuple[Floats, Indices, Numbers]:
    """Subdivide triangles of the given cells; return points, triangles and values by component."""
    mesh = space.mesh
    # Even a linear function needs small triangles, as colours are blended rather than values.
    affordable = max(math.isqrt(_MOST_TRIANGLES // len(triangles)), 1)
    barycentric, small = _lattice(min(3 * space.degree + 3, affordable))
    points = mesh.simplex_points.T[triangles].mT @ barycentric
    count, components = barycentric.shape[1], coefficients.shape[1]
    values = np.empty((len(points), components, count), dtype=coefficients.dtype)
    for batch in batches(np.arange(len(points)), count * coefficients.shape[2]):
        polynomials = space.polynomials[cells[batch]].combined(coefficients[cells[batch]])
        values[batch] = polynomials(points[batch] - mesh.centroids.T[cells[batch], :, None])
    small = (np.arange(len(points))[:, None, None] * count + small).reshape(-1, 3)
    return (
        points.swapaxes(0, 1).reshape(mesh.dim(), -1),
        small,
        values.swapaxes(0, 1).reshape(components, -1),
    )


def _lattice(n: int) -> tuple[Floats, Indices]:
    """Cut a triangle into ``n^2``; return barycentric coordinates and the small triangles."""
    nodes = {
        node: k for k, node in enumerate((i, j) for i in range(n + 1) for j in range(n + 1 - i))
    }
    triangles = [
        [nodes[corner], nodes[i + 1, j], nodes[i, j + 1]]
        for i, j in nodes
        for corner in [(i, j), (i + 1, j + 1)]
        if i + j < n and corner in nodes
    ]
    return np.array([(n - i - j, i, j) for i, j in nodes]).T / n, np.array(triangles)
