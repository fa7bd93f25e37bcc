"""Tell when a negative reaction is close to an eigenvalue of the rest of the operator."""

import math
from collections.abc import Callable

import numpy as np

from ..errors import SolverError
from ..support.arrays import Floats
from .discretization import Discretization
from .mass import mass_matrix
from .system import System

# Within this part of the first eigenvalue, an error in the data grows a hundredfold. The higher
# ones lie closer together, and so get less room.
_CLOSE = 0.01
_FARTHEST = 0.25
_STEPS = 4


def resonance(
    discretization: Discretization, system: System, solve: Callable[[Floats], Floats]
) -> list[str]:
    """``solve`` inverts the matrix under homogeneous conditions."""
    if not (system.reaction < 0).any():
        return []
    mass = mass_matrix(discretization, lambda data: np.maximum(-data.gamma, 0), is_of_rate=False)
    # Inverse iteration finds the least change of the reaction that makes the matrix singular.
    x: Floats = np.random.default_rng(0).standard_normal(len(system.load))
    try:
        for step in range(1 + _STEPS):
            load = discretization.comm.sum(mass @ x)
            if not (growth := math.sqrt(max(x @ load, 0))):
                return []
            x = solve(load / growth) if step < _STEPS else x
    except SolverError:
        growth = math.inf
    close, error = _margins(discretization, system)
    if growth * min(close + error, _FARTHEST) < 1:
        return []
    cure = "Refine the mesh or raise the degree, and check" if error > close else "Check"
    return [
        f"The negative reaction is close to resonance: if it changed by {100 / growth:.2g}%, it "
        f"would be an eigenvalue, which this mesh knows to about {100 * error:.1g}%. The solution "
        f"is then very sensitive to the data and the mesh, and may not exist. {cure} the data."
    ]


def _margins(discretization: Discretization, system: System) -> tuple[float, float]:
    """Return the relative distance that counts as close, and the error of an eigenvalue."""
    from scipy.special import factorial

    mesh, p = discretization.mesh, discretization.space.degrees
    wavenumbers = np.sqrt(np.maximum(-system.reaction, 0) / system.least_diffusion)
    waves = float((wavenumbers / (2 * np.pi)) ** mesh.dim() @ mesh.measures)
    # That of finite elements of degree p on a line, whose cells are as long as these are across.
    errors = (
        factorial(p) / factorial(2 * p) * (wavenumbers * mesh.diameters).clip(max=10 * p) ** p
    ) ** 2
    error = np.average(errors / (2 * p + 1), weights=mesh.measures * (wavenumbers > 0))
    return _CLOSE / max(waves, 1), float(error)
