"""Stand in for curved edges by many short straight ones, for programs that know no curves."""

from dataclasses import replace

import numpy as np

from ..support.arrays import Floats, Indices, Numbers
from ..support.ragged import Ragged, spans
from .base import Mesh
from .curved.triangles import needed_parts, parts_by_turn, subdivided
from .planar.polygon import MeshPolygon
from .planar.rings import Rings

# A chord of this turn misses a circle by 1/3200 of the radius, which is less than a pixel.
_LARGEST_TURN = 0.05


def faceted(mesh: Mesh) -> Mesh:
    """Return the same cells, names and data, with further vertices on the curves after the others.

    A mesh without curves comes back as it is.
    """
    if not isinstance(mesh, MeshPolygon) or mesh.rings.arcs is None:
        return mesh
    rings, cells = mesh.rings, np.flatnonzero(mesh.is_curved_cell)
    parts = parts_by_turn(rings, _LARGEST_TURN)
    edges = rings.edge_numbers[rings.vertices.entries(cells).values]
    parts[edges] = np.maximum(parts[edges], needed_parts(rings.take(cells)))
    outlines, sources = subdivided(rings, parts)
    outlines = replace(outlines, arcs=None)
    firsts = outlines.vertices.starts.copy()
    firsts[cells] = _best_apexes(outlines, cells, mesh.nvertices)
    entries = Ragged(np.arange(len(sources)), outlines.vertices.offsets).starting_at(firsts)
    fine = MeshPolygon.from_valid_rings(Rings(outlines.points, entries.of(outlines.tails)))
    facets = rings.edge_numbers[sources[entries.values[fine.rings.edge_entries[0]]]]
    steps = spans(np.ones_like(parts), parts - 1)
    ends, fractions = mesh.edges[:, steps.owners], steps.values / parts[steps.owners]
    point_data = {name: _along(values, ends, fractions) for name, values in mesh.point_data.items()}
    return mesh.handed_over(fine, np.arange(mesh.nelements), facets).with_data(point_data)


def _best_apexes(outlines: Rings, cells: Indices, count: int) -> Indices:
    """Return for each cell the entry, of one of the first vertices, whose fan folds over least.

    VTK measures a polygon as the fan from its first vertex, which could cover a part of a hole.
    """
    entries = outlines.vertices.entries(cells)
    entries = entries.keep(outlines.tails[entries.values] < count)
    copies = Rings(outlines.points, outlines.vertices.take(cells[entries.owners]))
    fans = copies.fan_areas(outlines.points[:, outlines.tails[entries.values]])
    folds = np.round(copies.vertices.reduce(np.add, np.abs(fans)) / copies.areas, 9)
    return entries.values[np.lexsort((folds, entries.owners))[entries.starts]]


def _along(values: Numbers, ends: Indices, fractions: Floats) -> Numbers:
    """Numbers are interpolated, a mask must hold at both ends, and a label is the nearer end's."""
    (low, high), shares = values[ends], fractions.reshape(-1, *[1] * (values.ndim - 1))
    if values.dtype.kind in "fc":
        with np.errstate(invalid="ignore"):
            added = (low * (1 - shares) + high * shares).astype(values.dtype)
    else:
        added = low & high if values.dtype == bool else np.where(shares <= 0.5, low, high)
    return np.concatenate([values, added])
