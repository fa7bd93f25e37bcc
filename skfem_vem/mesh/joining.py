"""Weld meshes into one, by the road that meshes from files take."""

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from ..errors import MeshError, MeshWarning
from ..support.arrays import Indices, Mask, Numbers
from ..support.ragged import Ragged, unique_per_row
from ..support.reporting import warn
from .base import Mesh
from .building import built
from .curved.welding import welded_rings
from .facet_names import named_facets
from .oriented import OrientedBoundary
from .planar.arcs import Arcs
from .planar.polygon import MeshPolygon
from .planar.rings import Rings
from .raw import RawMesh
from .selection import matching_rows, orientation
from .solid.polyhedron import MeshPolyhedron


def welded(meshes: Sequence[Mesh]) -> Mesh:
    try:
        raw, is_curved = _side_by_side(meshes), any(m.is_curved_facet.any() for m in meshes)
        raw.expects_joins = True
        mesh = _built_with_arcs(raw, meshes) if is_curved else built(raw)
    except MeshError as error:
        if len(meshes) > 1:
            error.add_note(f"The cells of the second mesh are numbered from {meshes[0].nelements}.")
        raise
    sources = np.repeat(np.arange(len(meshes)), [each.nelements for each in meshes])
    first, second = np.append(sources, -1)[mesh.f2t]
    inner = [each.facet_measures[each.f2t[1] >= 0].sum() for each in meshes]
    gained = mesh.facet_measures[first == second].sum() - sum(inner)
    if len(meshes) > 1 and gained > 1e-3 * mesh.facet_measures.min() + 1e-9 * sum(inner):
        warn(
            "Joining the meshes has also closed a slit within one of them. To keep that, give "
            f"all the cells to {type(mesh).__name__} with weld=False.",
            MeshWarning,
        )
    # A condition on "right" must not come to act in the middle of the domain.
    is_seam = (second >= 0) & (first != second)
    names = {name: _without(facets, is_seam) for name, facets in mesh.boundaries.items()}
    mesh._boundaries = {}
    mesh = mesh.with_boundaries({name: facets for name, facets in names.items() if len(facets)})
    return mesh.remove_unused_nodes()


def _built_with_arcs(raw: RawMesh, meshes: Sequence[Mesh]) -> Mesh:
    """Cells that come from meshes need no repairs, other than welding."""
    starts = np.cumsum([0, *(mesh.nvertices for mesh in meshes)])
    arcs = [
        mesh.rings.arcs.renumbered(start + np.arange(mesh.nvertices))
        for mesh, start in zip(meshes, starts, strict=False)
        if isinstance(mesh, MeshPolygon) and mesh.rings.arcs is not None
    ]
    apart = Rings(raw.points.T, raw.rings, arcs=reduce(Arcs.followed_by, arcs))
    rings, sources = welded_rings(apart)

    def locate(segments: Ragged) -> tuple[Indices, Indices]:
        edges = matching_rows(segments.values.reshape(-1, 2), apart.edges.T)
        parts = unique_per_row(rings.edge_numbers, apart.edge_numbers[sources], len(apart.edges.T))
        return (found := parts.take(edges)).owners, found.values

    mesh = MeshPolygon.from_valid_rings(rings)
    mesh = mesh.with_boundaries(named_facets(mesh, raw, locate)).with_subdomains(raw.subdomains)
    return mesh.with_data(raw.point_data, raw.cell_data)


def _side_by_side(meshes: Sequence[Mesh]) -> RawMesh:
    rings, owners, vertex_start, cell_start = [], [], 0, 0
    facets: dict[str, list[Ragged]] = {}
    inner_cells: dict[str, list[Indices]] = {}
    subdomains: dict[str, list[Indices]] = {}
    oriented = set()
    for mesh in meshes:
        numbers = vertex_start + np.arange(mesh.nvertices)
        if isinstance(mesh, MeshPolyhedron):
            apart, _ = mesh.shells.separated(np.arange(mesh.nelements))
            rings.append(apart.faces.of(numbers))
            owners.append(cell_start + apart.f2t[0])
        else:
            rings.append(mesh.cell_entities[0].of(numbers))
        for name, named in mesh.boundaries.items():
            members, sides = np.asarray(named), orientation(named)
            inner = mesh.f2t[0 if sides is None else sides, members]
            facets.setdefault(name, []).append(mesh.facet_entities[0].take(members).of(numbers))
            inner_cells.setdefault(name, []).append(np.where(inner < 0, -1, cell_start + inner))
            if sides is not None:
                oriented.add(name)
        for name, cells in mesh.subdomains.items():
            subdomains.setdefault(name, []).append(cell_start + cells)
        vertex_start, cell_start = vertex_start + mesh.nvertices, cell_start + mesh.nelements
    return RawMesh(
        np.hstack([mesh.p for mesh in meshes]).T,
        Ragged.joined(rings),
        np.concatenate(owners) if owners else None,
        boundaries={name: Ragged.joined(parts) for name, parts in facets.items()},
        inner_cells={name: np.concatenate(inner_cells[name]) for name in oriented},
        subdomains={name: np.concatenate(parts) for name, parts in subdomains.items()},
        point_data=_common([mesh.point_data for mesh in meshes]),
        cell_data=_common([mesh.cell_data for mesh in meshes]),
    )


def _common(data: Sequence[Mapping[str, Numbers]]) -> dict[str, Numbers]:
    """Join the arrays that all the meshes have, with rows of one shape."""
    return {
        name: np.concatenate([each[name] for each in data])
        for name, values in data[0].items()
        if all(name in each and each[name].shape[1:] == values.shape[1:] for each in data)
    }


def _without(facets: Indices, is_dropped: Mask) -> Indices:
    members, sides = np.asarray(facets), orientation(facets)
    is_kept = ~is_dropped[members]
    return members[is_kept] if sides is None else OrientedBoundary(members[is_kept], sides[is_kept])
