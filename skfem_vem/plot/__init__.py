"""Pictures of meshes, solutions and convergence.

Each function returns what it drew on: matplotlib axes, or in 3D a pyvista plotter.
With ``path`` it also writes the picture to that file, and needs no screen.
"""

from .curves import comparison, convergence
from .fields import field, mesh, solution
from .solids import cutaway

__all__ = ["comparison", "convergence", "cutaway", "field", "mesh", "solution"]
