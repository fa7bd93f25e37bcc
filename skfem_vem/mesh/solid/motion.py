"""Polyhedra whose vertices have moved, which may warp their faces."""

from dataclasses import replace

import numpy as np

from ...support.arrays import Floats, Mask, indicator
from ..orientation import FLATTENED, SAFE_ULPS, is_reflection
from ..parsing import SMALLEST_LENGTH
from .pieces import Pieces
from .planarity import is_warped, measured_noise, split_warped_faces
from .shells import Shells
from .soundness import has_bad_faces
from .tangles import is_tangled
from .validation import validated

# Planes that meet at less than the root of this angle count as one.
_SAME_PLANE = 1e-14


def moved(old: Shells, points: Floats, is_affine: bool) -> tuple[Pieces, int]:
    """Return outward shells with flat faces, if they form a mesh, and how many faces were split.

    One triangle of a split face takes its number, and the others come last.
    """
    new = replace(old, points=points)
    if is_affine:  # before anything divides by the size of a cell that has been flattened
        is_reflection(new.volumes, old.centroids)
    if not is_affine or _is_near_rounding(new):
        validated(new.separated(np.arange(new.count))[0], gap=None)
    state, count = split_warped_faces(Pieces.whole(new))
    new, parents = state.shells, state.parent_faces
    if count:
        firsts = np.unique(parents, return_index=True)[1]
        order = np.concatenate([firsts, np.setdiff1d(np.arange(len(parents)), firsts)])
        new = replace(new, faces=new.faces.take(order), f2t=new.f2t[:, order])
        parents = parents[order]
    if is_reflection(new.volumes, old.centroids):
        new = replace(new, faces=new.faces.reversed(np.ones(len(parents), dtype=bool)))
    if count or not is_affine:
        new = replace(new, noise=max(old.noise, measured_noise(new)))
    return Pieces(new, state.parent_cells, parents), count


def is_spoilt(old: Shells, points: Floats) -> Mask:
    new = replace(old, points=points)
    beside = new.f2t[:, is_warped(new)]
    result = indicator(beside[beside >= 0], new.count) | (new.volumes <= FLATTENED * old.volumes)
    result |= has_bad_faces(new, np.arange(len(new.faces)))
    # The last test cuts the faces into triangles, and so needs those to be sound.
    return result if result.any() else is_tangled(new)


def along_faces(shells: Shells, steps: Floats) -> Floats:
    """Return the steps if they warp no face, and else their parts within the faces' planes."""
    if not is_warped(replace(shells, points=shells.points + steps)).any():
        return steps
    entries = np.flatnonzero(shells.faces.sizes[shells.faces.owners] > 3)
    normals = shells.normals.T[shells.faces.owners[entries]]
    # The null space of the sum of n n^T is what all the planes at a vertex have in common.
    sums = np.zeros((steps.shape[1], 3, 3))
    np.add.at(sums, shells.tails[entries], normals[:, :, None] * normals[:, None, :])
    values, axes = np.linalg.eigh(sums)
    is_free = values <= _SAME_PLANE * values[:, -1:]
    return np.einsum("vik,vk,vjk,jv->iv", axes, is_free, axes, steps)


def _is_near_rounding(shells: Shells) -> bool:
    smallest = SAFE_ULPS * shells.ulps + SMALLEST_LENGTH
    is_short = shells.lengths < smallest[shells.entry_cells]
    return bool(is_short.any() or (shells.thicknesses < smallest).any())
