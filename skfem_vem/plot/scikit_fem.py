"""Pictures in scikit-fem's style, behind the methods ``draw``, ``plot`` and ``plot3``.

In 2D its own functions draw, so that their options keep their meaning. This module imports
pyplot, and is itself imported only when such a picture is asked for.
"""

from typing import Any

import numpy as np
import skfem
from matplotlib import pyplot
from matplotlib.collections import PolyCollection
from mpl_toolkits.mplot3d.art3d import Poly3DCollection  # type: ignore[import-untyped]
from numpy.typing import ArrayLike
from skfem.visuals import matplotlib as visuals

from ..errors import MeshError, ProblemError
from ..forms.pitfalls import reminder
from ..mesh import Mesh, MeshPolygon, MeshPolyhedron
from ..mesh.faceting import faceted
from ..mesh.planar.triangulation import constrained_delaunay
from ..mesh.selection import orientation
from ..support.arrays import Floats, Indices, Numbers, indicator


def draw_mesh(mesh: Mesh, **options: Any) -> Any:
    options = _given(options)
    places = {"node": mesh.p, "facet": mesh.facet_centroids, "element": mesh.centroids}
    numbered = [places[kind] for kind in places if options.pop(f"{kind}_numbering", False)]
    ax = (_draw_polygons if mesh.dim() == 2 else _draw_polyhedra)(mesh, options)
    for points in numbered:
        for number, point in enumerate(points.T):
            ax.text(*point, str(number))
    return ax


def _draw_polygons(mesh: Mesh, options: dict[str, Any]) -> Any:
    """Leave to scikit-fem all that it draws from the facets; for cells it would need ``t``."""
    subdomain = options.pop("subdomain", None)
    cells = None if subdomain is None else mesh.normalize_elements(subdomain)
    mesh = faceted(mesh)
    unoriented = {name: np.asarray(facets) for name, facets in mesh.boundaries.items()}
    ax = visuals.draw.dispatch(skfem.mesh.Mesh2D)(mesh.with_boundaries(unoriented), **options)
    if "boundaries" in options:
        lines = ax.lines[len(ax.lines) - len(unoriented) :]
        for facets, line in zip(mesh.boundaries.values(), lines, strict=True):
            if (sides := orientation(facets)) is not None:
                inner = mesh.f2t[sides, np.asarray(facets)]
                rings = mesh.cell_entities[0].take(np.unique(inner[inner >= 0]))
                outlines = np.split(mesh.p.T[rings.values], rings.offsets[1:-1])
                ax.add_collection(PolyCollection(outlines, color=line.get_color(), alpha=0.1))
    if cells is not None:
        plot_triangles(*_on_cells(mesh, indicator(cells, mesh.nelements).astype(float)), ax=ax)
    return ax


def _draw_polyhedra(mesh: Mesh, options: dict[str, Any]) -> Any:
    _refuse_in_space(options, "boundaries", "subdomain")
    ends = mesh.p[:, mesh.edges[:, mesh.boundary_edges()]]
    # One line that NaN interrupts is far quicker to draw than a line for each edge.
    path = np.concatenate([ends, np.full_like(ends[:, :1], np.nan)], axis=1).mT.reshape(3, -1)
    ax = _spatial_axes(options)
    ax.plot(*path, options.get("color", "k"), linewidth=options.get("linewidth", 0.5))
    return _finished(ax, options)


def plot_mesh(mesh: Mesh, x: ArrayLike, **options: Any) -> Any:
    values, is_per_cell = _checked(mesh, x)
    if isinstance(mesh, MeshPolyhedron):
        faces = mesh.boundary_facets()
        rings, vertices = mesh.shells.flattened(faces)
        local, owners = constrained_delaunay(rings)
        triangles = vertices[local]
        shown = values[mesh.f2t[0, faces[owners]]] if is_per_cell else values[triangles].mean(1)
        return plot_surface(mesh.p.T[triangles], shown, **options)
    if is_per_cell and "levels" in _given(options):
        raise ProblemError("Values per cell have no contours; levels needs values per vertex.")
    return plot_triangles(*(_on_cells if is_per_cell else _on_vertices)(mesh, values), **options)


def plot3_mesh(mesh: Mesh, x: ArrayLike, **options: Any) -> Any:
    require_plane(mesh)
    values, is_per_cell = _checked(mesh, x)
    return plot3_triangles(*(_on_cells if is_per_cell else _on_vertices)(mesh, values), **options)


def plot_triangles(triangles: skfem.Mesh, values: Numbers, /, **options: Any) -> Any:
    options = _given(options)
    _require_components(triangles, values, most=1 if "levels" in options else 2)
    return visuals.plot(triangles, _real(values), **options)


