"""A problem's coefficients on a batch of cells."""

import numpy as np

from ..arrays import Floats
from ..data import Coefficient
from ..lazy import cached_property
from ..space.projection import Block, Projection
from .discretization import Discretization

# A short step, relative to a cell, in a direction that no coefficient is likely to be constant in.
_NUDGE = 1e-7 * np.sqrt([2, 3, 5])


class CellValues:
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
