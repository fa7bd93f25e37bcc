"""Periodic conditions, against exact solutions."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfem_vem as vem
from tests import curved
from tests.manufactured import manufactured, rate
from tests.marks import slow
from tests.periodic import FAMILIES, NAMES, placed, sector, unmatched_simplices

generate = vem.generate
ACROSS = NAMES[:1]


def with_jumps(cell, slope):
    return [vem.Periodic(first, second, slope @ shift) for first, second, _, shift in cell.motions]


SHIFTED = [name for name in FAMILIES if not any(w in name for w in ("sector", "turn", "wedge"))]


@pytest.mark.parametrize("degree", [slow(1), slow(2), 3])
@pytest.mark.parametrize(
    "name", [n if n in ("one square", "honeycomb", "one cube") else slow(n) for n in SHIFTED]
)
def test_jumps_in_all_pairs_give_a_uniform_field_wherever_the_cell_lies(name, degree):
    random = np.random.default_rng(3)
    cell = placed(FAMILIES[name](random), random, 1e-3, 100)
    mesh, dim = cell.mesh.refined([0]), cell.mesh.dim()
    slope, kappa = random.normal(size=dim), np.eye(dim) + 0.3
    solution = vem.solve(vem.Problem(kappa, periodic=with_jumps(cell, slope)), mesh, degree)
    center = mesh.centroids @ mesh.measures / mesh.measures.sum()
    assert_allclose(solution(mesh.centroids), slope @ (mesh.centroids.T - center).T, atol=1e-12)
    assert vem.estimate(solution).total < 1e-7 * mesh.measures.sum() ** 0.5
    for side in (side for motion in cell.motions for side in motion[:2]):
        area = mesh.facet_measures[facets := mesh.boundaries[side]]
        expected = kappa @ slope @ mesh.facet_normals[:, facets] @ area
        assert solution.flux(side) == pytest.approx(expected, abs=1e-8 * area.sum())


@pytest.mark.parametrize("moments", ["orthonormal", "monomial"])
@pytest.mark.parametrize(("dim", "degree"), [(2, 2), (2, 5), (3, 3), slow(3, 4)])
def test_polynomials_along_unmatched_sides_are_exact(dim, degree, moments):
    along = "y" if dim == 2 else "(y + z / 2)"
    problem, exact = manufactured(f"2 * x + ({along} - 0.3)**{degree}", dim=dim)
    problem = replace(problem, periodic=[vem.Periodic("left", "right", 2.0)])
    solution = vem.solve(problem, generate.voronoi(7, dim=dim), degree, moments=moments)
    assert solution.error(exact).h1 < 1e-8


@pytest.mark.parametrize(
    ("dim", "angle", "u"),
    [
        (2, np.pi / 3, "(x**2 + y**2)**2"),
        (2, 2 * np.pi / 3, "x**3 - 3*x*y**2 + 3*x**2*y - y**3"),
        (2, np.pi, "x*y + x**4"),
        (3, np.pi / 2, "x**2 + y**2"),
        slow(3, np.pi, "x*y + x**2"),
    ],
)
def test_a_sector_holds_the_polynomials_of_its_symmetry(dim, angle, u):
    cell, (problem, exact) = sector(angle, dim, 4), manufactured(u, dim=dim)
    solution = vem.solve(replace(problem, periodic=cell.pairs), cell.mesh.refined([0]), 6 - dim)
    assert solution.error(exact).h1 < 1e-9
    assert vem.estimate(solution).total < 1e-7
    assert solution.flux("start") == pytest.approx(-solution.flux("end"), abs=1e-10)


def assert_optimal(problem, exact, meshes, degree, **options):
    solutions = [vem.solve(problem, mesh, degree, **options) for mesh in meshes]
    sizes = [mesh.nelements ** (1 / mesh.dim()) for mesh in meshes]
    errors = [solution.error(exact) for solution in solutions]
    assert rate(sizes, [error.h1 for error in errors]) > degree - 0.2
    assert rate(sizes, [error.l2 for error in errors]) > degree + 0.7
    ratios = [vem.estimate(s).total / e.h1 for s, e in zip(solutions, errors, strict=True)]
    assert max(ratios) < 1.4 * min(ratios)
    return solutions[-1]


@pytest.mark.parametrize("degree", [1, *map(slow, (2, 3, 5))])
def test_rates_on_a_torus(degree):
    problem, exact = manufactured("sin(2*pi*x + 1) * cos(2*pi*y + 2)", kappa="2 + sin(2*pi*x)")
    meshes = [generate.voronoi(n, lloyd=20) for n in (400, 1600)]
    assert_optimal(replace(problem, periodic=NAMES[:2]), exact, meshes, degree)


@pytest.mark.slow
@pytest.mark.parametrize("degree", [1, 2])
def test_rates_on_a_torus_in_3d(degree):
    problem, exact = manufactured("sin(2*pi*(x + z) + 1) + cos(2*pi*y + 2)", gamma=1, dim=3)
    meshes = [
        generate.voronoi(n, dim=3, lloyd=5) for n in ((500, 3000) if degree == 1 else (100, 600))
    ]
    assert_optimal(replace(problem, periodic=NAMES), exact, meshes, degree)


@pytest.mark.parametrize("form", ["supg", "skew", slow("direct")])
def test_rates_and_fluxes_with_a_flow_through_the_sides(form):
    problem, exact = manufactured(
        "x + sin(2*pi*x + 1) * exp(y)", beta=["2 + y", "cos(2*pi*x)"], robin={"top": 2}
    )
    problem = replace(problem, periodic=[vem.Periodic("left", "right", 1.0)])
    meshes = [generate.voronoi(n, lloyd=5) for n in (40, 160)]
    solution = assert_optimal(problem, exact, meshes, 3, form=form)
    through = 1 + 2 * np.pi * np.cos(1) * (np.e - 1)
    assert_allclose([solution.flux("right"), -solution.flux("left")], through, rtol=1e-4)


@pytest.mark.parametrize("form", ["supg", "skew", "direct"])
def test_a_flow_on_a_torus_has_the_solution_of_zero_mean(form):
    problem, exact = manufactured("sin(2*pi*(x + y))", beta=[3, 1])
    problem = replace(problem, periodic=NAMES[:2])
    assert vem.solve(problem, generate.voronoi(40), 4, form=form).error(exact).l2 < 1e-3


@pytest.mark.parametrize("degree", [2, slow(4)])
def test_rates_between_curved_sides(degree):
    waves = {
        name: vem.Curve(lambda t, x=x: (x + 0.05 * np.sin(2 * np.pi * t), t))
        for x, name in enumerate(NAMES[0])
    }
    problem, exact = manufactured("sin(2*pi*x + 1) * exp(y)")
    coarse = generate.voronoi(12).with_curves(waves)
    meshes = [coarse.refined(), coarse.refined(2)]
    assert_optimal(replace(problem, periodic=ACROSS), exact, meshes, degree)


def test_a_round_fibre_has_rayleighs_conductivity():
    # The series for a square array, up to the eighth power of the fibres' part of the area.
    part, T = np.pi / 16, (1 + 10) / (1 - 10)
    terms = 0.305827 * part**4 * T / (T**2 - 1.402958 * part**8) + 0.013362 * part**8 / T
    pairs = [vem.Periodic("left", "right", 2.0), ("bottom", "top")]
    problem = vem.Problem({"fibre": 10.0, "matrix": 1.0}, periodic=pairs)
    solution = vem.solve(problem, curved.inclusion(0.5, 2), 6)
    assert solution.flux("right") / 2 == pytest.approx(1 - 2 * part / (T + part - terms), rel=1e-7)


def test_dirichlet_data_on_one_side_reaches_its_twin():
    mesh = generate.squares(4).with_boundaries({"foot": lambda x: (x[1] == 0) & (x[0] < 0.25)})
    problem = vem.Problem(dirichlet={"foot": 1.0}, periodic=[vem.Periodic("left", "right", 2.0)])
    x = vem.solve(problem, mesh).x
    assert x[np.argmax((mesh.p.T == (1, 0)).all(axis=1))] == pytest.approx(3)


@pytest.mark.parametrize("dim", [2, 3])
def test_fluxes_balance_the_source_though_a_twin_is_fixed(dim):
    mesh = generate.squares(4) if dim == 2 else generate.cubes(2)
    mesh = mesh.with_boundaries({"foot": lambda x: (x[1] == 0) & (x[0] < 0.5)})
    problem = vem.Problem(source=3.0, dirichlet={"foot": 1.0}, periodic=ACROSS)
    assert vem.solve(problem, mesh, 2).flux("foot") == pytest.approx(-3)


def test_a_wall_that_ends_at_a_seam_gets_none_of_its_flux():
    mesh = generate.squares(4).with_boundaries({"foot": lambda x: (x[1] == 0) & (x[0] < 0.5)})
    problem = vem.Problem(
        dirichlet=lambda x: 5 * x[0] - x[1], periodic=[vem.Periodic("left", "right", 5.0)]
    )
    assert vem.solve(problem, mesh).flux("foot") == pytest.approx(0.5)


def test_walls_that_forget_the_jump_give_a_warning():
    with pytest.warns(vem.AccuracyWarning, match="dirichlet=None"):
        vem.solve(vem.Problem(periodic=[vem.Periodic("left", "right", 1.0)]), generate.squares(3))


@pytest.mark.parametrize(("dim", "cells", "degree"), [(2, 60, 2), slow(2, 60, 1), slow(3, 8, 2)])
def test_multigrid_agrees_with_the_factors(dim, cells, degree, monkeypatch):
    mesh = generate.voronoi(cells, dim=dim, lloyd=2).refined(2)
    pairs = [vem.Periodic("left", "right", 1.0), *NAMES[1:dim]]
    problem = vem.Problem(lambda x: 2 + np.sin(2 * np.pi * x.sum(axis=0)), periodic=pairs)
    expected = vem.solve(problem, mesh, degree, solver="direct").x
    monkeypatch.setattr("skfem_vem.linalg.solvers._LARGEST_DIRECT", {dim: 0})
    monkeypatch.setattr("skfem_vem.linalg.solvers._MOST_ITERATIONS", {dim: 80})
    monkeypatch.setattr("skfem_vem.linalg.solvers.solve_direct", None)
    assert_allclose(vem.solve(problem, mesh, degree).x, expected, atol=1e-7)


def cusp(place):
    """Return a problem whose solution is the distance to a point of the seam, to the power 0.3."""

    def parts(x):
        angles = np.pi * (x - np.reshape(place, (-1,) + (1,) * (x.ndim - 1)))
        return (np.sin(angles) ** 2).sum(axis=0), np.pi * np.sin(2 * angles), np.cos(2 * angles)

    def source(x):
        s, slopes, bends = parts(x)
        return 0.15 * s**-0.85 * (0.85 * (slopes**2).sum(0) / s - 2 * np.pi**2 * bends.sum(0))

    exact = vem.ExactSolution(
        lambda x: parts(x)[0] ** 0.15, lambda x: 0.15 * parts(x)[0] ** -0.85 * parts(x)[1]
    )
    return vem.Problem(source=source, dirichlet=exact.value, periodic=ACROSS), exact


@pytest.mark.slow
def test_adapting_to_a_singularity_on_the_seam():
    problem, exact = cusp((0, 0.4))
    history = vem.adapt(
        problem, generate.voronoi(16), 2, max_dofs=9000, exact=exact, progress=False
    )
    assert history.mesh.levels.max() > 20
    late = history.dofs > 1500
    assert rate(history.dofs[late], history.estimates[late]) > 0.9
    assert rate(history.dofs[late], history.errors[late]) > 0.85
    heights = [np.unique(history.mesh.p[1, np.abs(history.mesh.p[0] - x) < 1e-15]) for x in (0, 1)]
    assert_allclose(*heights, atol=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cubes", "voronoi 3d", "agglomerated"])
def test_adapting_to_a_singularity_on_a_seam_in_3d(name):
    def source(x):
        return (np.minimum(x[0], 1 - x[0]) ** 2 + (x[1] - 0.4) ** 2 + (x[2] - 0.3) ** 2) ** -1.2

    cell, problem = FAMILIES[name](np.random.default_rng(0)), vem.Problem(source=source)
    problem = replace(problem, periodic=ACROSS)
    mesh = vem.adapt(problem, cell.mesh, theta=0.3, max_dofs=2000, progress=False).mesh
    assert mesh.levels.max() > 20
    assert not unmatched_simplices(mesh, cell.motions[0])


@pytest.mark.parametrize("dim", [2, slow(3)])
def test_a_run_can_be_replayed_and_saved(dim, tmp_path):
    problem, _ = cusp((0, 0.4, 0.3)[:dim])
    mesh = generate.voronoi(8, dim=dim)
    history = vem.adapt(problem, mesh, max_dofs=150 * 3 ** (dim - 1), progress=False)
    assert [solution.basis.N for solution, _ in history.replay()] == list(history.dofs)
    vem.save(tmp_path / "cell.vem", history.solution)
    again = vem.load_solution(tmp_path / "cell.vem", problem)
    assert vem.estimate(again).total == pytest.approx(history.estimate.total)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"periodic": "left"}, "list of pairs"),
        ({"periodic": [("left", "top")]}, "do not face each other"),
        ({"periodic": ACROSS, "dirichlet": {"left": 0}}, "both apply to facet"),
        ({"periodic": [vem.Periodic("left", "right", (1, 2))]}, "must be one number"),
        ({"periodic": NAMES[:2], "source": 1.0}, "incompatible"),
        ({"periodic": [vem.Periodic("left", "top", 1.0, rotated=True)]}, "contradict"),
    ],
)
def test_bad_conditions_are_refused(data, message):
    with pytest.raises(vem.ProblemError, match=message):
        vem.solve(vem.Problem(**data), generate.squares(3))
