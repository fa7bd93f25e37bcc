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
from ..elliptic.seams import Joint
from ..elliptic.system import assemble
from ..elliptic.time_steps import PreviousSteps
from ..errors import ProblemError
from ..linalg import LinearSolver
from ..support.arrays import Floats, Indices, indicator


def primal_and_dual(
    solution: Solution, goal: Functional, solver: LinearSolver
) -> tuple[Solution, Solution]:
    """Return both, with their conditions on the same sets of facets.

    Where the goal is a flux through Dirichlet facets, z is -1 there. On a periodic side or a
    contact, z + 1 there meets the condition.
    """
    given, mesh = solution.discretization, solution.basis.mesh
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
    covered += [joint.facets for joint in given.joints if goal.flux_facets.size]
    if not np.isin(named, np.concatenate(covered)).all():
        raise ProblemError(
            "A mean over facets inside the domain, or on a periodic side, cannot be enclosed; "
            "take one over a subdomain."
        )
    in_flux = 1.0 * indicator(goal.flux_facets, mesh.nfacets)
    dual.joints, dual.rate = [_of_dual(joint, in_flux) for joint in given.joints], None
    dual.source = goal.weight
    dual.previous_steps = PreviousSteps(dual.source, dual.basis, dual.comm, has_mass=False)
    loaded = copy(dual)
    loaded.robin = dual.robin + [
        Robin(facets, constant(0), Scaled(joint.conductance, np.full(mesh.nelements, -step)))
        for joint in given.joints
        for step in (-1.0, 1.0)
        if joint.conductance is not None
        and (facets := joint.facets[_steps(joint, in_flux) == step]).size
    ]
    system = assemble(loaded)
    z = solve_balanced(dual, replace(system, matrix=system.matrix.T.tocsr()), solver)[0]
    return Solution(primal, solution.x, []), Solution(dual, z, [])


def _steps(joint: Joint, in_flux: Floats) -> Floats:
    return in_flux[joint.facets] - in_flux[joint.seam.twins]


def _of_dual(joint: Joint, in_flux: Floats) -> Joint:
    if joint.conductance is not None:
        return joint
    if np.ptp(steps := _steps(joint, in_flux)):
        raise ProblemError(
            f"The flux through a part of one side of {joint.label} is not bounded by the energy, "
            "and cannot be enclosed; take the whole side."
        )
    return replace(joint, jump=float(steps[0]))


def _split(facets: Indices, named: Indices) -> tuple[Indices, Indices]:
    is_named = np.isin(facets := np.asarray(facets), named)
    return facets[is_named], facets[~is_named]
