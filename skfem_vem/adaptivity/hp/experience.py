"""What the earlier steps have shown of each cell."""

from dataclasses import dataclass, fields

import numpy as np

from ...mesh import Mesh, MeshPolygon
from ...support.arrays import Floats, Indices, Mask, indicator

# A child holds a singular point if it keeps this share of its family's indicators, and more of its
# parent's than the first of these. From the second on, it holds a feature that is not yet resolved.
_CONCENTRATED, _SLOW, _STALLED = 0.75, 0.1, 0.9
# After so many such cuts in a row, the point is taken to be the vertex that the children kept.
_CONFIRMED = 2
# It is given up once the indicators there fall as fast as the areas do, as under a bounded error.
_SMOOTH = 0.13
# The boundary turns inwards by at least this angle at a corner that counts as singular at once.
_REENTRANT = 0.9


@dataclass(frozen=True, eq=False)
class Move:
    """What one step does to each cell."""

    raises: Indices  # of the degree
    cuts: Indices  # levels
    is_one_way: Mask


@dataclass(frozen=True, eq=False)
class Experience:
    decay: Floats  # of the indicator, when the degree was last raised by one; or NaN
    shrinking: Floats  # of the indicator, at the last cut
    is_singular: Mask
    focus: Indices  # the vertex at which a singular point would be
    streak: Indices  # the number of cuts that have pointed to it

    @classmethod
    def none(cls, mesh: Mesh) -> "Experience":
        count, focus = mesh.nelements, _oldest_vertices(mesh)
        streak = np.zeros(count, dtype=np.intp)
        if isinstance(mesh, MeshPolygon):
            rings = mesh.rings
            at_corners = _is_reentrant(mesh)[rings.tails]
            focus[cells := rings.owners[at_corners]] = rings.tails[at_corners]
            streak[cells] = _CONFIRMED
        return cls(np.full(count, np.nan), np.full(count, 0.4), streak > 0, focus, streak)

    @property
    def is_at_point(self) -> Mask:
        return self.is_singular & (self.streak >= _CONFIRMED)

    def after(self, move: Move, old: Floats, mesh: Mesh, new: Floats) -> "Experience":
        """Compare the indicators before and after a move, which gave this mesh."""
        parents = mesh.parents
        assert parents is not None
        before = Experience(*(getattr(self, each.name)[parents] for each in fields(self)))
        raises, cuts, tiny = move.raises[parents], move.cuts[parents], np.finfo(float).tiny
        factors = (new / (old[parents] + 1e-30 * old.sum() + tiny)) ** (1 / (raises + cuts).clip(1))
        decay = np.where(cuts > 0, np.nan, np.where(raises > 0, factors, before.decay))

        keeps_focus = has_vertices(mesh, before.focus)
        is_concentrated = new > _CONCENTRATED * np.bincount(parents, new)[parents]
        was_suspect = keeps_focus & (before.streak > 0)
        is_singular = (factors > _SLOW) & (is_concentrated | was_suspect)
        # The cells at a point decide together whether it is still singular.
        at_point = keeps_focus & before.is_at_point
        excess = (at_point & (cuts > 0)) * new * np.sign(factors - _SMOOTH)
        holds = np.bincount(before.focus, excess)[before.focus] >= 0
        is_singular = np.where(before.is_at_point, at_point & holds, is_singular)
        is_judged = (cuts > 0) | before.is_at_point
        counts = is_singular & (
            before.is_at_point | ~move.is_one_way[parents] & (factors < _STALLED)
        )
        return Experience(
            decay,
            np.where(cuts > 0, factors, before.shrinking),
            np.where(is_judged, is_singular, before.is_singular),
            np.where(was_suspect, before.focus, _oldest_vertices(mesh)),
            np.where(is_judged, counts * (was_suspect * before.streak + 1), before.streak),
        )._shared(mesh)

    def _shared(self, mesh: Mesh) -> "Experience":
        """All cells at a singular point know of it, or some would be left too large."""
        rows = mesh.cell_entities[0]
        is_point = indicator(self.focus[self.is_at_point], mesh.nvertices)[rows.values]
        is_new = is_point & ~self.is_at_point[rows.owners]
        cells = rows.owners[is_new]
        self.focus[cells], self.streak[cells] = rows.values[is_new], _CONFIRMED
        self.is_singular[cells] = True
        return self


def has_vertices(mesh: Mesh, vertices: Indices) -> Mask:
    """Tell whether each cell has its one of the vertices."""
    rows = mesh.cell_entities[0]
    return rows.reduce(np.logical_or, rows.values == vertices[rows.owners])


def _oldest_vertices(mesh: Mesh) -> Indices:
    """That of a child is the corner that it has from its parent."""
    return (rows := mesh.cell_entities[0]).reduce(np.minimum, rows.values)


def _is_reentrant(mesh: MeshPolygon) -> Mask:
    rings = mesh.rings
    ahead, behind = rings.vectors, -rings.vectors[:, rings.vertices.preceding]
    angles = np.angle((behind[0] + 1j * behind[1]) / (ahead[0] + 1j * ahead[1])) % (2 * np.pi)
    is_corner = np.bincount(rings.tails, angles, mesh.nvertices) > np.pi + _REENTRANT
    ends = mesh.facets[:, (mesh.f2t[1] < 0) & ~mesh.is_curved_facet]
    return is_corner & (np.bincount(ends.ravel(), minlength=mesh.nvertices) > 0)
