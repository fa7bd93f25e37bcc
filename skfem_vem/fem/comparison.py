"""Solve one problem by virtual and by finite elements, and compare."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..adaptivity import estimate
from ..adaptivity.marking import checked_theta
from ..data import Coefficient
from ..elliptic import ExactSolution, Problem, Solution
from ..elliptic.norms import require_exact
from ..elliptic.problem import require_problem
from ..errors import AccuracyWarning, ProblemError
from ..mesh import Mesh
from ..mesh.base import require_mesh
from ..space.element import HIGHEST_DEGREE
from ..support.arrays import Floats, Indices
from ..support.reporting import require_integer, require_number, warn
from .runs import Plan, run_fem, run_vem
from .solver import FemSolution

# A reference whose error is this part of a solution's changes its measured error by about 2%.
_REFERENCE_MARGIN = 0.2


@dataclass(frozen=True, eq=False)
class Run:
    """One method's results on its sequence of meshes: dofs, H1 errors and seconds."""

    dofs: Indices
    errors: Floats
    seconds: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of `compare`. Printing it gives a table, and ``vem.plot.comparison`` draws it.

    Attributes
    ----------
    degree
        The polynomial degree of both methods.
    vem, fem
        Each has the arrays ``dofs``, ``errors`` (in the H1 seminorm) and ``seconds``, with one
        value per mesh. The time is that of one step, or in an adaptive run that of all steps so
        far. It leaves out measuring the error.
    reference_dofs
        The size of the reference that errors are measured against; None for an exact solution.
    """

    degree: int
    vem: Run
    fem: Run
    reference_dofs: int | None

    def __repr__(self) -> str:
        lines = [f"{'method':<6} {'dofs':>10} {'H1 error':>11} {'seconds':>9}"]
        for name, run in (("VEM", self.vem), ("FEM", self.fem)):
            for dofs, error, seconds in zip(run.dofs, run.errors, run.seconds, strict=True):
                lines.append(f"{name:<6} {dofs:>10} {error:>11.3e} {seconds:>9.3f}")
        if self.reference_dofs is not None:
            lines.append(
                f"Errors are distances to a FEM reference with {self.reference_dofs} dofs."
            )
        return "\n".join(lines)


def compare(
    problem: Problem,
    mesh: Mesh,
    degree: int = 1,
    *,
    exact: ExactSolution | None = None,
    adaptive: bool = False,
    theta: float = 0.4,
    max_dofs: float = 20_000,
    **options: Any,
) -> Comparison:
    """Solve by VEM on the mesh, and by Lagrange elements on its triangulation, refining both.

    Parameters
    ----------
    problem
        The equation and its boundary conditions, which both methods solve.
    mesh
        The first mesh of the virtual elements. The finite elements start from
        ``mesh.triangulated()``, and use scikit-fem's refinement. It must have no curves.
    degree
        The polynomial degree of both methods; by default 1.
    exact
        The solution to measure errors against. Without it, they are measured against an adaptive
        FEM solution of two degrees more, and an `AccuracyWarning` tells if that is too coarse.
    adaptive
        Whether to refine by each method's residual estimator and `mark`, rather than uniformly.
    theta
        In an adaptive run, the part of the estimate that the marked cells hold; by default 0.4.
    max_dofs
        Each method stops rather than refine to more dofs than this; by default 20,000.
    **options
        Further keywords of `solve`. The finite elements use the same ``intorder`` and ``solver``.

    Returns
    -------
    Comparison
        The dofs, the H1 errors and the seconds of each method on each of its meshes.
    """
    require_number("max_dofs", max_dofs, 1, math.inf)
    require_problem(problem)
    require_integer("degree", degree, 1, HIGHEST_DEGREE, ProblemError)
    for name in ("periodic", "point_sources", "contact"):
        if getattr(problem, name):
            raise ProblemError(f"compare cannot take a problem with {name}: its FEM lacks that.")
    require_mesh(mesh)
    mesh.require_straight("compare", "its finite elements have straight sides")
    if exact is not None:
        require_exact(exact)
    plan = Plan(degree, checked_theta(theta) if adaptive else None, max_dofs, options)

    vem_steps: list[tuple[Solution, float]] = []
    run_vem(problem, mesh, plan, lambda solution, seconds: vem_steps.append((solution, seconds)))
    fem_steps = [(solution, seconds) for solution, _, seconds in run_fem(problem, mesh, plan)]

    reference_dofs = None
    if exact is None:
        reference = _reference(problem, mesh, plan, vem_steps[-1][0], fem_steps[-1][0])
        exact, reference_dofs = _as_exact(reference), len(reference.x)
    gradient = Coefficient("The exact gradient", exact.gradient, mesh, rank=1)
    vem = _measured(vem_steps, lambda solution: solution.error(exact).h1, adaptive)
    fem = _measured(fem_steps, lambda solution: solution.h1_error(gradient), adaptive)
    return Comparison(degree, vem, fem, reference_dofs)


def _measured(steps: list[tuple[Any, float]], error: Callable[[Any], float], adaptive: bool) -> Run:
    solutions, seconds = zip(*steps, strict=True)
    return Run(
        np.array([len(solution.x) for solution in solutions]),
        np.array([error(solution) for solution in solutions]),
        np.cumsum(seconds) if adaptive else np.array(seconds),
    )


def _as_exact(reference: FemSolution) -> ExactSolution:
    evaluate = reference.lagrange.evaluate
    return ExactSolution(
        lambda x: evaluate(reference.x, x)[0], lambda x: evaluate(reference.x, x)[1]
    )


def _reference(
    problem: Problem, mesh: Mesh, plan: Plan, vem: Solution, fem: FemSolution
) -> FemSolution:
    """Adapt until the estimate is well below those of the best solutions to be measured."""
    goal = _REFERENCE_MARGIN * min(estimate(vem).total, np.sqrt(fem.indicators().sum()))
    budget = 4 * max(len(vem.x), len(fem.x), 5000)
    finer = replace(plan, degree=plan.degree + 2, theta=0.8, max_dofs=budget, options={})
    for reference, total, _ in run_fem(problem, mesh, finer):
        if total <= max(goal, reference.rounding):
            return reference
    warn(
        f"The reference solution, with {len(reference.x)} dofs, is not much better than the finest "
        "solutions, whose errors are thus unreliable. Give an exact solution if you have one.",
        AccuracyWarning,
    )
    return reference
