"""A continuous potential s with the Dirichlet values, close to the solution's projections."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..elliptic import Solution
from ..elliptic.discretization import Discretization
from ..space.polynomials import dimension
from ..support.arrays import Floats, Indices
from ..support.threads import in_order
from .bases import bubble_count, potential_basis
from .contacts import couplings, jumps_of
from .data import Data
from .dirichlet import BoundaryValues
from .least_squares import Distance, Local, minimize
from .polynomials import barycentric_rule, derivatives, projector, restriction
from .simplices import Simplices, difference, product
from .triangulation import Triangulation
from .walls import Wall, walls


@dataclass(frozen=True, eq=False)
class Fields:
    """Polynomials on a batch: U = P_p u_h, G = P_{p-1} grad u_h, and the potential s."""

    U: Floats
    G: Floats
    s: Floats
    jumps: Floats  # of s, on all contacts
    # On curved triangles, the values that the polynomials leave out of U and G.
    U_rest: Floats | None = None
    G_rest: Floats | None = None


def reconstruct_potential(
    solution: Solution, mesh: Triangulation, offsets: Floats | None = None
) -> tuple[list[Fields], BoundaryValues]:
    """Average U between neighbouring simplices, then lessen the distance

    ||grad s - G||^2_kappa + ||s - U||^2_mu.

    ``offsets`` are those of `jumps_of`.
    """
    discretization, dim, degree = solution.discretization, mesh.dim, mesh.degree
    projections = discretization.space.projections(solution.x)
    boundary = BoundaryValues(discretization, mesh, float(np.abs(solution.x).max()))
    counts = {k: bubble_count(degree, k) for k in range(dim + 1)}
    is_free = ~np.concatenate(
        [mesh.touched_by(mesh.is_dirichlet, k).repeat(counts[k]) for k in range(dim)]
        + [np.zeros(mesh.counts[dim] * counts[dim], dtype=bool)]
    )

    def begin(T: Simplices) -> tuple[Fields, Local, list[tuple[Indices, Floats]]]:
        fields = _on_simplices(discretization, projections, T, boundary.lifting(T))
        distances, pulls = _distances(discretization, mesh, T, fields)
        return fields, Local(mesh.numbering(T.entities, counts), distances), pulls

    begun = list(in_order(begin, mesh.batches))
    weights, sums = [], []
    for T, (fields, local, _) in zip(mesh.batches, begun, strict=True):
        own = _dofs_of(dim, degree) @ fields.U
        own[: dim + 1] -= boundary.shifts(T)
        weights.append((local.dofs, diagonal := local.total(Distance.diagonal)))
        sums.append((local.dofs, diagonal * own))
    total, weight = (mesh.partition.summed(len(is_free), each) for each in (sums, weights))
    x = np.divide(total, weight, out=boundary.dofs(), where=is_free & (weight > 0))
    of_liftings = jumps_of(mesh, [fields.s for fields, _, _ in begun], offsets)
    batches = [local for _, local, _ in begun]
    batches += couplings(mesh, [pull for _, _, pulls in begun for pull in pulls], of_liftings)
    for local in batches:
        for distance in local.distances:
            distance.move(x.take(local.dofs))
    x += minimize(batches, is_free, mesh.partition)
    basis = potential_basis(dim, degree)
    potentials = [difference(basis @ x.take(local.dofs), -fields.s) for fields, local, _ in begun]
    jumps = jumps_of(mesh, potentials, offsets)
    return [
        replace(fields, s=s, jumps=jumps)
        for (fields, _, _), s in zip(begun, potentials, strict=True)
    ], boundary


def _on_simplices(
    discretization: Discretization, projections: tuple[Floats, Floats], T: Simplices, s: Floats
) -> Fields:
    """Return the cells' polynomials U and G in the basis of each simplex, beside s."""
    p, is_first = discretization.space.degree, np.diff(T.cells, prepend=-1) != 0
    cells, places = T.cells[is_first], np.cumsum(is_first) - 1
    value, gradient = (each[cells] for each in projections)
    both = np.zeros((len(cells), 1 + T.dim, value.shape[1]))
    both[:, 0, 1:], both[:, 1:, : gradient.shape[2]] = value[:, 1:], gradient
    order = 2 * p if T.bend is None else T.order
    offsets = T.offsets(barycentric_rule(T.dim, order)[0]).transpose(2, 0, 1)
    values = discretization.space.polynomials.combined(cells, both)[places](offsets)
    values = np.ascontiguousarray(np.moveaxis(values, 0, -1))
    if T.bend is not None:
        values[1:] = product(T.deformation.swapaxes(0, 1), values[1:])
    coefficients = projector(T.dim, p, order) @ values
    U, G = coefficients[0].copy(), coefficients[1:]
    U[0] += value[places, 0]  # last, so that a high level of u costs no digits
    if T.bend is None:
        return Fields(U, G[:, : gradient.shape[2]].copy(), s, np.zeros(0))
    rests = values - T.values(coefficients)
    return Fields(U, G, s, np.zeros(0), rests[0], rests[1:])


