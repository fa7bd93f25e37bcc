"""Meshes: topology, geometry, validation and refinement."""

from .base import Mesh
from .conversion import from_skfem
from .curved.curves import Circle, Curve
from .planar.polygon import MeshPolygon
from .solid.polyhedron import MeshPolyhedron

__all__ = ["Circle", "Curve", "Mesh", "MeshPolygon", "MeshPolyhedron", "from_skfem"]
