"""Pictures of planar meshes, and of functions on them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats, Indices, batches
from ..elliptic import Solution
from ..errors import ProblemError
from ..mesh import Mesh
from ..space.basis import require_mesh
from .canvas import PathLike, canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More triangles than this add nothing to a picture.
_MOST_TRIANGLES = 200_000


def mesh(mesh: Mesh, *, ax: Axes | None = None, path: PathLike | None = None) -> Axes:
    """Draw the edges of a mesh."""
    require_mesh(mesh)
    with canvas(ax, path) as axes:
        _draw_edges(axes, mesh, "black", opacity=1)
    return axes


def solution(
    solution: Solution, *, edges: bool = True, ax: Axes | None = None, path: PathLike | None = None
) -> Axes:
    """Draw the projection P_p u_h in colour, with the mesh on top unless ``edges`` is false."""
    if not isinstance(solution, Solution):
        raise ProblemError(f"Expected the result of solve, not {type(solution).__name__}.")
    (x, y), triangles, values = _sampled(solution)
    with canvas(ax, path) as axes:
        colors = axes.tripcolor(
            x, y, values, triangles=triangles, shading="gouraud", rasterized=True
        )
        axes.figure.colorbar(colors, ax=axes)
        _draw_edges(axes, solution.mesh, "white", opacity=0.5 if edges else 0)
    return axes


def _draw_edges(axes: Axes, mesh: Mesh, color: str, opacity: float) -> None:
    from matplotlib.collections import LineCollection

    if opacity:
        segments = mesh.p.T[mesh.facet_entities[0].values.reshape(-1, 2)]
        # Thinner lines where cells are small keep refined regions from turning solid.
        sizes = mesh.diameters[mesh.f2t[0]] / np.ptp(segments, axis=(0, 1)).max()
        widths = np.clip(4 * np.sqrt(sizes), 0.1, 0.9)
        axes.add_collection(
            LineCollection(list(segments), colors=color, linewidths=widths, alpha=opacity)
        )
    axes.margins(0.01)
    axes.autoscale_view()
    axes.set_aspect("equal")


def _sampled(solution: Solution) -> tuple[Floats, Indices, Floats]:
    """Return points, triangles and values that follow the polynomial in each cell."""
    mesh, basis = solution.mesh, solution.basis
    simplices = mesh.cell_simplices
    affordable = max(math.isqrt(_MOST_TRIANGLES // len(simplices.values)), 1)
    barycentric, small_triangles = _lattice(min(3 * basis.degree - 2, affordable))
    points = mesh.simplex_points.T[simplices.values].mT @ barycentric
    values = np.empty((len(points), barycentric.shape[1]))
    for batch in batches(np.arange(len(points)), values.shape[1] * basis.degree**2):
        cells = simplices.owners[batch]
        polynomials = basis.polynomials[cells].combined(solution.projections[0][cells])
        values[batch] = polynomials(points[batch] - mesh.centroids.T[cells, :, None])
    triangles = np.arange(len(points))[:, None, None] * values.shape[1] + small_triangles
    return points.swapaxes(0, 1).reshape(2, -1), triangles.reshape(-1, 3), values.ravel()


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
