from dataclasses import replace

import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose, assert_array_equal

import skfem_vem as vem
from skfem_vem.fem.runs import Plan, run_fem
from tests.manufactured import NORMALS, manufactured, rate

U = "sin(2*x + 1)*cos(3*y) + exp(x)*y"
EVERYTHING = manufactured(
    U,
    [["2 + y**2", "x*y/2"], ["x*y/2", "1 + x"]],
    ["y", "1 - x"],
    "1 + x",
    ["right"],
    {"top": "1 + x"},
)


@pytest.mark.parametrize(("degree", "budget"), [(1, 3000), (2, 8000), (3, 10000), (5, 12000)])
def test_both_methods_converge_at_the_optimal_rate(degree, budget):
    problem, exact = EVERYTHING
    result = vem.compare(
        problem, vem.generate.random_quads(3), degree, exact=exact, max_dofs=budget
    )
    for run in (result.vem, result.fem):
        assert np.log2(run.errors[-2] / run.errors[-1]) == pytest.approx(degree, abs=0.15)
        assert budget / 5 < run.dofs[-1] <= budget
        assert (run.seconds > 0).all()


def test_on_triangles_both_methods_start_from_the_same_solution():
    mesh = vem.from_skfem(skfem.MeshTri().refined(3).with_defaults())
    problem, exact = manufactured("x**2 - x*y", 2, neumann=["top"])
    result = vem.compare(problem, mesh, exact=exact, max_dofs=1)
    assert_array_equal(result.fem.dofs, result.vem.dofs)
    assert_allclose(result.fem.errors, result.vem.errors, rtol=1e-12)


@pytest.mark.parametrize(("given", "used"), [(None, 6), (0, 4), (3, 4), (9, 9)])
def test_both_methods_use_the_same_quadrature_order(given, used):
    problem, mesh = vem.Problem(source=1, dirichlet=0), vem.generate.squares(2)
    fem, _, _ = next(run_fem(problem, mesh, Plan(2, None, 1, {"intorder": given})))
    assert fem.lagrange.intorder == used
    assert vem.solve(problem, mesh, 2, intorder=given).basis.intorder == used


def test_classical_estimator_vanishes_for_a_polynomial_and_is_right_by_hand():
    problem, _ = manufactured("x**2 - x*y", "1 + x", ["y", 1], 2, ["right"], {"top": 3})
    _, estimate, _ = next(run_fem(problem, vem.generate.voronoi(5), Plan(2, 0.5, 1, {})))
    assert estimate < 1e-10
    # Two triangles with u_h = min(x, y): the source gives 2 * 1, the jump sqrt(2) * 2 * sqrt(2).
    mesh = vem.MeshPolygon([(0, 0), (1, 0), (1, 1), (0, 1)], [[0, 1, 2], [0, 2, 3]])
    problem = vem.Problem(source=1, dirichlet=lambda x: x[0] * x[1])
    assert next(run_fem(problem, mesh, Plan(1, 0.5, 1, {})))[1] ** 2 == pytest.approx(2 + 4)


@pytest.mark.parametrize(
    ("case", "degree"), [(vem.cases.lshape_gaussian(), 2), (vem.cases.kellogg(), 1)]
)
@pytest.mark.slow
def test_adaptivity_restores_the_rate_of_both(case, degree):
    result = vem.compare(
        case.problem, case.mesh, degree, exact=case.exact, adaptive=True, theta=0.6, max_dofs=15000
    )
    for run in (result.vem, result.fem):
        late = run.dofs > 2500
        assert rate(run.dofs[late], run.errors[late]) == pytest.approx(degree / 2, rel=0.2)
        assert (np.diff(run.seconds) > 0).all()


def test_distance_to_the_reference_is_the_true_error():
    exact = vem.cases.kellogg()
    for problem, solution, mesh in [
        (*EVERYTHING, vem.generate.voronoi(9)),
        (exact.problem, exact.exact, exact.mesh),
        (*manufactured("cos(pi*x)*y", neumann=NORMALS), vem.generate.nonconvex(2)),
    ]:
        known, unknown = (
            vem.compare(problem, mesh, exact=e, max_dofs=900) for e in (solution, None)
        )
        assert known.reference_dofs is None
        assert f"reference with {unknown.reference_dofs} dofs" in str(unknown)
        assert_allclose(unknown.vem.errors, known.vem.errors, rtol=0.03)
        assert_allclose(unknown.fem.errors, known.fem.errors, rtol=0.03)


def test_data_by_cell_and_by_name_reach_the_finite_elements():
    mesh = vem.generate.squares(2).with_subdomains({"a": [0, 2], "b": [1, 3]})
    mesh = mesh.with_boundaries({"wire": lambda x: x[0] == 0.5}, boundaries_only=False)
    exact = vem.ExactSolution(0, {"a": (3, 0), "b": (1, 0)})
    problem = vem.Problem({"a": 1, "b": 3}, dirichlet={"wire": 7}, neumann={"left": -3, "right": 3})
    for each in (problem, replace(problem, diffusion=vem.PerCell([1, 3, 1, 3]))):
        result = vem.compare(each, mesh, exact=exact, max_dofs=200)
        assert max(result.vem.errors.max(), result.fem.errors.max()) < 1e-11


def test_table_and_plot_show_both_methods(tmp_path):
    case = vem.cases.sine()
    result = vem.compare(case.problem, case.mesh, exact=case.exact, max_dofs=600)
    rows = [line.split() for line in str(result).splitlines()[1:]]
    assert [int(row[1]) for row in rows] == [*result.vem.dofs, *result.fem.dofs]
    by_dofs, by_time = vem.plot.comparison(result, path=tmp_path / "c.png")
    assert_array_equal(by_dofs.lines[1].get_xydata().T, [result.fem.dofs, result.fem.errors])
    assert_array_equal(by_time.lines[0].get_xdata(), result.vem.seconds)


def test_neither_method_refines_rounding_error():
    problem = vem.Problem(dirichlet=lambda x: x[0] + 1)
    result = vem.compare(problem, vem.generate.voronoi(9), adaptive=True)
    assert len(result.vem.dofs) == len(result.fem.dofs) == 1
