"""An error indicator for any form, which compares a derivative with a smoothed copy of itself."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..elements import ElementVEM
from ..errors import ProblemError
from ..forms import Basis
from ..forms.assemble import mass_matrix
from ..forms.cell_basis import require_cell_basis
from ..forms.composite import Composite
from ..forms.dof_tables import chosen_cells
from ..forms.stabilize import stabilizing_mass
from ..linalg.direct import solve_direct
from ..space.element import HIGHEST_DEGREE
from ..support.arrays import EPSILON, Floats, Indices, Numbers, groups, indicator, labels_of
from .estimator import Estimate

TERMS = ("recovery", "stabilization")
_OPERATORS = ("value", "grad", "hess")
_NO_BOUND = "Recovery shows where the error is, but does not bound it."


def estimate_by_recovery(
    basis: Basis | Composite, x: ArrayLike, *, regions: Sequence[Any] = ()
) -> Estimate:
    """Estimate the error of any dof vector, without knowing the equation that it solves.

    The term ``recovery`` is the distance of the projected gradient from the nearest continuous
    field of one more degree, after Zienkiewicz and Zhu. The term ``stabilization`` measures what
    the projection misses. For `ElementC1` the Hessian takes the place of the gradient, and for
    `ElementHdiv` and `ElementDiscontinuous` the value. No coefficient enters.

    Parameters
    ----------
    basis
        A `Basis`. For a product of elements, the terms of all fields are summed.
    x
        The dof vector, ``(N,)``.
    regions
        The names of subdomains, or tests on centroids, across whose borders the true gradient may
        jump, as between materials. Without them such a jump counts as error.

    Returns
    -------
    Estimate
        Its ``indicators`` are for `mark`. Its ``total`` is of the size of the error, but no bound.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> basis = vem.Basis(vem.generate.hexagons(4), vem.ElementVEM(2))
    >>> estimate_by_recovery(basis, basis.dofs_of(lambda x: x[0] ** 2)).total < 1e-12
    True
    """
    fields = fields_of(basis, x, "estimate_by_recovery")
    if not isinstance(regions, list | tuple):
        raise ProblemError(f"regions must be a list, as of subdomains' names, not {regions!r:.60}.")
    mesh = basis.mesh
    masks = [indicator(chosen_cells(mesh, each), mesh.nelements) for each in regions]
    labels = labels_of(np.zeros(mesh.nelements, dtype=np.intp), *(1 * mask for mask in masks))
    by_field = [[_recovery(part, own, labels), *_stabilization(part, own)] for own, part in fields]
    *terms, rounding = np.sum(by_field, axis=0)
    return Estimate(dict(zip(TERMS, terms, strict=True)), rounding, "recovery", _NO_BOUND)


def fields_of(basis: Any, x: ArrayLike, caller: str) -> list[tuple[Numbers, Basis]]:
    fields = basis.split(x) if isinstance(basis, Composite) else [(x, basis)]
    for own, part in fields:
        require_cell_basis(part, caller)
        if not np.isfinite(part.checked_vector(own)).all():
            raise ProblemError("The dof vector holds NaN or infinity. Was the matrix singular?")
    return [(part.checked_vector(own), part) for own, part in fields]


def natural_norm(basis: Basis, x: Numbers) -> float:
    """Return the L2 norm of the derivative that is recovered, on the cells of the basis."""
    squares = np.abs(_derivative(basis, x)[basis.entities]) ** 2
    return float(np.sqrt(squares.sum(axis=(1, 2)) @ basis.mesh.measures[basis.entities]))


def _derivative(basis: Basis, x: Numbers) -> Numbers:
    """Return its coefficients, ``(cell, entry, polynomial)``."""
    name, parts = _OPERATORS[basis.elem.order], x.reshape(-1, basis.elem.components).T
    values = np.stack([basis.space.apply(name, part) for part in parts], axis=1)
    return values.reshape(len(values), -1, values.shape[-1])


def _recovery(basis: Basis, x: Numbers, labels: Indices) -> Floats:
    """||G u - P R||^2, where R is the projection of G u onto a continuous space in each region."""
    mesh, given = basis.mesh, _derivative(basis, x)
    element = ElementVEM(np.minimum(basis.space.degrees + 1 - basis.elem.order, HIGHEST_DEGREE))  # type: ignore[arg-type]
    is_own = isinstance(basis.elem, ElementVEM)
    space = basis.space if is_own else element.space(mesh)
    squares = np.zeros(mesh.nelements)
    for region in groups(labels):
        cells = region if basis.tind is None else np.intersect1d(region, basis.tind)
        if not cells.size:
            continue
        smooth = Basis(mesh, space.element, elements=cells, _space=space)
        # The bases of all degrees begin with the same polynomials.
        batches = [space.local(cells[rows]) for rows in smooth.batches()]
        loads = np.zeros((space.N, given.shape[1]), dtype=given.dtype)
        for local in batches:
            count = min(given.shape[2], local.value.shape[1])
            moments = given[local.cells, :, :count] * mesh.measures[local.cells, None, None]
            np.add.at(loads, local.dofs, (moments @ local.value[:, :count]).mT)
        mass = mass_matrix(smooth) + stabilizing_mass(smooth)
        is_used = mass.diagonal() > 0
        loads[is_used] = solve_direct(mass[is_used][:, is_used], loads[is_used])
        for local in batches:
            gaps = (local.value @ loads[local.dofs]).mT
            count = min(given.shape[2], gaps.shape[2])
            gaps[:, :, :count] -= given[local.cells, :, :count]
            squares[local.cells] = (np.abs(gaps) ** 2).sum(axis=(1, 2))
    return squares * mesh.measures


def _stabilization(basis: Basis, x: Numbers) -> tuple[Floats, Floats]:
    """Return S(u, u) for a coefficient of one, and what rounding alone may make of both terms."""
    mesh, space, (squares, noise) = basis.mesh, basis.space, np.zeros((2, basis.mesh.nelements))
    for rows in basis.batches():
        local = space.local(basis.entities[rows])
        scales = 1.0 if (own := space.dof_scales(local)) is None else own
        for part in x.reshape(-1, basis.elem.components).T:
            squares[local.cells] += (np.abs(scales * local.remainder_of(part)) ** 2).sum(axis=1)
            noise[local.cells] += (np.abs(scales * part[local.dofs]) ** 2).sum(axis=1)
    order, h = basis.elem.order, mesh.diameters
    # Values are not differentiated, but the projectors that recover them round as much.
    amplification = 10 * ((space.degrees + 1) ** 2 * h / mesh.thicknesses) ** max(order, 1)
    weights = h ** (mesh.dim() - 2 * order)
    return weights * squares, weights * noise * (EPSILON * amplification) ** 2
