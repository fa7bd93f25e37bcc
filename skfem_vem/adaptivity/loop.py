"""Solve, estimate, mark, refine: the loop itself, which knows nothing of the problem."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import PrecisionError, ProblemError
from ..mesh import Mesh
from ..mesh.base import check_max_hanging, require_mesh
from ..space import Element
from ..space.dofmap import DofMap
from ..space.element import ElementComposite
from ..support.arrays import EPSILON
from ..support.communicator import Communicator
from ..support.reporting import require_number
from .estimator import Estimate
from .history import History, Reason, Record, Step
from .marking import checked_theta, mark
from .progress import Progress
from .slender import SlenderCuts

# In thinner cells than this, in ulps, quadrature points are rounded onto edges and vertices.
THINNEST_CELL = 4096


@dataclass(frozen=True)
class Loop:
    """The parts of an adaptive run. A solution is anything with ``mesh``, ``basis`` and ``x``."""

    solve: Callable[[Mesh, Step | None], Any]  # gets the previous step too
    estimate: Callable[[Any], Estimate]
    refine: Callable[[Step], Mesh | Reason]  # gives the next mesh, or why there is none
    tolerance: Callable[[Step], float | None] = lambda step: None
    error: Callable[[Any], float] = lambda solution: math.nan
    callback: Callable[[Step], object] | None = None
    comm: Communicator = field(default_factory=Communicator)

    def __post_init__(self) -> None:
        if self.callback is not None and not callable(self.callback):
            raise ProblemError(f"callback must be a function of one Step, not {self.callback!r}.")

    def run(self, mesh: Mesh, display: Progress) -> History:
        require_mesh(mesh)
        # One name for both, so that Ctrl-C cannot come between them.
        done: tuple[list[Record], Step] | None = None
        outcome: Mesh | Reason = mesh
        try:
            while isinstance(outcome, Mesh):
                with self.comm.collective():
                    records, previous = done or ([], None)
                    error = self.error(solution := self.solve(outcome, previous))
                    step = Step(len(records), solution, self.estimate(solution), error)
                    done = ([*records, Record.of(step)], step)
                    display.show(done[0][-1], tol := self.tolerance(step))
                    outcome = self._after(step, tol)
        except KeyboardInterrupt:
            if done is None:
                raise
            outcome = "interrupted"
        except Exception as failure:
            if done is not None:
                vars(failure)["history"] = History(*done, "error")
                count = len(done[0])
                failure.add_note(f"The {count} finished steps are in this exception's .history.")
            raise
        finally:
            display.close()

        assert done is not None
        assert not isinstance(outcome, Mesh)
        history = History(*done, outcome)
        display.say(history.message)
        return history

    def _after(self, step: Step, tol: float | None) -> Mesh | Reason:
        if any(self.comm.allgather(self._is_stopped_by_callback(step))):
            return "callback"
        return "tol" if tol is not None and step.estimate.total <= tol else self.refine(step)

    def _is_stopped_by_callback(self, step: Step) -> bool:
        try:
            if self.callback is not None:
                self.callback(step)
        except StopIteration:
            return True
        return False


@dataclass(frozen=True)
class BulkRefinement:
    """Refine the cells that Dörfler's criterion (6.4) marks."""

    theta: float
    max_dofs: float
    max_hanging: int | None = None
    cuts: SlenderCuts | None = None

    def __post_init__(self) -> None:
        checked_theta(self.theta)
        require_number("max_dofs", self.max_dofs, 1, math.inf)
        check_max_hanging(self.max_hanging)

    def __call__(self, step: Step) -> Mesh | Reason:
        mesh, indicators = step.solution.mesh, step.estimate.indicators
        marked = mark(indicators, self.theta)
        ulps = EPSILON * np.abs(mesh.centroids[:, marked]).max(axis=0)
        is_noise = indicators[marked].sum() <= step.estimate.rounding[marked].sum()
        if is_noise or (mesh.thicknesses[marked] < THINNEST_CELL * ulps).any():
            return "precision"
        try:
            if self.cuts is None:
                refined = mesh.refined(marked, max_hanging=self.max_hanging)
            else:
                refined = self.cuts.refined(mesh, marked, self.max_hanging)
        except PrecisionError:
            return "precision"
        element = step.solution.basis.elem
        if not isinstance(element, ElementComposite):
            return self.within_budget(refined, _inherited(element, mesh, refined)) or "max_dofs"
        dofs = sum(_count(refined, _inherited(each, mesh, refined)) for each in element.elems)
        return refined if dofs <= self.max_dofs else "max_dofs"

    def within_budget(self, mesh: Mesh, element: Element) -> Mesh | None:
        """Return the mesh as it will be solved on, or None if it has too many dofs."""
        return mesh if _count(mesh, element) <= self.max_dofs else None


def _inherited(element: Element, mesh: Mesh, refined: Mesh) -> Element:
    if (degrees := element.cell_degrees(mesh)) is None:
        return element.of_degree(element.degree)
    return replace(element, degree=degrees[refined.parents])  # type: ignore[arg-type]


def _count(mesh: Mesh, element: Element) -> int:
    return element.components * DofMap(mesh, element).N
