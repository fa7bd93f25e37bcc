"""Follow the cells' polynomials by small triangles."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Indices, batches
from ..forms import Basis

# More triangles than this add nothing to a picture.
_MOST_TRIANGLES = 200_000


def sampled(
    basis: Basis, x: ArrayLike, triangles: Indices, cells: Indices
) -> tuple[Floats, Indices, Floats]:
    """Subdivide triangles of the given cells; return points, triangles, values or magnitudes."""
    space, mesh = basis.space, basis.mesh
    coefficients = np.stack([space.projections(part)[0] for part, _ in basis.split(x)], axis=1)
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
    is_scalar = components == 1 and not np.iscomplexobj(values)
    shown = values if is_scalar else np.linalg.norm(values, axis=1)
    return points.swapaxes(0, 1).reshape(mesh.dim(), -1), small, shown.ravel()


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
