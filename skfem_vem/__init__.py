"""The virtual element method as a plugin for scikit-fem."""

from . import cases, generate, plot
from .adaptivity import Estimate, History, Step, adapt, estimate, mark, mark_for_coarsening
from .data import PerCell
from .elliptic import Errors, ExactSolution, Problem, Solution, solve
from .errors import AccuracyWarning, MeshError, MeshWarning, ProblemError, SolverError
from .fem import Comparison, clement, compare, virtual_function
from .forms import Basis, FacetBasis, InteriorFacetBasis, asm, stabilization, transfer
from .io import Series, from_meshio, from_pyvista, load, load_solution, save, to_meshio, to_pyvista
from .mesh import MeshPolygon, MeshPolyhedron, from_skfem
from .space import ElementVEM
from .threads import set_threads

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "Basis",
    "Comparison",
    "ElementVEM",
    "Errors",
    "Estimate",
    "ExactSolution",
    "FacetBasis",
    "History",
    "InteriorFacetBasis",
    "MeshError",
    "MeshPolygon",
    "MeshPolyhedron",
    "MeshWarning",
    "PerCell",
    "Problem",
    "ProblemError",
    "Series",
    "Solution",
    "SolverError",
    "Step",
    "adapt",
    "asm",
    "cases",
    "clement",
    "compare",
    "estimate",
    "from_meshio",
    "from_pyvista",
    "from_skfem",
    "generate",
    "load",
    "load_solution",
    "mark",
    "mark_for_coarsening",
    "plot",
    "save",
    "set_threads",
    "solve",
    "stabilization",
    "to_meshio",
    "to_pyvista",
    "transfer",
    "virtual_function",
]
