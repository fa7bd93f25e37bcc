"""Mesh generators. Boxes come with the side names ``left``, ``right``, ``bottom`` and ``top``."""

from .structured import lshape, nonconvex, random_quads, squares
from .tessellation import hexagons, voronoi

__all__ = ["hexagons", "lshape", "nonconvex", "random_quads", "squares", "voronoi"]
