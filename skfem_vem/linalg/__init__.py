"""Linear solvers that check their own results."""

from .solvers import LinearSolver, Solver, checked_solver

__all__ = ["LinearSolver", "Solver", "checked_solver"]
