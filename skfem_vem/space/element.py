"""What an element must say about itself."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

from ..errors import ProblemError
from ..mesh import Mesh
from ..support.arrays import Indices
from ..support.reporting import Absent, require_integer

if TYPE_CHECKING:
    from .space import Space

# Beyond this, rounding in the projectors outweighs what a higher degree gains.
HIGHEST_DEGREE = 20


@dataclass(frozen=True)
class Operator:
    """A map from the dofs of a cell to an array of polynomials."""

    shape: tuple[int, ...]
    degree: int

    @property
    def size(self) -> int:
        return math.prod(self.shape)


@dataclass(frozen=True)
class Element(ABC):
    """The choice of a space, before there is a mesh.

    A subclass is a frozen dataclass. It describes one component: the bases make the copies.
    """

    degree: int  # the highest of its operators
    # That of the derivatives in its natural energy: 0 for a flux, 2 for a plate.
    order: ClassVar[int] = 1

    if TYPE_CHECKING:

        @property
        def components(self) -> int: ...

    else:
        components = 1

    dim = refdom = Absent("use vem.Basis, and for a vector field the element's components=2")
    nodal_dofs = Absent("write a product of elements as first * second, and give it to vem.Basis")

    @abstractmethod
    def dof_counts(self, mesh: Mesh) -> Sequence[int | Indices]:
        """Return the number of dofs on each vertex, edge, face (in 3D) and cell.

        Each is one number for all such entities, or an array with one for each.
        """

    @abstractmethod
    def operators(self, dim: int) -> dict[str, Operator]:
        """Return what forms can ask for: ``value``, then any of ``grad``, ``div``, ``hess``."""

    @abstractmethod
    def space(self, mesh: Mesh, cells: Indices | None = None) -> "Space":
        """Return the space of one component, with the operators of these cells or of all."""

    def dof_names(self, dim: int, counts: list[int]) -> list[list[str]]:
        """Return the name of each of those dofs, which `get_dofs` selects by."""
        return [["u"] * count for count in counts]

    def cell_degrees(self, mesh: Mesh) -> Indices | None:
        """Return the degree of each cell's polynomials, if they are not all ``degree``."""
        return None

    def of_degree(self, degree: int) -> Self:
        """Return the element that has this degree in all cells."""
        return replace(self, degree=degree)

    def one_component(self) -> Self:
        return self if self.components == 1 else replace(self, components=1)  # type: ignore[call-arg]

    def __mul__(self, other: "Element | ElementComposite") -> "ElementComposite":
        return ElementComposite(self, other)

    def _require_straight(self, mesh: Mesh, needs_plane: bool = False) -> None:
        name = type(self).__name__
        if needs_plane and mesh.dim() != 2:
            raise ProblemError(f"{name} is for polygons only, but this mesh is in 3D.")
        if mesh.is_curved_facet.any():
            raise ProblemError(f"{name} needs straight edges. Take mesh.straightened().")

    def _check(self, lowest_degree: int) -> None:
        degree = require_integer("degree", self.degree, lowest_degree, HIGHEST_DEGREE, ProblemError)
        object.__setattr__(self, "degree", degree)
        require_integer("components", self.components, 1, 9, ProblemError)


@dataclass(frozen=True, init=False)
class ElementComposite:
    """A product of elements, as ``first * second`` gives, with one field for each."""

    elems: tuple[Element, ...]

    def __init__(self, *factors: Any) -> None:
        elems = tuple(elem for each in factors for elem in getattr(each, "elems", [each]))
        for elem in elems:
            if not isinstance(elem, Element):
                raise ProblemError(f"A product needs elements of skfem_vem, not {elem!r:.60}.")
        object.__setattr__(self, "elems", elems)

    @property
    def degree(self) -> int:
        return max(elem.degree for elem in self.elems)

    def __mul__(self, other: "Element | ElementComposite") -> "ElementComposite":
        return ElementComposite(self, other)

    def __repr__(self) -> str:
        return " * ".join(map(repr, self.elems))
