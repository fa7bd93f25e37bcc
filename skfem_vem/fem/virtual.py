"""Compute the virtual functions, which the method itself never needs, so as to see them."""

from typing import Any

import numpy as np
import skfem
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix
from skfem.helpers import dot, grad
from skfem.models import laplace

from ..elements import ConformingSpace
from ..elements.conforming.faces import FaceTraces
from ..elements.known_function import edge_values
from ..errors import ProblemError, TooLargeError
from ..forms import Basis
from ..forms.cell_basis import conforming_space
from ..mesh.search import nearest_facets
from ..space.polynomials import dimension
from ..support.arrays import Floats, Indices, Numbers
from ..support.ragged import Ragged
from ..support.reporting import require_integer
from .lagrange import Lagrange, points_of, solve_within
from .overlay import Overlay

_MOST_BYTES = 2 * 2**30


def virtual_function(
    basis: Basis, x: ArrayLike, refinements: int | None = None
) -> tuple[skfem.CellBasis, Numbers]:
    """Approximate a virtual function inside the cells, by finite elements on a finer mesh.

    In each cell, that function has the least energy among those with its values on the
    facets and its moments up to degree p. This is solved by Lagrange elements, of degree p
    or at least 2. In 3D the values on the faces are first found in the same way.

    Parameters
    ----------
    basis
        A `Basis` of an `ElementVEM` with one component, such as ``solution.basis``. Its mesh
        must have no curves.
    x
        The dof vector of the function, ``(basis.N,)``, such as ``solution.x``.
    refinements
        How often ``mesh.triangulated()`` is refined, from 2 to 12; by default three times in 2D,
        and twice in 3D. A number that would take more than 2 GiB raises a `ProblemError`.

    Returns
    -------
    fine : skfem.CellBasis
        The Lagrange elements on the refined triangulation.
    values : ndarray
        The dof vector in that basis, ``(fine.N,)``. In 2D, ``fine.plot(values)`` draws it.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> basis = vem.Basis(vem.generate.squares(1), vem.ElementVEM(1))
    >>> fine, values = virtual_function(basis, [0, 0, 0, 1])  # on a square it is x y
    >>> print(f"{fine.interpolator(values)(np.array([[0.3], [0.8]]))[0]:.6f}")
    0.240000
    """
    space = conforming_space(basis, "virtual_function", needs_one_degree=True)
    if basis.elem.components > 1:
        raise ProblemError("virtual_function takes one component at a time; see basis.split.")
    mesh, vector = space.mesh, basis.checked_vector(x)
    mesh.require_straight("virtual_function", "its finite elements have straight sides")
    refinements = 5 - mesh.dim() if refinements is None else refinements
    lagrange = _fine_space(space, require_integer("refinements", refinements, 2, 12, ProblemError))
    fine, cells = lagrange.basis, lagrange.overlay.cells
    values = _on_skeleton(space, lagrange, vector)
    polynomials = space.polynomials[cells](points_of(fine) - mesh.centroids.T[cells, :, None])
    moments = space.apply("value", vector) * mesh.measures[:, None]
    stiffness = laplace.assemble(fine)
    return fine, _least_energy(
        fine, stiffness, cells, lagrange.cell_of_dof, polynomials, moments, values
    )


def _least_energy(
    basis: Any,
    stiffness: csr_matrix,
    owners: Indices,
    owner_of_dof: Indices,
    polynomials: Floats,
    moments: Numbers,
    known: Numbers,
) -> Numbers:
    """Fill in the dofs inside each cell or face so that the function has the given moments there.

    ``owners`` and ``polynomials`` are per simplex of the basis; dofs whose owner is -1 are known.
    """
    # The Laplacian is a polynomial: solve for the trace, and for each polynomial as a source.
    functions = np.array([np.asarray(function) * basis.dx for (function,) in basis.basis])
    local_loads = np.einsum("tnq,ktq->ktn", polynomials, functions)
    loads = np.zeros((basis.N, 1 + moments.shape[1]))
    np.add.at(loads[:, 1:], basis.element_dofs, local_loads)
    traces = np.pad(known[:, None], [(0, 0), (0, moments.shape[1])])
    parts = solve_within(stiffness, owner_of_dof >= 0, traces, loads)

    achieved = np.zeros((*moments.shape, loads.shape[1]), parts.dtype)
    np.add.at(achieved, owners, local_loads.transpose(1, 2, 0) @ parts[basis.element_dofs.T])
    sources = np.linalg.solve(achieved[:, :, 1:], moments[:, :, None] - achieved[:, :, :1])[:, :, 0]
    return parts[:, 0] + (parts[:, 1:] * sources[owner_of_dof]).sum(axis=1)


def _fine_space(space: ConformingSpace, refinements: int) -> Lagrange:
    degree, dim = max(space.degree, 2), space.mesh.dim()
    count = len(space.mesh.cell_simplices.values) * 2 ** (dim * refinements)
    needed = 160 * count * dimension(degree, dim) ** 2
    if needed > _MOST_BYTES:
        raise TooLargeError(
            f"{count:,} simplices of degree {degree} would take {needed / 2**30:.1f} GiB; the "
            f"limit is {_MOST_BYTES / 2**30:g} GiB. Use fewer refinements or a smaller mesh."
        )
    overlay = Overlay.of(space.mesh)
    return Lagrange(
        overlay.with_simplices(overlay.simplices.refined(refinements)), degree, 2 * degree
    )


def _on_skeleton(space: ConformingSpace, lagrange: Lagrange, x: Numbers) -> Numbers:
    """Return the function's values at the dofs on the mesh's facets."""
    skeleton, traces = np.flatnonzero(lagrange.overlay.facets >= 0), space.traces
    facets, dofs = lagrange.overlay.facets[skeleton], lagrange.dofs_on(skeleton)
    facet_of_dof = np.full(lagrange.basis.N, -1)
    facet_of_dof[dofs] = facets[:, None]
    is_on_edge = (
        facet_of_dof[dofs] != facets[:, None] if isinstance(traces, FaceTraces) else dofs >= 0
    )
    on_edges = np.unique(dofs[is_on_edge])
    values = np.zeros(lagrange.basis.N, dtype=x.dtype)
    values[on_edges] = _on_edges(
        space, x, facet_of_dof[on_edges], lagrange.basis.doflocs[:, on_edges]
    )
    if not isinstance(traces, FaceTraces):
        return values

    facet_of_dof[on_edges] = -1
    surface, mesh = lagrange.on_facets(skeleton), space.mesh
    offsets = traces.in_plane(facets, points_of(surface) - mesh.facet_centroids.T[facets, :, None])
    moments = traces.projections(x) * mesh.facet_measures[:, None]
    stiffness = _tangential_laplace.assemble(surface)
    return _least_energy(
        surface,
        stiffness,
        facets,
        facet_of_dof,
        traces.polynomials[facets](offsets),
        moments,
        values,
    )


@skfem.BilinearForm
def _tangential_laplace(u: Any, v: Any, w: Any) -> Floats:
    return dot(grad(u), grad(v)) - dot(grad(u), w.n) * dot(grad(v), w.n)


def _on_edges(space: ConformingSpace, x: Numbers, facets: Indices, points: Floats) -> Numbers:
    """Evaluate at points that each lie on an edge of the given facet."""
    mesh = space.mesh
    segments = Ragged.from_rows(mesh.edges.T[:, None])
    edges, _ = nearest_facets(mesh.p, segments, mesh.facet_entities[1].take(facets), points)
    return edge_values(space, x, edges, points)
