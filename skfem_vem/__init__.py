"""The virtual element method as a plugin for scikit-fem."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import cases, generate, plot
    from .adaptivity import (
        Enclosure,
        Estimate,
        History,
        Step,
        adapt,
        adapt_with,
        enclose,
        estimate,
        estimate_by_recovery,
        mark,
        mark_for_coarsening,
    )
    from .data import PerCell
    from .elements import (
        ElementC1,
        ElementDiscontinuous,
        ElementDivFree,
        ElementHdiv,
        ElementNonconforming,
        ElementVEM,
    )
    from .elliptic import Errors, ExactSolution, Flux, Integral, Mean, Problem, Solution, solve
    from .errors import AccuracyWarning, MeshError, MeshWarning, ProblemError, SolverError
    from .fem import Comparison, clement, compare, virtual_function
    from .forms import (
        Basis,
        FacetBasis,
        InteriorFacetBasis,
        asm,
        constraints,
        linear_solver,
        stabilization,
        transfer,
    )
    from .io import (
        Series,
        from_meshio,
        from_pyvista,
        load,
        load_solution,
        save,
        to_meshio,
        to_pyvista,
    )
    from .mesh import Circle, Curve, MeshPolygon, MeshPolyhedron, Periodic, from_skfem
    from .parabolic import evolve
    from .support.threads import set_threads

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "Basis",
    "Circle",
    "Comparison",
    "Curve",
    "ElementC1",
    "ElementDiscontinuous",
    "ElementDivFree",
    "ElementHdiv",
    "ElementNonconforming",
    "ElementVEM",
    "Enclosure",
    "Errors",
    "Estimate",
    "ExactSolution",
    "FacetBasis",
    "Flux",
    "History",
    "Integral",
    "InteriorFacetBasis",
    "Mean",
    "MeshError",
    "MeshPolygon",
    "MeshPolyhedron",
    "MeshWarning",
    "PerCell",
    "Periodic",
    "Problem",
    "ProblemError",
    "Series",
    "Solution",
    "SolverError",
    "Step",
    "adapt",
    "adapt_with",
    "asm",
    "cases",
    "clement",
    "compare",
    "constraints",
    "enclose",
    "estimate",
    "estimate_by_recovery",
    "evolve",
    "from_meshio",
    "from_pyvista",
    "from_skfem",
    "generate",
    "linear_solver",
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

_PACKAGES = ("cases", "generate", "plot")
# From the lowest layer up.
_SOURCES = (
    "errors",
    "support.threads",
    "mesh",
    "data",
    "space",
    "elements",
    "forms",
    "elliptic",
    "adaptivity",
    "parabolic",
    "io",
    "fem",
)


def __getattr__(name: str) -> Any:
    """Import each layer on first use."""
    if name in _PACKAGES + _SOURCES:
        return import_module(f"{__name__}.{name}")
    for source in _SOURCES if name in __all__ else ():
        found = getattr(import_module(f"{__name__}.{source}"), name, None)
        if callable(found):  # and so no module of the same name
            return globals().setdefault(name, found)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
