"""Make the edges of a mesh follow curves."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from ..errors import MeshError
from ..support.arrays import EPSILON, Floats, Indices, first_of, first_where
from ..support.reporting import format_point, list_names
from .curved.curves import Circle, Curve
from .curved.fitting import Sampler, check_fit, fitted
from .named import NamedPolytopes

# Vertices that lie on two curves are moved onto one and the other so often.
_MOST_ROUNDS = 100
_ONLY_IN_2D = "Only edges in 2D can be curved; the faces of polyhedra stay flat."


class Bending(NamedPolytopes):
    """Vertices, facets and cells keep their numbers, and so their names and data."""

    def _with_arcs(self, points: Floats, facets: Indices, angles: Floats) -> Self:
        """Return the checked mesh without names, in which these facets have these shapes."""
        raise MeshError(_ONLY_IN_2D)

    def with_curves(self, curves: Mapping[str, Circle | Curve]) -> Self:
        """Make named edges follow curves, on the boundary or between subdomains. This is for 2D.

        Their vertices move to the nearest points of the curves. From then on integrals, normals,
        refinement, point search, pictures and ``.vem`` files all follow the curves. A cell that
        would get tangled raises a `MeshError`.

        Parameters
        ----------
        curves
            A dict from names of ``boundaries`` to a `Circle` or a `Curve` for each.

        Returns
        -------
        Mesh
            A mesh with the same numbers, names and data, which counts as never refined.

        Examples
        --------
        >>> import skfem_vem as vem
        >>> mesh = vem.generate.squares(4).with_curves({"top": vem.Circle((0.5, 0), 1.25**0.5)})
        >>> len(mesh.curved_facets()), len(mesh.refined().curved_facets())
        (4, 8)
        """
        if self.dim() != 2:
            raise MeshError(_ONLY_IN_2D)
        named = self._named_curves(curves)
        points, shapes = self._onto(named), []
        for facets, curve in named:
            tails, heads = points[:, self.edges[:, facets]].swapaxes(0, 1)
            if (facet := first_of(facets[(tails == heads).all(axis=0)])) is not None:
                raise MeshError(
                    f"The curve would tangle cell {self.f2t[0, facet]}: both ends of its edge at "
                    f"{format_point(self.facet_centroids[:, facet])} move to one point of it."
                )
            shapes.append(curve.shapes(tails, heads))
        if not named:
            return self
        terms = max(angles.shape[1] for angles, _ in shapes)
        angles = np.vstack([np.pad(a, [(0, 0), (0, terms - a.shape[1])]) for a, _ in shapes])
        facets = np.concatenate([facets for facets, _ in named])
        return self._bent(points, facets, angles, np.concatenate([errors for _, errors in shapes]))

    def curved_facets(self) -> Indices:
        """Find the edges that are not straight.

        Returns
        -------
        ndarray
            The facets, ``(n,)``, ascending. In 3D there are none.
        """
        return np.flatnonzero(self.is_curved_facet)

    def straightened(self) -> Self:
        """Replace the curved edges by their chords.

        Returns
        -------
        Mesh
            A mesh with the same vertices, names and data, which counts as never refined; or this
            one, if it has no curves. If the chords of a thin cell cross, it raises a `MeshError`.
        """
        if not (facets := self.curved_facets()).size:
            return self
        return self._bent(self.p, facets, np.zeros((len(facets), 2)), np.zeros(len(facets)))

    def require_straight(self, caller: str, reason: str) -> None:
        """Refuse a curved mesh, for what would silently take its chords."""
        if count := len(self.curved_facets()):
            raise MeshError(
                f"{caller} cannot keep the {count} curved edges of this mesh, as {reason}. "
                "Use mesh.straightened(), which replaces them by their chords."
            )

    def bent(self, facets: Indices, sampler: Sampler) -> Self:
        """Give edges the shapes of sampled curves, each of which starts at the lower vertex."""
        return self._bent(self.p, facets, *fitted(sampler, len(facets))) if len(facets) else self

    def _bent(self, points: Floats, facets: Indices, angles: Floats, errors: Floats) -> Self:
        check_fit(self.f2t[0, facets], self.facet_centroids[:, facets], errors)
        mesh = self._with_arcs(points, facets, angles)
        mesh = self.handed_over(mesh, np.arange(self.nelements), np.arange(self.nfacets))
        return mesh.with_data(self._point_data)

    def _named_curves(self, curves: object) -> list[tuple[Indices, Circle | Curve]]:
        if not isinstance(curves, Mapping):
            raise MeshError(f"Expected a dict from names to curves, not {curves!r:.60}.")
        named, claimed = [], np.zeros(self.nfacets, dtype=bool)
        for name, curve in curves.items():
            if name not in self._boundaries:
                hint = " Name the edges around a subdomain by with_boundaries and facets_around."
                raise MeshError(
                    f"{name!r} is not a boundary; {list_names(self._boundaries, name)}."
                    + hint * (name in self._subdomains)
                )
            if not isinstance(curve, Circle | Curve):
                raise MeshError(
                    f"The curve of {name!r} must be a Circle or a Curve, not {curve!r:.60}."
                )
            facets = np.asarray(self._boundaries[name])
            if (facet := first_of(facets[claimed[facets]])) is not None:
                raise MeshError(f"Facet {facet} of {name!r} is given a second curve; it takes one.")
            claimed[facets] = True
            named.append((facets, curve))
        return named

    def _onto(self, named: list[tuple[Indices, Circle | Curve]]) -> Floats:
        """Return the points, moved onto their curves. Those of two go to where the two cross."""
        points, sets = self.p.copy(), [np.unique(self.edges[:, facets]) for facets, _ in named]
        is_shared = (
            np.bincount(np.concatenate([self.edges[0, :0], *sets]), minlength=self.nvertices) > 1
        )
        steps = np.zeros(self.nvertices)
        for _ in range(_MOST_ROUNDS):
            steps[:] = 0
            for vertices, (_, curve) in zip(sets, named, strict=True):
                if vertices.size:
                    moved = curve.nearest(points[:, vertices])
                    steps[vertices] += np.hypot(*(moved - points[:, vertices]))
                    points[:, vertices] = moved
            sets = [
                each[is_shared[each] & (steps[each] > 16 * EPSILON * self.magnitude)]
                for each in sets
            ]
            if not any(map(len, sets)):
                break
        if (vertex := first_where(is_shared & (steps > 1e-6 * self.extent))) is not None:
            raise MeshError(
                f"Vertex {vertex}, at {format_point(self.p[:, vertex])}, is on two curves that do "
                "not meet near it."
            )
        return points
