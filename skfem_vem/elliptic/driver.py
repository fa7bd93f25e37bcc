"""From a problem and a mesh to a solution."""

from typing import Any

from ..arrays import Floats
from ..forms import Basis
from ..forms.base import solving_intorder
from ..linalg import Solver, checked_solver
from ..mesh import Mesh
from ..mesh.base import require_mesh
from ..space import ElementVEM
from ..space.element import Moments
from .constraints import solve_system
from .discretization import Discretization, Form
from .doubts import doubts
from .problem import Problem
from .solution import Solution
from .system import assemble


def solve(
    problem: Problem,
    mesh: Mesh,
    degree: int = 1,
    *,
    moments: Moments = "orthonormal",
    form: Form = "skew",
    intorder: int | None = None,
    solver: Solver = "auto",
    s1: float = 1.0,
    s0: float | None = None,
) -> Solution:
    """Solve a problem by the virtual element method.

    Parameters
    ----------
    degree, moments
        As for `ElementVEM`.
    form
        ``"skew"`` splits the convection into a symmetric and a skew-symmetric part, which
        keeps coercivity on any mesh. ``"direct"`` takes the equation as it stands.
    intorder
        As for `Basis`, but at least twice the degree is used.
    solver
        ``"auto"``, ``"direct"``, or a function ``(A, b) -> x`` such as scikit-fem's solvers.
        The first is direct too, except for multigrid on large problems in 3D.
    s1, s0
        The constants of the diffusion and the reaction parts of the stabilisation. By default
        ``s0`` is 1, but 0 if the source holds a discrete solution, as in a time step.

    If nothing fixes the level of the solution, the one with zero mean is returned. An
    `AccuracyWarning` tells if the mesh is too coarse for the convection.

    Examples
    --------
    >>> from skfem_vem.generate import hexagons
    >>> solution = solve(Problem(source=2.0, dirichlet={"left": 0, "right": 0}), hexagons(3), 2)
    >>> print(f"{solution((0.5, 0.3)):.6f}")  # x (1 - x)
    0.250000
    """
    require_mesh(mesh)
    linear_solver = checked_solver(solver, mesh.dim())
    discretization = _discretize(problem, mesh, degree, moments, form, intorder, s1, s0)
    system = assemble(discretization)
    x = solve_system(discretization, system, linear_solver)
    solution = Solution(discretization, x, doubts(discretization, system))
    solution.warn()
    return solution


def restored(problem: Problem | None, mesh: Mesh, x: Floats, options: dict[str, Any]) -> Solution:
    """Make a solution again from its dofs and its `Solution.options`."""
    discretization = _discretize(problem or Problem(), mesh, **options)
    return Solution(discretization, discretization.basis.checked_vector(x), [], problem is not None)


def _discretize(
    problem: Problem,
    mesh: Mesh,
    degree: int,
    moments: Moments,
    form: Form,
    intorder: int | None,
    s1: float,
    s0: float | None,
) -> Discretization:
    element = ElementVEM(degree, moments=moments)
    basis = Basis(mesh, element, solving_intorder(intorder, element))
    return Discretization(problem, basis, form, s1, s0)
