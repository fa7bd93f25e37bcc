"""Find the curved edges of a raw mesh of a higher order, and the vertices that hang on them."""

from dataclasses import dataclass

import numpy as np

from ..errors import MeshError
from ..support.arrays import Floats, Indices
from ..support.ragged import Ragged
from .digits import rounding_of
from .higher_order import Sides
from .parsing import check_coordinates, is_constant
from .planar.rings import dot
from .raw import RawMesh
from .selection import matching_rows
from .welding import neighbors_within


@dataclass(frozen=True, eq=False)
class CurvedEdges:
    """Parts of sides. It is a `Sampler` of them."""

    sides: Sides
    rows: Indices  # the side of each
    ends: Indices  # (2, edge)
    intervals: Floats  # (2, edge), of the side's parameter

    def __call__(self, edges: Indices, s: Floats) -> Floats:
        low, high = self.intervals[:, edges, None]
        return self.sides(self.rows[edges], low * (1 - s) + high * s)

    def parts_of(self, segments: Ragged) -> Ragged:
        """Replace those of some pairs of vertices that are whole sides by their parts."""
        pairs = segments.values.reshape(-1, 2)
        found = matching_rows(pairs, self.sides.ends.T)
        return Ragged.from_rows(
            np.vstack([pairs[found < 0], self.ends.T[np.isin(self.rows, found)]])
        )


def curved_edges(raw: RawMesh, axes: list[int], gap: float | None) -> tuple[CurvedEdges, Ragged]:
    """Also return the rings; given a ``gap``, with the vertices that hang on their curved sides."""
    assert raw.nodes is not None
    nodes = raw.nodes.nodes
    check_coordinates(nodes, np.arange(len(nodes)), raw.points.T)
    if raw.points.shape[1] == 3 and not is_constant(raw.points[nodes.values].T, 3 - sum(axes)):
        raise MeshError("The cells bulge out of their plane; a surface in 3D is not supported.")
    sides, cells, places = raw.nodes.sides(raw.points.T[axes], raw.point_data, raw.cell_data)
    used, rounding = np.unique(nodes.values), np.zeros(len(raw.points))
    rounding[used] = rounding_of(sides.points[:, used])
    is_bent = sides.are_bent(rounding)
    # A side that is straight for one cell and curved for the other comes last, to be reported.
    is_twin = ~is_bent & (matching_rows(sides.ends.T, sides.ends.T[is_bent]) >= 0)
    kept = np.concatenate([np.flatnonzero(is_bent), np.flatnonzero(is_twin)])
    sides, entries = sides.take(kept), (raw.rings.starts[cells] + places)[kept]
    hosts, fractions, vertices = _hanging(sides, raw.rings, entries, gap)

    rows = np.append(np.arange(len(kept)), hosts)
    starts = np.append(np.zeros(len(kept)), fractions)
    order = np.lexsort((starts, rows))
    rows, starts, tails = rows[order], starts[order], np.append(sides.ends[0], vertices)[order]
    is_last = np.diff(rows, append=-1) != 0
    heads = np.where(is_last, sides.ends[1, rows], np.roll(tails, -1))
    intervals = np.array([starts, np.where(is_last, 1, np.roll(starts, -1))])
    rings = raw.rings.with_inserted(entries[hosts], fractions, vertices)[0]
    return CurvedEdges(sides, rows, np.array([tails, heads]), intervals), rings


def _hanging(
    sides: Sides, rings: Ragged, entries: Indices, gap: float | None
) -> tuple[Indices, Floats, Indices]:
    """Return the side, the parameter and the number of each vertex within a side of one cell."""
    edges, numbers = rings.edges(sides.points.shape[1])
    is_loose = np.bincount(numbers) == 1
    hosts, vertices = np.flatnonzero(is_loose[numbers[entries]]), np.unique(edges[:, is_loose])
    if gap is None or not hosts.size:
        return hosts[:0], np.zeros(0), hosts[:0]
    probes = np.linspace(0, 1, 9)
    samples = sides(hosts, np.tile(probes, (len(hosts), 1)))
    lengths = np.hypot(*np.diff(samples)).sum(axis=1)
    rows, near = neighbors_within(sides.points[:, vertices], samples[:, :, 4], 0.75 * lengths)
    hosts, vertices, reach = hosts[rows], vertices[near], gap * lengths[rows]
    wanted = sides.points[:, vertices]
    s = probes[np.hypot(*(samples[:, rows] - wanted[:, :, None])).argmin(axis=1)]
    for _ in range(8):
        behind, at, ahead = np.moveaxis(sides(hosts, s[:, None] + [-1e-4, 0, 1e-4]), 2, 0)
        slopes = (ahead - behind) / 2e-4
        s = (s + dot(wanted - at, slopes) / dot(slopes, slopes).clip(1e-300)).clip(0, 1)
    is_on = np.hypot(*(wanted - at)) <= reach
    is_on &= (np.hypot(*(sides.points[:, sides.ends[:, hosts]] - wanted[:, None])) > reach).all(0)
    found = np.flatnonzero(is_on)[np.lexsort((s[is_on], hosts[is_on]))]
    # Of the copies of a vertex, which are yet to be welded, one is enough.
    found = found[np.diff(2 * hosts[found] + s[found], prepend=-1) > gap]
    return hosts[found], s[found], vertices[found]
