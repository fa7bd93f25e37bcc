"""A problem together with a space, and its coefficients on batches of cells."""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal, TypeAlias, get_args

import numpy as np

from ..arrays import Floats, Indices
from ..assembly.stabilization import Stabilizer
from ..data import Coefficient, Diffusion
from ..errors import ProblemError
from ..forms import Basis
from ..mesh import Mesh
from ..space.local import LocalSpaces
from ..space.projection import Block, Projection
from .boundary import boundary_conditions
from .problem import Problem

Form: TypeAlias = Literal["skew", "direct"]

# A short step, relative to a cell, in a direction that no coefficient is likely to be constant in.
_NUDGE = 1e-7 * np.sqrt([2, 3, 5])


class BoundProblem:
    """A problem's coefficients and boundary conditions on a mesh."""

    def __init__(self, problem: Problem, mesh: Mesh) -> None:
        if not isinstance(problem, Problem):
            raise ProblemError(f"problem must be a Problem, not {type(problem).__name__}.")
        self.problem, self.mesh = problem, mesh
        self.diffusion = Diffusion(problem.diffusion, mesh)
        convection = 0.0 if problem.convection is None else problem.convection
        self.convection = Coefficient("convection", convection, mesh, rank=1)
        self.reaction = Coefficient("reaction", problem.reaction, mesh)
        self.source = Coefficient("source", problem.source, mesh)
        self.dirichlet, self.robin = boundary_conditions(problem, mesh)


class Discretization(BoundProblem):
    """All that defines the discrete problem."""

    def __init__(self, problem: Problem, basis: Basis, form: Form, stabilizer: Stabilizer) -> None:
        super().__init__(problem, basis.mesh)
        if form not in get_args(Form):
            raise ProblemError(f"form must be one of {get_args(Form)}, not {form!r}.")
        self.basis, self.space, self.intorder = basis, basis.space, basis.intorder
        self.form, self.stabilizer = form, stabilizer

    def cell_blocks(self) -> Iterator[tuple[LocalSpaces, Block]]:
        for local in self.space.batches(self.intorder):
            yield local, self.space.block(local, self.intorder)

    def trace_blocks(self, facets: Indices) -> Iterator[Block]:
        return self.space.trace_blocks(facets, self.intorder)

    @property
    def has_skew_part(self) -> bool:
        return self.form == "skew" and self.problem.convection is not None


class CellData:
    """The coefficients at the quadrature points of a block, each evaluated on first use."""

    def __init__(self, discretization: Discretization, block: Block) -> None:
        self._discretization, self._block = discretization, block

    def _sample(self, coefficient: Coefficient) -> Floats:
        return coefficient(self._block.entities, self._block.rule.points)

    @cached_property
    def kappa(self) -> Floats:
        return self._sample(self._discretization.diffusion)

    @cached_property
    def beta(self) -> Floats:
        return self._sample(self._discretization.convection)

    @cached_property
    def gamma(self) -> Floats:
        return self._sample(self._discretization.reaction)

    @cached_property
    def f(self) -> Floats:
        return self._sample(self._discretization.source)

    @cached_property
    def mu(self) -> Floats:
        return self.gamma - self._divergence(self.beta) / 2

    @property
    def div_kappa(self) -> Floats:
        """As in the paper, a piecewise constant has none, even if it jumps inside the cell."""
        divergence = self._divergence(self.kappa)
        if not divergence.any():
            return divergence
        mesh, cells = self._discretization.mesh, self._block.entities
        steps = _NUDGE[: mesh.dim(), None] * mesh.thicknesses[cells, None, None]
        nearby = self._discretization.diffusion(cells, self._block.rule.points + steps)
        return divergence * (nearby != self.kappa).any(axis=(1, 2, 3))[:, None, None]

    @property
    def form_reaction(self) -> Floats:
        """The coefficient of u v in the discrete form."""
        return self.mu if self._discretization.form == "skew" else self.gamma

    @cached_property
    def stabilization_weights(self) -> Floats:
        stabilizer, mesh = self._discretization.stabilizer, self._discretization.mesh
        return stabilizer.weights(
            mesh.diameters[self._block.entities], self._block.rule, self.kappa, self.form_reaction
        )

    def _divergence(self, values: Floats) -> Floats:
        """Differentiate a polynomial fit to a coefficient, which sees only the cell's inside."""
        if values.shape[-1] == 1:
            return np.zeros_like(values[..., 0, :])
        return self._fit.divergence(self._fit.coefficients(values, self._fit.basis.degree))

    @cached_property
    def _fit(self) -> Projection:
        # One degree above the space's, so that the derivative has the space's degree.
        basis = self._discretization.basis
        return Projection.of_degree(
            self._block.rule, min(basis.space.degree + 1, basis.intorder // 2)
        )
