"""Domains whose outline or holes are circles or closed curves."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..errors import MeshError
from ..mesh import Circle, Curve
from ..mesh.curved.triangles import parts_by_turn, subdivided
from ..mesh.planar.arcs import Arcs
from ..mesh.planar.rings import Rings
from ..support.ragged import Ragged
from ..support.reporting import format_point
from .outline import polygon_of

# The chords that stand for a curve, in the test that the holes are inside, turn by this much.
_TURN = 0.005
_NOTABLE = 1e-5


def loops_of(outline: Any, holes: Sequence[Any]) -> tuple[Rings, Any, list[Any]]:
    """Return the loops around the domain with their arcs; and, finely faceted, it and its holes."""
    names = ["The domain", *(f"Hole {number}" for number in range(len(holes)))]
    shapes, loops = [], []
    for given, name in zip([outline, *holes], names, strict=True):
        if isinstance(given, Circle | Curve):
            loops.append(loop := _curved_loop(given, name))
            fine = loop if loop.arcs is None else subdivided(loop, parts_by_turn(loop, _TURN))[0]
            given = fine.points.T[fine.tails]
        shapes.append(given)
    polygon = polygon_of(shapes[0], shapes[1:])
    loops += [
        _straight_loops(polygon_of(each))
        for each in (outline, *holes)
        if not isinstance(each, Circle | Curve)
    ]
    return _together(loops), polygon, shapes[1:]


def _curved_loop(curve: Circle | Curve, name: str) -> Rings:
    if (found := curve.loop()) is None:
        raise MeshError(
            f"{name} must be a closed Curve, but its ends do not meet. For a boundary of several "
            "curves, give a coarse mesh with_curves as the domain."
        )
    points, angles, errors = found
    if not errors.max() <= _NOTABLE:
        raise MeshError(
            f"{name} is too rough to follow near {format_point(points[:, errors.argmax()])}. A "
            "Curve must be smooth between a few corners; give any other as a list of points."
        )
    numbers = np.arange(len(angles))
    arcs = Arcs.whole(np.array([numbers, np.roll(numbers, -1)]), angles)
    bent = numbers[np.abs(angles[:, 1:]).max(axis=1) > 1e-14]
    return Rings(
        points, Ragged.from_rows(numbers[None]), arcs=arcs.take(bent) if bent.size else None
    )


def _straight_loops(polygon: Any) -> Rings:
    import shapely

    rings = shapely.remove_repeated_points(shapely.get_rings(shapely.get_parts(polygon)))
    points, owners = shapely.get_coordinates(rings, return_index=True)
    is_kept = np.diff(owners, append=-1) == 0  # the last point of a ring repeats its first
    vertices = Ragged.from_sizes(np.arange(is_kept.sum()), np.bincount(owners[is_kept]))
    return Rings(points[is_kept].T, vertices)


def _together(loops: list[Rings]) -> Rings:
    starts = np.cumsum([0, *(len(loop.tails) for loop in loops)])
    arcs = [
        loop.arcs.renumbered(start + loop.tails)
        for loop, start in zip(loops, starts, strict=False)
        if loop.arcs is not None
    ]
    sizes = np.concatenate([loop.vertices.sizes for loop in loops])
    return Rings(
        np.hstack([loop.points for loop in loops]),
        Ragged.from_sizes(np.arange(starts[-1]), sizes),
        arcs=reduce(Arcs.followed_by, arcs) if arcs else None,
    )
