"""Views into polyhedral meshes, and into functions on them, by pyvista."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..adaptivity import History, Step
from ..adaptivity.history import first_field
from ..elliptic import Solution
from ..errors import MeshError
from ..mesh import Mesh, MeshPolyhedron
from ..mesh.base import require_mesh
from ..mesh.parsing import real_array
from ..mesh.selection import Selection, chosen
from ..mesh.solid.cutting import Planes, cut, plane_tolerances
from ..mesh.solid.pieces import Pieces
from ..mesh.solid.shells import Shells, unit
from ..mesh.solid.tetrahedra import face_triangles
from ..support.arrays import Floats, Indices
from ..support.files import PathLike
from .on_plotter import draw
from .surface import Colors, FunctionColors, Surface

if TYPE_CHECKING:
    from pyvista import Plotter

Shown = Mesh | Solution | Step | History

_AXES = {
    f"{sign}{name}": int(f"{sign}1") * axis
    for sign in ("", "-")
    for name, axis in zip("xyz", np.eye(3), strict=True)
}


def cutaway(
    shown: Shown,
    keep: Selection | str | None = None,
    *,
    plotter: Plotter | None = None,
    path: PathLike | None = None,
) -> Plotter:
    """Draw some whole cells of a 3D mesh or solution, so as to look inside.

    Parameters
    ----------
    shown
        A `MeshPolyhedron`, or a `Solution` on one, whose values then colour the picture. Of a
        `Step` or a `History`, the last solution is drawn.
    keep
        The cells to draw: a subdomain's name, a test on centroids ``(3, n)``, indices or a mask. By
        default those in the octant towards the camera are left out.
    plotter
        The pyvista plotter to draw on; by default a new one.
    path
        If given, the picture is also written to this file, in the format of its suffix.

    Returns
    -------
    pyvista.Plotter
        What was drawn on. Its method ``show`` opens a window.
    """
    return draw(cutaway_surface(*_solid(shown), keep=keep), plotter, path)


def clip(
    shown: Shown,
    normal: ArrayLike | str = "x",
    origin: ArrayLike | None = None,
    *,
    plotter: Plotter | None = None,
    path: PathLike | None = None,
) -> Plotter:
    """Draw what lies behind a plane, with the cells cut through.

    Parameters
    ----------
    shown
        A `MeshPolyhedron`, or a `Solution` on one, whose values then colour the picture. Of a
        `Step` or a `History`, the last solution is drawn.
    normal
        A vector ``(3,)``, or an axis such as ``"-y"``; by default ``"x"``. It points towards the
        part that is cut away.
    origin
        A point on the plane, ``(3,)``; by default the centre of the mesh's bounding box.
    plotter
        The pyvista plotter to draw on; by default a new one.
    path
        If given, the picture is also written to this file, in the format of its suffix.

    Returns
    -------
    pyvista.Plotter
        What was drawn on. Its method ``show`` opens a window.
    """
    mesh, colors = _solid(shown)
    state, normal, _ = _behind(mesh, normal, origin)
    view = unit(normal + 0.5 * (1 - normal * normal.sum()))
    return draw(_skin(state, colors), plotter, path, tuple(view))


def slice(
    shown: Shown,
    normal: ArrayLike | str = "x",
    origin: ArrayLike | None = None,
    *,
    plotter: Plotter | None = None,
    path: PathLike | None = None,
) -> Plotter:
    """Draw the section of a 3D mesh or solution by a plane.

    Parameters
    ----------
    shown
        A `MeshPolyhedron`, or a `Solution` on one, whose values then colour the picture. Of a
        `Step` or a `History`, the last solution is drawn.
    normal
        A vector across the plane, ``(3,)``, or an axis such as ``"-y"``; by default ``"x"``. A new
        plotter looks from the side that it points to.
    origin
        A point on the plane, ``(3,)``; by default the centre of the mesh's bounding box.
    plotter
        The pyvista plotter to draw on; by default a new one.
    path
        If given, the picture is also written to this file, in the format of its suffix.

    Returns
    -------
    pyvista.Plotter
        What was drawn on. Its method ``show`` opens a window.
    """
    mesh, colors = _solid(shown)
    state, normal, section = _behind(mesh, normal, origin)
    if not section.size:
        raise MeshError("The plane does not pass through the mesh.")
    return draw(_skin(state, colors, faces=section), plotter, path, tuple(normal))


def cutaway_surface(
    mesh: MeshPolyhedron,
    colors: Colors | None,
    edges: bool = True,
    keep: Selection | str | None = None,
) -> Surface:
    if keep is None:
        middle = (mesh.centroids.min(axis=1) + mesh.centroids.max(axis=1)) / 2
        is_behind = (middle - 1e-6 * mesh.diameters[:, None] > mesh.centroids.T).any(axis=1)
        keep = is_behind | ~is_behind.any()
    cells = chosen(keep, mesh.subdomains, mesh.centroids, "subdomain")
    if not cells.size:
        raise MeshError("keep selects no cells.")
    return _skin(Pieces.whole(mesh.shells).select(cells), colors, edges)


def _solid(shown: Shown) -> tuple[MeshPolyhedron, Colors | None]:
    field = first_field(shown)
    mesh: Any = shown if field is None else field[1].mesh
    require_mesh(mesh)
    if not isinstance(mesh, MeshPolyhedron):
        raise MeshError("This view is for polyhedra; draw polygons by plot.mesh or plot.solution.")
    return mesh, None if field is None else FunctionColors(field[1], field[0])


def _behind(
    mesh: MeshPolyhedron, normal: ArrayLike | str, origin: ArrayLike | None
) -> tuple[Pieces, Floats, Indices]:
    """Return the pieces behind the plane, its unit normal, and the faces within it."""
    shells, used = mesh.shells, mesh.p[:, mesh.cell_entities[0].values]
    direction = real_array(_AXES.get(normal, ()) if isinstance(normal, str) else normal, "normal")
    point = (
        (used.min(axis=1) + used.max(axis=1)) / 2
        if origin is None
        else real_array(origin, "origin")
    )
    if not (
        direction.shape == point.shape == (3,)
        and direction.any()
        and np.isfinite(direction + point).all()
    ):
        raise MeshError(
            "origin must be a point in space, and normal a vector or 'x', '-x' and so on."
        )
    direction, tolerances = unit(direction), plane_tolerances(shells)
    heights, vertices = direction @ (used - point[:, None]), mesh.cell_entities[0]
    cells = np.flatnonzero(
        (vertices.reduce(np.minimum, heights) < 0) & (vertices.reduce(np.maximum, heights) > 0)
    )
    state = Pieces.whole(shells)
    if cells.size:
        origins, normals = (np.repeat(v[:, None], len(cells), axis=1) for v in (point, direction))
        state = cut(state, Planes(cells, origins, normals, tolerances[cells]))
    state = state.select(np.flatnonzero(direction @ (state.shells.centroids - point[:, None]) < 0))
    if not state.shells.count:
        raise MeshError("No part of the mesh lies behind the plane; turn its normal round.")
    shells = state.shells
    distances = np.abs(direction @ (shells.points - point[:, None]))[shells.tails]
    is_within = (
        shells.faces.reduce(np.maximum, distances)
        <= 2 * tolerances[state.parent_cells[shells.f2t[0]]]
    )
    return state, direction, np.flatnonzero(is_within & (shells.f2t[1] < 0))


def _skin(
    state: Pieces, colors: Colors | None, edges: bool = True, faces: Indices | None = None
) -> Surface:
    """Return some outer faces, by default all."""
    shells = state.shells
    faces = np.flatnonzero(shells.f2t[1] < 0) if faces is None else faces
    skin = Shells(shells.points, shells.faces.take(faces), shells.f2t[:, faces], shells.count)
    points, triangles = face_triangles(skin)
    cells = state.parent_cells[skin.f2t[0, triangles.owners]]
    surface = Surface.of_triangles(points.T[triangles.values], cells, colors)
    if edges:
        # Lift them off their faces a little, so that those do not hide them.
        heights = np.minimum(1e-3 * np.ptp(surface.points, axis=1).max(), 0.1 * np.sqrt(skin.areas))
        tails = (skin.points[:, skin.tails] + (heights * skin.normals)[:, skin.faces.owners]).T
        surface.lines = np.stack([tails, tails[skin.faces.following]], axis=1)
    return surface
