"""The size of a discrete function, and its distance from an exact solution."""

import math
from dataclasses import dataclass

import numpy as np

from ..data import Coefficient, Data
from ..errors import ProblemError
from ..forms.base import checked_intorder
from ..space.local import LocalSpaces
from ..space.projection import Block
from ..support.arrays import Floats
from .cell_values import CellValues
from .discretization import Discretization


@dataclass(frozen=True, eq=False)
class ExactSolution:
    """A known function to measure errors against. Each part is given like a `Problem`'s data.

    Parameters
    ----------
    value
        The solution u, usually as a function from points ``(dim, n)`` to values ``(n,)``.
    gradient
        Its gradient, usually as a function from points ``(dim, n)`` to vectors ``(dim, n)``, or to
        a list of the components.

    Examples
    --------
    >>> exact = ExactSolution(lambda x: x[0] * x[1], lambda x: (x[1], x[0]))
    """

    value: Data
    gradient: Data


def require_exact(exact: object) -> None:
    if not isinstance(exact, ExactSolution):
        raise ProblemError("exact must be an ExactSolution(value, gradient).")


@dataclass(frozen=True)
class Errors:
    """Norms of e = u - P_p u_h over all cells, where P_p projects onto degree p in each cell.

    Attributes
    ----------
    l2, h1
        The L2 norms of e and of its gradient. So ``h1`` is the seminorm.
    energy
        The root of the integral of kappa grad e . grad e + max(mu, 0) e^2, with
        mu = gamma - div(beta) / 2. It is NaN for a solution that has no problem, because it was
        detached or was reopened without one.
    gradient, gradient_energy
        As ``h1`` and ``energy``, with the gradient that `Solution.gradient` returns in the place
        of that of P_p u_h. It is usually the closer one, and the one that the equilibrated
        `estimate` bounds.
    """

    l2: float
    h1: float
    energy: float
    gradient: float = math.nan
    gradient_energy: float = math.nan


def distance(
    discretization: Discretization, x: Floats, exact: ExactSolution, intorder: int | None
) -> Errors:
    require_exact(exact)
    mesh, element = discretization.mesh, discretization.basis.elem
    value = Coefficient("The exact value", exact.value, mesh)
    gradient = Coefficient("The exact gradient", exact.gradient, mesh, rank=1)
    order = max(discretization.intorder, checked_intorder(intorder or 0, element))

    def squares(local: LocalSpaces, block: Block) -> list[Floats]:
        rule, data, U = block.rule, CellValues(discretization, block), block.coefficients(x)
        G = np.einsum("bdnk,bk->bdn", local.gradient, x[local.dofs])
        e = value.on(local.cells, rule) - block.projection.values(U)
        grad_u, parts = gradient.on(local.cells, rule), [rule.squared_norm(e)]
        for grad_u_h in (block.projection.gradient(U), block.projection.values(G)):
            grad_e = grad_u - grad_u_h
            parts += [rule.squared_norm(grad_e), _energies(block, data, data.mu, e, grad_e)]
        return parts

    per_cell = discretization.per_cell(squares, [()] * 5, order, needs_mu=True)
    return Errors(*np.sqrt(np.sum(per_cell, axis=1)).tolist())


def energy_norm(discretization: Discretization, x: Floats) -> float:
    """Return that of P_p u_h, but with mu at most gamma, or a flow would make u's level count."""

    def square(_: LocalSpaces, block: Block) -> list[Floats]:
        data, u_h = CellValues(discretization, block), block.coefficients(x)
        v, grad_v = block.projection.values(u_h), block.projection.gradient(u_h)
        return [_energies(block, data, np.minimum(data.mu, data.gamma), v, grad_v)]

    (squares,), sources = (
        discretization.per_cell(square, [()], needs_mu=True),
        discretization.point_sources,
    )
    return float(np.sqrt(np.sum(squares if sources is None else squares * sources.weights)))


def _energies(block: Block, data: CellValues, mu: Floats, v: Floats, grad_v: Floats) -> Floats:
    diffusive = block.rule.integrate(data.kappa * grad_v[:, None] * grad_v[:, :, None])
    return diffusive + block.rule.integrate(np.maximum(mu, 0) * v**2)
