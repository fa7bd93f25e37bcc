"""The stabilising matrix, for users' own forms."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import bmat, csr_matrix, diags, identity, kron
from skfem import BilinearForm

from ..assembly.scatter import Scatter
from ..assembly.stabilization import Stabilizer, stabilizing_matrices
from ..data import Coefficient, Data, Diffusion, PerCell
from ..errors import ProblemError
from ..support.arrays import EPSILON, Indices, Mask, Numbers, indicator
from ..support.reporting import require_options
from ..support.threads import in_order
from .assemble import as_form
from .base import AbstractBasis
from .blocks import Blocks
from .composite import Composite
from .form_size import Sizes, along_dofs, form_sizes
from .pitfalls import is_polynomial, reminder, warn_of_coupling
from .probing import Probe

_Sizes = Callable[[Indices], Sizes]  # of rows of a basis


def stabilization(
    basis: AbstractBasis | Composite,
    diffusion: Data | None = None,
    reaction: Data | None = None,
    *,
    form: BilinearForm | Callable[..., Any] | None = None,
    s1: float = 1.0,
    s0: float = 1.0,
    **parameters: Any,
) -> csr_matrix:
    """Return the matrix to add to that of a form, to control what the projections do not see.

    On each cell it is the Euclidean product of the dofs of (I - P_p) u and (I - P_p) v,
    times ``s1 * mean(trace(diffusion) / d) * h^(d-2) + s0 * max(mean(reaction), 0) * h^d``.
    That is the paper's (6.1).

    Parameters
    ----------
    basis
        A `Basis`. That of a product of elements needs ``form``. Each field is stabilised, and so
        is the coupling of two fields that have the same element.
    diffusion, reaction
        The sizes of the form's coefficients of gradients and of values, by default 1 and 0. They
        are given as for `Problem`, or as arrays of values at the quadrature points. Without
        ``diffusion``, `ElementC1` takes a coefficient of Hessians of 1, which counts with
        p^4 h^(d-4). `ElementHdiv` has only ``reaction``, by default 1.
    form
        The bilinear form itself, to read those two sizes from. It may be scalar or vector-valued,
        negative or complex. Of elasticity only twice the shear modulus counts, since the other
        Lamé parameter would lock the method.
    s1, s0
        The constants of the two parts. The mass matrix of an eigenvalue problem gets spurious
        eigenvalues from about ``s1 / (s0 h^2)`` upwards, so take a small ``s0`` there.
    **parameters
        What ``form`` finds in ``w``, as for `asm`.

    Returns
    -------
    scipy.sparse.csr_matrix
        Of shape ``(N, N)``, and zero on the polynomials of the element's degree. It is symmetric,
        unless the form couples two fields in a way that is not.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> from skfem.models.elasticity import linear_elasticity
    >>> basis = vem.Basis(vem.generate.hexagons(3), vem.ElementVEM(2, components=2))
    >>> form = linear_elasticity(Lambda=1e6, Mu=3.0)
    >>> matrix = vem.asm(form, basis) + stabilization(basis, form=form)
    >>> bool(abs(stabilization(basis, form=form) - stabilization(basis, 6.0)).max() < 1e-8)
    True
    """
    first = basis.bases[0] if isinstance(basis, Composite) else basis
    if not isinstance(first, AbstractBasis) or not first.is_on_cells:
        raise ProblemError(f"stabilization needs a vem.Basis, not {type(first).__name__}.")
    stabilizer = Stabilizer(s1, s0)
    if form is None:
        require_options(parameters, ["diffusion", "reaction", "form", "s1", "s0"], "stabilization")
        if isinstance(basis, Composite):
            raise ProblemError("Several fields are stabilised by their form: give form=.")
        reminder.stabilized(basis.mesh, basis.elem)
        return _matrix(basis, stabilizer, _given_sizes(basis, diffusion, reaction))
    if diffusion is not None or reaction is not None:
        raise ProblemError(
            "Give either form, or diffusion and reaction. If the form has a parameter of one of "
            "those names, call it something else."
        )
    if not isinstance(form := as_form(form), BilinearForm):
        raise ProblemError(f"Only a BilinearForm is stabilised, not a {type(form).__name__}.")
    parameters = {"idx": (0, 0), **parameters}
    if not isinstance(basis, Composite):
        return _of_form(basis, stabilizer, Probe(form, basis, [basis, basis], parameters))
    if basis.equal_dofnum:
        raise ProblemError("Bases that are joined by @ share their dofs; stabilise one of them.")
    return _of_product(basis.bases, stabilizer, Blocks(form, basis, [basis, basis], parameters))


def _of_product(
    bases: tuple[AbstractBasis, ...], stabilizer: Stabilizer, blocks: Blocks
) -> csr_matrix:
    """A field may have its derivatives only in another's equation, as in optimal control."""

    def probe(j: int, i: int) -> Probe:
        return Probe(blocks.block((j, i)), bases[j], [bases[j], bases[i]], blocks.parameters)

    own = [probe(k, k) for k in range(len(bases))]
    matrices: list[list[Any]] = [[None] * len(bases) for _ in bases]
    for k, basis in enumerate(bases):
        matrices[k][k] = _of_form(basis, stabilizer, own[k])
    for i, j in itertools.permutations(range(len(bases)), 2):
        test, trial = bases[i], bases[j]
        if test.elem == trial.elem and test.mesh is trial.mesh:
            # Beside a stiffness, a coupling of values could make the sum indefinite.
            has_values = not (own[i].has_derivatives or own[j].has_derivatives)
            coupling = _of_form(trial, stabilizer, probe(j, i), has_values)
            # The entries of unused vertices go on the diagonal, where they cannot cancel.
            unused = diags(coupling.diagonal() * _is_unused(trial).repeat(trial.elem.components))
            matrices[i][j], matrices[i][i] = coupling - unused, matrices[i][i] + unused
            continue
        # A discontinuous field, such as a pressure, has nothing to stabilise.
        lacking = [bases[k] for k in (i, j) if not own[k].has_derivatives]
        lacking = [each for each in lacking if not is_polynomial(each.mesh, each.elem)]
        if lacking and _pairs_derivatives(probe(j, i), trial, test):
            warn_of_coupling(lacking[0].elem)
    return bmat(matrices, format="csr")


