"""scikit-fem's ways to look at a dof vector."""

from typing import Any

import numpy as np
import skfem
from numpy.typing import ArrayLike

from ..errors import ProblemError
from ..mesh import Mesh
from ..mesh.base import MOST_CELLS
from ..space.lattice import Lattice
from ..support.arrays import Indices, Numbers, labels_of
from ..support.dispatch import dispatch_to_methods, drawing_module
from ..support.reporting import require_integer

# The lattice on one simplex is built by a Python loop, which this keeps short.
_MOST_REFINEMENTS = {2: 8, 3: 6}


class Visuals:
    """The part of a basis on cells that draws. It shows the projection onto polynomials."""

    mesh: Mesh
    tind: Indices | None

    def refinterp(
        self, y: ArrayLike, nrefs: int = 1, Nrefs: int | None = None
    ) -> tuple[skfem.Mesh, Numbers]:
        """Sample a dof vector on small simplices that fill the cells of this basis.

        Parameters
        ----------
        y
            The dof vector, ``(N,)``.
        nrefs
            How often to halve the edges of the simplices that each cell is made of.
        Nrefs
            scikit-fem's older name for ``nrefs``.

        Returns
        -------
        mesh : skfem.MeshTri or skfem.MeshTet
            It is connected within each cell, but cells share no vertices, as the projection
            jumps between them. Along a curved edge, its vertices lie on the curve.
        values : ndarray
            At its n vertices, ``(components * n,)``: one component after the other.

        Examples
        --------
        >>> import skfem_vem as vem
        >>> basis = vem.Basis(vem.generate.hexagons(3), vem.ElementVEM(2))
        >>> fine, values = basis.refinterp(basis.dofs_of(lambda x: x[0] ** 2), nrefs=2)
        >>> np.allclose(values, fine.p[0] ** 2)
        True
        """
        mesh = self.mesh
        cells = np.arange(mesh.nelements) if self.tind is None else self.tind
        simplices = mesh.cell_simplices.take(cells)
        nrefs = nrefs if Nrefs is None else Nrefs
        lattice = self._lattice(simplices.values, cells[simplices.owners], nrefs)
        lattice.follow_curves(mesh, mesh.cell_simplices.entries(cells).values)
        values = self._sampled(y, lattice)
        numbers = _shared_points(simplices.values, simplices.owners, 2**nrefs)
        firsts = np.unique(numbers, return_index=True)[1]
        fine = (skfem.MeshTri if mesh.dim() == 2 else skfem.MeshTet)(
            np.ascontiguousarray(lattice.points[:, firsts]),
            np.ascontiguousarray(numbers[lattice.simplices].T),
            validate=False,  # which would complain of the duplicate vertices
        )
        return fine, values[firsts].T.ravel()

    def draw(self, visuals: str = "matplotlib", **kwargs: Any) -> Any:
        """Draw the edges of the cells of this basis.

        Parameters
        ----------
        visuals, **kwargs
            As for the mesh's ``draw``. On a subdomain, the numbers that it shows are those of
            ``mesh.restrict``.

        Returns
        -------
        matplotlib.axes.Axes
            With a method ``show``.
        """
        mesh = self.mesh if self.tind is None else self.mesh.restrict(self.tind)
        return mesh.draw(visuals, **kwargs)

    def plot(self, x: ArrayLike, visuals: str = "matplotlib", **kwargs: Any) -> Any:
        """Draw a dof vector in scikit-fem's style.

        In 2D a scalar field is coloured, and a vector field drawn as arrows. In 3D the boundary
        of the cells is coloured; for a vector field, by its magnitude.

        Parameters
        ----------
        x
            The dof vector, ``(N,)``.
        visuals
            Only ``"matplotlib"``. The package ``vem.plot`` also draws with pyvista.
        **kwargs
            ``nrefs`` or ``Nrefs`` as for `refinterp`, and the options of the mesh's ``plot``.

        Returns
        -------
        matplotlib.axes.Axes
            With a method ``show``.
        """
        drawing, mesh, nrefs = drawing_module(visuals), self.mesh, _refinements(kwargs)
        if mesh.dim() == 2:
            return drawing.plot_triangles(*self.refinterp(x, nrefs), **kwargs)
        faces: Any = mesh.facets_around(
            np.arange(mesh.nelements) if self.tind is None else self.tind
        )
        triangles = mesh.facet_simplices.take(np.asarray(faces))
        cells = mesh.f2t[faces.ori, np.asarray(faces)][triangles.owners]
        lattice = self._lattice(triangles.values, cells, nrefs)
        values = self._sampled(x, lattice)
        shown = values[:, 0] if values.shape[1] == 1 else np.linalg.norm(values, axis=1)
        corners = lattice.points.T[lattice.simplices]
        return drawing.plot_surface(corners, shown[lattice.simplices].mean(axis=1), **kwargs)

    def plot3(self, x: ArrayLike, visuals: str = "matplotlib", **kwargs: Any) -> Any:
        """Draw a scalar dof vector on a 2D mesh as a landscape.

        Parameters
        ----------
        x
            The dof vector, ``(N,)``.
        visuals
            Only ``"matplotlib"``.
        **kwargs
            ``nrefs`` or ``Nrefs`` as for `refinterp`, ``ax`` and ``cmap``.

        Returns
        -------
        matplotlib.axes.Axes
            With a method ``show``.
        """
        drawing = drawing_module(visuals)
        drawing.require_plane(self.mesh)
        return drawing.plot3_triangles(*self.refinterp(x, _refinements(kwargs)), **kwargs)

    def _lattice(self, simplices: Indices, cells: Indices, nrefs: int) -> Lattice:
        """Return a lattice on simplices within these cells."""
        dim = simplices.shape[1] - 1
        fitting = int(np.log2(MOST_CELLS / max(len(cells), 1)) / dim)
        most = min(max(fitting, 0), _MOST_REFINEMENTS[dim])
        parts = 2 ** require_integer("On this mesh, nrefs", nrefs, 0, most, ProblemError)
        return Lattice(self.mesh.simplex_points.T[simplices], cells, parts)

    def _sampled(self: Any, x: ArrayLike, lattice: Lattice) -> Numbers:
        """Return ``(point, component)``."""
        return lattice.values(self.space, self.projected(x))


def _refinements(options: dict[str, Any]) -> int:
    return options.get("nrefs", options.get("Nrefs", 1))


def _shared_points(simplices: Indices, cells: Indices, parts: int) -> Indices:
    """Label alike the lattice points that are one point of one cell.

    Those have the same barycentric weights on the same corners, which no rounding can blur.
    """
    count = simplices.shape[1]
    reference = Lattice(np.eye(count)[None], np.zeros(1, dtype=np.intp), parts)
    weights = np.rint(parts * reference.points.T).astype(np.intp)
    keys = np.where(weights > 0, simplices[:, None] * (parts + 1) + weights, 0)
    return labels_of(*np.sort(keys.reshape(-1, count)).T, np.repeat(cells, len(weights)))


dispatch_to_methods(Visuals)
