"""Meshes: topology, geometry, validation and refinement."""

from .base import Mesh
from .conversion import from_skfem
from .curved.curves import Circle, Curve
from .planar.polygon import MeshPolygon
from .seams.periodic import Periodic
from .solid.polyhedron import MeshPolyhedron

__all__ = ["Circle", "Curve", "Mesh", "MeshPolygon", "MeshPolyhedron", "Periodic", "from_skfem"]
