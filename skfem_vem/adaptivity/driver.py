"""The adaptive loop for a `Problem`."""

import inspect
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..elliptic import ExactSolution, Problem, Solution, solve
from ..elliptic.goals import Goal, require_goal
from ..elliptic.norms import energy_norm
from ..elliptic.point_sources import INFINITE_ENERGY
from ..elliptic.problem import on_children
from ..errors import AccuracyWarning, ProblemError
from ..mesh import Mesh
from ..support.communicator import Communicator
from ..support.reporting import require_number, require_options, warn
from .budget import ProblemRefinement
from .estimator import Estimate, Method, enclose, estimate_of_goal, estimated, require_method
from .faceted import faceted_curves
from .history import History, Step
from .hp import HpRefinement
from .loop import Loop
from .progress import Progress
from .slender import SlenderCuts


def adapt(
    problem: Problem,
    mesh: Mesh,
    degree: ArrayLike | Literal["auto"] = 1,
    *,
    theta: float | None = None,
    tol: float | None = None,
    rtol: float | None = None,
    estimator: Method = "residual",
    goal: Goal | None = None,
    max_dofs: float = 100_000,
    max_hanging: int | None = None,
    cut_slender: bool = False,
    exact: ExactSolution | None = None,
    progress: bool = True,
    callback: Callable[[Step], object] | None = None,
    **options: Any,
) -> History:
    """Refine the mesh where the estimated error is largest, and solve again, until done.

    The run also stops when rounding would spoil another step, or on Ctrl-C. In each case it
    returns the steps that were finished, and ``history.reason`` says why it stopped.

    Parameters
    ----------
    problem
        The equation and its boundary conditions. `PerCell` data is given for the first mesh, and is
        handed down to the finer ones.
    mesh
        The mesh to start from. It must be fine enough for quadrature to notice the data.
    degree
        The polynomial degree, from 1 to 20; by default 1. An array gives each cell one, which its
        children inherit. With ``"auto"``, each marked cell is either cut or gets a higher degree,
        so that the error falls exponentially; see :doc:`hp`.
    theta
        The cells that are refined hold this part of the estimate, by default 0.4; see `mark`. A
        larger part, up to 1, makes for fewer and larger steps. ``"auto"`` chooses its own.
    tol
        Stop once the estimate is no larger than this, in the units of the problem. With a goal,
        that is half the width of its enclosure. By default there is no tolerance.
    rtol
        Stop once the estimate is no larger than this part of the solution's energy norm, or of the
        goal's value. The residual estimator is then weighted, so that the run does not depend on
        units. With ``tol`` too, it is enough to meet either.
    estimator
        The ``method`` of `estimate`. With ``"equilibrated"``, a run that reaches ``tol`` has an
        error of no more than that, if ``history.estimate.is_guaranteed``. With ``"residual"``, the
        default, that holds only up to a constant.
    goal
        An `Integral`, a `Mean` or a `Flux`. The mesh is then refined where that number needs it,
        whatever ``estimator`` is, and ``history.enclosure`` holds the result.
    max_dofs
        Stop rather than refine to more dofs than this; by default 100,000.
    max_hanging
        The most hanging vertices on one side of a cell; by default there is no limit.
    cut_slender
        Cut a marked polygon in two across its length, if refinement has made it slender. That helps
        where cells have short sides. By default the paper's rule divides all cells. Polyhedra, and
        the cuts of ``"auto"``, are not affected.
    exact
        If given, the error is recorded at each step: ``h1``, or with the equilibrated estimator
        ``gradient_energy``, which is the one that it bounds.
    progress
        Whether to show a bar, and a table with a line for each step.
    callback
        A function that is called with each `Step`. It may end the run by raising StopIteration.
    **options
        Further keywords of `solve`. With ``comm``, every rank gets the whole history, and calls
        back.

    Returns
    -------
    History
        The last solution, estimate and mesh, and the figures of all steps. If a later step raises
        an exception, the steps before it are in that exception's attribute ``history``.

    Examples
    --------
    >>> from skfem_vem.generate import lshape
    >>> history = adapt(Problem(source=1.0), lshape(2), degree=2, tol=0.05, progress=False)
    >>> history.reason
    'tol'
    """
    if callable(problem):
        raise ProblemError("adapt needs a Problem. For a function that solves, use adapt_with.")
    known = inspect.signature(adapt).parameters | inspect.signature(solve).parameters
    require_options(options, [name for name in known if name != "options"], "adapt")
    cuts = SlenderCuts() if cut_slender else None
    refinement = ProblemRefinement(
        0.4 if theta is None else theta, max_dofs, max_hanging, cuts, problem
    )
    for name, value in (("tol", tol), ("rtol", rtol)):
        if value is not None:
            require_number(name, value, 0, math.inf)

    require_method("estimator", estimator)
    if goal is not None:
        require_goal(goal)

    tolerance = _Tolerance(tol, rtol)
    if isinstance(degree, str) and degree != "auto":
        raise ProblemError(f"degree must be an integer, an array or 'auto', not {degree!r:.60}.")
    hp = HpRefinement(refinement, theta, tolerance) if isinstance(degree, str) else None
    run = _Run(problem, hp or degree, estimator, rtol is not None, goal, exact, options)
    comm = Communicator(options.get("comm"))
    loop = Loop(run.solve, run.estimate, hp or refinement, tolerance, run.error, callback, comm)
    history = loop.run(mesh, Progress(progress and comm.rank == 0, max_dofs))
    history.solution.warn()
    for message in faceted_curves(mesh, history.mesh):
        warn(message, AccuracyWarning)
    if goal is None and history.estimate.reason == INFINITE_ENERGY:
        warn(INFINITE_ENERGY, AccuracyWarning)
    return history


