"""One step after the other, on a mesh that stays or that adapts."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..adaptivity import Estimate, Step, mark_for_coarsening
from ..adaptivity.budget import ProblemRefinement
from ..adaptivity.estimator import Method, estimated
from ..data import Data, PerCell
from ..elliptic import Problem, Solution
from ..elliptic.diagnostics import diagnose
from ..elliptic.discretization import Discretization
from ..elliptic.options import Options
from ..elliptic.point_sources import INFINITE_ENERGY
from ..errors import AccuracyWarning, ProblemError
from ..linalg import LinearSolver
from ..mesh import Mesh
from ..support.arrays import Floats, Indices
from ..support.communicator import Communicator
from ..support.reporting import warn
from .ancestry import Ancestry, has_data_per_cell
from .conservation import carried
from .equations import Capacity
from .initial import initial_dofs, initial_indicators
from .scheme import Interval, Stepper

# Coarsening may use up this part of the room that is left below the squared tolerance.
_ROOM = 0.5
# A new mesh costs new matrices, so the old one stays unless this part of its cells would go.
_WORTHWHILE = 0.1


@dataclass(frozen=True)
class Adaptation:
    tol: float
    method: Method
    refinement: ProblemRefinement


@dataclass(eq=False)
class Run:
    problem: Problem | Callable[[float], Problem]
    capacity: Data
    options: Options
    solver: LinearSolver
    comm: Communicator
    adaptation: Adaptation | None

    def begin(self, mesh: Mesh, initial: Data | Solution, time: float) -> None:
        """Check the names and the shapes of the data, before any step is asked for."""
        self.options.element.cell_degrees(mesh)
        self._ancestry, self._said = Ancestry.of(mesh), set[str]()
        self._stepper = self._new_stepper(time, None)
        first = self._stepper.discretization
        if isinstance(initial, np.ndarray) and initial.ndim:
            if initial.shape == (mesh.nelements,) != (first.basis.N,):
                raise ProblemError(
                    f"initial has one value for each cell, and not for each of the {first.basis.N} "
                    "dofs. Give it as PerCell(values)."
                )
            initial = Solution(first, first.basis.checked_vector(initial, "initial"), [], False)
        self._initial, self._first_dofs = initial, initial_dofs(first, initial)
        self._keeps_first_mesh = has_data_per_cell(*vars(first.problem).values(), self.capacity)
        self._keeps_first_mesh |= np.ndim(self.options.degree) > 0

    def solutions(self, intervals: Sequence[Interval]) -> Iterator[tuple[Solution, float]]:
        """Yield one for each time, with its estimate if the mesh adapts."""
        last: Step | None = None
        for interval in intervals:
            with self.comm.collective():
                begun, step = self._step(last, interval)
                self._warn_of_growth(interval)
            total = math.nan if self.adaptation is None else step.estimate.total
            if begun is not None:
                yield begun, math.nan
            yield (last := step).solution, total

    def problem_at(self, time: float) -> Problem:
        problem = self.problem if isinstance(self.problem, Problem) else self.problem(time)
        if not isinstance(problem, Problem):
            raise ProblemError(
                f"problem({time:g}) must be a Problem, not {type(problem).__name__}."
            )
        return self._ancestry.inherited(problem)

    def _new_stepper(self, time: float, previous: Stepper | None) -> Stepper:
        space = None if previous is None else previous.discretization.space
        options = self.options
        if np.ndim(options.degree):
            degrees = self._ancestry.inherited(PerCell(options.degree)).values
            options = replace(options, degree=degrees.astype(np.intp))
        given = Discretization.of(
            self.problem_at(time), self._ancestry.mesh, options, self.comm, space
        )
        given.capacity = Capacity("capacity", self._ancestry.inherited(self.capacity), given.mesh)
        return Stepper(
            given, None if isinstance(self.problem, Problem) else self.problem_at, self.solver
        )

    def _step(self, last: Step | None, interval: Interval) -> tuple[Solution | None, Step]:
        """Take it again on finer meshes until it meets the tolerance.

        Of the first step, also return the solution that it began with.
        """
        before = None if last is None else self._coarsen(last, interval.start)
        after: Indices = np.arange(self._ancestry.mesh.nelements)
        while True:
            given = self._stepper.discretization
            if last is None or before is None:
                x = self._first_dofs
            elif given.space is last.solution.discretization.space:
                x = last.solution.x
            else:
                x = carried(last.solution, given, (before, after))
            solution, rate = self._stepper.step(x, interval)
            step = Step(0, solution, self._estimate(solution, x, interval, last is None), math.nan)
            if (finer := self._refined(step)) is None:
                break
            self._ancestry, after = self._ancestry.refined(finer), after[finer.parents]
            self._stepper = self._new_stepper(interval.start, self._stepper)
            if last is None:
                initial = self._ancestry.inherited(self._initial)
                self._first_dofs = initial_dofs(self._stepper.discretization, initial)
        if last is not None:
            return None, step
        now = self._stepper.instant
        system = replace(now.system, absorbs=np.ones_like(now.system.absorbs))  # the mass does
        for message in diagnose(now.discretization, system, solution.x):
            self._say_once(message, message)
        return Solution(given.with_rate(rate), x, [], time=interval.start), step

    def _estimate(
        self, solution: Solution, x: Floats, interval: Interval, is_first: bool
    ) -> Estimate:
        if self.adaptation is None:
            return Estimate({}, np.zeros(0))
        found = estimated(solution, self.adaptation.method, weighted=False)
        if found.reason == INFINITE_ENERGY:
            self._say_once(INFINITE_ENERGY, INFINITE_ENERGY)
        if not is_first:
            return found
        initial, power = self._ancestry.inherited(self._initial), 1 + (found.method == "residual")
        missed = initial_indicators(
            self._stepper.discretization, initial, x, interval.length, power
        )
        return replace(found, terms=found.terms | {"initial": missed})

    def _refined(self, step: Step) -> Mesh | None:
        if self.adaptation is None or step.estimate.total <= self.adaptation.tol:
            return None
        problem = step.solution.discretization.problem
        if isinstance(outcome := replace(self.adaptation.refinement, problem=problem)(step), Mesh):
            return outcome
        limit = "max_dofs" if outcome == "max_dofs" else "rounding"
        self._say_once(
            "tol",
            f"At t = {step.solution.time:.6g} the estimate is {step.estimate.total:.3g}, which is "
            f"above tol, but {limit} allows no finer mesh. Later steps may miss tol too.",
        )
        return None

    def _coarsen(self, last: Step, time: float) -> Indices:
        """Return the cell of the coarser mesh that each cell of the last one lies in."""
        mesh = last.solution.mesh
        if self.adaptation is None:
            return np.arange(mesh.nelements)
        indicators, tol = last.estimate.indicators, self.adaptation.tol
        may_go = (self._ancestry.depths if self._keeps_first_mesh else mesh.levels) > 0
        # Where the solution is smooth, cells twice as large have 4^p times the squared error.
        room = (
            max(tol**2 - indicators.sum(), 0.2 * tol**2)
            * _ROOM
            / 4**self._stepper.discretization.space.degree
        )
        whole = indicators[may_go].sum()
        cells = np.flatnonzero(may_go)
        if room < whole:
            cells = cells[mark_for_coarsening(indicators[cells], math.sqrt(room / whole))]
        coarse = mesh.coarsened(cells)
        if coarse.successors is None or coarse.nelements > (1 - _WORTHWHILE) * mesh.nelements:
            return np.arange(mesh.nelements)
        self._ancestry = self._ancestry.coarsened(coarse)
        self._stepper = self._new_stepper(time, self._stepper)
        return coarse.successors

    def _warn_of_growth(self, interval: Interval) -> None:
        now, mesh = self._stepper.instant, self._stepper.discretization.mesh
        if (cells := np.flatnonzero(now.system.reaction < 0)).size and "growth" not in self._said:
            assert now.discretization.capacity is not None
            inside = mesh.simplex_points[:, mesh.cell_simplices.firsts[cells]].mean(axis=2)
            capacity = now.discretization.capacity(cells, inside.T[:, :, None])[:, 0]
            if (capacity < -now.system.reaction[cells] * interval.length).any():
                self._say_once(
                    "growth",
                    f"The step to t = {interval.stop:.6g} is longer than the time in which the "
                    "negative reaction makes u grow e-fold, and cannot follow that growth if "
                    "diffusion does not stop it. Take shorter steps.",
                )

    def _say_once(self, topic: str, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            warn(message, AccuracyWarning)
