"""The quasi-interpolant of the paper's section 4, for functions that have no point values."""

import numpy as np
import skfem
from scipy.sparse import csr_matrix
from skfem.helpers import dot, grad
from skfem.models import laplace

from ..data import Data, Function
from ..elements import ConformingSpace
from ..forms import Basis
from ..forms.cell_basis import conforming_space
from ..space.polynomials import dimension
from ..space.projection import Projection
from ..support.arrays import Floats, Indices, Numbers, like_batches
from ..support.quadrature import Rule
from ..support.ragged import Ragged
from .lagrange import Lagrange, points_of, solve_within
from .overlay import Overlay


def clement(basis: Basis, function: Data, *, zero_boundary: bool = False) -> Numbers:
    """Find the dofs of the quasi-interpolant v_I of a function v in H1, which may be unbounded.

    It is built from Clément's interpolant of the same degree on ``mesh.triangulated()``,
    and reproduces polynomials. On each cell, ``|v - v_I|_0 + h |v - v_I|_1`` is at most
    a constant times ``h |v|_1`` on the cell and its neighbours.

    Parameters
    ----------
    basis
        A `Basis` of an `ElementVEM`, which is the space to interpolate into. Its mesh must
        have no curves.
    function
        The function v, from points ``(dim, n)`` to values ``(n,)``, or for a vector field
        ``(components, n)``. It is evaluated only at quadrature points inside the cells, and may
        also be given in the other forms of a `Problem`'s data.
    zero_boundary
        Make the result vanish on the boundary, as is right for a function in H1_0.

    Returns
    -------
    ndarray
        The dof vector of v_I, ``(basis.N,)``.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> basis = vem.Basis(vem.generate.squares(1), vem.ElementVEM(1))
    >>> clement(basis, lambda x: 1 + x[0]).round(6)
    array([1., 2., 1., 2.])
    """
    space = conforming_space(basis, "clement", needs_one_degree=True)
    mesh, degree = basis.mesh, basis.elem.degree
    mesh.require_straight("clement", "its finite elements have straight sides")
    lagrange = Lagrange(Overlay.of(mesh), degree, max(basis.intorder, 2 * degree))
    field = Function(function, mesh, basis.elem.components)
    stiffness, parts = laplace.assemble(lagrange.basis), []
    for k in range(basis.elem.components):
        values = field.component(k)(lagrange.overlay.cells, points_of(lagrange.basis))
        v_c = clement_interpolant(lagrange, values)
        if zero_boundary:
            v_c[lagrange.basis.get_dofs()] = 0
        parts.append(_dofs_of(space, lagrange, _w_interpolant(space, lagrange, stiffness, v_c)))
    x = np.column_stack(parts).ravel()
    if zero_boundary:
        x[basis.get_dofs()] = 0  # exactly, rather than to rounding
    return x


def clement_interpolant(lagrange: Lagrange, values: Numbers) -> Numbers:
    """Return Clément's interpolant from a function's values at the quadrature points.

    Its value at a node is that of the L2 projection onto polynomials on the simplices there.
    """
    basis, points = lagrange.basis, points_of(lagrange.basis)
    values = np.broadcast_to(values, basis.dx.shape)
    simplices = np.tile(np.arange(basis.nelems), basis.Nbfun)
    patches = Ragged.from_owners(simplices, basis.element_dofs.ravel(), basis.N)
    nodes = np.flatnonzero(patches.sizes)
    width = basis.dx.shape[1] * dimension(lagrange.degree, points.shape[1])
    result = np.zeros(basis.N, dtype=values.dtype)
    for rows in like_batches([patches.sizes[nodes]], width * patches.sizes[nodes]):
        patch = patches.stack(nodes[rows])
        rule = _joined_rule(points[patch], basis.dx[patch])
        projection = Projection.of_degree(rule, lagrange.degree)
        fit = projection.coefficients(values[patch].reshape(len(rows), -1), lagrange.degree)
        offsets = lagrange.locations(nodes[rows, None]) - rule.origins[:, :, None]
        result[nodes[rows]] = projection.basis.combined(fit)(offsets)[:, 0]
    return result


def _joined_rule(points: Floats, dx: Floats) -> Rule:
    """Make one rule per patch of ``(patch, simplex, dim, point)`` and its weights."""
    points = points.swapaxes(1, 2).reshape(len(dx), points.shape[2], -1)
    measures = dx.sum(axis=(1, 2))
    weights = dx.reshape(len(dx), -1) / measures[:, None]
    centroids = points @ weights[:, :, None]
    return Rule(centroids[:, :, 0], points - centroids, weights, measures)


def _w_interpolant(
    space: ConformingSpace, lagrange: Lagrange, stiffness: csr_matrix, v_c: Numbers
) -> Numbers:
    """Return the paper's w_I: it is v_c on the facets, and has the Laplacian of P_p v_c.

    These local problems are solved in the Lagrange space, which keeps the paper's bound.
    """
    mesh, cells, basis = space.mesh, lagrange.overlay.cells, lagrange.basis
    polynomials = space.polynomials[cells]
    offsets = points_of(basis) - mesh.centroids.T[cells, :, None]
    integrals = np.einsum(
        "tnq,tq->tn", polynomials(offsets), np.asarray(basis.interpolate(v_c)) * basis.dx
    )
    projected = np.zeros((mesh.nelements, integrals.shape[1]), dtype=v_c.dtype)
    np.add.at(projected, cells, integrals / mesh.measures[cells, None])
    gradient = polynomials.combined(projected[cells]).gradient()(offsets).swapaxes(0, 1)
    load = skfem.LinearForm(lambda v, _: dot(gradient, grad(v)), dtype=v_c.dtype).assemble(basis)
    return solve_within(stiffness, lagrange.cell_of_dof >= 0, v_c[:, None], load[:, None])[:, 0]


def _dofs_of(space: ConformingSpace, lagrange: Lagrange, x: Numbers) -> Numbers:
    def field(cells: Indices, points: Floats) -> Numbers:
        batch, dim, count = points.shape
        flat = points.swapaxes(0, 1).reshape(dim, -1)
        return lagrange.evaluate(x, flat, np.repeat(cells, count))[0].reshape(batch, count)

    return space.dofs_of(field, 2 * space.degree)
