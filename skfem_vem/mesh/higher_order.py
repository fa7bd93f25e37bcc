"""The sides of triangles and quadrilaterals of a higher order, as Gmsh and VTK list their nodes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..errors import MeshError
from ..support.arrays import Floats, Indices, Mask, Numbers, first_where, groups
from ..support.ragged import Ragged
from . import shapes
from .planar.rings import cross

# The arrays that VTK keeps beside its cells of any order.
WEIGHTS, DEGREES = "RationalWeights", "HigherOrderDegrees"
# Beyond this, polynomials through equally spaced nodes are mostly rounding.
_HIGHEST = 20
# A side that bulges by this part of its length is curved, however few digits the file has.
_PLAIN_BULGE = 0.01


@dataclass(frozen=True, eq=False)
class Sides:
    """Polynomial or rational curves."""

    points: Floats  # (2, n)
    nodes: Ragged  # from one end to the other, at equal steps of the parameter
    is_bezier: Mask  # whether those are control points
    weights: Floats | None = None  # of the points, as control points

    @property
    def ends(self) -> Indices:
        return self.nodes.values[np.array([self.nodes.starts, self.nodes.offsets[1:] - 1])]

    def take(self, rows: Indices) -> "Sides":
        return replace(self, nodes=self.nodes.take(rows), is_bezier=self.is_bezier[rows])

    def __call__(self, rows: Indices, s: Floats) -> Floats:
        """Return ``(2, row, point)`` at the parameters ``(row, point)``."""
        result = np.empty((2, *s.shape))
        for like in groups(self.nodes.sizes[rows], 1 * self.is_bezier[rows]):
            nodes = self.nodes.stack(rows[like])
            if self.is_bezier[rows[like[0]]]:
                shares = _bernstein(nodes.shape[1] - 1, s[like])
                shares *= 1 if self.weights is None else self.weights[nodes][:, None]
                shares /= shares.sum(axis=2, keepdims=True)
            else:
                shares = _lagrange(nodes.shape[1] - 1, s[like])
            tails = self.points[:, nodes[:, :1]]
            offsets = np.einsum("nqk,dnk->dnq", shares, self.points[:, nodes] - tails)
            result[:, like] = tails + offsets
        return result

    def are_bent(self, rounding: Floats) -> Mask:
        """Tell which have a node further from the chord than its ``rounding`` explains."""
        tails, heads = self.points[:, self.ends].swapaxes(0, 1)
        owners, lengths = self.nodes.owners, np.hypot(*(heads - tails))
        arms = self.points[:, self.nodes.values] - tails[:, owners]
        swept = self.nodes.reduce(np.maximum, np.abs(cross((heads - tails)[:, owners], arms)))
        noise = self.nodes.reduce(np.maximum, rounding[self.nodes.values])
        return swept > np.minimum(noise, _PLAIN_BULGE * lengths) * lengths


def _lagrange(order: int, s: Floats) -> Floats:
    steps = np.arange(order + 1)
    others = np.array([np.delete(steps, k) for k in steps])
    return np.prod((order * s[..., None, None] - others) / (steps[:, None] - others), axis=-1)


def _bernstein(order: int, s: Floats) -> Floats:
    k, s = np.arange(order + 1), s[..., None]
    return np.array([math.comb(order, each) for each in k]) * s**k * (1 - s) ** (order - k)


@dataclass(frozen=True, eq=False)
class CellNodes:
    """All the nodes of each cell in 2D. The corners come first, and then those within each side."""

    shapes: Indices
    nodes: Ragged

    def take(self, cells: Indices) -> "CellNodes":
        return CellNodes(self.shapes[cells], self.nodes.take(cells))

    def sides(
        self, points: Floats, point_data: Mapping[str, Numbers], cell_data: Mapping[str, Numbers]
    ) -> tuple[Sides, Indices, Indices]:
        """Return the sides of the cells of a higher order, their cells, and their places there."""
        cells = np.flatnonzero(
            np.isin(self.shapes, [*shapes.STRAIGHTENED, shapes.QUADRATIC_POLYGON])
        )
        degrees, parts = self._degrees(cell_data.get(DEGREES)), []
        for like in groups(self.shapes[cells], self.nodes.sizes[cells], *degrees[cells].T):
            cell, nodes = cells[like[0]], self.nodes.stack(cells[like])
            if (layout := _layout(self.shapes[cell], nodes.shape[1], degrees[cell])) is None:
                raise MeshError(
                    f"Cell {cell} has {nodes.shape[1]} nodes, which fit no order up to {_HIGHEST} "
                    f"of its type, {self.shapes[cell]} in VTK's numbering."
                )
            parts += [
                (Ragged.from_rows(nodes[:, side]), cells[like], np.full(len(like), place))
                for place, side in enumerate(layout)
            ]
        rows, owners, places = zip((Ragged.joined([]), cells[:0], cells[:0]), *parts, strict=True)
        cells, lists = np.concatenate(owners), Ragged.joined(rows)
        is_bezier = np.isin(self.shapes[cells], (shapes.BEZIER_TRIANGLE, shapes.BEZIER_QUAD))
        weights = _weights(point_data.get(WEIGHTS), lists.values[is_bezier[lists.owners]])
        return Sides(points, lists, is_bezier, weights), cells, np.concatenate(places)

    def _degrees(self, given: Numbers | None) -> Indices:
        """Return those of VTK's quadrilaterals in their two directions, or else zeros."""
        degrees = np.zeros((len(self.shapes), 2), dtype=np.intp)
        if given is not None and given.ndim == 2 and given.shape[1] >= 2:
            cells = np.isin(self.shapes, (shapes.LAGRANGE_QUAD, shapes.BEZIER_QUAD))
            degrees[cells] = np.nan_to_num(given[cells, :2].real).clip(0, _HIGHEST + 1)
        return degrees


