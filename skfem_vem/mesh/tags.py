"""Named sets and arrays: adding them, and handing them down to a finer mesh."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MeshError
from ..support.arrays import Floats, Indices, Numbers, frozen
from ..support.ragged import Ragged
from ..support.reporting import list_names
from .oriented import OrientedBoundary
from .selection import Selection, as_indices, orientation


def tag_items(tags: Mapping[str, Selection]) -> Iterable[tuple[str, Selection]]:
    if not isinstance(tags, Mapping):
        raise MeshError(f"Expected a dict from names to tests or indices, not {tags!r:.60}.")
    return tags.items()


def with_tags(
    old: Mapping[str, Indices], new: Mapping[str, ArrayLike], count: int, kind: str
) -> dict[str, Indices]:
    tags = dict(old)
    for name, given in new.items():
        if not isinstance(name, str):
            raise MeshError(f"{kind} names must be strings, not {name!r}.")
        indices: Any = as_indices(given, count, f"{kind} {name!r}")
        if not indices.size:
            inside = " For interior facets, pass boundaries_only=False." * (kind == "Boundary")
            raise MeshError(
                f"{kind} {name!r} selects nothing; so far {list_names(tags)}. A test sees "
                "centroids: compare them with np.isclose rather than ==, and allow for those of "
                f"straight facets lying off a curve.{inside}"
            )
        if (sides := orientation(given)) is not None:
            indices = OrientedBoundary(
                indices, sides[np.unique(np.asarray(given), return_index=True)[1]]
            )
            indices.ori.setflags(write=False)
        tags[name] = frozen(indices)
    return tags


def data_arrays(given: Mapping[str, ArrayLike] | None, count: int, kind: str) -> dict[str, Numbers]:
    """Return read-only copies that have ``count`` rows."""
    if not isinstance(given, Mapping | None):
        raise MeshError(f"{kind} must be a dict from names to arrays, not {given!r:.60}.")
    arrays = {}
    for name, values in (given or {}).items():
        if not isinstance(name, str) or not name:
            raise MeshError(f"The names in {kind} must be strings, and not empty: {name!r}.")
        try:
            array = np.array(values)
        except ValueError:
            array = np.array(None)
        if array.dtype.kind not in "biufc" or count not in array.shape[:1] + array.shape[-1:]:
            raise MeshError(
                f"{kind}[{name!r}] must be an array of numbers with {count} rows, not "
                f"{array.dtype} values of shape {array.shape}."
            )
        arrays[name] = frozen(array if len(array) == count else np.moveaxis(array, -1, 0))
    return arrays


def signatures(tags: Mapping[str, Indices], count: int) -> Indices:
    """Label alike what has the same names, with the same orientations; zero is for none."""
    labels, total = np.zeros(count, dtype=np.intp), 1
    for tagged in tags.values():
        sides, members = orientation(tagged), np.asarray(tagged)
        keys = 2 * labels[members] + (0 if sides is None else sides)
        labels[members] = total + np.unique(keys, return_inverse=True)[1]
        total += len(members)
    return labels


def averaged(
    arrays: Mapping[str, Numbers], labels: Indices, members: Indices, measures: Floats
) -> dict[str, Numbers]:
    """Return the mean over the cells of each label; of integers, the value of the given member."""
    shares, means = measures / np.bincount(labels, measures)[labels], {}
    for name, values in arrays.items():
        means[name] = values[members]
        if values.dtype.kind in "fc":  # by differences, so that equal values stay exact
            differences = np.zeros_like(values)
            np.subtract(
                values, means[name][labels], differences, where=values != means[name][labels]
            )
            np.add.at(means[name], labels, (shares * differences.T).T)
    return means


def inherited(tags: Mapping[str, Indices], parents: Indices) -> dict[str, Indices]:
    """Give each name to the children of the cells or facets that had it."""
    return {name: np.flatnonzero(np.isin(parents, tagged)) for name, tagged in tags.items()}


def inherited_facets(
    tags: Mapping[str, Indices], f2t: Indices, parents: Indices, first_cells: Indices
) -> dict[str, Indices]:
    """Do as `inherited`, and keep orientations.

    ``f2t`` is of the old mesh, and ``first_cells`` the old cell on side 0 of each new facet.
    """
    children = inherited(tags, parents)
    for name, tagged in tags.items():
        if (sides := orientation(tagged)) is not None:
            inner = np.empty(f2t.shape[1], dtype=np.intp)
            inner[np.asarray(tagged)] = f2t[sides, np.asarray(tagged)]
            is_flipped = first_cells[children[name]] != inner[parents[children[name]]]
            children[name] = OrientedBoundary(children[name], is_flipped)
    return children


def extended(values: Numbers, edges: Indices, nvertices: int) -> Numbers:
    """Give the centre of each split face the mean of its corners, or a label of one of them."""
    count = len(values)
    if count == nvertices:
        return values
    corners, centers = edges[:, edges[1] >= count]
    around = Ragged.from_owners(corners, centers - count, nvertices - count)
    first: Indices = around.values[around.starts]
    if values.dtype.kind not in "fc":
        return np.concatenate([values, values[first]])
    means = around.reduce(np.add, values[around.values].T) / around.sizes
    return np.concatenate([values, means.T.astype(values.dtype)])
