"""Pictures of planar meshes, and of functions on them."""

from __future__ import annotations

from typing import TYPE_CHECKING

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

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def mesh(mesh: Mesh, *, ax: Axes | None = None, path: PathLike | None = None) -> Axes:
    """Draw the edges of a mesh."""
    _require_planar(mesh)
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
    _require_planar(basis.mesh)
    coefficients = np.stack(
        [basis.space.projections(part)[0] for part, _ in basis.split(x)], axis=1
    )
    simplices = basis.mesh.cell_simplices
    points, triangles, parts = sampled(
        basis.space, coefficients, simplices.values, simplices.owners
    )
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


def _require_planar(mesh: Mesh) -> None:
    require_mesh(mesh)
    if mesh.dim() != 2:
        raise MeshError("This draws polygons; draw polyhedra by plot.cutaway.")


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
