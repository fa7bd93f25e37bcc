"""Patch tests, rates of convergence and invariance in three dimensions."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import skfem_vem as vem
from tests.manufactured import manufactured, patch_error, rate
from tests.marks import slow
from tests.meshes import U, seeds, single_cell
from tests.solids import any_solid, faces_of, moved, turn, voronoi_fichera

MESHES = {
    "cubes": lambda: vem.generate.cubes(2),
    "voronoi": lambda: vem.generate.voronoi(12, dim=3, lloyd=0),
    "u": lambda: vem.generate.extrude(single_cell(U), 2),
    "refined cubes": lambda: vem.generate.cubes(2).refined([0]).refined([7]),
    "refined voronoi": lambda: vem.generate.voronoi(6, dim=3).refined([0, 1]).refined([2]),
    "refined u": lambda: vem.generate.extrude(single_cell(U), height=2).refined().refined([0]),
}


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@pytest.mark.parametrize("name", MESHES)
def test_patch(name, degree):
    assert patch_error(MESHES[name](), degree) < 1e-8


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_patch_with_monomial_moments(degree):
    assert (
        patch_error(vem.generate.extrude(vem.generate.nonconvex(2), 2), degree, moments="monomial")
        < 1e-8
    )


@settings(max_examples=settings().max_examples // 2)
@given(seeds, st.integers(1, 3))
def test_patch_on_any_refined_mesh_at_any_scale(seed, degree):
    random = np.random.default_rng(seed)
    mesh = moved(any_solid(random), 10 ** random.uniform(-9, 6) * turn(random))
    assert patch_error(mesh.refined([0]), degree) < 1e-8


def test_patch_at_a_high_degree_and_on_thin_cells():
    assert patch_error(vem.generate.cubes(1).refined(), 6) < 1e-8
    assert patch_error(moved(MESHES["voronoi"](), turn(0) @ np.diag([1, 1, 0.01])), 3) < 1e-8


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_dof_count_of_the_paper(degree):
    edge, face, cell = (math.comb(degree - 2 + d, d) for d in (1, 2, 3))
    assert (
        8 + 12 * edge + 6 * face + cell
        == vem.Basis(vem.generate.cubes(1), vem.ElementVEM(degree)).N
    )
    assert (
        27 + 54 * edge + 36 * face + 8 * cell
        == vem.Basis(vem.generate.cubes(2), vem.ElementVEM(degree)).N
    )


EVERYTHING = manufactured(
    "sin(2*x + 1)*cos(2*y)*exp(z) + y*z",
    [["2 + y**2", "x*z/2", 0], ["x*z/2", "1 + exp(x)/2", "y/3"], [0, "y/3", "2 + sin(z)"]],
    ["cos(x)*z", "1 - x*y", "y + z"],
    "2 + x*z",
    neumann=["right"],
    robin={"top": "1 + x*z"},
    dim=3,
)
FAMILIES = {
    "cubes": lambda: [vem.generate.cubes(n) for n in (5, 10)],
    "voronoi": lambda: [vem.generate.voronoi(n, dim=3) for n in (64, 512)],
    "prisms": lambda: [vem.generate.extrude(vem.generate.nonconvex(n), n) for n in (4, 8)],
}


@pytest.mark.parametrize(
    ("family", "degree"),
    [
        *product(FAMILIES, [1]),
        ("prisms", 2),
        slow("cubes", 2),
        slow("voronoi", 2),
        *(slow(family, 3) for family in FAMILIES),
    ],
)
def test_rates(family, degree):
    (problem, exact), figures = EVERYTHING, []
    form = {"cubes": "direct", "voronoi": "supg", "prisms": "skew"}[family]
    for mesh in FAMILIES[family]():
        solution = vem.solve(problem, mesh, degree, form=form)
        error = solution.error(exact)
        figures.append([error.h1, error.l2, vem.estimate(solution).total])
        assert 3 < figures[-1][2] / error.energy < 20
    assert_allclose(np.log2(np.divide(*figures)), [degree, degree + 1, degree], atol=0.25)


def test_jumping_coefficients_and_a_floating_solution():
    mesh = (
        vem.generate.cubes(2)
        .refined([0])
        .with_subdomains({"a": lambda x: x[2] < 0.5, "b": lambda x: x[2] > 0.5})
    )
    problem = vem.Problem(
        lambda x: np.where(x[2] < 0.5, 1, 3), neumann={"front": -3, "back": 3}, dirichlet=None
    )
    solution = vem.solve(problem, mesh, 2)
    assert solution.error(vem.ExactSolution(0, {"a": (0, 0, 3), "b": (0, 0, 1)})).h1 < 1e-12
    assert solution((0.3, 0.3, 0.5)) == pytest.approx(0.25)
    assert_allclose(solution.gradient([[0.2], [0.9], [0.1]]).ravel(), (0, 0, 3), atol=1e-12)
    assert vem.estimate(solution).total < 1e-11


@pytest.mark.parametrize("degree", [1, 3])
def test_rotation_and_renumbering_change_nothing(degree):
    random, mesh = np.random.default_rng(0), MESHES["refined voronoi"]()
    matrix, vertices, cells = (
        turn(random),
        random.permutation(mesh.nvertices),
        random.permutation(mesh.nelements),
    )
    numbers, faces = np.argsort(vertices), faces_of(mesh)
    image = vem.MeshPolyhedron(
        matrix @ mesh.p[:, vertices], [[numbers[f] for f in faces[i]] for i in cells]
    )

    def results(mesh, back):
        problem = vem.Problem(
            reaction=1, source=lambda x: (back @ x)[0] ** 2, dirichlet=lambda x: (back @ x)[2] ** 2
        )
        solution = vem.solve(problem, mesh, degree)
        return np.array([solution(mesh.centroids), vem.estimate(solution).indicators])

    assert_allclose(results(image, matrix.T), results(mesh, np.eye(3))[:, cells], rtol=1e-6)


@pytest.mark.parametrize(("degree", "budget"), [(1, 12000), slow(2, 30000)])
@pytest.mark.parametrize("start", [slow("cubes"), "voronoi"])
def test_adaptivity_restores_the_rate_at_the_fichera_corner(start, degree, budget):
    case = vem.cases.fichera()
    mesh = case.mesh if start == "cubes" else voronoi_fichera(4)
    history = vem.adapt(
        case.problem, mesh, degree, theta=0.7, max_dofs=budget, exact=case.exact, progress=False
    )
    late = history.dofs > history.dofs[-1] / 5
    # It nears p / 3 from above, as the mesh catches up with the singularity.
    assert 0.95 < rate(history.dofs[late], history.errors[late]) / (degree / 3) < 1.35
    assert (np.abs((history.estimates / history.errors)[late] - 6) < 2).all()

    uniform = vem.solve(case.problem, mesh.refined(2), degree)
    at_equal_cost = np.exp(
        np.interp(np.log(uniform.basis.N), np.log(history.dofs), np.log(history.errors))
    )
    assert at_equal_cost < uniform.error(case.exact).h1 / 1.8
