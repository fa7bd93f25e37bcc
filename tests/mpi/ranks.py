"""`make test-mpi` runs these on two ranks. Each compares with a serial or an exact result."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skfem_vem as vem
from tests import curved

COMM = pytest.importorskip("mpi4py.MPI").COMM_WORLD
pytestmark = pytest.mark.skipif(COMM.size == 1, reason="These need mpiexec.")

PROBLEMS = {
    "poisson": vem.Problem(source=lambda x: x[0], dirichlet=lambda x: np.sin(3 * x[1])),
    "everything": vem.Problem(
        diffusion=lambda x: 1 + x[0] ** 2,
        convection=lambda x: x[::-1],
        reaction=1.0,
        source=1.0,
        dirichlet={"left": 0.0, "bottom": 1.0},
        neumann={"top": lambda x: x[0]},
        robin={"right": (2.0, 1.0)},
    ),
    "strong flow": vem.Problem(1e-6, lambda x: 1 + x[::-1], source=1.0),
    "floating": vem.Problem(source=lambda x: np.cos(np.pi * x[0]), neumann=0.0),
}


@pytest.fixture
def options():
    from petsc4py import PETSc

    options = PETSc.Options()
    yield options
    for name in ("ksp_type", "pc_type", "ksp_max_it"):
        options.delValue(name)


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
@pytest.mark.parametrize(("dim", "degree"), [(2, 1), (2, 3), (3, 1), (3, 2)])
def test_solutions_errors_and_estimates_equal_the_serial_ones(problem, dim, degree, monkeypatch):
    monkeypatch.setattr("skfem_vem.linalg.petsc._DIRECT_SOLVERS", ())  # so the iteration must work
    mesh = vem.generate.voronoi(200 if dim == 2 else 40, dim=dim, lloyd=2)
    serial, shared = (vem.solve(problem, mesh, degree, comm=comm) for comm in (None, COMM))
    assert_allclose(shared.x, serial.x, atol=1e-8)
    zero = vem.ExactSolution(0.0, 0.0)
    assert shared.error(zero).energy == pytest.approx(serial.error(zero).energy, rel=1e-8)
    expected = vem.estimate(serial)
    for name, values in vem.estimate(shared).terms.items():
        assert_allclose(values, expected.terms[name], atol=1e-7 * expected.indicators.max())
    assert "space" not in vars(shared.basis)
    assert_allclose(shared(mesh.centroids), serial(mesh.centroids), atol=1e-7)


@pytest.mark.parametrize("name", ["poisson", "everything", "floating"])
@pytest.mark.parametrize(("dim", "cells"), [(2, 1), (2, 100), (3, 20)])
def test_bounds_and_goals_equal_the_serial_ones(name, dim, cells):
    mesh, found = vem.generate.voronoi(cells, dim=dim, lloyd=2), []
    for comm in (None, COMM):
        solution = vem.solve(PROBLEMS[name], mesh, 2, comm=comm)
        bound, interval = (
            vem.estimate(solution, "equilibrated"),
            vem.enclose(solution, vem.Mean("top")),
        )
        values = [solution.integral(), solution.mean("top"), solution.flux("left")]
        figures = [
            *values,
            interval.low,
            interval.high,
            *bound.indicators / bound.total**2,
            bound.total,
        ]
        found.append((figures, bound.reason, interval.reason))
    assert_allclose(found[1][0], found[0][0], rtol=1e-4, atol=1e-8)
    assert found[1][1:] == found[0][1:]
    assert cells == 1 or "space" not in vars(solution.basis)


def test_bounds_with_curves_periodic_sides_and_a_contact_equal_the_serial_ones():
    mesh, found = curved.inclusion(0.5, 2).with_defaults(), []
    pairs = [vem.Periodic("left", "right", 1.0), ("bottom", "top")]
    problem = vem.Problem({"fibre": 9, "matrix": 1}, periodic=pairs, contact={"interface": 20.0})
    for comm in (None, COMM):
        solution = vem.solve(problem, mesh, 2, comm=comm)
        bound, flux = (
            vem.estimate(solution, "equilibrated"),
            vem.enclose(solution, vem.Flux("left")),
        )
        assert bound.is_guaranteed
        found.append([bound.total, flux.value, flux.high - flux.low])
    assert_allclose(*found, rtol=1e-4)


@pytest.mark.parametrize("tol", [None, 0.5])
def test_runs_in_time_equal_the_serial_ones(tol):
    def problem(t):
        return vem.Problem(
            lambda x: 1 + x[0] * (t > 0.02), source=t, neumann=0, periodic=[("left", "right")]
        )

    options = {"initial": lambda x: np.exp(-30 * ((x - 0.3) ** 2).sum(axis=0)), "tol": tol}
    serial, shared = (
        list(
            vem.evolve(
                problem,
                vem.generate.voronoi(20),
                times=np.linspace(0, 0.1, 6),
                comm=comm,
                **options,
            )
        )
        for comm in (None, COMM)
    )
    for ours, theirs in zip(shared, serial, strict=True):
        assert_allclose(ours.x, theirs.x, atol=1e-8)


def layered(dim):
    """Return a mesh whose periodic sides do not match, and are reached by a named interface."""
    mesh = vem.generate.voronoi(60, lloyd=2) if dim == 2 else vem.generate.voronoi(14, dim=3)
    mesh = mesh.with_subdomains({"low": lambda x: x[1] < 0.5})
    return mesh.with_boundaries({"skin": mesh.facets_around("low")})


def seams(name, dim):
    pairs = [vem.Periodic("left", "right", 1.0), ("bottom", "top"), ("front", "back")][:dim]
    wells = [((0, 0.4, 0.3)[:dim], 1.0), ((0.6,) * dim, -1.0)]
    walls = {"dirichlet": {"bottom": 0.0, "top": 1.0}, "periodic": [("left", "right")]}
    return {
        "torus": vem.Problem(lambda x: 2 + np.sin(2 * np.pi * x[0]), periodic=pairs),
        "wells": vem.Problem(periodic=pairs, point_sources=wells),
        "contact": vem.Problem(source=1.0, contact={"skin": lambda x: 1 + x[0]}, **walls),
        "good contact": vem.Problem(
            source=lambda x: np.sin(9 * x[0]), contact={"skin": 1e10}, **walls
        ),
    }[name]


@pytest.mark.filterwarnings("ignore:A point source")
@pytest.mark.parametrize("name", ["torus", "wells", "contact", "good contact"])
@pytest.mark.parametrize(("dim", "degree"), [(2, 1), (2, 3), (3, 2)])
def test_seams_and_wells_equal_the_serial_ones(name, dim, degree):
    mesh, problem = layered(dim), seams(name, dim)
    serial, shared = (vem.solve(problem, mesh, degree, comm=comm) for comm in (None, COMM))
    assert_allclose(shared.x, serial.x, atol=1e-7)
    for side in ("right", "top"):
        assert shared.flux(side) == pytest.approx(serial.flux(side), abs=1e-6)
    expected = vem.estimate(serial).indicators
    assert_allclose(vem.estimate(shared).indicators, expected, atol=1e-6 * expected.max())


def test_every_rank_learns_of_a_resonance():
    with pytest.warns(vem.AccuracyWarning, match="resonance"):
        vem.solve(vem.Problem(reaction=-19.7, source=1.0), vem.generate.squares(8), 2, comm=COMM)


def test_the_degrees_that_are_chosen_equal_the_serial_ones():
    case, options = vem.cases.nist("front_mild"), {"max_dofs": 1200, "progress": False}
    serial, shared = (
        vem.adapt(case.problem, case.mesh, "auto", comm=comm, **options) for comm in (None, COMM)
    )
    assert_array_equal(shared.solution.degrees, serial.solution.degrees)
    assert_allclose(shared.estimates, serial.estimates, rtol=1e-5)


def test_a_goal_is_enclosed_adaptively():
    options = {"goal": vem.Integral(), "tol": 1e-5, "theta": 0.8, "progress": False, "comm": COMM}
    interval = vem.adapt(vem.Problem(source=1.0), vem.generate.lshape(2), 3, **options).enclosure
    assert interval.low < 0.2140758027 < interval.high < interval.low + 2e-5


@pytest.mark.parametrize("solver", ["auto", "direct"])
def test_each_sub_communicator_solves_its_own_problem(solver):
    # On two ranks each is alone, and on three or more some share. A call on the world would hang,
    # since the groups solve a different number of times.
    color = COMM.rank % 2
    comm = COMM.Split(color, -COMM.rank)
    for k in range(1 + color):
        mesh = vem.generate.hexagons(5 + 3 * color + k)
        problem = vem.Problem(
            source=-2.0 * (1 + color), dirichlet=lambda x: (1 + color) * x[0] ** 2
        )
        solution = vem.solve(problem, mesh, 2, solver=solver, comm=comm)
        assert_allclose(solution.x[: mesh.nvertices], (1 + color) * mesh.p[0] ** 2, atol=1e-8)
        assert vem.estimate(solution).total < 1e-6
    comm.Free()


def test_a_communicator_may_number_the_ranks_differently():
    comm, mesh = COMM.Split(0, -COMM.rank), vem.generate.hexagons(8)
    problem = vem.Problem(source=-2.0, dirichlet=lambda x: x[1] ** 2)
    solution = vem.solve(problem, mesh, 2, comm=comm)
    assert_allclose(solution.x[: mesh.nvertices], mesh.p[1] ** 2, atol=1e-8)
    comm.Free()


def test_each_rank_builds_about_half():
    solution = vem.solve(PROBLEMS["poisson"], vem.generate.squares(40), comm=COMM)
    assert COMM.allreduce(len(solution.discretization.partition.owned)) == 1600
    assert len(solution.discretization.space.cells) < 0.55 * 1600


@pytest.mark.parametrize(
    "mesh", [vem.generate.squares(1), vem.generate.cubes(1), vem.generate.lshape(1)]
)
def test_a_rank_may_have_next_to_nothing(mesh):
    problem = vem.Problem(source=1.0)
    serial, shared = (vem.solve(problem, mesh, 2, comm=comm) for comm in (None, COMM))
    assert vem.estimate(shared).total == pytest.approx(vem.estimate(serial).total)


@pytest.mark.parametrize("case", [vem.cases.lshape_gaussian(), vem.cases.fichera()])
def test_adaptive_runs_take_the_same_steps(case):
    serial, shared = (
        vem.adapt(case.problem, case.mesh, 2, theta=0.7, max_dofs=1200, exact=case.exact, comm=comm)
        for comm in (None, COMM)
    )
    assert_array_equal(shared.dofs, serial.dofs)
    assert_allclose([shared.estimates, shared.errors], [serial.estimates, serial.errors], rtol=1e-7)


def test_a_relative_tolerance_ends_the_same_run():
    problem, mesh = vem.Problem(diffusion=1e-3, source=1.0), vem.generate.lshape(2)
    serial, shared = (vem.adapt(problem, mesh, rtol=0.5, comm=comm) for comm in (None, COMM))
    assert_array_equal(shared.dofs, serial.dofs)


def test_a_time_step_that_only_one_rank_can_see():
    mesh = vem.generate.nonconvex(8)
    old = vem.solve(vem.Problem(source=1.0), mesh, comm=COMM)

    def source(x):
        values, is_hot = np.zeros(x.shape[1]), x.min(axis=0) > 0.8
        if is_hot.any():
            values[is_hot] = old(x[:, is_hot])
        return values

    problem = vem.Problem(diffusion=1e-3, reaction=1.0, source=source)
    serial, shared = (vem.solve(problem, mesh, comm=comm) for comm in (None, COMM))
    assert_allclose(shared.x, serial.x, atol=1e-10)
    assert vem.estimate(shared).total == pytest.approx(vem.estimate(serial).total)


def test_every_rank_learns_of_a_poor_answer():
    mesh = vem.generate.voronoi(60)
    anisotropic = vem.Problem(np.diag([1e4, 1]), source=1.0, dirichlet={"top": 0, "bottom": 0})
    with pytest.warns(vem.AccuracyWarning, match="locked"):
        vem.solve(anisotropic, mesh, comm=COMM)
    with pytest.raises(vem.ProblemError, match="incompatible"):
        vem.solve(vem.Problem(source=lambda x: (x[0] < 0.3) - 0.25, neumann=0), mesh, comm=COMM)


def test_a_good_conductor_keeps_its_level():
    problem = vem.Problem(
        lambda x: np.where(abs(x[0] - 0.5) < 0.25, 1e10, 1), dirichlet={"left": 300, "right": 301}
    )
    solution = vem.solve(problem, vem.generate.squares(16), comm=COMM)
    assert solution((0.5, 0.5)) == pytest.approx(300.5, abs=1e-4)


def test_options_choose_the_solver_and_a_bad_result_is_refused(options):
    problem, mesh = PROBLEMS["poisson"], vem.generate.hexagons(12)
    expected = vem.solve(problem, mesh, 2).x
    assert_allclose(vem.solve(problem, mesh, 2, solver="direct", comm=COMM).x, expected, atol=1e-12)
    options["ksp_type"], options["pc_type"] = "minres", "jacobi"
    assert_allclose(vem.solve(problem, mesh, 2, comm=COMM).x, expected, atol=1e-7)
    options["ksp_max_it"] = 30
    with pytest.raises(vem.SolverError, match="PETSc did not solve"):
        vem.solve(problem, mesh, 2, comm=COMM)


def test_an_error_on_one_rank_stops_them_all():
    mesh = vem.generate.squares(8)
    spoilt = vem.Problem(source=lambda x: np.where(x.min(axis=0) > 0.9, np.nan, 1))
    with pytest.raises(vem.ProblemError, match=r"source is not finite .* in cell 63"):
        vem.solve(spoilt, mesh, comm=COMM)
    with pytest.raises(ZeroDivisionError):
        vem.adapt(vem.Problem(source=1.0), mesh, comm=COMM, callback=lambda _: 1 / COMM.rank)
    with pytest.raises(vem.MeshError, match="same, whole mesh"):
        vem.solve(vem.Problem(), vem.generate.random_quads(3, seed=COMM.rank), comm=COMM)


def test_one_rank_can_end_a_run():
    def stop(step):
        if COMM.rank == 1 and step.number == 2:
            raise StopIteration

    history = vem.adapt(vem.Problem(source=1.0), vem.generate.lshape(2), comm=COMM, callback=stop)
    assert (len(history), history.reason) == (3, "callback")
