"""From a problem, a mesh and initial values to solutions in time."""

import inspect
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..adaptivity.budget import ProblemRefinement
from ..adaptivity.estimator import Method, require_method
from ..data import Data
from ..data.functions import as_numbers
from ..elliptic import Problem, Solution, solve
from ..elliptic.options import Options
from ..errors import ProblemError
from ..linalg import checked_solver
from ..mesh import Mesh
from ..mesh.base import require_mesh
from ..support.arrays import first_where
from ..support.communicator import Communicator
from ..support.reporting import require_number, require_options
from .progress import shown
from .run import Adaptation, Run
from .scheme import Interval

# Every round of refinement repeats the step, so each marks more cells than `adapt` does.
_THETA = 0.8
# So many more steps of one length repay a factorisation where multigrid would win a single solve.
_REPEATS = 4


def evolve(
    problem: Problem | Callable[[float], Problem],
    mesh: Mesh,
    degree: ArrayLike = 1,
    *,
    initial: Data | Solution,
    times: ArrayLike,
    capacity: Data = 1.0,
    tol: float | None = None,
    estimator: Method = "residual",
    max_dofs: float = 100_000,
    max_hanging: int | None = None,
    progress: bool = True,
    **options: Any,
) -> Iterator[Solution]:
    """Solve c u_t + L u = f, where L u = f is a `Problem`, by one step from each time to the next.

    The scheme is of second order and damps stiff modes, so steps may have any lengths. The matrix
    is factorised again only when the length, the coefficients or the mesh change.

    Parameters
    ----------
    problem
        The equation and its boundary conditions, or a function that returns them for a time.
    mesh
        The mesh, or with ``tol`` the first one. All `PerCell` data is given for this mesh.
    degree
        The polynomial degree, from 1 to 20, or one for each cell; by default 1.
    initial
        The solution at ``times[0]``: data like a coefficient, a `Solution` on any mesh of the
        domain, or a dof vector.
    times
        At least two times, rising. The first is the start, and a step leads to each of the others.
    capacity
        The factor c, such as density times specific heat; by default 1. It is given like a
        coefficient, is not negative, and does not change in time.
    tol
        If given, the mesh is refined in each step until the estimate is no larger than this, and is
        coarsened between steps. That estimate covers the error in space, and not that in time.
    estimator
        With ``tol``, the ``method`` of `estimate`.
    max_dofs, max_hanging
        With ``tol``, the limits of refinement, as in `adapt`. A step that misses ``tol`` because of
        them draws an `AccuracyWarning`, and the run goes on.
    progress
        Whether to show a bar, and a table of about ten of the steps.
    **options
        Further keywords of `solve`, but for ``start``.

    Returns
    -------
    Iterator of Solution
        It yields one for each of the times, the first included, with that as its ``time``. The
        steps are taken as you ask for them.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> run = evolve(
    ...     vem.Problem(neumann=0),
    ...     vem.generate.hexagons(6),
    ...     degree=3,
    ...     initial=lambda x: np.cos(np.pi * x[0]),
    ...     times=np.linspace(0, 0.1, 21),
    ...     progress=False,
    ... )
    >>> *_, last = run
    >>> print(f"{last((0, 0.5)):.3f} {np.exp(-np.pi**2 * last.time):.3f}")
    0.373 0.373
    """
    defaults = solve.__kwdefaults__ or {}
    known = [*inspect.signature(evolve).parameters, *defaults]
    require_options(options, [name for name in known if name not in ("options", "start")], "evolve")
    given = {name: value for name, value in (defaults | options).items() if name != "start"}
    comm = Communicator(given.pop("comm"))
    with comm.collective():
        require_mesh(mesh)
        if not (isinstance(problem, Problem) or callable(problem)):
            raise ProblemError(
                f"problem must be a Problem or a function of t, not {type(problem).__name__}."
            )
        if callable(problem) and not _takes_one_argument(problem):
            raise ProblemError(
                "A function that gives the problem must take the time: lambda t: ..."
            )
        require_method("estimator", estimator)
        refinement, adaptation = ProblemRefinement(_THETA, max_dofs, max_hanging), None
        if tol is not None:
            adaptation = Adaptation(require_number("tol", tol, 0, math.inf), estimator, refinement)
        solver = checked_solver(given.pop("solver"), is_distributed=comm.mpi is not None)
        run = Run(
            problem, capacity, Options.checked(degree=degree, **given), solver, comm, adaptation
        )
        intervals = _intervals(times, may_reuse=tol is None)
        run.begin(mesh, initial, intervals[0].start)
    return shown(run.solutions(intervals), len(intervals), progress and comm.rank == 0)


def _intervals(given: ArrayLike, may_reuse: bool) -> list[Interval]:
    times = as_numbers(given, "times")
    if times.ndim != 1 or len(times) < 2 or not np.isfinite(times).all():
        raise ProblemError(
            "times must be at least two finite numbers, of which the first is the start, as in "
            "numpy.linspace(0, 1, 51)."
        )
    if (k := first_where((lengths := np.diff(times)) <= 0)) is not None:
        raise ProblemError(f"times must rise, but {times[k + 1]} follows {times[k]}.")
    later = np.append(lengths, np.zeros(_REPEATS))[_REPEATS:]
    are_repeated = may_reuse & np.isclose(lengths, later, rtol=1e-6, atol=0)
    return list(map(Interval, times[:-1].tolist(), times[1:].tolist(), are_repeated.tolist()))


def _takes_one_argument(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind(0.0)
    except (TypeError, ValueError) as error:
        return isinstance(error, ValueError)  # it has no signature to tell by
    return True
