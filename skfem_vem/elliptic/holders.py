"""Find all the cells that hold a point, also beyond periodic sides and contacts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..mesh import Mesh
from ..mesh.search import nearest_facets
from ..support.arrays import EPSILON, Floats, Indices, Mask, lowest_linked
from ..support.ragged import Ragged
from .seams import Joint

# A point is on a facet within this part of the cell's thickness.
_ON_FACET = 1e-9


@dataclass(frozen=True, eq=False)
class Holders:
    """Pairs of a source and a cell, with the place of the source or of its periodic image."""

    sources: Indices
    cells: Indices
    sites: Floats
    shares: Floats
    touched: Indices  # (2, n), pairs of a source and a facet that it lies on

    @classmethod
    def of(cls, mesh: Mesh, sites: Floats, cells: Indices, joints: Sequence[Joint]) -> "Holders":
        """Start from one cell for each point, and step across the facets that it lies on."""
        keys = np.arange(len(cells)) * mesh.nelements + cells
        while True:
            sources, cells = np.divmod(keys, mesh.nelements)
            around = mesh.cell_entities[-1].take(cells)
            is_on = _are_on(mesh, around.values, cells[around.owners], sites[:, around.owners])
            rows, facets = around.owners[is_on], around.values[is_on]
            beyond, images = mesh.f2t[:, facets].sum(axis=0) - cells[rows], sites[:, rows]
            is_open = beyond >= 0
            for joint in joints:
                is_across = (twins := joint.seam.twin_of[facets]) >= 0
                beyond[is_across] = mesh.f2t[0, twins[is_across]]
                images[:, is_across] = joint.seam.motion(images[:, is_across])
                is_open[is_across] = joint.conductance is None
            reached = sources[rows] * mesh.nelements + beyond
            more, firsts = np.unique(np.append(keys, reached[beyond >= 0]), return_index=True)
            if len(more) == len(keys):
                break
            keys, sites = more, np.hstack([sites, images[:, beyond >= 0]])[:, firsts]

        # The banks of a contact get equal parts, however many cells each has there.
        banks = lowest_linked(len(keys), rows[is_open], np.searchsorted(keys, reached[is_open]))
        shares = 1 / np.bincount(banks)[banks] / np.bincount(sources[np.unique(banks)])[sources]
        return cls(sources, cells, sites, shares, np.array([sources[rows], facets]))


def _are_on(mesh: Mesh, facets: Indices, cells: Indices, sites: Floats) -> Mask:
    if mesh.dim() == 2:
        gaps = mesh.nearest_on_edges(facets, sites)[1]
    else:
        alone = Ragged.from_rows(facets[:, None])
        gaps = nearest_facets(mesh.simplex_points, mesh.facet_simplices, alone, sites)[1]
    return gaps <= _ON_FACET * mesh.thicknesses[cells] + 16 * EPSILON * mesh.magnitude
