"""Data that quadrature integrates poorly: a result is right, or it is not called guaranteed."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import j1

import skfem_vem as vem
from skfem_vem.generate import hexagons, squares, voronoi

pytestmark = pytest.mark.filterwarnings("ignore::skfem_vem.AccuracyWarning")
ENDS = {"left": 0.0, "right": 0.0}


def disc(x):
    return 1.0 * ((x[0] - 0.5) ** 2 + (x[1] - 0.5) ** 2 < 0.04)


def assert_holds(interval, value, width):
    assert interval.is_guaranteed
    assert interval.low <= value <= interval.high < interval.low + width


@pytest.mark.parametrize("degree", [1, 2, 5])
@pytest.mark.parametrize(
    "profile",
    [
        lambda y: 1 / (1 + 100 * (y - 0.5) ** 2),
        lambda y: np.abs(y - 0.3),
        lambda y: np.abs(y - 0.252),
        lambda y: np.exp(5 * y),
        lambda y: np.sqrt(y),
    ],
    ids=["runge", "kink", "kink by a vertex", "exponential", "root"],
)
def test_dirichlet_data_where_the_dual_solution_is_a_polynomial(profile, degree):
    mean = quad(profile, 0, 1, points=[0.252, 0.3], epsabs=1e-14)[0]
    problem = vem.Problem(dirichlet={"left": lambda x: profile(x[1]), "right": 0.0})
    solution = vem.solve(problem, squares(4), degree)
    assert_holds(vem.enclose(solution, vem.Flux("right")), -mean, 0.01)
    assert_holds(vem.enclose(solution, vem.Mean("left")), mean, 0.01)


@pytest.mark.parametrize("degree", [1, 2, 4])
def test_a_source_on_a_disc_is_enclosed_at_every_step(degree):
    m, n = np.ogrid[1:600:2, 1:600:2]
    k, signs = np.pi * np.hypot(m, n), (-1.0) ** ((m + n) // 2 - 1)
    mean = (16 * signs * 2 * np.pi * 0.2 * j1(0.2 * k) / k**3 / (np.pi**2 * m * n)).sum()
    history = vem.adapt(
        vem.Problem(source=disc),
        squares(4),
        degree,
        goal=vem.Mean(),
        theta=0.9,
        max_dofs=400 * degree**2,
        progress=False,
        callback=lambda step: assert_holds(step.estimate.enclosure, mean, 0.1),
    )
    assert history.estimates[-1] < history.estimates[0] / 3


@pytest.mark.parametrize("place", [0.2502, 0.253, 0.27, 0.3, 0.33, 0.37, 0.4, 0.47, 0.499])
def test_a_straight_jump_at_any_place_in_the_cells(place):
    def step(x):
        return 1.0 * (x[0] < place)

    heated = vem.solve(vem.Problem(source=step, dirichlet=ENDS), squares(4), 2)
    assert_holds(vem.enclose(heated, vem.Flux("right")), -(place**2) / 2, 0.2)
    linear = vem.solve(vem.Problem(dirichlet=lambda x: x[0]), squares(4))
    assert_holds(vem.enclose(linear, vem.Integral(step)), place**2 / 2, 0.2)
    cooled = vem.solve(vem.Problem(dirichlet={"top": 0.0}, neumann={"bottom": step}), squares(4), 3)
    assert_holds(vem.enclose(cooled, vem.Mean()), place / 2, 0.2)
    for name, data in {
        "source": {"source": step},
        "reaction": {"reaction": step},
        "diffusion": {"diffusion": lambda x: 1 + 99 * step(x)},
        "convection": {"convection": lambda x: [1 + step(x), 0 * x[0]]},
        "flux condition": {"neumann": {"bottom": step}},
        "Dirichlet data": {"dirichlet": step, "source": 1e3},
    }.items():
        estimate = vem.estimate(vem.solve(vem.Problem(**data), squares(4)), "equilibrated")
        assert f"The {name} jumps" in estimate.reason


@pytest.mark.parametrize("degree", [1, 4])
@pytest.mark.parametrize("place", [0.25, 0.3, 0.375])
@pytest.mark.parametrize("power", [0.6, 1.3])
def test_the_bound_holds_for_dirichlet_data_with_a_singular_point(power, place, degree):
    def z(x):
        return x[1] + 1j * (x[0] - place)

    def gradient(x):
        slope = power * z(x) ** (power - 1)
        return [-slope.imag, slope.real]

    exact = vem.ExactSolution(lambda x: (z(x) ** power).real, gradient)
    solution = vem.solve(vem.Problem(dirichlet=exact.value), squares(4), degree)
    estimate = vem.estimate(solution, "equilibrated")
    assert estimate.is_guaranteed
    assert estimate.total >= solution.error(exact, intorder=100).gradient_energy


def test_a_hot_lid_jumps_at_its_ends():
    problem = vem.Problem(source=1e3, dirichlet=lambda x: 1.0 * np.isclose(x[1], 1))
    assert "data jumps" in vem.estimate(vem.solve(problem, squares(4)), "equilibrated").reason


def test_a_diffusion_that_jumps_inside_cells_is_named_in_an_enclosure_too():
    case = vem.cases.kellogg(0.4 * 2**0.5)
    assert "diffusion jumps" in vem.enclose(vem.solve(case.problem, case.mesh), vem.Mean()).reason


def test_a_singular_source():
    solution = vem.solve(vem.Problem(source=lambda x: np.sqrt(x[0]), dirichlet=ENDS), hexagons(8))
    assert_holds(vem.enclose(solution, vem.Flux("right")), -0.4, 0.01)


@pytest.mark.parametrize("degree", [6, 8, 14])
def test_rounding_at_high_degree(degree):
    solution = vem.solve(vem.Problem(source=2.0, dirichlet=ENDS), voronoi(6), degree)
    assert_holds(vem.enclose(solution, vem.Mean()), 1 / 6, 1e-11)


@pytest.mark.parametrize("shift", [1e3, 1e6, 1e8])
def test_rounding_far_from_the_origin(shift):
    problem = vem.Problem(source=lambda x: 3 * (x[0] - shift), dirichlet=ENDS)
    solution = vem.solve(problem, hexagons(4).translated((shift, shift)), 2)
    assert_holds(vem.enclose(solution, vem.Flux("right")), -1, 1e-12 * shift)


def cellular(x):
    return np.sin(2 * np.pi * x) * np.cos(2 * np.pi * x[::-1]) * [[1], [-1]]


def eddy(x):
    return np.array([0.5 - x[1], x[0] - 0.5]) * np.exp(-100 * ((x - 0.5) ** 2).sum(axis=0))


@pytest.mark.parametrize(
    ("problem", "mesh"),
    [
        (vem.Problem(dirichlet={"top": lambda x: np.sin(4 * np.pi * x[0])} | ENDS), squares(4)),
        (vem.Problem(convection=cellular, source=1.0), squares(2)),
        (vem.Problem(convection=eddy, source=1.0), squares(4)),
        (vem.Problem(source=lambda x: np.tanh(1e4 * (x[0] - 0.3))), squares(4)),
        (vem.Problem(source=lambda x: 1.0 * (x[0] < 0.25)), squares(4)),
        (vem.cases.fichera().problem, vem.cases.fichera().mesh),
        (vem.Problem(source=lambda x: x[0] ** -0.4), squares(4)),
    ],
)
def test_what_is_only_steep_or_singular_or_follows_the_mesh_raises_no_alarm(problem, mesh):
    assert vem.estimate(vem.solve(problem, mesh), "equilibrated").reason is None


def test_a_source_that_is_not_square_integrable_has_no_guarantee():
    case = vem.cases.nist("edge")
    reason = vem.estimate(vem.solve(case.problem, case.mesh), "equilibrated").reason
    assert "not square integrable" in reason
    assert "jumps" not in reason
