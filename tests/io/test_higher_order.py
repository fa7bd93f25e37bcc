"""Edges that take their shapes from cells of a higher order."""

import json
import os
from dataclasses import replace
from itertools import product
from pathlib import Path

import meshio
import numpy as np
import pytest
import pyvista
import skfem
from numpy.testing import assert_allclose, assert_array_equal

import skfem_vem as vem
from skfem_vem.cli import main
from tests.io.files import FOLDER, sizes
from tests.marks import slow

EXCHANGE = Path(os.environ.get("SKFEM_VEM_EXCHANGE", "-"))
needs_exchange = pytest.mark.skipif(not EXCHANGE.is_dir(), reason="SKFEM_VEM_EXCHANGE is not set.")


def lifted(points, order=2):
    """Map the unit square to one of area 1 + 1 / (2 (order + 1)), with a curved top and bottom."""
    x, y = np.transpose(points)[:2]
    return np.column_stack([x, y + (1 + y) * x**order / 2, 0 * x])


def area(mesh):
    return mesh.measures.sum()


def quads(*boxes, kind="quad8"):
    """Boxes (left, right, bottom, top) with nodes of their own, lifted."""
    unit = np.array([(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)]) / 2
    points = np.vstack([(a, c) + unit * (b - a, d - c) for a, b, c, d in boxes])
    return meshio.Mesh(lifted(points), [(kind, np.arange(len(points)).reshape(-1, 8))])


def connected(mesh):
    points, numbers = np.unique(mesh.points, axis=0, return_inverse=True)
    return meshio.Mesh(points, [(block.type, numbers.ravel()[block.data]) for block in mesh.cells])


@needs_exchange
@pytest.mark.parametrize("name", ["quadratic_tri", "quadratic_quad", "periodic-annulus-sector"])
def test_public_files(name):
    index = {each["file"]: each for each in json.loads((EXCHANGE / "index.json").read_text())}
    known, path = index[f"curved/{name}.msh"], EXCHANGE / f"curved/{name}.msh"
    mesh = vem.load(path, curved=True)
    assert area(mesh) == pytest.approx(known["curved_measure"], abs=1e-12)
    assert (mesh.nelements, set(mesh.boundaries)) == (known["cells"], set(known["boundaries"]))
    assert np.isin(mesh.curved_facets(), mesh.boundary_facets()).all()
    with pytest.warns(vem.MeshWarning, match="curved=True"):
        assert area(vem.load(path)) == pytest.approx(known["measure"], abs=1e-12)


@needs_exchange
def test_the_public_sector_is_periodic():
    def exact(x):
        return ((x[0] + 1j * x[1]) ** 6 * (1 + 1j)).real / 64

    def gradient(x):
        slope = 6 * (x[0] + 1j * x[1]) ** 5 * (1 + 1j) / 64
        return np.array([slope.real, -slope.imag])

    mesh = vem.load(EXCHANGE / "curved/periodic-annulus-sector.msh", curved=True)
    problem = vem.Problem(
        dirichlet={"1": exact, "2": exact}, periodic=[vem.Periodic("3", "4", rotated=True)]
    )
    coarse, fine = (
        vem.solve(problem, each, 4).error(vem.ExactSolution(exact, gradient)).l2
        for each in (mesh.refined(), mesh.refined(2))  # both of quadrilaterals, unlike the file
    )
    assert np.log2(coarse / fine) == pytest.approx(5, abs=0.4)


