"""Meshes from scikit-fem's."""

from dataclasses import replace

import numpy as np
import skfem

from ..errors import MeshError, MeshWarning
from ..support.arrays import Floats, Indices
from ..support.ragged import Ragged
from ..support.reporting import warn
from .base import Mesh
from .digits import rounding_of
from .edge_shapes import NO_CURVED_SOLIDS, shaped
from .higher_order import Sides
from .parsing import check_coordinates, face_lists, spatial_points
from .planar.polygon import MeshPolygon
from .repair_notice import report_repairs
from .selection import matching_rows
from .solid.polyhedron import MeshPolyhedron
from .solid.shells import Shells
from .solid.validation import validated
from .tags import inherited_facets

_PLANAR = (skfem.MeshTri1, skfem.MeshQuad1)
_SOLID = (skfem.MeshTet1, skfem.MeshHex1, skfem.MeshWedge1)


def from_skfem(mesh: skfem.Mesh, *, curved: bool = False) -> Mesh:
    """Convert a mesh of triangles, quadrilaterals, tetrahedra, hexahedra or wedges.

    Vertices, facets and cells keep their numbers, and names carry over unless they hold nothing.
    Of a warped face that is split, one triangle has its number, and the others come after all
    of scikit-fem's facets. Nothing is welded, so a slit stays open.

    Parameters
    ----------
    mesh
        A scikit-fem mesh in 2D or 3D, and not a periodic one.
    curved
        Let the edges of a ``MeshTri2`` or a ``MeshQuad2`` keep their shapes. This is for 2D. By
        default only the corners of second-order cells are kept, with a `MeshWarning`.

    Returns
    -------
    Mesh
        A `MeshPolygon` or a `MeshPolyhedron`, with the same cells.

    Examples
    --------
    >>> from_skfem(skfem.MeshQuad().refined().with_subdomains({"corner": [0]}))
    <MeshPolygon: 4 cells, 12 facets, 9 vertices; subdomains 'corner'>
    """
    if not isinstance(mesh, _PLANAR + _SOLID):
        raise MeshError(f"Expected a scikit-fem mesh in 2D or 3D, not {type(mesh).__name__}.")
    if not mesh.elem.nodal_dofs:
        raise MeshError("Periodic and discontinuous meshes cannot be converted.")
    if curved and isinstance(mesh, _SOLID):
        raise MeshError(NO_CURVED_SOLIDS)
    is_quadratic = bool(mesh.elem.facet_dofs or mesh.elem.edge_dofs)
    points = mesh.p[:, : mesh.nvertices] if is_quadratic else mesh.p
    if is_quadratic and not curved:
        hint = " Pass curved=True to keep their shapes." * isinstance(mesh, _PLANAR)
        warn(
            f"Only the corners of the second-order cells are kept, so edges become straight.{hint}",
            MeshWarning,
        )
    result, parents = (_polygons if isinstance(mesh, _PLANAR) else _polyhedra)(mesh, points)
    boundaries, subdomains = (
        {name: tag for name, tag in (tags or {}).items() if len(tag)}
        for tags in (mesh.boundaries, mesh.subdomains)
    )
    result = result.with_boundaries(inherited_facets(boundaries, mesh.f2t, parents, result.f2t[0]))
    result = result.with_subdomains(subdomains)
    return _with_parabolas(result, mesh) if curved and is_quadratic else result


def _with_parabolas(result: Mesh, mesh: skfem.Mesh) -> Mesh:
    tails, heads = mesh.facets
    nodes = Ragged.from_rows(np.column_stack([tails, mesh.dofs.facet_dofs[0], heads]))
    check_coordinates(nodes, mesh.f2t[0], mesh.p)
    sides = Sides(mesh.p, nodes, np.zeros(len(nodes), dtype=bool))
    sides = sides.take(np.flatnonzero(sides.are_bent(rounding_of(mesh.p))))
    return shaped(result, sides.ends, sides)


def _polygons(mesh: skfem.Mesh, points: Floats) -> tuple[Mesh, Indices]:
    """Return the mesh, and scikit-fem's facet for each of ours."""
    result = MeshPolygon(points, mesh.t.T, weld=False)
    return result, matching_rows(result.facets.T, mesh.facets.T)


def _polyhedra(mesh: skfem.Mesh, points: Floats) -> tuple[Mesh, Indices]:
    coordinates = spatial_points(points)
    cells = face_lists(mesh.t.T[:, mesh.elem.refdom.facets], coordinates)
    checked = validated(Shells.apart(coordinates, *cells), gap=None)
    report_repairs(checked.repairs)
    shells, parents = checked.state.shells, mesh.t2f.T.ravel()[checked.origins[0]]
    firsts = np.unique(parents, return_index=True)[1]
    order = np.concatenate([firsts, np.setdiff1d(np.arange(len(parents)), firsts)])
    result = MeshPolyhedron.from_valid_shells(
        replace(shells, faces=shells.faces.take(order), f2t=shells.f2t[:, order])
    )
    result.repairs = tuple(checked.repairs)
    return result, parents[order]
