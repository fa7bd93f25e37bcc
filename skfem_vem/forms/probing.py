"""Read the coefficients of a scikit-fem form off its values on unit fields."""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from skfem import DiscreteField
from skfem.assembly.form.form import Form, FormExtraParams

from ..arrays import Indices, Numbers
from ..errors import ProblemError
from ..space.projection import Block
from .base import AbstractBasis
from .fields import Field, field_of
from .parameters import checked, corners, is_dof_vector, joined

# For each argument of a form, one component and one field: 0 for the value, 1 + i for a derivative.
Units: TypeAlias = tuple[tuple[int, int], ...]
Coefficients: TypeAlias = dict[Units, Numbers]


class Probe:
    """A form with its parameters. ``arguments`` are the bases of u and v, of v, or none."""

    def __init__(
        self,
        form: Form,
        basis: AbstractBasis,
        arguments: Sequence[AbstractBasis],
        parameters: dict[str, Any],
    ) -> None:
        self._function, self._basis = form.form, basis
        self._shapes = [(each.elem.components, 1 + basis.mesh.dim()) for each in arguments]
        self._parameters = {name: checked(basis, name, value) for name, value in parameters.items()}
        self._needs_whole_arrays = False
        self._samples: list[tuple[dict[str, Any], Numbers]] = []

    def coefficients(self, rows: Indices, block: Block) -> Coefficients:
        """Return the coefficients that are not zero on a batch, each ``(..., row, point)``."""
        shape = block.rule.weights.shape
        if not self._needs_whole_arrays:
            try:
                return self._probe(self._parameters_on(rows, block), shape)
            except ProblemError:
                raise
            except (ValueError, IndexError):
                # The form may hold arrays over the whole mesh, rather than get them through w.
                self._needs_whole_arrays = True
        return {
            units: values[..., rows, : shape[1]] for units, values in self._on_whole_arrays.items()
        }

    def must_start_over(self) -> bool:
        """Tell whether the form looked beyond single points, as by ``w.h.max()``.

        If so it gives other values on a mixture of the batches, and from now on gets whole arrays.
        """
        if self._needs_whole_arrays or not self._samples:
            return False
        parameters, values = zip(*self._samples, strict=True)
        w = FormExtraParams(
            {name: joined([each[name] for each in parameters]) for name in parameters[0]}
        )
        expected = joined(values)
        shape = expected.shape[-2:]
        try:
            mixed = self._call(self._generic_fields([np.ones(shape)] * 2), w, shape)
            self._needs_whole_arrays = _differ(mixed, expected)
        except (ValueError, IndexError):
            self._needs_whole_arrays = True
        return self._needs_whole_arrays

    @cached_property
    def _on_whole_arrays(self) -> Coefficients:
        basis = self._basis
        given = {
            name: basis.interpolate(value) if is_dof_vector(value) else value
            for name, value in self._parameters.items()
        }
        return self._probe(FormExtraParams(basis.default_parameters() | given), basis.padded_shape)

    def _parameters_on(self, rows: Indices, block: Block) -> FormExtraParams:
        basis, points = self._basis, block.rule.weights.shape[1]
        w = {name: Field(values) for name, values in basis.parameters(rows, block.rule).items()}

        def cut(array: Any) -> Any:
            if array is None or array.shape[-2:] not in (basis.padded_shape, (basis.nelems, 1)):
                return array
            return np.asarray(array)[..., rows, :points]

        for name, value in self._parameters.items():
            if is_dof_vector(value):
                value = field_of(basis.fields(block, value))
            elif isinstance(value, DiscreteField):
                value = Field(cut(value), cut(value.grad))
            w[name] = value
        return FormExtraParams(w)

    def _probe(self, w: FormExtraParams, shape: tuple[int, ...]) -> Coefficients:
        fields = [
            {unit: _constant_field(_one_hot(size, unit), shape) for unit in np.ndindex(size)}
            for size in self._shapes
        ]
        coefficients = {}
        for units in itertools.product(*fields):
            values = self._call(
                [field[unit] for field, unit in zip(fields, units, strict=True)], w, shape
            )
            if not units or values.any():
                coefficients[units] = values
        values = self._verified_values(w, shape) if self._shapes else coefficients[()]
        self._samples.append(
            ({name: corners(each, shape) for name, each in w.items()}, corners(values, shape))
        )
        return coefficients

    def _call(self, fields: list[Field], w: FormExtraParams, shape: tuple[int, ...]) -> Numbers:
        result = self._function(*fields, w)
        values = np.asarray(result)
        if values.dtype.kind not in "biufc" or (
            fields and values.ndim > 2 and values.size > np.prod(shape)
        ):
            raise ProblemError(
                "A form must return one number per quadrature point, but this one returns "
                f"{'None' if result is None else f'the shape {values.shape}'}. "
                "Contract vectors with dot or ddot."
            )
        return np.broadcast_to(values, shape if fields else (*values.shape[:-2], *shape))

    def _generic_fields(self, factors: Sequence[Numbers]) -> list[Field]:
        """Return fields whose components and derivatives all differ, times a factor per point."""
        return [
            field_of(np.cos(1.0 + k + np.arange(np.prod(size))).reshape(*size, 1, 1) * factors[k])
            for k, size in enumerate(self._shapes)
        ]

    def _verified_values(self, w: FormExtraParams, shape: tuple[int, ...]) -> Numbers:
        """Return the form on generic fields, having checked that it is linear at each point.

        Scaling by powers of two does not round, so this holds even where terms cancel.
        """
        values = self._call(self._generic_fields([np.ones(shape)] * 2), w, shape)
        cycle = np.arange(np.prod(shape)).reshape(shape)
        factors = [np.array([-2, 0.5, 4])[cycle % 3], np.array([8, -1, 2, 0.25, -4])[cycle % 5]]
        scaled = self._call(self._generic_fields(factors), w, shape)
        if _differ(scaled, values * np.prod(factors[: len(self._shapes)], axis=0)):
            raise ProblemError(
                "The form is not linear in each of its arguments at each point. Pass the point of "
                "linearisation as a parameter, and move terms without u to a LinearForm. If it "
                "averages u or v over cells, use form.assemble(basis)."
            )
        return values


def _differ(a: Numbers, b: Numbers) -> bool:
    return bool(np.abs(a - b).max() > 1e-10 * np.abs(b).max())


def _one_hot(shape: tuple[int, int], unit: tuple[int, ...]) -> Numbers:
    weights = np.zeros(shape)
    weights[unit] = 1
    return weights


def _constant_field(weights: Numbers, shape: tuple[int, ...]) -> Field:
    return field_of(np.broadcast_to(weights[:, :, None, None], (*weights.shape, *shape)))
