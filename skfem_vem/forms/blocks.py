"""A form of several fields, as one form for each block of its matrix or vector."""

import copy
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from skfem import DiscreteField
from skfem.assembly.form.form import Form, FormExtraParams

from .base import AbstractBasis
from .composite import Composite
from .parameters import FieldOf, is_dof_vector


def parts_of(basis: Any) -> tuple[AbstractBasis, ...]:
    return basis.bases if isinstance(basis, Composite) else (basis,)


class Blocks:
    """``arguments`` are the bases of u and v, of v, or none. Dof vectors belong to ``basis``."""

    def __init__(
        self, form: Form, basis: Any, arguments: Sequence[Any], parameters: dict[str, Any]
    ) -> None:
        self._form, self._arguments = form, [parts_of(each) for each in arguments]
        # A tuple of fields is passed field by field, so that each can be cut into batches.
        self._tuples: dict[str, list[str]] = {}
        self.parameters: dict[str, Any] = {}
        for name, value in parameters.items():
            if is_dof_vector(value):
                fields = basis.split(value) if isinstance(basis, Composite) else [(value, basis)]
                found = tuple(FieldOf(part, part.checked_vector(x)) for x, part in fields)
                value = found if isinstance(basis, Composite) else found[0]
            if isinstance(value, tuple) and any(
                isinstance(k, FieldOf | DiscreteField) for k in value
            ):
                self._tuples[name] = [f"{name}[{k}]" for k in range(len(value))]
                self.parameters |= dict(zip(self._tuples[name], value, strict=True))
            else:
                self.parameters[name] = value

    def __iter__(self) -> Iterator[tuple[tuple[int, ...], Form]]:
        """Yield the field of each argument, and the form in which the other fields are zero."""
        for fields in itertools.product(*(range(len(each)) for each in self._arguments)):
            yield fields, self.block(fields)

    def block(self, fields: tuple[int, ...]) -> Form:
        def function(*given: Any) -> Any:
            *chosen, w = given
            arguments = [
                field if k == place else _zero(part, field.shape[-2:])
                for parts, place, field in zip(self._arguments, fields, chosen, strict=True)
                for k, part in enumerate(parts)
            ]
            if self._tuples:
                joined = {name: tuple(w[k] for k in keys) for name, keys in self._tuples.items()}
                w = FormExtraParams({**w, **joined})
            return self._form.form(*arguments, w)

        form = copy.copy(self._form)
        form.form = function
        return form


def _zero(basis: AbstractBasis, shape: tuple[int, ...]) -> DiscreteField:
    return basis.layout.field(np.broadcast_to(0.0, basis.layout.shape + shape))
