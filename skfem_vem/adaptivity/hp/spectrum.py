"""How fast, and in which direction, the solution's coefficients fall on each cell."""

import numpy as np

from ...elliptic import Solution
from ...space.polynomials import dimension
from ...support.arrays import Floats, Indices

# The highest terms vary in one direction if their squares across it are this much smaller.
_ONE_DIRECTION = 10.0
# That direction turns to a side's normal from this cosine on; at the boundary, a little sooner.
_ALONG_SIDE, _AT_BOUNDARY = 0.96, 0.02
# Sides whose cosines differ by less than this are equal, and the first of them is taken.
_TIE = 1e-6
_FORWARD = np.array([np.cos(1), np.sin(1)])  # no line of symmetry is likely to be orthogonal to it


class Spectrum:
    """The products of the components of G = P_{p-1} grad u_h, for its four highest degrees."""

    def __init__(self, solution: Solution) -> None:
        given = solution.discretization
        space, owned, dim = given.space, given.partition.owned, given.mesh.dim()
        self._mesh, self._degrees = solution.mesh, space.degrees
        G = space.apply("grad", solution.x)[owned]
        starts = [dimension(k - 1, dim) for k in range(space.degree)]
        products = np.add.reduceat(G[:, :, None] * G[:, None], starts, axis=3)
        highest = (self._degrees[owned, None] - 1 - np.arange(4))[:, None, None]
        products = np.take_along_axis(products, highest.clip(0), axis=3) * (highest >= 0)
        self._products, self._frames = given.partition.joined(
            given.mesh.nelements,
            [(dim, dim, 4), (dim, dim)],
            [(owned, [products, space.polynomials.frames[owned]])],
        )

    def decay(self) -> Floats:
        """Return the factor of the squares from one degree to the next; NaN below degree 4.

        Degrees are taken in pairs, as an even or an odd function lacks every other one.
        """
        a, b, c, d = np.einsum("niik->kn", self._products)
        return np.where(self._degrees > 3, np.sqrt((a + b) / np.where(c + d > 0, c + d, 1)), np.nan)

    def directions(self, cells: Indices) -> Floats:
        """Return ``(2, n)``: the one direction in which the highest terms vary, or zero.

        They are judged in each cell's own frame, in which it is round.
        """
        mesh, frames, products = self._mesh, self._frames[cells], self._products[cells]
        top = products[..., 0] + products[..., 1] * (self._degrees[cells] > 2)[:, None, None]
        inverses = np.linalg.inv(frames)
        sizes, axes = np.linalg.eigh(inverses.mT @ top @ inverses)
        leading, edges = axes[:, :, 1], mesh.cell_entities[1].take(cells)
        normals = mesh.facet_normals.T[edges.values]
        scaled = (normals[:, None] @ inverses[edges.owners])[:, 0]
        cosines = np.abs((scaled * leading[edges.owners]).sum(axis=1)) / np.hypot(*scaled.T)
        scores = cosines + _AT_BOUNDARY * (mesh.f2t[1, edges.values] < 0)
        # Rounding must choose neither among equal sides, nor the sign that orders the children.
        scores -= _TIE * edges.places
        best = np.lexsort((-scores, edges.owners))[edges.starts]
        own = (leading[:, None] @ frames)[:, 0]
        own *= np.where(own @ _FORWARD < 0, -1, 1)[:, None]
        found = np.where(cosines[best, None] > _ALONG_SIDE, normals[best], own)
        return found.T * (_ONE_DIRECTION * sizes[:, 0] < sizes[:, 1])
