"""Compiled loops over straight polygons."""

import numpy as np

from ...support.arrays import Floats, Indices
from ...support.compiled import compiled

# A centre must clear the line of each edge by this part of the polygon's spread across that line.
_CENTER_CLEARANCE = 0.15


@compiled("f2 i1 i1 F1 F2")
def measure(
    points: Floats, tails: Indices, starts: Indices, areas: Floats, centroids: Floats
) -> None:
    """Sum over the fan from the first vertex."""
    for cell in range(len(areas)):
        first = tails[starts[cell]]
        area = x = y = a = b = 0.0
        for entry in range(starts[cell] + 1, starts[cell + 1]):
            c = points[0, tails[entry]] - points[0, first]
            d = points[1, tails[entry]] - points[1, first]
            share = a * (d - b) - b * (c - a)
            area, x, y, a, b = area + share, x + share * (a + c), y + share * (b + d), c, d
        areas[cell] = area / 2
        centroids[0, cell] = points[0, first] + x / (3 * area)
        centroids[1, cell] = points[1, first] + y / (3 * area)


@compiled("f2 i1 i1 f2 f2 F1")
def least_margins(
    points: Floats,
    tails: Indices,
    starts: Indices,
    centroids: Floats,
    centers: Floats,
    margins: Floats,
) -> None:
    """Compare the centre's height over each edge with the spread across it, times its length."""
    for cell in range(len(margins)):
        first, stop = starts[cell], starts[cell + 1]
        xx = xy = yy = area = 0.0
        for entry in range(first, stop):
            tail, head = tails[entry - 1 if entry > first else stop - 1], tails[entry]
            a, b = points[0, tail] - centroids[0, cell], points[1, tail] - centroids[1, cell]
            c, d = points[0, head] - centroids[0, cell], points[1, head] - centroids[1, cell]
            share = a * d - b * c
            xx += share * (a * a + a * c + c * c)
            xy += share * (a * b + c * d + (a * d + b * c) / 2)
            yy += share * (b * b + b * d + d * d)
            area += share
        margins[cell] = np.inf
        for entry in range(first, stop):
            tail, head = tails[entry - 1 if entry > first else stop - 1], tails[entry]
            x, y = points[0, head] - points[0, tail], points[1, head] - points[1, tail]
            height = (points[0, tail] - centers[0, cell]) * y - (
                points[1, tail] - centers[1, cell]
            ) * x
            spread = np.sqrt(abs((yy * x * x - 2 * xy * x * y + xx * y * y) / (6 * area)))
            margins[cell] = np.minimum(margins[cell], height - _CENTER_CLEARANCE * spread)
