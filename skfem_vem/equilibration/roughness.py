"""How far data is from a polynomial on each simplex, which tells where quadrature may fail."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..data import Coefficient
from ..support.arrays import Floats, Indices, first_where
from .bends import Bend
from .polynomials import barycentric_rule, orthonormal, projector

# Beside the points of a rule, data is sampled this far from each vertex towards the centroid.
_DEPTH = 1e-3
# So many simplices of a batch are searched for a jump, in so many rounds of eight parts.
_SUSPECTS, _ROUNDS = 16, 9


@cache
def _sampling(dim: int, order: int, depth: float) -> tuple[Floats, Floats]:
    """Return barycentric points and weights. A vertex stands for what the rule leaves out."""
    nodes, weights = barycentric_rule(dim, order)
    vertices = (1 - depth) * np.eye(dim + 1) + depth / (dim + 1)
    return np.hstack([nodes, vertices]), np.append(weights, [1 / order] * (dim + 1))


@cache
def _misfit(dim: int, order: int, depth: float, degree: int) -> Floats:
    """Return the map from values at those points to what their projection leaves of them."""
    coefficients = np.pad(projector(dim, degree, order), [(0, 0), (0, dim + 1)])
    fit = orthonormal(_sampling(dim, order, depth)[0], degree).T @ coefficients
    return np.eye(len(fit)) - fit


@dataclass(frozen=True, eq=False)
class Suspects:
    """Segments along which a coefficient may jump."""

    coefficient: Coefficient
    cells: Indices
    ends: Floats  # (segment, dim, 2)
    least: Floats  # the size below which a jump does not count

    def jump(self) -> Floats | None:
        """Zoom in on the steepest part of each. Only at a jump does the step stay the same."""
        cells, ends, least, last = self.cells, self.ends, self.least, 0 * self.least
        for _ in range(_ROUNDS):
            if not cells.size:
                return None
            points = ends[:, :, :1] + np.diff(ends) * np.linspace(0, 1, 9)
            points[:, :, -1] = ends[:, :, 1]
            values = _scalar(np.moveaxis(self.coefficient(cells, points), 0, -1))
            steps = np.abs(np.diff(np.broadcast_to(values, (9, len(cells))), axis=0))
            ends = np.take_along_axis(points, steps.argmax(axis=0)[:, None, None] + [0, 1], axis=2)
            step = steps.max(axis=0)
            is_steady, kept = np.abs(step - last) < 0.05 * step, step > least
            cells, ends, least, last = cells[kept], ends[kept], least[kept], step[kept]
        row = first_where(is_steady[kept])
        return None if row is None else ends[row].mean(axis=1)


class Samples:
    """A coefficient at the points of a rule and next to the vertices, on simplices of any rank."""

    def __init__(
        self,
        coefficient: Coefficient,
        cells: Indices,
        corners: Floats,
        order: int,
        known: Floats | None = None,
        at_vertices: bool = False,
        bend: Bend | None = None,
    ) -> None:
        """``corners`` is ``(dim, vertex, n)``, and ``known`` the values at the rule's points."""
        self._coefficient, self._cells, self._corners = coefficient, cells, corners
        rank, self._bend = corners.shape[1] - 1, bend
        # On a line the rule has hardly more points than the fit has terms, so take a finer one.
        self._rule = rank, order + 10 * (rank == 1), _DEPTH * (not at_vertices)
        self._degree = order // 2 - 1
        self._nodes, self._weights = _sampling(*self._rule)
        new = self._nodes if known is None else self._nodes[:, -rank - 1 :]
        # Offsets from one vertex keep a point on a facet that is parallel to the axes.
        points = corners[:, :1] + new[1:].T @ (corners[:, 1:] - corners[:, :1])
        if bend is not None:
            points += bend.shifts(new)
        if at_vertices:
            points[:, -rank - 1 :] = corners
        values = np.moveaxis(coefficient(cells, points.transpose(2, 0, 1)), 0, -1)
        self._values = np.empty((*values.shape[:-2], len(self._weights), len(cells)))
        self._values[..., -new.shape[1] :, :] = values
        if known is not None:
            self._values[..., : -rank - 1, :] = known

    def uncertainty(self) -> Floats:
        """Return by how much the rule may miss the mean of the data times a polynomial of size 1.

        That is at most twice what a polynomial fit misses. But the rule is exact for twice the
        fit's degree, and is taken to gain a quarter as much from that as the fit gained from
        doubling its own.
        """
        values = self._values.reshape(-1, *self._values.shape[-2:])
        missed, before = (
            self._weights @ np.abs(_misfit(*self._rule, degree) @ (values - values[:, :1]))
            for degree in (self._degree, (self._degree - 1) // 2)
        )
        return 2 * (missed * np.minimum(4 * missed / np.where(before > 0, before, 1), 1)).sum(
            axis=0
        )

    def suspects(self, least: float) -> Suspects:
        """A jump counts from this part of the data's size on; for a tensor, of its local size."""
        values = _scalar(self._values)
        least *= 1 if self._values.ndim == 4 else max(values.max(), -values.min())
        missed = _misfit(*self._rule, self._degree) @ values
        spread = np.ptp(missed, axis=0)
        rows = np.flatnonzero(spread > least / 4)
        rows = rows[np.argsort(spread[rows])[-_SUSPECTS:]]
        # On either side of a jump, the fit is too high at one point and too low at another.
        pairs = np.column_stack([missed[:, rows].argmin(axis=0), missed[:, rows].argmax(axis=0)])
        extremes = np.column_stack([values[:, rows].argmin(axis=0), values[:, rows].argmax(axis=0)])
        rows, places = np.tile(rows, 2), np.vstack([pairs, extremes])
        ends = np.einsum("dvn,vne->nde", self._corners[..., rows], self._nodes[:, places])
        if self._bend is not None:
            shifts = self._bend.take(rows).shifts(self._nodes).transpose(2, 0, 1)
            ends += np.take_along_axis(shifts, places[:, None], axis=2)
        return Suspects(self._coefficient, self._cells[rows], ends, np.full(len(rows), least))


def _scalar(values: Floats) -> Floats:
    """Mix the components of ``(..., point, n)``. Of a diffusion take the logarithm."""
    if values.ndim == 2:
        return values
    mix = np.sqrt([2, 3, 5])[: len(values)] / 2
    mixed = np.tensordot(mix, values, 1)
    return mixed if mixed.ndim == 2 else np.log(np.tensordot(mix, mixed, 1))


def first_jump(suspects: Iterable[Suspects]) -> Floats | None:
    """Search the segments of one coefficient all at once."""
    if not (found := list(suspects)):
        return None
    cells, ends, least = (
        np.concatenate([getattr(each, name) for each in found])
        for name in ("cells", "ends", "least")
    )
    return Suspects(found[0].coefficient, cells, ends, least).jump()
