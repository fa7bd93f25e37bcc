"""A mesh as plain named arrays, from which it can be made again exactly."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypeAlias

import numpy as np

from ..errors import MeshError
from ..support.arrays import Indices, frozen
from ..support.ragged import Ragged
from .base import Mesh
from .curved.triangles import tangled_cells
from .oriented import OrientedBoundary
from .planar.arcs import MOST_TERMS, Arcs
from .planar.polygon import MeshPolygon
from .planar.rings import Rings
from .selection import orientation
from .solid.coarsening import FaceOrigins
from .solid.polyhedron import MeshPolyhedron
from .solid.shells import Shells
from .tree import RefinementTree

Arrays: TypeAlias = Mapping[str, Any]


def packed(mesh: Mesh) -> dict[str, Any]:
    rings = mesh.cell_entities[0] if mesh.dim() == 2 else mesh.facet_entities[0]
    arrays = {"points": mesh.p, "rings": rings.values, "offsets": rings.offsets}
    if isinstance(mesh, MeshPolyhedron):
        arrays |= {"f2t": mesh.f2t, "noise": np.array(mesh.shells.noise)}
        arrays |= {"face_origins": mesh.origins.numbers, "face_anchors": mesh.origins.anchors}
    elif isinstance(mesh, MeshPolygon) and (arcs := mesh.rings.arcs) is not None:
        arrays |= {f"arc_{field.name}": getattr(arcs, field.name) for field in fields(arcs)}
    arrays |= {name: np.asarray(values) for name, values in vars(mesh.tree).items()}
    for name in ("parents", "successors"):
        if getattr(mesh, name) is not None:
            arrays[name] = getattr(mesh, name)
    arrays["repairs"] = np.array(mesh.repairs, dtype=str)
    for kind in ("boundaries", "subdomains", "point_data", "cell_data"):
        for name, values in getattr(mesh, kind).items():
            arrays[f"{kind}/{name}"] = np.asarray(values)
            if (sides := orientation(values)) is not None:
                arrays[f"sides/{name}"] = sides
    return arrays


def unpacked(arrays: Arrays) -> Mesh:
    """Check what could make an index fail, but repair nothing."""
    points = arrays["points"]
    rings = Ragged.checked(arrays["rings"], arrays["offsets"], "rings")
    _require(points.ndim == 2 and len(points) in (2, 3) and points.dtype == float, "points")
    _require(len(rings) > 0 and rings.sizes.min() >= 3 and np.isfinite(points).all(), "rings")
    _indices(arrays, "rings", rings.values.shape, 0, points.shape[1])
    with np.errstate(all="ignore"):
        mesh = (_polygons if len(points) == 2 else _polyhedra)(arrays, rings)
    _require((mesh.measures > 0).all() and (mesh.facet_measures > 0).all(), "cells")
    mesh.tree = tree(arrays, mesh)
    if "successors" in arrays:
        mesh.successors = _indices(
            arrays, "successors", (arrays["successors"].size,), 0, mesh.nelements
        )
    if "parents" in arrays:
        mesh.parents = _indices(arrays, "parents", (mesh.nelements,), 0, np.inf)
    mesh.repairs = tuple(map(str, arrays["repairs"]))
    boundaries = _under("boundaries", arrays)
    for name in _under("sides", arrays):
        sides = _indices(arrays, f"sides/{name}", boundaries[name].shape, 0, 2)
        boundaries[name] = OrientedBoundary(boundaries[name], sides)
    mesh = mesh.with_boundaries(boundaries).with_subdomains(_under("subdomains", arrays))
    return mesh.with_data(_under("point_data", arrays), _under("cell_data", arrays))


def _polygons(arrays: Arrays, rings: Ragged) -> Mesh:
    arcs = _arcs(arrays, rings) if any(key.startswith("arc_") for key in arrays) else None
    cells = Rings(arrays["points"], rings, arcs=arcs)
    _require(not tangled_cells(cells).any(), "arcs")
    return MeshPolygon.from_valid_rings(cells)


def _arcs(arrays: Arrays, rings: Ragged) -> Arcs:
    angles, intervals = arrays["arc_angles"], arrays["arc_intervals"]
    _require(angles.ndim == intervals.ndim == len(intervals) == 2 and intervals.size, "arcs")
    _require(
        angles.dtype == intervals.dtype == float and 2 <= angles.shape[1] <= MOST_TERMS, "arcs"
    )
    _require((np.abs(angles) < 10).all() and (np.abs(intervals) <= 1).all(), "arc_angles")
    arcs = Arcs(
        _indices(arrays, "arc_ends", intervals.shape, 0, arrays["points"].shape[1]),
        _indices(arrays, "arc_pieces", intervals.shape[1:], 0, len(angles)),
        intervals,
        angles,
    )
    _require(
        len(arcs.among(rings) or ()) == len(arcs) and (np.diff(intervals, axis=0) > 0).all(), "arcs"
    )
    _require(arcs.turns.max() < 10 * np.pi, "arc_angles")
    return arcs


def _polyhedra(arrays: Arrays, faces: Ragged) -> Mesh:
    f2t = _indices(arrays, "f2t", (2, len(faces)), -1, len(faces))
    counts = np.bincount(f2t[f2t >= 0], minlength=1)
    _require(f2t[0].min() >= 0 and counts.min() >= 4, "f2t")
    shells = Shells(arrays["points"], faces, f2t, len(counts), float(arrays["noise"]))
    mesh = MeshPolyhedron.from_valid_shells(shells)
    if "face_origins" in arrays:
        mesh.origins = FaceOrigins(
            _indices(arrays, "face_origins", (len(faces),), 0, np.inf),
            _indices(arrays, "face_anchors", (len(faces),), 0, mesh.nvertices),
        )
    return mesh


def tree(arrays: Arrays, mesh: Mesh) -> RefinementTree:
    """Each part is optional. Without any, the mesh counts as never refined."""
    roots = vars(RefinementTree.of_roots(mesh.nelements, mesh.nvertices))
    arrays = {name: np.asarray(arrays.get(name, values)) for name, values in roots.items()}
    levels, shared = (
        _indices(arrays, name, (mesh.nelements,), 0, 2**16) for name in ("levels", "shared")
    )
    _require((shared <= np.minimum(levels, np.append(levels[1:], 0))).all(), "levels")
    anchors = _indices(arrays, "anchors", levels.shape, 0, mesh.nvertices)
    return RefinementTree(
        levels, shared, anchors, int(_indices(arrays, "given_vertices", (), 0, mesh.nvertices + 1))
    )


def _under(kind: str, arrays: Arrays) -> dict[str, Any]:
    prefix = f"{kind}/"
    return {key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)}


def _indices(arrays: Arrays, key: str, shape: tuple[int, ...], low: int, bound: float) -> Indices:
    values = arrays[key]
    is_whole = values.dtype.kind in "iu" and values.shape == shape
    _require(is_whole and ((values >= low) & (values < bound)).all(), key)
    return frozen(values.astype(np.intp))


def _require(holds: Any, what: str) -> None:
    if not holds:
        raise MeshError(f"The stored mesh is damaged: its {what!r} are not valid.")
