"""Keep the level of the solution where a good conductor is only weakly tied to its surroundings.

Rounding leaves the rows of the stiffness matrix with sums that are not zero, which act as a
reaction. Iterative refinement removes its effect if the residual is taken from differences of u.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.sparse import csr_matrix

from ..errors import SolverError
from ..support.arrays import EPSILON, Floats, batches
from .contact import contact_loads, weakest_contact
from .discretization import Discretization
from .system import System, lower_order_matrix

# Below this ratio of the rounding in the matrix to the weakest tie, the level is safe.
_HARMLESS = 1e-7
_MOST_CORRECTIONS = 12
# The last correction, over the range of u: where to stop, and where to warn.
_CONVERGED, _DOUBTFUL = 1e-7, 1e-3


def rounding_of(discretization: Discretization, system: System) -> float:
    """Return the size of the reaction that rounding adds, integrated over the domain."""
    diagonal = discretization.comm.sum(system.matrix.diagonal()[: discretization.mesh.nvertices])
    return float(EPSILON * np.abs(diagonal).sum())


def exact_product(
    discretization: Discretization, system: System, one: Floats
) -> Callable[[Floats], Floats]:
    """Return the product with the matrix, without that reaction."""
    of_one, comm = lower_order_matrix(discretization) @ one, discretization.comm
    return lambda x: (
        comm.sum(_product(system.bulk, x, one, of_one)) + contact_loads(discretization, x)
    )


def may_lose_level(discretization: Discretization, system: System) -> bool:
    mesh, rounding = discretization.mesh, rounding_of(discretization, system)
    weakest = system.effective_diffusion(mesh.extent).min() * mesh.extent ** (mesh.dim() - 2)
    if system.absorbs.any() and not any(part.facets.size for part in discretization.dirichlet):
        weakest = min(weakest, system.absorption)
    return bool(rounding > _HARMLESS * min(weakest, weakest_contact(discretization)))


def with_level_restored(
    discretization: Discretization,
    system: System,
    x: Floats,
    one: Floats,
    correction: Callable[[Floats], Floats],
) -> tuple[Floats, list[str]]:
    """Return the corrected dofs, and a warning if the corrections did not die away."""
    vertices, last = discretization.mesh.cell_entities[0].values, np.inf
    times = exact_product(discretization, system, one)
    with suppress(SolverError):
        for _ in range(_MOST_CORRECTIONS):
            step = correction(system.load - times(x))
            if not (size := np.abs(step[vertices]).max()) < last:
                break
            x, last = x + step, size
            if last <= _CONVERGED * _range(x[vertices]):
                break
    if last <= _DOUBTFUL * _range(x[vertices]):
        return x, []
    if discretization.slit.facets.size:
        return x, [
            "Rounding may have spoilt the solution: a contact's conductance, or the diffusion in "
            "some region, is too large or too small beside the rest. Leave out a perfect contact, "
            "give an insulating one the conductance 0, and keep contrasts at 1e8 or below."
        ]
    contrast = np.einsum("nii->n", system.diffusion).max() / system.least_diffusion.min()
    return x, [
        "Rounding may have shifted the level of the solution: the diffusion varies by a factor of "
        f"{contrast / discretization.mesh.dim():.1e}, or a reaction or Robin coefficient is too "
        "small beside it. A contrast of 1e8 already makes a perfect conductor, so use no more."
    ]


def _range(values: Floats) -> float:
    """A constant solution is as good as its own rounding allows."""
    return float(np.ptp(values) + 1e-6 * np.abs(values).max())


def _product(matrix: csr_matrix, x: Floats, one: Floats, of_one: Floats) -> Floats:
    """Return A x as A (x - c) + c A 1, where in each row c is the value at its first vertex."""
    product, lengths = np.zeros(len(x)), np.diff(matrix.indptr)
    for rows in batches(np.flatnonzero(lengths), max(lengths.max(), 1)):
        part = matrix[rows]
        levels = x[part.indices[part.indptr[:-1]]]
        differences = x[part.indices] - np.repeat(levels, lengths[rows]) * one[part.indices]
        product[rows] = np.add.reduceat(part.data * differences, part.indptr[:-1])
        product[rows] += levels * of_one[rows]
    return product
