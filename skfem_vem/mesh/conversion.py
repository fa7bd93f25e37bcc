"""Meshes from scikit-fem's."""

import skfem

from ..errors import MeshError, MeshWarning
from ..reporting import warn
from .polygon import MeshPolygon
from .selection import inherited_facets, matching_rows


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
        parents = matching_rows(result.facets.T, mesh.facets.T)
        named = {name: tag for name, tag in mesh.boundaries.items() if len(tag)}
        result = result.with_boundaries(inherited_facets(named, mesh.f2t, parents, result.f2t[0]))
    return result.with_subdomains(
        {name: tag for name, tag in (mesh.subdomains or {}).items() if len(tag)}
    )
