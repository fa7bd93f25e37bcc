"""No format loses curved edges silently."""

import numpy as np
import pytest
import pyvista
from numpy.testing import assert_allclose, assert_array_equal

import skfem_vem as vem
from skfem_vem.mesh import stored_curves
from tests.curved import annulus, inclusion, wavy
from tests.io.files import sizes
from tests.marks import slow


def grid_area(grid):
    return grid.triangulate().compute_cell_sizes()["Area"].sum()


def through(suffix, item, folder):
    if suffix == "pyvista":
        return vem.from_pyvista(vem.to_pyvista(item))
    vem.save(folder / f"a{suffix}", item)
    return vem.load(folder / f"a{suffix}", repair=False)


@pytest.mark.parametrize("suffix", [".vtu", ".vtk", "pyvista"])
@pytest.mark.parametrize("make", [inclusion, slow(wavy)])
def test_curves_come_back_from_vtk(make, suffix, tmp_path):
    mesh = make().refined([5, 15])
    mesh = mesh.with_data({"x": mesh.p.T, "n": np.arange(mesh.nvertices)}, {"h": mesh.diameters})
    again = through(suffix, mesh, tmp_path)
    for name in ("p", "facets", "f2t", "measures", "facet_centroids", "facet_normals"):
        assert_array_equal(getattr(again, name), getattr(mesh, name))
    assert_array_equal(again.cell_entities[0].values, mesh.cell_entities[0].values)
    for kind in ("boundaries", "subdomains", "point_data", "cell_data"):
        np.testing.assert_equal(dict(getattr(again, kind)), dict(getattr(mesh, kind)))
    for name, facets in mesh.boundaries.items():
        assert_array_equal(getattr(again.boundaries[name], "ori", 0), getattr(facets, "ori", 0))


def test_paraview_sees_round_cells_with_their_data(tmp_path):
    solution = vem.solve(vem.Problem(dirichlet={"inner": 1.0, "outer": 3.0}), annulus(6), 2)
    vem.save(tmp_path / "a.vtu", solution)
    grid = pyvista.read(tmp_path / "a.vtu")
    assert (grid.n_cells, grid_area(grid)) == (12, pytest.approx(3 * np.pi, 5e-4))
    is_inner = np.isclose(np.linalg.norm(grid.points, axis=1), 1)
    assert is_inner.sum() > 120
    assert_array_equal(grid.point_data["boundary:inner"], is_inner)
    assert_allclose(grid["u"][is_inner], 1)


def test_vtk_measures_the_cells_around_a_hole_correctly():
    grid = vem.to_pyvista(inclusion().restrict("matrix"))
    assert grid.compute_cell_sizes()["Area"].sum() == pytest.approx(4 - np.pi / 4, 2e-4)


def test_data_between_the_vertices():
    mesh = wavy(1)
    data = {"x": mesh.p[0], "label": 10 * mesh.p[0].astype(int), "corner": mesh.p.sum(axis=0) > 1.5}
    grid = vem.to_pyvista(mesh, data)
    assert_allclose(grid["x"], grid.points[:, 0], atol=0.01)
    assert set(grid["label"]) == {0, 10}
    assert grid["corner"].sum() == 1


def test_subdivided_cells_are_round():
    basis = vem.Basis(annulus(5, layers=1), vem.ElementDiscontinuous(2))
    grid = vem.to_pyvista(basis, {"v": basis.dofs_of(lambda x: x[0] * x[1])}, subdivide=True)
    assert grid_area(grid) == pytest.approx(3 * np.pi, 5e-4)
    assert_allclose(grid["v"], grid.points[:, 0] * grid.points[:, 1], atol=1e-12)


def test_a_jump_across_a_curve_stays_open(tmp_path):
    problem = vem.Problem(source=1.0, contact={"interface": 1.0})
    mesh = through(".vtu", vem.solve(problem, inclusion(), 2), tmp_path)
    assert sizes(mesh, "subdomains")["fibre"] == pytest.approx(np.pi / 4, abs=1e-12)
    assert mesh.facet_measures[mesh.boundary_facets()].sum() == pytest.approx(8 + 2 * np.pi)


@pytest.mark.parametrize(
    "change", ["scale", "triangulate", *map(slow, ["extract", "angles", "remove"])]
)
def test_a_changed_grid_has_lost_its_curves_and_says_so(change):
    grid, exact = vem.to_pyvista(annulus()), 3 * np.pi
    fields = dict(grid.field_data)
    if change == "scale":
        grid, exact = grid.scale((2, 1, 1)), 6 * np.pi
    elif change == "triangulate":
        grid = grid.triangulate()
    elif change == "extract":
        grid, exact = grid.extract_cells(range(8)), 1.25 * np.pi
    grid.field_data.update(fields)
    if change == "angles":
        grid.field_data["curves:angles"] *= 2
    elif change == "remove":
        del grid.field_data["curves:ends"]
    with pytest.warns(vem.MeshWarning, match="saved with curved edges, but has been changed"):
        mesh = vem.from_pyvista(grid)
    assert (mesh.measures.sum(), mesh.curved_facets().size) == (pytest.approx(exact, 5e-4), 0)


@pytest.mark.parametrize(
    "key", ["counts", "pieces", *map(slow, ["firsts", "ends", "intervals", "angles"])]
)
def test_damaged_curves_with_a_good_checksum(key, monkeypatch):
    monkeypatch.setattr(stored_curves, "_checksum", lambda *_: 0)
    grid = vem.to_pyvista(annulus(6, layers=1))
    grid.field_data[f"curves:{key}"] = grid.field_data[f"curves:{key}"][:-1].copy()
    with pytest.raises(vem.MeshError, match="damaged"):
        vem.from_pyvista(grid)


@pytest.mark.parametrize("suffix", [".off", slow(".obj"), "meshio"])
def test_other_formats_get_short_edges_and_a_warning(suffix, tmp_path):
    def convert(mesh):
        if suffix == "meshio":
            return vem.from_meshio(vem.to_meshio(mesh))
        with pytest.warns(vem.MeshWarning, match="lacks the names"):
            return through(suffix, mesh, tmp_path)

    with pytest.warns(vem.MeshWarning, match="cannot hold curves.*straightened"):
        mesh = convert(annulus(6))
    assert (mesh.nelements, mesh.measures.sum()) == (12, pytest.approx(3 * np.pi, 5e-4))
    assert convert(annulus(6).straightened()).measures.sum() == pytest.approx(4.5 * 3**0.5)
