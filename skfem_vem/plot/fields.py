"""Pictures of meshes, and of functions on them. In 3D they are cut-aways."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..elliptic import Solution
from ..errors import MeshError, ProblemError
from ..forms import Basis
from ..forms.cell_basis import require_cell_basis
from ..mesh import Mesh
from ..mesh.base import require_mesh
from .canvas import PathLike, canvas
from .sampling import sampled
from .solids import draw_solid

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def mesh(mesh: Mesh, *, ax: Axes | None = None, path: PathLike | None = None) -> Any:
    """Draw the edges of a mesh."""
    if _is_solid(mesh, ax):
        return draw_solid(mesh, None, path=path)
    with canvas(ax, path) as axes:
        _draw_edges(axes, mesh, "black", opacity=1)
    return axes


def solution(
    solution: Solution, *, edges: bool = True, ax: Axes | None = None, path: PathLike | None = None
) -> Any:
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
) -> Any:
    """Draw a dof vector like a solution; of a vector field or a complex one, the magnitude."""
    require_cell_basis(basis, "plot.field")
    if _is_solid(basis.mesh, ax):
        return draw_solid(basis.mesh, (basis, x), edges=edges, path=path)
    simplices = basis.mesh.cell_simplices
    points, triangles, values = sampled(basis, x, simplices.values, simplices.owners)
    with canvas(ax, path) as axes:
        colors = axes.tripcolor(
            points[0], points[1], values, triangles=triangles, shading="gouraud", rasterized=True
        )
        if np.ptp(values) < 1e-10 * np.abs(values).max():  # a constant; do not paint its rounding
            colors.set_clim(*np.sort(values[0] * np.array([0.9, 1.1])))
        axes.figure.colorbar(colors, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
        _draw_edges(axes, basis.mesh, "white", opacity=0.5 if edges else 0)
    return axes


def _is_solid(mesh: Mesh, ax: Axes | None) -> bool:
    require_mesh(mesh)
    if mesh.dim() == 3 and ax is not None:
        raise MeshError("Polyhedra are drawn by pyvista, not on axes; give a plotter to cutaway.")
    return mesh.dim() == 3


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
