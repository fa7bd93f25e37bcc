"""Steps in time on a fixed mesh, against exact solutions and against finite elements."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose
from scipy.sparse.linalg import splu
from scipy.special import j0, jn_zeros
from skfem.models import laplace, mass

import skfem_vem as vem
from skfem_vem.linalg import direct
from tests import curved
from tests.marks import slow

generate, pi, INSULATED = vem.generate, np.pi, vem.Problem(neumann=0)


def run(problem, mesh, degree=1, **options):
    return list(vem.evolve(problem, mesh, degree, progress=False, **options))


def everything(t):
    """All data depends on the time, and u = (1 + x y) cos(3 t) is in the space of degree 2."""

    def u(x):
        return (1 + x[0] * x[1]) * np.cos(3 * t)

    def source(x):
        rate = -3 * np.sin(3 * t) * (1 + x[0] * x[1])
        return 2.5 * rate + t * x[1] * np.cos(3 * t) + t**2 * u(x)

    def exchange(x):
        return (1 + t) * x[1] * np.cos(3 * t) + (2 + t) * u(x)

    return vem.Problem(
        1 + t, lambda x: t * np.eye(len(x), 1), t**2, source, u, robin={"right": (2 + t, exchange)}
    )


@pytest.mark.parametrize("is_even", [True, False])
@pytest.mark.parametrize("mesh", [generate.voronoi(8), slow(generate.voronoi(8, dim=3))])
def test_it_is_of_second_order_with_steps_of_any_lengths(mesh, is_even):
    errors = []
    for count in (16, 32):
        times = np.linspace(0, 1, count + 1)
        times[1::2] += 0 if is_even else 0.9 / count
        *_, last = run(
            everything, mesh, 2, initial=everything(0).dirichlet, times=times, capacity=2.5
        )
        errors.append(np.abs(last.x - last.basis.dofs_of(everything(1).dirichlet)).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.3)


def mode(x, t=0.0):
    return np.cos(pi * x).prod(axis=0) * np.exp(-len(x) * pi**2 * t)


@pytest.mark.parametrize("degree", [1, 2, slow(3)])
@pytest.mark.parametrize("family", [generate.nonconvex, slow(generate.hexagons)])
def test_rates_in_space(family, degree):
    exact, errors = vem.ExactSolution(lambda x: mode(x, 0.01), (0, 0)), []
    for n in (8, 16):
        *_, last = run(INSULATED, family(n), degree, initial=mode, times=np.linspace(0, 0.01, 41))
        errors.append(last.error(exact).l2)
    assert np.log2(errors[0] / errors[1]) > degree + 0.8


def test_a_disc_cools_as_bessel_says():
    k = jn_zeros(0, 1)[0]
    times = np.linspace(0, 0.1, 101)
    *_, last = run(
        vem.Problem(), curved.disc(1), 5, initial=lambda x: j0(k * np.hypot(*x)), times=times
    )
    assert last((0, 0)) == pytest.approx(np.exp(-0.1 * k**2), rel=1e-5)


def test_one_long_step_reaches_the_steady_state():
    mesh, problem = generate.voronoi(30), vem.Problem(source=1.0, dirichlet={"left": 2.0})
    first, last = run(problem, mesh, 2, initial=lambda x: 1.0 * (x[1] > 0.5), times=[0, 1e9])
    assert (first.time, last.time) == (0, 1e9)
    assert_allclose(last.x, vem.solve(problem, mesh, 2).x, atol=1e-7)


def step(x):
    return 1.0 * (x[0] + 0.3 * x[1] < 0.63)


def by_finite_elements(mesh, degree, dt, count):
    simplices = mesh.triangulated()[0]
    element = getattr(skfem, f"Element{'Tri' if mesh.dim() == 2 else 'Tet'}P{degree}")()
    basis, g = skfem.Basis(simplices, element), 1 - 0.5**0.5
    K, u = laplace.assemble(basis), step(basis.doflocs)
    factors = splu((mass.assemble(basis) / (g * dt) + K).tocsc())
    for _ in range(count):
        u = u - (1 - g) / g * factors.solve(K @ u)
        yield (u := u - factors.solve(K @ u))


@pytest.mark.parametrize(
    ("mesh", "degree"),
    [
        (generate.voronoi(64), 1),
        (generate.nonconvex(6), 2),
        slow(generate.squares(8), 1),
        slow(generate.voronoi(64), 4),
        slow(generate.cubes(5), 1),
        slow(generate.voronoi(40, dim=3), 2),
    ],
)
def test_short_steps_overshoot_no_more_than_finite_elements(mesh, degree):
    ours, theirs = [], []
    for dt in 10.0 ** np.arange(-8, -2):
        solutions = run(INSULATED, mesh, degree, initial=step, times=dt * np.arange(11))
        ours += [np.abs(each.x[: mesh.nvertices] - 0.5).max() for each in solutions]
        theirs += [np.abs(u - 0.5).max() for u in by_finite_elements(mesh, degree, dt, 10)]
    assert max(ours) <= max(theirs)


@pytest.mark.parametrize("degree", [1, 3])
def test_short_steps_do_not_blur(degree):
    mesh, changes = generate.voronoi(40), []
    for end, count in ((1e-9, 1), (1e-9, 50), (1e-12, 50)):
        first, *_, last = run(
            INSULATED, mesh, degree, initial=step, times=np.linspace(0, end, count + 1)
        )
        changes.append(np.abs(last.x - first.x).max() / end)
    assert_allclose(changes, changes[0], rtol=1e-3)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("mesh", [generate.voronoi(30), generate.cubes(3)])
def test_the_fluxes_balance_the_change_of_the_content(mesh, degree):
    capacity = vem.PerCell(1 + 9 * mesh.centroids[1])
    problem = vem.Problem(source=3.0, dirichlet={"left": 1.0})
    *_, old, new = run(
        problem, mesh, degree, initial=0, times=[0, 0.1, 0.1 + 1e-8], capacity=capacity
    )
    rate = (new.integral(capacity) - old.integral(capacity)) / 1e-8
    assert new.flux("left") + 3 == pytest.approx(rate, rel=1e-5)


@pytest.mark.parametrize("degree", [1, 3])
def test_a_wave_goes_round_a_periodic_cell(degree):
    def wave(x):
        return np.sin(2 * pi * x[0])

    problem = vem.Problem(1e-9, (1, 0.2), periodic=[("left", "right"), ("bottom", "top")])
    mesh = generate.voronoi(1000 if degree == 1 else 50)
    first, *_, last = run(problem, mesh, degree, initial=wave, times=np.linspace(0, 1, 81))
    assert last.error(vem.ExactSolution(wave, (0, 0))).l2 < 0.02
    assert last.integral() == pytest.approx(first.integral(), abs=1e-4)


@pytest.mark.parametrize("size", [1e2, 1e4, 1e6, 1e8, 1e10, 1e12])
def test_good_conductors_and_contacts_lose_no_heat(size):
    mesh = generate.squares(4)
    mesh = mesh.with_boundaries({"joint": mesh.facets_satisfying(lambda x: x[0] == 0.5)})
    for change in ({"contact": {"joint": size}}, {"diffusion": lambda x: size ** (x[0] < 0.5)}):
        first, *_, last = run(
            replace(INSULATED, **change),
            mesh,
            2,
            initial=lambda x: 300 + x[0],
            times=[0, 0.01, 0.02],
        )
        assert last.integral() == pytest.approx(first.integral(), rel=1e-10)


def test_two_bodies_in_contact_even_out():
    """Each is a very good conductor, so their difference falls like exp(-4 c t)."""
    mesh = generate.squares(2).with_subdomains({"a": [0, 2], "b": [1, 3]})
    mesh = mesh.with_boundaries({"joint": np.intersect1d(*map(mesh.facets_around, "ab"))})
    problem = vem.Problem(1e7, neumann=0, contact={"joint": 0.5})
    first, *_, last = run(problem, mesh, initial={"a": 1, "b": 0}, times=np.linspace(0, 1, 101))
    assert (first.mean("a"), first.mean("b")) == pytest.approx((1, 0), abs=1e-14)
    assert last.mean("a") - last.mean("b") == pytest.approx(np.exp(-2), rel=1e-4)


@pytest.mark.parametrize(
    ("problem", "times", "count"),
    [
        (INSULATED, np.linspace(1000, 1001, 31), 1),
        (INSULATED, [0, 1, 2, 4, 6, 7], 3),
        (lambda t: vem.Problem(source=t, dirichlet=np.sin(t)), np.linspace(0, 1, 8), 1),
        (lambda t: vem.Problem(lambda x: 1 + x[0], source=t), np.linspace(0, 1, 8), 1),
        (lambda t: vem.Problem(lambda x: 1 + x[0] * (t > 2)), range(5), 2),
        (lambda t: vem.Problem(dirichlet={"left" if t <= 2 else "top": 1}), range(5), 2),
    ],
)
def test_it_factorises_only_when_the_matrix_changes(problem, times, count, monkeypatch):
    calls, factorise = [], direct.lu_factors
    monkeypatch.setattr(direct, "lu_factors", lambda *a, **k: calls.append(1) or factorise(*a, **k))
    run(problem, generate.squares(3), initial=mode, times=times)
    assert len(calls) == count


def test_a_run_can_be_continued_saved_and_reopened(tmp_path):
    mesh, problem = generate.hexagons(3), vem.Problem(source=1.0)
    solutions = run(problem, mesh, 2, initial=mode, times=[0, 0.1, 0.3])
    vem.save(tmp_path / "middle.vem", solutions[1])
    middle = vem.load_solution(tmp_path / "middle.vem", problem)
    for initial in (middle, middle.x):
        *_, last = run(problem, mesh, 2, initial=initial, times=[middle.time, 0.3])
        assert_allclose(last.x, solutions[2].x, atol=1e-14)
    for needs_rate in (vem.estimate, lambda u: u.flux("left")):
        with pytest.raises(vem.ProblemError, match="rate of change"):
            needs_rate(middle)
    assert "time steps" in vem.estimate(last, "equilibrated").reason
    assert "time steps" in vem.enclose(last, vem.Mean()).reason
    vem.save(tmp_path / "run.pvd", iter(solutions))
    assert 'timestep="0.3"' in (tmp_path / "run.pvd").read_text()


def test_the_table_has_about_ten_lines(capsys):
    times = np.linspace(0, 1, 96)
    solutions = list(vem.evolve(INSULATED, generate.squares(2), initial=1, times=times))
    lines = capsys.readouterr().out.splitlines()
    assert [each.time for each in solutions] == list(times)
    assert (len(lines), lines[-1].split()) == (12, ["95", "1", "9", "-"])
    assert all(a.mesh is b.mesh for a, b in pairwise(solutions))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": 1.0}, "at least two"),
        ({"times": [0, np.nan]}, "finite"),
        ({"times": [0, 2, 1]}, "must rise"),
        ({"initial": np.zeros(5)}, "initial"),
        ({"initial": lambda x: np.nan * x[0]}, "initial"),
        ({"initial": np.zeros(4)}, "PerCell"),
        ({"initial": np.full(9, np.nan)}, "initial must be finite"),
        ({"problem": 3}, "Problem or a function"),
        ({"problem": lambda t: None}, r"problem\(0\)"),
        ({"problem": lambda: INSULATED}, "must take the time"),
        ({"tol": -1}, "tol"),
        ({"capacity": vem.PerCell([1, 2])}, "PerCell has 2 values"),
    ],
)
def test_bad_input_is_refused_before_any_step_is_asked_for(options, message):
    given = {"problem": INSULATED, "mesh": generate.squares(2), "initial": 0, "times": [0, 1]}
    with pytest.raises(vem.ProblemError, match=message):
        vem.evolve(**given | options)


def test_a_capacity_may_vanish_but_not_be_negative():
    mesh, capacity = generate.squares(4), vem.PerCell(np.arange(16) % 2)
    *_, last = run(INSULATED, mesh, initial=3, times=[0, 1], capacity=capacity)
    assert_allclose(last.x, 3)
    with pytest.raises(vem.ProblemError, match="capacity is negative"):
        run(INSULATED, mesh, initial=3, times=[0, 1], capacity=-1)


def test_growth_needs_short_steps():
    growing, mesh = replace(INSULATED, reaction=-4.0), generate.squares(2)
    *_, last = run(growing, mesh, initial=1, times=np.linspace(0, 1, 101))
    assert last.mean() == pytest.approx(np.exp(4), rel=1e-3)
    with pytest.warns(vem.AccuracyWarning, match="shorter steps"):
        run(growing, mesh, initial=1, times=[0, 1])


@pytest.mark.parametrize("shape", ["round", "square", slow("cube")])
def test_an_initial_function_may_jump_at_a_contact(shape):
    def is_inside(x):
        return np.hypot(*x) < 1 if shape == "round" else x[0] < 0.5

    mesh = {"round": curved.wheel(), "square": generate.squares(2), "cube": generate.cubes(2)}[
        shape
    ]
    inside = is_inside(mesh.centroids) if shape != "round" else np.arange(mesh.nelements) < 7
    mesh = mesh.with_boundaries({"joint": mesh.facets_around(np.flatnonzero(inside))})
    problem = replace(INSULATED, contact={"joint": 1.0})
    ours, per_cell = (
        run(problem, mesh, 2, initial=initial, times=[0, 1])[0].x
        for initial in (lambda x: 1.0 * is_inside(x), vem.PerCell(1.0 * inside))
    )
    assert_allclose(ours, per_cell, atol=1e-12)


def test_an_initial_solution_of_another_dimension_is_refused():
    flat = vem.solve(vem.Problem(), generate.squares(2))
    with pytest.raises(vem.ProblemError, match="solution in 2D"):
        run(INSULATED, generate.cubes(1), initial=flat, times=[0, 1])
