"""A problem together with a space, and its coefficients on batches of cells."""

from collections.abc import Callable, Iterator
from typing import Literal, TypeAlias, TypeVar, get_args

import numpy as np

from ..arrays import Floats, Indices
from ..assembly.stabilization import Stabilizer
from ..data import Coefficient, Diffusion
from ..errors import ProblemError
from ..forms import Basis
from ..forms.base import solving_intorder
from ..lazy import cached_property
from ..mesh import Mesh
from ..space import ElementVEM, Space
from ..space.element import Moments
from ..space.local import LocalSpaces
from ..space.projection import Block, Projection
from ..space.space import require_room
from ..team import Team
from ..threads import in_order
from .boundary import boundary_conditions
from .problem import Problem
from .share import Share

Form: TypeAlias = Literal["skew", "direct"]
_Result = TypeVar("_Result")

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

    def __init__(
        self,
        problem: Problem,
        basis: Basis,
        form: Form,
        s1: float,
        s0: float | None,
        share: Share,
        space: Space,
    ) -> None:
        """``space`` has the projectors of the cells within the share's reach."""
        super().__init__(problem, basis.mesh)
        if form not in get_args(Form):
            raise ProblemError(f"form must be one of {get_args(Form)}, not {form!r}.")
        self.basis, self.space, self.intorder = basis, space, basis.intorder
        self.share, self.team = share, share.team
        # The paper's load of degree p - 1, and a stabilised mass that the load lacks, would both
        # blur a previous time step: by as much in every step, however short.
        is_time_step = bool(self.source.discrete_functions())
        self.source_degree = self.space.degree if is_time_step else self.space.degree - 1
        default = 0.0 if is_time_step else 1.0
        self.form, self.stabilizer = form, Stabilizer(s1, default if s0 is None else s0)

    @classmethod
    def of(
        cls,
        problem: Problem,
        mesh: Mesh,
        degree: int,
        moments: Moments,
        form: Form,
        intorder: int | None,
        s1: float,
        s0: float | None,
        team: Team | None = None,
        previous: Space | None = None,
    ) -> "Discretization":
        element, share = ElementVEM(degree, moments=moments), Share(mesh, team or Team())
        order = solving_intorder(intorder, element)
        require_room(mesh, element.degree, share.cells, with_matrix=True)
        space = Space(mesh, element, share.reach, previous)
        basis = Basis(mesh, element, order, _space=space, _is_lazy=share.reach is not None)
        return cls(problem, basis, form, s1, s0, share, space)

    def on_cells(
        self, work: Callable[[LocalSpaces, Block], _Result], order: int | None = None
    ) -> Iterator[_Result]:
        """Do the work on batches of the own cells, in threads."""
        space, order = self.space, order or self.intorder
        if self.convection.has_function:
            _ = self.outflow_moments  # or each thread would compute them

        def on_batch(cells: Indices) -> _Result:
            return work(local := space.local(cells), space.block(local, order))

        return in_order(on_batch, space.batches(order, self.share.is_own))

    def trace_blocks(self, facets: Indices) -> Iterator[Block]:
        return self.space.trace_blocks(facets, self.intorder)

    def outflow(self, block: Block, side: int) -> Floats:
        """Return beta . n on facets, with beta from the cell ``side`` and n out of cell 0."""
        beta = self.convection.trace(block.entities, side, block.rule)
        return np.einsum("bdq,db->bq", beta, self.mesh.facet_normals[:, block.entities])

    @cached_property
    def outflow_moments(self) -> Floats:
        """The integral of beta . n times each polynomial of a cell, over that cell's boundary."""
        mesh, polynomials = self.mesh, self.space.polynomials
        moments = np.zeros(polynomials.coefficients.shape[:2])
        for side, sign in enumerate((1, -1)):
            for block in self.trace_blocks(self.share.facets(np.arange(mesh.nfacets), side)):
                cells, rule = mesh.f2t[side, block.entities], block.rule
                values = polynomials[cells](rule.offsets_from(mesh.centroids.T[cells]))
                means = rule.mean(values * self.outflow(block, side)[:, None])
                np.add.at(moments, cells, sign * rule.measures[:, None] * means)
        return moments

    @property
    def has_skew_part(self) -> bool:
        return self.form == "skew" and self.problem.convection is not None


class CellData:
    """The coefficients at the quadrature points of a block, each evaluated on first use."""

    def __init__(self, discretization: Discretization, block: Block) -> None:
        self._discretization, self._block = discretization, block

    def _sample(self, coefficient: Coefficient) -> Floats:
        return coefficient.on(self._block.entities, self._block.rule)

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
        return self.gamma - self._div_beta() / 2

    def _div_beta(self) -> Floats:
        """Project div(beta) by parts, so that a jump inside the cell counts as it should."""
        discretization, block = self._discretization, self._block
        if not discretization.convection.has_function:
            return np.zeros((len(block.entities), 1))
        outflow = discretization.outflow_moments[block.entities] / block.rule.measures[:, None]
        return block.projection.values(outflow - block.projection.against_gradients(self.beta))

    @property
    def div_kappa(self) -> Floats:
        """Differentiate a fit of one degree above the space's, which sees only the inside."""
        if self.kappa.shape[-1] == 1:
            return np.zeros_like(self.kappa[:, 0])
        degree = min(self._discretization.space.degree + 1, self._discretization.intorder // 2)
        fit = Projection.of_degree(self._block.rule, degree)
        divergence = fit.divergence(fit.coefficients(self.kappa, degree))
        # As in the paper, a piecewise constant has no divergence, even if it jumps inside the cell.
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
