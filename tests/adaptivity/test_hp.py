"""Adaptive runs that choose the degrees too."""

import numpy as np
import pytest

import skfem_vem as vem
from tests import curved
from tests.marks import slow

# The error of the gradient, whether it is relative, and the dofs that may take.
TARGETS = {
    "corner": (1e-6, True, 8000),
    "peak_mild": (1e-6, True, 8000),
    "analytic": (1e-6, True, 4500),
    "well": (1e-2, True, 5500),
    "layer_strong": (1e-2, False, 12_000),
}


def auto(problem, mesh, **options):
    return vem.adapt(problem, mesh, "auto", progress=False, **options)


def triangles(mesh):
    return vem.MeshPolygon(mesh.p.T, np.vstack([mesh.t.T[:, :3], mesh.t.T[:, [0, 2, 3]]]))


STARTS = {
    "triangles": lambda name: triangles(vem.cases.nist(name).mesh),
    "fewer squares": lambda name: vem.cases.nist(name, 2).mesh,
    "more squares": lambda name: vem.cases.nist(name, 6).mesh,
    "voronoi": lambda name: vem.generate.voronoi(20, vem.cases.nist(name).mesh),
}


def assert_meets_target(name, mesh, slack=1.0):
    case, (error, is_relative, dofs) = vem.cases.nist(name), TARGETS[name]
    solution = auto(case.problem, mesh, max_dofs=slack * dofs).solution
    size = solution.error(vem.ExactSolution(0, 0)).gradient if is_relative else 1
    assert slack * dofs >= solution.basis.N
    assert solution.error(case.exact, intorder=40).gradient < error * size


@pytest.mark.parametrize(
    "name", ["corner", "well", *map(slow, ("peak_mild", "analytic", "layer_strong"))]
)
def test_targets(name):
    assert_meets_target(name, vem.cases.nist(name).mesh)


@pytest.mark.slow
@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.parametrize("start", STARTS.values(), ids=STARTS)
def test_targets_from_other_meshes(name, start):
    assert_meets_target(name, start(name), 1.25)


def test_a_layer_is_cut_in_one_direction_and_coarsening_undoes_it():
    width = 1e-3
    exact = vem.ExactSolution(
        lambda x: np.exp(-x[0] / width), lambda x: (-np.exp(-x[0] / width) / width, 0)
    )
    mesh = vem.generate.squares(2)
    problem = vem.Problem(width**2, reaction=1.0, dirichlet={"left": 1.0, "right": 0.0})
    history = auto(problem, mesh, rtol=1e-4)
    assert (history.reason, history.dofs[-1] < 1500) == ("tol", True)
    assert history.solution.error(exact).energy < 1e-3 * width**0.5
    assert set(history.mesh.p[1]) == {0, 0.5, 1}
    np.testing.assert_array_equal(history.mesh.coarsened(30).p, mesh.p)


def test_scaling_and_turning_change_nothing():
    case, turn = vem.cases.nist("corner"), np.array([[0.6, -0.8], [0.8, 0.6]])
    moved = case.mesh.morphed(lambda x: 1e4 * turn[0] @ x + 3e4, lambda x: 1e4 * turn[1] @ x)
    first, second = (
        auto(vem.Problem(k, source=f), mesh, rtol=1e-3)
        for k, f, mesh in ((1, 1, case.mesh), (1e-5, 7, moved))
    )
    assert second.dofs[-1] == pytest.approx(first.dofs[-1], rel=0.1)


def test_a_guaranteed_bound_and_a_goal_can_steer():
    problem, mesh = vem.Problem(source=1.0), vem.generate.lshape(1)
    interval = auto(problem, mesh, goal=vem.Integral(), tol=1e-6).enclosure
    assert interval.low < 0.2140758027 < interval.high < interval.low + 2e-6
    case = vem.cases.nist("corner")
    history = auto(case.problem, case.mesh, estimator="equilibrated", tol=1e-2, exact=case.exact)
    assert history.estimate.is_guaranteed
    assert (history.errors <= history.estimates).all()
    assert [u.basis.N for u, _ in history.replay()] == list(history.dofs)


def test_with_curves_periodic_sides_and_data_per_cell():
    mesh = curved.inclusion(0.5).with_defaults()
    diffusion = vem.PerCell(np.where(np.abs(mesh.centroids).max(axis=0) < 0.4, 50, 1))
    problem = vem.Problem(
        diffusion, periodic=[vem.Periodic("left", "right", 1.0), ("bottom", "top")]
    )
    history = auto(problem, mesh, tol=1e-4)
    fraction, t = np.pi / 16, 51 / 49
    rayleigh = 1 + 2 * fraction / (t - fraction - 0.305827 * fraction**4 / t)
    assert history.reason == "tol"
    assert history.solution.flux("right") == pytest.approx(rayleigh, rel=1e-7)


def test_an_exact_solution_ends_the_run():
    history = auto(vem.Problem(dirichlet=lambda x: x[0] * x[1]), vem.generate.hexagons(2))
    assert (history.reason, len(history)) == ("precision", 1)
    with pytest.raises(vem.ProblemError, match="'auto'"):
        vem.adapt(vem.Problem(), vem.generate.squares(2), "hp")


def test_in_3d_a_smooth_solution_gets_higher_degrees():
    def u(x):
        return np.exp(x[0] + x[1]) * np.sin(2**0.5 * x[2])

    history = auto(vem.Problem(dirichlet=u), vem.generate.cubes(2), tol=1e-3)
    assert (history.reason, history.mesh.nelements) == ("tol", 8)
    assert history.solution.error(vem.ExactSolution(u, 0)).l2 < 1e-4


@pytest.mark.slow
def test_ficheras_corner_needs_fewer_dofs_than_at_any_fixed_degree():
    case, options = vem.cases.fichera(), {"max_dofs": 20_000, "progress": False}
    best = vem.adapt(case.problem, case.mesh, "auto", **options).solution
    for degree in (1, 2, 3, 4):
        fixed = vem.adapt(case.problem, case.mesh, degree, theta=0.7, **options).solution
        assert best.error(case.exact).gradient < fixed.error(case.exact).gradient


def test_the_budget_counts_the_degrees_that_periodic_sides_raise():
    problem = vem.Problem(
        reaction=1.0,
        source=lambda x: np.exp(-80 * ((x[0] - 0.08) ** 2 + (x[1] - 0.3) ** 2)),
        periodic=[("left", "right"), ("bottom", "top")],
    )
    for budget in (300, 450, 750):
        history = auto(problem, vem.generate.squares(4), max_dofs=budget)
        assert 0.7 * budget < history.dofs[-1] <= budget