def plot3_triangles(triangles: skfem.Mesh, values: Numbers, /, **options: Any) -> Any:
    _require_components(triangles, values, most=1)
    return visuals.plot3(triangles, _real(values), **_given(options))


def plot_surface(corners: Floats, values: Numbers, /, **options: Any) -> Any:
    """Colour triangles in space, ``(n, 3, 3)``, by one value each."""
    options, values = _given(options), _real(values)
    _refuse_in_space(options, "levels")
    painted = Poly3DCollection(corners, cmap=options.get("cmap", "jet"), antialiased=False)
    painted.set_array(values)
    painted.set_clim(options.get("vmin"), options.get("vmax"))
    ax = _spatial_axes(options)
    had_data = ax.has_data()
    ax.add_collection3d(painted, autolim=False)
    ax.auto_scale_xyz(*corners.T, had_data)
    if (bar := options.get("colorbar")) is not None:
        settings = {"label": bar} if isinstance(bar, str) else bar if isinstance(bar, dict) else {}
        ax.figure.colorbar(painted, ax=ax, **settings)
    return _finished(ax, options)


def require_plane(mesh: Mesh) -> None:
    if mesh.dim() != 2:
        raise MeshError("plot3 lifts a 2D mesh. For polyhedra use plot, or vem.plot.cutaway.")


def _given(options: dict[str, Any]) -> dict[str, Any]:
    """scikit-fem looks only whether a switch is there, and would take False for True."""
    return {k: value for k, value in options.items() if value is not None and value is not False}


def _checked(mesh: Mesh, x: ArrayLike) -> tuple[Numbers, bool]:
    """Return the values in one row, and whether they belong to the cells."""
    values, count = np.asarray(x), mesh.nvertices
    per_vertex = [(count,), (2 * count,), (2, count)][: 3 if mesh.dim() == 2 else 1]
    if values.dtype.kind not in "biufc" or values.shape not in [*per_vertex, (mesh.nelements,)]:
        raise ProblemError(
            f"Expected a number for each of the {count} vertices or of the {mesh.nelements} cells, "
            f"not {values.dtype} values of shape {values.shape}. For dofs, use basis.plot(x)."
        )
    reminder.before_showing(mesh)
    return _real(values).ravel(), values.shape not in per_vertex


def _real(values: Numbers) -> Floats:
    if np.iscomplexobj(values):
        raise ProblemError("Complex values have no colour; draw x.real or x.imag.")
    return values.astype(float)


def _require_components(triangles: skfem.Mesh, values: Numbers, most: int) -> None:
    if (count := len(values) // triangles.p.shape[1]) > most:
        raise ProblemError(
            f"This picture cannot show {count} components; draw one of basis.split(x) at a time."
        )


def _on_vertices(mesh: Mesh, values: Floats) -> tuple[skfem.Mesh, Floats]:
    """Cut the polygons along diagonals only, so that values are made up only on curves."""
    assert isinstance(mesh, MeshPolygon)
    if mesh.rings.arcs is not None:
        if len(values) > mesh.nvertices:  # arrows stand on the vertices, and need no triangles
            return _triangle_mesh(mesh.p, np.arange(3)[None]), values
        fine = faceted(mesh.with_data({"shown": values}))
        return _on_vertices(fine, fine.point_data["shown"])
    return _triangle_mesh(mesh.p, constrained_delaunay(mesh.rings)[0]), values


def _on_cells(mesh: Mesh, values: Floats) -> tuple[skfem.Mesh, Floats]:
    """Give each triangle its own corners, so that any shading leaves a cell in one colour."""
    mesh = faceted(mesh)
    simplices = mesh.cell_simplices
    corners = np.arange(simplices.values.size).reshape(-1, 3)
    points = mesh.simplex_points[:, simplices.values.ravel()]
    return _triangle_mesh(points, corners), np.repeat(values[simplices.owners], 3)


def _triangle_mesh(points: Floats, triangles: Indices) -> skfem.Mesh:
    return skfem.MeshTri(*map(np.ascontiguousarray, (points, triangles.T)), validate=False)


def _refuse_in_space(options: dict[str, Any], *names: str) -> None:
    if (name := min(options.keys() & names, default=None)) is not None:
        raise ProblemError(f"The option {name} is for 2D meshes. In 3D, see vem.plot.cutaway.")


def _spatial_axes(options: dict[str, Any]) -> Any:
    if "ax" not in options:
        return pyplot.figure(figsize=options.get("figsize")).add_subplot(projection="3d")
    if options["ax"].name != "3d":
        raise ProblemError("A picture of polyhedra needs axes with projection='3d'.")
    return options["ax"]


def _finished(ax: Any, options: dict[str, Any]) -> Any:
    if "ax" not in options:
        ax.set_aspect("equal")
        ax.set_axis_off()
    ax.show = pyplot.show
    return ax
