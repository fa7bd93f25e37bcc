"""A singular problem in three dimensions."""

import numpy as np

from .. import generate
from ..arrays import Floats
from ..elliptic import ExactSolution, Problem
from ..reporting import require_number
from .case import Case


def fichera(exponent: float = 0.25) -> Case:
    """Return the Poisson problem for u = r^exponent on ``generate.fichera(1)``.

    Under uniform refinement the error falls only like h^(exponent + 1/2).
    """
    a = require_number("exponent", exponent, 0.01, 10)

    def radius(x: Floats) -> Floats:
        return np.sqrt(x[0] ** 2 + x[1] ** 2 + x[2] ** 2)

    exact = ExactSolution(lambda x: radius(x) ** a, lambda x: a * radius(x) ** (a - 2) * x)
    problem = Problem(source=lambda x: -a * (a + 1) * radius(x) ** (a - 2), dirichlet=exact.value)
    return Case(problem, generate.fichera(1), exact)
