import numpy as np
import pytest
import skfem
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from skfem.helpers import dot, grad

import skfem_vem as vem
from skfem_vem.fem.elements import ElementLagrange
from tests.manufactured import rate
from tests.meshes import SQUARE, U, any_mesh, seeds, single_cell


def test_our_lagrange_element_is_scikit_fems_where_both_exist():
    ours, theirs = ElementLagrange(3, 2), skfem.ElementTriP3()
    points = np.random.default_rng(0).random((2, 5))
    for i in range(10):
        for a, b in zip(ours.lbasis(points, i), theirs.lbasis(points, i), strict=True):
            assert_allclose(a, b)


@given(seeds, st.integers(1, 5))
def test_clement_reproduces_polynomials(seed, degree):
    basis = vem.Basis(any_mesh(np.random.default_rng(seed)), vem.ElementVEM(degree, components=2))

    def polynomial(x):
        return (1 + x[0] / 5 - x[1] / 7) ** degree, 2j

    assert_allclose(vem.clement(basis, polynomial), basis.dofs_of(polynomial), atol=1e-9)


def test_clement_is_the_patchwise_projection():
    basis = vem.Basis(single_cell(SQUARE[:3]), vem.ElementVEM(1))
    # On this triangle, the best linear fit to x^2 is 1.2 x - 0.3.
    assert_allclose(vem.clement(basis, lambda x: x[0] ** 2), [-0.3, 0.9, 0.9])


@pytest.mark.parametrize("zero_boundary", [False, True])
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_clement_converges_at_the_optimal_rate(degree, zero_boundary):
    exact, errors = vem.cases.sine().exact, []
    error = skfem.Functional(lambda w: ((grad(w.v) - exact.gradient(w.x)) ** 2).sum(axis=0))
    for n in (12, 24):
        basis = vem.Basis(vem.generate.nonconvex(n), vem.ElementVEM(degree))
        v = vem.clement(basis, exact.value, zero_boundary=zero_boundary)
        assert v[basis.get_dofs()].any() != zero_boundary
        errors.append(np.sqrt(vem.asm(error, basis, v=v)))
    assert rate([12, 24], errors) == pytest.approx(degree, abs=0.15)


def test_clement_is_local_and_keeps_the_banks_of_a_slit_apart():
    points = [*SQUARE, *((x, y + 1) for x, y in SQUARE)]
    mesh = vem.MeshPolygon(points, [range(4), range(4, 8)], weld=False).refined()
    basis = vem.Basis(mesh, vem.ElementVEM(2))
    v = vem.clement(basis, lambda x: x[1] > 1)
    assert_allclose(v[basis.get_dofs(elements=mesh.parents == 0)], 0, atol=1e-13)
    assert_allclose(v[basis.get_dofs(elements=mesh.parents == 1)], 1)


@pytest.mark.parametrize("degree", [1, 2, 3, 5])
def test_virtual_function_has_the_dofs_and_projections_that_define_it(degree):
    mesh = single_cell(U)
    basis = vem.Basis(mesh, vem.ElementVEM(degree))
    x = np.random.default_rng(degree).normal(size=basis.N)
    fine, values = vem.virtual_function(basis, x, refinements=2)
    assert_allclose(values[:8], x[:8])
    # The gradient's projection was not imposed; it follows from the trace and the moments.
    for integrand in (
        lambda w: w.u * (w.x[0] - w.x[1]) ** degree,
        lambda w: grad(w.u) * w.x[1] ** (degree - 1),
    ):
        functional = skfem.Functional(integrand)
        assert_allclose(
            functional.assemble(fine, u=values), vem.asm(functional, basis, u=x), rtol=1e-8
        )


def test_virtual_function_of_a_polynomial_or_a_bilinear_function_is_itself():
    for mesh, degree, function in [
        (vem.generate.nonconvex(2), 3, lambda x: x[0] ** 3 - 1j * x[1] ** 2),
        (vem.generate.squares(2), 1, lambda x: x[0] * x[1]),
    ]:
        basis = vem.Basis(mesh, vem.ElementVEM(degree))
        fine, values = vem.virtual_function(basis, basis.dofs_of(function), refinements=2)
        assert_allclose(values, function(fine.doflocs), atol=1e-11)


def test_virtual_solution_is_within_the_estimate_of_the_exact_one():
    case = vem.cases.sine()
    solution = vem.solve(case.problem, case.mesh, 2)
    fine, values = vem.virtual_function(solution.basis, solution.x, refinements=2)
    misfit = skfem.Functional(lambda w: dot(*[grad(w.u) - case.exact.gradient(w.x)] * 2))
    assert 0.05 < np.sqrt(misfit.assemble(fine, u=values)) / vem.estimate(solution).total < 1


def test_virtual_function_refuses_what_cannot_fit():
    basis = vem.Basis(vem.generate.squares(10), vem.ElementVEM(1))
    with pytest.raises(MemoryError, match="fewer refinements"):
        vem.virtual_function(basis, basis.zeros(), refinements=9)
