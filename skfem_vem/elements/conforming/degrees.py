"""The degrees of edges and faces, where those of the cells differ."""

from collections.abc import Sequence

import numpy as np

from ...mesh import Mesh
from ...mesh.seams.seam import Seam
from ...space.dofmap import DofMap
from ...support.arrays import Indices


def entity_degrees(mesh: Mesh, degrees: Indices) -> list[Indices]:
    """Return them for each dimension: the highest of the cells around. Those of vertices are 1."""
    found = [np.ones(count, dtype=np.intp) for count in mesh.entity_counts[:-1]]
    for highest, rows in zip(found[1:], mesh.cell_entities[1:], strict=True):
        np.maximum.at(highest, rows.values, degrees[rows.owners])
    return [*found, degrees]


def edge_degrees(dofs: DofMap, edges: Indices) -> Indices | None:
    """Return None if all have the element's degree."""
    return None if dofs.degrees is None else dofs.counts_on(1, edges) + 1


def matched_degrees(mesh: Mesh, degrees: Indices, seams: Sequence[Seam]) -> Indices:
    """Raise the degrees of cells on periodic sides until all twins have the same."""
    degrees, twins = degrees.copy(), [(mesh.f2t[0, [s.facets, s.twins]], s.edges) for s in seams]
    while True:
        before = degrees.copy()
        for cells, _ in twins:
            np.maximum.at(degrees, cells, degrees[cells[::-1]])
        if (degrees == before).all():  # in 3D, a cell may touch a side with an edge alone
            of_edges = entity_degrees(mesh, degrees)[1]
            for seam, (cells, edges) in zip(seams, twins, strict=True):
                owners = mesh.facet_entities[1].take(seam.facets).owners
                is_lower = of_edges[edges] < of_edges[edges[::-1]]
                np.maximum.at(degrees, cells[:, owners][is_lower], of_edges[edges[::-1]][is_lower])
        if (degrees == before).all():
            return degrees
