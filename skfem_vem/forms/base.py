"""What bases on cells and on facets have in common."""

import inspect
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..elements import ElementVEM
from ..errors import ProblemError
from ..mesh import Mesh
from ..mesh.base import require_mesh
from ..space import Element, Space
from ..space.dofmap import DofMap
from ..space.element import ElementComposite
from ..space.pattern import Pattern
from ..space.projection import Block
from ..support.arrays import Floats, Indices, Numbers, like_batches
from ..support.lazy import cached_property
from ..support.quadrature import Rule
from ..support.reporting import require_integer
from .composite import Composite
from .fields import Field, Layout
from .numbering import Numbering
from .padding import Padding
from .pitfalls import check_facet_moments, check_moments

HIGHEST_INTORDER = 100


def checked_intorder(intorder: int | None, element: Element | ElementComposite) -> int:
    if intorder is None:
        return 2 * element.degree + 2
    return require_integer("intorder", intorder, 0, HIGHEST_INTORDER, ProblemError)


def solving_intorder(intorder: int | None, element: Element) -> int:
    """Return the order for solving a `Problem`, which needs at least twice the degree."""
    return max(checked_intorder(intorder, element), 2 * element.degree)


class AbstractBasis(Numbering, Padding, ABC):
    """A space, and the cells or facets over which forms are integrated.

    Those are the *entities*; a *row* is a position among them.
    """

    space: Space
    entities: Indices
    tind: Indices | None  # the cell of each entity, unless those are all the cells
    _keys: tuple[Indices, ...]  # rows can share a batch if these agree

    def __new__(cls, *args: Any, **options: Any) -> Any:
        """A product of elements gives a product of bases."""
        if not any(isinstance(each, ElementComposite) for each in (*args, *options.values())):
            return super().__new__(cls)
        given = inspect.signature(cls.__init__).bind(None, *args, **options).arguments
        del given["self"]
        given["intorder"] = checked_intorder(given.get("intorder"), given["element"])
        first, *others = given["element"].elems
        return Composite.of(cls(**given | {"element": first}), others)

    def __init__(self, mesh: Mesh, element: Element, intorder: int | None) -> None:
        require_mesh(mesh)
        if not isinstance(element, Element):
            raise ProblemError(
                f"element must be one of skfem_vem's, such as ElementVEM(2), not {element!r:.60}."
            )
        self.mesh, self.elem = mesh, element
        self._dofs, self.layout = DofMap(mesh, element), Layout(element, mesh.dim())
        self.intorder = checked_intorder(intorder, element)

    @abstractmethod
    def rule(self, rows: Indices) -> Rule:
        """Return the quadrature on a batch."""

    @abstractmethod
    def block(self, rows: Indices) -> Block:
        """Return the quadrature, the scalar dofs and the projectors on a batch."""

    @abstractmethod
    def parameters(self, rows: Indices, rule: Rule) -> dict[str, Floats]:
        """Return ``w.x`` and its kin on a batch, each ``(..., row, point)``."""

    def batches(self, *others: "AbstractBasis") -> list[Indices]:
        """Return the rows in batches that suit this basis and the others."""
        others = tuple(other for other in others if other is not self)
        return self._batches_with(*others) if others else self._own_batches

    @cached_property
    def _own_batches(self) -> list[Indices]:
        return self._batches_with()

    def _batches_with(self, *others: "AbstractBasis") -> list[Indices]:
        bases = (self, *others)
        width = max(basis.space.polynomials.count for basis in bases)
        order = self._order
        keys = [key[order] for basis in bases for key in basis._keys]
        return [order[rows] for rows in like_batches(keys, width * self.point_counts[order])]

    @cached_property
    def _order(self) -> Indices:
        return self.space.cells if self.tind is None else self.mesh.in_memory_order(self.tind)

    def pattern_with(self, trial: "AbstractBasis") -> Pattern:
        """Return the pattern of a scalar matrix with the rows of this basis."""
        if self.space is trial.space and self.tind is None and trial.tind is None:
            return self.space.pattern
        rows, columns = (
            basis.space.dofs.of_each(basis.entities if basis.tind is None else basis.tind)
            for basis in (self, trial)
        )
        return Pattern.of_cells((self.space.N, trial.space.N), rows, columns)

    def require_same_quadrature(self, other: "AbstractBasis") -> None:
        if other is self:
            return
        if not np.array_equal(self.point_counts, other.point_counts):
            raise ProblemError(
                f"Quadrature mismatch: the bases have {self.nelems} and {other.nelems} entities, "
                f"and intorder {self.intorder} and {other.intorder}. Make one from the other by "
                "basis.with_element."
            )
        for rows in self.batches(other):
            if not np.array_equal(self.rule(rows).points, other.rule(rows).points):
                raise ProblemError("The two bases must be on the same cells or facets of one mesh.")

    def __mul__(self, other: "AbstractBasis") -> Composite:
        return Composite(self, other) if isinstance(other, AbstractBasis) else NotImplemented

    def __matmul__(self, other: "AbstractBasis") -> Composite:
        is_basis = isinstance(other, AbstractBasis)
        return Composite(self, other, equal_dofnum=True) if is_basis else NotImplemented

    def fields(self, block: Block, x: Numbers) -> Numbers:
        """Return a dof vector on a block, as ``(component, field, row, point)``."""
        local = x.reshape(-1, self.elem.components)[block.dofs]
        values = [block.projection.values((projector @ local).mT) for projector in block.projectors]
        shape = (len(local), self.elem.components, block.rule.shape[1])
        return np.stack([np.broadcast_to(part, shape) for part in values]).transpose(2, 0, 1, 3)

    def checked_vector(self, x: ArrayLike, name: str = "The dof vector") -> Numbers:
        array = np.asarray(x)
        if array.shape != (self.N,) or array.dtype.kind not in "biufc":
            raise ProblemError(
                f"{name} must hold one number for each of the {self.N} dofs, but its shape is "
                f"{array.shape}. Is it from another basis? Data per cell must have shape (n, 1)."
            )
        if not isinstance(self.elem, ElementVEM):
            if self._dofs.widths[-2] > 1:
                check_facet_moments(self.mesh, array, self.facet_dofs, self._tables.facet_names)
        elif self.elem.degree > 2 and self._dofs.degrees is None:
            edges = self._dofs.of_entities(1, np.arange(self.mesh.entity_counts[1]))
            check_moments(self.mesh, array.reshape(-1, self.elem.components), edges)
        return array.astype(np.result_type(array, float), copy=False)

    def interpolate(self, x: ArrayLike) -> Field:
        """Evaluate a dof vector at the quadrature points, as a form would see it.

        Parameters
        ----------
        x
            The dof vector, ``(N,)``.

        Returns
        -------
        skfem.DiscreteField
            The projected values, ``(nelems, points)``, with the projected gradient ``(dim, nelems,
            points)`` as ``grad``. A vector field has its components on a further, first axis. The
            points of each cell or facet are padded to one number, so average with ``dx``.

        Examples
        --------
        >>> import skfem_vem as vem
        >>> basis = vem.Basis(vem.generate.hexagons(3), vem.ElementVEM(2))
        >>> u = basis.interpolate(basis.dofs_of(lambda x: x[0] ** 2))
        >>> print(f"{(u.grad[0] * basis.dx).sum():.6f}")
        1.000000
        """
        vector = self.checked_vector(x)
        return self.layout.field(
            self.padded(
                lambda rows: self.fields(self.block(rows), vector), self.layout.shape, vector.dtype
            )
        )

    def _space_for(self, element: Element) -> Space | None:
        """Return this basis's space if it serves the element, to spare building it again."""
        is_same = isinstance(element, Element) and (
            element.one_component() == self.elem.one_component()
        )
        return self.space if is_same else None

    def __repr__(self) -> str:
        kind = "cells" if self.is_on_cells else "facets"
        return f"<{type(self).__name__}: {self.elem}, {self.N} dofs, on {self.nelems} {kind}>"
