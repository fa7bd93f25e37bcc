"""Pictures of meshes, and of functions on them. In 3D they are cut-aways."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..adaptivity import Estimate, History, Step
from ..adaptivity import estimate as estimate_of
from ..adaptivity.history import first_field
from ..data.functions import as_numbers
from ..elliptic import Solution
from ..errors import MeshError, ProblemError
from ..forms import Basis
from ..forms.cell_basis import require_cell_basis
from ..mesh import Mesh, MeshPolyhedron
from ..mesh.base import require_mesh
from ..support.arrays import Floats
from ..support.files import PathLike
from ..support.reporting import require_number, require_options, warn
from . import on_axes, on_plotter
from .dof_marks import dof_marks
from .solids import cutaway_surface
from .surface import CellColors, Colors, FunctionColors, plane_surface

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pyvista import Plotter


class Target(TypedDict, total=False):
    """Where to draw; the package's docstring explains each."""

    ax: Axes | None
    plotter: Plotter | None
    backend: Literal["matplotlib", "pyvista"] | None
    path: PathLike | None


def mesh(mesh: Mesh, **target: Unpack[Target]) -> Any:
    """Draw the edges of a mesh.

    Parameters
    ----------
    mesh
        A mesh in 2D or 3D. In 3D, the octant towards the camera is left out.
    **target
        Where to draw: ``ax``, ``plotter``, ``backend`` and ``path``, which `skfem_vem.plot`
        explains. By default the picture is a new one.

    Returns
    -------
    matplotlib.axes.Axes or pyvista.Plotter
        What was drawn on: by default axes in 2D, and a plotter in 3D.
    """
    require_mesh(mesh)
    return _draw(mesh, None, **target)


def solution(
    solution: Solution | Step | History,
    *,
    edges: bool = True,
    warp: bool | float = False,
    **target: Unpack[Target],
) -> Any:
    """Draw a solution in colour, as its polynomial projection P_p u_h in each cell.

    Parameters
    ----------
    solution
        The result of `solve`, a `Step`, or a `History`, of which the last solution is drawn. In 3D,
        the octant towards the camera is left out. Of several fields, the first is drawn.
    edges
        Whether to draw the edges of the cells on top.
    warp
        In 2D, lift the values into a landscape, with this factor from values to heights. True
        chooses a factor that fits. By default the picture is flat.
    **target
        Where to draw: ``ax``, ``plotter``, ``backend`` and ``path``, which `skfem_vem.plot`
        explains. By default the picture is a new one.

    Returns
    -------
    matplotlib.axes.Axes or pyvista.Plotter
        What was drawn on: by default axes for a flat picture, and otherwise a plotter.
    """
    if (shown := first_field(solution)) is None:
        raise ProblemError(f"Expected the result of solve, not {type(solution).__name__}.")
    return field(shown[1], shown[0], edges=edges, warp=warp, **target)


def field(
    basis: Basis,
    x: ArrayLike,
    *,
    edges: bool = True,
    warp: bool | float = False,
    **target: Unpack[Target],
) -> Any:
    """Draw a dof vector like a solution; of a vector field or a complex one, the magnitude.

    Parameters
    ----------
    basis
        The `Basis` that the vector belongs to; a basis on facets will not do.
    x
        The dof vector, ``(basis.N,)``.
    edges
        Whether to draw the edges of the cells on top.
    warp
        In 2D, lift the values into a landscape, with this factor from values to heights. True
        chooses a factor that fits. By default the picture is flat.
    **target
        Where to draw: ``ax``, ``plotter``, ``backend`` and ``path``, which `skfem_vem.plot`
        explains. By default the picture is a new one.

    Returns
    -------
    matplotlib.axes.Axes or pyvista.Plotter
        What was drawn on: by default axes for a flat picture, and otherwise a plotter.
    """
    require_cell_basis(basis, "plot.field")
    if not isinstance(warp, bool):
        require_number("warp", warp, 0, 1e100)
    return _draw(basis.mesh, FunctionColors(basis, x), edges, warp, **target)


def cells(
    mesh: Mesh,
    values: ArrayLike,
    *,
    name: str = "value",
    log: bool = False,
    edges: bool = True,
    **target: Unpack[Target],
) -> Any:
    """Give each cell one colour, by its value.

    Parameters
    ----------
    mesh
        A mesh in 2D or 3D. In 3D, the octant towards the camera is left out.
    values
        A real number for each cell, ``(nelements,)``.
    name
        The label of the colour bar; by default "value".
    log
        Whether the scale is logarithmic. It then reaches down to 1e-6 of the largest value, and
        lower values get that colour. If no value is positive, the scale stays linear.
    edges
        Whether to draw the edges of the cells on top.
    **target
        Where to draw: ``ax``, ``plotter``, ``backend`` and ``path``, which `skfem_vem.plot`
        explains. By default the picture is a new one.

    Returns
    -------
    matplotlib.axes.Axes or pyvista.Plotter
        What was drawn on: by default axes in 2D, and a plotter in 3D.
    """
    require_mesh(mesh)
    return _draw(mesh, CellColors(mesh, values, name, log), edges, **target)


