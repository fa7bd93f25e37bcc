"""The facets of a batch that have a Neumann or a Robin condition, or lie on a contact."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..elliptic.discretization import Discretization
from ..space.polynomials import degree_of
from ..support.arrays import Floats, Indices
from ..support.lazy import cached_property
from .data import NEGLIGIBLE
from .polynomials import at_rule, barycentric_rule, on_facet, projector
from .simplices import Simplices
from .triangulation import Contact, Triangulation

# A conductance that falls below this part of itself within a facet gives no weight there.
_UNEVEN = 1e-3


@dataclass(frozen=True, eq=False)
class Wall:
    """Those facets of a batch that have one local number, and one condition flux + a u = g.

    On a bank of a contact, a is the conductance, and acts on u less the other bank's.
    """

    chosen: Indices  # in the batch
    T: Simplices  # those simplices
    facet: int
    a: Floats  # at the points of a rule on the facet
    g: Floats
    outflow: Floats  # beta . n
    stretch: Floats  # the true measure over that of the straight facet; a factor in those three
    banks: Indices | None = None  # as in `Triangulation.bank_of`

    @cached_property
    def measures(self) -> Floats:
        return np.linalg.norm(self.T.areas[self.facet], axis=0)

    @property
    def share(self) -> float:
        """Each bank stands for half of its contact."""
        return 1.0 if self.banks is None else 0.5

    @cached_property
    def absorption(self) -> Floats:
        """The least value of a + beta . n / 2, which is the boundary's weight in the energy."""
        least = (self.a + self.outflow / 2).min(axis=0)
        if self.banks is not None:
            least = least / self.share * (least > _UNEVEN * self.a.max(axis=0))
        return least * (np.abs(least) > 1e-150)  # or dividing by it could overflow

    def trace(self, coefficients: Floats) -> Floats:
        """Return the values of polynomials that are given on the whole batch."""
        T, degree = self.T, degree_of(coefficients.shape[-2], self.T.dim)
        return at_rule(T.dim, degree, T.order, self.facet) @ coefficients[..., self.chosen]

    def driving(self, s: Floats, jumps: Floats) -> Floats:
        """Return the values that a acts on, from a potential and its jumps on all contacts."""
        if self.banks is None:
            return self.trace(s)
        (banks, places), dim = self.banks, self.T.dim - 1
        values = at_rule(dim, degree_of(jumps.shape[1], dim), self.T.order) @ jumps[places].T
        return values * (1 - 2 * banks)

    def coefficients(self, values: Floats, degree: int) -> Floats:
        matrix = projector(self.T.dim - 1, degree, self.T.order)
        return matrix @ np.broadcast_to(values, (matrix.shape[1], len(self.chosen)))

    def integral(self, values: Floats) -> Floats:
        return self.measures * self.coefficients(values, 0)[0]


def walls(discretization: Discretization, mesh: Triangulation, T: Simplices) -> Iterator[Wall]:
    nodes, first = barycentric_rule(T.dim - 1, T.order)[0], len(discretization.dirichlet)
    for facet, positions in enumerate(mesh.condition[T.entities[-2]]):
        for position in np.unique(positions[positions >= first]):
            part = T.subset(chosen := np.flatnonzero(positions == position))
            points = part.origins[:, None] + part.offsets(on_facet(nodes, facet))
            areas = part.true_areas(facet, nodes) / np.linalg.norm(part.areas[facet], axis=0)
            stretch, zero = np.linalg.norm(areas, axis=0), np.zeros((1, len(chosen)))
            wall = Wall(chosen, part, facet, zero, zero, zero, stretch)
            if isinstance(contact := mesh.conditions[position], Contact):
                banks = mesh.bank_of[:, part.entities[-2][facet]]
                yield replace(
                    wall, a=stretch * part.sample(contact.conductance, points), banks=banks
                )
                continue
            robin, beta = discretization.robin[position - first], discretization.convection
            a, g = (stretch * part.sample(each, points) for each in (robin.a, robin.g))
            outflow = (part.sample(beta, points) * areas).sum(axis=0)
            outflow *= np.abs(outflow) > NEGLIGIBLE * np.abs(part.sample(beta)).max(axis=(0, 1))
            yield replace(wall, a=a, g=g, outflow=outflow)
