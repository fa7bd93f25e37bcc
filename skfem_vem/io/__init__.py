"""Meshes and results to and from files and other libraries."""

from .loading import from_meshio, from_pyvista, load, load_solution
from .saving import save, to_meshio, to_pyvista
from .series import Series

__all__ = [
    "Series",
    "from_meshio",
    "from_pyvista",
    "load",
    "load_solution",
    "save",
    "to_meshio",
    "to_pyvista",
]
