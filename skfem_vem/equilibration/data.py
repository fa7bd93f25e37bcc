"""A problem's data on a batch of simplices."""

import numpy as np

from ..elliptic.discretization import Discretization
from ..support.arrays import EPSILON, Floats
from ..support.lazy import cached_property
from .roughness import Samples, Suspects
from .simplices import Simplices, inverted, product

# The step of the difference quotients for div(beta), relative to the least height of a simplex.
_STEP = 1e-6
# Below this part of |beta| / h, or of |beta|, a divergence or a normal component counts as zero.
NEGLIGIBLE = 1e-7
# A jump in the data counts from this part of its size on.
LEAST_JUMP = 1e-3

COEFFICIENTS = {"diffusion": "kappa", "convection": "beta", "reaction": "gamma", "source": "f"}


class Data:
    """The coefficients at the points of a batch, each evaluated on first use.

    Those of curved triangles are pulled back to the straight ones, so that all integrals stay.
    """

    def __init__(self, discretization: Discretization, T: Simplices) -> None:
        self._given, self._T = discretization, T

    @cached_property
    def _points(self) -> Floats | None:
        return self._T.points if self._given.has_functions else None

    @cached_property
    def kappa(self) -> Floats:
        kappa = self._T.sample(self._given.diffusion, self._points)
        if self._T.bend is None:
            return kappa
        inverse = inverted(self._T.deformation)[0]
        return self._scaled(np.einsum("ia...,ab...,jb...->ij...", inverse, kappa, inverse))

    def _scaled(self, values: Floats) -> Floats:
        """A negative J is reported as a failed assumption, and must not end the estimate."""
        return values if self._T.bend is None else values * np.abs(self._T.dilation)

    @cached_property
    def resistivity(self) -> Floats:
        """The inverse of kappa."""
        sizes = self.kappa[0, 0]
        return inverted(self.kappa / sizes)[0] / sizes

    @cached_property
    def least_kappa(self) -> Floats:
        """The least eigenvalue on each simplex."""
        kappa = self.kappa
        diagonal = np.einsum("ii...->i...", kappa)
        if np.count_nonzero(kappa) == diagonal.size:
            return diagonal.min(axis=(0, 1))
        if len(kappa) == 2:
            largest = diagonal.mean(axis=0) + np.hypot(
                np.diff(diagonal, axis=0)[0] / 2, kappa[0, 1]
            )
            return (
                kappa[0, 0] * (kappa[1, 1] / largest) - kappa[0, 1] * (kappa[0, 1] / largest)
            ).min(0)
        return np.linalg.eigvalsh(kappa.T)[..., 0].min(axis=1)

    @cached_property
    def beta(self) -> Floats:
        T, beta = self._T, self._T.sample(self._given.convection, self._points)
        return beta if T.bend is None else self._scaled(product(inverted(T.deformation)[0], beta))

    @cached_property
    def gamma(self) -> Floats:
        return self._scaled(self._T.sample(self._given.reaction, self._points))

    @cached_property
    def f(self) -> Floats:
        return self._scaled(self._T.sample(self._given.source, self._points))

    @cached_property
    def _step(self) -> Floats:
        heights = 1 / np.abs(self._T.inverse).sum(axis=(0, 1))
        return _STEP * heights + 4 * EPSILON * np.abs(self._T.origins).max(axis=0)

    @cached_property
    def div_beta(self) -> Floats:
        """By central differences."""
        T, beta, points = self._T, self._given.convection, self._points
        if not beta.has_function or points is None:
            return np.zeros((1, len(T.rows)))
        total = np.zeros(points.shape[1:])
        for axis, unit in enumerate(np.eye(T.dim)[:, :, None, None]):
            ahead, behind = points + self._step * unit, points - self._step * unit
            total += (T.sample(beta, ahead) - T.sample(beta, behind))[axis] / (ahead - behind)[axis]
        return self._scaled(total)

    @cached_property
    def signed_mu(self) -> Floats:
        """It is zero where the error of the differences could give it either sign."""
        if not self.div_beta.any():
            return self.gamma
        mesh, mu = self._given.mesh, self.gamma - self.div_beta / 2
        rounding = 16 * EPSILON * (1 + mesh.magnitude / mesh.extent) / self._step
        noise = (NEGLIGIBLE / self._T.diameters + rounding) * np.abs(self.beta).max(axis=(0, 1))
        noise += NEGLIGIBLE * self.least_kappa / mesh.extent**2
        return np.where(np.abs(mu) > noise, mu, 0)

    @cached_property
    def mu(self) -> Floats:
        return np.maximum(self.signed_mu, 0)

    def _samples(self, name: str) -> Samples:
        """Return those of one of the `COEFFICIENTS`, as it was given."""
        T, coefficient = self._T, getattr(self._given, name)
        known = getattr(self, COEFFICIENTS[name]) if T.bend is None else None
        corners = T.origins[:, None] + T.corners
        return Samples(coefficient, T.cells, corners, T.order, known, bend=T.bend)

    def uncertainty(self, name: str) -> Floats | float:
        return self._samples(name).uncertainty() if getattr(self._given, name).has_function else 0.0

    def suspects(self) -> dict[str, Suspects]:
        """Return where each coefficient that is a function may jump inside a simplex."""
        names = [name for name in COEFFICIENTS if getattr(self._given, name).has_function]
        return {name: self._samples(name).suspects(LEAST_JUMP) for name in names}
