"""Alexander's Runge-Kutta scheme of two stages, which is of second order and L-stable.

With g = 1 - 1 / sqrt(2), each stage solves M K + A U = b at its own time:

    U_1 = u + g dt K_1                      at t + g dt,
    U_2 = u + (1 - g) dt K_1 + g dt K_2     at t + dt,

and U_2 is the new solution. Both have the matrix M / (g dt) + A, and no earlier step is needed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from ..elliptic import Problem, Solution
from ..elliptic.constraints import dofs_of_one, equations_of
from ..elliptic.discretization import Discretization
from ..elliptic.level import exact_product, rounding_of
from ..elliptic.seams import require_same_contacts
from ..linalg import LinearSolver
from ..linalg.constrained import ConstrainedSystem
from ..support.arrays import EPSILON, Floats
from .equations import Instant

_G = 1 - math.sqrt(0.5)
# In a good conductor, rounding takes a part of u in every step. It is corrected beyond the first of
# these, or beyond the second if Dirichlet data keeps it from adding up.
_HARMLESS, _MOST_CORRECTIONS = (1e-12, 1e-8), 8


@dataclass(frozen=True)
class Interval:
    start: float
    stop: float
    is_repeated: bool  # whether enough steps of this length follow to repay a factorisation

    @property
    def length(self) -> float:
        return self.stop - self.start

    def is_about(self, length: float) -> bool:
        """The steps between evenly spaced times differ by the rounding of those."""
        rounding = 4 * EPSILON * max(abs(self.start), abs(self.stop))
        return abs(self.length - length) <= min(rounding, 1e-6 * length) + 1e-11 * length


class _Stage:
    """The linear system of both stages."""

    def __init__(self, instant: Instant, dt: float, solver: LinearSolver, is_reused: bool) -> None:
        self.instant, self.dt, given = instant, dt, instant.discretization
        self._inertia, self._comm = instant.mass / (_G * dt), given.comm
        matrix = csr_matrix(self._inertia + instant.system.matrix)
        equations = equations_of(given, matrix, instant.constraints)
        equations.is_reused = is_reused
        self._system = ConstrainedSystem(equations, instant.constraints, solver)
        one, self._exact = dofs_of_one(given), None
        harmless = _HARMLESS[any(len(part.facets) for part in given.dirichlet)]
        if rounding_of(given, instant.system) > harmless * one @ self._comm.sum(
            self._inertia @ one
        ):
            self._exact = exact_product(given, instant.system, one)

    def increment(self, load: Floats, x: Floats, offset: Floats) -> Floats:
        if self._exact is None:
            residual = load - self._comm.sum(self.instant.system.matrix @ x)
            return self._system.solve(residual, offset)[0]
        change, last = self._system.solve(load - self._exact(x), offset)[0], np.inf
        for _ in range(_MOST_CORRECTIONS):
            residual = load - self._exact(x + change) - self._comm.sum(self._inertia @ change)
            change += (step := self._system.solve(residual)[0])
            if not 100 * EPSILON * np.abs(x).max() < np.abs(step).max() < last:
                break
            last = np.abs(step).max()
        return change


class Stepper:
    """Takes steps in one space, and keeps the matrices and their factors while they hold."""

    def __init__(
        self,
        discretization: Discretization,
        problem_at: Callable[[float], Problem] | None,
        solver: LinearSolver,
    ) -> None:
        """Without ``problem_at``, the problem is that of the discretisation at all times."""
        self.discretization, self._problem_at, self._solver = discretization, problem_at, solver
        self._instant: Instant | None = None
        self._factored: _Stage | None = None

    def step(self, x: Floats, interval: Interval) -> tuple[Solution, Floats]:
        """Return the solution at the end, and the rate of change near the start."""
        dt = interval.length
        if self._factored is not None and interval.is_about(self._factored.dt):
            dt = self._factored.dt
        first = self._increment(x, interval.start + _G * dt, dt, interval.is_repeated)
        x = x + (1 - _G) / _G * first
        second = self._increment(x, interval.stop, dt, interval.is_repeated)
        at_end = self.instant.discretization.with_rate(second / (_G * dt))
        return Solution(at_end, x + second, [], time=interval.stop), first / (_G * dt)

    @property
    def instant(self) -> Instant:
        """That of the latest stage."""
        assert self._instant is not None
        return self._instant

    def _increment(self, x: Floats, time: float, dt: float, is_repeated: bool) -> Floats:
        """Return g dt K. Solving for that and not for U keeps its digits in a short step."""
        now = self._advanced(time)
        if (
            self._factored is None
            or self._factored.dt != dt
            or not now.has_matrices_of(self._factored.instant)
        ):
            is_lasting = self._factored is None or now.has_matrices_of(self._factored.instant)
            self._factored = None  # or two sets of factors would be in memory
            self._factored = _Stage(now, dt, self._solver, is_repeated and is_lasting)
        misses = np.where(now.constraints.is_free, 0, now.constraints.imposed_on(x) - x)
        return self._factored.increment(now.system.load, x, misses)

    def _advanced(self, time: float) -> Instant:
        if self._problem_at is not None:
            require_same_contacts(problem := self._problem_at(time), self.discretization.slit)
            discretization = self.discretization.of_problem(problem)
            discretization.capacity = self.discretization.capacity
            self._instant = Instant.of(discretization, self._instant)
        elif self._instant is None:
            self._instant = Instant.of(self.discretization, None)
        return self._instant
