"""Find where flat facets stand for a curve, or for a curved surface."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Indices, lowest_linked
from .base import Mesh

# Flat sides that meet at an angle between these stand for a curve.
_STRAIGHT, _CORNER = 1e-6, 0.8


@dataclass(frozen=True, eq=False)
class Creases:
    """The ridges, which are vertices in 2D and edges in 3D, at which a surface turns slightly.

    Coplanar facets count as one *side*, so that refinement changes nothing.
    """

    ridges: Indices
    turns: Floats
    pairs: Indices  # (2, ridge), the sides that meet there
    sides: Indices  # for each facet of the mesh

    @classmethod
    def of(cls, mesh: Mesh, regions: Indices) -> "Creases":
        """The surface is the boundary, and lies between cells of different regions."""
        inner, outer = np.append(regions, regions.max() + 1)[mesh.f2t]
        facets = np.flatnonzero((inner != outer) & ~mesh.is_curved_facet)
        ridges = mesh.facet_entities[-2].take(facets)
        order = np.argsort(ridges.values, kind="stable")
        is_pair = np.diff(ridges.values[order]) == 0
        pairs = facets[ridges.owners[np.array([order[:-1], order[1:]])[:, is_pair]]]
        normals = mesh.facet_normals[:, pairs] * np.sign(outer - inner)[pairs]
        turns = 2 * np.arcsin(
            np.minimum(np.linalg.norm(normals[:, 0] - normals[:, 1], axis=0) / 2, 1)
        )
        sides = lowest_linked(mesh.nfacets, *pairs[:, turns <= _STRAIGHT])
        is_slight = (turns > _STRAIGHT) & (turns < _CORNER)
        numbers = ridges.values[order[1:]][is_pair]
        return cls(numbers[is_slight], turns[is_slight], sides[pairs[:, is_slight]], sides)
