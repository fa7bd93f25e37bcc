"""Anisotropic diffusion problems from the benchmark of the fifth FVCA conference."""

import numpy as np

from .. import generate
from ..arrays import Floats
from ..data import Data
from ..elliptic import Problem
from ..errors import ProblemError
from .case import Case, Jet, JetFunction, affine, bubble, exact_solution, sines

_MILD_ANISOTROPY = ((1.5, 0.5), (0.5, 1.5))
_RADIAL_DIFFUSIVITY = 1e-3


def fvca5(test: str = "1.1") -> Case:
    """Return a test of the FVCA5 benchmark, on ``random_quads(8)``.

    Tests ``"1.1"`` and ``"1.2"`` have a constant, mildly anisotropic tensor. In test
    ``"5"``, diffusion away from the origin is a thousandth of that around it.
    """
    match str(test):
        case "1.1":
            return _mild(bubble)
        case "1.2":
            return _mild(_sine_and_quintic)
        case "5":
            return _case(_rotating_tensor, _rotating_source, sines)
    raise ProblemError(f"The FVCA5 tests are '1.1', '1.2' and '5', not {test!r}.")


def _sine_and_quintic(x: Floats) -> Jet:
    a, b = affine(x, 1, -1, 0), affine(x, 1, 0, -1)
    ab = a.times(b)
    return ab.sin().plus(a.times(ab).times(ab))


def _mild(jet: JetFunction) -> Case:
    return _case(_MILD_ANISOTROPY, lambda x: -np.tensordot(_MILD_ANISOTROPY, jet(x).hessian), jet)


def _rotating_tensor(x: Floats) -> Floats:
    identity = np.eye(2).reshape(2, 2, *(1,) * (x.ndim - 1))
    return identity + (_RADIAL_DIFFUSIVITY - 1) * x[:, None] * x / (x**2).sum(axis=0)


def _rotating_source(x: Floats) -> Floats:
    u = sines(x)
    radial = (x * u.gradient).sum(axis=0) + (x[:, None] * x * u.hessian).sum(axis=(0, 1))
    return -u.laplacian - (_RADIAL_DIFFUSIVITY - 1) * radial / (x**2).sum(axis=0)


def _case(diffusion: Data, source: Data, jet: JetFunction) -> Case:
    exact = exact_solution(jet)
    problem = Problem(diffusion=diffusion, source=source, dirichlet=exact.value)
    return Case(problem, generate.random_quads(8), exact)
