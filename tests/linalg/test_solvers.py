import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose
from scipy.sparse import csr_matrix
from skfem.models import laplace
from skfem.models.elasticity import linear_elasticity

import skfem_vem as vem
from skfem_vem.linalg import Equations, iterative, solvers
from skfem_vem.linalg.direct import solve_direct
from tests.marks import slow

CASE = vem.cases.sine()


@pytest.mark.parametrize("solver", [skfem.solver_direct_scipy(), skfem.solver_iter_pcg(rtol=1e-12)])
def test_scikit_fems_solvers(solver):
    ours = vem.solve(CASE.problem, CASE.mesh, 2, solver="direct")
    assert_allclose(vem.solve(CASE.problem, CASE.mesh, 2, solver=solver).x, ours.x, atol=1e-9)


@pytest.mark.parametrize("solver", [lambda A, b: b, lambda A, b: b * np.nan, lambda A, b: (b, 0)])
def test_bad_result_of_a_users_solver_is_refused(solver):
    with pytest.raises(vem.SolverError):
        vem.solve(CASE.problem, CASE.mesh, solver=solver)


def test_matrix_that_needs_pivoting():
    random = np.random.default_rng(0)
    matrix, x = random.normal(size=(30, 30)), random.normal(size=(30, 1))
    np.fill_diagonal(matrix, 1e-17)
    assert_allclose(solve_direct(csr_matrix(matrix), matrix @ x), x)


def test_singular_system_is_refused():
    with pytest.raises(vem.SolverError, match="singular"):
        vem.solve(vem.Problem(reaction=1e-30, source=1, dirichlet=None), CASE.mesh)


def test_ill_conditioning_is_refused_only_once_it_costs_the_digits():
    mesh = vem.generate.squares(32)
    weak = vem.solve(vem.Problem(reaction=1e-6, source=1e-6, neumann=0), mesh, 2)
    assert_allclose(weak.x, 1, rtol=1e-4)

    def center(contrast):
        def diffusion(x):
            return np.where(np.abs(x - 0.5).max(axis=0) < 0.25, contrast, 1)

        return vem.solve(vem.Problem(diffusion=diffusion, source=1), mesh, 2)((0.5, 0.5))

    assert center(1e8) == pytest.approx(center(1e5), rel=1e-4)
    for contrast in (1e12, 1e13, 1e16):
        with pytest.raises(vem.SolverError, match="contrast"):
            center(contrast)


@pytest.mark.parametrize(
    "data", [{}, {"convection": (2, 1, 0)}, {"source": lambda x: x[0] - 0.5, "neumann": 0}]
)
def test_multigrid_gives_the_direct_solution(data, monkeypatch):
    problem, mesh = vem.Problem(**{"source": 1, **data}), vem.generate.cubes(8)
    direct = vem.solve(problem, mesh, 2, solver="direct")
    monkeypatch.setattr("skfem_vem.linalg.solvers.solve_direct", None)
    assert_allclose(vem.solve(problem, mesh, 2).x, direct.x, atol=1e-9)


@pytest.mark.parametrize("diffusion", [1e-2, 1e-3, 1e-5, 1e-9])
@pytest.mark.parametrize(("dim", "degree", "n"), [(2, 1, 70), (2, 2, 40), (3, 2, 7)])
def test_multigrid_at_any_peclet_number(dim, degree, n, diffusion, monkeypatch):
    mesh = vem.generate.hexagons(n) if dim == 2 else vem.generate.cubes(n)
    problem = vem.Problem(diffusion, (1, 0.5, 0.2)[:dim], source=1)
    direct = vem.solve(problem, mesh, degree, solver="direct")
    monkeypatch.setitem(solvers._LARGEST_DIRECT, dim, 0)
    monkeypatch.setitem(solvers._MOST_ITERATIONS, dim, 30)
    monkeypatch.setattr("skfem_vem.linalg.solvers.solve_direct", None)
    assert_allclose(vem.solve(problem, mesh, degree).x, direct.x, atol=1e-8)


def test_when_multigrid_fails_it_falls_back_or_says_so(monkeypatch):
    problem, mesh = vem.Problem(source=1), vem.generate.cubes(8)
    monkeypatch.setitem(solvers._MOST_ITERATIONS, 3, 2)
    assert_allclose(
        vem.solve(problem, mesh, 2).x, vem.solve(problem, mesh, 2, solver="direct").x, rtol=1e-13
    )
    monkeypatch.setattr("skfem_vem.linalg.solvers._LARGEST_FALLBACK_3D", 100)
    with pytest.raises(vem.SolverError, match="Multigrid did not converge"):
        vem.solve(problem, mesh, 2)


def test_multigrid_on_rows_of_very_different_size(monkeypatch):
    mesh = vem.generate.cubes(8)
    inclusion = vem.Problem(
        lambda x: np.where(np.abs(x - 0.5).max(axis=0) < 0.25, 1e7, 1), source=1
    )
    direct = vem.solve(inclusion, mesh, 2, solver="direct")
    monkeypatch.setattr("skfem_vem.linalg.solvers.solve_direct", None)
    assert_allclose(vem.solve(inclusion, mesh, 2).x, direct.x, rtol=1e-6)
    penalty = vem.Problem(source=1, robin={"left": (1e12, 1e12)}, dirichlet=None)
    assert vem.solve(penalty, mesh, 2)((1, 0.5, 0.5)) == pytest.approx(1.5, rel=1e-9)


