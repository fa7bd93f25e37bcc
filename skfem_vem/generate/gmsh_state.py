"""Gmsh is one global program. Borrow it, and leave it as it was."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np

from ..errors import MeshError
from ..mesh.base import MOST_CELLS
from ..support.arrays import Floats
from ..support.reporting import format_point

Size = float | Callable[[Floats], float]


def gmsh_api() -> Any:
    try:
        return import_module("gmsh")
    except (ImportError, OSError) as error:
        raise ImportError(
            f"gmsh cannot be loaded ({error}). Install the packages gmsh and pygmsh, which come "
            "with the extra 'gmsh'. On Debian they need libglu1-mesa libgl1 libxrender1 "
            "libxcursor1 libxft2 libxinerama1 libgomp1."
        ) from error


def checked_length(value: Any, name: str) -> float:
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "iuf" or not 0 < array.item() < np.inf:
        raise MeshError(f"{name} must be a positive number, not {value!r:.60}.")
    return float(array.item())


@contextmanager
def _options(api: Any, options: dict[str, float]) -> Iterator[None]:
    previous = {name: api.option.getNumber(name) for name in options}
    try:
        for name, value in options.items():
            api.option.setNumber(name, value)
        yield
    finally:
        for name, value in previous.items():
            api.option.setNumber(name, value)


@contextmanager
def sized(api: Any, size: Size | None, origin: Floats, scale: float, dim: int) -> Iterator[None]:
    """Set the size for one meshing, and turn Gmsh's failures into ours."""
    failures: list[BaseException] = []
    extents = np.sort(np.diff(np.reshape(api.model.getBoundingBox(-1, -1), (2, 3)), axis=0)[0])

    def size_at(_dim: int, _tag: int, x: float, y: float, z: float, present: float) -> float:
        point = (origin + scale * np.array([x, y, z]))[:dim]
        try:
            if not failures and callable(size):
                return min(
                    present, checked_length(size(point), f"size at {format_point(point)}") / scale
                )
        except BaseException as error:  # it would be lost in Gmsh's C code
            failures.append(error)
        return float(extents[-1])

    # pygmsh silences the terminal for good; as an option of ours it is put back.
    options: dict[str, float] = {"General.Terminal": 0}
    if callable(size):
        options["Mesh.MeshSizeExtendFromBoundary"] = 0
        api.model.mesh.setSizeCallback(size_at)
    elif size is not None:
        if (expected := dim * np.prod(extents[-dim:] * scale / size + 1)) > MOST_CELLS:
            raise MeshError(
                f"That size would make about {expected:,.0f} cells; the limit is {MOST_CELLS:,}."
            )
        options["Mesh.MeshSizeMax"] = size / scale
    unsized = []
    if size is not None:
        # Without sizes at its points, Gmsh would keep below a tenth of the model.
        points = api.model.getEntities(0)
        unsized = [
            p for p, given in zip(points, api.model.mesh.getSizes(points), strict=True) if not given
        ]
        api.model.mesh.setSize(unsized, extents[-1] if callable(size) else size / scale)
    try:
        with _options(api, options):
            yield
    except Exception as error:
        if type(error) is not Exception:
            raise
        failures.append(MeshError(f"Gmsh could not mesh the geometry: {error}"))
    finally:
        api.model.mesh.setSize(unsized, 0)
        if callable(size):
            api.model.mesh.removeSizeCallback()
    if failures:
        raise failures[0]
