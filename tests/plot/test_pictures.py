import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import skfem_vem as vem
from skfem_vem.plot import on_plotter
from tests.meshes import U, single_cell


def test_solution_shows_its_values_and_nothing_outside_the_cell():
    solution = vem.solve(vem.Problem(dirichlet=lambda x: x[0] * x[1]), single_cell(U), 2)
    ax = vem.plot.solution(solution, edges=False)
    ax.figure.canvas.draw()
    pixels, colors = np.asarray(ax.figure.canvas.buffer_rgba())[::-1] / 255, ax.collections[0]
    for x, y in [(0.5, 2), (1.5, 0.5), (2.6, 2.5), (1.5, 2)]:
        column, row = ax.transData.transform((x, y)).astype(int)
        expected = (1, 1, 1, 1) if (x, y) == (1.5, 2) else colors.to_rgba(x * y)
        np.testing.assert_allclose(pixels[row, column], expected, atol=0.04)
    pyplot.close(ax.figure)


def test_mesh_is_drawn_on_the_users_axes():
    ax, mesh = Figure().subplots(), vem.generate.hexagons(3)
    assert vem.plot.mesh(mesh, ax=ax) is ax
    assert len(ax.collections[0].get_segments()) == mesh.nfacets


def test_convergence_shows_the_history_and_the_optimal_slope(tmp_path):
    case = vem.cases.sine()
    history = vem.adapt(case.problem, case.mesh, 3, max_dofs=900, exact=case.exact, progress=False)
    estimate, error, slope = vem.plot.convergence(history, path=tmp_path / "c.svg").lines
    np.testing.assert_array_equal(estimate.get_ydata(), history.estimates)
    np.testing.assert_array_equal(error.get_ydata(), history.errors)
    run, rise = np.diff(np.log(slope.get_xydata()), axis=0)[0]
    assert rise / run == pytest.approx(-1.5)
    assert "<svg" in (tmp_path / "c.svg").read_text()


def test_failure_while_writing_leaves_the_old_file(tmp_path, monkeypatch):
    def fail_halfway(self, path, **options):
        path.write_text("half")
        raise OSError("disk full")

    (tmp_path / "mesh.png").write_text("old")
    monkeypatch.setattr(Figure, "savefig", fail_halfway)
    with pytest.raises(OSError, match="disk full"):
        vem.plot.mesh(vem.generate.squares(1), path=tmp_path / "mesh.png")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    assert pyplot.get_fignums() == []


@pytest.mark.usefixtures("opengl")
def test_cutaway_shows_the_solution_on_the_surface_of_the_kept_cells(tmp_path):
    solution = vem.solve(vem.Problem(dirichlet=lambda x: x[0] * x[2]), vem.generate.cubes(2), 2)
    plotter = vem.plot.cutaway(solution, lambda x: x[1] < 0.5, path=tmp_path / "u.png")
    surface = plotter.meshes[0]
    assert surface.area == pytest.approx(4)
    np.testing.assert_allclose(
        surface["u"], surface.points[:, 0] * surface.points[:, 2], atol=1e-12
    )
    assert pyplot.imread(tmp_path / "u.png").std() > 0.05
    assert vem.plot.cutaway(solution.mesh, plotter=plotter) is plotter


def test_without_opengl_there_is_an_error_and_no_crash(monkeypatch):
    monkeypatch.setattr(on_plotter, "_TRIAL", "raise SystemExit(139)")
    monkeypatch.setattr(on_plotter, "can_render", on_plotter.can_render.__wrapped__)
    with pytest.raises(RuntimeError, match="libegl1"):
        vem.plot.cutaway(vem.generate.cubes(1))


def test_pictures_for_the_other_dimension_point_to_the_right_function():
    with pytest.raises(vem.MeshError, match="cutaway"):
        vem.plot.mesh(vem.generate.cubes(1), ax=Figure().subplots())
    with pytest.raises(vem.MeshError, match=r"plot\.mesh"):
        vem.plot.cutaway(vem.generate.squares(1))


@pytest.mark.usefixtures("opengl")
def test_cutaway_of_one_layer_leaves_out_a_quadrant():
    mesh = vem.generate.extrude(vem.generate.squares(4), height=0.1)
    assert vem.plot.cutaway(mesh).meshes[0].area == pytest.approx(2 * 0.75 + 4 * 0.1)
    with pytest.raises(vem.MeshError, match="no cells"):
        vem.plot.cutaway(mesh, [])


@pytest.mark.usefixtures("opengl")
def test_the_usual_functions_draw_cutaways_in_3d():
    basis = vem.Basis(vem.generate.cubes(2), vem.ElementVEM(1, components=3))
    (surface,) = vem.plot.field(basis, basis.dofs_of(lambda x: x), edges=False).meshes
    np.testing.assert_allclose(surface["u"], np.linalg.norm(surface.points, axis=1), atol=1e-12)
    assert vem.plot.mesh(basis.mesh).meshes[0].area == pytest.approx(6)


