"""Make the faces on the two sides of periodic pairs match, by imprinting each on the other."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import MeshError
from ...support.arrays import EPSILON, Floats, Mask, indicator
from ...support.ragged import Ragged, row_labels
from ..welding import FILE_GAP
from .crossings import with_crossings, with_hanging_vertices
from .overlay import lacks_fan, overlaid
from .pieces import Pieces
from .polyhedron import MeshPolyhedron
from .tetrahedra import face_triangles, fans_of, star_pieces_of
from .twin_sides import Gluing, TwinSides

# Points are one within this part of an unrefined cell, plus multiples of the noise and rounding.
_COINCIDENT, _NOISES, _ULPS = 5e-10, 20, 64
# Details about as large as the tolerance can snap in ways that contradict each other. A smaller
# tolerance resolves them instead. A larger one is for noise that the mesh's faces did not show.
_TOLERANCE_SHARES = (1, 0.3, 0.1, 0.01, 10, 100, 1e3, 1e4, 1e5)
# A vertex on an edge of a box reaches the three parallel edges in two passes over the pairs.
_MOST_PASSES = 12


def imprinted(
    mesh: MeshPolyhedron, pairs: Sequence[tuple[str, str, Floats, Floats]]
) -> MeshPolyhedron:
    """Split faces and edges until the two sides of each pair match, vertex for vertex.

    A pair is the names of two boundaries, and ``R`` and ``t`` of the motion ``R x + t`` that takes
    the first onto the second. Cells and vertices keep their numbers, and the mesh its names, cell
    data and history. If nothing needs splitting, the mesh itself is returned.

    Matched faces also get matching triangles.
    """
    gluings, whole = [gluing_of(mesh, *pair) for pair in pairs], Pieces.whole(mesh.shells)
    if (state := _settled_at_last(whole, gluings)) is not whole:
        mesh = _rebuilt(mesh, state)
    names = {pair[:2] for pair in pairs}
    if names <= mesh.twinned or mesh.shells.is_star_shaped.all():
        return mesh
    # The cuts that make cells star-shaped end on the sides, so they are imprinted as well.
    pieces = star_pieces_of(mesh.shells)
    if (state := _settled_at_last(pieces, [gluing_of(mesh, *pair) for pair in pairs])) is pieces:
        return mesh
    return mesh.with_tetrahedra(fans_of(mesh.shells, state), frozenset(names))


def _settled_at_last(state: Pieces, gluings: list[Gluing]) -> Pieces:
    errors = []
    for share in _TOLERANCE_SHARES:
        if share > 1 and any(share * g.tolerance > g.loosest for g in gluings):
            break
        try:
            return _settled(state, [replace(g, tolerance=share * g.tolerance) for g in gluings])
        except MeshError as error:
            errors.append(error)
    raise errors[0]


def gluing_of(
    mesh: MeshPolyhedron, first: str, second: str, rotation: Floats, shift: Floats
) -> Gluing:
    one, other = (np.asarray(mesh.boundaries[name]) for name in (first, second))
    faces = np.append(one, other)
    cells = np.unique(mesh.f2t[0, faces])
    # Refinement must not tighten the tolerance, or points that were one would come apart.
    size = np.median(mesh.diameters[cells] * 2.0 ** mesh.levels[cells])
    magnitude = np.abs(mesh.p[:, mesh.shells.faces.take(faces).values]).max()
    tolerance = min(_COINCIDENT * size, 1e-3 * mesh.shells.thicknesses[cells].min())
    tolerance += _NOISES * mesh.shells.noise * size + _ULPS * EPSILON * magnitude
    loosest = min(FILE_GAP * size, 0.01 * mesh.shells.thicknesses[cells].min())
    return Gluing((first, second), (one, other), rotation, shift, float(tolerance), float(loosest))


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
