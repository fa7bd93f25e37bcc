"""Mesh generators. Boxes come with scikit-fem's side names.

They are ``left`` and ``right``, ``bottom`` and ``top``, and in 3D ``front`` and ``back``.
"""

from .solids import cubes, extrude, fichera
from .structured import lshape, nonconvex, random_quads, squares
from .tessellation import hexagons, voronoi

__all__ = [
    "cubes",
    "extrude",
    "fichera",
    "hexagons",
    "lshape",
    "nonconvex",
    "random_quads",
    "squares",
    "voronoi",
]
