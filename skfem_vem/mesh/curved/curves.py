"""The curves that users give."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import MeshError
from ...support.arrays import EPSILON, Floats, Indices
from ..parsing import real_array
from ..planar.arcs import as_complex, as_vectors
from .fitting import fitted

# A curve is first searched at so many points.
_SAMPLES = 2**14
# A closed one is cut into so many edges, and those that fit poorly are cut so often.
_LOOP_EDGES, _MOST_CUTS = 48, 6


@dataclass(frozen=True, eq=False)
class Circle:
    """A circle, for ``mesh.with_curves``. Each edge takes the shorter way around it.

    Parameters
    ----------
    center
        Its coordinates, ``(2,)``.
    radius
        A positive number.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> square = vem.generate.squares(2).translated((-0.5, -0.5))
    >>> square = square.with_boundaries({"rim": square.boundary_facets()})
    >>> print(f"{square.with_curves({'rim': Circle((0, 0), 1)}).measures.sum():.12f}")
    3.141592653590
    """

    center: ArrayLike
    radius: float

    def __post_init__(self) -> None:
        center, radius = real_array(self.center, "center"), real_array(self.radius, "radius")
        if center.shape != (2,) or not np.isfinite(center).all():
            raise MeshError(f"center must be two finite numbers, not {self.center!r:.60}.")
        if radius.shape or not 0 < radius < np.inf:
            raise MeshError(f"radius must be a positive number, not {self.radius!r:.60}.")
        vars(self).update(center=tuple(center.tolist()), radius=float(radius))

    def nearest(self, points: Floats) -> Floats:
        center = np.reshape(self.center, (2, 1))
        arms = as_complex(points - center)
        is_on = np.abs(np.abs(arms) - self.radius) <= 2 * EPSILON * np.abs(points).max(axis=0)
        moved = center + as_vectors(self.radius * np.exp(1j * np.angle(arms)))
        return np.where(is_on, points, moved)

    def shapes(self, tails: Floats, heads: Floats) -> tuple[Floats, Floats]:
        """Return what `fitted` does, for edges between points of the curve."""
        arms = as_complex(tails - np.reshape(self.center, (2, 1)))
        turns = np.angle(1 + as_complex(heads - tails) / arms)
        is_ambiguous = np.abs(turns) > np.pi - 1e-6
        return np.outer(turns, [0, 0.5]), np.where(is_ambiguous, np.inf, 0)

    def loop(self) -> tuple[Floats, Floats, Floats]:
        """Return vertices around the curve, and the `shapes` of the edges from each to the next."""
        points = np.reshape(self.center, (2, 1)) + self.radius * np.array(
            [[1, 0, -1, 0], [0, 1, 0, -1]]
        )
        return points, np.tile([0, np.pi / 4], (4, 1)), np.zeros(4)


@dataclass(frozen=True, eq=False)
class Curve:
    """A parametrised curve, for ``mesh.with_curves``.

    It must not cross itself, and should be smooth between the vertices that lie on it. If its two
    ends meet, it is closed, and each edge takes the shorter way around it.

    Parameters
    ----------
    function
        It takes values of the parameter, ``(n,)``, and returns the points, ``(2, n)``, or a pair
        of their coordinates. The mesh keeps the shapes of its edges, and not the function.
    interval
        The first and the last value of the parameter.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> wave = Curve(lambda t: (t, 1 + np.sin(np.pi * t) / 10), (0, 1))
    >>> area = vem.generate.squares(4).with_curves({"top": wave}).measures.sum()
    >>> print(f"{area - 0.2 / np.pi:.12f}")
    1.000000000000
    """

    function: Callable[[Floats], Any]
    interval: tuple[float, float] = (0.0, 1.0)

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise MeshError(
                f"A Curve needs a function of its parameter, not {self.function!r:.60}."
            )
        ends = real_array(self.interval, "interval")
        if ends.shape != (2,) or not np.isfinite(ends).all() or ends[0] == ends[1]:
            raise MeshError(f"interval must be two different numbers, not {self.interval!r:.60}.")
        vars(self)["interval"] = tuple(ends.tolist())

    def nearest(self, points: Floats) -> Floats:
        path = _Path(self)
        moved = path(path.parameters(points))
        return np.where(np.abs(moved - points).max(axis=0) <= path.rounding, points, moved)

    def shapes(self, tails: Floats, heads: Floats) -> tuple[Floats, Floats]:
        """Return what `fitted` does, for edges between points of the curve."""
        path = _Path(self)
        starts, stops = path.parameters(tails), path.parameters(heads)
        if path.is_closed:
            stops -= np.round(path.share_of_length(stops) - path.share_of_length(starts))

        return path.shapes(starts, stops)

    def loop(self) -> tuple[Floats, Floats, Floats] | None:
        """Do as a `Circle` does, if the curve is closed."""
        if not (path := _Path(self)).is_closed:
            return None
        knots = np.linspace(0, 1, _LOOP_EDGES + 1)
        angles, errors = path.shapes(knots[:-1], knots[1:])
        for _ in range(_MOST_CUTS):
            if not (is_poor := (errors > 1e-8) | (np.abs(angles).sum(axis=1) > 0.5)).any():
                break
            knots = np.union1d(knots, path.cuts(knots[:-1][is_poor], knots[1:][is_poor]))
            angles, errors = path.shapes(knots[:-1], knots[1:])
        return path(knots[:-1]), angles, errors


class _Path:
    """A curve whose parameter runs from 0 to 1, and on around a closed one."""

    def __init__(self, curve: Curve) -> None:
        self._curve, self.is_closed = curve, False
        self._grid = np.linspace(0, 1, _SAMPLES + 1)
        self._points = self(self._grid)
        self._lengths = np.append(0, np.cumsum(np.hypot(*np.diff(self._points))))
        if not self._lengths[-1] > 0:
            raise MeshError("The function of a Curve gives one point for the whole interval.")
        self.rounding = 4 * EPSILON * np.abs(self._points).max()
        gap = np.hypot(*(self._points[:, -1] - self._points[:, 0]))
        self.is_closed = bool(gap <= 1e-9 * self._lengths[-1] + self.rounding)

    def __call__(self, s: Floats) -> Floats:
        flat = np.mod(s.ravel(), 1) if self.is_closed else s.ravel().clip(0, 1)
        first, last = self._curve.interval
        t = (first * (1 - flat) + last * flat).clip(min(first, last), max(first, last))
        advice = "It gets an array t of shape (n,), and returns (x, y), each of that shape."
        try:
            x, y = self._curve.function(t)
            points = np.array([np.broadcast_to(real_array(each, "x"), t.shape) for each in (x, y)])
        except (TypeError, ValueError) as error:
            raise MeshError(f"The function of a Curve failed: {error}. {advice}") from error
        if not (is_finite := np.isfinite(points).all(axis=0)).all():
            raise MeshError(
                f"The function of a Curve is not finite at t = {t[~is_finite][0]:.10g}."
            )
        return points.reshape(2, *s.shape)

    def shapes(self, starts: Floats, stops: Floats) -> tuple[Floats, Floats]:
        def sampler(rows: Indices, s: Floats) -> Floats:
            return self(starts[rows, None] * (1 - s) + stops[rows, None] * s)

        return fitted(sampler, len(starts))

    def cuts(self, starts: Floats, stops: Floats) -> Floats:
        """Return a corner within each interval, by closing in on its turn; or else the middle."""
        low, high, rows = starts, stops, np.arange(len(starts))
        for zoom in range(16):
            grid = np.linspace(low, high, 17, axis=1)
            steps = np.diff(as_complex(self(grid)))
            turns = np.abs(np.angle(steps[:, 1:] * steps[:, :-1].conj()))
            best = turns.argmax(axis=1)
            low, high = grid[rows, best], grid[rows, best + 2]
            if zoom == 4:  # by now a smooth curve looks straight, and rounding does not show yet
                is_corner = turns.max(axis=1) > 1e-3
        return np.where(is_corner, low + high, starts + stops) / 2

    def share_of_length(self, s: Floats) -> Floats:
        return np.floor(s) + np.interp(np.mod(s, 1), self._grid, self._lengths / self._lengths[-1])

    def parameters(self, points: Floats) -> Floats:
        """Return that of the nearest point, by bisection on the slope of the distance."""
        from scipy.spatial import cKDTree

        start = self._grid[cKDTree(self._points.T).query(points.T)[1]]
        low, high = start - 1 / _SAMPLES, start + 1 / _SAMPLES
        if not self.is_closed:
            low, high = low.clip(0), high.clip(max=1)
        for _ in range(52):
            middle = (low + high) / 2
            behind, at, ahead = self(middle + np.array([[-1e-7], [0], [1e-7]])).swapaxes(0, 1)
            is_short = ((at - points) * (ahead - behind)).sum(axis=0) < 0
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        candidates = np.array([start, low, high])
        distances = np.hypot(*(self(candidates) - points[:, None]))
        return np.take_along_axis(candidates, distances.argmin(axis=0)[None], axis=0)[0]
