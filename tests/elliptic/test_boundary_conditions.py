import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfem_vem as vem
from tests.manufactured import NORMALS, manufactured, rate
from tests.meshes import SQUARE

MESH = vem.generate.voronoi(20)
POINTS = np.random.default_rng(0).random((2, 30))


@pytest.mark.parametrize(
    ("conditions", "expected"),
    [
        ({"dirichlet": {"left": 1, "right": 3}}, lambda x: 1 + 2 * x[0]),
        ({"dirichlet": {"left": 1}, "neumann": {"right": 8}}, lambda x: 1 + 2 * x[0]),
        ({"dirichlet": {"left": 1}, "robin": {"right": (2, 14)}}, lambda x: 1 + 2 * x[0]),
        ({"dirichlet": lambda x: x[1], "neumann": {"top": 4}}, lambda x: x[1]),
        ({"dirichlet": {"left": 0, "right": 1}, "neumann": 0}, lambda x: x[0]),
        ({"robin": (2, 6)}, lambda x: 3),
        ({"neumann": {"top": 4, "left": 0, "right": 0}}, lambda x: x[1]),
    ],
)
def test_which_condition_applies_where(conditions, expected):
    solution = vem.solve(vem.Problem(diffusion=4, **conditions), MESH)
    assert_allclose(solution(POINTS), expected(POINTS))
    assert vem.estimate(solution).total < 1e-11


@pytest.mark.parametrize("form", ["supg", "skew"])
def test_convection_is_consistent_on_unnamed_boundaries(form):
    problem = vem.Problem(convection=(1, 2), source=1, dirichlet={"left": 0, "right": 1})
    assert_allclose(vem.solve(problem, MESH, 2, form=form)(POINTS), POINTS[0])


def test_dirichlet_data_on_an_interior_line():
    mesh = vem.generate.squares(4).with_boundaries(
        {"wire": lambda x: x[0] == 0.5}, boundaries_only=False
    )
    solution = vem.solve(vem.Problem(dirichlet={"left": 0, "right": 0, "wire": 1}), mesh, 2)
    assert_allclose(solution(POINTS), 1 - np.abs(2 * POINTS[0] - 1))
    assert vem.estimate(solution).total < 1e-12
    with pytest.raises(vem.ProblemError, match="interior facets"):
        vem.solve(vem.Problem(neumann={"wire": 1}), mesh)


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ({"dirichlet": {"lfet": 0}}, "'lfet'.*'left', 'right', 'bottom', 'top'.*mean 'left'"),
        ({"neumann": {"Top": 0}}, "neumann.*'Top'.*mean 'top'"),
        ({"dirichlet": {"top": 0}, "neumann": {"top": 1}}, "both apply"),
        ({"dirichlet": 0.0, "neumann": 1.0}, "both single values"),
        ({"robin": {"top": 1}}, "pair"),
        ({"robin": {"top": (1, np.nan)}}, r"g of robin\['top'\] is not finite"),
    ],
)
def test_bad_conditions(conditions, message):
    with pytest.raises(vem.ProblemError, match=message):
        vem.solve(vem.Problem(**conditions), MESH)


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@pytest.mark.parametrize("beta", [None, ["1 + x*y", "sin(x)"]])
def test_pure_neumann_problem_converges_to_the_solution_of_zero_mean(beta, degree):
    problem, exact = manufactured("exp(x)*cos(pi*y) + x - 1/2", "1 + x", beta, neumann=NORMALS)
    errors = [
        vem.solve(problem, vem.generate.nonconvex(n), degree).error(exact).l2 for n in (8, 16)
    ]
    assert rate([8, 16], errors) == pytest.approx(degree + 1, abs=0.25)
    with pytest.raises(vem.ProblemError, match="incompatible"):
        vem.solve(replace(problem, source=lambda x: problem.source(x) + 0.2), MESH, degree)


def test_compatibility_allows_for_quadrature_error_and_no_more():
    def step(x):
        return np.where(x[0] < 0.3, 0.7, -0.3)

    solution = vem.solve(vem.Problem(source=step, dirichlet=None), MESH, 2)
    assert solution((0, 0.5)) - solution((1, 0.5)) == pytest.approx(0.105, rel=0.05)
    with pytest.raises(vem.ProblemError, match=r"add up to 1e-05"):
        vem.solve(vem.Problem(source=4 + 1e-5, neumann=-1), MESH)


def test_each_part_of_a_mesh_floats_on_its_own():
    points = SQUARE + [(x + 2, y) for x, y in SQUARE] + [(x + 4, y) for x, y in SQUARE]
    mesh = vem.MeshPolygon(points, np.arange(12).reshape(3, 4)).with_defaults().refined()
    problem = vem.Problem(dirichlet={"left": lambda x: x[1]}, neumann={"top": 1, "bottom": -1})
    heights = vem.solve(problem, mesh, 2)([(0.5, 2.5, 4.5), (0.9, 0.9, 0.2)])
    assert_allclose(heights, [0.9, 0.4, -0.3])
    with pytest.raises(vem.ProblemError, match="part with cell 4"):
        vem.solve(replace(problem, source=1), mesh)


def test_balanced_step_is_accepted_wherever_it_cuts_the_cells():
    mesh = vem.generate.squares(8)
    for a in np.arange(1, 100) / 100:
        with warnings.catch_warnings():
            if min(a, 1 - a) < 1 / 8:  # a strip that is thinner than the cells
                warnings.filterwarnings("ignore", "The quadrature misses")
            solution = vem.solve(vem.Problem(source=lambda x, a=a: (x[0] < a) - a, neumann=0), mesh)
        assert solution.x[0] - solution.x[8] == pytest.approx(a * (1 - a) / 2, abs=0.01)


def test_source_of_one_sign_is_refused_however_poorly_resolved():
    problem = vem.Problem(source=lambda x: np.hypot(x[0] - 0.46, x[1] - 0.4) < 0.06, neumann=0)
    with pytest.raises(vem.ProblemError, match="incompatible"):
        vem.solve(problem, vem.generate.squares(4))


def test_part_held_only_at_a_vertex_is_warned_about():
    mesh = vem.MeshPolygon(
        [*SQUARE, (2, 1), (2, 2), (1, 2)], [[0, 1, 2, 3], [2, 4, 5, 6]]
    ).with_defaults()
    vem.solve(vem.Problem(source=1), mesh)
    with pytest.warns(vem.AccuracyWarning, match="cell 1 touches the rest only at vertex 2"):
        vem.solve(vem.Problem(source=1, dirichlet={"left": 0}), mesh)


def test_nafems_t4_to_five_digits():
    cooled = dict.fromkeys(["right", "top"], (750.0, 0.0))
    problem = vem.Problem(52.0, dirichlet={"bottom": 100.0}, robin=cooled)
    mesh = vem.generate.squares(5).scaled((0.6, 1))
    solution = vem.adapt(problem, mesh, 4, theta=0.8, max_dofs=8000, progress=False).solution
    # The references are from NGSolve, at degrees 7 to 12.
    assert solution((0.6, 0.2)) == pytest.approx(18.25376, abs=5e-6)
    assert solution.flux("bottom") == pytest.approx(10287.95, abs=0.005)
