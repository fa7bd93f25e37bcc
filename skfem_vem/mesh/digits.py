"""Tell from coordinates how much they were rounded when they were stored."""

import numpy as np

from ..support.arrays import EPSILON, Floats

# Numbers with fewer digits were chosen so, and are exact. C's default is six.
_FEWEST, _MOST = 6, 14
# So many coordinates are enough to tell.
_SAMPLE = 1000


def rounding_of(points: Floats) -> Floats:
    """Return for each point how far rounding may have moved it from a line through two others.

    Files keep single precision, or some significant digits, or some digits after the point.
    """
    sizes = np.abs(points).max(axis=0)
    values = np.abs(points[np.abs(points) > 1e-200])
    largest, values = values.max(initial=1e-200), np.unique(values)
    values = np.append(values[:: 1 + len(values) // _SAMPLE], largest)
    with np.errstate(over="ignore"):
        is_single = (values.astype(np.float32) == values).all()
    epsilon = float(np.finfo(np.float32).eps) if is_single else EPSILON
    significant = _last_place(values, _first_place(values), epsilon)
    fixed = _last_place(values, _first_place(largest), epsilon)
    spacing = np.maximum(
        significant * _first_place(sizes.clip(1e-200)), fixed * _first_place(largest)
    )
    return 1.5 * spacing + 2 * epsilon * sizes + 64 * EPSILON * largest


def _first_place(values: Floats) -> Floats:
    return 10 ** np.floor(np.log10(values))


def _last_place(values: Floats, first: Floats, epsilon: float) -> float:
    """Return the coarsest part of the first place of which all are multiples, or zero."""
    for digits in range(_FEWEST, _MOST + 1):
        multiples = values / first * 10 ** (digits - 1)
        if (np.abs(multiples - np.rint(multiples)) <= (epsilon + 4 * EPSILON) * multiples).all():
            # In single precision the test says nothing once it is wider than a step.
            return 10.0 ** (1 - digits) * bool(epsilon * multiples.min() < 0.25)
    return 0.0
