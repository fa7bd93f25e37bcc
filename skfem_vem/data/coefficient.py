"""A coefficient in any of the forms that users may give, bound to a mesh."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ProblemError
from ..mesh import Mesh
from ..support.arrays import EPSILON, Floats, Indices, Mask
from ..support.quadrature import Rule, determinants
from ..support.reporting import format_point
from .functions import as_numbers, evaluate
from .piecewise import PerCell, partition
from .sampling import DiscreteFunction, sampling

# How far inside a cell its trace is sampled, relative to the cell's thickness.
_TRACE_DEPTH = 1e-7
_SYMMETRY_TOLERANCE = 1e-8
# The step of a difference quotient, relative to the largest dof of the function that is varied.
_SHIFT = 1e-5


Data: TypeAlias = ArrayLike | PerCell | Callable[[Floats], Any] | Mapping[str, Any]


class Coefficient:
    """A field of scalars, vectors or tensors (``rank`` 0, 1 or 2) on a mesh.

    Values have the shape ``(batch, *value shape, points)``. The last axis has
    length one where they are constant on each cell, which spares the quadrature.
    """

    _may_be_complex = False

    def __init__(self, name: str, data: Data, mesh: Mesh, rank: int = 0) -> None:
        self._mesh = mesh
        self._shape = (mesh.dim(),) * rank
        self._part_of_cell: Indices | None = None
        self._trusted_parts: set[int] = set()
        self.discrete_functions: dict[bytes, DiscreteFunction] = {}  # those called so far, by key
        if isinstance(data, Mapping):
            self._part_of_cell = partition(name, data, mesh)
            self._parts = [self._prepared(f"{name}[{key!r}]", part) for key, part in data.items()]
        else:
            self._parts = [self._prepared(name, data)]

    @property
    def is_constant(self) -> bool:
        return len(self._parts) == 1 and isinstance(self._parts[0][1], np.ndarray)

    @property
    def is_zero(self) -> bool:
        return all(isinstance(part, np.ndarray) and not part.any() for _, part in self._parts)

    @property
    def has_function(self) -> bool:
        return any(callable(part) for _, part in self._parts)

    def is_same_as(self, other: "Coefficient") -> bool:
        """A function never is, since it may depend on the time in ways that do not show."""
        ours, theirs = (
            [c._part_of_cell, *(getattr(data, "values", data) for _, data in c._parts)]
            for c in (self, other)
        )
        return (
            not (self.has_function or other.has_function)
            and [type(data) for _, data in self._parts] == [type(data) for _, data in other._parts]
            and all(np.array_equal(a, b) for a, b in zip(ours, theirs, strict=True))  # type: ignore[arg-type]
        )

    def trial(self, order: int) -> list[DiscreteFunction]:
        """Return the discrete functions that it calls at the quadrature points of a few cells."""
        mesh, parts, found = self._mesh, self._part_of_cell, []
        first_cells = [0] if parts is None else np.unique(parts, return_index=True)[1]
        for cell, (name, data) in zip(first_cells, self._parts, strict=True):
            if callable(data):
                cells = np.array([cell])
                with sampling(mesh, cells, mesh.cell_rule(cells, order).points) as trial:
                    evaluate(data, trial.points, name, self._may_be_complex)
                found += trial.functions
        return found

    def derivative(
        self, function: DiscreteFunction, cells: Indices, points: Floats, values: Floats
    ) -> Floats:
        """Differentiate a scalar, whose ``values`` are known, by a discrete function's value.

        Of two successive differences the smaller is taken, so that a jump gives zero.
        """
        step, slopes = _SHIFT * function.size, np.zeros(points[:, 0].shape)
        part_of = np.zeros_like(cells) if self._part_of_cell is None else self._part_of_cell[cells]
        for part in np.unique(part_of):
            (name, data), rows = self._parts[part], part_of == part
            if not callable(data):
                continue
            samples = [values[rows]]
            # The shifted value may be outside the domain of the user's function.
            with suppress(ProblemError), np.errstate(all="ignore"):
                for shift in (step, 2 * step):
                    with sampling(self._mesh, cells[rows], points[rows], {function.key: shift}):
                        samples.append(evaluate(data, points[rows], name, may_be_complex=False))
                first, second = np.diff(np.broadcast_arrays(*samples), axis=0) / step
                smaller = np.where(np.abs(first) < np.abs(second), first, second)
                slopes[rows] = np.where((first * second > 0) & np.isfinite(smaller), smaller, 0)
        return slopes

    def __call__(self, cells: Indices, points: Floats) -> Floats:
        """Return the values at ``points``, ``(batch, dim, n)``, of the given cells."""
        if self._part_of_cell is None:
            return self._sample(0, cells, points)
        part_of = self._part_of_cell[cells]
        pieces = []
        for part in np.unique(part_of):
            rows = part_of == part
            pieces.append((rows, self._sample(part, cells[rows], points[rows])))
        shape = (len(cells), *self._shape, max(piece.shape[-1] for _, piece in pieces))
        values = np.empty(shape, dtype=np.result_type(*(piece for _, piece in pieces)))
        for rows, piece in pieces:
            values[rows] = piece
        return values

    def on(self, cells: Indices, rule: Rule) -> Floats:
        """Return the values at a rule's points, which are not even made if they do not matter."""
        return self(cells, rule.points if self.has_function else rule.origins[:, :, None])

    def trace(self, facets: Indices, side: int, rule: Rule) -> Floats:
        """Return the limit on the facets from within their cells ``f2t[side]``."""
        cells = self._mesh.f2t[side, facets]
        if not self.has_function:
            return self.on(cells, rule)
        inward = (2 * side - 1) * self._mesh.normals_at(facets, rule)
        return self.limit(cells, rule.points, inward, self._mesh.thicknesses[cells])

    def limit(self, cells: Indices, points: Floats, inward: Floats, room: Floats) -> Floats:
        """Return the limit at the points from the directions ``inward``, shaped like them.

        It is extrapolated from two points inside, well within ``room``, since on a
        facet itself a discontinuous function belongs to only one of the cells.
        """
        if not self.has_function:
            return self(cells, points)
        rounding = np.minimum(16 * EPSILON * self._mesh.magnitude, room / 16)
        steps = np.maximum(_TRACE_DEPTH * room, rounding)[:, None, None] * inward
        return 2 * self(cells, points + steps) - self(cells, points + 2 * steps)

    def _prepared(self, name: str, data: Data) -> tuple[str, Any]:
        if isinstance(data, PerCell):
            if len(data.values) != self._mesh.nelements:
                raise ProblemError(
                    f"{name} has values for {len(data.values)} cells, but the mesh has "
                    f"{self._mesh.nelements}. After refining, use values[mesh.parents]; after "
                    "adapt, history.solution.problem. mesh.cell_data follows by itself."
                )
            return name, data
        return name, data if callable(data) else as_numbers(data, name, self._may_be_complex)

    def _sample(self, part: int, cells: Indices, points: Floats) -> Floats:
        name, data = self._parts[part]
        if isinstance(data, PerCell):
            values = data.values[cells][..., None]
        elif callable(data):
            with sampling(self._mesh, cells, points) as done:
                is_trusted = part in self._trusted_parts
                values = evaluate(data, points, name, self._may_be_complex, is_trusted)
            self._trusted_parts.add(part)
            self.discrete_functions |= {each.key: each for each in done.functions}
        else:
            values = np.broadcast_to(data[..., None], (len(cells), *data.shape, 1))
        if values.shape[1:-1] not in self._accepted_shapes(values):
            raise ProblemError(self._shape_message(name, values.shape[1:-1], data))
        for fault, is_faulty in self._faults(values):
            if is_faulty.any():
                row, point = np.argwhere(is_faulty)[0]
                raise ProblemError(
                    f"{name} is {fault} in cell {cells[row]}, at "
                    f"{format_point(points[row, :, point])}: {values[row, ..., point].tolist()}."
                )
        return self._widened(values)

    def _accepted_shapes(self, values: Floats) -> list[tuple[int, ...]]:
        is_zero = values.ndim == 2 and not values.any()
        return [self._shape, ()] if is_zero or len(self._shape) == 2 else [self._shape]

    def _shape_message(self, name: str, shape: tuple[int, ...], data: Any) -> str:
        dim = self._shape[0] if self._shape else 1
        wanted = [
            "a scalar",
            f"a vector of {dim} components",
            f"a scalar or a {dim} x {dim} tensor",
        ]
        message = f"{name} must be {wanted[len(self._shape)]}, but its values have shape {shape}."
        if callable(data):
            return message + " A function gets x of shape (dim, n), and returns n of them, n last."
        if shape[:1] == (self._mesh.nelements,):
            return message + " For one value per cell, wrap the array in PerCell."
        return message

    def _faults(self, values: Floats) -> list[tuple[str, Mask]]:
        """Return what could be wrong, and a mask ``(batch, points)`` of where it is."""
        is_finite = np.isfinite(values.sum(axis=tuple(range(1, values.ndim - 1))))
        return [("not finite (NaN or infinite)", ~is_finite)]

    def _widened(self, values: Floats) -> Floats:
        """Read a scalar as that multiple of the identity, or zero as the zero vector."""
        if values.shape[1:-1] == self._shape:
            return values
        if len(self._shape) == 1:
            return np.zeros((len(values), *self._shape, 1))
        return values[:, None, None, :] * np.eye(self._shape[0])[:, :, None]