@pytest.mark.parametrize(
    ("order", "has_quads", "is_hollow"),
    [
        case if case in [(3, True, False), (4, True, True), (5, False, True)] else slow(*case)
        for case in product([2, 3, 4, 5], [False, True], [False, True])
    ],
)
def test_every_type_of_gmsh(gmsh, tmp_path, order, has_quads, is_hollow):
    path = str(tmp_path / "a.msh")
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.setTransfiniteAutomatic(recombine=has_quads)
        gmsh.model.addPhysicalGroup(2, [1], name="all")
        gmsh.model.addPhysicalGroup(1, [3], name="top")
        for tag in range(1, 5):
            gmsh.model.mesh.setTransfiniteCurve(tag, 3)
        gmsh.option.setNumber("Mesh.SecondOrderIncomplete", is_hollow)
        gmsh.option.setNumber("Mesh.MshFileVersion", 2.2 if order % 2 else 4.1)
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.setOrder(order)
        tags, points, _ = gmsh.model.mesh.getNodes()
        for tag, point in zip(tags, lifted(points.reshape(-1, 3), order), strict=True):
            gmsh.model.mesh.setNode(tag, point, [])
        gmsh.write(path)
    finally:
        gmsh.finalize()
    mesh = vem.load(path, curved=True)
    assert area(mesh) == pytest.approx(1 + 0.5 / (order + 1), abs=1e-12)
    x, y = mesh.edge_points(np.asarray(mesh.boundaries["top"]), np.linspace(0, 1, 9))
    assert_allclose(y, 1 + x**order, atol=1e-12)
    if not is_hollow:
        assert_allclose(
            vem.from_meshio(meshio.read(path, "gmsh"), curved=True).measures, mesh.measures
        )


def vtk_cell(name, count, degrees=None):
    """One cell whose nodes are where VTK has them, but moved so that all its sides are curved."""
    import vtkmodules.vtkCommonDataModel as vtk

    cell = getattr(vtk, f"vtk{name}")()
    cell.GetPointIds().SetNumberOfIds(count)
    cell.GetPoints().SetNumberOfPoints(count)
    if degrees:
        cell.SetOrder(*degrees)
    cell.Initialize()
    points = np.reshape(cell.GetParametricCoords(), (-1, 3)).copy()
    points[:, :2] += np.random.default_rng(0).uniform(-0.2, 0.2, (count, 2)) / count
    grid = pyvista.UnstructuredGrid([count, *range(count)], [cell.GetCellType()], points)
    if degrees:
        grid.cell_data["orders"] = [[*degrees, 0]]
        grid.GetCellData().SetActiveHigherOrderDegrees("orders")
    if "Bezier" in name:
        grid.point_data["w"] = 1 + np.arange(count) % 3 / 5
        grid.GetPointData().SetActiveRationalWeights("w")
    return grid


@pytest.mark.parametrize(
    "kind",
    [
        ("QuadraticTriangle", 6),
        slow(("BiQuadraticTriangle", 7)),
        slow(("QuadraticQuad", 8)),
        slow(("BiQuadraticQuad", 9)),
        ("QuadraticLinearQuad", 6),
        slow(("LagrangeTriangle", 7)),
        slow(("LagrangeTriangle", 15)),
        slow(("LagrangeQuadrilateral", 16, (3, 3))),
        ("LagrangeQuadrilateral", 12, (2, 3)),
        slow(("LagrangeQuadrilateral", 8, (3, 1))),
        ("BezierTriangle", 10),
        slow(("BezierQuadrilateral", 20, (4, 3))),
    ],
    ids=str,
)
def test_sides_are_where_vtk_has_them(kind, tmp_path):
    from vtkmodules.vtkCommonCore import reference

    grid = vtk_cell(*kind)
    grid.save(tmp_path / "a.vtu")
    meshes = [vem.from_pyvista(grid, curved=True), vem.load(tmp_path / "a.vtu", curved=True)]
    if kind[2:] == ((3, 3),):
        cells = [("VTK_LAGRANGE_QUADRILATERAL", [np.arange(16)])]
        meshes.append(vem.from_meshio(meshio.Mesh(grid.points, cells), curved=True))
    corners = (
        [(0, 0), (1, 0), (0, 1)] if "Triangle" in kind[0] else [(0, 0), (1, 0), (1, 1), (0, 1)]
    )
    cell, ring = grid.GetCell(0), np.array(corners)
    for k, t in np.ndindex(len(ring), 4):
        place, x = ring[k] + (ring[k - 1] - ring[k]) * (t + 0.5) / 4, [0.0] * 3
        cell.EvaluateLocation(reference(0), [*place, 0], x, [0.0] * kind[1])
        for mesh in meshes:
            points = np.tile(x[:2], (len(ring), 1)).T
            assert mesh.nearest_on_edges(np.arange(len(ring)), points)[1].min() < 1e-9


