"""The virtual element method as a plugin for scikit-fem."""

from . import cases, generate, plot
from .adaptivity import Estimate, History, Step, adapt, estimate, mark
from .assembly import stabilization
from .data import PerCell
from .elliptic import Errors, ExactSolution, Problem, Solution, solve
from .errors import AccuracyWarning, MeshError, MeshWarning, ProblemError, SolverError
from .mesh import MeshPolygon
from .space import Basis, ElementVEM

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "Basis",
    "ElementVEM",
    "Errors",
    "Estimate",
    "ExactSolution",
    "History",
    "MeshError",
    "MeshPolygon",
    "MeshWarning",
    "PerCell",
    "Problem",
    "ProblemError",
    "Solution",
    "SolverError",
    "Step",
    "adapt",
    "cases",
    "estimate",
    "generate",
    "mark",
    "plot",
    "solve",
    "stabilization",
]
