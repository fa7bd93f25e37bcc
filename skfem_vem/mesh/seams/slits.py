"""Open a mesh along interior facets, so that a function may jump across them."""

from dataclasses import dataclass, replace

import numpy as np

from ...support.arrays import Indices, Mask, indicator, lowest_linked
from ...support.ragged import Ragged
from ..base import Mesh
from ..planar.polygon import MeshPolygon
from ..planar.rings import Rings
from ..planar.subdivision import with_vertices
from ..solid.polyhedron import MeshPolyhedron
from ..tags import extended


@dataclass(frozen=True, eq=False)
class Slit:
    """A mesh, and the same cells with some facets doubled. Further vertices come last."""

    whole: Mesh
    facets: Indices  # of the whole mesh, ascending
    mesh: Mesh
    parents: Indices  # for each of its facets, that of the whole mesh
    banks: Indices  # (2, n), its facets that lie on each other

    @classmethod
    def of(cls, whole: Mesh, facets: Indices) -> "Slit":
        facets = np.unique(facets).astype(np.intp)
        parents: Indices = np.arange(whole.nfacets)
        if not facets.size:
            return cls(whole, facets, whole, parents, np.zeros((2, 0), dtype=np.intp))
        mesh, is_cut = whole, indicator(facets, whole.nfacets)
        copies = _Copies(mesh, is_cut)
        if (closed := facets[~copies.are_parted(facets)]).size:
            mesh, parents = _with_centers(mesh, closed)
            copies = _Copies(mesh, is_cut := is_cut[parents])
        opened, sources = _opened(mesh, is_cut, copies)
        doubled = np.flatnonzero(is_cut[sources])
        banks = doubled[np.argsort(sources[doubled], kind="stable")].reshape(-1, 2).T
        opened = whole.handed_over(opened, np.arange(whole.nelements), parents[sources])
        data = {
            name: extended(values, mesh.edges, mesh.nvertices)[copies.origins]
            for name, values in whole.point_data.items()
        }
        return cls(whole, facets, opened.with_data(data), parents[sources], banks)


class _Copies:
    """A vertex gets a copy for each set of its cells that hang together across uncut facets."""

    def __init__(self, mesh: Mesh, is_cut: Mask) -> None:
        self._mesh, corners, ends = mesh, mesh.cell_entities[0], mesh.facet_entities[0]
        is_near = indicator(ends.values[is_cut[ends.owners]], mesh.nvertices)
        self._keys = np.sort(
            (corners.values * mesh.nelements + corners.owners)[is_near[corners.values]]
        )
        is_link = is_near[ends.values] & (~is_cut & (mesh.f2t[1] >= 0))[ends.owners]
        links = ends.values[is_link] * mesh.nelements + mesh.f2t[:, ends.owners[is_link]]
        lowest = lowest_linked(len(self._keys), *np.searchsorted(self._keys, links))
        firsts, sets = np.unique(lowest, return_inverse=True)
        vertices = self._keys[firsts] // mesh.nelements
        is_copy = np.diff(vertices, prepend=-1) == 0
        self._numbers = np.where(is_copy, mesh.nvertices + np.cumsum(is_copy) - 1, vertices)[sets]
        self.origins = np.append(np.arange(mesh.nvertices), vertices[is_copy])

    def of(self, vertices: Indices, cells: Indices) -> Indices:
        keys = vertices * self._mesh.nelements + cells
        places = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        return np.where(self._keys[places] == keys, self._numbers[places], vertices)

    def are_parted(self, facets: Indices) -> Mask:
        """A facet whose vertices are all on the rim of the slit could not be told from its twin."""
        ends = self._mesh.facet_entities[0].take(facets)
        first, second = (self.of(ends.values, c) for c in self._mesh.f2t[:, facets[ends.owners]])
        return ends.reduce(np.logical_or, first != second)


def _with_centers(mesh: Mesh, facets: Indices) -> tuple[Mesh, Indices]:
    """Give facets a vertex inside; also return the old facet of each new one."""
    if isinstance(mesh, MeshPolygon):
        rings, sources = with_vertices(mesh.rings, facets, np.full(len(facets), 0.5))
        return mesh.from_valid_rings(rings), mesh.rings.edge_numbers[sources[rings.edge_entries[0]]]
    assert isinstance(mesh, MeshPolyhedron)
    rims, kept = mesh.shells.faces.take(facets), np.setdiff1d(np.arange(mesh.nfacets), facets)
    fans = np.column_stack([rims.values, rims.values[rims.following], mesh.nvertices + rims.owners])
    parents = np.append(kept, facets[rims.owners])
    shells = replace(
        mesh.shells,
        points=np.hstack([mesh.p, mesh.facet_centroids[:, facets]]),
        faces=mesh.shells.faces.take(kept).followed_by(Ragged.from_rows(fans)),
        f2t=mesh.f2t[:, parents],
    )
    return mesh.from_valid_shells(shells), parents


def _opened(mesh: Mesh, is_cut: Mask, copies: _Copies) -> tuple[Mesh, Indices]:
    """Return the mesh with the copies, and the old facet of each new one."""
    points = mesh.p[:, copies.origins]
    if isinstance(mesh, MeshPolygon):
        old = mesh.rings
        rings = Rings(points, Ragged(copies.of(old.tails, old.owners), old.vertices.offsets))
        entries, parts = rings.edge_entries[0], None
        if old.arcs is not None:
            curved = entries[old.entry_arcs[entries] >= 0]
            arcs, ends = (
                old.arcs.take(old.entry_arcs[curved]),
                np.array([rings.tails, rings.heads])[:, curved],
            )
            ends = np.where(arcs.ends[0] == old.tails[curved], ends, ends[::-1])
            rings = replace(rings, arcs=replace(arcs, ends=ends))
            # Left to itself, each bank would cut its arcs only as finely as its own cells need.
            parts = mesh.facet_simplices.sizes[old.edge_numbers[entries]]
        return mesh.from_valid_rings(rings, parts), old.edge_numbers[entries]
    assert isinstance(mesh, MeshPolyhedron)
    sources = np.append(np.arange(mesh.nfacets), np.flatnonzero(is_cut))
    is_twin, f2t = np.arange(len(sources)) >= mesh.nfacets, mesh.f2t[:, sources]
    f2t[0, is_twin], f2t[1, is_cut[sources]] = f2t[1, is_twin], -1
    faces = mesh.shells.faces.take(sources).reversed(is_twin)
    faces = Ragged(copies.of(faces.values, f2t[0, faces.owners]), faces.offsets)
    return mesh.from_valid_shells(
        replace(mesh.shells, points=points, faces=faces, f2t=f2t)
    ), sources
