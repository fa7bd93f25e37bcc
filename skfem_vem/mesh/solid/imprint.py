"""Make the faces on the two sides of periodic pairs match, by imprinting each on the other."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import MeshError
from ...support.arrays import EPSILON, Floats, Indices, Mask, first_of, indicator
from ...support.ragged import Ragged, row_labels
from ...support.reporting import format_point, list_names
from .crossings import with_crossings, with_hanging_vertices
from .overlay import lacks_fan, overlaid
from .pieces import Pieces
from .polyhedron import MeshPolyhedron
from .tetrahedra import face_triangles
from .twin_sides import Gluing, TwinSides

# Points are one within this part of an unrefined cell, plus multiples of the noise and rounding.
_COINCIDENT, _NOISES, _ULPS = 5e-10, 20, 64
# Details about as large as the tolerance can snap in ways that contradict each other. A smaller
# tolerance resolves them instead.
_TOLERANCE_SHARES = (1, 0.3, 0.1, 0.01)
# A vertex on an edge of a box reaches the three parallel edges in two passes over the pairs.
_MOST_PASSES = 12


def imprinted(
    mesh: MeshPolyhedron, pairs: Sequence[tuple[str, str, Floats, Floats]]
) -> MeshPolyhedron:
    """Split faces and edges until the two sides of each pair match, vertex for vertex.

    A pair is the names of two boundaries, and ``R`` and ``t`` of the motion ``R x + t`` that takes
    the first onto the second. Cells and vertices keep their numbers, and the mesh its names, cell
    data and history. If nothing needs splitting, the mesh itself is returned.

    Matched faces also get matching triangles, unless cells that are not star-shaped cut them.
    """
    gluings = [gluing_of(mesh, *pair) for pair in pairs]
    whole, errors = Pieces.whole(mesh.shells), []
    for share in _TOLERANCE_SHARES:
        try:
            state = _settled(whole, [replace(g, tolerance=share * g.tolerance) for g in gluings])
        except MeshError as error:
            errors.append(error)
        else:
            return mesh if state is whole else _rebuilt(mesh, state)
    raise errors[0]


def gluing_of(
    mesh: MeshPolyhedron, first: str, second: str, rotation: Floats, shift: Floats
) -> Gluing:
    one, other = _named_side(mesh, first), _named_side(mesh, second)
    if (face := first_of(np.intersect1d(one, other))) is not None:
        raise MeshError(
            f"The boundaries {first!r} and {second!r} cannot be a periodic pair: both have the "
            f"face at {format_point(mesh.facet_centroids[:, face])}."
        )
    faces = np.append(one, other)
    cells = np.unique(mesh.f2t[0, faces])
    # Refinement must not tighten the tolerance, or points that were one would come apart.
    size = np.median(mesh.diameters[cells] * 2.0 ** mesh.levels[cells])
    magnitude = np.abs(mesh.p[:, mesh.shells.faces.take(faces).values]).max()
    tolerance = min(_COINCIDENT * size, 1e-3 * mesh.shells.thicknesses[cells].min())
    tolerance += _NOISES * mesh.shells.noise * size + _ULPS * EPSILON * magnitude
    motion = np.asarray(rotation, dtype=float), np.asarray(shift, dtype=float)
    return Gluing((first, second), (one, other), *motion, float(tolerance))


def _named_side(mesh: MeshPolyhedron, name: str) -> Indices:
    if name not in mesh.boundaries:
        raise MeshError(f"The mesh has no boundary {name!r}; {list_names(mesh.boundaries, name)}.")
    faces = np.asarray(mesh.boundaries[name])
    if (face := first_of(faces[mesh.f2t[1, faces] >= 0])) is not None:
        raise MeshError(
            f"The boundary {name!r} cannot be periodic: its face at "
            f"{format_point(mesh.facet_centroids[:, face])} lies between two cells."
        )
    return faces


def _settled(state: Pieces, gluings: list[Gluing]) -> Pieces:
    """Go round the pairs, since each may put vertices into the rims of the others."""
    calm = 0  # how many pairs in a row have needed nothing
    for gluing in gluings * _MOST_PASSES:
        before, state = state, _imprinted_once(state, gluing)
        calm = calm + 1 if state is before else 0
        if calm == len(gluings):
            return state
    for gluing in gluings:
        if rest := TwinSides.of(state, gluing).unmatched():
            raise gluing.mismatch(rest.second.shells.face_centroids[:, 0])
    return state


def _imprinted_once(state: Pieces, gluing: Gluing) -> Pieces:
    twins = TwinSides.of(state, gluing)
    # Crossings are sought once all touching edges share nodes. The first side then copies them.
    for step, is_onto_first in (
        (with_hanging_vertices, False),
        (with_hanging_vertices, True),
        (with_crossings, False),
        (with_hanging_vertices, True),
    ):
        if (rest := twins.unmatched()) is None:
            break
        host, guest = (rest.first, rest.second) if is_onto_first else (rest.second, rest.first)
        if (longer := step(state, rest, host, guest)) is not state:
            state, twins = longer, TwinSides.of(longer, gluing)
    is_done = (twins.partners >= 0) & ~_has_other_triangles(twins)
    if twins.unmatched() is None and is_done.all():
        return state
    return overlaid(state, twins.without(is_done))


def _has_other_triangles(twins: TwinSides) -> Mask:
    """Tell which faces of the first side have a partner that is cut into triangles differently."""
    faces = np.flatnonzero((twins.partners >= 0) & lacks_fan(twins.first.shells))
    if faces.size:
        rows, owners = [], []
        for side in (twins.first.take(faces), twins.second.take(twins.partners[faces])):
            triangles = face_triangles(side.shells)[1]
            rows.append(np.append(side.nodes, np.full(len(faces), -1))[triangles.values])
            owners.append(triangles.owners)
        labels = row_labels(Ragged.from_rows(np.vstack(rows)))
        faces = faces[np.concatenate(owners)[np.bincount(labels)[labels] == 1]]
    return indicator(faces, len(twins.partners))


def _rebuilt(old: MeshPolyhedron, state: Pieces) -> MeshPolyhedron:
    mesh = old.from_valid_shells(state.shells)
    mesh.tree, mesh.origins = old.tree, old.origins.divided(state.shells.faces, state.parent_faces)
    mesh.parents, mesh.successors, mesh.repairs = old.parents, old.successors, old.repairs
    return old.handed_over(mesh, state.parent_cells, state.parent_faces)