@pytest.fixture
def iterations(monkeypatch):
    """Send every system to multigrid, and count its iterations."""
    counts = []

    def counting(method):
        def run(*system, **options):
            counts.append(0)
            return method(*system, **options, callback=lambda _: counts.append(counts.pop() + 1))

        return run

    monkeypatch.setattr(solvers, "_LARGEST_DIRECT", {2: 0, 3: 0, None: 0})
    for name in ("cg", "bicgstab"):
        monkeypatch.setattr(iterative, name, counting(getattr(iterative, name)))
    return counts


@pytest.mark.parametrize(
    ("convection", "by_factors"), [(None, False), ((20, 10), False), ((20, 10), True)]
)
@pytest.mark.parametrize("degree", [1, 2, slow(3)])
def test_iterations_barely_grow_with_the_size(
    degree, convection, by_factors, iterations, monkeypatch
):
    # The smoother would otherwise change with the mesh's Péclet number.
    monkeypatch.setattr(Equations, "is_convective", lambda _: by_factors)
    problem, counts = vem.Problem(source=1.0, convection=convection), []
    for cells in (800, 8000):
        iterations.clear()
        solution = vem.solve(problem, vem.generate.voronoi(cells, lloyd=3), degree)
        counts.append(sum(iterations))
        if cells == 800:
            assert_allclose(
                solution.x, vem.solve(problem, solution.mesh, degree, solver="direct").x, atol=1e-11
            )
    assert 0 < counts[1] <= min(1.5 * counts[0], 40)


def test_vertices_with_many_weak_neighbours_do_not_slow_multigrid(iterations):
    mesh, counts = vem.generate.voronoi(5000), []
    for each in (mesh, mesh.refined()):  # the cells' centres have six neighbours
        iterations.clear()
        vem.solve(vem.Problem(source=1.0), each)
        counts.append(sum(iterations))
    assert counts[1] <= 1.5 * counts[0]


@pytest.mark.filterwarnings("ignore::skfem_vem.AccuracyWarning")
@pytest.mark.parametrize(
    "data",
    [
        {"reaction": -3000.0},
        {"reaction": 1e9},
        {"convection": (1e5, 0)},
        {"diffusion": [[1, 0], [0, 1e-6]]},
    ],
)
def test_hard_systems_get_the_direct_solution_one_way_or_another(data, iterations):
    problem, mesh = vem.Problem(source=1.0, **data), vem.generate.hexagons(30)
    expected = vem.solve(problem, mesh, 2, solver="direct").x
    assert_allclose(vem.solve(problem, mesh, 2).x, expected, atol=1e-8 * np.abs(expected).max())


def test_a_start_saves_iterations(iterations):
    mesh = vem.generate.hexagons(40)
    start, fine = vem.solve(CASE.problem, mesh, 2), mesh.refined([0, 500])
    iterations.clear()
    cold, warm = (vem.solve(CASE.problem, fine, 2, start=given) for given in (None, start))
    assert_allclose(warm.x, cold.x, atol=1e-10)
    assert iterations[-1] <= iterations[0] - 3  # it has three of the eleven digits


@pytest.mark.parametrize("degree", [1, 3])
def test_our_solver_on_a_users_elasticity(degree, iterations, monkeypatch):
    monkeypatch.setattr(solvers, "solve_direct", None)
    basis = vem.Basis(vem.generate.hexagons(20), vem.ElementVEM(degree, components=2))
    A, D = (
        vem.asm(linear_elasticity(1.0, 1.0), basis) + vem.stabilization(basis, 2.0),
        basis.get_dofs(),
    )
    system = skfem.condense(A, vem.asm(lambda v, w: v[1], basis), D=D)
    assert_allclose(
        skfem.solve(*system, solver=vem.linear_solver(basis, D)), skfem.solve(*system), atol=1e-11
    )
    with pytest.raises(vem.ProblemError, match="beside D"):
        skfem.solve(*system, solver=vem.linear_solver(basis))


@pytest.mark.parametrize("factor", [1, 1 + 2j])
def test_our_solver_on_scikit_fems_own_matrix(factor):
    basis = skfem.Basis(skfem.MeshTri().refined(7), skfem.ElementTriP1())
    A, b, _, _ = skfem.condense(factor * laplace.assemble(basis), basis.ones(), D=basis.get_dofs())
    assert_allclose(A @ vem.linear_solver()(A, b), b, rtol=1e-8)


def test_multigrid_keeps_the_digits_of_a_high_degree(iterations):
    exact = vem.ExactSolution(lambda x: x[0] ** 6, lambda x: [6 * x[0] ** 5, 0 * x[0]])
    problem = vem.Problem(source=lambda x: -30 * x[0] ** 4, dirichlet=exact.value)
    assert vem.solve(problem, vem.generate.squares(12), 6).error(exact).h1 < 1e-11
    assert iterations


def test_a_floating_symmetric_problem_is_solved_once(iterations):
    vem.solve(vem.Problem(source=lambda x: x[0] - 0.5, neumann=0), vem.generate.squares(20), 2)
    assert sum(count > 10 for count in iterations) == 1


def test_the_search_for_a_resonance_shares_the_levels_and_stops_early(iterations, monkeypatch):
    made, make = [], iterative.Multigrid
    monkeypatch.setattr(iterative, "Multigrid", lambda *given: made.append(1) or make(*given))
    with pytest.warns(vem.AccuracyWarning, match="resonance"):
        vem.solve(vem.Problem(source=1.0, reaction=-19.7), vem.generate.squares(20), 2)
    assert len(made) == 1
    assert sum(iterations[1:]) < 2.5 * iterations[0]
