"""The values that forms get as ``u``, ``v`` and in ``w``."""

from typing import Any

import numpy as np
from skfem import DiscreteField

from ..errors import ProblemError
from ..space import Element
from ..support.arrays import Numbers

DERIVATIVES = ("grad", "div", "curl", "hess")


_LOWER_THE_ORDER = (
    "Integrate by parts, split the equation into two of second order, or in 2D take ElementC1."
)


def _if_given(name: str, what: str, cure: str = "Integrate by parts.") -> Any:
    def get(self: DiscreteField) -> Any:
        if (values := vars(self).get(name)) is None:
            raise ProblemError(
                f"The form asks for {what}, which this element does not have. {cure}"
            )
        return values

    def put(self: DiscreteField, values: Any) -> None:
        vars(self)[name] = values

    return property(get, put)


class Field(DiscreteField):
    """A field that explains itself when asked for derivatives that it lacks."""

    hess = _if_given("hess", "a Hessian", _LOWER_THE_ORDER)
    grad3, grad4, grad5, grad6 = (_if_given(f"grad{k}", "a higher derivative") for k in range(3, 7))

    def __array_finalize__(self, source: Any) -> None:
        given = derivatives_of(source)
        self.grad, self.div, self.curl, self.hess = map(given.get, DERIVATIVES)

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key].copy()  # the base class copies the whole array

    def __repr__(self) -> str:
        return repr(DiscreteField(np.asarray(self), **derivatives_of(self)))

    def get(self, n: int) -> Any:
        return vars(self).get(self._extra_attrs[n - 1]) if n else np.array(self)


class FluxField(Field):
    grad = _if_given("grad", "a gradient", "Of its derivatives only div(u) is known.")


def derivatives_of(field: Any) -> dict[str, Numbers]:
    """Return those that a field has, by name. A plain array has none."""
    given = vars(field) if isinstance(field, DiscreteField) else {}
    return {name: given[name] for name in DERIVATIVES if given.get(name) is not None}


class Layout:
    """How the operators of an element lie along one axis of *fields*, one for each entry."""

    def __init__(self, element: Element, dim: int) -> None:
        operators = element.operators(dim)
        self.components = element.components
        ends = np.cumsum([each.size for each in operators.values()]).tolist()
        self.ranges = {
            name: range(end - each.size, end)
            for (name, each), end in zip(operators.items(), ends, strict=True)
        }
        copies = (self.components,) if self.components > 1 else ()
        self._shapes = {name: (*copies, *each.shape) for name, each in operators.items()}
        self.shape = (self.components, ends[-1])
        self.value_size = self.components * ends[0]

    def field(self, parts: Numbers) -> Field:
        """Wrap an array ``(component, field, entity, point)``."""
        arrays = {
            name: parts[:, each.start : each.stop].reshape(*self._shapes[name], *parts.shape[2:])
            for name, each in self.ranges.items()
        }
        return (Field if "grad" in arrays else FluxField)(**arrays)