@cache
def _dofs_of(dim: int, degree: int) -> Floats:
    """Return the map from a polynomial of one degree less to its dofs."""
    basis = potential_basis(dim, degree)
    sizes = np.abs(basis).max(axis=0)
    dofs = (np.linalg.inv(basis / sizes) / sizes[:, None])[:, : dimension(degree - 1, dim)]
    dofs[dim + 1 :, : dim + 1] = 0
    return dofs


def _distances(
    discretization: Discretization, mesh: Triangulation, T: Simplices, fields: Fields
) -> tuple[list[Distance], list[tuple[Indices, Floats]]]:
    """Also return the pulls of `couplings`. ``fields.s`` holds only the lifting as yet."""
    data, basis, dim = Data(discretization, T), potential_basis(T.dim, mesh.degree), T.dim
    kappa, slopes = T.mean(data.kappa), derivatives(dim, mesh.degree) @ basis
    metric = T.measures * np.einsum(
        "ain,ibn->abn", T.inverse, np.einsum("ijn,bjn->ibn", kappa, T.inverse)
    )
    given = np.zeros((dim, slopes.shape[1], len(T.rows)))
    if len(fields.s) > 1:
        given = derivatives(dim, T.degree) @ fields.s
    target = product(T.jacobian.swapaxes(0, 1)[:, :, None], fields.G)
    distances = [Distance(slopes, metric, difference(given, target))]
    values = difference(fields.s, np.zeros((len(basis), len(T.rows))))
    if data.mu.any():
        metric = T.measures * T.mean(data.mu)
        distances.append(
            Distance(basis[None], metric[None, None], difference(values, fields.U)[None])
        )
    pulls = []
    for wall in walls(discretization, mesh, T):
        if wall.a.any():
            weights, target = _pull(
                wall, mesh.degree, kappa, T.times(data.kappa, fields.G, mesh.degree)
            )
            if wall.banks is None:
                distances.append(_on_wall(wall, mesh.degree, weights, target, values))
            else:
                rows = np.vstack([np.ones(len(weights)), (1 - 2 * wall.banks[0]) * target])
                pulls.append((wall.banks[1], (wall.share * weights * rows).T))
    return distances, pulls


def _pull(wall: Wall, degree: int, kappa: Floats, kappa_G: Floats) -> tuple[Floats, Floats]:
    """Where a is large beside kappa / h, hold s to the value that flux + a s = g gives it.

    Returns the weight for each facet, and the coefficients of that value.
    """
    T = wall.T
    areas, a = T.areas[wall.facet], wall.a.min(axis=0).clip(0)
    conormal = np.einsum("in,ijn->jn", areas, kappa[..., wall.chosen])
    flux = (areas[:, None] * wall.trace(kappa_G)).sum(axis=0) / wall.measures
    own, stiffness = a * wall.measures, degree**2 * (conormal * areas).sum(axis=0) / T.measures
    weights = own * own / (own + stiffness)
    return weights, wall.coefficients(
        (wall.g - flux) / np.where(weights > 0, wall.a, np.inf), degree
    )


def _on_wall(wall: Wall, degree: int, weights: Floats, target: Floats, s: Floats) -> Distance:
    basis = restriction(wall.T.dim, degree, wall.facet) @ potential_basis(wall.T.dim, degree)
    metric, misfit = np.zeros(s.shape[1]), np.zeros((len(basis), s.shape[1]))
    metric[wall.chosen] = weights
    misfit[:, wall.chosen] = wall.coefficients(wall.trace(s), degree) - target
    return Distance(basis[None], metric[None, None], misfit[None])
