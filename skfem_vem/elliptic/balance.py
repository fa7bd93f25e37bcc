"""Where nothing fixes the level of u, the source and the flux must balance."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..data import Coefficient
from ..errors import ProblemError
from ..mesh import Mesh
from ..mesh.creases import Creases
from ..support.arrays import Floats, Indices
from ..support.quadrature import Rule
from .data_integrals import data_integrals
from .discretization import Discretization

# All of these are parts of the integral of |f| and |g|.
_ROUNDING = 1e-8
# An imbalance of rough data is not worth a closer look below this, which that look may miss too.
_SMALL = 0.005
# No quadrature and no curve excuses more than this.
_LARGEST_EXCUSE = 0.25
# There is a warning if the polygon, or else the load's quadrature, is out of balance by this much.
_NOTABLE_OF_DOMAIN, _NOTABLE_OF_LOAD = 0.002, 0.05


def check_balance(
    discretization: Discretization,
    of_load: Floats,
    parts: Indices,
    of_higher_degree: Callable[[], Floats],
) -> list[str]:
    """Refuse data whose imbalance is more than the discretisation accounts for; return warnings.

    ``of_load`` is the load's imbalance on each floating part, and ``parts`` each cell's part.
    """
    data = data_integrals(discretization, is_adaptive=False).of_parts(parts)
    allowed = np.clip(
        data.uncertainties + np.abs(data.corrections), None, _LARGEST_EXCUSE * data.sizes
    )
    if (np.maximum(np.abs(of_load + data.corrections), allowed) > _SMALL * data.sizes).any():
        data = data_integrals(discretization, is_adaptive=True).of_parts(parts)
        allowed = np.minimum(allowed, data.uncertainties + _SMALL * data.sizes)
    imbalances: Floats = of_load + data.corrections
    allowed = np.maximum(allowed, _ROUNDING * data.sizes)
    if (np.abs(imbalances) > allowed).any() and not discretization.convection.is_zero:
        # The balance is then weighted by the adjoint's null vector, known only approximately.
        better = of_higher_degree()
        imbalances, allowed = better, allowed + np.abs(better - imbalances)

    excess, messages = np.abs(imbalances) - allowed, []
    if (excess > 0).any():
        of_curves = np.bincount(parts[parts >= 0], _lost_to_facets(discretization)[parts >= 0])
        if (is_refused := excess > np.minimum(of_curves, _LARGEST_EXCUSE * data.sizes)).any():
            place = _place(parts, is_refused)
            raise ProblemError(
                f"With no Dirichlet condition, Robin condition or reaction{place}, "
                "the source and the Neumann flux must balance, but these data are incompatible: "
                f"they add up to {imbalances[is_refused][0]:.3g}. Correct them or add a Dirichlet "
                "condition; if they have features much smaller than the cells, refine or raise "
                "intorder."
            )
    if (is_notable := excess > _NOTABLE_OF_DOMAIN * data.sizes).any():
        messages.append(
            f"The source and the Neumann flux{_place(parts, is_notable)} add up to "
            f"{imbalances[is_notable][0]:.3g} and not to zero, perhaps because flat facets stand "
            "for a curved boundary. That was taken from the source, evenly. Correct the data, or "
            "give the boundary more facets."
        )
    elif (is_notable := np.abs(data.corrections) > _NOTABLE_OF_LOAD * data.sizes).any():
        messages.append(
            f"The quadrature misses {data.corrections[is_notable][0]:.3g} of the source and the "
            f"Neumann flux{_place(parts, is_notable)}, which have features smaller than the cells. "
            "To balance them, that was spread evenly. Refine the mesh, or raise intorder."
        )
    return messages


def _place(parts: Indices, is_meant: np.ndarray) -> str:
    cell = np.argmax(parts == is_meant.argmax())
    return "" if (parts == 0).all() else f" on the part with cell {cell}"


def _lost_to_facets(discretization: Discretization) -> Floats:
    """Return per cell how much the integrals of f and g may differ on the curved domain."""
    mesh, lost = discretization.mesh, np.zeros(discretization.mesh.nfacets)
    angles, sagittas = _bends(mesh)

    def sizes(g: Coefficient, facets: Indices, rule: Rule) -> list[Floats]:
        fields = discretization.given_source, g
        return [rule.integrate(np.abs(field.trace(facets, 0, rule))) for field in fields]

    for robin in discretization.robin:
        bent = robin.facets[angles[robin.facets] > 0]
        of_f, of_g = discretization.per_facet(partial(sizes, robin.g), [(), ()], bent)
        lost += sagittas * of_f + angles**2 / 4 * of_g
    return np.bincount(mesh.f2t[0], lost, mesh.nelements).astype(float)


def _bends(mesh: Mesh) -> tuple[Floats, Floats]:
    """Return per facet the angle by which the boundary bends there, and the curve's distance."""
    creases = Creases.of(mesh, np.zeros(mesh.nelements, dtype=np.intp))
    pairs, turns, sides = creases.pairs, creases.turns, creases.sides
    widths = np.bincount(sides, mesh.facet_measures) ** (1 / (mesh.dim() - 1))
    angles, sagittas = np.zeros((2, mesh.nfacets))
    for side in pairs:
        np.maximum.at(angles, side, turns)
        np.maximum.at(sagittas, side, turns * widths[pairs].min(axis=0) / 4)
    return angles[sides], sagittas[sides]
