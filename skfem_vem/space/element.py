"""What an element must say about itself."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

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

    if TYPE_CHECKING:

        @property
        def components(self) -> int: ...

    else:
        components = 1

    dim = refdom = Absent("use vem.Basis, and for a vector field the element's components=2")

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

    def cell_degrees(self, mesh: Mesh) -> Indices | None:
        """Return the degree of each cell's polynomials, if they are not all ``degree``."""
        return None

    def of_degree(self, degree: int) -> Self:
        """Return the element that has this degree in all cells."""
        return replace(self, degree=degree)

    def one_component(self) -> Self:
        return self if self.components == 1 else replace(self, components=1)  # type: ignore[call-arg]

    def _check(self, lowest_degree: int) -> None:
        degree = require_integer("degree", self.degree, lowest_degree, HIGHEST_DEGREE, ProblemError)
        object.__setattr__(self, "degree", degree)
        require_integer("components", self.components, 1, 9, ProblemError)