@dataclass(eq=False)
class _Tolerance:
    """The estimate at which a run may stop. The solution's norm is only taken where it matters."""

    tol: float | None
    rtol: float | None
    _size: float = 0.0
    _is_settled: bool = False  # whether the norm was taken with an estimate far below it
    _number: int = -1

    def __call__(self, step: Step) -> float | None:
        if self.rtol is None:
            return self.tol
        solution, total, interval = step.solution, step.estimate.total, step.estimate.enclosure
        is_far = self._is_settled and 10 * self.rtol * self._size < total < self._size
        if interval is not None:
            self._size = abs(interval.value)
        elif step.number != self._number and not is_far:
            self._size, self._number = energy_norm(solution.discretization, solution.x), step.number
            self._is_settled = total < self._size / 2
        return max(self.tol or 0, self.rtol * self._size)


@dataclass(eq=False)
class _Run:
    """Solves on one mesh after the other, and takes the data that is given per cell along."""

    problem: Problem
    degree: ArrayLike | HpRefinement
    method: Method
    is_weighted: bool
    goal: Goal | None
    exact: ExactSolution | None
    options: dict[str, Any]

    def solve(self, mesh: Mesh, previous: Step | None) -> Solution:
        if previous is not None:
            self.problem = on_children(self.problem, mesh)
            self.exact = self.exact and on_children(self.exact, mesh)
            self.goal = self.goal and on_children(self.goal, mesh)
            if not isinstance(self.degree, HpRefinement) and np.ndim(self.degree):
                self.degree = previous.solution.degrees[mesh.parents]
            self.options = self.options | {"start": previous.solution}
        # The first meshes are expected to be too coarse; only the last one's warnings matter.
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            degree = self.degree.degrees if isinstance(self.degree, HpRefinement) else self.degree
            return solve(self.problem, mesh, degree, **self.options)

    def estimate(self, solution: Solution) -> Estimate:
        if self.goal is None:
            is_hp = isinstance(self.degree, HpRefinement)
            return estimated(solution, self.method, self.is_weighted, is_hp)
        return estimate_of_goal(
            enclose(solution, self.goal, solver=self.options.get("solver", "auto"))
        )

    def error(self, solution: Solution) -> float:
        if self.exact is None:
            return math.nan
        errors = solution.error(self.exact)
        return (
            errors.gradient_energy if self.method == "equilibrated" and not self.goal else errors.h1
        )
