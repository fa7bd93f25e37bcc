"""An element's operators on a batch of like cells."""

from dataclasses import dataclass

import numpy as np

from ..mesh import Mesh
from ..support.arrays import EPSILON, Floats, Indices, Mask, Numbers
from .element import Operator
from .polynomials import dimension


@dataclass(frozen=True, eq=False)
class LocalSpaces:
    """What is kept per cell: small matrices, and no values at quadrature points.

    Polynomials are given by their coefficients in the cell's orthonormal basis.
    """

    cells: Indices
    dofs: Indices  # (batch, local dof)
    is_real: Mask  # (batch, local dof); the others pad the cell to its type, and count for nothing
    # The dofs of the polynomials that the value is made of, (batch, local dof, polynomial). For a
    # vector the last axis runs through the polynomials of one component after the other.
    polynomial_dofs: Floats
    operators: dict[str, Floats]  # each (batch, *shape, polynomial, local dof)

    @classmethod
    def empty(
        cls, cells: Indices, dofs: Indices, is_real: Mask, operators: dict[str, Operator], dim: int
    ) -> "LocalSpaces":
        batch, size = dofs.shape
        arrays: dict[str, Floats] = {
            name: np.empty((batch, *each.shape, dimension(each.degree, dim), size))
            for name, each in operators.items()
        }
        count = operators["value"].size * arrays["value"].shape[-2]
        return cls(cells, dofs, is_real, np.empty((batch, size, count)), arrays)

    def __getitem__(self, rows: Indices) -> "LocalSpaces":
        """Rows that follow each other are not copied."""
        is_run = len(rows) > 0 and (rows[1:] - rows[:-1] == 1).all()
        chosen = slice(rows[0], rows[-1] + 1) if is_run else rows
        return LocalSpaces(
            self.cells[chosen],
            self.dofs[chosen],
            self.is_real[chosen],
            self.polynomial_dofs[chosen],
            {name: values[chosen] for name, values in self.operators.items()},
        )

    @property
    def value(self) -> Floats:
        return self.operators["value"]

    @property
    def gradient(self) -> Floats:
        return self.operators["grad"]

    def fields(self) -> tuple[Floats, ...]:
        """Return every entry of every operator, each as ``(batch, polynomial, local dof)``."""
        return tuple(
            entry
            for values in self.operators.values()
            for entry in values.reshape(len(values), -1, *values.shape[-2:]).swapaxes(0, 1)
        )

    def own_dofs(self, coefficients: Numbers, count: int) -> tuple[Indices, Numbers]:
        """Return the cells' ``count`` own dofs, and their values for polynomials of low degree."""
        batch, is_real = len(coefficients), self.is_real[:, -count:]
        by_entry = self.polynomial_dofs[:, -count:].reshape(batch, count, -1, self.value.shape[-2])
        moments = by_entry[..., : coefficients.shape[-1]].reshape(batch, count, -1)
        values = (moments @ coefficients.reshape(batch, -1, 1))[:, :, 0]
        return self.dofs[:, -count:][is_real], values[is_real]

    def rounding(self, mesh: Mesh) -> Floats:
        """Return roughly the relative error that rounding gives the gradient in each cell."""
        h = mesh.diameters[self.cells]
        amplification = h * np.maximum(
            self.gradient.max(axis=(1, 2, 3)), -self.gradient.min(axis=(1, 2, 3))
        )
        return EPSILON * amplification * h / mesh.thicknesses[self.cells]

    def noise(self, mesh: Mesh, degree: int, x: Floats) -> Floats:
        """Return for each cell the size that rounding alone may give a function's remainder."""
        level = np.abs(x[self.dofs]).max(axis=1)
        return 10 * degree * self.rounding(mesh) * level

    def remainder(self) -> Floats:
        """Return I - P, as a map from dofs to dofs, where P is the operator of the value."""
        remainder, size = self.polynomial_dofs @ -self._flat_value, self.dofs.shape[1]
        remainder.reshape(-1, size**2)[:, :: size + 1] += self.is_real
        return remainder

    def remainder_of(self, x: Floats) -> Floats:
        """Return the dofs of (I - P) v on each cell, from the whole dof vector of v."""
        own = (x[self.dofs] * self.is_real)[:, :, None]
        return (own - self.polynomial_dofs @ (self._flat_value @ own))[:, :, 0]

    @property
    def _flat_value(self) -> Floats:
        return self.value.reshape(len(self.dofs), -1, self.dofs.shape[1])
