"""Make the edges of Gmsh's mesh follow the curves of its geometry."""

from typing import Any

import numpy as np

from ..errors import MeshError, MeshWarning, TangledError
from ..mesh import Mesh
from ..mesh.building import built, plane_axes
from ..mesh.edge_shapes import shaped
from ..mesh.raw import RawMesh
from ..mesh.selection import matching_rows
from ..support.arrays import Floats, Indices, groups, lowest_linked
from ..support.reporting import format_point, warn

# A discrete curve is a chain of segments, as when a mesh was imported.
_STRAIGHT = ("Line", "Discrete curve")


def curved_mesh(model: Any, raw: RawMesh, node_tags: Indices) -> Mesh:
    """Build the mesh, whose points have these ascending tags in Gmsh's model."""
    raw.is_curved = False  # nothing is lost with the nodes of a higher order
    mesh, axes = built(raw), plane_axes(raw.points.T, raw.rings)
    tags = [tag for _, tag in model.getEntities(1) if model.getType(1, tag) not in _STRAIGHT]
    if not (parts := [_segments(model, tag) for tag in tags]):
        return mesh
    nodes, parameters = map(np.concatenate, zip(*parts, strict=True))
    curves = np.repeat(tags, [len(each) for each, _ in parts])
    # Gmsh also meshes the curves that belong to no surface.
    sides = np.column_stack([raw.rings.values, raw.rings.values[raw.rings.following]])
    is_side = matching_rows(nodes, node_tags[sides]) >= 0
    _report_missed(model, np.unique(curves[~is_side]).tolist())
    curves, parameters = curves[is_side], parameters[is_side]

    def sampler(rows: Indices, s: Floats) -> Floats:
        t = parameters[rows, :1] * (1 - s) + parameters[rows, 1:] * s
        points = np.empty((*s.shape, 3))
        for like in groups(curves[rows]):
            points[like] = _points(model, curves[rows[like[0]]], t[like])
        return np.moveaxis(points, 2, 0)[axes]

    try:
        return shaped(mesh, np.searchsorted(node_tags, nodes[is_side]).T, sampler)
    except TangledError as error:
        cell, place = error.args
        raise MeshError(
            f"Cell {cell}, at {place}, would be tangled: a curve bulges right through it. Choose "
            "a smaller size there, or ask for more edges per turn of the curves, as by "
            "gmsh.option.setNumber('Mesh.MeshSizeFromCurvature', 20)."
        ) from None


def _report_missed(model: Any, tags: list[int]) -> None:
    if missed := [tag for tag in tags if len(model.getAdjacencies(1, tag)[0])]:
        warn(
            f"The edges do not follow Gmsh's curves {missed!s:.60}, since the cells do not use "
            "their nodes. Do not join them into a compound, or use mesh.with_curves.",
            MeshWarning,
        )


def _points(model: Any, tag: int, t: Floats) -> Floats:
    return np.reshape(model.getValue(1, int(tag), t.ravel()), (*t.shape, 3))


def _segments(model: Any, tag: int) -> tuple[Indices, Floats]:
    """Return the tags of the two ends of each element on a curve, and their parameters."""
    _, elements, lists = model.mesh.getElements(1, tag)
    if not len(elements):
        return np.zeros((0, 2), dtype=np.intp), np.zeros((0, 2))
    nodes = lists[0].astype(np.intp).reshape(len(elements[0]), -1)[:, :2]
    (low,), (high,) = model.getParametrizationBounds(1, tag)
    inner, t = _inner_nodes(model, tag)
    inner, t = inner[is_corner := np.isin(inner, nodes)], t[is_corner]
    # The ends of a closed curve are one node, so they are told apart by their places in the chain.
    order = np.argsort(t)
    chain, t = inner[order], np.concatenate([[low], t[order], [high]])
    outer = nodes[~np.isin(nodes, inner)]
    if len(outer) == 2:
        places = np.array([model.mesh.getNode(node)[0] for node in outer])
        outer = outer[np.argsort(np.linalg.norm(places - _points(model, tag, t[0]), axis=1))]
    chain = np.concatenate([outer[:1], chain, outer[1:]])
    links = np.column_stack([chain[:-1], chain[1:]])
    if len(outer) != 2 or (matching_rows(links, nodes) < 0).any():
        raise MeshError(
            f"The nodes on Gmsh's curve {tag}, at {format_point(_points(model, tag, t[0]))}, do "
            "not follow it from end to end. Pass curved=False, and then use mesh.with_curves."
        )
    return links, np.column_stack([t[:-1], t[1:]])


def _inner_nodes(model: Any, tag: int) -> tuple[Indices, Floats]:
    """Return their tags and parameters. Gmsh lacks those of some nodes that it has copied."""
    nodes, coordinates, t = model.mesh.getNodes(1, tag)
    points = coordinates.reshape(-1, 3)
    rounding = 1e-10 * np.abs(points).max(initial=0)
    if len(t) != len(nodes) or (np.abs(points - _points(model, tag, t)) > rounding).any():
        t = model.getParametrization(1, tag, coordinates)
    return nodes.astype(np.intp), np.asarray(t)


def with_named_loops(mesh: Mesh) -> Mesh:
    """Name the boundary ``outer``, and the holes ``hole_0`` and so on, from left to right."""
    facets = mesh.boundary_facets()
    labels = lowest_linked(mesh.nvertices, *mesh.edges[:, facets])[mesh.edges[0, facets]]
    outer, holes = [], []
    for loop in (facets[rows] for rows in groups(labels)):
        points, weights = mesh.facet_centroids[:, loop], mesh.facet_measures[loop]
        center = np.average(points, axis=1, weights=weights)
        # By the divergence theorem, this has the sign of the area that the loop adds.
        if (((points - center[:, None]) * mesh.facet_normals[:, loop]) @ weights).sum() > 0:
            outer.append(loop)
        else:
            holes.append((center, loop))
    names = {"outer": np.concatenate(outer)}
    return mesh.with_boundaries(names | _numbered(holes, mesh.extent)).with_defaults()


def _numbered(holes: list[tuple[Floats, Indices]], extent: float) -> dict[str, Indices]:
    """Holes that are above one another, but for the error of their centres, count upward."""
    holes = sorted(holes, key=lambda hole: hole[0][0])
    x, y = np.reshape([center for center, _ in holes], (-1, 2)).T
    columns = np.cumsum(np.diff(x, prepend=x[:1]) > 1e-3 * extent)
    return {f"hole_{k}": holes[row][1] for k, row in enumerate(np.lexsort((y, columns)))}
