"""Point sources, against Green's functions."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfem_vem as vem
from tests import curved
from tests.manufactured import rate
from tests.marks import slow

generate = vem.generate
SIDES = ["left", "right", "bottom", "top", "front", "back"]


def grid(dim, n):
    return generate.squares(n) if dim == 2 else generate.cubes(n)


def green(place):
    def value(x):
        r = np.linalg.norm(x.T - place, axis=-1).T
        return -np.log(r) / (2 * np.pi) if len(place) == 2 else 1 / (4 * np.pi * r)

    return value


def well(place):
    return vem.Problem(dirichlet=green(place), point_sources=[(place, 1.0)])


@pytest.mark.parametrize("degree", [1, slow(2), 3])
@pytest.mark.parametrize(
    "place",
    [(0.5, 0.5), (0.5, 1 / 3), (1 / 3, 1 / 3), slow((0.5, 0.5, 0.5)), slow((0.5, 1 / 3, 1 / 3))],
    ids=str,
)
def test_rates_in_l2_and_far_from_the_source(place, degree):
    dim, errors, misses = len(place), [], []
    exact, far = vem.ExactSolution(green(place), 0), np.full(dim, 0.875)
    for n in (sizes := (8, 16) if dim == 2 else (4, 8)):
        solution = vem.solve(well(place), grid(dim, n), degree)
        errors.append(solution.error(exact, intorder=15).l2)
        misses.append(abs(solution(far + 0.01) - exact.value(far + 0.01)))
        assert sum(map(solution.flux, SIDES[: 2 * dim])) == pytest.approx(-1)
    assert rate(sizes, errors) == pytest.approx(2 - dim / 2, abs=0.2)
    assert misses[1] < 0.03 * 10.0**-degree * (1 if dim == 2 else 10)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_source_on_an_insulated_wall_is_twice_as_strong(dim):
    place, far = np.array([0, 0.5, 0.4][:dim]), np.full(dim, 0.7)
    problem = vem.Problem(
        dirichlet=lambda x: 2 * green(place)(x), neumann={"left": 0}, point_sources=[(place, 1)]
    )
    value = vem.solve(problem, grid(dim, 12 - 3 * dim + 1), 3)(far)
    assert value == pytest.approx(2 * green(place)(far), rel=5e-3)


def test_a_source_near_a_curved_rim():
    place = np.array([0.6, 0.6])
    image, far = place / (place @ place), np.array([-0.3, 0.1])
    expected = green(place)(far) - green(image)(far) + np.log(np.linalg.norm(place)) / (2 * np.pi)
    solution = vem.solve(vem.Problem(point_sources=[(place, 1)]), curved.disc(3), 4)
    assert solution(far) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("mesh", [generate.squares(12), slow(generate.voronoi(144))])
def test_balanced_wells_between_insulated_walls(mesh):
    wells = [((0, 0), 1.0), ((1, 1), -1.0)]
    solution = vem.solve(vem.Problem(neumann=0, point_sources=wells), mesh, 3)
    # The weight is an eigenfunction, so by reciprocity the integral is its values over pi^2.
    assert solution.integral(lambda x: np.cos(np.pi * x[0])) == pytest.approx(
        2 / np.pi**2, rel=1e-4
    )
    assert solution.mean() == pytest.approx(0, abs=1e-12)
    for strength in (-0.9, -0.9999):
        with pytest.raises(vem.ProblemError, match="incompatible"):
            vem.solve(vem.Problem(neumann=0, point_sources=[wells[0], ((1, 1), strength)]), mesh, 3)


def test_a_source_on_a_periodic_side_is_like_one_inside():
    mesh, points = generate.squares(4), np.array([[0.1, 0.4, 0.9], [0.3, 0.6, 0.4]])
    inner, left, right = (
        vem.solve(vem.Problem(periodic=[SIDES[:2]], point_sources=[((x, 0.4), 1)]), mesh, 2)
        for x in (0.5, 0, 1)
    )
    expected = inner((points + np.array([[0.5], [0]])) % 1)
    assert_allclose([left(points), right(points)], [expected] * 2, atol=1e-12)


def test_the_banks_of_a_contact_share_a_source():
    mesh = generate.squares(4)
    mesh = mesh.with_boundaries({"wall": mesh.facets_satisfying(lambda x: x[0] == 0.5)})
    problem = vem.Problem(point_sources=[((0.5, 0.4), 1)])
    cut, whole = (vem.solve(p, mesh, 2) for p in (replace(problem, contact={"wall": 0.1}), problem))
    assert_allclose(cut(mesh.centroids), whole(mesh.centroids), atol=1e-12)


def test_the_banks_get_equal_parts_whatever_their_cells():
    mesh = generate.squares(2).refined([0])
    mesh = mesh.with_boundaries({"wall": mesh.facets_satisfying(lambda x: x[0] == 0.5)})
    ends = {"left": 0, "right": 0}
    problem = vem.Problem(dirichlet=ends, point_sources=[((0.5, 0.25), 1)], contact={"wall": 0})
    assert vem.solve(problem, mesh).flux("left") == pytest.approx(-0.5)


def test_the_estimate_says_that_the_energy_is_infinite():
    solution = vem.solve(well((0.3, 0.4)), generate.squares(4))
    with pytest.warns(vem.AccuracyWarning, match="infinite energy"):
        assert not vem.estimate(solution).is_guaranteed


@pytest.mark.parametrize(
    ("place", "degree", "dofs"),
    [
        ((0.3, 0.4), 2, 4000),
        slow((0.5, 0.5), 1, 10_000),
        slow((0.3, 0.4), 4, 20_000),
        slow((0.3, 0.4, 0.45), 2, 15_000),
    ],
    ids=str,
)
def test_adapting_makes_far_values_converge(place, degree, dofs):
    dim, misses = len(place), []
    far = np.random.default_rng(0).uniform(0.7, 1, (dim, 200))

    def record(step):
        misses.append(np.abs(step.solution(far) - green(place)(far)).mean())

    with pytest.warns(vem.AccuracyWarning, match="infinite energy") as caught:
        history = vem.adapt(
            well(place), grid(dim, 2), degree, max_dofs=dofs, callback=record, progress=False
        )
    late = history.dofs > dofs / 10
    assert (len(caught), history.reason) == (1, "max_dofs")
    assert rate(history.dofs[late], history.estimates[late]) > 0.8 * degree / dim
    assert rate(history.dofs[late], np.array(misses)[late]) > 0.8 * (degree + 1) / dim


@pytest.mark.filterwarnings("ignore:A point source")
def test_the_estimate_sees_a_source_from_beyond_a_periodic_side():
    inner, outer = (
        vem.estimate(vem.solve(problem, generate.squares(8), 2)).indicators
        for problem in (
            vem.Problem(periodic=[SIDES[:2]], point_sources=[((x, 0.4), 1), ((x + 0.01, 0.8), 1)])
            for x in (0.5, 0)
        )
    )
    assert_allclose(np.sort(outer), np.sort(inner), rtol=1e-6)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_units_and_the_position_do_not_matter(scale):
    mesh, shift = generate.hexagons(4), np.array([3e3, -1e3]) * scale
    image, places = mesh.scaled(scale).translated(shift), [mesh.p[:, 20], np.array([0.3, 0.4])]
    x = vem.solve(vem.Problem(point_sources=[(p, 1) for p in places]), mesh, 2).x
    moved = vem.Problem(point_sources=[(scale * p + shift, 1) for p in places])
    assert_allclose(vem.solve(moved, image, 2).x, x, atol=1e-8)


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        ([((2, 0.5), 1)], "outside the mesh"),
        (((0.5, 0.5), 1), "list of pairs"),
        ([(0.5, 0.5)], "list of pairs"),
        ([((0.5, 0.5, 0.5), 1)], "list of pairs"),
        ([((0.5, 0.5), np.nan)], "list of pairs"),
        ([((0.5, 0.5), 1j)], "list of pairs"),
        ([((0, 0.4), 1)], "Dirichlet"),
    ],
)
def test_bad_sources_are_refused(sources, message):
    with pytest.raises(vem.ProblemError, match=message):
        vem.solve(vem.Problem(point_sources=sources), generate.squares(2))
