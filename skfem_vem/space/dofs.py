"""The numbering of the degrees of freedom."""

import numpy as np

from ..arrays import Indices, Ragged
from ..mesh import Mesh
from .polynomials import dimension


class Dofs:
    """Vertex values come first, in the mesh's order; then the moments of edges, faces, cells."""

    def __init__(self, mesh: Mesh, degree: int) -> None:
        self._mesh = mesh
        self._per_entity = [1] + [dimension(degree - 2, dim + 1) for dim in range(mesh.dim())]
        self._starts = np.cumsum([0, *np.multiply(self._per_entity, mesh.entity_counts)])
        self.N = int(self._starts[-1])

    def of_entities(self, dim: int, entities: Indices) -> Indices:
        """Return the dofs that belong to the entities themselves, along a new last axis."""
        count = self._per_entity[dim]
        return self._starts[dim] + entities[..., None] * count + np.arange(count)

    def counts(self, cells: Indices) -> Indices:
        """Return the number of dofs of each cell."""
        sizes = [entities.sizes[cells] for entities in self._mesh.cell_entities]
        return np.dot(self._per_entity[:-1], sizes) + self._per_entity[-1]

    def of_cells(self, cells: Indices) -> Indices:
        """Return all dofs of cells of like size, ``(batch, local dof)``."""
        own = self.of_entities(self._mesh.dim(), cells)
        return np.hstack([self._collect(self._mesh.cell_entities, cells), own])

    def of_facets(self, facets: Indices) -> Indices:
        """Return all dofs of facets of like size, ``(batch, local dof)``."""
        return self._collect(self._mesh.facet_entities, facets)

    def _collect(self, incidences: tuple[Ragged, ...], rows: Indices) -> Indices:
        parts = [self.of_entities(dim, found.stack(rows)) for dim, found in enumerate(incidences)]
        return np.hstack([part.reshape(len(rows), -1) for part in parts])
