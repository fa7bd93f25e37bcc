"""Compute the virtual functions, which the method itself never needs, so as to see them."""

import numpy as np
import skfem
from numpy.typing import ArrayLike

from ..arrays import Floats, Numbers
from ..errors import ProblemError, TooLargeError
from ..forms import Basis
from ..forms.cell_basis import require_cell_basis
from ..reporting import require_integer
from ..space import Space
from ..space.polynomials import dimension
from .lagrange import Lagrange, points_of
from .overlay import Overlay

_MOST_BYTES = 2 * 2**30


def virtual_function(
    basis: Basis, x: ArrayLike, refinements: int = 3
) -> tuple[skfem.CellBasis, Numbers]:
    """Return a scikit-fem basis and a vector in it that approximate the function with dofs ``x``.

    In each cell, that function has the least energy among those with its values on the
    facets and its moments up to degree p. This is solved by Lagrange elements, of degree p
    or at least 2, on ``mesh.triangulated()`` refined so many times.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> basis = vem.Basis(vem.generate.squares(1), vem.ElementVEM(1))
    >>> fine, values = virtual_function(basis, [0, 0, 0, 1])  # on a square it is x y
    >>> print(f"{fine.interpolator(values)(np.array([[0.3], [0.8]]))[0]:.6f}")
    0.240000
    """
    require_cell_basis(basis, "virtual_function")
    if basis.elem.components > 1:
        raise ProblemError("virtual_function takes one component at a time; see basis.split.")
    space, vector = basis.space, basis.checked_vector(x)
    lagrange = _fine_space(space, require_integer("refinements", refinements, 2, 12, ProblemError))
    fine, cells = lagrange.basis, lagrange.overlay.cells

    # The Laplacian is a polynomial: solve for the trace, and for each polynomial as a source.
    polynomials = space.polynomials[cells](points_of(fine) - space.mesh.centroids.T[cells, :, None])
    functions = np.array([np.asarray(function)[0] for (function,) in fine.basis])
    local_loads = np.einsum("tnq,kq->ktn", polynomials * fine.dx[:, None, :], functions)
    loads = np.zeros((fine.N, 1 + polynomials.shape[1]))
    np.add.at(loads[:, 1:], fine.element_dofs, local_loads)
    on_skeleton = np.zeros(loads.shape, dtype=vector.dtype)
    on_skeleton[:, 0] = _on_skeleton(space, lagrange, vector)
    parts = lagrange.solve_within_cells(on_skeleton, loads)

    # Then combine them so that the moments are those of P_p u.
    moments = np.zeros((space.mesh.nelements, polynomials.shape[1], loads.shape[1]), vector.dtype)
    np.add.at(moments, cells, local_loads.transpose(1, 2, 0) @ parts[fine.element_dofs.T])
    wanted = space.projections(vector)[0] * space.mesh.measures[:, None]
    sources = np.linalg.solve(moments[:, :, 1:], wanted[:, :, None] - moments[:, :, :1])[:, :, 0]
    return fine, parts[:, 0] + (parts[:, 1:] * sources[lagrange.cell_of_dof]).sum(axis=1)


def _fine_space(space: Space, refinements: int) -> Lagrange:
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


def _on_skeleton(space: Space, lagrange: Lagrange, x: Numbers) -> Floats:
    facets = np.flatnonzero(lagrange.overlay.facets >= 0)
    dofs, values = lagrange.dofs_on(facets), np.zeros(lagrange.basis.N, dtype=x.dtype)
    values[dofs] = space.traces.values(lagrange.overlay.facets[facets], lagrange.locations(dofs), x)
    return values
