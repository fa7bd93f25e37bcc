"""The paper's residual estimator: the list of its terms, and the loops that evaluate them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from ..elliptic import Solution
from ..elliptic.boundary import Dirichlet, Robin
from ..elliptic.cell_values import harmonic_mean
from ..elliptic.discretization import Discretization
from ..elliptic.seams import Joint
from ..space.local import LocalSpaces
from ..space.polynomials import dimension
from ..space.projection import Block
from ..support.arrays import Floats, Indices
from ..support.quadrature import Rule
from . import cell_terms, facet_terms
from .cell_terms import OnCells
from .facet_terms import OnFacets
from .lengths import SAFETY

# "flux facets" are the interior ones and those with any condition but Dirichlet's.
Region: TypeAlias = Literal["cells", "flux facets", "dirichlet facets"]


@dataclass(frozen=True)
class Term:
    function: Callable[[Any], Floats]  # of `OnCells` or `OnFacets`; its name is the term's
    region: Region
    is_energy: bool = False  # else it has those units only once it is divided by the diffusion

    @property
    def name(self) -> str:
        return self.function.__name__


TERMS = (
    Term(cell_terms.cell_residual, "cells"),
    Term(facet_terms.facet_residual, "flux facets"),
    Term(cell_terms.cell_oscillation, "cells"),
    Term(cell_terms.source_oscillation, "cells"),
    Term(facet_terms.facet_oscillation, "flux facets"),
    Term(cell_terms.stabilization, "cells", is_energy=True),
    Term(cell_terms.inconsistency_1, "cells"),
    Term(cell_terms.inconsistency_2, "cells"),
    Term(cell_terms.inconsistency_3, "cells"),
    Term(cell_terms.inconsistency_4, "cells"),
    Term(facet_terms.dirichlet_oscillation, "dirichlet facets", is_energy=True),
)


def evaluate(
    terms: Sequence[Term], solution: Solution, is_weighted: bool, is_hp: bool = False
) -> tuple[dict[str, Floats], Floats]:
    """Return each term's value on every cell, and the size of the rounding in their sum."""
    mesh, projections = solution.basis.mesh, solution.discretization.space.projections(solution.x)
    inside = [term for term in terms if term.region == "cells"]
    kappa_h, rounding, *values = _on_cells(inside, solution, projections, is_hp)
    scales = harmonic_mean(kappa_h[..., 0]) if is_weighted else np.ones(mesh.nelements)
    result: dict[str, Floats] = {term.name: np.zeros(mesh.nelements) for term in terms}
    for term, value in zip(inside, values, strict=True):
        result[term.name] += value if term.is_energy else value / scales

    for condition, facets, order in _facet_groups(solution.discretization):
        region = "dirichlet facets" if isinstance(condition, Dirichlet) else "flux facets"
        around = [term for term in terms if term.region == region]
        given = solution, projections[1], kappa_h, condition, is_hp
        sides = mesh.f2t[:, facets]
        larger = np.append(scales, 0)[sides].max(axis=0)
        if isinstance(condition, Joint):
            larger = np.maximum(larger, scales[mesh.f2t[0, condition.seam.twins]])
        for term, value in zip(around, _on_facets(around, given, facets, order), strict=True):
            shares = np.tile(value[facets] if term.is_energy else value[facets] / larger, 2)
            result[term.name] += np.bincount(sides.ravel() + 1, shares, mesh.nelements + 1)[1:]
    if is_hp:
        return {name: SAFETY * values for name, values in result.items()}, SAFETY * rounding
    return result, rounding


def _on_cells(
    terms: Sequence[Term], solution: Solution, projections: tuple[Floats, Floats], is_hp: bool
) -> list[Floats]:
    """Return the coefficients of kappa_h, the rounding, and then the terms."""
    discretization, dim = solution.discretization, solution.mesh.dim()
    count = dimension(discretization.space.degree - 1, dim)
    count = count if discretization.diffusion.has_function else 1

    def work(local: LocalSpaces, block: Block) -> list[Floats]:
        E = OnCells(solution, projections, local, block, is_hp)
        kappa_h = np.zeros((len(local.cells), dim, dim, count))
        kappa_h[..., : E.kappa_h.shape[-1]] = E.kappa_h
        return [kappa_h, cell_terms.rounding(E), *(term.function(E) for term in terms)]

    return discretization.per_cell(work, [(dim, dim, count)] + [()] * (1 + len(terms)))


def _on_facets(
    terms: Sequence[Term],
    given: tuple[Solution, Floats, Floats, Dirichlet | Robin | Joint | None, bool],
    facets: Indices,
    order: int,
) -> list[Floats]:
    def work(batch: Indices, rule: Rule) -> list[Floats]:
        s = OnFacets(*given, batch, rule)
        return [term.function(s) for term in terms]

    return given[0].discretization.per_facet(work, [()] * len(terms), facets, order)


def _facet_groups(
    discretization: Discretization,
) -> Iterator[tuple[Dirichlet | Robin | Joint | None, Indices, int]]:
    """Yield each condition with its facets and an order of quadrature; None for the interior."""
    has_jump, order = discretization.mesh.f2t[1] >= 0, discretization.intorder
    conditions: list[Dirichlet | Robin | Joint] = [
        *discretization.dirichlet,
        *discretization.robin,
        *discretization.joints,
    ]
    for condition in conditions:
        has_jump[condition.facets] = False
        yield condition, np.asarray(condition.facets), order
    if not discretization.diffusion.has_function:  # then the jump is a polynomial
        order = 2 * discretization.space.degree - 2
    yield None, np.flatnonzero(has_jump), order
