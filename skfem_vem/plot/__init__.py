"""Pictures of meshes, solutions and convergence.

Each function draws on the matplotlib axes ``ax``, or on new ones, and returns them.
With ``path`` it also writes the figure to that file, and needs no screen.
"""

from .curves import comparison, convergence
from .fields import field, mesh, solution

__all__ = ["comparison", "convergence", "field", "mesh", "solution"]
