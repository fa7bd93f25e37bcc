"""Linear solvers that check their own results."""

from .equations import Equations
from .solvers import LinearSolver, Solver, checked_solver

__all__ = ["Equations", "LinearSolver", "Solver", "checked_solver"]
