"""Pictures of planar meshes, and of functions on them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Indices, Numbers, batches
from ..elliptic import Solution
from ..errors import ProblemError
from ..forms import Basis
from ..forms.cell_basis import require_cell_basis
from ..mesh import Mesh
from ..mesh.base import require_mesh
from ..space import Space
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
    return field(solution.basis, solution.x, edges=edges, ax=ax, path=path)


def field(
    basis: Basis,
    x: ArrayLike,
    *,
    edges: bool = True,
    ax: Axes | None = None,
    path: PathLike | None = None,
) -> Axes:
    """Draw a dof vector like a solution; of a vector field or a complex one, the magnitude."""
    require_cell_basis(basis, "plot.field")
    coefficients = np.stack(
        [basis.space.projections(part)[0] for part, _ in basis.split(x)], axis=1
    )
    points, triangles, parts = _sampled(basis.space, coefficients)
    is_scalar = len(parts) == 1 and not np.iscomplexobj(parts)
    values = parts[0] if is_scalar else np.linalg.norm(parts, axis=0)
    with canvas(ax, path) as axes:
        colors = axes.tripcolor(
            points[0], points[1], values, triangles=triangles, shading="gouraud", rasterized=True
        )
        if np.ptp(values) < 1e-10 * np.abs(values).max():  # a constant; do not paint its rounding
            colors.set_clim(*np.sort(values[0] * np.array([0.9, 1.1])))
        axes.figure.colorbar(colors, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
        _draw_edges(axes, basis.mesh, "white", opacity=0.5 if edges else 0)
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


def _sampled(space: Space, coefficients: Numbers) -> tuple[Floats, Indices, Numbers]:
    """Return points, triangles and values by component that follow each cell's polynomials."""
    mesh, simplices = space.mesh, space.mesh.cell_simplices
    # Even a linear function needs small triangles, as colours are blended rather than values.
    affordable = max(math.isqrt(_MOST_TRIANGLES // len(simplices.values)), 1)
    barycentric, small_triangles = _lattice(min(3 * space.degree + 3, affordable))
    points = mesh.simplex_points.T[simplices.values].mT @ barycentric
    count, components = barycentric.shape[1], coefficients.shape[1]
    values = np.empty((len(points), components, count), dtype=coefficients.dtype)
    for batch in batches(np.arange(len(points)), count * space.degree**2):
        cells = simplices.owners[batch]
        polynomials = space.polynomials[cells].combined(coefficients[cells])
        values[batch] = polynomials(points[batch] - mesh.centroids.T[cells, :, None])
    triangles = (np.arange(len(points))[:, None, None] * count + small_triangles).reshape(-1, 3)
    return (
        points.swapaxes(0, 1).reshape(2, -1),
        triangles,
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
