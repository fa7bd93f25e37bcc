"""Meshes from files and from other libraries."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..elliptic import Problem, Solution
from ..elliptic.driver import restored
from ..errors import MeshError
from ..mesh import Mesh
from ..mesh.building import built
from ..mesh.edge_shapes import NO_CURVED_SOLIDS
from ..mesh.packing import Arrays, unpacked
from ..mesh.seams.slits import Slit
from ..support.files import PathLike
from . import native
from .meshio_meshes import raw_mesh_of_meshio
from .readers import formats, openfoam
from .readers.source import Source, errors_in
from .vtk_grids import raw_mesh_of_pyvista


def load(
    path: PathLike,
    *,
    weld: bool = True,
    repair: bool = True,
    curved: bool = False,
    mesh_name: str | None = None,
) -> Mesh:
    """Read a mesh, with its names and its data, from a file or an OpenFOAM folder.

    ``mesh.repairs`` lists what was mended. A damaged file raises `MeshError`.

    Parameters
    ----------
    path
        A file of Gmsh, VTK, Exodus, MED, Fluent, CGNS, Abaqus or another format that
        :doc:`formats` lists. The format is told by the content, or else by the suffix, and the
        file may be compressed.
    weld
        Connect cells that touch, as `MeshPolygon` does. Pass False to keep a slit.
    repair
        If False, nothing is welded, and a cell that is inside out or collapsed is an error.
    curved
        Let the edges take their shapes from the nodes of cells of a higher order. This is for 2D.
        By default only the corners of such cells are used, with a `MeshWarning`.
    mesh_name
        Which mesh of a MED file or which base of a CGNS file to read, if it has several.

    Returns
    -------
    Mesh
        A `MeshPolygon` or a `MeshPolyhedron`, whose cells and vertices keep the file's order. The
        file's arrays are in its ``point_data`` and ``cell_data``.
    """
    return _read(Path(path), weld, repair, curved, mesh_name)[0]


def load_any(
    path: Path,
    *,
    weld: bool = True,
    repair: bool = True,
    curved: bool = False,
    mesh_name: str | None = None,
) -> Mesh | Solution:
    """Return the solution if the file holds one, and else the mesh."""
    mesh, stored = _read(path, weld, repair, curved, mesh_name)
    if stored is None:
        return mesh
    with errors_in(path), _reading_stored_arrays():
        arrays, options = stored
        if "degrees" in arrays:
            options = options | {"degree": arrays["degrees"]}
        time = float(arrays["time"].item()) if "time" in arrays else None
        return restored(None, _slit(mesh, arrays), arrays["x"], options, time)


def _slit(mesh: Mesh, arrays: Arrays) -> Slit:
    facets = arrays.get("cut_facets", np.arange(0))
    is_list = facets.ndim == 1 and facets.dtype.kind in "iu"
    if not is_list or not np.isin(facets, np.flatnonzero(mesh.f2t[1] >= 0)).all():
        raise ValueError("its contacts are not on interior facets")
    return Slit.of(mesh, facets)


def _read(
    path: Path, weld: bool, repair: bool, curved: bool, mesh_name: str | None
) -> tuple[Mesh, tuple[Arrays, dict[str, Any]] | None]:
    """Return the mesh, and with a solution the stored arrays and its options."""
    with errors_in(path):
        if path.is_dir():
            formats.require_one_mesh(mesh_name)
            return built(openfoam.read(path), weld=weld, repair=repair, curved=curved), None
        source = Source(path, mesh_name)
        if not source.is_native:
            return built(formats.read(source), weld=weld, repair=repair, curved=curved), None
        formats.require_one_mesh(mesh_name)
        arrays, options = native.read(source.data)
        with _reading_stored_arrays():
            mesh = unpacked(arrays)
        if curved and mesh.dim() == 3:
            raise MeshError(NO_CURVED_SOLIDS)
        return mesh, None if options is None else (arrays, options)


def load_solution(path: PathLike, problem: Problem | None = None) -> Solution:
    """Reopen a solution that was saved as ``.vem``, exactly.

    Parameters
    ----------
    path
        A file that ``save(path, solution)`` wrote, with the suffix ``.vem``.
    problem
        A file cannot hold the functions of a `Problem`. Pass the problem again if you want
        `estimate`, or the error in the energy norm. After `adapt`, pass
        ``history.solution.problem``, whose `PerCell` data fits the last mesh.

    Returns
    -------
    Solution
        It has the dofs, the mesh and the options that were saved; nothing is solved again.
    """
    if not isinstance(solution := load_any(Path(path)), Solution):
        raise MeshError(f"{path} holds no solution; those are saved with the suffix .vem.")
    return solution if problem is None else solution.of_problem(problem)


@contextmanager
def _reading_stored_arrays() -> Iterator[None]:
    try:
        yield
    except MeshError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise MeshError(f"The file is damaged ({type(error).__name__}: {error}).") from error


def from_meshio(mesh: Any, *, weld: bool = True, repair: bool = True, curved: bool = False) -> Mesh:
    """Convert a meshio mesh, with the same checks and repairs as in `load`.

    Parameters
    ----------
    mesh
        A ``meshio.Mesh`` of polygons in a plane of two axes, or of solids. Elements of a lower
        dimension count only for their names.
    weld
        Connect cells that touch, as `MeshPolygon` does. Pass False to keep a slit.
    repair
        If False, nothing is welded, and a cell that is inside out or collapsed is an error.
    curved
        Let the edges take their shapes from the nodes of cells of a higher order. This is for 2D.
        By default only the corners of such cells are used, with a `MeshWarning`.

    Returns
    -------
    Mesh
        A `MeshPolygon` or a `MeshPolyhedron`. Sets and physical groups become its names, and arrays
        of numbers its ``point_data`` and ``cell_data``.
    """
    import meshio

    if not isinstance(mesh, meshio.Mesh):
        raise MeshError(f"Expected a meshio.Mesh, not {type(mesh).__name__}.")
    return built(raw_mesh_of_meshio(mesh), weld=weld, repair=repair, curved=curved)


def from_pyvista(
    mesh: Any, *, weld: bool = True, repair: bool = True, curved: bool = False
) -> Mesh:
    """Convert a pyvista mesh, with the same checks and repairs as in `load`.

    Parameters
    ----------
    mesh
        Any pyvista data set that has cells: polygons in a plane of two axes, or solids. The blocks
        of a ``MultiBlock`` are combined.
    weld
        Connect cells that touch, as `MeshPolygon` does. Pass False to keep a slit.
    repair
        If False, nothing is welded, and a cell that is inside out or collapsed is an error.
    curved
        Let the edges take their shapes from the nodes of cells of a higher order. This is for 2D.
        By default only the corners of such cells are used, with a `MeshWarning`.

    Returns
    -------
    Mesh
        A `MeshPolygon` or a `MeshPolyhedron`. Arrays of numbers become its ``point_data`` and
        ``cell_data``, and the names that `to_pyvista` stored come back.
    """
    return built(raw_mesh_of_pyvista(mesh), weld=weld, repair=repair, curved=curved)