def _pairs_derivatives(probe: Probe, trial: AbstractBasis, test: AbstractBasis) -> bool:
    batches = trial.batches(test, *probe.bases)

    def work() -> bool:
        for rows in batches:
            probe.coefficients(rows, trial.block(rows))
        return (True, True) in probe.terms

    return probe.run(batches, work)


def _of_form(
    basis: AbstractBasis, stabilizer: Stabilizer, probe: Probe, has_values: bool = True
) -> csr_matrix:
    reminder.stabilized(basis.mesh, basis.elem)
    batches = basis.batches(*probe.bases)

    def sizes(rows: Indices) -> Sizes:
        block = basis.block(rows)
        found = form_sizes(probe.coefficients(rows, block), basis.layout, block.rule)
        return found if has_values else found._replace(reaction=0 * found.reaction)

    return probe.run(batches, lambda: _matrix(basis, stabilizer, sizes, batches))


def stabilizing_mass(basis: AbstractBasis) -> csr_matrix:
    return _matrix(basis, Stabilizer(1, 1), _given_sizes(basis, 0.0, 1.0))


def _given_sizes(basis: AbstractBasis, diffusion: Data | None, reaction: Data | None) -> _Sizes:
    has_gradient = "grad" in basis.layout.ranges
    bending = float(diffusion is None and basis.elem.order == 2)
    if diffusion is None:
        diffusion = float(has_gradient and not bending)
    if reaction is None:
        reaction = float(not has_gradient)
    kappa = Diffusion(_averaged(basis, diffusion), basis.mesh, may_vanish=True)
    mu = Coefficient("reaction", _averaged(basis, reaction), basis.mesh)

    def sizes(rows: Indices) -> Sizes:
        cells, rule = basis.entities[rows], basis.rule(rows)
        traces = rule.mean(np.trace(kappa.on(cells, rule), axis1=1, axis2=2)) / basis.mesh.dim()
        if traces.any() and not has_gradient:
            raise ProblemError(
                f"{basis.elem} has no gradient. Give form=, or the factor of u . v as reaction."
            )
        means = rule.mean(mu.on(cells, rule)).clip(0)
        return Sizes(np.full((1, 1), bending), traces[:, None], means[:, None])

    return sizes


