"""The choices that, with a problem and a mesh, define the discrete problem."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from ..assembly.stabilization import Stabilizer
from ..elements import ElementVEM
from ..elements.conforming.projectors import Moments
from ..errors import ProblemError
from ..forms.base import solving_intorder
from ..support.arrays import Indices, frozen
from ..support.lazy import cached_property

Form: TypeAlias = Literal["supg", "skew", "direct"]


@dataclass(frozen=True, eq=False)
class Options:
    """The keywords of `solve`, checked. A ``.vem`` file stores them under these names."""

    degree: int | Indices
    moments: Moments
    form: Form
    intorder: int
    s1: float
    s0: float

    @classmethod
    def checked(
        cls,
        *,
        degree: ArrayLike,
        moments: Moments,
        form: Form,
        intorder: int | None,
        s1: float,
        s0: float | None,
    ) -> "Options":
        """Fill in the defaults, and refuse what is out of range."""
        element = ElementVEM(degree, moments=moments)  # type: ignore[arg-type]
        if form not in get_args(Form):
            raise ProblemError(f"form must be one of {get_args(Form)}, not {form!r}.")
        stabilizer = Stabilizer(s1, 1.0 if s0 is None else s0)
        order = solving_intorder(intorder, element)
        given = frozen(np.array(degree, dtype=np.intp)) if np.ndim(degree) else element.degree
        return cls(given, moments, form, order, float(s1), float(stabilizer.s0))

    @cached_property
    def element(self) -> ElementVEM:
        return ElementVEM(self.degree, moments=self.moments)  # type: ignore[arg-type]

    @property
    def stabilizer(self) -> Stabilizer:
        return Stabilizer(self.s1, self.s0)