def degrees(
    result: Solution | Step | History | Basis, *, edges: bool = True, **target: Unpack[Target]
) -> Any:
    """Give each cell the colour of its degree.

    Parameters
    ----------
    result
        A `Solution`, a `Basis`, a `Step`, or a `History`, of which the last step is drawn.
    edges
        Whether to draw the edges of the cells on top.
    **target
        Where to draw: ``ax``, ``plotter``, ``backend`` and ``path``, which `skfem_vem.plot`
        explains. By default the picture is a new one.

    Returns
    -------
    matplotlib.axes.Axes or pyvista.Plotter
        What was drawn on: by default axes in 2D, and a plotter in 3D.
    """
    basis: Any = result if (shown := first_field(result)) is None else shown[1]
    require_cell_basis(basis, "plot.degrees")
    return cells(basis.mesh, basis.space.degrees, name="degree", edges=edges, **target)


def indicators(
    result: Solution | Step | History | Mesh,
    estimate: Estimate | ArrayLike | None = None,
    *,
    edges: bool = True,
    **target: Unpack[Target],
) -> Any:
    """Draw the root of each cell's indicator, on a logarithmic scale down to 1e-6 of the largest.

    Parameters
    ----------
    result
        A `Solution`, a `Step`, or a `History`, of which the last step is drawn. A mesh will do if
        ``estimate`` is given.
    estimate
        An `Estimate`, or squared values ``(nelements,)`` such as one of its terms. By default it is
        that of the result; for a bare solution it is computed here.
    edges
        Whether to draw the edges of the cells on top.
    **target
        Where to draw: ``ax``, ``plotter``, ``backend`` and ``path``, which `skfem_vem.plot`
        explains. By default the picture is a new one.

    Returns
    -------
    matplotlib.axes.Axes or pyvista.Plotter
        What was drawn on: by default axes in 2D, and a plotter in 3D.
    """
    if isinstance(result, Step | History):
        estimate, result = result.estimate if estimate is None else estimate, result.solution
    if estimate is None:
        estimate = estimate_of(result)  # type: ignore[arg-type]
    squares = estimate.indicators if isinstance(estimate, Estimate) else estimate
    values = np.sqrt(np.abs(as_numbers(squares, "The indicators")))
    shown: Any = result if (found := first_field(result)) is None else found[1].mesh
    return cells(shown, values, name="indicator", log=True, edges=edges, **target)


def dofs(basis: Basis, **target: Unpack[Target]) -> Any:
    """Draw a mark for each dof of one component, on its vertex, edge, face or cell.

    Parameters
    ----------
    basis
        A `Basis`, best on a few cells. Moments have no location, so their marks show only how many
        an edge, a face or a cell has.
    **target
        Where to draw: ``ax``, ``plotter``, ``backend`` and ``path``, which `skfem_vem.plot`
        explains. By default the picture is a new one.

    Returns
    -------
    matplotlib.axes.Axes or pyvista.Plotter
        What was drawn on: by default axes in 2D, and a plotter in 3D.
    """
    require_cell_basis(basis, "plot.dofs")
    return _draw(basis.mesh, None, dots=dof_marks(basis.mesh, basis.space.dofs), **target)


def _draw(
    mesh: Mesh,
    colors: Colors | None,
    edges: bool = True,
    warp: bool | float = False,
    dots: dict[str, Floats] | None = None,
    *,
    ax: Axes | None = None,
    plotter: Plotter | None = None,
    backend: str | None = None,
    path: PathLike | None = None,
    **unknown: object,
) -> Any:
    require_options(unknown, Target.__annotations__, "The picture")
    wants_axes = ax is not None or backend == "matplotlib"
    wants_plotter = plotter is not None or backend == "pyvista"
    if backend not in (None, "matplotlib", "pyvista") or (wants_axes and wants_plotter):
        raise ProblemError("Choose one of backend='matplotlib' or ax, and 'pyvista' or plotter.")
    if isinstance(mesh, MeshPolyhedron):
        if wants_axes or warp:
            raise MeshError("Polyhedra are drawn by pyvista, and not warped; see plot.cutaway.")
        surface = cutaway_surface(mesh, colors, edges, np.arange(mesh.nelements) if dots else None)
        if dots:
            surface.dots, surface.lines = dots, mesh.p.T[mesh.edges.T]
        return on_plotter.draw(surface, plotter, path, (0.8, 0.5, 0.35) if dots else None)
    surface = plane_surface(mesh, colors, edges, warp)
    surface.dots = dots or {}
    if (wants_plotter or (warp and not wants_axes)) and on_plotter.can_render():
        return on_plotter.draw(surface, plotter, path, (-0.5, -0.7, 0.55))
    if plotter is not None:
        warn("OpenGL does not work here, so the picture is on matplotlib axes.", UserWarning)
    return (on_axes.draw_warped if warp else on_axes.draw_flat)(surface, ax, path)
