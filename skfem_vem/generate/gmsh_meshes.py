"""Meshes of simplices, by Gmsh."""

import traceback
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import MeshError
from ..mesh import Mesh, shapes
from ..mesh.building import built
from ..mesh.edge_shapes import NO_CURVED_SOLIDS
from ..mesh.elements import Elements, physical_groups
from ..support.arrays import Indices
from ..support.ragged import Ragged
from ..support.reporting import require_integer
from .gmsh_curves import curved_mesh, with_named_loops
from .gmsh_process import own_gmsh
from .gmsh_state import Size, checked_length, gmsh_api, sized
from .outline import named_rings, polygon_of


def gmsh(
    geometry: Any,
    size: Size | None = None,
    *,
    holes: Iterable[Any] = (),
    height: float | None = None,
    dim: int | None = None,
    curved: bool = False,
) -> Mesh:
    """Mesh a geometry with triangles or tetrahedra. This needs the extra ``gmsh``.

    Parameters
    ----------
    geometry
        A pygmsh geometry, inside its ``with`` block; its physical groups become names. Or an
        outline ``(n, 2)`` or a shapely polygon, whose boundaries are named ``outer``, ``hole_0``
        and so on, and after the sides of its bounding box. Gmsh's options apply to a pygmsh
        geometry, but an outline is meshed in a process of its own, with the defaults.
    size
        The length of the edges, in the units of the geometry: a number, or a function of one point
        ``(dim,)``. By default what the geometry says, or for an outline a tenth of its extent.
    holes
        Outlines ``(n, 2)`` or shapely polygons to cut out of the outline.
    height
        If given, the outline becomes a solid that reaches from z = 0 to this.
    dim
        Of a pygmsh geometry, the dimension to mesh; by default the highest that it has.
    curved
        Let the edges on the curves of a pygmsh geometry follow them, on the boundary and inside.
        This is for 2D. Unless physical groups name some curves, the boundary is then named as that
        of an outline is, with the holes numbered from left to right, and then upward.

    Returns
    -------
    Mesh
        A `MeshPolygon` or a `MeshPolyhedron`. `dual` and `agglomerate` turn its simplices into
        cells with more sides.
    """
    api = gmsh_api()
    if size is not None and not callable(size):
        size = checked_length(size, "size")
    if not hasattr(geometry, "generate_mesh"):
        if dim not in (None, 2 if height is None else 3):
            raise MeshError("An outline gives dim=2, or with a height dim=3.")
        if curved:
            raise MeshError(
                "An outline has only straight sides. For curved=True pass a pygmsh geometry; or "
                "name the curves afterwards, as in mesh.with_curves({'hole_0': Circle(...)})."
            )
        return _of_outline(geometry, list(holes), size, height)
    if list(holes) or height is not None:
        raise MeshError("holes and height are for outlines; build them into the geometry.")
    if not api.isInitialized():
        raise MeshError("A pygmsh geometry exists only inside its `with` block; call this there.")
    geometry.synchronize()
    api.model.mesh.clear()
    dim = require_integer("dim", api.model.getDimension() if dim is None else dim, 2, 3, MeshError)
    if curved and dim == 3:
        raise MeshError(NO_CURVED_SOLIDS)
    with sized(api, size, np.zeros(3), 1.0, dim):
        try:
            geometry.generate_mesh(dim=dim)
        except AssertionError as error:
            # After meshing, pygmsh's own conversion fails on a region of mixed cells.
            if traceback.extract_tb(error.__traceback__)[-1].name != "extract_to_meshio":
                raise
    elements, node_tags = _elements(api, dim)
    if not curved:
        return built(elements.raw())
    mesh = curved_mesh(api.model, elements.raw(), node_tags)
    return mesh if mesh.boundaries else with_named_loops(mesh)


def _of_outline(outline: Any, holes: list[Any], size: Size | None, height: float | None) -> Mesh:
    polygon, dim = polygon_of(outline, holes), 2 if height is None else 3
    # Gmsh's tolerances are absolute, so it gets the outline at unit size.
    low, high = np.reshape(polygon.bounds, (2, 2))
    origin, scale = np.append(low, 0), float(2 ** np.ceil(np.log2((high - low).max())))
    with own_gmsh() as api:
        model, bases = api.model, []
        sides: dict[str, list[int]] = defaultdict(list)
        for rings in named_rings(polygon, holes):
            loops = []
            for name, corners in rings:
                points = [model.geo.addPoint(*(corner - low) / scale, 0) for corner in corners]
                lines = [model.geo.addLine(a, b) for a, b in pairwise([*points, points[0]])]
                loops.append(model.geo.addCurveLoop(lines))
                sides[name] += lines
            bases.append((2, model.geo.addPlaneSurface(loops)))
        if height is not None:
            model.geo.extrude(bases, 0, 0, checked_length(height, "height") / scale)
        model.geo.synchronize()
        for name, lines in sides.items():
            walls = [
                s for line in lines for s in model.getAdjacencies(1, line)[0] if (2, s) not in bases
            ]
            model.addPhysicalGroup(dim - 1, lines if dim == 2 else walls, name=name)
        with sized(api, (high - low).max() / 10 if size is None else size, origin, scale, dim):
            model.mesh.generate(dim)
        raw = _elements(api, dim)[0].raw()
    raw.points, raw.is_connected = origin + scale * raw.points, True
    return built(raw).with_defaults()


def _elements(api: Any, dim: int) -> tuple[Elements, Indices]:
    """Return the cells and the named elements of the current model, and their nodes' tags."""
    model, count = api.model, 0
    kinds: list[Indices] = []
    nodes: list[Ragged] = []
    members: dict[tuple[int, int], list[Indices]] = {}
    for entity in model.getEntities():
        groups = model.getPhysicalGroupsForEntity(*entity)
        if entity[0] != dim and not len(groups):
            continue
        for kind, _, tags in zip(*model.mesh.getElements(*entity), strict=True):
            _, _, _, width, _, corners = model.mesh.getElementProperties(kind)
            nodes.append(Ragged.from_rows(tags.astype(np.intp).reshape(-1, width)))
            kinds.append(np.full(len(nodes[-1]), shapes.standard(entity[0], corners, width)))
            for group in groups:
                members.setdefault((entity[0], int(group)), []).append(
                    count + np.arange(len(nodes[-1]))
                )
            count += len(nodes[-1])
    if not count:
        raise MeshError("Gmsh made no cells. Does the geometry have a surface or a volume?")
    tags, coordinates, _ = model.mesh.getNodes()
    rows, order = Ragged.joined(nodes), np.argsort(tags)
    used, numbers = np.unique(rows.values, return_inverse=True)
    points = coordinates.reshape(-1, 3)[order[np.searchsorted(tags[order].astype(np.intp), used)]]
    # Each time that pygmsh meshes, it adds its groups again, and those copies have no names.
    names = {key: model.getPhysicalName(*key) for key in members}
    first = {
        (key[0], *model.getEntitiesForPhysicalGroup(*key)): key for key in sorted(members)[::-1]
    }
    named = physical_groups(
        {
            key: np.concatenate(parts)
            for key, parts in members.items()
            if names[key] or key in first.values()
        },
        names,
    )
    return Elements(
        points, np.concatenate(kinds), Ragged(numbers, rows.offsets), groups=named
    ), used
