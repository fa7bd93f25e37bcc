"""The dofs of a space, in the tables that scikit-fem's `DofsView` reads."""

from itertools import chain
from types import SimpleNamespace
from typing import Any

import numpy as np
import skfem.assembly

from ..errors import MeshError, ProblemError
from ..mesh import Mesh
from ..mesh.parsing import precision_of, query_points
from ..mesh.selection import chosen
from ..space import Element
from ..space.dofmap import DofMap
from ..support.arrays import EPSILON, Floats, Indices
from ..support.reporting import format_point


class DofTables(skfem.assembly.Dofs):
    """Each table is ``(dofs per entity, entities)``, and negative where an entity has fewer."""

    def __init__(
        self, mesh: Mesh, tables: list[Indices], names: list[list[str]], locations: Floats | None
    ) -> None:
        """There is a table for each dimension, with a name for each of its rows."""
        self.topo, self.locations, self._parts = mesh, locations, (tables, names)
        self.nodal_dofs, *edge_dofs, self.facet_dofs, self.interior_dofs = tables
        self.edge_dofs = edge_dofs[0] if edge_dofs else np.empty((0, 0), dtype=np.intp)
        nodal, *on_edges, on_facets, inside = names
        self.facet_names = on_facets
        self.element = SimpleNamespace(dofnames=list(chain(nodal, on_facets, *on_edges, inside)))
        self._names = list(dict.fromkeys(self.element.dofnames))

    @classmethod
    def of(cls, dofs: DofMap, mesh: Mesh, element: Element) -> "DofTables":
        dim, copies = mesh.dim(), element.components
        tables: list[Indices] = []
        for k, count in enumerate(mesh.entity_counts):
            scalar = dofs.of_entities(k, np.arange(count))
            tables.append((copies * scalar[:, :, None] + np.arange(copies)).reshape(count, -1).T)
        suffixes = [f"^{k + 1}" for k in range(copies)] if copies > 1 else [""]
        names = [
            [name + suffix for name in each for suffix in suffixes]
            for each in element.dof_names(dim, dofs.widths)
        ]
        if sum(dofs.widths) > 1:
            return cls(mesh, tables, names, None)
        kind = {0: "p", dim - 1: "facet_centroids", dim: "centroids"}[dofs.widths.index(1)]
        return cls(mesh, tables, names, np.repeat(getattr(mesh, kind), copies, axis=1))

    @classmethod
    def joined(cls, fields: list["DofTables"], starts: list[int]) -> "DofTables":
        """Put one field after the other. As in scikit-fem, its number is added to its names."""
        mesh, tables, names = fields[0].topo, [], []
        for dim in range(mesh.dim() + 1):
            own = [(field._parts[0][dim], field._parts[1][dim]) for field in fields]
            moved = zip(own, starts, strict=True)
            tables.append(np.vstack([np.where(t < 0, -1, t + start) for (t, _), start in moved]))
            names.append([f"{name}^{k + 1}" for k, (_, each) in enumerate(own) for name in each])
        points = [field.locations for field in fields if field.locations is not None]
        return cls(mesh, tables, names, np.hstack(points) if len(points) == len(fields) else None)

    def view(self, facets: Any, elements: Any, nodes: Any) -> skfem.assembly.DofsView:
        mesh = self.topo
        if sum(choice is not None for choice in (facets, elements, nodes)) > 1:
            raise ProblemError("Give only one of facets, elements and nodes.")
        if isinstance(nodes, tuple):
            entities = [_vertex_at(mesh, nodes)]
        elif nodes is not None:
            entities = [chosen(nodes, {}, mesh.p, "set of vertices")]
        elif elements is not None:
            cells = chosen_cells(mesh, elements)
            entities = [*(rows.take(cells).values for rows in mesh.cell_entities), cells]
        else:
            facets = chosen_facets(mesh, facets)
            entities = [rows.take(facets).values for rows in mesh.facet_entities]
        none = np.empty(0, dtype=np.intp)
        entities += [none] * (mesh.dim() + 1 - len(entities))
        vertices, *edges, facets, cells = map(np.unique, entities)
        tables = (self.nodal_dofs, self.facet_dofs, self.edge_dofs, self.interior_dofs)
        rows = [np.arange(len(table)) for table in tables]
        edges = edges or [none]
        return _View(
            self,
            vertices,
            facets,
            edges[0],
            cells,
            *rows,
            _NoLocations() if self.locations is None else self.locations,
        )

    def _dofnames_to_rows(self, dofnames: Any, skip: bool = False) -> Any:
        """Refuse a misspelt name, which scikit-fem takes for no dofs at all."""
        for name in {dofnames} if isinstance(dofnames, str) else set(dofnames):
            if name not in self._names:
                raise ProblemError(
                    f"There are no dofs called {name!r}; the names are {self._names}."
                )
        return super()._dofnames_to_rows(dofnames, skip)


class _View(skfem.assembly.DofsView):
    def flatten(self) -> Indices:
        dofs = super().flatten()
        return dofs[dofs >= 0]


def _vertex_at(mesh: Mesh, point: tuple[float, ...]) -> Indices:
    """As in scikit-fem, a tuple stands for a point rather than for indices."""
    distances = np.linalg.norm(mesh.p.T - query_points(point, mesh.dim()), axis=1)
    rounding = 4 * EPSILON * mesh.magnitude + precision_of(point) * float(np.abs(point).max())
    if distances.min() > 1e-9 * mesh.diameters.min() + rounding:
        nearest = format_point(mesh.p[:, distances.argmin()])
        raise MeshError(f"There is no vertex at {point}; the nearest is at {nearest}.")
    return np.flatnonzero(distances == distances.min())


class _NoLocations:
    """Stands in for ``doflocs`` in a `DofsView`, which looks at them only to sort."""

    def __getitem__(self, key: Any) -> None:
        raise NoLocationError


class NoLocationError(ProblemError, AttributeError):
    def __str__(self) -> str:
        return (
            "Some of these dofs are moments or derivatives, which have no location. "
            "Use basis.dofs_of(f) to get the dofs of a function."
        )


def chosen_cells(mesh: Mesh, selection: Any) -> Indices:
    if selection is None or selection is True:
        return np.arange(mesh.nelements)
    return chosen(selection, mesh.subdomains, mesh.centroids, "subdomain")


def chosen_facets(mesh: Mesh, selection: Any) -> Indices:
    if selection is None:
        return mesh.boundary_facets()
    return chosen(selection, mesh.boundaries, mesh.facet_centroids, "boundary")
