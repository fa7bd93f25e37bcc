"""The Exodus and MED files that we write, read back by us, by VTK and by Gmsh."""

import numpy as np
import pytest
import pyvista
from numpy.testing import assert_allclose, assert_array_equal

import skfem_vem as vem
from tests.io.files import FOLDER, sizes
from tests.meshes import any_mesh
from tests.solids import any_solid

MESHES = {
    "squares": lambda: vem.generate.squares(2),
    "cottage": lambda: vem.load(FOLDER / "cottage.su2"),
    "house": lambda: vem.load(FOLDER / "house.cas"),
    "wedges": lambda: vem.generate.extrude(vem.load(FOLDER / "cottage.su2"), 2),
    "polygons": lambda: vem.generate.hexagons(3).refined([1]),
    "polyhedra": lambda: vem.generate.cubes(2).refined([0]),
}


def named(mesh):
    cells = np.arange(mesh.nelements)
    mesh = mesh.with_subdomains({"all": cells, "é / <b>": cells[-3:], "rim": cells[:1]})
    mesh = mesh.with_boundaries({"rim": mesh.facets_around([0])})
    return mesh.with_data({"x": mesh.p.T}, {"size": mesh.measures, "z": 1j * cells})


def check_round_trip(mesh, path):
    vem.save(path, mesh)
    again = vem.load(path)
    assert_array_equal(again.p, mesh.p)
    assert_allclose(again.centroids, mesh.centroids, atol=1e-12)
    assert {k: v.tolist() for k, v in again.subdomains.items()} == {
        k: sorted(v) for k, v in mesh.subdomains.items() if len(v)
    }
    assert sizes(again, "boundaries") == pytest.approx(sizes(mesh, "boundaries"))
    for name, facets in mesh.boundaries.items():
        centres = (
            m.facet_centroids[:, f].sum(axis=1)
            for m, f in ((mesh, facets), (again, again.boundaries[name]))
        )
        assert_allclose(*centres, atol=1e-10)
    assert_array_equal(again.point_data["x"], mesh.p.T)
    assert_array_equal(again.cell_data["z_imag"], np.arange(mesh.nelements))


@pytest.mark.parametrize("suffix", ["exo", "med"])
@pytest.mark.parametrize("name", MESHES)
def test_names_data_and_order_come_back(name, suffix, tmp_path):
    check_round_trip(named(MESHES[name]()), tmp_path / f"a.{suffix}")


@pytest.mark.parametrize("suffix", ["e", pytest.param("med", marks=pytest.mark.slow)])
@pytest.mark.parametrize("seed", range(8))
def test_any_mesh_comes_back(seed, suffix, tmp_path):
    mesh = (any_solid if seed % 2 else any_mesh)(np.random.default_rng(seed))
    check_round_trip(named(mesh), tmp_path / f"a.{suffix}")


@pytest.mark.parametrize("suffix", ["g", "med"])
def test_a_slit_stays_open_and_a_solution_is_written(suffix, tmp_path):
    points = [(0, 0), (1, 0), (0, 1), (1, 0), (1, 1), (0, 1)]
    mesh = vem.MeshPolygon(points, [[0, 1, 2], [3, 4, 5]], weld=False)
    vem.save(tmp_path / f"a.{suffix}", vem.solve(vem.Problem(dirichlet=lambda x: x[0]), mesh, 2))
    again = vem.load(tmp_path / f"a.{suffix}")
    assert again.nfacets == 6
    assert_allclose(again.point_data["u"], mesh.p[0], atol=1e-14)
    assert_allclose(again.cell_data["gradient"], [[1, 0, 0]] * 2, atol=1e-13)


@pytest.mark.parametrize("name", MESHES)
def test_vtk_reads_our_exodus(name, tmp_path):
    vem.save(tmp_path / "a.exo", mesh := named(MESHES[name]()))
    reader = pyvista.get_reader(tmp_path / "a.exo")
    reader.node_sets.enable_all()
    reader.side_sets.enable_all()
    if name.startswith("poly"):  # VTK cannot find the sides of those
        reader.side_sets.disable_all()
    file, size = reader.read(), "Area" if mesh.dim() == 2 else "Volume"
    cells = file["Element Blocks"].combine().compute_cell_sizes()
    assert cells.n_cells == mesh.nelements
    assert_allclose(np.abs(cells[size]), cells["size"], rtol=1e-5)
    assert_allclose(cells["x"][:, : mesh.dim()], cells.points[:, : mesh.dim()], atol=1e-6)
    assert file["Element Blocks"]["rim"].n_cells == 1
    for boundary, facets in mesh.boundaries.items():
        corners = mesh.p[:, np.unique(mesh.facet_entities[0].take(facets).values)]
        for kind in ["Node Sets"] + ["Side Sets"] * (not name.startswith("poly")):
            points = file[kind][boundary].points[:, : mesh.dim()]
            assert_allclose(np.sort(points, axis=0), np.sort(corners.T, axis=0), atol=1e-6)


@pytest.mark.parametrize("name", ["cottage", "house", "wedges"])
def test_gmsh_reads_our_med(gmsh, name, tmp_path):
    vem.save(tmp_path / "a.med", mesh := MESHES[name]())
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("Mesh.SaveAll", 1)
        gmsh.open(str(tmp_path / "a.med"))
        gmsh.write(str(tmp_path / "a.msh"))
    finally:
        gmsh.finalize()
    again = vem.load(tmp_path / "a.msh", repair=False)
    assert_allclose(np.sort(again.measures), np.sort(mesh.measures))
    assert sizes(again, "boundaries") == pytest.approx(sizes(mesh, "boundaries"))


@pytest.mark.parametrize(("suffix", "name"), [("e", "n" * 256), ("med", "é" * 41), ("med", "a ")])
def test_a_name_that_would_change_is_refused(suffix, name, tmp_path):
    with pytest.raises(vem.MeshError, match="cannot hold the name"):
        vem.save(tmp_path / f"a.{suffix}", vem.generate.squares(1).with_subdomains({name: [0]}))
    assert not list(tmp_path.iterdir())
