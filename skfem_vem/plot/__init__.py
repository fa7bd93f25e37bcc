"""Pictures of meshes, solutions and convergence.

Each function returns what it drew on: matplotlib axes or a pyvista plotter. These keywords
say where to draw.

ax, plotter
    Your own axes or plotter.
backend
    ``"matplotlib"`` or ``"pyvista"``. By default flat pictures are matplotlib's, and the others
    pyvista's. Without OpenGL, all pictures of 2D meshes fall back to matplotlib.
path
    Also write the picture to this file, which needs no screen.
"""

from .curves import comparison, convergence, effectivity, terms
from .fields import cells, degrees, dofs, field, indicators, mesh, solution
from .solids import clip, cutaway, slice

__all__ = [
    "cells",
    "clip",
    "comparison",
    "convergence",
    "cutaway",
    "degrees",
    "dofs",
    "effectivity",
    "field",
    "indicators",
    "mesh",
    "slice",
    "solution",
    "terms",
]
