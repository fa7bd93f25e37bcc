"""The record of how a set of polygons was cut into smaller ones."""

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats, Indices
from ...support.ragged import Ragged
from .rings import Rings


@dataclass(frozen=True, eq=False)
class Subdivision:
    """Polygons, with the cell and the edge of the original ones that each part came from."""

    rings: Rings
    parent_cells: Indices  # per polygon
    parent_edges: Indices  # per entry; -1 for an edge that crosses its parent cell

    @classmethod
    def identity(cls, rings: Rings) -> "Subdivision":
        return cls(rings, np.arange(len(rings)), rings.edge_numbers)

    def replaced(
        self, points: Floats, children: Ragged, parents: Indices, sources: Indices
    ) -> "Subdivision":
        """Put ``children`` in the place of their ``parents``, and keep all other polygons.

        ``sources`` holds, per entry of the children, the entry whose edge it is, or -1.
        """
        old = self.rings.vertices
        kept = np.flatnonzero(np.bincount(parents, minlength=len(old)) == 0)
        kept_entries = old.entries(kept)
        parents = np.concatenate([kept, parents])
        order = np.argsort(parents, kind="stable")
        joined = old.take(kept).followed_by(children)
        entries = joined.entries(order)
        sources = np.concatenate([kept_entries.values, sources])[entries.values]
        return Subdivision(
            Rings(points, entries.of(joined.values), arcs=self.rings.arcs),
            self.parent_cells[parents[order]],
            np.where(sources < 0, -1, self.parent_edges[sources]),
        )


def with_vertices(rings: Rings, edges: Indices, along: Floats) -> tuple[Rings, Indices]:
    """Add vertices on edges, at fractions of their lengths, to the polygons on both sides.

    They are numbered in that order. Also returns the old entry that each new one is a part of.
    """
    numbers, (low, high) = rings.points.shape[1] + np.arange(len(edges)), rings.edges[:, edges]
    points = rings.points[:, low] + rings.along_edges(edges, along[:, None])[0][:, :, 0]
    if (arcs := rings.arcs) is not None:
        rows = arcs.find(low, high)
        fractions = np.where(arcs.ends[0, rows] == low, along, 1 - along)
        arcs = arcs.divided(rows[rows >= 0], fractions[rows >= 0], numbers[rows >= 0])
    first, last = rings.edge_entries[:, edges]
    inner = first != last
    hosts = np.concatenate([first, last[inner]])
    longer, sources = rings.vertices.with_inserted(
        hosts,
        flip_descending(rings, hosts, np.concatenate([along, along[inner]])),
        np.concatenate([numbers, numbers[inner]]),
    )
    return Rings(np.hstack([rings.points, points]), longer, arcs=arcs), sources


def flip_descending(rings: Rings, entries: Indices, fractions: Floats) -> Floats:
    """Convert between fractions from an entry's tail and from its edge's lower vertex."""
    return np.where(rings.tails[entries] < rings.heads[entries], fractions, 1 - fractions)
