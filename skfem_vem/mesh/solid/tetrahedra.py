"""Cut polyhedra into tetrahedra that lie inside them, and that conform with their neighbours'."""

from dataclasses import dataclass

import numpy as np

from ...errors import MeshError
from ...support.arrays import Floats, Indices, first_where, frozen
from ...support.ragged import Ragged
from ..planar.triangulation import triangulate
from .pieces import Pieces
from .shells import Shells
from .star_pieces import star_shaped_pieces


@dataclass(frozen=True, eq=False)
class Tetrahedra:
    points: Floats
    of_cells: Ragged  # rows of vertex quadruples
    of_faces: Ragged  # rows of vertex triples


def tetrahedralize(shells: Shells) -> Tetrahedra:
    return fans_of(shells, star_pieces_of(shells))


def star_pieces_of(shells: Shells) -> Pieces:
    state, is_tangled = star_shaped_pieces(shells, np.flatnonzero(~shells.is_star_shaped))
    if (cell := first_where(is_tangled)) is not None:
        raise MeshError(f"Cell {cell} is too tangled to be cut into tetrahedra.")
    return state


def fans_of(shells: Shells, state: Pieces) -> Tetrahedra:
    """Join the centroid of each star-shaped piece to the triangles of its faces."""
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
