"""The record of an adaptive run."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..elliptic import Problem, Solution
from ..elliptic.driver import restored
from ..forms import Basis
from ..mesh import Mesh
from ..mesh.packing import Arrays, packed, unpacked
from ..support.arrays import Floats, Indices, Numbers
from .estimator import Estimate

Reason: TypeAlias = Literal["tol", "max_dofs", "precision", "interrupted", "callback", "error"]

_MESSAGES: dict[Reason, str] = {
    "tol": "The estimate reached the tolerance.",
    "max_dofs": "The next mesh would exceed the budget of dofs.",
    "precision": "The limit of floating point was reached.",
    "interrupted": "The run was interrupted.",
    "callback": "The callback stopped the run.",
    "error": "The run failed.",
}


@dataclass(frozen=True, eq=False)
class OwnSolution:
    """What a user's function has found on one mesh of `adapt_with`."""

    basis: Any  # of one field or of several
    x: Numbers

    @property
    def mesh(self) -> Mesh:
        return self.basis.mesh

    def __call__(self, points: ArrayLike) -> Numbers | tuple[Numbers, ...]:
        """Return the values at points ``(dim, ...)``; of a product, a tuple with each field's."""
        values = tuple(basis.interpolator(x)(points) for x, basis in self.fields)
        return values[0] if isinstance(self.basis, Basis) else values

    @property
    def fields(self) -> list[tuple[Numbers, Basis]]:
        is_single = isinstance(self.basis, Basis)
        return [(self.x, self.basis)] if is_single else self.basis.split(self.x)


@dataclass(frozen=True, eq=False)
class Step:
    """One solve of an adaptive run, as the callback of `adapt` gets it.

    Attributes
    ----------
    number
        The place of the step in the run, counted from zero.
    solution, estimate
        The `Solution` on this step's mesh, which is ``solution.mesh``, and its `Estimate`. In a run
        of `adapt_with`, a solution has just ``basis``, ``x`` and ``mesh``.
    error
        The error in the H1 seminorm, or with the equilibrated estimator the one that it bounds.
        It is NaN without an exact solution.
    """

    number: int
    solution: Any
    estimate: Estimate
    error: float


def first_field(item: Any) -> tuple[Numbers, Basis] | None:
    """Return what a picture shows of a result, or None if the item is none."""
    item = item.solution if isinstance(item, Step | History) else item
    if isinstance(item, OwnSolution):
        return item.fields[0]
    return (item.x, item.basis) if isinstance(item, Solution) else None


@dataclass(frozen=True, eq=False)
class Record:
    """The figures of a step and its bare arrays, which take far less room than its solution."""

    number: int
    cells: int
    dofs: int
    estimate: float
    error: float
    terms: dict[str, float]
    problem: Problem | None
    mesh: Arrays
    x: Floats
    indicators: Floats
    method: str
    options: dict[str, Any]
    element: Any

    @classmethod
    def of(cls, step: Step) -> "Record":
        terms = {name: float(values.sum()) for name, values in step.estimate.terms.items()}
        solution = step.solution
        return cls(
            step.number,
            solution.mesh.nelements,
            solution.basis.N,
            step.estimate.total,
            step.error,
            terms,
            getattr(solution, "problem", None),
            packed(solution.mesh),
            solution.x,
            step.estimate.indicators,
            step.estimate.method,
            getattr(solution, "options", {}),
            solution.basis.elem,
        )

    @property
    def header(self) -> str:
        estimate = {"equilibrated": "bound", "goal": "half width"}.get(self.method, "estimate")
        error = "H1 error" if self.method in ("residual", "goal") else "error"
        return f"{'step':>4} {'cells':>9} {'dofs':>10} {estimate:>11} {error:>11} {'ratio':>7}"

    def __str__(self) -> str:
        error = "-" if np.isnan(self.error) else f"{self.error:.3e}"
        ratio = (
            f"{self.estimate / self.error:.2f}" if self.error > 0 and self.method != "goal" else "-"
        )
        return (
            f"{self.number:>4} {self.cells:>9} {self.dofs:>10} "
            f"{self.estimate:>11.3e} {error:>11} {ratio:>7}"
        )


class History:
    """The result of `adapt` or `adapt_with`. It prints as a table, and ``len`` counts its steps.

    Attributes
    ----------
    solution, estimate, mesh
        The `Solution`, the `Estimate` and the mesh of the last step.
    dofs, cells
        The numbers of dofs and of cells at each step, ``(steps,)``.
    estimates, errors
        The total of the estimate, and the error as in `Step`, ``(steps,)``.
    enclosure
        In a run with a goal, the `Enclosure` of the last step; else None.
    terms
        A dict from the name of each term of the estimator to the sum of its squared values over the
        cells, ``(steps,)``.
    reason, message
        Why the run stopped: ``"tol"``, ``"max_dofs"``, ``"precision"``, ``"interrupted"``
        or ``"callback"``, and the same as a sentence. It is ``"error"`` in the ``history``
        attribute of an exception that ended the run.
    """

    def __init__(self, records: list[Record], last: Step, reason: Reason) -> None:
        self._records = records
        self.solution, self.estimate = last.solution, last.estimate
        self.mesh: Mesh = last.solution.mesh
        self.reason, self.message = reason, _MESSAGES[reason]
        self.enclosure = last.estimate.enclosure
        if last.estimate.method in ("equilibrated", "goal") and not last.estimate.is_guaranteed:
            self.message += f" The result is not guaranteed. {last.estimate.reason}"
        self.dofs: Indices = np.array([record.dofs for record in records])
        self.cells: Indices = np.array([record.cells for record in records])
        self.estimates: Floats = np.array([record.estimate for record in records])
        self.errors: Floats = np.array([record.error for record in records])
        self.terms: dict[str, Floats] = {
            name: np.array([record.terms[name] for record in records])
            for name in last.estimate.terms
        }

    def replay(self) -> Iterator[tuple[Any, Floats]]:
        """Go through the steps again, from the first, rebuilding each without solving again.

        Yields
        ------
        solution : Solution
            The solution of the step, on its own mesh.
        indicators : ndarray
            The squared indicator of each cell of that mesh, ``(nelements,)``.
        """
        for record in self._records:
            mesh = unpacked(record.mesh)
            if isinstance(self.solution, OwnSolution):
                yield OwnSolution(Basis(mesh, record.element), record.x), record.indicators
            else:
                yield restored(record.problem, mesh, record.x, record.options), record.indicators

    def __len__(self) -> int:
        return len(self._records)

    def __str__(self) -> str:
        return "\n".join([self._records[0].header, *map(str, self._records), self.message])

    def __repr__(self) -> str:
        return (
            f"<History: {len(self)} steps to {self.dofs[-1]} dofs, "
            f"estimate {self.estimates[-1]:.3g}; stopped by {self.reason!r}>"
        )
