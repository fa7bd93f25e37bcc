"""Linear solvers that check their own results."""

from .solvers import Solver, checked_solver

__all__ = ["Solver", "checked_solver"]
