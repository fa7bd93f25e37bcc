"""Place the lines that cut polygons in two, so that they meet and leave few short edges."""

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats, Indices, Mask
from ...support.ragged import Ragged
from .rings import Rings, cross, dot

# Heights are measured along a polygon's direction, from its middle, in parts of its extent.
_LARGEST_SHIFT = 0.15
# A line that misses a vertex should do so by this much.
_CLEARANCE = 0.08
# In a symmetric polygon the line leans forwards, or rounding would choose its side.
_LEAN = 1e-4
# A vertex this close to a line, relative to the polygon's smaller size, is on it.
_ON_LINE = 1e-6
# The points at which the height of a curved edge is taken.
_SAMPLES = np.linspace(0, 1, 33)
# A cell that is hardly thicker than its arc bulges approximates badly: a disc graded without this
# limit misses a linear function's gradient by 110% at degree 1.
_LARGEST_BULGE = 0.05


@dataclass(frozen=True, eq=False)
class _Heights:
    """Polygons seen along their directions. All is per entry, but for the last two."""

    entries: Ragged
    tails: Floats
    heads: Floats
    inward: Floats  # 1 if the polygon lies above the edge, and -1 if below
    bands: Floats  # (2, entry), the heights that an arc closes to the line; NaN if straight
    tolerances: Floats
    levels: Floats  # for each polygon, the height of the point that its line must meet, or NaN

    @classmethod
    def of(cls, rings: Rings, cells: Indices, lines: Floats) -> "_Heights":
        directions, points = np.vsplit(lines, 2)
        own, entries = rings.take(cells), rings.vertices.entries(cells)
        normals = directions[:, own.owners]
        heights = dot(own.spokes(own.first_points), normals)
        bands, bulges = np.full((2, len(heights)), np.nan), np.zeros(len(heights))
        if (arcs := np.flatnonzero(own.entry_arcs >= 0)).size:
            rises = dot(own.along(arcs, _SAMPLES)[0], normals[:, arcs, None])
            bands[:, arcs] = heights[arcs] + [rises.min(axis=1), rises.max(axis=1)]
            bulges[arcs] = np.ptp(rises - rises[:, -1:] * _SAMPLES, axis=1)
        low = entries.reduce(np.minimum, np.fmin(heights, bands[0]))
        extents = entries.reduce(np.maximum, np.fmax(heights, bands[1])) - low
        heights, bands = (
            (each - low[own.owners]) / extents[own.owners] - 0.5 for each in (heights, bands)
        )
        bands[:, bulges > _LARGEST_BULGE * extents[own.owners]] = [[-0.5], [0.5]]
        sizes = np.minimum(extents, rings.areas[cells] / extents)
        tolerances = (_ON_LINE * sizes + 4 * rings.ulps[cells]) / extents
        inward = np.sign(cross(own.vectors, normals))
        levels = (dot(points - own.first_points, directions) - low) / extents - 0.5
        return cls(
            entries, heights, heights[own.vertices.following], inward, bands, tolerances, levels
        )

    def take(self, rows: Indices) -> "_Heights":
        kept = self.entries.entries(rows)
        tails, heads, inward, bands = (
            each[..., kept.values] for each in (self.tails, self.heads, self.inward, self.bands)
        )
        entries = kept.of(self.entries.values)
        return _Heights(
            entries, tails, heads, inward, bands, self.tolerances[rows], self.levels[rows]
        )


