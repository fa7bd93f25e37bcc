"""Cut-away pictures of polyhedral meshes, and of functions on them, by pyvista."""

from __future__ import annotations

import subprocess
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Indices
from ..elliptic import Solution
from ..errors import MeshError
from ..files import replacing
from ..forms import Basis
from ..mesh import Mesh
from ..mesh.base import require_mesh
from ..mesh.selection import Selection, chosen
from .canvas import PathLike
from .sampling import sampled

if TYPE_CHECKING:
    from pyvista import Plotter

_TRIAL = "import pyvista; pyvista.Plotter(off_screen=True, window_size=[8, 8]).screenshot()"


def cutaway(
    shown: Mesh | Solution,
    keep: Selection | str | None = None,
    *,
    plotter: Plotter | None = None,
    path: PathLike | None = None,
) -> Plotter:
    """Draw some cells of a 3D mesh or solution, on a new pyvista plotter or yours, and return it.

    ``keep`` chooses the cells by a subdomain's name, a test on centroids or indices. By default
    those in the octant towards the camera are left out. With ``path`` the picture is saved.
    """
    mesh = shown.mesh if isinstance(shown, Solution) else shown
    require_mesh(mesh)
    if mesh.dim() != 3:
        raise MeshError("cutaway is for polyhedra; draw polygons by plot.mesh or plot.solution.")
    function = (shown.basis, shown.x) if isinstance(shown, Solution) else None
    return draw_solid(mesh, function, keep, plotter=plotter, path=path)


def draw_solid(
    mesh: Mesh,
    function: tuple[Basis, ArrayLike] | None,
    keep: Selection | str | None = None,
    *,
    edges: bool = True,
    plotter: Plotter | None = None,
    path: PathLike | None = None,
) -> Plotter:
    pyvista = import_module("pyvista")
    is_kept = np.isin(mesh.f2t, _kept_cells(mesh, keep))
    facets = np.flatnonzero(is_kept[0] != is_kept[1])
    if not facets.size:
        raise MeshError("keep selects no cells.")
    triangles = mesh.facet_simplices.take(facets)
    if function is not None:
        cells = mesh.f2t[is_kept[1, facets].astype(int), facets][triangles.owners]
        points, small, values = sampled(*function, triangles.values, cells)
        surface = pyvista.PolyData.from_regular_faces(points.T, small)
        surface["u"] = values
    else:
        surface = pyvista.PolyData.from_regular_faces(
            mesh.simplex_points.T.copy(), triangles.values
        )

    _require_opengl()
    plotter = pyvista.Plotter(off_screen=path is not None or None) if plotter is None else plotter
    color = None if surface.point_data else "white"
    plotter.add_mesh(
        surface,
        color=color,
        ambient=0.15,
        scalar_bar_args={"vertical": True, "position_x": 0.85, "fmt": "%.3g"},
    )
    if edges:
        ends = _edges(mesh, facets, np.where(is_kept[0, facets], 1, -1))
        plotter.add_mesh(pyvista.line_segments_from_points(ends), color="black", line_width=1.5)
    if path is not None:
        with replacing(Path(path)) as draft:
            plotter.screenshot(draft)
    return plotter


def _kept_cells(mesh: Mesh, keep: Selection | str | None) -> Indices:
    if keep is not None:
        return chosen(keep, mesh.subdomains, mesh.centroids, "subdomain")
    middle = (mesh.centroids.min(axis=1) + mesh.centroids.max(axis=1)) / 2
    return np.flatnonzero(
        (middle - 1e-6 * mesh.diameters[:, None] > mesh.centroids.T).any(axis=1)
        | (mesh.nelements == 1)
    )


def _edges(mesh: Mesh, facets: Indices, outward: Indices) -> Floats:
    """Return pairs of ends, lifted off their faces a little so that those do not hide them."""
    rings = mesh.facet_entities[0].take(facets)
    heights = np.minimum(1e-3 * np.ptp(mesh.p, axis=1).max(), 0.1 * mesh.facet_diameters[facets])
    tails = (
        mesh.p[:, rings.values]
        + (outward * heights * mesh.facet_normals[:, facets])[:, rings.owners]
    ).T
    return np.stack([tails, tails[rings.following]], axis=1).reshape(-1, 3)


def _require_opengl() -> None:
    if not can_render():
        raise RuntimeError(
            "Pictures in 3D need OpenGL, which does not work here. On Debian or Ubuntu, install "
            "libegl1, libegl-mesa0 and libgl1-mesa-dri, or else libosmesa6."
        )


@cache
def can_render() -> bool:
    """Try in another process, since without OpenGL VTK crashes rather than raises."""
    return (
        subprocess.run([sys.executable, "-c", _TRIAL], capture_output=True, check=False).returncode
        == 0
    )