def test_rational_sides_are_circles():
    points = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0.5, 0, 0), (1, 1, 0), (0, 0.5, 0)]
    grid = pyvista.UnstructuredGrid([6, *range(6)], [76], np.array(points))
    assert area(vem.from_pyvista(grid, curved=True)) == pytest.approx(5 / 6, abs=1e-12)
    grid.point_data["RationalWeights"] = [1, 1, 1, 1, 0.5**0.5, 1]
    assert area(vem.from_pyvista(grid, curved=True)) == pytest.approx(np.pi / 4, abs=1e-12)
    grid.point_data["RationalWeights"][4] = 0
    with pytest.raises(vem.MeshError, match="Node 4 has RationalWeights of 0"):
        vem.from_pyvista(grid, curved=True)


def test_quadratic_polygons_beside_plain_and_hidden_cells(tmp_path):
    mesh = quads((0, 1, 0, 1), (0, 1, 1, 2), (0, 1, 2, 3))
    cells = [8, *range(8), 4, *range(8, 12), 8, *range(16, 24)]
    grid = pyvista.UnstructuredGrid(cells, [36, 9, 23], mesh.points)
    grid.cell_data["vtkGhostType"] = np.array([0, 0, 1], dtype=np.uint8)
    grid.save(tmp_path / "a.vtu")
    with pytest.warns(vem.MeshWarning, match="welded"):
        mesh = vem.load(tmp_path / "a.vtu", curved=True)
    assert_allclose(mesh.measures, [7 / 6, 7 / 6 + 1 / 4], atol=1e-12)


def test_the_nodes_of_triangle(tmp_path):
    points = ["0 0", "1 0", "0 1", "0.5 0.5", "0 0.5", "0.5 -0.25"]
    (tmp_path / "a.node").write_text("6 2 0 0\n" + "".join(map("{} {}\n".format, "123456", points)))
    (tmp_path / "a.ele").write_text("1 6 0\n1 1 2 3 4 5 6\n")
    assert area(vem.load(tmp_path / "a.ele", curved=True)) == pytest.approx(2 / 3, abs=1e-12)


@pytest.mark.parametrize("kind", ["MeshTri", "MeshQuad"])
def test_second_order_meshes_of_scikit_fem(kind):
    given = getattr(skfem, f"{kind}2").from_mesh(getattr(skfem, kind)().refined())
    given = given.with_boundaries({"top": lambda x: x[1] == 1})
    assert not vem.from_skfem(given, curved=True).curved_facets().size
    given = replace(given, doflocs=lifted(given.p.T).T[:2].copy())
    mesh = vem.from_skfem(given, curved=True)
    assert_allclose(mesh.measures, skfem.Basis(given, given.elem(), intorder=6).dx.sum(axis=1))
    assert_array_equal(mesh.facets, given.facets)
    assert sizes(mesh, "boundaries") == {"top": pytest.approx(5**0.5 / 2 + np.arcsinh(2) / 4)}
    with pytest.warns(vem.MeshWarning, match="curved=True"):
        assert not vem.from_skfem(given).curved_facets().size


def test_shapes_survive_the_repairs():
    given = quads((0, 0.5, 0, 1), (1, 0.5, 0, 0.5), (0, 0, 0, 0), (0.5, 1, 0.5, 1))
    given.points[:8] += 1e-15
    given.cells[0].data[2] = 16
    given.cell_data = {"k": [np.arange(4)]}
    with pytest.warns(vem.MeshWarning, match="collapsed.*welded.*hanging"):
        mesh = vem.from_meshio(given, curved=True)
    assert "turned 1 clockwise cells" in mesh.repairs
    assert_allclose(mesh.measures, [25 / 48, 31 / 96, 31 / 96], atol=1e-12)
    assert mesh.cell_data["k"].tolist() == [0, 1, 3]


def test_a_quadrilateral_with_a_collapsed_side():
    points = [(0, 0), (1, 0), (0, 1), (0.5, -0.25), (0.5, 0.5), (0, 0.5)]
    given = meshio.Mesh(points, [("quad8", [[0, 1, 2, 2, 3, 4, 2, 5]])])
    assert area(vem.from_meshio(given, curved=True)) == pytest.approx(2 / 3, abs=1e-12)