def cut_ends(rings: Rings, cells: Indices, lines: Floats) -> tuple[Indices, Floats]:
    """Return the two ends of each cut, as entries and fractions of their edges; zero at a tail.

    ``lines`` is as from `cut_lines`. A polygon has no cut if it would not fall into just two
    pieces, or if the line comes near a curved edge, or if that bulges much.

    Of two neighbours that want different points of one edge, one waits, to meet the other's cut.
    """
    heights = _Heights.of(rings, cells, lines)
    opposite = rings.opposite
    # These have a spare last item, for the neighbour that is missing on the boundary.
    settled, owners = np.full(len(opposite) + 1, np.nan), np.append(rings.owners, -1)
    # In a scrambled order the rounds are few; by number, a row of cells would take one each.
    ranks = np.arange(len(rings) + 1) * (np.sqrt(5) - 1) / 2 % 1
    while len(heights.entries):
        offered = 1 - settled[opposite[heights.entries.values]]
        levels = np.where(np.isnan(heights.levels), _levels(heights, offered), heights.levels)
        ends, fractions = _crossings(heights, levels, offered)
        entries, rows = heights.entries.values[ends], heights.entries.owners[ends]
        wanted, slack = np.full((2, len(settled)), np.nan)
        is_new = fractions > 0
        new, facing = entries[is_new], opposite[entries[is_new]]
        wanted[new] = fractions[is_new]
        slack[new] = (
            heights.tolerances[rows[is_new]] / np.abs(heights.heads - heights.tails)[ends[is_new]]
        )
        differs = np.abs(wanted[new] + wanted[facing] - 1) > np.minimum(slack[new], slack[facing])
        waiting = np.unique(rows[is_new][differs & (ranks[owners[new]] < ranks[owners[facing]])])
        is_final = ~np.isin(rows, waiting)
        settled[entries[is_final]] = fractions[is_final]
        # Those that agree within the tolerance must share one point.
        agree = ~np.isnan(wanted[facing] + settled[facing] + settled[new]) & (new < facing)
        settled[facing[agree]] = 1 - settled[new[agree]]
        heights = heights.take(waiting)
    entries = np.flatnonzero(~np.isnan(settled))
    return entries, settled[entries]


def _levels(heights: _Heights, offered: Floats) -> Floats:
    """Choose the height of each line: through vertices if it clears the rest, and near the middle.

    The points that neighbours have ``offered`` on the edges, NaN if none, count as vertices.
    """
    is_offered: Mask = offered < 1
    points = heights.tails + offered * (heights.heads - heights.tails)
    values = np.append(heights.tails, points[is_offered])
    owners = np.append(heights.entries.owners, heights.entries.owners[is_offered])
    order = np.lexsort((values, owners))
    values, owners = values[order], owners[order]

    # Vertices at one height form a run. The last run of a polygon is outside the window.
    starts = np.flatnonzero(np.abs(np.diff(values, prepend=1)) > heights.tolerances[owners])
    stops = np.append(starts[1:], len(values))
    low, high, owners = values[starts], values[stops - 1], owners[starts]
    before, after = np.roll(high, 1), np.roll(low, -1)
    through = (low + high) / 2
    margins = np.minimum(_CLEARANCE, (after - high) / 2)
    between = np.clip(0, high + margins, after - margins).clip(-_LARGEST_SHIFT, _LARGEST_SHIFT)

    levels = np.array([through, between])
    gaps = np.minimum([low - before, between - high], [after - high, after - between])
    scores = np.minimum(gaps / _CLEARANCE, 1) - np.abs(levels) + _LEAN * levels
    scores[0] += np.where(stops - starts > 1, 0.7, 0.5)
    scores[0, np.abs(through) > _LARGEST_SHIFT] = -np.inf
    better, runs = scores.argmax(axis=0), np.arange(len(starts))
    order = np.lexsort((scores[better, runs], owners))
    return levels[better, runs][order[np.diff(owners, append=-1) != 0]]


def _crossings(heights: _Heights, levels: Floats, offered: Floats) -> tuple[Indices, Floats]:
    """Find where the boundaries change sides, for those polygons that do so exactly twice."""
    rows = heights.entries
    levels, tolerances = levels[rows.owners], heights.tolerances[rows.owners]
    tails, heads = heights.tails - levels, heights.heads - levels
    at_tail, at_head = (np.sign(h) * (np.abs(h) > tolerances) for h in (tails, heads))
    # An edge that lies on the line belongs to the side where the polygon is.
    whole = np.where((at_tail == 0) & (at_head == 0), heights.inward, at_tail + at_head)
    is_crossed = at_tail * at_head < 0
    first, last = (np.where(is_crossed, at, np.sign(whole)) for at in (at_tail, at_head))
    turns_over = first != last[rows.preceding]
    touches = (at_tail == 0) & (at_head * at_tail[rows.preceding] > 0)
    is_end = is_crossed | turns_over
    meets_arc = np.maximum(heights.bands[0] - levels, levels - heights.bands[1]) < _CLEARANCE / 2
    is_simple = (rows.reduce(np.add, is_end) == 2) & ~rows.reduce(
        np.logical_or, touches | meets_arc
    )
    ends = np.flatnonzero(is_end & is_simple[rows.owners])

    tails, rises, offered = tails[ends], (heads - tails)[ends], offered[ends]
    fractions = -tails / np.where(is_crossed[ends], rises, np.inf)
    meets = is_crossed[ends] & (np.abs(tails + offered * rises) <= tolerances[ends])
    return ends, np.where(meets, offered, np.abs(fractions))
