"""The dual problem of a goal Q: find z such that B(v, z) = Q(v) for all v."""

from copy import copy
from dataclasses import replace

import numpy as np

from ..data import Coefficient
from ..data.derived import Scaled
from ..elliptic import Solution
from ..elliptic.boundary import Dirichlet, Robin
from ..elliptic.constraints import solve_balanced
from ..elliptic.goals import Functional
from ..elliptic.system import assemble
from ..elliptic.time_steps import PreviousSteps
from ..errors import ProblemError
from ..linalg import LinearSolver
from ..support.arrays import Indices


def primal_and_dual(
    solution: Solution, goal: Functional, solver: LinearSolver
) -> tuple[Solution, Solution]:
    """Return both, with their conditions on the same sets of facets.

    Where the goal is a flux through Dirichlet facets, z is -1 there.
    """
    given, mesh = solution.discretization, solution.mesh
    named = np.append(goal.mean_facets, goal.flux_facets)
    primal, dual = copy(given), copy(given)
    primal.dirichlet, primal.robin, dual.dirichlet, dual.robin = [], [], [], []

    def constant(value: float) -> Coefficient:
        return Coefficient("The goal", value, mesh)

    if goal.flux_facets.size:
        held, exchange = constant(-1), None
    else:
        held, exchange = constant(0), constant(1 / (mesh.facet_measures[named].sum() or 1))
    for part in given.dirichlet:
        for facets, value in zip(_split(part.facets, named), (held, constant(0)), strict=True):
            primal.dirichlet.append(Dirichlet(facets, part.value))
            dual.dirichlet.append(Dirichlet(facets, value))
    for robin in given.robin:
        g = exchange or Scaled(robin.a, -np.ones(mesh.nelements))
        for facets, value in zip(_split(robin.facets, named), (g, constant(0)), strict=True):
            primal.robin.append(Robin(facets, robin.a, robin.g))
            dual.robin.append(Robin(facets, robin.a, value))
    covered = [part.facets for part in given.dirichlet] + [part.facets for part in given.robin]
    if not np.isin(named, np.concatenate(covered)).all():
        raise ProblemError(
            "A mean over facets inside the domain cannot be enclosed; take one over a subdomain."
        )
    dual.source = goal.weight
    dual.previous_steps = PreviousSteps(dual.source, dual.basis, dual.comm, has_mass=False)
    system = assemble(dual)
    z = solve_balanced(dual, replace(system, matrix=system.matrix.T.tocsr()), solver)[0]
    return Solution(primal, solution.x, []), Solution(dual, z, [])


def _split(facets: Indices, named: Indices) -> tuple[Indices, Indices]:
    is_named = np.isin(facets := np.asarray(facets), named)
    return facets[is_named], facets[~is_named]