def _matrix(
    basis: AbstractBasis,
    stabilizer: Stabilizer,
    sizes: _Sizes,
    batches: list[Indices] | None = None,
) -> csr_matrix:
    mesh, space, components = basis.mesh, basis.space, basis.elem.components

    def on_batch(rows: Indices) -> tuple[Indices, list[Numbers], float]:
        local, (bending, kappa, mu) = space.local(basis.entities[rows]), sizes(rows)
        h, scales = mesh.diameters[local.cells, None], space.dof_scales(local)
        bending = bending * space.degree**4  # as the bending energy of a basis function grows
        is_tensor = mu.ndim == 3
        mu = along_dofs(mu, local) if is_tensor else mu
        weights = stabilizer.signed_weights(h, mesh.dim(), bending, kappa, mu)
        by_component = [weights] if is_tensor else weights.T
        matrices = [stabilizing_matrices(local, each, scales) for each in by_component]
        leading = (np.abs(bending) / h**2 + np.abs(kappa)) * h ** (mesh.dim() - 2)
        return local.dofs, matrices, float(leading.max())

    totals, stiffness = [Scatter(pattern := basis.pattern_with(basis))], 0.0
    for dofs, matrices, size in in_order(on_batch, batches or basis.batches()):
        totals += [Scatter(pattern) for _ in matrices[len(totals) :]]
        for total, each in zip(totals, matrices, strict=True):
            total.add(dofs, dofs, each)
        stiffness = max(stiffness, size)
    parts = [total.matrix() for total in totals]

    # A vertex that no cell uses would make the stiffness matrix singular. Its entry is far below
    # rounding, so that it vanishes in a sum with the matrix of a mesh that does use the vertex.
    if stiffness and (is_unused := _is_unused(basis)).any():
        parts = [part + diags(EPSILON**2 * stiffness * is_unused) for part in parts]
    if len(parts) == 1:
        return parts[0] if components == 1 else kron(parts[0], identity(components), format="csr")
    units = map(diags, np.eye(components))
    return sum(kron(part, unit, format="csr") for part, unit in zip(parts, units, strict=True))


def _is_unused(basis: AbstractBasis) -> Mask:
    """Tell the dofs of one component that lie on a vertex of no cell."""
    mesh, space = basis.mesh, basis.space
    unused = np.flatnonzero(~indicator(mesh.cell_entities[0].values, mesh.nvertices))
    return indicator(space.dofs.of_entities(0, unused).ravel(), space.N)


def _averaged(basis: AbstractBasis, data: Any) -> Any:
    """Turn values at the quadrature points, or ``(n, 1)`` values per cell, into `PerCell`."""
    shapes = (basis.padded_shape, (basis.nelems, 1))
    if not isinstance(data, np.ndarray) or data.shape[-2:] not in shapes:
        return data
    values = np.asarray(data)
    if values.shape[-1] > 1:
        values = (values * basis.dx).sum(axis=-1, keepdims=True) / basis.dx.sum(
            axis=1, keepdims=True
        )
    per_cell = np.zeros((basis.mesh.nelements, *values.shape[:-2]), dtype=values.dtype)
    per_cell[basis.entities] = np.moveaxis(values[..., 0], -1, 0)
    return PerCell(per_cell)
