"""Bounds and enclosures with curved edges, periodic sides, contacts and point sources."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import iv

import skfem_vem as vem
from tests import curved
from tests.equilibration.problems import Waves, effectivity
from tests.marks import slow

generate, pi, Case = vem.generate, np.pi, vem.cases.Case
DEGREES = [1, 3, slow(2), slow(4), slow(6)]


def on_disc(kind):
    u = Waves(np.random.default_rng(0), 2 * np.random.default_rng(1).normal(size=(3, 2)))
    K, gamma = np.array([[2, 0.5], [0.5, 1]]), 3.0

    def beta(x):
        return np.array([1 + x[0] - x[1], x[0]]) * (kind != "neumann")

    def source(x):
        drift = (beta(x) * u.gradient(x)).sum(axis=0)
        return gamma * u(x) + drift - np.einsum("ij,ijn->n", K, u.hessian(x))

    def flux(x):
        return (x * (K @ u.gradient(x))).sum(axis=0)

    given = {"dirichlet": u, "neumann": flux, "robin": (5.0, lambda x: flux(x) + 5 * u(x))}
    problem = vem.Problem(K, beta, gamma, source, **{kind: given[kind]})
    return Case(problem, curved.disc(2), vem.ExactSolution(u, u.gradient))


@pytest.mark.parametrize("degree", DEGREES)
@pytest.mark.parametrize("kind", ["dirichlet", "neumann", "robin"])
def test_the_bound_is_for_the_true_disc(kind, degree):
    # The oscillation of Neumann data counts for more than that of the others.
    assert 1 <= effectivity(on_disc(kind), degree) < (1.7 if kind == "neumann" else 1.15)


def fibre(inner, conductance, n=2):
    """The field around a round fibre, which far away is x."""
    mesh, radius = curved.inclusion(0.5, n), 0.5
    slope = 2 / (1 + inner / (conductance * radius) + inner)
    a = (1 - inner * slope) * radius**2

    def value(x):
        return x[0] * (1 + a / (x**2).sum(axis=0))

    def gradient(x):
        squares = (x**2).sum(axis=0)
        return np.outer([1, 0], 1 + a / squares) - 2 * a * x[0] * x / squares**2

    exact = vem.ExactSolution(
        {"matrix": value, "fibre": lambda x: slope * x[0]},
        {"matrix": gradient, "fibre": (slope, 0)},
    )
    contact = {"interface": conductance} if conductance < np.inf else None
    return Case(
        vem.Problem({"fibre": inner, "matrix": 1}, dirichlet=value, contact=contact), mesh, exact
    )


@pytest.mark.parametrize("degree", DEGREES)
@pytest.mark.parametrize(
    ("inner", "conductance"), [(100, np.inf), (10, 3), slow(0.01, np.inf), slow(0.1, 1e4)]
)
def test_the_bound_across_a_round_interface(inner, conductance, degree):
    assert 1 <= effectivity(fibre(inner, conductance), degree) < 1.1


def assert_encloses(solution, goal, truth, width):
    interval = vem.enclose(solution, goal)
    assert interval.is_guaranteed, interval.reason
    assert interval.low <= truth <= interval.high < interval.low + width


@pytest.mark.parametrize(("degree", "width"), [(1, 0.2), (4, 1e-5), slow(5, 1e-8)])
def test_enclosures_on_an_annulus(degree, width):
    problem = vem.Problem(dirichlet={"inner": 1.0}, robin={"outer": (2.0, 0.0)})
    solution, b = vem.solve(problem, curved.annulus(16, layers=3), degree), 1 / (np.log(2) + 0.25)
    assert_encloses(solution, vem.Flux("inner"), 2 * pi * b, width)
    assert_encloses(solution, vem.Flux("outer"), -2 * pi * b, width)
    assert_encloses(solution, vem.Mean("outer"), 1 - b * np.log(2), width)
    assert_encloses(solution, vem.Mean("inner"), 1, width)
    assert_encloses(solution, vem.Integral(), 3 * pi - 2 * pi * b * (2 * np.log(2) - 0.75), width)


@pytest.mark.parametrize(("degree", "width"), [(2, 1e-3), (4, 1e-6)])
def test_enclosures_on_a_coarse_disc(degree, width):
    mesh = curved.disc(1)
    screened = vem.solve(vem.Problem(reaction=1.0, dirichlet=1.0), mesh, degree)
    assert_encloses(screened, vem.Integral(), 2 * pi * iv(1, 1) / iv(0, 1), width)
    floating = vem.solve(vem.Problem(source=-4.0, neumann=2.0), mesh, degree)  # r^2 - 1/2
    assert_encloses(floating, vem.Mean("rim"), 0.5, width)
    assert_encloses(floating, vem.Integral(lambda x: x[0] ** 2), pi / 24, width)


def test_an_enclosure_allows_for_the_rounding_of_arcs():
    mesh = generate.voronoi(5, curved.UNIT_CIRCLE, holes=[vem.Circle((0, 0), 0.9)])
    problem = vem.Problem(robin={"outer": (3.0, 1.0)}, neumann={"hole_0": -1 / 0.9})
    assert_encloses(vem.solve(problem, mesh), vem.Flux("outer"), 2 * pi, 1e-11)


def periodic(mesh, held=False):
    """A wave on a slope, which is periodic in all directions but for a jump of 2 along x."""
    dim, names = mesh.dim(), [("bottom", "top"), ("front", "back")]
    k = 2 * pi * np.array([[1, 0, 0], [1, 1, 0], [0, 1, 1]])[:, :dim]
    waves = Waves(np.random.default_rng(0), k)

    def u(x):
        return waves(x) + 2 * x[0] - 1

    problem = vem.Problem(
        source=lambda x: -np.einsum("iin->n", waves.hessian(x)),
        dirichlet=u if held else None,
        periodic=[vem.Periodic("left", "right", 2.0), *names[held : dim - 1]],
    )
    return Case(
        problem, mesh, vem.ExactSolution(u, lambda x: waves.gradient(x) + 2 * np.eye(dim, 1))
    )


@pytest.mark.parametrize("held", [False, True])
@pytest.mark.parametrize(
    ("mesh", "degree"),
    [
        (generate.voronoi(80), 1),
        (generate.nonconvex(5), 3),
        (generate.squares(1), 7),
        (generate.cubes(4).refined([0]), 2),
        slow(generate.voronoi(60, dim=3), 3),
    ],
)
def test_the_bound_with_periodic_sides(mesh, degree, held):
    assert 1 <= effectivity(periodic(mesh, held), degree) < 1.5


def test_the_bound_on_a_sector():
    ring = curved.annulus(16)
    mesh = ring.restrict(ring.elements_satisfying(lambda x: (x[0] > 0) & (x[1] > 0)))
    mesh = mesh.with_boundaries({"a": lambda x: x[1] < 1e-9, "b": lambda x: x[0] < 1e-9})

    def power(x, n):
        return (1 + 1j) * (x[0] + 1j * x[1]) ** n

    exact = vem.ExactSolution(
        lambda x: power(x, 4).real, lambda x: (4 * power(x, 3).real, -4 * power(x, 3).imag)
    )
    problem = vem.Problem(dirichlet=exact.value, periodic=[vem.Periodic("a", "b", rotated=True)])
    assert 1 <= effectivity(Case(problem, mesh.refined([0]), exact), 2) < 1.3


@pytest.mark.parametrize("mesh", [generate.voronoi(40), generate.cubes(3)])
def test_the_flux_through_a_periodic_cell_is_enclosed(mesh):
    """In layers the conductivity is the harmonic mean, here of 2 + sin: the root of 3."""
    pairs = [vem.Periodic("left", "right", 1.0), ("bottom", "top")]
    problem = vem.Problem(lambda x: 2 + np.sin(2 * pi * x[0]), dirichlet=None, periodic=pairs)
    solution = vem.solve(problem, mesh, 2)
    assert_encloses(solution, vem.Flux("right"), 3**0.5, 0.01)
    assert_encloses(solution, vem.Flux("left"), -(3**0.5), 0.01)
    assert_encloses(solution, vem.Flux("top"), 0, 0.05)


def layers(mesh, conductance):
    """Harmonic on either side of a contact at x = 1/2."""
    mesh = mesh.with_subdomains({"a": lambda x: x[0] < 0.5, "b": lambda x: x[0] > 0.5})
    normal = np.eye(mesh.dim())[0]
    mesh = mesh.with_boundaries(
        {"joint": mesh.facets_satisfying(lambda x: x[0] == 0.5, normal=normal)}
    )
    size = conductance / (1 + conductance)
    slope, level = size * np.sinh(pi / 2), size * np.cosh(pi / 2)

    def piece(level):
        def profile(x, a, b):
            return a * np.cosh(pi * (x[0] - 0.5)) + b * np.sinh(pi * (x[0] - 0.5))

        def gradient(x):
            along = pi * profile(x, slope, level) * np.cos(pi * x[1])
            return [along, -pi * profile(x, level, slope) * np.sin(pi * x[1]), 0 * along][: len(x)]

        return lambda x: profile(x, level, slope) * np.cos(pi * x[1]), gradient

    pieces = piece(level), piece(level + pi * np.sinh(pi / 2) / (1 + conductance))
    exact = vem.ExactSolution(*({"a": a, "b": b} for a, b in zip(*pieces, strict=True)))
    held = {"left": pieces[0][0], "right": pieces[1][0]}
    return Case(vem.Problem(dirichlet=held, contact={"joint": conductance}), mesh, exact)


@pytest.mark.parametrize("conductance", [0, 1e-8, 1e-2, 1, 1e2, 1e4, 1e8, slow(1e12)])
@pytest.mark.parametrize(
    ("mesh", "degree"),
    [
        (generate.squares(6).refined([2, 14]), 1),
        (generate.squares(4), 4),
        slow(generate.cubes(4), 2),
    ],
)
def test_the_bound_is_sharp_at_every_conductance(mesh, degree, conductance):
    assert 1 <= effectivity(layers(mesh, conductance), degree) < 1.2


@pytest.mark.parametrize("mesh", [generate.squares(4), slow(generate.cubes(4))])
def test_dirichlet_data_may_jump_where_a_contact_ends(mesh):
    case = layers(mesh, 1.0)
    a, b = case.exact.value.values()
    problem = replace(case.problem, dirichlet=lambda x: np.where(x[0] < 0.5, a(x), b(x)))
    assert 1 <= effectivity(replace(case, problem=problem), 2) < 1.2


@pytest.mark.parametrize("conductance", [1e-3, 2, 1e5])
@pytest.mark.parametrize("mesh", [generate.squares(6), generate.cubes(2)])
def test_the_flux_through_a_contact_is_enclosed(mesh, conductance):
    problem = vem.Problem(
        lambda x: 1 + x[0], dirichlet={"left": 0, "right": 1}, contact={"joint": conductance}
    )
    solution, flux = vem.solve(problem, layers(mesh, 1).mesh, 2), 1 / (np.log(2) + 1 / conductance)
    for name in ("joint", "right"):
        assert_encloses(solution, vem.Flux(name), flux, 0.01 * flux)
    assert_encloses(solution, vem.Mean("a"), flux * (3 * np.log(1.5) - 1), 0.01 * flux)


def test_what_is_not_guaranteed_or_is_refused():
    case = layers(generate.squares(4), 1.0)
    flow = vem.solve(replace(case.problem, convection=(1, 0), dirichlet=0), case.mesh)
    assert "flow passes through the contact" in vem.estimate(flow, "equilibrated").reason

    mesh = case.mesh.with_boundaries({"half": lambda x: (x[0] == 1) & (x[1] < 0.5)})
    problem = vem.Problem(
        1, (1, 0), 1, lambda x: x[0], dirichlet=None, periodic=[("left", "right")]
    )
    solution = vem.solve(problem, mesh)
    assert vem.estimate(solution, "equilibrated").is_guaranteed
    assert "whose flux is the goal" in vem.enclose(solution, vem.Flux("left")).reason
    with pytest.raises(vem.ProblemError, match="take the whole side"):
        vem.enclose(solution, vem.Flux("half"))
    with pytest.raises(vem.ProblemError, match="on a periodic side"):
        vem.enclose(solution, vem.Mean("left"))
    uneven = vem.solve(replace(problem, convection=lambda x: (1 + x[0], 0)), mesh)
    assert "convection jumps" in vem.estimate(uneven, "equilibrated").reason


@pytest.mark.parametrize(("dim", "tol"), [(2, 1e-7), slow(3, 1e-4)])
def test_a_goal_away_from_a_point_source_converges(dim, tol):
    """The mean of a harmonic function under a radial weight is its value at the centre."""
    source, center = np.array([0.21, 0.27, 0.3])[:dim, None], np.full((dim, 1), 0.65)

    def green(x):
        r = np.linalg.norm(x - source, axis=0)
        return -np.log(r) / (2 * pi) if dim == 2 else 1 / (4 * pi * r)

    def bump(x):
        return (1 - ((x - center) ** 2).sum(axis=0) / 0.3**2).clip(0) ** 4

    problem = vem.Problem(dirichlet=green, point_sources=[(source[:, 0], 1.0)])
    mesh = generate.hexagons(4) if dim == 2 else generate.cubes(3)
    history = vem.adapt(
        problem, mesh, 5 - dim, goal=vem.Integral(bump), tol=tol, theta=0.7, progress=False
    )
    truth = green(center)[0] * 0.3**dim * (pi / 5 if dim == 2 else 512 * pi / 3465)
    assert history.reason == "tol"
    assert history.enclosure.low < truth < history.enclosure.high
    assert "infinite energy" in history.enclosure.reason


def test_both_banks_of_a_round_contact_are_cut_alike_on_a_coarse_mesh():
    mesh = curved.wheel()
    problem = vem.Problem(source={"hub": 1.0, "rest": 0.0}, contact={"rim": 2.0})
    assert_encloses(vem.solve(problem, mesh), vem.Flux("rim"), -pi, 1e-10)
