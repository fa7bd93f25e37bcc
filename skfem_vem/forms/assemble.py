"""The tuned assembly of scikit-fem's forms."""

import inspect
import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import bsr_matrix, csr_matrix, hstack, vstack
from skfem import BilinearForm, Functional, LinearForm
from skfem.assembly.form.form import Form
from skfem.helpers import inner

from ..assembly.kernel import local_matrices, local_vectors
from ..assembly.scatter import Local, Scatter
from ..errors import ProblemError
from ..space.projection import Block, Projection
from ..support.arrays import Indices, Numbers
from ..support.quadrature import Rule
from ..support.threads import in_order
from .base import AbstractBasis
from .blocks import Blocks, parts_of
from .composite import Composite
from .pitfalls import check_elements
from .probing import NotPointwiseError, Probe

_FORMS = (Functional, LinearForm, BilinearForm)


def asm(form: Form | Callable[..., Any], /, *bases: Any, **parameters: Any) -> Any:
    """Assemble a scikit-fem form, with the result of ``skfem.asm`` but in batches of like cells.

    Parameters
    ----------
    form
        A ``BilinearForm``, ``LinearForm`` or ``Functional``, or a function to make one of.
    *bases
        A basis, or those of u and of v. Lists of bases are summed over, with their
        positions in ``w.idx``. On a product of elements, the form takes one argument per field.
    **parameters
        Numbers, dof vectors or values at the quadrature points; the form finds them in ``w``.

    Returns
    -------
    scipy.sparse.csr_matrix, ndarray or number
        For a bilinear form the matrix, ``(N of v, N of u)``, without any `stabilization`. For a
        linear form the vector ``(N,)``, and for a functional the integral.

    Examples
    --------
    >>> import skfem_vem as vem
    >>> basis = vem.Basis(vem.generate.hexagons(3), vem.ElementVEM(2))
    >>> print(f"{asm(Functional(lambda w: w.u), basis, u=basis.dofs_of(lambda x: x[0] ** 2)):.6f}")
    0.333333
    """
    form = as_form(form)
    if not 1 <= len(bases) <= (2 if isinstance(form, BilinearForm) else 1):
        raise ProblemError(f"A {type(form).__name__} cannot be assembled on {len(bases)} bases.")
    choices = [enumerate(each if isinstance(each, list) else [each]) for each in bases]
    results = []
    for choice in itertools.product(*choices):
        positions, chosen = zip(*choice, strict=True)
        results.append(_assemble(form, chosen, {"idx": positions, **parameters}))
    if not results:
        raise ProblemError("The list of bases is empty.")
    result = sum(results[1:], results[0])
    # A complex result stays complex, where scikit-fem would drop its imaginary part.
    keeps_kind = np.iscomplexobj(result) <= np.issubdtype(form.dtype, np.complexfloating)
    return (
        result.astype(form.dtype, copy=False)
        if keeps_kind and not isinstance(form, Functional)
        else result
    )


def as_form(form: Any) -> Form:
    if not isinstance(form, Form) and callable(form):
        arguments = inspect.signature(form).parameters.values()
        count = sum(argument.default is argument.empty for argument in arguments)
        form = _FORMS[count - 1](form) if 1 <= count <= 3 else form
    if not isinstance(form, _FORMS):
        raise ProblemError(
            f"Expected a BilinearForm, a LinearForm or a Functional, not {type(form).__name__}."
        )
    return form


def mass_matrix(basis: AbstractBasis) -> csr_matrix:
    """Return it without any reminder to stabilise it."""
    probe = Probe(BilinearForm(lambda u, v, _: inner(u, v)), basis, [basis, basis], {})
    return probe.run(basis.batches(), lambda: _matrix(probe, basis.batches(), basis, basis))


def _assemble(form: Form, bases: Sequence[AbstractBasis], parameters: dict[str, Any]) -> Any:
    if any(isinstance(basis, Composite) for basis in bases):
        return _assemble_blocks(form, bases, parameters)
    result, probe = _probed(form, bases, parameters)
    if isinstance(form, BilinearForm) and bases[0].is_on_cells:
        check_elements(bases[0].mesh, bases[0].elem, bases[-1].elem, probe.reads_derivatives)
    return result


def _probed(
    form: Form, bases: Sequence[AbstractBasis], parameters: dict[str, Any]
) -> tuple[Any, Probe]:
    for basis in bases:
        if not isinstance(basis, AbstractBasis):
            raise ProblemError(f"Expected a vem.Basis or vem.FacetBasis, not {type(basis)}.")
    trial, test = bases[0], bases[-1]
    trial.require_same_quadrature(test)
    count = next(k for k, kind in enumerate(_FORMS) if isinstance(form, kind))
    arguments = [trial, test][:count]
    probe = Probe(form, trial, arguments, parameters)
    batches = trial.batches(test, *probe.bases)
    integrate: Any = (_integral, _vector, _matrix)[count]
    return probe.run(batches, lambda: integrate(probe, batches, *arguments or [test])), probe


