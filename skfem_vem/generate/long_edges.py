"""Rid a new mesh of the vertices that only its source needed."""

import numpy as np

from ..mesh import MeshPolygon
from ..mesh.curved.joints import smooth_joints
from ..mesh.curved.merging import merged
from ..mesh.tags import signatures
from ..support.arrays import Mask


def joints_of(mesh: MeshPolygon, is_chosen: Mask) -> Mask:
    """Tell at which vertices the chosen facets go on smoothly, under the same names."""
    return smooth_joints(mesh.rings, is_chosen * (1 + signatures(mesh.boundaries, mesh.nfacets)))


def with_long_edges(mesh: MeshPolygon, is_chosen: Mask) -> MeshPolygon:
    """Merge the chosen facets as far as they lie on one line or curve, between the same cells."""
    if not is_chosen.any():
        return mesh
    rings, entries = merged(mesh.rings, joints_of(mesh, is_chosen))
    facets = mesh.rings.edge_numbers[entries[rings.edge_entries[0]]]
    return mesh.handed_over(mesh.from_valid_rings(rings), np.arange(mesh.nelements), facets)
