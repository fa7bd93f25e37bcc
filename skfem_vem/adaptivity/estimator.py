"""A posteriori error estimates, as users ask for them and get them."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from ..elliptic import Solution
from ..elliptic.goals import Goal, require_goal
from ..elliptic.point_sources import INFINITE_ENERGY
from ..elliptic.solution import NO_ERROR_IN_TIME
from ..equilibration import bound
from ..equilibration.enclosure import Enclosure, enclosure
from ..errors import AccuracyWarning, ProblemError
from ..linalg import Solver, checked_solver
from ..support.arrays import Floats, StaysFrozen, frozen
from ..support.reporting import warn
from . import residual

Method: TypeAlias = Literal["residual", "equilibrated"]
# The names of all the terms that an estimate may have.
TERM_NAMES = (
    *(term.name for term in residual.TERMS),
    *bound.TERMS,
    "primal",
    "dual",
    "quadrature",
    "recovery",
    "own",
)


@dataclass(frozen=True, eq=False)
class Estimate(StaysFrozen):
    """The result of `estimate`: how large the error is, and in which cells it arises.

    Attributes
    ----------
    terms
        A dict from the name of each part of the estimator to its squared values, ``(nelements,)``.
        :doc:`adaptivity` defines the parts.
    rounding
        For each cell, the size below which its indicator is only rounding error, ``(nelements,)``.
    method
        ``"residual"`` or ``"equilibrated"``; in a run of `adapt` with a goal, ``"goal"``. It is
        ``"recovery"`` from `estimate_by_recovery`, and ``"own"`` for a user's indicators.
    reason
        None if the total is a guaranteed bound. Otherwise it says why not.
    enclosure
        In a run with a goal, the `Enclosure` whose half width is the total; else None.
    """

    terms: dict[str, Floats]
    rounding: Floats
    method: str = "residual"
    reason: str | None = "The residual estimator bounds the error only up to an unknown constant."
    enclosure: Enclosure | None = None

    @property
    def is_guaranteed(self) -> bool:
        """Whether the total is sure to be at least the error; see :doc:`bounds`."""
        return self.reason is None

    @property
    def indicators(self) -> Floats:
        """The sum of the terms: one squared value per cell, ``(nelements,)``, as `mark` takes."""
        return np.sum(list(self.terms.values()), axis=0)

    @property
    def total(self) -> float:
        """The estimate for the whole mesh, which is the root of the sum of the indicators."""
        return float(np.sqrt(self.indicators.sum()))

    def __repr__(self) -> str:
        parts = [
            f"{name} {np.sqrt(term.sum()):.3g}" for name, term in self.terms.items() if term.any()
        ]
        verdict = "; guaranteed" if self.reason is None else f"; not guaranteed. {self.reason}"
        verdict *= self.method in ("equilibrated", "goal") or self.reason == INFINITE_ENERGY
        return f"<Estimate: total {self.total:.3g}; {', '.join(parts)}{verdict}>"


def estimate(
    solution: Solution, method: Method = "residual", *, weighted: bool = False
) -> Estimate:
    """Estimate the error in the energy norm, cell by cell, without knowing the exact solution.

    With point sources that norm is infinite. The estimate is then for a weighted norm, in which it
    still tells where to refine, and an `AccuracyWarning` says so.

    Parameters
    ----------
    solution
        The result of `solve`. One from `load_solution` must have been given its problem again.
    method
        ``"residual"`` is the paper's estimator. Its total bounds the error only up to a constant,
        and is typically 3 to 30 times as large. The total of ``"equilibrated"`` is a guaranteed
        bound on ``solution.error(exact).gradient_energy``, and typically within a tenth of it.
    weighted
        Divide the squared residuals, oscillations and inconsistencies by the diffusion. The total
        then has the units of the energy norm. The default, which is the paper's estimate, has them
        only if kappa is 1. The equilibrated estimate always has them.

    Returns
    -------
    Estimate
        The ``total``, the squared ``indicators`` of the cells, and the ``terms`` that make them up.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> mesh = vem.generate.lshape(2)
    >>> indicators = estimate(vem.solve(vem.Problem(source=1.0), mesh)).indicators
    >>> indicators.shape
    (12,)
    >>> finer = mesh.refined(vem.mark(indicators))
    >>> estimate(vem.solve(vem.Problem(source=1.0), finer), "equilibrated").is_guaranteed
    True
    """
    require_method("method", method)
    _require_solved(solution, "estimate")
    if (found := estimated(solution, method, weighted)).reason == INFINITE_ENERGY:
        warn(INFINITE_ENERGY, AccuracyWarning)
    return found


def estimated(solution: Solution, method: Method, weighted: bool, is_hp: bool = False) -> Estimate:
    """Do as `estimate`, but leave it to a run of many steps to warn once.

    With ``is_hp``, or if the degrees differ, the residuals are weighted as degrees per cell need,
    and by the diffusion.
    """
    discretization = solution.discretization
    is_hp |= discretization.space.dofs.degrees is not None
    with discretization.comm.collective():
        if method == "equilibrated":
            terms, reasons = bound.error_bound(solution)
            rounding, reason = bound.rounding(solution), " ".join(reasons) or None
        else:
            terms, rounding = discretization.previous_steps.all_known_in(
                lambda: residual.evaluate(residual.TERMS, solution, weighted or is_hp, is_hp)
            )
            reason = Estimate.reason
    if solution.time is not None:
        reason = f"{NO_ERROR_IN_TIME} {reason or ''}".strip()
    if (sources := discretization.point_sources) is not None:
        terms = {name: term * sources.weights for name, term in terms.items()}
        rounding, reason = rounding * sources.weights, INFINITE_ENERGY
    terms = {name: frozen(term) for name, term in terms.items()}
    return Estimate(terms, frozen(rounding), method, reason)


def enclose(solution: Solution, goal: Goal, *, solver: Solver = "auto") -> Enclosure:
    """Find an interval that is guaranteed to hold the true value of a goal.

    It solves the dual problem in the same space. The width is about the product of the two errors
    in the energy norm. :doc:`bounds` says what is assumed.

    Parameters
    ----------
    solution
        The result of `solve`. One from `load_solution` must have been given its problem again.
    goal
        An `Integral`, a `Mean` or a `Flux`.
    solver
        For the dual problem, as in `solve`.

    Returns
    -------
    Enclosure
        With ``low``, ``high``, the ``value`` between them, and ``is_guaranteed``.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> solution = vem.solve(vem.Problem(source=1.0), vem.generate.hexagons(8), degree=3)
    >>> interval = enclose(solution, vem.Integral())
    >>> interval.low < 0.0351442537 < interval.high < interval.low + 1e-6
    True
    """
    _require_solved(solution, "enclose")
    with (comm := solution.discretization.comm).collective():
        require_goal(goal)
        return enclosure(solution, goal, checked_solver(solver, comm.mpi is not None))


def estimate_of_goal(interval: Enclosure) -> Estimate:
    """Spread half the width of an interval over the cells, as marking needs it."""
    half_width, whole = (interval.high - interval.low) / 2, np.sum(list(interval.shares.values()))
    terms = {
        name: frozen(half_width**2 * (share / whole if whole else share + 1 / (3 * len(share))))
        for name, share in interval.shares.items()
    }
    noise = (2 * interval.margin / half_width) ** 2 if half_width else 1.0
    rounding = frozen(noise * np.sum(list(terms.values()), axis=0))
    return Estimate(terms, rounding, "goal", interval.reason, interval)


def require_method(name: str, method: object) -> None:
    if not isinstance(method, str) or method not in get_args(Method):
        raise ProblemError(f"{name} must be one of {get_args(Method)}, not {method!r:.60}.")


def _require_solved(solution: Solution, caller: str) -> None:
    if not isinstance(solution, Solution):
        raise ProblemError(
            f"{caller} needs the result of solve, not {type(solution).__name__}. For a dof vector "
            "of your own forms there is estimate_by_recovery."
        )
    solution.require_equation(caller)
    discretization = solution.discretization
    if any(used.x is solution.x for used in discretization.source.trial(discretization.intorder)):
        warn(
            "The source now calls this very solution, so the estimate is that of another problem. "
            "Bind the previous one when the function is made: lambda x, old=old: ...",
            AccuracyWarning,
        )
