"""Put together what several sections of a file say. The last one to speak holds."""

from typing import TypeAlias

import numpy as np

from ...errors import MeshError
from ...support.arrays import Indices, Numbers, first_of

# For each name, the rows and the values ``(row, component)`` that each section gives.
Sections: TypeAlias = dict[str, list[tuple[Indices, Numbers]]]


def last_places(wanted: Indices, ids: Indices) -> Indices:
    """Return where each of the wanted numbers last occurs in ``ids``."""
    order = np.argsort(ids, kind="stable")
    return order[np.searchsorted(ids[order], wanted, side="right") - 1]


def rows_of(wanted: Indices, labels: Indices, thing: str) -> Indices:
    """Do as `last_places`, for labels that must be there, and only once."""
    ordered = np.sort(labels)
    if (label := first_of(ordered[1:][np.diff(ordered) == 0])) is not None:
        raise MeshError(f"Two {thing}s have the number {label}.")
    if (label := first_of(wanted[~np.isin(wanted, labels)])) is not None:
        raise MeshError(f"No {thing} has the number {label}. Is a part of the file missing?")
    return last_places(wanted, labels)


def merged(sections: Sections, count: int) -> dict[str, Numbers]:
    """Return arrays of ``count`` rows. Values that no section gives are NaN."""
    arrays = {}
    for name, parts in sections.items():
        width = parts[-1][1].shape[1]
        array = np.full((count, width), np.nan)
        for rows, values in parts:
            if values.shape[1] == width:  # else it is an earlier field of the same name
                array[rows] = values
        arrays[name] = array[:, 0] if width == 1 else array
    return arrays
