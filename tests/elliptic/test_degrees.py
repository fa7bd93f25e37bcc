"""A degree for each cell."""

import pickle

import numpy as np
import pytest
import skfem
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal
from skfem.models import laplace, unit_load

import skfem_vem as vem
from tests import curved
from tests.equilibration.problems import effectivity, random_case, random_mesh
from tests.marks import slow
from tests.meshes import seeds

generate = vem.generate
MESHES = [generate.voronoi(12), generate.cubes(2).refined([0]), slow(generate.voronoi(8, dim=3))]


def some_degrees(mesh, low, high, seed=0):
    return np.random.default_rng(seed).integers(low, high + 1, mesh.nelements)


def polynomial(degree, dim):
    """Return a problem with all terms whose solution is one, and that solution."""
    a = np.array([1, 2, -1])[:dim] / 3

    def power(x, less):
        return (1 + a @ x) ** max(degree - less, 0)

    exact = vem.ExactSolution(lambda x: power(x, 0), lambda x: np.outer(a, degree * power(x, 1)))

    def source(x):
        return exact.gradient(x)[0] + power(x, 0) - degree * (degree - 1) * a @ a * power(x, 2)

    exchange = {"right": (2.0, lambda x: exact.gradient(x)[0] + 2 * power(x, 0))}
    return vem.Problem(1, np.eye(dim)[0], 1, source, exact.value, robin=exchange), exact


@pytest.mark.parametrize("mesh", [*MESHES, generate.nonconvex(3).refined([1])])
@pytest.mark.parametrize(("low", "high", "moments"), [(1, 3, "monomial"), (2, 4, "orthonormal")])
def test_polynomials_of_the_lowest_degree_are_exact(mesh, low, high, moments):
    problem, exact = polynomial(low, mesh.dim())
    solution = vem.solve(problem, mesh, some_degrees(mesh, low, high), moments=moments)
    assert solution.error(exact).h1 < 1e-10
    assert vem.estimate(solution).total < 1e-10
    side = vem.FacetBasis(mesh, vem.ElementVEM(low), "left")
    flux = vem.asm(lambda w: -exact.gradient(w.x.reshape(len(w.x), -1))[0].reshape(w.h.shape), side)
    assert solution.flux("left") == pytest.approx(flux, rel=1e-10)


def test_an_edge_takes_the_higher_degree():
    mesh = vem.MeshPolygon([(0, 0), (1, 0), (1, 1), (0, 1)], [[0, 1, 2], [0, 2, 3]])
    basis = vem.Basis(mesh, vem.ElementVEM([1, 4]))
    assert basis.N == 4 + 3 * 3 + 6
    assert len(basis.get_dofs()) == 4 + 2 * 3


def test_equal_degrees_are_one_degree():
    mesh, problem = generate.voronoi(9), vem.Problem(source=lambda x: np.exp(x[0]))
    one, each = vem.solve(problem, mesh, 3), vem.solve(problem, mesh, [3] * 9)
    assert_array_equal(each.x, one.x)
    assert vem.estimate(each).total == vem.estimate(one).total


