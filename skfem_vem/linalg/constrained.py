"""Solve a linear system under constraints x = C y + g."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_matrix, diags

from ..support.arrays import Floats, Indices, Mask, indicator, lowest_linked
from ..support.ragged import Ragged
from .equations import Equations
from .solvers import LinearSolver

_ROUGH = 1e-4


@dataclass(frozen=True, eq=False)
class Constraints:
    """The dofs x = C y + g, where the unknowns y are the free dofs.

    Each other dof is its entry of g, plus what its row of ``ties`` takes from the free dofs. A
    Dirichlet dof has an empty row, and a periodic one has a single 1. Without ties C only selects,
    and is never formed.
    """

    is_free: Mask
    offset: Floats  # g
    ties: csr_matrix | None = None  # (dof, dof)

    @classmethod
    def fixing(cls, known: Floats) -> "Constraints":
        """Fix the dofs that are not NaN."""
        return cls(np.isnan(known), np.nan_to_num(known))

    def pinned(self, dofs: Indices) -> "Constraints":
        """Set these free dofs to zero."""
        return replace(self, is_free=self.is_free & ~indicator(dofs, len(self.is_free)))

    def imposed_on(self, x: Floats) -> Floats:
        """Return C y + g for the free dofs y of this vector."""
        y = np.where(self.is_free, x, 0)
        return y + self.offset + (0 if self.ties is None else self.ties @ y)

    def folded(self, residual: Floats) -> Floats:
        """Add the equation of each tied dof to those of its free dofs: C^T r is the free part."""
        return residual if self.ties is None else residual + self.ties.T @ residual

    def reduced(self, equations: Equations) -> Equations:
        """Return C^T A C, in the free rows and columns."""
        equations = replace(equations, is_free=self.is_free)
        if self.ties is None:
            return equations
        # C with a column for every dof, so that the numbering stays.
        C = csr_matrix(diags(1.0 * self.is_free) + self.ties)
        equations.matrix = csr_matrix(C.T @ equations.matrix @ C)
        if (whole := equations.prolongation) is not None:
            equations.prolongation = lambda: (P := whole()) @ C[: P.shape[1], : P.shape[1]]
        return equations


def floating_parts(
    vertices: Ragged, constraints: Constraints, absorbs: Mask, contacts: Indices | None = None
) -> Indices:
    """Number the connected parts with no fixed vertex and no absorbing cell; -1 for other cells.

    ``contacts`` are pairs of cells, ``(2, n)``, that are connected without a common vertex.
    """
    first, is_fixed = vertices.firsts, ~constraints.is_free
    links = np.array([first[vertices.owners], vertices.values])
    if contacts is not None:
        links = np.hstack([links, first[contacts]])
    if constraints.ties is not None:
        tied = constraints.ties.nonzero()
        is_fixed[tied[0]], links = False, np.hstack([links, tied])
    lowest = lowest_linked(len(is_fixed), *links)[first]
    is_held = absorbs | vertices.reduce(np.logical_or, is_fixed[vertices.values])
    floats = indicator(lowest, len(is_fixed)) & ~indicator(lowest[is_held], len(is_fixed))
    return np.where(floats, np.cumsum(floats) - 1, -1)[lowest]


@dataclass(frozen=True, eq=False)
class Floating:
    """The parts of a mesh on which nothing fixes the level of the solution."""

    part_of_dof: Indices  # -1 elsewhere
    one: Floats  # the dofs of that function
    unit_load: Floats


class ConstrainedSystem:
    """Solves C^T A C y = C^T (b - A g) for one load after another, with the same factors.

    On a floating part a constant is taken from the source to balance the data, and the solution
    gets zero mean. As a constraint that would make C dense, so one vertex is pinned instead.
    """

    def __init__(
        self,
        equations: Equations,
        constraints: Constraints,
        solver: LinearSolver,
        floating: Floating | None = None,
    ) -> None:
        self._equations, self._solver, self._floating = equations, solver, floating
        self.constraints = self._pinned = constraints
        if floating is not None:
            free = np.flatnonzero((floating.part_of_dof >= 0) & constraints.is_free)
            self._pins = free[np.unique(floating.part_of_dof[free], True)[1]]  # vertices come first
            self._pinned = constraints.pinned(self._pins)
            self._is_symmetric = equations.is_symmetric()
        self._reduced = self._pinned.reduced(equations)

    def solve(
        self, load: Floats, offset: Floats | None = None, start: Callable[[], Floats] | None = None
    ) -> tuple[Floats, Floats]:
        """Return the solution, and for each floating part the integral of that constant.

        ``offset`` is g, by default zero, and ``start`` gives a guess at all dofs.
        """
        offset = np.zeros_like(load) if offset is None else offset
        of_offset, self._reduced.start = self._equations.times(offset), start
        columns = (load - of_offset)[:, None]
        if self._floating is None:
            return offset + self._solutions(columns)[:, 0], np.zeros(0)
        part_of_dof, one, unit_load = vars(self._floating).values()
        parts = part_of_dof[floats := part_of_dof >= 0]
        measures = np.bincount(parts, (unit_load * one)[floats])
        if self._is_symmetric:  # the data is then in balance if it does no work on constants
            constants = np.bincount(parts, (columns[:, 0] * one)[floats]) / measures
            columns[floats, 0] -= constants[parts] * unit_load[floats]
            x = offset + self._solutions(columns)[:, 0]
        else:
            solutions = self._solutions(columns := np.column_stack([columns, unit_load * floats]))
            x = offset + solutions[:, 0]
            # The equations of the pinned vertices, left out so far, determine the constants.
            residuals = self.constraints.folded(columns - self._equations.times(solutions))
            constants = np.divide(*residuals[self._pins].T)
            x[floats] -= constants[parts] * solutions[floats, 1]
        x[floats] -= (np.bincount(parts, (unit_load * x)[floats]) / measures)[parts] * one[floats]
        # A periodic jump moves flux from one side to the other, and is in balance but for rounding.
        noise = 1e-9 * np.bincount(parts, np.abs(of_offset * one)[floats])
        return x, np.where(np.abs(constants * measures) > noise, constants * measures, 0)

    def solve_roughly(self, load: Floats) -> Floats:
        """Return the solution under homogeneous conditions; multigrid stops at a few digits."""
        usual = self._reduced.tolerance, self._reduced.margin
        self._reduced.tolerance, self._reduced.margin = _ROUGH, 1.0
        try:
            return self.solve(load)[0]
        finally:
            self._reduced.tolerance, self._reduced.margin = usual

    def allow_residual(self, largest: float) -> None:
        self._reduced.allow_residual(largest)

    def _solutions(self, loads: Floats) -> Floats:
        """Return C y for each column."""
        y, is_free, ties = np.zeros_like(loads), self._pinned.is_free, self._pinned.ties
        if is_free.any():
            y[is_free] = self._solver(self._reduced, self._pinned.folded(loads)[is_free])
        return y if ties is None else y + ties @ y
