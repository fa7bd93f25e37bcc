"""Contacts, across which the solution jumps."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfem_vem as vem
from tests import curved
from tests.manufactured import rate
from tests.marks import slow
from tests.periodic import NAMES

generate = vem.generate
ENDS = {"left": 0.0, "right": 1.0}


def grid(dim, n=4):
    return generate.squares(n) if dim == 2 else generate.cubes(n)


def with_wall(mesh, test=lambda x: True, axis=0, name="wall"):
    """Name facets in the middle plane, with normals along the axis."""
    facets = mesh.facets_satisfying(
        lambda x: np.isclose(x[axis], 0.5) & test(x), normal=np.eye(mesh.dim())[axis]
    )
    return mesh.with_boundaries({name: facets})


def with_core(mesh):
    mesh = mesh.with_subdomains({"core": lambda x: np.abs(x - 0.5).max(axis=0) < 0.25})
    return mesh.with_boundaries({"skin": mesh.facets_around("core")})


@pytest.mark.parametrize("conductance", [0.0, 1e-10, slow(1e-5), 2.0, slow(1e4), 1e12])
@pytest.mark.parametrize(("dim", "degree"), [(2, 1), (2, 3), slow(3, 1), slow(3, 2)])
def test_two_layers_and_their_contact_are_resistances_in_series(dim, degree, conductance):
    mesh = with_wall(grid(dim, 2).refined([0]))
    problem = vem.Problem(
        lambda x: np.where(x[0] < 0.5, 1.0, 4.0), dirichlet=ENDS, contact={"wall": conductance}
    )
    solution, q = vem.solve(problem, mesh, degree), conductance / (1 + conductance * 5 / 8)
    x = mesh.centroids[0]
    assert_allclose(
        solution(mesh.centroids), np.where(x < 0.5, q * x, 1 - q * (1 - x) / 4), atol=1e-11
    )
    assert solution.flux("wall") == pytest.approx(q, rel=1e-8)
    assert solution.flux("right") == pytest.approx(q, abs=1e-10)
    assert solution.mean("wall") == pytest.approx((q / 2 + 1 - q / 8) / 2)
    assert vem.estimate(solution).total < 1e-8


def wave(conductance):
    """Return a harmonic function on each side of x = 1/2, whose jump is sin(2 y) 2 / c."""
    level = 1 / conductance

    def value(x):
        t = 2 * x[0] - 1
        return (np.sinh(t) + np.sign(t) * level * np.cosh(t)) * np.sin(2 * x[1])

    def gradient(x):
        t, slopes = 2 * x[0] - 1, np.zeros(x.shape)
        slopes[0] = 2 * (np.cosh(t) + level * np.sinh(np.abs(t))) * np.sin(2 * x[1])
        slopes[1] = 2 * (np.sinh(t) + np.sign(t) * level * np.cosh(t)) * np.cos(2 * x[1])
        return slopes

    return vem.ExactSolution(value, gradient)


def with_flux_data(exact, **data):
    """The walls along x have flux data, as the value at the end of the contact is ambiguous."""
    walls = {"bottom": lambda x: -exact.gradient(x)[1], "top": lambda x: exact.gradient(x)[1]}
    return vem.Problem(dirichlet=dict.fromkeys(ENDS, exact.value), neumann=walls, **data)


def assert_optimal(problem, exact, meshes, degree):
    solutions = [vem.solve(problem, mesh, degree) for mesh in meshes]
    sizes = [mesh.nelements ** (1 / mesh.dim()) for mesh in meshes]
    errors = [solution.error(exact) for solution in solutions]
    assert rate(sizes, [error.h1 for error in errors]) > degree - 0.2
    assert rate(sizes, [error.l2 for error in errors]) > degree + 0.7
    ratios = [vem.estimate(s).total / e.energy for s, e in zip(solutions, errors, strict=True)]
    assert 1 < min(ratios) <= max(ratios) < min(1.3 * min(ratios), 40)


@pytest.mark.parametrize("conductance", [slow(1e-3), 1.0, 1e12])
@pytest.mark.parametrize(("dim", "degree"), [(2, 1), (2, 3), slow(3, 1), slow(3, 2)])
def test_rates_and_a_steady_estimate(dim, degree, conductance):
    exact = wave(conductance)
    meshes = [with_wall(grid(dim, n).refined([0, n // 2])) for n in (4, 8)]
    assert_optimal(with_flux_data(exact, contact={"wall": conductance}), exact, meshes, degree)


@pytest.mark.parametrize("dim", [2, slow(3)])
def test_dirichlet_data_may_jump_where_the_contact_meets_it(dim):
    exact = wave(1.0)
    problem = vem.Problem(dirichlet=exact.value, contact={"wall": 1.0})
    assert_optimal(problem, exact, [with_wall(grid(dim, n)) for n in (4, 8)], 2)


@pytest.mark.parametrize("dim", [2, slow(3)])
def test_a_conductance_that_varies(dim):
    exact = vem.ExactSolution(
        lambda x: x[0] + (x[0] > 0.5) * (1 + x[1]), lambda x: [1, 1.0 * (x[0] > 0.5), 0][:dim]
    )
    problem = with_flux_data(exact, contact={"wall": lambda x: 1 / (1 + x[1])})
    solution = vem.solve(problem, with_wall(grid(dim, 2)), 2)
    assert solution.error(exact).h1 < 1e-12
    assert vem.estimate(solution).total < 1e-11


@pytest.mark.parametrize("degree", [2, slow(4)])
def test_rates_around_a_round_fibre(degree):
    # Inside u = A x, and outside x (1 + B / r^2). Both fluxes are c times the jump.
    R, k, c = 0.5, 5.0, 3.0
    A, B = np.linalg.solve([[k, 1 / R**2], [k + c * R, -c / R]], [1, c * R])

    def value(x):
        squares = (x**2).sum(axis=0)
        return x[0] * np.where(squares < R**2, A, 1 + B / squares)

    def gradient(x):
        squares = (x**2).sum(axis=0)
        outer = np.multiply.outer([1, 0], 1 + B / squares) - 2 * B * x[0] * x / squares**2
        return np.where(squares < R**2, np.multiply.outer([A, 0], np.ones_like(squares)), outer)

    problem = vem.Problem({"fibre": k, "matrix": 1}, dirichlet=value, contact={"interface": c})
    meshes = [curved.inclusion(R, n) for n in (degree + 2, 2 * degree + 4)]
    assert_optimal(problem, vem.ExactSolution(value, gradient), meshes, degree)


@pytest.mark.parametrize("dim", [2, slow(3)])
def test_contacts_that_cross_each_other_and_periodic_sides(dim):
    mesh = with_wall(with_wall(grid(dim, 2).refined([0])), axis=1, name="floor")
    pairs = [vem.Periodic("left", "right", 1.0), vem.Periodic("bottom", "top", 3.0), *NAMES[2:dim]]
    solution = vem.solve(vem.Problem(periodic=pairs, contact={"wall": 1, "floor": 2}), mesh, 2)
    x, y = mesh.centroids[:2]
    expected = x / 2 + (x > 0.5) / 2 + 2 * y + (y > 0.5) - 2
    assert_allclose(solution(mesh.centroids), expected, atol=1e-11)
    fluxes = [solution.flux(name) for name in ("wall", "right", "floor", "top")]
    assert_allclose(fluxes, [0.5, 0.5, 2, 2])
    assert vem.estimate(solution).total < 1e-10


@pytest.mark.parametrize("dim", [2, slow(3)])
def test_a_crack_may_end_on_one_periodic_side(dim):
    # The same crack, shifted by half a period, lies inside the cell.
    mesh, values = grid(dim, 6), []
    for start in (0, 0.5):
        cracked = with_wall(mesh, lambda x, a=start: np.abs(x[0] - a - 1 / 6) < 1 / 6, axis=1)
        problem = vem.Problem(
            dirichlet={"bottom": 0, "top": 1}, periodic=NAMES[:1], contact={"wall": 0.5}
        )
        values.append(vem.solve(problem, cracked, 2).flux("top"))
    assert values[0] == pytest.approx(values[1], rel=1e-10)
    assert values[0] < 0.99


@pytest.mark.parametrize(
    "mesh", [generate.squares(3), generate.cubes(3), curved.inclusion()], ids=["2D", "3D", "curved"]
)
def test_a_crack_of_one_facet_opens(mesh):
    place = np.array([1 / 3, 0.5, 0.5] if mesh.p.min() == 0 else [0.35, 0.35])[: mesh.dim()]
    facet = np.linalg.norm(mesh.facet_centroids.T - place, axis=1).argmin()
    mesh, problem = mesh.with_boundaries({"crack": [facet]}), vem.Problem(dirichlet=ENDS)
    whole, tight, cracked = (
        vem.solve(replace(problem, contact=contact), mesh, 4).flux("right")
        for contact in (None, {"crack": 1e9}, {"crack": 0})
    )
    assert tight == pytest.approx(whole, rel=1e-4)
    assert 0.8 * whole < cracked < 0.99 * whole


def test_adapting_to_the_tip_of_a_crack():
    def root(x):
        return np.sqrt(x[0] - 0.5 + 1j * (x[1] - 0.5))

    exact = vem.ExactSolution(
        lambda x: root(x).imag, lambda x: ((0.5 / root(x)).imag, (0.5 / root(x)).real)
    )
    problem = vem.Problem(dirichlet=exact.value, contact={"wall": 0})
    mesh = with_wall(generate.squares(2), lambda x: x[0] < 0.5, axis=1)
    history = vem.adapt(problem, mesh, 2, theta=0.6, max_dofs=2500, exact=exact, progress=False)
    late = history.dofs > 500
    assert rate(history.dofs[late], history.errors[late]) > 0.9
    assert np.ptp(np.log((history.estimates / history.errors)[late])) < 0.4
    assert [solution.basis.N for solution, _ in history.replay()] == list(history.dofs)


@pytest.mark.parametrize("conductance", [1e-10, slow(1e-6), 1.0, 1e12])
@pytest.mark.parametrize("dim", [2, slow(3)])
def test_a_heated_core_loses_its_heat_through_its_skin(dim, conductance):
    mesh = with_core(grid(dim))
    problem = vem.Problem(source=lambda x: np.abs(x - 0.5).max(axis=0) < 0.25)
    solution = vem.solve(replace(problem, contact={"skin": conductance}), mesh, 2)
    assert solution.flux("skin") == pytest.approx(-(0.5**dim), rel=1e-6)
    assert solution.flux("left") == pytest.approx(-(0.5**dim) / (2 * dim), rel=1e-6)
    if conductance < 1e-5:
        assert solution.mean("core") == pytest.approx(0.25 / dim / conductance, rel=1e-5)
    if conductance > 1e9:
        assert solution.mean("core") == pytest.approx(vem.solve(problem, mesh, 2).mean("core"))


@pytest.mark.parametrize("degree", [1, slow(3)])
def test_a_perfect_contact_between_polyhedra_is_none(degree):
    mesh = generate.voronoi(10, dim=3).with_subdomains({"low": lambda x: x[1] < 0.5})
    mesh = mesh.with_boundaries({"skin": mesh.facets_around("low")})
    problem = vem.Problem(source=1.0, dirichlet=ENDS)
    whole, cut = (
        vem.solve(replace(problem, contact=c), mesh, degree) for c in ({}, {"skin": 1e10})
    )
    assert_allclose(cut(mesh.centroids), whole(mesh.centroids), atol=1e-8)


def test_an_insulated_core_floats():
    mesh, problem = with_core(generate.squares(4)), vem.Problem(dirichlet=7.0, contact={"skin": 0})
    assert_allclose(vem.solve(problem, mesh)([[0.5, 0.1], [0.5, 0.1]]), [0, 7], atol=1e-12)
    with pytest.raises(vem.ProblemError, match="on the part with cell 5"):
        vem.solve(replace(problem, source=1.0), mesh)


@pytest.mark.parametrize("form", ["supg", "skew", "direct"])
def test_a_flow_along_a_contact(form):
    exact = vem.ExactSolution(lambda x: x[0] + x[1] + (x[0] > 0.5) / 2, (1, 1))
    problem = with_flux_data(
        replace(exact, gradient=np.ones_like), convection=(0, 3), source=3.0, contact={"wall": 2.0}
    )
    assert vem.solve(problem, with_wall(grid(2)), 2, form=form).error(exact).h1 < 1e-11


@pytest.mark.parametrize("dim", [2, slow(3)])
def test_a_solution_keeps_its_jump_as_a_file_as_data_and_as_a_start(dim, tmp_path, monkeypatch):
    mesh, problem = with_wall(grid(dim, 2)), vem.Problem(dirichlet=ENDS, contact={"wall": 1.0})
    solution, finer = vem.solve(problem, mesh, 2), mesh.refined()
    expected = finer.centroids[0] / 2 + (finer.centroids[0] > 0.5) / 2
    vem.save(path := tmp_path / "wall.vem", solution)
    for again in (vem.load_solution(path), vem.load_solution(path, problem), solution.detached()):
        assert_allclose(again(finer.centroids), expected, atol=1e-12)
    with pytest.raises(vem.ProblemError, match="where the solution jumps"):
        vem.load_solution(path, vem.Problem())
    step = replace(problem, reaction=1.0, source=solution)
    monkeypatch.setattr("skfem_vem.linalg.solvers._LARGEST_DIRECT", {dim: 0})
    for each in (mesh, finer):
        assert_allclose(
            vem.solve(step, each, 2, start=solution)(finer.centroids), expected, atol=1e-9
        )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"contact": 1.0}, "must be a dict"),
        ({"contact": {"wal": 1}}, "unknown boundary 'wal'"),
        ({"contact": {"left": 1}}, "between two cells"),
        ({"contact": {"wall": -1}}, "negative"),
        ({"contact": {"wall": np.inf}}, "not finite"),
        ({"contact": {"wall": vem.PerCell(np.ones(16))}}, "number or a function"),
        ({"contact": {"wall": 1}, "dirichlet": {"wall": 0}}, "both apply"),
    ],
)
def test_bad_contacts_are_refused(data, message):
    with pytest.raises(vem.ProblemError, match=message):
        vem.solve(vem.Problem(**data), with_wall(grid(2)))
