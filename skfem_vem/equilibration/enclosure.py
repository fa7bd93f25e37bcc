"""Guaranteed lower and upper values of a goal.

With potentials s and s* of the problem and of its dual, and the residual R of s,

    Q(u) = Q(s) + R(s*) + R(z - s*).

The first two terms are computed, and the last is bounded by the product of two error bounds.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..elliptic import Solution
from ..elliptic.goals import Flux, Goal
from ..elliptic.point_sources import INFINITE_ENERGY
from ..elliptic.solution import NO_ERROR_IN_TIME
from ..linalg import LinearSolver
from ..support.arrays import Floats, Indices, StaysFrozen, frozen, indicator
from ..support.reporting import format_point
from ..support.threads import in_order
from .assumptions import failed_assumptions, is_crossed
from .dirichlet import BoundaryValues
from .dual import primal_and_dual
from .flux import equilibrate
from .goal_value import computed_part
from .potential import Fields, reconstruct_potential
from .residual import Residual
from .triangulation import EXTRA_DEGREES, Triangulation


@dataclass(frozen=True, eq=False)
class Enclosure(StaysFrozen):
    """The result of `enclose`: an interval around the true value of a goal.

    Attributes
    ----------
    low, high
        The ends of the interval.
    value
        Its middle, which is usually closer to the truth than the solution's own value.
    reason
        None if the interval is guaranteed. Otherwise it says which assumption fails.
    shares
        Each cell's part of the width, up to a common factor, ``(nelements,)``: through the errors
        of the ``"primal"`` and the ``"dual"`` problem, and of ``"quadrature"``.
    margin
        The part of half the width that allows for rounding.
    """

    low: float
    high: float
    reason: str | None
    shares: dict[str, Floats] = field(repr=False)
    margin: float = field(repr=False)

    @property
    def value(self) -> float:
        return (self.low + self.high) / 2

    @property
    def is_guaranteed(self) -> bool:
        """Whether the true value is sure to lie between ``low`` and ``high``."""
        return self.reason is None

    def __repr__(self) -> str:
        half = (self.high - self.low) / 2
        digits = int(np.clip(np.log10(abs(self.value) / half + 1) + 3, 3, 17)) if half > 0 else 17
        verdict = "guaranteed" if self.reason is None else f"not guaranteed. {self.reason}"
        return f"<Enclosure: {self.value:.{digits}g} ± {half:.2g}, {verdict}>"


def enclosure(solution: Solution, goal: Goal, solver: LinearSolver) -> Enclosure:
    functional = goal.bound(solution.discretization)
    primal, dual = primal_and_dual(solution, functional, solver)
    given = solution.discretization
    in_flux = 1.0 * indicator(functional.flux_facets, given.mesh.nfacets)
    for extra in EXTRA_DEGREES[solution.mesh.dim()]:
        mesh = Triangulation(primal.discretization, extra, functional.weight.has_function)
        ours, boundary = _residuals(primal, mesh)
        theirs, of_dual = _residuals(dual, mesh, in_flux)
        pairs = zip(ours, theirs, strict=True)
        pieces = in_order(partial(_terms, boundary), pairs)
        *products, osc, osc_star, left_out, unresolved = mesh.partition.joined(
            mesh.counts[-1], [()] * 7, pieces
        )
        if given.point_sources is not None:  # the one error is singular where the other is smooth
            weights = given.point_sources.weights[mesh.cells]
            products = [products[0] * weights, products[1], products[2] / weights]
            osc, osc_star = osc * np.sqrt(weights), osc_star / np.sqrt(weights)
        squares = (np.sqrt(products[0]) + osc) ** 2, (np.sqrt(products[2]) + osc_star) ** 2
        eta, eta_star = np.sqrt(np.sum(squares, axis=1))
        if not boundary.needs_more(left_out, eta**2):
            break

    ratio = eta_star / eta if eta * eta_star > 0 else 1.0
    below = above = eta * eta_star
    if given.convection.is_zero and given.point_sources is None and above > 0:
        below, above = _polarized(products, osc, osc_star, ratio)
    value, uncertainties, margin = computed_part(primal, dual, functional, mesh, ours, theirs)
    slack = margin + uncertainties.sum() + np.sqrt(left_out.sum()) * eta_star

    reasons = failed_assumptions(primal.discretization, mesh, ours)
    reasons += boundary.failed_assumptions(unresolved, eta**2) + _of_goal(solution, dual)
    low, high = float(value - below - slack), float(value + above + slack)
    if isinstance(goal, Flux) and of_dual.jump is not None:
        # The potential smears the jump of z over a facet, which the solution's own value does not.
        own = solution.flux(goal.name)
        low, high = own - (reach := max(own - low, high - own)), own + reach
        reasons.append(
            f"The boundary meets another Dirichlet boundary at {format_point(of_dual.jump)}, and "
            "the flux through only one of the two is not bounded by the energy."
        )
    # Half the width is about a quarter of the sum of these.
    parts = {"primal": squares[0] * ratio, "dual": squares[1] / ratio}
    parts["quadrature"] = 4 * (uncertainties + left_out * eta_star / np.sqrt(left_out.sum() or 1))
    shares = {
        name: frozen(np.bincount(mesh.cells, each).astype(float)) for name, each in parts.items()
    }
    return Enclosure(low, high, " ".join(reasons) or None, shares, float(margin))


def _of_goal(solution: Solution, dual: Solution) -> list[str]:
    given, reasons = solution.discretization, []
    if solution.time is not None:
        reasons.append(NO_ERROR_IN_TIME)
    if given.point_sources is not None:
        reasons.append(INFINITE_ENERGY)
    for side in dual.discretization.periodic:
        if side.jump and is_crossed(given, side.facets):
            reasons.append(f"The flow passes through {side.label}, whose flux is the goal.")
    return reasons


def _polarized(products: list[Floats], osc: Floats, osc_star: Floats, ratio: float) -> list[float]:
    """Bound -B(e, e*) and B(e, e*) of a symmetric problem, which halves the width.

    For any a it is (|||a e + e* / a|||^2 - |||a e - e* / a|||^2) / 4. Here a^2 is the ratio.
    """
    both, rest = ratio * products[0] + products[2] / ratio, (ratio * osc + osc_star) / ratio**0.5
    lengths = (np.sqrt((both + sign * 2 * products[1]).clip(0)) for sign in (-1, 1))
    return [((length + rest) ** 2).sum() / 4 for length in lengths]


def _terms(
    boundary: BoundaryValues, pair: tuple[Residual, Residual]
) -> tuple[Indices, list[Floats]]:
    d, d_star = (each.misfit() for each in pair)
    products = [np.einsum("kn,kn->n", *two) for two in ((d, d), (d, d_star), (d_star, d_star))]
    oscillations, T = [each.oscillation for each in pair], pair[0].T
    left_out = boundary.left_out(T, pair[0].fields.s)
    return T.rows, [*products, *oscillations, *left_out]


def _residuals(
    solution: Solution, mesh: Triangulation, in_flux: Floats | None = None
) -> tuple[list[Residual], BoundaryValues]:
    """Return those of the potential itself. The dual's needs the facets of the goal's flux."""
    fields, boundary = reconstruct_potential(solution, mesh, in_flux)
    own = [
        Fields(s := each.s, T.gradient(s), s, each.jumps)
        for T, each in zip(mesh.batches, fields, strict=True)
    ]
    return equilibrate(solution.discretization, mesh, own, in_flux is not None), boundary
