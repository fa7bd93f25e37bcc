"""From a problem and a mesh to a solution."""

from typing import Any

from numpy.typing import ArrayLike

from ..elements.conforming.projectors import Moments
from ..elements.transfer import transferred
from ..errors import ProblemError
from ..forms.pitfalls import reminder
from ..linalg import Solver, checked_solver
from ..mesh import Mesh
from ..mesh.base import require_mesh
from ..mesh.seams.slits import Slit
from ..support.arrays import Floats
from ..support.communicator import Communicator
from .constraints import solve_system
from .diagnostics import diagnose
from .discretization import Discretization
from .options import Form, Options
from .problem import Problem
from .solution import Solution
from .system import assemble


def solve(
    problem: Problem,
    mesh: Mesh,
    degree: ArrayLike = 1,
    *,
    moments: Moments = "orthonormal",
    form: Form = "supg",
    intorder: int | None = None,
    solver: Solver = "auto",
    s1: float = 1.0,
    s0: float | None = None,
    start: Solution | None = None,
    comm: Any = None,
) -> Solution:
    """Solve a problem by the virtual element method.

    If nothing fixes the level of the solution, the one with zero mean is returned. An
    `AccuracyWarning` tells of reasons not to trust the result.

    Parameters
    ----------
    problem
        The equation and its boundary conditions. Bad data raises a `ProblemError`.
    mesh
        A `MeshPolygon` or a `MeshPolyhedron` that has the names which the problem uses.
    degree
        The polynomial degree p, from 1 to 20; by default 1. An array ``(nelements,)`` gives each
        cell its own. On periodic sides, the lower of two twins is raised.
    moments
        The test polynomials of the dofs: ``"orthonormal"``, the default, or the paper's
        ``"monomial"``. See `ElementVEM`.
    form
        How convection is treated. The default, ``"supg"``, keeps constants, and adds streamline
        diffusion in the cells that are too coarse for the flow. ``"skew"`` is the paper's split
        into a symmetric and a skew-symmetric part, and ``"direct"`` takes the equation as it
        stands. Without convection the three are the same.
    intorder
        The degree that quadrature integrates exactly; by default 2 p + 2. At least 2 p is used, and
        at most 100 is allowed.
    solver
        ``"auto"``, ``"direct"``, or a function ``(A, b) -> x`` such as scikit-fem's solvers.
        The first is the default: direct on small problems, and multigrid on large ones. The result
        is checked, and a bad one raises a `SolverError`.
    s1, s0
        The constants of the diffusion and the reaction parts of the stabilisation; both are 1
        by default, and have no units.
    start
        An earlier solution. Multigrid starts from it, and if ``mesh`` is its mesh or a refinement
        of that, the projectors of unchanged cells are taken over.
    comm
        An MPI communicator, to solve by PETSc. Every rank must make the call, with the whole mesh.

    Returns
    -------
    Solution
        The discrete solution. Call it for values at points; its dof vector is ``.x``.

    Examples
    --------
    >>> from skfem_vem.generate import hexagons
    >>> solution = solve(Problem(source=2.0, dirichlet={"left": 0, "right": 0}), hexagons(3), 2)
    >>> print(f"{solution((0.5, 0.3)):.6f}")  # x (1 - x)
    0.250000
    """
    comm = Communicator(comm)
    with comm.collective():
        require_mesh(mesh)
        linear_solver = checked_solver(solver, is_distributed=comm.mpi is not None)
        if start is not None and not (
            isinstance(start, Solution) and start.mesh.dim() == mesh.dim()
        ):
            raise ProblemError("start must be a Solution on a mesh of the same domain.")
        previous = None if start is None else start.discretization.space
        options = Options.checked(
            degree=degree, moments=moments, form=form, intorder=intorder, s1=s1, s0=s0
        )
        discretization = Discretization.of(problem, mesh, options, comm, previous)
        system = assemble(discretization)
        reminder.stabilized(mesh)
        guess = (
            None
            if start is None
            else lambda: transferred(
                start.basis.space, start.x, discretization.space, is_guess=True
            )
        )
        x, of_solving = solve_system(discretization, system, linear_solver, guess)
        solution = Solution(discretization, x, of_solving + diagnose(discretization, system, x))
        solution.warn()
    return solution


def restored(
    problem: Problem | None,
    mesh: Mesh | Slit,
    x: Floats,
    options: dict[str, Any],
    time: float | None = None,
) -> Solution:
    """Make a solution again from its dofs and its `Solution.options`."""
    discretization = Discretization.of(problem or Problem(), mesh, Options.checked(**options))
    x = discretization.basis.checked_vector(x)
    return Solution(discretization, x, [], problem is not None, time)
