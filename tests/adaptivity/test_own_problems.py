"""The adaptive loop on users' own forms, and the recovery indicator."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose
from skfem.helpers import dd, grad
from skfem.models import laplace, unit_load
from skfem.models.elasticity import linear_elasticity

import skfem_vem as vem
from tests.elements.model_problems import X, gradient, mesh_of, norm, numeric, stabilized
from tests.manufactured import rate
from tests.marks import slow
from tests.meshes import rotation, transformed


def williams():
    """Return the displacement at a free corner of 270 degrees, for lambda = mu = 1."""
    from sympy import atan2, cos, sin, sqrt

    a, q, kolosov = 0.544483736782464, 0.543075578836737, 2
    r, t = sqrt(X[0] ** 2 + X[1] ** 2), atan2(X[1], X[0])
    u = [
        r**a * ((kolosov - q * (a + 1)) * cos(a * t) - a * cos((a - 2) * t)),
        r**a * ((kolosov + q * (a + 1)) * sin(a * t) + a * sin((a - 2) * t)),
    ]
    return numeric(u, 2), numeric([gradient(part, 2) for part in u], 2)


@pytest.mark.parametrize(
    ("degree", "dofs", "seed"),
    [(1, 3000, 0), (2, 5000, 0), slow(2, 5000, 1), slow(2, 5000, 2), slow(3, 15_000, 3)],
)
def test_optimal_rates_for_elasticity_on_an_lshape(degree, dofs, seed):
    u, du = williams()
    mesh = vem.generate.voronoi(12, [(0, 0), (-1, -1), (0, -2), (2, 0), (0, 2), (-1, 1)], seed=seed)
    mesh = mesh.with_boundaries({"held": lambda x: abs(x[0]) + abs(x[1]) > 1.999999})

    def solve(mesh):
        basis = vem.Basis(mesh, vem.ElementVEM(degree, components=2))
        A = stabilized(linear_elasticity(1.0, 1.0), basis)
        return basis, skfem.solve(*skfem.condense(A, x=basis.dofs_of(u), D=basis.get_dofs("held")))

    error = partial(norm, of=grad, exact=du)
    history = vem.adapt_with(solve, mesh, max_dofs=dofs, error=error, progress=False)
    late = history.dofs > dofs / 4
    assert rate(history.dofs[late], history.errors[late]) > 0.9 * degree / 2
    ratios = (history.estimates / history.errors)[late]
    assert 0.5 < ratios.min() <= ratios.max() < min(2, 1.25 * ratios.min())


@pytest.mark.parametrize(
    ("family", "element"),
    [
        ("voronoi", vem.ElementVEM(1)),
        ("hanging", vem.ElementVEM(4)),
        ("voronoi3", vem.ElementVEM(1)),
        ("nonconvex", vem.ElementNonconforming(2)),
        ("voronoi", vem.ElementC1(3)),
        ("voronoi", vem.ElementDivFree(2)),
        ("voronoi", vem.ElementHdiv(1)),
        ("voronoi", vem.ElementDiscontinuous(0)),
    ],
)
def test_recovery_has_the_size_of_the_error(family, element):
    from sympy import cos, sin

    dim = 3 if family.endswith("3") else 2
    u = sin(3 * X[0] + X[dim - 1]) * cos(2 * X[1])
    du = gradient(u, dim)
    derivatives = [u, du, [gradient(part, dim) for part in du]]
    is_vector = isinstance(element, vem.ElementDivFree | vem.ElementHdiv)
    for n in (3, 5) if dim == 3 else (4, 12):
        basis = vem.Basis(mesh_of(family, n), element)
        x = basis.dofs_of(numeric(derivatives[is_vector], dim))
        exact = numeric(derivatives[is_vector + element.order], dim)
        error = norm(basis, x, [np.asarray, grad, dd][element.order], exact)
        assert 0.3 < vem.estimate_by_recovery(basis, x).total / error < 3


def test_recovery_is_invariant():
    mesh, turn = mesh_of("voronoi", 4), rotation(1.0)
    degrees = np.arange(mesh.nelements) % 3 + 1

    def indicators(mesh, u):
        basis = vem.Basis(mesh, vem.ElementVEM(degrees), intorder=16)
        return vem.estimate_by_recovery(basis, basis.dofs_of(u)).indicators

    expected = indicators(mesh, lambda x: np.sin(3 * x[0]))
    moved = transformed(mesh, 1e-3 * turn)
    assert_allclose(indicators(moved, lambda x: 5 + np.sin(3e3 * turn[:, 0] @ x)), expected, 1e-6)
    assert_allclose(indicators(mesh, lambda x: 2j * np.sin(3 * x[0])), 4 * expected)


def test_a_kink_between_regions_is_no_error():
    mesh = vem.generate.squares(4).with_subdomains({"soft": lambda x: x[0] < 0.5})
    basis = vem.Basis(mesh, vem.ElementVEM(1))
    x = basis.dofs_of(lambda x: abs(x[0] - 0.5))
    assert vem.estimate_by_recovery(basis, x).total > 0.1
    assert vem.estimate_by_recovery(basis, x, regions=["soft"]).total < 1e-13


def heat(mesh, source=1.0):
    basis = vem.Basis(mesh, vem.ElementVEM(2))
    system = stabilized(laplace, basis), source * vem.asm(unit_load, basis)
    return basis, skfem.solve(*skfem.condense(*system, D=basis.get_dofs()))


def flow(mesh):
    basis = vem.Basis(mesh, vem.ElementDivFree(2) * vem.ElementDiscontinuous(1))
    return basis, basis.dofs_of([lambda x: [np.exp(3 * x[0]), x[0]], lambda x: x[1] ** 2])


run = partial(vem.adapt_with, mesh=vem.generate.lshape(2), progress=False)


def test_cells_that_were_slender_from_the_start_keep_their_shape():
    mesh = vem.generate.squares(3).scaled((1, 0.02))
    history = run(heat, mesh=mesh, max_dofs=400)
    slenderness = history.mesh.diameters / history.mesh.thicknesses
    assert history.mesh.levels.max() > 1
    assert_allclose(slenderness, mesh.diameters[0] / mesh.thicknesses[0])


def test_a_problem_gains_from_cutting_slender_cells_too():
    case = vem.cases.nist("corner")
    outline = [(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (0, -1)]
    options = {"theta": 0.7, "max_dofs": 2500, "exact": case.exact, "progress": False}
    plain, cut = (
        vem.adapt(case.problem, vem.generate.voronoi(12, outline), 2, cut_slender=each, **options)
        for each in (False, True)
    )
    assert cut.errors[-1] * cut.dofs[-1] < 0.7 * plain.errors[-1] * plain.dofs[-1]


def test_the_solution_has_values_at_points():
    velocity, pressure = run(flow, max_dofs=1500).solution((-0.5, 0.5))
    assert_allclose([*velocity, pressure], [np.exp(-1.5), -0.5, 0.25], atol=0.05)
    assert abs(run(heat, max_dofs=100).solution((-1, 0.3))) < 0.01


def test_stopping_rules():
    assert (history := run(heat, tol=0.02)).reason == "tol"
    assert history.estimates[-1] <= 0.02 < history.estimates[-2]
    small, large = (run(partial(heat, source=size), rtol=0.05) for size in (1e-8, 1e8))
    assert small.reason == "tol"
    assert small.dofs.tolist() == large.dofs.tolist()
    # The integral of u, which is its energy, is 0.2141.
    assert large.estimates[-1] <= 0.05 * 1e8 * np.sqrt(0.2141) < large.estimates[-2]
    assert (history := run(flow, max_dofs=400, theta=0.3)).reason == "max_dofs"
    assert 330 < history.dofs[-1] <= 400

    def stop(step):
        if step.number == 1:
            raise StopIteration

    assert len(run(heat, callback=stop)) == 2


@pytest.mark.parametrize("element", [vem.ElementVEM(2), vem.ElementC1(3)])
def test_an_exact_solution_is_not_refined(element):
    def solve(mesh):
        return (basis := vem.Basis(mesh, element)), basis.dofs_of(lambda x: 7 + x[0] * x[1])

    assert (history := run(solve)).reason == "precision"
    assert len(history) == 1


def test_own_indicators_steer_and_are_shown(capsys):
    def at_a_corner(basis, _):
        return 1.0 * (np.arange(basis.nelems) == basis.mesh.find_cells((-0.99, 0.99)))

    history = run(heat, indicators=at_a_corner, max_dofs=120, progress=True)
    assert history.cells.tolist() == [12, 15, 18, 21]
    assert history.mesh.levels[history.mesh.find_cells((-0.99, 0.99))] == 3
    assert capsys.readouterr().out == f"{history}\n"


@pytest.mark.parametrize(("solve", "name"), [(heat, "u"), (flow, "u^1")])
def test_a_history_is_drawn_saved_and_replayed(solve, name, tmp_path):
    history = run(solve, max_dofs=250, error=lambda basis, _: 1 / basis.N)
    for draw in ("solution", "indicators", "degrees", "convergence", "terms", "effectivity"):
        assert getattr(vem.plot, draw)(history).has_data()
        plt.close("all")
    vem.save(tmp_path / "last.vtu", history)
    saved = vem.load(tmp_path / "last.vtu")
    assert name in saved.point_data
    assert_allclose(saved.cell_data["indicators"], history.estimate.indicators)
    vem.save(tmp_path / "all.pvd", history)
    assert len(list(tmp_path.glob("*/*.vtu"))) == len(history) > 1
    for solution, indicators in history.replay():
        assert_allclose(vem.estimate_by_recovery(solution.basis, solution.x).indicators, indicators)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"solve": lambda mesh: heat(mesh)[1]}, "a basis and a dof vector"),
        ({"solve": lambda mesh: (heat(mesh)[0], np.zeros(3))}, "one number for each"),
        ({"solve": lambda mesh: (heat(mesh)[0], heat(mesh)[1] * np.nan)}, "singular"),
        ({"solve": lambda _: heat(vem.generate.lshape(2))}, "function's argument"),
        ({"solve": vem.Problem()}, "must be a function"),
        ({"solve": heat, "indicators": lambda basis, x: x}, "each of the 12 cells"),
        ({"solve": heat, "indicators": lambda basis, x: -np.ones(12)}, "not negative"),
        ({"solve": heat, "theta": 2}, "theta"),
    ],
)
def test_mistakes_are_explained(options, cause):
    with pytest.raises(vem.ProblemError, match=cause):
        run(**options)


def test_the_relative_tolerance_ignores_cells_outside_the_basis():
    def fit(mesh):
        basis = vem.Basis(mesh, vem.ElementVEM(1), elements=lambda x: x[0] < 0.5)
        return basis, basis.project(lambda x: 100 + x[0] ** 2)

    history = vem.adapt_with(fit, vem.generate.squares(4), rtol=0.1, progress=False)
    assert history.reason == "tol"
    assert history.estimates[-1] < 0.1 * np.sqrt(1 / 6) < history.estimates[0]


@pytest.mark.parametrize(
    "element", [vem.ElementHdiv(1), vem.ElementDiscontinuous(1, components=2)], ids=repr
)
def test_an_exact_flux_is_not_refined_for_its_rounding(element):
    def exact(mesh):
        basis = vem.Basis(mesh, element)
        return basis, basis.dofs_of(lambda x: [x[1], x[0]])

    history = vem.adapt_with(exact, vem.generate.voronoi(40), max_dofs=600, progress=False)
    assert (history.reason, len(history)) == ("precision", 1)
