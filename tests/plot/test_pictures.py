import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import skfem_vem as vem
from skfem_vem.plot import solids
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
    monkeypatch.setattr(solids, "_TRIAL", "raise SystemExit(139)")
    monkeypatch.setattr(solids, "can_render", solids.can_render.__wrapped__)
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
