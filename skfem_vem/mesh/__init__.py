"""Meshes: topology, geometry, validation and refinement."""

from .base import Mesh
from .polygon import MeshPolygon

__all__ = ["Mesh", "MeshPolygon"]
