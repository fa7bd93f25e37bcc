"""Cut polyhedra into tetrahedra that lie inside them, and that conform with their neighbours'."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Indices, frozen
from ...errors import MeshError
from ...ragged import Ragged
from ..planar.triangulation import triangulate
from .cutting import Planes, cut, plane_tolerances
from .pieces import Pieces
from .planarity import split_warped_faces
from .shells import Shells

_MOST_ROUNDS = 200


@dataclass(frozen=True, eq=False)
class Tetrahedra:
    points: Floats
    of_cells: Ragged  # rows of vertex quadruples
    of_faces: Ragged  # rows of vertex triples


def tetrahedralize(shells: Shells) -> Tetrahedra:
    """Join the centroid of each star-shaped piece to the triangles of its faces."""
    state = _star_shaped_pieces(shells)
    pieces = state.shells
    points, triangles = face_triangles(pieces)
    around = triangles.take(pieces.cell_faces.values)
    owners = pieces.cell_faces.owners[around.owners]
    fans = np.column_stack([points.shape[1] + owners, around.values])
    is_simplex = np.bincount(owners) == 4
    whole = pieces.cell_vertices.take(np.flatnonzero(is_simplex)).values.reshape(-1, 4)
    tetrahedra = np.concatenate([whole, fans[~is_simplex[owners]]])
    owners = np.concatenate([np.flatnonzero(is_simplex), owners[~is_simplex[owners]]])
    faces = state.parent_faces[triangles.owners]
    return Tetrahedra(
        frozen(np.hstack([points, pieces.centroids])),
        Ragged.from_owners(tetrahedra, state.parent_cells[owners], shells.count),
        Ragged.from_owners(triangles.values[faces >= 0], faces[faces >= 0], len(shells.faces)),
    )


def face_triangles(shells: Shells) -> tuple[Floats, Ragged]:
    """Return the vertices followed by the faces' centroids, and each face's triangles."""
    faces = np.arange(len(shells.faces))
    rings, vertices = shells.flattened(faces)
    triangles = triangulate(rings)
    numbers: Indices = np.concatenate([vertices, shells.points.shape[1] + faces])
    points = np.hstack([shells.points, shells.face_centroids])
    return points, Ragged(numbers[triangles.values], triangles.offsets)


def _star_shaped_pieces(shells: Shells) -> Pieces:
    """Cut along the face that is worst seen from the centroid, until every face is seen well."""
    state = Pieces.whole(shells)
    cells = np.flatnonzero(~shells.is_star_shaped)
    for _ in range(_MOST_ROUNDS):
        if not cells.size:
            return state
        apart, _ = state.shells.separated(cells)
        worst = np.lexsort((apart.clearances, apart.f2t[0]))[apart.cell_faces.starts]
        planes = Planes(
            cells, apart.first_points[:, worst], apart.normals[:, worst], plane_tolerances(apart)
        )
        count, state = state.shells.count, split_warped_faces(cut(state, planes))[0]
        cells = np.concatenate([cells, np.arange(count, state.shells.count)])
        cells = cells[~state.shells.separated(cells)[0].is_star_shaped]
    raise MeshError(
        f"Cell {state.parent_cells[cells[0]]} is too tangled to be cut into tetrahedra."
    )
