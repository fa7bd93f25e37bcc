"""The map from a straight triangle onto one with a curved side.

It moves a point by l_t l_h e(l_h - l_t), in the barycentric coordinates of that side's tail and
head. So it is smooth, and leaves the other two sides in place. A problem on the curved domain is
then exactly a problem with other coefficients on the straight triangles.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from ..mesh import Mesh, MeshPolygon
from ..mesh.planar.arcs import Arcs, as_complex, as_vectors, series_at
from ..support.arrays import Floats, Indices, Numbers


@dataclass(frozen=True, eq=False)
class Bend:
    """That of each of some triangles or edges. It is zero on those that are straight."""

    ends: Indices  # (2, n), the tail and the head among each one's own vertices
    series: Numbers  # (n, term), of e

    @classmethod
    def of(cls, mesh: Mesh, vertices: Indices) -> "Bend | None":
        """``vertices`` is ``(vertex, n)``, in the numbers of the mesh's simplices."""
        if (arcs := arcs_of(mesh)) is None:
            return None
        rows = arcs.find(vertices, np.roll(vertices, 1, axis=0)).max(axis=0)
        if (rows < 0).all():
            return None
        ends = arcs.ends[:, rows]
        chords = as_complex(np.diff(mesh.simplex_points[:, ends], axis=1)[:, 0]) * (rows >= 0)
        # The integral of Legendre's P_k from -1 is (u^2 - 1) P_k' / (k (k + 1)).
        k = np.arange(arcs.slopes.shape[1]).clip(1)
        series = -2 * legendre.legder(arcs.slopes[rows] / (k * (k + 1)), axis=1)
        return cls((vertices == ends[:, None]).argmax(axis=1), chords[:, None] * series)

    def take(self, chosen: Indices) -> "Bend":
        return Bend(self.ends[:, chosen], self.series[chosen])

    def shifts(self, barycentric: Floats) -> Floats:
        """Return how far the points ``(vertex, point)`` move, ``(2, point, n)``."""
        tail, head = barycentric[self.ends]
        return as_vectors((tail * head * series_at(self.series, head - tail)).T)

    def deformation(self, barycentric: Floats, gradients: Floats) -> Floats:
        """Return the map's Jacobian, from the coordinates' gradients ``(vertex, 2, n)``."""
        tail, head = barycentric[self.ends]
        e = series_at(self.series, head - tail)
        slope = tail * head * series_at(legendre.legder(self.series, axis=1), head - tail)
        partials = as_vectors(np.array([head * e - slope, tail * e + slope]))
        own = np.take_along_axis(gradients, self.ends[:, None], axis=0)
        return np.eye(2)[:, :, None, None] + np.einsum("ienq,ejn->ijqn", partials, own)


def arcs_of(mesh: Mesh) -> Arcs | None:
    """Return the curved sides of the mesh's triangles."""
    is_curved = isinstance(mesh, MeshPolygon) and mesh.rings.arcs is not None
    return mesh.triangles.outlines.arcs if is_curved else None  # type: ignore[attr-defined]
