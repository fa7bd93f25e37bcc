"""Each demo runs as a program, and its method gives a known answer or rate."""

import re
import runpy
from functools import cache
from itertools import islice
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import skfem
from matplotlib import image, pyplot
from PIL import Image
from skfem import Functional
from skfem.helpers import dot
from skfem.models import mass

import skfem_vem as vem
from tests.manufactured import rate
from tests.marks import slow
from tests.meshes import cells_of, transformed

DEMOS = Path(__file__).parent.parent / "demos"
FAMILIES = {"voronoi": lambda n: vem.generate.voronoi(n * n), "nonconvex": vem.generate.nonconvex}
on_both_families = pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)


@cache
def demo(name):
    return SimpleNamespace(**runpy.run_path(next(DEMOS.glob(f"*_{name}.py"))))


def l2_rate(solve, exact, meshes):
    def error(basis, u, *_):
        return np.sqrt(
            vem.asm(Functional(lambda w: np.abs(w.u - exact(w.x)) ** 2), basis, u=u).sum()
        )

    return rate(
        [np.sqrt(mesh.nelements) for mesh in meshes], [error(*solve(mesh)) for mesh in meshes]
    )


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a demo as a program in an empty folder; it must draw something."""

    def run(name):
        monkeypatch.chdir(tmp_path)
        names = runpy.run_path(next(DEMOS.glob(f"*_{name}.py")), run_name="__main__")
        pyplot.close("all")
        spreads = [image.imread(picture).std() for picture in tmp_path.glob("*.png")]
        assert spreads or list(tmp_path.glob("*.gif"))
        assert all(spread > 0.05 for spread in spreads)
        return SimpleNamespace(**names)

    return run


@pytest.mark.parametrize("path", sorted(DEMOS.glob("*.py")), ids=lambda path: path.stem)
def test_opens_with_its_equation_uses_the_public_api_and_is_listed(path):
    text = path.read_text(encoding="utf-8")
    assert re.match(r'r"""\n.+\n=+\n\n\.\. math::', text)
    assert re.findall(r".*skfem_vem.*", text) == ["import skfem_vem as vem"]
    assert set(re.findall(r"\bvem\.(\w+)", text)) <= set(vem.__all__)
    assert not re.search(r"\._[a-z]", text)
    assert f"({path.name})" in (DEMOS / "README.md").read_text(encoding="utf-8")


