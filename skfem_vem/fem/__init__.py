"""Finite elements on the sub-triangulation, by scikit-fem: to compare with, and to see with."""

from .clement import clement
from .comparison import Comparison, compare
from .virtual import virtual_function

__all__ = ["Comparison", "clement", "compare", "virtual_function"]
