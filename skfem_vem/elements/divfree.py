"""The virtual element for incompressible flow, whose divergence is a polynomial."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..mesh import Mesh
from ..space import Element, Operator, Space
from ..space.gauss import Gauss
from ..space.local import LocalSpaces
from ..space.polynomials import dimension
from ..space.projection import Block, Projection
from ..space.space import CellFunction
from ..support.arrays import Floats, Indices, Numbers
from .conforming import ElementVEM
from .conforming.projectors import least_squares
from .thin_cells import checked_for_thin_cells


@dataclass(frozen=True)
class ElementDivFree(Element):
    """A continuous velocity in 2D, whose divergence is a polynomial of one degree less.

    With a pressure in ``ElementDiscontinuous(degree - 1)``, the velocity of a flow has no
    divergence at any point. The dofs, their order and their names are those of
    ``ElementVEM(degree, components=2)``.

    Parameters
    ----------
    degree
        From 2 to 20.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> vem.Basis(vem.generate.squares(1), ElementDivFree(2)).N
    18
    """

    def __post_init__(self) -> None:
        self._check(lowest_degree=2)

    def dof_counts(self, mesh: Mesh) -> list[int]:
        self._require_straight(mesh, needs_plane=True)
        return [2 * dimension(self.degree - 2, dim) for dim in range(3)]

    def dof_names(self, dim: int, counts: list[int]) -> list[list[str]]:
        return [["u^1", "u^2"] * (count // 2) for count in counts]

    def operators(self, dim: int) -> dict[str, Operator]:
        """The trace of the projected gradient is the divergence itself."""
        return {"value": Operator((2,), self.degree), "grad": Operator((2, 2), self.degree - 1)}

    def space(self, mesh: Mesh, cells: Indices | None = None) -> Space:
        return checked_for_thin_cells(DivFreeSpace(mesh, self, cells))


class DivFreeSpace(Space):
    """In a cell, v solves a Stokes problem with polynomial data, and div v is of degree p - 1.

    Its traces and its projected gradient follow from the dofs as for two conforming components.
    """

    spare_degree = 1

    def prepare(self, previous: Self | None, sources: Indices) -> None:
        self._scalar = ElementVEM(self.degree).space(self.mesh, self.cells[:0])

    def fill(self, local: LocalSpaces, projection: Projection) -> None:
        """P_p v is that of the components, corrected so that its moments against gradients hold.

        (v, grad m) = <v . n, m>    for m of degrees p and p + 1, which are orthogonal to div v.
        """
        p, gauss = self.degree, Gauss.on(self.mesh, local.cells, projection.basis)
        scalar = self._component(local)
        self._scalar.fill(scalar, Projection(projection.rule, projection.basis.truncated(p)))
        batch, count, size = scalar.value.shape
        local.polynomial_dofs[:] = local.value[:] = local.gradient[:] = 0
        for k in range(2):
            local.polynomial_dofs[:, k::2, k * count : (k + 1) * count] = scalar.polynomial_dofs
            local.value[:, k, :, k::2], local.gradient[:, k, ..., k::2] = (
                scalar.value,
                scalar.gradient,
            )

        edge_dofs = self._scalar.dofs.of_edges(gauss.facets)
        placement = edge_dofs[..., None] == scalar.dofs[:, None, None]
        traces = (self._scalar.traces.edge.projector @ placement).reshape(batch, -1, size)
        top, free = slice(dimension(p - 1, 2), None), slice(dimension(p - 2, 2), None)
        misfit = gauss.gradient(traces, scalar.value, top).transpose(0, 2, 3, 1)
        misfit = misfit.reshape(batch, -1, 2 * size)
        gradients = gauss.derivatives[:, :, free, top].reshape(batch, -1, misfit.shape[1])
        correction = least_squares(gradients).mT @ misfit
        local.value[:, :, free] += correction.reshape(batch, 2, -1, 2 * size)

    def _component(self, local: LocalSpaces) -> LocalSpaces:
        dofs, is_real = local.dofs[:, ::2] // 2, local.is_real[:, ::2]
        return LocalSpaces.empty(local.cells, dofs, is_real, self._scalar.element.operators(2), 2)

    def trace(self, facets: Indices, local: LocalSpaces) -> tuple[Floats, ...]:
        (trace,) = self._scalar.trace(facets, self._component(local))
        return tuple(np.kron(trace, unit) for unit in np.eye(2))

    def trace_remainders(self, facets: Indices) -> Iterator[tuple[Block, Floats]]:
        return iter(())

    def dofs_of(self, function: CellFunction, order: int) -> Numbers:
        order, edges = max(order, 2 * self.degree), np.arange(self.mesh.nfacets)

        def on_edges(k: int) -> Iterator[tuple[Indices, Numbers]]:
            pieces = self._scalar.facet_dofs_of(lambda *at: function(*at)[:, k], edges, order)
            return ((2 * dofs + k, values) for dofs, values in pieces)

        inside = self.cell_dofs_of(function, self.cells, order)
        return self.joined([*on_edges(0), *on_edges(1), *inside])
