"""Meshes and results to files and to other libraries."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..adaptivity import History
from ..errors import MeshError, MeshWarning, ProblemError
from ..mesh.packing import packed
from ..support.files import PathLike, replacing
from ..support.reporting import warn
from . import native
from .exodus_writer import write_exodus
from .med_writer import write_med
from .meshio_meshes import meshio_mesh
from .off_obj_writer import surface_text
from .results import CellData, PointData, Results, Savable
from .series import write_collection
from .vtk_grids import grid_of, write_vtk
from .vtu_writer import write_vtu

_FOR_SOLVERS = dict.fromkeys([".exo", ".e", ".g"], write_exodus) | {".med": write_med}
_SUFFIXES = (".vtu", ".vtk", ".vem", ".pvd", *_FOR_SOLVERS, ".off", ".obj")


def save(
    path: PathLike,
    mesh_or_solution: Savable | Iterable[Savable] | Mapping[float, Savable],
    point_data: PointData = None,
    cell_data: CellData = None,
    *,
    subdivide: bool | int = False,
    times: ArrayLike | None = None,
) -> None:
    """Write a file, whole or not at all. The suffix chooses the format.

    Parameters
    ----------
    path
        ``.vtu`` or ``.vtk`` for ParaView, and ``.pvd`` for a collection of those; ``.vem`` to
        reopen a mesh or a solution exactly; ``.exo``, ``.e`` or ``.g`` (Exodus II) and ``.med``
        for other solvers; ``.off`` or ``.obj`` for bare polygons. A file that exists is replaced.
        Except in ``.vem``, a curved edge is written as many short ones. `load` gets the curves
        back from VTK's files; the others lose them, with a `MeshWarning`.
    mesh_or_solution
        A mesh, a `Solution`, a `Basis`, or a `Step` or `History` with its indicators. For a
        collection: a history, several such items, or a dict from times to them.
    point_data, cell_data
        Dicts from names to arrays ``(nvertices, ...)`` and ``(nelements, ...)``. With a basis or a
        solution, ``point_data`` may hold dof vectors ``(N,)``. ``cell_data`` may be an `Estimate`.
        To give data to the items of a collection, use a `Series`.
    subdivide
        Show the polynomials inside the cells, on simplices that are cut into this many parts
        along each edge. True means the degree. By default a function is written at the vertices.
    times
        The rising times of the items of a collection; by default the keys of a dict, or the
        times of solutions from `evolve`, or else 0, 1, 2 and so on.

    Examples
    --------
    >>> import tempfile
    >>> import skfem_vem as vem
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(f"{folder}/mesh.vem", vem.generate.squares(2), cell_data={"k": [1, 1, 5, 5]})
    ...     vem.load(f"{folder}/mesh.vem").cell_data
    {'k': array([1, 1, 5, 5])}
    """
    if isinstance(path, Savable):
        raise TypeError("The path comes first: save(path, mesh_or_solution).")
    path, item = Path(path), mesh_or_solution
    if (suffix := path.suffix.lower()) not in _SUFFIXES:
        raise MeshError(
            f"Cannot write {path.name}: the suffix must be one of {', '.join(_SUFFIXES)}. "
            "For other formats, use to_meshio(mesh).write(path)."
        )
    if suffix == ".pvd":
        if any(not isinstance(data, Mapping | None) or data for data in (point_data, cell_data)):
            raise ProblemError("To give the items of a collection data, add them to a Series.")
        item = {time: item[time] for time in sorted(item)} if isinstance(item, Mapping) else item
        write_collection(path, _frames(item), _times(item, times), subdivide)
        return
    if isinstance(item, Iterable) or times is not None:
        raise ProblemError("Several items, or times, need a collection: use the suffix .pvd.")
    if subdivide and suffix not in (".vtu", ".vtk"):
        raise ProblemError("subdivide is for .vtu, .vtk and .pvd files.")
    results = Results(item, point_data, cell_data)
    with replacing(path) as temporary:
        if suffix == ".vem":
            _write_native(temporary, results)
        elif suffix in (".vtu", ".vtk"):
            (write_vtu if suffix == ".vtu" else write_vtk)(temporary, *results.grid(subdivide))
        elif suffix in _FOR_SOLVERS:
            _FOR_SOLVERS[suffix](temporary, results.without_curves(path.name))
        else:
            mesh = results.without_curves(path.name)
            temporary.write_text(surface_text(mesh, suffix))
            if mesh.boundaries or mesh.subdomains or mesh.point_data or mesh.cell_data:
                warn(f"{path.name} lacks the names and the data; .vtu keeps them.", MeshWarning)


def _frames(item: Any) -> Iterable[tuple[Savable, CellData]]:
    if isinstance(item, History):
        return ((solution, {"indicators": indicators}) for solution, indicators in item.replay())
    items = item.values() if isinstance(item, Mapping) else item
    return ((each, None) for each in (items if isinstance(items, Iterable) else [items]))


def _times(item: Any, times: ArrayLike | None) -> ArrayLike | None:
    return list(item) if times is None and isinstance(item, Mapping) else times


def _write_native(path: Path, results: Results) -> None:
    solution = results.solution
    vectors = {
        name: x
        for name, (_, x) in results.functions.items()
        if solution is None or x is not solution.x
    }
    if any(len(x) != results.whole.nvertices for x in vectors.values()):
        raise ProblemError(
            "A .vem file holds no dof vectors but a Solution's. Save the mesh, and keep yours "
            "with numpy.save; they fit a Basis on the reopened mesh."
        )
    arrays = packed(results.whole.with_data(vectors))
    if solution is not None:
        arrays["x"] = solution.x
        if results.cut_facets.size:
            arrays["cut_facets"] = results.cut_facets
        if solution.time is not None:
            arrays["time"] = np.array([solution.time])
    options = None if solution is None else solution.options
    if options is not None and np.ndim(options["degree"]):
        arrays["degrees"] = options.pop("degree")
    native.write(path, arrays, options)


def to_pyvista(
    mesh_or_solution: Savable,
    point_data: PointData = None,
    cell_data: CellData = None,
    *,
    subdivide: bool | int = False,
) -> Any:
    """Convert a mesh or a result to the pyvista grid that `save` would write as ``.vtu``.

    Parameters
    ----------
    mesh_or_solution
        A mesh, a `Solution`, a `Basis`, or a `Step` or `History` with its indicators.
    point_data, cell_data
        Dicts from names to arrays ``(nvertices, ...)`` and ``(nelements, ...)``. With a basis or a
        solution, ``point_data`` may hold dof vectors ``(N,)``. ``cell_data`` may be an `Estimate`.
    subdivide
        Show the polynomials inside the cells, on simplices that are cut into this many parts
        along each edge. True means the degree. By default a function is given at the vertices.

    Returns
    -------
    pyvista.UnstructuredGrid
        A solution is in its arrays ``u`` and ``gradient``. Unless it is subdivided, the cells are
        in their order, and the names are masks such as ``subdomain:clay`` and ``boundary:left``.
        A curved edge is many short ones, from which `from_pyvista` gets the curve back.
    """
    return grid_of(*Results(mesh_or_solution, point_data, cell_data).grid(subdivide))


def to_meshio(
    mesh_or_solution: Savable, point_data: PointData = None, cell_data: CellData = None
) -> Any:
    """Convert a mesh or a result for meshio, which writes many more formats than `save`.

    Parameters
    ----------
    mesh_or_solution
        A mesh, a `Solution`, a `Basis`, or a `Step` or `History` with its indicators.
    point_data, cell_data
        Dicts from names to arrays ``(nvertices, ...)`` and ``(nelements, ...)``. With a basis or a
        solution, ``point_data`` may hold dof vectors ``(N,)``. ``cell_data`` may be an `Estimate`.

    Returns
    -------
    meshio.Mesh
        It has the cells in their order, and the names as sets. Named facets follow the cells, as
        blocks of their own. Of a solution, ``u`` holds the values at the vertices, and ``gradient``
        the mean on each cell. A curved edge becomes many short ones, with a `MeshWarning`.
    """
    return meshio_mesh(Results(mesh_or_solution, point_data, cell_data).without_curves("meshio"))
