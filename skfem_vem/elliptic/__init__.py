"""Convection-diffusion-reaction problems, and their solution."""

from .driver import solve
from .problem import Problem
from .solution import Errors, ExactSolution, Solution

__all__ = ["Errors", "ExactSolution", "Problem", "Solution", "solve"]
