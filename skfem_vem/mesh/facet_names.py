"""Find the facets that a raw mesh names by their vertices, though repairs may have changed them."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..errors import MeshWarning
from ..support.arrays import Indices, indicator
from ..support.ragged import Ragged, row_labels
from ..support.reporting import warn
from .base import Mesh
from .oriented import OrientedBoundary
from .planar.rings import cross, dot, without_repeats
from .raw import RawMesh
from .selection import matching_rows
from .welding import FILE_GAP, neighbors_within

# From rows of vertices to the pairs of a row and a facet that is all or part of it.
Locator: TypeAlias = Callable[[Ragged], tuple[Indices, Indices]]


def named_facets(mesh: Mesh, raw: RawMesh, locate: Locator) -> dict[str, Indices]:
    named = {name: _among(mesh, each, raw, locate) for name, each in raw.boundary_vertices.items()}
    given = {name: rows for name, rows in raw.boundaries.items() if len(rows)}
    if given:
        rows, facets = locate(Ragged.joined(list(given.values())))
        start = 0
        for name, listed in given.items():
            is_own = (rows >= start) & (rows < start + len(listed))
            own_rows, named[name] = rows[is_own] - start, facets[is_own]
            start += len(listed)
            if missing := len(listed) - len(np.unique(own_rows)):
                warn(
                    f"{missing} of the {len(listed)} facets of {name!r} are no sides of cells, and "
                    "are left out. In Gmsh, a line or a surface inside a region must be embedded.",
                    MeshWarning,
                )
            if name in raw.inner_cells:
                sides = mesh.f2t[0, named[name]] != raw.inner_cells[name][own_rows]
                named[name] = OrientedBoundary(named[name], sides)
    return {name: facets for name, facets in named.items() if len(facets)}


def _among(mesh: Mesh, vertices: Indices, raw: RawMesh, locate: Locator) -> Indices:
    """Choose among the given sides, since welding replaces vertices and splitting adds some."""
    rings, is_member = raw.rings, indicator(vertices, len(raw.points))[raw.rings.values]
    if raw.owners is None:
        tails = np.flatnonzero(is_member & is_member[rings.following])
        sides = Ragged.from_rows(rings.values[np.column_stack([tails, rings.following[tails]])])
    else:
        sides = rings.take(np.flatnonzero(rings.reduce(np.logical_and, is_member)))
    return np.intersect1d(locate(sides)[1], mesh.boundary_facets()) if len(sides) else vertices[:0]


def segment_locator(mesh: Mesh) -> Locator:
    """Go by vertex numbers, and where welding or a hanging vertex has spoilt those, by position."""

    def locate(segments: Ragged) -> tuple[Indices, Indices]:
        ends = segments.values.reshape(-1, 2)
        facets = matching_rows(ends, mesh.edges.T)
        found, lost = np.flatnonzero(facets >= 0), np.flatnonzero(facets < 0)
        rows, parts = _edges_along(mesh, ends[lost]) if lost.size else (lost, lost)
        return np.concatenate([found, lost[rows]]), np.concatenate([facets[found], parts])

    return locate


def _edges_along(mesh: Mesh, ends: Indices) -> tuple[Indices, Indices]:
    tails, vectors = mesh.p[:, ends[:, 0]], np.diff(mesh.p[:, ends])[:, :, 0]
    lengths = np.hypot(*vectors)
    rows, facets = neighbors_within(mesh.facet_centroids, tails + vectors / 2, lengths / 2)
    offsets = mesh.p[:, mesh.edges[:, facets]] - tails[:, None, rows]
    along, across = dot(offsets, vectors[:, rows]), cross(offsets, vectors[:, rows])
    squares = lengths[rows] ** 2
    slack = 2 * FILE_GAP * lengths[rows] * mesh.facet_measures[facets]
    is_part = (np.abs(across) < slack) & (along > -slack) & (along < squares + slack)
    return rows[is_part.all(axis=0)], facets[is_part.all(axis=0)]


def face_locator(given: Ragged, origins: Indices) -> Locator:
    """``origins`` holds, for the two sides of each facet, the given face that it is part of."""

    def locate(faces: Ragged) -> tuple[Indices, Indices]:
        labels = row_labels(without_repeats(given.followed_by(faces)))
        sides, facets = np.nonzero(origins >= 0)
        with_label = Ragged.from_owners(facets, labels[origins[sides, facets]], len(labels))
        found = with_label.take(labels[len(given) :])
        return found.owners, found.values

    return locate
