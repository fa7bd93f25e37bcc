"""The values that a form finds in ``w``: checking them, and sampling them."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from skfem import DiscreteField

from ..errors import ProblemError
from .base import AbstractBasis
from .fields import Field


class _Sample(Field):
    """The values of a parameter at a few points."""


def corners(value: Any, shape: tuple[int, ...]) -> Any:
    """Keep the first and the last point of an array over a batch, as two rows."""
    if not isinstance(value, np.ndarray) or value.shape[-2:] not in (shape, (shape[0], 1)):
        return value
    gradient = corners(getattr(value, "grad", None), shape)
    return _Sample(np.asarray(value)[..., [0, -1], [0, -1]][..., None], gradient)


def joined(parts: Sequence[Any]) -> Any:
    if not isinstance(parts[0], _Sample):
        return parts[0]
    gradient = joined([part.grad for part in parts])
    return Field(np.concatenate(parts, axis=-2), None if gradient is None else np.asarray(gradient))


def is_dof_vector(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 1


def checked(basis: AbstractBasis, name: str, value: Any) -> Any:
    """Accept what scikit-fem accepts as a parameter."""
    if is_dof_vector(value):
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
