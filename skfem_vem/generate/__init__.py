"""Mesh generators. Boxes come with scikit-fem's side names.

They are ``left`` and ``right``, ``bottom`` and ``top``, and in 3D ``front`` and ``back``.
"""

from .agglomeration import agglomerate
from .duals import dual
from .gmsh_meshes import gmsh
from .solids import cubes, extrude, fichera
from .structured import lshape, nonconvex, random_quads, squares
from .tessellation import hexagons, voronoi

__all__ = [
    "agglomerate",
    "cubes",
    "dual",
    "extrude",
    "fichera",
    "gmsh",
    "hexagons",
    "lshape",
    "nonconvex",
    "random_quads",
    "squares",
    "voronoi",
]
