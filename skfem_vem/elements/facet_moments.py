"""What the spaces share whose dofs are moments on facets and in cells."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from ..space import Space
from ..space.local import LocalSpaces
from ..space.projection import Block
from ..space.restriction import restricted
from ..space.space import CellFunction
from ..support.arrays import Floats, Indices, Numbers


class FacetMomentSpace(Space):
    """A facet's dofs are the first moments of one component of the value."""

    @abstractmethod
    def directions(self, facets: Indices) -> Floats:
        """Return the unit vector of that component, ``(batch, entry of the value)``."""

    def trace(self, facets: Indices, local: LocalSpaces) -> tuple[Floats, ...]:
        """Return the part of the value that the facet's dofs tell."""
        own = self.dofs.of_entities(self.mesh.dim() - 1, facets)
        placement = (own[:, :, None] == local.dofs[:, None]) & local.is_real[:, None]
        return tuple(share[:, None, None] * placement for share in self.directions(facets).T)

    def trace_remainders(self, facets: Indices) -> Iterator[tuple[Block, Floats]]:
        return iter(())

    def facet_block(self, facets: Indices, side: Indices, order: int) -> Block:
        """The rest of the value is that of the cell's polynomial."""
        local = self.local(self.mesh.f2t[side, facets])
        traces, directions = np.stack(self.trace(facets, local)), self.directions(facets).T
        block = restricted(self, facets, local, (), order)
        values, count = np.stack(block.projectors[: len(traces)]), traces.shape[2]
        known = np.einsum("ib,jb,jbmk->ibmk", directions, directions, values[:, :, :count])
        values[:, :, :count] += traces - known
        return replace(block, projectors=(*values, *block.projectors[len(traces) :]))

    def dofs_of(self, function: CellFunction, order: int) -> Numbers:
        order = max(order, 2 * self.degree, 2)
        inside = self.cell_dofs_of(function, self.cells, order)
        return self.joined(chain(self._facet_dofs_of(function, order), inside))

    def _facet_dofs_of(
        self, function: CellFunction, order: int
    ) -> Iterator[tuple[Indices, Numbers]]:
        mesh = self.mesh
        for facets in mesh.facet_batches(np.arange(mesh.nfacets), order):
            projection, directions = self.facet_projection(facets, order), self.directions(facets)
            values = function(mesh.f2t[0, facets], projection.rule.points)
            component = directions[:, None] @ values.reshape(*directions.shape, -1)
            component = np.broadcast_to(component[:, 0], projection.rule.shape)
            dofs = self.dofs.of_entities(mesh.dim() - 1, facets)
            yield dofs, projection.coefficients(component, self.degree)[:, : dofs.shape[1]]
