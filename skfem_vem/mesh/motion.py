"""New meshes with the same cells and other coordinates."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MeshError, MeshWarning
from ..support.arrays import Floats, Indices, Mask, indicator
from ..support.reporting import warn
from .named import NamedPolytopes
from .parsing import check_coordinates, real_array
from .selection import as_indices
from .tags import extended

# A map that is this close to an affine one, relative to the coordinates, differs by rounding.
_AFFINE = 1e-12

# Takes any points ``(dim, n)`` to their images.
PointMap: TypeAlias = Callable[[Floats], Floats]


class Motions(NamedPolytopes):
    """Vertices, facets and cells keep their numbers, and so their names and data."""

    @abstractmethod
    def _with_points(
        self, points: Floats, is_affine: bool, mapping: PointMap | None
    ) -> tuple[Self, Indices]:
        """Return the checked mesh without names, and the old facet that each is all or part of."""

    @abstractmethod
    def _spoilt_by(self, points: Floats) -> Mask:
        """Tell which cells would be tangled, inside out, flat or warped with these vertices."""

    def _along_facets(self, steps: Floats) -> Floats:
        """Return as much of the vertices' steps as keeps the facets flat."""
        return steps

    def translated(self, diffs: ArrayLike) -> Self:
        """Shift the mesh, or deform it by a displacement of each vertex.

        Parameters
        ----------
        diffs
            The shift, ``(dim,)``, or the displacements, ``(dim, nvertices)``. Those are checked
            as in `morphed`. A curved edge keeps its shape, turned and scaled to fit its vertices.

        Returns
        -------
        Mesh
            A mesh with the same numbers, names and data.

        Examples
        --------
        >>> from skfem_vem.generate import squares
        >>> squares(1).translated((2, 0)).centroids.T
        array([[2.5, 0.5]])
        """
        shifts = self._per_axis(diffs, "diffs")
        return self._moved(self.p + shifts, is_affine=not np.ptp(shifts, axis=1).any())

    def scaled(self, factors: ArrayLike) -> Self:
        """Stretch the mesh about the origin.

        Parameters
        ----------
        factors
            One number, or one for each axis, ``(dim,)``. A negative one mirrors the mesh.

        Returns
        -------
        Mesh
            A mesh with the same numbers, names and data, whose normals still point outward.

        Examples
        --------
        >>> from skfem_vem.generate import squares
        >>> squares(1).scaled((-2, 3)).measures
        array([6.])
        """
        is_one = np.isscalar(factors) or getattr(factors, "ndim", None) == 0
        scales = self._per_axis([factors] * self.dim() if is_one else factors, "factors")
        is_even = not np.ptp(scales, axis=1).any()
        return self._moved(
            self.p * scales, is_even, (lambda x: x * scales[:, :1]) if is_even else None
        )

    def mirrored(self, normal: ArrayLike, point: ArrayLike | None = None) -> Self:
        """Reflect the mesh in a line or a plane.

        Parameters
        ----------
        normal
            A vector across the mirror, ``(dim,)``, of any length.
        point
            A point on the mirror, ``(dim,)``; by default the origin.

        Returns
        -------
        Mesh
            The image alone, with the same numbers, names and data. Add the mesh to get both.

        Examples
        --------
        >>> from skfem_vem.generate import squares
        >>> half = squares(2)
        >>> (half + half.mirrored((1, 0))).nvertices
        15
        """
        across = self._vector(normal, "normal")
        origin = np.zeros(self.dim()) if point is None else self._vector(point, "point")
        if not across.any():
            raise MeshError("normal must not be zero: give a vector across the mirror.")
        across /= np.abs(across).max()
        heights = across @ (self.p - origin[:, None]) / (across @ across)
        return self._moved(self.p - 2 * np.outer(across, heights), is_affine=True)

    def morphed(self, *args: Callable[[Floats], ArrayLike] | None) -> Self:
        """Move the vertices by a function for each coordinate.

        Straight edges stay straight, and curved ones become the images of their curves.

        A cell that gets tangled, or overlaps another, raises a `MeshError`. A face that gets
        warped is split into triangles, with a `MeshWarning`. Unless the map is affine, as a
        rotation is, the result counts as never refined.

        Parameters
        ----------
        *args
            Functions from the old points, ``(dim, nvertices)``, to the new x, y and z, each
            ``(nvertices,)``. A coordinate whose function is None or missing stays as it is.

        Returns
        -------
        Mesh
            A mesh with the same numbers, names and data. The centres and the further parts of
            split faces come after the other vertices and facets.

        Examples
        --------
        >>> from skfem_vem.generate import squares
        >>> squares(1).morphed(None, lambda x: x[1] * (1 + x[0])).measures
        array([1.5])
        """
        if len(args) > self.dim() or not all(arg is None or callable(arg) for arg in args):
            raise MeshError(
                f"morphed takes a function or None for each of the {self.dim()} coordinates, as "
                "in mesh.morphed(None, lambda x: x[1] + x[0] ** 2)."
            )

        def mapping(old: Floats) -> Floats:
            points = old.copy()
            for axis, function in enumerate(args):
                if function is not None:
                    name = f"The result of the function for {'xyz'[axis]}"
                    points[axis] = _per_point(function(old.copy()), old.shape[1], name)
            return points

        return self._moved(mapping(self.p), False, mapping)

    def smoothed(self, fixed_nodes: ArrayLike | None = None) -> Self:
        """Move each vertex to the mean of its neighbours: one step of Laplacian smoothing.

        The vertices of a cell that this would tangle stay where they are. If it would warp a
        face, vertices move only within the planes of their faces of more than three vertices.

        Parameters
        ----------
        fixed_nodes
            The vertices that stay, as indices or a mask ``(nvertices,)``. By default these are
            the ones on the boundary, on named facets, and between subdomains. Those on curves
            always stay.

        Returns
        -------
        Mesh
            A mesh with the same numbers, names and data, which counts as never refined.
        """
        if fixed_nodes is None:
            fixed = self.facet_entities[0].take(np.flatnonzero(self.interfaces())).values
        else:
            fixed = as_indices(fixed_nodes, self.nvertices, "fixed_nodes")
        tails, heads = self.edges.ravel(), self.edges[::-1].ravel()
        pulls = [np.bincount(tails, x[heads] - x[tails], self.nvertices) for x in self.p]
        wanted = np.array(pulls) / np.bincount(tails, minlength=self.nvertices).clip(1)
        wanted[:, fixed] = 0
        wanted[:, self.facet_entities[0].take(np.flatnonzero(self.is_curved_facet)).values] = 0
        steps, vertices = self._along_facets(wanted.copy()), self.cell_entities[0]
        while True:  # each round holds more vertices back, and with all held nothing is spoilt
            is_spoilt = self._spoilt_by(self.p + steps)
            is_held = indicator(vertices.values[is_spoilt[vertices.owners]], self.nvertices)
            if not steps[:, is_held].any():
                break
            steps[:, is_held] = 0
        if np.abs(steps).max() <= _AFFINE * self.magnitude < np.abs(wanted).max():
            warn(
                "smoothed moved no vertex, as that would tangle cells or warp faces. Polyhedra "
                "with three flat faces at each vertex, as hexahedra and Voronoi cells, are rigid.",
                MeshWarning,
            )
        return self._moved(self.p + steps, is_affine=False)

    def _moved(self, points: Floats, is_affine: bool, mapping: PointMap | None = None) -> Self:
        """``is_affine`` says what is known beforehand; other maps are tested for it."""
        vertices = self.cell_entities[0]
        try:
            check_coordinates(vertices, np.arange(self.nelements), points)
            used = np.flatnonzero(indicator(vertices.values, self.nvertices))
            is_affine = is_affine or _is_affine(self.p[:, used], points[:, used])
            mesh, facets = self._with_points(points, is_affine, mapping)
        except MeshError as error:
            raise MeshError(
                f"The moved vertices do not make a mesh. {error} The map must be one-to-one, and "
                "nearly affine on each cell: move the vertices less, or refine first."
            ) from None
        mesh = self.handed_over(mesh, np.arange(self.nelements), facets)
        return mesh.with_data(
            {
                name: extended(values, mesh.edges, mesh.nvertices)
                for name, values in self._point_data.items()
            }
        )

    def _vector(self, given: ArrayLike, name: str) -> Floats:
        vector = real_array(given, name)
        if vector.shape != (self.dim(),) or not np.isfinite(vector).all():
            raise MeshError(f"{name} must be {self.dim()} finite numbers, not {given!r:.60}.")
        return vector

    def _per_axis(self, given: Any, name: str) -> Floats:
        rows = list(given) if np.iterable(given) else []
        if len(rows) != self.dim():
            raise MeshError(
                f"{name} must have one entry for each of the {self.dim()} axes, such as "
                f"{(1, 2, 3)[: self.dim()]}, or the shape {self.p.shape}; not {given!r:.60}."
            )
        return np.array([_per_point(row, self.nvertices, f"Each entry of {name}") for row in rows])


def _per_point(given: ArrayLike, count: int, name: str) -> Floats:
    values = real_array(given, name)
    if values.shape not in ((), (1,), (count,)):
        raise MeshError(
            f"{name} must be a number, or one for each of the {count} vertices, but its shape is "
            f"{values.shape}."
        )
    if not np.isfinite(values).all():
        raise MeshError(f"{name} must be finite, but holds NaN or infinity.")
    return np.broadcast_to(values, count)


def _is_affine(old: Floats, new: Floats) -> bool:
    before, after = old - old[:, :1], new - new[:, :1]
    # Each axis in its own unit, or the fit would neglect the short side of a slender mesh.
    units = np.abs(before).max(axis=1)
    matrix = np.linalg.lstsq(before.T / units, after.T)[0].T / units
    sizes = np.abs(new).max(axis=1) + np.abs(matrix) @ np.abs(old).max(axis=1)
    return bool((np.abs(after - matrix @ before).max(axis=1) <= _AFFINE * sizes).all())