@pytest.mark.parametrize("prepare", [connected, lambda mesh: mesh])
@pytest.mark.parametrize("coarse", [0, slow(0.5)])
def test_vertices_that_hang_on_a_curve(coarse, prepare):
    fine = [(a, b, 0.5 - coarse, 1 - coarse) for a, b in [(0, 0.25), (0.25, 0.5), (0.5, 1)]]
    given = prepare(quads((0, 1, coarse, coarse + 0.5), *fine))
    side = given.cells[0].data[:1, [0, 1, 4] if coarse else [2, 3, 6]]
    given = meshio.Mesh(given.points, [*given.cells, ("line3", side)], cell_sets={"s": [[], [0]]})
    with pytest.warns(vem.MeshWarning, match="added 2 hanging vertices to curved edges"):
        mesh = vem.from_meshio(given, curved=True)
    assert (area(mesh), mesh.measures[0]) == pytest.approx((7 / 6, 7 / 12), abs=1e-12)
    assert (mesh.f2t[1, mesh.boundaries["s"]] >= 0).tolist() == [True] * 3


@pytest.mark.parametrize("shift", [0, slow(30)])
@pytest.mark.parametrize("digits", ["{:.6g}", "{:.6f}", slow("{:.9e}"), slow("{:.16g}"), "single"])
def test_rounding_bends_no_edge(digits, shift):
    given = skfem.MeshTri2.init_circle(3)
    points = (given.p.T @ [[0.8, 0.6], [-0.6, 0.8]] * 1.1 + shift) / 3
    rounded = np.float32 if digits == "single" else np.vectorize(lambda x: float(digits.format(x)))
    given = meshio.Mesh(rounded(points), [("triangle6", given.dofs.element_dofs.T)])
    mesh = vem.from_meshio(given, curved=True)
    assert_array_equal(mesh.curved_facets(), mesh.boundary_facets())


def test_a_slight_bulge_is_kept_and_a_quarter_point_is_none():
    points = [(0, 0), (1, 0), (0, 1), (0.5, -1e-8 / 3), (0.5, 0.5), (0, 0.25)]
    mesh = vem.from_meshio(meshio.Mesh(points, [("triangle6", [range(6)])]), curved=True)
    assert len(mesh.curved_facets()) == 1
    assert area(mesh) == pytest.approx(0.5 + 2e-8 / 9, abs=1e-15)


@pytest.mark.parametrize("height", [0.1, 0.1875])
def test_cells_that_disagree_on_an_edge_are_reported(height):
    given = quads((0, 1, 0, 0.5), (0, 1, 0.5, 1))
    given.points[12, 1] += height  # the second makes it straight
    with pytest.warns(vem.MeshWarning, match="Cells 0 and 1 give their common edge"):
        assert area(vem.from_meshio(connected(given), curved=True)) == pytest.approx(7 / 6)


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ((0.5, 0.45, 0), "Cell 0.*tangled"),
        ((0.5, 0, 0.1), "out of their plane"),
        (np.nan, "finite"),
    ],
)
def test_bad_nodes_are_refused(point, message):
    given = quads((0, 1, 0, 0.2))
    given.points[4] = point
    with pytest.raises(vem.MeshError, match=message):
        vem.from_meshio(given, curved=True)


def test_a_count_of_nodes_that_fits_no_order():
    grid = pyvista.UnstructuredGrid([8, *range(8)], [70], quads((0, 1, 0, 1)).points)
    with pytest.raises(vem.MeshError, match="Cell 0 has 8 nodes, which fit no order"):
        vem.from_pyvista(grid, curved=True)


def test_solids_are_refused():
    for call, given in [
        (vem.load, FOLDER / "foam"),
        (vem.load, FOLDER.parent / "stored/version1_3d.vem"),
        (vem.from_skfem, skfem.MeshTet2()),
        (vem.from_pyvista, pyvista.ImageData(dimensions=(2, 2, 2))),
    ]:
        with pytest.raises(vem.MeshError, match="curved=True is for meshes in 2D"):
            call(given, curved=True)


def test_the_command_and_the_method(tmp_path, capsys):
    quads((0, 1, 0, 1)).write(path := tmp_path / "a.vtu")
    assert area(vem.MeshPolygon.load(path, curved=True)) == pytest.approx(7 / 6)
    for flags, facts in [
        ([], ["1.25\n", "--curved keeps"]),
        (["--curved"], ["1.1666", "2 curved"]),
    ]:
        assert main(["check", str(path), *flags]) == 0
        report = capsys.readouterr().out
        assert all(fact in report for fact in facts)
