"""Several bases as the arguments of one form."""

import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from skfem.assembly.basis.composite_basis import CompositeBasis

from ..errors import ProblemError
from ..space.element import ElementComposite
from ..support.arrays import Indices, Numbers
from ..support.lazy import cached_property
from .dof_tables import DofTables
from .fields import Field
from .foreign_loop import check_assembly
from .numbering import Numbering


class _OfOneField:
    """A method that only the basis of one field has."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type) -> Any:
        if instance is None:
            return self
        raise AttributeError(f"{self._name} is for one field at a time. {SPLIT_FIRST}")


def _of_first(name: str) -> Any:
    """The fields share their cells or facets, and their quadrature."""
    return property(lambda self: getattr(self.bases[0], name))


SPLIT_FIRST = "Take the fields apart, as in (u, u_basis), (p, p_basis) = basis.split(x)."


class Composite(Numbering, CompositeBasis):
    """The basis of a product of elements; or ``first * second``, or ``first @ second``.

    The dofs of one field follow those of the other, except with ``@``, where they are shared. A
    bilinear form on it takes ``(u1, u2, v1, v2, w)``.
    """

    plot, plot3, probes, point_source, interpolator, refinterp = (_OfOneField() for _ in range(6))
    tind, find, normals, intorder, mesh_parameters = map(
        _of_first, ("tind", "find", "normals", "intorder", "mesh_parameters")
    )

    def __init__(self, *bases: Any, equal_dofnum: bool = False) -> None:
        """scikit-fem's would pad the bases, for which a large mesh has no room."""
        first = bases[0]
        for basis in bases[1:]:
            first.require_same_quadrature(basis)
            if equal_dofnum and basis.N != first.N:
                raise ProblemError(
                    f"With @ the bases share their dofs, but they have {first.N} and {basis.N}. "
                    "Use * to put the dofs of one after those of the other."
                )
        self.bases, self.equal_dofnum, self._element_dofs = bases, equal_dofnum, None
        self.mesh, self.elem = first.mesh, ElementComposite(*(basis.elem for basis in bases))  # type: ignore[assignment]
        sizes = [0 if equal_dofnum else basis.N for basis in bases]
        self.starts: list[int] = np.cumsum([0, *sizes[:-1]]).tolist()

    @classmethod
    def of(cls, first: Any, others: Sequence[Any]) -> "Composite":
        return cls(first, *map(first.with_element, others))

    def __mul__(self, other: Any) -> "Composite":
        if self.equal_dofnum or getattr(other, "equal_dofnum", False):
            return NotImplemented
        others = other.bases if isinstance(other, Composite) else [other]
        return Composite(*self.bases, *others) if hasattr(others[0], "layout") else NotImplemented

    def __rmul__(self, other: Any) -> "Composite":
        return Composite(other) * self if hasattr(other, "layout") else NotImplemented

    def __matmul__(self, other: Any) -> Any:
        """scikit-fem's would keep only the first field of each side."""
        raise ProblemError(
            "@ joins two bases of one field each. For the two sides of a product, give lists, as "
            "in vem.asm(form, [first, second], [first, second]), and read the sides from w.idx."
        )

    @property
    def N(self) -> int:
        return self.starts[-1] + self.bases[-1].N

    @cached_property
    def _tables(self) -> DofTables:
        if self.equal_dofnum:
            return self.bases[0]._tables
        return DofTables.joined([basis._tables for basis in self.bases], self.starts)

    def default_parameters(self) -> dict[str, Field]:
        defaults = self.bases[0].default_parameters()
        check_assembly(inspect.currentframe(), defaults)
        return defaults

    def global_coordinates(self) -> Field:
        return self.bases[0].global_coordinates()

    @cached_property
    def basis(self) -> list[tuple[Any, ...]]:
        """scikit-fem's would give a scalar and a vector field zeros of the same shape."""
        zeros = [each.basis[0][0].zeros() for each in self.bases]
        return [
            (*zeros[:k], function, *zeros[k + 1 :])
            for k, each in enumerate(self.bases)
            for (function,) in each.basis
        ]

    def split_indices(self) -> list[Indices]:
        return [
            start + np.arange(each.N) for start, each in zip(self.starts, self.bases, strict=True)
        ]

    def split_bases(self) -> list[Any]:
        return list(self.bases)

    def split(self, x: Any) -> list[tuple[Numbers, Any]]:
        if (x := np.asarray(x)).shape[:1] != (self.N,):
            raise ProblemError(
                f"The dof vector must hold one number for each of the {self.N} dofs of all the "
                f"fields, but its shape is {x.shape}."
            )
        return [(x[k : k + each.N], each) for k, each in zip(self.starts, self.bases, strict=True)]

    def interpolate(self, x: Any) -> tuple[Field, ...]:
        return tuple(basis.interpolate(part) for part, basis in self.split(x))

    def ones(self, dtype: DTypeLike = float) -> Numbers:
        return np.concatenate([basis.ones(dtype) for basis in self._owners])

    def dofs_of(self, functions: Sequence[Any]) -> Numbers:
        return np.concatenate([basis.dofs_of(each) for basis, each in self._paired(functions)])

    def project(self, functions: Sequence[Any], *args: Any, **options: Any) -> Numbers:
        pairs = self._paired(functions)
        return np.concatenate([basis.project(each, *args, **options) for basis, each in pairs])

    @property
    def _owners(self) -> tuple[Any, ...]:
        return self.bases[:1] if self.equal_dofnum else self.bases

    def _paired(self, functions: Sequence[Any]) -> list[tuple[Any, Any]]:
        if not isinstance(functions, list | tuple) or len(functions) != len(self._owners):
            raise ProblemError(f"Give a list of {len(self._owners)} functions, one for each field.")
        return list(zip(self._owners, functions, strict=True))

    def with_element(self, element: Any) -> Any:
        return self.bases[0].with_element(element)

    def with_elements(self, elements: Any = None) -> "Composite":
        return self._like([basis.with_elements(elements) for basis in self.bases])

    def boundary(self, facets: Any = None, intorder: int | None = None) -> "Composite":
        order = 2 * self.elem.degree + 2 if intorder is None else intorder
        return self._like([basis.boundary(facets, order) for basis in self.bases])

    def _like(self, bases: list[Any]) -> "Composite":
        return Composite(*bases, equal_dofnum=self.equal_dofnum)

    def __repr__(self) -> str:
        return f"<Basis of {self.elem}: {self.N} dofs>"
