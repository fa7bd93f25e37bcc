"""A cell's operators on one of its facets."""

from typing import TYPE_CHECKING

from ..support.arrays import Floats, Indices
from .element import HIGHEST_DEGREE
from .facets import facet_projection
from .local import LocalSpaces
from .polynomials import dimension
from .projection import Block

if TYPE_CHECKING:
    from .space import Space

# Along a curve a cell's polynomial is none in the arc length, and is given so many more terms.
_EXTRA_ON_CURVES = 8


def restricted(
    space: "Space", facets: Indices, local: LocalSpaces, traces: tuple[Floats, ...], order: int
) -> Block:
    """Return a batch of facets. Its first fields are ``traces``, and the rest the cells' own."""
    mesh, dim = space.mesh, space.mesh.dim()
    operators = space.element.operators(dim).values()
    degrees = [each.degree for each in operators for _ in range(each.size)]
    if mesh.is_curved_facet[facets[0]]:
        degrees = [min(space.degree + _EXTRA_ON_CURVES, HIGHEST_DEGREE)] * len(degrees)
        exact, wanted = (
            facet_projection(mesh, facets, degrees[0], k) for k in (2 * degrees[0], order)
        )
    else:
        exact, wanted = (
            space.facet_projection(facets, k) for k in (2 * max(space.degree, 1), order)
        )
    values = space.polynomials[local.cells](exact.rule.offsets_from(mesh.centroids.T[local.cells]))
    restriction = exact.coefficients(values, exact.basis.degree).mT
    others = (
        restriction[:, : dimension(degree, dim - 1), : field.shape[1]] @ field
        for field, degree in list(zip(local.fields(), degrees, strict=True))[len(traces) :]
    )
    return Block(facets, local.dofs, wanted, (*traces, *others))