def _weights(given: Numbers | None, used: Indices) -> Floats | None:
    if given is None or not used.size:
        return None
    weights = given.real.reshape(len(given), -1)[:, 0].astype(float)
    if (row := first_where(~((weights[used] > 0) & (weights[used] < np.inf)))) is not None:
        raise MeshError(f"Node {used[row]} has {WEIGHTS} of {weights[used[row]]}; it must be > 0.")
    return weights


def _layout(shape: int, count: int, degrees: Indices) -> list[list[int]] | None:
    """Return the places of each side's nodes among those of a cell, in order around it."""
    orders = _orders(shape, count, *degrees.tolist())
    if not orders or max(orders) > _HIGHEST:
        return None
    start, sides = len(orders), []
    for place, order in enumerate(orders):
        inner = list(range(start, start := start + order - 1))
        # These two list the nodes of opposite sides in the same direction.
        if shape in (shapes.LAGRANGE_QUAD, shapes.BEZIER_QUAD) and place >= 2:
            inner.reverse()
        sides.append([place, *inner, (place + 1) % len(orders)])
    return sides


def _orders(shape: int, count: int, first: int, second: int) -> list[int]:
    """Return the order of each side, or nothing if the number of nodes fits none."""
    if shape == shapes.QUADRATIC_POLYGON:
        return [2] * (count // 2) * (count % 2 == 0)
    if first and second:
        return [first, second] * 2 * (count == (first + 1) * (second + 1))
    corners = shapes.CORNER_COUNTS[shapes.STRAIGHTENED[shape]]
    if (corners, count) in ((3, 7), (4, 6)):
        return [2, 2, 2] if corners == 3 else [2, 1, 2, 1]
    order = math.isqrt(2 * count if corners == 3 else count) - 1
    full = (order + 1) * (order + 2) // 2 if corners == 3 else (order + 1) ** 2
    if count == full and shape not in (shapes.HOLLOW_TRIANGLE, shapes.HOLLOW_QUAD):
        return [order] * corners
    return [count // corners] * corners * (count % corners == 0 and shape not in shapes.FULL)
