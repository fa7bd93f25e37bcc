"""The scikit-fem level, and the finite elements that go with it, on polyhedra."""

import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose
from skfem.helpers import curl, div, dot, grad
from skfem.models import laplace, mass, unit_load
from skfem.models.elasticity import linear_elasticity

import skfem_vem as vem
from tests.forms.test_assembly import assert_same, by_all_routes, integral, load, unsymmetric
from tests.manufactured import manufactured, rate
from tests.marks import slow
from tests.meshes import U, single_cell

MESH = vem.generate.voronoi(5, dim=3).refined([0])
POINTS = np.random.default_rng(0).random((3, 9))


def test_lowest_order_on_tetrahedra_is_scikit_fems():
    tetrahedra = skfem.MeshTet.init_ball(1)
    ours, theirs = (
        vem.Basis(vem.from_skfem(tetrahedra), vem.ElementVEM(1)),
        skfem.Basis(tetrahedra, skfem.ElementTetP1()),
    )
    assert_same(by_all_routes(laplace, ours) + vem.stabilization(ours), laplace.assemble(theirs))
    assert_same(by_all_routes(mass, ours.boundary()), mass.assemble(theirs.boundary()))
    system = skfem.condense(
        laplace.assemble(theirs), unit_load.assemble(theirs), D=theirs.get_dofs()
    )
    assert_same(vem.solve(vem.Problem(source=1), ours.mesh).x, skfem.solve(*system))


@pytest.mark.parametrize("kind", [vem.Basis, vem.FacetBasis, vem.InteriorFacetBasis])
def test_three_routes_agree(kind):
    basis = kind(vem.generate.voronoi(4, dim=3), vem.ElementVEM(2), intorder=4)
    k = np.random.default_rng(0).normal(size=basis.N)
    for form in (unsymmetric, load, integral):
        assert_same(
            by_all_routes(form, basis, k=k, c=2), vem.asm(form, basis, k=basis.interpolate(k), c=2)
        )


def test_integral_theorems_hold_for_any_dof_vector():
    basis = vem.Basis(MESH, vem.ElementVEM(3, components=3))
    u = np.random.default_rng(0).normal(size=basis.N)
    inside = vem.asm(lambda w: np.array([div(w.u), *curl(w.u)]), basis, u=u)
    across = vem.asm(
        lambda w: np.array([dot(w.n, w.u), *np.cross(w.n, w.u, axis=0)]), basis.boundary(), u=u
    )
    assert_allclose(inside, across)


def test_elastic_column_under_its_own_weight():
    def exact(x):  # for lambda = mu = 1, so that Young's modulus is 5/2 and Poisson's ratio 1/4
        return (
            np.array(
                [-x[0] * x[2] / 4, -x[1] * x[2] / 4, x[2] ** 2 / 2 + (x[0] ** 2 + x[1] ** 2) / 8]
            )
            / 2.5
        )

    basis = vem.Basis(MESH, vem.ElementVEM(2, components=3))
    A = vem.asm(linear_elasticity(1, 1), basis) + vem.stabilization(basis, 2)
    weight = vem.asm(lambda v, _: -v[2], basis)
    u = skfem.solve(*skfem.condense(A, weight, x=basis.dofs_of(exact), D=basis.get_dofs("back")))
    assert_allclose(basis.interpolator(u)(POINTS), exact(POINTS), atol=1e-11)
    assert_allclose(basis.probes(POINTS) @ u, exact(POINTS).ravel(), atol=1e-11)


def test_dofs_of_a_side_and_projections_onto_it():
    basis = vem.Basis(vem.generate.cubes(2), vem.ElementVEM(3))
    side = basis.get_dofs("left")
    assert [len(part["u"]) for part in (side.nodal, side.edge, side.facet)] == [9, 24, 12]
    assert basis.edge_dofs.shape == (2, 54)

    def cubic(x):
        return x[1] ** 2 * x[2] + 1

    assert_allclose(
        basis.boundary("left").project(cubic)[side], basis.dofs_of(cubic)[side], atol=1e-12
    )
    assert_allclose(basis.project(cubic), basis.dofs_of(cubic), atol=1e-11)


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_clement_reproduces_polynomials(degree):
    basis = vem.Basis(vem.generate.extrude(single_cell(U)), vem.ElementVEM(degree))

    def polynomial(x):
        return (1 + x[0] / 5 - x[1] / 7 + x[2] / 3) ** degree

    assert_allclose(vem.clement(basis, polynomial), basis.dofs_of(polynomial), atol=1e-9)


def test_clement_converges_for_an_unbounded_function():
    def value(x):
        return np.linalg.norm(x, axis=0) ** -0.2  # in H1, with the rate 1.5 - 0.2 in L2

    errors = []
    for n in (2, 4, 8):
        basis = vem.Basis(vem.generate.cubes(n), vem.ElementVEM(1))
        errors.append(
            np.sqrt(vem.asm(lambda w: (w.v - value(w.x)) ** 2, basis, v=vem.clement(basis, value)))
        )
    assert rate([2, 4, 8], errors) == pytest.approx(1.3, abs=0.1)
    assert not vem.clement(basis, value, zero_boundary=True)[basis.get_dofs()].any()


@pytest.mark.parametrize("degree", [1, 2])
def test_virtual_function_has_the_dofs_and_projections_that_define_it(degree):
    basis = vem.Basis(vem.generate.voronoi(2, dim=3), vem.ElementVEM(degree))
    x = np.random.default_rng(degree).normal(size=basis.N)
    fine, values = vem.virtual_function(basis, x)
    assert_allclose(values[: basis.mesh.nvertices], x[: basis.mesh.nvertices])
    for integrand in (
        lambda w: w.u * w.x[2] ** degree,
        lambda w: grad(w.u) * w.x[1] ** (degree - 1),
    ):
        functional = skfem.Functional(integrand)
        assert_allclose(
            functional.assemble(fine, u=values), vem.asm(functional, basis, u=x), rtol=1e-8
        )


@pytest.mark.parametrize(("degree", "budget"), [(1, 3000), slow(2, 20000), slow(3, 9000)])
def test_compare_on_tetrahedra_of_cubes(degree, budget):
    problem, exact = manufactured(
        "sin(x + y)*exp(z)", "1 + x", ["y", 0, 1], 1, ["right"], {"top": 2}, dim=3
    )
    result = vem.compare(problem, vem.generate.cubes(1), degree, exact=exact, max_dofs=budget)
    for run in (result.vem, result.fem):
        assert np.log2(run.errors[-2] / run.errors[-1]) == pytest.approx(degree, abs=0.25)


@pytest.mark.slow
def test_adaptive_comparison_against_a_reference():
    case = vem.cases.sine(dim=3)
    known, unknown = (
        vem.compare(
            case.problem, vem.generate.cubes(2), exact=exact, adaptive=True, theta=0.7, max_dofs=500
        )
        for exact in (case.exact, None)
    )
    assert known.fem.errors[-1] < known.fem.errors[0] / 1.3
    assert_allclose(unknown.vem.errors, known.vem.errors, rtol=0.02)
    assert_allclose(unknown.fem.errors, known.fem.errors, rtol=0.02)