class Function(Coefficient):
    """A real or complex function, with any number of components, that is to be interpolated."""

    _may_be_complex = True

    def __init__(self, data: Data, mesh: Mesh, components: int) -> None:
        super().__init__("The function", data, mesh)
        self._shape = (components,) if components > 1 else ()

    def component(self, index: int) -> Callable[[Indices, Floats], Floats]:
        return (lambda cells, points: self(cells, points)[:, index]) if self._shape else self


class Diffusion(Coefficient):
    """A tensor that must be symmetric and positive definite, or zero if that is allowed."""

    def __init__(self, data: Data, mesh: Mesh, may_vanish: bool = False) -> None:
        super().__init__("diffusion", data, mesh, rank=2)
        self._may_vanish = may_vanish

    def _faults(self, values: Floats) -> list[tuple[str, Mask]]:
        faults = super()._faults(values)
        if faults[0][1].any():
            return faults
        if values.ndim == 2:
            return [("not positive", values < 0 if self._may_vanish else values <= 0)]
        sizes = np.abs(values).max(axis=(1, 2))
        tensors = np.moveaxis(values, -1, 1) / np.where(sizes > 0, sizes, 1)[..., None, None]
        asymmetry = np.abs(tensors - tensors.mT).max(axis=(2, 3))
        minors = [determinants(tensors[..., :k, :k]) for k in range(1, tensors.shape[-1] + 1)]
        is_indefinite = np.min(minors, axis=0) <= 0
        return [
            ("not symmetric", asymmetry > _SYMMETRY_TOLERANCE),
            ("not positive definite", is_indefinite & ((sizes > 0) | (not self._may_vanish))),
        ]
