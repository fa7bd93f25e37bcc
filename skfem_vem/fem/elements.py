"""Lagrange elements of any degree."""

import numpy as np
import skfem
from skfem.refdom import RefTri

from ..arrays import Floats

_BUILT_IN = (skfem.ElementTriP1, skfem.ElementTriP2, skfem.ElementTriP3, skfem.ElementTriP4)


def lagrange_element(degree: int) -> skfem.Element:
    """Return scikit-fem's own element where it has one."""
    return _BUILT_IN[degree - 1]() if degree <= len(_BUILT_IN) else ElementTriLagrange(degree)


class ElementTriLagrange(skfem.ElementH1):
    """Equally spaced nodes, on which neighbours agree as scikit-fem sorts each cell's vertices."""

    refdom = RefTri
    nodal_dofs = 1

    def __init__(self, degree: int) -> None:
        corners = np.eye(3, dtype=int)
        steps = range(1, degree)
        on_edges = [
            (degree - k) * corners[a] + k * corners[b] for a, b in RefTri.facets for k in steps
        ]
        inside = [(degree - i - j, i, j) for i in steps for j in range(1, degree - i)]
        self._nodes = np.array([*degree * corners, *on_edges, *inside])
        self.maxdeg, self.facet_dofs, self.interior_dofs = degree, degree - 1, len(inside)
        self.dofnames = ["u"] * (degree + len(inside))
        self.doflocs = self._nodes[:, 1:] / degree

    def lbasis(self, X: Floats, i: int) -> tuple[Floats, Floats]:
        """Each function is a product of one polynomial in each barycentric coordinate."""
        values, slopes = [], []
        for t, count in zip((1 - X[0] - X[1], X[0], X[1]), self._nodes[i], strict=True):
            value, slope = np.ones_like(t), np.zeros_like(t)
            for k in range(count):
                factor = (self.maxdeg * t - k) / (k + 1)
                value, slope = value * factor, slope * factor + value * self.maxdeg / (k + 1)
            values.append(value)
            slopes.append(slope)
        partials = [slopes[k] * values[k - 1] * values[k - 2] for k in range(3)]
        return values[0] * values[1] * values[2], np.array(partials[1:]) - partials[0]
