"""Read the coefficients of a scikit-fem form off its values on unit fields."""

import itertools
import numbers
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
        self._parameters = {
            name: _checked(basis, name, value) for name, value in parameters.items()
        }
        self._needs_whole_arrays = self._is_verified = False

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

    @cached_property
    def _on_whole_arrays(self) -> Coefficients:
        basis = self._basis
        given = {
            name: basis.interpolate(value) if _is_dof_vector(value) else value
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
            if _is_dof_vector(value):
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
        if self._shapes and not self._is_verified:
            self._verify_linearity(coefficients, w, shape)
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

    def _verify_linearity(
        self, coefficients: Coefficients, w: FormExtraParams, shape: tuple[int, ...]
    ) -> None:
        """Unit fields say nothing about a form that is not linear in each argument."""
        random = np.random.default_rng(0)
        weights = [random.uniform(-2, 2, size) for size in self._shapes]
        weights[0][0, 0] = -1.5  # so that abs(u) shows
        misfit = self._call([_constant_field(each, shape) for each in weights], w, shape)
        size = np.abs(misfit)
        for units, values in coefficients.items():
            term = values * np.prod([each[unit] for each, unit in zip(weights, units, strict=True)])
            misfit, size = misfit - term, size + np.abs(term)
        if np.abs(misfit).max() > 1e-5 * size.max():
            raise ProblemError(
                "The form is not linear in each of its arguments. Pass the point of "
                "linearisation as a parameter, and move terms without u to a LinearForm."
            )
        self._is_verified = True


def _one_hot(shape: tuple[int, int], unit: tuple[int, ...]) -> Numbers:
    weights = np.zeros(shape)
    weights[unit] = 1
    return weights


def _constant_field(weights: Numbers, shape: tuple[int, ...]) -> Field:
    return field_of(np.broadcast_to(weights[:, :, None, None], (*weights.shape, *shape)))


def _is_dof_vector(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 1


def _checked(basis: AbstractBasis, name: str, value: Any) -> Any:
    """Accept what scikit-fem accepts as a parameter."""
    if _is_dof_vector(value):
        return basis.checked_vector(value, f"The parameter {name!r}")
    if isinstance(value, DiscreteField) and value.shape[-2:] != basis.padded_shape:
        raise ProblemError(
            f"Quadrature mismatch: the parameter {name!r} has shape {value.shape}, but the basis "
            f"has {basis.padded_shape}. Interpolate it with a basis of the same cells and intorder."
        )
    if isinstance(value, numbers.Number | tuple | DiscreteField):
        return value
    if isinstance(value, np.ndarray):
        return Field(value) if value.ndim else value[()]
    raise ProblemError(
        f"The parameter {name!r} must be a number, a dof vector or an array of values at the "
        f"quadrature points, not {type(value).__name__}."
    )