@settings(max_examples=settings().max_examples // 4)
@given(seeds)
@pytest.mark.filterwarnings("ignore::skfem_vem.AccuracyWarning")
def test_the_bound_is_never_below_the_error(seed):
    random = np.random.default_rng(seed)
    case = random_case(random, random_mesh(random, 2))
    assert effectivity(case, some_degrees(case.mesh, 1, 5, seed)) >= 1


def test_the_error_and_both_estimates_follow_the_lowest_degree():
    case, found = vem.cases.sine(), []
    for n in (8, 16):
        mesh = generate.squares(n)
        solution = vem.solve(case.problem, mesh, 2 + 3 * (mesh.centroids[0] > 0.5))
        estimates = [vem.estimate(solution, each).total for each in ("residual", "equilibrated")]
        found.append([solution.error(case.exact).gradient, *estimates])
    assert_allclose(np.log2(np.divide(*found)), 2, atol=0.2)
    assert found[1][0] < found[1][2] < 1.2 * found[1][0]


@pytest.mark.parametrize("mesh", MESHES)
def test_forms_give_what_solve_does(mesh):
    degrees = some_degrees(mesh, 1, 4)
    basis = vem.Basis(mesh, vem.ElementVEM(degrees))
    side = basis.boundary("top")
    mass = skfem.BilinearForm(lambda u, v, _: u * v)
    A = vem.asm(laplace, basis) + vem.stabilization(basis) + vem.asm(mass, side)
    assert_allclose(unit_load.assemble(basis), vem.asm(unit_load, basis), atol=1e-12)
    u = skfem.solve(*skfem.condense(A, vem.asm(unit_load, basis), D=basis.get_dofs("left")))
    problem = vem.Problem(source=1.0, dirichlet={"left": 0}, robin={"top": (1.0, 0.0)})
    solution = vem.solve(problem, mesh, degrees)
    assert_allclose(u, solution.x, atol=1e-10)
    assert_allclose(basis.probes(mesh.centroids) @ u, solution(mesh.centroids), atol=1e-10)
    assert_allclose(basis.project(lambda x: x[0]), basis.dofs_of(lambda x: x[0]), atol=1e-9)
    assert_allclose(basis.ones(), basis.dofs_of(1.0), atol=1e-12)


@pytest.mark.parametrize("mesh", MESHES)
def test_transfer_keeps_polynomials_and_integrals(mesh):
    finer, u = mesh.refined([1, 2]), polynomial(2, mesh.dim())[1].value
    bases = [
        vem.Basis(m, vem.ElementVEM(some_degrees(m, 2, 4, k)))
        for k, m in enumerate((mesh, finer, mesh))
    ]
    x, rough = bases[0].dofs_of(u), np.cos(np.arange(bases[0].N))
    total = vem.asm(unit_load, bases[0]) @ rough
    for old, new in ((bases[0], bases[1]), (bases[1], bases[2])):
        x, rough = vem.transfer(old, x, new), vem.transfer(old, rough, new)
        assert_allclose(x, new.dofs_of(u), atol=1e-10)
        assert vem.asm(unit_load, new) @ rough == pytest.approx(total, abs=1e-10)


@pytest.mark.parametrize("mesh", MESHES)
def test_projectors_are_reused_only_where_no_degree_has_changed(mesh):
    problem, degrees = vem.Problem(source=lambda x: np.sin(5 * x[0])), some_degrees(mesh, 1, 3)
    start, finer = vem.solve(problem, mesh, degrees), mesh.refined([3])
    degrees = degrees[finer.parents] + (finer.parents == 0)
    fresh, reused = (vem.solve(problem, finer, degrees, start=each) for each in (None, start))
    assert_allclose(reused.x, fresh.x, atol=1e-12)


@pytest.mark.parametrize(
    "mesh",
    [generate.squares(4), generate.cubes(2), slow(vem.from_skfem(skfem.MeshTet().refined()))],
)
def test_periodic_sides_and_contacts(mesh):
    mesh = mesh.with_defaults().with_boundaries(
        {"joint": mesh.facets_satisfying(lambda x: x[0] == 0.5)}
    )
    pairs = [vem.Periodic("left", "right", 1.0), ("bottom", "top")]
    degrees = some_degrees(mesh, 1, 4)
    problem = vem.Problem(dirichlet=None, periodic=pairs, contact={"joint": 2.0})
    solution = vem.solve(problem, mesh, degrees)
    assert (solution.degrees >= degrees).all()
    assert solution.flux("right") == pytest.approx(2 / 3, rel=1e-10)
    assert vem.estimate(solution, "equilibrated").total < 1e-9
    with pytest.raises(vem.ProblemError, match="equal degrees"):
        vem.constraints(
            vem.Basis(solution.mesh, vem.ElementVEM(1 + (mesh.centroids[0] > 0.5))), pairs
        )


def test_curves():
    mesh = curved.disc(2)
    solution = vem.solve(vem.Problem(source=1.0), mesh, some_degrees(mesh, 4, 6))
    interval = vem.enclose(solution, vem.Integral())
    assert interval.low < np.pi / 8 < interval.high < interval.low + 1e-8


def test_multigrid_agrees_with_the_factors(monkeypatch):
    mesh, problem = generate.cubes(8), vem.Problem(source=1.0)
    degrees = some_degrees(mesh, 1, 3)
    expected = vem.solve(problem, mesh, degrees, solver="direct").x
    monkeypatch.setattr("skfem_vem.linalg.solvers._LARGEST_DIRECT", {3: 0})
    monkeypatch.setattr("skfem_vem.linalg.solvers.solve_direct", None)
    assert_allclose(vem.solve(problem, mesh, degrees).x, expected, atol=1e-9)


def test_steps_in_time_and_adapt_hand_degrees_down():
    mesh = generate.squares(2)
    degrees, problem = np.array([1, 2, 3, 4]), vem.Problem(source=1.0)
    history = vem.adapt(problem, mesh, degrees, max_dofs=300, progress=False)
    options = {"initial": 0, "times": [0, 0.1, 0.2], "tol": 0.03, "progress": False}
    for each in (
        history.solution,
        *(u for u, _ in history.replay()),
        *vem.evolve(problem, mesh, degrees, **options),
    ):
        assert_array_equal(each.degrees, degrees[mesh.find_cells(each.mesh.centroids)])
    assert history.mesh.nelements > 4 < each.mesh.nelements


@pytest.mark.parametrize("mesh", MESHES[:2])
def test_files_and_pickles_keep_the_degrees(mesh, tmp_path):
    solution = vem.solve(vem.Problem(source=1.0), mesh, degrees := some_degrees(mesh, 1, 3))
    for name in ("u.vem", "u.vtu"):
        vem.save(tmp_path / name, solution)
    assert_array_equal(vem.load(tmp_path / "u.vtu").cell_data["degree"], degrees)
    for twin in (vem.load_solution(tmp_path / "u.vem"), pickle.loads(pickle.dumps(solution))):
        assert_array_equal(twin.degrees, degrees)
        assert_array_equal(twin(mesh.centroids), solution(mesh.centroids))


def test_pictures():
    mesh = generate.squares(2)
    basis = vem.Basis(mesh, vem.ElementVEM([1, 2, 3, 5]))
    assert vem.plot.degrees(basis).collections[0].get_clim() == (1, 5)
    assert sum(len(line.get_xdata()) for line in vem.plot.dofs(basis).lines) == basis.N


@pytest.mark.parametrize(
    ("degrees", "message"),
    [
        ([1, 2], "degrees for 2 cells, but the mesh has 4"),
        ([1, 2, 3, 0], "from 1 to 20"),
        ([1, 2, 3, 277], "from 1 to 20"),
        ([1.5, 2, 3, 4], "integer"),
        ([[1, 2], [3]], "one for each cell"),
        ([], "one for each cell"),
        ("auto", "integer"),
    ],
)
def test_bad_degrees_are_refused(degrees, message):
    with pytest.raises(vem.ProblemError, match=message):
        vem.solve(vem.Problem(), generate.squares(2), degrees)


def test_what_needs_one_degree_says_so():
    mesh = generate.squares(2)
    with pytest.raises(vem.ProblemError, match="one degree"):
        vem.clement(vem.Basis(mesh, vem.ElementVEM([1, 2, 3, 4])), 1.0)
    with pytest.raises(vem.ProblemError, match="degree must be an integer"):
        vem.compare(vem.Problem(), mesh, [1, 2, 3, 4])


@pytest.mark.parametrize(
    "mesh", [generate.squares(4), slow(generate.voronoi(16)), slow(generate.cubes(2))]
)
def test_a_source_that_is_singular_at_the_boundary_gains_from_the_degree(mesh):
    exact = vem.ExactSolution(
        lambda x: x[0] ** 0.6, lambda x: np.eye(len(x), 1) * 0.6 * x[0] ** -0.4
    )
    problem = vem.Problem(source=lambda x: 0.24 * x[0] ** -1.4, dirichlet={"left": 0, "right": 1})
    solutions = [vem.solve(problem, mesh, degree) for degree in (1, 3, 6)[: 5 - mesh.dim()]]
    errors = [each.error(exact, intorder=100 // mesh.dim() ** 2 + 30) for each in solutions]
    assert (np.diff([[each.l2, each.gradient] for each in errors], axis=0) < 0).all()
    assert "not square integrable" in vem.estimate(solutions[0], "equilibrated").reason
