"""Let a discrete function learn, from within a user's function, where it is being sampled.

It then need not search for the points, and the coefficient learns that it is discrete.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Indices
from ..mesh import Mesh


@dataclass(eq=False)
class Sampling:
    mesh: Mesh
    cells: Indices
    points: Floats  # (cell, dim, point)
    functions: list[object] = field(default_factory=list)  # the discrete ones that were called


_current: ContextVar[Sampling | None] = ContextVar("sampling", default=None)


@contextmanager
def sampling(mesh: Mesh, cells: Indices, points: Floats) -> Iterator[Sampling]:
    token = _current.set(current := Sampling(mesh, cells, points))
    try:
        yield current
    finally:
        _current.reset(token)


def has_met_discrete_function() -> bool:
    return (current := _current.get()) is not None and bool(current.functions)


def sampling_at(x: Floats, function: object) -> Sampling | None:
    """Note that a discrete function was called; return the sampling if ``x`` is its points."""
    if (current := _current.get()) is None:
        return None
    current.functions.append(function)
    points = current.points.swapaxes(0, 1)
    return (
        current
        if x.size == points.size and np.array_equal(x.reshape(points.shape), points)
        else None
    )
