"""Meshes from scikit-fem's."""

import numpy as np
import skfem

from ..errors import MeshError, MeshWarning
from ..reporting import warn
from .polygon import MeshPolygon
from .selection import matching_rows


def from_skfem(mesh: skfem.Mesh) -> MeshPolygon:
    """Convert a triangle or quadrilateral mesh, keeping its numbers and its names.

    Nothing is welded, so a slit stays open. Names that hold nothing are dropped.

    Examples
    --------
    >>> from_skfem(skfem.MeshQuad().refined().with_subdomains({"corner": [0]}))
    <MeshPolygon: 4 cells, 12 facets, 9 vertices; subdomains 'corner'>
    """
    if not isinstance(mesh, skfem.MeshTri1 | skfem.MeshQuad1):
        raise MeshError(f"Expected a skfem.MeshTri or skfem.MeshQuad, not {type(mesh).__name__}.")
    if isinstance(mesh, skfem.MeshTri1DG | skfem.MeshQuad1DG):
        raise MeshError("Periodic and discontinuous meshes cannot be converted.")
    points = mesh.p
    if mesh.elem.facet_dofs:
        warn(
            "Only the corners of the second-order cells are kept, so edges become straight.",
            MeshWarning,
        )
        points = points[:, : mesh.nvertices]
    result = MeshPolygon(points, mesh.t.T, weld=False)
    if mesh.boundaries:
        numbers = matching_rows(mesh.facets.T, result.facets.T)
        named = {
            name: numbers[np.asarray(tag)] for name, tag in mesh.boundaries.items() if len(tag)
        }
        result = result.with_boundaries(named)
    return result.with_subdomains(
        {name: tag for name, tag in (mesh.subdomains or {}).items() if len(tag)}
    )
