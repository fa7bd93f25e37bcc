"""The term that controls what the polynomial projections do not see."""

from dataclasses import dataclass

import numpy as np

from ..space.local import LocalSpaces
from ..support.arrays import Floats, Numbers
from ..support.quadrature import Rule
from ..support.reporting import require_number


@dataclass(frozen=True)
class Stabilizer:
    """The stabilising form, with the constants of its diffusion and reaction parts."""

    s1: float
    s0: float

    def __post_init__(self) -> None:
        require_number("s1", self.s1, 1e-12, 1e12)
        require_number("s0", self.s0, 0, 1e12)

    def weights(self, h: Floats, rule: Rule, kappa: Floats, mu: Floats) -> Floats:
        """Return s_E = s1 mean(kappa) h^(d-2) + s0 mean(mu) h^d for each cell, as in (6.1)."""
        dim = kappa.shape[1]
        diffusive = self.s1 * rule.mean(np.trace(kappa, axis1=1, axis2=2)) / dim * h ** (dim - 2)
        return diffusive + self.s0 * np.maximum(rule.mean(mu), 0) * h**dim

    def signed_weights(
        self, h: Floats, dim: int, bending: Numbers, kappa: Numbers, mu: Numbers
    ) -> Numbers:
        """Do likewise from means of any sign or phase, and with a coefficient of Hessians."""
        if bending.any():
            kappa = bending / h**2 + _unless_opposed(kappa, bending)
        return self.s1 * kappa * h ** (dim - 2) + self.s0 * _unless_opposed(mu, kappa) * h**dim


def _unless_opposed(lower: Numbers, higher: Numbers) -> Numbers:
    """Drop the part of a term of lower order that opposes the leading one."""
    leading = np.where(higher == 0, lower, higher)
    phase = np.where(leading == 0, 1, leading) / np.where(leading == 0, 1, np.abs(leading))
    return lower - phase * np.minimum((lower / phase).real, 0)


def stabilizing_matrices(
    local: LocalSpaces, weights: Numbers, scales: Floats | None = None
) -> Numbers:
    """Return S(u, v) = s_E sum_r dof_r((I - P_p) u) dof_r((I - P_p) v), as in section 6.

    The weights s_E are one for each cell, or for each of its dofs.
    """
    remainder = local.remainder()
    if scales is not None:
        remainder *= scales[:, :, None]
    return remainder.mT @ (weights.reshape(len(weights), -1, 1) * remainder)
