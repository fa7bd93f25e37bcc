"""Polygons whose vertices have moved."""

from dataclasses import replace

import numpy as np

from ...support.arrays import EPSILON, Floats, Indices, Mask
from ..curved.checks import require_untangled
from ..curved.fitting import check_fit, fitted
from ..curved.triangles import tangled_cells
from ..motion import PointMap
from ..orientation import FLATTENED, SAFE_ULPS, is_reflection
from ..parsing import SMALLEST_LENGTH
from .arcs import Arcs, as_complex
from .rings import Rings
from .validation import is_simple, validated


def moved(
    old: Rings, points: Floats, is_affine: bool, mapping: PointMap | None
) -> tuple[Rings, bool]:
    """Return anticlockwise rings with the same first vertices, if they form a mesh.

    Arcs keep their shapes, unless a mapping distorts them. Also tells whether they have.
    """
    new, arcs, keeps_pieces = Rings(points, old.vertices), old.arcs, True
    areas = _signed_areas(new) * (1 if arcs is None else np.sign(_signed_areas(old)))
    if is_mirrored := is_reflection(areas, old.centroids):
        new = Rings(points, old.vertices.reversed(np.ones(len(old), dtype=bool)))
    if arcs is None:
        if not is_affine or _is_near_rounding(new):
            validated(new, gap=None)
        return new, keeps_pieces
    if mapping is not None and not _is_similar(old, points, is_mirrored):
        arcs, keeps_pieces = _mapped_arcs(old, mapping), False
    elif is_mirrored:
        arcs = arcs.mirrored()
    require_untangled(new := replace(new, arcs=arcs))
    return new, keeps_pieces


def _is_similar(old: Rings, points: Floats, is_mirrored: bool) -> bool:
    """Tell whether all edges are turned and scaled alike."""
    before, after = as_complex(old.vectors), as_complex(Rings(points, old.vertices).vectors)
    before = before.conj() if is_mirrored else before
    factor = np.vdot(before, after) / np.vdot(before, before)
    return bool(np.abs(after - factor * before).max() <= 64 * EPSILON * np.abs(points).max())


def _mapped_arcs(old: Rings, mapping: PointMap) -> Arcs:
    edges = np.flatnonzero(old.entry_arcs[old.edge_entries[0]] >= 0)

    def sampler(rows: Indices, s: Floats) -> Floats:
        points = old.points[:, old.edges[0, edges[rows]], None] + old.along_edges(edges[rows], s)[0]
        return mapping(points.reshape(2, -1)).reshape(points.shape)

    angles, errors = fitted(sampler, len(edges))
    check_fit(old.owners[old.edge_entries[0, edges]], old.points[:, old.edges[0, edges]], errors)
    return Arcs.whole(old.edges[:, edges], angles)


def is_spoilt(old: Rings, points: Floats) -> Mask:
    new = Rings(points, old.vertices, arcs=old.arcs)
    is_sound = (_signed_areas(new) > FLATTENED * old.areas) | old.has_arcs
    is_sound &= new.vertices.reduce(np.logical_and, new.lengths > FLATTENED * old.lengths)
    if (cells := np.flatnonzero(is_sound & ~old.has_arcs)).size:
        is_sound[cells] = is_simple(new.take(cells))
    return ~is_sound | tangled_cells(new)


def _signed_areas(rings: Rings) -> Floats:
    """`Rings.areas` comes with the centroids, which a flat polygon lacks."""
    return rings.vertices.reduce(np.add, rings.fan_areas(rings.first_points))


def _is_near_rounding(rings: Rings) -> bool:
    features = np.minimum(rings.vertices.reduce(np.minimum, rings.lengths), rings.thicknesses)
    return bool((features < SAFE_ULPS * rings.ulps + SMALLEST_LENGTH).any())