@pytest.mark.usefixtures("opengl")
@pytest.mark.parametrize(
    ("normal", "origin", "section", "skin"),
    [
        ("x", None, 1, 4),
        ("-z", (0, 0, 0.3), 1, 4.8),
        ((1, 1, 1), None, 27**0.5 / 4, 3 + 27**0.5 / 4),
    ],
)
def test_clips_and_slices_show_the_solution_on_the_plane(normal, origin, section, skin):
    solution = vem.solve(vem.Problem(dirichlet=lambda x: x[0] * x[2]), vem.generate.cubes(2), 2)
    for draw, area in ((vem.plot.slice, section), (vem.plot.clip, skin)):
        surface = draw(solution, normal, origin).meshes[0]
        assert surface.area == pytest.approx(area)
        np.testing.assert_allclose(surface["u"], surface.points[:, ::2].prod(axis=1), atol=1e-12)


@pytest.mark.usefixtures("opengl")
def test_slice_of_a_cell_that_is_not_convex():
    mesh = vem.generate.extrude(single_cell(U))
    assert vem.plot.slice(mesh, "y", (0, 2, 0)).meshes[0].area == pytest.approx(2)
    with pytest.raises(vem.MeshError, match="does not pass"):
        vem.plot.slice(mesh, "y", (0, 9, 0))


@pytest.mark.usefixtures("opengl")
def test_polygons_on_a_plotter_flat_or_warped():
    solution = vem.solve(vem.Problem(dirichlet=lambda x: x[0] * x[1]), single_cell(U), 2)
    plotter = vem.plot.solution(solution, warp=2)
    x, y, z = plotter.meshes[0].points.T
    np.testing.assert_allclose(z, 2 * x * y, atol=1e-11)
    assert vem.plot.mesh(solution.mesh, plotter=plotter) is plotter
    assert plotter.meshes[2].area == pytest.approx(7)


def test_without_opengl_polygons_fall_back_to_matplotlib(monkeypatch, tmp_path):
    monkeypatch.setattr(on_plotter, "can_render", lambda: False)
    solution, path = (
        vem.solve(vem.Problem(source=1.0), vem.generate.squares(2), 2),
        tmp_path / "u.png",
    )
    assert vem.plot.solution(solution, backend="pyvista", path=path).name == "rectilinear"
    assert vem.plot.solution(solution, warp=True, path=path).name == "3d"
    assert pyplot.imread(path).std() > 0.05


def test_there_is_a_mark_for_each_dof():
    basis = vem.Basis(single_cell(U), vem.ElementVEM(4))
    vertices, edges, cell = (
        line.get_xydata() for line in vem.plot.dofs(basis, ax=Figure().subplots()).lines
    )
    assert (len(vertices), len(edges), len(cell)) == (8, 24, 6)
    assert basis.mesh.find_cells(cell.mean(axis=0)) == 0


def test_runs_on_one_pair_of_axes_have_their_labels_as_text_and_share_a_slope(tmp_path):
    case, ax = vem.cases.sine(), None
    history = vem.adapt(case.problem, case.mesh, max_dofs=150, progress=False)
    for label in ("first", r"$\second$"):
        ax = vem.plot.convergence(history, label=label, ax=ax, path=tmp_path / "c.png")
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels == ["estimate, first", "$N^{-1/2}$", r"estimate, \$\second\$"]


def test_indicators_terms_and_effectivity():
    case = vem.cases.sine()
    history = vem.adapt(case.problem, case.mesh, max_dofs=150, exact=case.exact, progress=False)
    first, second, third = Figure().subplots(3)
    shown = vem.plot.indicators(history, ax=first).collections[0].get_array()
    np.testing.assert_allclose(np.unique(shown), np.unique(history.estimate.indicators**0.5))
    total, *parts = (line.get_ydata() for line in vem.plot.terms(history, ax=second).lines)
    np.testing.assert_allclose(np.nansum(np.square(parts), axis=0), total**2)
    (line,) = vem.plot.effectivity(history, ax=third).lines
    np.testing.assert_allclose(line.get_ydata() * history.errors, history.estimates)


def test_a_name_is_not_typeset(tmp_path):
    ax = vem.plot.cells(vem.generate.squares(1), [1], name=r"$\cost_$", path=tmp_path / "a.png")
    assert ax.child_axes[0].get_ylabel() == r"\$\cost_\$"


@pytest.mark.parametrize("view", [vem.plot.cutaway, vem.plot.clip, vem.plot.slice])
def test_views_into_a_solid_take_histories(view, monkeypatch):
    monkeypatch.setattr("skfem_vem.plot.solids.draw", lambda surface, *_: surface)
    mesh, options = vem.generate.cubes(2), {"max_dofs": 30, "progress": False}
    basis = vem.Basis(mesh, vem.ElementVEM(1))
    ours = vem.adapt(vem.Problem(dirichlet=3.0), mesh, **options)
    own = vem.adapt_with(lambda _: (basis, 3 * basis.ones()), mesh, tol=1.0, **options)
    for shown in (ours, own, own.solution):
        np.testing.assert_allclose(view(shown).values, 3)