def test_first_steps_finds_the_value_of_the_series(run):
    odd = np.arange(1, 40, 2)
    series = 1 / 8 - 4 * ((-1) ** (odd // 2) / (np.pi * odd) ** 3 / np.cosh(np.pi * odd / 2)).sum()
    assert run("first_steps").history.solution((0.5, 0.5)) == pytest.approx(series, abs=1e-6)


def test_the_ported_script_agrees_with_scikit_fem(run):
    ported = run("porting")
    assert ported.mean_by_vem == pytest.approx(ported.mean_by_fem, rel=1e-4)


def test_uniform_meshes_give_the_optimal_rates_and_at_degree_one_the_papers_figures(run):
    results = run("uniform").results
    for degree, curves in results.items():
        np.testing.assert_allclose(np.log2(curves[:, -2] / curves[:, -1]), degree, atol=0.05)
    error, estimate = results[1][:, -1]
    assert (error, estimate / error) == pytest.approx((0.07425, 5.7), rel=0.005)


def test_lshape_demo_prints_its_table_and_writes_its_pictures(run, capsys):
    history = run("adaptive_lshape").history
    assert history.reason == "tol"
    assert history.errors[-1] < history.estimates[-1] <= 0.02
    assert str(history) in capsys.readouterr().out
    assert len(list(Path().glob("lshape_*.png"))) == 3


def test_at_the_layer_oscillation_leads_at_first_and_the_residuals_at_last(run):
    history = run("interior_layer").history
    oscillation, residual = (
        sum(values for name, values in history.terms.items() if word in name)
        for word in ("oscillation", "residual")
    )
    assert oscillation[0] > residual[0]
    assert oscillation[-1] < residual[-1]
    assert history.errors[-1] == pytest.approx(1.047, rel=0.15)  # the paper's, at 3479 dofs


def test_limiting_hanging_vertices_hardly_changes_kelloggs_error(run):
    for history in run("kellogg_aligned").runs.values():
        error = history.errors[-1] * np.sqrt(history.dofs[-1] / 1338)
        assert error == pytest.approx(0.05915, rel=0.15)  # the paper's, at 1338 dofs


@pytest.mark.slow
def test_on_squares_a_leap_of_the_estimate_comes_from_the_facets_oscillation(run):
    history = run("kellogg_unaligned").runs["squares"]
    rises = np.diff(history.estimates**2)
    step = np.argmax(rises / history.estimates[:-1] ** 2)
    assert history.estimates[step + 1] > 1.2 * history.estimates[step]
    assert max(history.terms, key=lambda name: np.diff(history.terms[name])[step]) == (
        "facet_oscillation"
    )


@pytest.mark.parametrize(
    "name",
    [
        "elasticity",
        slow("eigenvalues"),
        "newton",
        "heat",
        "helmholtz",
        slow("clement"),
        *map(slow, ["fibre_cell", "cavity", "layered_rock", "bending"]),
    ],
)
def test_runs_as_a_program(name, run):
    run(name)


@on_both_families
def test_elasticity_does_not_lock(family):
    beam = demo("elasticity")
    meshes = [transformed(family(n), np.diag([beam.LENGTH, 1])) for n in (8, 24)]
    assert l2_rate(lambda mesh: beam.bend(mesh, 2), beam.exact, meshes) > 2.7
    basis, u = beam.bend(meshes[0], 3)  # the solution is a cubic
    np.testing.assert_allclose(u, basis.dofs_of(beam.exact), atol=1e-7)


def nonconvex_lshape():
    square = vem.generate.nonconvex(3)
    corners = [(-1, -1), (-1, 0), (0, 0)]
    cells = [cell + k * square.nvertices for k in range(3) for cell in cells_of(square)]
    with pytest.warns(vem.MeshWarning):
        return vem.MeshPolygon(np.vstack([square.p.T + corner for corner in corners]), cells)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.slow
def test_eigenvalues_of_the_lshape(family):
    lshape = demo("eigenvalues")
    mesh = vem.generate.voronoi(60, lshape.OUTLINE) if family == "voronoi" else nonconvex_lshape()
    _, eigenvalues, _ = lshape.modes(mesh, 5)
    assert eigenvalues[0] == pytest.approx(9.6397238, abs=2e-6)
    assert eigenvalues[2] == pytest.approx(2 * np.pi**2, rel=1e-6)


@on_both_families
def test_newton_converges_quadratically_to_scherks_surface(family):
    surface, meshes = demo("newton"), [family(n) for n in (8, 24)]
    assert l2_rate(lambda mesh: surface.minimize(mesh, 2), surface.scherk, meshes) == pytest.approx(
        3, abs=0.25
    )
    steps = surface.minimize(meshes[0], 2)[2]
    assert len(steps) <= 6
    assert steps[2] < 20 * steps[1] ** 2


@on_both_families
def test_heat(family):
    heat, errors = demo("heat"), []
    points = heat.SIDE * np.random.default_rng(0).random((2, 20))
    for n in (5, 10):
        u = heat.quench(family(n).scaled(heat.SIDE), 3, 10 * n)[5 * n]
        errors.append(np.abs(u(points) - heat.exact(points, u.time)).max())
    assert errors[1] < errors[0] / 4 < 1e-3 * heat.HOT


@on_both_families
def test_helmholtz(family):
    waves, meshes = demo("helmholtz"), [family(n) for n in (14, 28)]
    assert l2_rate(lambda mesh: waves.scatter(mesh, 3), waves.wave, meshes) == pytest.approx(
        4, abs=0.25
    )


def test_virtual_basis_function_is_one_at_its_vertex_and_zero_at_the_others(run):
    shown = run("virtual_functions")
    np.testing.assert_allclose(shown.values[: shown.basis.N], shown.x, atol=1e-13)


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_clement_estimate_holds_with_one_constant_for_an_unbounded_function(degree):
    clement = demo("clement")
    meshes = [vem.generate.nonconvex(n) for n in (2, 8)]
    meshes += [transformed(meshes[0], h * np.eye(2)) for h in (1e-4, 1e-12, 1e-36)]
    assert all(0.2 < clement.constant(mesh, degree) < 1.2 for mesh in meshes)


@pytest.mark.slow
def test_adaptivity_beats_uniform_refinement_for_both_methods(run):
    runs = run("fem_against_vem")
    assert runs.adaptive.vem.errors[-1] < runs.uniform.vem.errors[-1] / 5
    assert runs.adaptive.fem.errors[-1] < runs.uniform.fem.errors[-1] / 5


@pytest.mark.usefixtures("opengl")
def test_fichera_demo_refines_at_the_corner(run):
    history = run("fichera").history
    assert history.errors[-1] < history.errors[0] / 20
    mesh = history.mesh
    at_corner = np.linalg.norm(mesh.centroids, axis=0) < 0.6 * mesh.diameters
    assert mesh.diameters[at_corner].max() < 0.01  # from 1.73


def test_plate_demo_conserves_heat_and_writes_its_file(gmsh, run):
    history = run("plate").history
    solution, mesh = history.solution, vem.load("plate.vtu")
    assert (history.reason, list(mesh.subdomains)) == ("tol", ["steel", "copper"])
    np.testing.assert_array_equal(mesh.cell_data["indicators"], history.estimate.indicators)
    y = (np.arange(200) + 0.5) / 200
    inflow, outflow = (
        -k * solution.gradient([x + 0 * y, y])[0].mean() for x, k in [(0, 1), (2, 8)]
    )
    assert inflow == pytest.approx(outflow, rel=1e-3)


def test_the_mesh_keeps_up_with_the_pulse():
    front = demo("moving_front")
    for u in islice(front.follow(vem.generate.hexagons(8)), 4):
        assert u.error(front.pulse(u.time)[0]).h1 < front.TOLERANCE
        assert u(u.mesh.centroids[:, u.mesh.measures.argmin()]) > 0.01


@pytest.mark.slow
def test_the_mesh_follows_the_pulse_with_a_fifth_of_the_dofs(run):
    front = run("moving_front")
    quarters = np.reshape(front.dofs[1:], (4, -1)).max(axis=1)
    assert quarters.max() < 1.25 * quarters[0]
    assert Image.open("front.gif").n_frames == len(front.TIMES)
    assert len(list(Path("front_files").iterdir())) == len(front.TIMES)

    # The uniform error is about the same at all times, so a few steps tell it.
    *_, u = islice(front.follow(vem.generate.hexagons(56), tol=None), 5)
    assert 5 * max(front.dofs) < u.basis.N
    assert max(front.errors) < u.error(front.pulse(u.time)[0]).h1


def test_only_curved_edges_converge_to_the_flow_around_round_holes(gmsh, run):
    plate = run("round_holes")
    area = 2 - np.pi * sum(radius**2 for _, radius in plate.HOLES)
    assert plate.mesh.measures.sum() == pytest.approx(area, rel=1e-12)
    assert plate.truth.is_guaranteed
    curved, straight = (np.abs(np.array(each) - plate.truth.value) for each in plate.flows.values())
    assert (curved[1:] < curved[:-1] / 3).all()
    assert straight.min() > 1e4 * curved[-1]


@pytest.mark.parametrize("fraction", [0.1, 0.7])
@pytest.mark.slow
def test_rayleighs_series_is_within_the_enclosure(fraction):
    composite = demo("fibre_cell")
    interval = composite.homogenize(fraction).enclosure
    assert interval.is_guaranteed
    assert interval.low < composite.rayleigh(fraction) < interval.high < interval.low + 2e-5


@pytest.mark.slow
def test_hp_beats_every_fixed_degree(run):
    best, *fixed = run("hp").runs.values()
    assert 10 * best.errors[-1] < min(each.errors[-1] for each in fixed)


def test_the_bound_hugs_the_error_and_the_residual_estimate_does_not(run):
    bound = run("guaranteed_bound")
    ratios = bound.history.estimates / bound.history.errors
    assert 1 <= ratios.min() <= ratios.max() < 1.4
    assert (bound.residual > 2 * bound.history.estimates).all()


def test_the_flow_through_the_bridge_is_that_of_finite_elements(run):
    wall = run("thermal_bridge")
    triangles, cells = wall.history.mesh.triangulated()
    basis, k = skfem.Basis(triangles, skfem.ElementTriP4()), np.zeros((len(cells), 1))
    for name, members in triangles.subdomains.items():
        k[members] = wall.CONDUCTIVITY[name]
    A = skfem.BilinearForm(lambda u, v, _: k * dot(u.grad, v.grad)).assemble(basis)
    inside, outside = (mass.assemble(basis.boundary(name)) for name in ("left", "right"))
    inside, one = wall.INSIDE * inside, np.ones(basis.N)
    T = skfem.solve(A + inside + wall.OUTSIDE * outside, inside @ (20 * one))
    assert wall.flow.is_guaranteed
    assert wall.flow.low < one @ inside @ (20 - T) < wall.flow.high < wall.flow.low + 2e-3


def test_the_cavity_has_botella_and_peyrets_return_flow():
    mesh = vem.generate.hexagons(12)
    u, velocity = demo("cavity").drive(mesh, [100], degree=3)
    line = np.array([np.full(200, 0.5), np.linspace(0.3, 0.6, 200)])
    assert velocity.interpolator(u)(line)[0].min() == pytest.approx(-0.2140424, rel=3e-3)


def test_all_water_passes_the_gap_in_the_shale():
    rock = demo("layered_rock")
    basis, x = rock.seep(mesh := rock.rock(10))
    lower = mesh.facets_around(mesh.centroids[1] - rock.fold(mesh.centroids[0]) < 0.5)
    gap = vem.FacetBasis(mesh, basis.elem, lower)
    through = vem.asm(lambda w: dot(w.y[0], w.n) * (abs(w.x[0] - 2.1) < 0.3), gap, y=x)
    assert -rock.outflow(basis, x, "inlet") == pytest.approx(rock.outflow(basis, x, "outlet"))
    assert through == pytest.approx(rock.outflow(basis, x, "outlet"), rel=1e-4)


def test_a_supported_triangle_has_the_frequencies_of_lames_membrane():
    triangle = vem.generate.voronoi(40, [(0, 0), (1, 0), (0.5, np.sqrt(0.75))])
    frequencies = demo("bending").modes(triangle, 4)[1]
    assert frequencies == pytest.approx(16 * np.pi**2 / 9 * np.array([3, 7, 7, 12]), rel=2e-3)


@pytest.mark.slow
def test_the_bracket_converges_at_the_optimal_rates_only_when_adapted(run):
    bracket = run("bracket")
    for degree, history in enumerate(bracket.runs.values(), 1):
        late = history.dofs > 4000
        assert rate(history.dofs[late], history.estimates[late]) > 0.9 * degree / 2
    assert rate(bracket.uniform.dofs[-2:], bracket.uniform.estimates[-2:]) < 0.45
