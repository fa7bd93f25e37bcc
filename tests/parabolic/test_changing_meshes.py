"""Steps in time on a mesh that is refined and coarsened."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfem_vem as vem
from tests import curved
from tests.marks import slow
from tests.parabolic.test_evolve import INSULATED, generate, run

TIMES = np.append(0, np.geomspace(1e-3, 1, 12))


def spot(x, t=0.0, width=0.05):
    """The heat kernel."""
    spread = width**2 + 4 * t
    return np.exp(-((x - 0.45) ** 2).sum(axis=0) / spread) * (width**2 / spread) ** (len(x) / 2)


def with_joint(mesh):
    return mesh.with_boundaries({"joint": mesh.facets_satisfying(lambda x: x[0] == 0.5)})


@pytest.mark.parametrize(
    ("problem", "mesh", "degree", "tol"),
    [
        (INSULATED, generate.voronoi(12), 1, 0.4),
        (INSULATED, curved.disc(1), 2, 0.1),
        (
            vem.Problem(periodic=[("left", "right"), ("bottom", "top")]),
            generate.voronoi(12),
            1,
            0.4,
        ),
        (vem.Problem(neumann=0, contact={"joint": 3.0}), with_joint(generate.squares(2)), 1, 0.4),
        slow(INSULATED, generate.nonconvex(2), 3, 0.02),
        slow(INSULATED, generate.cubes(2), 1, 0.15),
        slow(vem.Problem(neumann=0, periodic=[("left", "right")]), generate.cubes(2), 2, 0.2),
    ],
)
def test_the_content_is_conserved_as_the_mesh_comes_and_goes(problem, mesh, degree, tol):
    def capacity(x):
        return 2 + x[0]

    solutions = run(problem, mesh, degree, initial=spot, times=TIMES, tol=tol, capacity=capacity)
    contents = [each.integral(capacity) for each in solutions]
    assert_allclose(contents, contents[0], rtol=1e-10)
    assert max(vem.estimate(each).total for each in solutions[1:]) <= tol
    assert solutions[0].mesh.nelements > 4 * mesh.nelements > 2 * solutions[-1].mesh.nelements


def test_the_error_stays_near_the_tolerance():
    def exact(t):
        return vem.ExactSolution(
            lambda x: spot(x, t), lambda x: -2 * (x - 0.45) / (0.05**2 + 4 * t) * spot(x, t)
        )

    options = {"times": np.linspace(0, 0.07, 21) ** 2, "tol": 0.01, "estimator": "equilibrated"}
    solutions = run(
        lambda t: vem.Problem(dirichlet=exact(t).value),
        generate.hexagons(4),
        2,
        initial=spot,
        **options,
    )
    errors = [each.error(exact(each.time)).gradient for each in solutions[1:]]
    assert 0.002 < min(errors) < max(errors) < 0.015


def test_a_spot_between_the_first_vertices_is_found():
    first, _ = run(INSULATED, generate.squares(3), initial=spot, times=[0, 1e-3], tol=0.2)
    assert first.integral() == pytest.approx(np.pi * 0.05**2, rel=0.03)


def test_data_per_cell_is_that_of_the_first_mesh():
    mesh = generate.squares(2).refined()
    values = np.random.default_rng(0).uniform(1, 5, mesh.nelements)
    problem = vem.Problem(vem.PerCell(values), neumann=0)
    solutions = run(
        problem, mesh, 2, initial=spot, times=TIMES, tol=0.3, capacity=vem.PerCell(values)
    )
    for each in solutions:
        own = each.problem.diffusion.values
        assert_allclose(own, values[mesh.find_cells(each.mesh.centroids)])
        assert each.mesh.levels.min() >= 1
    *_, last = run(INSULATED, mesh, 2, initial=spot, times=TIMES, tol=0.3)
    assert last.mesh.nelements == 4


def test_a_missed_tolerance_is_told_once():
    with pytest.warns(vem.AccuracyWarning, match="max_dofs") as caught:
        solutions = run(
            INSULATED, generate.squares(3), initial=spot, times=TIMES[:4], tol=1e-3, max_dofs=200
        )
    assert len(caught) == 1
    assert 100 < max(each.basis.N for each in solutions) <= 200


def test_a_point_source_adds_its_strength_and_is_mentioned_once():
    problem = vem.Problem(neumann=0, point_sources=[((0.3, 0.4), 2.0)])
    with pytest.warns(vem.AccuracyWarning, match="infinite energy") as caught:
        steps = run(problem, generate.squares(3), 2, initial=0.0, times=[0, 0.1, 0.3], tol=2.0)
    assert len(caught) == 1
    assert steps[-1].mesh.nelements > 9
    assert [u.integral() for u in steps] == pytest.approx([0, 0.2, 0.6], abs=1e-12)
