"""The values that a form finds in ``w``: checking them, and sampling them."""

import numbers
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from skfem import DiscreteField
from skfem.assembly.form.form import FormExtraParams

from ..errors import ProblemError
from ..support.arrays import Numbers
from .base import AbstractBasis
from .fields import Field, derivatives_of

_SPOTS, _POINT_STEP = 64, 101


@dataclass(frozen=True, eq=False)
class FieldOf:
    """A dof vector with its basis, which has the quadrature of the form."""

    basis: AbstractBasis
    x: Numbers


class _Sample(Field):
    """The values of a parameter at a few points."""


class Watched(FormExtraParams):
    """Parameters that tell whether the form has read an array among them."""

    was_read = False

    def __getitem__(self, name: str) -> Any:
        value = super().__getitem__(name)
        self.was_read |= isinstance(value, np.ndarray)
        return value

    def __getattribute__(self, name: str) -> Any:
        if name in vars(dict):  # such as get and items
            self.was_read = True
        return super().__getattribute__(name)

    def __iter__(self) -> Iterator[str]:
        self.was_read = True
        return super().__iter__()


def spots(arrays: Any, shape: tuple[int, int]) -> dict[Any, Any]:
    """Keep some points, spread over a batch, of each array on it; each point becomes a row."""
    rows = np.linspace(0, shape[0] - 1, _SPOTS).round().astype(np.intp)
    points = np.arange(_SPOTS) * _POINT_STEP

    def sample(value: Any) -> Any:
        if not isinstance(value, np.ndarray) or value.shape[-2:] not in (shape, (shape[0], 1)):
            return value
        values = np.asarray(value)[..., rows, points % value.shape[-1], None]
        return _Sample(values, **{k: sample(each) for k, each in derivatives_of(value).items()})

    return {name: sample(value) for name, value in arrays.items()}


def joined(parts: Sequence[Any]) -> Any:
    if not isinstance(parts[0], _Sample):
        return parts[0]
    derivatives = {
        name: np.asarray(joined([derivatives_of(part)[name] for part in parts]))
        for name in derivatives_of(parts[0])
    }
    return Field(np.concatenate(parts, axis=-2), **derivatives)


def is_dof_vector(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 1


def checked(basis: AbstractBasis, name: str, value: Any) -> Any:
    """Accept what scikit-fem accepts as a parameter."""
    if is_dof_vector(value):
        return FieldOf(basis, basis.checked_vector(value, f"The parameter {name!r}"))
    if isinstance(value, DiscreteField) and value.shape[-2:] != basis.padded_shape:
        raise ProblemError(
            f"Quadrature mismatch: the parameter {name!r} has shape {value.shape}, but the basis "
            f"has {basis.padded_shape}. Interpolate it with a basis of the same cells and intorder."
        )
    if isinstance(value, numbers.Number | tuple | DiscreteField | FieldOf):
        return value
    if isinstance(value, np.ndarray):
        return Field(value) if value.ndim else value[()]
    raise ProblemError(
        f"The parameter {name!r} must be a number, a dof vector or an array of values at the "
        f"quadrature points, not {type(value).__name__}."
    )
