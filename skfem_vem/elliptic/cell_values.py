"""A problem's coefficients on a batch of cells."""

import numpy as np

from ..data import Coefficient
from ..space.local import LocalSpaces
from ..space.projection import Block, Projection
from ..support.arrays import EPSILON, Floats
from ..support.lazy import cached_property
from ..support.quadrature import determinants
from .discretization import Discretization

# A short step, relative to a cell, in a direction that no coefficient is likely to be constant in.
_NUDGE = 1e-7 * np.sqrt([2, 3, 5])
# With the whole of the reaction's weight, what is not a polynomial would die away far more slowly
# than it should, and ring. With a tenth of this, short steps would overshoot at the vertices.
_SHARE_OF_MASS = 0.1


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
        given, block = self._discretization, self._block
        if given.singular_source is None:
            return self.given_f
        degree = given.source_degree(block.degree)
        return given.singular_source.tamed(block, self.given_f, degree)

    @cached_property
    def given_f(self) -> Floats:
        return self._sample(self._discretization.source)

    @cached_property
    def mu(self) -> Floats:
        return self.gamma - self._div_beta() / 2

    def _div_beta(self) -> Floats:
        """Project div(beta) by parts, so that a jump inside the cell counts as it should."""
        discretization, block = self._discretization, self._block
        if not discretization.convection.has_function:
            return np.zeros((len(block.entities), 1))
        count = block.projectors[0].shape[1]
        outflow = (
            discretization.outflow_moments[block.entities, :count] / block.rule.measures[:, None]
        )
        return block.projection.values(outflow - block.projection.against_gradients(self.beta))

    @property
    def div_kappa(self) -> Floats:
        """Differentiate a fit of one degree above the space's, which sees only the inside."""
        if self.kappa.shape[-1] == 1:
            return np.zeros_like(self.kappa[:, 0])
        degree = min(self._block.degree + 1, self._discretization.intorder // 2)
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
    def elliptic_weights(self) -> Floats:
        """The stabilisation's weights for the diffusion and the reaction."""
        h, stabilizer = (
            self._discretization.mesh.diameters[self._block.entities],
            self._discretization.stabilizer,
        )
        return stabilizer.weights(h, self._block.rule, self.kappa, self.form_reaction)

    @cached_property
    def stabilization_weights(self) -> Floats:
        if not self._discretization.has_streamline_diffusion:
            return self.elliptic_weights
        return (
            self.elliptic_weights + self.tau * self._crossing_rates**2 * self._block.rule.measures
        )

    @cached_property
    def mass_weights(self) -> Floats:
        """The part of the stabilisation's weights that the reaction gives."""
        return self._unit_mass_weights * np.maximum(self._block.rule.mean(self.form_reaction), 0)

    @property
    def _unit_mass_weights(self) -> Floats:
        mesh, s0 = self._discretization.mesh, self._discretization.stabilizer.s0
        return s0 * mesh.diameters[self._block.entities] ** mesh.dim()

    @cached_property
    def capacity(self) -> Floats:
        assert self._discretization.capacity is not None
        return self._sample(self._discretization.capacity)

    @property
    def capacity_weights(self) -> Floats:
        """Those of the stabilisation of the mass in front of u_t."""
        share = _SHARE_OF_MASS / self._block.degree**2
        return share * self._unit_mass_weights * self._block.rule.mean(self.capacity)

    def stabilized_source(self, local: LocalSpaces) -> Floats:
        """Return what the stabilised mass makes of previous time steps, as dofs of each cell."""
        remainder = self._discretization.previous_steps.remainder(local, self._block.rule, self.f)
        return (self._unit_mass_weights * (self.mass_weights > 0))[:, None] * remainder

    @cached_property
    def _frames(self) -> Floats:
        """The map under which each cell has the second moments of a unit square or cube."""
        return self._block.projection.basis.frames / np.sqrt(12)

    @cached_property
    def _crossing_rates(self) -> Floats:
        """|beta| / h_beta, where h_beta is the cell's chord along the flow."""
        return np.sqrt(self._block.rule.mean(((self._frames @ self.beta) ** 2).sum(axis=1)))

    @cached_property
    def tau(self) -> Floats:
        """The weight of the streamline diffusion; zero where the cell resolves the flow."""
        rule, p, rates = self._block.rule, self._block.degree, self._crossing_rates
        # This is |beta|^2 / kappa, and over the crossing rate the Peclet number.
        kappa = rule.mean(self.kappa)
        drift = rule.mean((self.beta * (np.linalg.inv(kappa) @ self.beta)).sum(axis=1))
        tau, is_coarse = np.zeros(len(rates)), drift > 2 * p**2 * rates
        if is_coarse.any():
            tau[is_coarse] = 1 / (2 * p * rates[is_coarse]) - p / drift[is_coarse]
            # Beyond these, its products with the diffusion and the reaction would spoil coercivity.
            peaks = np.trace(self.kappa, axis1=1, axis2=2).max(axis=1) / np.trace(kappa.T)
            across = np.linalg.eigvalsh(self._frames @ kappa @ self._frames.mT)[:, -1]
            stiffness = p**4 * peaks * across  # which is kappa / h_min^2
            tau = np.minimum(tau, 1 / np.maximum(stiffness, np.abs(self.gamma).max(axis=1)))
        return tau

    @cached_property
    def streamline_tests(self) -> Floats:
        """tau beta, which multiplies the gradient of the test function."""
        return self.tau[:, None, None] * self.beta


def harmonic_mean(tensors: Floats) -> Floats:
    """Return that of the eigenvalues of ``(n, dim, dim)``: from 1 to dim times the least."""
    traces = np.einsum("nii->n", tensors)
    unit, dim = tensors / traces[:, None, None], tensors.shape[1]
    minors = sum(determinants(np.delete(np.delete(unit, k, 1), k, 2)) for k in range(dim))
    return dim * traces * np.maximum(determinants(unit) / minors, EPSILON)
