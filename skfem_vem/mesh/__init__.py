"""Meshes: topology, geometry, validation and refinement."""

from .base import Mesh
from .conversion import from_skfem
from .polygon import MeshPolygon

__all__ = ["Mesh", "MeshPolygon", "from_skfem"]