def _assemble_blocks(form: Form, bases: Sequence[Any], parameters: dict[str, Any]) -> Any:
    trial, test = bases[0], bases[-1]
    count = next(k for k, kind in enumerate(_FORMS) if isinstance(form, kind))
    arguments = [trial, test][:count]
    blocks, parts, probes = Blocks(form, trial, arguments, parameters), {}, []
    try:
        for fields, block in blocks:
            chosen = [parts_of(each)[k] for each, k in zip(arguments, fields, strict=True)]
            parts[fields], probe = _probed(block, chosen or parts_of(trial)[:1], blocks.parameters)
            probes.append((chosen, probe))
    except NotPointwiseError:  # as one that averages over cells, which scikit-fem's loop allows
        return form.assemble(*bases, **parameters)
    if count == 0:
        return parts[()]
    columns, rows = (range(len(parts_of(each))) for each in (trial, test))
    if count == 1:
        return _joined(test, [parts[(i,)] for i in rows], np.concatenate)
    _check_blocks(probes)
    across = [_joined(trial, [parts[j, i] for j in columns], hstack) for i in rows]
    return _joined(test, across, vstack).tocsr()


def _check_blocks(probes: list[tuple[list[AbstractBasis], Probe]]) -> None:
    """A field with a stiffness of its own, such as a temperature, is not another's pressure."""
    stiff = [u for (u, v), probe in probes if u is v and probe.has_derivatives]
    for (u, v), probe in probes:
        if u.is_on_cells and probe.terms and (u is v or u not in stiff or v not in stiff):
            check_elements(u.mesh, u.elem, v.elem, probe.has_derivatives)


def _joined(basis: Any, parts: list[Any], stack: Callable[[list[Any]], Any]) -> Any:
    return sum(parts[1:], parts[0]) if getattr(basis, "equal_dofnum", True) else stack(parts)


def _matrix(
    probe: Probe, batches: list[Indices], trial: AbstractBasis, test: AbstractBasis
) -> csr_matrix:
    def on_batch(rows: Indices) -> dict[tuple[int, int], Local]:
        u = trial.block(rows)
        v = u if test is trial else test.block(rows)
        found, (u, v) = probe.coefficients(rows, u), map(_with_several_points, (u, v))
        by_components: dict[tuple[int, int], dict[tuple[int, int], Numbers]] = defaultdict(dict)
        for ((b, j), (a, i)), values in found.items():
            by_components[a, b][i, j] = _compressed(values, u, trial, test)
        return {
            pair: (v.dofs, u.dofs, local_matrices(v, u, each))
            for pair, each in by_components.items()
        }

    pattern = test.pattern_with(trial)
    totals: dict[tuple[int, int], Scatter] = defaultdict(lambda: Scatter(pattern))
    for by_components in in_order(on_batch, batches):
        for pair, local in by_components.items():
            totals[pair].add(*local)
    shape = test.elem.components, trial.elem.components
    if shape == (1, 1):
        matrix = totals[0, 0].matrix()
    else:
        parts = {pair: total.matrix().data for pair, total in totals.items()}
        blocks = np.zeros((len(pattern.columns), *shape), np.result_type(float, *parts.values()))
        for (a, b), values in parts.items():
            blocks[:, a, b] = values
        matrix = bsr_matrix((blocks, pattern.columns, pattern.offsets), (test.N, trial.N)).tocsr()
    if not matrix.data.all():
        matrix.eliminate_zeros()
    return matrix


def _vector(probe: Probe, batches: list[Indices], test: AbstractBasis) -> Numbers:
    def on_batch(rows: Indices) -> list[tuple[Indices, Numbers]]:
        v = test.block(rows)
        found, v = probe.coefficients(rows, v), _with_several_points(v)
        return [
            (
                test.elem.components * v.dofs + a,
                local_vectors(v, {i: _compressed(values, v, test)}, v.projection.basis.degree),
            )
            for ((a, i),), values in found.items()
        ]

    vector = np.zeros(test.N)
    for dofs, local in itertools.chain.from_iterable(in_order(on_batch, batches)):
        vector = vector.astype(np.result_type(vector, local), copy=False)
        np.add.at(vector, dofs.ravel(), local.ravel())
    return vector


def _integral(probe: Probe, batches: list[Indices], basis: AbstractBasis) -> Any:
    def on_batch(rows: Indices) -> Any:
        block = basis.block(rows)
        values = probe.coefficients(rows, block)[()]
        return (values * block.rule.weights).sum(-1) @ block.rule.measures

    return sum(in_order(on_batch, batches), np.float64(0))


def _with_several_points(block: Block) -> Block:
    """The kernel takes a value at a rule's only point for a constant, and integrates exactly."""
    rule, projection = block.rule, block.projection
    if rule.shape[1] > 1:
        return block
    offsets, weights, places = (
        each.repeat(2, axis=-1) for each in (rule.offsets, rule.weights / 2, projection.offsets)
    )
    twice = Rule(rule.origins, offsets, weights, rule.measures)
    return replace(block, projection=Projection(twice, projection.basis, places))


def _compressed(values: Numbers, block: Block, *bases: AbstractBasis) -> Numbers:
    """Mark a coefficient as constant on each cell, if quadrature would be exact for that."""
    if bases[0].intorder < sum(basis.elem.degree for basis in bases):
        return np.broadcast_to(values, block.rule.shape)
    is_even = values[0, 0] == values[0, -1] and (values == values[:, :1]).all()
    return values[:, :1] if is_even else values
